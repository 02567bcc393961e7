// How the commands read the matrix that they are about.
import type { AnyField } from "../field/mod.ts";
import { type ReadOptions, readStored } from "../io/internal.ts";
import type { Stored } from "../matrix/mod.ts";
import { withFlags } from "./wording.ts";

/** A file that lists more than this share of its places is read as a dense matrix. */
const CROWDED = 1 / 8;

/** Reads A: as a sparse matrix if it is square and its file lists few entries, or else dense. */
export async function readCoefficients(
  path: string,
  field: AnyField,
  options: Omit<ReadOptions, "field"> = {},
): Promise<Stored<unknown>> {
  const { A } = await readStored(
    path,
    { ...options, field },
    (rows, cols, listed) => rows === cols && listed < CROWDED * rows * cols,
  );
  return A;
}

/** `readStored` for a command whose report lists the notices, so that they are not also warned of. */
export async function readReported(
  ...[source, options, isWanted]: Parameters<typeof readStored<unknown>>
): ReturnType<typeof readStored<unknown>> {
  const reading = await readStored(source, { ...options, onWarning: () => {} }, isWanted);
  return { ...reading, notices: reading.notices?.map(withFlags) };
}
