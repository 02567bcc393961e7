// The ways to solve Â · d = r approximately.
import type { AnyField } from "../field/mod.ts";
import {
  type Apply,
  cgCycle,
  gmresCycle,
  type Limits,
  type Orthogonalization,
} from "../krylov/mod.ts";
import { allFinite, columnScales, copyInto, map, Matrix } from "../matrix/mod.ts";
import type { AnyMatrix, Correction } from "../refinement/mod.ts";
import type { Preconditioner } from "./factors/preconditioner.ts";
import type { System } from "./system/system.ts";

/** Solves Â · d = r for each column of r. The field of d is at least as wide as that of r. */
export interface Corrector {
  /** Whether it can also solve Âᵀ · d = r. */
  readonly transposes: boolean;
  /** Whether it may treat each column in its own way, as a Krylov method does. */
  readonly adaptive: boolean;
  solve(r: AnyMatrix, transposed?: boolean): Correction;
}

/** One application of M: for factors, a substitution in their field. */
export function bySubstitution(M: Preconditioner): Corrector {
  return {
    transposes: M.transposes,
    adaptive: M.kind === "own",
    solve: (r, transposed = false) => ({ d: M.apply(r, transposed) }),
  };
}

/** The fields and limits of an inner Krylov method. */
export interface KrylovSettings extends Limits {
  readonly krylov: AnyField;
  /** Of the products with Â. */
  readonly product: AnyField;
  readonly orthogonalization?: Orthogonalization;
  /** Of the sum Z · y of flexible GMRES. The default is `krylov`. */
  readonly sum?: AnyField;
}

/** Â · v and M⁻¹ · v, or their transposes, for v in any field. */
interface Maps {
  /** The result is in the field of the products. */
  readonly times: Apply<unknown>;
  /** The result is in the field of v. */
  readonly precondition: Apply<unknown>;
}

/** Solves for one column, whose largest entry is near 1. */
type InnerSolver = (
  r: AnyMatrix,
  maps: Maps,
  settings: KrylovSettings,
) => { x: AnyMatrix; iterations: number; converged: boolean };

/**
 * GMRES on M⁻¹ · Â · d = M⁻¹ · r, as in Algorithm 7.3 of Higham and Mary, "Mixed precision algorithms
 * in numerical linear algebra". Nothing is rounded to `krylov` between the product and M⁻¹.
 */
const leftGmres: InnerSolver = (r, { times, precondition }, settings) => {
  const { krylov, product } = settings, side = precondition(r.to(product));
  if (!allFinite(side)) return { x: side, iterations: 0, converged: true };
  // The preconditioned residual may be huge, so it too is brought near 1.
  const gain = columnScales(side), b = map(side, "div", gain).to(krylov);
  const cycle = gmresCycle((v) => precondition(times(v)).to(krylov), b, settings);
  return { ...cycle, x: map(cycle.x.to(r.field), "mul", gain.to(r.field)) };
};

/**
 * A cycle of flexible GMRES with M on the right, so that refinement is the restarted Algorithm 2.1 of
 * Arioli and Duff, "Using FGMRES to obtain backward stability in mixed precision".
 */
const flexibleGmres: InnerSolver = (r, { times, precondition }, settings) => {
  const { krylov, sum } = settings;
  const cycle = gmresCycle((z) => times(z).to(krylov), r.to(krylov), {
    ...settings,
    ...{ precondition, flexible: true },
  });
  return sum ? { ...cycle, x: cycle.summedIn(sum) } : cycle;
};

/** Conjugate gradients preconditioned by M, as in section 7.5 of Higham and Mary. */
const conjugateGradients: InnerSolver = (r, { times, precondition }, settings) => {
  const { krylov } = settings;
  return cgCycle((p) => times(p).to(krylov), r.to(krylov), { ...settings, precondition });
};

/** The inner solver of each method that has one. */
export const INNER_SOLVERS = {
  "gmres-ir": leftGmres,
  "fgmres": flexibleGmres,
  "fbsmr": flexibleGmres,
  "cg-ir": conjugateGradients,
} as const;

/** A Krylov method on each column, preconditioned by M. */
export function byKrylov<T>(
  inner: InnerSolver,
  { A, mayBeDefinite: symmetric }: System<T>,
  M: Preconditioner,
  settings: KrylovSettings,
): Corrector {
  const { product, sum } = settings;
  function solve(r: AnyMatrix, transposed = false): Correction {
    if (!allFinite(r)) return { d: r };
    // The transpose of a sparse matrix is a copy, which a symmetric one can do without.
    const flipped = transposed && !symmetric;
    const maps: Maps = {
      times: (v) => A.multiply(Matrix.zeros(product, v.rows, 1), v.to(product), 1, flipped),
      precondition: (v) => M.apply(v, transposed),
    };
    const field = sum && sum.unitRoundoff < r.field.unitRoundoff ? sum : r.field;
    const sizes = columnScales(r), sides = map(r.clone(), "div", sizes);
    const d = Matrix.zeros(field, r.rows, r.cols);
    let iterations = 0, capped = false;
    for (let j = 0; j < r.cols; j++) {
      const outcome = inner(sides.column(j), maps, settings);
      copyInto(d.column(j), outcome.x);
      iterations = Math.max(iterations, outcome.iterations);
      capped ||= !outcome.converged;
    }
    return { d: map(d, "mul", sizes.to(field)), iterations, capped };
  }
  return { transposes: M.transposes, adaptive: true, solve };
}
