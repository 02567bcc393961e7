// The two orders in which `qr` can add up the squares of a column.
import { log2Abs } from "../../field/mod.ts";
import {
  dot,
  fill,
  type Matrix,
  maxAbs,
  norm2,
  scratchCopy,
  shiftRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { RoundingStream } from "../../random/rounding_stream.ts";
import { scaleToUnit } from "../range.ts";

/** A way to take the 2-norm of a column. */
export interface Lengths {
  /** The norm, with no overflow or underflow on the way. */
  of<T>(x: Matrix<T>): T;
  /** Divides x by a 2^e that makes it safe to square and to normalize, and returns e. */
  scale<T>(x: Matrix<T>): number;
}

/** Long columns are taken in halves. */
export const PAIRWISE: Lengths = { of: norm2, scale: scaleToUnit };

/** Whether the textbook's sum of squares stays in range, so that scaling would only spoil its bits. */
function squaresFit<T>(x: Matrix<T>): boolean {
  const { field } = x, size = 2 * log2Abs(field, maxAbs(x));
  const room = Math.log2(field.largest ?? Infinity) - 1;
  if (size < Math.log2(field.smallestNormal ?? 0)) return false;
  return size + Math.log2(x.rows) < room ||
    2 * log2Abs(field, RoundingStream.aside(() => norm2(x)).result) < room;
}

/** The squares are added one at a time, from the first to the last. */
const RECURSIVE: Lengths = {
  of<T>(x: Matrix<T>): T {
    const { field } = x;
    if (x.rows === 0) return field.zero;
    return withWorkspace(() => {
      const y = scratchCopy(x), e = RECURSIVE.scale(y), length = field.sqrt(dot(y, y));
      return shiftRows(fill(y.row(0), length), [e]).get(0, 0);
    });
  },
  scale: (x) => squaresFit(x) ? 0 : scaleToUnit(x),
};

/** The values of the option `order`. */
export const ORDERS = { pairwise: PAIRWISE, recursive: RECURSIVE } as const;
