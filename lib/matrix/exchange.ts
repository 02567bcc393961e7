// Matrices for other threads and for mathjs. These are functions, so that a bundle can drop them,
// and mathjs is the caller's own, so that it is never loaded from here.
import {
  checkField,
  exactValue,
  type Field,
  fraction,
  fromExactIn,
  isFiniteIn,
  isZero,
  writeFaithfully,
  writeNumber,
} from "../field/mod.ts";
import { elementOf } from "../kernels/mod.ts";
import { checkMatrix } from "./checks.ts";
import { formOf, type MatrixJson } from "./json.ts";
import { type Matrix, tabulate } from "./matrix.ts";
import { ownArray } from "./typed_arrays.ts";

/**
 * A copy of A for `postMessage`, and the buffers to transfer with it. `Matrix.fromJSON` reads
 * `data` on the other side. A stays as it is.
 *
 * @example
 * ```ts
 * import { fp16, Matrix, transferable } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const { data, transfer } = transferable(Matrix.vector(fp16, [1, 2]));
 * const received = structuredClone(data, { transfer }); // as worker.postMessage(data, transfer)
 * assertEquals(Matrix.fromJSON(received).toArray(), [[1], [2]]);
 * ```
 */
export function transferable<T>(A: Matrix<T>): { data: MatrixJson; transfer: ArrayBuffer[] } {
  checkMatrix(A, "A");
  if (!elementOf(A.field)) return { data: A.toJSON(), transfer: [] };
  const words = ownArray(A.clone());
  return { data: formOf(A, words), transfer: [words.buffer] };
}

/** The members by which the scalars of mathjs are known, in any copy of it. */
interface Scalar {
  readonly constructor: { isDecimal?(x: unknown): boolean };
  readonly isFraction?: boolean;
  readonly type?: string;
  /** The sign, the numerator and the denominator of a fraction. */
  readonly s: bigint | number;
  readonly n: bigint | number;
  readonly d: bigint | number;
}

/** A real scalar of mathjs, rounded once into the field. */
function scalarIn<T>(field: Field<T>, value: unknown, i: number, j: number): T {
  if (typeof value === "number") return field.fromNumber(value);
  const quotient = (numerator: bigint, denominator: bigint): T =>
    fromExactIn(field, { numerator, denominator, exponent: 0 });
  if (typeof value === "bigint") return quotient(value, 1n);
  const x = value as Scalar | undefined;
  if (x?.constructor?.isDecimal?.(x)) return field.parse(String(x.valueOf()));
  if (x?.isFraction) return quotient(BigInt(x.s) * BigInt(x.n), BigInt(x.d));
  throw new TypeError(
    `Entry (${i}, ${j}) must be a number, bigint, BigNumber or Fraction, ` +
      `but it is of type ${x?.type ?? typeof value}`,
  );
}

/**
 * A dense copy of a mathjs matrix, with each number, bigint, BigNumber or Fraction rounded once
 * into the field. A matrix with one dimension gives a column.
 *
 * @example
 * ```ts
 * import { fp16, fromMathjs } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 * import * as math from "npm:mathjs@15.3.0";
 *
 * assertEquals(fromMathjs(fp16, math.matrix([[1, 2049]])).toArray(), [[1, 2048]]);
 * ```
 */
export function fromMathjs<T>(
  field: Field<T>,
  M: { size(): number[]; toArray(): unknown[] },
): Matrix<T> {
  checkField(field);
  if (typeof M?.size !== "function" || typeof M.toArray !== "function") {
    throw new TypeError("fromMathjs takes a matrix of mathjs: make one with math.matrix(rows)");
  }
  const size = M.size(), [rows, cols = 1] = size;
  if (size.length > 2) {
    throw new TypeError(`A matrix has one or two dimensions, but this one is ${size.join("×")}`);
  }
  const lines = M.toArray();
  const at = (i: number, j: number): unknown =>
    size.length === 1 ? lines[i] : (lines[i] as unknown[])[j];
  return tabulate(field, rows, cols, (i, j) => scalarIn(field, at(i, j), i, j));
}

/** Decimal text that the field reads back as x, whatever its own `format` is like. */
function decimalOf<T>(field: Field<T>, x: T): string {
  if (isZero(field, x) || !isFiniteIn(field, x)) return writeNumber(field.toNumber(x));
  const digits = Math.ceil(-Math.log10(field.unitRoundoff));
  const readsBack = (text: string): boolean => field.compare(field.parse(text), x) === 0;
  return writeFaithfully(exactValue(field, x), digits, readsBack);
}

/**
 * A copy of A as a dense matrix of `math`, which is your instance of mathjs. It holds numbers if
 * the field's values are numbers, Fractions if the field is exact, and else BigNumbers with all the
 * digits that `fromMathjs` needs to give A back.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, toMathjs } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 * import * as math from "npm:mathjs@15.3.0";
 *
 * assertEquals(math.det(toMathjs(Matrix.from(fp64, [[1, 2], [3, 4]]), math)), -2);
 * ```
 */
export function toMathjs<T, M>(
  A: Matrix<T>,
  math: {
    matrix(): { resize(size: number[]): M };
    bignumber(text: string): unknown;
    fraction(text: string): unknown;
  },
): M {
  checkMatrix(A, "A");
  if (typeof math?.matrix !== "function") {
    throw new TypeError("toMathjs needs your instance of mathjs, as in toMathjs(A, math)");
  }
  const { field, rows, cols } = A;
  function scalar(x: T): unknown {
    if (typeof field.one === "number") return field.toNumber(x);
    return field.unitRoundoff === 0
      ? math.fraction(fraction(exactValue(field, x)).join("/"))
      : math.bignumber(decimalOf(field, x));
  }
  // A list of no rows would not tell the number of columns.
  if (rows === 0) return math.matrix().resize([0, cols]);
  const lines = Array.from({ length: rows }, (_, i) => Array.from(A.row(i), scalar));
  return (math.matrix as (rows: unknown) => unknown)(lines) as M;
}
