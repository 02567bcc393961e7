/**
 * Matrix files. Matrix Market, Harwell-Boeing, MATLAB, NumPy and CSV are read, and Matrix Market,
 * `.npy` and CSV are written, all plain or gzipped.
 *
 * @module
 */

export { MatrixFileError } from "./errors.ts";
export type { ReadOptions } from "./options.ts";
export { type Points, readMatrix, readPoints, readSparse } from "./read_matrix.ts";
export type { MatrixSource } from "./source.ts";
export { writeMatrix, type WriteOptions } from "./write_matrix.ts";
