// What a file is, by its content alone.
import { MatrixFileError } from "./errors.ts";
import { isLevel4 } from "./matlab/level4.ts";
import type { Contents } from "./source.ts";
import { asUtf8 } from "./text/lines.ts";

/** The formats that are read. */
export type Format =
  | "Matrix Market"
  | "Harwell-Boeing"
  | "MATLAB"
  | "NumPy .npy"
  | "NumPy .npz"
  | "text table";

/** A MAT-file starts with free text, and shows its version and byte order at byte 124. */
const BINARY_FORMATS: readonly (readonly [at: number, mark: string, Format])[] = [
  [0, "\x93NUMPY", "NumPy .npy"],
  [0, "PK\x03\x04", "NumPy .npz"],
  [0, "PK\x05\x06", "NumPy .npz"],
  [0, "MATLAB 5.0 MAT", "MATLAB"],
  [124, "\0\x01IM", "MATLAB"],
  [124, "\x01\0MI", "MATLAB"],
];

const UNPACK = "unpack it, and read the file inside";
const AS_VERSION_7 = "in MATLAB or Octave, load it and run save('A.mat', 'A', '-v7')";
const VERSION_7_3 = `a MATLAB v7.3 file, which is HDF5: ${AS_VERSION_7}`;
const FROM_R = "in R, save the matrix with write.csv or Matrix::writeMM";

/** Other files that matrices come in, and what to do with them. */
const OTHER_FORMATS: readonly (readonly [at: number, marks: readonly string[], advice: string])[] =
  [
    [0, ["MATLAB 7.3 MAT"], VERSION_7_3],
    [124, ["\0\x02IM", "\x02\0MI"], VERSION_7_3],
    [0, ["Octave-1-"], `one of Octave's own binary files: ${AS_VERSION_7}`],
    [0, ["\x89HDF"], "an HDF5 file: save the matrix as .npy or Matrix Market"],
    [257, ["ustar\0", "ustar  \0"], `a tar archive: ${UNPACK}`],
    [4, ["1AY&SY"], `bzip2 data: ${UNPACK}`],
    [0, ["\xfd7zXZ", "(\xb5/\xfd", "7z\xbc\xaf"], `xz, Zstandard or 7-Zip data: ${UNPACK}`],
    [0, ["\x1f\x8b"], `gzipped twice: ${UNPACK}`],
    [0, ["\xd0\xcf\x11\xe0"], "an Excel workbook: save the sheet as CSV"],
    [0, ["X\n\0", "RDX2\n", "RDX3\n"], `one of R's own files: ${FROM_R}`],
    [
      0,
      ["\x80\x02", "\x80\x03", "\x80\x04", "\x80\x05"],
      "a Python pickle, which can run code and is never opened: save the matrix with numpy.save",
    ],
  ];

/** How much of a text is looked at. */
const HEAD = 2 ** 14;

const BANNER =
  /^[ \t]*(%+[ \t]*MatrixMarket|%%[ \t]*Matrix Market)|MatrixMarket\s+(matrix|vector)\s/im;
/** A line with the type, the sizes and perhaps a sequence number, above one of Fortran formats. */
const TYPE_AND_FORMATS =
  /^[ \t]*[a-z]{3}([ \t]+\d+){2,4}(?:[ \t]*|(?<=^.{0,70}) +(?<=^.{72}).{1,8} *)[\r\n]\s*\(/im;

/** Octave's text looks like a table under comments, but is one only for a single full matrix. */
function isOctaveWorkspace({ bytes }: Contents, head: string): boolean {
  if (!/^# name: /m.test(head) || !/^# type: /m.test(head)) return false;
  const [, rows] = /^# type: (?:float |bool )?matrix\s+# rows: (\d+)/m.exec(head) ?? [];
  const firstNumber = head.search(/^\s*[^#\s]/m), HASH = 35;
  return rows === undefined || head.match(/^# name: /gm)!.length > 1 ||
    bytes.includes(HASH, Math.max(firstNumber, 0));
}

/** The format of a file, and the file with its text, if it is text, in UTF-8 or a code page. */
export function recognize(original: Contents): { file: Contents; format: Format } {
  const { name, bytes } = original;
  const has = (at: number, mark: string): boolean =>
    String.fromCharCode(...bytes.subarray(at, at + mark.length)) === mark;
  const refusal = (what: string): Error => new MatrixFileError(name, `this is ${what}`);

  if (isLevel4(bytes)) return { file: original, format: "MATLAB" };
  const binary = BINARY_FORMATS.find(([at, mark]) => has(at, mark));
  if (binary) return { file: original, format: binary[2] };
  for (const [at, marks, advice] of OTHER_FORMATS) {
    if (marks.some((mark) => has(at, mark))) throw refusal(advice);
  }

  // DOS marked the end of a text with Ctrl-Z.
  const text = asUtf8(bytes),
    file = { name, bytes: text.at(-1) === 0x1a ? text.subarray(0, -1) : text };
  const head = new TextDecoder("latin1").decode(file.bytes.subarray(0, HEAD));
  if (BANNER.test(head)) return { file, format: "Matrix Market" };
  if (TYPE_AND_FORMATS.test(head)) return { file, format: "Harwell-Boeing" };
  if (head.includes("\0")) {
    throw refusal("binary data of no known format: save the matrix as .mtx, .mat, .npy or .csv");
  }
  if (/^\s*<(!doctype|html|\?xml)/i.test(head)) {
    throw refusal("a web page or XML: if it was downloaded, fetch the raw file instead");
  }
  if (isOctaveWorkspace(file, head)) throw refusal(`Octave's own text: ${AS_VERSION_7}`);
  return { file, format: "text table" };
}
