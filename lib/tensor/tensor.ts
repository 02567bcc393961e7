// The public class of dense tensors, and its conversion from and to nested arrays.
import type { Field } from "../field/mod.ts";
import {
  add,
  cellText,
  checkMatrix,
  checkSameField,
  entry,
  Inspectable,
  Matrix,
  norm,
  scaled,
  setEntry,
  shapeOf,
  subtract,
} from "../matrix/mod.ts";
import {
  advance,
  checkIndex,
  checkModes,
  checkShape,
  checkShapesAgree,
  concatenate,
  contract,
  countOf,
  type Dense,
  matricize,
  memberAt,
  modeProduct,
  otherModes,
  permute,
  placeOf,
  shapeText,
  sizesOf,
  stridesOf,
  tensorize,
  zeros,
} from "./dense.ts";

/** Numbers in arrays that are nested as deep as a tensor has modes. */
export type NestedNumbers = number | ArrayLike<NestedNumbers>;

const isList = (value: unknown): value is ArrayLike<NestedNumbers> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && "length" in value);

/** The shape that `values` has. Throws unless it is numbers in lists of even lengths. */
function nestedShape(values: NestedNumbers): number[] {
  const shape: number[] = [], seen = new Set<unknown>();
  for (let list = values; isList(list) && !seen.has(list); list = list[0]) {
    shape.push(list.length);
    seen.add(list);
  }
  function check(value: NestedNumbers, path: string, depth: number): void {
    const size = shape.at(depth);
    if (size === undefined ? typeof value !== "number" : !isList(value) || value.length !== size) {
      const wanted = size === undefined ? "a number" : `an array of length ${size}`;
      throw new TypeError(
        `Tensor.from takes numbers in evenly nested arrays, but values${path} is not ${wanted}`,
      );
    }
    if (!isList(value)) return;
    for (let i = 0; i < value.length; i++) check(value[i], `${path}[${i}]`, depth + 1);
  }
  check(values, "", 0);
  return shape;
}

/** `values[i][j]…` */
function numberAt(values: NestedNumbers, index: readonly number[]): number {
  for (const i of index) values = (values as ArrayLike<NestedNumbers>)[i];
  return values as number;
}

/** The nearest JavaScript numbers to the entries of X. */
function toNested<T>({ shape, entries }: Dense<T>): NestedNumbers {
  const strides = stridesOf(shape);
  const from = (place: number, k: number): NestedNumbers =>
    k === shape.length
      ? entries.field.toNumber(entry(entries, place, 0))
      : Array.from({ length: shape[k] }, (_, i) => from(place + i * strides[k], k + 1));
  return from(0, 0);
}

/** The entries that a console shows. */
const SHOWN = 8;

/**
 * A dense tensor over a field. Modes and indices start at 0. Wherever several modes act as one, the
 * first index runs fastest, as it does down a column of a matrix.
 *
 * @example
 * ```ts
 * import { fp64, Tensor } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const X = Tensor.generate(fp64, [2, 3, 4], (i, j, k) => i + j + k);
 * assertEquals([X.shape, X.get(1, 2, 3)], [[2, 3, 4], 6]);
 * ```
 */
export class Tensor<T> extends Inspectable {
  /** The number type of the entries. */
  readonly field: Field<T>;
  /** The size of each mode. */
  readonly shape: readonly number[];
  /** @internal */
  readonly entries: Matrix<T>;

  /** @internal */
  constructor(X: Dense<T>) {
    super();
    if (!(X?.entries instanceof Matrix)) {
      throw new TypeError("Make a tensor with Tensor.from(field, values), not with new Tensor");
    }
    this.field = X.entries.field;
    this.shape = Object.freeze([...X.shape]);
    this.entries = X.entries;
  }

  /**
   * A tensor of zeros.
   *
   * @example
   * ```ts
   * import { fp32, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.zeros(fp32, [1, 1, 2]).toArray(), [[[0, 0]]]);
   * ```
   */
  static zeros<T>(field: Field<T>, shape: readonly number[]): Tensor<T> {
    return new Tensor(zeros(field, checkShape(shape)));
  }

  /**
   * The tensor whose entry (i, j, …) is `value(i, j, …)`. A JavaScript number is rounded into the
   * field.
   *
   * @example
   * ```ts
   * import { fp16, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.generate(fp16, [2, 2, 2], (i) => 2048 + i).get(1, 0, 0), 2048);
   * ```
   */
  static generate<T>(
    field: Field<T>,
    shape: readonly number[],
    value: (...index: number[]) => NoInfer<T> | number,
  ): Tensor<T> {
    const X = Tensor.zeros(field, shape), index = shape.map(() => 0);
    for (let place = 0; place < X.entries.rows; place++, advance(index, shape)) {
      setEntry(X.entries, place, 0, memberAt(field, value(...index), index));
    }
    return X;
  }

  /**
   * The tensor whose entry (i, j, …) is `values[i][j]…`, rounded into the field.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp64, [[[1, 2]], [[3, 4]]]).shape, [2, 1, 2]);
   * ```
   */
  static from<T>(field: Field<T>, values: NestedNumbers): Tensor<T> {
    const value = (...index: number[]): T => field.fromNumber(numberAt(values, index));
    return Tensor.generate(field, nestedShape(values), value);
  }

  /**
   * The tensor X of the given shape for which `X.matricize(modes)` is A. Without `modes` it takes
   * the entries of A column by column.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.tensorize(Matrix.from(fp64, [[1, 2], [3, 4]]), [2, 1, 2], [2]);
   * assertEquals(X.toArray(), [[[1, 3]], [[2, 4]]]);
   * ```
   */
  static tensorize<T>(
    A: Matrix<T>,
    shape: readonly number[],
    modes?: readonly number[],
  ): Tensor<T> {
    checkMatrix(A, "A");
    const count = countOf(checkShape(shape));
    if (modes !== undefined) checkModes(modes, shape.length, "modes");
    const rows = modes ? countOf(sizesOf(shape, modes)) : A.rows;
    if (A.rows !== rows || A.rows * A.cols !== count) {
      throw new TypeError(
        `A ${shapeText(shape)} tensor needs a matrix of ${count} entries` +
          `${modes ? ` in ${rows} rows` : ""}, but A is ${shapeOf(A)}`,
      );
    }
    return new Tensor(tensorize(A.clone(), shape, modes));
  }

  /**
   * Entry (i, j, …).
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp64, [[[1, 2]], [[3, 4]]]).get(1, 0, 0), 3);
   * ```
   */
  get(...index: number[]): T {
    checkIndex(index, this.shape);
    return entry(this.entries, placeOf(this.shape, index), 0);
  }

  /**
   * Changes an entry: the indices come first, and then the value.
   *
   * @example
   * ```ts
   * import { fp16, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.zeros(fp16, [1, 1, 2]);
   * X.set(0, 0, 1, 2049);
   * assertEquals(X.toArray(), [[[0, 2048]]]);
   * ```
   */
  set(...indexAndValue: [...index: number[], value: T | number]): void {
    const index = indexAndValue.slice(0, -1) as number[];
    checkIndex(index, this.shape);
    const value = memberAt(this.field, indexAndValue[index.length], index);
    setEntry(this.entries, placeOf(this.shape, index), 0, value);
  }

  /**
   * A copy in another field, each entry rounded once.
   *
   * @example
   * ```ts
   * import { fp16, fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp64, [[[2049]]]).to(fp16).get(0, 0, 0), 2048);
   * ```
   */
  to<U>(field: Field<U>): Tensor<U> {
    return this.#holding(this.entries.to(field));
  }

  /**
   * A copy that shares nothing with this tensor.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.zeros(fp64, [1]);
   * X.clone().set(0, 5);
   * assertEquals(X.get(0), 0);
   * ```
   */
  clone(): Tensor<T> {
    return this.to(this.field);
  }

  /**
   * Nested arrays of the nearest JavaScript numbers, as `Tensor.from` takes them.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.generate(fp64, [2, 1, 1], (i) => i).toArray(), [[[0]], [[1]]]);
   * ```
   */
  toArray(): NestedNumbers {
    return toNested(this);
  }

  /**
   * A view of the same entries, in the same order, with another shape.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp64, [1, 2, 3, 4]).reshape([2, 2]).toArray(), [[1, 3], [2, 4]]);
   * ```
   */
  reshape(shape: readonly number[]): Tensor<T> {
    const { entries } = this, count = countOf(checkShape(shape));
    if (count === entries.rows) return new Tensor({ shape, entries });
    throw new TypeError(
      `Cannot reshape ${shapeText(this.shape)} to ${shapeText(shape)}: ` +
        `they have ${entries.rows} and ${count} entries`,
    );
  }

  /**
   * A copy whose mode k is mode `modes[k]` of this tensor.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.zeros(fp64, [2, 3, 4]).permute([2, 0, 1]).shape, [4, 2, 3]);
   * ```
   */
  permute(modes: readonly number[]): Tensor<T> {
    const order = this.shape.length;
    checkModes(modes, order, "modes");
    if (modes.length === order) return new Tensor(permute(this, modes));
    throw new RangeError(`modes must name all ${order} modes, but it is [${modes.join(", ")}]`);
  }

  /**
   * A copy as a matrix whose rows run over `modes`, and whose columns run over the other modes.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const A = Tensor.zeros(fp64, [2, 3, 4]).matricize([1]);
   * assertEquals([A.rows, A.cols], [3, 8]);
   * ```
   */
  matricize(modes: readonly number[]): Matrix<T> {
    checkModes(modes, this.shape.length, "modes");
    const A = matricize(this, modes);
    return A.store === this.entries.store ? A.clone() : A;
  }

  /**
   * Sums products over mode `modes[k]` of this tensor paired with mode `modesOfY[k]` of Y. The other
   * modes of this tensor come first, and then those of Y. With no pairs it is the outer product.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.from(fp64, [[[1, 2]], [[3, 4]]]), y = Tensor.from(fp64, [1, 10]);
   * assertEquals(X.contract(y, [2], [0]).toArray(), [[21], [43]]);
   * ```
   */
  contract(Y: Tensor<T>, modes: readonly number[], modesOfY: readonly number[] = modes): Tensor<T> {
    this.#checkOperand(Y);
    checkModes(modes, this.shape.length, "modes");
    checkModes(modesOfY, Y.shape.length, "modesOfY");
    const own = sizesOf(this.shape, modes), other = sizesOf(Y.shape, modesOfY);
    if (own.join() === other.join()) {
      return new Tensor(contract(this, Y, modes, modesOfY));
    }
    throw new TypeError(
      `Paired modes must have equal sizes, but they have [${own.join(", ")}] and ` +
        `[${other.join(", ")}]`,
    );
  }

  /**
   * Multiplies every fibre along `mode` by A, so that the mode gets the size `A.rows`.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.from(fp64, [[[1, 2]], [[3, 4]]]);
   * assertEquals(X.modeProduct(Matrix.from(fp64, [[1, 10]]), 0).toArray(), [[[31, 42]]]);
   * ```
   */
  modeProduct(A: Matrix<T>, mode: number): Tensor<T> {
    checkSameField(this.entries, A, "A");
    checkModes([mode], this.shape.length, "mode");
    if (A.cols === this.shape[mode]) return new Tensor(modeProduct(this, A, mode));
    throw new TypeError(
      `A must have ${this.shape[mode]} columns to match mode ${mode}, but it is ${shapeOf(A)}`,
    );
  }

  /**
   * This tensor and then Y along each of `modes`, with zeros elsewhere. The sizes of the other modes
   * must agree. By default all modes grow, which puts the two on the diagonal.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.from(fp64, [[1]]), Y = Tensor.from(fp64, [[2]]);
   * assertEquals(X.concatenate(Y).toArray(), [[1, 0], [0, 2]]);
   * assertEquals(X.concatenate(Y, [1]).toArray(), [[1, 2]]);
   * ```
   */
  concatenate(
    Y: Tensor<T>,
    modes: readonly number[] = otherModes(this.shape.length),
  ): Tensor<T> {
    this.#checkOperand(Y);
    checkModes(modes, this.shape.length, "modes");
    if (modes.length === 0) throw new RangeError("modes must name a mode to concatenate along");
    checkShapesAgree(this.shape, Y.shape, modes);
    return new Tensor(concatenate(this, Y, modes));
  }

  /**
   * The sum of this tensor and Y.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const X = Tensor.from(fp64, [[[1, 2]]]);
   * assertEquals(X.add(X).toArray(), [[[2, 4]]]);
   * ```
   */
  add(Y: Tensor<T>): Tensor<T> {
    return this.#holding(add(this.entries, this.#entriesOf(Y)));
  }

  /**
   * This tensor minus Y.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp64, [3]).subtract(Tensor.from(fp64, [1])).get(0), 2);
   * ```
   */
  subtract(Y: Tensor<T>): Tensor<T> {
    return this.#holding(subtract(this.entries, this.#entriesOf(Y)));
  }

  /**
   * α times this tensor. A JavaScript number is first rounded into the field.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp64, [[[1, 2]]]).scaled(3).toArray(), [[[3, 6]]]);
   * ```
   */
  scaled(alpha: T | number): Tensor<T> {
    return this.#holding(scaled(this.entries, alpha));
  }

  /**
   * The Frobenius norm. Nothing overflows or underflows unless the result does.
   *
   * @example
   * ```ts
   * import { fp16, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(Tensor.from(fp16, [[[300]], [[400]]]).norm(), 500);
   * ```
   */
  norm(): T {
    return norm(this.entries);
  }

  /**
   * The shape, the field and the first entries. `console.log` shows the same.
   *
   * @example
   * ```ts
   * import { fp64, Tensor } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(String(Tensor.from(fp64, [[[1, 2]]])), "Tensor 1×1×2 fp64\n  1  2");
   * ```
   */
  override toString(): string {
    const { field, shape, entries } = this, length = Math.min(SHOWN, entries.rows);
    const cells = Array.from({ length }, (_, i) => `  ${cellText(field, entry(entries, i, 0))}`);
    return `Tensor ${shapeText(shape)} ${field.name}\n${cells.join("")}` +
      (length < entries.rows ? "  …" : "");
  }

  #holding<U>(entries: Matrix<U>): Tensor<U> {
    return new Tensor({ shape: this.shape, entries });
  }

  #checkOperand(Y: Tensor<T>): void {
    checkTensor(Y, "Y");
    checkSameField(this.entries, Y.entries, "Y", "tensor");
  }

  #entriesOf(Y: Tensor<T>): Matrix<T> {
    this.#checkOperand(Y);
    checkShapesAgree(this.shape, Y.shape);
    return Y.entries;
  }
}

/** Throws unless X is a dense tensor. */
export function checkTensor<T>(X: Tensor<T>, name: string): void {
  if (X instanceof Tensor) return;
  const value: unknown = X;
  const hint = value instanceof Matrix
    ? "convert a matrix with Tensor.tensorize(A, shape)"
    : value instanceof Object && "toTensor" in value
    ? "expand a network with .toTensor(), or shrink it with .round(options)"
    : "make one with Tensor.from(field, values) or Tensor.generate(field, shape, value)";
  throw new TypeError(`${name} must be a Tensor: ${hint}`);
}
