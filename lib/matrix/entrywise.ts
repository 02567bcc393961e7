// Users' own expressions of the entries of matrices: compiled where that is possible, and else entry by entry.
import { admitted, type Elementary, elementary, type Field, isMember } from "../field/mod.ts";
import {
  type Callback,
  entry,
  evaluate,
  kernelsFor,
  record,
  repeated,
  setEntry,
  type View,
} from "../kernels/mod.ts";
import { checkMatrix, checkOptions, checkSameField, isMatrixLike, shapeOf } from "./checks.ts";
import { Matrix } from "./matrix.ts";

/** A value inside the callback of {@linkcode entrywise}. Only the callback's field can work with it. */
export interface Opaque {
  /** Marks the type, and is not there to be read. */
  readonly opaque: never;
}

/**
 * The field that the callback of {@linkcode entrywise} is given: `elementary(field)` on opaque values. An
 * operand may also be a value `T` of the field itself, such as the result of `dot`. Only a binary format has
 * the members from `ulp` on.
 */
export type EntrywiseField<T = never> =
  & {
    readonly [Name in keyof Elementary<Opaque>]: Elementary<Opaque>[Name] extends
      (...operands: infer Operands) => infer Result ? (
        ...operands: {
          [K in keyof Operands]: Operands[K] extends Opaque ? Opaque | T : Operands[K];
        }
      ) => Result
      : Elementary<Opaque>[Name];
  }
  & {
    ulp(x: Opaque | T): Opaque;
    nextUp(x: Opaque | T): Opaque;
    nextDown(x: Opaque | T): Opaque;
    toBits(x: Opaque | T): bigint;
    fromBits(bits: bigint | number): Opaque;
  };

/** A pure function of one entry of each matrix, written with the operations of `f` alone. */
export type EntrywiseCallback<T = never> = (
  f: EntrywiseField<T>,
  ...values: Opaque[]
) => Opaque | T;

/** The options of {@linkcode entrywise}. */
export interface EntrywiseOptions<T = number> {
  /** Takes the result, and is returned. It may be an input, or overlap one: all are read as they were. */
  readonly into?: Matrix<T>;
}

/** The members that take so many values of the field. The relation of `select` is not one. */
const OPERANDS = [
  "neg abs sqrt exp expm1 log log1p sin cos tanh ulp nextUp nextDown toBits toNumber",
  "add sub mul div pow min max compare",
  "fma",
  "select",
];

const strictFields = new WeakMap<object, unknown>();

/** `f`, but it refuses the slips of plain JavaScript that its own operations would turn into NaN. */
function strict<T>(f: Elementary<T>): Elementary<T> {
  if (strictFields.has(f)) return strictFields.get(f) as Elementary<T>;
  const members = f as unknown as Record<string, (...operands: unknown[]) => unknown>;
  const result = {
    ...f,
    valueOf(): never {
      throw new TypeError(
        "The callback of entrywise takes the field first, as in (f, x) => f.exp(x)",
      );
    },
  };
  const guard = (name: string, count: number, type: string, wanted: string): void => {
    const checked = (...given: unknown[]): unknown => {
      const operands = name === "select" ? given.filter((_, k) => k !== 1) : given;
      for (let k = 0; k < count; k++) {
        const x = operands[k];
        if (typeof x === type && x !== null && !(x instanceof Matrix)) continue;
        const advice = x instanceof Matrix
          ? "a Matrix: pass it to entrywise as a further input"
          : typeof x === "number"
          ? `the number ${x}: write f.fromNumber(${x})`
          : kindOf(x);
        throw new TypeError(`In the callback, f.${name} needs ${wanted}, but it got ${advice}`);
      }
      return members[name](...given);
    };
    if (name in f) Object.assign(result, { [name]: checked });
  };
  OPERANDS.forEach((names, k) => {
    const wanted = `${k ? `${k + 1} values` : "a value"} of ${f.name}`;
    for (const name of names.split(" ")) guard(name, k + 1, typeof f.one, wanted);
  });
  guard("fromNumber", 1, "number", "a number");
  strictFields.set(f, result);
  return result;
}

/** The loop that defines every result. */
function scalarLoop<T>(
  field: Field<T>,
  callback: Callback<T>,
  inputs: readonly View<T>[],
): Matrix<T> {
  const f = elementary(field), { rows, cols } = inputs[0], X = Matrix.zeros(field, rows, cols);
  const values = inputs.map(() => field.zero);
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) {
      for (let k = 0; k < inputs.length; k++) values[k] = entry(inputs[k], i, j);
      // Most slips show at the first entry, so the others are spared the checks.
      const result = callback(i + j === 0 ? strict(f) : f, ...values);
      if (Number.isNaN(result) && typeof field.one !== "number") {
        throw new TypeError(
          `The callback of entrywise gave the number NaN for entry (${i}, ${j}): values of ${field.name} ` +
            "are no numbers, so write f.mul(x, y) for x * y, and f.fromNumber(NaN) if you mean NaN",
        );
      }
      const value = isMember(field, result) ? result : admitted(field, result);
      if (value === undefined) {
        throw new TypeError(
          `The callback of entrywise must return a value of ${field.name}, as (f, x, y) => f.add(x, y) ` +
            `does, but for entry (${i}, ${j}) it gave ${kindOf(result)}`,
        );
      }
      setEntry(X, i, j, value);
    }
  }
  return X;
}

function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  return value instanceof Promise ? "a promise" : `a value of type ${typeof value}`;
}

/**
 * Records a callback of `count` values once, for a method that applies it many times. The function that
 * it gives sets X ← callback(…inputs) and returns X, with no checks. It repeats an input with one row or
 * column. X must not overlap an input except entry for entry.
 */
export function recorded<T>(
  field: Field<T>,
  callback: EntrywiseCallback<T>,
  count: number,
): (X: Matrix<T>, ...inputs: Matrix<T>[]) => Matrix<T> {
  const kernels = kernelsFor(field),
    f = elementary(field),
    plain = callback as unknown as Callback<T>;
  const recording = kernels.compiled ? record(f, plain, count) : undefined;
  return (X, ...inputs) => {
    if (X.rows === 0 || X.cols === 0) return X;
    const views = inputs.map((A) => repeated(A, X.rows, X.cols));
    if (!recording || !evaluate(kernels, f, recording, X, views)) {
      // X is written last, since the callback may throw at any entry.
      kernels.copy(X, scalarLoop(field, plain, views));
    }
    return X;
  };
}

/** The first and the last place of A in its store. */
function spanOf<T>({ offset, rows, cols, rowStride, colStride }: View<T>): [number, number] {
  const down = (rows - 1) * rowStride, across = (cols - 1) * colStride;
  return [
    offset + Math.min(down, 0) + Math.min(across, 0),
    offset + Math.max(down, 0) + Math.max(across, 0),
  ];
}

/** Whether writing an entry of X could change an entry of A that is still to be read. */
function clashes<T>(X: View<T>, A: View<T>): boolean {
  if (X.store !== A.store) return false;
  const same = X.offset === A.offset && X.rows === A.rows && X.cols === A.cols &&
    X.rowStride === A.rowStride && X.colStride === A.colStride;
  if (same) return false;
  const [first, last] = spanOf(X), [from, to] = spanOf(A);
  return first <= to && from <= last;
}

/** The shape that the inputs are broadcast to. Throws unless they fit together. */
function commonShape<T>(inputs: readonly Matrix<T>[]): { rows: number; cols: number } {
  let rows = 1, cols = 1;
  for (let k = 0; k < inputs.length; k++) {
    const A = inputs[k];
    if (!(A instanceof Matrix) || A.field !== inputs[0].field) {
      if (typeof A === "number") {
        throw new TypeError(
          `Input ${
            k + 1
          } of entrywise must be a Matrix: for a number, write f.fromNumber(${A}) in the callback`,
        );
      }
      checkSameField(inputs[0], A, `Input ${k + 1} of entrywise`, "first");
    }
    if (rows === 1) rows = A.rows;
    if (cols === 1) cols = A.cols;
    if ((A.rows !== rows && A.rows !== 1) || (A.cols !== cols && A.cols !== 1)) {
      throw new TypeError(
        `The inputs of entrywise are ${inputs.slice(0, k + 1).map(shapeOf).join(" and ")}: ` +
          "they must have one shape, except that a single row or column is repeated",
      );
    }
  }
  return { rows, cols };
}

/**
 * The matrix whose entries are `callback(f, x, y, …)` for the entries x, y, … of the given matrices, where
 * `f` is `elementary(field)`. A row, a column or a 1×1 matrix is repeated to fit the others. The result has
 * the bits of a loop over the entries in column order, stochastic rounding included.
 *
 * The callback must be pure, and choose with `f.select` and not with `if`. In a field with compiled kernels
 * it is recorded, and runs as one kernel, which other constants reuse. One that looks at its values, or uses
 * a function that kernels lack, is called for each entry, which is many times slower. After an error, `into`
 * is as it was.
 *
 * @example
 * ```ts
 * import { entrywise, fp16, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const x = Matrix.vector(fp16, [1, 2048]), v = Matrix.vector(fp16, [2, 2]), dt = 0.25;
 * entrywise((f, x, v) => f.add(x, f.mul(f.fromNumber(dt), v)), x, v, { into: x });
 * assertEquals(x.toArray(), [[1.5], [2048]]); // the second step is rounded away
 * ```
 */
export function entrywise<T>(
  callback: EntrywiseCallback<NoInfer<T>>,
  ...matrices: Matrix<T>[] | [...Matrix<T>[], EntrywiseOptions<T>]
): Matrix<T> {
  if (typeof callback !== "function") {
    throw new TypeError("entrywise takes a callback first, as in entrywise((f, x) => f.exp(x), A)");
  }
  const last = matrices[matrices.length - 1];
  const hasOptions = last === undefined ||
    (!(last instanceof Matrix) && last?.constructor === Object && !isMatrixLike(last));
  const options = (hasOptions ? matrices.pop() : undefined) as EntrywiseOptions<T> | undefined;
  if (options) checkOptions(options, ["into"], "entrywise");
  const inputs = matrices as Matrix<T>[], into = options?.into;
  if (inputs.length === 0) checkMatrix(inputs[0], "Input 1 of entrywise");
  const { rows, cols } = commonShape(inputs), { field } = inputs[0];
  if (callback.length > inputs.length + 1) {
    throw new TypeError(
      `The callback of entrywise takes the field and ${callback.length - 1} values, ` +
        `so it needs as many matrices, but it has ${inputs.length}`,
    );
  }
  if (into !== undefined) {
    checkSameField(inputs[0], into, "into", "first input");
    if (into.rows !== rows || into.cols !== cols) {
      throw new TypeError(
        `into must be ${rows}×${cols}, as the result is, but it is ${shapeOf(into)}`,
      );
    }
  }

  const apply = recorded(field, callback, inputs.length);
  if (into && !inputs.some((A) => clashes(into, A))) return apply(into, ...inputs);
  const X = apply(Matrix.zeros(field, rows, cols), ...inputs);
  if (into) kernelsFor(field).copy(into, X);
  return into ?? X;
}
