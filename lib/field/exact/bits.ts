const double = new Float64Array(1);
const words = new Uint32Array(double.buffer);
const HIGH = new Uint8Array(Uint16Array.of(1).buffer)[0];

// A table, because `2 ** k` is slow and not exact in every engine.
const POWERS = new Float64Array(2098);
POWERS[0] = Number.MIN_VALUE;
for (let k = 1; k < POWERS.length; k++) POWERS[k] = 2 * POWERS[k - 1];

/** 2^k for an integer k: 0 below the range of fp64 and Infinity above it. */
export function twoTo(k: number): number {
  return k < -1074 ? 0 : k > 1023 ? Infinity : POWERS[k + 1074];
}

/** ⌊log₂|x|⌋ for a finite, nonzero x. */
export function exponentOf(x: number): number {
  double[0] = x;
  const biased = (words[HIGH] >>> 20) & 0x7ff;
  return biased === 0 ? exponentOf(x * twoTo(64)) - 64 : biased - 1023;
}

/** The number of bits in |n|. */
export function bitLength(n: bigint): number {
  if (n === 0n) return 0;
  const hex = (n < 0n ? -n : n).toString(16);
  return 4 * hex.length + 28 - Math.clz32(parseInt(hex[0], 16));
}

/** A finite x as the pair (m, e) with x = m · 2^e and m an integer. */
export function decompose(x: number): [number, number] {
  if (x === 0) return [0, 0];
  const e = Math.max(exponentOf(x) - 52, -1074);
  return [x / twoTo(e), e];
}
