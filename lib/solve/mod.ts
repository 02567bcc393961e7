// Square linear systems, solved by iterative refinement with a report on the error.
export { type IntrinsicCondition, intrinsicCondition } from "./intrinsic.ts";
export { checked, type FactorCache, solve, solved, solver } from "./solve.ts";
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
export { type Choices, choicesFrom, chosenFactorization, hasFactors } from "./options.ts";
export { INNER_SOLVERS } from "./correction.ts";
export { Factored, liftFor } from "./factors.ts";
export { setUp } from "./system.ts";
export {
  type Coefficients,
  type Equilibration,
  equilibration,
  inPanels,
  powersBelow,
  type Scales,
  type Storage,
} from "./coefficients.ts";
