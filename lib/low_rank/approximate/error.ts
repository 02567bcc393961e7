// The error of an approximation: measured where there are entries or factors, and else estimated.
import { qr } from "../../factor/mod.ts";
import { type AnyField, fp64, unwrapped, widerField } from "../../field/mod.ts";
import {
  addProduct,
  costOf,
  map,
  matmul,
  Matrix,
  type Operator,
  scratchCopy,
  scratchIn,
  subtract,
  subtractProduct,
  weighted,
  withWorkspace,
} from "../../matrix/mod.ts";
import { FactoredBase, factoredSum, type LowRankFactors } from "../factored.ts";
import { log2Size, share } from "../sizes.ts";
import { sketchFor } from "../sketch/sampling.ts";
import type { Plan } from "./plan.ts";
import type { LowRank } from "./types.ts";

/** The columns of a large matrix that are held at a time. */
export const PANEL = 256;

/** With this many Gaussian vectors, an estimate's standard deviation is at most 13% of the norm. */
export const PROBES = 32;

/** Where the error is measured, fewer will do for `valueErrors`. No method gets as far as their stream. */
const FEW_PROBES = 8, OWN_STREAM = 2 ** 30;

/** What is known of E = A − F, besides the relative error. */
export interface Residual {
  /** E · G for a standard Gaussian G, in a field that is not simulated. */
  readonly EG: Matrix<unknown>;
  /** ‖E‖ if it was measured, and else Infinity. */
  readonly frobenius: number;
}

/** A field that is at least as precise, and draws and counts nothing. */
function quietField(field: AnyField): AnyField {
  return field.unitRoundoff < fp64.unitRoundoff ? unwrapped(field) : fp64;
}

/** log₂ √(Σ 4^size): the norm of a whole, from those of its parts. */
export function log2Hypot(sizes: readonly number[]): number {
  const top = Math.max(...sizes);
  if (!Number.isFinite(top)) return top;
  return top + Math.log2(sizes.reduce((sum, size) => sum + 4 ** (size - top), 0)) / 2;
}

/** log₂ of the norm of a matrix, from its product with Gaussian vectors. */
export function log2Estimate(product: Matrix<unknown>): number {
  return log2Size(product) - Math.log2(product.cols) / 2;
}

/** The field of a measurement: a wider one if that costs no more, or if the verdict hangs on it. */
function judgeFor(field: AnyField, tolerance = 1): AnyField {
  const wide = widerField(field), close = tolerance < 64 * field.unitRoundoff;
  return close || costOf(wide) <= costOf(field) ? wide : field;
}

function converted({ U, S, V }: LowRankFactors<unknown>, field: AnyField): FactoredBase<unknown> {
  const to = (X: Matrix<unknown>): Matrix<unknown> => X.field === field ? X : X.to(field);
  return new FactoredBase({ U: to(U), S: to(S), V: to(V) });
}

/** −F */
export function negated<T>({ U, S, V }: LowRankFactors<T>): LowRankFactors<T> {
  return { U, S: map(S.clone(), "neg", S), V };
}

/** log₂‖F‖ without forming F: U is orthonormalized, and what that leaves is measured. */
export function log2FactoredSize(F: LowRankFactors<unknown>, field = judgeFor(F.U.field)): number {
  const { U, S, V } = converted(F, field);
  return log2Size(matmul(V, weighted(qr(U).R, S).transpose()));
}

function denseError(
  A: Matrix<unknown>,
  { U, S, V }: LowRankFactors<unknown>,
  G: Matrix<unknown>,
): Residual & { error: number } {
  const EG = Matrix.zeros(G.field, A.rows, G.cols);
  const left = weighted(U, S), sizes: number[] = [], errors: number[] = [];
  for (let start = 0; start < A.cols; start += PANEL) {
    const width = Math.min(PANEL, A.cols - start);
    withWorkspace(() => {
      const E = scratchCopy(A.block(0, start, A.rows, width), U.field);
      sizes.push(log2Size(E));
      errors.push(log2Size(subtractProduct(E, left, V.block(start, 0, width).transpose())));
      addProduct(EG, scratchIn(E, G.field), G.block(start, 0, width));
    });
  }
  const size = log2Hypot(errors);
  return { error: share(size, log2Hypot(sizes)), EG, frobenius: 2 ** size };
}

/** The relative error of F, which is in the form of an SVD. */
export function errorOf<T>(
  A: Matrix<T> | Operator<T>,
  F: LowRankFactors<T>,
  { tolerance, seed, draw }: Plan,
): Pick<LowRank<T>, "error" | "errorKind"> & Residual {
  const judge = judgeFor(A.field, tolerance), wide = converted(F, judge), field = quietField(judge);
  const few = (): Matrix<unknown> =>
    sketchFor("gaussian", { field, rows: A.cols, cols: FEW_PROBES, seed, stream: OWN_STREAM })
      .dense;
  if (A instanceof Matrix) return { ...denseError(A, wide, few()), errorKind: "measured" };
  if (A instanceof FactoredBase) {
    const E = factoredSum([converted(A, judge), negated(wide)]);
    const size = log2FactoredSize(E, judge), error = share(size, log2FactoredSize(A, judge));
    return {
      error,
      errorKind: "measured",
      EG: converted(E, field).apply(few()),
      frobenius: 2 ** size,
    };
  }
  const G = draw("gaussian", { field: A.field, rows: A.cols, cols: PROBES }).dense;
  const AG = A.apply(G).to(judge), EG = subtract(AG, wide.apply(G.to(judge)));
  const size = log2Estimate(EG);
  const rough = share(size, log2Estimate(AG));
  // A good approximation knows ‖A‖ better than the probes do.
  const error = rough < 1 / 4 ? share(size, log2Hypot([log2Size(F.S), size])) : rough;
  return {
    error,
    errorKind: "estimated",
    EG: EG.field === field ? EG : EG.to(field),
    frobenius: Infinity,
  };
}
