// Norms, computed in the field of the matrix with no overflow or underflow on the way.
import {
  type Field,
  hypot,
  isFiniteIn,
  isZero,
  log2Abs,
  powerBelow,
  precisionOf,
} from "../field/mod.ts";
import { type Expression, kernelsFor, setEntry } from "../kernels/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { columnOf, valuesOf } from "./blocks.ts";
import { largestEntry } from "./checks.ts";
import type { Matrix } from "./matrix.ts";
import { copyInto, divide, dot, fill, isCompiled, map } from "./operations.ts";
import { scratch, scratchCopy, scratchZeros, withWorkspace } from "./scratch.ts";
import { absolute, SparseMatrix, sparseProduct, type Stored } from "./sparse/sparse_matrix.ts";

/** The largest |aᵢⱼ|, or NaN if there is one. */
export function maxAbs<T>(A: Stored<T>): T {
  return A.field.abs(largestEntry(A).value);
}

/** log₂ of the largest |aᵢⱼ|. It does no arithmetic in the field, so it draws no random bits. */
export function log2Max<T>(A: Stored<T>): number {
  return log2Abs(A.field, largestEntry(A).value);
}

/** The most terms that are summed in one run. A longer run could stagnate or overflow. */
export function longestRun<T>({ field }: Matrix<T>): number {
  return Math.max(2, Math.min(1 / (16 * field.unitRoundoff), (field.largest ?? Infinity) / 8));
}

/**
 * Tells from the largest of so many entries whether their squares need no scaling: their sum cannot
 * overflow, and what underflows is below rounding.
 */
function squaresFit<T>(field: Field<T>, count: number): (largest: T) => boolean {
  const terms = Math.log2(count), ceiling = Math.log2(field.largest ?? Infinity);
  const floor = Math.log2(field.smallestNormal ?? 0) - Math.log2(field.unitRoundoff || 1);
  return (largest) => {
    const size = log2Abs(field, largest);
    return 2 * size > floor + terms && 2 * size + terms + 1 < ceiling;
  };
}

/** The 2-norm of a column, with no overflow or underflow on the way. */
export function norm2<T>(x: Matrix<T>): T {
  const { field } = x, half = x.rows >> 1;
  if (x.rows > longestRun(x)) {
    return hypot(field, norm2(x.block(0, 0, half)), norm2(x.block(half, 0)));
  }
  const largest = maxAbs(x);
  if (x.rows === 1 || isZero(field, largest) || !isFiniteIn(field, largest)) return largest;

  if (squaresFit(field, x.rows)(largest)) return field.sqrt(dot(x, x));
  const unit = powerBelow(field, largest);
  return withWorkspace(() => {
    const y = divide(scratchCopy(x), unit);
    return field.mul(unit, field.sqrt(dot(y, y)));
  });
}

function sparseRowSums<T>(A: SparseMatrix<T>): Matrix<T> {
  const { field, starts, values } = A, sums = scratchZeros(field, A.rows, 1);
  withWorkspace(() => {
    sparseProduct(sums, absolute(A), fill(scratch(field, A.cols, 1), field.one), 1);
    for (let i = 0, longest = longestRun(values); i < A.rows; i++) {
      const length = starts[i + 1] - starts[i];
      if (length <= longest) continue;
      setEntry(sums, i, 0, rowSums(values.block(starts[i], 0, length).transpose()).get(0, 0));
    }
  });
  return sums;
}

/** The sum of |aᵢⱼ| along each row, as a temporary column. */
export function rowSums<T>(A: Stored<T>): Matrix<T> {
  if (A instanceof SparseMatrix) return sparseRowSums(A);
  const half = A.cols >> 1;
  if (A.cols <= longestRun(A)) return map(scratchZeros(A.field, A.rows, 1), "addAbs", A);
  const sums = rowSums(A.block(0, 0, A.rows, half));
  return withWorkspace(() => map(sums, "add", rowSums(A.block(0, half))));
}

const ROOT: Expression = (f, x) => f.sqrt(x);

/** `hypot` of two norms. Where they are equal, they may be zeros or infinities, which have no quotient. */
const HYPOT: Expression = (f, a, b, one) => {
  const large = f.select(a, "<", b, b, a), small = f.select(a, "<", b, a, b);
  const t = f.select(a, "==", b, one, f.div(small, large));
  return f.mul(large, f.sqrt(f.add(one, f.mul(t, t))));
};

/**
 * `norm2` of each row of X, as a temporary column. All rows take each step together, which saves a
 * narrow field from a kernel call for every short run of terms.
 */
function rowNorms<T>(X: Matrix<T>): Matrix<T> {
  const { field, rows } = X, kernels = kernelsFor(field), half = X.cols >> 1;
  const isLong = X.cols > longestRun(X);
  const norms = isLong ? rowNorms(X.block(0, 0, rows, half)) : scratchZeros(field, rows, 1);
  return withWorkspace(() => {
    if (isLong) {
      kernels.map(
        HYPOT,
        norms,
        rowNorms(X.block(0, half)),
        fill(scratch(field, rows, 1), field.one),
      );
      return norms;
    }
    const Y = scratchCopy(X), maxima = map(scratchZeros(field, rows, 1), "maxAbs", Y);
    if (X.cols === 1) return copyInto(norms, maxima);
    const fits = squaresFit(field, X.cols), sizes = valuesOf(maxima);
    const isPlain = (size: T): boolean => fits(size) || !isFiniteIn(field, size);
    const units = columnOf(
      field,
      sizes.map((size) => isPlain(size) ? field.one : powerBelow(field, size)),
    );
    map(Y, "div", units);
    kernels.map(ROOT, map(norms, "add", map(Y, "mul", Y)));
    return map(norms, "mul", units);
  });
}

/** With fewer columns than this, `rowNorms` has too little to take together. */
const MANY_COLUMNS = 8;
/** It takes at most so many columns at a time, so that its copy stays small. */
const PANEL = 256;

/**
 * Whether `rowNorms` gives the very bits of `norm2`. It need not where the processor may reorder a dot
 * product, from fp32 up, or where the order of the operations decides the draws or is counted.
 */
function isOrderFree<T>(field: Field<T>): boolean {
  return precisionOf(field) < 24 && isCompiled(field) &&
    !RoundingStream.aside(() => field.add(field.one, field.one)).drew;
}

function frobenius<T>(A: Stored<T>): T {
  if (A instanceof SparseMatrix) return norm2(A.values);
  if (A.cols === 1) return norm2(A);
  if (A.rows === 1) return norm2(A.transpose());
  const norms = scratchZeros(A.field, A.cols, 1);
  if (A.cols >= MANY_COLUMNS && A.rows > 0 && isOrderFree(A.field)) {
    for (let j = 0; j < A.cols; j += PANEL) {
      const width = Math.min(PANEL, A.cols - j), panel = A.block(0, j, A.rows, width);
      withWorkspace(() => copyInto(norms.block(j, 0, width), rowNorms(panel.transpose())));
    }
  } else for (let j = 0; j < A.cols; j++) setEntry(norms, j, 0, norm2(A.column(j)));
  return norm2(norms);
}

/** The norms of a matrix that need no factorization. */
export type PlainNorm = "frobenius" | "one" | "infinity" | "max";

/** The public `norm` without its checks, and without the 2-norm of a matrix. */
export function norm<T>(A: Matrix<T> | SparseMatrix<T>, kind: PlainNorm = "frobenius"): T {
  if (kind === "max") return maxAbs(A);
  return withWorkspace(() =>
    kind === "frobenius" ? frobenius(A) : maxAbs(rowSums(kind === "one" ? A.transpose() : A))
  );
}

/** Divides each row of X, whose squares must be in range, by its length. */
export function normalizeRows<T>(X: Matrix<T>): Matrix<T> {
  const { field } = X;
  return withWorkspace(() => {
    const squares = valuesOf(rowSums(map(scratchCopy(X), "mul", X)));
    return map(X, "div", columnOf(field, squares.map((sum) => field.sqrt(sum))));
  });
}

/** As `normalizeRows`, for entries of any size. */
export function normalizeWideRows<T>(X: Matrix<T>): Matrix<T> {
  withWorkspace(() => map(X, "div", map(scratchZeros(X.field, X.rows, 1), "maxAbs", X)));
  return normalizeRows(X);
}
