import { printable } from "../../io/internal.ts";
import { aligned } from "../../matrix/mod.ts";
import type { Input } from "./input.ts";
import type { Outcome } from "./output.ts";

const figure = (x = NaN): string => x === 0 ? "0" : Number.isFinite(x) ? x.toExponential(1) : "-";

/** A bound to two digits, which is still a bound. */
function roundedUp(x: number): string {
  const text = figure(x);
  return Number(text) < x ? figure(Number(text) + 10 ** (Number(text.split("e")[1]) - 1)) : text;
}

/** A column of figures and eigenvalues for each product field that gave a result. */
export function report(
  outcomes: readonly Outcome[],
  { description }: Input,
  { seed = 0, oversample = 0, out }: { seed?: number; oversample?: number; out?: string },
): string {
  const runs = outcomes.filter((outcome) => "result" in outcome), { rank, rows } = runs[0].result;
  const line = (
    label: string,
    cell: (run: typeof runs[number]) => string,
  ): string[] => [label, ...runs.map(cell)];
  const table = aligned([
    line("product", ({ product }) => product),
    line("error estimate (relative, Frobenius)", ({ result }) => figure(result.errorEstimate)),
    line("share of the trace that is missing", ({ result }) => figure(result.nuclearError)),
    line("time", ({ seconds }) => `${seconds.toFixed(2)} s`),
    line("", () => ""),
    ...Array.from(
      { length: rank },
      (_, j) =>
        line(
          `eigenvalue ${j + 1}`,
          ({ result: { field, values, resolved } }) =>
            `${j < resolved ? "" : "~"}${field.toNumber(values.get(j, 0)).toExponential(5)}`,
        ),
    ),
    line("", () => ""),
    ...Array.from(
      { length: rank },
      (_, j) =>
        line(`error of ${j + 1}, at most`, ({ result }) => roundedUp(result.valueErrors[j])),
    ),
  ], [false, ...runs.map(() => true)]);

  const notes = [
    ...rank + oversample < rows
      ? [
        "These eigenvalues are approximate. They fall short of the true ones, and may be off by as",
        "much as the errors above: --oversample narrows the gap.",
      ]
      : [],
    ...new Set(
      runs.flatMap(({ result }) => result.message.match(/A is slightly .*/)?.[0].concat(".") ?? []),
    ),
    ...runs.some(({ result }) => result.resolved < rank)
      ? ["~ marks a value so small that the rounding errors of the product may decide it."]
      : [],
    ...outcomes.flatMap((it) =>
      "message" in it ? [`No result in ${it.product}. ${it.message}.`] : []
    ),
    ...out === undefined ? [] : [`The result is written to ${out}.`],
  ];
  return [
    printable(description),
    `Nyström approximation of rank ${rank}, seed ${seed}`,
    "",
    ...table.map((text) => text && `  ${text}`),
    ...notes.length > 0 ? ["", ...notes.map(printable)] : [],
    "",
  ].join("\n");
}
