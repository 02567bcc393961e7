import { fileURLToPath } from "node:url";
import { checkChoice, checkOptions } from "../matrix/checks.ts";
import { Matrix } from "../matrix/matrix.ts";
import { SparseMatrix } from "../matrix/sparse/sparse_matrix.ts";
import { accessError, MatrixFileError } from "./errors.ts";
import { formatMatrixMarket } from "./matrix_market/format.ts";
import { replaceFile } from "./replace_file.ts";
import { locate } from "./source.ts";

/** The options of {@linkcode writeMatrix}. */
export interface WriteOptions {
  /**
   * `"array"` lists every value, and `"coordinate"` the nonzero ones with their places. The
   * default is `"coordinate"` if the matrix is sparse, or under a quarter of its entries are nonzero.
   */
  readonly layout?: "array" | "coordinate";
  /** Text for the head of the file. It may have several lines. */
  readonly comment?: string;
}

/** Endings that promise another format, which a Matrix Market file must not hide behind. */
const OTHER_FORMAT = /\.(csv|tsv|json|xlsx?|npy|npz|mat|h5|hb|rb|r[surz]a|zip|bz2|xz)(\.gz)?$/i;

/** The path that `place` names. Throws a `MatrixFileError` if no matrix can be written there. */
export function targetPath(place: string | URL): string {
  const located = locate(place), name = String(place);
  if (located instanceof URL && located.protocol !== "file:") {
    throw new MatrixFileError(name, "a matrix can be written to a path or a file: URL only");
  }
  const path = located instanceof URL ? fileURLToPath(located) : located;
  const ending = OTHER_FORMAT.exec(path)?.[1];
  if (ending === undefined) return path;
  throw new MatrixFileError(
    name,
    `matrices are written as Matrix Market, not as .${ending}: end the name in .mtx or .mtx.gz`,
  );
}

/**
 * Writes a Matrix Market file, gzipped if `path` ends in `.gz`. Read into the same field, every
 * value comes back bit for bit. An existing file is replaced only once the new one is complete.
 *
 * @example
 * ```ts
 * import { fp64, Matrix } from "@mixfield/linalg";
 * import { readMatrix, writeMatrix } from "@mixfield/linalg/io";
 * import { assertEquals } from "@std/assert";
 *
 * const path = await Deno.makeTempFile({ suffix: ".mtx.gz" });
 * await writeMatrix(path, Matrix.from(fp64, [[1 / 3, 2]]));
 * assertEquals((await readMatrix(path)).toArray(), [[1 / 3, 2]]);
 * await Deno.remove(path);
 * ```
 */
export async function writeMatrix<T>(
  path: string | URL,
  A: Matrix<T> | SparseMatrix<T>,
  options: WriteOptions = {},
): Promise<void> {
  const isMatrix = A instanceof Matrix || A instanceof SparseMatrix;
  if (!(typeof path === "string" || path instanceof URL) || !isMatrix) {
    throw new TypeError('writeMatrix takes a path and then a Matrix: writeMatrix("A.mtx", A)');
  }
  checkOptions(options, ["layout", "comment"], "writeMatrix");
  const { layout, comment } = options;
  checkChoice(layout ?? "array", ["array", "coordinate"], "layout");

  const target = targetPath(path), encoder = new TextEncoder();
  const pieces = formatMatrixMarket(A, layout, comment);
  const bytes = new ReadableStream<Uint8Array<ArrayBuffer>>({
    pull(stream) {
      const { done, value } = pieces.next();
      if (done) stream.close();
      else stream.enqueue(encoder.encode(value));
    },
  }, { highWaterMark: 0 });
  const chunks = /\.gz$/i.test(target) ? bytes.pipeThrough(new CompressionStream("gzip")) : bytes;
  await replaceFile(target, chunks).catch((cause) => {
    throw accessError(String(path), "write", cause);
  });
}
