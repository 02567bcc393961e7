// Stopping rules from the literature, which ask for a small backward error and no more.
import { ratio } from "../field/mod.ts";
import { entry, map } from "../matrix/mod.ts";
import { type AnyMatrix, type Iterate, type Stop, whileShrinking } from "../refinement/mod.ts";
import type { System } from "./system/system.ts";
import type { StoppingName } from "./types.ts";

/** The names of the rules. */
export const STOPPING_NAMES: readonly StoppingName[] = ["normwise", "componentwise", "halving"];

/** ω = max |b − A · x|ᵢ / (|A| |x| + |b|)ᵢ for the scaled residual r. No scaling changes it. */
export function componentwiseBackwardError<T>(
  system: System<T>,
  x: AnyMatrix,
  r: AnyMatrix,
): number {
  const { b, carrier } = system, y = system.scaled(x).to(carrier), left = r.to(carrier);
  const sums = map(b.clone(), "abs", b);
  system.A.addAbsProduct(sums, map(y, "abs", y));
  let worst = 0;
  for (let j = 0; j < b.cols; j++) {
    for (let i = 0; i < b.rows; i++) {
      worst = Math.max(worst, ratio(carrier, entry(left, i, j), entry(sums, i, j)));
    }
  }
  return Number.isNaN(worst) ? Infinity : worst;
}

/**
 * A rule for one run. It says `"stopped"` once its goal is met, and otherwise gives up where the usual
 * rule would.
 */
export function namedRule(
  name: StoppingName,
  { n, u, hasty }: { n: number; u: number; hasty: boolean },
): (iterate: Iterate<unknown>) => Stop | undefined {
  const usual = whileShrinking({ u, noise: 0, hasty });
  let previous = Infinity;
  return (iterate) => {
    const { backwardError: eta, componentwiseBackwardError: omega = Infinity } = iterate;
    const met = name === "normwise" ? eta <= Math.sqrt(n) * u : omega <= (n + 1) * u;
    if (name !== "halving") return met ? "stopped" : usual(iterate);
    if (omega <= u) return "stopped";
    if (!(omega <= previous / 2)) return met ? "stopped" : "stalled";
    previous = omega;
  };
}
