// Lays a chart out, and has Observable Plot draw it in a DOM that needs no browser.
import {
  axisX,
  axisY,
  gridX,
  gridY,
  plot,
  rect,
  rectY,
  ruleX,
  text,
} from "npm:@observablehq/plot@0.6.19";
import { DOMParser } from "npm:linkedom@0.18.15";
import { placeAxis, valueAxis } from "./axis.ts";
import { type Explained, legend, pixels } from "./legend.ts";
import { boundMarks, seriesMarks } from "./marks.ts";
import { fitted, FONT, GREY, INK, SHADE, widthOf } from "./style.ts";
import type { PlotOptions } from "./types.ts";

/** All that a plot shows. */
export interface Chart extends Explained, Omit<PlotOptions<never>, "y" | "bounds"> {
  readonly xLabel: string;
  readonly yLabel: string;
}

const NAMESPACE = "http://www.w3.org/2000/svg";
/** In pixels: the size of the title, the right margin, and the room at each end of x. */
const TITLE = 15, RIGHT = 20, INSET = 20;

/** The chart as an SVG document. */
export function draw(chart: Chart): string {
  const { series, bounds, title, width = 720, height = 360, yScale = "log" } = chart;
  const thresholds = Object.entries(chart.thresholds ?? {});
  const points = series.flatMap((each) => each.points);
  const limits = bounds.flatMap(({ lines }) => lines).flatMap((each) => each.points)
    .flatMap(({ values }) => values).filter((y) => Number.isFinite(y) && y !== 0);
  const levels = bounds.flatMap(({ level }) => level ?? []);
  const y = valueAxis([...points.flatMap((p) => p.values), ...limits, ...levels], height, yScale);

  const left = 42 + Math.ceil(Math.max(...[...y.ticks.values()].map((label) => widthOf(label))));
  const room = width - left - RIGHT;
  const places = [...points.map((point) => point.x), ...thresholds.map(([, at]) => at)];
  const x = placeAxis(places, room, chart.xScale);
  const frame = { x, y, categorical: places.some((place) => typeof place === "string") };

  // Names that would run into each other are slanted.
  const names = new Map([...x.ticks].map(([at, label]) => [at, fitted(label, 170)]));
  const longest = Math.max(0, ...[...names.values()].map((label) => widthOf(label)));
  const slanted = frame.categorical && longest > room / names.size;
  const top = (title === undefined ? 14 : 42) + (thresholds.length > 0 ? 2 * FONT : 0);
  const labelAt = top + height + 36 + (slanted ? Math.ceil(0.5 * longest) : 0);
  const key = legend(chart, { left, top: labelAt + 26, width: room });
  const total = labelAt + 20 + key.height;

  const at = (x: number, y: number) => ({ x: pixels(x), y: pixels(y) });
  const sorted = thresholds.map(([label, value]) => ({ label, x: x.at(value) }))
    .sort((a, b) => a.x - b.x);
  const marks = [
    // A background of its own keeps the plot legible on a dark page.
    rect([0], {
      x1: pixels(0),
      x2: pixels(width),
      y1: pixels(0),
      y2: pixels(total),
      fill: "white",
    }),
    rectY(y.strips, { y1: "0", y2: "1", fill: SHADE }),
    gridY([...y.ticks.keys()].filter((at) => !y.strips.some(([a, b]) => a < at && at < b))),
    frame.categorical ? null : gridX([...x.ticks.keys()]),
    axisY([...y.ticks.keys()], { text: [...y.ticks.values()], tickSize: 0, tickPadding: 6 }),
    axisX([...names.keys()], { text: [...names.values()], tickRotate: slanted ? -35 : 0 }),
    ruleX(sorted, { x: "x", stroke: GREY }),
    sorted.map(({ label, x }, k) => {
      const place = { x: [x], frameAnchor: "top", dy: -FONT * (1.15 + k % 2) } as const;
      return text([fitted(label, 200)], { ...place, fill: GREY });
    }),
    bounds.map((bound, k) => boundMarks(bound, k, frame)),
    series.map((each) => seriesMarks(each, series.length, frame)),
    text([fitted(chart.xLabel, room)], at(left + room / 2, labelAt)),
    text([fitted(chart.yLabel, height)], { ...at(14, top + height / 2), rotate: -90 }),
    title === undefined ? null : text([fitted(title, room, TITLE * 1.08)], {
      ...at(left, 20),
      ...{ textAnchor: "start", fontSize: TITLE, fontWeight: 600 },
    }),
    key.marks,
  ];

  // An XML document, since an HTML one leaves & and < as they are in attributes.
  const document = new DOMParser().parseFromString("<svg/>", "image/svg+xml");
  const svg = plot({
    document: document as never,
    ...{ width, height: total, marginLeft: left, marginRight: RIGHT, marginTop: top },
    marginBottom: total - top - height,
    x: { type: "linear", domain: x.domain, label: null, inset: frame.categorical ? 0 : INSET },
    y: { type: "linear", domain: y.domain, label: null, insetBottom: FONT },
    ariaLabel: fitted(title ?? `${chart.yLabel} against ${chart.xLabel}`, Infinity),
    marks,
  });
  const attributes = { xmlns: NAMESPACE, role: "img", color: INK, "font-size": `${FONT}` };
  for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
  return String(svg);
}
