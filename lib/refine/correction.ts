// The two ways to solve Â · d = r approximately.
import type { AnyField } from "../field/field.ts";
import type { Limits } from "../krylov/cycle.ts";
import { gmresCycle } from "../krylov/gmres_cycle.ts";
import { allFinite } from "../matrix/checks.ts";
import { Matrix } from "../matrix/matrix.ts";
import { mixedProduct } from "../matrix/mixed.ts";
import { copyInto, map } from "../matrix/operations.ts";
import { columnScales } from "../matrix/scaling.ts";
import type { Preconditioner } from "./preconditioner.ts";
import type { Correction } from "./engine/refine.ts";
import type { AnyMatrix } from "./engine/sizes.ts";

/** Solves Â · d = r, or Âᵀ · d = r, for each column of r. */
export type Corrector = (r: AnyMatrix, transposed: boolean) => Correction;

/** Substitution with the factors, in their field. */
export function bySubstitution(M: Preconditioner): Corrector {
  return (r, transposed) => ({ d: M.apply(r, transposed), iterations: 0, capped: false });
}

/** The fields and limits of GMRES-based refinement. */
export interface GmresSettings extends Limits {
  readonly krylov: AnyField;
  readonly product: AnyField;
}

/**
 * GMRES on M⁻¹ · Â · d = M⁻¹ · r, as in Algorithm 7.3 of Higham and Mary, "Mixed precision algorithms
 * in numerical linear algebra". The product with Â and both substitutions run in `product`.
 */
export function byGmres(A: AnyMatrix, factors: Preconditioner, settings: GmresSettings): Corrector {
  const { krylov, product } = settings, M = factors.to(product);
  return (r, transposed) => {
    if (!allFinite(r)) return { d: r, iterations: 0, capped: false };
    const operand = transposed ? A.transpose() : A;
    function apply(v: AnyMatrix): AnyMatrix {
      const w = mixedProduct(Matrix.zeros(product, A.rows, 1), operand, v.to(product), 1);
      return M.apply(w, transposed).to(krylov);
    }

    // A residual is tiny and its preconditioned form may be huge, so each is brought near 1.
    const sizes = columnScales(r), d = map(r.clone(), "div", sizes);
    const sides = M.apply(d.to(product), transposed);
    if (!allFinite(sides)) return { d: sides.to(r.field), iterations: 0, capped: false };
    const gains = columnScales(sides);
    map(sides, "div", gains);

    let iterations = 0, capped = false;
    for (let j = 0; j < r.cols; j++) {
      const outcome = gmresCycle(apply, sides.column(j).to(krylov), settings);
      copyInto(d.column(j), outcome.x);
      iterations = Math.max(iterations, outcome.iterations);
      capped ||= !outcome.converged;
    }
    return { d: map(map(d, "mul", gains.to(r.field)), "mul", sizes), iterations, capped };
  };
}
