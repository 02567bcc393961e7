// Approximate inverses of the scaled matrix Â.
import { type Factors, ModifiedFactors } from "../../factor/mod.ts";
import { type AnyField, powerOfTwo } from "../../field/mod.ts";
import {
  allFinite,
  columnScales,
  copyInto,
  map,
  scale,
  scratch,
  scratchCopy,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import type { FactorizationName } from "../types.ts";

/** After an overflow, the numbers are made smaller by this power of two, a few times over. */
export const RETREAT = 4, RETREATS = 4;

/** Multiplies X by 2^k. */
export function lifted(X: AnyMatrix, k: number): AnyMatrix {
  return k === 0 ? X : scale(X, powerOfTwo(X.field, k));
}

/** An approximate inverse of Â. */
export interface Preconditioner {
  readonly kind: FactorizationName | "own";
  /** The field that it is applied in, if it has one. */
  readonly field?: AnyField;
  /** The c of a shifted Cholesky factorization. */
  readonly shift?: number;
  /** What is known of modified pivots, if the factorization makes any. */
  readonly modified?: { readonly modifications: number; readonly woodbury: boolean };
  /** Whether it can be applied transposed. */
  readonly transposes: boolean;
  /** An approximation to Â⁻¹ · X or Â⁻ᵀ · X in the field of X. It is not finite if it overflowed. */
  apply(X: AnyMatrix, transposed: boolean): AnyMatrix;
  /** The same, applied in another field if that is possible. It lasts as long as the workspace. */
  to(field: AnyField): Preconditioner;
}

/** No preconditioner. */
export const IDENTITY: Preconditioner = {
  kind: "none",
  transposes: true,
  apply: (X) => X.clone(),
  to: () => IDENTITY,
};

/** All of a factorization of 2^lift · Â but its numbers. */
export interface Recipe {
  readonly kind: FactorizationName;
  readonly asFactors: (packed: AnyMatrix) => Factors<unknown>;
  readonly lift: number;
  /**
   * The exponent that a right-hand side is given: halfway to that of the factors, so that it and the
   * solution lie equally far from the ends of the range.
   */
  readonly level: number;
  readonly shift?: number;
}

/** The factors of Â in a field of their own. They last as long as `packed` does. */
export class Factored implements Preconditioner {
  readonly kind: FactorizationName;
  readonly field: AnyField;
  readonly shift?: number;
  readonly transposes = true;
  readonly #factors: Factors<unknown>;

  constructor(readonly packed: AnyMatrix, readonly recipe: Recipe) {
    this.kind = recipe.kind;
    this.field = packed.field;
    this.shift = recipe.shift;
    this.#factors = recipe.asFactors(packed);
  }

  get modified(): Preconditioner["modified"] {
    if (!(this.#factors instanceof ModifiedFactors)) return undefined;
    const { modifications, woodbury } = this.#factors;
    return { modifications, woodbury };
  }

  /** The same factors with the Woodbury correction, if they have modifications that it would undo. */
  corrected(): Factored | undefined {
    const factors = this.#factors;
    if (!(factors instanceof ModifiedFactors) || factors.woodbury || factors.modifications === 0) {
      return undefined;
    }
    return new Factored(this.packed, { ...this.recipe, asFactors: factors.corrected() });
  }

  to(field: AnyField): Factored {
    return field === this.field ? this : new Factored(scratchCopy(this.packed, field), this.recipe);
  }

  apply(X: AnyMatrix, transposed: boolean): AnyMatrix {
    if (!allFinite(X)) return X.clone();
    const sizes = columnScales(X), normalized = map(X.clone(), "div", sizes);
    return withWorkspace(() => {
      const Y = scratch(this.field, X.rows, X.cols);
      for (let retreats = 0;; retreats++) {
        const level = this.recipe.level - RETREAT * retreats;
        this.#factors.solveInPlace(copyInto(Y, lifted(normalized.clone(), level)), transposed);
        if (retreats === RETREATS || allFinite(Y)) {
          return map(lifted(Y.to(X.field), this.recipe.lift - level), "mul", sizes);
        }
      }
    });
  }
}
