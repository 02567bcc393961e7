import {
  changedCopy,
  checkFinite,
  checkOptions,
  checkSquare,
  checkSymmetric,
  copyInto,
  fill,
  keepTriangle,
  Matrix,
  permutationOf,
  setEntry,
} from "../../matrix/mod.ts";
import type { Factorization } from "../factors.ts";
import type { SymmetricPivots } from "./eliminate.ts";
import { LdltFactors } from "./factors.ts";
import { ldltInPlace, type LdltOptions } from "./in_place.ts";

export type { LdltOptions };

/** How many eigenvalues of a symmetric matrix have each sign. */
export interface Inertia {
  /** Those above zero. */
  readonly positive: number;
  /** Those below zero. */
  readonly negative: number;
  /** Those that are exactly zero. */
  readonly zero: number;
}

/** The factorization P · A · Pᵀ = L · D · Lᵀ of a symmetric matrix. */
export interface Ldlt<T> extends Factorization<T> {
  /** Lower triangular with ones on the diagonal. */
  readonly L: Matrix<T>;
  /** Symmetric and block diagonal, with blocks of order 1 and 2. */
  readonly D: Matrix<T>;
  /** Row i of L · D · Lᵀ is row `rowOrder[i]` of A. */
  readonly rowOrder: number[];
  /** The same as `rowOrder`. */
  readonly columnOrder: number[];
  /** Whether a pivot is exactly zero. */
  readonly singular: boolean;
  /** The inertia of D. It is that of A, but for eigenvalues as small as the rounding errors. */
  readonly inertia: Inertia;
}

/** Forms L, D and the rest only when they are asked for. */
class LdltResult<T> extends LdltFactors<T> implements Ldlt<T> {
  #L?: Matrix<T>;
  #D?: Matrix<T>;
  readonly #LD: Matrix<T>;
  readonly #pivots: SymmetricPivots;

  constructor(LD: Matrix<T>, pivots: SymmetricPivots) {
    super(LD, pivots);
    this.#LD = LD;
    this.#pivots = pivots;
  }

  get L(): Matrix<T> {
    if (this.#L === undefined) {
      this.#L = keepTriangle(this.#LD.clone(), "lower");
      fill(this.#L.diagonal(), this.field.one);
    }
    return this.#L;
  }

  get D(): Matrix<T> {
    if (this.#D === undefined) {
      const LD = this.#LD, D = this.#D = Matrix.zeros(this.field, LD.rows, LD.rows);
      copyInto(D.diagonal(), LD.diagonal());
      for (const k of this.#pivots.pairs) {
        setEntry(D, k, k + 1, LD.get(k, k + 1));
        setEntry(D, k + 1, k, LD.get(k, k + 1));
      }
    }
    return this.#D;
  }

  get rowOrder(): number[] {
    return permutationOf(this.#pivots.exchanges, this.#LD.rows);
  }

  get columnOrder(): number[] {
    return this.rowOrder;
  }

  get singular(): boolean {
    return this.inertia.zero > 0;
  }

  get inertia(): Inertia {
    const { field } = this, signs = this.singles().map((pivot) => field.compare(pivot, field.zero));
    // A 2×2 pivot has one eigenvalue of each sign.
    const negative = signs.filter((sign) => sign < 0).length + this.#pivots.pairs.length;
    const zero = signs.filter((sign) => sign === 0).length;
    return { positive: signs.length - negative - zero, negative, zero };
  }
}

/**
 * The LDLᵀ factorization of a symmetric matrix, definite or not, in its field. It takes no square
 * roots. The lower triangle is used, and the upper one may differ from it only as rounding would
 * explain. A singular matrix is factored too, and marked.
 *
 * @throws {OverflowError} If the factors do not fit in the field.
 * @throws {BreakdownError} If `"none"` or `"tile"` is left with a zero pivot above other entries.
 *
 * @example
 * ```ts
 * import { fp32, ldlt, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const factors = ldlt(Matrix.from(fp32, [[0, 2], [2, 0]]));
 * assertEquals(factors.inertia, { positive: 1, negative: 1, zero: 0 });
 * assertEquals(factors.solve(Matrix.vector(fp32, [2, 6])).toArray(), [[3], [1]]);
 * ```
 */
export function ldlt<T>(A: Matrix<T>, options: LdltOptions = {}): Ldlt<T> {
  checkSquare(A, "A");
  checkOptions(options, ["pivoting"], "ldlt");
  let pivots!: SymmetricPivots;
  const LD = changedCopy(A, (W) => {
    checkSymmetric(W, checkFinite(W, "A"), "A");
    pivots = ldltInPlace(W, options);
  });
  return new LdltResult(LD, pivots);
}
