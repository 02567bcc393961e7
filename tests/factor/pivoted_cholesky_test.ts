import { assert, assertEquals, assertGreater, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  cholesky,
  e4m3,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  SingularMatrixError,
} from "../../mod.ts";
import { distance, FIELDS, gaussian, reordered, sizesFor } from "../support/matrices.ts";
import { assertUpper, graded, limit, withSingularValues } from "./qr/support.ts";

const pivoted = (A) => cholesky(A, { pivoting: "complete" });
const gram = (X) => matmul(X, X.transpose());
const residual = (A, { L, rowOrder, columnOrder }, kind?) =>
  distance(reordered(A, rowOrder, columnOrder), [L, L.transpose()], kind);

describe("cholesky with pivoting", () => {
  for (const field of FIELDS) {
    it(`factors and solves around each block size in ${field.name}`, () => {
      for (const n of sizesFor(field, [0, 1, 2, 9, 63, 64, 65, 130])) {
        const A = gram(gaussian(fp64, n, 3 * n + 4)).to(field), factors = pivoted(A);
        const { L } = factors, diagonal = L.diagonal().toArray().flat(), b = gaussian(field, n, 1);
        assertEquals([factors.rank, factors.singular], [n, false]);
        assertUpper(L.transpose());
        // Stochastic rounding can give equal pivots different roots.
        const most = (k) => k === 0 ? Infinity : diagonal[k - 1] * (1 + field.unitRoundoff);
        assert(diagonal.every((x, k) => x > 0 && x <= most(k)));
        assertLessOrEqual(residual(A, factors), limit(field, n));
        assertLessOrEqual(distance(b, [A, factors.solve(b)]), 2 * limit(field, n));
      }
    });

    it(`finds the rank of a semidefinite matrix in ${field.name}`, () => {
      for (const n of sizesFor(field, [3, 12, 40, 100])) {
        // Small integers, so that A is exact in the wide fields too.
        const rank = Math.ceil(n / 5), G = gaussian(fp64, n, rank, n);
        const A = gram(Matrix.generate(fp64, n, rank, (i, j) => Math.round(4 * G.get(i, j))));
        const factors = pivoted(A.to(field));
        assertEquals([factors.rank, factors.L.cols, factors.singular], [rank, rank, true]);
        assertLessOrEqual(residual(A.to(field), factors), limit(field, n));
      }
    });
  }

  it("stops at a rank, or at the first step that meets a tolerance", () => {
    const exact = gram(withSingularValues(100, graded(100, 1e7)));
    for (const [field, tolerance] of [[fp64, 1e-12], [fp64, 0.1], [fp32, 1e-4], [fp16, 0.1]]) {
      const A = exact.to(field), factors = cholesky(A, { tolerance });
      const shorter = cholesky(A, { rank: factors.rank - 1 });
      assertEquals(shorter.rank, factors.rank - 1);
      assertLessOrEqual(residual(A, factors, "max"), tolerance);
      assertGreater(residual(A, shorter, "max"), tolerance);
    }
    assertEquals([0, 64, 65].map((rank) => cholesky(exact, { rank }).L.cols), [0, 64, 65]);
  });

  it("goes on to tiny pivots with a tolerance of 0, but not to rounding errors", () => {
    const D = Matrix.from(fp64, [[2 ** -200, 0], [0, 4]]);
    assertEquals(pivoted(D).rank, 1);
    assertEquals(cholesky(D, { tolerance: 0 }).determinant(), 2 ** -198);
    for (let seed = 1; seed <= 20; seed++) {
      const A = gram(gaussian(fp64, 30, 4, seed));
      assertLessOrEqual(residual(A, cholesky(A, { tolerance: 0 })), limit(fp64, 30));
    }
  });

  it("does not solve with a factor of lower rank", () => {
    const factors = pivoted(Matrix.zeros(fp64, 3, 3));
    assertEquals([factors.rank, factors.determinant(), factors.rowOrder], [0, 0, [0, 1, 2]]);
    assertThrows(() => factors.inverse(), SingularMatrixError, "rank 0 of 3");
  });

  it("works at both ends of a field's range", () => {
    for (const field of [fp64, fp16, bf16, e4m3]) {
      const least = 2 * field.unitRoundoff * field.smallestNormal;
      for (const size of [field.largest, 3 * (least || Number.MIN_VALUE)]) {
        const { L, rank } = pivoted(Matrix.generate(field, 3, 3, () => size));
        assertEquals(rank, 1);
        for (const [x] of L.toArray()) {
          assertLessOrEqual(Math.abs(x / Math.sqrt(size) - 1), 3 * field.unitRoundoff);
        }
      }
    }
  });

  it("reports an indefinite matrix, also when the diagonal does not show it", () => {
    const matrices = [
      [[-1]],
      [[1, 2], [2, 1]],
      [[0, 1], [1, 0]],
      [[1, 0], [0, -0.5]],
      [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
      [[1e-3, 6e4], [6e4, 1e-3]],
    ];
    for (const field of [fp64, fp16, bf16]) {
      for (const rows of matrices) {
        for (const options of [{ pivoting: "complete" }, { rank: 1 }, { tolerance: 0.01 }]) {
          const A = Matrix.from(field, rows);
          assertThrows(() => cholesky(A, options), NotPositiveDefiniteError, "ldlt");
        }
      }
    }
  });

  it("lets a tolerance excuse a slightly negative eigenvalue", () => {
    const A = Matrix.from(fp64, [[1, 1], [1, 1 - 1e-10]]);
    assertThrows(() => pivoted(A), NotPositiveDefiniteError, "entry (1, 1)");
    assertEquals(cholesky(A, { tolerance: 1e-9 }).rank, 1);
  });

  it("refuses bad input", () => {
    const I = Matrix.identity(fp64, 2);
    assertThrows(() => pivoted(gaussian(fp64, 3, 3)), RangeError, "symmetric");
    assertThrows(() => cholesky(I, { pivoting: true }), RangeError, '"complete"');
    assertThrows(() => cholesky(I, { rank: -1 }), RangeError, "rank");
    assertThrows(() => cholesky(I, { tolerance: -1 }), RangeError, "tolerance");
    assertThrows(() => cholesky(I, { tol: 1 }), TypeError, 'no option "tol"');
  });
});
