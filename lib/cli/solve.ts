// mixfield solve A [b]: its flags, the solver that they ask for, and its report.
import { type Command, InvalidArgumentError, Option } from "npm:commander@14.0.3";
import { BreakdownError, SingularMatrixError } from "../factor/mod.ts";
import { type AnyField, fp64, isHardware } from "../field/mod.ts";
import { readMatrix, writeMatrix } from "../io/mod.ts";
import { elementOf } from "../kernels/mod.ts";
import {
  LEAST_SQUARES_METHODS,
  leastSquares,
  type LeastSquaresMethod,
  type LeastSquaresResult,
} from "../least_squares/mod.ts";
import { type Matrix, type Shaped, shapeOf, type SparseMatrix } from "../matrix/mod.ts";
import type { Mpi } from "../mpi/mod.ts";
import { solve, type SolveOptions, type SolveResult } from "../solve/mod.ts";
import { FIELD_HELP } from "./field_names.ts";
import {
  addReadFlags,
  FILE_HELP,
  ones,
  OUT_HELP,
  readCoefficients,
  readDense,
  type ReadFlags,
  readOptions,
} from "./input.ts";
import { nativeOption } from "./kernels.ts";
import {
  CHOICE_HELP,
  factorizationNamed,
  fieldsOf,
  pivotingNamed,
  wholeNumber,
} from "./options.ts";
import { checkOutput, figure, jsonLine, labelled, saveResult } from "./output.ts";
import { complain, type Context, Status } from "./terminal.ts";
import { withFlags } from "./wording.ts";

/** The flags that name a field. */
const FIELD_FLAGS = [
  "field",
  "factor",
  "residual",
  "krylov",
  "product",
  "substitution",
] as const;
/** The values of `--method`. */
const METHODS = [
  "auto",
  "lu-ir",
  "gmres-ir",
  "cg-ir",
  "fgmres",
  "fbsmr",
  ...LEAST_SQUARES_METHODS,
] as const;

/** The flags of `mixfield solve`, as parsed. */
type Flags =
  & Partial<Record<typeof FIELD_FLAGS[number], string>>
  & Pick<SolveOptions, "factorization" | "pivoting" | "scaling" | "maxSteps">
  & { method?: typeof METHODS[number]; weights?: string; rankTolerance?: number }
  & ReadFlags
  & { json?: boolean; out?: string; gpu?: boolean; mpi?: boolean };

/** Reads the value of an option that is a share of something. */
function share(text: string): number {
  const value = text.trim() === "" ? NaN : Number(text);
  if (value >= 0 && value < 1) return value;
  throw new InvalidArgumentError("Give a number from 0 to below 1.");
}

/** What either solver returns. */
type Result = SolveResult<unknown> | LeastSquaresResult<unknown>;

/** The matrices that were read. */
interface Input {
  readonly A: Matrix<unknown> | SparseMatrix<unknown>;
  readonly b: Matrix<unknown>;
  readonly weights?: Matrix<unknown>;
}

const isForLeastSquares = (method?: string): method is LeastSquaresMethod =>
  LEAST_SQUARES_METHODS.some((name) => name === method);

/** The flag that asks for least squares whatever the shape of A, if there is one. */
function leastSquaresFlag({ weights, rankTolerance, method }: Flags): string | undefined {
  if (weights !== undefined) return "--weights";
  if (rankTolerance !== undefined) return "--rank-tolerance";
  return isForLeastSquares(method) ? `--method ${method}` : undefined;
}

/** The options that do not come straight from the flags. */
type Precisions = Pick<
  SolveOptions,
  "factor" | "residual" | "krylov" | "product" | "substitution" | "onProgress"
>;

/** Only the options that were asked for, so that a call without flags is the library's call without options. */
function chosen<Options extends object>(options: Options): Options {
  const isDefault = ([name, value]: [string, unknown]): boolean =>
    value === undefined || (name === "scaling" && value === true);
  return Object.fromEntries(
    Object.entries(options).filter((entry) => !isDefault(entry)),
  ) as Options;
}

/** The options of `solve` that a command line stands for. */
function solveOptions(flags: Flags, precisions: Precisions): SolveOptions {
  const { factorization, pivoting, scaling, maxSteps } = flags,
    method = flags.method as SolveOptions["method"];
  return chosen({ ...precisions, method, factorization, pivoting, scaling, maxSteps });
}

/** Runs `solve`, or `leastSquares` if the shape of A or a flag calls for it. */
function solveAsAsked(
  { A, b, weights }: Input,
  flags: Flags,
  precisions: Precisions,
): Result {
  const { substitution, ...shared } = precisions;
  const { method, factorization, pivoting, scaling, maxSteps, rankTolerance } = flags,
    asked = leastSquaresFlag(flags);
  if (A.rows === A.cols && !asked && !isForLeastSquares(method)) {
    return solve(A, b, solveOptions(flags, precisions));
  }

  function refuse(flag: string): never {
    const why = A.rows === A.cols ? `${asked} asks for least squares` : `A is ${shapeOf(A)}`;
    const methods = flag.startsWith("--method")
      ? `, or use ${LEAST_SQUARES_METHODS.join(", ")}`
      : "";
    throw new TypeError(`${flag} is for a square system, but ${why}: leave it out${methods}`);
  }
  if (factorization !== undefined && factorization !== "auto") refuse("--factorization");
  if (pivoting !== undefined) refuse("--pivoting");
  if (substitution) refuse("--substitution");
  if (scaling === false) refuse("--no-scaling");
  if (method !== undefined && method !== "auto" && !isForLeastSquares(method)) {
    refuse(`--method ${method}`);
  }
  return leastSquares(A, b, chosen({ ...shared, method, weights, rankTolerance, maxSteps }));
}

const flagOf = (name: string): string =>
  `--${name.replace(/[A-Z]/g, (c) => `-${c.toLowerCase()}`)}`;

/** `solve` on a GPU that is opened for it. */
async function solveOnGpu(
  { A, b }: Input,
  flags: Flags,
  precisions: Precisions,
): Promise<Result> {
  const asked = leastSquaresFlag(flags);
  if (asked || A.rows !== A.cols) {
    const why = asked ? `${asked} asks for least squares` : `A is ${shapeOf(A)}`;
    throw new TypeError(`--gpu is for a square system, but ${why}: leave it out`);
  }
  const { SOLVE_OPTIONS } = await import("../gpu/internal.ts");
  const given = Object.entries(solveOptions(flags, precisions)).filter(([name, value]) =>
    value !== undefined && !(name === "factorization" && (value === "auto" || value === "lu"))
  );
  const [foreign] = given.find(([name]) => !SOLVE_OPTIONS.some((own) => own === name)) ?? [];
  const clash = foreign ? flagOf(foreign) : flags.method === "cg-ir" ? "--method cg-ir" : undefined;
  if (clash) {
    throw new TypeError(`--gpu factors by LU, so it cannot go with ${clash}: leave one out`);
  }
  using gpu = await (await import("../gpu/mod.ts")).openGpu();
  return await gpu.solve(A, b, Object.fromEntries(given));
}

/** What a report says beyond the result. */
interface Circumstances {
  readonly aFile: string;
  readonly bFile?: string;
  readonly weightsFile?: string;
  /** The rows of A. */
  readonly rows: number;
  readonly out?: string;
  readonly scaling?: boolean;
  readonly seconds: number;
}

/** The verdict, a table of figures, and a glimpse of x. */
function report(result: Result, about: Circumstances): string {
  const { x, fields, forwardErrorEstimate: error } = result;
  const { working, ...others } = fields;
  const rows = [
    ["A", `${about.aFile}, ${about.rows}×${x.rows} in ${working}`],
    ["b", `${about.bFile ?? "ones"}, ${about.rows}×${x.cols}`],
    ...about.weightsFile === undefined ? [] : [["weights", about.weightsFile]],
    ["fields", Object.entries(others).map(([role, name]) => `${role} ${name}`).join(", ")],
    ..."rank" in result
      ? [["rank", String(result.rank)], [
        "residual norm",
        String(Number(result.residualNorm.toPrecision(6))),
      ]]
      : [],
    ["backward error", figure(result.backwardError)],
    ["forward error", error < Infinity ? `about ${figure(error)}` : "no bound"],
    ["condition number", condition(result, about)],
    ["time to solve", `${about.seconds.toFixed(2)} s`],
    ...about.out === undefined ? [] : [["x", `written to ${about.out}`]],
  ];
  const verdict = withFlags(result.message).split(/(?<=\.) (?=[A-Zx])/);
  const glimpse = about.out === undefined ? ["", ...entries(result)] : [];
  return [...verdict, "", ...labelled(rows), ...glimpse, ""].join("\n");
}

function condition(result: Result, { scaling }: Circumstances): string {
  if (!Number.isFinite(result.conditionEstimate)) return "too large to estimate";
  const hedge = result.forwardErrorEstimate < Infinity ? "about" : "perhaps far above";
  return `${hedge} ${figure(result.conditionEstimate)}${scaling ? " after scaling" : ""}`;
}

function entries({ x }: Result): string[] {
  const [_title, ...lines] = String(x).split("\n");
  return ["x to six digits (--out or --json gives all of it):", ...lines];
}

/** A matrix that has been read, and the way to solve with it. */
interface Problem {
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
    .option("--substitution <field>", "in which the factors are applied")
    .optionsGroup("Method:")
    .addOption(
      new Option("--method <name>", "how to refine").choices(METHODS),
    )
    .option(
      "--factorization <name>",
      "how to factor: auto, none, or one of those below",
      (text: string) => factorizationNamed(text, ["auto", "none"]),
    )
    .option("--pivoting <name>", "one of the strategies below", pivotingNamed)
    .addHelpText("after", `\n${CHOICE_HELP}`)
    .option("--no-scaling", "do not equilibrate A")
    .option("--max-steps <n>", "the most corrections in one attempt", wholeNumber)
    .optionsGroup("Least squares (these ask for it even if A is square):")
    .option("--weights <file>", "a column with a weight for each squared residual")
    .option("--rank-tolerance <x>", "accept a nearby A of lower rank; 0 for none", share)
    .optionsGroup("Hardware:")
    .addOption(nativeOption())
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

/** Reads all of A. */
async function problemHere(aFile: string, field: AnyField, flags: Flags): Promise<Problem> {
  // Least squares needs a dense matrix, and `--max-bytes` should limit that one.
  const A = leastSquaresFlag(flags)
    ? await readMatrix(aFile, { field, ...readOptions(flags) })
    : await readCoefficients(aFile, field, readOptions(flags));
  const solver = flags.gpu ? solveOnGpu : solveAsAsked;
  return { A, solve: (b, precisions, weights) => solver({ A, b, weights }, flags, precisions) };
}

/** Reads this rank's blocks of a square A. */
async function problemOnRanks(
  mpi: Mpi,
  file: string,
  field: AnyField,
  flags: Flags,
): Promise<Problem> {
  function refuse(reason: string): never {
    throw new TypeError(`--mpi solves square systems, but ${reason}: leave out --mpi`);
  }
  const asked = leastSquaresFlag(flags);
  if (asked) refuse(`${asked} asks for least squares`);
  const A = await mpi.readMatrix(file, { field, ...readOptions(flags) });
  if (A.rows !== A.cols) refuse(`A is ${shapeOf(A)}`);
  return { A, solve: (b, precisions) => mpi.solve(A, b, solveOptions(flags, precisions)) };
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
  const mpi = flags.mpi ? (await import("./mpi.ts")).mpiFor([aFile, bFile]) : undefined;
  const isFirstRank = (mpi?.rank ?? 0) === 0;
  if (out !== undefined && isFirstRank) {
    await checkOutput(
      out,
      [aFile, bFile, weightsFile].filter((file) => file !== undefined),
    );
  }

  progress.show(`Reading ${aFile}`);
  const problem = mpi
    ? await problemOnRanks(mpi, aFile, field, flags)
    : await problemHere(aFile, field, flags);
  const { A } = problem;
  const b = bFile === undefined
    ? ones(field, A.rows)
    : await readDense(bFile, 1, field, flags, progress);
  const weights = weightsFile === undefined
    ? undefined
    : await readDense(weightsFile, 2, field, flags, progress);

  const order = Math.cbrt(A.rows * A.cols * Math.min(A.rows, A.cols));
  if (takesLong(order, [field, ...Object.values(precisions)])) progress.expectLongWork();
  progress.show(`Preparing the ${shapeOf(A)} system`);
  const start = performance.now();
  let result: Result;
  try {
    const isInstant = isHardware(field) && order < 64;
    const onProgress = isInstant ? undefined : (stage: string): void => progress.show(stage);
    result = await problem.solve(b, { ...precisions, onProgress }, weights);
  } catch (error) {
    progress.clear();
    if (json && error instanceof BreakdownError) terminal.out(jsonLine(brokenDown(error)));
    throw error;
  }
  const seconds = (performance.now() - start) / 1000;
  // Closing waits for every rank, so one that dies cannot leave half an output behind.
  mpi?.close();
  if (!isFirstRank) return;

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
