// Writes a matrix to a file, in the format that its name asks for.
import { fileURLToPath } from "node:url";
import {
  checkChoice,
  checkOptions,
  Matrix,
  shapeOf,
  SparseMatrix,
  type Stored,
} from "../matrix/mod.ts";
import { accessError, MatrixFileError } from "./errors.ts";
import { checkMaxBytes, MAX_BYTES, overLimit } from "./limits.ts";
import { formatMatrixMarket } from "./matrix_market/format.ts";
import { replaceFile } from "./replace_file.ts";
import { locate } from "./source.ts";

/** The options of {@linkcode writeMatrix}. */
export interface WriteOptions {
  /**
   * `"array"` lists every value. `"coordinate"`, which only Matrix Market has, lists the nonzero
   * ones with their places, and is its default if A is sparse or under a quarter nonzero.
   */
  readonly layout?: "array" | "coordinate";
  /** Text for the head of a Matrix Market file. The other formats have no place for it. */
  readonly comment?: string;
  /**
   * A sparse matrix is written in full only if that takes no more, in fp64. The default is 2 GiB.
   */
  readonly maxBytes?: number;
}

/** Endings that promise a format that is not written, which no other may hide behind. */
const OTHER_FORMAT = /\.(json|xlsx?|ods|npz|mat|h5|hb|rb|[rip][surz]a|zip|tar|bz2|xz)(\.gz)?$/i;

/** The format that a path's ending asks for. */
export function formatFor(path: string): "npy" | "csv" | "tsv" | "mtx" {
  const ending = /\.(npy|csv|tsv)(\.gz)?$/.exec(path.toLowerCase())?.[1];
  return (ending ?? "mtx") as ReturnType<typeof formatFor>;
}

/** Text is handed on in pieces of about this length, as one string could not hold a large file. */
const PIECE = 2 ** 16;

function* encoded(lines: Iterable<string>): Generator<Uint8Array> {
  const encoder = new TextEncoder();
  let text = "";
  for (const line of lines) {
    if ((text += line).length < PIECE) continue;
    yield encoder.encode(text);
    text = "";
  }
  yield encoder.encode(text);
}

async function piecesOf<T>(
  A: Stored<T>,
  path: string,
  options: WriteOptions,
): Promise<Iterable<Uint8Array>> {
  const { layout, comment, maxBytes = MAX_BYTES } = options, format = formatFor(path);
  checkChoice(layout ?? "array", ["array", "coordinate"], "layout");
  checkMaxBytes(maxBytes);
  if (format !== "mtx" && layout === "coordinate") {
    throw new RangeError(`a .${format} file lists every value: for coordinates, write a .mtx file`);
  }
  const isFull = format !== "mtx" || layout === "array";
  if (A instanceof SparseMatrix && isFull && 8 * A.rows * A.cols > maxBytes) {
    const problem = `with all its zeros, this sparse ${shapeOf(A)} matrix takes ${
      overLimit(maxBytes)
    }`;
    throw new MatrixFileError(path, `${problem}, or write its coordinates to a .mtx file`);
  }
  if (format === "mtx") return encoded(formatMatrixMarket(A, layout, comment));
  if (format === "npy") return (await import("./numpy/format.ts")).formatNpy(A);
  return encoded((await import("./table/format.ts")).formatTable(A, format === "csv" ? "," : "\t"));
}

function gzipped(pieces: Iterable<Uint8Array>): AsyncIterable<Uint8Array> {
  return ReadableStream.from(pieces as Iterable<BufferSource>).pipeThrough(
    new CompressionStream("gzip"),
  );
}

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
    `matrices are not written as .${ending}: end the name in .mtx, .npy, .csv or .tsv`,
  );
}

/**
 * Writes a `.npy`, `.csv` or `.tsv` file if `path` ends so, and else Matrix Market, gzipped if
 * `.gz` follows. Read into the same field, every value comes back bit for bit. An existing file is
 * replaced only once the new one is complete.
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
  checkOptions(options, ["layout", "comment", "maxBytes"], "writeMatrix");
  const target = targetPath(path), pieces = await piecesOf(A, target, options);
  const chunks = /\.gz$/i.test(target) ? gzipped(pieces) : pieces;
  await replaceFile(target, chunks).catch((cause) => {
    throw accessError(String(path), "write", cause);
  });
}
