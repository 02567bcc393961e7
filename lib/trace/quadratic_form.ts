// Quadratic forms xᵀ · B · x, where B is a power or a function of A: one by itself, and those of a
// block of vectors for the trace estimators.
import { checkRounds, OverflowError, overflowIn } from "../factor/mod.ts";
import {
  checkFunction,
  evaluator,
  type Field,
  isFiniteIn,
  powerOfTwo,
  ratio,
  type ScalarFunction,
} from "../field/mod.ts";
import {
  type Allowance,
  centreAndRadius,
  centredMatrix,
  centredOperator,
  checkSpectrum,
  checkSteps,
  columnDots,
  columnNorms,
  type Form,
  type Forms,
  iterationCount,
  lanczosImage,
  lanczosQuadrature,
  levelOf,
  MAX_STEPS,
  type OnInterval,
  outsideSpectrum,
  resolvedInterpolant,
  type Spectrum,
  type Stopping,
  underflowError,
} from "../krylov/mod.ts";
import {
  allFinite,
  asOperator,
  balanceColumns,
  checkChoice,
  checkCount,
  checkFinite,
  checkMatrix,
  checkOptions,
  checkRange,
  checkRightSide,
  checkSymmetric,
  columnOf,
  describe,
  divide,
  extremes,
  isStored,
  log2Max,
  longestRun,
  map,
  Matrix,
  type Operator,
  type OperatorLike,
  scale,
  scratchCopy,
  scratchSparse,
  shapeOf,
  shiftRows,
  showAs,
  SparseMatrix,
  type Stored,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import { intervalOf } from "./confidence.ts";

/** How the quadratic forms of a function of A are approximated. */
export interface QuadratureOptions {
  /**
   * `"lanczos"` is the default. The others need `spectrum`, and `"taylor"` is for the logarithm.
   */
  readonly quadrature?: "lanczos" | "chebyshev" | "taylor";
  /** Bounds on the eigenvalues of A. With them, Lanczos brackets each form between two rules. */
  readonly spectrum?: readonly [low: number, high: number];
  /** Take this many products with A for each vector, in place of as many as the error asks for. */
  readonly steps?: number;
  /** The most products for each vector. The default is 500. */
  readonly maxSteps?: number;
}

/** The names of the options that shape a quadrature. */
export const QUADRATURE_OPTIONS = ["quadrature", "spectrum", "steps", "maxSteps"] as const;

/** The options of {@linkcode quadraticForm}. */
export interface QuadraticFormOptions extends QuadratureOptions {
  /** The absolute error to stay within. The default, 0, goes on until rounding errors take over. */
  readonly tolerance?: number;
}

/** An approximation of xᵀ · f(A) · x. */
export interface QuadraticForm<T> {
  /** The approximation, in the field of A. For Lanczos it is the Gauss rule. */
  readonly value: T;
  /** Where the truth lies: with `spectrum`, between the Gauss and the Gauss-Lobatto rule. */
  readonly interval: readonly [low: number, high: number];
  /**
   * How far `value` may be from the truth, which `interval` is too coarse to show in a wide field.
   */
  readonly errorEstimate: number;
  /** The number of products with A that went into `value`. */
  readonly steps: number;
  /** Whether `status` is `"converged"`. */
  readonly converged: boolean;
  /**
   * - `"converged"`: the error is within `tolerance`, or down to rounding errors.
   * - `"iteration-limit"`: `maxSteps` or `steps` came first.
   * - `"singular"`: an eigenvalue cannot be told from zero, where f is infinite.
   * - `"overflow"`: the value fits in its field, but its error does not fit in a JavaScript number.
   */
  readonly status: "converged" | "iteration-limit" | "singular" | "overflow";
  /** The outcome in words, with what to try if it did not converge. */
  readonly message: string;
}

/**
 * xᵀ · f(A) · x for a symmetric A, by Lanczos quadrature: m products with A make it exact for
 * polynomials of degree 2m − 1. Given `spectrum`, the interval of a named function is the bracket of
 * the Gauss and Gauss-Lobatto rules. Otherwise it is an estimate.
 *
 * @throws {NotPositiveDefiniteError} If f needs positive eigenvalues, and x meets another.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, quadraticForm } from "@mixfield/linalg";
 * import { assert } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 10, 10, (i, j) => i === j ? i + 1 : 0);
 * const x = Matrix.generate(fp64, 10, 1, () => 1);
 * const { interval: [low, high] } = quadraticForm(A, x, "log", { steps: 4, spectrum: [1, 10] });
 * assert(low < Math.log(3628800) && Math.log(3628800) < high && high - low < 0.03);
 * ```
 */
export function quadraticForm<T>(
  A: OperatorLike<T>,
  x: Matrix<T>,
  f: ScalarFunction<T>,
  options: QuadraticFormOptions = {},
): QuadraticForm<T> {
  checkOptions(options, ["tolerance", ...QUADRATURE_OPTIONS], "quadraticForm");
  const { tolerance = 0 } = options;
  checkRange(tolerance, "tolerance", "a finite number from 0 up");
  checkMatrix(x, "x");
  checkOperator(A, true, x);
  return withinRange(A, x, f, options, (M, integrand) => {
    const { field } = M;
    checkRightSide(M, x, "x");
    if (x.cols !== 1) throw new TypeError(`x must be one column, but it is ${shapeOf(x)}`);
    const { forms: [form], steps, converged } = integrand.forms(x, tolerance);
    if (!isFiniteIn(field, form.value)) throw overflowIn(field, "The quadratic form");
    const errorEstimate = Math.max(form.below, form.above);
    const unbounded = form.atPole ? "singular" : "overflow";
    const status: QuadraticForm<T>["status"] = !converged
      ? "iteration-limit"
      : errorEstimate < Infinity
      ? "converged"
      : unbounded;
    return shown(field, "Quadratic form", {
      ...{ value: form.value, interval: intervalOf(field, form), errorEstimate, steps },
      converged: status === "converged",
      status,
      message: messageOf(field, { status, steps, errorEstimate }, options),
    });
  });
}

function messageOf<T>(
  field: Field<T>,
  { status, steps, errorEstimate }: Pick<QuadraticForm<T>, "status" | "steps" | "errorEstimate">,
  options: QuadratureOptions,
): string {
  switch (status) {
    case "converged":
      return `Converged in ${iterationCount(steps)}, to an error of about ${
        errorEstimate.toExponential(1)
      }`;
    case "iteration-limit":
      return `Did not converge in ${iterationCount(steps)}, and the interval is wider for it: ` +
        `raise ${options.steps ? "steps" : "maxSteps"} or tolerance`;
    case "singular":
      return `A is singular to the precision of ${field.name}, so the form may be infinite: ` +
        "add a multiple of the identity, or use a wider field";
    case "overflow":
      return "The error is too large for a JavaScript number, so the interval is unbounded: scale x down";
  }
}

/**
 * As `readable`, but with every digit of `value` and `interval`: three would hide the difference.
 */
export function shown<T, R extends { readonly value: T; readonly interval: readonly number[] }>(
  field: Field<T>,
  title: string,
  result: R,
): R {
  return showAs(
    result,
    (own) =>
      describe(
        { ...own, value: field.format(own.value), interval: `[${own.interval.join(", ")}]` },
        title,
      ),
  );
}

/**
 * Throws unless A is square and, as far as its entries can be read, finite and perhaps symmetric.
 */
export function checkOperator<T>(A: OperatorLike<T>, symmetric: boolean, x?: Matrix<T>): void {
  const shape = asOperator(A, "A", x);
  checkCount(shape.rows, "A.rows");
  if (shape.rows !== shape.cols) {
    throw new TypeError(`A must be square, but it is ${shapeOf(shape)}`);
  }
  if (!isStored(A)) return;
  const largest = checkFinite(A, "A");
  if (symmetric) checkSymmetric(A, largest, "A");
}

/** A, with its products checked and counted. */
export interface Staged<T> extends Operator<T> {
  products: number;
  /** About log₂ ‖A‖, as far as the first products have shown it. */
  log2Norm: number;
}

/** How many calls of `apply` go into `log2Norm`. */
const SAMPLED = 4;

/**
 * Copies A into the workspace and counts its products. The result lasts as long as that workspace.
 */
export function staged<T>(A: OperatorLike<T>, x?: Matrix<T>): Staged<T> {
  const near = A instanceof SparseMatrix
    ? scratchSparse(A)
    : A instanceof Matrix
    ? scratchCopy(A)
    : A;
  const { field, rows, cols, apply } = asOperator(near, "A", x);
  let calls = 0;
  const counted = {
    ...{ field, rows, cols, products: 0, log2Norm: -Infinity },
    apply(X: Matrix<T>): Matrix<T> {
      const Y = apply(X);
      counted.products += X.cols;
      const gain = calls++ < SAMPLED ? log2Max(Y) - log2Max(X) : NaN;
      if (!Number.isNaN(gain)) counted.log2Norm = Math.max(counted.log2Norm, gain);
      if (!isStored(A)) checkFinite(Y, "The result of A");
      else if (!allFinite(Y)) throw overflowIn(field, "A product with A");
      return Y;
    },
  };
  return counted;
}

/** A matrix B that is known through blocks of vectors. */
export interface Integrand<T> {
  /** xᵀ · B · x for each column x. */
  forms(X: Matrix<T>, tolerance: Allowance<T>): Forms<T>;
  /** A new matrix whose columns point nearly as those of B · X do. */
  image(X: Matrix<T>, tolerance: Allowance<T>): Matrix<T>;
}

/** A sum of as many terms as X has rows, with the rounding error that is usual for one. */
function summed<T>(X: Matrix<T>, value: T): Form<T> {
  const { field } = X, growth = 2 + Math.sqrt(Math.min(X.rows, longestRun(X)));
  const error = growth * field.unitRoundoff * Math.abs(field.toNumber(value));
  return { value, below: error, above: error, truncation: 0 };
}

/** Aᵖ. Above the first power A must be symmetric, so that a form takes only ⌈p / 2⌉ products. */
export function powerOf<T>(A: Operator<T>, p: number): Integrand<T> {
  const times = (X: Matrix<T>, count: number): Matrix<T> => {
    for (let k = 0; k < count; k++) X = A.apply(X);
    return X;
  };
  return {
    forms(X) {
      const Y = times(X, p >> 1), forms = columnDots(Y, times(Y, p % 2)).map((y) => summed(X, y));
      return { forms, steps: Math.ceil(p / 2), converged: true };
    },
    image: (X) => times(X, p),
  };
}

/** f(A), by the quadrature that the options name. */
function functionOf<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  options: QuadratureOptions,
): Integrand<T> {
  const { quadrature = "lanczos", spectrum, steps, maxSteps } = options;
  checkFunction(f, "The function");
  checkRounds(A.field, "A function of a matrix");
  checkChoice(quadrature, ["lanczos", "chebyshev", "taylor"], "quadrature");
  checkSteps(options);
  if (spectrum !== undefined) checkSpectrum(spectrum, f);
  if (quadrature === "lanczos") return byLanczos(A, f, { spectrum, steps, maxSteps });
  if (spectrum === undefined) {
    throw new TypeError(
      `"${quadrature}" needs bounds on the eigenvalues: give spectrum: [low, high]`,
    );
  }
  if (quadrature === "taylor" && f !== "log") {
    throw new TypeError('"taylor" is the series of "log": use "chebyshev" for another function');
  }
  return bySeries(A, f, quadrature, { spectrum, steps, maxSteps });
}

/** f(A), by Lanczos. */
function byLanczos<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  stop: Stopping<T>,
): Integrand<T> {
  return {
    forms: (X, tolerance) => lanczosQuadrature(A, X, f, { ...stop, tolerance, seekPole: true }),
    image: (X, tolerance) => lanczosImage(A, X, f, { ...stop, tolerance }),
  };
}

// A polynomial for f can be fixed in advance from bounds on the spectrum: the Taylor series of the
// logarithm, or a Chebyshev interpolant as in Han, Malioutov and Shin, "Large-scale log-determinant
// computation through stochastic Chebyshev expansions".

/** Σ cₖ · pₖ(M) with M = (A − centre · I) / radius, where no pₖ exceeds 1 in size on [−1, 1]. */
interface Series<T> {
  readonly coefficients: T[];
  /** A bound on the sum of |cₖ| over the terms that are not listed. */
  readonly rest: number;
}

function chebyshev<T>(f: OnInterval<T>, cap: number): Series<T> {
  const { coefficients, resolved } = resolvedInterpolant(f, 0, cap), half = coefficients.length / 2;
  if (resolved) return { coefficients: coefficients.slice(0, half), rest: 0 };
  // What the nodes cannot resolve is taken to be as large as the upper half of what they can.
  const sizes = coefficients.slice(half).map((c) => Math.abs(f.field.toNumber(c)));
  return { coefficients, rest: 2 * sizes.reduce((a, b) => a + b) };
}

/** log(centre + radius · t) = log centre − Σ (−ρ·t)ᵏ / k, with ρ = radius / centre. */
function taylor<T>(f: OnInterval<T>, cap: number): Series<T> {
  const { field, at: log } = f, range = centreAndRadius(f);
  const step = field.neg(field.div(range.radius, range.centre)), rho = -field.toNumber(step);
  const coefficients = [log(range.centre)];
  for (let k = 1, power = step; k <= cap; k++, power = field.mul(power, step)) {
    coefficients.push(field.neg(field.div(power, field.fromNumber(k))));
  }
  return { coefficients, rest: rho ** (cap + 1) / ((cap + 1) * (1 - rho)) };
}

/** f(A), by a series of the given kind. The Taylor series takes f to be the logarithm. */
function bySeries<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  kind: "chebyshev" | "taylor",
  { spectrum, steps, maxSteps = MAX_STEPS }: Stopping<T> & { readonly spectrum: Spectrum },
): Integrand<T> {
  const { field } = A, size = (x: T): number => Math.abs(field.toNumber(x));
  const [low, high] = spectrum.map((end) => field.fromNumber(end)), limit = steps ?? maxSteps;
  const on = { field, at: evaluator(field, f), low, high }, range = centreAndRadius(on);
  const series = (kind === "taylor" ? taylor : chebyshev)(on, limit);
  const { coefficients } = series, cap = Math.min(limit, coefficients.length - 1);

  const tails = coefficients.map(() => series.rest);
  for (let k = tails.length - 2; k >= 0; k--) tails[k] = tails[k + 1] + size(coefficients[k + 1]);
  // Rounding perturbs M by about u · ‖A‖ / radius, and term k feels that k times over.
  const reach = 1 + ratio(field, range.centre, range.radius);
  const rounding = 4 * field.unitRoundoff *
    coefficients.slice(0, cap + 1).reduce((sum, c, k) => sum + size(c) * (1 + k * reach), 0);

  /** Shows `use` each pₖ(M) · X in turn until it returns true, and returns that k. */
  function eachTerm(X: Matrix<T>, use: (P: Matrix<T>, k: number) => boolean): number {
    const lengths = columnNorms(X);
    let previous = X, current = X, k = 0;
    for (; !use(current, k) && k < cap; k++) {
      const next = A.apply(current);
      withWorkspace(() => map(next, "sub", scale(scratchCopy(current), range.centre)));
      divide(next, range.radius);
      if (kind === "chebyshev" && k > 0) map(map(next, "add", next), "sub", previous);
      [previous, current] = [current, next];
    }
    if (columnNorms(current).every((x, j) => ratio(field, x, lengths[j]) < 2)) return k;
    throw outsideSpectrum(spectrum);
  }

  function forms(X: Matrix<T>, tolerance: Allowance<T>): Forms<T> {
    const squares = columnNorms(X).map((x) => size(x) ** 2), values = squares.map(() => field.zero);
    const truncation = (k: number, j: number) =>
      tails[k] <= rounding / 2 ? 0 : tails[k] * squares[j];
    let converged = false;
    const degree = eachTerm(X, (P, k) => {
      columnDots(X, P).forEach((y, j) => values[j] = field.fma(coefficients[k], y, values[j]));
      const allowed = typeof tolerance === "number" ? tolerance : tolerance(values);
      converged = values.every((_, j) => truncation(k, j) <= allowed);
      return converged && steps === undefined;
    });
    const found = values.map((value, j) => {
      const error = (tails[degree] + rounding) * squares[j];
      return { value, below: error, above: error, truncation: truncation(degree, j) };
    });
    return { forms: found, steps: degree, converged };
  }

  function image(X: Matrix<T>, tolerance: Allowance<T>): Matrix<T> {
    const Y = Matrix.zeros(field, X.rows, X.cols), degree = forms(X, tolerance).steps;
    eachTerm(X, (P, k) => {
      withWorkspace(() => map(Y, "add", scale(scratchCopy(P), coefficients[k])));
      return k === degree;
    });
    return Y;
  }
  return { forms, image };
}

// Near an end of the field's range, f(A) comes from f of A times a power of two.

/** The p with f(c · x) = cᵖ · f(x). The logarithm gains log c instead. */
const DEGREES = new Map<unknown, number>([
  ["log", 0],
  ["sign", 0],
  ["sqrt", 0.5],
  ["inverse-sqrt", -0.5],
  ["inverse", -1],
]);

const timesPowerOfTwo = (x: number, exponent: number): number => 2 ** (Math.log2(x) + exponent);

/** f(A), from B = f(2^exponent · A) with an even exponent. */
function unscaled<T>(B: Integrand<T>, f: ScalarFunction<T>, exponent: number): Integrand<T> {
  function balanced(given: Matrix<T>, tolerance: Allowance<T>) {
    const X = given.clone(), { field } = X;
    const shifts = balanceColumns(X).map((e) => 2 * e - DEGREES.get(f)! * exponent);
    const log2 = evaluator(field, "log")(powerOfTwo(field, 1));
    const slope = field.mul(field.fromNumber(f === "log" ? exponent : 0), log2);
    const offsets = columnDots(X, X).map((square) => field.mul(slope, square));
    const lessOffsets = (values: T[]): T[] => values.map((x, j) => field.sub(x, offsets[j]));
    const restored = (values: T[]): T[] =>
      valuesOf(shiftRows(columnOf(field, lessOffsets(values)), shifts));
    const most = extremes(shifts).most;
    const allowance: Allowance<T> = typeof tolerance === "number"
      ? timesPowerOfTwo(tolerance, -most)
      : (values) => timesPowerOfTwo(tolerance(restored(values)), -most);
    return { X, shifts, offsets, lessOffsets, restored, allowance };
  }
  return {
    forms(given, tolerance) {
      const { X, shifts, offsets, lessOffsets, restored, allowance } = balanced(given, tolerance);
      const { forms, ...rest } = B.forms(X, allowance), { field } = X;
      const found = forms.map(({ value }) => value),
        values = restored(found),
        near = lessOffsets(found);
      return {
        ...rest,
        forms: forms.map(({ below, above, truncation, atPole }, j) => {
          const rounding = 8 * field.unitRoundoff * Math.abs(field.toNumber(offsets[j]));
          const moved = (error: number): number =>
            timesPowerOfTwo(error + rounding, shifts[j]) +
            underflowError(field, values[j], near[j]);
          return {
            ...{ value: values[j], below: moved(below), above: moved(above), atPole },
            truncation: timesPowerOfTwo(truncation, shifts[j]),
          };
        }),
      };
    },
    image(given, tolerance) {
      const { X, allowance } = balanced(given, tolerance);
      return B.image(X, allowance);
    },
  };
}

/** What two attempts at one value are compared by. */
interface Estimate<T> {
  readonly value: T;
  readonly interval: readonly [number, number];
  readonly converged: boolean;
}

/**
 * Whether the second estimate lies well within the interval of the first, and both or neither
 * converged.
 */
function agrees<T>(field: Field<T>, first: Estimate<T>, second: Estimate<T>): boolean {
  const [low, high] = first.interval,
    gap = field.toNumber(first.value) - field.toNumber(second.value);
  return first.converged === second.converged && Math.abs(gap) <= (high - low) / 4;
}

/**
 * Runs `use` on A and f(A). If that overflows, or the products with A are subnormal, it runs again
 * with a multiple of A in the middle of the range, where f allows that. A first result that
 * the second confirms stands.
 *
 * @param x The vector from which a function A takes its shape.
 */
export function withinRange<T, R extends Estimate<T>>(
  A: OperatorLike<T>,
  x: Matrix<T> | undefined,
  f: ScalarFunction<T>,
  options: QuadratureOptions,
  use: (A: Staged<T>, B: Integrand<T>) => R,
): R {
  return withWorkspace(() => {
    const plain = staged(A, x), { field } = plain, scales = DEGREES.has(f);
    const underflows = (): boolean =>
      plain.products > 0 && plain.log2Norm < Math.log2(field.smallestNormal ?? 0);
    let earlier: R | undefined;
    try {
      earlier = use(plain, functionOf(plain, f, options));
      if (!scales || !underflows()) return earlier;
    } catch (error) {
      const overflowed = error instanceof OverflowError || plain.log2Norm === Infinity;
      if (!scales || !(overflowed || underflows())) throw error;
    }

    // An even exponent has an exact root.
    const centre = (level: number) =>
      isStored(A)
        ? centredMatrix(A as Stored<T>, level)
        : centredOperator(asOperator(A, "A", x), level);
    const level = levelOf([field]), first = centre(level);
    const { scaled, exponent } = first.exponent % 2 === 0 ? first : centre(level - 1);
    const M = staged<T>(scaled), root = 2 ** (exponent / 2), ends = options.spectrum;
    const spectrum = ends && [ends[0] * root * root, ends[1] * root * root] as const;
    M.products = plain.products;
    const result = use(M, unscaled(functionOf(M, f, { ...options, spectrum }), f, exponent));
    return earlier && agrees(field, earlier, result) ? earlier : result;
  });
}
