// mixfield nystrom A, and mixfield nystrom --points FILE
import { type Command, InvalidArgumentError, Option } from "npm:commander@15.1.0";
import { BreakdownError } from "../../factor/mod.ts";
import { type AnyField, fp16, fp64 } from "../../field/mod.ts";
import { elementOf } from "../../kernels/mod.ts";
import {
  type Nystrom,
  nystrom,
  NYSTROM_METHODS,
  type NystromOptions,
  type Sampled,
  SKETCH_KINDS,
} from "../../low_rank/mod.ts";
import { type Context, Status } from "../context.ts";
import { FIELD_HELP } from "../field_names.ts";
import { fieldsOf, wholeNumber } from "../options.ts";
import { addReadFlags, FILE_HELP, OUT_HELP } from "../read_flags.ts";
import { complain } from "../terminal.ts";
import { explain } from "../wording.ts";
import { type InputFlags, readInput } from "./input.ts";
import { asJson, type Outcome, writerFor } from "./output.ts";
import { report } from "./report.ts";

type Flags =
  & InputFlags
  & Pick<NystromOptions<unknown>, "rank" | "oversample" | "seed" | "method" | "sketch" | "scaling">
  & { field?: string; product?: string[]; accumulate?: string; json?: boolean; out?: string }
  & { gpu?: boolean; mpi?: boolean };

/** `nystrom`, or its form for other hardware. */
export type Approximator = (
  A: Sampled<unknown>,
  options: NystromOptions<unknown>,
) => Nystrom<unknown> | Promise<Nystrom<unknown>>;

const MORE_HELP = `
${FIELD_HELP}

Exit status:
  0 done, 1 no product field gave an answer, 2 bad input

Examples:
  mixfield nystrom A.mtx --rank 20 --out factor.mtx
  mixfield nystrom --points data.csv --rank 50 --product fp64,fp32,fp16,bf16
  mpirun -np 4 mixfield nystrom --points data.csv --rank 50 --mpi`;

function list(text: string, earlier: string[] = []): string[] {
  const items = text.split(",").map((item) => item.trim());
  if (items.includes("")) throw new InvalidArgumentError("Give names with commas between them.");
  return [...earlier, ...items];
}

function positive(text: string): string {
  if (/^[\d.]+(e[+-]?\d+)?$/i.test(text) && Number(text) > 0) return text;
  throw new InvalidArgumentError("Give a positive number.");
}

function rankOf(text: string): number {
  if (wholeNumber(text) > 0) return wholeNumber(text);
  throw new InvalidArgumentError("Give a whole number from 1 up.");
}

/** Adds the `nystrom` command. */
export function addNystrom(program: Command, context: Context): void {
  const command = program.command("nystrom")
    .description("approximate the top eigenvalues of a semidefinite matrix or a kernel on points")
    .argument("[A]", FILE_HELP)
    .optionsGroup("Points, in the place of A:")
    .option("--points <file>", "a CSV file with a point on each line")
    .option("--width <c>", "of the kernel exp(-|x-y|^2/c^2) (default: the RMS distance)", positive)
    .optionsGroup("Method:")
    .option("--rank <k>", "the number of eigenvalues", rankOf, 10)
    .option("--oversample <n>", "further samples, for more accuracy (default: 0)", wholeNumber)
    .option("--seed <n>", "of the sketch (default: 0)", wholeNumber)
    .addOption(new Option("--sketch <kind>", "the kind of sketch").choices(SKETCH_KINDS))
    .addOption(new Option("--method <name>", "how to invert the core").choices(NYSTROM_METHODS))
    .optionsGroup("Precisions:")
    .option("--field <field>", "of A and of all but the product (default: fp64)")
    .option("--product <fields>", "of the one big product; several are compared", list)
    .option("--accumulate <field>", "a wider one for the arithmetic of that product")
    .option("--scaling", "scale A into the range of the product's field")
    .optionsGroup("Hardware:")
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
  const ranks = flags.mpi ? await import("../mpi/ranks.ts") : undefined;
  ranks?.checkInputs([aFile, flags.points]);
  const write = out === undefined || ranks?.leads() === false
    ? undefined
    : await writerFor(out, aFile ?? flags.points ?? "", products.length);
  const input = await readInput(aFile, field, flags, context, ranks?.readOnRanks), n = input.A.rows;
  if (n * n * rank > ([field, ...products].every(elementOf) ? 1e10 : 1e5)) {
    progress.expectLongWork();
  }

  const approximate: Approximator = flags.gpu
    ? (await import("../gpu/nystrom.ts")).nystromOnGpu
    : ranks?.nystromOnRanks ?? nystrom;
  const outcomes: Outcome[] = [];
  for (const product of products) {
    const start = performance.now(),
      onProgress = (stage: string): void =>
        progress.show(...stage.split(", ") as [string, string?]);
    const settings = { rank, oversample, seed, method, sketch, scaling, accumulate, onProgress };
    try {
      const result = await approximate(input.A, { ...settings, product });
      outcomes.push({ product: product.name, result, seconds: (performance.now() - start) / 1000 });
    } catch (error) {
      if (!(error instanceof BreakdownError)) throw error;
      outcomes.push({ product: product.name, message: explain(error) });
    }
  }
  if (ranks?.disband() === false) return;

  const succeeded = outcomes.some((outcome) => "result" in outcome);
  if (write && succeeded) {
    progress.show(`Writing ${out}`);
    await write(outcomes, input);
  }
  progress.clear();
  if (json) terminal.out(asJson(outcomes, input));
  else if (succeeded) terminal.out(report(outcomes, input, flags));
  if (succeeded) return;
  const messages = outcomes.map((outcome) => "message" in outcome ? outcome.message : "");
  for (const message of new Set(messages)) complain(terminal, message);
  context.status = Status.noAnswer;
}
