// mixfield solve --gpu
import { SOLVE_OPTIONS } from "../../gpu/internal.ts";
import { type GpuSolveResult, openGpu } from "../../gpu/mod.ts";
import { shapeOf } from "../../matrix/mod.ts";
import type { Flags } from "../solve/flags.ts";
import { type Input, leastSquaresFlag, type Precisions, solveOptions } from "../solve/solvers.ts";

const flagOf = (name: string): string =>
  `--${name.replace(/[A-Z]/g, (c) => `-${c.toLowerCase()}`)}`;

/** `solve` on a GPU that is opened for it. */
export async function solveOnGpu(
  { A, b }: Input,
  flags: Flags,
  precisions: Precisions,
): Promise<GpuSolveResult<unknown>> {
  const asked = leastSquaresFlag(flags);
  if (asked || A.rows !== A.cols) {
    const why = asked ? `${asked} asks for least squares` : `A is ${shapeOf(A)}`;
    throw new TypeError(`--gpu is for a square system, but ${why}: leave it out`);
  }
  const given = Object.entries(solveOptions(flags, precisions)).filter(([name, value]) =>
    value !== undefined && !(name === "factorization" && (value === "auto" || value === "lu"))
  );
  const [foreign] = given.find(([name]) => !SOLVE_OPTIONS.some((own) => own === name)) ?? [];
  const clash = foreign ? flagOf(foreign) : flags.method === "cg-ir" ? "--method cg-ir" : undefined;
  if (clash) {
    throw new TypeError(`--gpu factors by LU, so it cannot go with ${clash}: leave one out`);
  }
  using gpu = await openGpu();
  return await gpu.solve(A, b, Object.fromEntries(given));
}
