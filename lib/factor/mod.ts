// The factorizations of dense and banded matrices, and what follows from them: solves, inverses and spectra.

export { type BandOrdering, bandOrdering, placesIn, reverseCuthillMcKee } from "./band_ordering.ts";
export {
  type Banded,
  banded,
  type BandedOptions,
  BandFactors,
  BandLayout,
  blocksOf,
  factorBand,
  type Panel,
} from "./banded.ts";
export {
  type Cholesky,
  cholesky,
  CholeskyFactors,
  type CholeskyForm,
  choleskyInPlace,
  type CholeskyOptions,
  type PivotedCholesky,
} from "./cholesky.ts";
export { liftedDefinite } from "./equilibration.ts";
export {
  BreakdownError,
  checkBounded,
  checkNoOverflow,
  ConvergenceError,
  NotPositiveDefiniteError,
  OverflowError,
  overflowIn,
  scaleBack,
  shift,
  SingularMatrixError,
} from "./errors.ts";
export {
  checkMethod,
  type Elimination,
  type FactorizationParameters,
  factorize,
  type Factorized,
  type FactorizeOptions,
  type Method,
  METHOD_NAMES,
  type MethodName,
  METHODS,
  type ModifiedElimination,
  type Parameters,
} from "./factorize/factorize.ts";
export { ModifiedFactors } from "./factorize/modified.ts";
export {
  type Factorization,
  type Factors,
  inField,
  type LogDeterminant,
  PackedFactors,
  roundingLevel,
  type Truncation,
} from "./factors.ts";
export {
  conditionEstimate,
  determinant,
  inverse,
  type InverseOptions,
  soundInverse,
} from "./inverse.ts";
export { type Inertia, type Ldlt, ldlt, type LdltOptions, SYMMETRIC_PIVOT_RULES } from "./ldlt.ts";
export { type LuCost, luCost, type LuCostOptions } from "./lu/cost.ts";
export {
  checkPivoting,
  eliminate,
  eliminateByPanels,
  LARGEST_MULTIPLIER,
  type Lu,
  lu,
  LuFactors,
  type LuOptions,
  NOISE,
  pivotRows,
  pivotStrategy,
  trailingUpdate,
  type UpdateOptions,
} from "./lu/lu.ts";
export { type Pivoting, PIVOTING_PARAMETERS, type PivotingName } from "./lu/pivoting.ts";
export {
  type Exchanges,
  isAcceptable,
  PARTIAL,
  type PivotChoice,
  type PivotStrategy,
} from "./lu/strategies.ts";
export type { ReductionTree } from "./lu/tournament.ts";
export { estimateNorm1, roughNorm1 } from "./norm_estimate.ts";
export {
  accumulateReflectors,
  applyReflector,
  applyReflectors,
  householderQr,
  makeReflector,
} from "./qr/householder.ts";
export { gramMatrix } from "./qr/orthogonalize.ts";
export { pivotedQr } from "./qr/pivoted.ts";
export {
  ORTHOGONALIZERS,
  type PivotedQr,
  type Qr,
  qr,
  type QrOptions,
  rangeOf,
  reflectorGrowth,
} from "./qr/qr.ts";
export { type Band, checkRounds, type SpectrumOptions } from "./spectral/condensed.ts";
export {
  type Eigenvalues,
  type Eigh,
  eigh,
  tridiagonalEigenvalues,
  tridiagonalFirstRow,
} from "./spectral/eigh.ts";
export { norm, type NormKind } from "./spectral/norm.ts";
export {
  bidiagonalValues,
  pseudoinverse,
  rank,
  type RankOptions,
  type SingularValues,
  type Svd,
  svd,
} from "./spectral/svd.ts";
export { type Stability, stability, type StabilityOptions } from "./stability.ts";
export {
  mirrorLower,
  solveTriangular,
  substitute,
  type TriangularOptions,
  zeroOnDiagonal,
} from "./triangular.ts";
