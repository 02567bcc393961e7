// mixfield sweep A [b]: its flags, and the formats of its result.
import { type Command, InvalidArgumentError } from "npm:commander@14.0.3";
import { type AnyField, fp64 } from "../../field/mod.ts";
import { quoted } from "../../io/internal.ts";
import { freshField, isStochastic } from "../../lab/mod.ts";
import { INNER_SOLVERS, type RefinementMethod } from "../../solve/mod.ts";
import { FIELD_HELP, fieldNamed } from "../field_names.ts";
import { addReadFlags, FILE_HELP, ones, readDense, type ReadFlags } from "../input.ts";
import { nativeOption } from "../kernels.ts";
import {
  CHOICE_HELP,
  factorizationNamed,
  fieldsOf,
  pivotingNamed,
  positiveCount,
  wholeNumber,
} from "../options.ts";
import { checkOutput, jsonLine, saveText } from "../output.ts";
import { complain, type Context, Status } from "../terminal.ts";
import { report, type Sources } from "./report.ts";
import {
  MAX_ITERATIONS,
  MAX_STEPS,
  type Study,
  study,
  type StudyOptions,
  USUAL_METHODS,
} from "./study.ts";

const FIELD_FLAGS = ["field", "residual", "krylov", "product"] as const;
const METHODS = ["lu-ir", ...Object.keys(INNER_SOLVERS)] as RefinementMethod[];
const FIELDS = "bf16,fp16,fp16:stochastic,fp32";

type Flags =
  & Partial<Record<typeof FIELD_FLAGS[number], string>>
  & Omit<StudyOptions, "fields" | typeof FIELD_FLAGS[number]>
  & ReadFlags
  & { fields?: string[]; json?: boolean; out?: string };

type Format = (study: Study, sources: Sources) => string;

const json: Format = (study, sources) => jsonLine({ ...sources, ...study });

/** The formats of `--out`, by their endings. Their libraries load only when they are asked for. */
const FORMATS = new Map<string, () => Promise<Format>>([
  ["csv", async () => (await import("./csv.ts")).csv],
  ["json", () => Promise.resolve(json)],
  ["html", async () => (await import("./page.ts")).page],
]);

const MORE_HELP = `
${CHOICE_HELP}

${FIELD_HELP}

Exit status:
  0 some field converged, 1 none did, 2 bad input

Examples:
  mixfield sweep A.mtx --fields ${FIELDS}
  mixfield sweep A.mtx b.mtx --seeds 1,2,3 --out report.html
  mixfield sweep A.mtx --factorization lu,butterfly,beam --pivoting partial,threshold:tau=0.1`;

/** Reads a list with commas. A repeated option adds to it. */
function listOf<T>(read: (item: string) => T): (text: string, before?: T[]) => T[] {
  return (text, before = []) => {
    // A comma before a number or a bracket, within brackets, belongs to a parameter such as [2,4].
    const items = text.split(/,(?![\d\s,[]*\])/).map((item) => item.trim()).filter(Boolean);
    if (items.length === 0) throw new InvalidArgumentError("Give at least one.");
    return [...new Set([...before, ...items.map(read)])];
  };
}

function methodNamed(name: string): RefinementMethod {
  const method = METHODS.find((method) => method === name.toLowerCase());
  if (method) return method;
  throw new InvalidArgumentError(`Choose from ${METHODS.join(", ")}.`);
}

/** Adds the `sweep` command. */
export function addSweep(program: Command, context: Context): void {
  const command = program.command("sweep")
    .description("find the lowest precision from whose factors A x = b can be solved")
    .argument("<A>", `a square matrix: ${FILE_HELP}`)
    .argument("[b]", "one or more right-hand sides, as columns (default: ones)")
    .optionsGroup("What to try (lists with commas):")
    .option("--fields <list>", `of the factorization (default: ${FIELDS})`, listOf(String))
    .option(
      "--methods <list>",
      `from ${METHODS.join(", ")} (default: ${USUAL_METHODS})`,
      listOf(methodNamed),
    )
    .option(
      "--factorization <list>",
      "from those below (default: lu, or cholesky beside cg-ir)",
      listOf((text) => factorizationNamed(text)),
    )
    .option("--pivoting <list>", "for each factorization that takes one", listOf(pivotingNamed))
    .option("--seeds <list>", "run each stochastic field with each of these", listOf(wholeNumber))
    .optionsGroup("What all runs share:")
    .option("--field <field>", "of A, b and x (default: fp64)")
    .option("--residual <field>", "of the residuals (default: twice as precise as x)")
    .option("--krylov <field>", "of GMRES and CG (default: that of x)")
    .option("--product <field>", "of the preconditioned products (default: that of x)")
    .option("--no-scaling", "do not equilibrate A")
    .option("--max-steps <n>", "the most corrections", wholeNumber, MAX_STEPS)
    .option(
      "--max-iterations <n>",
      "the most Krylov iterations for one",
      (text) => positiveCount(text, "Give at least 1."),
      MAX_ITERATIONS,
    )
    .optionsGroup("Hardware:")
    .addOption(nativeOption())
    .optionsGroup("Input and output:")
    .option("--json", "print the whole result as JSON")
    .option("--out <file>", "write the result as .csv, .json, or an .html page with plots");
  addReadFlags(command)
    .addHelpText("after", MORE_HELP)
    .action((A: string, b: string | undefined, flags: Flags) => runSweep({ A, b }, flags, context));
}

/** The fields of `--fields`, each once. */
async function sweptFields(
  { fields: names = FIELDS.split(","), seeds }: Flags,
): Promise<AnyField[]> {
  const fields = await Promise.all(names.map(fieldNamed)).catch((cause: Error) => {
    throw new RangeError(`--fields: ${cause.message}`, { cause });
  });
  if (seeds && !fields.some(isStochastic)) {
    throw new RangeError("--seeds needs a stochastic field in --fields, such as fp16:stochastic");
  }
  const plain = fields.map((field) => seeds ? freshField(field, 0) : field);
  return [...new Map(plain.map((field) => [field.name, field])).values()];
}

/** Checks `--out` before any work is done, and gives what will write it. */
async function writerFor(out: string, sources: Sources): Promise<(study: Study) => Promise<void>> {
  const load = FORMATS.get(/\.(\w+)$/.exec(out.toLowerCase())?.[1] ?? "");
  if (load === undefined) {
    throw new RangeError(
      `--out takes a name that ends in .csv, .json or .html, not ${quoted(out)}`,
    );
  }
  await checkOutput(out, [sources.A, sources.b ?? []].flat(), out);
  const format = await load();
  return (study) => saveText(out, format(study, sources));
}

/** From this order up, a sweep takes seconds. */
const LARGE = 1000;

async function runSweep(sources: Sources, flags: Flags, context: Context): Promise<void> {
  const { methods, seeds, factorization, pivoting, scaling, maxSteps, maxIterations, out } = flags;
  const { terminal, progress } = context, fields = await sweptFields(flags);
  const { field = fp64 as AnyField, ...precisions } = await fieldsOf(flags, FIELD_FLAGS);
  const write = out === undefined ? undefined : await writerFor(out, sources);

  const A = await readDense(sources.A, 0, field, flags, progress);
  const b = sources.b === undefined
    ? ones(field, A.rows)
    : await readDense(sources.b, 1, field, flags, progress);

  if (A.rows >= LARGE) progress.expectLongWork();
  const result = study(A, b, {
    ...{ fields, methods, seeds, ...precisions, factorization, pivoting },
    ...{ scaling, maxSteps, maxIterations },
    onProgress: (stage, detail) => progress.show(stage, detail),
  });
  progress.clear();
  // The result is printed first, so that a failure to write it loses nothing.
  terminal.out(flags.json ? json(result, sources) : report(result, sources));
  await write?.(result);
  if (Object.values(result.lowest).some(Boolean)) return;
  context.status = Status.noAnswer;
  if (flags.json) complain(terminal, result.message);
}
