// The public types of the plots.

/** How an axis places its values. */
export type Scale = "log" | "linear";

/** A level, the name of a column, or a function of each row. */
export type Bound<Row> = number | string | ((row: Row) => number);

/** A result with a history, as `solve`, `leastSquares`, `gmres` and `cg` give. */
export interface Iterated<Step> {
  /** A record for each step. */
  readonly history: readonly Step[];
}

/** The options of {@linkcode plotConvergence}, which {@linkcode plotSweep} takes too. */
export interface PlotOptions<Row> {
  /** The column to draw, or several. */
  readonly y?: string | readonly string[];
  /** Dashed lines, by their labels. One that differs between series is drawn for each. */
  readonly bounds?: Readonly<Record<string, Bound<Row>>>;
  /** Values of x to mark with an upright line, by their labels. */
  readonly thresholds?: Readonly<Record<string, number>>;
  /** The default is `"log"` for positive values that span a factor of 30 or more. */
  readonly xScale?: Scale;
  /** The default is `"log"`. */
  readonly yScale?: Scale;
  /** A heading above the plot. */
  readonly title?: string;
  /** The default is the name of the column, in words. */
  readonly xLabel?: string;
  /** The default is the name of the column, in words. */
  readonly yLabel?: string;
  /** In pixels, from 320 up. The default is 720. */
  readonly width?: number;
  /** Of the axes, in pixels, from 200 up. The title and the legend add to it. The default is 360. */
  readonly height?: number;
}

/** The options of {@linkcode plotSweep}. */
export interface SweepPlotOptions<Row> extends PlotOptions<Row> {
  /** The column along the bottom. One of text gives a place to each of its values. */
  readonly x: string;
  /** The column to draw, or several. */
  readonly y: string | readonly string[];
  /** The columns that tell the series apart. The default is the field and the other parameters. */
  readonly by?: string | readonly string[];
}

/** A finished plot. As the value of a cell in Deno's Jupyter kernel, it shows as a picture. */
export interface Figure {
  /** A whole SVG document, to write to a file or to put in an HTML page. */
  readonly svg: string;
  /** The same as `svg`. */
  toString(): string;
}
