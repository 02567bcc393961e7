// Lines that start with #, % or //. Most are comments, but a row called "% change" starts so too.
import { MatrixFileError } from "../errors.ts";
import { quoted } from "../printable.ts";
import { isValue, SHEET_ERROR } from "./cells.ts";
import type { Layout } from "./layout.ts";
import type { Row } from "./rows.ts";

/** The marks that start a comment. A spreadsheet's #N/A or #DIV/0! is a cell. */
export const COMMENT = new RegExp(`^\\s*(?!${SHEET_ERROR})(?:#|%|//)+`, "iu");

/** What a spreadsheet shows for a number that is too wide, or for an error in another language. */
const UNSHOWN = /^#[#\p{Lu}/]+$/u;

/**
 * Throws if one of the `comments` may be a row: it has numbers in the table's columns, after a name
 * if the rows have names, and else after a spreadsheet's stand-in for a number.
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
