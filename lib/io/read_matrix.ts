import { checkField, type Field } from "../field/field.ts";
import { fp64 } from "../field/float_field.ts";
import { checkOptions } from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { MAX_BYTES } from "./limits.ts";
import { parseMatrixMarket } from "./matrix_market/parse.ts";
import { refuseOtherFormats } from "./signatures.ts";
import { DenseSink } from "./sink.ts";
import { load, type MatrixSource } from "./source.ts";

/** The options of {@linkcode readMatrix}. */
export interface ReadOptions<T = number> {
  /** The number type to read into. The default is `fp64`. */
  readonly field?: Field<T>;
  /** The most memory for the unpacked file, and again for the matrix. The default is 2 GiB. */
  readonly maxBytes?: number;
}

/**
 * Reads a Matrix Market file, gzipped or not, into a dense matrix. Each number is rounded once,
 * from its text straight into the field. A file that cannot be read, or an entry that overflows
 * the field, gives a `MatrixFileError`.
 *
 * @example
 * ```ts
 * import { fp16 } from "@mixfield/linalg";
 * import { readMatrix } from "@mixfield/linalg/io";
 * import { assertEquals } from "@std/assert";
 *
 * const file = new TextEncoder().encode(`%%MatrixMarket matrix coordinate real symmetric
 * 2 2 2
 * 1 1 2049
 * 2 1 -0.5`);
 * assertEquals((await readMatrix(file)).toArray(), [[2049, -0.5], [-0.5, 0]]);
 * assertEquals((await readMatrix(file, { field: fp16 })).get(0, 0), 2048);
 * ```
 */
export async function readMatrix<T = number>(
  source: MatrixSource,
  options: ReadOptions<T> = {},
): Promise<Matrix<T>> {
  checkOptions(options, ["field", "maxBytes"], "readMatrix");
  const { field = fp64 as unknown as Field<T>, maxBytes = MAX_BYTES } = options;
  checkField(field);
  if (typeof maxBytes !== "number" || !(maxBytes > 0)) {
    throw new RangeError(`maxBytes must be a positive number, but it is ${maxBytes}`);
  }
  const file = await load(source, maxBytes), sink = new DenseSink(field, maxBytes);
  refuseOtherFormats(file);
  parseMatrixMarket(file, field, sink);
  return sink.matrix;
}
