/**
 * Plots of convergence histories and of sweeps, as SVG. They need no browser.
 *
 * @module
 */

export { plotConvergence, plotSweep } from "./plots.ts";
export type { Bound, Figure, Iterated, PlotOptions, Scale, SweepPlotOptions } from "./types.ts";
