// The four or five lines at the head of a Harwell-Boeing or Rutherford-Boeing file.
import { COMPLEX } from "../errors.ts";
import type { Symmetry } from "../mirror.ts";
import { quoted } from "../printable.ts";
import type { Lines } from "../text/lines.ts";
import { type FortranFormat, fortranFormat } from "./fortran.ts";

/** The right-hand sides that follow a matrix. */
export interface Sides {
  readonly count: number;
  /** How many entries they list, if they are in compressed columns. */
  readonly entries?: number;
  readonly hasGuesses: boolean;
  readonly hasSolutions: boolean;
  readonly format: FortranFormat;
}

/** What a file says of itself. */
export interface Header {
  readonly symmetry: Symmetry;
  readonly rows: number;
  readonly cols: number;
  readonly entries: number;
  readonly pointerFormat: FortranFormat;
  readonly indexFormat: FortranFormat;
  /** A pattern has none. */
  readonly valueFormat?: FortranFormat;
  readonly sides?: Sides;
}

/** A real Hermitian matrix is a symmetric one. */
const SYMMETRIES: Readonly<Partial<Record<string, Symmetry>>> = {
  ...{ U: "general", R: "general", S: "symmetric", H: "symmetric", Z: "skew-symmetric" },
};

const TYPE_LINE = /^\s*([a-z]{3})\s+(\d+)\s+(\d+)\s+(\d+)(\s+\d+)?\s*$/i;

/**
 * A line of counts as words, without its sequence number. After `lead` columns of text the counts
 * are 14 columns wide, and one that is blank is 0. Other lines are left as they are.
 */
function spelledOut(line: string, lead: number): string {
  const text = (/^.{70} {2}.{1,8}$/.test(line.trimEnd()) ? line.slice(0, 70) : line).trimEnd();
  const counts = text.slice(lead).padEnd(70 - lead).match(/.{1,14}/g)!;
  const fits = /^[a-z ]*$/i.test(text.slice(0, lead)) && text.length <= 70 &&
    counts.every((count) => /^ *\d*$/.test(count));
  return fits ? [text.slice(0, lead), ...counts.map(Number)].join(" ") : text;
}

/** The outermost pairs of brackets on a line, with what is in them. */
function bracketed(line: string): string[] {
  const found: string[] = [];
  for (let at = 0, start = 0, depth = 0; at < line.length; at++) {
    if (line[at] === "(" && depth++ === 0) start = at;
    if (line[at] === ")" && depth > 0 && --depth === 0) found.push(line.slice(start, at + 1));
  }
  return found;
}

function symmetryOf(type: string): Symmetry {
  if (type[0] === "C") throw new RangeError(COMPLEX);
  if (type[0] === "Q") throw new RangeError("its type says that the values are in another file");
  if (type[2] === "E") {
    throw new RangeError("it lists finite elements that are not assembled: save their sum");
  }
  const symmetry = SYMMETRIES[type[1]];
  if (symmetry && /^[RIP].A$/.test(type)) return symmetry;
  throw new RangeError(`its type, ${quoted(type)}, should be one such as RUA, RSA or PSA`);
}

function readSides(lines: Lines, format: FortranFormat): Sides {
  const text = lines.nextFilled()?.toUpperCase() ?? "";
  const [, layout, others, count, entries] = /^\s*([FM])([GXN ]{0,2})\s*(\d+)(?:\s+(\d+))?[\s0]*$/
    .exec(spelledOut(text, 14)) ?? [];
  if (!layout || (layout === "M" && !entries)) {
    throw new RangeError(
      `this line should describe the right-hand sides, but it is ${quoted(text)}`,
    );
  }
  return {
    count: Number(count),
    entries: layout === "M" ? Number(entries) : undefined,
    ...{ hasGuesses: others.includes("G"), hasSolutions: others.includes("X"), format },
  };
}

/** Reads the header. A fault is a `RangeError` about the line that was last taken. */
export function readHeader(lines: Lines): Header {
  // The title may be blank or missing, so the other lines are known by their form.
  let counts = "", text = lines.nextFilled();
  for (; text !== undefined; [counts, text] = [spelledOut(text, 0), lines.nextFilled()]) {
    if (TYPE_LINE.test(spelledOut(text, 14)) && /^[\d\s]+$/.test(counts)) break;
  }
  if (text === undefined) throw new RangeError("its second line should give four or five counts");
  const [, name, ...sizes] = TYPE_LINE.exec(spelledOut(text, 14))!;
  const [rows, cols, entries] = sizes.map(Number);
  const type = name.toUpperCase(), symmetry = symmetryOf(type);
  if (symmetry !== "general" && rows !== cols) {
    throw new RangeError(`a ${symmetry} matrix is square, but this one is ${rows}×${cols}`);
  }

  const formats = bracketed(lines.nextFilled()?.slice(0, 256) ?? "");
  function format(k: number, what: string): FortranFormat {
    if (k < formats.length) return fortranFormat(formats[k]);
    throw new RangeError(`this line lacks the Fortran format of the ${what}`);
  }
  const isPattern = type[0] === "P", hasSides = Number(counts.trim().split(/\s+/)[4]) > 0;
  const last = Math.max(formats.length - 1, 2);
  return {
    ...{ symmetry, rows, cols, entries },
    pointerFormat: format(0, "column pointers"),
    indexFormat: format(1, "row indices"),
    valueFormat: isPattern ? undefined : format(2, "values"),
    sides: hasSides ? readSides(lines, format(last, "right-hand sides")) : undefined,
  };
}
