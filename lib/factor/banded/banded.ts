import type { Field } from "../../field/mod.ts";
import {
  checkChoice,
  checkFinite,
  checkOptions,
  checkSparseSquare,
  checkSymmetric,
  copyInto,
  Matrix,
  readable,
  type SparseMatrix,
  withWorkspace,
  workspaceView,
} from "../../matrix/mod.ts";
import { checkNoOverflow } from "../errors.ts";
import type { Factorization } from "../factors.ts";
import { BandFactors, type BandStructure, factorBand } from "./factors.ts";
import { type BandOrdering, bandOrdering } from "./ordering.ts";
import { BandLayout } from "./storage.ts";

/** The options of {@linkcode banded}. */
export interface BandedOptions {
  /** `"lu"`, with partial pivoting, is the default. `"cholesky"` needs a third of its memory. */
  readonly factorization?: "lu" | "cholesky";
  /**
   * `"rcm"` is reverse Cuthill-McKee, and `"natural"` the order as given. The default, `"auto"`,
   * takes the one with the narrower band.
   */
  readonly ordering?: "auto" | "rcm" | "natural";
}

/** The factors of a sparse matrix within its band. Right-hand sides keep the matrix's own order. */
export interface Banded<T> extends Factorization<T>, BandOrdering {
  /** Whether a pivot is exactly zero. */
  readonly singular: boolean;
  /**
   * The same factors rounded into another field, in which `solve` then runs.
   *
   * @throws {OverflowError} If they do not fit in it.
   */
  to<U>(field: Field<U>): Banded<U>;
}

class BandedResult<T> extends BandFactors<T> implements Banded<T> {
  readonly lower: number;
  readonly upper: number;
  readonly #packed: Matrix<T>;
  readonly #structure: BandStructure;

  constructor(packed: Matrix<T>, structure: BandStructure) {
    super(packed, structure);
    ({ lower: this.lower, upper: this.upper } = structure.layout.ordering);
    this.#packed = packed;
    this.#structure = structure;
  }

  get order(): number[] {
    return this.#structure.layout.ordering.order;
  }

  to<U>(field: Field<U>): Banded<U> {
    const packed = checkNoOverflow(this.#packed.to(field), "the stored band");
    return new BandedResult(packed, this.#structure);
  }
}
readable(BandedResult.prototype, "Banded factorization");

function storageFor<T>(field: Field<T>, { height, n, ordering }: BandLayout): Matrix<T> {
  try {
    return Matrix.zeros(field, height, n);
  } catch (cause) {
    throw new RangeError(
      `A has ${ordering.lower} diagonals below the main one and ${ordering.upper} above, so its ` +
        `factors take ${height}×${n} entries, which do not fit in memory: use gmres or cg`,
      { cause },
    );
  }
}

/**
 * Reorders a square sparse matrix and factors it within its band, in its field. With b diagonals on
 * each side that takes O(n b²) operations and O(n b) memory. LU marks a singular matrix as `lu` does.
 *
 * @throws {OverflowError} If the LU factors do not fit in the field.
 * @throws {NotPositiveDefiniteError} If Cholesky meets a pivot that is not positive.
 *
 * @example
 * ```ts
 * import { banded, fp16, Matrix, SparseMatrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const S = SparseMatrix.fromDense(Matrix.from(fp16, [[4, 0, 2], [0, 1, 0], [2, 0, 2]]));
 * const factors = banded(S);
 * assertEquals([factors.lower, factors.upper], [1, 1]);
 * assertEquals(factors.solve(Matrix.vector(fp16, [6, 1, 4])).toArray(), [[1], [1], [1]]);
 * ```
 */
export function banded<T>(A: SparseMatrix<T>, options: BandedOptions = {}): Banded<T> {
  checkSparseSquare(A, "A");
  checkOptions(options, ["factorization", "ordering"], "banded");
  const { factorization = "lu", ordering = "auto" } = options;
  checkChoice(factorization, ["lu", "cholesky"], "factorization");
  checkChoice(ordering, ["auto", "rcm", "natural"], "ordering");
  const largest = checkFinite(A, "A");
  if (factorization === "cholesky") checkSymmetric(A, largest, "A");

  const layout = new BandLayout(bandOrdering(A, ordering), factorization);
  const packed = storageFor(A.field, layout);
  return withWorkspace(() => {
    const view = workspaceView(A.field, packed.rows, packed.cols);
    const W = view ? new Matrix(view) : packed, structure = factorBand(W, layout, A);
    return new BandedResult(view ? copyInto(packed, W) : packed, structure);
  });
}
