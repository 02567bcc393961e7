// Observable Plot puts its legends in HTML beside the SVG. This one is made of marks inside it.
import { dot, line, type Markish, text } from "npm:@observablehq/plot@0.6.19";
import type { BoundLines, Series } from "./series.ts";
import { colourOf, dashesOf, fitted, GREY, markerOf, widthOf } from "./style.ts";

/** The pixels of a line of the legend, of its sample of a series, and between its entries. */
const LINE = 19, SAMPLE = 26, GAP = 18;

/** A channel of positions in pixels, which no scale touches. */
export function pixels(...value: number[]): { value: number[]; scale: null } {
  return { value, scale: null };
}

/** What a legend explains. */
export interface Explained {
  readonly series: readonly Series[];
  readonly bounds: readonly BoundLines[];
  readonly notes: readonly string[];
}

/** The marks of a legend whose corner is at (left, top), and the height that it takes. */
export function legend(
  { series, bounds, notes }: Explained,
  box: { left: number; top: number; width: number },
): { marks: Markish[]; height: number } {
  const entries = [
    ...series.filter(({ label }) => label !== "").map(({ label, style }) => {
      return { label, style, dashes: undefined };
    }),
    ...bounds.map(({ label }, k) => ({ label, style: undefined, dashes: dashesOf(k) })),
  ].map((entry) => ({ ...entry, label: fitted(entry.label, box.width - SAMPLE - GAP) }));
  const cell = Math.max(0, ...entries.map(({ label }) => widthOf(label))) + SAMPLE + GAP;
  const columns = Math.max(1, Math.floor(box.width / cell));
  const rows = Math.ceil(entries.length / columns);

  function write(words: string, x: number, y: number, fill?: string): Markish {
    return text([words], { x: pixels(x), y: pixels(y), textAnchor: "start", fill });
  }
  const marks = entries.map(({ label, style, dashes }, k) => {
    const x = box.left + cell * (k % columns), y = box.top + LINE * Math.floor(k / columns);
    const stroke = { stroke: colourOf(style), strokeDasharray: dashes };
    return [
      line([0, 1], { x: pixels(x, x + SAMPLE), y: pixels(y, y), ...stroke }),
      style === undefined
        ? null
        : dot([0], { x: pixels(x + SAMPLE / 2), y: pixels(y), ...markerOf(style) }),
      write(label, x + SAMPLE + 6, y),
    ];
  });
  const small = notes.map((note, k) =>
    write(fitted(note, box.width), box.left, box.top + LINE * (rows + k), GREY)
  );
  return { marks: [marks, small], height: LINE * (rows + notes.length) };
}
