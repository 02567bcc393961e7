import { MatrixFileError } from "./errors.ts";
import type { Contents } from "./source.ts";

const UNPACK = "unpack it, and read the Matrix Market file inside";
const RESAVE = "save the matrix as Matrix Market";

/** The files that matrices often come in: where their mark is, the mark, and what to do. */
const OTHER_FORMATS: readonly (readonly [number, string, string])[] = [
  [257, "ustar", `a tar archive: ${UNPACK}`],
  [0, "PK\x03\x04", `a zip archive, as .npz and .xlsx files are: unpack it, or ${RESAVE}`],
  [0, "BZh", `bzip2 data: ${UNPACK}`],
  [0, "MATLAB ", `a MATLAB file: ${RESAVE}`],
  [0, "\x93NUMPY", `a NumPy file: ${RESAVE}`],
];

/** Names a binary file for what it is, where a parser could only quote its first bytes. */
export function refuseOtherFormats({ name, bytes }: Contents, cure?: string): void {
  // The word "ustar" may stand in a comment.
  if (bytes[0] === "%".charCodeAt(0)) return;
  for (const [at, mark, advice] of OTHER_FORMATS) {
    const found = String.fromCharCode(...bytes.subarray(at, at + mark.length));
    if (found !== mark) continue;
    throw new MatrixFileError(
      name,
      `this is ${cure ? advice.replace(/: .*/, `: ${cure}`) : advice}`,
    );
  }
}
