// Preconditioners: what a caller may give as one, and block Jacobi in adaptive precision.
import {
  BreakdownError,
  lu,
  OverflowError,
  PackedFactors,
  SingularMatrixError,
  soundInverse,
} from "../factor/mod.ts";
import {
  type AnyField,
  checkField,
  convert,
  type Field,
  fp16,
  fp32,
  isZero,
  log2Abs,
  powerBelow,
  powerOfTwo,
  topExponent,
} from "../field/mod.ts";
import {
  asOperator,
  asymmetry,
  changedCopy,
  checkCount,
  checkFinite,
  checkOptions,
  checkSameField,
  checkStoredSquare,
  checkTolerance,
  divide,
  fill,
  forNonzeros,
  indicesFrom,
  isGraded,
  leastSize,
  lineSizes,
  map,
  Matrix,
  maxAbs,
  norm,
  type Operator,
  shapeOf,
  SparseMatrix,
  sparseProduct,
  tabulate,
} from "../matrix/mod.ts";

/**
 * An approximate inverse M⁻¹: a factorization of M, such as `lu` or `cholesky` gives, or a matrix,
 * operator or function that applies M⁻¹. A function works in the field of the vectors. The others
 * work in their own: each vector is scaled, rounded into that field, and brought back.
 */
export type PreconditionerLike<T> =
  | { solve(B: Matrix<unknown>): Matrix<unknown> }
  | Matrix<unknown>
  | Operator<unknown>
  | ((X: Matrix<T>) => Matrix<unknown>);

/**
 * Factors throw where their solution overflows. An iteration takes a result that is not finite
 * instead.
 */
function unchecked(solve: (X: Matrix<unknown>) => Matrix<unknown>): typeof solve {
  return (X) => {
    try {
      return solve(X);
    } catch (error) {
      if (!(error instanceof OverflowError)) throw error;
      return fill(X.clone(), X.field.fromNumber(NaN));
    }
  };
}

/** The operator M⁻¹ in its own field, checked against the right-hand sides b. */
export function inverseOperator<T>(
  M: PreconditionerLike<T>,
  name: string,
  b: Matrix<T>,
): Operator<unknown> {
  if (typeof M !== "function" && (typeof M !== "object" || M === null)) {
    throw new TypeError(`${name} must be a factorization, a matrix, an operator or a function`);
  }
  const n = b.rows;
  const given = "solve" in M
    ? {
      ...{ field: "field" in M ? M.field as Field<unknown> : b.field, rows: n, cols: n },
      apply: unchecked((X) => M.solve(X)),
      applyTransposed: M instanceof PackedFactors
        ? (X: Matrix<unknown>) => changedCopy(X, (Y) => M.solveInPlace(Y, true))
        : undefined,
    }
    : M as Operator<unknown>;
  const operator = asOperator<unknown>(given, name, b);
  if (operator.rows === n && operator.cols === n) return operator;
  throw new TypeError(`${name} must be ${n}×${n}, but it is ${operator.rows}×${operator.cols}`);
}

/** A preconditioner with its side. With both, the method works on left · A · right. */
export interface SplitPreconditioner<T> {
  /** Is applied after A, and to b. */
  readonly left?: PreconditionerLike<T>;
  /** Is applied before A, and to the solution. */
  readonly right?: PreconditionerLike<T>;
}

// Block Jacobi follows sections 8.2 and 14.3 of Higham and Mary, "Mixed precision algorithms in
// numerical linear algebra". They give no thresholds, so the rule that picks a field is our own.

/** The options of {@linkcode blockJacobi}. */
export interface BlockJacobiOptions {
  /** The order of the diagonal blocks. The default, 1, gives Jacobi's preconditioner. */
  readonly blockSize?: number;
  /** The narrower fields in which an inverted block may be stored. The default is fp16 and fp32. */
  readonly fields?: readonly AnyField[];
  /** A block takes the narrowest field with κ₁ · u at most this. The default is 0.1. */
  readonly tolerance?: number;
}

/** The inverse of the block diagonal part of a matrix. */
export interface BlockJacobi<T> extends Required<Operator<T>> {
  /** For each block, its first row, its order, its κ₁, and the name of the field that stores it. */
  readonly blocks: readonly { start: number; size: number; condition: number; field: string }[];
}

/** The inverse of a block is gain · stored / unit, where the two scalars are powers of two. */
interface Block<T> {
  readonly start: number;
  readonly condition: number;
  readonly size: number;
  readonly storage: AnyField;
  /** The entries in `storage`, by rows. */
  readonly stored: readonly unknown[];
  readonly gain: T;
  readonly unit: T;
}

/** The field that stores a block with this κ₁. */
type StorageRule = (condition: number) => AnyField;

function singularBlock(field: AnyField, start: number): SingularMatrixError {
  return new SingularMatrixError(
    `The diagonal block from row ${start} is singular in ${field.name}: use another blockSize`,
    start,
  );
}

/** `inverted` for a block of one entry, which is far too little work for the kernels. */
function reciprocal<T>(
  field: Field<T>,
  entry: T,
  start: number,
  storageFor: StorageRule,
): Block<T> {
  if (isZero(field, entry)) throw singularBlock(field, start);
  const unit = powerBelow(field, entry), d = field.div(entry, unit), x = field.div(field.one, d);
  // These exact operations stand for the check of symmetry and the two norms, so that a stochastic
  // field uses the same draws at every block size.
  const none = field.sub(d, d), log2Norm = (y: T): number => log2Abs(field, field.add(none, y));
  const condition = 2 ** (log2Norm(d) + log2Norm(x));
  const gain = powerBelow(field, x), storage = storageFor(condition);
  const stored = [convert(field.div(x, gain), field, storage)];
  return { start, size: 1, condition, storage, stored, gain, unit };
}

/** The exponent midway between the sizes of the rows and columns of D, if those are graded. */
function gradedMiddle<T>(D: Matrix<T>): number | undefined {
  const { field } = D, entries: number[] = [];
  forNonzeros(D, (_i, _j, value) => entries.push(log2Abs(field, value)));
  // For a small block, this spares the calls of kernels that follow.
  if (!isGraded(field, entries)) return undefined;
  const sizes = lineSizes(D), most = sizes.reduce((a, b) => Math.max(a, b));
  const middle = Math.max((leastSize(sizes) + most) / 2, most + 1 - topExponent(field));
  return isGraded(field, sizes) ? Math.ceil(middle) : undefined;
}

/** D⁻¹ with rows and columns scaled. A preconditioner may do with one that `inverse` would refuse. */
function gradedInverse<T>(D: Matrix<T>): Matrix<T> {
  const plain = (): Matrix<T> => lu(D).inverse();
  try {
    return soundInverse(D, plain);
  } catch (error) {
    if (!(error instanceof BreakdownError)) throw error;
    return plain();
  }
}

function inverted<T>(D: Matrix<T>, start: number, storageFor: StorageRule): Block<T> {
  const { field, rows: size } = D, middle = gradedMiddle(D), graded = middle !== undefined;
  const unit = graded ? powerOfTwo(field, middle) : powerBelow(field, maxAbs(D));
  let X: Matrix<T>;
  try {
    divide(D, unit);
    X = graded ? gradedInverse(D) : lu(D).inverse();
  } catch (error) {
    if (!(error instanceof BreakdownError)) throw error;
    throw singularBlock(field, start);
  }
  // CG needs a symmetric block to have an exactly symmetric inverse.
  const symmetric = asymmetry(D, () => false) === undefined;
  if (symmetric) X = tabulate(field, size, size, (i, j) => X.get(Math.max(i, j), Math.min(i, j)));
  const condition = 2 ** (log2Abs(field, norm(D, "one")) + log2Abs(field, norm(X, "one")));
  const storage = storageFor(condition);
  // Scaling down could push the small rows of a graded inverse out of the range.
  const gain = graded && storage === field ? field.one : powerBelow(field, maxAbs(X));
  const low = divide(X, gain).to(storage);
  const stored = indicesFrom(0, size * size).map((k) => low.get(Math.floor(k / size), k % size));
  return { start, size, condition, storage, stored, gain, unit };
}

/** The blocks that are stored in `field` as one matrix, so that one product applies them all. */
function diagonalIn<T>(field: AnyField, n: number, blocks: Block<T>[]): SparseMatrix<unknown> {
  function* entries(): Generator<[number, number, unknown]> {
    for (const { start, size, stored } of blocks.filter(({ storage }) => storage === field)) {
      for (const [k, value] of stored.entries()) {
        yield [start + Math.floor(k / size), start + k % size, value];
      }
    }
  }
  return SparseMatrix.from(field, n, n, entries());
}

/**
 * The block Jacobi preconditioner of a dense or sparse A, for `cg`, `gmres` or `solve`. Each inverted
 * block is stored in the narrowest field that its condition number allows, and is applied in the
 * field of A.
 *
 * @throws {SingularMatrixError} If a diagonal block is singular.
 *
 * @example
 * ```ts
 * import { blockJacobi, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[2, 1, 0, 0], [1, 2, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1e5]]);
 * assertEquals(blockJacobi(A, { blockSize: 2 }).blocks.map((b) => b.field), ["fp16", "fp32"]);
 * ```
 */
export function blockJacobi<T>(
  A: Matrix<T> | SparseMatrix<T>,
  options: BlockJacobiOptions = {},
): BlockJacobi<T> {
  checkStoredSquare(A, "A");
  checkFinite(A, "A");
  checkOptions(options, ["blockSize", "fields", "tolerance"], "blockJacobi");
  const { field, rows: n } = A,
    { blockSize = 1, fields: offered = [fp16, fp32], tolerance = 0.1 } = options;
  checkCount(blockSize, "blockSize", 1);
  if (!Array.isArray(offered)) throw new TypeError("fields must be a list, such as [fp16, fp32]");
  for (const each of offered) checkField(each, "Each entry of fields");
  checkTolerance(Number(tolerance), "tolerance", "0 or more");
  const fields = [...new Set(offered)].filter((each) => each.unitRoundoff > field.unitRoundoff)
    .sort((f, g) => g.unitRoundoff - f.unitRoundoff);

  const storageFor: StorageRule = (condition) =>
    fields.find(({ unitRoundoff }) => condition * unitRoundoff <= tolerance) ?? field;

  const blocks: Block<T>[] = [];
  for (let start = 0; start < n; start += blockSize) {
    const size = Math.min(blockSize, n - start);
    const entry = (i: number, j: number): T => A.get(start + i, start + j);
    blocks.push(
      size === 1
        ? reciprocal(field, entry(0, 0), start, storageFor)
        : inverted(tabulate(field, size, size, entry), start, storageFor),
    );
  }
  const [gains, units] = (["gain", "unit"] as const)
    .map((name) => tabulate(field, n, 1, (i) => blocks[Math.floor(i / blockSize)][name]));
  const parts = [...fields, field].map((storage) => diagonalIn(storage, n, blocks))
    .filter((part) => part.nonzeros > 0);

  function product(X: Matrix<T>, transposed: boolean): Matrix<T> {
    checkSameField(A, X, "X");
    if (X.rows !== n) throw new TypeError(`X must have ${n} rows, but it is ${shapeOf(X)}`);
    const Y = Matrix.zeros(field, n, X.cols);
    for (const P of parts) sparseProduct(Y, transposed ? P.transpose() : P, X, 1);
    return map(map(Y, "mul", gains), "div", units);
  }
  return {
    ...{ field, rows: n, cols: n },
    apply: (X) => product(X, false),
    applyTransposed: (X) => product(X, true),
    blocks: blocks.map(({ start, size, condition, storage }) => (
      { start, size, condition, field: storage.name }
    )),
  };
}
