// A method that sees A only through samples that are linear in A has two gifts: the samples of
// Σ φᵢ · Aᵢ follow from those of the Aᵢ, and the samples of A + B from those of A and of B.
import { checkNoOverflow } from "../../factor/mod.ts";
import {
  add,
  addProduct,
  copyInto,
  Matrix,
  reshaped,
  scratchZeros,
  type Shaped,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { FactoredMatrix } from "../factored.ts";
import {
  type Affine,
  checkParameter,
  checkValue,
  type Family,
  outlineOf,
  type Value,
} from "./family.ts";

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
const RUN_ENTRIES = 2 ** 15;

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
