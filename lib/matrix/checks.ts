// The checks that public functions make of their arguments. `name` is the argument's name.
import { type Field, isFiniteIn, mustBe } from "../field/mod.ts";
import { Matrix, member } from "./matrix.ts";
import { argmax } from "./operations.ts";

/** What a check of shapes and fields needs of a matrix or an operator. */
export type Shaped<T> = Pick<Matrix<T>, "field" | "rows" | "cols">;

/** "rows×cols" */
export function shapeOf<T>(A: Shaped<T>): string {
  return `${A.rows}×${A.cols}`;
}

/** Throws unless A is a matrix. */
export function checkMatrix<T>(A: Matrix<T>, name: string): void {
  if (A instanceof Matrix) return;
  const value: unknown = A;
  if (value instanceof Object && "toMatrix" in value) {
    throw new TypeError(`${name} must be a dense Matrix here: convert it with .toMatrix()`);
  }
  const hint = value instanceof Promise
    ? "await it first"
    : "make one with Matrix.from(field, rows) or Matrix.vector(field, values)";
  throw new TypeError(`${name} must be a Matrix: ${hint}`);
}

/** Throws unless A is a square matrix. */
export function checkSquare<T>(A: Matrix<T>, name: string): void {
  checkMatrix(A, name);
  if (A.rows !== A.cols) throw new TypeError(mustBe(name, "square", shapeOf(A)));
}

/** Throws unless B is a matrix in the field of A, which the message calls `what`. */
export function checkSameField<T>(A: Shaped<T>, B: Matrix<T>, name: string, what = "matrix"): void {
  checkMatrix(B, name);
  if (A.field === B.field) return;
  const twins = A.field.name === B.field.name
    ? ". Fields made by separate calls can share a name, as stochastic ones do: make one and reuse it"
    : "";
  throw new TypeError(
    `${name} is in ${B.field.name}, but the ${what} is in ${A.field.name}: ` +
      `convert one with .to(field)${twins}`,
  );
}

/** Throws unless X is a dense matrix that A can multiply. */
export function checkFactor<T>(A: Shaped<T>, X: Matrix<T>): void {
  checkSameField(A, X, "The second factor");
  if (X.rows === A.cols) return;
  throw new TypeError(
    `Cannot multiply ${shapeOf(A)} by ${shapeOf(X)}: the second factor needs ${A.cols} rows`,
  );
}

/** Throws unless B holds finite right-hand sides for A. */
export function checkRightSide<T>(A: Shaped<T>, B: Matrix<T>, name: string): void {
  checkSameField(A, B, name);
  if (B.rows !== A.rows) {
    const hint = B.cols === A.rows ? `: pass ${name}.transpose()` : "";
    throw new TypeError(
      `${name} must have ${A.rows} rows to match the ${shapeOf(A)} matrix, ` +
        `but it is ${shapeOf(B)}${hint}`,
    );
  }
  checkFinite(B, name);
}

/** An entry and its place. */
export interface Located<T> {
  readonly i: number;
  readonly j: number;
  readonly value: T;
}

/** What a search needs of a sparse matrix: its values as a column, and where each one belongs. */
interface SparseEntries<T> extends Shaped<T> {
  readonly values: Matrix<T>;
  located(p: number): Located<T>;
}

/** The first NaN of A, or else its first entry of largest size. For an empty A, a zero. */
export function largestEntry<T>(A: Matrix<T> | SparseEntries<T>): Located<T> {
  if (!(A instanceof Matrix)) {
    return A.values.rows > 0 ? A.located(argmax(A.values)) : largestEntry(A.values);
  }
  if (A.rows === 0 || A.cols === 0) return { i: 0, j: 0, value: A.field.zero };
  const place = argmax(A), i = place % A.rows, j = (place - i) / A.rows;
  return { i, j, value: A.get(i, j) };
}

/** Whether every entry of A is finite. */
export function allFinite<T>(A: Matrix<T> | SparseEntries<T>): boolean {
  return isFiniteIn(A.field, largestEntry(A).value);
}

/** An input that is not finite where its field may be to blame. A sweep takes it for a breakdown. */
export class OutOfRangeError extends RangeError {}

/** Throws, naming the entry, unless all of A is finite. Returns the entry of largest size. */
export function checkFinite<T>(A: Matrix<T> | SparseEntries<T>, name: string): T {
  const { field } = A, { i, j, value } = largestEntry(A);
  if (isFiniteIn(field, value)) return value;
  const hint = (field.largest ?? Infinity) < Number.MAX_VALUE
    ? `. If it overflowed on its way into ${field.name}, which ends at ${field.largest}, scale it first`
    : "";
  const mayHaveOverflowed = hint !== "" || !Number.isNaN(field.toNumber(value));
  throw new (mayHaveOverflowed ? OutOfRangeError : RangeError)(
    `${name} must be finite, but its entry (${i}, ${j}) is ${field.toNumber(value)}${hint}`,
  );
}

/** Throws unless `value` is one of `choices`. */
export function checkChoice(value: string, choices: readonly string[], name: string): void {
  if (choices.includes(value)) return;
  const list = choices.map((choice) => `"${choice}"`).join(", ");
  throw new RangeError(mustBe(name, `one of ${list}`, JSON.stringify(value)));
}

/** Throws unless the option `name` is true or false. */
export function checkFlag(value: boolean, name: string): void {
  if (typeof value === "boolean") return;
  throw new TypeError(mustBe(name, "true or false", JSON.stringify(value)));
}

/** Throws unless `value` is an integer from `least` up. */
export function checkCount(value: number, name: string, least = 0): void {
  if (Number.isInteger(value) && value >= least) return;
  throw new RangeError(mustBe(name, `an integer from ${least} up`, value));
}

/** The ranges of options that are numbers, in the words of the messages. NaN lies in none. */
const RANGES = {
  "a number from 0 to below 1": (x: number) => x >= 0 && x < 1,
  "above 0 and below 1": (x: number) => x > 0 && x < 1,
  "above 0 and at most 1": (x: number) => x > 0 && x <= 1,
  "0 or more": (x: number) => x >= 0,
  "a finite number from 0 up": (x: number) => x >= 0 && x < Infinity,
  "a finite number above 0": (x: number) => x > 0 && x < Infinity,
  "a finite number from 1 up": (x: number) => x >= 1 && x < Infinity,
};

/** Throws unless `value` is a number in the range. */
export function checkRange(value: unknown, name: string, range: keyof typeof RANGES): void {
  if (typeof value === "number" && RANGES[range](value)) return;
  const shown = typeof value === "string" ? `"${value}"` : value;
  throw new RangeError(mustBe(name, range, shown));
}

/** Throws unless a tolerance is left out or lies in the range, by default that of a relative one. */
export function checkTolerance(
  value: unknown,
  name = "tolerance",
  range: keyof typeof RANGES = "a number from 0 to below 1",
): void {
  if (value !== undefined) checkRange(value, name, range);
}

/** Throws unless a callback is left out or is a function. */
export function checkCallback(value: unknown, name: string): void {
  if (value === undefined || typeof value === "function") return;
  throw new TypeError(`${name} must be a function`);
}

/** Whether `value` is a matrix of any kind, an operator, or a nonempty array that may stand for one. */
export function isMatrixLike(value: unknown): boolean {
  if (Array.isArray(value)) return value.length > 0;
  if (!(value instanceof Object)) return false;
  return ArrayBuffer.isView(value) ||
    ("rows" in value && "cols" in value && ("get" in value || "apply" in value));
}

/** Throws if `options` has a key that is not `known`: a misspelt option must not pass unseen. */
export function checkOptions(options: object, known: readonly string[], name: string): void {
  if (typeof options !== "object" || options === null) {
    throw new TypeError(`The options of ${name} must be an object with any of ${known.join(", ")}`);
  }
  if (isMatrixLike(options)) {
    throw new TypeError(
      `${name} was given a matrix where its options belong: they are an object with any of ` +
        known.join(", "),
    );
  }
  for (const key in options) {
    if (!known.includes(key)) {
      throw new TypeError(`${name} has no option "${key}": it takes ${known.join(", ")}`);
    }
  }
}

/** An option that is a number or a value of the field, rounded into it. It must be finite there. */
export function checkedScalar<T>(
  field: Field<T>,
  given: unknown,
  name: string,
  range: "from 0 up" | "above 0",
): T {
  const isValue = typeof given === "number" ||
    (typeof given === typeof field.one &&
      Object.keys(field.one!).every((key) => key in Object(given)));
  const value = isValue ? member(field, given as T, 0, 0) : field.zero;
  const sign = field.compare(value, field.zero);
  // A positive number must not underflow unnoticed.
  const isZero = range === "from 0 up" && sign === 0 && (typeof given !== "number" || given === 0);
  if (isValue && isFiniteIn(field, value) && (sign > 0 || isZero)) return value;
  const other = typeof given === "string" ? `the text "${given}"` : `of the type ${typeof given}`;
  throw new RangeError(
    `${name} must be a number that is ${
      range === "above 0" ? "" : "0, or "
    }positive and finite in ` +
      `${field.name}, but it is ${
        typeof given === "number" ? given : isValue ? field.format(value) : other
      }`,
  );
}
