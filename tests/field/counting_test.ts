import { assertEquals, assertGreater, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { convert } from "../../lib/field/convert.ts";
import { counting } from "../../lib/field/counting.ts";
import { doubleDouble } from "../../lib/field/double_double.ts";
import { type Field, isFiniteIn } from "../../lib/field/field.ts";
import { e4m3, fp16, fp32, fp64 } from "../../lib/field/float_field.ts";
import { Random } from "../../lib/random/random.ts";
import {
  converted,
  type Format,
  hardCases,
  operated,
  OPERATIONS,
  type Outcome,
} from "../support/exact_rounding.ts";
import { rational } from "../support/rational.ts";
import { apply, bare, drawsOf, EFFORT, LAYOUTS, variantsOf } from "./formats.ts";

const EXCEPTIONS = ["overflows", "underflows", "divisionsByZero", "invalid"] as const;

/** The exceptions that `run` raises, as text. */
function raised<T>(field: Field<T>, run: (field: Field<T>) => unknown) {
  const watched = counting(field);
  run(watched);
  return EXCEPTIONS.flatMap((name) => Array(watched.counts[name]).fill(name)).join();
}

describe("counting", () => {
  it("counts each kind of operation, and resets", () => {
    const f = counting(fp16), before = f.counts;
    for (const [k, operation] of OPERATIONS.entries()) {
      for (let n = 0; n <= k; n++) apply(f, operation, [4, 2, 1]);
    }
    f.format(f.abs(f.neg(f.compare(f.parse("1"), f.fromNumber(2)))));
    convert(doubleDouble.parse("0.1"), doubleDouble, f);
    assertEquals(f.counts, {
      ...{ add: 1, sub: 2, mul: 3, div: 4, sqrt: 5, fma: 6, operations: 21, conversions: 3 },
      ...{ overflows: 0, underflows: 0, divisionsByZero: 0, invalid: 0 },
    });
    f.reset();
    assertEquals(f.counts, before);
    assertEquals(new Set(Object.values(before)), new Set([0]));
  });

  it("gives the wrapped field's results and IEEE 754's exceptions", () => {
    const random = new Random(1),
      seen = { overflows: 0, underflows: 0, divisionsByZero: 0, invalid: 0 };
    for (const field of [fp64, fp32, ...LAYOUTS.flatMap(variantsOf)]) {
      const format = field.options, cases = hardCases(format, random), nextDraw = drawsOf(field);
      const check = (
        what: string,
        run: (f: Field<number>) => number,
        oracle: (format: Format, draw: number) => Outcome,
      ) => {
        let { value, exception } = oracle(format, nextDraw());
        // A saturated result does not show which way a draw went.
        if (exception === "overflows" && format.rounding === "stochastic" && format.saturate) {
          exception = oracle({ ...format, rounding: "zero" }, 0).exception;
        }
        const actual = raised(field, (f) => assertStrictEquals(run(f), value, what));
        assertEquals(actual, exception ?? "", `${field.name} ${what}`);
        if (exception) seen[exception]++;
      };
      for (let k = 0; k < 6 * EFFORT; k++) {
        const x = cases.number();
        check(`${x}`, (f) => f.fromNumber(x), (...rest) => converted(x, ...rest));
        for (const name of OPERATIONS) {
          const xs = cases.operands(name);
          check(
            `${name}(${xs})`,
            (f) => apply(f, name, xs),
            (...rest) => operated(name, xs, ...rest),
          );
        }
      }
    }
    for (const name of EXCEPTIONS) assertGreater(seen[name], 20, name);
  });

  it("finds the exact threshold of overflow where the result is held at the largest number", () => {
    const thresholds = [
      [fp16.with({ saturate: true }), 65519.999, 65520],
      [fp16.with({ rounding: "zero" }), 65535.999, 65536],
      [fp16.with({ rounding: "up", saturate: true }), 65504, 65504.001],
      [fp16.with({ rounding: "up" }), -65535.999, -65536],
      [e4m3.with({ saturate: true }), 464, 464.001],
    ] as const;
    for (const [field, ...xs] of thresholds) {
      assertEquals(xs.map((x) => raised(field, (f) => f.fromNumber(x))), ["", "overflows"]);
    }
  });

  it("counts a tiny result that rounds up to a normal number, and no exact subnormal", () => {
    const flushing = fp16.with({ subnormals: false, rounding: "up" });
    assertEquals(raised(flushing, (f) => f.mul(2 ** -14, 2 ** -14)), "underflows");
    assertEquals(raised(fp16, (f) => f.mul(2 ** -14, 2 ** -10)), "");
  });

  it("ignores the extra arguments of map and reduce", () => {
    assertEquals(raised(fp16, (f) => [300, 300].reduce(f.mul)), "overflows");
  });

  it("judges text with a huge exponent", () => {
    for (const field of [fp16, fp16.with({ rounding: "up" }), fp16.with({ rounding: "zero" })]) {
      assertEquals(
        raised(field, (f) => ["1e999999999", "1e-999999999", "0", "inf"].map(f.parse)),
        "overflows,underflows",
      );
    }
  });

  it("watches double-double, BigNumber and users' fields", () => {
    const square = (text: string) => <T>(f: Field<T>) => f.mul(f.parse(text), f.parse(text));
    const big = bigNumber({ digits: 20 });
    assertEquals(raised(doubleDouble, square("1e200")), "overflows");
    assertEquals(raised(doubleDouble, square("1e-150")), "underflows");
    assertEquals(raised(bare(fp32), square("1e30")), "overflows");
    assertEquals(raised(rational, square("1e400")), "");
    assertEquals(raised(big, (f) => f.add(square("1e99999999")(f), f.one)), "");
    assertEquals(raised(big, (f) => isFiniteIn(f, f.div(f.one, f.zero))), "divisionsByZero");
  });

  it("moves values to and from the wrapped field untouched, and counts none of its own work", () => {
    const third = rational.parse("1/3"), watched = counting(rational), outer = counting(watched);
    assertEquals(convert(convert(third, rational, outer), outer, rational), third);
    convert(third, outer, fp16);
    convert(doubleDouble.parse("0.1"), doubleDouble, outer);
    assertEquals([watched.counts.operations, watched.counts.conversions], [0, 1]);
  });

  it("needs no exact arithmetic for the zeros of a sparse matrix", () => {
    const toExact = () => {
      throw new Error("exact arithmetic was used");
    };
    const run = (f: Field<number>) => [
      ...[f.add(0, 0), f.add(3, -3), f.sub(3, 3), f.mul(0, 3), f.mul(3, 0), f.div(0, 3)],
      ...[f.sqrt(0), f.fma(3, 0, 0), f.fromNumber(0), f.parse("0")],
    ];
    assertEquals(raised({ ...fp16, toExact }, run), "");
  });

  it("refuses what is not a field", () => {
    assertThrows(() => counting("fp16" as never), TypeError, "must be a field");
  });
});
