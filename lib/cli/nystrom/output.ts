// The results of `mixfield nystrom` for other programs.
import { writeMatrix } from "../../io/mod.ts";
import type { Nystrom } from "../../low_rank/mod.ts";
import { tabulate, weighted } from "../../matrix/mod.ts";
import { jsonLine } from "../json.ts";
import { checkOutput, saveResult, saveText } from "../output_file.ts";
import type { Input } from "./input.ts";

/** What came of one product field: a result, or the reason for none. */
export type Outcome =
  | { readonly product: string; readonly result: Nystrom<unknown>; readonly seconds: number }
  | { readonly product: string; readonly message: string };

/** One outcome under the library's names, or several in `results`. */
export function asJson(outcomes: readonly Outcome[], { width }: Input): string {
  const results = outcomes.map((outcome) => {
    if (!("result" in outcome)) return outcome;
    // A `message` is what marks a breakdown here.
    const { field, U, message: note, ...rest } = outcome.result;
    return { ...rest, note, field: field.name, width, U };
  });
  return jsonLine(results.length === 1 ? results[0] : { results });
}

/** Checks `--out` for `count` product fields, and gives the function that writes it. */
export async function writerFor(
  out: string,
  source: string,
  count: number,
): Promise<(outcomes: readonly Outcome[], input: Input) => Promise<void>> {
  if (/\.json$/i.test(out)) {
    await checkOutput(out, [source], out);
    return (outcomes, input) => saveText(out, asJson(outcomes, input));
  }
  if (count > 1) {
    throw new RangeError(
      "a matrix file holds one result: give one --product, or end --out in .json",
    );
  }
  await checkOutput(out, [source]);
  return async ([outcome]) => {
    if (!("result" in outcome)) return;
    const { field, U, values, rank, errorEstimate } = outcome.result;
    const roots = tabulate(field, rank, 1, (j) => field.sqrt(values.get(j, 0)));
    const comment = `F = U sqrt(values), where F F^T is A to about ${
      errorEstimate.toExponential(1)
    }`;
    const F = weighted(U, roots);
    await saveResult(out, (path) => writeMatrix(path, F, { layout: "array", comment }));
  };
}
