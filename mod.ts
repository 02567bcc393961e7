/**
 * Linear algebra in which the number type is an argument. Every function works in the field of its
 * arguments, and `A.to(field)` swaps it.
 *
 * @example
 * ```ts
 * import { fp16, fp64, lu, Matrix, solve } from "@mixfield/linalg";
 *
 * const A = Matrix.from(fp64, [[4, 1], [1, 3]]), b = Matrix.vector(fp64, [1, 2]);
 * console.log(solve(A, b).message);
 * console.log(lu(A.to(fp16)).U);
 * ```
 *
 * @module
 */

// Numbers
export type { FloatOptions, Rounding } from "./lib/field/binary/format.ts";
export { convert } from "./lib/field/convert.ts";
export { counting, type CountingField, type Counts } from "./lib/field/counting.ts";
export { type DoubleDouble, doubleDouble } from "./lib/field/double_double.ts";
export type { AnyField, Exact, Field } from "./lib/field/field.ts";
export {
  bf16,
  e4m3,
  e5m2,
  type FloatField,
  floatField,
  fp16,
  fp32,
  fp64,
  tf32,
} from "./lib/field/float_field.ts";
export { DomainError, type ScalarFunction } from "./lib/field/functions.ts";
export { Random } from "./lib/random/random.ts";

// Matrices
export { setThreads } from "./lib/kernels/runtime/threads.ts";
export { add, matmul, scaled, subtract } from "./lib/matrix/arithmetic.ts";
export { Matrix } from "./lib/matrix/matrix.ts";
export { norm, type NormKind } from "./lib/matrix/norms.ts";
export type { Operator, OperatorLike } from "./lib/matrix/operator.ts";
export type { ProductOptions } from "./lib/matrix/products/options.ts";
export {
  type AdaptiveSparse,
  adaptiveSparse,
  type AdaptiveSparseOptions,
} from "./lib/matrix/sparse/adaptive.ts";
export { SparseMatrix } from "./lib/matrix/sparse/sparse_matrix.ts";
export type { Triangle } from "./lib/matrix/structure.ts";

// Factorizations
export { type Banded, banded, type BandedOptions } from "./lib/factor/banded/banded.ts";
export { type BandOrdering, reverseCuthillMcKee } from "./lib/factor/banded/ordering.ts";
export {
  type Cholesky,
  cholesky,
  type CholeskyOptions,
  type PivotedCholesky,
} from "./lib/factor/cholesky/cholesky.ts";
export type { CholeskyForm } from "./lib/factor/cholesky/factor.ts";
export { type Eigenvalues, type Eigh, eigh } from "./lib/factor/eigh/eigh.ts";
export {
  BreakdownError,
  ConvergenceError,
  NotPositiveDefiniteError,
  OverflowError,
  SingularMatrixError,
} from "./lib/factor/errors.ts";
export {
  factorize,
  type Factorized,
  type FactorizeOptions,
} from "./lib/factor/factorize/factorize.ts";
export type {
  Elimination,
  FactorizationParameters,
  ModifiedElimination,
} from "./lib/factor/factorize/types.ts";
export type { Factorization } from "./lib/factor/factors.ts";
export type { InverseOptions } from "./lib/factor/inverse/inverse.ts";
export { type Inertia, type Ldlt, ldlt, type LdltOptions } from "./lib/factor/ldlt/ldlt.ts";
export { type Lu, lu, type LuOptions } from "./lib/factor/lu/lu.ts";
export type {
  PivotChoice,
  Pivoting,
  PivotingName,
  PivotStrategy,
} from "./lib/factor/lu/pivoting.ts";
export type { ReductionTree } from "./lib/factor/lu/strategies/tree.ts";
export type { UpdateOptions } from "./lib/factor/lu/update.ts";
export { qr, type QrOptions } from "./lib/factor/qr/qr.ts";
export type { PivotedQr, Qr } from "./lib/factor/qr/result.ts";
export type { SpectrumOptions } from "./lib/factor/spectral/options.ts";
export { conditionEstimate, determinant, inverse } from "./lib/factor/square.ts";
export { type LuCost, luCost, type LuCostOptions } from "./lib/factor/stability/cost.ts";
export { stability } from "./lib/factor/stability/stability.ts";
export type { Stability, StabilityOptions } from "./lib/factor/stability/types.ts";
export { pseudoinverse, rank, type RankOptions } from "./lib/factor/svd/rank.ts";
export { type SingularValues, type Svd, svd } from "./lib/factor/svd/svd.ts";
export { solveTriangular, type TriangularOptions } from "./lib/factor/triangular.ts";

// Krylov methods
export {
  type BlockJacobi,
  blockJacobi,
  type BlockJacobiOptions,
} from "./lib/krylov/block_jacobi.ts";
export { cg } from "./lib/krylov/cg.ts";
export { gmres } from "./lib/krylov/gmres.ts";
export type { PreconditionerLike } from "./lib/krylov/preconditioner.ts";
export type {
  GmresOptions,
  KrylovIteration,
  KrylovOptions,
  KrylovResult,
  KrylovStatus,
  SplitPreconditioner,
} from "./lib/krylov/types.ts";

// Refinement
export { type IntrinsicCondition, intrinsicCondition } from "./lib/refine/intrinsic.ts";
export {
  type Eigenpair,
  type EigenpairOptions,
  type EigenpairStart,
  refineEigenpair,
} from "./lib/refine/newton/eigenpair.ts";
export { type FieldFunction, newton, type NewtonResult } from "./lib/refine/newton/newton.ts";
export {
  refineSingularTriplet,
  type SingularTriplet,
  type TripletOptions,
  type TripletStart,
} from "./lib/refine/newton/triplet.ts";
export type {
  NewtonOptions,
  NewtonReport,
  NewtonStatus,
  NewtonStep,
} from "./lib/refine/newton/types.ts";
export { solve, solver } from "./lib/refine/solve.ts";
export {
  type AdaptiveDense,
  adaptiveDense,
  type AdaptiveDenseOptions,
} from "./lib/refine/storage/adaptive_dense.ts";
export type { AdaptiveLu } from "./lib/refine/storage/block_lu.ts";
export type { StoredBlock } from "./lib/refine/storage/grid.ts";
export { sweep } from "./lib/refine/sweep/sweep.ts";
export type {
  SweepColumns,
  SweepOptions,
  SweepParameters,
  SweepRow,
  SweepSetting,
  SweepTable,
} from "./lib/refine/sweep/types.ts";
export type {
  FactorizationChoice,
  FactorizationName,
  FactorOptions,
  RefinementMethod,
  RefinementStep,
  SolveOptions,
  Solver,
  SolveResult,
  SolveStatus,
  StoppingName,
} from "./lib/refine/types.ts";

// Least squares
export { leastSquaresCondition } from "./lib/least_squares/conditioning/condition.ts";
export { totalLeastSquares } from "./lib/least_squares/conditioning/total.ts";
export type {
  LeastSquaresCondition,
  LeastSquaresConditionOptions,
  TotalLeastSquares,
  TotalLeastSquaresOptions,
} from "./lib/least_squares/conditioning/types.ts";
export { leastSquares } from "./lib/least_squares/least_squares.ts";
export type {
  LeastSquaresMethod,
  LeastSquaresOptions,
  LeastSquaresResult,
  LeastSquaresStep,
} from "./lib/least_squares/types.ts";

// Low rank
export {
  type LowRankCost,
  lowRankCost,
  type LowRankCostOptions,
} from "./lib/low_rank/approximate/cost.ts";
export { lowRank } from "./lib/low_rank/approximate/low_rank.ts";
export type {
  LowRank,
  LowRankInput,
  LowRankMethod,
  LowRankOptions,
  LowRankStatus,
} from "./lib/low_rank/approximate/types.ts";
export type { FactoredMatrix, LowRankFactors } from "./lib/low_rank/factored.ts";
export type { KernelFunction } from "./lib/low_rank/kernel_matrix/entries.ts";
export {
  type KernelMatrix,
  kernelMatrix,
  type KernelMatrixOptions,
} from "./lib/low_rank/kernel_matrix/kernel_matrix.ts";
export {
  type NystromBounds,
  nystromBounds,
  type NystromBoundsOptions,
} from "./lib/low_rank/nystrom/bounds.ts";
export { nystrom } from "./lib/low_rank/nystrom/nystrom.ts";
export type { NystromOptions } from "./lib/low_rank/nystrom/options.ts";
export type { Nystrom, NystromReport } from "./lib/low_rank/nystrom/result.ts";
export { parametricLowRank } from "./lib/low_rank/parametric/parametric.ts";
export type {
  AffineMatrix,
  L2ErrorOptions,
  ParametricLowRank,
  ParametricMatrix,
  ParametricMethod,
  ParametricOptions,
} from "./lib/low_rank/parametric/types.ts";
export type { LowRankStep, RefinementStatus } from "./lib/low_rank/refinement.ts";
export { crossApproximation } from "./lib/low_rank/select/cross_approximation.ts";
export { cur, selectColumns } from "./lib/low_rank/select/select_columns.ts";
export type {
  ColumnMethod,
  ColumnOptions,
  ColumnSelection,
  CrossMethod,
  CrossOptions,
  Cur,
  EntryMatrix,
  FunctionCross,
  FunctionCrossOptions,
  SelectionReport,
  SelectionStatus,
} from "./lib/low_rank/select/types.ts";
export type { SketchLike } from "./lib/low_rank/sketch/sampling.ts";
export {
  type Sketch,
  sketch,
  type SketchKind,
  type SketchOptions,
} from "./lib/low_rank/sketch/sketch.ts";

// Tensors
export type { FibreOptions, FibreTucker } from "./lib/tensor/fibres.ts";
export {
  type LowRankTensor,
  lowRankTensor,
  type LowRankTensorOptions,
} from "./lib/tensor/low_rank_tensor.ts";
export type { NestedNumbers } from "./lib/tensor/nested.ts";
export type { TensorTruncation } from "./lib/tensor/network/cuts.ts";
export type { TensorFormat, TensorTree } from "./lib/tensor/network/tree.ts";
export { Tensor } from "./lib/tensor/tensor.ts";
export { type RoundOptions, TensorNetwork } from "./lib/tensor/tensor_network.ts";

// Functions and traces
export { HssMatrix } from "./lib/matrix_function/hss/hss_matrix.ts";
export { matrixFunction } from "./lib/matrix_function/matrix_function.ts";
export type {
  FunctionUpdateOptions,
  MatrixFunctionOptions,
} from "./lib/matrix_function/options.ts";
export {
  type FunctionUpdate,
  type LowRankChange,
  matrixFunctionUpdate,
} from "./lib/matrix_function/update/update.ts";
export { estimateTrace } from "./lib/trace/estimate_trace.ts";
export { logDet } from "./lib/trace/log_det.ts";
export { quadraticForm } from "./lib/trace/quadratic_form.ts";
export { traceSampleSize, type TraceSampleSizeOptions } from "./lib/trace/sample_size.ts";
export type {
  LogDetOptions,
  QuadraticForm,
  QuadraticFormOptions,
  QuadratureOptions,
  TraceEstimate,
  TraceMethod,
  TraceOptions,
} from "./lib/trace/types.ts";
