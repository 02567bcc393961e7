// What the two kinds of plot share: the checks of their options, and the way from rows to a figure.
import {
  checkChoice,
  checkCount,
  checkOptions,
  type Row,
  scalarColumns,
  showAs,
} from "../matrix/mod.ts";
import { draw } from "./draw.ts";
import { boundLines, column, type Group, pointsOf } from "./series.ts";
import type { Figure, PlotOptions } from "./types.ts";

const TEXTS = ["title", "xLabel", "yLabel"] as const;
const OPTIONS = ["y", "bounds", "thresholds", "xScale", "yScale", ...TEXTS, "width", "height"];

/** Throws unless the options suit the plot called `name`, which takes `more` of its own. */
export function checkPlotOptions(options: PlotOptions<never>, name: string, more: string[]): void {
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
export function checkColumn(name: string, columns: readonly string[], option: string): void {
  if (columns.length > 0) checkChoice(name, columns, option);
}

/** "backwardError" as "backward error". */
export function inWords(name: string): string {
  return name.replace(/(?<=[a-z]{2})[A-Z](?=[a-z])/g, (letter) => ` ${letter.toLowerCase()}`);
}

/** The plot of the columns `y` for each group. */
export function figureOf(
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
