// The ways to solve K · d = r approximately. They follow section 10 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra", and Carson and Oktay, "Mixed precision FGMRES-based iterative
// refinement for weighted least squares".
import type { AnyField } from "../../field/mod.ts";
import { across, gmresCycle } from "../../krylov/mod.ts";
import { allFinite, balanceColumns, copyInto, Matrix, restore } from "../../matrix/mod.ts";
import type { AnyMatrix, Correction } from "../../refinement/mod.ts";
import type { LeastSquaresMethod } from "../types.ts";
import type { Augmented } from "./augmented.ts";
import {
  byNormalEquations,
  QrFactors,
  rootWeighted,
  shiftedCholesky,
  type Triangle,
} from "./factors.ts";
import { alphaFor } from "./sensitivity.ts";

/** When the inner iteration stops. */
export interface Limits {
  readonly tolerance: number;
  readonly maxIterations: number;
}

/** The fields of the inner iteration. */
export interface KrylovFields {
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

type Apply = (X: AnyMatrix) => AnyMatrix;

/** GMRES on left · K · right, for each column of r. With a right preconditioner it is flexible. */
function byGmres(
  r: AnyMatrix,
  operators: { left: Apply; K: Apply; right?: Apply },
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
const productWith = (system: Augmented): Apply => (z) =>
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
export function splitHalves(system: Augmented, R: Triangle): { left: Apply; right: Apply } {
  const half = (transposed: boolean): Apply => (v) => {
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
    const M = weightedQr(system, factor), first: Apply = (r) => M.solve(system, r);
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
