// The file of --out: it is checked before the work, and a result outlives a failure to write it.
import { fstatSync } from "node:fs";
import { join } from "node:path";
import {
  accessError,
  checkWritable,
  locate,
  MatrixFileError,
  replaceFile,
  targetPath,
} from "../io/internal.ts";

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
