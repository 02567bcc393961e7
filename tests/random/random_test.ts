import { assert, assertEquals, assertNotEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Random } from "../../lib/random/random.ts";
import { threefry } from "../../lib/random/threefry.ts";
import { checkIndependent, checkMean, checkUniform, sample } from "./statistics.ts";

const COUNT = 50000;
const uniforms = (random: Random, count = COUNT) => sample(count, () => random.uniform());

/** The standard normal distribution function, by its Taylor series. */
function normalBelow(x: number) {
  let sum = 0;
  for (let k = 1, term = x; sum + term !== sum; k += 2, term *= x * x / k) sum += term;
  return 0.5 + sum * Math.exp(-x * x / 2) / Math.sqrt(2 * Math.PI);
}

describe("threefry", () => {
  it("gives the known answers of Random123", () => {
    const ones = 0xffffffff;
    assertEquals(threefry([0, 0], 0, 0), [0x6b200159, 0x99ba4efe]);
    assertEquals(threefry([ones, ones], ones, ones), [0x1cb996fc, 0xbb002be7]);
    assertEquals(threefry([0x13198a2e, 0x03707344], 0x243f6a88, 0x85a308d3), [
      0xc4923a9c,
      0x483df7a0,
    ]);
  });
});

describe("Random", () => {
  it("makes a uniform number from the first 53 bits of a block", () => {
    assertEquals(new Random(0).uniform(), Number(0x6b20015999ba4efen >> 11n) / 2 ** 53);
  });

  it("draws uniform numbers, down to their last bits", () => {
    const xs = uniforms(new Random(1));
    assert(xs.every((x) => x >= 0 && x < 1));
    checkMean(xs, 1 / 2, 1 / 12);
    checkMean(xs.map((x) => x * x), 1 / 3, 4 / 45);
    checkUniform(xs);
    checkUniform(xs.map((x) => x * 2 ** 37 % 1));
    checkIndependent(xs, xs.subarray(1));
  });

  it("draws normal numbers", () => {
    const random = new Random(2), xs = sample(COUNT, () => random.normal());
    for (const [k, mean, variance] of [[1, 0, 1], [2, 1, 2], [3, 0, 15], [4, 3, 96]]) {
      checkMean(xs.map((x) => x ** k), mean, variance);
    }
    const levels = xs.map(normalBelow);
    checkUniform(levels);
    checkIndependent(levels, levels.subarray(1));
  });

  it("draws each integer equally often", () => {
    const random = new Random(3), xs = sample(COUNT, () => random.integer(3));
    assertEquals(new Set(xs), new Set([0, 1, 2]));
    for (const k of [0, 1, 2]) checkMean(xs.map((x) => +(x === k)), 1 / 3, 2 / 9);
  });

  it("keeps seeds and streams independent", () => {
    const root = new Random(0);
    const runs = [
      ...[root, new Random(1), new Random(-1), new Random(2 ** 32)],
      ...[0, 1, -1, 2 ** 32].map((id) => root.stream(id)),
      ...[root.stream(0).stream(1), root.stream(1).stream(0), new Random(1).stream(0)],
    ].map((random) => uniforms(random, 10000));
    runs.forEach((xs, i) => runs.slice(0, i).forEach((ys) => checkIndependent(xs, ys)));
    checkUniform(sample(10000, (id) => root.stream(id).uniform()));
    checkUniform(sample(10000, (seed) => new Random(seed).uniform()));
  });

  it("gives the same stream whatever has been drawn", () => {
    const random = new Random(4), first = random.stream(9).normal();
    random.uniform();
    assertEquals([random.stream(9).normal(), random.position], [first, 1]);
  });

  it("jumps to any position", () => {
    const [walker, jumper] = [new Random(5), new Random(5)];
    const at = (position: number) => Object.assign(jumper, { position });
    const drawn = [walker.normal(), walker.integer(1000), walker.uniform()];
    assertEquals([at(2).uniform(), at(1).integer(1000), at(0).normal()].reverse(), drawn);
    assertNotEquals(at(2 ** 32 + 2).uniform(), drawn[2]);
    at(2 ** 32 - 1).uniform();
    assertEquals(jumper.uniform(), at(2 ** 32).uniform());
  });

  it("refuses a bad seed, stream, position or count", () => {
    const random = new Random(1);
    for (const bad of [0.5, NaN, 2 ** 53, undefined, "1"] as number[]) {
      assertThrows(() => new Random(bad), RangeError, "The seed must be an integer");
      assertThrows(() => random.stream(bad), RangeError, "The stream id must be an integer");
      assertThrows(() => random.position = bad, RangeError, "The position must be an integer");
      assertThrows(() => random.integer(bad), RangeError, "give a positive integer");
    }
    assertThrows(() => random.position = -1, RangeError);
    assertThrows(() => random.integer(0), RangeError);
  });
});
