// The shapes of a chart as SVG, at positions in pixels. Each kind is a group with an `aria-label`, by
// which a reader or a style sheet can find it.
import { Markup, sourceOf } from "./page.ts";

/** Attributes by their names in SVG. One that is undefined is left out. */
export type Attributes = Readonly<Record<string, string | number | undefined>>;

/** A position. Where y is NaN, nothing is drawn and a line breaks. */
export type Spot = { readonly x: number; readonly y: number };

/** A range of heights at one x. Where it is NaN, a band breaks. */
export type Span = { readonly x: number; readonly low: number; readonly high: number };

/** An element. Its attributes and its text are escaped. */
function element(
  name: string,
  attributes: Attributes,
  content: string | readonly Markup[] = [],
): Markup {
  const list = Object.entries(attributes).filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${sourceOf(value!)}"`).join("");
  const inner = sourceOf(content);
  return new Markup(inner === "" ? `<${name}${list}/>` : `<${name}${list}>${inner}</${name}>`);
}

function group(kind: string, style: Attributes, members: readonly Markup[]): Markup {
  if (members.length === 0) return new Markup("");
  return element("g", { "aria-label": kind, ...style }, members);
}

const isDrawn = ({ y }: Spot): boolean => Number.isFinite(y);

/** The stretches of neighbours that each have a place. */
function stretches<T>(items: readonly T[], hasPlace: (item: T) => boolean): T[][] {
  const all: T[][] = [[]];
  for (const item of items) {
    if (hasPlace(item)) all.at(-1)!.push(item);
    else all.push([]);
  }
  return all.filter((stretch) => stretch.length > 0);
}

/** The path through the spots. A lone one is closed, and so shows as the round end of a line. */
function through(spots: readonly Spot[]): string {
  const corners = spots.map(({ x, y }) => `${Number(x.toFixed(3))},${Number(y.toFixed(3))}`);
  return `M${corners.join("L")}${spots.length === 1 ? "Z" : ""}`;
}

function paths(outlines: readonly string[]): Markup[] {
  return outlines.length > 0 ? [element("path", { d: outlines.join("") })] : [];
}

const STROKE = { fill: "none", "stroke-width": 1.5 };

/** A line through the spots. */
export function line(spots: readonly Spot[], style: Attributes): Markup {
  const round = { ...STROKE, "stroke-linecap": "round", "stroke-linejoin": "round" };
  return group("line", { ...round, ...style }, paths(stretches(spots, isDrawn).map(through)));
}

/** The area between the low and the high ends of the spans. */
export function band(spans: readonly Span[], style: Attributes): Markup {
  const outlines = stretches(spans, ({ low }) => Number.isFinite(low)).map((stretch) =>
    through([
      ...stretch.map(({ x, high }) => ({ x, y: high })),
      ...stretch.map(({ x, low }) => ({ x, y: low })).reverse(),
    ])
  );
  return group("area", style, paths(outlines));
}

/** A hollow marker at each spot. `outline` is a path around the origin. */
export function markers(spots: readonly Spot[], outline: string, style: Attributes): Markup {
  const marks = spots.filter(isDrawn)
    .map(({ x, y }) => element("path", { d: outline, transform: `translate(${x},${y})` }));
  return group("dot", { ...STROKE, ...style }, marks);
}

/** The ends of a straight line. */
export type Ends = Readonly<Record<"x1" | "y1" | "x2" | "y2", number>>;

/** Straight lines. */
export function rules(ends: readonly Ends[], style: Attributes): Markup {
  const drawn = ends.filter((each) => Object.values(each).every(Number.isFinite));
  return group("rule", style, drawn.map((each) => element("line", each)));
}

/** Filled rectangles. */
export function boxes(
  list: readonly Readonly<Record<"x" | "y" | "width" | "height", number>>[],
  fill: string,
): Markup {
  return group("rect", { fill }, list.map((box) => element("rect", box)));
}

/** Words at a spot, which is at their middle unless they hang from it. */
export interface Label extends Spot {
  readonly words: string;
  readonly hangs?: boolean;
  /** In degrees, clockwise about the spot. */
  readonly turn?: number;
}

/** The labels, centred unless the style has a `text-anchor`. */
export function texts(labels: readonly Label[], style: Attributes = {}): Markup {
  const written = labels.map(({ words, x, y, hangs, turn }) => {
    const transform = `translate(${x},${y})${turn ? ` rotate(${turn})` : ""}`;
    // Some viewers ignore `dominant-baseline`.
    return element("text", { transform, y: hangs ? "0.71em" : "0.32em" }, words);
  });
  return group("text", style, written);
}

/** A picture shrinks with its page, and keeps the blanks in a user's text. */
const STYLE = ":where(.mixfield-plot) { display: block; height: auto; max-width: 100%; } " +
  ":where(.mixfield-plot text) { white-space: pre; }";

/** A whole SVG document. A background of its own keeps it legible on a dark page. */
export function svgDocument(
  { width, height, ...style }: Attributes & { width: number; height: number },
  marks: readonly Markup[],
): string {
  const attributes = {
    ...{ xmlns: "http://www.w3.org/2000/svg", class: "mixfield-plot", role: "img" },
    ...{ width, height, viewBox: `0 0 ${width} ${height}`, fill: "currentColor" },
    ...{ "font-family": "system-ui, sans-serif", "text-anchor": "middle", ...style },
  };
  const background = boxes([{ x: 0, y: 0, width, height }], "white");
  return element("svg", attributes, [element("style", {}, STYLE), background, ...marks]).source;
}
