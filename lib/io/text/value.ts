// One word of a file as a value of a field.
import { type Field, isFiniteIn } from "../../field/mod.ts";
import { overflowed, overflowProblem } from "../limits.ts";
import { quoted } from "../printable.ts";

/** Fortran writes D for E, and drops the letter from an exponent of three digits. */
const FORTRAN = /^([+-]?(?:\d+\.\d*|\.\d+|\d+(?=d)))(?:d([+-]?\d+)|([+-]\d{3}))$/i;
const ORDINARY = /^-?[\d.]+(?:e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?inf(inity)?$/i, NAN = /^[+-]?nan$/i;

/** Longer than any number that a field writes, and short enough to convert at once. */
export const LONGEST_WORD = 100_000;

/** The value of `word`, rounded once. Throws a `RangeError` if it is junk, or overflows. */
export function parseValue<T>(field: Field<T>, word: string): T {
  if (word.length > LONGEST_WORD) throw tooLong(word);
  const text = ORDINARY.test(word) ? word : word.replace(/[−–]/g, "-").replace(FORTRAN, "$1e$2$3");
  let value: T;
  try {
    value = field.parse(text);
  } catch (cause) {
    throw notANumber(word, cause);
  }
  const near = field.toNumber(value);
  if (Math.abs(near) < (field.largest ?? Infinity) || NAN.test(text)) return value;

  const wanted = Number(text);
  const fits = INFINITE.test(text)
    ? Math.abs(near) === Infinity
    : !overflowed(field, value, wanted);
  if (fits) return value;
  // A user's field may answer junk with NaN.
  if (Number.isNaN(wanted) && !INFINITE.test(text) && !isFiniteIn(field, value)) {
    throw notANumber(word);
  }
  throw new RangeError(overflowProblem(field, quoted(word)));
}

/** The refusal of a word of over `LONGEST_WORD` characters. */
export function tooLong(word: string): RangeError {
  return new RangeError(
    `${quoted(word)} is longer than the limit of ${LONGEST_WORD} characters for a number: ` +
      "give it fewer digits",
  );
}

function notANumber(word: string, cause?: unknown): RangeError {
  const hint = /\d,\d/.test(word) ? ": write it with a decimal point and no commas" : "";
  return new RangeError(`${quoted(word)} is not a number${hint}`, { cause });
}
