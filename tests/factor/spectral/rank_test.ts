import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  e4m3,
  e5m2,
  fp16,
  fp64,
  matmul,
  Matrix,
  OverflowError,
  pseudoinverse,
  rank,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian, widened } from "../../support/matrices.ts";
import { limit, withValues } from "./support.ts";

/** A matrix of small integers, exact in every field, with rank r and condition number below 2. */
const ofRank = (field, m, n, r) =>
  Matrix.generate(field, m, n, (i, j) => i % r === j % r ? (-1) ** (i + (j >> 1)) : 0);

describe("rank", () => {
  it("finds the rank by default in every field", () => {
    for (const field of [...FIELDS, e4m3, e5m2]) {
      for (const r of [1, 2, 4]) assertEquals(rank(ofRank(field, 4, 5, r)), r, field.name);
      assertEquals(rank(Matrix.identity(field, 20)), 20);
      assertEquals([rank(Matrix.zeros(field, 3, 2)), rank(Matrix.zeros(field, 0, 2))], [0, 0]);
    }
  });

  it("still tells a gap where max(m, n) · u is above 1", () => {
    assertEquals(rank(withValues(300, 20, (i) => i < 7 ? 1 - i / 10 : 0).to(bf16)), 7);
  });

  it("measures a tolerance against the largest value", () => {
    const A = withValues(9, 6, (i) => 1e20 / 100 ** i);
    assertEquals([0, 1e-9, 1e-3, 0.5].map((tolerance) => rank(A, { tolerance })), [6, 5, 2, 1]);
    assertEquals(rank(Matrix.from(fp64, [[1e300, 0], [0, 1e-300]]), { tolerance: 0 }), 2);
  });

  it("works where the singular values overflow", () => {
    assertEquals(rank(Matrix.from(fp16, [[6e4, 6e4], [6e4, 6e4]])), 1);
  });

  it("refuses a bad tolerance", () => {
    for (const tolerance of [-1, 1, NaN, "0.1", null]) {
      for (const f of [rank, pseudoinverse]) {
        assertThrows(() => f(gaussian(fp64, 2, 2), { tolerance }), RangeError, "from 0 to below 1");
      }
    }
  });
});

describe("pseudoinverse", () => {
  for (const field of FIELDS) {
    it(`meets the four Penrose conditions in ${field.name}`, () => {
      const full = withValues(8, 5, (i) => 1 - i / 10).to(field);
      for (const A of [full, full.transpose(), ofRank(field, 7, 9, 3), ofRank(field, 6, 6, 1)]) {
        const X = pseudoinverse(A), [a, x] = [A, X].map(widened);
        const skew = (P) => distance(P, [P.transpose()]);
        const errors = [distance(A, [A, X, A]), distance(X, [X, A, X])];
        errors.push(skew(matmul(a, x)), skew(matmul(x, a)));
        const most = limit(field, 9) * field.unitRoundoff;
        assert(errors.every((error) => error <= most), `${errors} against ${most}`);
      }
    });
  }

  it("drops the values below its tolerance", () => {
    const A = Matrix.from(fp64, [[4, 0], [0, 2 ** -10], [0, 0]]);
    assertEquals(pseudoinverse(A).toArray(), [[0.25, 0, 0], [0, 1024, 0]]);
    assertEquals(pseudoinverse(A, { tolerance: 0.01 }).toArray(), [[0.25, 0, 0], [0, 0, 0]]);
  });

  it("transposes the shape of a zero or empty matrix", () => {
    assertEquals(pseudoinverse(Matrix.zeros(fp64, 1, 2)).toArray(), [[0], [0]]);
    assertEquals(pseudoinverse(Matrix.zeros(fp64, 0, 2)).toArray(), [[], []]);
  });

  it("overflows only if its result does", () => {
    const filled = (x) => Matrix.generate(fp16, 4, 4, () => x);
    for (const x of [2 ** 15, 2 ** -19]) {
      assert(distance(filled(1 / (16 * x)), [pseudoinverse(filled(x))]) <= 2 ** -5);
    }
    assertThrows(() => pseudoinverse(filled(2 ** -22)), OverflowError, "The pseudoinverse");
  });
});
