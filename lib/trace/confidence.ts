// How far to trust a mean of quadratic forms in random vectors: a confidence interval from the
// samples, and the number of samples that a tail bound asks for.
//
// Student's interval is too short here. With B of rank one a form is a shifted χ² variable of one
// degree of freedom, and 5 samples would cover 81 times in 100 where they claim 95. No B is more
// skewed than that one, so the multiple of the standard error is taken from it.
import type { Field } from "../field/mod.ts";
import type { Enclosed } from "../krylov/mod.ts";
import { checkChoice, checkCount, checkOptions, checkRange } from "../matrix/mod.ts";

/** The mean of a nonempty list, from those of its halves, so that no sum can overflow. */
export function meanOf<T>(field: Field<T>, values: readonly T[]): T {
  const n = values.length, half = n >> 1;
  if (n === 1) return values[0];
  const left = meanOf(field, values.slice(0, half)), right = meanOf(field, values.slice(half));
  const share = 2 * half === n || n * field.unitRoundoff > 1
    ? field.fromNumber(half / n)
    : field.div(field.fromNumber(half), field.fromNumber(n));
  return field.add(right, field.sub(field.mul(share, left), field.mul(share, right)));
}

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
 * A rule for w = (standard error / mean)² of those n squares, which is independent of their mean.
 * Its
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

/**
 * The ends of an enclosure that is widened by `radius`, as plain numbers that are rounded outwards.
 */
export function intervalOf<T>(
  field: Field<T>,
  { value, below, above }: Enclosed<T>,
  radius = 0,
): [low: number, high: number] {
  const centre = field.toNumber(value), slack = radius + Number.EPSILON * Math.abs(centre);
  const low = centre - (below + slack), high = centre + (above + slack);
  return low <= high ? [low, high] : [-Infinity, Infinity];
}

// The tail bounds are those of Cortinovis and Kressner, "On randomized trace estimates for
// indefinite matrices with an application to determinants".

/** What {@linkcode traceSampleSize} is told of the matrix B whose trace is wanted. */
export interface TraceSampleSizeOptions {
  /** The error to stay within. It is absolute, unless `trace` is given. */
  readonly tolerance: number;
  /** The least chance of doing so. The default is 0.95. */
  readonly confidence?: number;
  /** The default is `"rademacher"`, for which the two norms may be those of B less its diagonal. */
  readonly probe?: "rademacher" | "gaussian";
  /** A bound on ‖B‖_F. */
  readonly frobeniusNorm?: number;
  /** A bound on ‖B‖₂. The default is the Frobenius norm. */
  readonly spectralNorm?: number;
  /** For a positive semidefinite B, a lower bound on its trace. `tolerance` is then relative. */
  readonly trace?: number;
  /** For B = log A, the order of A. */
  readonly size?: number;
  /** For B = log A, a bound on the condition number of A. With it the norms may be left out. */
  readonly condition?: number;
}

/** Throws unless `confidence` is a chance that an interval can have. */
export function checkConfidence(confidence: number): void {
  if (typeof confidence === "number" && confidence > 0 && confidence < 1) return;
  throw new RangeError(
    `confidence must lie between 0 and 1, as 0.95 does, but it is ${confidence}`,
  );
}

/** The N for which the error exceeds 1 with chance at most δ, given the norms in that unit. */
export function tailBound(
  gaussian: boolean,
  frobenius: number,
  two: number,
  delta: number,
): number {
  return Math.max(1, Math.ceil((gaussian ? 4 : 8) * (frobenius ** 2 + two) * Math.log(2 / delta)));
}

/**
 * Half of the error goes to the quadrature and, for Gaussian probes, half of δ to their lengths.
 */
function logDetSize(
  options: TraceSampleSizeOptions,
  delta: number,
): { samples: number; steps: number } {
  const { tolerance, size: n = NaN, condition = NaN, frobeniusNorm, spectralNorm } = options;
  checkCount(n, "size", 1);
  checkRange(condition, "condition", "a finite number from 1 up");
  const gaussian = options.probe === "gaussian", spread = Math.log(condition);
  if (gaussian && frobeniusNorm === undefined) {
    throw new TypeError("Gaussian probes feel the scale of A: give the frobeniusNorm of log A");
  }
  const frobenius = frobeniusNorm ?? Math.sqrt(n) * spread / 2;
  const two = spectralNorm ?? frobeniusNorm ?? spread;
  const samples = gaussian
    ? tailBound(true, 2 * frobenius / tolerance, 4 * two / tolerance, delta / 2)
    : tailBound(false, 2 * frobenius / tolerance, 2 * two / tolerance, delta);
  if (gaussian && (n < 2 || Math.log(2 * samples / delta) > n * n / 16)) {
    throw new RangeError(`The bound for Gaussian probes fails at size ${n}: use "rademacher"`);
  }
  const s = Math.sqrt(condition + 1), square = gaussian ? n * n : n;
  const steps = s / 4 * Math.log(4 * square * (s + 1) * Math.log(2 * condition) / tolerance);
  return { samples, steps: Math.max(1, Math.ceil(steps)) };
}

/**
 * How many probes are proved to be enough for Hutchinson's estimate of the trace of a symmetric B,
 * and for a log-determinant how many Lanczos iterations. The result can be passed on as options.
 *
 * @example
 * ```ts
 * import { traceSampleSize } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(traceSampleSize({ tolerance: 10, frobeniusNorm: 30, spectralNorm: 2 }).samples, 272);
 * const plan = traceSampleSize({ tolerance: 500, size: 100_000, condition: 67 });
 * assertEquals(plan, { samples: 210, steps: 22 });
 * ```
 */
export function traceSampleSize(
  options: TraceSampleSizeOptions,
): { readonly samples: number; readonly steps?: number } {
  const norms = ["frobeniusNorm", "spectralNorm"] as const;
  const known = ["tolerance", "confidence", "probe", ...norms, "trace", "size", "condition"];
  checkOptions(options, known, "traceSampleSize");
  const { tolerance, confidence = 0.95, probe = "rademacher", frobeniusNorm, trace } = options;
  checkRange(tolerance, "tolerance", "a finite number above 0");
  checkConfidence(confidence);
  checkChoice(probe, ["rademacher", "gaussian"], "probe");
  for (const name of norms) checkRange(options[name] ?? 0, name, "a finite number from 0 up");

  const delta = 1 - confidence, two = options.spectralNorm ?? frobeniusNorm;
  const ofLog = options.size !== undefined || options.condition !== undefined;
  if (ofLog && trace === undefined) return logDetSize(options, delta);
  if (ofLog || two === undefined || (trace ?? frobeniusNorm) === undefined) {
    throw new TypeError(
      "traceSampleSize needs frobeniusNorm, or spectralNorm and trace, or else size and condition",
    );
  }
  if (trace !== undefined) checkRange(trace, "trace", "a finite number above 0");
  // A semidefinite B has ‖B‖_F² ≤ ‖B‖₂ · tr B.
  const frobenius = frobeniusNorm ?? Math.sqrt(two) * Math.sqrt(trace!);
  const error = tolerance * (trace ?? 1);
  return { samples: tailBound(probe === "gaussian", frobenius / error, two / error, delta) };
}
