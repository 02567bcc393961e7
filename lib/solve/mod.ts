export { type IntrinsicCondition, intrinsicCondition } from "./intrinsic.ts";
export { checked, solve, solved, solver } from "./solve.ts";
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
} from "./types.ts";
export { chosenFactorization, hasFactors } from "./factors/factorizations.ts";
export { INNER_SOLVERS } from "./correction.ts";
export { liftFor } from "./factors/fit.ts";
export { setUp } from "./system/system.ts";
export { Factored } from "./factors/preconditioner.ts";
export { type Choices, choicesFrom } from "./options.ts";
export type { Shelf } from "./search.ts";
export { factorFields } from "./plan.ts";
export { inPanels } from "./equilibrate.ts";
export type { Storage } from "./factors/storage.ts";
export type { Coefficients } from "./system/coefficients.ts";
export { type Equilibration, equilibration, powersBelow, type Scales } from "./system/scales.ts";
