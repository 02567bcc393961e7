// Sweeps: one experiment, run in several fields and with several parameters, gathered in a table.
import { BreakdownError } from "../factor/mod.ts";
import {
  type AnyField,
  checkField,
  counting,
  doubleDouble,
  type FloatField,
  unwrapped,
} from "../field/mod.ts";
import {
  checkOptions,
  Inspectable,
  isScalar,
  Matrix,
  membersOf,
  OutOfRangeError,
  type Row,
  scalarColumns,
  tableLines,
} from "../matrix/mod.ts";
import { isField, isKinded, isValueOf, labelOf, numberCell, shown, withCells } from "./cells.ts";

/** The values to try for each parameter of an experiment. */
export type SweepParameters = Readonly<Record<string, readonly unknown[]>>;

/** What one run is told besides its field: a value of each parameter, and its seed. */
export type SweepSetting<P extends SweepParameters> =
  & { readonly [Name in keyof P]: P[Name][number] }
  & { readonly seed: number };

/** The options of {@linkcode sweep}. */
export interface SweepOptions<P extends SweepParameters> {
  /** The fields to run in. */
  readonly fields: readonly AnyField[];
  /**
   * Each run is repeated with each of these, which also seeds a stochastic field. Without them, such
   * a field keeps its own seed, the experiment is told 0, and the table has no column `seed`.
   */
  readonly seeds?: readonly number[];
  /**
   * Lists of values, such as `{ n: [10, 100] }`. Every combination is run. A value such as
   * `{ kind: "threshold", tau: 0.5 }` goes into the table as the text `threshold:tau=0.5`.
   */
  readonly parameters?: P;
  /** Is told of each run as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/** The columns that a return value gives: `value` for a scalar, and else its own members. */
export type SweepColumns<R> = R extends readonly (infer Item)[] ? SweepColumns<Item>
  : R extends object ? R
  : { value: R };

/** One row of a sweep. After a breakdown it has none of the experiment's columns. */
export type SweepRow<R, P extends SweepParameters> =
  & {
    /** The name of the field. */
    readonly field: string;
    /** The unit roundoff of the field. */
    readonly unitRoundoff: number;
    /** The seed, if `seeds` were given. */
    readonly seed?: number;
    /** Why the run broke down, if it did. */
    readonly breakdown?: string;
  }
  & {
    readonly [Name in keyof P]: Extract<P[Name][number], { kind: string }> extends never
      ? P[Name][number]
      : Exclude<P[Name][number], { kind: string }> | string;
  }
  & Readonly<Partial<Omit<SweepColumns<R>, keyof P | "field" | "seed" | "unitRoundoff">>>;

/** What {@linkcode sweep} returns. */
export interface SweepTable<Row> {
  /** The names under which some row has a parameter, a number of any field, a string or a boolean. */
  readonly columns: readonly string[];
  /** The names of the parameters. */
  readonly parameters: readonly string[];
  /** Plain objects, in the order of the runs: by field, then by parameters, then by seed. */
  readonly rows: readonly Row[];
  /** The whole table as aligned text. `console.log` leaves out the middle of a long one. */
  toString(): string;
}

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

/** Whether the field rounds at random, so that its results depend on a seed. */
export function isStochastic(field: AnyField): boolean {
  const { options, with: change } = unwrapped(field) as Partial<FloatField>;
  return options?.rounding === "stochastic" && change !== undefined;
}

/**
 * The field without its past, so that no run depends on those before it: a stream starts afresh
 * from `seed`, or else from its own, and counts start from zero.
 */
export function freshField(field: AnyField, seed?: number): AnyField {
  const inner = unwrapped(field);
  if (inner !== field) return counting(freshField(inner, seed));
  return isStochastic(field) ? (field as FloatField).with({ seed }) : field;
}

/** The parts of a list or a plain object. Anything else has none. */
function partsOf(value: unknown): [string, unknown][] {
  const isPlain = value instanceof Object && !isField(value) &&
    (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype);
  return isPlain ? Object.entries(value) : [];
}

/** Lists and plain objects are searched for fields to this depth, so that a circle has an end. */
const DEPTH = 4;

/** The fields and matrices in a value, also inside lists and plain objects. */
function contentsOf(value: unknown, depth = DEPTH): (AnyField | Matrix<unknown>)[] {
  if (isField(value) || value instanceof Matrix) return [value];
  return depth === 0 ? [] : partsOf(value).flatMap(([, part]) => contentsOf(part, depth - 1));
}

/**
 * The value with every field in it made fresh. A field that occurs twice stays one field, and what
 * holds no field with a past is not copied.
 */
export function withFreshFields<V>(value: V, seed?: number, kept: readonly AnyField[] = []): V {
  const made = new Map<AnyField, AnyField>(kept.map((field) => [field, field]));
  function renewed(x: unknown, depth: number): unknown {
    if (isField(x)) return made.get(x) ?? made.set(x, freshField(x, seed)).get(x);
    const changes = (depth === 0 ? [] : partsOf(x)).flatMap(([key, part]) => {
      const next = renewed(part, depth - 1);
      return Object.is(next, part) ? [] : [[key, next]];
    });
    if (changes.length === 0) return x;
    return Object.assign(
      Array.isArray(x) ? [...x] : { ...x as object },
      Object.fromEntries(changes),
    );
  }
  return renewed(value, DEPTH) as V;
}

/** One call of the experiment. `setting` has a seed only if the caller gave seeds. */
interface Trial {
  readonly field: AnyField;
  readonly setting: Row & { readonly seed?: number };
  /** The columns that say which call a row belongs to. */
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

function trialsOf({ fields, seeds, parameters }: SweepOptions<SweepParameters>): Trial[] {
  // The column `seed` takes the place of a seed in the name of a field.
  const nameless = seeds && 0;
  let settings: Pick<Trial, "setting" | "head" | "cells">[] = [{
    setting: {},
    head: {},
    cells: {},
  }];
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
function argumentsOf({ field, setting }: Trial): { field: AnyField; setting: Row } {
  // A field that comes with a matrix of its own must stay the field of that matrix.
  const kept = contentsOf(setting).flatMap((x) => x instanceof Matrix ? [x.field] : []);
  if (!kept.includes(field)) return withFreshFields({ field, setting }, setting.seed, kept);
  return {
    field: freshField(field, setting.seed),
    setting: withFreshFields(setting, setting.seed, kept),
  };
}

/** The rows for what the experiment returned, when it was `given` that setting. */
function rowsOf(result: unknown, trial: Trial, given: Row): Row[] {
  const isValue = numberCell(result, trial.fields) !== undefined;
  if (Array.isArray(result) && !isValue) {
    return result.flatMap((item) => rowsOf(item, trial, given));
  }
  if (result === undefined || result === null) {
    throw new TypeError(
      `The experiment returned ${result} in ${trial.head.field}: return a number, or an object ` +
        "such as ({ error })",
    );
  }
  if (isValue || isScalar(result) || result instanceof Matrix) {
    // A double-double keeps its two parts as well.
    const parts = isValueOf(doubleDouble, result) ? result : {};
    return rowsOf({ value: result, ...parts }, trial, given);
  }
  const row: Record<string, unknown> = { ...trial.head }, cells = { ...trial.cells };
  for (const [name, value] of membersOf(result)) {
    // The result of `solve` names the kind of the factorization that the setting gave in full.
    if (isKinded(trial.setting[name]) && trial.setting[name].kind === value) continue;
    const isTaken = Object.hasOwn(trial.head, name);
    if (isTaken && [trial.head[name], given[name]].some((own) => Object.is(own, value))) continue;
    const column = isTaken ? `result.${name}` : name, cell = numberCell(value, trial.fields);
    row[column] = value;
    if (cell !== undefined) cells[column] = cell;
  }
  return [withCells(row, cells)];
}

/** The row for an error that the field is to blame for. Any other is a bug, and is thrown on. */
function brokenRows(error: unknown, { head, cells }: Trial): Row[] {
  if (!(error instanceof BreakdownError || error instanceof OutOfRangeError)) throw error;
  return [withCells({ ...head, breakdown: error.message }, cells)];
}

function inWords({ head: { field }, cells }: Trial): string {
  return [field, ...Object.entries(cells).map(([name, cell]) => `${name} ${cell}`)].join(", ");
}

/** Rows that a console shows at each end of a long table. */
const EDGE = 25;

/** Columns of sentences, which go last so that they push no figure off the screen. */
const PROSE = ["message", "breakdown"];

/** The rows of a sweep, with their columns. */
class Table<R extends Row> extends Inspectable implements SweepTable<R> {
  readonly columns: readonly string[];

  constructor(readonly rows: readonly R[], readonly parameters: readonly string[]) {
    super();
    const names = scalarColumns(rows.map(shown));
    this.columns = [
      ...names.filter((name) => !PROSE.includes(name)),
      ...PROSE.filter((name) => names.includes(name)),
    ];
  }

  override toString(): string {
    return tableLines(this.rows.map(shown), this.columns, Infinity).join("\n");
  }

  override inspected(): string {
    return tableLines(this.rows.map(shown), this.columns, EDGE).join("\n");
  }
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
  const trials = trialsOf(options), rows: Row[][] = [];
  const table = (): SweepTable<Row> =>
    new Table(rows.flat(), Object.keys(options.parameters ?? {}));

  function perform(trial: Trial): Row[] | Promise<Row[]> {
    const { field, setting } = argumentsOf(trial);
    options.onProgress?.(`Run ${rows.length + 1} of ${trials.length}: ${inWords(trial)}`);
    try {
      const result = experiment(field, { seed: 0, ...setting });
      return result instanceof Promise
        ? result.then((value) => rowsOf(value, trial, setting), (error) => brokenRows(error, trial))
        : rowsOf(result, trial, setting);
    } catch (error) {
      return brokenRows(error, trial);
    }
  }

  async function finishLater(pending: Promise<Row[]>): Promise<SweepTable<Row>> {
    rows.push(await pending);
    for (const trial of trials.slice(rows.length)) rows.push(await perform(trial));
    return table();
  }

  for (const trial of trials) {
    const found = perform(trial);
    if (found instanceof Promise) return finishLater(found);
    rows.push(found);
  }
  return table();
}
