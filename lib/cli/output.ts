// How results are put out: as figures in a report, as JSON that loses nothing, or in the file of --out.
// That file is checked before the work starts, and a result that it cannot take is kept elsewhere.
import { fstatSync } from "node:fs";
import { join } from "node:path";
import {
  accessError,
  checkWritable,
  locate,
  MatrixFileError,
  printable,
  replaceFile,
  targetPath,
} from "../io/internal.ts";
import { Matrix, type Row } from "../matrix/mod.ts";

/** Whether `input`, which may be standard input under one of its names, is the file at `path`. */
async function isSameFile(input: string, path: string): Promise<boolean> {
  try {
    if (!/^(-|\/dev\/stdin|\/dev\/fd\/0)$/.test(input)) {
      return await Deno.realPath(locate(input)) === await Deno.realPath(path);
    }
    const stdin = fstatSync(0), file = await Deno.stat(path);
    return file.isFile && stdin.ino === file.ino && stdin.dev === file.dev;
  } catch {
    // A missing input is reported when it is read.
    return false;
  }
}

/**
 * Refuses, before any work is done, an `--out` that would fail or would replace an input.
 *
 * @param path Where the file goes, if it is not a matrix.
 */
export async function checkOutput(
  out: string,
  inputs: readonly string[],
  path: string = targetPath(out),
): Promise<void> {
  if (out === "" || out === "-") {
    throw new RangeError("--out takes a file name: for a result on standard output, use --json");
  }
  for (const input of inputs) {
    if (!await isSameFile(input, path)) continue;
    throw new MatrixFileError(out, "--out would replace this input: choose another name");
  }
  await checkWritable(path).catch((cause) => {
    throw accessError(out, "write", cause);
  });
}

/**
 * Writes a result to `out`. If that fails, as on a full disk or for a format with too few digits,
 * it goes to a temporary folder under the name `spare`, and the error says where.
 */
export async function saveResult(
  out: string,
  write: (path: string) => Promise<void>,
  spare = "result.mtx",
): Promise<void> {
  try {
    await write(out);
  } catch (cause) {
    const error = accessError(out, "write", cause);
    try {
      const path = join(await Deno.makeTempDir({ prefix: "mixfield-" }), spare);
      await write(path);
      error.message += `; the result is kept in ${path}`;
    } catch {
      // The first failure is the one to report.
    }
    throw error;
  }
}

/** `saveResult` for a text, such as JSON or a page. */
export function saveText(out: string, text: string): Promise<void> {
  const bytes = new TextEncoder().encode(text);
  return saveResult(out, (path) => replaceFile(path, [bytes]), `result${/\.\w+$/.exec(out) ?? ""}`);
}

/** The rows of a matrix: numbers if its values are numbers, and else text with every digit. */
function rowsOf<T>(A: Matrix<T>): (number | string)[][] {
  if (typeof A.field.one === "number") return A.toArray();
  const row = (i: number): string[] =>
    Array.from({ length: A.cols }, (_, j) => A.field.format(A.get(i, j)));
  return Array.from({ length: A.rows }, (_, i) => row(i));
}

/** One line of JSON. Infinity and NaN become strings, since `null` would compare as zero. */
export function jsonLine(result: object): string {
  const json = JSON.stringify(result, function (this: Row, key, value: unknown) {
    // `value` has been through `toJSON` already.
    const original = this[key];
    if (original instanceof Matrix) return rowsOf(original);
    return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
  });
  return `${printable(json)}\n`;
}

/** An error or a condition number, to two digits. */
export const figure = (x: number): string => x === 0 ? "0" : x.toExponential(1);

/** Indented lines of labels and texts. A row without a text is left out. */
export function labelled(rows: readonly (readonly (string | undefined | false)[])[]): string[] {
  const width = Math.max(...rows.map(([label]) => String(label).length));
  return rows.flatMap(([label, text]) =>
    text ? [`  ${String(label).padEnd(width)}  ${printable(text)}`] : []
  );
}
