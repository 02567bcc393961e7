// The search for a negative eigenvalue that the core has not shown. It runs in fp64, so it leaves no
// trace in the field of A, and it takes no product with an operator unless it has found one.
import { eigh } from "../../factor/mod.ts";
import { fp64 } from "../../field/mod.ts";
import {
  addProduct,
  axpy,
  divide,
  dot,
  isStored,
  matmul,
  Matrix,
  maxAbs,
  norm,
  scale,
  shortNumber,
  sideBySide,
  type SparseMatrix,
  stacked,
  withValues,
} from "../../matrix/mod.ts";
import { sketchFor } from "../sketch/sampling.ts";
import { plainInner } from "../value_errors.ts";
import { factorOf, symmetrized } from "./core.ts";
import { indefiniteError } from "./input_checks.ts";
import type { Sampled } from "./product.ts";
import type { Sample } from "./sample.ts";

/** Entries that were printed to six digits can explain a negative eigenvalue of this share of ‖A‖. */
const HARMLESS = 1e-5;
/** Up to this order, a stored matrix is tested in full. */
const SMALL = 512;
/** The steps of conjugate gradients on a larger sparse matrix. */
const STEPS = 16;

/** An x that the core of the sketch and the probes together takes for xᵀ · A · x < 0. */
export function probedSuspect<T>({ X, B, G, AG, team }: Sample<T>, u: number): Matrix<T> | void {
  if (G.cols === 0) return;
  const right = team.total(stacked([X, G].map((Z) => plainInner(Z, AG))));
  const core = symmetrized(
    sideBySide([stacked([B.to(fp64), right.block(0, 0, X.cols).transpose()]), right]),
  );
  const noise = Math.max(HARMLESS, Math.sqrt(u)) * norm(core);
  if (!(noise > 0 && noise < Infinity) || factorOf(core, noise)) return;
  const w = eigh(core).vectors.column(0).to(X.field);
  return addProduct(matmul(X, w.block(0, 0, X.cols)), G, w.block(X.cols, 0));
}

/** Throws if an entry of the diagonal is clearly negative. */
export function checkDiagonal<T>(diagonal: Matrix<T>): void {
  const d = diagonal.to(fp64);
  const noise = Math.max(HARMLESS, 8 * diagonal.field.unitRoundoff) * maxAbs(d);
  let least = 0;
  for (let i = 0; i < d.rows; i++) least = Math.min(least, d.get(i, 0));
  if (least < -noise) throw indefiniteError(least);
}

/** The least xᵀ · A · x / xᵀ · x over the directions of conjugate gradients, up to a negative one. */
function leastCurvature(A: SparseMatrix<number>): number {
  const r = sketchFor("gaussian", { field: fp64, rows: A.rows, cols: 1, stream: 2 }).dense.clone();
  const p = r.clone();
  let least = Infinity, square = dot(r, r);
  for (let step = 0; step < STEPS && square > 0; step++) {
    const Ap = A.apply(p), curvature = dot(p, Ap), before = square;
    least = Math.min(least, curvature / dot(p, p));
    if (!(curvature > 0)) break;
    square = dot(axpy(r, -square / curvature, Ap), r);
    axpy(scale(p, square / before), 1, r);
  }
  return least;
}

/**
 * Searches the entries of A. It throws if A is clearly indefinite, and gives a sentence for the message
 * if it is slightly so.
 *
 * @param error Bounds ‖A − Â‖₂, and so any negative eigenvalue.
 */
export function searchEntries<T>(A: Sampled<T>, error: number): string | void {
  if (!isStored(A) || (A instanceof Matrix && A.rows > SMALL)) return;
  const entries = (A instanceof Matrix ? A : A.values).to(fp64), size = norm(entries);
  const noise = Math.max(8 * A.field.unitRoundoff, 4 * A.rows * fp64.unitRoundoff);
  if (!(size > 0 && error > noise * size)) return;
  divide(entries, size);
  const M = A instanceof Matrix ? entries : withValues(A, entries);
  const harmless = Math.max(HARMLESS, noise);
  let least: number;
  if (!(M instanceof Matrix) && M.rows > SMALL) least = leastCurvature(M);
  else {
    const S = symmetrized(M instanceof Matrix ? M : M.toMatrix());
    if (factorOf(S, noise)) return;
    least = factorOf(S, harmless) ? -noise : eigh(S).values.get(0, 0);
  }
  if (least < -harmless) throw indefiniteError(least * size);
  if (least <= -noise) {
    return `A is slightly indefinite, with an eigenvalue of ${shortNumber(least * size)} or less`;
  }
}
