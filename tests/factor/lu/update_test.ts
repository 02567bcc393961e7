import { assertEquals, assertGreater, assertLess, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { map } from "../../../lib/matrix/operations.ts";
import {
  counting,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  OverflowError,
  Random,
  scaled,
  subtract,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian, reordered } from "../../support/matrices.ts";

const u16 = fp16.unitRoundoff, u32 = fp32.unitRoundoff;

/** The least c for which |P·A − L·U| ≤ c (|P·A| + |L||U|). */
function backwardError(A, { L, U, rowOrder }) {
  const [a, l, r] = [reordered(A, rowOrder), L, U].map((X) => X.to(fp64));
  const abs = (X) => map(X.clone(), "abs", X);
  const sizes = map(matmul(abs(l), abs(r)), "addAbs", a);
  return norm(map(subtract(a, matmul(l, r)), "div", sizes), "max");
}

/** An M-matrix with a heavy diagonal: every update of an entry has one sign, and most are tiny. */
function dominant(n) {
  const random = new Random(1);
  return Matrix.generate(fp16, n, n, (i, j) => i === j ? 4 * n : -1 - random.uniform());
}

describe("lu with a mixed-precision update", () => {
  it("has a backward error of 2u₁₆ + n·u₃₂, which fp16 alone misses", () => {
    const n = 300, bound = 2 * u16 + u16 ** 2 + 2 * n * u32;
    for (const A of [dominant(n), gaussian(fp16, n, n)]) {
      for (const accumulate of [fp32, fp32.with({ rounding: "zero" })]) {
        const error = backwardError(A, lu(A.to(fp32), { update: { low: fp16, accumulate } }));
        assertLess(error, bound);
        assertGreater(error, 100 * u32); // the inputs of the updates were rounded
      }
    }
    const pure = backwardError(dominant(n), lu(dominant(n)));
    assertGreater(pure, 5 * bound);
    assertLess(pure, n * u16);
  });

  it("is as accurate as fp32 with two words", () => {
    const A = gaussian(fp32, 150, 150), update = { low: fp16, words: 2, fast: true };
    assertLess(backwardError(A, lu(A, { update })), 3 * u16 ** 2 + Math.sqrt(150) * u32);
  });

  it("leaves all but the panels to the product", () => {
    const accumulate = counting(fp32);
    lu(gaussian(fp32, 20, 20), { update: { accumulate, panel: 5 } });
    assertEquals(accumulate.counts.mul, 5 * (15 ** 2 + 10 ** 2 + 5 ** 2));
  });

  it("is the textbook loop with panels of one column and a plain product", () => {
    for (const [m, n] of [[13, 13], [9, 14], [14, 9], [0, 3], [3, 0], [1, 1]]) {
      const A = gaussian(fp16, m, n), plain = lu(A, { trackGrowth: true });
      const updated = lu(A, { update: { panel: 1 }, trackGrowth: true });
      assertEquals([updated.L.toArray(), updated.U.toArray()], [
        plain.L.toArray(),
        plain.U.toArray(),
      ]);
      assertEquals([updated.rowOrder, updated.growthFactor], [plain.rowOrder, plain.growthFactor]);
    }
  });

  it("factors any shape in any field, also with a strategy that picks columns", () => {
    const last = {
      width: 3,
      choose(active) {
        const sizes = active.toArray().map((row) => Math.abs(row.at(-1)));
        return { rows: [sizes.indexOf(Math.max(...sizes))], cols: [active.cols - 1] };
      },
    };
    for (const field of FIELDS) {
      for (const [m, n] of [[11, 11], [6, 12], [12, 7]]) {
        for (const pivoting of ["partial", last]) {
          const A = gaussian(field, m, n), update = { low: fp16, accumulate: fp32, panel: 4 };
          const { L, U, rowOrder, columnOrder } = lu(A, { pivoting, update });
          const error = distance(reordered(A, rowOrder, columnOrder), [L, U]);
          assertLess(error, 2 * u16 + 4 * field.unitRoundoff);
        }
      }
    }
  });

  it("scales, and names the field that overflows if it may not", () => {
    const A = gaussian(fp32, 40, 300), huge = scaled(A, 2 ** 40), update = { low: fp16 };
    assertEquals(lu(huge, { update }).U.toArray(), scaled(lu(A, { update }).U, 2 ** 40).toArray());
    assertLess(backwardError(huge, lu(huge, { update })), 2 * u16);
    assertThrows(
      () => lu(huge, { update: { low: fp16, scaling: false } }),
      OverflowError,
      "fp16 overflowed: leave scaling on",
    );
  });

  it("refuses what it cannot do", () => {
    const A = Matrix.identity(fp32, 2), whole = { width: Infinity, choose: () => ({ rows: [0] }) };
    assertThrows(() => lu(A, { update: fp16 }), TypeError, "as in { low: fp16 }");
    assertThrows(() => lu(A, { update: { panel: 0 } }), RangeError, "panel must be an integer");
    assertThrows(() => lu(A, { update: { lo: fp16 } }), TypeError, 'update has no option "lo"');
    assertThrows(() => lu(A, { update: {}, pivoting: whole }), TypeError, "within a panel");
  });
});
