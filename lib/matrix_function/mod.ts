export { HssMatrix } from "./hss/hss_matrix.ts";
export { matrixFunction } from "./matrix_function.ts";
export type { FunctionUpdateOptions, MatrixFunctionOptions } from "./options.ts";
export { type FunctionUpdate, type LowRankChange, matrixFunctionUpdate } from "./update/update.ts";
