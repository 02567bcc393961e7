import { assert, assertAlmostEquals, assertEquals, assertNotEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { descriptionOf } from "../../../lib/field/description.ts";
import { bf16, e5m2, type FloatField, fp16, fp64 } from "../../../lib/field/float_field.ts";
import { Random } from "../../../lib/random/random.ts";
import { hardCases, OPERATIONS } from "../../support/exact_rounding.ts";
import { apply, LAYOUTS } from "../formats.ts";

const noisy = (field: FloatField, seed = 1) => field.with({ rounding: "stochastic", seed });
const coins = (field: FloatField, count: number) =>
  Array.from({ length: count }, () => field.fromNumber(2049) === 2050);

function streamOf(field: FloatField) {
  const description = descriptionOf(field);
  assert(description?.kind === "binary" && description.stream);
  return description.stream;
}

const TRIALS = 20000, U = 2 ** -52, LEAST = Number.MIN_VALUE;
const flushing = fp16.with({ subnormals: false });

// What is rounded, in which format, its two neighbours, and the chance of the second.
const CHANCES: [string, FloatField, (f: FloatField) => number, number, number, number][] = [
  ["half the least subnormal", fp16, (f) => f.fromNumber(2 ** -25), 0, 2 ** -24, 0.5],
  [
    "just above the subnormals",
    e5m2,
    (f) => f.fromNumber(1.125 / 2 ** 14),
    2 ** -14,
    1.25 / 2 ** 14,
    0.5,
  ],
  ["a subnormal", fp16, (f) => f.fromNumber(-3.1 / 2 ** 24), -3 / 2 ** 24, -4 / 2 ** 24, 0.1],
  ["a tiny number without subnormals", flushing, (f) => f.fromNumber(2 ** -16), 0, 2 ** -14, 0.25],
  ["a sum above a power of two", fp16, (f) => f.add(2048, 0.5), 2048, 2050, 0.25],
  ["a difference below a power of two", fp16, (f) => f.sub(2048, 0.25), 2047, 2048, 0.75],
  ["a sum past the largest number", fp16, (f) => f.add(65504, 8), 65504, Infinity, 0.25],
  ["a product", bf16, (f) => f.mul(17, 31), 524, 528, 0.75],
  ["a quotient", fp16, (f) => f.div(4096, 3), 1365, 1366, 1 / 3],
  ["a root", e5m2, (f) => f.sqrt(2), 1.25, 1.5, 4 * Math.SQRT2 - 5],
  ["a multiply-add", fp16, (f) => f.fma(0.5, 0.25, 1024), 1024, 1025, 0.125],
  ["text", fp16, (f) => f.parse("1024.3"), 1024, 1025, 0.3],
  ["a term below fp64's last place", fp64, (f) => f.add(1, U / 8), 1, 1 + U, 0.125],
  ["the same below a power of two", fp64, (f) => f.sub(1, U / 8), 1, 1 - U / 2, 0.25],
  ["an fp64 product", fp64, (f) => f.mul(1 + U, 1.25), 1.25 + U, 1.25 + 2 * U, 0.25],
  ["an fp64 quotient", fp64, (f) => f.div(4, 3), 4 / 3, 4 / 3 + U, 1 / 3],
  ["an fp64 root", fp64, (f) => f.sqrt(1 + U), 1, 1 + U, 0.5],
  ["an fp64 multiply-add", fp64, (f) => f.fma(1 + U, U / 4, 1), 1, 1 + U, 0.25],
  ["an fp64 subnormal", fp64, (f) => f.mul(LEAST, 1.25), LEAST, 2 * LEAST, 0.25],
];

describe("stochastic rounding", () => {
  for (const [seed, [what, layout, run, first, second, chance]] of CHANCES.entries()) {
    it(`is unbiased on ${what}`, () => {
      const field = noisy(layout, seed), results = Array.from({ length: TRIALS }, () => run(field));
      assertEquals(new Set(results), new Set([first, second]));
      const share = results.filter((x) => x === second).length / TRIALS;
      assertAlmostEquals(share, chance, 4 * Math.sqrt(chance * (1 - chance) / TRIALS));
    });
  }

  it("gives a neighbour, leaves exact results alone, and takes one draw each time", () => {
    const random = new Random(3);
    for (const layout of LAYOUTS.filter((field) => field.options.infinities)) {
      const field = noisy(layout),
        stream = streamOf(field),
        cases = hardCases(field.options, random);
      const [down, up] = [layout.with({ rounding: "down" }), layout.with({ rounding: "up" })];
      for (let k = 0; k < 60; k++) {
        const x = cases.number();
        const runs = [(f: FloatField) => f.fromNumber(x), (f: FloatField) => f.parse(String(x))];
        for (const operation of OPERATIONS) {
          const xs = cases.operands(operation);
          runs.push((f) => apply(f, operation, xs));
        }
        for (const run of runs) {
          const before = stream.remaining;
          assert([run(down), run(up)].includes(run(field)), field.name);
          assertEquals(before - stream.remaining, 1);
        }
      }
    }
  });

  it("keeps an infinity", () => {
    const field = noisy(fp16);
    for (let k = 0; k < 1000; k++) assertEquals(field.fromNumber(Infinity), Infinity);
  });

  it("takes no draw where nothing is rounded", () => {
    const field = noisy(fp16);
    field.format(field.abs(field.neg(field.toNumber(field.compare(1, 2)))));
    assertEquals(coins(field, 64), coins(noisy(fp16), 64));
  });

  it("repeats for a seed, in a new field that starts afresh", () => {
    const field = noisy(fp16, 7), first = coins(field, 64);
    assertNotEquals(coins(field, 64), first);
    assertEquals(coins(field.with({}), 64), first);
    assertEquals(coins(noisy(fp16, 7), 64), first);
  });

  it("is independent between seeds", () => {
    const runs = [0, 1, 2, -1, 2 ** 32].map((seed) => coins(noisy(fp16, seed), TRIALS));
    for (const [i, a] of runs.entries()) {
      for (const b of runs.slice(0, i)) {
        const agreeing = a.filter((coin, k) => coin === b[k]).length / TRIALS;
        assertAlmostEquals(agreeing, 0.5, 2 / Math.sqrt(TRIALS));
      }
    }
  });

  it("carries a long fp16 sum past the point where nearest stagnates", () => {
    const term = fp16.fromNumber(0.1), count = 20000;
    const sum = (f: FloatField) => Array(count).fill(term).reduce((a, b) => f.add(a, b));
    assertEquals(sum(fp16), 256);
    // Each step has a variance of at most term · ulp, and the ulp is at most 2.
    const deviation = Math.sqrt(count * term * 2);
    for (const seed of [1, 2, 3]) {
      assertAlmostEquals(sum(noisy(fp16, seed)), count * term, 3 * deviation);
    }
  });
});
