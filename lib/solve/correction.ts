// The ways to solve the correction equation Â · d = r approximately: by substitution, by a Krylov
// method, or by the caller's own parts.
import type { AnyField } from "../field/mod.ts";
import {
  across,
  type Centred,
  centredOperator,
  cgCycle,
  gmresCycle,
  inverseOperator,
  type Limits,
  type LinearMap,
  type Orthogonalization,
  type PreconditionerLike,
} from "../krylov/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  checkMatrix,
  checkSameField,
  columnScales,
  copyInto,
  map,
  Matrix,
  type Operator,
  shapeOf,
  shiftAll,
} from "../matrix/mod.ts";
import type { Correction } from "../refinement/mod.ts";
import type { Preconditioner } from "./factors.ts";
import type { System } from "./system.ts";
import type { RefinementMethod, SolveOptions } from "./types.ts";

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
  readonly times: LinearMap<unknown>;
  /** The result is in the field of v. */
  readonly precondition: LinearMap<unknown>;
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

/** The iterations after which a wider factorization would have been cheaper than GMRES. */
export function gmresBudget(n: number, effort: number): number {
  return Math.min(n, Math.max(12, Math.ceil(effort / 400)));
}

/** The entries that the basis of GMRES may have, unless the caller asks for more. */
const BASIS_ENTRIES = 1 << 25;
/** The length of a cycle of FBSMR, and the least that memory cuts any cycle to. */
const RESTART = 30;

/** The most iterations for one correction, when there is no fallback. */
export function innerCap(method: RefinementMethod, n: number): number {
  // CG keeps no basis, and rounding can delay it well past n iterations.
  if (method === "cg-ir") return Math.max(100, 4 * n);
  const affordable = method === "fbsmr" ? 0 : Math.floor(BASIS_ENTRIES / n);
  return Math.min(n, Math.max(RESTART, affordable));
}

// Parts that the caller supplies. They work on A · x = b as given, and are fitted here to the scaled
// system, whose inverse is S · A⁻¹ · R.

/** X ↦ after op f(before op X), with the scaling done in a field that holds both it and X. */
function between(
  before: AnyMatrix,
  f: LinearMap<unknown>,
  after: AnyMatrix,
  op: "mul" | "div",
): LinearMap<unknown> {
  return (X) => {
    const field = X.field.unitRoundoff < before.field.unitRoundoff ? X.field : before.field;
    return map(f(map(X.to(field), op, before.to(field))), op, after.to(field)).to(X.field);
  };
}

/** What the caller's function `name` gave, if it has the shape of `like`. */
function checkResult(Y: AnyMatrix, like: AnyMatrix, name: string): AnyMatrix {
  checkMatrix(Y, `The result of ${name}`);
  if (shapeOf(Y) === shapeOf(like)) return Y;
  throw new TypeError(`${name} must give a ${shapeOf(like)} matrix, but it gave ${shapeOf(Y)}`);
}

/** `across` for an operator, which is scaled into range if it overflows on columns with entries near 1. */
function inRange(M: Operator<unknown>): LinearMap<unknown> {
  const plain = across(M.field, M.apply);
  let centred: Centred<Operator<unknown>> | undefined;
  return (X) => {
    const Y = plain(X);
    if (allFinite(Y) || !allFinite(X)) return Y;
    centred ??= centredOperator(M, 0);
    return shiftAll(across(M.field, centred.scaled.apply)(X), -centred.exponent);
  };
}

/** The caller's approximation to A⁻¹, as one to Â⁻¹. */
export function ownPreconditioner<T>(system: System<T>, M: PreconditionerLike<T>): Preconditioner {
  const { R, S } = system.equilibration;
  const inverse = inverseOperator(M, "preconditioner", system.originalB);
  const { field, applyTransposed } = inverse;
  const forward = between(R, inRange(inverse), S, "mul");
  const backward = applyTransposed &&
    between(S, inRange({ ...inverse, apply: applyTransposed }), R, "mul");
  const own: Preconditioner = {
    kind: "own",
    field,
    transposes: backward !== undefined,
    apply: (X, transposed) => (transposed ? backward! : forward)(X),
    to: () => own,
  };
  return own;
}

/** The caller's solver of A · d = r, which is handed one column at a time, and M to use. */
export function ownCorrector<T>(
  system: System<T>,
  correction: NonNullable<SolveOptions<T>["correction"]>,
  M: Preconditioner,
): Corrector {
  const { R, S } = system.equilibration;
  const inverse = between(R, (X) => M.apply(X, false), S, "div");
  function precondition(v: AnyMatrix): Matrix<T> {
    checkSameField<unknown>(system.originalB, v, "The argument of precondition");
    if (v.rows === system.n) return inverse(v) as Matrix<T>;
    throw new TypeError(`precondition takes ${system.n} rows, but it was given ${shapeOf(v)}`);
  }
  const one = across(
    system.working,
    (r) => checkResult(correction(r, precondition), r, "correction"),
  );
  const scaled = between(R, one, S, "mul");
  return {
    transposes: false,
    adaptive: true,
    solve(r) {
      const d = r.clone();
      for (let j = 0; j < r.cols; j++) copyInto(d.column(j), scaled(r.column(j)));
      return { d };
    },
  };
}

/** The caller's b − A · x, as a residual of the scaled system. */
export function ownResidual<T>(
  system: System<T>,
  residualOf: NonNullable<SolveOptions<T>["residualOf"]>,
): (x: AnyMatrix) => AnyMatrix {
  const b = system.originalB;
  return (x) =>
    system.scaledResidual(checkResult(residualOf(x.to(b.field), b.clone()), b, "residualOf"));
}
