import { assertAlmostEquals, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  cholesky,
  conditionEstimate,
  doubleDouble,
  e4m3,
  fp16,
  fp64,
  ldlt,
  lu,
  Matrix,
  OverflowError,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

const multiple = (field, n, x) => Matrix.generate(field, n, n, (i, j) => i === j ? x : 0);

describe("logDeterminant", () => {
  it("has the sign and the size of the exact determinant", () => {
    for (let seed = 0; seed < 6; seed++) {
      const G = gaussian(fp64, 5, 5, seed);
      // A zero diagonal makes ldlt take 2×2 pivots.
      const A = Matrix.generate(fp64, 5, 5, (i, j) => i === j ? 0 : G.get(i, j) + G.get(j, i));
      const exact = rational.toNumber(lu(A.to(rational)).determinant());
      // A backward error ΔA changes the logarithm by tr(A⁻¹ · ΔA), which is up to n · κ · u.
      const tolerance = A.rows * conditionEstimate(A) * fp64.unitRoundoff;
      const byLu = ["partial", "complete", "pairwise"].map((pivoting) => lu(A, { pivoting }));
      for (const { sign, value } of [ldlt(A), ...byLu].map((F) => F.logDeterminant())) {
        assertEquals(sign, Math.sign(exact));
        assertAlmostEquals(value, Math.log(Math.abs(exact)), tolerance);
      }
    }
  });

  it("is rounded once, where the determinant is far outside fp16", () => {
    for (const factor of [lu, cholesky, ldlt]) {
      for (const x of [2 ** 14, 2 ** -20]) {
        assertEquals(
          factor(multiple(fp16, 60, x)).logDeterminant(),
          { sign: 1, value: fp16.fromNumber(60 * Math.log(x)) },
        );
      }
    }
  });

  it("has the digits of a wide field, also near zero", () => {
    const dd = doubleDouble, ln2 = dd.parse("0.69314718055994530941723212145817656807550");
    const { value } = lu(multiple(dd, 4, 2)).logDeterminant();
    const error = dd.sub(dd.div(value, dd.fromNumber(4)), ln2);
    assertLessOrEqual(Math.abs(error.hi), dd.unitRoundoff);
    const A = Matrix.from(fp64, [[1 + 2 ** -30, 0], [0, 1 - 2 ** -30]]);
    assertEquals(lu(A).logDeterminant().value, -(2 ** -60));
  });

  it("is −∞ with sign 0 if A is singular, and 0 if it is empty", () => {
    const A = Matrix.from(fp16, [[1, 2], [2, 4]]);
    for (const F of [lu(A), ldlt(A), cholesky(A, { pivoting: "complete" })]) {
      assertEquals(F.logDeterminant(), { sign: 0, value: -Infinity });
    }
    assertEquals(lu(Matrix.zeros(fp16, 0, 0)).logDeterminant(), { sign: 1, value: 0 });
  });

  it("throws where there is no such number in the field", () => {
    assertThrows(() => lu(gaussian(fp64, 3, 2)).logDeterminant(), TypeError, "square");
    assertThrows(() => lu(multiple(rational, 2, 3)).logDeterminant(), TypeError, "is exact");
    assertThrows(() => lu(multiple(e4m3, 90, 256)).logDeterminant(), OverflowError);
  });
});
