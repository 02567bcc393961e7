// Functions of dense, banded, sparse and HSS matrices, and their updates of low rank.
export { HssMatrix } from "./hss_matrix.ts";
export { matrixFunction, type MatrixFunctionOptions } from "./matrix_function.ts";
export {
  type FunctionUpdate,
  type FunctionUpdateOptions,
  type LowRankChange,
  matrixFunctionUpdate,
} from "./update.ts";
