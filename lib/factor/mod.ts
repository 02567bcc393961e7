export { type Banded, banded, type BandedOptions } from "./banded/banded.ts";
export {
  type BandOrdering,
  bandOrdering,
  placesIn,
  reverseCuthillMcKee,
} from "./banded/ordering.ts";
export {
  type Cholesky,
  cholesky,
  type CholeskyOptions,
  type PivotedCholesky,
} from "./cholesky/cholesky.ts";
export { CholeskyFactors, type CholeskyForm, choleskyInPlace } from "./cholesky/factor.ts";
export { type Eigenvalues, type Eigh, eigh } from "./eigh/eigh.ts";
export {
  BreakdownError,
  checkNoOverflow,
  ConvergenceError,
  NotPositiveDefiniteError,
  OverflowError,
  overflowIn,
  SingularMatrixError,
} from "./errors.ts";
export { factorize, type Factorized, type FactorizeOptions } from "./factorize/factorize.ts";
export type {
  Elimination,
  FactorizationParameters,
  MethodName,
  ModifiedElimination,
} from "./factorize/types.ts";
export { type Factorization, type Factors, inField, PackedFactors } from "./factors.ts";
export { inverse, type InverseOptions } from "./inverse/inverse.ts";
export { type Inertia, type Ldlt, ldlt, type LdltOptions } from "./ldlt/ldlt.ts";
export { type Lu, lu, type LuOptions } from "./lu/lu.ts";
export {
  checkPivoting,
  type PivotChoice,
  type Pivoting,
  PIVOTING_PARAMETERS,
  type PivotingName,
  type PivotStrategy,
  pivotStrategy,
} from "./lu/pivoting.ts";
export type { ReductionTree } from "./lu/strategies/tree.ts";
export { trailingUpdate, type UpdateOptions } from "./lu/update.ts";
export { qr, type QrOptions } from "./qr/qr.ts";
export type { PivotedQr, Qr } from "./qr/result.ts";
export { checkRounds, type SpectrumOptions } from "./spectral/options.ts";
export { conditionEstimate, determinant } from "./square.ts";
export { type LuCost, luCost, type LuCostOptions } from "./stability/cost.ts";
export { stability } from "./stability/stability.ts";
export type { Stability, StabilityOptions } from "./stability/types.ts";
export { pseudoinverse, rank, type RankOptions } from "./svd/rank.ts";
export { type SingularValues, type Svd, svd } from "./svd/svd.ts";
export {
  solveTriangular,
  substitute,
  type TriangularOptions,
  zeroOnDiagonal,
} from "./triangular.ts";
export { roundingLevel, type Truncation } from "./truncation.ts";
export { mirrorLower } from "./eigh/tridiagonalize.ts";
export {
  eliminate,
  eliminateByPanels,
  type Exchanges,
  LARGEST_MULTIPLIER,
  NOISE,
} from "./lu/eliminate.ts";
export { LuFactors } from "./lu/factors.ts";
export { estimateNorm1, roughNorm1 } from "./norm_estimate.ts";
export {
  checkMethod,
  type Method,
  METHOD_NAMES,
  METHODS,
  type Parameters,
} from "./factorize/methods.ts";
export type { Band } from "./spectral/iteration.ts";
export { BandFactors, factorBand } from "./banded/factors.ts";
export { BandLayout } from "./banded/storage.ts";
export { liftedDefinite } from "./equilibration.ts";
export { tridiagonalEigenvalues, tridiagonalFirstRow } from "./eigh/tridiagonal.ts";
export { checkBounded, scaleByNorm, shift } from "./spectral/range.ts";
export { SYMMETRIC_PIVOT_RULES } from "./ldlt/pivoting.ts";
export { gramMatrix } from "./qr/gram.ts";
export { pivotedQr } from "./qr/pivoted.ts";
export {
  accumulateReflectors,
  applyReflector,
  applyReflectors,
  householderQr,
  makeReflector,
} from "./qr/householder.ts";
export { ORTHOGONALIZERS, reflectorGrowth } from "./qr/methods.ts";
export { bidiagonalValues } from "./svd/bidiagonal.ts";
export { isAcceptable } from "./lu/strategies/threshold.ts";
export { pivotRows } from "./lu/strategies/tournament.ts";
export { PARTIAL } from "./lu/strategy.ts";
export { scaleBack, scaleIntoRange } from "./range.ts";
export { ModifiedFactors } from "./modified/woodbury.ts";
export { blocksOf, type Panel } from "./banded/eliminate.ts";
