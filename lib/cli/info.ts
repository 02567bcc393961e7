// mixfield info [A]: the entries, symmetry, norms and condition number of a matrix, the fields that can
// hold it, and the kernels that are in use.
import type { Command } from "npm:commander@14.0.3";
import {
  banded,
  bandOrdering,
  BreakdownError,
  conditionEstimate,
  estimateNorm1,
  type Factors,
  svd,
} from "../factor/mod.ts";
import {
  type AnyField,
  bf16,
  convert,
  e4m3,
  e5m2,
  fitsInFp64,
  fp16,
  fp32,
  fp64,
  isFiniteIn,
  isZero,
  ratio,
  tf32,
} from "../field/mod.ts";
import { type Findings, printable } from "../io/internal.ts";
import { elementOf } from "../kernels/mod.ts";
import {
  entry,
  type Matrix,
  norm,
  type PlainNorm,
  SparseMatrix,
  type Stored,
} from "../matrix/mod.ts";
import { FIELD_HELP } from "./field_names.ts";
import { addReadFlags, FILE_HELP, type ReadFlags, readOptions, readReported } from "./input.ts";
import { type KernelsInUse, kernelsInUse, kernelsInWords, nativeOption } from "./kernels.ts";
import { fieldsOf } from "./options.ts";
import { jsonLine, labelled } from "./output.ts";
import type { Context, Progress } from "./terminal.ts";

const FIELDS = [fp64, fp32, tf32, bf16, fp16, e5m2, e4m3];

/** What rounding to a field does to the finite entries. */
interface Fit {
  readonly field: string;
  /** How many change at all. */
  inexact: number;
  overflows: number;
  /** How many lie below its smallest normal number, and how many of those become zero. */
  underflows: number;
  vanish: number;
}

/** Counts and sizes. `smallest` and `largest` are of the finite entries that are not zero. */
interface Entries {
  readonly nonzeros: number;
  readonly nonFinite: number;
  readonly smallest?: number;
  readonly largest?: number;
  readonly fields: readonly Fit[];
}

/** Looks at every entry once. */
function entriesOf(A: Stored<unknown>): Entries {
  const { field } = A, values = A instanceof SparseMatrix ? A.values : A;
  const fields = FIELDS.map(({ name }) => ({
    field: name,
    inexact: 0,
    overflows: 0,
    underflows: 0,
    vanish: 0,
  }));
  const isPlain = fitsInFp64(field);
  let nonzeros = 0, nonFinite = 0, smallest = Infinity, largest = 0;

  function count(value: unknown): void {
    nonzeros++;
    if (!isFiniteIn(field, value)) return void nonFinite++;
    const x = field.toNumber(value), size = Math.abs(x);
    const isDouble = isPlain || field.compare(field.fromNumber(x), value) === 0;
    smallest = Math.min(smallest, size);
    largest = Math.max(largest, size);
    FIELDS.forEach((other, k) => {
      const rounded = isDouble ? other.fromNumber(x) : convert(value, field, other as AnyField);
      if (!isDouble || rounded !== x) fields[k].inexact++;
      if (!Number.isFinite(rounded)) fields[k].overflows++;
      if (size < other.smallestNormal!) fields[k].underflows++;
      if (rounded === 0) fields[k].vanish++;
    });
  }
  for (let j = 0; j < values.cols; j++) {
    for (let i = 0; i < values.rows; i++) {
      const value = entry(values, i, j);
      if (!isZero(field, value)) count(value);
    }
  }
  return { nonzeros, nonFinite, ...nonzeros > nonFinite ? { smallest, largest } : {}, fields };
}

/** How A is related to its transpose. */
interface Symmetry {
  readonly symmetry: "symmetric" | "skew-symmetric" | "general";
  /** If A is square, the largest entry of A − Aᵀ over that of A. */
  readonly asymmetry?: number;
}

/** Compares each entry with its mirror image. */
function symmetryOf<T>(A: Stored<T>): Symmetry {
  const { field, rows: n } = A;
  if (A.cols !== n) return { symmetry: "general" };
  let gap = field.zero, isSkew = true;
  function compare(a: T, b: T): void {
    const difference = field.abs(field.sub(a, b));
    if (field.compare(difference, gap) > 0) gap = difference;
    isSkew &&= field.compare(a, field.neg(b)) === 0;
  }
  if (A instanceof SparseMatrix) {
    for (const [i, j, value] of A.entries()) compare(value, A.get(j, i));
  } else {
    for (let j = 0; j < n; j++) for (let i = j; i < n; i++) compare(entry(A, i, j), entry(A, j, i));
  }
  const symmetry = isZero(field, gap) ? "symmetric" : isSkew ? "skew-symmetric" : "general";
  return { symmetry, asymmetry: ratio(field, gap, norm(A, "max")) };
}

/** The norms that need no factorization. */
function normsOf<T>(A: Stored<T>): Record<PlainNorm, number> {
  const of = (kind: PlainNorm): number => A.field.toNumber(norm(A, kind));
  return { one: of("one"), infinity: of("infinity"), frobenius: of("frobenius"), max: of("max") };
}

/** A way to find the condition number. */
interface ConditionPlan {
  readonly norm: "one" | "two";
  /** Roughly, on one core. */
  readonly seconds: number;
  run(): number;
}

/** Operations in a second: in fp64, in double-double, and in a field of objects. */
const RATES = { f32: 2e10, f64: 2e10, pair: 1e9, object: 1e6 };
/** Band elimination and the SVD use their kernels less well than dense elimination does. */
const SLOWDOWN = 3;

function byBand<T>(A: SparseMatrix<T>): number {
  const factors = banded(A), solver = factors as unknown as Factors<T>;
  if (factors.singular) return Infinity;
  return A.field.toNumber(norm(A, "one")) *
    estimateNorm1(A.field, A.rows, (X, transposed) => solver.solveInPlace(X, transposed));
}

function bySvd<T>(A: Matrix<T>): number {
  const { S } = svd(A, { vectors: false }), least = S.get(S.rows - 1, 0);
  return isZero(A.field, least) ? Infinity : ratio(A.field, S.get(0, 0), least);
}

/** The cheapest way: an estimate in the 1-norm if A is square, and else its singular values. */
function conditionPlan<T>(A: Stored<T>): ConditionPlan {
  const rate = RATES[elementOf(A.field) ?? "object"], { rows: m, cols: n } = A;
  const dense = (): Matrix<T> => A instanceof SparseMatrix ? A.toMatrix() : A;
  const plan = (
    norm: ConditionPlan["norm"],
    operations: number,
    find: () => number,
  ): ConditionPlan => ({
    ...{ norm, seconds: operations / rate },
    run() {
      try {
        const condition = find();
        // The solves of a finite matrix make NaN only by overflowing.
        return Number.isNaN(condition) ? Infinity : condition;
      } catch (error) {
        if (error instanceof BreakdownError) return Infinity;
        throw error;
      }
    },
  });
  // Each entry of the dense form must also be stored and copied.
  const storage = 500 * m * n;
  if (m !== n) {
    return plan("two", SLOWDOWN * 4 * m * n * Math.min(m, n) + storage, () => bySvd(dense()));
  }
  const full = plan("one", 2 / 3 * n ** 3 + storage, () => conditionEstimate(dense()));
  if (!(A instanceof SparseMatrix)) return full;
  const { lower, upper } = bandOrdering(A);
  const band = plan("one", SLOWDOWN * 2 * n * (lower + 100) * (lower + upper), () => byBand(A));
  return band.seconds < full.seconds ? band : full;
}

/** All that `mixfield info` finds. A matrix that is not finite has no symmetry or norms. */
interface Info extends Findings, Entries, Partial<Symmetry> {
  readonly file: string;
  readonly format: string;
  readonly field: string;
  readonly rows: number;
  readonly cols: number;
  readonly norms?: Readonly<Record<PlainNorm, number>>;
  readonly conditionEstimate?: number;
  readonly conditionNorm?: ConditionPlan["norm"];
  readonly kernels: KernelsInUse;
}

const figure = (x: number): string =>
  (x === 0 || (x >= 1e-3 && x < 1e6) ? String(+x.toPrecision(6)) : x.toExponential(5))
    .replace(/\.?0+e/, "e");

function symmetry({ symmetry, asymmetry }: Info): string {
  if (asymmetry === undefined) return "none: it is not square";
  return symmetry !== "general"
    ? symmetry!
    : `none: entries differ from their mirror images by up to ${+asymmetry.toPrecision(
      2,
    )} of the largest`;
}

function verdict({ inexact, overflows, underflows, vanish }: Fit): string {
  if (inexact === 0) return "yes, exactly";
  const troubles = [
    overflows > 0 && `${overflows} overflow`,
    vanish > 0 && `${vanish} become zero`,
    underflows > vanish && `${underflows - vanish} become subnormal`,
  ].filter(Boolean).map((text) => String(text).replace(/^1 \w+/, "$&s"));
  const answer = overflows + vanish > 0
    ? "no:"
    : `yes, with ${inexact} rounded${troubles.length ? ":" : ""}`;
  return [answer, troubles.join(", ")].join(" ").trimEnd();
}

const kernelsLine = (kernels: KernelsInUse): string => `Kernels: ${kernelsInWords(kernels)}\n`;

/** The findings for people. `condition` says what is known of the condition number. */
function report(info: Info, condition?: string): string {
  const { rows, cols, nonzeros, nonFinite, smallest, largest, norms, variable } = info;
  const share = nonzeros > 0 ? ` (${+(100 * nonzeros / (rows * cols)).toPrecision(3)}%)` : "";
  return [
    printable(`${info.file}: ${info.format}${variable ? `, variable ${variable}` : ""}`),
    "",
    ...labelled([
      ["shape", `${rows}×${cols}, read in ${info.field}`],
      ["nonzeros", `${nonzeros}${share}`],
      ["not finite", nonFinite > 0 && `${nonFinite}, so it has no norms or condition number`],
      ["their sizes", smallest !== undefined && `from ${figure(smallest)} to ${figure(largest!)}`],
      ["symmetry", norms && symmetry(info)],
      ["1-norm", norms && figure(norms.one)],
      ["∞-norm", norms && figure(norms.infinity)],
      ["Frobenius norm", norms && figure(norms.frobenius)],
      ["condition number", condition],
      ["also in the file", info.others],
      ...(info.notices ?? []).map((notice) => ["note", notice] as const),
    ]),
    "",
    `Can a field hold the ${nonFinite > 0 ? "finite " : ""}entries?`,
    ...labelled(info.fields.map((fit) => [fit.field, verdict(fit)])),
    "",
    kernelsLine(info.kernels),
  ].join("\n");
}

type Flags = ReadFlags & { field?: string; condition?: boolean; json?: boolean };

/** The seconds that the condition number may take unasked. */
const MOST_SECONDS = 10;

const MORE_HELP = `
${FIELD_HELP}

Examples:
  mixfield info A.mtx.gz
  mixfield info data.npz --variable B --json
  mixfield info --native`;

/** Adds the `info` command. */
export function addInfo(program: Command, context: Context): void {
  const command = program.command("info")
    .description(
      "describe a matrix (shape, symmetry, norms, condition, fields that hold it) and the kernels in use",
    )
    .argument("[A]", `${FILE_HELP} (without it, only the kernels are shown)`)
    .option("--field <field>", "to read it in (default: fp64)")
    .option("--condition", "find the condition number even if that takes long")
    .option("--no-condition", "leave it out")
    .addOption(nativeOption())
    .option("--json", "print the whole result as JSON");
  addReadFlags(command)
    .addHelpText("after", MORE_HELP)
    .action((a: string | undefined, flags: Flags) => runInfo(a, flags, context));
}

type Condition = Pick<Info, "conditionEstimate" | "conditionNorm"> & { text?: string };

function conditionOf(A: Stored<unknown>, isAsked: boolean, progress: Progress): Condition {
  const { norm, seconds, run } = conditionPlan(A), { name, unitRoundoff } = A.field;
  if (seconds > MOST_SECONDS && !isAsked) {
    return { text: "left out, as it would take long: add --condition to find it" };
  }
  if (seconds > 1) progress.expectLongWork();
  progress.show("Finding the condition number");
  const value = run(), about = `${value.toExponential(1)} in the ${norm === "one" ? 1 : 2}-norm`;
  const singular = `${
    A.rows === A.cols ? "singular" : "rank-deficient"
  } to the precision of ${name}`;
  const text = value * unitRoundoff < 1
    ? `about ${about}`
    : `${value < Infinity ? `perhaps far from ${about}` : "infinite"}: the matrix is ${singular}`;
  return { conditionEstimate: value, conditionNorm: norm, text };
}

async function runInfo(file: string | undefined, flags: Flags, context: Context): Promise<void> {
  const { terminal, progress } = context, kernels = kernelsInUse(context);
  const { field = fp64 as AnyField } = await fieldsOf(flags, ["field"]);
  if (file === undefined) {
    progress.clear();
    return terminal.out(flags.json ? jsonLine({ kernels }) : kernelsLine(kernels));
  }
  progress.show(`Reading ${file}`);
  const { A, name, ...reading } = await readReported(
    file,
    { field, ...readOptions(flags) },
    () => true,
  );
  progress.show("Measuring the entries");
  const { rows, cols } = A, entries = entriesOf(A), isFinite = entries.nonFinite === 0;

  // The measures of a matrix in a narrow field would overflow, or have no correct digit.
  const W = field.unitRoundoff > fp64.unitRoundoff ? A.to(fp64 as AnyField) : A;
  const measures = isFinite ? { ...symmetryOf(W), norms: normsOf(W) } : {};
  const { text, ...condition }: Condition = isFinite && rows * cols > 0 && flags.condition !== false
    ? conditionOf(W, flags.condition === true, progress)
    : {};
  const info: Info = {
    ...{ file: name, ...reading, field: field.name, rows, cols },
    ...{ ...measures, ...condition, ...entries, kernels },
  };
  progress.clear();
  terminal.out(flags.json ? jsonLine(info) : report(info, text));
}
