import { checkChoice, checkMatrix, checkOptions } from "../../matrix/checks.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { byOrthogonalizing, byReflectors, ORTHOGONALIZERS } from "./methods.ts";
import { type PivotedQr, PivotedQrResult, type Qr, QrResult } from "./result.ts";
import { wantsPivoting } from "./truncation.ts";

/** The options of {@linkcode qr}. All but `method` are for Householder's method alone. */
export interface QrOptions {
  /**
   * The methods differ in ‖I − Qᵀ · Q‖, for a unit roundoff u and a condition number κ. It is about
   * u for `"householder"` (the default) and `"cgs2"` (classical Gram-Schmidt twice), κu for `"mgs"`
   * (modified Gram-Schmidt), and κ²u for `"cgs"` (classical) and `"cholesky"` (Cholesky QR).
   */
  readonly method?: "householder" | "cgs" | "mgs" | "cgs2" | "cholesky";
  /** `"column"` takes the longest column that is left. `rank` and `tolerance` imply it. */
  readonly pivoting?: "none" | "column";
  /** Stop after this many columns. */
  readonly rank?: number;
  /** Stop once ‖A · P − Q · R‖ ≤ `tolerance` · ‖A‖ in the Frobenius norm, but for rounding errors. */
  readonly tolerance?: number;
  /** Make Q square, and give R rows of zeros to match. The default is false. */
  readonly full?: boolean;
}

/**
 * The QR factorization with column pivoting, which reveals the rank of A and can stop early.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, qr } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]);
 * const { Q, rank, columnOrder } = qr(A, { tolerance: 1e-12 });
 * assertEquals([rank, Q.cols, columnOrder], [2, 2, [2, 0, 1]]);
 * ```
 */
export function qr<T>(
  A: Matrix<T>,
  options: QrOptions & ({ pivoting: "column" } | { rank: number } | { tolerance: number }),
): PivotedQr<T>;
/**
 * The QR factorization in the field of A, which may have any shape and rank.
 *
 * @throws {OverflowError} If R does not fit in the field.
 * @throws {BreakdownError} If the columns are too close to dependent for Cholesky QR or, in a wide
 * matrix, for `"cgs"` or `"mgs"`.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, qr } from "@mixfield/linalg";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * const factors = qr(Matrix.from(fp64, [[3], [4]]));
 * assertAlmostEquals(factors.R.get(0, 0), -5);
 * assertAlmostEquals(factors.solve(Matrix.vector(fp64, [2, 11])).get(0, 0), 2);
 * ```
 */
export function qr<T>(A: Matrix<T>, options?: QrOptions): Qr<T>;
export function qr<T>(A: Matrix<T>, options: QrOptions = {}): Qr<T> {
  checkMatrix(A, "A");
  checkOptions(options, ["method", "pivoting", "rank", "tolerance", "full"], "qr");
  const { method = "householder", full = false, tolerance } = options;
  checkChoice(method, ["householder", ...Object.keys(ORTHOGONALIZERS)], "method");
  const pivoted = wantsPivoting(options, "column");

  if (method === "householder") {
    return pivoted
      ? new PivotedQrResult(byReflectors(A, full, options), tolerance !== undefined)
      : new QrResult(byReflectors(A, full));
  }
  if (pivoted || full) {
    throw new TypeError(
      `pivoting, rank, tolerance and full need method: "householder", but it is "${method}"`,
    );
  }
  return new QrResult(byOrthogonalizing(A, method));
}
