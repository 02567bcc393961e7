// Low-rank approximation of matrices: by SVD, by sketches, by Nyström's method and by chosen columns.
export { entriesOf, type LowRankInput, scaledSource, sourceOf } from "./approximate/input.ts";
export {
  lowRank,
  type LowRankCost,
  lowRankCost,
  type LowRankCostOptions,
} from "./approximate/low_rank.ts";
export { type LowRankMethod, type LowRankOptions, planFor } from "./approximate/options.ts";
export {
  type BigProduct,
  compute,
  fixedRankSteps,
  resume,
  type Steps,
} from "./approximate/randomized.ts";
export {
  type LowRank,
  LowRankResult,
  type LowRankStatus,
  measured,
  verdictOn,
} from "./approximate/result.ts";
export type { FactoredMatrix, LowRankFactors } from "./factored.ts";
export {
  type KernelExpression,
  type KernelFunction,
  type KernelName,
  KERNELS,
} from "./kernel_entries.ts";
export {
  ImplicitMatrix,
  type KernelMatrix,
  kernelMatrix,
  type KernelMatrixOptions,
} from "./kernel_matrix.ts";
export { gershgorin, log2Size, plainRowSums, share } from "./norms.ts";
export { type NystromBounds, nystromBounds, type NystromBoundsOptions } from "./nystrom/bounds.ts";
export {
  checkedSettings,
  drawn,
  finish,
  isOnePass,
  nystrom,
  nystromBy,
  sampleFrom,
} from "./nystrom/nystrom.ts";
export { NYSTROM_METHODS, NYSTROM_OPTIONS, type NystromOptions } from "./nystrom/options.ts";
export {
  blockOf,
  type OnShare,
  partOf,
  plannedSample,
  type Precisions,
  type Sampled,
  type Team,
} from "./nystrom/product.ts";
export { deflationOf, type Nystrom, type NystromReport } from "./nystrom/result.ts";
export type { AffineMatrix, ParametricMatrix } from "./parametric/family.ts";
export type { ParametricMethod, ParametricOptions } from "./parametric/options.ts";
export {
  type L2ErrorOptions,
  type ParametricLowRank,
  parametricLowRank,
} from "./parametric/parametric.ts";
export {
  type LowRankStep,
  lowToleranceFor,
  type RefinedLowRank,
  refineLowRank,
  type RefinementSettings,
  type RefinementStatus,
} from "./refinement.ts";
export {
  chooseColumns,
  columnProblem,
  cur,
  projection,
  selectColumns,
  solvedBy,
} from "./select/columns.ts";
export { crossApproximation } from "./select/cross_approximation.ts";
export { inRange, type Spectrum } from "./select/search.ts";
export {
  type ColumnMethod,
  type ColumnOptions,
  type ColumnSelection,
  type CrossMethod,
  type CrossOptions,
  type Cur,
  type EntryMatrix,
  type FunctionCross,
  type FunctionCrossOptions,
  type SelectionReport,
  type SelectionStatus,
  verdict,
} from "./select/selection.ts";
export {
  drawSketch,
  FieldSketch,
  type Sketch,
  sketch,
  SKETCH_KINDS,
  type SketchKind,
  type SketchLike,
  type SketchOptions,
} from "./sketch.ts";
export { keptCount, leftSvd, reduce, type Truncation } from "./truncate.ts";
