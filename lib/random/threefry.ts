const rotated = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits));

/** Two 32-bit words. */
export type Words = readonly [number, number];

/**
 * The block function Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, "Parallel random
 * numbers: as easy as 1, 2, 3"). For each key it is a bijection of the counter (x, y).
 */
export function threefry(key: Words, x: number, y: number): Words {
  let a = key[0] | 0, b = key[1] | 0, c = a ^ b ^ 0x1bd11bda;
  x = (x + a) | 0;
  y = (y + b) | 0;
  for (let group = 0; group < 5; group++) {
    // The rounds are written out, since rotations by constants are far faster than from a table.
    if (group % 2 === 0) {
      y = rotated(y, 13) ^ (x = (x + y) | 0);
      y = rotated(y, 15) ^ (x = (x + y) | 0);
      y = rotated(y, 26) ^ (x = (x + y) | 0);
      y = rotated(y, 6) ^ (x = (x + y) | 0);
    } else {
      y = rotated(y, 17) ^ (x = (x + y) | 0);
      y = rotated(y, 29) ^ (x = (x + y) | 0);
      y = rotated(y, 16) ^ (x = (x + y) | 0);
      y = rotated(y, 24) ^ (x = (x + y) | 0);
    }
    x = (x + b) | 0;
    y = (y + c + group + 1) | 0;
    const used = a;
    a = b;
    b = c;
    c = used;
  }
  return [x >>> 0, y >>> 0];
}

/** Splits a safe integer into its low and high words; `what` names it in the error. */
export function wordsOf(value: number, what: string): Words {
  if (!Number.isSafeInteger(value)) {
    throw new RangeError(`The ${what} must be an integer below 2^53 in size, but it is ${value}`);
  }
  return [value >>> 0, Math.floor(value / 2 ** 32) >>> 0];
}
