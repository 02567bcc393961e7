// What Newton's method asks of a problem, and the usual way to solve with its Jacobian.
import { checkNoOverflow, eliminate, LuFactors, pivotStrategy } from "../factor/mod.ts";
import type { AnyField } from "../field/mod.ts";
import { across } from "../krylov/mod.ts";
import { changedCopy, levelRows, shiftRows, withRoom } from "../matrix/mod.ts";
import { type AnyMatrix, log2Sizes, worstRatio } from "../refinement/mod.ts";

/** A linear map on any number of columns, which gives a new matrix. */
export type LinearMap = (Y: AnyMatrix) => AnyMatrix;

/** A system F(x) = 0. Each member works in the field of the x that it is given. */
export interface Equations {
  /** −F(x) */
  residual(x: AnyMatrix): AnyMatrix;
  /** Y ↦ J(x) · Y */
  derivative(x: AnyMatrix): LinearMap;
  /**
   * An approximation to R ↦ J(x)⁻¹ · R that works in `factor`, for R in any field.
   *
   * @throws {BreakdownError} If J(x) is singular or overflows there.
   */
  solver(x: AnyMatrix, factor: AnyField): LinearMap;
  /** The backward error of x, whose residual r may be in a wider field. */
  backwardError(x: AnyMatrix, r: AnyMatrix): number;
  /** The next iterate, if it is not simply x + d. */
  update?(x: AnyMatrix, d: AnyMatrix): AnyMatrix;
  /** Whether the solution has an entry 1 that is left out of x. */
  readonly normalized?: boolean;
  /** What a singular Jacobian means, as a clause. */
  readonly degeneracy: string;
}

/** log₂ of the ∞-norm of the solution that x stands for. */
function log2Solution({ normalized }: Pick<Equations, "normalized">, x: AnyMatrix): number {
  return Math.max(log2Sizes(x)[0], normalized ? 0 : -Infinity);
}

/** The size of a change to x, relative to the solution. */
export function sizeOfChange(equations: Equations, change: AnyMatrix, x: AnyMatrix): number {
  return worstRatio(log2Sizes(change), [log2Solution(equations, x)]);
}

/** Solves with J by LU in `factor`, into whose range its rows and columns are scaled. */
export function denseSolver(J: AnyMatrix, factor: AnyField): LinearMap {
  const scaled = checkNoOverflow(J, "the Jacobian").to(withRoom(J.field));
  const [rows, cols] = [scaled, scaled.transpose()].map((X) => levelRows(X, 1).map((e) => -e));
  let exchanges!: ReturnType<typeof eliminate>;
  const LU = changedCopy(scaled.to(factor), (W) => {
    exchanges = eliminate(W, pivotStrategy("partial"));
  });
  const factors = new LuFactors(checkNoOverflow(LU, "the Jacobian's factors"), exchanges);
  factors.checkInvertible();
  const solve = across(factor, (R) => changedCopy(R, (X) => factors.solveInPlace(X, false)));
  return (R) => shiftRows(solve(shiftRows(R.to(withRoom(R.field)), rows)), cols);
}
