import { assert, assertEquals, assertLessOrEqual, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { type DoubleDouble, doubleDouble as dd } from "../../lib/field/double_double.ts";
import { Random } from "../../lib/random/random.ts";
import {
  DOUBLE,
  exactly,
  exponent,
  fractionOf,
  hardCases,
  minus,
  type Operation,
  OPERATIONS,
  order,
  power,
  relativeError,
  rounded,
  size,
} from "../support/exact_rounding.ts";
import { apply, EFFORT } from "./formats.ts";
import { checkSpecialValues, valueOf } from "./values.ts";

const MAX = Number.MAX_VALUE;

/** hi with a low word that is zero, tiny, typical or as large as it can be. */
function extended(hi: number, random: Random): DoubleDouble {
  const share = [0, 2 ** -70, random.uniform(), 1 - random.uniform() / 64, 1 - 2 ** -53, 1];
  const half = hi === 0 ? 0 : power(Math.max(exponent(fractionOf(hi)) - 53, -1074));
  const lo = half * share[random.integer(6)] * (random.integer(2) ? 1 : -1);
  return { hi, lo: [lo, lo / 2, 0].find((x) => hi + x === hi)! + 0 };
}

function check(operation: Operation, xs: DoubleDouble[]) {
  const result = apply(dd, operation, xs), exact = exactly(operation, xs.map(valueOf));
  const what = `${operation}(${JSON.stringify(xs)}) = ${result.hi} + ${result.lo}`;
  const nearest = rounded(exact, DOUBLE).value;
  if (!Number.isFinite(result.hi)) return assertEquals(result, { hi: nearest, lo: 0 }, what);
  assertEquals(result.hi + result.lo, result.hi, what);
  if (Math.abs(nearest) >= dd.smallestNormal!) {
    return assertLessOrEqual(relativeError(valueOf(result), exact), dd.unitRoundoff, what);
  }
  const allowed = fractionOf(dd.smallestNormal! * dd.unitRoundoff);
  assertLessOrEqual(order(size(minus(valueOf(result), exact)), allowed), 0, what);
}

describe("doubleDouble", () => {
  const ranges = {
    "near 1": { ...DOUBLE, emax: 20, emin: -20, subnormals: false },
    "over the whole range": DOUBLE,
    "where the low word underflows": { ...DOUBLE, emin: -969, subnormals: false },
  };
  for (const [where, format] of Object.entries(ranges)) {
    it(`keeps each operation within its unit roundoff ${where}`, () => {
      const random = new Random(1), cases = hardCases(format, random);
      for (let k = 0; k < 700 * EFFORT; k++) {
        for (const operation of OPERATIONS) {
          const highs = cases.operands(operation);
          if (!highs.every(Number.isFinite) || (operation === "div" && highs[1] === 0)) continue;
          if (operation === "sqrt") highs[0] = Math.abs(highs[0]);
          check(operation, highs.map((hi) => extended(hi, random)));
        }
      }
    });
  }

  it("does not overflow where only the high words would", () => {
    check("add", [{ hi: MAX, lo: -(2 ** 969) }, dd.fromNumber(2 ** 970)]);
    check("mul", [{ hi: 2 ** 512 * (1 + 2 ** -52), lo: -0.9 * 2 ** 459 }, {
      hi: 2 ** 512 * (1 - 2 ** -52),
      lo: 0,
    }]);
    check("div", [{ hi: MAX, lo: -(2 ** 969) }, { hi: 1 - 2 ** -53, lo: 0.9 * 2 ** -54 }]);
  });

  it("loses no more than it must to underflow", () => {
    check("mul", [{ hi: 0.4327939883972177, lo: 2 ** -55 }, {
      hi: -3.2903582480855074e-306,
      lo: -4e-323,
    }]);
  });

  it("treats special values as IEEE 754 does", () => checkSpecialValues(dd));

  it("overflows to an infinity, never to NaN", () => {
    const [big, max, infinity] = [1e300, MAX, Infinity].map(dd.fromNumber);
    assertEquals(
      [dd.div(dd.one, dd.zero), dd.div(dd.one, infinity), dd.mul(big, big), dd.add(max, max)],
      [infinity, dd.zero, infinity, infinity],
    );
  });

  it("compares the low words", () => {
    assertEquals([-1e-300, 0, 1e-300].map((lo) => dd.compare({ hi: 1, lo }, dd.one)), [-1, 0, 1]);
  });

  it("reads text to its unit roundoff, and writes it back short", () => {
    assertLessOrEqual(relativeError(valueOf(dd.parse("0.1")), [1n, 10n]), dd.unitRoundoff / 4);
    for (
      const text of ["0.1", "-1e+300", "1.00000000000000000001", "3.14159265358979323846264338328"]
    ) {
      assertStrictEquals(dd.format(dd.parse(text)), text);
    }
    assert(dd.parse(String(2n ** 1024n - 2n ** 970n - 1n)).hi === MAX);
    assert(dd.parse(String(2n ** 1024n - 2n ** 970n)).hi === Infinity);
  });

  it("writes text that reads back", () => {
    const random = new Random(2), cases = hardCases(DOUBLE, random);
    const values = Array.from({ length: 400 * EFFORT }, cases.member).filter(Number.isFinite)
      .map((hi) => extended(hi, random));
    for (const x of [...values, { hi: MAX, lo: 5e-324 }]) assertEquals(dd.parse(dd.format(x)), x);
  });
});
