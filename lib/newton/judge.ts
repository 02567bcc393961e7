// How wrong an iterate of Newton's method is, and whether a simple solution lies there at all.
import { randomVector } from "../krylov/mod.ts";
import { allFinite, columnScales, divide, map, tabulate } from "../matrix/mod.ts";
import {
  type AnyMatrix,
  measureError,
  type Measurement,
  plus,
  relativeSize,
} from "../refinement/mod.ts";
import { type Equations, type LinearMap, sizeOfChange } from "./equations.ts";

/** The error of an iterate, by the linear model of F there. */
export interface Judgement extends Measurement {
  /**
   * How much the Jacobian changes, relative to itself, within the uncertainty of the iterate. It is
   * near 0 at a simple solution, and 1/2 or more at a multiple one.
   */
  readonly bend: number;
}

/** Steps of the power method. Near a singular Jacobian one direction stands out at once. */
const POWER_STEPS = 3;

/** x moved by its error, and further the same way by a rounding error of relative size u. */
function farSide(x: AnyMatrix, error: AnyMatrix, u: number): AnyMatrix {
  const { field } = x, unit = field.fromNumber(u);
  const rounding = tabulate(field, x.rows, 1, (i) => {
    const size = field.mul(unit, field.abs(x.get(i, 0)));
    return field.compare(error.get(i, 0), field.zero) < 0 ? field.neg(size) : size;
  });
  return plus(plus(x, error), rounding);
}

/**
 * The spectral radius of J⁻¹ · (J′ − J). It stands for θ ‖J⁻¹‖ ‖x − x*‖ in condition (5.8) of Higham
 * and Mary, "Mixed precision algorithms in numerical linear algebra", and ignores how F and x are
 * scaled.
 */
function relativeChange(
  here: LinearMap,
  there: LinearMap,
  solver: LinearMap,
  z: AnyMatrix,
): number {
  let growth = 0;
  for (let step = 0; step < POWER_STEPS; step++) {
    const slope = here(z), next = solver(map(there(z), "sub", slope)).to(z.field);
    // Not relative to z, since the solver may fall well short of J⁻¹ along it.
    growth = relativeSize(next, solver(slope));
    if (growth === 0 || growth === Infinity) break;
    z = divide(next, columnScales(next).get(0, 0));
  }
  return growth;
}

/**
 * Judges an iterate of unit roundoff u, which is given in a field of twice its precision. The result
 * is undefined if the solver is blind to some direction of the Jacobian there.
 */
export function judge(
  equations: Equations,
  x: AnyMatrix,
  solver: LinearMap,
  u: number,
): Judgement | undefined {
  const r = equations.residual(x), d = solver(r), here = equations.derivative(x);
  if (!allFinite(d)) return undefined;
  const measured = measureError(
    {
      residual: (C, Y) => map(C.clone(), "sub", here(Y)),
      correct: solver,
      size: (change) => sizeOfChange(equations, change, x),
    },
    r,
    d,
  );
  if (measured === undefined || !allFinite(measured.error)) return undefined;
  const there = equations.derivative(farSide(x, measured.error, u));
  return { ...measured, bend: relativeChange(here, there, solver, randomVector(x.field, x.rows)) };
}

/** A share of x that rounding may move, which random weights understate several times over. */
const WHOLLY = 1 / 16;

/** Whether relative changes of u in the entries of the Jacobian could change x wholly. */
export function restsOnRounding(
  equations: Equations,
  x: AnyMatrix,
  solver: LinearMap,
  u: number,
): boolean {
  const weights = randomVector(x.field, x.rows);
  const terms = equations.derivative(x)(map(x.clone(), "mul", weights));
  return !(u * relativeSize(solver(map(terms, "mul", weights)), x) < WHOLLY);
}
