// The entries of a CSV, TSV or blank-separated table.
import { MatrixFileError } from "../errors.ts";
import type { Settings } from "../options.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import { parseValue } from "../text/value.ts";
import { type Findings, refuseVariable } from "../variables.ts";
import { withPoint } from "./decimals.ts";
import { type Purpose, tableOf } from "./table.ts";

/** Hands the numbers of a table to `sink`, and gives the names of their columns. */
export async function parseTable<T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
  purpose: Purpose = "matrix",
): Promise<Findings> {
  refuseVariable(settings);
  const { count, kept, names, decimal, notices, doubts, body } = await tableOf(
    file,
    settings,
    purpose,
  );
  sink.start(count, kept.length);
  let i = 0, j = 0;
  for (const { cells, line } of body()) {
    try {
      for (j = 0; j < kept.length; j++) {
        sink.add(i, j, parseValue(settings.field, withPoint(cells[kept[j]], decimal)));
      }
    } catch (cause) {
      if (!(cause instanceof RangeError)) throw cause;
      throw new MatrixFileError(file.name, cause.message, { line, column: kept[j] + 1, cause });
    }
    i++;
  }
  return { names, notices, doubts };
}
