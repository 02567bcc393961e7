import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  BreakdownError,
  counting,
  fp16,
  fp32,
  fp64,
  gmres,
  inverse,
  lu,
  matmul,
  Matrix,
  qr,
  SparseMatrix,
} from "../../mod.ts";
import { distance, FIELDS, gaussian } from "../support/matrices.ts";

describe("gmres", () => {
  it("takes as many iterations as A has distinct eigenvalues", () => {
    for (const field of FIELDS) {
      const A = Matrix.generate(field, 12, 12, (i, j) => i === j ? [1, -2, 3][i % 3] : 0),
        b = gaussian(field, 12, 1);
      const tolerance = 16 * field.unitRoundoff;
      const { x, iterations, converged } = gmres((v) => matmul(A, v), b, {
        tolerance,
        maxIterations: 12,
      });
      assertEquals([iterations, converged], [3, true], field.name);
      assertLessOrEqual(distance(b, [A, x]), tolerance);
    }
  });

  it("gains nothing on a cyclic shift until the last iteration", () => {
    const n = 8,
      A = Matrix.generate(fp64, n, n, (i, j) => i === (j + 1) % n ? 1 : 0),
      I = Matrix.identity(fp64, n);
    const run = (maxIterations) =>
      gmres((v) => matmul(A, v), I.column(0), { tolerance: 0.5, maxIterations });
    assertEquals([run(n - 1).converged, run(n).x.toArray()], [false, I.column(n - 1).toArray()]);
  });

  const n = 30, G = gaussian(fp64, n, n), b = gaussian(fp64, n, 1, 2);
  const A = Matrix.generate(fp64, n, n, (i, j) => (i === j ? 12 : 0) + G.get(i, j));
  const residualOf = ({ x }) => distance(b, [A, x]);

  it("takes a dense matrix, a sparse one, an operator or a function, and several columns", () => {
    const apply = (X) => matmul(A, X), B = gaussian(fp64, n, 3);
    for (
      const M of [A, SparseMatrix.fromDense(A), { field: fp64, rows: n, cols: n, apply }, apply]
    ) {
      const result = gmres(M, B, { tolerance: 1e-13 });
      assert(result.converged, result.message);
      assertLessOrEqual(distance(B, [A, result.x]), 1e-13);
    }
    assertEquals(gmres(A, Matrix.zeros(fp64, n, 1)).iterations, 0);
    assertEquals(gmres(A, b, { start: lu(A).solve(b) }).iterations, 0);
  });

  it("minimizes the residual over the Krylov space, and does worse with restarts", () => {
    const powers = [matmul(A, b)];
    while (powers.length < 4) powers.push(matmul(A, powers.at(-1)));
    const { Q } = qr(Matrix.generate(fp64, n, 4, (i, j) => powers[j].get(i, 0)));
    const least = distance(b, [Q, Q.transpose(), b]);
    for (const orthogonalization of ["mgs", "cgs"]) {
      const result = gmres(A, b, { maxIterations: 4, orthogonalization });
      assertEquals(result.status, "iteration-limit");
      for (const r of [result.residual, result.history[3].residual]) {
        assertAlmostEquals(r, least, 1e-13);
      }
    }
    assertGreater(gmres(A, b, { maxIterations: 4, restart: 2 }).residual, least * 1.001);
    assert(gmres(A, b, { restart: 2 }).converged);
  });

  it("loses orthogonality sooner with classical Gram-Schmidt", () => {
    const c = Matrix.generate(fp64, n, 1, () => 1);
    const D = Matrix.generate(fp64, n, n, (i, j) => i === j ? 10 ** (-i / 2.5) : 0);
    const [mgs, cgs] = ["mgs", "cgs"].map((orthogonalization) =>
      gmres(D, c, { orthogonalization, maxIterations: n, normOfA: 1, tolerance: 0 }).residual
    );
    assertLessOrEqual(mgs, n * fp64.unitRoundoff);
    assertGreater(cgs, 1000 * mgs);
  });

  it("needs one iteration with an exact preconditioner on the left, on the right or split", () => {
    const factors = lu(A, { pivoting: "none" });
    const split = { left: inverse(factors.L), right: inverse(factors.U) };
    for (const preconditioner of [factors, { left: factors }, { right: factors }, split]) {
      const result = gmres(A, b, { preconditioner, tolerance: 1e-13 });
      assertEquals(result.iterations, 1);
      assertLessOrEqual(residualOf(result), 1e-13);
    }
    assertGreater(
      gmres(A, b, { preconditioner: { left: split.right, right: split.left } }).iterations,
      3,
    );
  });

  it("judges by the true residual, whatever a left preconditioner hides", () => {
    const left = Matrix.generate(fp64, n, n, (i, j) => i !== j ? 0 : i === 0 ? 1e-9 : 1);
    const result = gmres(A, b, { preconditioner: { left }, tolerance: 1e-4 });
    assertAlmostEquals(result.residual, residualOf(result), 1e-14);
    assert(result.converged && result.residual <= 1e-4, result.message);
    assertEquals(gmres(A, b, { tolerance: 1e-20 }).status, "stalled");
  });

  it("allows a changing preconditioner only when it is flexible", () => {
    const preconditioner = (v) => gmres(A, v, { maxIterations: 3 }).x;
    const [flexible, plain] = [true, false]
      .map((flexible) =>
        gmres(A, b, { preconditioner, flexible, maxIterations: 8, tolerance: 1e-7 })
      );
    assert(flexible.converged, flexible.message);
    assertGreater(plain.residual, 1e-4);
  });

  it("lowers the precision of its products as the residual falls, at no cost in iterations", () => {
    const full = gmres(A, b, { tolerance: 1e-12 });
    for (const M of [A, SparseMatrix.fromDense(A)]) {
      const result = gmres(M, b, { tolerance: 1e-12, product: [fp16, fp64, fp32] });
      assertEquals([...new Set(result.history.map((step) => step.product))], [
        "fp64",
        "fp32",
        "fp16",
      ]);
      assertLessOrEqual(residualOf(result), 1e-12);
      assertLessOrEqual(result.iterations, full.iterations + 1);
    }
    assertGreater(
      gmres(A, b, { tolerance: 1e-12, product: fp16, maxIterations: n }).residual,
      1e-9,
    );
  });

  it("reaches fp64 from a basis in fp16, by restarts", () => {
    const basis = counting(fp16), result = gmres(A, b, { tolerance: 1e-14, basis, restart: 10 });
    assertLessOrEqual(residualOf(result), 1e-14);
    assertEquals(basis.counts.mul, 0);
    assertGreater(gmres(A, b, { tolerance: 1e-14, basis, maxIterations: n }).residual, 1e-6);
  });

  it("stops when it is told to", () => {
    const result = gmres(A, gaussian(fp64, n, 2), {
      onIteration: ({ iteration }) => iteration < 3,
    });
    assertEquals([result.status, result.iterations, result.history.length], ["stopped", 3, 3]);
  });

  it("names the cause of bad input and of a breakdown", () => {
    assertThrows(() => gmres(A.row(0), b), TypeError, "square");
    assertThrows(() => gmres(A, b.to(fp32)), TypeError, ".to(");
    assertThrows(() => gmres(A, b.row(0)), TypeError, "30 rows");
    assertThrows(() => gmres(A, b, { maxSteps: 1 }), TypeError, "maxIterations");
    assertThrows(() => gmres(A, b, { tolerance: NaN }), RangeError, "tolerance");
    assertThrows(() => gmres(A, b, { restart: 0 }), RangeError, "restart");
    assertThrows(() => gmres(A, b, { start: A }), TypeError, "30×1");
    assertThrows(() => gmres((v) => v.row(0), b), TypeError, "30×1");
    assertThrows(() => gmres((v) => v, b, { product: fp16 }), TypeError, "dense or sparse");
    assertThrows(() => gmres(Matrix.zeros(fp64, n, n), b), BreakdownError, "singular");
  });
});
