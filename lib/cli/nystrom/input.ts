// The matrix of `mixfield nystrom`: from a file, or a kernel on the points in one.
import type { AnyField } from "../../field/mod.ts";
import { readPoints } from "../../io/mod.ts";
import { kernelMatrix, type Sampled } from "../../low_rank/mod.ts";
import { shapeOf } from "../../matrix/mod.ts";
import type { Context } from "../context.ts";
import { readCoefficients } from "../coefficients.ts";
import { type ReadFlags, readOptions } from "../read_flags.ts";
import { complain } from "../terminal.ts";
import { withFlags } from "../wording.ts";

/** The flags that say what is read, as parsed. */
export type InputFlags = ReadFlags & { points?: string; width?: string; scaling?: boolean };

/** Reads a matrix file. */
export type Reader = (
  file: string,
  field: AnyField,
  options: ReturnType<typeof readOptions>,
) => Promise<Sampled<unknown>>;

/** A, and what a report says of it. */
export interface Input {
  readonly A: Sampled<unknown>;
  readonly description: string;
  /** Of the kernel, if A is one. */
  readonly width?: number;
}

async function readKernel(
  file: string,
  field: AnyField,
  flags: InputFlags,
  context: Context,
): Promise<Input> {
  if (flags.scaling) {
    throw new RangeError("--scaling is for a matrix file: a kernel's entries are at most 1");
  }
  const { points, names, notices } = await readPoints(file, {
    field,
    ...readOptions(flags),
    onWarning: undefined,
  });
  context.progress.clear();
  for (const notice of notices) complain(context.terminal, `${file}: ${withFlags(notice)}`);
  const width = flags.width === undefined ? undefined : field.parse(flags.width);
  const A = kernelMatrix(points, { width });
  const description = `${file}, ${shapeOf(points)} points${names ? " below a header" : ""} in ` +
    `${field.name}, Gaussian kernel of width ${+A.width!.toPrecision(6)}`;
  return { A, description, width: A.width };
}

/** Reads whichever of a matrix file and `--points` was given. */
export async function readInput(
  aFile: string | undefined,
  field: AnyField,
  flags: InputFlags,
  context: Context,
  read: Reader = readCoefficients,
): Promise<Input> {
  const file = aFile ?? flags.points;
  if (file === undefined || (aFile !== undefined && flags.points !== undefined)) {
    throw new RangeError("give either a matrix file or --points with a CSV file");
  }
  context.progress.show(`Reading ${file}`);
  if (aFile === undefined) return await readKernel(file, field, flags, context);

  if (flags.width !== undefined) {
    throw new RangeError("--width goes with --points, not with a matrix file");
  }
  const A = await read(file, field, readOptions(flags));
  if (A.rows !== A.cols && /\.[ct]sv(\.gz)?$/i.test(file)) {
    throw new RangeError(
      `A must be square, but ${file} is ${shapeOf(A)}: if it lists points, put --points before it`,
    );
  }
  return { A, description: `${file}, ${shapeOf(A)} in ${field.name}` };
}
