// The tables of a study as plain text in cells, and their form for the terminal. The HTML page shows
// the same cells.
import { METHODS } from "../../factor/mod.ts";
import { printable } from "../../io/internal.ts";
import { aligned } from "../../matrix/mod.ts";
import { hasFactors } from "../../solve/mod.ts";
import { figure } from "../output.ts";
import { CRITERIA } from "./runs.ts";
import type { Study, SweepRun } from "./study.ts";

/** The names of the files that a study was made from. */
export interface Sources {
  readonly A: string;
  readonly b?: string;
}

/** A table of text, with what it takes to read it. */
export interface Section {
  readonly headings: string[];
  readonly flushRight: boolean[];
  readonly cells: string[][];
  readonly notes: string[];
}

type Column = [heading: string, flushRight: boolean, cell: (run: SweepRun) => unknown];

function section(runs: readonly SweepRun[], columns: Column[], notes: string[]): Section {
  return {
    headings: columns.map(([heading]) => heading),
    flushRight: columns.map(([, flushRight]) => flushRight),
    cells: runs.map((run) => columns.map(([, , cell]) => String(cell(run) ?? "-"))),
    notes,
  };
}

const figureOf = (x?: number): string | undefined => x === undefined ? undefined : figure(x);

/** The problem, as labels and texts. */
export function facts(study: Study, sources: Sources): [string, string][] {
  const { n, fields: { working, ...others }, scaling, maxSteps, maxIterations } = study;
  const wide = study.rows.find(({ fields }) =>
    (fields?.product ?? others.product) !== others.product
  );
  if (wide) others.product += ` (${wide.fields!.product} for ${wide.method})`;
  const kind = study.factorizations.map((name) =>
    hasFactors(name) ? METHODS[name].label : printable(name)
  ).join(", ");
  return [
    ["A", `${printable(sources.A)}, ${n}×${n} in ${working}`],
    ["b", printable(sources.b ?? "ones")],
    [
      "condition number",
      `about ${figure(study.conditionEstimate)}${scaling ? " after scaling" : ""}`,
    ],
    ["factors", `${kind}, in each field below`],
    ["other fields", Object.entries(others).map(([role, name]) => `${role} ${name}`).join(", ")],
    ["limits", `${maxSteps} steps, each of ${maxIterations} iterations`],
  ];
}

/** A row for each run. */
export function runsSection({ rows, factorizations }: Study): Section {
  const several = factorizations.length > 1;
  const factorization: Column[] = several
    ? [["factorization", false, (run) => run.factorization]]
    : [];
  const seed: Column[] = rows.some((run) => run.seed !== undefined)
    ? [["seed", true, (run) => run.seed]]
    : [];
  const formulas = [
    ...new Set(rows.flatMap((run) => run.criterion === undefined ? [] : run.method)),
  ]
    .flatMap((method) => CRITERIA[method] ? `${CRITERIA[method].formula} for ${method}` : []);
  const breakdowns = rows.filter((run) => run.status === "breakdown")
    .map((run) => `${run.field}${several ? `, ${run.factorization}` : ""}: ${run.message}.`);
  return section(rows, [
    ["field", false, (run) => run.field],
    ...seed,
    ...factorization,
    ["method", false, (run) => run.method],
    ["status", false, (run) => run.status],
    ["steps", true, (run) => run.steps],
    ["iterations", true, (run) => run.iterations || undefined],
    ["backward", true, (run) => figureOf(run.backwardError)],
    ["forward", true, (run) => figureOf(run.forwardError)],
    ["criterion", true, (run) => figureOf(run.criterion)],
    [
      "predicted",
      false,
      ({ predicted }) => predicted === undefined ? "-" : predicted ? "yes" : "no",
    ],
  ], [
    ...formulas.length === 0 ? [] : [
      `Theory predicts convergence if the criterion is below 1: ${formulas.join(", and ")}, ` +
      "where u is the field's unit roundoff. Above 1 it promises nothing either way." +
      (several ? " It speaks only of factorizations that are backward stable." : ""),
    ],
    ...new Set(rows.filter((run) => run.status === "stopped").map((run) => run.message)),
    ...new Set(breakdowns),
  ]);
}

/** A row for each field, on what lies outside its range. */
export function rangeSection({ rows, scaling, factorizations }: Study): Section {
  const kind = factorizations.every((name) => name.startsWith("cholesky")) ? "Cholesky" : "LU";
  const firsts = rows.filter((run, k) => run.field !== rows[k - 1]?.field);
  return section(firsts, [
    ["field", false, (run) => run.field],
    ["overflows in A", true, (run) => run.overflows],
    ["underflows in A", true, (run) => run.underflows],
    ["overflows in factors", true, (run) => run.factorOverflows],
    ["underflows in factors", true, (run) => run.factorUnderflows],
  ], [
    "These count the nonzero entries above the field's largest number, or below its smallest " +
    `normal one: of A as given, and of accurate ${kind} factors of A${
      scaling ? " as scaled for the field" : ""
    }.`,
  ]);
}

/** Lines of up to 96 characters, broken at spaces. */
const LINE = /\S.{0,95}(?= |$)|\S+/g;

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

function linesOf({ headings, cells, flushRight, notes }: Section): string[] {
  const table = aligned([headings, ...cells], flushRight);
  return [...indented(table), "", ...indented(notes.flatMap((note) => note.match(LINE)!)), ""];
}

/** A study for the terminal. Its last line is the answer. */
export function report(study: Study, sources: Sources): string {
  return [
    ...indented(aligned(facts(study, sources), [false, false])),
    "",
    ...linesOf(runsSection(study)),
    ...linesOf(rangeSection(study)),
    study.message,
    "",
  ].join("\n");
}
