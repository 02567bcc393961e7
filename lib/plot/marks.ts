// The marks of a series and of a bound.
import { areaY, dot, line, type Markish, ruleX, ruleY } from "npm:@observablehq/plot@0.6.19";
import type { Axis, ValueAxis } from "./axis.ts";
import { type BoundLines, median, type Place, type Series } from "./series.ts";
import { colourOf, dashesOf, GREY, markerOf } from "./style.ts";

/** The two axes, and whether the places are categories, which no line may join. */
export interface Frame {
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

/** The pixels by which series k of `count` moves aside, where all would fall on one spot. */
function aside(k: number, count: number): number {
  return (k - (count - 1) / 2) * Math.min(9, 32 / count);
}

/** A line through the medians, the range around it, and a marker for each value off the scale. */
export function seriesMarks(series: Series, count: number, frame: Frame): Markish {
  const { style = 0 } = series, colour = colourOf(style), dx = aside(style, count);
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
export function boundMarks({ level, lines }: BoundLines, k: number, frame: Frame): Markish {
  const dashed = { strokeDasharray: dashesOf(k), strokeWidth: 1.25 };
  if (level !== undefined) return ruleY([frame.y.at(level)], { ...dashed, stroke: GREY });
  return lines.map((series) => {
    const points = summary(series, frame), stroke = colourOf(series.style);
    if (!frame.categorical) return line(points, { x: "x", y: "y", ...dashed, stroke });
    const [x1, x2] = [-REACH, REACH].map((side) => points.map(({ x }) => x + side));
    return ruleY(points, { y: "y", x1, x2, ...dashed, stroke });
  });
}
