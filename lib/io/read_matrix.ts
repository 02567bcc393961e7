import type { Stored } from "../matrix/checks.ts";
import type { Matrix } from "../matrix/matrix.ts";
import type { SparseMatrix } from "../matrix/sparse/sparse_matrix.ts";
import { blaming, readEntries, type Reading } from "./entries.ts";
import { type ReadOptions, settingsOf } from "./options.ts";
import { DenseSink, EitherSink, SparseSink } from "./sink.ts";
import type { MatrixSource } from "./source.ts";

/**
 * Reads a dense matrix from a Matrix Market, Harwell-Boeing, MATLAB, NumPy or CSV file, gzipped or
 * not, which it knows by its content. Each number is rounded once, straight into the field. A file
 * that is faulty, or an entry that overflows the field, gives a `MatrixFileError`. An ambiguous file
 * gives one too, or a warning where one reading is far likelier.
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
  const { field, maxBytes } = settingsOf(options, "readMatrix"),
    sink = new DenseSink(field, maxBytes);
  await readEntries(source, sink, options);
  return sink.matrix;
}

/**
 * Reads what {@linkcode readMatrix} does into a sparse matrix, without ever holding a dense one.
 * Zeros are left out, also those that the file lists.
 *
 * @example
 * ```ts
 * import { readSparse } from "@mixfield/linalg/io";
 * import { assertEquals } from "@std/assert";
 *
 * const file = new TextEncoder().encode(`%%MatrixMarket matrix coordinate real symmetric
 * 1000000 1000000 1
 * 1000000 1 -0.5`);
 * assertEquals([...(await readSparse(file)).entries()], [[0, 999999, -0.5], [999999, 0, -0.5]]);
 * ```
 */
export async function readSparse<T = number>(
  source: MatrixSource,
  options: ReadOptions<T> = {},
): Promise<SparseMatrix<T>> {
  const { field, maxBytes } = settingsOf(options, "readSparse"),
    sink = new SparseSink(field, maxBytes);
  const { name } = await readEntries(source, sink, options);
  return await blaming(name, () => sink.finish());
}

/** Reads a sparse file as a sparse matrix if `isWanted` agrees, and all others as dense ones. */
export async function readStored<T>(
  source: MatrixSource,
  options: ReadOptions<T>,
  isWanted: (rows: number, cols: number, listed: number) => boolean,
): Promise<Reading & { A: Stored<T> }> {
  const { field, maxBytes } = settingsOf(options, "readMatrix");
  const sink = new EitherSink(field, maxBytes, isWanted);
  const reading = await readEntries(source, sink, options);
  return { ...reading, A: await blaming(reading.name, () => sink.finish()) };
}
