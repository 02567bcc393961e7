import { threefry, type Words, wordsOf } from "./threefry.ts";

/**
 * A seeded generator of random numbers. Each draw is a function of the seed, the stream and its
 * position alone, so any part of a sequence can be made without the rest.
 *
 * @example
 * ```ts
 * import { Random } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(new Random(7).normal(), new Random(7).normal());
 * ```
 */
export class Random {
  #key: Words;
  #position = 0;

  /** Starts the sequence of an integer `seed`. */
  constructor(seed: number) {
    this.#key = wordsOf(seed, "seed");
  }

  /** How many draws have been made. Set it to jump. Every kind of draw advances it by one. */
  get position(): number {
    return this.#position;
  }

  set position(position: number) {
    if (!Number.isSafeInteger(position) || position < 0) {
      throw new RangeError(`The position must be an integer from 0 to 2^53 − 1, not ${position}`);
    }
    this.#position = position;
  }

  /**
   * An independent generator, the same for the same `id` whatever has been drawn from this one.
   *
   * @example
   * ```ts
   * import { Random } from "@mixfield/linalg";
   * import { assertNotEquals } from "@std/assert";
   *
   * const random = new Random(7);
   * assertNotEquals(random.stream(0).uniform(), random.stream(1).uniform());
   * ```
   */
  stream(id: number): Random {
    const [low, high] = wordsOf(id, "stream id");
    const child = new Random(0);
    // Bits 61 and 62 differ here and are clear in a position, so keys and draws share no counter.
    child.#key = threefry(this.#key, low, high ^ 0x40000000);
    return child;
  }

  /**
   * A number uniform on [0, 1), with 53 random bits.
   *
   * @example
   * ```ts
   * import { Random } from "@mixfield/linalg";
   * import { assertLess } from "@std/assert";
   *
   * assertLess(new Random(1).uniform(), 1);
   * ```
   */
  uniform(): number {
    return this.#uniformAt(this.#position++, 0);
  }

  /**
   * A standard normal number, by the Box-Muller transform.
   *
   * @example
   * ```ts
   * import { Random } from "@mixfield/linalg";
   * import { assertLess } from "@std/assert";
   *
   * assertLess(Math.abs(new Random(1).normal()), 9);
   * ```
   */
  normal(): number {
    const position = this.#position++;
    const radius = Math.sqrt(-2 * Math.log(1 - this.#uniformAt(position, 0)));
    return radius * Math.cos(2 * Math.PI * this.#uniformAt(position, 0x80000000));
  }

  /**
   * An integer uniform on 0, …, `count` − 1.
   *
   * @example
   * ```ts
   * import { Random } from "@mixfield/linalg";
   * import { assert } from "@std/assert";
   *
   * assert([0, 1, 2].includes(new Random(1).integer(3)));
   * ```
   */
  integer(count: number): number {
    if (!Number.isSafeInteger(count) || count < 1) {
      throw new RangeError(`Cannot draw an integer below ${count}: give a positive integer`);
    }
    return Math.floor(this.uniform() * count);
  }

  #uniformAt(position: number, tag: number): number {
    const words = threefry(this.#key, position >>> 0, (position / 2 ** 32) ^ tag);
    return (words[0] * 2 ** 21 + (words[1] >>> 11)) / 2 ** 53;
  }
}
