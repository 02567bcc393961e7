// The factors of the scaled matrix in a field of their own, kept inside that field's range.
import { CholeskyFactors, choleskyInPlace } from "../factor/cholesky/factor.ts";
import { checkNoOverflow, OverflowError } from "../factor/errors.ts";
import type { Factors } from "../factor/factors.ts";
import { eliminate } from "../factor/lu/eliminate.ts";
import { LuFactors } from "../factor/lu/factors.ts";
import { pivotStrategy } from "../factor/lu/pivoting.ts";
import type { AnyField } from "../field/field.ts";
import { powerOfTwo } from "../field/scalars.ts";
import { allFinite } from "../matrix/checks.ts";
import { copyInto, map, scale } from "../matrix/operations.ts";
import { scratch, scratchCopy, withWorkspace } from "../matrix/scratch.ts";
import { columnScales } from "../matrix/scaling.ts";
import type { AnyMatrix } from "./engine/sizes.ts";
import type { System } from "./system.ts";

/** The share of a narrow field's largest number that A may fill: Higham and Mary's θ. */
const HEADROOM = 0.1;
/** After an overflow, the numbers are made smaller by this power of two, a few times over. */
const RETREAT = 4, RETREATS = 4;

/** Multiplies X by 2^k. */
function shift(X: AnyMatrix, k: number): AnyMatrix {
  return k === 0 ? X : scale(X, powerOfTwo(X.field, k));
}

/** An approximate inverse of Â. It lasts as long as the workspace that it was made in. */
export class Preconditioner {
  readonly #factors: Factors<unknown>;

  /**
   * @param packed The factors of 2^lift · Â.
   * @param level The exponent that a right-hand side is given: halfway to that of the factors, so
   * that it and the solution lie equally far from the ends of the range.
   */
  constructor(
    readonly kind: "lu" | "cholesky",
    readonly packed: AnyMatrix,
    readonly asFactors: (packed: AnyMatrix) => Factors<unknown>,
    readonly lift: number,
    readonly level: number,
  ) {
    this.#factors = asFactors(packed);
  }

  /** The field of the substitutions. */
  get field(): AnyField {
    return this.packed.field;
  }

  /** The same factors, with their substitutions done in another field. */
  to(field: AnyField): Preconditioner {
    if (field === this.field) return this;
    const { kind, packed, asFactors, lift, level } = this;
    return new Preconditioner(kind, scratchCopy(packed, field), asFactors, lift, level);
  }

  /** An approximation to Â⁻¹ · X or Â⁻ᵀ · X in the field of X. It is not finite if it overflowed. */
  apply(X: AnyMatrix, transposed: boolean): AnyMatrix {
    if (!allFinite(X)) return X;
    const sizes = columnScales(X), normalized = map(X.clone(), "div", sizes);
    return withWorkspace(() => {
      const Y = scratch(this.field, X.rows, X.cols);
      for (let retreats = 0;; retreats++) {
        const level = this.level - RETREAT * retreats;
        this.#factors.solveInPlace(copyInto(Y, shift(normalized.clone(), level)), transposed);
        if (retreats === RETREATS || allFinite(Y)) {
          return map(shift(Y.to(X.field), this.lift - level), "mul", sizes);
        }
      }
    });
  }
}

/** Columns of Â that are lifted at a time, so that no second copy of it is needed. */
const PANEL = 64;

function factorAt<T>(
  system: System<T>,
  W: AnyMatrix,
  kind: "lu" | "cholesky",
  lift: number,
): Preconditioner {
  const { A, n } = system;
  if (lift === 0) copyInto(W, A);
  for (let j = 0; lift !== 0 && j < n; j += PANEL) {
    const columns = (X: AnyMatrix): AnyMatrix => X.block(0, j, n, Math.min(PANEL, n - j));
    withWorkspace(() => copyInto(columns(W), shift(scratchCopy(columns(A)), lift)));
  }
  if (!system.options.scaling && !allFinite(W)) {
    throw new OverflowError(`A does not fit in ${W.field.name}: leave scaling on`);
  }
  const size = system.equilibration.scaled.log2Largest + lift;
  const level = Number.isFinite(size) ? Math.floor(size / 2) : 0;

  if (kind === "cholesky") {
    choleskyInPlace(W);
    return new Preconditioner(kind, W, (L) => new CholeskyFactors(L), lift, level);
  }
  const exchanges = eliminate(W, pivotStrategy("partial"));
  new LuFactors(checkNoOverflow(W, "the LU factors"), exchanges).checkInvertible();
  return new Preconditioner(kind, W, (LU) => new LuFactors(LU, exchanges), lift, level);
}

/**
 * Factors Â in `field`. In a field whose underflow threshold matters, such as fp16, Â is first lifted
 * toward the top of the range, as in Algorithm 7.5 of Higham and Mary, "Mixed precision algorithms in
 * numerical linear algebra", but by a power of two. If growth then overflows, it is lifted less.
 *
 * @throws {BreakdownError} If the factorization fails.
 */
export function factorIn<T>(
  system: System<T>,
  field: AnyField,
  kind: "lu" | "cholesky",
): Preconditioner {
  const { largest = Infinity, smallestNormal = 0, unitRoundoff } = field;
  const size = system.equilibration.scaled.log2Largest;
  const lifts = system.options.scaling && smallestNormal > unitRoundoff ** 2 &&
    Number.isFinite(largest + size);
  const lift = lifts ? Math.floor(Math.log2(HEADROOM * largest) - size) : 0;
  const W = scratch(field, system.n, system.n);
  for (let retreats = 0;; retreats++) {
    try {
      return factorAt(system, W, kind, lift - RETREAT * retreats);
    } catch (error) {
      if (!(error instanceof OverflowError && lifts && retreats < RETREATS)) throw error;
    }
  }
}
