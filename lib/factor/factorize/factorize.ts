// `factorize`, and the table of the ways to factor a square matrix, which `solve` uses too. A new method
// needs an entry in `FactorizationParameters` and one in the table: scaling, refinement, the error
// estimate and the commands follow.

import { isZero, ratio } from "../../field/mod.ts";
import {
  checkChoice,
  checkCount,
  checkFinite,
  checkOptions,
  checkSquare,
  checkSymmetric,
  checkTolerance,
  copyInto,
  isMatrixLike,
  type Matrix,
  maxAbs,
  produced,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import type { BandMethod } from "../banded.ts";
import {
  checkForm,
  type Cholesky,
  cholesky,
  CholeskyFactors,
  type CholeskyForm,
  choleskyInForm,
} from "../cholesky.ts";
import { SingularMatrixError } from "../errors.ts";
import type { Factorization, InPlaceContext, Unpack, Widenable } from "../factors.ts";
import {
  type Ldlt,
  ldlt,
  LdltFactors,
  ldltInPlace,
  type LdltOptions,
  symmetricPivoting,
} from "../ldlt.ts";
import {
  checkPivoting,
  type Lu,
  lu,
  luInPlace,
  pivotStrategy,
  type UpdateOptions,
} from "../lu/lu.ts";
import type { Pivoting } from "../lu/pivoting.ts";
import { butterflyInPlace, paddedOrder, symmetricButterflyInPlace } from "./butterfly.ts";
import { gaussHuardInPlace, gaussJordanInPlace } from "./gauss_jordan.ts";
import { beamInPlace, stewartInPlace } from "./modified.ts";

/** The ways to factor a square matrix, each with its parameters. All of those have defaults. */
export interface FactorizationParameters<T = unknown> {
  /** Gaussian elimination, as in `lu`. */
  readonly lu: {
    /** The default is `"partial"`. */
    readonly pivoting?: Pivoting<T>;
    /** A mixed-precision product for the trailing updates. */
    readonly update?: UpdateOptions;
  };
  /** For a positive definite matrix, as in `cholesky`. */
  readonly cholesky: CholeskyForm;
  /** For a symmetric matrix, as in `ldlt`. */
  readonly ldlt: LdltOptions;
  /** Stewart's elimination, which enlarges a small pivot and exchanges nothing. */
  readonly stewart: {
    /** A pivot is too small below this share of the largest entry of its column. The default is 0.1. */
    readonly tau?: number;
    /** As for BEAM, but true by default. False is static pivoting. */
    readonly woodbury?: boolean | "auto";
  };
  /** Block elimination that raises the small singular values of each diagonal block. */
  readonly beam: {
    /** The order of those blocks. The default is 64. */
    readonly blockSize?: number;
    /** They are raised to this share of ‖A‖_F. The default is the root of the unit roundoff. */
    readonly tolerance?: number;
    /**
     * Whether each solve takes the modifications back by the Woodbury formula. The default is false.
     * With `"auto"`, the function `solve` turns it on if five steps of refinement do not suffice.
     */
    readonly woodbury?: boolean | "auto";
  };
  /** LU without pivoting of Uᵀ · A · V, for random butterflies U and V. */
  readonly butterfly: {
    /** The levels of each butterfly, of which at most ⌈log₂ n⌉ are used. The default is 2. */
    readonly depth?: number;
    /** The default is 0. */
    readonly seed?: number;
  };
  /** LDLᵀ of Uᵀ · A · U for a symmetric A. Here `pivoting` is `"none"` by default. */
  readonly "symmetric-butterfly": FactorizationParameters["butterfly"] & LdltOptions;
  /** Reduction to a diagonal matrix, in n³ operations. */
  readonly "gauss-jordan": {
    /** As for `lu`. The default is `"partial"`, but `"column"` can give far smaller residuals. */
    readonly pivoting?: Pivoting<T>;
  };
  /** Reduction to I from the top row down, with column pivoting, in as many operations as LU. */
  readonly "gauss-huard": {
    /** The rows that are reduced together. The default is 120, and 1 is the loop of the paper. */
    readonly blockSize?: number;
  };
}

/** The name of a way to factor. */
export type MethodName = keyof FactorizationParameters;

/** What `factorize` gives for a method that has no function of its own. */
export interface Elimination<T> extends Factorization<T> {
  /**
   * The largest entry of a pivot row, or in a symmetric method of a pivot, over the largest of A. It is
   * a lower bound on the growth over all stages. Solves lose about that factor in accuracy.
   */
  readonly growthFactor: number;
}

/**
 * The factors of a matrix Ã that differs from A by a matrix of low rank. Unless `woodbury` is true or
 * there are no `modifications`, solves, the inverse and the determinant are those of Ã.
 */
export interface ModifiedElimination<T> extends Elimination<T> {
  /** How many pivots, or singular values of pivot blocks, were raised. */
  readonly modifications: number;
  /** Whether solves take them back. It is false if there are none. */
  readonly woodbury: boolean;
  /**
   * Stewart's λ = ‖y‖₂ / ‖x‖₂, where Ã · y = b and x is y after the correction, for the worst column b
   * of B. A large λ warns that the correction cancels, and that the residual may be λ times too large.
   */
  cancellation(B: Matrix<T>): number;
}

/** The parameters of a method that is chosen at run time. */
export type Parameters = Readonly<Record<string, unknown>>;

/** One way to factor. */
export interface Method<P = Parameters> {
  /** Its name in messages. */
  readonly label: string;
  /** What it needs of the matrix. */
  readonly structure: "general" | "symmetric" | "definite";
  /** The names of its parameters. */
  readonly parameters: readonly string[];
  /** Throws unless their values are valid. */
  check?(parameters: P): void;
  /** The order of its factors, if that can exceed n. */
  order?(n: number, parameters: P): number;
  /** Overwrites W, which has that order and A in its top left corner, with the factors. */
  inPlace(W: Matrix<unknown>, parameters: P, context: InPlaceContext<unknown>): Unpack;
  /** Whether it counts as backward stable with these parameters, as the theory of refinement assumes. */
  isStable?(parameters: P): boolean;
  /** Its form for band storage, if it has one with these parameters. */
  banded?(parameters: P): BandMethod | undefined;
}

function checkWoodbury(woodbury: unknown = false): void {
  if (typeof woodbury === "boolean" || woodbury === "auto") return;
  throw new TypeError(
    `woodbury must be true, false or "auto", but it is ${JSON.stringify(woodbury)}`,
  );
}

function checkButterfly({ depth = 1, seed = 0 }: FactorizationParameters["butterfly"]): void {
  checkCount(depth, "depth", 1);
  new Random(seed);
}

/** For a method that would not notice a row or a column of zeros: refuses one before it starts. */
function refusingZeroLines<P>(inPlace: Method<P>["inPlace"]): Method<P>["inPlace"] {
  return (W, parameters, context) => {
    const { field } = W, A = W.block(0, 0, context.n, context.n);
    for (let k = 0; k < context.n; k++) {
      if (!isZero(field, A.get(k, k))) continue;
      const line = (["column", "row"] as const).find((line) => isZero(field, maxAbs(A[line](k))));
      if (line === undefined) continue;
      throw new SingularMatrixError(
        `The matrix is singular in ${field.name}: ${line} ${k} is zero`,
        k,
      );
    }
    return inPlace(W, parameters, context);
  };
}

function nameOf(pivoting: Pivoting<unknown> = "partial"): string {
  return typeof pivoting === "string" ? pivoting : "kind" in pivoting ? pivoting.kind : "own";
}

const STABLE_PIVOTING = ["partial", "column", "complete", "rook", "monitored"];

const TABLE: { [Name in MethodName]: Method<FactorizationParameters[Name]> } = {
  lu: {
    label: "LU",
    structure: "general",
    parameters: ["pivoting", "update"],
    check: ({ pivoting = "partial" }) => checkPivoting(pivoting),
    inPlace: (W, parameters) => luInPlace(W, parameters),
    isStable: ({ pivoting }) => STABLE_PIVOTING.includes(nameOf(pivoting)),
    banded: ({ pivoting, update }) => nameOf(pivoting) === "partial" && !update ? "lu" : undefined,
  },
  cholesky: {
    label: "Cholesky",
    structure: "definite",
    parameters: ["form", "blockSize"],
    check: checkForm,
    inPlace(W, form) {
      choleskyInForm(W, form);
      return (L) => new CholeskyFactors(L);
    },
    isStable: () => true,
    banded: ({ form }) => form === undefined ? "cholesky" : undefined,
  },
  ldlt: {
    label: "LDLᵀ",
    structure: "symmetric",
    parameters: ["pivoting"],
    check: symmetricPivoting,
    inPlace(W, options) {
      const pivots = ldltInPlace(W, options);
      return (LD) => new LdltFactors(LD, pivots);
    },
    isStable: (options) => ["bunch-kaufman", "rook"].includes(symmetricPivoting(options).kind),
  },
  stewart: {
    label: "Stewart",
    structure: "general",
    parameters: ["tau", "woodbury"],
    check({ tau, woodbury }) {
      checkTolerance(tau, "tau", "above 0 and at most 1");
      checkWoodbury(woodbury);
    },
    inPlace: /* @__PURE__ */ refusingZeroLines(stewartInPlace),
  },
  beam: {
    label: "BEAM",
    structure: "general",
    parameters: ["blockSize", "tolerance", "woodbury"],
    check({ blockSize = 1, tolerance, woodbury }) {
      checkCount(blockSize, "blockSize", 1);
      checkTolerance(tolerance);
      checkWoodbury(woodbury);
    },
    inPlace: /* @__PURE__ */ refusingZeroLines(beamInPlace),
  },
  butterfly: {
    label: "butterfly LU",
    structure: "general",
    parameters: ["depth", "seed"],
    check: checkButterfly,
    order: paddedOrder,
    inPlace: /* @__PURE__ */ refusingZeroLines(butterflyInPlace),
  },
  "symmetric-butterfly": {
    label: "butterfly LDLᵀ",
    structure: "symmetric",
    parameters: ["depth", "seed", "pivoting"],
    check(parameters) {
      checkButterfly(parameters);
      symmetricPivoting(parameters);
    },
    order: paddedOrder,
    inPlace: /* @__PURE__ */ refusingZeroLines(symmetricButterflyInPlace),
  },
  "gauss-jordan": {
    label: "Gauss-Jordan",
    structure: "general",
    parameters: ["pivoting"],
    check: ({ pivoting = "partial" }) => pivotStrategy(pivoting),
    inPlace: gaussJordanInPlace,
  },
  "gauss-huard": {
    label: "Gauss-Huard",
    structure: "general",
    parameters: ["blockSize"],
    check: ({ blockSize = 1 }) => checkCount(blockSize, "blockSize", 1),
    inPlace: gaussHuardInPlace,
  },
};

/** The methods, by name. */
export const METHODS: Readonly<Record<MethodName, Method>> = TABLE;

/** Their names. */
export const METHOD_NAMES = /* @__PURE__ */ Object.keys(TABLE) as readonly MethodName[];

/** Throws unless `name`, the value of the option `option`, is a method that takes these parameters. */
export function checkMethod(name: MethodName, parameters: Parameters, option: string): Method {
  checkChoice(name, METHOD_NAMES, option);
  const method = METHODS[name];
  checkOptions(parameters, method.parameters, `"${name}"`);
  method.check?.(parameters);
  return method;
}

/** The options of {@linkcode factorize} with `method`, the older spelling of `kind`. */
export type FactorizeOptions<T = unknown> = {
  [Name in keyof FactorizationParameters]:
    & { readonly method: Name }
    & FactorizationParameters<T>[Name];
}[keyof FactorizationParameters];

/** What {@linkcode factorize} gives for each method. */
export type Factorized<T, Name extends keyof FactorizationParameters> = Name extends "lu" ? Lu<T>
  : Name extends "cholesky" ? Cholesky<T>
  : Name extends "ldlt" ? Ldlt<T>
  : Name extends "stewart" | "beam" ? ModifiedElimination<T>
  : Elimination<T>;

function eliminated<T>(A: Matrix<T>, method: Method, parameters: Parameters): Elimination<T> {
  const { field, rows: n } = A, order = method.order?.(n, parameters) ?? n;
  let initial = field.zero, peak = field.zero, unpack!: Unpack;
  function observe(part: Matrix<unknown>): void {
    const largest = maxAbs(part) as T;
    if (field.compare(largest, peak) > 0) peak = largest;
  }
  const packed = produced(field, order, order, (W) => {
    const corner = copyInto(W.block(0, 0, n, n), A);
    initial = checkFinite(corner, "A");
    if (method.structure !== "general") checkSymmetric(corner, initial, "A");
    unpack = method.inPlace(W, parameters, { n, observe });
  });
  const growthFactor = isZero(field, initial) ? 1 : ratio(field, peak, initial);
  const widened: Widenable["widened"] = (wide) => unpack(packed.to(wide));
  const factors = Object.defineProperty(unpack(packed), "widened", { value: widened });
  return Object.assign(factors, { growthFactor });
}

/**
 * Factors a square matrix in its field, by any of the methods that `solve` can refine with. For
 * `"lu"`, `"cholesky"` and `"ldlt"` it gives what the functions of those names do.
 *
 * The methods that avoid pivoting can be unstable, and their `solve` does not notice. The function
 * `solve`, with the option `factorization`, refines the answer and says how right it is.
 *
 * @throws {BreakdownError} If it meets a zero pivot that it cannot get round, or an overflow.
 *
 * @example
 * ```ts
 * import { factorize, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const factors = factorize(Matrix.from(fp64, [[0, 1], [1, 0]]), { kind: "stewart" });
 * assertEquals(factors.modifications, 1);
 * assertEquals(factors.solve(Matrix.vector(fp64, [2, 3])).toArray(), [[3], [2]]);
 * ```
 */
export function factorize<T, Name extends keyof FactorizationParameters>(
  A: Matrix<T>,
  options: { readonly kind: Name } & FactorizationParameters<NoInfer<T>>[NoInfer<Name>],
): Factorized<T, Name>;
/**
 * The same with `method`, the older spelling of `kind`.
 *
 * @example
 * ```ts
 * import { factorize, fp64, Matrix } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(factorize(Matrix.from(fp64, [[2, 1], [4, 5]]), { method: "lu" }).determinant(), 6);
 * ```
 */
export function factorize<T, Name extends keyof FactorizationParameters>(
  A: Matrix<T>,
  options: { readonly method: Name } & FactorizeOptions<NoInfer<T>>,
): Factorized<T, Name>;
export function factorize<T>(
  A: Matrix<T>,
  options: { readonly kind?: MethodName; readonly method?: MethodName },
): Factorization<T> {
  checkSquare(A, "A");
  if (typeof options !== "object" || options === null || isMatrixLike(options)) {
    throw new TypeError('factorize takes a method in its options, as in { kind: "beam" }');
  }
  const { kind, method: older, ...rest } = options, parameters: Parameters = rest;
  if (kind !== undefined && older !== undefined) {
    throw new TypeError("method is the older spelling of kind: give only one of them");
  }
  const name = (older ?? kind)!,
    method = checkMethod(name, parameters, older === undefined ? "kind" : "method");
  if (parameters.woodbury === "auto") {
    throw new TypeError(
      'woodbury: "auto" is for solve, which sees how refinement goes: use true or false',
    );
  }
  if (name === "lu") return lu(A, parameters);
  if (name === "cholesky") return cholesky(A, parameters);
  return name === "ldlt" ? ldlt(A, parameters) : eliminated(A, method, parameters);
}
