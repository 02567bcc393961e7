// mixfield solve A [b]
import { type Command, Option } from "npm:commander@15.1.0";
import { BreakdownError, SingularMatrixError } from "../../factor/mod.ts";
import { type AnyField, fp64 } from "../../field/mod.ts";
import { readMatrix, writeMatrix } from "../../io/mod.ts";
import { elementOf } from "../../kernels/mod.ts";
import { Matrix, type Shaped, shapeOf } from "../../matrix/mod.ts";
import { readCoefficients } from "../coefficients.ts";
import { type Context, Status } from "../context.ts";
import { FIELD_HELP } from "../field_names.ts";
import { jsonLine } from "../json.ts";
import { fieldsOf } from "../options.ts";
import { checkOutput, saveResult } from "../output_file.ts";
import { addReadFlags, FILE_HELP, OUT_HELP, type ReadFlags, readOptions } from "../read_flags.ts";
import { complain } from "../terminal.ts";
import { withFlags } from "../wording.ts";
import { addMethodFlags, FIELD_FLAGS, type Flags as MethodFlags, share } from "./flags.ts";
import { report } from "./report.ts";
import { leastSquaresFlag, type Precisions, type Result, solveAsAsked } from "./solvers.ts";

type Flags = MethodFlags & ReadFlags & { gpu?: boolean; mpi?: boolean };

/** A matrix that has been read, and the way to solve with it. */
export interface Problem {
  readonly A: Shaped<unknown>;
  solve(
    b: Matrix<unknown>,
    precisions: Precisions,
    weights?: Matrix<unknown>,
  ): Result | Promise<Result>;
}

const MORE_HELP = `
${FIELD_HELP}

Exit status:
  0 converged, 1 did not converge or broke down, 2 bad input

Examples:
  mixfield solve A.mtx b.mtx --out x.mtx
  mixfield solve A.mtx.gz --factor fp16 --method gmres-ir
  mixfield solve tall.mtx b.mtx --weights w.mtx
  mpirun -np 4 mixfield solve A.mtx --mpi`;

/** Adds the `solve` command. */
export function addSolve(program: Command, context: Context): void {
  const command = program.command("solve")
    .description("solve A x = b, by least squares if A is not square, and say how right x is")
    .argument("<A>", FILE_HELP)
    .argument("[b]", "one or more right-hand sides, as columns (default: ones)")
    .optionsGroup("Precisions (solve chooses those that you leave out):")
    .option("--field <field>", "of A, b and x (default: fp64)")
    .option("--factor <field>", "of the factorization")
    .option("--residual <field>", "of the residuals")
    .option("--krylov <field>", "of GMRES or CG")
    .option("--product <field>", "of the products with A in GMRES or CG")
    .option("--substitution <field>", "in which the factors are applied");
  addMethodFlags(command)
    .optionsGroup("Least squares (these ask for it even if A is square):")
    .option("--weights <file>", "a column with a weight for each squared residual")
    .option("--rank-tolerance <x>", "accept a nearby A of lower rank; 0 for none", share)
    .optionsGroup("Hardware:")
    .option("--gpu", "update the LU factors by fp16 products on a WebGPU device")
    .addOption(
      new Option("--mpi", "spread A and its LU factors over the ranks of mpirun").conflicts("gpu"),
    )
    .optionsGroup("Output:")
    .option("--json", "print the whole result as JSON")
    .option("--out <file>", `write x ${OUT_HELP}`);
  addReadFlags(command)
    .addHelpText("after", MORE_HELP)
    .action((a: string, b: string | undefined, flags: Flags) => runSolve(a, b, flags, context));
}

async function problemHere(aFile: string, field: AnyField, flags: Flags): Promise<Problem> {
  // Least squares needs a dense matrix, and `--max-bytes` should limit that one.
  const A = leastSquaresFlag(flags)
    ? await readMatrix(aFile, { field, ...readOptions(flags) })
    : await readCoefficients(aFile, field, readOptions(flags));
  const solver = flags.gpu ? (await import("../gpu/solve.ts")).solveOnGpu : solveAsAsked;
  return { A, solve: (b, precisions, weights) => solver({ A, b, weights }, flags, precisions) };
}

async function runSolve(
  aFile: string,
  bFile: string | undefined,
  flags: Flags,
  context: Context,
): Promise<void> {
  const { weights: weightsFile, scaling, json, out } = flags;
  const { terminal, progress } = context;
  const { field = fp64 as AnyField, ...precisions } = await fieldsOf(flags, FIELD_FLAGS);
  const ranks = flags.mpi ? await import("../mpi/ranks.ts") : undefined;
  ranks?.checkInputs([aFile, bFile]);
  if (out !== undefined && (ranks?.leads() ?? true)) {
    await checkOutput(
      out,
      [aFile, bFile, weightsFile].filter((file) => file !== undefined),
    );
  }

  function read(file: string, position: number): Promise<Matrix<unknown>> {
    progress.show(`Reading ${file}`);
    return readMatrix(file, { field, ...readOptions(flags, position) });
  }
  progress.show(`Reading ${aFile}`);
  const problem = await (ranks?.problemOnRanks ?? problemHere)(aFile, field, flags),
    { A } = problem;
  const b = bFile === undefined
    ? Matrix.generate(field, A.rows, 1, () => field.one)
    : await read(bFile, 1);
  const weights = weightsFile === undefined ? undefined : await read(weightsFile, 2);

  if (
    takesLong(Math.cbrt(A.rows * A.cols * Math.min(A.rows, A.cols)), [
      field,
      ...Object.values(precisions),
    ])
  ) progress.expectLongWork();
  progress.show(`Preparing the ${shapeOf(A)} system`);
  const start = performance.now();
  let result: Result;
  try {
    const onProgress = (stage: string): void => progress.show(stage);
    result = await problem.solve(b, { ...precisions, onProgress }, weights);
  } catch (error) {
    progress.clear();
    if (json && error instanceof BreakdownError) terminal.out(jsonLine(brokenDown(error)));
    throw error;
  }
  const seconds = (performance.now() - start) / 1000;
  if (ranks?.disband() === false) return;

  if (out !== undefined) {
    progress.show(`Writing ${out}`);
    const comment = withFlags(result.message);
    await saveResult(out, (path) => writeMatrix(path, result.x, { layout: "array", comment }));
  }
  progress.clear();
  terminal.out(
    json
      ? jsonLine(result)
      : report(result, { aFile, bFile, weightsFile, rows: A.rows, out, scaling, seconds }),
  );
  if (result.converged) return;
  context.status = Status.noAnswer;
  if (json) complain(terminal, withFlags(result.message));
}

/** What `--json` prints when there is no x. */
function brokenDown(error: BreakdownError): object {
  const status = error instanceof SingularMatrixError ? "singular" : "breakdown";
  return { converged: false, status, message: error.message };
}

/** Whether one stage may take seconds at order n. Fields of objects have no compiled kernels. */
function takesLong(n: number, fields: readonly AnyField[]): boolean {
  return n >= (fields.every(elementOf) ? 2000 : 100);
}
