// All that the Nyström method asks of A, apart from what it then does with it.
import {
  copyInto,
  excessOf,
  isStored,
  type Matrix,
  maxAbs,
  scratch,
  scratchCopy,
  shiftRows,
  tabulate,
} from "../../matrix/mod.ts";
import { checkNoOverflow } from "../../factor/mod.ts";
import { isZero, log2Abs } from "../../field/mod.ts";
import { sketchFor } from "../sketch/sampling.ts";
import type { Products } from "./grid.ts";
import type { Settings } from "./options.ts";
import { checkNoUnderflow, type OnShare, type Sampled } from "./product.ts";
import { alone, type Team } from "./team.ts";

/** Products with A / 2^exponent, whose entries are about 1 at most. All are in the field of A. */
export interface Sample<T> {
  /** The sketch, with columns of length about 1. */
  readonly X: Matrix<T>;
  /** A · X, computed in the product's field. */
  readonly Y: Matrix<T>;
  /** Xᵀ · Y */
  readonly B: Matrix<T>;
  /** Gaussian probes that are independent of X, divided by 2^`probeExponent`. */
  readonly G: Matrix<T>;
  /** A · G, computed in the field of A. */
  readonly AG: Matrix<T>;
  readonly exponent: number;
  /** Those who hold the rows of the tall matrices. */
  readonly team: Team<T>;
}

/** The exponent that brings a column of n standard normal numbers to a length just below 1. */
export const probeExponent = (n: number): number => Math.ceil(Math.log2(n) / 2);

/** Scales X by a power of two, to columns whose mean length is just below 1. */
function shorten<T>(X: Matrix<T>, team: Team<T>): Matrix<T> {
  shiftRows(X, [-excessOf(X.field, team.maxAbs(X), 0)]);
  const length = log2Abs(X.field, team.norm(X)) - Math.log2(X.cols) / 2;
  return Number.isFinite(length) ? shiftRows(X, [-Math.ceil(length)]) : X;
}

/** The sketch with the probes beside it, as a temporary matrix. */
export function drawn<T>(
  A: Sampled<T>,
  settings: Settings<T>,
  team: Team<T> = alone(A),
): Matrix<T> {
  const { field, rows } = A, { start, count } = team;
  const { rank, oversample, probes, seed, sketch, method } = settings;
  const Omega = sketchFor(sketch, { field, rows, cols: rank + oversample, least: rank, seed });
  const l = Math.min(Omega.cols, rows), both = scratch(field, count, l + probes);
  const X = shorten(copyInto(both.block(0, 0, count, l), Omega.block(start, 0, count, l)), team);
  if (method === "shifted") team.orthonormalize(X);
  const G = sketchFor("gaussian", { field, rows, cols: probes, seed, stream: 1 });
  shiftRows(copyInto(both.block(0, l), G.block(start, 0, count)), [-probeExponent(rows)]);
  return both;
}

function begin<T>(stage: string, { onProgress }: Settings<T>): OnShare {
  let shown = 0;
  onProgress(stage);
  return (share) => {
    const percent = Math.floor(100 * share);
    if (percent > shown && percent < 100) onProgress(`${stage}, ${shown = percent}%`);
  };
}

/** Probes that shared the rounding errors of a narrow product could not measure them. */
export function isOnePass<T>({ field }: Sampled<T>, { product, accumulate }: Settings<T>): boolean {
  return product === field && accumulate === field;
}

/** The sample, from what was `drawn` and the products with its sketch, or in one pass with all of it. */
export function sampleFrom<T>(
  A: Sampled<T>,
  both: Matrix<T>,
  { Y, B }: Products<T>,
  settings: Settings<T>,
  team: Team<T> = alone(A),
): Sample<T> {
  const { field } = A, { probes } = settings, { rows, cols } = both, l = cols - probes;
  const X = both.block(0, 0, rows, l), G = both.block(0, l), onePass = isOnePass(A, settings);
  const own = { product: field, accumulate: field, scaling: false };
  const AG = onePass || probes === 0
    ? Y.block(0, l)
    : team.sample(G, own, begin(`Probing the error in ${field.name}`, settings));
  team.together(() => checkNoOverflow(Y, "the product with A"));
  const largest = team.maxAbs(Y);
  if (!onePass && !isZero(field, isStored(A) ? maxAbs(A) : team.maxAbs(AG))) {
    checkNoUnderflow(A, tabulate(field, 1, 1, () => largest), settings);
  }

  const exponent = excessOf(field, largest, 0);
  const scaled = (M: Matrix<T>): Matrix<T> => shiftRows(scratchCopy(M), [-exponent]);
  const core = checkNoOverflow(B.block(0, 0, l, l), "the core Ωᵀ · A · Ω");
  return {
    ...{ X, Y: scaled(Y.block(0, 0, rows, l)), B: scaled(core), G, AG: scaled(AG) },
    ...{ exponent, team },
  };
}

/** Samples a nonempty A. The matrices are temporary. */
export function sampleOf<T>(
  A: Sampled<T>,
  settings: Settings<T>,
  team: Team<T> = alone(A),
): Sample<T> {
  const { product, probes, onProgress } = settings;
  onProgress("Drawing the sketch");
  const both = drawn(A, settings, team);
  const X = isOnePass(A, settings) ? both : both.block(0, 0, both.rows, both.cols - probes);
  const products = team.products(X, settings, begin(`Multiplying in ${product.name}`, settings));
  return sampleFrom(A, both, products, settings, team);
}
