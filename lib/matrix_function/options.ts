import { type Field, type FunctionName, functionName, type ScalarFunction } from "../field/mod.ts";
import type { InverseOptions } from "../factor/mod.ts";
import { checkChoice, checkCount, checkOptions } from "../matrix/mod.ts";
import { checkSteps, MAX_STEPS } from "../trace/mod.ts";
import type { KrylovSettings } from "./update/projection.ts";

/** The options of {@linkcode matrixFunctionUpdate}, which divide and conquer takes too. */
export interface FunctionUpdateOptions {
  /**
   * The real poles of the Krylov spaces, used in turn. `"polynomial"` is `[Infinity]`, the default
   * for exp and for your own function. `"extended"` is `[Infinity, 0]`, the default for the others,
   * but for `"inverse"`, which has Woodbury's formula.
   */
  readonly poles?: "polynomial" | "extended" | readonly number[];
  /** The error to aim for, relative to the size of f(A). The default is √u. */
  readonly tolerance?: number;
  /** The most steps of a Krylov method, or the highest degree of a polynomial. The default is 500. */
  readonly maxSteps?: number;
  /** Take exactly so many steps, whatever the error. */
  readonly steps?: number;
  /** The least number of steps between two iterates that are compared: 1, or 2 with several poles. */
  readonly lag?: number;
}

/** The options of {@linkcode matrixFunction}. One that the method has no use for is an error. */
export interface MatrixFunctionOptions extends FunctionUpdateOptions {
  /**
   * - `"eigen"`: by eigenvalues, the default for a symmetric matrix.
   * - `"scaling-and-squaring"` (exp, log) and `"newton"` (sqrt, inverse-sqrt, sign). A general matrix
   *   gets these by default, with a check that repeats an unstable run on the Schur form. Named here,
   *   they run unchecked, and on an HSS matrix in HSS arithmetic.
   * - `"toeplitz"`: exp of a Toeplitz matrix, in O(n²) operations.
   * - `"divide-and-conquer"`: for off-diagonal blocks of low rank, and the default for an HSS matrix.
   * - `"split"` and `"chebyshev"`: for a banded matrix, in O(n) operations.
   * - `"graph"` and `"gauss"`: the diagonal or the trace, for a sparse symmetric matrix.
   */
  readonly method?:
    | "eigen"
    | "scaling-and-squaring"
    | "newton"
    | "toeplitz"
    | "divide-and-conquer"
    | "split"
    | "chebyshev"
    | "graph"
    | "gauss";
  /** What to return: f(A), which is the default, its diagonal as a column, or its trace. */
  readonly part?: "all" | "diagonal" | "trace";
  /**
   * For `"divide-and-conquer"` and `"graph"`, the largest block that is treated as dense: 256. For
   * `"split"`, the order of all blocks, or with a `tolerance` their least order: 32.
   */
  readonly blockSize?: number;
  /**
   * For `"divide-and-conquer"`: `"rank-b"` alters the diagonal blocks of a matrix with bandwidth b,
   * which halves the rank of each update. The default is `"rank-2b"`.
   */
  readonly cut?: "rank-2b" | "rank-b";
  /** For `"chebyshev"`: bounds on the eigenvalues. The default is Gershgorin's. */
  readonly spectrum?: readonly [low: number, high: number];
  /** For `"newton"` on a dense matrix: how each iterate is inverted. */
  readonly inverse?: InverseOptions;
}

export type Method = NonNullable<MatrixFunctionOptions["method"]>;

export const KRYLOV_OPTIONS = ["poles", "tolerance", "maxSteps", "steps", "lag"] as const;

/** The options that each method takes, beside `method` and `part`. */
const TAKES: Record<Method, readonly string[]> = {
  "eigen": [],
  "scaling-and-squaring": ["tolerance"],
  "newton": ["tolerance", "inverse"],
  "toeplitz": [],
  "divide-and-conquer": [...KRYLOV_OPTIONS, "blockSize", "cut"],
  "split": ["tolerance", "blockSize"],
  "chebyshev": ["tolerance", "maxSteps", "steps", "spectrum"],
  "graph": [...KRYLOV_OPTIONS, "blockSize"],
  "gauss": ["tolerance", "maxSteps", "steps"],
};

/** The functions of the methods that do not take all. */
const COMPUTES: Partial<Record<Method, readonly FunctionName[]>> = {
  "scaling-and-squaring": ["exp", "log"],
  "newton": ["sqrt", "inverse-sqrt", "sign"],
  "toeplitz": ["exp"],
};

/** The tolerance, checked. The default is √u. */
export function toleranceOf<T>(field: Field<T>, tolerance?: number): number {
  if (tolerance === undefined) return Math.sqrt(field.unitRoundoff);
  if (typeof tolerance === "number" && tolerance >= 0 && tolerance < 1) return tolerance;
  throw new RangeError(`tolerance must be a number from 0 to below 1, but it is ${tolerance}`);
}

function polesOf(poles: FunctionUpdateOptions["poles"]): readonly number[] | undefined {
  if (poles === undefined) return undefined;
  if (poles === "polynomial") return [Infinity];
  if (poles === "extended") return [Infinity, 0];
  const isReal = (pole: unknown): boolean => typeof pole === "number" && !Number.isNaN(pole);
  if (Array.isArray(poles) && poles.length > 0 && poles.every(isReal)) {
    return poles.map((pole) => Number.isFinite(pole) ? pole : Infinity);
  }
  throw new RangeError(
    'poles must be "polynomial", "extended" or a list of real numbers, which may hold Infinity, ' +
      `but it is ${Array.isArray(poles) ? `[${poles}]` : JSON.stringify(poles)}`,
  );
}

export function krylovSettings<T>(
  field: Field<T>,
  f: ScalarFunction<T>,
  options: FunctionUpdateOptions,
): KrylovSettings {
  const { steps, lag, maxSteps = MAX_STEPS } = options;
  checkSteps(options);
  checkCount(lag ?? 1, "lag", 1);
  // Woodbury's formula takes no steps, so an option that counts them asks for a Krylov method.
  const counts = f === "inverse" && (steps ?? lag ?? options.maxSteps) !== undefined;
  const poles = polesOf(options.poles ?? (counts ? "extended" : undefined));
  return { poles, tolerance: toleranceOf(field, options.tolerance), maxSteps, steps, lag };
}

/** Checks the options of `matrixFunction`, and returns the method if it is other than the dense default. */
export function checkedMethod<T>(
  f: ScalarFunction<T>,
  options: MatrixFunctionOptions,
  isHss: boolean,
): Method | undefined {
  const all = [...new Set(Object.values(TAKES).flat())];
  checkOptions(options, ["method", "part", ...all], "matrixFunction");
  const { method = isHss ? "divide-and-conquer" : undefined, part = "all", blockSize } = options;
  checkChoice(part, ["all", "diagonal", "trace"], "part");
  if (method !== undefined) checkChoice(method, Object.keys(TAKES), "method");
  if (blockSize !== undefined) checkCount(blockSize, "blockSize", 1);

  const isGiven = (name: string): boolean =>
    (options as Record<string, unknown>)[name] !== undefined;
  const unused = all.find((name) => isGiven(name) && !(method && TAKES[method].includes(name)));
  if (unused) {
    const users = Object.entries(TAKES).filter(([, names]) => names.includes(unused));
    throw new TypeError(
      `${unused} has no use with ${method ? `method: "${method}"` : "the default method"}: ` +
        `it is for ${users.map(([name]) => `"${name}"`).join(", ")}`,
    );
  }
  const functions = method && COMPUTES[method];
  if (functions && !functions.some((name) => name === f)) {
    throw new TypeError(
      `method: "${method}" computes ${functions.join(", ")}, but not ${functionName(f)}`,
    );
  }
  const idle = isHss ? ["blockSize", "cut", "inverse"] : functions ? ["tolerance"] : [];
  const misplaced = idle.find(isGiven);
  if (misplaced) {
    throw new TypeError(
      `${misplaced} has no use with method: "${method}" ${
        isHss ? "when" : "unless"
      } A is an HssMatrix`,
    );
  }
  if ((method === "graph" || method === "gauss") && part === "all") {
    throw new TypeError(`method: "${method}" needs part: "diagonal" or "trace"`);
  }
  return method;
}
