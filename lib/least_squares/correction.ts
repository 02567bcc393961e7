// The ways to solve the correction equation K · d = r of least squares approximately, and the factors
// that they use, which last as long as the workspace that they were made in. They follow section 10 of
// Higham and Mary, "Mixed precision algorithms in numerical linear algebra", and Carson and Oktay,
// "Mixed precision FGMRES-based iterative refinement for weighted least squares".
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
} from "../factor/mod.ts";
import { type AnyField, isZero, log2Abs } from "../field/mod.ts";
import { across, gmresCycle, type Limits, type LinearMap, randomVector } from "../krylov/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  balanceColumns,
  changedCopy,
  columnExponents,
  copyInto,
  divide,
  dot,
  entry,
  extremes,
  indicesFrom,
  keepTriangle,
  map,
  Matrix,
  mixedProduct,
  norm2,
  restore,
  scale,
  scratch,
  scratchCopy,
  scratchZeros,
  shiftRows,
  swapRows,
  unswapRows,
  withWorkspace,
} from "../matrix/mod.ts";
import type { Correction } from "../refinement/mod.ts";
import type { Augmented } from "./augmented.ts";
import type { LeastSquaresMethod } from "./types.ts";

/** After an overflow, the work is redone with a right-hand side that is 2^BACKOFF times smaller. */
const BACKOFF = 4, MAX_BACKOFFS = 3;

/**
 * Applies a linear `change` to X in another field, with each column brought near 1 for it. X is not
 * finite if that overflowed.
 */
function within(field: AnyField, X: AnyMatrix, change: (Y: AnyMatrix) => void): AnyMatrix {
  if (!allFinite(X)) return X;
  const exponents = columnExponents(X);
  return withWorkspace(() => {
    const Y = scratch(field, X.rows, X.cols);
    for (let backoffs = 0;; backoffs++) {
      const units = exponents.map((e) => e + BACKOFF * backoffs);
      change(copyInto(Y, shiftRows(scratchCopy(X).transpose(), units.map((e) => -e)).transpose()));
      if (backoffs < MAX_BACKOFFS && !allFinite(Y)) continue;
      shiftRows(copyInto(X, Y).transpose(), units);
      return X;
    }
  });
}

const NO_EXCHANGES = /* @__PURE__ */ new Int32Array();

/** A triangle R and column exchanges P, with Pᵀ · Bᵀ · W · B · P ≈ Rᵀ · R. */
class Triangle {
  constructor(readonly R: AnyMatrix, readonly pivots: Int32Array = NO_EXCHANGES) {}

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
  const sizes = indicesFrom(0, X.rows).map((i) => log2Abs(X.field, entry(largest, i, 0)));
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
    readonly rowPivots: Int32Array = NO_EXCHANGES,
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
function shiftedCholesky(X: AnyMatrix, field: AnyField): Triangle {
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
function byNormalEquations(
  system: Augmented,
  r: AnyMatrix,
  solve: (side: AnyMatrix) => AnyMatrix,
): AnyMatrix {
  const { B } = system, d = r.clone(), [f, g] = system.parts(d);
  const side = mixedProduct(map(g, "neg", g), B.transpose(), system.weigh(f.clone(), "mul"), 1);
  system.weigh(mixedProduct(f, B, copyInto(g, solve(side.clone())), -1), "mul");
  return d;
}

/** Steps of the power method. Each brings its estimate a root closer to the truth. */
export const POWER_STEPS = 3;

/** log₂ of the root of the largest eigenvalue of a definite operator of order n, from below. */
export function log2Root(field: AnyField, n: number, apply: (v: AnyMatrix) => AnyMatrix): number {
  let v = randomVector(field, n);
  for (let step = 0; step < POWER_STEPS; step++) {
    v = apply(divide(v, norm2(v)));
    if (!allFinite(v)) return Infinity;
  }
  return log2Abs(field, norm2(v)) / 2;
}

/** The exponent of α = σₘᵢₙ / √2, for which the condition number of K is near that of B (Björck). */
function alphaFor(triangle: Triangle, field: AnyField): number {
  const size = log2Root(field, triangle.R.cols, (v) => triangle.divideTwice(v));
  return -Math.ceil(Number.isFinite(size) ? size : -Math.log2(triangle.R.field.unitRoundoff));
}

// The methods.

/** The fields of the inner iteration. */
interface KrylovFields {
  readonly krylov: AnyField;
  readonly product: AnyField;
}

/** A method with its factors. Its results are in the field of r, and not finite after an overflow. */
export interface Solver {
  /** The exponent of the α that makes s / α and y alike in their effects. */
  readonly alpha: number;
  /** Whether `correct` is a Krylov method. */
  readonly adaptive?: boolean;
  /** The solution that the factors alone give. */
  first(r: AnyMatrix): AnyMatrix;
  correct(r: AnyMatrix, limits: Limits): Correction;
}

/** GMRES on left · K · right, for each column of r. With a right preconditioner it is flexible. */
function byGmres(
  r: AnyMatrix,
  operators: { left: LinearMap<unknown>; K: LinearMap<unknown>; right?: LinearMap<unknown> },
  { krylov, product }: KrylovFields,
  limits: Limits,
): Correction {
  const { left, K, right } = operators, apply = across(product, (v) => left(K(v)));
  const settings = {
    ...limits,
    precondition: right && across(product, right),
    flexible: true,
  };
  const d = across(product, left)(r);
  let iterations = 0, capped = false;
  const solve = across(krylov, (side) => {
    const cycle = gmresCycle(apply, side, settings);
    iterations = Math.max(iterations, cycle.iterations);
    capped ||= !cycle.converged;
    return cycle.x;
  });
  if (allFinite(d)) { for (let j = 0; j < d.cols; j++) copyInto(d.column(j), solve(d.column(j))); }
  return { d, iterations, capped };
}

/** z ↦ K · z */
const productWith = (system: Augmented): LinearMap<unknown> => (z) =>
  system.plusProduct(Matrix.zeros(z.field, z.rows, z.cols), z, 1);

/** GMRES with M⁻¹ on the left, in the unknowns s / α and y. */
function leftPreconditioned(system: Augmented, M: QrFactors, fields: KrylovFields): Solver {
  const alpha = alphaFor(M.triangle, system.wide), applied = M.to(fields.product);
  const operators = {
    left: (r: AnyMatrix) => system.stretched(applied.solve(system, r), -alpha),
    K: (t: AnyMatrix) => productWith(system)(system.stretched(t, alpha)),
  };
  return {
    alpha,
    adaptive: true,
    first: (r) => M.solve(system, r),
    correct(r, limits) {
      const found = byGmres(r, operators, fields, limits);
      return { ...found, d: system.stretched(found.d, alpha) };
    },
  };
}

/**
 * The factors behind Carson and Oktay's left preconditioner (6): Q · R of the unweighted matrix in
 * `factor`, with the weights put on in `product`. A second QR there stands for their (Qᵀ · D · Q)⁻¹.
 */
function weightedAfterwards(system: Augmented, factor: AnyField, product: AnyField): QrFactors {
  const { B, rows, wide } = system;
  if (!rows) return QrFactors.of(B, factor);
  const plain = B.clone(), columns = balanceColumns(plain, rows.map((e) => -e));
  const nearby = QrFactors.of(plain, factor).to(product).product().to(wide);
  restore(nearby, [...rows], columns);
  return QrFactors.of(system.weigh(nearby, "mul", "roots"), product);
}

/**
 * The halves L⁻¹ and L⁻ᵀ of Carson and Oktay's block preconditioner (14), L = diag(W^−½, Rᵀ). Their α
 * cancels from L⁻¹ · K · L⁻ᵀ.
 */
export function splitHalves(
  system: Augmented,
  R: Triangle,
): { left: LinearMap<unknown>; right: LinearMap<unknown> } {
  const half = (transposed: boolean): LinearMap<unknown> => (v) => {
    const z = v.clone(), [s, y] = system.parts(z);
    system.weigh(s, "mul", "roots");
    R.divide(y, transposed);
    return z;
  };
  return { left: half(true), right: half(false) };
}

function weightedQr(system: Augmented, factor: AnyField): QrFactors {
  return QrFactors.of(rootWeighted(system, factor), factor);
}

/** Each method: it factors in the given field, inside the caller's workspace. */
export const SOLVERS: Record<
  LeastSquaresMethod,
  (system: Augmented, factor: AnyField, fields: KrylovFields) => Solver
> = {
  "ls-ir"(system, factor) {
    const M = weightedQr(system, factor), first: LinearMap<unknown> = (r) => M.solve(system, r);
    return { alpha: alphaFor(M.triangle, system.wide), first, correct: (r) => ({ d: first(r) }) };
  },

  "gmres-lsir": (system, factor, fields) =>
    leftPreconditioned(system, weightedQr(system, factor), fields),

  // With nothing on the right, flexible GMRES is GMRES.
  "fgmres-wlsir-left": (system, factor, fields) =>
    leftPreconditioned(system, weightedAfterwards(system, factor, fields.product), fields),

  "fgmres-wlsir-split"(system, factor, fields) {
    const M = weightedQr(system, factor);
    const operators = {
      K: productWith(system),
      ...splitHalves(system, M.triangle.to(fields.product)),
    };
    return {
      alpha: alphaFor(M.triangle, system.wide),
      adaptive: true,
      first: (r) => M.solve(system, r),
      correct: (r, limits) => byGmres(r, operators, fields, limits),
    };
  },

  "ls-normal-gmres-ir"(system, factor, fields) {
    const R = shiftedCholesky(rootWeighted(system, factor), factor),
      applied = R.to(fields.product);
    const operators = {
      left: (v: AnyMatrix) => applied.divideTwice(v),
      K: (v: AnyMatrix) => system.normalProduct(v),
    };
    return {
      alpha: alphaFor(R, system.wide),
      adaptive: true,
      first: (r) => byNormalEquations(system, r, (side) => R.divideTwice(side)),
      correct(r, limits) {
        let found: Correction | undefined;
        const d = byNormalEquations(
          system,
          r,
          (side) => (found = byGmres(side, operators, fields, limits)).d,
        );
        return { ...found, d };
      },
    };
  },
};
