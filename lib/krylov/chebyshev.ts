// Interpolation at the zeros of a Chebyshev polynomial, for functions of matrices and their traces.
import {
  cosines,
  type Field,
  larger,
  largestSize,
  powerBelow,
  ratio,
  smaller,
} from "../field/mod.ts";
import { divide, maxAbs, tabulate } from "../matrix/mod.ts";
import { columnDots } from "./lanczos.ts";

/** Bounds on the eigenvalues of A: the lower one, and the upper one. */
export type Spectrum = readonly [low: number, high: number];

/** The error for bounds that are seen to be wrong. */
export function outsideSpectrum([low, high]: Spectrum): RangeError {
  return new RangeError(
    `A has an eigenvalue outside the given spectrum [${low}, ${high}]: widen it`,
  );
}

/** A function, and the interval on which it is interpolated. */
export interface OnInterval<T> {
  readonly field: Field<T>;
  readonly at: (x: T) => T;
  readonly low: T;
  readonly high: T;
}

/**
 * The interval as centre ± radius, so that (A − centre · I) / radius has its spectrum in [−1, 1].
 */
export function centreAndRadius<T>({ field, low, high }: OnInterval<T>): { centre: T; radius: T } {
  const [a, b] = [low, high].map((end) => field.mul(field.fromNumber(0.5), end));
  return { centre: field.add(b, a), radius: field.sub(b, a) };
}

/** The coefficients of the interpolant at `count` points. */
export function interpolant<T>({ field, at, low, high }: OnInterval<T>, count: number): T[] {
  const turn = cosines(field, 2 * count);
  // low · sin²(θ/2) + high · cos²(θ/2) keeps the digits of a point near a small end.
  const values = tabulate(field, count, 1, (j) => {
    const cos = turn[2 * j + 1], sin = turn[2 * (count - j) - 1];
    const x = field.fma(field.mul(low, sin), sin, field.mul(field.mul(high, cos), cos));
    return at(larger(field, low, smaller(field, x, high)));
  });
  const unit = powerBelow(field, maxAbs(values));
  divide(values, unit);
  return Array.from({ length: count }, (_, k) => {
    const wave = tabulate(field, count, 1, (j) => turn[2 * k * (2 * j + 1) % turn.length]);
    const [sum] = columnDots(wave, values);
    return field.mul(unit, field.div(sum, field.fromNumber(k === 0 ? count : count / 2)));
  });
}

/**
 * An interpolant that resolves the function, unless its degree would pass `maxDegree`. Beyond `degree`
 * its coefficients are below `tolerance`, relative to the largest, or are rounding errors.
 */
export function resolvedInterpolant<T>(
  f: OnInterval<T>,
  tolerance: number,
  maxDegree: number,
): { coefficients: T[]; degree: number; resolved: boolean } {
  const { field } = f, cutoff = Math.max(tolerance, 4 * field.unitRoundoff);
  for (let count = 32;; count *= 2) {
    const coefficients = interpolant(f, count), largest = largestSize(field, coefficients);
    const last = coefficients.findLastIndex((c) => ratio(field, c, largest) > cutoff);
    const resolved = last < count / 2;
    if (resolved || count > 2 * maxDegree) {
      return { coefficients, degree: Math.max(0, last), resolved };
    }
  }
}
