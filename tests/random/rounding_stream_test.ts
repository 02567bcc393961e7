import { assert, assertEquals, assertNotEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { RoundingStream } from "../../lib/random/rounding_stream.ts";
import { checkIndependent, checkMean, checkUniform, sample } from "./statistics.ts";

const draws = (stream: RoundingStream, count: number) => sample(count, () => stream.next());

describe("RoundingStream", () => {
  it("draws odd multiples of 2^−24, uniformly", () => {
    for (const seed of [0, 1, 7]) {
      const xs = draws(new RoundingStream(seed), 50000);
      assert(xs.every((x) => x > 0 && x < 1 && x * 2 ** 24 % 2 === 1));
      checkMean(xs, 1 / 2, 1 / 12);
      checkUniform(xs);
    }
  });

  it("keeps draws independent at the strides of a kernel", () => {
    for (const seed of [0, 1, 7]) {
      const xs = draws(new RoundingStream(seed), 50000);
      for (const lag of [1, 2, 3, 4, 16, 512, 1024]) checkIndependent(xs, xs.subarray(lag));
    }
  });

  it("skips to where drawing would lead", () => {
    const skipping = new RoundingStream(3);
    skipping.skip(0);
    skipping.skip(1000);
    assertEquals(draws(skipping, 8), draws(new RoundingStream(3), 1008).slice(1000));
  });

  it("starts a new epoch after 2^32 draws, drawn or skipped", () => {
    const [drawing, skipping] = [new RoundingStream(3), new RoundingStream(3)];
    const step = drawing.step;
    drawing.skip(2 ** 32 - 2);
    drawing.next();
    assertEquals([drawing.remaining, drawing.step], [1, step]);
    drawing.next();
    assertEquals([drawing.remaining, drawing.step & 1], [2 ** 32, 1]);
    assertNotEquals(drawing.step, step);
    skipping.skip(2 ** 32);
    const second = draws(drawing, 20000);
    assertEquals(draws(skipping, 20000), second);
    checkIndependent(second, draws(new RoundingStream(3), 20000));
  });
});
