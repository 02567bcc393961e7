import { isZero } from "../../field/mod.ts";
import { map, type Matrix, swapRows, tabulate, unswapRows } from "../../matrix/mod.ts";
import { zeroPivot } from "../errors.ts";
import { PackedFactors, productOf } from "../factors.ts";
import { substitute } from "../triangular.ts";
import type { SymmetricPivots } from "./eliminate.ts";
import { divideByPair, scaledPair } from "./pair.ts";

/** The outcome of `eliminateSymmetric`, as a solver. */
export class LdltFactors<T> extends PackedFactors<T> {
  readonly #LD: Matrix<T>;
  readonly #pivots: SymmetricPivots;
  /** The 1×1 pivots in their places, with ones where a 2×2 pivot is. */
  readonly #singles: Matrix<T>;

  constructor(LD: Matrix<T>, pivots: SymmetricPivots) {
    super(LD);
    this.#LD = LD;
    this.#pivots = pivots;
    const paired = new Set(pivots.pairs.flatMap((k) => [k, k + 1])), { field } = LD;
    this.#singles = tabulate(field, LD.rows, 1, (k) => paired.has(k) ? field.one : LD.get(k, k));
  }

  solveInPlace(B: Matrix<T>): void {
    const LD = this.#LD, { exchanges, pairs } = this.#pivots;
    swapRows(B, exchanges);
    substitute(LD, "lower", B, true);
    map(B, "div", this.#singles);
    for (const k of pairs) divideByPair(B.block(k, 0, 2).transpose(), LD.block(k, k, 2, 2));
    substitute(LD.transpose(), "upper", B, true);
    unswapRows(B, exchanges);
  }

  determinant(): T {
    return productOf(this.field, this.determinantTerms());
  }

  /** Numbers whose product is the determinant. */
  determinantTerms(): T[] {
    const ofPairs = this.#pivots.pairs.flatMap((k) => {
      const { b, determinant } = scaledPair(this.#LD.block(k, k, 2, 2));
      return [b, b, determinant];
    });
    return [...this.singles(), ...ofPairs];
  }

  checkInvertible(): void {
    const { field } = this, k = this.singles().findIndex((pivot) => isZero(field, pivot));
    if (k >= 0) throw zeroPivot(field, k);
  }

  /** The 1×1 pivots in their places, with ones where a 2×2 pivot is. */
  protected singles(): T[] {
    return Array.from({ length: this.#LD.rows }, (_, k) => this.#singles.get(k, 0));
  }
}
