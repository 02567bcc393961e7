import { assertEquals, assertStrictEquals, fail } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { gunzipSync } from "node:zlib";
import type { Rounding } from "../../../lib/field/binary.ts";
import {
  bf16,
  e4m3,
  type FloatField,
  floatField,
  fp16,
  fp32,
  fp64,
} from "../../../lib/field/float_field.ts";
import { Random } from "../../../lib/random/random.ts";
import {
  ARITY,
  converted,
  hardCases,
  operated,
  type Operation,
  OPERATIONS,
} from "../../support/exact_rounding.ts";
import { dataPath, needsData } from "../../support/needs.ts";
import { apply, drawsOf, EFFORT, LAYOUTS, variantsOf } from "../formats.ts";

function check(field: FloatField, operation: Operation | "round", xs: number[], expected: number) {
  const actual = operation === "round" ? field.fromNumber(xs[0]) : apply(field, operation, xs);
  if (Object.is(actual, expected)) return;
  const [got, wanted, ...operands] = [actual, expected, ...xs].map(fp64.format);
  fail(`${field.name} ${operation}(${operands.join(", ")}) is ${got}, not ${wanted}`);
}

describe("binary arithmetic", () => {
  it("matches MPFR on all 50,400 vectors", needsData(), () => {
    const text = gunzipSync(Deno.readFileSync(dataPath("vectors/rounding.tsv.gz"))).toString();
    const fields = new Map<string, FloatField>();
    let cases = 0, nativeCases = 0;
    for (const line of text.trim().split("\n").slice(1)) {
      const [p, emax, rounding, operation, result, operands] = line.split("\t");
      const key = `${p} ${emax} ${rounding}`, xs = operands.split(" ").map(Number);
      if (!fields.has(key)) {
        fields.set(key, floatField({ precision: +p, emax: +emax, rounding: rounding as Rounding }));
      }
      check(fields.get(key)!, operation as Operation, xs, Number(result));
      cases++;
      const native = { "53 1023 nearest": fp64, "24 127 nearest": fp32 }[key];
      if (!native) continue;
      check(native, operation as Operation, xs, Number(result));
      nativeCases++;
    }
    assertEquals([cases, nativeCases], [50400, 4200]);
  });

  for (const [seed, layout] of LAYOUTS.entries()) {
    it(`matches exact arithmetic in every variant of ${layout.name}`, () => {
      const random = new Random(seed);
      for (const field of [layout, ...variantsOf(layout)]) {
        const format = field.options, cases = hardCases(format, random), draw = drawsOf(field);
        for (let k = 0; k < 30 * EFFORT; k++) {
          const x = cases.number();
          check(field, "round", [x], converted(x, format, draw()).value);
          for (const operation of OPERATIONS) {
            const xs = cases.operands(operation);
            check(field, operation, xs, operated(operation, xs, format, draw()).value);
          }
        }
      }
    });
  }

  it("follows IEEE 754 on every combination of special values", () => {
    for (const field of [fp64, fp32, ...variantsOf(fp16), ...variantsOf(e4m3)]) {
      const values = [0, -0, 1, -1, NaN, field.largest];
      if (field.options.infinities && !field.options.saturate) values.push(Infinity, -Infinity);
      const draw = drawsOf(field);
      for (const operation of OPERATIONS) {
        let lists: number[][] = [[]];
        while (lists[0].length < ARITY[operation]) {
          lists = lists.flatMap((xs) => values.map((x) => [...xs, x]));
        }
        for (const xs of lists) {
          check(field, operation, xs, operated(operation, xs, field.options, draw()).value);
        }
      }
    }
  });

  it("rounds once where rounding twice goes wrong", () => {
    assertStrictEquals(bf16.fromNumber(1 + 2 ** -8 + 2 ** -40), 1.0078125);
    assertStrictEquals(e4m3.fromNumber(-431.99999999999994), -416);
    assertStrictEquals(
      fp16.with({ rounding: "zero" }).fromNumber(0.25 - 2 ** -55),
      0.25 - 2 ** -13,
    );
    assertStrictEquals(bf16.with({ rounding: "up" }).add(1, 2 ** -60), 1 + 2 ** -7);
    assertStrictEquals(fp64.with({ rounding: "down" }).sub(1, 5e-324), 1 - 2 ** -53);
    assertStrictEquals(fp32.fma(1 + 2 ** -12, 1 + 2 ** -12, 2 ** -100), 1 + 2 ** -11 + 2 ** -23);
    assertStrictEquals(fp64.fma(1 + 2 ** -52, 1 - 2 ** -52, -1), -(2 ** -104));
    assertStrictEquals(fp64.fma(Number.MAX_VALUE, 2, -Number.MAX_VALUE), Number.MAX_VALUE);
  });

  it("sees the last bit of a full product, and a far term that breaks a tie, at every precision", () => {
    for (let precision = 2; precision <= 53; precision++) {
      const last = 2 ** (1 - precision);
      const cases: [Operation, number[]][] = [
        ["mul", [2 - last, 2 - last]],
        ["fma", [1 + last, 1.5, 2 ** -200]],
        ["fma", [1 + last, 1.5, -(2 ** -200)]],
      ];
      for (const rounding of ["nearest", "up", "down"] as const) {
        const field = floatField({ precision, emax: 300, rounding });
        for (const [name, xs] of cases) {
          check(field, name, xs, operated(name, xs, field.options).value);
        }
      }
    }
  });

  it("overflows as the format and mode say", () => {
    assertEquals([464, 465].map(e4m3.fromNumber), [448, NaN]);
    assertEquals([464, 465].map(e4m3.with({ saturate: true }).fromNumber), [448, 448]);
    assertEquals([1e6, Infinity].map(fp16.with({ rounding: "zero" }).fromNumber), [
      65504,
      Infinity,
    ]);
    assertEquals([65519.99, 65520].map(fp16.fromNumber), [65504, Infinity]);
  });

  it("rounds to zero or the smallest normal number without subnormals", () => {
    const tiny = [0.5, 0.51, -0.99].map((x) => x * 2 ** -14);
    assertEquals(tiny.map(fp16.with({ subnormals: false }).fromNumber), [0, 2 ** -14, -(2 ** -14)]);
  });

  it("compares exactly", () => {
    const pairs = [[1, 2], [2, 1], [0, -0], [Infinity, Infinity], [NaN, 1], [1, NaN]];
    assertEquals(pairs.map(([a, b]) => fp16.compare(a, b)), [-1, 1, 0, 0, NaN, NaN]);
  });
});
