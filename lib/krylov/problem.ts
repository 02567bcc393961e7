// What GMRES and CG share: their options and results, the form of one cycle, and the checks that
// turn their arguments into maps on columns.
import { type AnyField, checkField, log2Abs } from "../field/mod.ts";
import {
  allFinite,
  asOperator,
  checkCallback,
  checkCount,
  checkFinite,
  checkFlag,
  checkMatrix,
  checkOptions,
  checkRange,
  checkSameField,
  checkTolerance,
  isStored,
  largestEntry,
  Matrix,
  type Operator,
  type OperatorLike,
  scratchCopy,
  scratchSparse,
  shapeOf,
  SparseMatrix,
  type Stored,
} from "../matrix/mod.ts";
import { across, centredMatrix, centredOperator, levelOf, type LinearMap } from "./linear_map.ts";
import {
  inverseOperator,
  type PreconditionerLike,
  type SplitPreconditioner,
} from "./preconditioner.ts";

/** One iteration of {@linkcode gmres} or {@linkcode cg}. */
export interface KrylovIteration {
  /** The column of b. */
  readonly column: number;
  /** How many iterations that column has had, from 1. */
  readonly iteration: number;
  /** The relative residual by the method's recurrence. Rounding can take it below the true one. */
  readonly residual: number;
  /** The name of the field of the product with A. */
  readonly product: string;
}

/** The options of {@linkcode cg}, which {@linkcode gmres} takes too. */
export interface KrylovOptions<T> {
  /** The relative residual to reach. The default is the root of the unit roundoff. */
  readonly tolerance?: number;
  /** Given ‖A‖, the residual is relative to ‖A‖ ‖x‖₂ + ‖b‖₂, and so is a backward error. */
  readonly normOfA?: number;
  /** The most iterations for each column of b, over all restarts. The default is 10 n, or 100. */
  readonly maxIterations?: number;
  /** The iterations between restarts. The default is 100 for GMRES, and none for CG. */
  readonly restart?: number;
  /** The first iterate. The default is zero. */
  readonly start?: Matrix<T>;
  /** Without a side, GMRES applies it on the right. */
  readonly preconditioner?: PreconditionerLike<T> | SplitPreconditioner<T>;
  /** Allow for a (right) preconditioner that is inexact, or changes between calls. */
  readonly flexible?: boolean;
  /**
   * The field of the products with a dense or sparse A. From a list, each iteration takes the
   * narrowest that the residual allows: the smaller it is, the less accuracy is needed.
   */
  readonly product?: AnyField | readonly AnyField[];
  /**
   * The field of the inner products and norms within the iterations. Each is rounded once into the
   * field of b, which is the default.
   */
  readonly accumulate?: AnyField;
  /**
   * How many columns of b advance together, with one product of A, and of each preconditioner, for
   * all of them in an iteration. The default is 1, or 64 for a shifted kernel matrix.
   */
  readonly blockSize?: number;
  /** Is told of each iteration, and stops the method by returning false. */
  readonly onIteration?: (iteration: KrylovIteration) => boolean | void;
  /** The same, with a copy of that column's current x, which is formed only for this callback. */
  onIterate?(x: Matrix<T>, iteration: KrylovIteration): unknown;
}

/**
 * - `"converged"`: the residual of x, computed afresh, meets the tolerance.
 * - `"singular"`: A is singular to the precision of its field, and no x was found that solves for b.
 * - `"stalled"`: restarts no longer lower it.
 * - `"iteration-limit"`: `maxIterations` came first.
 * - `"stopped"`: `onIteration` or `onIterate` returned false.
 */
export type KrylovStatus = "converged" | "singular" | "stalled" | "iteration-limit" | "stopped";

/**
 * What a Krylov method found. With several right-hand sides, each figure is the worst among them.
 */
export interface KrylovResult<T> {
  /** The solution, always finite. Its error may be κ(A) times its residual. */
  readonly x: Matrix<T>;
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /** Why it stopped. */
  readonly status: KrylovStatus;
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
  /** ‖b − A·x‖₂ / ‖b‖₂, or as `normOfA` says, computed from x in its field. */
  readonly residual: number;
  /** The iterations, over all restarts. */
  readonly iterations: number;
  /** Every iteration, in order. */
  readonly history: readonly KrylovIteration[];
}

// A cycle solves A · x = b for one column from x = 0, in the field of b, with no checks. It trusts
// its own recurrence for the residual, and never throws.

/** When a cycle stops. */
export interface Limits {
  /** The relative residual, in the 2-norm, that is good enough. */
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** The settings that every cycle takes. */
export interface CycleSettings<T> extends Limits {
  /** Whether to allow for a preconditioner that is inexact, or changes between calls. */
  readonly flexible?: boolean;
  /** The field of the inner products and norms. The default is that of b. */
  readonly accumulate?: AnyField;
  /**
   * Is told the relative residual after each iteration, and ends the cycle by returning false.
   * `iterate` gives x as a new matrix.
   */
  readonly observe?: (residual: number, iterate: () => Matrix<T>) => boolean | void;
}

/** The preconditioner of a cycle that runs by itself. */
export interface Preconditioned<T> {
  /** Gives M⁻¹ · v. GMRES applies it on the right: for the left, fold it into A and b. */
  readonly precondition?: LinearMap<T>;
}

/** What a cycle found. */
export interface Cycle<T> {
  /** It is not finite if the method overflowed, or A is singular on the Krylov space. */
  readonly x: Matrix<T>;
  readonly iterations: number;
  /** Whether the recurrence met the tolerance. The true residual may be larger. */
  readonly converged: boolean;
  /** What CG found not to be positive definite, if anything. */
  readonly indefinite?: "A" | "The preconditioner";
  /**
   * Directions along which the cycle saw A shrink a vector to `share` of its norm, which is about
   * 2^log2Norm. They may be in a wider field.
   */
  flatDirections(share: number, log2Norm: number): Iterable<Matrix<unknown>>;
  /** The iterates of least residual after each iteration, which are computed anew. */
  iterates(): Iterable<Matrix<T>>;
}

/** The names of the options that every Krylov method takes. */
export const KRYLOV_OPTIONS = [
  "tolerance",
  "normOfA",
  "maxIterations",
  "restart",
  "start",
  "preconditioner",
  "flexible",
  "product",
  "accumulate",
  "blockSize",
  "onIteration",
  "onIterate",
];

/** A and its preconditioners, as maps on columns in the field of b. */
export interface Maps<T> {
  readonly apply: LinearMap<T>;
  readonly left?: LinearMap<T>;
  readonly right?: LinearMap<T>;
}

/** A checked problem. It lasts as long as the workspace that it was made in. */
export interface Problem<T> extends Maps<T> {
  /** A, if its entries can be read. */
  readonly stored?: Stored<T>;
  /** log₂ of its largest entry, or −∞ if that is not known. */
  readonly log2Entry: number;
  /** The columns that advance together, unless the caller sets them. */
  readonly blockSize: number;
  /** The fields of the products with A. */
  readonly fields: readonly AnyField[];
  /** A · v, with a relative error of about `allowed` if `product` offers a field for that. */
  inexact(v: Matrix<T>, allowed: number): { w: Matrix<T>; field: AnyField };
  /**
   * The same problem for 2^exponent · A, scaled with its preconditioners to the middle of the
   * range.
   */
  centred(): { problem: Problem<T>; exponent: number };
}

function checkSettings<T>(b: Matrix<T>, options: KrylovOptions<T>): void {
  const { normOfA = 0, start, onIteration, accumulate, flexible = false } = options;
  checkTolerance(options.tolerance);
  checkRange(normOfA, "normOfA", "a finite number from 0 up");
  checkCount(options.maxIterations ?? 0, "maxIterations");
  checkCount(options.restart ?? 1, "restart", 1);
  checkCount(options.blockSize ?? 1, "blockSize", 1);
  if (accumulate !== undefined) checkField(accumulate, "accumulate");
  if (accumulate?.unitRoundoff === 0) {
    throw new TypeError(
      `accumulate must round, since norms take roots, but ${accumulate.name} is exact`,
    );
  }
  checkCallback(onIteration, "onIteration");
  checkCallback(options.onIterate, "onIterate");
  checkFlag(flexible, "flexible");
  if (start === undefined) return;
  checkSameField(b, start, "start");
  checkFinite(start, "start");
  if (shapeOf(start) !== shapeOf(b)) {
    throw new TypeError(`start must be ${shapeOf(b)} like b, but it is ${shapeOf(start)}`);
  }
}

function sidesOf<T>(M: KrylovOptions<T>["preconditioner"]): SplitPreconditioner<T> {
  if (typeof M !== "object" || M === null || !("left" in M || "right" in M)) {
    return { right: M as PreconditionerLike<T> };
  }
  checkOptions(M, ["left", "right"], "preconditioner");
  return M;
}

/** A matrix is copied into the workspace once, so that no product copies it again. */
function staged<M>(A: M, field?: AnyField): M {
  if (A instanceof Matrix) return scratchCopy(A, field ?? A.field) as M;
  return A instanceof SparseMatrix ? scratchSparse(A, field ?? A.field) as M : A;
}

/** Products with A, rounded to `field` and computed there. */
function productsIn<T>(A: OperatorLike<T>, field: AnyField): LinearMap<T> {
  if (!isStored(A)) {
    throw new TypeError("product needs a dense or sparse A: an operator chooses its own precision");
  }
  return across(field, asOperator(staged<Stored<unknown>>(A, field), "A").apply);
}

/** Checks the arguments of a Krylov method, whose option names have been checked. */
export function problemOf<T>(
  A: OperatorLike<T>,
  b: Matrix<T>,
  options: KrylovOptions<T>,
): Problem<T> {
  checkMatrix(b, "b");
  checkFinite(b, "b");
  checkSettings(b, options);
  if (isStored(A)) checkFinite(A, "A");
  const { field, rows, cols } = asOperator(A, "A", b);
  if (rows !== cols) throw new TypeError(`A must be square, but it is ${rows}×${cols}`);
  checkSameField(Matrix.zeros(field, 0, 0), b, "b");
  if (b.rows !== rows) {
    throw new TypeError(`b must have ${rows} rows to match A, but it is ${shapeOf(b)}`);
  }

  const fields = [options.product ?? field].flat();
  if (fields.length === 0) throw new TypeError("product must name at least one field");
  for (const each of fields) checkField(each, "product");

  const sides = sidesOf(options.preconditioner);
  const inverses = [sides.left, sides.right]
    .map((M) => M === undefined ? undefined : inverseOperator(staged(M), "preconditioner", b));
  return assembled(A, b, fields, inverses);
}

/** The maps of a checked problem. `inverses` are the left and the right preconditioner. */
function assembled<T>(
  A: OperatorLike<T>,
  b: Matrix<T>,
  fields: readonly AnyField[],
  inverses: readonly (Operator<unknown> | undefined)[],
): Problem<T> {
  const operator = asOperator(staged(A), "A", b), { field, apply } = operator;
  const stored = isStored(A) ? A as Stored<T> : undefined;
  const products = fields.toSorted((f, g) => g.unitRoundoff - f.unitRoundoff)
    .map((each) => ({ field: each, apply: each === field ? apply : productsIn(A, each) }));
  function inexact(v: Matrix<T>, allowed: number): { w: Matrix<T>; field: AnyField } {
    for (const { field, apply } of products.slice(0, -1)) {
      const w = field.unitRoundoff <= allowed && apply(v);
      if (w && allFinite(w)) return { w, field };
    }
    const widest = products.at(-1)!;
    return { w: widest.apply(v), field: widest.field };
  }

  let kept: ReturnType<Problem<T>["centred"]> | undefined;
  function centred(): ReturnType<Problem<T>["centred"]> {
    if (kept) return kept;
    const level = levelOf([field, ...fields]);
    const { scaled, exponent } = stored
      ? centredMatrix(stored, level)
      : centredOperator(operator, level);
    // Neither method is affected by the scale of a preconditioner.
    const levelled = inverses.map((M) => M && centredOperator(M, 0).scaled);
    return kept = { problem: assembled(scaled, b, fields, levelled), exponent };
  }

  const [left, right] = inverses.map((M) => M && across(M.field, M.apply));
  const log2Entry = stored ? log2Abs(field, largestEntry(stored).value) : -Infinity;
  const blockSize = (A as { columnsAtOnce?(): number | undefined }).columnsAtOnce?.() ?? 1;
  return { apply, left, right, blockSize, stored, log2Entry, fields, inexact, centred };
}
