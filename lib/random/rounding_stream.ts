import { threefry, type Words, wordsOf } from "./threefry.ts";

/** The two xorshift-multiply rounds that turn a counter into a draw (Wellons's "lowbias32"). */
export const MIX_ROUNDS = [[16, 0x7feb352d], [15, 0x846ca68b | 0]] as const;

/** A draw is an odd multiple of 2^−DRAW_BITS in (0, 1), so its mean is exactly one half. */
export const DRAW_BITS = 24;

const EPOCH = 2 ** 32;

/** During `RoundingStream.aside`, what takes each stream that has drawn back to where it was. */
let rewinds: Map<RoundingStream, () => void> | undefined;

/**
 * The draws of stochastic rounding. Draw t of an epoch hashes `start + t · step`, which SIMD lanes
 * and threads can do in any order. Each epoch of 2^32 draws takes a new start and step from the seed.
 */
export class RoundingStream {
  /** The counter of the next draw. */
  counter = 0;
  /** The odd amount that each draw adds to the counter. */
  step = 1;
  /** How many draws are left before `step` changes. Never zero. */
  remaining = 0;

  readonly #key: Words;
  #epoch = 0;

  constructor(seed: number) {
    this.#key = wordsOf(seed, "seed");
    this.#startEpoch();
  }

  /** Runs `work`, and takes back the draws that it made from any stream. Says if there were any. */
  static aside<R>(work: () => R): { result: R; drew: boolean } {
    const outer = rewinds, own = rewinds = new Map();
    try {
      return { result: work(), drew: own.size > 0 };
    } finally {
      rewinds = outer;
      for (const rewind of own.values()) rewind();
    }
  }

  #mark(): () => void {
    const { counter, step, remaining } = this, epoch = this.#epoch;
    return () => void (Object.assign(this, { counter, step, remaining }).#epoch = epoch);
  }

  /** The next draw. */
  next(): number {
    let x = this.counter;
    x = Math.imul(x ^ (x >>> MIX_ROUNDS[0][0]), MIX_ROUNDS[0][1]);
    x = Math.imul(x ^ (x >>> MIX_ROUNDS[1][0]), MIX_ROUNDS[1][1]);
    this.skip(1);
    // The complement lets a kernel round by adding the top bits of x to a significand.
    return ((~x >>> (32 - DRAW_BITS)) | 1) / 2 ** DRAW_BITS;
  }

  /** Passes over `count` draws, at most `remaining`, that a compiled kernel makes for itself. */
  skip(count: number): void {
    if (rewinds?.has(this) === false) rewinds.set(this, this.#mark());
    this.counter = (this.counter + Math.imul(count, this.step)) | 0;
    this.remaining -= count;
    if (this.remaining === 0) this.#startEpoch();
  }

  #startEpoch(): void {
    // The high word keeps these counters apart from those of a `Random` with the same seed.
    const [start, step] = threefry(this.#key, this.#epoch++, 0x20000000);
    this.counter = start | 0;
    this.step = step | 1;
    this.remaining = EPOCH;
  }
}
