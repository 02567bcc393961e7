import { BreakdownError } from "../factor/mod.ts";
import { type AnyField, checkField, doubleDouble } from "../field/mod.ts";
import {
  checkOptions,
  isScalar,
  Matrix,
  membersOf,
  OutOfRangeError,
  type Row,
} from "../matrix/mod.ts";
import { isValueOf, numberCell, withCells } from "./cells.ts";
import { contentsOf, freshField, withFreshFields } from "./fresh_field.ts";
import { isKinded, labelOf } from "./label.ts";
import { Table } from "./table.ts";
import type { SweepOptions, SweepParameters, SweepRow, SweepSetting, SweepTable } from "./types.ts";

/** The columns that `sweep` fills in itself. */
const OWN_COLUMNS = ["field", "unitRoundoff", "seed", "breakdown"];

function checkList(list: readonly unknown[], name: string, example: string): void {
  if (Array.isArray(list) && list.length > 0) return;
  throw new TypeError(`${name} must be an array with at least one entry, such as ${example}`);
}

function checkSweep(experiment: unknown, options: SweepOptions<SweepParameters>): void {
  if (typeof experiment !== "function") {
    throw new TypeError("sweep takes a function first: sweep((field) => …, { fields })");
  }
  checkOptions(options, ["fields", "seeds", "parameters", "onProgress"], "sweep");
  const { fields, seeds = [0], parameters = {} } = options;
  checkList(fields, "fields", "[fp16, fp32]");
  fields.forEach((field, k) => checkField(field, `fields[${k}]`));
  checkList(seeds, "seeds", "[1, 2, 3]");
  for (const seed of seeds.filter((seed) => !Number.isSafeInteger(seed))) {
    throw new RangeError(`seeds must be integers, but one is ${seed}`);
  }
  if (typeof parameters !== "object" || parameters === null || Array.isArray(parameters)) {
    throw new TypeError("parameters must be an object of lists, such as { n: [10, 100] }");
  }
  for (const [name, values] of Object.entries(parameters)) {
    if (OWN_COLUMNS.includes(name)) {
      throw new TypeError(`A parameter cannot be called "${name}": the table has that column`);
    }
    checkList(values, `parameters.${name}`, "[10, 100]");
  }
}

/** One call of the experiment. `setting` has a seed only if the caller gave seeds. */
interface Run {
  readonly field: AnyField;
  readonly setting: Row & { readonly seed?: number };
  /** The columns that say which run a row belongs to. */
  readonly head: Row;
  /** The setting as it is shown. */
  readonly cells: Row;
  /** The fields in which a result may be. */
  readonly fields: readonly AnyField[];
}

/** A longer label of a list or an object would push the figures off the screen. */
const LONGEST_LABEL = 60;

/** A cell for each value of a parameter. Values that would look alike are numbered. */
function cellsOf(
  values: readonly unknown[],
  fields: readonly AnyField[],
  seed?: number,
): unknown[] {
  const cells = values.map((x) => {
    if (isScalar(x)) return x;
    const label = numberCell(x, fields) ?? labelOf(withFreshFields(x, seed));
    const isLong = typeof label === "string" && label.length > LONGEST_LABEL && !isKinded(x);
    return isLong ? `${label.slice(0, LONGEST_LABEL)}…` : label;
  });
  return cells.map((cell, k) => {
    const isTwin = (other: unknown, j: number): boolean =>
      other === cell && values[j] !== values[k];
    const isNumbered = typeof cell === "string" && !isScalar(values[k]) && cells.some(isTwin);
    return isNumbered ? `${cell} #${values.indexOf(values[k]) + 1}` : cell;
  });
}

function runsOf({ fields, seeds, parameters }: SweepOptions<SweepParameters>): Run[] {
  // The column `seed` takes the place of a seed in the name of a field.
  const nameless = seeds && 0;
  let settings: Pick<Run, "setting" | "head" | "cells">[] = [{ setting: {}, head: {}, cells: {} }];
  for (const [name, values] of Object.entries({ ...parameters, ...seeds && { seed: seeds } })) {
    const labels = cellsOf(values, fields, nameless);
    settings = settings.flatMap(({ setting, head, cells }) =>
      values.map((value, k) => ({
        setting: { ...setting, [name]: value },
        head: { ...head, [name]: isKinded(value) ? labels[k] : value },
        cells: { ...cells, [name]: labels[k] },
      }))
    );
  }
  return fields.flatMap((field) => {
    const { name, unitRoundoff } = seeds ? freshField(field, nameless) : field;
    return settings.map(({ setting, head, cells }) => ({
      ...{ field, setting, cells, head: { field: name, unitRoundoff, ...head } },
      fields: [field, ...contentsOf(setting).map((x) => x instanceof Matrix ? x.field : x)],
    }));
  });
}

/** The arguments of the experiment, with fresh fields. */
function argumentsOf({ field, setting }: Run): { field: AnyField; setting: Row } {
  // A field that comes with a matrix of its own must stay the field of that matrix.
  const kept = contentsOf(setting).flatMap((x) => x instanceof Matrix ? [x.field] : []);
  if (!kept.includes(field)) return withFreshFields({ field, setting }, setting.seed, kept);
  return {
    field: freshField(field, setting.seed),
    setting: withFreshFields(setting, setting.seed, kept),
  };
}

/** The rows for what the experiment returned, when it was `given` that setting. */
function rowsOf(result: unknown, run: Run, given: Row): Row[] {
  const isValue = numberCell(result, run.fields) !== undefined;
  if (Array.isArray(result) && !isValue) return result.flatMap((item) => rowsOf(item, run, given));
  if (result === undefined || result === null) {
    throw new TypeError(
      `The experiment returned ${result} in ${run.head.field}: return a number, or an object ` +
        "such as ({ error })",
    );
  }
  if (isValue || isScalar(result) || result instanceof Matrix) {
    // A double-double keeps its two parts as well.
    const parts = isValueOf(doubleDouble, result) ? result : {};
    return rowsOf({ value: result, ...parts }, run, given);
  }
  const row: Record<string, unknown> = { ...run.head }, cells = { ...run.cells };
  for (const [name, value] of membersOf(result)) {
    // The result of `solve` names the kind of the factorization that the setting gave in full.
    if (isKinded(run.setting[name]) && run.setting[name].kind === value) continue;
    const isTaken = Object.hasOwn(run.head, name);
    if (isTaken && [run.head[name], given[name]].some((own) => Object.is(own, value))) continue;
    const column = isTaken ? `result.${name}` : name, cell = numberCell(value, run.fields);
    row[column] = value;
    if (cell !== undefined) cells[column] = cell;
  }
  return [withCells(row, cells)];
}

/** The row for an error that the field is to blame for. Any other is a bug, and is thrown on. */
function brokenRows(error: unknown, { head, cells }: Run): Row[] {
  if (!(error instanceof BreakdownError || error instanceof OutOfRangeError)) throw error;
  return [withCells({ ...head, breakdown: error.message }, cells)];
}

function inWords({ head: { field }, cells }: Run): string {
  return [field, ...Object.entries(cells).map(([name, cell]) => `${name} ${cell}`)].join(", ");
}

/**
 * Runs an experiment in each field, with each combination of the parameters and each seed, and
 * gathers what it returns in a table. A number becomes the column `value`, an object gives a column
 * for each member, and an array gives several rows. An async experiment gives a promise of the table.
 *
 * A `BreakdownError`, or an input that overflowed on its way into the field, becomes a row with the
 * column `breakdown`. Any other error ends the sweep and is thrown as it is. A stochastic field
 * starts a fresh stream for each run, also among the parameters.
 *
 * @example
 * ```ts
 * import { bf16, fp16, fp64, lu, Matrix, sweep } from "@mixfield/linalg";
 * import { assertEquals, assertMatch } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[40000, 40000], [-40000, 40000]]);
 * const { rows } = sweep((field) => lu(A.to(field)).growthFactor, { fields: [fp16, bf16] });
 * assertMatch(rows[0].breakdown!, /overflowed in fp16/);
 * assertEquals([rows[1].field, rows[1].value], ["bf16", 2]);
 * ```
 */
export function sweep<R, const P extends SweepParameters = Record<never, never>>(
  experiment: (field: AnyField, setting: SweepSetting<P>) => R,
  options: SweepOptions<P>,
): R extends Promise<infer Later> ? Promise<SweepTable<SweepRow<Later, P>>>
  : SweepTable<SweepRow<R, P>>;
export function sweep(
  experiment: (field: AnyField, setting: SweepSetting<SweepParameters>) => unknown,
  options: SweepOptions<SweepParameters>,
): SweepTable<Row> | Promise<SweepTable<Row>> {
  checkSweep(experiment, options);
  const runs = runsOf(options), rows: Row[][] = [];
  const table = (): SweepTable<Row> =>
    new Table(rows.flat(), Object.keys(options.parameters ?? {}));

  function perform(run: Run): Row[] | Promise<Row[]> {
    const { field, setting } = argumentsOf(run);
    options.onProgress?.(`Run ${rows.length + 1} of ${runs.length}: ${inWords(run)}`);
    try {
      const result = experiment(field, { seed: 0, ...setting });
      return result instanceof Promise
        ? result.then((value) => rowsOf(value, run, setting), (error) => brokenRows(error, run))
        : rowsOf(result, run, setting);
    } catch (error) {
      return brokenRows(error, run);
    }
  }

  async function finishLater(pending: Promise<Row[]>): Promise<SweepTable<Row>> {
    rows.push(await pending);
    for (const run of runs.slice(rows.length)) rows.push(await perform(run));
    return table();
  }

  for (const run of runs) {
    const outcome = perform(run);
    if (outcome instanceof Promise) return finishLater(outcome);
    rows.push(outcome);
  }
  return table();
}
