// The library's messages advise a programmer. Here they are put in the terms of a command line.
import { MatrixFileError } from "../io/internal.ts";

const TERMS: readonly (readonly [RegExp, string])[] = [
  [/\bset (header|rowNames|comments): (true|false)\b/g, "add --$2-$1"],
  [/--true-/g, "--"],
  [/--false-/g, "--no-"],
  [/(?<=--(no-)?)rowNames\b/g, "row-names"],
  [/\bset (decimal|separator): (".")/g, "add --$1 $2"],
  [/\bset dtype: "(\w+)"/g, "add --dtype $1"],
  [/\bset skipLines: (\d+)/g, "add --skip-lines $1"],
  [/list the column in ignore/, "leave the column out with --ignore"],
  [/choose one with variable/, "choose one with --variable NAME (,NAME for the second file)"],
  [/leave out variable/, "leave out --variable (it is --variable ,NAME for the second file)"],
  [/, or use readSparse/, ""],
  [/read the file in a field with more range/, "give a --field with more range"],
  [/(?<= )maxBytes\b/, "--max-bytes"],
  [/(?<= )maxSteps\b/, "--max-steps"],
  [/(?<= )rankTolerance\b/, "--rank-tolerance"],
  [/\bset scaling: true\b/, "add --scaling"],
  [/use lowRank or, for points, kernelMatrix/, "for points, use --points with a CSV file"],
  [/, or use lowRank$/, ""],
  [/\bpivoting: "([\w-]+)"/, "--pivoting $1"],
  [/\b(woodbury|form): "?([\w-]+)"?/, ":$1=$2 after the factorization"],
  [/^(pivoting) (?=is )/, "--$1 "],
  [/the method "([\w-]+)"/, "--method $1"],
  [/convert A and b with \.to\(field\)/, "a narrower --field"],
  [/pass (\w+)\.transpose\(\)/, "save $1 as columns"],
];

/** A message of the library, with flags in the place of options and calls. */
export function withFlags(message: string): string {
  return TERMS.reduce((text, [term, replacement]) => text.replace(term, replacement), message);
}

const INDEX = /\(\d+, \d+\)|\b(row|column|pivot|step) \d/i;

/** What to tell the user of an error. */
export function explain(error: unknown): string {
  const message = withFlags(error instanceof Error ? error.message : String(error));
  // The user's files count from 1, and so do the errors about them.
  const countsFromZero = !(error instanceof MatrixFileError) && INDEX.test(message);
  return countsFromZero ? `${message} (indices count from 0)` : message;
}
