// `crossApproximation`: it checks the options, runs the chosen method, and builds the result.
import { checkNoOverflow, checkRounds, shift, substitute } from "../../factor/mod.ts";
import { checkField, type Field, fp64, isFiniteIn, ratio } from "../../field/mod.ts";
import {
  checkCount,
  checkFlag,
  checkOptions,
  columnsAt,
  map,
  matmul,
  type Matrix,
  maxAbs,
  member,
  readable,
  rowsAt,
  shapeOf,
  shiftAll,
  shortNumber,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import {
  byBordering,
  byMaxvol,
  byPivoting,
  bySearch,
  byStrongQr,
  denseCross,
} from "./dense_cross.ts";
import {
  adaptiveCross,
  type Cross,
  type CrossPlan,
  Entries,
  type Indices,
  pivotInverse,
  pivotTriangles,
} from "./elimination.ts";
import { inRange, noiseOf } from "./search.ts";
import {
  checkRank,
  type CrossMethod,
  type CrossOptions,
  type Cur,
  curResult,
  type EntryMatrix,
  type FunctionCross,
  type FunctionCrossOptions,
  lowering,
  planOf,
  SWAPPING,
} from "./selection.ts";
import { byDominance, byVolume, certified } from "./semidefinite.ts";

interface Method {
  run<T>(A: Entries<T>, plan: CrossPlan<T>): Cross<T>;
  readonly takes?: readonly string[];
}

/** Each method, with the options that it takes. A function, so that no work is done at import. */
function crossMethods(): Record<CrossMethod, Method> {
  const fromStart = [...SWAPPING, "start"], ofRatios = ["denominator", "whiten"];
  return {
    "early-stop": { run: denseCross(bySearch("early-stop"), "frobenius") },
    "full": { run: denseCross(bySearch("full"), "frobenius") },
    "alternating": { run: denseCross(bySearch("alternating"), "frobenius") },
    "aca": { run: denseCross(byPivoting, "max") },
    "aca-swap": { run: denseCross(byBordering, "max"), takes: fromStart },
    "maxvol": { run: denseCross(byMaxvol, "max"), takes: fromStart },
    "strong-rrlu": { run: denseCross(byStrongQr, "frobenius"), takes: SWAPPING },
    "aca-diagonal": { run: byDominance },
    "aca-spsd": { run: byVolume(false), takes: ofRatios },
    "maxvol-spsd": { run: byVolume(true), takes: [...fromStart, "update", ...ofRatios] },
    "cca-early-stop": { run: certified("early-stop") },
    "cca": { run: certified("full") },
    "cca2": { run: certified("traces") },
    "quasi-cca": { run: certified("restarted"), takes: ["blockSize"] },
  };
}

/** Beyond about ten indices, the determinants of `"cca2"` have no correct digits in fp64. */
const CHUNK = 5;

/** The most entries that are formed unasked. No few of them could show that A is semidefinite. */
const FORMED = 1 << 18;

function startOf<T>(A: Entries<T>, { start, rank, method }: CrossOptions<T>): Indices | undefined {
  if (start === undefined) return undefined;
  const given = (Array.isArray(start) ? { rows: start, cols: start } : start) as Indices;
  const [rows, cols] = (["rows", "cols"] as const).map((side) => {
    const list = given?.[side];
    const isIndex = (i: number): boolean => Number.isInteger(i) && i >= 0 && i < A[side];
    if (
      Array.isArray(list) && list.length === rank && new Set(list.filter(isIndex)).size === rank
    ) {
      return [...list];
    }
    throw new RangeError(
      `start must list ${rank} different ${side} from 0 to ${A[side] - 1}, one for each unit of ` +
        `rank, but it has ${JSON.stringify(list)}`,
    );
  });
  if (method !== "maxvol-spsd" || rows.join() === cols.join()) return { rows, cols };
  throw new RangeError('"maxvol-spsd" takes the same rows and columns: give start as one list');
}

function denominatorOf<T>(A: Entries<T>, options: CrossOptions<T>): Entries<T> | undefined {
  const { denominator, whiten } = options;
  const B = denominator === undefined ? undefined : new Entries(denominator, "denominator");
  if (whiten && !B?.stored) throw new TypeError("whiten needs a dense or sparse denominator");
  if (B === undefined || (B.field === A.field && shapeOf(B) === shapeOf(A))) return B;
  throw new TypeError(
    `denominator must be ${shapeOf(A)} in ${A.field.name}, as A is, but it is ${shapeOf(B)} in ` +
      `${B.field.name}: check its shape, or convert it with .to(field)`,
  );
}

function crossPlan<T>(A: Entries<T>, options: CrossOptions<T>): CrossPlan<T> {
  const name = "crossApproximation";
  const plan = planOf(options, crossMethods(), A.semidefinite ? "aca-spsd" : "early-stop", name);
  if (!(options.method || A.stored || A.semidefinite || A.rows * A.cols <= FORMED)) {
    throw new TypeError(
      `A is ${shapeOf(A)} and not stored, so name a method: "aca-spsd" reads only a few columns, ` +
        'but is for a symmetric positive semidefinite A. "aca" and "early-stop" form all of any A',
    );
  }
  const { rank, update = true, whiten = false, blockSize = CHUNK } = options;
  checkFlag(update, "update");
  checkFlag(whiten, "whiten");
  checkCount(blockSize, "blockSize", 1);
  checkRounds(A.field, name);
  const start = startOf(A, options), denominator = denominatorOf(A, options);
  return { ...plan, rank, update, whiten, blockSize, start, denominator };
}

/** The result, with its parts in the order in which the indices were chosen. */
function resultOf<T>(cross: Cross<T>, { method, rank: wanted }: CrossPlan<T>): Cur<T> {
  const { factors, exponent } = cross, { left, right } = factors;
  const [rows, cols] = (["rows", "cols"] as const).map((side) =>
    cross[side].filter((i) => factors[side].includes(i))
  );
  const down = rows.map((i) => factors.rows.indexOf(i));
  const across = cols.map((j) => factors.cols.indexOf(j));
  const inverse = checkNoOverflow(pivotInverse(factors), "U");
  const U = shift(rowsAt(columnsAt(inverse, down), across), -exponent, "U");
  const inOrder = [down, across].every((places) => places.every((place, k) => place === k));
  const { C, R } = inOrder ? cross : { C: columnsAt(cross.C, across), R: rowsAt(cross.R, down) };
  const approximation = { ...cross, method, left, right, rank: rows.length, wanted };
  return curResult({ rows, cols, C, U, R }, approximation, cross.size + exponent);
}

/**
 * Approximates A by k of its rows and columns, in its field: A ≈ A(:, J) · A(I, J)⁻¹ · A(I, :). The
 * default comes within k + 1 of the best error of rank k in the Frobenius norm. For a symmetric positive
 * semidefinite A, `"aca-spsd"` reads only O(kn) entries. As for {@linkcode cur}, errors below about √u
 * need `toMatrix` or `apply`, not the product C · U · R.
 *
 * @throws {NotPositiveDefiniteError} If a method for semidefinite matrices sees that A is none.
 * @throws {OverflowError} If U does not fit in the field.
 *
 * @example
 * ```ts
 * import { crossApproximation, fp64, Matrix } from "@mixfield/linalg";
 * import { assert, assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 2, 3], [2, 4, 7], [3, 6, 10]]);
 * const { rank, status } = crossApproximation(A, { rank: 3 });
 * assertEquals([rank, status], [2, "rank-lowered"]);
 *
 * const get = (i: number, j: number) => 1 / (i + j + 1);
 * const hilbert = { field: fp64, rows: 10_000, cols: 10_000, get };
 * assert(crossApproximation(hilbert, { rank: 25, method: "aca-spsd" }).error < 1e-8);
 * ```
 */
export function crossApproximation<T>(A: EntryMatrix<T>, options: CrossOptions<NoInfer<T>>): Cur<T>;
/**
 * Approximates a function of two variables by a sum of k products g(x) · h(y), by complete pivoting on
 * a grid.
 *
 * @example
 * ```ts
 * import { crossApproximation } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertEquals } from "@std/assert";
 *
 * const cross = crossApproximation((x, y) => Math.sin(x + y), { rank: 5 });
 * assertEquals(cross.rank, 2);
 * assertAlmostEquals(cross.at(0.1, 0.2), Math.sin(0.3), 1e-15);
 * ```
 */
export function crossApproximation<T = number>(
  f: (x: NoInfer<T>, y: NoInfer<T>) => NoInfer<T> | number,
  options: FunctionCrossOptions<T>,
): FunctionCross<T>;
export function crossApproximation<T>(
  A: EntryMatrix<T> | ((x: T, y: T) => T | number),
  options: CrossOptions<T> | FunctionCrossOptions<T>,
): Cur<T> | FunctionCross<T> {
  if (typeof A === "function") return functionCross(A, options);
  const entries = new Entries(A, "A"), plan = crossPlan(entries, options);
  return resultOf(crossMethods()[plan.method].run(entries, plan), plan);
}

// Adaptive cross approximation of a function of two variables: Algorithm 3.2 of Cortinovis's thesis,
// with the largest error sought on a grid of Chebyshev points.

const SAMPLES = 129, SAMPLES_PER_TERM = 4, MOST_SAMPLES = 2049;

/** An error between the points that is this many times that on them shows too coarse a grid. */
const COARSE = 10;

function checkDomain(domain: unknown): void {
  const isPair = (x: unknown): x is number[] => Array.isArray(x) && x.length === 2;
  const isInterval = (x: unknown): boolean => isPair(x) && x.every(Number.isFinite) && x[0] < x[1];
  if (isPair(domain) && domain.every(isInterval)) return;
  throw new RangeError(
    `domain must be two finite intervals, such as [[0, 1], [-2, 2]], but it is ${
      JSON.stringify(domain)
    }`,
  );
}

/** `count` Chebyshev points with both ends, and the points halfway between them in angle. */
function gridsOn<T>(field: Field<T>, [a, b]: readonly number[], count: number): [T[], T[]] {
  const points = (length: number, offset: number): T[] =>
    Array.from({ length }, (_, i) => {
      const share = (1 + Math.sin(Math.PI * ((i + offset) / (count - 1) - 1 / 2))) / 2;
      return field.fromNumber((1 - share) * a + share * b);
    });
  return [points(count, 0), points(count - 1, 1 / 2)];
}

/** The form of `crossApproximation` that takes a function. */
function functionCross<T>(
  f: (x: T, y: T) => T | number,
  options: FunctionCrossOptions<T>,
): FunctionCross<T> {
  const name = "crossApproximation of a function";
  checkRank(options, name);
  checkOptions(options, ["rank", "field", "domain", "samples"], name);
  const { rank, field = fp64 as unknown as Field<T>, domain = [[-1, 1], [-1, 1]] } = options;
  const usual = Math.min(Math.max(SAMPLES, SAMPLES_PER_TERM * rank + 1), MOST_SAMPLES);
  const { samples = usual } = options;
  checkCount(samples, "samples", 2);
  checkField(field, "field");
  checkRounds(field, name);
  checkDomain(domain);

  const values = (xs: T[], ys: T[]): Matrix<T> =>
    tabulate(field, xs.length, ys.length, (i, j) => {
      const value = member(field, f(xs[i], ys[j]), i, j);
      if (isFiniteIn(field, value)) return value;
      throw new RangeError(
        `The function must be finite in ${field.name}, but at (${field.format(xs[i])}, ` +
          `${field.format(ys[j])}) it is ${field.toNumber(value)}`,
      );
    });
  const [[xs, xsBetween], [ys, ysBetween]] = domain.map((ends) => gridsOn(field, ends, samples));
  const { A, exponent } = inRange(values(xs, ys)), largest = maxAbs(A);
  const scaled = (xs: T[], ys: T[]): Matrix<T> => shiftAll(values(xs, ys), -exponent);
  const { x, y, L, U, onGrid } = withWorkspace(() => {
    const cross = adaptiveCross(A, rank), [L, U] = pivotTriangles(cross);
    const onGrid = ratio(field, maxAbs(cross.residual), largest);
    return { x: cross.rows.map((i) => xs[i]), y: cross.cols.map((j) => ys[j]), L, U, onGrid };
  });

  function approximation(xs: T[], ys: T[]): Matrix<T> {
    const left = scaled(xs, y), right = scaled(x, ys);
    substitute(U.transpose(), "lower", left.transpose());
    substitute(L, "lower", right);
    return matmul(left, right);
  }
  const missed = map(approximation(xsBetween, ysBetween), "sub", scaled(xsBetween, ysBetween));
  const error = Math.max(onGrid, ratio(field, maxAbs(missed), largest));
  const coarse = !(error <= COARSE * Math.max(onGrid, noiseOf(A)));
  const note = coarse
    ? `, but ${shortNumber(onGrid)} on the grid, which is too coarse: raise samples`
    : lowering(field, rank, x.length);
  return readable({
    ...{ rank: x.length, x: [...x], y: [...y], error, errorKind: "estimated" as const },
    converged: !coarse,
    status: coarse ? "grid-too-coarse" : x.length < rank ? "rank-lowered" : "converged",
    message: `A relative error of about ${shortNumber(error)}${note}`,
    at(s: T | number, t: T | number): T {
      const value = approximation([member(field, s, 0, 0)], [member(field, t, 0, 0)]);
      return shift(value, exponent, "The approximation").get(0, 0);
    },
  }, "FunctionCross");
}
