import { assert, assertEquals, assertLess, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { readSparse } from "../../lib/io/mod.ts";
import {
  doubleDouble,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  norm,
  NotPositiveDefiniteError,
  SingularMatrixError,
  solve,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { grid, renamed, shuffled } from "../matrix/sparse/support.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { dataPath, needsData } from "../support/needs.ts";
import { runScript } from "../support/script.ts";
import { errorAgainst, ones, residualNorm } from "./problems.ts";

const u = 2 ** -53;
const path = (name) => dataPath(`data/matrices/${name}`);
const sparse = (rows) => SparseMatrix.fromDense(Matrix.from(fp64, rows));

describe("solve on a sparse matrix", () => {
  const laplacian = renamed(grid(fp64, 5, 12), shuffled(60));

  it("runs every method and factorization, and estimates as on the dense matrix", () => {
    const entries = [...laplacian.entries()].map((
      [i, j, a],
    ) => [i, j, (i < j ? a / 3 : a) * 7 ** (i % 9)]);
    const skewed = SparseMatrix.from(fp64, 60, 60, entries), b = gaussian(fp64, 60, 2);
    const general = [
      ...["auto", "lu-ir", "gmres-ir", "fgmres", "fbsmr"].map((method) => ({
        method,
        factor: fp16,
      })),
      ...[{}, { factorization: "none" }, { pivoting: "none" }],
    ];
    const symmetric = [{ method: "cg-ir" }, { factorization: "ldlt" }, { factor: fp16, shift: 4 }];
    for (const [A, choices] of [[skewed, general], [laplacian, symmetric]]) {
      const errorOf = errorAgainst(A.toMatrix(), b, doubleDouble);
      for (const options of choices) {
        const result = solve(A, b, options), dense = solve(A.toMatrix(), b, options);
        assert(result.converged, result.message);
        assertLessOrEqual(errorOf(result.x), 2 * u);
        assertEquals(result.factorization, dense.factorization);
        assertLess(Math.abs(result.conditionEstimate / dense.conditionEstimate - 1), 0.1);
        assertLess(Math.abs(result.backwardError / dense.backwardError - 1), 1e-6);
      }
    }
  });

  it("is correct to the working field, and at the ends of the range", () => {
    const cases = FIELDS.map((field) => [grid(field, 3, 4), gaussian(field, 12, 1)]);
    cases.push([sparse([[1e300, 1e-300], [1e300, 2e-300]]), Matrix.vector(fp64, [1, 2])]);
    for (const [A, b] of cases) {
      const result = solve(A, b), errorOf = errorAgainst(A.toMatrix(), b, bigFloat(2500));
      assert(result.converged, result.message);
      assertLessOrEqual(errorOf(result.x), 2 * A.field.unitRoundoff, A.field.name);
    }
  });

  it("takes an order whose dense form would fill 12 GB", () => {
    const A = grid(fp64, 1, 40_000), x = Matrix.generate(fp64, A.rows, 1, (i) => 1 + i % 7);
    const result = solve(A, matmul(A, x));
    assertEquals([result.converged, norm(subtract(result.x, x))], [true, 0]);
  });

  it("says what to do when the band is too wide for memory", () => {
    const n = 150_000, entries = [[0, 0, n]];
    for (let i = 1; i < n; i++) entries.push([i, i, 2], [i, 0, 1], [0, i, 1]);
    const arrow = SparseMatrix.from(fp64, n, n, entries);
    assertThrows(() => solve(arrow, ones(arrow)), RangeError, 'factorization: "none"');
  });

  it("names what is wrong with it", () => {
    const b = Matrix.vector(fp64, [1, 2]), cholesky = { factorization: "cholesky" };
    assertThrows(() => solve(sparse([[1, 2]]), b), TypeError, "square");
    assertThrows(() => solve(sparse([[1, NaN], [0, 1]]), b), RangeError, "(0, 1) is NaN");
    assertThrows(() => solve(sparse([[1, 1], [0, 1]]), b, cholesky), RangeError, "symmetric");
    assertThrows(() => solve(sparse([[0, 1], [1, 0]]), b, cholesky), NotPositiveDefiniteError);
    for (const rows of [[[0, 0], [0, 0]], [[1, 0], [3, 0]], [[1, 2], [2, 4]]]) {
      assertThrows(() => solve(sparse(rows), b), SingularMatrixError);
    }
    assertEquals(solve(sparse([[5.6, 1.2], [7 / 15, 0.1]]), b).status, "singular");
    assert(solve(sparse([]), Matrix.zeros(fp64, 0, 1)).converged);
  });

  it("is rescued in fp16 by the shifted Cholesky on 494_bus", needsData(), async () => {
    const A = await readSparse(path("494_bus.mtx")), b = ones(A), { x } = solve(A, b);
    const options = { factor: fp16, factorization: "cholesky" };
    assertThrows(() => solve(A, b, { ...options, shift: 0 }), NotPositiveDefiniteError);
    for (const [M, method] of [[A.toMatrix(), "auto"], [A, "gmres-ir"], [A, "cg-ir"]]) {
      const result = solve(M, b, { ...options, method });
      assertEquals([result.converged, result.shift], [true, 2]);
      assertLessOrEqual(norm(subtract(result.x, x), "max"), 2 * u * norm(x, "max"));
    }
  });

  it("reaches Arioli and Duff's Table 6.1 from fp32 factors", needsData(), async () => {
    const rows = [
      ["bcsstk20.mtx", "ldlt", 7.2e-17],
      ["bcsstm27.mtx.gz", "ldlt", 1.8e-16],
      ["s3rmq4m1.mtx.gz", "cholesky", 1.1e-16],
    ];
    for (const [name, factorization, published] of rows) {
      const A = await readSparse(path(name)), b = ones(A);
      const result = solve(A, b, { method: "fgmres", factor: fp32, residual: fp64, factorization });
      // The power method gives ‖A‖₂ from below, which errs on the strict side.
      let v = gaussian(fp64, A.rows, 1), size = 0;
      for (let k = 0; k < 8; k++) size = norm(matmul(A, v)) / norm(v), v = matmul(A, v);
      assert(result.converged, result.message);
      const error = residualNorm(A, b, result.x) / (size * norm(result.x) + norm(b));
      assertLessOrEqual(error, published, name);
    }
  });

  it("reaches Jiao's Table 5.2 from fp32 factors", needsData(), async () => {
    const rows = [["radfr1.mtx.gz", "lu", 1.18e-16], ["s3rmq4m1.mtx.gz", "cholesky", 9.73e-16]];
    for (const [name, factorization, published] of rows) {
      const A = await readSparse(path(name)), b = ones(A);
      const result = solve(A, b, { method: "fbsmr", factor: fp32, factorization });
      assert(result.converged, result.message);
      assertLessOrEqual(residualNorm(A, b, result.unrounded) / norm(b), published, name);
    }
  });

  it(
    "reads and solves s3rmq4m1 in under half the memory of its dense form",
    needsData(),
    async () => {
      // The peak that the system keeps would be inherited from this process, so the child samples.
      const script = `
        import { readSparse } from ${JSON.stringify(import.meta.resolve("../../lib/io/mod.ts"))};
        const samples = [], onProgress = () => samples.push(Deno.memoryUsage().rss);
        onProgress();
        const A = await readSparse(${JSON.stringify(path("s3rmq4m1.mtx.gz"))});
        const b = M.Matrix.generate(M.fp64, A.rows, 1, () => 1);
        const { converged } = M.solve(A, b, { factor: M.fp32, onProgress });
        onProgress();
        console.log(JSON.stringify([converged, Math.max(...samples) - samples[0]]));`;
      const [converged, bytes] = JSON.parse(await runScript(script, { flags: ["--allow-read"] }));
      assert(converged);
      assertLess(bytes, 8 * 5489 ** 2 / 2);
    },
  );
});
