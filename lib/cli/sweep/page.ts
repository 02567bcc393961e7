// A study as one HTML page that needs nothing else: no script, font or picture is fetched.
import { printable } from "../../io/internal.ts";
import { html, htmlPage, type Markup, picture } from "../../plot/internal.ts";
import { plotConvergence, plotSweep } from "../../plot/mod.ts";
import { facts, rangeSection, runsSection, type Section, type Sources } from "./report.ts";
import { seriesOf } from "./runs.ts";
import type { Study, SweepRun } from "./study.ts";

const TONES: Readonly<Partial<Record<string, string>>> = {
  converged: "good",
  ...{ stalled: "bad", "step-limit": "bad", stopped: "bad", singular: "bad", breakdown: "bad" },
};

function table({ headings, cells, flushRight, notes }: Section): Markup {
  const kind = (text: string, j: number): string => flushRight[j] ? "number" : TONES[text] ?? "";
  const head = headings.map((text, j) => html`<th class="${kind("", j)}">${text}</th>`);
  const body = cells.map((row) =>
    html`<tr>${row.map((text, j) => html`<td class="${kind(text, j)}">${text}</td>`)}</tr>`
  );
  return html`
    <div class="scroll">
      <table><tr>${head}</tr>${body}</table>
    </div>${notes.map((note) => html`<p class="note">${note}</p>`)}
  `;
}

const SIZE = { width: 560, height: 280 };

function plots(study: Study): { errors: Markup[]; histories: Markup[] } {
  const { unitRoundoff, fields } = study;
  const rows = study.rows.map((run) => ({ ...run, series: seriesOf(run, study.factorizations) }));
  const bounds = { [`unit roundoff of ${fields.working}`]: unitRoundoff };
  const marked = rows.map((run) => ({
    ...run,
    breakdown: run.status === "breakdown" ? run.message : undefined,
  }));
  const byField = { ...SIZE, x: "field", by: "series", xLabel: "field of the factors" };
  const judged = rows.filter((run) => run.criterion !== undefined);
  const errors = [
    plotSweep(marked, { ...byField, y: "forwardError", bounds, title: "The error of x" }),
    ...judged.length === 0 ? [] : [plotSweep(judged, {
      ...{ ...byField, y: "criterion", title: "What theory predicts" },
      bounds: { "convergence below 1": 1 },
    })],
  ];

  // A field has the same colour in each of these, as it keeps its entry when it breaks down.
  const firsts = rows.filter((run) => run.seed === rows.find((r) => r.field === run.field)!.seed);
  const label = ({ field, seed, status }: SweepRun): string =>
    field + (seed === undefined ? "" : `, seed ${seed}`) +
    (status === "breakdown" ? " (broke down)" : "");
  const histories = [...Map.groupBy(firsts, (run) => run.series)].map(([title, runs]) =>
    plotConvergence(
      Object.fromEntries(runs.map((run) => [label(run), run])),
      { ...SIZE, title, bounds, y: "backwardError", xLabel: "step" },
    )
  );
  return { errors: errors.map(picture), histories: histories.map(picture) };
}

/** The page for a study. */
export function page(study: Study, sources: Sources): string {
  const { errors, histories } = plots(study);
  const list = facts(study, sources).map(([label, text]) =>
    html`
      <dt>${label}</dt>
      <dd>${text}</dd>
    `
  );
  return htmlPage(`How low can ${printable(sources.A).split(/\//).at(-1)} go?`, [
    html`
      <p class="answer">${study.message}</p>
      <dl>${list}</dl>
    `,
    html`<h2>Runs</h2>${table(runsSection(study))}<div class="plots">${errors}</div>`,
    html`
      <h2>Convergence</h2>
      <div class="plots">${histories}</div>
    `,
    html`<h2>Range</h2>${table(rangeSection(study))}`,
  ]);
}
