// How results show in the console: each member under its name, and lists of records as tables.

/** A flat record, such as a step of a history or a row of a sweep. */
export type Row = Readonly<Record<string, unknown>>;

/**
 * The base of every class with a text of its own in the console. A bundler keeps any class that has
 * a computed key, so the key stands here alone. Deno and Node both honour this one.
 * @internal
 *
 * @internal
 */
export class Inspectable {
  /**
   * The text that consoles show. A result overrides it with `describe(this)`.
   *
   * @internal
   */
  inspected(): string {
    return this.toString();
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return this.inspected();
  }
}

/** Gives an object or a prototype the text that consoles show. Deno honours Node's hook too. */
export function showAs<R extends object>(target: R, text: (value: R) => string): R {
  function value(this: R): string {
    return text(this);
  }
  return Object.defineProperty(target, Symbol.for("nodejs.util.inspect.custom"), { value });
}

/** The data of a result: its own values and those of its getters, without its methods. */
export function membersOf(result: object): [string, unknown][] {
  const names = new Set(Object.keys(result));
  for (let at = result; at && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(at))) {
      if (get) names.add(name);
    }
  }
  return [...names].map((name): [string, unknown] => [name, (result as Row)[name]])
    .filter(([, value]) => value !== undefined && typeof value !== "function");
}

/** Whether a value fits in a cell of a table. */
export function isScalar(value: unknown): boolean {
  return ["number", "string", "boolean", "bigint"].includes(typeof value);
}

/** The names under which any of the rows has a scalar, in order of appearance. */
export function scalarColumns(rows: readonly Row[]): string[] {
  return [...new Set(rows.flatMap((row) => Object.keys(row).filter((key) => isScalar(row[key]))))];
}

/** A count in full, and any other number to three digits. */
export function shortNumber(x: number): string {
  const size = Math.abs(x);
  if (!Number.isFinite(x) || (Number.isInteger(x) && size < 1e6)) return String(x);
  return size >= 0.1 && size < 1000 ? x.toPrecision(3) : x.toExponential(2);
}

function cell(value: unknown): string {
  if (typeof value === "number") return shortNumber(value);
  return isScalar(value) ? String(value).replace(/\p{Cc}+/gu, " ") : "";
}

/** Lines of cells in aligned columns. */
export function aligned(lines: readonly string[][], flushRight: readonly boolean[]): string[] {
  const widths = flushRight.map((_, j) =>
    lines.reduce((most, line) => Math.max(most, line[j].length), 0)
  );
  const padded = (text: string, j: number): string =>
    flushRight[j] ? text.padStart(widths[j]) : text.padEnd(widths[j]);
  return lines.map((line) => line.map(padded).join("  ").trimEnd());
}

/** Items shown at each end of a long list. */
const EDGE = 5;

function abridged<T>(items: T[], gap: T, edge: number): T[] {
  return items.length > 2 * edge + 2
    ? [...items.slice(0, edge), gap, ...items.slice(-edge)]
    : items;
}

/** The rows under their headings, without the middle if there are far more than 2 · `edge`. */
export function tableLines(
  rows: readonly Row[],
  columns: readonly string[],
  edge: number,
): string[] {
  const cells = rows.map((row) => columns.map((name) => cell(row[name])));
  const numeric = columns.map((name) => rows.some((row) => typeof row[name] === "number"));
  return aligned([columns.map(cell), ...abridged(cells, columns.map(() => "…"), edge)], numeric);
}

const isRecord = (value: unknown): value is Row =>
  typeof value === "object" && value !== null && value.toString === Object.prototype.toString;

const isField = (value: Row): boolean => "unitRoundoff" in value && "name" in value;

/** Lays out a list, as one line or several. */
type ListLayout = (items: unknown[]) => string[];

function inBrackets(items: unknown[], inner: ListLayout = inBrackets): string[] {
  return [`[${abridged(items.map((item) => linesOf(item, inner)[0]), "…", EDGE).join(", ")}]`];
}

function asTable(items: unknown[]): string[] {
  const columns = items.every(isRecord) ? scalarColumns(items) : [];
  if (columns.length === 0) return inBrackets(items, asTable);
  return [`${items.length} rows`, ...tableLines(items as Row[], columns, EDGE)];
}

function linesOf(value: unknown, layout: ListLayout): string[] {
  if (Array.isArray(value)) return layout(value);
  if (!isRecord(value)) return isScalar(value) ? [cell(value)] : String(value).split("\n");
  if (isField(value)) return [cell(value.name)];
  const scalars = Object.entries(value).filter(([, member]) => isScalar(member));
  return [`{ ${scalars.map(([name, member]) => `${name}: ${cell(member)}`).join(", ")} }`];
}

/** The text of a result, member by member under a title, by default from the name of its class. */
export function describe(result: object, title?: string): string {
  return outline(result, title, asTable);
}

/** As `describe`, for a result that has no list of records. It keeps tables out of a bundle. */
export function outline(
  result: object,
  title: string = result.constructor.name.replace(/(Result|Factors)$/, ""),
  layout: ListLayout = inBrackets,
): string {
  const members = membersOf(result).map(([name, value]) => {
    const [first, ...rest] = typeof value === "number" ? [value] : linesOf(value, layout);
    return [`  ${name}: ${first}`, ...rest.map((line) => `    ${line}`)];
  });
  const [short, tall] = [true, false].map((isShort) =>
    members.filter((lines) => (lines.length === 1) === isShort).flat()
  );
  return [title, ...short, ...tall].join("\n");
}

/**
 * Makes consoles show a result, or all that have it as their prototype, member by member under a
 * title, which by default comes from the name of the class. It adds nothing that a comparison, a
 * spread or JSON would see.
 */
export function readable<R extends object>(result: R, title?: string): R {
  return showAs(result, (value) => describe(value, title));
}
