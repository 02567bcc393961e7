// Tables that are all numbers, but may not mean what they seem to.
import { MatrixFileError } from "../errors.ts";
import type { ReadOptions } from "../options.ts";
import { quoted } from "../printable.ts";
import { countsUp, isCount, isValue, isWhole } from "./cells.ts";
import type { Layout } from "./layout.ts";
import type { Row, Rows } from "./rows.ts";

/** What is known of a table once its columns are sorted out. */
export interface TableFacts {
  readonly file: string;
  readonly options: ReadOptions<unknown>;
  readonly rows: Rows;
  readonly layout: Layout;
  readonly kept: Int32Array;
  readonly count: number;
  readonly last: Row;
  body(): Iterable<Row>;
}

type Cells = readonly string[];

/** The name of one column, perhaps with its unit. */
const HEADING = /^[\p{L}\d_]+( ?[([].*[)\]])?$/u;

/**
 * Throws if the commas between whole numbers may be decimal marks, as in a column of 1,5 and 2,25.
 */
export function checkCommas(
  file: string,
  rows: Rows,
  { body, header }: Layout,
  decimal?: string,
): void {
  if (rows.separator !== "," || rows.isDeclared || decimal !== undefined || header) return;
  const isPair = ({ cells }: Row): boolean =>
    cells.length === 2 && isWhole(cells[0]) && isCount(cells[1]);
  const above = rows.sample[rows.sample.indexOf(body[0]) - 1];
  const isHeaded = above?.line === body[0].line - 1 && above.span === 1 && !above.isComment &&
    HEADING.test(above.cells[0]);
  const odd = isHeaded ? body[0] : body.find(({ cells }) => /^[-−–]0,|,0\d/.test(cells.join()));
  if (!odd || !body.every(isPair)) return;
  throw new MatrixFileError(
    file,
    `${quoted(odd.cells.join())} may be one number or two: set decimal: "," for one, ` +
      'or set separator: "," for two',
    odd,
  );
}

/** Throws if the line above the table ends in a row of `width` numbers, as "A = [1 2 3" does. */
export function checkTitle(
  file: string,
  rows: Rows,
  { body }: Layout,
  width: number,
): void {
  const above = rows.sample[rows.sample.indexOf(body[0]) - 1];
  if (!above || above.isComment || above.line < body[0].line - 1) return;
  const [, lead, rest] = /^([^=:[]*[=:[][\s[]*)(.*)$/s.exec(above.cells.join(" ")) ?? [];
  const ending = rest?.split(/\s+/) ?? [];
  // A title such as "n = 5" is usual above one column.
  if (ending.length !== width || !ending.every(isValue)) return;
  if (width === 1 && !lead.includes("[")) return;
  throw new MatrixFileError(
    file,
    `this line may be a title or the first row: delete ${quoted(lead.trim())} if it is a row, ` +
      `or set skipLines: ${above.line} if it is a title`,
    { line: above.line },
  );
}

/** The numbers of the first rows, unless it is known whether the very first is a header. */
function ambiguousFirstRows({ options, layout: { header, body }, kept }: TableFacts): Cells[] {
  const isKnown = options.header !== undefined || (header && !header.isComment);
  if (isKnown) return [];
  return body.map(({ cells }) =>
    cells.length === kept.length ? cells : Array.from(kept, (j) => cells[j])
  );
}

/** Whether the first row is likely to be years, or to number the columns as pandas does. */
function startsWithHeader([names = [], ...rest]: readonly Cells[]): boolean {
  if (!countsUp(names) || rest.length === 0) return false;
  const from = Number(names[0]), areYears = from >= 1900 && from <= 2100;
  const standsOut = !rest.some((cells) => cells.some(isWhole));
  // Without its first row the table would be square, and the second row does not count on.
  const isSpare = rest.length === names.length && !countsUp([...names, ...rest[0]]);
  return areYears || (from === 0 && (standsOut || isSpare));
}

/** Whether the first of `count` rows gives the size of the others, which hold no whole number. */
function startsWithSize([sizes = [], ...rest]: readonly Cells[], count: number): boolean {
  const [rows, cols = "1"] = sizes;
  return count > 2 && sizes.length <= 2 && rows === `${count - 1}` && cols === `${sizes.length}` &&
    !rest.some((cells) => cells.some(isWhole));
}

/** Whether the `count` rows are `m n entries` and then that many of `i j value`. */
function areTriplets([sizes = [], ...rest]: readonly Cells[], count: number): boolean {
  const isWithin = (cell: string, k: number): boolean => isCount(cell) && +cell <= +sizes[k];
  return count > 3 && sizes.length === 3 && sizes.every(isCount) && +sizes[2] === count - 1 &&
    rest.every((cells) => cells.slice(0, 2).every(isWithin));
}

const isCalledTotal = ({ cells }: Row): boolean =>
  cells.some((cell) => /^(grand )?(totals?|sum):?$/i.test(cell));

/** Whether the last row is the sum of the others, to three digits. */
function endsInSums({ body, kept, count }: TableFacts): boolean {
  if (count <= 3) return false;
  const sums = new Float64Array(kept.length), last = new Float64Array(kept.length);
  for (const { cells } of body()) {
    kept.forEach((j, k) => {
      sums[k] += last[k];
      last[k] = Number(cells[j].replace(",", "."));
    });
  }
  return sums.every((sum, k) => Math.abs(last[k] - sum) < 1e-3 * Math.abs(sum));
}

/** Throws if the first or the last row may be no row of the matrix. */
export function checkMatrixRows(facts: TableFacts): void {
  const { file, options, rows: { separator }, count, last, layout: { body: [top] } } = facts;
  const numbers = ambiguousFirstRows(facts), orElse = "if it is a row of the matrix";
  const role = startsWithHeader(numbers)
    ? "number the columns"
    : startsWithSize(numbers, count) && "give the size of the matrix";
  if (role) {
    const cure = `set header: true if it does, or set header: false ${orElse}`;
    throw new MatrixFileError(file, `this line may ${role}: ${cure}`, top);
  }
  if (separator === " " && areTriplets(numbers, count)) {
    const cure = 'put "%%MatrixMarket matrix coordinate real general" (or symmetric) above it, ' +
      `or set header: false ${orElse}`;
    throw new MatrixFileError(file, `this may be the size line of a sparse matrix: ${cure}`, top);
  }
  if (isCalledTotal(last) && !options.rowNames) {
    const cure = `delete it, or set rowNames: true ${orElse}`;
    throw new MatrixFileError(file, `this looks like a row of totals: ${cure}`, last);
  }
}

/** A line that is one number if its comma is a decimal mark, and else two. */
export const ONE_OR_TWO = /^\s*[-+−–]?(?:\d+|[1-9]\d{0,2}\.\d{3}),\d+(?:[ed][-+−–]?\d+)?\s*$/i;

function doubtOfCommas({ options, rows, layout, kept, body }: TableFacts): string | undefined {
  const isSettled = rows.isDeclared || options.decimal !== undefined || layout.header;
  if (rows.separator !== "," || isSettled || kept.length !== 2) return;
  for (const { text } of body()) if (!ONE_OR_TWO.test(text)) return;
  return `${quoted(layout.body[0].text.trim())} is read as two numbers, but may be one: ` +
    'set decimal: "," for one, or set separator: "," for two';
}

/**
 * Whether a row gives the size of the `below` rows under it: their number alone above one column,
 * their number and the width in either order, or those and the number of entries.
 */
export function mayBeSize(cells: Cells, below: number): boolean {
  if (below < 2 || cells.length > 3 || !cells.every(isCount)) return false;
  const [m, n = 1, entries = m * n] = cells.map(Number), width = cells.length;
  return entries === m * n && ((m === below && n === width) || (m === width && n === below));
}

function doubtOfFirstRow(facts: TableFacts, isMatrix: boolean): string | undefined {
  const { count, layout: { body: [top] } } = facts, numbers = ambiguousFirstRows(facts);
  const [first = [], second = []] = numbers;
  const cure = "set header: true if it does, or set header: false if it does not";
  const lead = `line ${top.line} is read as ${isMatrix ? "a row" : "a point"}, but may`;
  if (numbers.length > 0 && (mayBeSize(first, count - 1) || areTriplets(numbers, count))) {
    return `${lead} give the size of the table: ${cure}`;
  }
  if (!countsUp(first)) return;
  // Many small matrices start with 1, 2, 3, and some count on through all their rows.
  const standsOut = first[0] === "0"
    ? !countsUp([first.at(-1)!, second[0]])
    : !second.some(isWhole);
  const isLikely = !isMatrix || (count > 1 && count !== first.length && standsOut);
  return isLikely ? `${lead} name the columns: ${cure}` : undefined;
}

/** The headings that are usual above the numbers of rows. */
const ID_HEADING = /^(?:(?:.*[\s_.-])?id|idx|index|no\.?|nr\.?|#|row|obs|unnamed: 0)$/i;

function doubtOfFirstColumn(
  { options, layout, kept, count, body }: TableFacts,
): string | undefined {
  const [j] = kept, heading = layout.header?.cells[j] ?? "";
  if (options.rowNames !== undefined || j !== layout.first || kept.length < 2) return;
  let previous: number | undefined, inOnes = true, rises = true;
  const isNamed = ID_HEADING.test(heading) || /[a-z](?:Id|ID)$/.test(heading);
  for (const { cells } of body()) {
    if (!isCount(cells[j])) return;
    const id = Number(cells[j]);
    inOnes &&= id === (previous ?? id - 1) + 1;
    rises &&= id > (previous ?? -1);
    if (!rises && !isNamed) return;
    previous = id;
  }
  const standsOut = kept.every((k) =>
    k === j || layout.body.some(({ cells }) => !isWhole(cells[k]))
  );
  const isLikely = count > 2
    ? inOnes || standsOut
    : count === 2 && inOnes && (standsOut || kept.length > 2);
  if (!isNamed && !isLikely) return;
  return `column ${j + 1}${heading && ` (${quoted(heading)})`} is read as data, but may number ` +
    "the rows: set rowNames: true if it does, or set rowNames: false if it does not";
}

/** What is read as part of the matrix, but may be meant otherwise. */
export function doubtsOfMatrix(facts: TableFacts): string[] {
  return [doubtOfCommas(facts), doubtOfFirstRow(facts, true), doubtOfFirstColumn(facts)]
    .filter((doubt) => doubt !== undefined);
}

/** What is read as part of the points, but may be meant otherwise. */
export function doubtsOfPoints(facts: TableFacts): string[] {
  const { last } = facts;
  const totals = isCalledTotal(last) || endsInSums(facts)
    ? `line ${last.line} looks like a row of totals, but is read as a point: if it is, delete it`
    : undefined;
  return [doubtOfFirstRow(facts, false), totals, doubtOfCommas(facts), doubtOfFirstColumn(facts)]
    .filter((doubt) => doubt !== undefined);
}

/** What a spreadsheet shows for a number that is too wide, or for an error in another language. */
const UNSHOWN = /^#[#\p{Lu}/]+$/u;

/**
 * A row called "% change" starts as a comment does. Throws if one of the `comments` may be a
 * row: it has numbers in the table's columns, after a name if the rows have names, and else after a
 * spreadsheet's stand-in for a number.
 */
export function checkComments(
  file: string,
  comments: Iterable<Row>,
  { header, body: [top] }: Layout,
  kept: Int32Array,
): void {
  const isNamed = kept[0] > 0 && top.cells[0] !== "", others = kept.filter((j) => j > 0);
  // Above a single column, ###### is far more often a banner than a number.
  const after = header && !header.isComment ? header.line : others.length === 0 ? top.line : 0;
  for (const comment of comments) {
    const cells = comment.uncut!();
    if (comment.line < after || cells.length !== top.cells.length) continue;
    if (!(isNamed || UNSHOWN.test(cells[0])) || !others.every((j) => isValue(cells[j]))) continue;
    throw new MatrixFileError(
      file,
      `${quoted(cells[0])} may start a comment or a row: set comments: true for a comment, ` +
        "or set comments: false for a row",
      { line: comment.line },
    );
  }
}
