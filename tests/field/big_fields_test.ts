import { assert, assertEquals, assertGreater, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as math from "npm:mathjs@15.3.0";
import { bigFloat } from "../../lib/field/big_float.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import type { Field } from "../../lib/field/field.ts";
import { Random } from "../../lib/random/random.ts";
import {
  ARITY,
  decimal,
  DOUBLE,
  exactly,
  type Fraction,
  fractionOf,
  OPERATIONS,
  order,
  relativeError,
  rounded,
} from "../support/exact_rounding.ts";
import { apply, EFFORT } from "./formats.ts";
import { checkSpecialValues, toBits, toDigits, valueOf } from "./values.ts";

/** Checks that everything `field` does is the exact result passed through `round`. */
function checkRounding<T>(
  field: Field<T>,
  radix: number,
  digits: number,
  round: (x: Fraction) => Fraction,
) {
  const random = new Random(digits), pick = <S>(xs: S[]) => xs[random.integer(xs.length)];
  function check(actual: T, exact: Fraction, what: string) {
    assertEquals(order(valueOf(actual), round(exact)), 0, `${field.name} ${what}`);
    assert(relativeError(valueOf(actual), exact) <= field.unitRoundoff, what);
  }

  // Runs of zeros, of top digits and of halves make ties and long carries.
  function any(): T {
    const base = BigInt(radix), filler = pick([0, radix - 1, -1, -1]);
    let n = BigInt(pick([1, radix / 2, radix - 1]));
    for (let k = pick([0, digits - 1, random.integer(digits)]); k > 0; k--) {
      n = n * base + BigInt(filler < 0 || k === 1 ? random.integer(radix) : filler);
    }
    const e = pick([0, 0, -digits, random.integer(4 * digits) - 2 * digits, 1200, -1200]);
    const scale = base ** BigInt(Math.abs(e)), numerator = pick([n, -n]) * (e > 0 ? scale : 1n);
    return field.fromExact!({ numerator, denominator: e < 0 ? scale : 1n, exponent: 0 });
  }

  for (let k = 0; k < 60 * EFFORT; k++) {
    for (const operation of OPERATIONS) {
      const xs = Array.from({ length: ARITY[operation] }, any);
      if (operation === "sqrt") xs[0] = pick([field.abs(xs[0]), field.mul(xs[0], xs[0])]);
      if (operation === "fma" && k % 2) xs[2] = field.neg(field.mul(xs[0], xs[1]));
      const values = xs.map(valueOf), result = apply(field, operation, xs);
      const isRoot = operation === "sqrt" &&
        order(exactly("mul", [result, result].map(valueOf)), values[0]) === 0;
      const exact = isRoot ? valueOf(result) : exactly(operation, values, 8 * digits + 20);
      check(result, exact, `${operation}(${xs.map(field.format)})`);
    }
    const x = any(), y = any(), number = random.normal() * 10 ** (random.integer(600) - 300);
    check(field.parse(field.format(x)), valueOf(x), "format");
    check(field.fromNumber(number), fractionOf(number), `fromNumber(${number})`);
    const n = BigInt(random.integer(1e15)) ** 3n, e = random.integer(900) - 450;
    check(field.parse(`${n}e${e}`), decimal(n, e), `parse(${n}e${e})`);
    assertStrictEquals(field.toNumber(x), rounded(valueOf(x), DOUBLE).value);
    assertEquals(Math.sign(field.compare(x, y)), order(valueOf(x), valueOf(y)));
  }
}

describe("bigFloat", () => {
  for (const bits of [3, 64, 208]) {
    it(`rounds correctly to ${bits} bits`, () =>
      checkRounding(bigFloat(bits), 2, bits, (x) => toBits(x, bits)));
  }

  it("treats special values as IEEE 754 does", () => checkSpecialValues(bigFloat(64)));

  it("works far beyond the range of fp64", () => {
    const big = bigFloat(64);
    let huge = big.fromNumber(3);
    for (let k = 0; k < 40; k++) huge = big.mul(huge, huge);
    assertEquals(big.toNumber(big.neg(huge)), -Infinity);
    assertEquals(big.toNumber(big.div(big.one, huge)), 0);
    assertEquals(big.toNumber(big.div(big.add(huge, big.one), huge)), 1);
    assertThrows(() => big.parse("1e999999999"), RangeError, "too far from 1");
  });

  it("never claims to be exact", () => assertGreater(bigFloat(2000).unitRoundoff, 0));
});

describe("bigNumber", () => {
  for (const digits of [2, 7, 20, 64]) {
    it(`rounds correctly to ${digits} digits`, () =>
      checkRounding(bigNumber({ digits }), 10, digits, (x) => toDigits(x, digits)));
  }

  const big = bigNumber({ digits: 30 });

  it("treats special values as IEEE 754 does", () => checkSpecialValues(big));

  it("compares by value, with no tolerance", () => {
    assertGreater(big.compare(big.one, big.parse("5e-13")), 0);
    assertGreater(big.compare(big.parse("1.00000000000000000000000000001"), big.one), 0);
    assertGreater(big.compare(big.parse("1e-999999999"), big.zero), 0);
  });

  it("trades values with mathjs, and rounds them to its own digits", () => {
    assertEquals(big.format(big.div(math.bignumber(1), math.bignumber(3))), `0.${"3".repeat(30)}`);
    assert(math.isBigNumber(big.one));
    assertEquals(String(math.add(big.parse("0.1"), math.bignumber("0.2"))), "0.3");
    assertEquals(String(big.parse("-7").mod(3)), String(math.bignumber(-7).mod(3)));
    const x: math.BigNumber = big.parse("1e-400");
    assertEquals([math.typeOf(x), math.format(math.sqrt(x))], ["BigNumber", "1e-200"]);
  });

  it("gives one field for equal digits, and refuses bad ones", () => {
    assertStrictEquals(bigNumber({ digits: 30 }), big);
    for (const options of [{ digits: 1 }, { digits: 301 }, { digits: 2.5 }, {}, 30, undefined]) {
      assertThrows(() => bigNumber(options as never), RangeError, "an integer from 2 to 300");
    }
  });
});
