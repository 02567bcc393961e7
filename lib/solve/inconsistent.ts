// Refinement that fails because A is singular, with b outside its range.
import { BreakdownError } from "../factor/mod.ts";
import { widerField } from "../field/mod.ts";
import { gmres, leadsToNullVector, log2Norm2 } from "../krylov/mod.ts";
import { map, Matrix } from "../matrix/mod.ts";
import type { Refinement } from "./attempt.ts";
import { type AnyMatrix, type Iterate, log2Sizes } from "../refinement/mod.ts";
import { Factored } from "./factors/preconditioner.ts";
import type { System } from "./system/system.ts";

/** The most iterations that are spent on an x with a small residual. */
const ITERATIONS = 200;

/**
 * An x of moderate size and small residual, if A has a null vector and refinement has left much of b
 * unexplained. Its own iterates have by then run far along that vector, so x comes from GMRES.
 *
 * @param known Whether A is known to be singular already. Then only an x that is worse than zero is replaced.
 */
export function bestIfInconsistent<T>(
  system: System<T>,
  { factors }: Refinement,
  { x, r, d }: Pick<Iterate<T>, "x" | "r" | "d">,
  known: boolean,
): Matrix<T> | undefined {
  const { A, n, working, originalB: b, equilibration: { R, S, scaled } } = system;
  const u = working.unitRoundoff, field = widerField(working);
  const left = system.relativeResidual(r);
  if (u === 0 || left <= (known ? 1 : Math.sqrt(u))) return undefined;

  const times = (v: AnyMatrix): AnyMatrix => A.multiply(Matrix.zeros(field, n, 1), v.to(field), 1);
  const sizes = log2Sizes(r),
    worst = Math.max(0, sizes.indexOf(sizes.reduce((a, b) => Math.max(a, b))));
  const singular = leadsToNullVector([system.scaled(x), d, r].map((X) => X.column(worst)), {
    ...{
      times,
      field,
      working,
      lenient: left > 1,
      thorough: n <= ITERATIONS || !(factors instanceof Factored),
    },
    log2Norm: () => log2Norm2(times, b, scaled.log2Largest),
  });
  if (!singular) return undefined;

  const unscaled = (v: Matrix<T>): Matrix<T> =>
    map(times(map(v.to(field), "mul", S.to(field))), "mul", R.to(field)).to(working);
  try {
    return gmres(unscaled, b, { maxIterations: Math.min(2 * n, ITERATIONS) }).x;
  } catch (error) {
    if (!(error instanceof BreakdownError)) throw error;
    return Matrix.zeros(working, n, b.cols);
  }
}
