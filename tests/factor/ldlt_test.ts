import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { eliminateSymmetric, LdltFactors } from "../../lib/factor/ldlt.ts";
import {
  BreakdownError,
  determinant,
  e4m3,
  fp16,
  fp64,
  ldlt,
  matmul,
  Matrix,
  OverflowError,
  qr,
  Random,
  scaled,
  SingularMatrixError,
} from "../../mod.ts";
import { distance, FIELDS, gaussian, reordered, sizesFor } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";
import { assertUpper, limit, upTo } from "./qr/support.ts";

const mirrored = (A) =>
  Matrix.generate(A.field, A.rows, A.rows, (i, j) => A.get(Math.max(i, j), Math.min(i, j)));
const residual = (A, { L, D, rowOrder, columnOrder }) =>
  distance(reordered(A, rowOrder, columnOrder), [L, D, L.transpose()]);
const pairsIn = (D) => upTo(D.rows - 1).filter((k) => D.field.toNumber(D.get(k + 1, k)) !== 0);
const exactly = (A) => upTo(A.rows).map((i) => upTo(A.cols).map((j) => A.get(i, j)));

describe("ldlt", () => {
  for (const field of FIELDS) {
    it(`is backward stable around each block size in ${field.name}`, () => {
      for (const n of sizesFor(field, [0, 1, 2, 3, 9, 33, 47, 48, 49, 50, 98])) {
        const A = mirrored(gaussian(field, n, n, n)), factors = ldlt(A), { L, D } = factors;
        assertLessOrEqual(residual(A, factors), limit(field, n), `n = ${n}`);
        assertUpper(L.transpose());
        assert(L.diagonal().toArray().every(([x]) => x === 1));
        const pairs = pairsIn(D);
        assert(pairs.every((k) => !pairs.includes(k + 1)));
      }
    });

    it(`solves and finds the inertia in ${field.name}`, () => {
      for (const n of sizesFor(field, [3, 10, 51])) {
        const { Q } = qr(gaussian(fp64, n, n)), values = upTo(n).map((k) => k % 2 ? 1 : -1.5);
        const QD = Matrix.generate(fp64, n, n, (i, j) => Q.get(i, j) * values[j]);
        const A = mirrored(matmul(QD, Q.transpose())).to(field), factors = ldlt(A);
        const B = gaussian(field, n, 2);
        assertEquals(factors.inertia, { positive: n >> 1, negative: n - (n >> 1), zero: 0 });
        assertLessOrEqual(distance(B, [A, factors.solve(B)]), 2 * limit(field, n));
      }
    });
  }

  it("takes a 2×2 pivot across the end of a panel", () => {
    // One 1×1 pivot, and then a zero diagonal with strong couplings between neighbours.
    const n = 101, noise = mirrored(gaussian(fp64, n, n));
    const strong = (i, j) => (i + 1) >> 1 === (j + 1) >> 1 && (i !== j || i === 0);
    const A = Matrix.generate(fp64, n, n, (i, j) => strong(i, j) ? 100 : noise.get(i, j));
    const factors = ldlt(A);
    assertEquals(pairsIn(factors.D), upTo(50).map((k) => 2 * k + 1));
    assertLessOrEqual(residual(A, factors), limit(fp64, n));
  });

  it("makes each choice of Bunch and Kaufman's rule", () => {
    const choice = (rows) => {
      const { rowOrder, D } = ldlt(Matrix.from(fp64, rows));
      return [rowOrder, pairsIn(D)];
    };
    assertEquals(choice([[0.65, 1], [1, 0]]), [[0, 1], []]);
    assertEquals(choice([[0.64, 1], [1, 0]]), [[0, 1], [0]]);
    assertEquals(choice([[0.64, 1], [1, 0.65]]), [[1, 0], []]);
    assertEquals(choice([[0.1, 1, 0], [1, 0, 7], [0, 7, 90]]), [[0, 1, 2], []]);
    assertEquals(choice([[0, 0, 1], [0, 5, 2], [1, 2, 1]]), [[0, 2, 1], [0]]);
  });

  it("is exact in rational arithmetic", () => {
    const random = new Random(1);
    let pairs = 0;
    for (const n of [2, 3, 4, 5, 6, 7, 8, 12]) {
      const entry = (i, j) => i === j && i % 3 < 2 ? 0 : Math.round(4 * random.normal()) || 1;
      const A = mirrored(Matrix.generate(rational, n, n, entry)), factors = ldlt(A);
      const { L, D, rowOrder } = factors, product = matmul(matmul(L, D), L.transpose());
      assertEquals(exactly(product), exactly(reordered(A, rowOrder, rowOrder)));
      assertEquals(factors.determinant(), determinant(A));
      assertEquals(exactly(matmul(A, factors.inverse())), exactly(Matrix.identity(rational, n)));
      pairs += pairsIn(D).length;
    }
    assertGreater(pairs, 5);
  });

  it("factors a singular matrix, and marks it", () => {
    const A = Matrix.from(fp64, [[1, 2, 0], [2, 4, 0], [0, 0, -3]]), factors = ldlt(A);
    assertEquals([residual(A, factors), factors.singular, factors.determinant()], [0, true, 0]);
    assertEquals(factors.inertia, { positive: 1, negative: 1, zero: 1 });
    assertThrows(() => factors.solve(gaussian(fp64, 3, 1)), SingularMatrixError, "pivot 1");
    assertEquals(ldlt(Matrix.zeros(fp16, 50, 50)).inertia.zero, 50);
    assertEquals(ldlt(Matrix.zeros(fp16, 0, 0)).determinant(), 1);
  });

  it("works where the square of an entry is out of range", () => {
    const cases = [[fp64, 1000], [fp64, -1000], [fp16, 13], [fp16, -14], [e4m3, 6], [e4m3, -5]];
    for (const [field, e] of cases) {
      const A = scaled(Matrix.from(field, [[1, 4, 2], [4, 0, 1], [2, 1, -1]]), 2 ** e);
      const factors = ldlt(A), x = factors.solve(A.column(2));
      assertEquals(pairsIn(factors.D), [0]);
      assertLessOrEqual(distance(Matrix.vector(field, [0, 0, 1]), [x]), 2 * field.unitRoundoff);
    }
    const wide = Matrix.from(fp16, [[0, 1000, 0], [1000, 0, 0], [0, 0, 2 ** -10]]);
    assertAlmostEquals(ldlt(wide).determinant(), -1e6 / 1024, 1);
  });

  it("reports factors that overflow", () => {
    for (const field of [fp16, e4m3]) {
      const big = field.largest, A = Matrix.from(field, [[big, big], [big, -big]]);
      assertEquals(assertThrows(() => ldlt(A), OverflowError, "LDLᵀ").index, 1);
    }
  });

  it("follows another pivot rule", () => {
    const A = mirrored(gaussian(fp64, 6, 6)), b = gaussian(fp64, 6, 1, 2);
    const swap = Matrix.from(fp64, [[0, 1], [1, 0]]);
    assertThrows(() => eliminateSymmetric(swap, (column) => [column(0)]), BreakdownError, "zero");
    // Pairs that come in the wrong order, or leave the first column out, as a rook's may.
    for (const pair of [[1, 0], [2, 1], [1, 3]]) {
      const rule = (column) => column(0).values.rows > 3 ? pair.map(column) : [column(0)];
      const W = A.clone(), x = b.clone();
      new LdltFactors(W, eliminateSymmetric(W, rule)).solveInPlace(x);
      assertLessOrEqual(distance(ldlt(A).solve(b), [x]), 1e-12);
    }
  });

  it("refuses bad input", () => {
    assertThrows(() => ldlt(gaussian(fp64, 2, 3)), TypeError, "square");
    assertThrows(() => ldlt(gaussian(fp64, 3, 3)), RangeError, "symmetric");
    assertThrows(() => ldlt(Matrix.from(fp64, [[1, 0], [0, NaN]])), RangeError, "(1, 1)");
    const I = Matrix.identity(fp64, 2);
    assertThrows(() => ldlt(I, { pivoting: "partial" }), RangeError, "bunch-kaufman");
    assertThrows(() => ldlt(I, { rank: 1 }), TypeError, 'no option "rank"');
  });
});
