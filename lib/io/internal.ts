// What other folders need of the readers and writers, beyond the public entry point.
export { isSeparator, type ReadOptions, settingsOf } from "./options.ts";
export { readStored } from "./read_matrix.ts";
export { printable, quoted } from "./printable.ts";
export { accessError, MatrixFileError } from "./errors.ts";
export { checkWritable, replaceFile } from "./replace_file.ts";
export { locate, type MatrixSource } from "./source.ts";
export { formatFor, targetPath, writeMatrix, type WriteOptions } from "./write_matrix.ts";
export { RAW_TYPES } from "./binary.ts";
export type { Findings } from "./variables.ts";
export { DenseSink, type EntrySink } from "./sink.ts";
