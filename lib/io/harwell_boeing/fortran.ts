// Numbers laid out by a Fortran format, such as (16I5) or (1P3D24.15), and read by the rules of
// formatted input in the Fortran standard.
import { quoted } from "../printable.ts";
import type { Lines } from "../text/lines.ts";

/** Where one number stands on its line, and how its text is understood. */
interface Slot {
  /** Its columns, from 0 and without `end`. */
  readonly start: number;
  readonly end: number;
  /** The digits after the point, which count where a field has no point. */
  readonly decimals: number;
  /** The k of kP: a field without an exponent stands for its number over 10^k. */
  readonly scale: number;
  /** Whether BZ makes zeros of the blanks after the first digit. */
  readonly blanksAreZeros: boolean;
}

/** The slots of each line: of the first lines, and of those that then repeat. */
export interface FortranFormat {
  readonly text: string;
  readonly first: readonly (readonly Slot[])[];
  readonly repeated: readonly (readonly Slot[])[];
}

const DESCRIPTOR =
  /[+-]?\d+P|\d*[(/X]|\)|T[LR]?\d+|B[NZ]|S[PS]?|\d*(?:E[SN]?|[IFDG])\d+(?:\.\d+(?:E\d(?![\d.]))?)?/g;

/** Bounds the work that a format's repeat counts can ask for. */
const MOST_DESCRIPTORS = 2 ** 20;

/** The descriptors of a format with its repeats written out, and where Fortran starts it again. */
function unrolled(compact: string): { list: string[]; restart: number } | undefined {
  if (/[^,:]/.test(compact.replace(DESCRIPTOR, ""))) return;
  const list: string[] = [], open: { from: number; times: number }[] = [];
  let restart = 0;
  for (const token of compact.match(DESCRIPTOR) ?? []) {
    const [, count, name] = /^(\d*)([(/IFEDG].*)$/.exec(token) ?? ["", "", token];
    if (name === "(") {
      // When its numbers run out, a format goes back to its last group of the top level.
      if (open.push({ from: list.length, times: Number(count || 1) }) === 2) restart = list.length;
      continue;
    }
    const { from, times } = name === ")"
      ? open.pop()!
      : { from: list.push(name) - 1, times: Number(count || 1) };
    const end = from + times * (list.length - from);
    if (times === 0 || end > MOST_DESCRIPTORS) return;
    for (let k = from; list.length < end; k++) list.push(list[k]);
  }
  return { list, restart };
}

/** Reads a format whose brackets match. Throws a `RangeError` unless it is one for numbers. */
export function fortranFormat(text: string): FortranFormat {
  const { list = [], restart = 0 } = unrolled(text.replace(/\s/g, "").toUpperCase()) ?? {};
  let scale = 0, blanksAreZeros = false;
  function linesOf(descriptors: readonly string[]): Slot[][] {
    const lines: Slot[][] = [[]];
    let at = 0;
    for (const descriptor of descriptors) {
      const [n = 1, decimals = 0] = descriptor.match(/-?\d+/g)?.map(Number) ?? [];
      const name = descriptor.match(/[A-Z/]+/)![0];
      if (name === "/") [at] = [0, lines.push([])];
      else if (name === "X" || name === "TR") at += n;
      else if (name === "TL") at = Math.max(at - n, 0);
      else if (name === "T") at = Math.max(n - 1, 0);
      else if (name === "P") scale = n;
      else if (name[0] === "B") blanksAreZeros = name === "BZ";
      else if (name[0] !== "S") {
        const point = name === "I" ? { decimals: 0, scale: 0 } : { decimals, scale };
        lines.at(-1)!.push({ start: at, end: at += n, ...point, blanksAreZeros });
      }
    }
    return lines;
  }
  const first = linesOf(list), repeated = linesOf(list.slice(restart));
  const hasWidths = first.every((slots) => slots.every(({ start, end }) => end > start));
  if (hasWidths && repeated.some((slots) => slots.length > 0)) return { text, first, repeated };
  throw new RangeError(
    `the Fortran format ${quoted(text)} should give the width of each number, as (16I5) or ` +
      "(1P3D24.15) do",
  );
}

/** The slots of line k, from 0, of a run of numbers. */
function slotsOf({ first, repeated }: FortranFormat, k: number): readonly Slot[] {
  return first[k] ?? repeated[(k - first.length) % repeated.length];
}

/** On how many lines a format puts `count` numbers. It stops counting above `most`. */
export function lineCount(format: FortranFormat, count: number, most: number): number {
  let lines = 0;
  for (let k = 0; count > 0 && lines <= most; k++) {
    const { length } = slotsOf(format, k);
    count -= length;
    if (length > 0) lines++;
  }
  return lines;
}

/** A number. Its exponent needs no letter if it has a sign. */
const NUMBER = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EDQ]?([+-]\d+)|[EDQ](\d+))?$/i;
const isNumber = (text: string): boolean =>
  NUMBER.test(text) || /^[+-]?(nan|inf|infinity)$/i.test(text);

/** A number as ordinary text, if it has `decimals` digits after a point that it leaves out. */
function plain(text: string, decimals: number, scale: number): string {
  if (text === "") return "0";
  const [, digits, signed, unsigned] = NUMBER.exec(text) ?? [];
  if (digits === undefined) return text;
  const exponent = signed ?? unsigned;
  const shift = (digits.includes(".") ? 0 : decimals) + (exponent ? 0 : scale);
  if (shift !== 0) return `${digits}e${Number(exponent ?? 0) - shift}`;
  return exponent ? `${digits}e${exponent}` : digits;
}

/** The text in a slot, without the blanks around it or in its exponent, as in "1.0E 05". */
function fieldAt(line: string, { start, end, blanksAreZeros }: Slot): string {
  const field = line.slice(start, end).trimStart();
  if (blanksAreZeros) return field.replaceAll(" ", "0");
  const text = field.trimEnd();
  return text.includes(" ") ? text.replace(/(?<=^[+-]|[EDQ][+-]?) +| (?=[EDQ])/gi, "") : text;
}

/** A punched card has 80 columns, of which the last 8 may number it. */
const CARD = 80, SEQUENCE = 72;

/** A line without its sequence number. The end of a number that is too wide is none. */
export function withoutSequence(line: string): string {
  if (line.length <= SEQUENCE || line.length > CARD) return line;
  const runsOn = line.length < CARD && /^\S[\d.EDQ+-]+$/i.test(line.slice(SEQUENCE - 1));
  return runsOn ? line : line.slice(0, SEQUENCE).trimEnd();
}

/** SciPy writes real numbers one column narrower than it declares, and they may touch. */
function asSciPyWrites(line: string, slots: readonly Slot[]): string[] | undefined {
  const width = slots[0].end - 1;
  if (line.length !== slots.length * width) return;
  const fields = slots.map((_, k) => line.slice(k * width, (k + 1) * width).trimStart());
  return fields.every((field) => /^-?\d\.\d+E[+-]\d\d+$/.test(field)) ? fields : undefined;
}

const wordsOf = (line: string): string[] => line.match(/\S+/g) ?? [];

/** What the runs of numbers in one file share. */
export interface Deck {
  readonly lines: Lines;
  /** Whether a blank line stands for zeros, as in Fortran, and is not just spacing. */
  blankLinesCount(): boolean;
  /** What is wrong with the first line that may not mean what was read. */
  doubt?: string;
}

/**
 * With this many decimals a format is meant for a program's output, and Fortran never writes a real
 * number without a point. One that lacks it there is far more likely the work of C's %g.
 */
const MANY_DECIMALS = 6;
/** Fewer will do if the line stops before its last field does, as no line of Fortran's would. */
const MANY_IF_UNPADDED = 3;

/** Whether a number is changed by an implied point. */
const lacksPoint = (text: string): boolean => /^[+-]?0*[1-9]\d*(?:[EDQ+-].*)?$/i.test(text);

/** No more than this many columns are filled in at the end of a short line. */
const MOST_PADDING = 1024;

/**
 * A cursor over a run of `count` numbers, which starts on a new line. People and C programs ignore
 * the format and put blanks between the numbers, so a line that does not keep to it is read so.
 */
export class Fields {
  #ahead: string[] = [];
  #taken = 0;
  #lineCount = 0;
  /** Whether some line has been seen to ignore the format. */
  #isFree = false;

  constructor(
    readonly deck: Deck,
    readonly format: FortranFormat,
    readonly count: number,
    readonly what: "column pointers" | "row indices" | "values",
  ) {}

  /** Takes the next number, as text that `parseValue` reads. */
  next(): string {
    while (this.#ahead.length === 0) this.#ahead = this.#nextLine().reverse();
    this.#taken++;
    return this.#ahead.pop()!;
  }

  #cutShort(): Error {
    return this.deck.lines.error(
      `the file ends after ${this.#taken} of its ${this.count} ${this.what}: ` +
        "it is cut short, or its header is wrong",
    );
  }

  #take(): string | undefined {
    for (let line; (line = this.deck.lines.next()) !== undefined;) {
      if (/\S/.test(line) || (this.what === "values" && this.deck.blankLinesCount())) return line;
    }
  }

  #nextLine(): string[] {
    const { deck, format, count, what } = this, all = slotsOf(format, this.#lineCount++);
    if (all.length === 0) return [];
    const left = count - this.#taken, slots = left < all.length ? all.slice(0, left) : all;
    const raw = this.#take(), due = slots.length, { start: lastStart, end } = slots[due - 1];
    if (raw === undefined) throw this.#cutShort();
    const whole = raw.trimEnd(), line = end <= SEQUENCE ? withoutSequence(whole) : whole;
    const asWords = (words: readonly string[]): string[] =>
      slots.map(({ scale }, k) => plain(words[k], 0, scale));

    const narrow = asSciPyWrites(whole, slots);
    if (narrow) return asWords(narrow);
    if (deck.lines.isCut && raw.length < end) throw this.#cutShort();

    const fields = slots.map((slot) => fieldAt(raw, slot));
    function doubt(problem: string): void {
      deck.doubt ??=
        `line ${deck.lines.line} ${problem}: if that is wrong, mend it to fit ${format.text}`;
    }
    const asFields = (): string[] =>
      slots.map(({ start, end, decimals, scale }, k) => {
        const isOdd = decimals >= MANY_DECIMALS || (decimals > 0 && !(raw[end - 1] > " "));
        if (isOdd && lacksPoint(fields[k])) {
          doubt(`has ${fields[k]} without a point, so its last ${decimals} digits are decimals`);
        }
        // Fortran leaves a skipped column blank, so a minus there belongs to the number.
        const isSigned = raw[start - 1] === "-" && start > (slots[k - 1]?.end ?? 0) &&
          /[\d.]/.test(raw[start] ?? "");
        return (isSigned ? "-" : "") + plain(fields[k].replaceAll(" ", ""), decimals, scale);
      });
    const isFlush = ({ start, end }: Slot, k: number): boolean =>
      line[end - 1] > " " && !fields[k].includes(" ") && start === (slots[k - 1]?.end ?? 0);
    if (line.length === end && slots.every(isFlush)) return asFields();

    const words = [whole, line].map(wordsOf).find(({ length }) => length === due);
    if (words?.every(isNumber)) {
      const fit = this.#isFree ? "no" : fitOf(all, due, line, what === "values");
      // A chance fit is believed below lines that keep to the format, or beside a sequence number.
      const isBelieved = this.#lineCount > 1 || (whole.length === CARD && line !== whole);
      const many = raw.length < end ? MANY_IF_UNPADDED : MANY_DECIMALS;
      const isFromC = slots.some(({ end, decimals }, k) =>
        decimals >= many && !(raw[end - 1] > " ") && lacksPoint(fields[k])
      );
      if (!isFromC && (fit === "yes" || (fit === "perhaps" && isBelieved))) return asFields();
      if (fit !== "no") {
        doubt("is read as numbers between blanks, but Fortran would read it otherwise");
      }
      this.#isFree = true;
      return asWords(words);
    }
    const isLast = left === due, spare = wordsOf(line);
    if (this.#isFree && isLast && spare.length > due && spare.every(isNumber)) {
      return asWords(spare);
    }

    // Fortran ignores what follows the last field, but above the last line a number would be lost.
    const losesNumber = !isLast && /^ *[+-]?\.?\d/.test(line.slice(end));
    // It also ignores blanks within a field, but in a short line they more likely part numbers.
    const isShort = raw.length <= lastStart;
    const isRead = (field: string): boolean =>
      field === "" || isNumber(isShort ? field : field.replaceAll(" ", ""));
    if (!this.#isFree && !losesNumber && end - raw.length <= MOST_PADDING && fields.every(isRead)) {
      if (isShort) doubt("ends before its last values, which are read as 0");
      // A number that is too wide pushes the rest of its line out of their fields.
      const spills = slots[due - 1].decimals > 0 && /^\S\d{1,3}$/.test(line.slice(end - 1));
      if (spills || fields.some((field) => field.includes(" "))) {
        doubt("has numbers that seem to cross the bounds of their fields, but is read by those");
      }
      return asFields();
    }
    // The field of the matrix may know these words, and otherwise it names the fault.
    if (words) return asWords(words);
    throw deck.lines.error(
      `this line should have ${due} of the ${count} ${what}, in the format ${format.text}, ` +
        `but it is ${quoted(line)}`,
    );
  }
}

/**
 * Whether a line that has just the `due` numbers between blanks also keeps to its format. The two
 * readings differ where a field is blank, has no point, or touches a left-over one.
 */
function fitOf(
  all: readonly Slot[],
  due: number,
  line: string,
  mayBeBlank: boolean,
): "yes" | "perhaps" | "no" {
  const slots = all.filter(({ start }, k) => k < due || start < line.length);
  const texts = slots.map(({ start, end }) => line.slice(start, end).padEnd(end - start));
  const fields = slots.map((slot) => fieldAt(line, slot)), filled = fields.filter(Boolean);
  const marks = (text: string): number => text.replace(/\s/g, "").length;
  if (!filled.every(isNumber) || marks(texts.join("")) !== marks(line)) return "no";
  if (slots.length === due && filled.length === due) return "yes";

  // With blank or left-over fields the fit could be by chance, unless the numbers are lined up.
  if (!mayBeBlank && fields.slice(0, due).includes("")) return "no";
  const areAll = (form: RegExp): boolean => texts.every((text, k) => !fields[k] || form.test(text));
  if (filled.length === wordsOf(line).length) return areAll(/^\S|\S$/) ? "yes" : "perhaps";
  if (areAll(/\S$/) && (areAll(/\./) || areAll(/^[^.]*$/))) return "yes";
  return mayBeBlank && areAll(/^\S/) ? "perhaps" : "no";
}
