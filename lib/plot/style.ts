// The look of the plots.

/** After Okabe and Ito's set, which people who are colour-blind can tell apart. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a"];
/** One fewer than the colours, so that 42 series differ. */
const SYMBOLS = ["circle", "square", "triangle", "diamond", "star", "wye"] as const;
const DASHES = ["6,4", "1.5,3.5", "9,3,1.5,3", "13,5"];

/** The colours of text, of what belongs to no series, and of the rows beyond the scale. */
export const INK = "#222", GREY = "#666", SHADE = "#f0f0f0";
/** The size of text in pixels. */
export const FONT = 12;

/** The colour of a series. */
export function colourOf(style: number | undefined): string {
  return style === undefined ? GREY : COLOURS[style % COLOURS.length];
}

/** How the points of a series are marked. Hollow marks show what lies under them. */
export function markerOf(
  style: number,
): { symbol: typeof SYMBOLS[number]; stroke: string; r: number } {
  return { symbol: SYMBOLS[style % SYMBOLS.length], stroke: colourOf(style), r: 3.5 };
}

/** The dashes of bound k. */
export function dashesOf(k: number): string {
  return DASHES[k % DASHES.length];
}

/** A generous guess at the width of a text, since there is no browser to measure it. */
export function widthOf(text: string, size: number = FONT): number {
  return 0.58 * size * (text.length + (text.match(/[A-Zmw\u2e80-\uffff]/g)?.length ?? 0) / 2);
}

/** A user's text on one line, cut to `width`, without the characters that XML forbids. */
export function fitted(text: string, width: number, size: number = FONT): string {
  const clean = text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, "\ufffd");
  const share = width / widthOf(clean, size), letters = [...clean];
  if (!(share < 1)) return clean;
  // Labels that begin alike tend to differ at their ends.
  const kept = Math.max(1, Math.floor((letters.length * share - 1) / 2));
  return [...letters.slice(0, kept), "…", ...letters.slice(-kept)].join("");
}
