// A matrix A(t) that depends on a parameter, with all that the user's functions return checked.
import { checkNoOverflow } from "../../factor/mod.ts";
import {
  add,
  addProduct,
  asOperator,
  checkFinite,
  copyInto,
  fill,
  isStored,
  map,
  Matrix,
  type Operator,
  reshaped,
  scale,
  scratchCopy,
  scratchZeros,
  type Shaped,
  shapeOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { FactoredMatrix } from "../factored.ts";

/** The matrix A(t) = Σ φᵢ(t) · Aᵢ. */
export interface AffineMatrix<T> {
  /** The Aᵢ, of one shape and field: dense, sparse or operators. */
  readonly terms: readonly (Matrix<T> | Operator<T>)[];
  /** The φᵢ(t), one for each term. A JavaScript number is rounded into the field. */
  readonly coefficients: (t: number) => ArrayLike<NoInfer<T> | number>;
}

/** A matrix that depends on a number t, and keeps its shape and field. */
export type ParametricMatrix<T> = ((t: number) => Matrix<T> | Operator<T>) | AffineMatrix<T>;

/** A dense matrix, a sparse one or an operator. */
export type Value<T> = Matrix<T> | Operator<T>;

/** A(t) at any t. */
export interface Family<T> {
  at(t: number): Value<T>;
  readonly affine?: Affine<T>;
}

/** The terms, and their coefficients as a column. */
export interface Affine<T> {
  readonly terms: readonly Value<T>[];
  readonly coefficients: (t: number) => Matrix<T>;
}

/** Throws unless t is a finite number. */
export function checkParameter(t: number, name = "t"): void {
  if (!Number.isFinite(t)) throw new RangeError(`${name} must be a finite number, but it is ${t}`);
}

/** The field and sizes of B, which do not keep B alive. */
export function outlineOf<T>({ field, rows, cols }: Shaped<T>): Shaped<T> {
  return { field, rows, cols };
}

/** Throws unless B is a finite matrix or an operator, with the shape and field of `like` if given. */
function checkValue<T>(B: Value<T>, name: string, like: Shaped<T> = B): Value<T> {
  if (isStored(B)) checkFinite(B, name);
  else asOperator(B, name);
  if (B.field === like.field && B.rows === like.rows && B.cols === like.cols) return B;
  throw new TypeError(
    `${name} must be ${shapeOf(like)} in ${like.field.name}, but it is ${shapeOf(B)} in ` +
      `${B.field.name}: check its shape, or convert it with .to(field)`,
  );
}

/** The `count` columns of B from `left` on. They may be a view of B. */
export function columnsOf<T>(B: Value<T>, left: number, count: number): Matrix<T> {
  if (B instanceof Matrix) return B.block(0, left, B.rows, count);
  const units = Matrix.zeros(B.field, B.cols, count);
  fill(units.block(left, 0).diagonal(), B.field.one);
  return asOperator(B, "A").apply(units);
}

/** Σ φᵢ · part(i), as a new matrix. */
export function combination<T>(phi: Matrix<T>, part: (i: number) => Matrix<T>): Matrix<T> {
  const sum = scale(part(0).clone(), phi.get(0, 0));
  for (let i = 1; i < phi.rows; i++) {
    const X = part(i);
    withWorkspace(() => map(sum, "add", scale(scratchCopy(X), phi.get(i, 0))));
  }
  return checkNoOverflow(sum, "the sum of the terms");
}

function sumOf<T>(terms: readonly Value<T>[], phi: Matrix<T>): Value<T> {
  if (terms.every((B) => B instanceof Matrix)) return combination(phi, (i) => terms[i]);
  const parts = terms.map((B, i) => asOperator(B, `terms[${i}]`));
  return {
    ...outlineOf(terms[0]),
    apply: (X) => combination(phi, (i) => parts[i].apply(X)),
    applyTransposed: parts.every((B) => B.applyTransposed)
      ? (X) => combination(phi, (i) => parts[i].applyTransposed!(X))
      : undefined,
  };
}

/** Apart from the terms, so that they can be freed once they are sketched. */
function coefficientsOf<T>(
  given: AffineMatrix<T>["coefficients"],
  { field }: Shaped<T>,
  count: number,
): Affine<T>["coefficients"] {
  return (t) => {
    const list = given(t), name = `coefficients(${t})`;
    if (list?.length !== count) {
      throw new TypeError(`${name} must give an array of ${count} values, one for each term`);
    }
    const phi = Matrix.generate(field, count, 1, (i) => list[i]);
    checkFinite(phi, name);
    return phi;
  };
}

/** The family that an argument stands for. */
export function familyOf<T>(A: ParametricMatrix<T>): Family<T> {
  if (typeof A === "function") {
    let first: Shaped<T> | undefined;
    return {
      at(t) {
        const B = checkValue(A(t), `A(${t})`, first);
        first ??= outlineOf(B);
        return B;
      },
    };
  }
  if (!Array.isArray(A?.terms) || A.terms.length === 0 || typeof A.coefficients !== "function") {
    throw new TypeError(
      "A must be a function of t, or { terms, coefficients } with an array of one or more " +
        "matrices and a function of t. For a single matrix, use lowRank",
    );
  }
  const terms = A.terms.map((B: Value<T>, i) => checkValue(B, `terms[${i}]`, A.terms[0]));
  const coefficients = coefficientsOf(A.coefficients, terms[0], terms.length);
  return { at: (t) => sumOf(terms, coefficients(t)), affine: { terms, coefficients } };
}

// Where a method sees A only through samples that are linear in A, the samples of Σ φᵢ · Aᵢ follow
// from those of the Aᵢ, and the samples of A + B from those of A and of B.

/** The big products of a method, and its finish. */
export interface LinearMethod<T> {
  sample(B: Value<T>): Matrix<T>[];
  /** Its result must share nothing with the samples. */
  finish(samples: Matrix<T>[]): FactoredMatrix<T>;
}

/** What each method comes to. */
export interface Approximator<T> {
  at(t: number): FactoredMatrix<T>;
  /** Adds B to a term, or at a value of t. */
  update?(B: Value<T>, place: number): void;
}

/** Throws unless a sample is finite. */
export const checkSample = <T>(X: Matrix<T>): Matrix<T> => checkNoOverflow(X, "a sketch of A");

/** Entries that are combined at a time: few enough to stay in the cache on their way to the kernel. */
const RUN_ENTRIES = 1 << 15;

/** Matrices of one shape as the columns of another, so that a combination of them is one product. */
export class Stack<T> {
  readonly #columns: Matrix<T>;
  readonly #rows: number;
  readonly #cols: number;

  constructor(count: number, part: (i: number) => Matrix<T>) {
    const first = part(0);
    [this.#rows, this.#cols] = [first.rows, first.cols];
    this.#columns = Matrix.zeros(first.field, first.rows * first.cols, count);
    for (let i = 0; i < count; i++) copyInto(this.part(i), i === 0 ? first : part(i));
  }

  /** A view of matrix i. */
  part(i: number): Matrix<T> {
    return this.#folded(this.#columns.column(i));
  }

  /** Σ φᵢ · part(i), as a temporary matrix. */
  combined(phi: Matrix<T>): Matrix<T> {
    const all = this.#columns, sum = scratchZeros(all.field, all.rows, 1);
    const run = Math.ceil(RUN_ENTRIES / all.cols);
    for (let top = 0; top < all.rows; top += run) {
      const m = Math.min(run, all.rows - top);
      addProduct(sum.block(top, 0, m), all.block(top, 0, m), phi);
    }
    return checkSample(this.#folded(sum));
  }

  #folded(x: Matrix<T>): Matrix<T> {
    return new Matrix(reshaped(x, x.offset, this.#rows, this.#cols, 1, this.#rows));
  }
}

/** The samples of A + B. Those of A stay whole if this fails. */
function updated<T>(method: LinearMethod<T>, samples: Matrix<T>[], B: Value<T>): Matrix<T>[] {
  return method.sample(B).map((X, k) => checkSample(add(samples[k], X)));
}

/** A function of its own, since a closure beside the terms would keep them from being freed. */
function offline<T>(terms: Affine<T>["terms"], method: LinearMethod<T>): Stack<T>[] {
  const samples = terms.map((B) => method.sample(B));
  return samples[0].map((_, k) => new Stack(terms.length, (i) => samples[i][k]));
}

/** Samples each term once, and from then on only combines the samples. */
export function onAffine<T>(
  { terms, coefficients }: Affine<T>,
  method: LinearMethod<T>,
): Approximator<T> {
  const stacks = offline(terms, method), outline = outlineOf(terms[0]), count = terms.length;
  return {
    at(t) {
      const phi = coefficients(t);
      return withWorkspace(() => method.finish(stacks.map((stack) => stack.combined(phi))));
    },
    update(B, term) {
      if (!(Number.isInteger(term) && term >= 0 && term < count)) {
        throw new RangeError(`term must be an integer from 0 to ${count - 1}, but it is ${term}`);
      }
      const samples = stacks.map((stack) => stack.part(term));
      updated(method, samples, checkValue(B, "B", outline))
        .forEach((X, k) => copyInto(samples[k], X));
    },
  };
}

/** Samples A(t) afresh, but keeps the samples at each t that has been updated. */
export function onFunction<T>(
  family: Family<T>,
  methodFor: (outline: Shaped<T>, t: number) => LinearMethod<T>,
): Approximator<T> {
  type State = { outline: Shaped<T>; method: LinearMethod<T>; samples: Matrix<T>[] };
  const kept = new Map<number, State>();
  function sampled(t: number): State {
    const A = family.at(t), outline = outlineOf(A), method = methodFor(outline, t);
    return { outline, method, samples: method.sample(A) };
  }
  return {
    at(t) {
      const { method, samples } = kept.get(t) ?? sampled(t);
      return method.finish(samples);
    },
    update(B, t) {
      checkParameter(t);
      const { outline, method, samples } = kept.get(t) ?? sampled(t);
      const sums = updated(method, samples, checkValue(B, "B", outline));
      kept.set(t, { outline, method, samples: sums });
    },
  };
}
