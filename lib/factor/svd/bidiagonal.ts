// The SVD of an upper bidiagonal matrix. A part of it may have one more column than rows: then e is
// as long as d, and the last right vector spans the null space.
import { type Field, isZero } from "../../field/mod.ts";
import {
  ascending,
  fill,
  givens,
  map,
  type Matrix,
  scratchZeros,
  smaller,
  withWorkspace,
} from "../../matrix/mod.ts";
import { type Basis, fillBasis, Halves, partOf } from "../spectral/halves.ts";
import { type Band, iterate } from "../spectral/iteration.ts";
import { deflateClose, divides, mergeTolerance, solveMerge } from "../spectral/merge.ts";
import { clearLastColumn, sweep } from "./sweeps.ts";

function byIteration<T>(field: Field<T>, { d, e }: Band<T>, V?: Basis<T>, U?: Basis<T>): T[] {
  fillBasis(V, (right) =>
    fillBasis(U, (left) => {
      const chain = { d, e, left, right };
      if (e.length === d.length) clearLastColumn(field, chain);
      iterate(field, chain, sweep);
      left.forEach((u, j) => {
        if (field.compare(d[j], field.zero) < 0) map(u, "neg", u);
      });
    }));
  return d.map((x) => field.abs(x));
}

/** Finishes the SVD of diag(values) with zᵀ as its row k, where values[k] = 0. */
function merge<T>(
  field: Field<T>,
  values: T[],
  z: T[],
  k: number,
  V: Halves<T>,
  U?: Halves<T>,
): void {
  const tolerance = mergeTolerance(field, [...values, ...z]);
  if (isZero(field, tolerance)) return;
  const matters = (x: T): boolean => field.compare(field.abs(x), tolerance) > 0;
  const coupled: number[] = [];
  for (const j of ascending(field, values)) {
    if (j === k || !matters(z[j])) continue;
    if (matters(values[j])) coupled.push(j);
    else {
      // Row j is as good as zero, so turning the columns alone clears z[j].
      const { c, s, r } = givens(field, z[k], z[j]);
      V.rotate(k, j, c, s);
      z[k] = r;
      values[j] = field.mul(c, values[j]);
    }
  }
  const kept = [k, ...deflateClose(field, values, z, coupled, tolerance, U ? [V, U] : [V])];
  // The pole at zero must stay, since its row holds z. Its column's length bounds the least value.
  const bound = field.abs(z[k]);
  if (!matters(bound)) z[k] = tolerance;

  const poles = { d: kept.map((j) => values[j]), squared: true };
  const merged = solveMerge(field, poles, kept.map((j) => z[j]), U !== undefined);
  kept.forEach((j, i) => values[j] = merged.values[i]);
  values[k] = kept.length === 1 ? bound : smaller(field, values[k], bound);
  V.combine(kept, merged.right);
  U?.combine(kept, merged.left!);
}

/** Takes out the middle row, and solves the parts above and below it. */
function byHalves<T>(field: Field<T>, { d, e }: Band<T>, V: Basis<T>, U?: Basis<T>): T[] {
  const n = d.length, k = n >> 1, cols = e.length + 1;
  if (!divides(field, n)) return byIteration(field, { d, e }, V, U);
  const upper = { d: d.slice(0, k), e: e.slice(0, k) };
  const lower = { d: d.slice(k + 1), e: e.slice(k + 1) };
  const values = [
    ...byHalves(field, upper, partOf(V, 0, k + 1), U && partOf(U, 0, k)),
    field.zero,
    ...byHalves(field, lower, partOf(V, k + 1, cols - k - 1), U && partOf(U, k + 1, n - k - 1)),
  ];
  if (U) fill(U.Q.block(k, k, 1, 1), field.one);

  const right = new Halves(V, k + 1), left = U && new Halves(U, k + 1);
  const z = right.seam.map((v, j) => field.mul(v, j <= k ? d[k] : e[k]));
  if (cols > n) {
    // Of the two null vectors, one combination stays null.
    const { c, s, r } = givens(field, z[k], z.pop()!);
    right.rotate(k, n, c, s);
    z[k] = r;
  }
  withWorkspace(() => merge(field, values, z, k, right, left));
  return values;
}

/**
 * The singular values of a nonempty square band, in no order. The band is overwritten, and must be
 * scaled as by `scaleByNorm`. Square U and V of zeros, if given, receive the singular vectors.
 */
export function bidiagonalValues<T>(
  field: Field<T>,
  band: Band<T>,
  vectors?: { readonly U: Matrix<T>; readonly V: Matrix<T> },
): T[] {
  const n = band.d.length;
  if (vectors) {
    return byHalves(field, band, { Q: vectors.V, ends: false }, { Q: vectors.U, ends: false });
  }
  if (!divides(field, n)) return byIteration(field, band);
  return withWorkspace(() => byHalves(field, band, { Q: scratchZeros(field, 2, n), ends: true }));
}
