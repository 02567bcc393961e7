import { brisk, patient } from "./progress.ts";

/** A correction of this many units of roundoff is as small as rounding lets it be. */
export const SETTLED = 4;

/** What is known of an iterate once its correction has been found. */
export interface Figures {
  /** How many corrections the iterate has had. */
  readonly step: number;
  readonly backwardError: number;
  /** Its componentwise backward error, if that was asked for. */
  readonly componentwiseBackwardError?: number;
  /** The size of its correction, relative to its own. */
  readonly correction: number;
  readonly innerIterations: number;
  /** Whether an inner iteration ran into its cap. */
  readonly capped: boolean;
}

/**
 * Why refinement stopped. `"floor"`: rounding, in x or in the residual, allows no more. `"stopped"`:
 * the caller asked for it.
 */
export type Stop = "floor" | "stalled" | "step-limit" | "stopped";

/** Sees each iterate once, in order, and says why to stop there. It serves one run. */
export type StoppingRule = (figures: Figures) => Stop | undefined;

/** The settings of {@linkcode whileShrinking}. */
export interface Floors {
  /** The unit roundoff of the iterates. */
  readonly u: number;
  /** The backward error that rounding in the residual alone would explain. */
  readonly noise: number;
  /** Whether to give up at the first slow step, because something better is at hand. */
  readonly hasty?: boolean;
}

/**
 * Goes on while the corrections shrink, after Demmel et al., "Error bounds from extra-precise
 * iterative refinement".
 */
export function whileShrinking({ u, noise, hasty = false }: Floors): StoppingRule {
  const halving = brisk(), creeping = patient();
  return ({ correction, backwardError, capped }) => {
    const slow = halving.stalls(correction), stuck = creeping.stalls(correction);
    const atFloor = correction <= SETTLED * u || backwardError <= noise;
    if (correction <= u || (slow && atFloor)) return "floor";
    return stuck || (hasty && (slow || capped)) ? "stalled" : undefined;
  };
}
