// Least squares: ordinary, weighted, minimum-norm and total, each with a report on its error.
export { leastSquares } from "./least_squares.ts";
export {
  LEAST_SQUARES_METHODS,
  type LeastSquaresMethod,
  type LeastSquaresOptions,
  type LeastSquaresResult,
  type LeastSquaresStep,
} from "./types.ts";
export {
  type LeastSquaresCondition,
  leastSquaresCondition,
  type LeastSquaresConditionOptions,
} from "./condition.ts";
export {
  type TotalLeastSquares,
  totalLeastSquares,
  type TotalLeastSquaresOptions,
} from "./total.ts";
