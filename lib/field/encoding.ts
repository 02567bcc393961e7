// The numbers of a binary format one by one: their spacing, their neighbours and their bits.
import type { BinaryFormat } from "./binary.ts";
import { storageBits } from "./description.ts";
import { exponentOf, twoTo } from "./exact.ts";
import type { Field } from "./field.ts";

/** The members that `FloatElementary` adds, and documents. */
interface Encoding extends Record<"ulp" | "nextUp" | "nextDown", (x: number) => number> {
  toBits(x: number): bigint;
  fromBits(bits: bigint | number): number;
}

/** The encoding of a field with this format. */
export function encoding(field: Field<number>, format: BinaryFormat): Encoding {
  const { precision, emax, emin, subnormals, infinities, largest, overflow } = format;
  const least = twoTo(subnormals ? emin + 1 - precision : emin);
  const binade = (size: number): number => size === 0 ? emin : Math.max(exponentOf(size), emin);
  const gap = (size: number): number => twoTo(binade(size) + 1 - precision);

  function nextUp(x: number): number {
    if (x === 0) return least;
    if (x === -least) return -0;
    if (x >= largest) return x === Infinity ? x : overflow;
    if (!Number.isFinite(x)) return x < 0 ? -largest : x;
    // Below a power of two the numbers are twice as dense.
    return x + gap(x > 0 ? x : -x - gap(-x));
  }

  const width = storageBits(field), places = BigInt(precision - 1);
  const signBit = 1n << BigInt(width - 1), hidden = 1n << places;
  const infinity = signBit - hidden;
  const nan = infinities ? infinity + hidden / 2n : (BigInt(emax - emin + 2) << places) - 1n;

  function toBits(x: number): bigint {
    if (Number.isNaN(x)) return nan;
    const size = Math.abs(x), sign = x < 0 || Object.is(x, -0) ? signBit : 0n;
    if (size === Infinity && infinities) return sign + infinity;
    const significand = size / gap(size);
    const inRange = size === 0 || (size >= least && size <= largest);
    if (typeof x !== "number" || !inRange || !Number.isInteger(significand)) {
      throw new RangeError(`${x} is not a number of ${field.name}: round it with fromNumber first`);
    }
    // The hidden bit of a normal number adds the last 1 to its exponent.
    return sign + (BigInt(binade(size) - emin) << places) + BigInt(significand);
  }

  function fromBits(bits: bigint | number): number {
    const isWhole = typeof bits === "bigint" || Number.isSafeInteger(bits);
    if (!isWhole || bits < 0 || bits >= 2n * signBit) {
      throw new RangeError(
        `The bits of ${field.name} are a bigint or a safe integer from 0 to 2^${width} − 1, not ${bits}`,
      );
    }
    const code = BigInt(bits) % signBit, sign = bits >= signBit ? -1 : 1;
    if (infinities ? code > infinity : code === nan) return NaN;
    if (infinities && code === infinity) return sign * overflow;
    const biased = Number(code >> places), fraction = code % hidden;
    if (biased === 0) return sign * (subnormals ? Number(fraction) * least : 0);
    if (biased > emax - emin + 1) {
      throw new RangeError(`The bits ${bits} have an exponent above the emax of ${field.name}`);
    }
    return sign * Number(hidden + fraction) * twoTo(emin + biased - precision);
  }

  return {
    ulp: (x) => Number.isFinite(x) ? Math.max(gap(Math.abs(x)), least) : Math.abs(x),
    nextUp,
    nextDown: (x) => -nextUp(-x),
    toBits,
    fromBits,
  };
}
