import { printable } from "../../io/internal.ts";
import { withFlags } from "../wording.ts";
import type { Result } from "./solvers.ts";

/** What a report says beyond the result. */
export interface Run {
  readonly aFile: string;
  readonly bFile?: string;
  readonly weightsFile?: string;
  /** The rows of A. */
  readonly rows: number;
  readonly out?: string;
  readonly scaling?: boolean;
  readonly seconds: number;
}

const figure = (x: number): string => x === 0 ? "0" : x.toExponential(1);

/** The verdict, a table of figures, and a glimpse of x. */
export function report(result: Result, run: Run): string {
  const { x, fields, forwardErrorEstimate: error } = result;
  const { working, ...others } = fields;
  const rows = [
    ["A", `${run.aFile}, ${run.rows}×${x.rows} in ${working}`],
    ["b", `${run.bFile ?? "ones"}, ${run.rows}×${x.cols}`],
    ...run.weightsFile === undefined ? [] : [["weights", run.weightsFile]],
    ["fields", Object.entries(others).map(([role, name]) => `${role} ${name}`).join(", ")],
    ..."rank" in result
      ? [["rank", String(result.rank)], [
        "residual norm",
        String(Number(result.residualNorm.toPrecision(6))),
      ]]
      : [],
    ["backward error", figure(result.backwardError)],
    ["forward error", error < Infinity ? `about ${figure(error)}` : "no bound"],
    ["condition number", condition(result, run)],
    ["time to solve", `${run.seconds.toFixed(2)} s`],
    ...run.out === undefined ? [] : [["x", `written to ${run.out}`]],
  ];
  const width = Math.max(...rows.map(([label]) => label.length));
  const table = rows.map(([label, text]) => `  ${label.padEnd(width)}  ${printable(text)}`);
  const verdict = withFlags(result.message).split(/(?<=\.) (?=[A-Zx])/);
  const glimpse = run.out === undefined ? ["", ...entries(result)] : [];
  return [...verdict, "", ...table, ...glimpse, ""].join("\n");
}

function condition(result: Result, { scaling }: Run): string {
  if (!Number.isFinite(result.conditionEstimate)) return "too large to estimate";
  const hedge = result.forwardErrorEstimate < Infinity ? "about" : "perhaps far above";
  return `${hedge} ${figure(result.conditionEstimate)}${scaling ? " after scaling" : ""}`;
}

function entries({ x }: Result): string[] {
  const [_title, ...lines] = String(x).split("\n");
  return ["x to six digits (--out or --json gives all of it):", ...lines];
}
