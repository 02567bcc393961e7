// Draws a chart: its colours, the marks of its series and bounds, its axes, its legend and its layout.
import { type Axis, placeAxis, type ValueAxis, valueAxis } from "./axis.ts";
import type { Markup } from "./page.ts";
import { type BoundLines, median, type Place, type Series } from "./series.ts";
import {
  type Attributes,
  band,
  boxes,
  type Ends,
  line,
  markers,
  rules,
  type Span,
  type Spot,
  svgDocument,
  texts,
} from "./svg.ts";
import type { PlotOptions } from "./types.ts";

/** After Okabe and Ito's set, which people who are colour-blind can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a"];
/**
 * A circle, a square, a triangle, a diamond, a star and a Y, of equal area. They are one fewer than
 * the colours, so that 42 series differ.
 */
const SYMBOLS = [
  "M3.5,0A3.5,3.5 0 0 1 -3.5,0A3.5,3.5 0 0 1 3.5,0Z",
  "M-3.1,-3.1H3.1V3.1H-3.1Z",
  "M0,-5.44 4.71,2.72H-4.71Z",
  "M0,-5.77 3.33,0 0,5.77 -3.33,0Z",
  "M0,-5.86 1.31,-1.81H5.57L2.13,0.69 3.44,4.74 0,2.24 -3.44,4.74 -2.13,0.69 -5.57,-1.81H-1.31Z",
  "M1.67,0.97V4.31H-1.67V0.97L-4.57,-0.71 -2.9,-3.61 0,-1.93 2.9,-3.61 4.57,-0.71Z",
];
const DASHES = ["6,4", "1.5,3.5", "9,3,1.5,3", "13,5"];

/** The colours of text, of what belongs to no series, and of the rows beyond the scale. */
const INK = "#222", GREY = "#666", SHADE = "#f0f0f0";
/** The size of text in pixels. */
const FONT = 12;

/** The colour of a series. */
function colourOf(style: number | undefined): string {
  return style === undefined ? GREY : COLOURS[style % COLOURS.length];
}

/** The markers of a series. They are hollow, to show what lies under them. */
function markersOf(style: number, spots: readonly Spot[]): Markup {
  return markers(spots, SYMBOLS[style % SYMBOLS.length], { stroke: colourOf(style) });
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

/** The two axes, the pixels that they take, and whether the places are categories, which no line may join. */
interface Frame extends Readonly<Record<"left" | "right" | "top" | "bottom", number>> {
  readonly x: Axis<Place>;
  readonly y: ValueAxis;
  readonly categorical: boolean;
}

/** The pixels that are left free at each end of a numeric x. */
const INSET = 20;

function pixelOf(at: number, [low, high]: readonly number[], from: number, to: number): number {
  return from + (to - from) * ((at - low) / (high - low));
}

/** The pixel of a position on the axis along the bottom. */
function across({ x, left, right, categorical }: Frame, at: number): number {
  const inset = categorical ? 0 : INSET;
  return pixelOf(at, x.domain, left + inset, right - inset);
}

/** The pixel of a position on the upright axis. */
function up({ y, top, bottom }: Frame, at: number): number {
  return pixelOf(at, y.domain, bottom - FONT, top);
}

const flat = (y: number, x1: number, x2: number): Ends => ({ x1, y1: y, x2, y2: y });
const upright = (x: number, y1: number, y2: number): Ends => ({ x1: x, y1, x2: x, y2 });

/** A longer series has a marker on only some of its points. */
const MOST_MARKERS = 40;

/** The median and the range at each point, in pixels. NaN where no value is on the scale. */
function summary({ points }: Series, frame: Frame, shift = 0): (Spot & Span)[] {
  return points.map(({ x, values }) => {
    const ys = values.filter(frame.y.isOnScale).map(frame.y.at).sort((a, b) => a - b);
    const [y, low, high] = [median(ys), ys[0], ys.at(-1)].map((at) => up(frame, at ?? NaN));
    return { x: across(frame, frame.x.at(x)) + shift, y, low, high };
  });
}

/** The pixels by which series k of `count` moves sideways, where all would fall on one spot. */
function sideShift(k: number, count: number): number {
  return (k - (count - 1) / 2) * Math.min(9, 32 / count);
}

/** A line through the medians, the range around it, and a marker for each value off the scale. */
function seriesMarks(series: Series, count: number, frame: Frame): Markup[] {
  const { style = 0 } = series, colour = colourOf(style), shift = sideShift(style, count);
  const points = summary(series, frame, frame.categorical ? shift : 0);
  const ranges = points.filter(({ low, high }) => high < low)
    .map(({ x, low, high }) => upright(x, low, high));
  const offScale = series.points.flatMap(({ x, values }) =>
    [...new Set(values)].filter((y) => !frame.y.isOnScale(y))
      .map((y) => ({ x: across(frame, frame.x.at(x)) + shift, y: up(frame, frame.y.at(y)) }))
  );
  if (frame.categorical) {
    return [rules(ranges, { stroke: colour }), markersOf(style, [...points, ...offScale])];
  }
  const every = Math.ceil(points.length / MOST_MARKERS);
  const isEnd = (k: number): boolean => Number.isNaN(points[k - 1]?.y + points[k + 1]?.y);
  return [
    band(ranges.length > 0 ? points : [], { fill: colour, "fill-opacity": 0.13 }),
    rules(ranges, { stroke: colour, "stroke-opacity": 0.4 }),
    line(points, { stroke: colour }),
    markersOf(style, [...points.filter((_, k) => k % every === 0 || isEnd(k)), ...offScale]),
  ];
}

/** Half the width of a bound's dash at a category. */
const REACH = 0.35;

/** The dashed lines of bound k. */
function boundMarks({ level, lines }: BoundLines, k: number, frame: Frame): Markup[] {
  const dashed = { "stroke-dasharray": dashesOf(k), "stroke-width": 1.25 };
  if (level !== undefined) {
    const rule = flat(up(frame, frame.y.at(level)), frame.left, frame.right);
    return [rules([rule], { ...dashed, stroke: GREY })];
  }
  return lines.map((series) => {
    const points = summary(series, frame), style = { ...dashed, stroke: colourOf(series.style) };
    if (!frame.categorical) return line(points, style);
    const reach = across(frame, REACH) - across(frame, 0);
    return rules(points.map(({ x, y }) => flat(y, x - reach, x + reach)), style);
  });
}

/** In pixels: the length of a tick, and how far below the axis a level and a slanted name begin. */
const TICK = 6, BELOW = 9, BELOW_SLANTED = 12.3;

/** The shaded rows, the grid, the ticks and their labels. `names` are those along the bottom. */
function axisMarks(frame: Frame, names: ReadonlyMap<number, string>, slanted: boolean): Markup[] {
  const { left, right, top, bottom, y: { strips, ticks } } = frame;
  const rows = strips.map(([low, high]) => {
    const y = up(frame, high);
    return { x: left, y, width: right - left, height: up(frame, low) - y };
  });
  const levels = [...ticks.keys()].filter((at) => !strips.some(([a, b]) => a < at && at < b));
  const xs = [...names.keys()].map((at) => across(frame, at));
  const grid = [
    ...levels.map((at) => flat(up(frame, at), left, right)),
    ...frame.categorical ? [] : xs.map((x) => upright(x, top, bottom)),
  ];
  const under = slanted
    ? { y: bottom + BELOW_SLANTED, turn: -35 }
    : { y: bottom + BELOW, hangs: true };
  const ink = { stroke: "currentColor", "aria-hidden": "true" };
  const style = (axis: string, anchor: string): Attributes => ({
    "aria-label": `${axis}-axis tick label`,
    "font-variant": "tabular-nums",
    "text-anchor": anchor,
  });
  return [
    boxes(rows, SHADE),
    rules(grid, { ...ink, "aria-label": "grid", "stroke-opacity": 0.1 }),
    rules(xs.map((x) => upright(x, bottom, bottom + TICK)), {
      ...ink,
      "aria-label": "x-axis tick",
    }),
    texts(
      [...ticks].map(([at, words]) => ({ words, x: left - TICK, y: up(frame, at) })),
      style("y", "end"),
    ),
    texts(
      [...names.values()].map((words, k) => ({ words, x: xs[k], ...under })),
      style("x", slanted ? "end" : "middle"),
    ),
  ];
}

/** An upright line at each threshold. Their labels take two rows in turn, to keep apart. */
function thresholdMarks(thresholds: readonly [string, number][], frame: Frame): Markup[] {
  const labels = thresholds.toSorted((a, b) => a[1] - b[1]).map(([label, value], k) => ({
    words: fitted(label, 200),
    x: across(frame, frame.x.at(value)),
    y: frame.top - FONT * (1.15 + k % 2),
    hangs: true,
  }));
  return [
    rules(labels.map(({ x }) => upright(x, frame.top, frame.bottom)), { stroke: GREY }),
    texts(labels, { fill: GREY }),
  ];
}

/** The pixels of a line of the legend, of its sample of a series, and between its entries. */
const LINE = 19, SAMPLE = 26, GAP = 18;

/** What a legend explains. */
interface LegendContents {
  readonly series: readonly Series[];
  readonly bounds: readonly BoundLines[];
  readonly notes: readonly string[];
}

/** The marks of a legend whose corner is at (left, top), and the height that it takes. */
function legend(
  { series, bounds, notes }: LegendContents,
  box: { left: number; top: number; width: number },
): { marks: Markup[]; height: number } {
  const entries = [
    ...series.filter(({ label }) => label !== "").map(({ label, style }) => {
      return { label, style, dashes: undefined };
    }),
    ...bounds.map(({ label }, k) => ({ label, style: undefined, dashes: dashesOf(k) })),
  ].map((entry) => ({ ...entry, label: fitted(entry.label, box.width - SAMPLE - GAP) }));
  const cell = Math.max(0, ...entries.map(({ label }) => widthOf(label))) + SAMPLE + GAP;
  const columns = Math.max(1, Math.floor(box.width / cell));
  const rows = Math.ceil(entries.length / columns);

  const marks = entries.flatMap(({ label, style, dashes }, k) => {
    const x = box.left + cell * (k % columns), y = box.top + LINE * Math.floor(k / columns);
    const stroke = { stroke: colourOf(style), "stroke-dasharray": dashes };
    return [
      line([{ x, y }, { x: x + SAMPLE, y }], stroke),
      ...style === undefined ? [] : [markersOf(style, [{ x: x + SAMPLE / 2, y }])],
      texts([{ words: label, x: x + SAMPLE + 6, y }], { "text-anchor": "start" }),
    ];
  });
  const small = notes.map((note, k) => {
    return { words: fitted(note, box.width), x: box.left, y: box.top + LINE * (rows + k) };
  });
  return {
    marks: [...marks, texts(small, { "text-anchor": "start", fill: GREY })],
    height: LINE * (rows + notes.length),
  };
}

/** All that a plot shows. */
interface Chart extends LegendContents, Omit<PlotOptions<never>, "y" | "bounds"> {
  readonly xLabel: string;
  readonly yLabel: string;
}

/** In pixels: the size of the title, and the right margin. */
const TITLE = 15, RIGHT = 20;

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
  const top = (title === undefined ? 14 : 42) + (thresholds.length > 0 ? 2 * FONT : 0);
  const categorical = places.some((place) => typeof place === "string");
  const frame = { x, y, categorical, left, right: left + room, top, bottom: top + height };

  // Names that would run into each other are slanted.
  const names = new Map([...x.ticks].map(([at, label]) => [at, fitted(label, 170)]));
  const longest = Math.max(0, ...[...names.values()].map((label) => widthOf(label)));
  const slanted = categorical && longest > room / names.size;
  const labelAt = frame.bottom + 36 + (slanted ? Math.ceil(0.5 * longest) : 0);
  const key = legend(chart, { left, top: labelAt + 26, width: room });

  const heading = title ? [{ words: fitted(title, room, TITLE * 1.08), x: left, y: 20 }] : [];
  const name = fitted(title ?? `${chart.yLabel} against ${chart.xLabel}`, Infinity);
  const size = { width, height: labelAt + 20 + key.height };
  return svgDocument({ ...size, "aria-label": name, color: INK, "font-size": FONT }, [
    ...axisMarks(frame, names, slanted),
    ...thresholdMarks(thresholds, frame),
    ...bounds.flatMap((bound, k) => boundMarks(bound, k, frame)),
    ...series.flatMap((each) => seriesMarks(each, series.length, frame)),
    texts([
      { words: fitted(chart.xLabel, room), x: left + room / 2, y: labelAt },
      { words: fitted(chart.yLabel, height), x: 14, y: top + height / 2, turn: -90 },
    ]),
    texts(heading, { "text-anchor": "start", "font-size": TITLE, "font-weight": 600 }),
    ...key.marks,
  ]);
}
