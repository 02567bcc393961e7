export { leastSquaresCondition } from "./conditioning/condition.ts";
export { totalLeastSquares } from "./conditioning/total.ts";
export type {
  LeastSquaresCondition,
  LeastSquaresConditionOptions,
  TotalLeastSquares,
  TotalLeastSquaresOptions,
} from "./conditioning/types.ts";
export { leastSquares } from "./least_squares.ts";
export {
  LEAST_SQUARES_METHODS,
  type LeastSquaresMethod,
  type LeastSquaresOptions,
  type LeastSquaresResult,
  type LeastSquaresStep,
} from "./types.ts";
