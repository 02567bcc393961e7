import {
  assert,
  assertEquals,
  assertLessOrEqual,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  BreakdownError,
  counting,
  e5m2,
  floatField,
  fp16,
  fp64,
  lu,
  matmul,
  Matrix,
  OverflowError,
  SingularMatrixError,
  tf32,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian, reordered, sizesFor } from "../../support/matrices.ts";
import { rational } from "../../support/rational.ts";

/** The loop of any textbook, on the field's scalar operations. */
function textbook(A) {
  const { field: f, rows: m, cols: n } = A, a = A.toArray(), order = a.map((_, i) => i);
  let largest = Math.max(...a.flat().map(Math.abs));
  const initial = largest;
  for (let k = 0; k < Math.min(m, n); k++) {
    let p = k;
    for (let i = k + 1; i < m; i++) if (Math.abs(a[i][k]) > Math.abs(a[p][k])) p = i;
    [a[k], a[p], order[k], order[p]] = [a[p], a[k], order[p], order[k]];
    for (let i = k + 1; i < m; i++) {
      if (a[k][k] !== 0) a[i][k] = f.div(a[i][k], a[k][k]);
      for (let j = k + 1; j < n; j++) {
        a[i][j] = f.sub(a[i][j], f.mul(a[i][k], a[k][j]));
        largest = Math.max(largest, Math.abs(a[i][j]));
      }
    }
  }
  return { a, order, growth: largest / initial };
}

const wilkinson = (field, n) =>
  Matrix.generate(field, n, n, (i, j) => i === j || j === n - 1 ? 1 : i > j ? -1 : 0);

describe("lu", () => {
  it("equals the textbook loop bit for bit in simulated fields", () => {
    const fields = [fp16, bf16, tf32, e5m2, fp16.with({ rounding: "down" }), fp64.with({})];
    for (const field of [...fields, floatField({ precision: 24, emax: 127 })]) {
      for (
        const [m, n] of [[1, 1], [7, 7], [9, 9], [33, 33], [70, 41], [41, 70], [5, 40], [97, 97]]
      ) {
        const A = gaussian(field, m, n, m), { a, order, growth } = textbook(A);
        for (const trackGrowth of [false, true]) {
          const { L, U, rowOrder, growthFactor } = lu(A, { trackGrowth });
          assertEquals(rowOrder, order);
          assert(
            a.every((row, i) => row.every((x, j) => Object.is(x, (i > j ? L : U).get(i, j)))),
            field.name,
          );
          if (trackGrowth) assertEquals(growthFactor, growth);
          else assertLessOrEqual(growthFactor, growth);
        }
      }
    }
  });

  it("solves as textbook substitution does, bit for bit", () => {
    const f = fp16,
      n = 75,
      A = gaussian(f, n, n),
      B = gaussian(f, n, 9, 2),
      { a, order } = textbook(A);
    const X = lu(A).solve(B);
    for (let c = 0; c < 9; c++) {
      const x = order.map((i) => B.get(i, c));
      for (let k = 0; k < n; k++) {
        for (let i = k + 1; i < n; i++) x[i] = f.sub(x[i], f.mul(a[i][k], x[k]));
      }
      for (let k = n - 1; k >= 0; k--) {
        x[k] = f.div(x[k], a[k][k]);
        for (let i = 0; i < k; i++) x[i] = f.sub(x[i], f.mul(a[i][k], x[k]));
      }
      assertEquals(X.column(c).toArray().flat(), x);
    }
  });

  it("has a small residual in every field, at sizes around every block size", () => {
    for (const field of FIELDS) {
      for (const n of sizesFor(field, [0, 1, 2, 5, 6, 7, 31, 32, 33, 47, 48, 49, 97, 129, 267])) {
        if (n * field.unitRoundoff > 0.3) continue;
        const A = gaussian(field, n, n), { L, U, rowOrder } = lu(A);
        assertLessOrEqual(
          distance(reordered(A, rowOrder), [L, U]),
          n * field.unitRoundoff,
          `${field.name} ${n}`,
        );
      }
    }
  });

  it("repeats its bits for a seed, on compiled and on reference kernels", () => {
    const A = gaussian(fp64, 50, 50), noisy = (seed) => bf16.with({ rounding: "stochastic", seed });
    const U = (field) => lu(A.to(field)).U.toArray();
    assertEquals(U(noisy(1)), U(noisy(1)));
    assertEquals(U(counting(noisy(1))), U(noisy(1)));
    assertNotEquals(U(noisy(2)), U(noisy(1)));
  });

  it("takes the textbook number of operations", () => {
    const field = counting(fp64), n = 40, A = gaussian(field, n, n);
    lu(A);
    assertEquals(field.counts.operations, n * (n - 1) * (4 * n + 1) / 6);
  });

  it("is exact in a field that the user defines", () => {
    const n = 12, f = rational, H = Matrix.generate(f, n, n, (i, j) => f.parse(`1/${i + j + 1}`));
    const factors = lu(H);
    assertEquals(distance(reordered(H, factors.rowOrder), [factors.L, factors.U]), 0);
    assertEquals(f.format(factors.inverse().get(0, 0)), String(n * n));
    assertEquals(f.format(lu(H.block(0, 0, 4, 4)).determinant()), "1/6048000");
  });

  it("grows by 2^(n−1) on Wilkinson's matrix", () => {
    assertEquals(lu(wilkinson(fp64, 40), { trackGrowth: true }).growthFactor, 2 ** 39);
    assertEquals(lu(wilkinson(fp64, 40)).growthFactor, 2 ** 39);
    assertThrows(() => lu(wilkinson(fp16, 20)), OverflowError, "fp16");
  });

  it("divides by a pivot whose reciprocal overflows", () => {
    const { L } = lu(Matrix.from(fp16, [[1e-5, 1], [5e-6, 1], [2.5e-6, 2]]));
    assertEquals(L.column(0).toArray().flat().sort(), [0.25, 0.5, 1]);
  });

  it("factors a singular matrix, marks it, and refuses to solve with it", () => {
    const A = Matrix.from(fp64, [[1, 2, 1], [2, 4, 0], [4, 8, 3]]), factors = lu(A);
    assertEquals([factors.singular, factors.determinant()], [true, 0]);
    assertEquals(distance(reordered(A, factors.rowOrder), [factors.L, factors.U]), 0);
    assertEquals(assertThrows(() => factors.solve(A), SingularMatrixError, "pivot 1").index, 1);
  });

  it("takes a user's strategy: rows and columns, one pivot or a panel at a time", () => {
    const A = gaussian(fp64, 37, 37), B = gaussian(fp64, 37, 2, 5), seen = [];
    const strategy = (width, choose) => ({
      width,
      choose: (active, k) => (seen.push([active.cols, k]), choose(active)),
    });
    const complete = (active) => {
      const sizes = active.toArray().flat().map(Math.abs),
        place = sizes.indexOf(Math.max(...sizes));
      return { rows: [Math.floor(place / active.cols)], cols: [place % active.cols] };
    };
    const byPanel = (active) => ({ rows: lu(active).rowOrder.slice(0, active.cols) });
    for (const [width, choose] of [[Infinity, complete], [5, complete], [12, byPanel]]) {
      seen.length = 0;
      const factors = lu(A, { pivoting: strategy(width, choose) });
      assertLessOrEqual(
        distance(reordered(A, factors.rowOrder, factors.columnOrder), [factors.L, factors.U]),
        37 * 2 ** -53,
      );
      assertLessOrEqual(distance(factors.solve(matmul(A, B)), [B]), 1e-12);
      assertLessOrEqual(Math.abs(factors.determinant() / lu(A).determinant() - 1), 1e-12);
      if (choose !== byPanel) continue;
      assertEquals(factors.rowOrder, lu(A).rowOrder);
      assertEquals(seen, [[12, 0], [12, 12], [12, 24], [1, 36]]);
    }
  });

  it("names the cause of bad input, and leaves its input alone", () => {
    const A = Matrix.from(fp64, [[0, 1], [2, 3]]);
    assertThrows(() => lu(A, { pivoting: { kind: "none" } }), BreakdownError, "partial");
    assertThrows(() => lu(A, { pivoting: "total" }), RangeError, '"partial"');
    assertThrows(() => lu(A, { pivot: "none" }), TypeError, 'no option "pivot"');
    assertThrows(
      () => lu(A, { pivoting: { width: 1, choose: () => ({ rows: [2] }) } }),
      RangeError,
      "[2]",
    );
    assertThrows(() => lu(Matrix.from(fp16, [[1, 1e6]])), RangeError, "entry (0, 1) is Infinity");
    assertThrows(() => lu(A.row(0)).inverse(), TypeError, "square");
    assertThrows(() => lu(A).solve(A.row(0)), TypeError, "transpose");
    assertThrows(
      () => lu(Matrix.from(fp16, [[1e-3]])).solve(Matrix.from(fp16, [[1e3]])),
      OverflowError,
    );
    assertEquals(A.toArray(), [[0, 1], [2, 3]]);
  });
});
