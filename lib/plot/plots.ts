// The plots of convergence and of sweeps: the checks of their options, and the way from rows to a figure.
import { shown } from "../lab/mod.ts";
import {
  checkChoice,
  checkCount,
  checkOptions,
  isScalar,
  type Row,
  scalarColumns,
  showAs,
} from "../matrix/mod.ts";
import { numberLabel } from "./axis.ts";
import { draw } from "./draw.ts";
import { boundLines, column, type Group, grouped, type Place, pointsOf } from "./series.ts";
import type { Figure, Iterated, PlotOptions, SweepPlotOptions } from "./types.ts";

const TEXTS = ["title", "xLabel", "yLabel"] as const;
const OPTIONS = ["y", "bounds", "thresholds", "xScale", "yScale", ...TEXTS, "width", "height"];

/** Throws unless the options suit the plot called `name`, which takes `more` of its own. */
function checkPlotOptions(options: PlotOptions<never>, name: string, more: string[]): void {
  checkOptions(options, [...more, ...OPTIONS], name);
  for (const key of ["xScale", "yScale"] as const) {
    checkChoice(options[key] ?? "log", ["log", "linear"], key);
  }
  checkCount(options.width ?? 320, "width", 320);
  checkCount(options.height ?? 200, "height", 200);
  for (const key of TEXTS.filter((key) => typeof (options[key] ?? "") !== "string")) {
    throw new TypeError(`${key} must be a string, but it is ${options[key]}`);
  }
  const isBound = (bound: unknown): boolean =>
    Number.isFinite(bound) || typeof bound === "string" || typeof bound === "function";
  if (!isLabelled(options.bounds ?? {}, isBound)) {
    throw new TypeError(
      'bounds must be finite numbers, columns or functions by their labels, such as { "u": 1e-16 }',
    );
  }
  if (!isLabelled(options.thresholds ?? {}, Number.isFinite)) {
    throw new TypeError(
      'thresholds must be finite numbers by their labels, such as { "1/u": 2048 }',
    );
  }
}

function isLabelled(items: object, isItem: (item: unknown) => boolean): boolean {
  return typeof items === "object" && !Array.isArray(items) && Object.values(items).every(isItem);
}

/** Throws unless `name` is one of the columns. `option` is what asked for it. */
function checkColumn(name: string, columns: readonly string[], option: string): void {
  if (columns.length > 0) checkChoice(name, columns, option);
}

/** "backwardError" as "backward error". */
function inWords(name: string): string {
  return name.replace(/(?<=[a-z]{2})[A-Z](?=[a-z])/g, (letter) => ` ${letter.toLowerCase()}`);
}

/** The plot of the columns `y` for each group. */
function figureOf(
  groups: readonly Group[],
  options: PlotOptions<Row> & { y: string | readonly string[]; xLabel: string },
  notes: readonly string[] = [],
): Figure {
  const columns = [options.y].flat(), rows = groups.flatMap(({ rows }) => rows.map((r) => r.row));
  if (columns.length === 0) throw new TypeError("y must name at least one column");
  // Where every run broke down, no row has the columns of the experiment.
  if (rows.some((row) => row.breakdown === undefined)) {
    const numeric = scalarColumns(rows)
      .filter((name) => rows.some((row) => typeof row[name] === "number"));
    for (const name of columns) checkColumn(name, numeric, "y");
  }
  const series = groups.flatMap((group, g) =>
    columns.map((name, c) => ({
      label: [group.label, columns.length > 1 && inWords(name)].filter(Boolean).join(", "),
      points: pointsOf(group, column(name)),
      style: g * columns.length + c,
    }))
  );
  const bounds = Object.entries(options.bounds ?? {})
    .map(([label, bound]) => boundLines(label, bound, groups, columns.length));
  const repeats = series.some(({ points }) => points.some(({ values }) => values.length > 1));
  const svg = draw({
    ...{ ...options, series, bounds },
    yLabel: options.yLabel ?? columns.map(inWords).join(", "),
    notes: [...repeats ? ["Repeated runs show as their median and range."] : [], ...notes],
  });

  const figure = { svg, toString: (): string => svg };
  const summary = `Figure of ${series.length} series: write its .svg to a file to see it`;
  return Object.defineProperty(showAs(figure, () => summary), Symbol.for("Jupyter.display"), {
    value: () => ({ "image/svg+xml": svg, "text/plain": summary }),
  });
}

/** What a history is judged by, in order of preference. */
const MEASURES = ["backwardError", "residual", "correction"];

const isIterated = (value: unknown): value is Iterated<Row> =>
  Array.isArray((value as Iterated<Row> | undefined)?.history);

/** A group for each column of b. x is the Krylov iteration, or else the step over all attempts. */
function groupsOf(label: string, history: readonly Row[]): Group[] {
  const columns = [...grouped(history, (step) => step.column)];
  if (columns.length === 0) return [{ label, rows: [] }];
  return columns.map(([j, steps]) => ({
    label: [label, columns.length > 1 && `column ${j}`].filter(Boolean).join(", "),
    rows: steps.map((row, k) => ({ x: Number(row.iteration ?? k), row })),
  }));
}

/**
 * Plots the history of a result, or of several by their labels. By default it draws the backward
 * error of each step of refinement, or the residual of each iteration of a Krylov method.
 *
 * @example
 * ```ts
 * import { bf16, fp16, fp64, Matrix, solve } from "@mixfield/linalg";
 * import { plotConvergence } from "@mixfield/linalg/plot";
 * import { assertStringIncludes } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[4, 1], [1, 3]]), b = Matrix.vector(fp64, [1, 2]);
 * const figure = plotConvergence(
 *   { fp16: solve(A, b, { factor: fp16 }), bf16: solve(A, b, { factor: bf16 }) },
 *   { bounds: { "unit roundoff": fp64.unitRoundoff } },
 * );
 * assertStringIncludes(figure.svg, "backward error");
 * ```
 */
export function plotConvergence<Step extends object>(
  results: Iterated<Step> | Readonly<Record<string, Iterated<Step>>>,
  options: PlotOptions<Step> = {},
): Figure {
  checkPlotOptions(options, "plotConvergence", []);
  const labelled: [string, unknown][] = isIterated(results)
    ? [["", results]]
    : Object.entries(results ?? {});
  if (labelled.length === 0 || !labelled.every(([, result]) => isIterated(result))) {
    throw new TypeError(
      "plotConvergence takes a result with a history, or several by their labels, such as " +
        "{ fp16: solve(A, b, { factor: fp16 }) }",
    );
  }
  const histories = labelled.map(([, result]) => (result as Iterated<Row>).history);
  const steps = histories.flat();
  const has = (name: string): boolean => steps.every((step) => name in step);
  const { y = MEASURES.find(has), xScale = "linear" } = options;
  if (y === undefined) {
    throw new TypeError(
      `These histories share no measure of error: set y to some of ${
        scalarColumns(steps).join(", ")
      }`,
    );
  }
  const xLabel = options.xLabel ?? (has("iteration") ? "iteration" : "step");
  const groups = labelled.flatMap(([label], k) => groupsOf(label, histories[k]));
  return figureOf(groups, { ...options as PlotOptions<Row>, y, xScale, xLabel });
}

/**
 * Plots columns of a sweep's table, or of any rows, against another column. Runs that differ only in
 * their seed give a median and a range. Zeros on a log axis, infinities, NaN and breakdowns are drawn
 * in labelled rows beyond the scale.
 *
 * @example
 * ```ts
 * import { bf16, fp16, sweep } from "@mixfield/linalg";
 * import { plotSweep } from "@mixfield/linalg/plot";
 * import { assertStringIncludes } from "@std/assert";
 *
 * const table = sweep(
 *   (field, { x }) => ({ error: Math.abs(field.toNumber(field.fromNumber(x)) / x - 1) }),
 *   { fields: [bf16, fp16], parameters: { x: [1e-7, 1e-3, 1, 1e5] } },
 * );
 * const figure = plotSweep(table, { x: "x", y: "error", bounds: { u: "unitRoundoff" } });
 * assertStringIncludes(figure.svg, "∞");
 * ```
 */
export function plotSweep<R extends object>(
  table: { readonly rows: readonly R[]; readonly parameters?: readonly string[] } | readonly R[],
  options: SweepPlotOptions<R>,
): Figure {
  const { rows: given, parameters = [] } =
    (Array.isArray(table) ? { rows: table } : table ?? {}) as {
      rows?: readonly Row[];
      parameters?: readonly string[];
    };
  if (!Array.isArray(given) || given.length === 0) {
    throw new TypeError("plotSweep takes the table of a sweep, or an array of at least one row");
  }
  checkPlotOptions(options, "plotSweep", ["x", "by"]);
  const rows = given.map(shown), { x } = options, columns = scalarColumns(rows);
  checkColumn(x, columns, "x");
  const varies = (name: string): boolean => rows.some((row) => row[name] !== rows[0][name]);
  // The unit roundoff stands for the field.
  const onAxis = x === "unitRoundoff" ? "field" : x;
  const usual = ["field", ...parameters.filter(varies)]
    .filter((name) => name !== onAxis && columns.includes(name));
  const by = [options.by ?? usual].flat();
  for (const name of by) checkColumn(name, columns, "by");

  const isNumeric = rows.every((row) => typeof (row[x] ?? 0) === "number");
  if (!isNumeric && options.thresholds) {
    throw new TypeError(`thresholds need numbers along the bottom, but "${x}" is not numeric`);
  }
  const placeOf = (row: Row): Place => isNumeric ? Number(row[x]) : String(row[x]);
  const placed = rows.filter((row) => isNumeric ? Number.isFinite(row[x]) : isScalar(row[x]));
  const labelOf = (row: Row): string =>
    by.filter((name) => row[name] !== undefined).map((name) => caption(name, row[name])).join(", ");
  const groups = [...grouped(placed, (row) => JSON.stringify(by.map((name) => `${row[name]}`)))]
    .map(([, same]) => ({
      label: labelOf(same[0]),
      rows: same.map((row) => ({ x: placeOf(row), row })),
    }));

  const lost = rows.length - placed.length, xLabel = options.xLabel ?? inWords(x);
  const notes = lost > 0 ? [`Not shown: ${lost} of ${rows.length} rows, with no finite ${x}.`] : [];
  // A function gets the user's own row, with its fields and wide values.
  const own = new Map(rows.map((row, k) => [row, given[k]]));
  const bounds = Object.entries((options as SweepPlotOptions<Row>).bounds ?? {}).map((
    [label, bound],
  ) => [label, typeof bound === "function" ? (row: Row) => bound(own.get(row)!) : bound]);
  const plot = { ...options as SweepPlotOptions<Row>, xLabel, bounds: Object.fromEntries(bounds) };
  return figureOf(groups, plot, notes);
}

/** A value in a legend: text as it is, and any other with the name of its column. */
function caption(name: string, value: unknown): string {
  if (typeof value === "string") return value;
  return `${inWords(name)} = ${typeof value === "number" ? numberLabel(value, 5) : value}`;
}
