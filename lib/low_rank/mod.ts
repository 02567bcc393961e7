export { type LowRankCost, lowRankCost, type LowRankCostOptions } from "./approximate/cost.ts";
export { lowRank } from "./approximate/low_rank.ts";
export type {
  LowRank,
  LowRankInput,
  LowRankMethod,
  LowRankOptions,
  LowRankStatus,
} from "./approximate/types.ts";
export type { FactoredMatrix, LowRankFactors } from "./factored.ts";
export type { KernelFunction } from "./kernel_matrix/entries.ts";
export {
  type KernelMatrix,
  kernelMatrix,
  type KernelMatrixOptions,
} from "./kernel_matrix/kernel_matrix.ts";
export { type NystromBounds, nystromBounds, type NystromBoundsOptions } from "./nystrom/bounds.ts";
export { checkedSettings, nystrom, nystromBy } from "./nystrom/nystrom.ts";
export { NYSTROM_METHODS, NYSTROM_OPTIONS, type NystromOptions } from "./nystrom/options.ts";
export type { Nystrom, NystromReport } from "./nystrom/result.ts";
export { parametricLowRank } from "./parametric/parametric.ts";
export type {
  AffineMatrix,
  L2ErrorOptions,
  ParametricLowRank,
  ParametricMatrix,
  ParametricMethod,
  ParametricOptions,
} from "./parametric/types.ts";
export {
  type LowRankStep,
  lowToleranceFor,
  type RefinedLowRank,
  refineLowRank,
  type RefinementSettings,
  type RefinementStatus,
} from "./refinement.ts";
export { crossApproximation } from "./select/cross_approximation.ts";
export { cur, selectColumns } from "./select/select_columns.ts";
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
} from "./select/types.ts";
export type { SketchLike } from "./sketch/sampling.ts";
export {
  drawSketch,
  FieldSketch,
  type Sketch,
  sketch,
  SKETCH_KINDS,
  type SketchKind,
  type SketchOptions,
} from "./sketch/sketch.ts";
export { ImplicitMatrix } from "./kernel_matrix/implicit.ts";
export { chooseColumns, columnProblem } from "./select/columns/methods.ts";
export { projection, solvedBy } from "./select/columns/projection.ts";
export { verdict } from "./select/result.ts";
export { inRange, type Spectrum } from "./select/spectrum.ts";
export { type OnShare, plannedSample, type Precisions, type Sampled } from "./nystrom/product.ts";
export {
  type BigProduct,
  compute,
  fixedRankSteps,
  resume,
  type Steps,
} from "./approximate/fixed_rank.ts";
export { entriesOf, scaledSource, sourceOf } from "./approximate/input.ts";
export { planFor } from "./approximate/plan.ts";
export { LowRankResult, measured, verdictOn } from "./approximate/result.ts";
export { finish } from "./nystrom/finish.ts";
export { blockOf, partOf } from "./nystrom/grid.ts";
export { drawn, isOnePass, sampleFrom } from "./nystrom/sample.ts";
export type { Team } from "./nystrom/team.ts";
export { gershgorin, plainRowSums } from "./value_errors.ts";
export { keptCount, type Truncation } from "./truncate.ts";
export { log2Size, share } from "./sizes.ts";
export { leftSvd, reduce } from "./long_columns.ts";
