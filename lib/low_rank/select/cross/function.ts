// Adaptive cross approximation of a function of two variables: Algorithm 3.2 of Cortinovis's thesis,
// with the largest error sought on a grid of Chebyshev points.
import { checkRounds, shift, substitute } from "../../../factor/mod.ts";
import { checkField, type Field, fp64, isFiniteIn, ratio } from "../../../field/mod.ts";
import {
  checkCount,
  checkOptions,
  map,
  matmul,
  type Matrix,
  maxAbs,
  member,
  readable,
  shiftRows,
  shortNumber,
  tabulate,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { checkRank } from "../options.ts";
import { lowering } from "../result.ts";
import { inRange, noiseOf } from "../spectrum.ts";
import type { FunctionCross, FunctionCrossOptions } from "../types.ts";
import { adaptiveCross, pivotTriangles } from "./elimination.ts";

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
export function functionCross<T>(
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
  const scaled = (xs: T[], ys: T[]): Matrix<T> => shiftRows(values(xs, ys), [-exponent]);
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
