// What a selection knows of its matrix: a copy that is scaled into range, and its singular values.
import { type Matrix, norm, norm2, type Shaped, shiftRows, valuesOf } from "../../matrix/mod.ts";
import { roundingLevel } from "../../factor/mod.ts";
import { ratio } from "../../field/mod.ts";
import { excessOver, log2Size } from "../sizes.ts";
import { Search } from "./search.ts";

/** A / 2^exponent as a new matrix, whose norm leaves room above and below. A must be finite. */
export function inRange<T>(A: Matrix<T>): { readonly A: Matrix<T>; readonly exponent: number } {
  const exponent = excessOver(A.field, log2Size(A));
  return { A: shiftRows(A.clone(), [-exponent]), exponent };
}

/** The relative size of the rounding errors in a factorization of A. */
export function noiseOf<T>(A: Shaped<T>): number {
  return roundingLevel(A.field, Math.max(A.rows, A.cols));
}

/** The bound that an error certifies, if it was found without forming the residual of A. */
export function certifiedBy<T>(error: number, A: Shaped<T>): number {
  // As a plain number that came through logarithms, the error is itself short of a few digits.
  return error * (1 + 2 ** -40) + noiseOf(A);
}

/** The share of that noise below which a search or a compression does not look. */
export const NEGLIGIBLE = 1 / 4;

/** The descending singular values S of a matrix with the given `noise`. */
export class Spectrum<T> {
  /** The Frobenius norm. */
  readonly size: T;
  /** The numerical rank. */
  readonly rank: number;

  constructor(readonly S: Matrix<T>, readonly noise: number) {
    const values = valuesOf(S);
    this.size = norm(S);
    this.rank = values.filter((x) => ratio(S.field, x, values[0]) > noise).length;
  }

  /** The best relative error of rank k in the Frobenius norm, or what rounding hides of it. */
  tail(k: number): number {
    const { S, size } = this, rest = k < S.rows ? ratio(S.field, norm2(S.block(k, 0)), size) : 0;
    return Math.hypot(rest, NEGLIGIBLE * this.noise);
  }

  /** A search for k indices that is to come within `factor` of that, or as close as it can. */
  search(k: number, factor: number, early: boolean): Search<T> {
    return new Search(this.S.field, this.size, factor * this.tail(early ? k : Infinity), early);
  }

  /** The bound on the relative error of a method that comes within `factor` of that. */
  bound(k: number, factor: number): number {
    return factor * this.tail(k) + this.noise;
  }
}
