// The small problem that gives one iterate of a low-rank update, and the distance between two iterates.
import { log2Abs } from "../../field/mod.ts";
import { checkNoOverflow, eigh } from "../../factor/mod.ts";
import { add, grid, map, Matrix, norm, reversed, scaled, subtract } from "../../matrix/mod.ts";
import { log2Max, rowProducts, summed, times } from "../blocks.ts";
import type { DenseFunction } from "../dense/dense_function.ts";
import type { KrylovBasis } from "./basis.ts";

/** The matrix B · J · Cᵀ. In a symmetric problem, C is B and J is symmetric. */
export interface Correction<T> {
  readonly B: Matrix<T>;
  readonly J: Matrix<T>;
  readonly C: Matrix<T>;
}

/** The part of a matrix function that is wanted. */
export type Part = "all" | "diagonal" | "trace";

export interface Iterate<T> {
  /** The core X. If only a part of the update is wanted, its diagonal, or its trace as 1×1. */
  readonly X: Matrix<T>;
  /** log₂ of the size of f on the projections of A and of A + B · J · Cᵀ. */
  readonly before: number;
  readonly after: number;
  /** Where an exponential has underflowed, a bound on the real parts of the Ritz values. */
  readonly abscissa?: number;
}

/** A part of U · X · Vᵀ, in the form that an iterate has. */
export function partOf<T>(U: Matrix<T>, X: Matrix<T>, V: Matrix<T>, part: Part): Matrix<T> {
  if (part === "all") return X;
  const diagonal = rowProducts(times(U, X), V);
  return part === "trace" ? summed(diagonal) : diagonal;
}

function abscissaOf<T>(M: Matrix<T>): number {
  const half = scaled(M, M.field.fromNumber(0.5));
  const { values } = eigh(add(half, half.transpose()), { vectors: false });
  return M.rows === 0 ? -Infinity : M.field.toNumber(values.get(M.rows - 1, 0));
}

export function iterateOf<T>(
  f: DenseFunction<T>,
  left: KrylovBasis<T>,
  right: KrylovBasis<T>,
  { B, J, C }: Correction<T>,
  part: Part,
): Iterate<T> {
  const G = left.projection, k = G.rows, tail = times(J, times(C.transpose(), right.U));
  const coupling = (U: Matrix<T>): Matrix<T> => times(U.transpose(), B, tail);
  const H = checkNoOverflow(add(right.projection.transpose(), coupling(right.U)), "the projection");
  let old: Matrix<T>, changed: Matrix<T>, X: Matrix<T>;
  if (f.symmetric) {
    [old, changed] = [G, H].map(part === "trace" ? f.traceTerms : f.of);
    const gap = subtract(changed, old);
    X = part === "trace" ? summed(gap) : partOf(left.U, gap, right.U, part);
  } else {
    const F = f.of(grid([G, coupling(left.U)], [null, H]));
    [old, changed] = [F.block(0, 0, k, k), F.block(k, k)];
    X = partOf(left.U, F.block(0, k, k).clone(), right.U, part);
  }
  const before = log2Max(old), after = log2Max(changed);
  const underflowed = Math.max(before, after) < Math.log2(B.field.smallestNormal ?? 0);
  const abscissa = f.name === "exp" && underflowed
    ? Math.max(...[G, H].map(abscissaOf))
    : undefined;
  return { X, before, after, abscissa };
}

/** ‖X − the earlier X, padded with zeros‖_F after `step` steps, relative to the size of f. */
export function changeOf<T>(now: Iterate<T>, earlier: Iterate<T>, step: number): number {
  const { X } = earlier, { field } = X;
  if (now.abscissa !== undefined) {
    // The spaces may have yet to reach the eigenvalues that matter. Ritz values near their limit as
    // 1 / step², so what they have left to rise is less than `step` times their last rise.
    const rise = now.abscissa - (earlier.abscissa ?? -Infinity);
    return now.abscissa + step * rise < Math.log(field.smallestNormal!) ? 0 : Infinity;
  }
  const gap = now.X.clone();
  map(gap.block(0, 0, X.rows, X.cols), "sub", X);
  const size = log2Abs(field, norm(gap));
  return size === -Infinity ? 0 : 2 ** (size - Math.max(now.after, log2Max(now.X)));
}

/** f, computed with the rows and columns in reverse order. Only its rounding errors differ. */
export function reordered<T>(f: DenseFunction<T>): DenseFunction<T> {
  const flip = (M: Matrix<T>): Matrix<T> => new Matrix(reversed(M, true, true)).clone();
  return { ...f, of: (M) => flip(f.of(flip(M))), traceTerms: (M) => f.traceTerms(flip(M)) };
}
