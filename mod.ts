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
export type { FloatOptions, Rounding } from "./lib/field/mod.ts";
export { convert } from "./lib/field/mod.ts";
export { counting, type CountingField, type Counts } from "./lib/field/mod.ts";
export { type DoubleDouble, doubleDouble } from "./lib/field/mod.ts";
export {
  type Elementary,
  elementary,
  type FloatElementary,
  type Relation,
} from "./lib/field/mod.ts";
export type { AnyField, Exact, Field } from "./lib/field/mod.ts";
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
} from "./lib/field/mod.ts";
export { DomainError, type ScalarFunction } from "./lib/field/mod.ts";
export { Random } from "./lib/random/random.ts";

// Matrices
export { setThreads } from "./lib/kernels/mod.ts";
export { add, matmul, scaled, subtract } from "./lib/matrix/mod.ts";
export {
  entrywise,
  type EntrywiseCallback,
  type EntrywiseField,
  type EntrywiseOptions,
  type Opaque,
} from "./lib/matrix/mod.ts";
export { Matrix } from "./lib/matrix/mod.ts";
export { norm, type NormKind } from "./lib/factor/mod.ts";
export { argmin, max, min, signedArgmax as argmax } from "./lib/matrix/mod.ts";
export {
  assign,
  concatenate,
  diagonalMatrix,
  reshape,
  take,
  triangularPart,
} from "./lib/matrix/mod.ts";
export { type Axis, mean, orderedDot as dot, sum, type SumOptions } from "./lib/matrix/mod.ts";
export type { Operator, OperatorLike } from "./lib/matrix/mod.ts";
export type { MatmulOptions, ProductOptions } from "./lib/matrix/mod.ts";
export { type MatrixJson, transferable, type TypedArrayOptions } from "./lib/matrix/mod.ts";
export { fromMathjs, toMathjs } from "./lib/matrix/mod.ts";
export {
  type AdaptiveSparse,
  adaptiveSparse,
  type AdaptiveSparseOptions,
} from "./lib/matrix/mod.ts";
export { SparseMatrix } from "./lib/matrix/mod.ts";
export type { Triangle } from "./lib/matrix/mod.ts";

// Factorizations
export { type Banded, banded, type BandedOptions } from "./lib/factor/mod.ts";
export { type BandOrdering, reverseCuthillMcKee } from "./lib/factor/mod.ts";
export {
  type Cholesky,
  cholesky,
  type CholeskyOptions,
  type PivotedCholesky,
} from "./lib/factor/mod.ts";
export type { CholeskyForm } from "./lib/factor/mod.ts";
export { type Eigenvalues, type Eigh, eigh } from "./lib/factor/mod.ts";
export {
  BreakdownError,
  ConvergenceError,
  NotPositiveDefiniteError,
  OverflowError,
  SingularMatrixError,
} from "./lib/factor/mod.ts";
export { factorize, type Factorized, type FactorizeOptions } from "./lib/factor/mod.ts";
export type {
  Elimination,
  FactorizationParameters,
  ModifiedElimination,
} from "./lib/factor/mod.ts";
export type { Factorization, LogDeterminant } from "./lib/factor/mod.ts";
export type { InverseOptions } from "./lib/factor/mod.ts";
export { type Inertia, type Ldlt, ldlt, type LdltOptions } from "./lib/factor/mod.ts";
export { type Lu, lu, type LuOptions } from "./lib/factor/mod.ts";
export type { PivotChoice, Pivoting, PivotingName, PivotStrategy } from "./lib/factor/mod.ts";
export type { ReductionTree } from "./lib/factor/mod.ts";
export type { UpdateOptions } from "./lib/factor/mod.ts";
export { qr, type QrOptions } from "./lib/factor/mod.ts";
export type { PivotedQr, Qr } from "./lib/factor/mod.ts";
export type { SpectrumOptions } from "./lib/factor/mod.ts";
export { conditionEstimate, determinant, inverse } from "./lib/factor/mod.ts";
export { type LuCost, luCost, type LuCostOptions } from "./lib/factor/mod.ts";
export { stability } from "./lib/factor/mod.ts";
export type { Stability, StabilityOptions } from "./lib/factor/mod.ts";
export { pseudoinverse, rank, type RankOptions } from "./lib/factor/mod.ts";
export { type SingularValues, type Svd, svd } from "./lib/factor/mod.ts";
export { solveTriangular, type TriangularOptions } from "./lib/factor/mod.ts";

// Krylov methods
export { type BlockJacobi, blockJacobi, type BlockJacobiOptions } from "./lib/krylov/mod.ts";
export { cg } from "./lib/krylov/mod.ts";
export { gmres } from "./lib/krylov/mod.ts";
export type { PreconditionerLike } from "./lib/krylov/mod.ts";
export type {
  GmresOptions,
  KrylovIteration,
  KrylovOptions,
  KrylovResult,
  KrylovStatus,
  SplitPreconditioner,
} from "./lib/krylov/mod.ts";

// Refinement
export { type IntrinsicCondition, intrinsicCondition } from "./lib/solve/mod.ts";
export {
  type Eigenpair,
  type EigenpairOptions,
  type EigenpairStart,
  refineEigenpair,
} from "./lib/newton/mod.ts";
export { type FieldFunction, newton, type NewtonResult } from "./lib/newton/mod.ts";
export {
  refineSingularTriplet,
  type SingularTriplet,
  type TripletOptions,
  type TripletStart,
} from "./lib/newton/mod.ts";
export type { NewtonOptions, NewtonReport, NewtonStatus, NewtonStep } from "./lib/newton/mod.ts";
export { solve, solver } from "./lib/solve/mod.ts";
export {
  type AdaptiveDense,
  adaptiveDense,
  type AdaptiveDenseOptions,
} from "./lib/compressed/mod.ts";
export type { AdaptiveLu } from "./lib/compressed/mod.ts";
export type { StoredBlock } from "./lib/compressed/mod.ts";
export { sweep } from "./lib/lab/mod.ts";
export type {
  SweepColumns,
  SweepOptions,
  SweepParameters,
  SweepRow,
  SweepSetting,
  SweepTable,
} from "./lib/lab/mod.ts";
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
} from "./lib/solve/mod.ts";

// Least squares
export { leastSquaresCondition } from "./lib/least_squares/mod.ts";
export { totalLeastSquares } from "./lib/least_squares/mod.ts";
export type {
  LeastSquaresCondition,
  LeastSquaresConditionOptions,
  TotalLeastSquares,
  TotalLeastSquaresOptions,
} from "./lib/least_squares/mod.ts";
export { leastSquares } from "./lib/least_squares/mod.ts";
export type {
  LeastSquaresMethod,
  LeastSquaresOptions,
  LeastSquaresResult,
  LeastSquaresStep,
} from "./lib/least_squares/mod.ts";

// Low rank
export { type LowRankCost, lowRankCost, type LowRankCostOptions } from "./lib/low_rank/mod.ts";
export { lowRank } from "./lib/low_rank/mod.ts";
export type {
  LowRank,
  LowRankInput,
  LowRankMethod,
  LowRankOptions,
  LowRankStatus,
} from "./lib/low_rank/mod.ts";
export type { FactoredMatrix, LowRankFactors } from "./lib/low_rank/mod.ts";
export type { KernelExpression, KernelFunction, KernelName } from "./lib/low_rank/mod.ts";
export { type KernelMatrix, kernelMatrix, type KernelMatrixOptions } from "./lib/low_rank/mod.ts";
export {
  type NystromBounds,
  nystromBounds,
  type NystromBoundsOptions,
} from "./lib/low_rank/mod.ts";
export { nystrom } from "./lib/low_rank/mod.ts";
export type { NystromOptions } from "./lib/low_rank/mod.ts";
export type { Nystrom, NystromReport } from "./lib/low_rank/mod.ts";
export { parametricLowRank } from "./lib/low_rank/mod.ts";
export type {
  AffineMatrix,
  L2ErrorOptions,
  ParametricLowRank,
  ParametricMatrix,
  ParametricMethod,
  ParametricOptions,
} from "./lib/low_rank/mod.ts";
export type { LowRankStep, RefinementStatus } from "./lib/low_rank/mod.ts";
export { crossApproximation } from "./lib/low_rank/mod.ts";
export { cur, selectColumns } from "./lib/low_rank/mod.ts";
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
} from "./lib/low_rank/mod.ts";
export type { SketchLike } from "./lib/low_rank/mod.ts";
export { type Sketch, sketch, type SketchKind, type SketchOptions } from "./lib/low_rank/mod.ts";

// Tensors
export type { FibreOptions, FibreTucker } from "./lib/tensor/mod.ts";
export { type LowRankTensor, lowRankTensor, type LowRankTensorOptions } from "./lib/tensor/mod.ts";
export type { NestedNumbers } from "./lib/tensor/mod.ts";
export type { TensorTruncation } from "./lib/tensor/mod.ts";
export type { TensorFormat, TensorTree } from "./lib/tensor/mod.ts";
export { Tensor } from "./lib/tensor/mod.ts";
export { type RoundOptions, TensorNetwork } from "./lib/tensor/mod.ts";

// Functions and traces
export { HssMatrix } from "./lib/matrix_function/mod.ts";
export { matrixFunction } from "./lib/matrix_function/mod.ts";
export type { FunctionUpdateOptions, MatrixFunctionOptions } from "./lib/matrix_function/mod.ts";
export {
  type FunctionUpdate,
  type LowRankChange,
  matrixFunctionUpdate,
} from "./lib/matrix_function/mod.ts";
export { estimateTrace } from "./lib/trace/mod.ts";
export { logDet } from "./lib/trace/mod.ts";
export { quadraticForm } from "./lib/trace/mod.ts";
export { traceSampleSize, type TraceSampleSizeOptions } from "./lib/trace/mod.ts";
export type {
  LogDetOptions,
  QuadraticForm,
  QuadraticFormOptions,
  QuadratureOptions,
  TraceEstimate,
  TraceMethod,
  TraceOptions,
} from "./lib/trace/mod.ts";
