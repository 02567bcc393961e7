import { assertEquals, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { exponentiate } from "../../lib/matrix/arithmetic.ts";
import { convert, doubleDouble, fp32, fp64, Matrix, Random } from "../../mod.ts";
import { FIELDS } from "../support/matrices.ts";

const exact = bigNumber({ digits: 60 });

/** The relative error of y against decimal.js's own exponential of x, in unit roundoffs. */
function roundings(field, x, y) {
  const wanted = convert(x, field, exact).exp();
  return convert(y, field, exact).div(wanted).minus(1).abs().toNumber() / field.unitRoundoff;
}

describe("exponentiate", () => {
  for (const field of [...FIELDS, fp32.with({}), fp64.with({ rounding: "up" })]) {
    it(`is as accurate as ${field.name}, over its whole range`, () => {
      const reach = Math.min(600, -Math.log(field.smallestNormal ?? 0)), random = new Random(1);
      const X = Matrix.generate(field, 19, 4, (_, j) =>
        field.div(
          field.fromNumber((2 * random.uniform() - 1) * 3 * [0.99 * reach, 4, 0.5, 1e-3][j]),
          field.fromNumber(3),
        ));
      const Y = exponentiate(X.clone()), limit = [fp64, fp32, doubleDouble].includes(field) ? 2 : 1;
      for (let j = 0; j < X.cols; j++) {
        for (let i = 0; i < X.rows; i++) {
          assertLessOrEqual(roundings(field, X.get(i, j), Y.get(i, j)), limit);
        }
      }
    });
  }

  it("gives the limits at the ends of the range", () => {
    for (const field of [fp64, fp32, doubleDouble, FIELDS[3], FIELDS.at(-1)]) {
      const X = Matrix.from(field, [[0, -Infinity, Infinity, NaN, -1e300, 1e300, -800, 800]]);
      assertEquals(exponentiate(X).toArray(), [[1, 0, Infinity, NaN, 0, Infinity, 0, Infinity]]);
    }
    const [[least, most]] = exponentiate(Matrix.from(fp64, [[-745, 709.78]])).toArray();
    assertEquals(least, Number.MIN_VALUE);
    assertLessOrEqual(Math.abs(most / Math.exp(709.78) - 1), 2 ** -51);
  });

  it("reaches far beyond fp64 in a field that does", () => {
    const field = bigNumber({ digits: 40 }), X = Matrix.from(field, [[-1e6]]);
    assertLessOrEqual(roundings(field, X.get(0, 0), exponentiate(X.clone()).get(0, 0)), 1e6 / 1024);
  });
});
