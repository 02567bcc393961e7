// Draws a chart: its colours, the marks of its series and bounds, its legend and its layout. Observable
// Plot turns them into SVG, in a DOM that needs no browser.
import {
  areaY,
  axisX,
  axisY,
  dot,
  gridX,
  gridY,
  line,
  type Markish,
  plot,
  rect,
  rectY,
  ruleX,
  ruleY,
  text,
} from "npm:@observablehq/plot@0.6.19";
import { DOMParser } from "npm:linkedom@0.18.15";
import { type Axis, placeAxis, type ValueAxis, valueAxis } from "./axis.ts";
import { type BoundLines, median, type Place, type Series } from "./series.ts";
import type { PlotOptions } from "./types.ts";

/** After Okabe and Ito's set, which people who are colour-blind can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a"];
/** One fewer than the colours, so that 42 series differ. */
const SYMBOLS = ["circle", "square", "triangle", "diamond", "star", "wye"] as const;
const DASHES = ["6,4", "1.5,3.5", "9,3,1.5,3", "13,5"];

/** The colours of text, of what belongs to no series, and of the rows beyond the scale. */
const INK = "#222", GREY = "#666", SHADE = "#f0f0f0";
/** The size of text in pixels. */
const FONT = 12;

/** The colour of a series. */
function colourOf(style: number | undefined): string {
  return style === undefined ? GREY : COLOURS[style % COLOURS.length];
}

/** How the points of a series are marked. Hollow marks show what lies under them. */
function markerOf(
  style: number,
): { symbol: typeof SYMBOLS[number]; stroke: string; r: number } {
  return { symbol: SYMBOLS[style % SYMBOLS.length], stroke: colourOf(style), r: 3.5 };
}

/** The dashes of bound k. */
function dashesOf(k: number): string {
  return DASHES[k % DASHES.length];
}

/** A generous guess at the width of a text, since there is no browser to measure it. */
function widthOf(text: string, size: number = FONT): number {
  return 0.58 * size * (text.length + (text.match(/[A-Zmw\u2e80-\uffff]/g)?.length ?? 0) / 2);
}

/** A user's text on one line, cut to `width`, without the characters that XML forbids. */
function fitted(text: string, width: number, size: number = FONT): string {
  const clean = text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd");
  const share = width / widthOf(clean, size), letters = [...clean];
  if (!(share < 1)) return clean;
  // Labels that begin alike tend to differ at their ends.
  const kept = Math.max(1, Math.floor((letters.length * share - 1) / 2));
  return [...letters.slice(0, kept), "…", ...letters.slice(-kept)].join("");
}

/** The two axes, and whether the places are categories, which no line may join. */
interface Frame {
  readonly x: Axis<Place>;
  readonly y: ValueAxis;
  readonly categorical: boolean;
}

/** A longer series has a marker on only some of its points. */
const MOST_MARKERS = 40;

/** The points on the scale. NaN where there is none, which breaks the line. */
function summary({ points }: Series, frame: Frame): Record<"x" | "y" | "low" | "high", number>[] {
  return points.map(({ x, values }) => {
    const ys = values.filter(frame.y.isOnScale).map(frame.y.at).sort((a, b) => a - b);
    return { x: frame.x.at(x), y: median(ys), low: ys[0] ?? NaN, high: ys.at(-1) ?? NaN };
  });
}

/** The pixels by which series k of `count` moves sideShift, where all would fall on one spot. */
function sideShift(k: number, count: number): number {
  return (k - (count - 1) / 2) * Math.min(9, 32 / count);
}

/** A line through the medians, the range around it, and a marker for each value off the scale. */
function seriesMarks(series: Series, count: number, frame: Frame): Markish {
  const { style = 0 } = series, colour = colourOf(style), dx = sideShift(style, count);
  const points = summary(series, frame), marker = { x: "x", y: "y", ...markerOf(style) };
  const ranges = points.filter(({ low, high }) => low < high);
  const range = { x: "x", y1: "low", y2: "high" };
  const offScale = series.points.flatMap(({ x, values }) =>
    [...new Set(values)].filter((y) => !frame.y.isOnScale(y))
      .map((y) => ({ x: frame.x.at(x), y: frame.y.at(y) }))
  );
  const beyond = dot(offScale, { ...marker, dx });
  if (frame.categorical) {
    return [
      ruleX(ranges, { ...range, stroke: colour, dx }),
      dot(points, { ...marker, dx }),
      beyond,
    ];
  }
  const every = Math.ceil(points.length / MOST_MARKERS);
  const isEnd = (k: number): boolean => Number.isNaN(points[k - 1]?.y + points[k + 1]?.y);
  return [
    ranges.length > 0 ? areaY(points, { ...range, fill: colour, fillOpacity: 0.13 }) : null,
    ruleX(ranges, { ...range, stroke: colour, strokeOpacity: 0.4 }),
    line(points, { x: "x", y: "y", stroke: colour }),
    dot(points.filter((_, k) => k % every === 0 || isEnd(k)), marker),
    beyond,
  ];
}

/** Half the width of a bound's dash at a category. */
const REACH = 0.35;

/** The dashed lines of bound k. */
function boundMarks({ level, lines }: BoundLines, k: number, frame: Frame): Markish {
  const dashed = { strokeDasharray: dashesOf(k), strokeWidth: 1.25 };
  if (level !== undefined) return ruleY([frame.y.at(level)], { ...dashed, stroke: GREY });
  return lines.map((series) => {
    const points = summary(series, frame), stroke = colourOf(series.style);
    if (!frame.categorical) return line(points, { x: "x", y: "y", ...dashed, stroke });
    const [x1, x2] = [-REACH, REACH].map((side) => points.map(({ x }) => x + side));
    return ruleY(points, { y: "y", x1, x2, ...dashed, stroke });
  });
}

/** The pixels of a line of the legend, of its sample of a series, and between its entries. */
const LINE = 19, SAMPLE = 26, GAP = 18;

/** A channel of positions in pixels, which no scale touches. */
function pixels(...value: number[]): { value: number[]; scale: null } {
  return { value, scale: null };
}

/** What a legend explains. */
interface LegendContents {
  readonly series: readonly Series[];
  readonly bounds: readonly BoundLines[];
  readonly notes: readonly string[];
}

/**
 * The marks of a legend whose corner is at (left, top), and the height that it takes. Observable Plot's
 * own legends are HTML beside the SVG, so they cannot be used.
 */
function legend(
  { series, bounds, notes }: LegendContents,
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

/** All that a plot shows. */
interface Chart extends LegendContents, Omit<PlotOptions<never>, "y" | "bounds"> {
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
