// A study as CSV. This file is loaded only for an --out that asks for it, as its library is.
import { stringify } from "npm:csv-stringify@6.9.0/sync";
import type { Sources } from "./report.ts";
import type { Study, SweepRun } from "./study.ts";

/** The same for every sweep, so that the files of several matrices can be joined. */
const COLUMNS: (keyof SweepRun | "A" | "conditionEstimate")[] = [
  ...[
    "A",
    "conditionEstimate",
    "field",
    "unitRoundoff",
    "seed",
    "factorization",
    "method",
  ] as const,
  ...["status", "converged", "steps", "iterations", "backwardError", "forwardError"] as const,
  ...["forwardErrorEstimate", "criterion", "predicted", "overflows", "underflows"] as const,
  ...["factorOverflows", "factorUnderflows", "message"] as const,
];

/** A line for each run. Text that a spreadsheet would take for a formula gets a ' before it. */
export function csv({ rows, conditionEstimate }: Study, { A }: Sources): string {
  return stringify(rows.map((run) => ({ A, conditionEstimate, ...run })), {
    columns: COLUMNS,
    header: true,
    escape_formulas: true,
    quoted_match: /[\r;\t]/,
    cast: { boolean: String },
  });
}
