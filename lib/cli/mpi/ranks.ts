// The steps of `solve` and `nystrom` that differ with --mpi.
import type { AnyField } from "../../field/mod.ts";
import { shapeOf } from "../../matrix/mod.ts";
import { checkShared } from "../../mpi/internal.ts";
import { type DistributedMatrix, openMpi } from "../../mpi/mod.ts";
import type { Approximator } from "../nystrom/command.ts";
import type { Reader } from "../nystrom/input.ts";
import { type ReadFlags, readOptions } from "../read_flags.ts";
import type { Problem } from "../solve/command.ts";
import type { Flags } from "../solve/flags.ts";
import { leastSquaresFlag, solveOptions } from "../solve/solvers.ts";

/** Whether this is the rank that prints and writes. */
export const leads = (): boolean => openMpi().rank === 0;

/** Refuses an input that only one rank could read. */
export function checkInputs(files: readonly (string | undefined)[]): void {
  for (const file of files) checkShared(openMpi(), file ?? "");
}

/**
 * Ends MPI once every rank has its result, and says whether this one leads. Nothing is written
 * before that, so a rank that dies cannot leave half an output behind.
 */
export function disband(): boolean {
  const mpi = openMpi();
  mpi.close();
  return mpi.rank === 0;
}

/** Reads this rank's blocks. */
export const readOnRanks: Reader = (file, field, options) =>
  openMpi().readMatrix(file, { field, ...options });

/** `nystrom` for what `readOnRanks` gave, or for a kernel matrix. */
export const nystromOnRanks: Approximator = (A, options) =>
  openMpi().nystrom(A as DistributedMatrix<unknown>, options);

/** Reads this rank's blocks of a square A. */
export async function problemOnRanks(
  file: string,
  field: AnyField,
  flags: Flags & ReadFlags,
): Promise<Problem> {
  function refuse(reason: string): never {
    throw new TypeError(`--mpi solves square systems, but ${reason}: leave out --mpi`);
  }
  const mpi = openMpi(), asked = leastSquaresFlag(flags);
  if (asked) refuse(`${asked} asks for least squares`);
  const A = await mpi.readMatrix(file, { field, ...readOptions(flags) });
  if (A.rows !== A.cols) refuse(`A is ${shapeOf(A)}`);
  return { A, solve: (b, precisions) => mpi.solve(A, b, solveOptions(flags, precisions)) };
}
