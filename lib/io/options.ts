// The options of the readers, and their checks.
import { checkField, type Field, fp64 } from "../field/mod.ts";
import { checkCallback, checkChoice, checkCount, checkFlag, checkOptions } from "../matrix/mod.ts";
import { RAW_TYPES } from "./binary.ts";
import { checkMaxBytes, MAX_BYTES } from "./limits.ts";

/**
 * The options of the readers. Those from `header` on concern CSV and other tables of text alone.
 */
export interface ReadOptions<T = number> {
  /** The number type to read into. The default is `fp64`. */
  readonly field?: Field<T>;
  /** Which matrix of a file with several, such as `"B"` or `"Problem.b"`. */
  readonly variable?: string;
  /** The most memory for the unpacked file, and again for the matrix. The default is 2 GiB. */
  readonly maxBytes?: number;
  /**
   * The format of a NumPy array of raw bytes, by its name in ml_dtypes, such as `"bfloat16"` or
   * `"float8_e4m3fn"`. The default is the `field`, if that is bf16, e4m3 or e5m2.
   */
  readonly dtype?: string;
  /**
   * Is told where a file was read in one way but may mean another, and which option settles it.
   * The default is `console.warn`.
   */
  readonly onWarning?: (message: string) => void;
  /** Whether the first row names the columns. By default it does if it is text. */
  readonly header?: boolean;
  /**
   * Whether the first column names the rows. By default it does if it is text, or has no heading.
   */
  readonly rowNames?: boolean;
  /** Columns to leave out, by their name in the header or by their number from 1. */
  readonly ignore?: readonly (string | number)[];
  /**
   * Whether a line that starts with #, % or // is a comment. By default it is, and one that may as
   * well be a row is an error.
   */
  readonly comments?: boolean;
  /** How many lines to pass over at the top. Titles and comments are passed over unasked. */
  readonly skipLines?: number;
  /** The character between cells; `" "` stands for any run of blanks. By default it is detected. */
  readonly separator?: string;
  /** The decimal mark. The other one may then group thousands. By default it is detected. */
  readonly decimal?: "." | ",";
}

/** Options that have been checked, with their defaults filled in. */
export type Settings<T> = ReadOptions<T> & Required<Pick<ReadOptions<T>, "field" | "maxBytes">>;

const TABLE_OPTIONS = [
  "header",
  "rowNames",
  "ignore",
  "comments",
  "skipLines",
  "separator",
  "decimal",
];

/** Checks the options that were given to `caller`. */
export function settingsOf<T>(options: ReadOptions<T>, caller: string): Settings<T> {
  checkOptions(
    options,
    ["field", "maxBytes", "variable", "dtype", "onWarning", ...TABLE_OPTIONS],
    caller,
  );
  const { field = fp64 as unknown as Field<T>, maxBytes = MAX_BYTES, separator, decimal } = options;
  checkField(field);
  checkMaxBytes(maxBytes);
  checkFlag(options.header ?? false, "header");
  checkFlag(options.rowNames ?? false, "rowNames");
  checkFlag(options.comments ?? false, "comments");
  checkCount(options.skipLines ?? 0, "skipLines");
  checkChoice(decimal ?? ".", [".", ","], "decimal");
  checkChoice(options.dtype ?? RAW_TYPES[0], RAW_TYPES, "dtype");
  checkCallback(options.onWarning, "onWarning");
  if (typeof (options.variable ?? "") !== "string") throw new TypeError("variable must be a name");
  if (!Array.isArray(options.ignore ?? [])) throw new TypeError("ignore must be a list of columns");
  if (separator !== undefined && !(typeof separator === "string" && isSeparator(separator))) {
    throw new RangeError(
      `separator must be one character that is no part of a number, such as ";" or "\\t", ` +
        `but it is ${JSON.stringify(separator)}`,
    );
  }
  return { ...options, field, maxBytes };
}

/** Whether `text` can stand between the cells of a table. */
export function isSeparator(text: string): boolean {
  return /^[^\da-z.+\-"\r\n]$/i.test(text);
}
