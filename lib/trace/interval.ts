// Confidence intervals for a mean of quadratic forms in random vectors.
//
// Student's interval is too short for them: with B of rank one a form is a shifted χ² variable of one
// degree of freedom, and 5 samples would cover 81 times in 100 where they claim 95. No B is more
// skewed than that one, so the multiple of the standard error is taken from it.
import type { Field } from "../field/mod.ts";
import type { Enclosed } from "./forms.ts";
import { meanOf } from "./sums.ts";

/** The standard deviation of a sample, which is 0 for a single value. */
export function deviationOf<T>(field: Field<T>, values: readonly T[]): number {
  if (values.length < 2) return 0;
  const half = field.fromNumber(0.5), centre = field.mul(half, meanOf(field, values));
  const gaps = values.map((x) => field.toNumber(field.sub(field.mul(half, x), centre)));
  return 2 * gaps.reduce((sum, gap) => Math.hypot(sum, gap / Math.sqrt(values.length - 1)), 0);
}

/** The distribution function of the mean of n squares of standard normal numbers. */
function meanSquareDistribution(n: number): (mean: number) => number {
  const a = n / 2;
  let logFactorial = n % 2 === 0 ? 0 : Math.log(Math.PI) / 2;
  for (let k = a; k > 0; k--) logFactorial += Math.log(k);
  return (mean) => {
    const x = a * mean;
    if (x > a + 10 * Math.sqrt(a) + 40) return 1;
    let sum = 1;
    for (let k = 1, term = 1; term > sum * Number.EPSILON; k++) sum += term *= x / (a + k);
    return Math.min(1, sum * Math.exp(a * Math.log(x) - x - logFactorial));
  };
}

/** Nodes of the trapezoidal rule on each side of the centre, over this many standard deviations. */
const NODES = 80, REACH = 20;

/**
 * A rule for w = (standard error / mean)² of those n squares, which is independent of their mean. Its
 * law is taken to be the beta distribution with the same two moments: that is exact for n = 2, and
 * errs towards longer intervals beyond.
 */
function spreadRule(n: number): { root: number; weight: number }[] {
  const mean = 2 / (n + 2), variance = 24 * n * n / ((n - 1) * (n + 2) ** 2 * (n + 4) * (n + 6));
  const size = mean * (1 - mean) / variance - 1, a = mean * size, b = size - a;
  const step = REACH / NODES * Math.sqrt(1 / a + 1 / b);
  const rule = Array.from({ length: 2 * NODES + 1 }, (_, k) => {
    const odds = a / b * Math.exp((k - NODES) * step), w = odds / (1 + odds);
    const weight = Math.exp(a * Math.log(w / mean) - b * Math.log((1 + odds) * (1 - mean)));
    return { root: Math.sqrt(w), weight };
  });
  const total = rule.reduce((sum, { weight }) => sum + weight, 0);
  return rule.map(({ root, weight }) => ({ root, weight: weight / total }));
}

/** Beyond this many samples the multiple falls by less than 1%. */
const MANY = 1000;

let latest = { n: 0, confidence: 0, multiple: 0 };

/** The number of standard errors on each side of a mean of `samples` forms, from 2 up. */
export function criticalMultiple(samples: number, confidence: number): number {
  const n = Math.min(samples, MANY);
  if (latest.n === n && latest.confidence === confidence) return latest.multiple;
  const below = meanSquareDistribution(n), rule = spreadRule(n);
  // With m the mean of the squares, the studentized error is (1 − 1/m) / √w.
  const missed = (q: number): number =>
    rule.reduce((sum, { root, weight }) => {
      const tooHigh = q * root < 1 ? 1 - below(1 / (1 - q * root)) : 0;
      return sum + weight * (below(1 / (1 + q * root)) + tooHigh);
    }, 0);
  let [short, long] = [-40, 60];
  while (long - short > 1e-4) {
    const middle = (short + long) / 2;
    if (missed(2 ** middle) > 1 - confidence) short = middle;
    else long = middle;
  }
  latest = { n, confidence, multiple: 2 ** long };
  return latest.multiple;
}

/** The ends of an enclosure that is widened by `radius`, as plain numbers that are rounded outwards. */
export function intervalOf<T>(
  field: Field<T>,
  { value, below, above }: Enclosed<T>,
  radius = 0,
): [low: number, high: number] {
  const centre = field.toNumber(value), slack = radius + Number.EPSILON * Math.abs(centre);
  const low = centre - (below + slack), high = centre + (above + slack);
  return low <= high ? [low, high] : [-Infinity, Infinity];
}
