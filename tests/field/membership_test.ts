import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  counting,
  determinant,
  doubleDouble,
  fp16,
  fp64,
  kernelMatrix,
  Matrix,
  Random,
  scaled,
  SparseMatrix,
  Tensor,
} from "../../mod.ts";

/** The field whose values are `encode(x)`, with the arithmetic of fp64 in between. */
function fieldOf(name, unitRoundoff, encode, decode) {
  const lifted = (key) => [key, (...values) => encode(fp64[key](...values.map(decode)))];
  return {
    ...{
      name,
      unitRoundoff,
      zero: encode(0),
      one: encode(1),
      fromNumber: encode,
      toNumber: decode,
    },
    ...{
      parse: (text) => encode(fp64.parse(text)),
      format: (x) => String(decode(x)),
      compare: fp64.compare,
    },
    ...Object.fromEntries(["add", "sub", "mul", "div", "sqrt", "fma", "neg", "abs"].map(lifted)),
  };
}
const sixDigits = fieldOf("sixDigits", 5e-6, (x) => Number(x.toPrecision(6)), (x) => x);
const fixed = fieldOf("fixed", 2 ** -9, (x) => Math.round(256 * x), (x) => x / 256);

/** Each way in for one value, and what the matrix or tensor then holds. */
const DOORS = [
  (field, x) => Matrix.generate(field, 1, 1, () => x).get(0, 0),
  (field, x) => {
    const A = Matrix.zeros(field, 1, 1);
    A.set(0, 0, x);
    return A.get(0, 0);
  },
  (field, x) => scaled(Matrix.identity(field, 1), x).get(0, 0),
  (field, x) => SparseMatrix.from(field, 1, 1, [[0, 0, x]]).get(0, 0),
  (field, x) => Tensor.generate(field, [1], () => x).get(0),
  (field, x) => {
    const X = Tensor.zeros(field, [1]);
    X.set(0, x);
    return X.get(0);
  },
  (field, x) => kernelMatrix(Matrix.zeros(field, 1, 1), { kernel: () => x }).get(0, 0),
];

describe("a value that enters a matrix or a tensor", () => {
  it("is rounded if it is a number that stands for itself", () => {
    const random = new Random(6);
    for (const door of DOORS) {
      assertEquals(door(sixDigits, 1 / 3), 0.333333);
      for (const field of [sixDigits, counting(sixDigits), fp16, doubleDouble]) {
        for (let trial = 0; trial < 5; trial++) {
          const x = 100 * random.normal();
          assertEquals(door(field, x), field.fromNumber(x));
        }
      }
    }
  });

  it("is kept if it is a code", () => {
    for (const field of [fixed, counting(fixed)]) {
      for (const door of DOORS) {
        for (const code of [0, 85, -256]) assertEquals(door(field, code), code);
      }
      assertEquals([Matrix.from(field, [[0.5]]).get(0, 0), Tensor.from(field, [0.5]).get(0)], [
        128,
        128,
      ]);
      assertEquals(determinant(Matrix.from(field, [[2, 4000], [1, 1]])), -3998 * 256);
    }
  });

  it("is rounded if it is an object with more digits than the field", () => {
    const short = bigNumber({ digits: 4 }), third = bigNumber({ digits: 30 }).fromNumber(1 / 3);
    for (const door of DOORS) {
      for (const field of [short, counting(short)]) {
        assertEquals(short.format(door(field, third)), "0.3333");
      }
      assertEquals(door(doubleDouble, { hi: 1, lo: 2 }), { hi: 3, lo: 0 });
    }
  });

  it("is refused if it is an object of another kind", () => {
    const big = bigNumber({ digits: 4 });
    for (const door of DOORS) {
      for (
        const [field, x] of [[big, doubleDouble.one], [doubleDouble, big.one], [doubleDouble, [1]]]
      ) {
        assertThrows(() => door(field, x), TypeError, "convert(x, from, to)");
      }
    }
  });
});
