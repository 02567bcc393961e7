// Error-free transformations: what an fp64 operation lost, exactly.
import { twoTo } from "./bits.ts";

const SPLITTER = twoTo(27) + 1;
const SPLIT_LIMIT = twoTo(990);
const SHRINK = twoTo(-64);

/** a + b − s, where s is the finite fp64 sum of a and b. */
export function sumError(a: number, b: number, s: number): number {
  return Math.abs(a) >= Math.abs(b) ? b - (s - a) : a - (s - b);
}

/** a · b − p, where p is the finite fp64 product (Dekker). Exact unless |p| < 2^−969. */
export function productError(a: number, b: number, p: number): number {
  if (Math.max(Math.abs(a), Math.abs(b), Math.abs(p)) > SPLIT_LIMIT) {
    if (!Number.isFinite(p)) return NaN;
    const [big, small] = Math.abs(a) > Math.abs(b) ? [a, b] : [b, a];
    return productError(big * SHRINK, small, p * SHRINK) / SHRINK;
  }
  const aSplit = SPLITTER * a, aHigh = aSplit - (aSplit - a), aLow = a - aHigh;
  const bSplit = SPLITTER * b, bHigh = bSplit - (bSplit - b), bLow = b - bHigh;
  return aHigh * bHigh - p + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/** a − q · b, where q is the fp64 quotient a / b, or q = b is the fp64 square root of a. */
export function remainder(a: number, q: number, b: number): number {
  const p = q * b;
  return a - p - productError(q, b, p);
}
