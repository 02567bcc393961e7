// Checks on seeded samples. A sound generator fails each for about one seed in ten thousand.
import { assertAlmostEquals, assertLess } from "@std/assert";

export const sample = (count: number, draw: (k: number) => number) =>
  Float64Array.from({ length: count }, (_, k) => draw(k));

export function checkMean(xs: Float64Array, mean: number, variance: number) {
  const actual = xs.reduce((a, b) => a + b) / xs.length;
  assertAlmostEquals(actual, mean, 4 * Math.sqrt(variance / xs.length));
}

/** The Kolmogorov-Smirnov test against the uniform distribution on [0, 1). */
export function checkUniform(xs: Float64Array) {
  const n = xs.length;
  const gap = xs.toSorted().reduce((most, x, k) => Math.max(most, x - k / n, (k + 1) / n - x), 0);
  assertLess(gap * Math.sqrt(n), 2.23);
}

/** The χ² test that pairs of uniform numbers fill a 16 × 16 grid evenly, and not too evenly. */
export function checkIndependent(xs: Float64Array, ys: Float64Array) {
  const cells = new Float64Array(256), expected = ys.length / 256;
  ys.forEach((y, k) => cells[16 * Math.floor(16 * xs[k]) + Math.floor(16 * y)]++);
  const statistic = cells.reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0);
  assertAlmostEquals(statistic, 255, 4.2 * Math.sqrt(2 * 255));
}
