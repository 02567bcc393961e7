import { assert, assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bf16, e4m3, fp16, fp32, fp64, matmul, Matrix, qr } from "../../../mod.ts";
import { distance, FIELDS, gaussian, sizesFor } from "../../support/matrices.ts";
import {
  assertQr,
  graded,
  limit,
  ofRank,
  orthogonalityLoss,
  qrResidual,
  withSingularValues,
} from "./support.ts";

const pivoted = (A) => qr(A, { pivoting: "column" });

/** Asserts that each pivot was the longest column left, as nearly as downdated norms can tell. */
function assertLongestFirst(R) {
  const rows = R.toArray(), slack = 1 + 8 * Math.sqrt(R.field.unitRoundoff) + 1e-14;
  const underflow = R.field.smallestNormal ?? 0;
  for (let j = 0; j < R.cols; j++) {
    for (let k = Math.min(j, R.rows - 1), left = 0; k >= 0; k--) {
      left = Math.hypot(left, rows[k][j]);
      const message = `${R.field.name}: column ${j} had ${left} against pivot ${k}, ${rows[k][k]}`;
      assert(left <= Math.max(Math.abs(rows[k][k]) * slack, underflow), message);
    }
  }
}

/** Kahan's matrix: at every step, all the columns that are left have one norm. */
const kahan = (n: number, c: number) =>
  Matrix.generate(fp64, n, n, (i, j) => (1 - c * c) ** (i / 2) * (i === j ? 1 : i < j ? -c : 0));

describe("qr with column pivoting", () => {
  for (const field of FIELDS) {
    it(`is stable and takes the longest column first in ${field.name}`, () => {
      for (const n of sizesFor(field, [1, 2, 7, 32, 33, 34, 66])) {
        for (const [rows, cols] of [[n + 7, n], [n, n + 7]]) {
          const A = gaussian(field, rows, cols, n), factors = pivoted(A);
          assertQr(A, factors);
          assertLongestFirst(factors.R);
        }
      }
    });
  }

  it("keeps its order on the Kahan-like matrices that break naive downdating", () => {
    for (const [field, n] of [[fp64, 200], [fp32, 100]] as const) {
      for (const c of [0.418, 0.653, 0.8]) {
        const K = kahan(n, c);
        const symmetrized = Matrix.generate(fp64, n, n, (i, j) => K.get(i, j) + K.get(j, i));
        for (const A of [K, symmetrized]) assertLongestFirst(pivoted(A.to(field)).R);
      }
    }
  });

  it("follows norms that shrink a little at each of many steps, or all at once", () => {
    for (const field of [fp64, fp32, bf16]) {
      assertLongestFirst(pivoted(withSingularValues(70, graded(70, 1e30)).to(field)).R);
    }
    const A = Matrix.from(fp64, [[2, 1, 1, 1], [0, 1e-12, 0, 0], [0, 0, 1e-10, 0], [
      0,
      0,
      0,
      1e-11,
    ]]);
    assertEquals(pivoted(A).columnOrder, [0, 2, 3, 1]);
  });

  it("orders columns whose squares are out of range", () => {
    const sizes = [2 ** -20, 3e4, 0, 2 ** -18, 300];
    const A = Matrix.generate(fp16, 5, 5, (i, j) => i === j ? sizes[i] : 0);
    assertEquals(pivoted(A).columnOrder, [1, 4, 3, 0, 2]);
  });

  it("finds the rank, and still gives whole factors", () => {
    for (const field of [fp64, fp32, fp16, bf16]) {
      for (const [m, n, rank] of [[3, 3, 2], [60, 40, 5], [20, 50, 10], [90, 90, 35], [4, 4, 0]]) {
        const factors = pivoted(ofRank(field, m, n, rank));
        assertEquals([factors.rank, factors.Q.cols], [rank, Math.min(m, n)], field.name);
      }
      assertEquals(pivoted(Matrix.identity(field, 70)).rank, 70);
    }
  });

  it("stops at a rank with the first part of the whole factorization", () => {
    const A = gaussian(fp64, 70, 50), whole = pivoted(A);
    for (const rank of [0, 1, 32, 33, 50, 99]) {
      const { Q, R, columnOrder } = qr(A, { rank }), k = Math.min(rank, 50);
      assertEquals([Q.cols, R.rows, columnOrder.slice(0, k)], [
        k,
        k,
        whole.columnOrder.slice(0, k),
      ]);
      assertLessOrEqual(orthogonalityLoss(Q), limit(fp64, 70));
      const AP = Matrix.generate(fp64, 70, 50, (i, j) => A.get(i, columnOrder[j]));
      assertLessOrEqual(distance(R, [Q.transpose(), AP]), limit(fp64, 70));
    }
  });

  it("stops at the first step that meets a tolerance", () => {
    const exact = withSingularValues(80, graded(60, 1e12));
    for (const [field, tolerance] of [[fp64, 1e-10], [fp64, 0.1], [fp32, 1e-4], [fp16, 0.05]]) {
      const A = exact.to(field), factors = qr(A, { tolerance });
      assertEquals(factors.rank, factors.Q.cols);
      assertLessOrEqual(qrResidual(A, factors), tolerance);
      assertGreater(qrResidual(A, qr(A, { rank: factors.rank - 1 })), tolerance);
    }
    assertEquals(qr(exact, { tolerance: 1e-10, rank: 4 }).rank, 4);
    assertEquals(qr(exact, { tolerance: 1 }).rank, 0);
    assertEquals(qr(Matrix.zeros(fp64, 3, 3), { tolerance: 0 }).rank, 0);
  });

  it("measures more columns than its field can count", () => {
    const A = Matrix.generate(e4m3, 2, 600, (i, j) => i === j % 2 ? 1 : 0);
    assertEquals([0.9, 0.5].map((tolerance) => qr(A, { tolerance }).rank), [1, 2]);
  });

  it("solves with the columns that it chose", () => {
    for (const A of [ofRank(fp64, 12, 8, 3), gaussian(fp64, 3, 8)]) {
      const b = matmul(A, gaussian(fp64, 8, 1, 9)), x = qr(A, { tolerance: 1e-12 }).solve(b);
      assertEquals(x.toArray().filter(([value]) => value !== 0).length, 3);
      assertLessOrEqual(distance(b, [A, x]), limit(fp64, 12));
    }
  });
});
