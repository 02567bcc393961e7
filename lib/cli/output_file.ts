import { dirname } from "node:path";
import { accessError, MatrixFileError } from "../io/errors.ts";
import { locate } from "../io/source.ts";
import { targetPath } from "../io/write_matrix.ts";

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
  await Deno.stat(dirname(path)).catch((cause) => {
    throw accessError(out, "write", cause);
  });
  const realPath = (place: string): Promise<string | undefined> =>
    Deno.realPath(locate(place)).catch(() => undefined);

  const existing = await realPath(path);
  if (existing === undefined) return;
  if ((await Deno.stat(existing)).isDirectory) {
    throw new MatrixFileError(out, "cannot write it: it is a folder");
  }
  if ((await Promise.all(inputs.map(realPath))).includes(existing)) {
    throw new MatrixFileError(out, "--out would replace this input: choose another name");
  }
}
