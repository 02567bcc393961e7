// Approximate inverses of the augmented matrix, from factors in a field of their own. They last as long
// as the workspace that they were made in.
import {
  applyReflectors,
  checkNoOverflow,
  choleskyInPlace,
  gramMatrix,
  householderQr,
  NotPositiveDefiniteError,
  pivotedQr,
  SingularMatrixError,
  substitute,
  zeroOnDiagonal,
} from "../../factor/mod.ts";
import { type AnyField, isZero, log2Abs } from "../../field/mod.ts";
import {
  allFinite,
  changedCopy,
  columnExponents,
  copyInto,
  dot,
  extremes,
  keepTriangle,
  map,
  Matrix,
  mixedProduct,
  scale,
  scratch,
  scratchCopy,
  scratchZeros,
  shiftRows,
  swapRows,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import type { Augmented } from "./augmented.ts";

/** After an overflow, a right-hand side is made smaller by this power of two, a few times over. */
const RETREAT = 4, RETREATS = 3;

/**
 * Applies a linear `change` to X in another field, with each column brought near 1 for it. X is not
 * finite if that overflowed.
 */
function within(field: AnyField, X: AnyMatrix, change: (Y: AnyMatrix) => void): AnyMatrix {
  if (!allFinite(X)) return X;
  const exponents = columnExponents(X);
  return withWorkspace(() => {
    const Y = scratch(field, X.rows, X.cols);
    for (let retreats = 0;; retreats++) {
      const units = exponents.map((e) => e + RETREAT * retreats);
      change(copyInto(Y, shiftRows(scratchCopy(X).transpose(), units.map((e) => -e)).transpose()));
      if (retreats < RETREATS && !allFinite(Y)) continue;
      shiftRows(copyInto(X, Y).transpose(), units);
      return X;
    }
  });
}

/** A triangle R and column exchanges P, with Pᵀ · Bᵀ · W · B · P ≈ Rᵀ · R. */
export class Triangle {
  constructor(readonly R: AnyMatrix, readonly pivots: Int32Array = new Int32Array()) {}

  /** X ← P · R⁻¹ · X, or R⁻ᵀ · Pᵀ · X. */
  divide(X: AnyMatrix, transposed: boolean): AnyMatrix {
    const { R, pivots } = this;
    return within(R.field, X, (Y) => {
      if (transposed) return substitute(R.transpose(), "lower", swapRows(Y, pivots));
      substitute(R, "upper", Y);
      unswapRows(Y, pivots);
    });
  }

  /** X ← (Bᵀ · W · B)⁻¹ · X, approximately. */
  divideTwice(X: AnyMatrix): AnyMatrix {
    return this.divide(this.divide(X, true), false);
  }

  /** The same triangle, with its substitutions done in another field. */
  to(field: AnyField): Triangle {
    return field === this.R.field ? this : new Triangle(scratchCopy(this.R, field), this.pivots);
  }
}

/** The exchanges that sort the rows of X by size, if the sizes differ enough to harm QR in `field`. */
function sortingExchanges(X: AnyMatrix, field: AnyField): Int32Array | undefined {
  const largest = map(Matrix.zeros(X.field, X.rows, 1), "maxAbs", X);
  const sizes = Array.from({ length: X.rows }, (_, i) => log2Abs(X.field, largest.get(i, 0)));
  const floor = extremes(sizes).most + Math.log2(field.unitRoundoff) / 2;
  if (!sizes.some((size) => size < floor && size > -Infinity)) return undefined;
  const order = sizes.map((_, i) => i).sort((i, j) => sizes[j] - sizes[i] || 0);
  // A row that an earlier exchange displaced is found by following the exchanges.
  const pivots = new Int32Array(X.rows), place = sizes.map((_, i) => i), held = [...place];
  order.forEach((row, k) => {
    const from = pivots[k] = place[row];
    held[from] = held[k];
    place[held[k]] = from;
  });
  return pivots;
}

/** A Householder QR factorization. */
export class QrFactors {
  readonly triangle: Triangle;

  private constructor(
    readonly V: AnyMatrix,
    readonly taus: readonly unknown[],
    readonly rowPivots: Int32Array = new Int32Array(),
    pivots?: Int32Array,
  ) {
    this.triangle = new Triangle(V.block(0, 0, V.cols), pivots);
  }

  /**
   * Factors X in `field`. Rows of very different sizes are sorted and the columns pivoted, which keeps
   * the errors in each row small beside that row (Powell and Reid; Cox and Higham).
   *
   * @throws {BreakdownError} If R overflows or has a zero on its diagonal.
   */
  static of(X: AnyMatrix, field: AnyField): QrFactors {
    const V = scratchCopy(X, field), rowPivots = sortingExchanges(X, field);
    const { taus, pivots } = rowPivots
      ? pivotedQr(swapRows(V, rowPivots))
      : { taus: householderQr(V), pivots: undefined };
    const k = zeroOnDiagonal(checkNoOverflow(V, "the QR factors"));
    if (k < 0) return new QrFactors(V, taus, rowPivots, pivots);
    throw new SingularMatrixError(
      `A has full rank, but its QR factors in ${field.name} have not: use a wider field for them`,
    );
  }

  /** The same factors, applied in another field. Each τ is found anew, so that Q is orthogonal there. */
  to(field: AnyField): QrFactors {
    if (field === this.V.field) return this;
    const V = scratchCopy(this.V, field), two = field.add(field.one, field.one);
    const taus = this.taus.map((tau, k) => {
      const v = V.column(k).block(k + 1, 0);
      return isZero(this.V.field, tau)
        ? field.zero
        : field.div(two, field.add(field.one, dot(v, v)));
    });
    return new QrFactors(V, taus, this.rowPivots, this.triangle.pivots);
  }

  /** Q · R, with the exchanges undone: the matrix of which these are the exact factors. */
  product(): AnyMatrix {
    const X = this.#rotate(keepTriangle(this.V.clone(), "upper"), false);
    unswapRows(X.transpose(), this.triangle.pivots);
    return X;
  }

  /** X ← Q · X or Qᵀ · X, for the square Q. */
  #rotate(X: AnyMatrix, transposed: boolean): AnyMatrix {
    const { V, taus, rowPivots } = this;
    return within(V.field, X, (Y) => {
      if (transposed) swapRows(Y, rowPivots);
      applyReflectors(V, taus, Y, transposed);
      if (!transposed) unswapRows(Y, rowPivots);
    });
  }

  /** K⁻¹ · r by Björck's formulas, if these are the factors of W^½ · B. It is in the field of r. */
  solve(system: Augmented, r: AnyMatrix): AnyMatrix {
    return changedCopy(r, (d) => {
      const [t, h] = system.parts(d), t1 = t.block(0, 0, h.rows);
      this.#rotate(system.weigh(t, "mul", "roots"), true);
      this.triangle.divide(h, true);
      const y = this.triangle.divide(map(t1.clone(), "sub", h), false);
      copyInto(t1, h);
      system.weigh(this.#rotate(t, false), "mul", "roots");
      copyInto(h, y);
    });
  }
}

/** W^½ · B, formed in a field that is at least as precise as `field` if the system has one. */
export function rootWeighted(system: Augmented, field: AnyField): AnyMatrix {
  const { B, weights, wide } = system, suffices = B.field.unitRoundoff <= field.unitRoundoff;
  return weights ? system.weigh(B.to(suffices ? B.field : wide), "mul", "roots") : B;
}

/** Higham and Pranesh's first shift, in units of roundoff. It doubles until Cholesky succeeds. */
const FIRST_SHIFT = 2;

/** The Cholesky factor of Xᵀ · X with a slightly raised diagonal, all in `field`. */
export function shiftedCholesky(X: AnyMatrix, field: AnyField): Triangle {
  const L = scratchZeros(field, X.cols, X.cols), G = gramMatrix(scratchCopy(X, field));
  for (let shift = FIRST_SHIFT * field.unitRoundoff;; shift *= 2) {
    const raised = scale(scratchCopy(G.diagonal()), field.fromNumber(shift));
    map(copyInto(L, G).diagonal(), "add", raised);
    try {
      choleskyInPlace(L);
      return new Triangle(L.transpose());
    } catch (error) {
      if (!(error instanceof NotPositiveDefiniteError && shift < X.cols)) throw error;
    }
  }
}

/**
 * K⁻¹ · r through the normal equations Bᵀ · W · B · y = Bᵀ · W · f − g, in the field of r.
 *
 * @param solve Gives y for such a right-hand side.
 */
export function byNormalEquations(
  system: Augmented,
  r: AnyMatrix,
  solve: (side: AnyMatrix) => AnyMatrix,
): AnyMatrix {
  const { B } = system, d = r.clone(), [f, g] = system.parts(d);
  const side = mixedProduct(map(g, "neg", g), B.transpose(), system.weigh(f.clone(), "mul"), 1);
  system.weigh(mixedProduct(f, B, copyInto(g, solve(side.clone())), -1), "mul");
  return d;
}
