import { printable } from "./printable.ts";

/**
 * A file that cannot be read or written. The message gives the file, the line and the cause.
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
  /** The path or URL as it was given, or `"<bytes>"`. */
  readonly file: string;
  /** The line of the fault, from 1, if it has one. */
  readonly line: number | undefined;

  /** Describes `problem` in `file`. */
  constructor(file: string, problem: string, options: ErrorOptions & { line?: number } = {}) {
    const place = options.line === undefined ? file : `${file}, line ${options.line}`;
    super(printable(`${place}: ${problem}`), options);
    this.file = file;
    this.line = options.line;
  }
}

const SYSTEM_CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "a part of its path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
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
