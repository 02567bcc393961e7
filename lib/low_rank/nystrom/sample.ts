// All that the Nyström method asks of A, apart from what it then does with it.
import { isStored } from "../../matrix/sparse/sparse_matrix.ts";
import { accumulateReflectors, householderQr } from "../../factor/qr/householder.ts";
import { checkNoOverflow } from "../../factor/errors.ts";
import { isZero, log2Abs } from "../../field/scalars.ts";
import type { Matrix } from "../../matrix/matrix.ts";
import { maxAbs, norm } from "../../matrix/norms.ts";
import { copyInto } from "../../matrix/operations.ts";
import { excessOf, shiftRows } from "../../matrix/range.ts";
import { scratch, scratchCopy, withWorkspace } from "../../matrix/scratch.ts";
import { sketchFor } from "../sketch/sampling.ts";
import { gridProducts } from "./grid.ts";
import type { Settings } from "./options.ts";
import { checkNoUnderflow, type OnShare, plannedSample, type Sampled } from "./product.ts";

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
}

/** The exponent that brings a column of n standard normal numbers to a length just below 1. */
export const probeExponent = (n: number): number => Math.ceil(Math.log2(n) / 2);

/** Scales X by a power of two, to columns whose mean length is just below 1. */
function shorten<T>(X: Matrix<T>): Matrix<T> {
  shiftRows(X, [-excessOf(X.field, maxAbs(X), 0)]);
  const length = log2Abs(X.field, norm(X)) - Math.log2(X.cols) / 2;
  return Number.isFinite(length) ? shiftRows(X, [-Math.ceil(length)]) : X;
}

/** The sketch with the probes beside it, as a temporary matrix. */
function drawn<T>({ field, rows }: Sampled<T>, settings: Settings<T>): Matrix<T> {
  const { rank, oversample, probes, seed, sketch, method } = settings;
  const Omega = sketchFor(sketch, { field, rows, cols: rank + oversample, least: rank, seed });
  const l = Math.min(Omega.cols, rows), both = scratch(field, rows, l + probes);
  const X = shorten(copyInto(both.block(0, 0, rows, l), Omega.block(0, 0, rows, l)));
  if (method === "shifted") {
    withWorkspace(() => {
      const V = scratchCopy(X);
      accumulateReflectors(V, householderQr(V), X);
    });
  }
  const G = sketchFor("gaussian", { field, rows, cols: probes, seed, stream: 1 }).dense;
  shiftRows(copyInto(both.block(0, l), G), [-probeExponent(rows)]);
  return both;
}

/** Samples a nonempty A. The matrices are temporary. */
export function sampleOf<T>(A: Sampled<T>, settings: Settings<T>): Sample<T> {
  const { field, rows: n } = A, { product, accumulate, probes, onProgress } = settings;
  function begin(stage: string): OnShare {
    let shown = 0;
    onProgress(stage);
    return (share) => {
      const percent = Math.floor(100 * share);
      if (percent > shown && percent < 100) onProgress(`${stage}, ${shown = percent}%`);
    };
  }
  onProgress("Drawing the sketch");
  const both = drawn(A, settings), l = both.cols - probes;
  const X = both.block(0, 0, n, l), G = both.block(0, l);

  // Probes that shared the rounding errors of a narrow product could not measure them.
  const onePass = product === field && accumulate === field;
  const { Y, B } = gridProducts(
    A,
    onePass ? both : X,
    settings,
    begin(`Multiplying in ${product.name}`),
  );
  const own = { product: field, accumulate: field, scaling: false };
  const AG = onePass || probes === 0
    ? Y.block(0, l)
    : plannedSample(A, G, own, begin(`Probing the error in ${field.name}`));
  if (!onePass && !isZero(field, maxAbs(isStored(A) ? A : AG))) checkNoUnderflow(A, Y, settings);

  const exponent = excessOf(field, maxAbs(checkNoOverflow(Y, "the product with A")), 0);
  const scaled = (M: Matrix<T>): Matrix<T> => shiftRows(scratchCopy(M), [-exponent]);
  const core = checkNoOverflow(B.block(0, 0, l, l), "the core Ωᵀ · A · Ω");
  return { X, Y: scaled(Y.block(0, 0, n, l)), B: scaled(core), G, AG: scaled(AG), exponent };
}
