import { type AnyField, checkField } from "../../field/mod.ts";
import { checkChoice, checkMatrix, checkOptions, type Matrix } from "../../matrix/mod.ts";
import { checkRounds } from "../spectral/options.ts";
import { byOrthogonalizing, byReflectors, ORTHOGONALIZERS } from "./methods.ts";
import { ORDERS } from "./order.ts";
import { type PivotedQr, PivotedQrResult, type Qr, QrResult } from "./result.ts";
import { wantsPivoting } from "../truncation.ts";

/** The options of {@linkcode qr}. Pivoting and `full` are for Householder's method alone. */
export interface QrOptions {
  /**
   * The methods differ in ‖I − Qᵀ · Q‖, for a unit roundoff u and a condition number κ. It is about
   * u for `"householder"` (the default) and `"cgs2"` (classical Gram-Schmidt twice), κu for `"mgs"`
   * (modified Gram-Schmidt), and κ²u for `"cgs"` (classical), `"cholesky"` (Cholesky QR) and
   * `"svqr"` (singular value QR).
   */
  readonly method?: "householder" | "cgs" | "mgs" | "cgs2" | "cholesky" | "svqr";
  /**
   * A wider field for the inner products of `"householder"` without pivoting, or for Aᵀ · A and its
   * factorization in `"cholesky"` and `"svqr"`.
   */
  readonly accumulate?: AnyField;
  /** A narrower field for Q = A · R⁻¹ in `"cholesky"` and `"svqr"`. */
  readonly low?: AnyField;
  /**
   * The order in which the squares in a column's norm are added. `"pairwise"`, the default, halves a
   * column until its parts are too short to stagnate. `"recursive"` adds from the first entry to the
   * last, as textbooks do. Inner products, and so all sums in Aᵀ · A, are recursive either way.
   */
  readonly order?: "recursive" | "pairwise";
  /** `"column"` takes the longest column that is left. `rank` and `tolerance` imply it. */
  readonly pivoting?: "none" | "column";
  /** Stop after this many columns. */
  readonly rank?: number;
  /** Stop once ‖A · P − Q · R‖ ≤ `tolerance` · ‖A‖ in the Frobenius norm, but for rounding errors. */
  readonly tolerance?: number;
  /** Make Q square, and give R rows of zeros to match. The default is false. */
  readonly full?: boolean;
}

function checkFields(field: AnyField, options: QrOptions, pivoted: boolean): void {
  const { method = "householder", accumulate, low } = options;
  const byGram = method === "cholesky" || method === "svqr";
  if (low !== undefined) {
    checkField(low, "low");
    if (!byGram) {
      throw new TypeError(`low needs method: "cholesky" or "svqr", but it is "${method}"`);
    }
  }
  if (accumulate === undefined) return;
  checkField(accumulate, "accumulate");
  if (!byGram && (method !== "householder" || pivoted)) {
    throw new TypeError(
      'accumulate needs method: "cholesky", "svqr", or "householder" without pivoting',
    );
  }
  // The factors 2 admit the same format in another rounding mode, and the same exponents.
  const reaches = 2 * (accumulate.largest ?? Infinity) >= (field.largest ?? 0);
  if (accumulate.unitRoundoff > 2 * field.unitRoundoff || !reaches) {
    throw new RangeError(
      `accumulate must have at least the precision and range of ${field.name}, but it is ` +
        `${accumulate.name}: use a wider field, or convert A with .to(field)`,
    );
  }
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
  checkOptions(
    options,
    ["method", "accumulate", "low", "order", "pivoting", "rank", "tolerance", "full"],
    "qr",
  );
  const { method = "householder", order = "pairwise", full = false, tolerance } = options;
  checkChoice(method, ["householder", ...Object.keys(ORTHOGONALIZERS)], "method");
  checkChoice(order, Object.keys(ORDERS), "order");
  const pivoted = wantsPivoting(options, "column");
  checkFields(A.field, options, pivoted);
  if (method === "svqr") checkRounds(options.accumulate ?? A.field, "svqr");

  if (method === "householder") {
    return pivoted
      ? new PivotedQrResult(byReflectors(A, full, { order }, options), tolerance !== undefined)
      : new QrResult(byReflectors(A, full, options));
  }
  if (pivoted || full) {
    throw new TypeError(
      `pivoting, rank, tolerance and full need method: "householder", but it is "${method}"`,
    );
  }
  return new QrResult(byOrthogonalizing(A, method, options));
}
