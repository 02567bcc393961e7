// The error of a file that cannot be read or written, and the wording of its causes.
import { printable } from "./printable.ts";

/**
 * A file that cannot be read or written. The message gives the file, the place and the cause.
 *
 * @example
 * ```ts
 * import { MatrixFileError, readMatrix } from "@mixfield/linalg/io";
 * import { assertEquals, assertRejects } from "@std/assert";
 *
 * const text = "%%MatrixMarket matrix array real general\n1 1\noops\n";
 * const error = await assertRejects(() => readMatrix(new TextEncoder().encode(text)), MatrixFileError);
 * assertEquals(error.line, 3);
 * ```
 */
export class MatrixFileError extends Error {
  /** The name of this class. */
  override readonly name: string = "MatrixFileError";
  /** The path or URL as it was given, or `"<bytes>"`, `"<stream>"` or `"standard input"`. */
  readonly file: string;
  /** The line of the fault, from 1, if it has one. */
  readonly line: number | undefined;
  /** In a table, the column of the fault, from 1, if it has one. */
  readonly column: number | undefined;

  /** Describes `problem` in `file`. */
  constructor(
    file: string,
    problem: string,
    options: ErrorOptions & { line?: number; column?: number } = {},
  ) {
    const { line, column } = options;
    const place = file + (line ? `, line ${line}` : "") + (column ? `, column ${column}` : "");
    super(printable(`${place}: ${problem}`), options);
    this.file = file;
    this.line = line;
    this.column = column;
  }
}

/** The refusal of complex data, in every format. */
export const COMPLEX = "the matrix is complex, and Mixfield works with real numbers only";

const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "a part of its path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  ENAMETOOLONG: "its name is too long",
  ENOSPC: "the disk is full",
  EROFS: "the file system is read-only",
};

/** Words a failure of the file system or the network, which stays available as `cause`. */
export function accessError(file: string, action: string, cause: unknown): MatrixFileError {
  if (cause instanceof MatrixFileError) return cause;
  const { code = "", message } = cause as Error & { code?: string };
  return new MatrixFileError(file, `cannot ${action} it: ${SYSTEM_CAUSES[code] ?? message}`, {
    cause,
  });
}
