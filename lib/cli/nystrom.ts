// mixfield nystrom: reads a matrix or the points of a kernel, approximates it with each product field,
// and sets the results side by side.
import { type Command, InvalidArgumentError, Option } from "npm:commander@14.0.3";
import { BreakdownError } from "../factor/mod.ts";
import { type AnyField, fp16, fp32, fp64 } from "../field/mod.ts";
import type { GpuNystromOptions } from "../gpu/mod.ts";
import { printable } from "../io/internal.ts";
import { readPoints, writeMatrix } from "../io/mod.ts";
import { elementOf } from "../kernels/mod.ts";
import {
  kernelMatrix,
  type KernelName,
  KERNELS,
  type Nystrom,
  nystrom,
  NYSTROM_METHODS,
  type NystromOptions,
  type Sampled,
  SKETCH_KINDS,
} from "../low_rank/mod.ts";
import { aligned, type Matrix, shapeOf, tabulate, weighted } from "../matrix/mod.ts";
import type { DistributedMatrix, Mpi } from "../mpi/mod.ts";
import { FIELD_HELP } from "./field_names.ts";
import {
  addReadFlags,
  FILE_HELP,
  OUT_HELP,
  readCoefficients,
  type ReadFlags,
  readOptions,
} from "./input.ts";
import { nativeOption } from "./kernels.ts";
import { fieldsOf, names, positiveCount, wholeNumber } from "./options.ts";
import { checkOutput, figure, jsonLine, saveResult, saveText } from "./output.ts";
import { complain, type Context, Status } from "./terminal.ts";
import { explain, withFlags } from "./wording.ts";

/** The flags that say what is read, as parsed. */
type InputFlags = ReadFlags & {
  points?: string;
  kernel?: KernelName;
  width?: string[];
  scaling?: boolean;
};

/** A, and what a report says of it. */
interface Input {
  readonly A: Sampled<unknown>;
  readonly description: string;
  /** Of the kernel, if A is one. */
  readonly width?: number | number[];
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
  const { points, names: header, notices } = await readPoints(file, {
    field,
    ...readOptions(flags),
    onWarning: undefined,
  });
  context.progress.clear();
  for (const notice of notices) complain(context.terminal, `${file}: ${withFlags(notice)}`);
  const { kernel = "gaussian" } = flags, widths = flags.width?.map((text) => field.parse(text));
  if (widths && widths.length !== 1 && widths.length !== points.cols) {
    throw new RangeError(
      `--width lists ${widths.length} numbers: give one, or one for each of the ${points.cols} ` +
        `columns that were read from ${file}`,
    );
  }
  const A = kernelMatrix(points, { kernel, width: widths?.length === 1 ? widths[0] : widths });
  const width = A.width ?? widths!.map((each) => field.toNumber(each));
  const name = kernel === "gaussian" ? "Gaussian" : `Matérn ${kernel.at(-2)}/2`;
  const description = `${file}, ${shapeOf(points)} points${header ? " below a header" : ""} in ` +
    `${field.name}, ${name} kernel of width ${
      [width].flat().map((c) => +c.toPrecision(6)).join(", ")
    }`;
  return { A, description, width };
}

/** Reads whichever of a matrix file and `--points` was given. */
async function readInput(
  aFile: string | undefined,
  field: AnyField,
  flags: InputFlags,
  context: Context,
  mpi?: Mpi,
): Promise<Input> {
  const file = aFile ?? flags.points;
  if (file === undefined || (aFile !== undefined && flags.points !== undefined)) {
    throw new RangeError("give either a matrix file or --points with a CSV file");
  }
  context.progress.show(`Reading ${file}`);
  if (aFile === undefined) return await readKernel(file, field, flags, context);

  const idle = (["kernel", "width"] as const).find((name) => flags[name] !== undefined);
  if (idle) throw new RangeError(`--${idle} goes with --points, not with a matrix file`);
  const A: Sampled<unknown> = mpi
    ? await mpi.readMatrix(file, { field, ...readOptions(flags) })
    : await readCoefficients(file, field, readOptions(flags));
  if (A.rows !== A.cols && /\.[ct]sv(\.gz)?$/i.test(file)) {
    throw new RangeError(
      `A must be square, but ${file} is ${shapeOf(A)}: if it lists points, put --points before it`,
    );
  }
  return { A, description: `${file}, ${shapeOf(A)} in ${field.name}` };
}

/** `nystrom` on a GPU that is opened for it. The sums are in fp32 unless a flag says otherwise. */
async function nystromOnGpu<T>(
  A: Sampled<T>,
  options: GpuNystromOptions<T>,
): Promise<Nystrom<T>> {
  const { product = fp32 } = options;
  if (product.unitRoundoff < fp32.unitRoundoff) {
    throw new RangeError(
      `--gpu multiplies in fp32 at most: leave it out for --product ${product.name}`,
    );
  }
  using gpu = await (await import("../gpu/mod.ts")).openGpu();
  return await gpu.nystrom(A as Matrix<T>, { ...options, accumulate: options.accumulate ?? fp32 });
}

/** What came of one product field: a result, or the reason for none. */
type Trial =
  | { readonly product: string; readonly result: Nystrom<unknown>; readonly seconds: number }
  | { readonly product: string; readonly message: string };

/** One trial under the library's names, or several in `results`. */
function asJson(trials: readonly Trial[], { width }: Input): string {
  const results = trials.map((trial) => {
    if (!("result" in trial)) return trial;
    // In this JSON a `message` marks a breakdown, so that of a result is called `note`.
    const { field, U, message: note, ...rest } = trial.result;
    return { ...rest, note, field: field.name, width, U };
  });
  return jsonLine(results.length === 1 ? results[0] : { results });
}

/** Checks `--out` for `count` product fields, and gives the function that writes it. */
async function writerFor(
  out: string,
  source: string,
  count: number,
): Promise<(trials: readonly Trial[], input: Input) => Promise<void>> {
  if (/\.json$/i.test(out)) {
    await checkOutput(out, [source], out);
    return (trials, input) => saveText(out, asJson(trials, input));
  }
  if (count > 1) {
    throw new RangeError(
      "a matrix file holds one result: give one --product, or end --out in .json",
    );
  }
  await checkOutput(out, [source]);
  return async ([trial]) => {
    if (!("result" in trial)) return;
    const { field, U, values, rank, errorEstimate } = trial.result;
    const roots = tabulate(field, rank, 1, (j) => field.sqrt(values.get(j, 0)));
    const comment = `F = U sqrt(values), where F F^T is A to about ${
      errorEstimate.toExponential(1)
    }`;
    const F = weighted(U, roots);
    await saveResult(out, (path) => writeMatrix(path, F, { layout: "array", comment }));
  };
}

const figureOrDash = (x = NaN): string => Number.isFinite(x) ? figure(x) : "-";

/** A bound to two digits, which is still a bound. */
function roundedUp(x: number): string {
  const text = figureOrDash(x);
  return Number(text) < x
    ? figureOrDash(Number(text) + 10 ** (Number(text.split("e")[1]) - 1))
    : text;
}

/** A column of figures and eigenvalues for each product field that gave a result. */
function report(
  trials: readonly Trial[],
  { description }: Input,
  { seed = 0, oversample = 0, out }: { seed?: number; oversample?: number; out?: string },
): string {
  const runs = trials.filter((trial) => "result" in trial), { rank, rows } = runs[0].result;
  const line = (
    label: string,
    cell: (run: typeof runs[number]) => string,
  ): string[] => [label, ...runs.map(cell)];
  const table = aligned([
    line("product", ({ product }) => product),
    line(
      "error estimate (relative, Frobenius)",
      ({ result }) => figureOrDash(result.errorEstimate),
    ),
    line("share of the trace that is missing", ({ result }) => figureOrDash(result.nuclearError)),
    line("time", ({ seconds }) => `${seconds.toFixed(2)} s`),
    line("", () => ""),
    ...Array.from(
      { length: rank },
      (_, j) =>
        line(
          `eigenvalue ${j + 1}`,
          ({ result: { field, values, resolved } }) =>
            `${j < resolved ? "" : "~"}${field.toNumber(values.get(j, 0)).toExponential(5)}`,
        ),
    ),
    line("", () => ""),
    ...Array.from(
      { length: rank },
      (_, j) =>
        line(`error of ${j + 1}, at most`, ({ result }) => roundedUp(result.valueErrors[j])),
    ),
  ], [false, ...runs.map(() => true)]);

  const notes = [
    ...rank + oversample < rows
      ? [
        "These eigenvalues are approximate. They fall short of the true ones, and may be off by as",
        "much as the errors above: --oversample narrows the gap.",
      ]
      : [],
    ...new Set(
      runs.flatMap(({ result }) => result.message.match(/A is slightly .*/)?.[0].concat(".") ?? []),
    ),
    ...runs.some(({ result }) => result.resolved < rank)
      ? ["~ marks a value so small that the rounding errors of the product may decide it."]
      : [],
    ...trials.flatMap((it) =>
      "message" in it ? [`No result in ${it.product}. ${it.message}.`] : []
    ),
    ...out === undefined ? [] : [`The result is written to ${out}.`],
  ];
  return [
    printable(description),
    `Nyström approximation of rank ${rank}, seed ${seed}`,
    "",
    ...table.map((text) => text && `  ${text}`),
    ...notes.length > 0 ? ["", ...notes.map(printable)] : [],
    "",
  ].join("\n");
}

type Flags =
  & InputFlags
  & Pick<NystromOptions<unknown>, "rank" | "oversample" | "seed" | "method" | "sketch" | "scaling">
  & { field?: string; product?: string[]; accumulate?: string; json?: boolean; out?: string }
  & { gpu?: boolean; mpi?: boolean };

const MORE_HELP = `
${FIELD_HELP}

Exit status:
  0 done, 1 no product field gave an answer, 2 bad input

Examples:
  mixfield nystrom A.mtx --rank 20 --out factor.mtx
  mixfield nystrom --points data.csv --rank 50 --product fp64,fp32,fp16,bf16
  mpirun -np 4 mixfield nystrom --points data.csv --rank 50 --mpi`;

function positive(text: string): string {
  if (/^[\d.]+(e[+-]?\d+)?$/i.test(text) && Number(text) > 0) return text;
  throw new InvalidArgumentError("Give a positive number.");
}

/** Adds the `nystrom` command. */
export function addNystrom(program: Command, context: Context): void {
  const command = program.command("nystrom")
    .description("approximate the top eigenvalues of a semidefinite matrix or a kernel on points")
    .argument("[A]", FILE_HELP)
    .optionsGroup("Points, in the place of A:")
    .option("--points <file>", "a CSV file with a point on each line")
    .addOption(new Option("--kernel <name>", "by default exp(-|x-y|^2/c^2)").choices(KERNELS))
    .option(
      "--width <c>",
      "one, or one for each column (default: the RMS distance)",
      (text) => text.split(",").map(positive),
    )
    .optionsGroup("Method:")
    .option("--rank <k>", "the number of eigenvalues", (text) => positiveCount(text), 10)
    .option("--oversample <n>", "further samples, for more accuracy (default: 0)", wholeNumber)
    .option("--seed <n>", "of the sketch (default: 0)", wholeNumber)
    .addOption(new Option("--sketch <kind>", "the kind of sketch").choices(SKETCH_KINDS))
    .addOption(new Option("--method <name>", "how to invert the core").choices(NYSTROM_METHODS))
    .optionsGroup("Precisions:")
    .option("--field <field>", "of A and of all but the product (default: fp64)")
    .option("--product <fields>", "of the one big product; several are compared", names)
    .option("--accumulate <field>", "a wider one for the arithmetic of that product")
    .option("--scaling", "scale A into the range of the product's field")
    .optionsGroup("Hardware:")
    .addOption(nativeOption())
    .option("--gpu", "take the product on a WebGPU device (default: fp16, added up in fp32)")
    .addOption(new Option("--mpi", "spread the work over the ranks of mpirun").conflicts("gpu"))
    .optionsGroup("Output:")
    .option("--json", "print the whole result as JSON")
    .option("--out <file>", `write all as .json, or F with A = F F^T nearly ${OUT_HELP}`);
  addReadFlags(command)
    .addHelpText("after", MORE_HELP)
    .action((a: string | undefined, flags: Flags) => runNystrom(a, flags, context));
}

async function runNystrom(
  aFile: string | undefined,
  flags: Flags,
  context: Context,
): Promise<void> {
  const { terminal, progress } = context;
  const { rank, oversample, seed, method, sketch, scaling, json, out } = flags;
  const { field = fp64 as AnyField, accumulate } = await fieldsOf(flags, ["field", "accumulate"]);
  const products: AnyField[] = [];
  for (const name of flags.product ?? [undefined]) {
    const { product = flags.gpu ? fp16 as AnyField : field } = await fieldsOf({ product: name }, [
      "product",
    ]);
    products.push(product.name === field.name ? field : product);
  }
  const mpi = flags.mpi ? (await import("./mpi.ts")).mpiFor([aFile, flags.points]) : undefined;
  const isFirstRank = (mpi?.rank ?? 0) === 0;
  const write = out === undefined || !isFirstRank
    ? undefined
    : await writerFor(out, aFile ?? flags.points ?? "", products.length);
  const input = await readInput(aFile, field, flags, context, mpi), n = input.A.rows;
  if (n * n * rank > ([field, ...products].every(elementOf) ? 1e10 : 1e5)) {
    progress.expectLongWork();
  }

  function approximate(
    options: NystromOptions<unknown>,
  ): Nystrom<unknown> | Promise<Nystrom<unknown>> {
    if (flags.gpu) return nystromOnGpu(input.A, options);
    return mpi
      ? mpi.nystrom(input.A as DistributedMatrix<unknown>, options)
      : nystrom(input.A, options);
  }
  const trials: Trial[] = [];
  for (const product of products) {
    const start = performance.now(),
      onProgress = (stage: string): void =>
        progress.show(...stage.split(", ") as [string, string?]);
    const settings = { rank, oversample, seed, method, sketch, scaling, accumulate, onProgress };
    try {
      const result = await approximate({ ...settings, product });
      trials.push({ product: product.name, result, seconds: (performance.now() - start) / 1000 });
    } catch (error) {
      if (!(error instanceof BreakdownError)) throw error;
      trials.push({ product: product.name, message: explain(error) });
    }
  }
  // Closing waits for every rank, so one that dies cannot leave half an output behind.
  mpi?.close();
  if (!isFirstRank) return;

  const succeeded = trials.some((trial) => "result" in trial);
  if (write && succeeded) {
    progress.show(`Writing ${out}`);
    await write(trials, input);
  }
  progress.clear();
  if (json) terminal.out(asJson(trials, input));
  else if (succeeded) terminal.out(report(trials, input, flags));
  if (succeeded) return;
  const messages = trials.map((trial) => "message" in trial ? trial.message : "");
  for (const message of new Set(messages)) complain(terminal, message);
  context.status = Status.noAnswer;
}
