// One method with one factorization: assemble the parts, and refine.
import { checkNoOverflow } from "../factor/mod.ts";
import type { AnyField } from "../field/mod.ts";
import { allFinite, Matrix } from "../matrix/mod.ts";
import type { Corrector } from "./correction.ts";
import {
  type AnyMatrix,
  type Iterate,
  type Parts,
  patient,
  plus,
  refine,
  type Refined,
  relativeSize,
  whileShrinking,
} from "../refinement/mod.ts";
import { Factored, type Preconditioner } from "./factors/preconditioner.ts";
import { componentwiseBackwardError, namedRule } from "./named_rules.ts";
import type { System } from "./system/system.ts";
import type { StoppingName } from "./types.ts";

/** The choices for one attempt. */
export interface Refinement {
  readonly factors: Preconditioner;
  readonly correct: Corrector;
  readonly residual: AnyField;
  /** Whether the iterates are kept in the field of the residuals, as in FBSMR. */
  readonly wide: boolean;
  readonly maxSteps: number;
  /** Whether to give up at the first slow step, because something better is at hand. */
  readonly hasty: boolean;
  /** The caller's scaled residual. */
  readonly residualOf?: (x: AnyMatrix) => AnyMatrix;
  /** The caller's stopping rule. */
  readonly stopping?: StoppingName | ((iterate: Iterate<unknown>) => boolean);
  readonly observe: (iterate: Iterate<unknown>) => boolean | void;
}

/** The relative residual that FBSMR aims for, in units of roundoff: Jiao's τ. */
const TAU = 10;

function ruleFor<T>(system: System<T>, refinement: Refinement): Parts<unknown>["rule"] {
  const { residual, hasty, wide, stopping } = refinement, u = system.working.unitRoundoff;
  const noise = Math.sqrt(system.A.terms) * residual.unitRoundoff;
  const usual = whileShrinking({ u, noise, hasty }), falling = patient();
  if (typeof stopping === "string") return namedRule(stopping, { n: system.n, u, hasty });
  if (stopping) {
    return (iterate) => {
      if (stopping(iterate)) return "stopped";
      return hasty && usual(iterate) === "stalled" ? "stalled" : undefined;
    };
  }
  if (!wide) return usual;
  // A wide iterate can also have a residual that is small beside b, whatever the size of x.
  return (iterate) => {
    const stop = usual(iterate), left = system.relativeResidual(iterate.r);
    const unfinished = !falling.stalls(left) && left > TAU * u;
    return unfinished && (stop === "floor" || !hasty) ? undefined : stop;
  };
}

/**
 * Refines from a first solution. The residuals and corrections are those of the scaled system.
 *
 * @throws {OverflowError} If the first solution does not fit in the working field.
 */
export function attempt<T>(system: System<T>, refinement: Refinement): Refined<unknown> {
  const { factors, correct, residual, wide, maxSteps, observe, stopping } = refinement,
    { b } = system;
  // Anything but a factorization may be far too rough to give a first solution by itself.
  const y = factors instanceof Factored ? factors.apply(b, false) : correct.solve(b).d;
  const usable = factors instanceof Factored || allFinite(y);
  const first = system.unscaled(usable ? y : Matrix.zeros(b.field, b.rows, b.cols));
  const rounded = checkNoOverflow(first.to(system.working), "the solution");

  return refine<unknown>(wide ? first.to(residual) : rounded, {
    residual: refinement.residualOf ?? ((x) => system.residual(b, system.scaled(x), residual)),
    correct: (r) => correct.solve(r.to(system.carrier)),
    backwardError: (x, r) => system.backwardError(x, r),
    componentwiseBackwardError: stopping === "componentwise" || stopping === "halving"
      ? (x, r) => componentwiseBackwardError(system, x, r)
      : undefined,
    update: (x, d) => plus(x, system.unscaled(d)),
    size: (d, x) => relativeSize(system.unscaled(d), x),
    ...{ rule: ruleFor(system, refinement), maxSteps, observe },
  });
}
