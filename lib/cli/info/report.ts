import { type Findings, printable } from "../../io/internal.ts";
import type { NormKind } from "../../matrix/mod.ts";
import type { Entries, Fit } from "./entries.ts";
import type { Plan, Symmetry } from "./measures.ts";

/** All that `mixfield info` finds. A matrix that is not finite has no symmetry or norms. */
export interface Info extends Findings, Entries, Partial<Symmetry> {
  readonly file: string;
  readonly format: string;
  readonly field: string;
  readonly rows: number;
  readonly cols: number;
  readonly norms?: Readonly<Record<NormKind, number>>;
  readonly conditionEstimate?: number;
  readonly conditionNorm?: Plan["norm"];
}

const figure = (x: number): string =>
  (x === 0 || (x >= 1e-3 && x < 1e6) ? String(+x.toPrecision(6)) : x.toExponential(5))
    .replace(/\.?0+e/, "e");

function symmetry({ symmetry, asymmetry }: Info): string {
  if (asymmetry === undefined) return "none: it is not square";
  return symmetry !== "general"
    ? symmetry!
    : `none: entries differ from their mirror images by up to ${+asymmetry.toPrecision(
      2,
    )} of the largest`;
}

function verdict({ inexact, overflows, underflows, vanish }: Fit): string {
  if (inexact === 0) return "yes, exactly";
  const troubles = [
    overflows > 0 && `${overflows} overflow`,
    vanish > 0 && `${vanish} become zero`,
    underflows > vanish && `${underflows - vanish} become subnormal`,
  ].filter(Boolean).map((text) => String(text).replace(/^1 \w+/, "$&s"));
  const answer = overflows + vanish > 0
    ? "no:"
    : `yes, with ${inexact} rounded${troubles.length ? ":" : ""}`;
  return [answer, troubles.join(", ")].join(" ").trimEnd();
}

function table(rows: readonly (readonly [string, string | undefined | false])[]): string[] {
  const width = Math.max(...rows.map(([label]) => label.length));
  return rows.flatMap(([label, text]) =>
    text ? [`  ${label.padEnd(width)}  ${printable(text)}`] : []
  );
}

/** The findings for people. `condition` says what is known of the condition number. */
export function report(info: Info, condition?: string): string {
  const { rows, cols, nonzeros, nonFinite, smallest, largest, norms, variable } = info;
  const share = nonzeros > 0 ? ` (${+(100 * nonzeros / (rows * cols)).toPrecision(3)}%)` : "";
  return [
    printable(`${info.file}: ${info.format}${variable ? `, variable ${variable}` : ""}`),
    "",
    ...table([
      ["shape", `${rows}×${cols}, read in ${info.field}`],
      ["nonzeros", `${nonzeros}${share}`],
      ["not finite", nonFinite > 0 && `${nonFinite}, so it has no norms or condition number`],
      ["their sizes", smallest !== undefined && `from ${figure(smallest)} to ${figure(largest!)}`],
      ["symmetry", norms && symmetry(info)],
      ["1-norm", norms && figure(norms.one)],
      ["∞-norm", norms && figure(norms.infinity)],
      ["Frobenius norm", norms && figure(norms.frobenius)],
      ["condition number", condition],
      ["also in the file", info.others],
      ...(info.notices ?? []).map((notice) => ["note", notice] as const),
    ]),
    "",
    `Can a field hold the ${nonFinite > 0 ? "finite " : ""}entries?`,
    ...table(info.fields.map((fit) => [fit.field, verdict(fit)])),
    "",
  ].join("\n");
}
