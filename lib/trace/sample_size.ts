// The tail bounds of Cortinovis and Kressner, "On randomized trace estimates for indefinite matrices
// with an application to determinants".
import { checkChoice, checkCount, checkOptions } from "../matrix/mod.ts";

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

/** Throws unless the option `name` is a finite number from `least` up, or else above 0. */
export function checkMagnitude(value: number | undefined, name: string, least?: number): void {
  if (Number.isFinite(value) && (least === undefined ? value! > 0 : value! >= least)) return;
  const range = least === undefined ? "above 0" : `from ${least} up`;
  throw new RangeError(`${name} must be a finite number ${range}, but it is ${value}`);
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

/** Half of the error goes to the quadrature and, for Gaussian probes, half of δ to their lengths. */
function logDetSize(
  options: TraceSampleSizeOptions,
  delta: number,
): { samples: number; steps: number } {
  const { tolerance, size: n = NaN, condition = NaN, frobeniusNorm, spectralNorm } = options;
  checkCount(n, "size", 1);
  checkMagnitude(condition, "condition", 1);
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
 * and for a log-determinant how many Lanczos steps. The result can be passed on as options.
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
  checkMagnitude(tolerance, "tolerance");
  checkConfidence(confidence);
  checkChoice(probe, ["rademacher", "gaussian"], "probe");
  for (const name of norms) checkMagnitude(options[name] ?? 0, name, 0);

  const delta = 1 - confidence, two = options.spectralNorm ?? frobeniusNorm;
  const ofLog = options.size !== undefined || options.condition !== undefined;
  if (ofLog && trace === undefined) return logDetSize(options, delta);
  if (ofLog || two === undefined || (trace ?? frobeniusNorm) === undefined) {
    throw new TypeError(
      "traceSampleSize needs frobeniusNorm, or spectralNorm and trace, or else size and condition",
    );
  }
  if (trace !== undefined) checkMagnitude(trace, "trace");
  // A semidefinite B has ‖B‖_F² ≤ ‖B‖₂ · tr B.
  const frobenius = frobeniusNorm ?? Math.sqrt(two) * Math.sqrt(trace!);
  const error = tolerance * (trace ?? 1);
  return { samples: tailBound(probe === "gaussian", frobenius / error, two / error, delta) };
}
