import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomSpd } from "../../lib/gallery/mod.ts";
import {
  blockJacobi,
  cg,
  cholesky,
  fp16,
  fp32,
  fp64,
  inverse,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  scaled,
  SingularMatrixError,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { grid } from "../matrix/sparse/support.ts";
import { distance, FIELDS, gaussian } from "../support/matrices.ts";

describe("cg", () => {
  const n = 60,
    A = randomSpd(fp64, n, { condition: 100, mode: "arithmetic" }),
    b = gaussian(fp64, n, 1);

  it("takes as many iterations as A has distinct eigenvalues", () => {
    for (const field of FIELDS) {
      const D = Matrix.generate(field, 12, 12, (i, j) => i === j ? 1 + i % 3 : 0);
      const c = gaussian(field, 12, 1), tolerance = 8 * field.unitRoundoff;
      const { x, iterations, converged } = cg(D, c, { tolerance });
      assertEquals([iterations, converged], [3, true], field.name);
      assertLessOrEqual(distance(c, [D, x]), tolerance + 2 * field.unitRoundoff);
    }
  });

  it("meets the Chebyshev bound in the A-norm, which steepest descent does not", () => {
    const exact = cholesky(A).solve(b), k = 25, bound = 2 * (9 / 11) ** k;
    const energy = (e) => Math.sqrt(matmul(e.transpose(), matmul(A, e)).get(0, 0));
    const errorOf = (options) =>
      energy(subtract(cg(A, b, { maxIterations: k, ...options }).x, exact)) / energy(exact);
    for (const flexible of [false, true]) assertLessOrEqual(errorOf({ flexible }), bound);
    assertGreater(errorOf({ restart: 1 }), bound);
  });

  it("runs in fp16 on data whose squares are out of range", () => {
    for (const size of [300, 1e-3]) {
      const S = scaled(grid(fp64, 8, 8).toMatrix(), size).to(fp16),
        c = scaled(gaussian(fp64, 64, 1), size).to(fp16);
      const result = cg(SparseMatrix.fromDense(S), c, { tolerance: 0.01 });
      assert(result.converged, result.message);
      assertLessOrEqual(distance(c, [S, result.x]), 0.015);
    }
  });

  it("reaches fp64 around a preconditioner in fp32, whole or split", () => {
    const factors = cholesky(A.to(fp32)), left = inverse(factors.L);
    for (const preconditioner of [factors, { left, right: left.transpose() }]) {
      const result = cg(A, b, { preconditioner, tolerance: 1e-13 });
      assertLessOrEqual(result.iterations, 4);
      assertLessOrEqual(distance(b, [A, result.x]), 1e-13);
    }
  });

  it("says what is not symmetric or not definite", () => {
    assertThrows(() => cg(gaussian(fp64, n, n), b), RangeError, "symmetric");
    assertThrows(() => cg(scaled(A, -1), b), NotPositiveDefiniteError, "A is not");
    const preconditioner = (v) => scaled(v, -1);
    assertThrows(
      () => cg(A, b, { preconditioner }),
      NotPositiveDefiniteError,
      "preconditioner is not",
    );
    assertThrows(() => cg(A, b, { basis: fp16 }), TypeError, "no option");
  });
});

describe("blockJacobi", () => {
  // Blocks with κ of 2, 1e4 and 1e9 and sizes far beyond fp16, weakly coupled, and a ragged last one.
  const n = 14, blocks = [2, 1e4, 1e9, 2].map((condition) => randomSpd(fp64, 4, { condition }));
  const A = Matrix.generate(
    fp64,
    n,
    n,
    (i, j) => i >> 2 === j >> 2 ? 1e12 * blocks[i >> 2].get(i % 4, j % 4) : 30,
  );

  it("stores each block as low as its condition allows, and serves CG as well as fp64 does", () => {
    for (const M of [A, SparseMatrix.fromDense(A)]) {
      const [adaptive, full] = [undefined, []].map((fields) =>
        blockJacobi(M, { blockSize: 4, fields })
      );
      assertEquals(adaptive.blocks.map(({ field }) => field), ["fp16", "fp32", "fp64", "fp16"]);
      const [low, high, none] = [adaptive, full, undefined]
        .map((preconditioner) => cg(M, gaussian(fp64, n, 1), { preconditioner, tolerance: 1e-6 }));
      assert(low.converged, low.message);
      assertLessOrEqual(low.iterations, high.iterations + 2);
      assertLess(2 * low.iterations, none.iterations);
    }
  });

  it("gives a block of one entry the bits that a diagonal block of two has", () => {
    const d = gaussian(fp32, 6, 1),
      D = Matrix.generate(fp32, 6, 6, (i, j) => i === j ? d.get(i, 0) : 0);
    const [one, two] = [1, 2].map((blockSize) =>
      blockJacobi(D, { blockSize, fields: [] }).apply(d)
    );
    assertEquals(one.toArray(), two.toArray());
    assertEquals(blockJacobi(D).blocks.map(({ field }) => field), Array(6).fill("fp16"));
  });

  it("inverts a block whose rows or columns differ much in size", () => {
    const D = Matrix.from(fp16, [[4096, 8192], [3 * 2 ** -13, 4 * 2 ** -13]]);
    const exact = Matrix.from(fp64, [[-(2 ** -11), 8192], [3 * 2 ** -13, -4096]]);
    for (const [B, inverse] of [[D, exact], [D.transpose(), exact.transpose()]]) {
      const X = blockJacobi(B, { blockSize: 2 }).apply(Matrix.identity(fp16, 2));
      for (const [i, j] of [[0, 0], [0, 1], [1, 0], [1, 1]]) {
        assertLess(Math.abs(X.get(i, j) / inverse.get(i, j) - 1), 8 * fp16.unitRoundoff);
      }
    }
  });

  it("inverts the blocks, and their transposes", () => {
    const G = gaussian(fp64, 5, 5),
      I = Matrix.identity(fp64, 5),
      M = blockJacobi(G, { blockSize: 9, fields: [] });
    const tolerance = 5 * M.blocks[0].condition * fp64.unitRoundoff;
    assertLessOrEqual(distance(I, [M.apply(G)]), tolerance);
    assertLessOrEqual(distance(I, [M.applyTransposed(G.transpose())]), tolerance);
    assertThrows(
      () => blockJacobi(Matrix.from(fp64, [[1, 1], [1, 0]])),
      SingularMatrixError,
      "row 1",
    );
  });
});
