// The eigenproblem of a symmetric tridiagonal matrix.
import { type Field, isPositive } from "../../field/mod.ts";
import {
  ascending,
  givens,
  type Matrix,
  rotate,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { type Basis, fillBasis, Halves, partOf } from "../spectral/halves.ts";
import { type Band, type Chain, iterate } from "../spectral/iteration.ts";
import { deflateClose, divides, mergeTolerance, solveMerge } from "../spectral/merge.ts";

/** The eigenvalue of [a b; b c] that is nearer to c. */
function wilkinsonShift<T>(field: Field<T>, a: T, b: T, c: T): T {
  const turn = givens(field, field.sub(a, c), field.add(b, b));
  return field.sub(c, field.mul(b, field.div(turn.s, field.add(field.one, turn.c))));
}

/** An implicit QR step. The diagonal changes by increments, which keeps its rounding errors small. */
function sweep<T>(field: Field<T>, { d, e, right }: Chain<T>): void {
  const last = e.length;
  let lead = field.sub(d[0], wilkinsonShift(field, d[last - 1], e[last - 1], d[last]));
  let bulge = e[0];
  for (let i = 0; i < last; i++) {
    const { c, s, r } = givens(field, lead, bulge), cb = field.mul(c, e[i]);
    if (i > 0) e[i - 1] = r;
    const t = field.add(field.mul(field.sub(d[i + 1], d[i]), s), field.add(cb, cb));
    const change = field.mul(s, t);
    d[i] = field.add(d[i], change);
    d[i + 1] = field.sub(d[i + 1], change);
    lead = e[i] = field.sub(field.mul(c, t), e[i]);
    if (i + 1 < last) {
      bulge = field.mul(s, e[i + 1]);
      e[i + 1] = field.mul(c, e[i + 1]);
    }
    if (right.length > 0) rotate(right[i], right[i + 1], c, s);
  }
}

function byIteration<T>(field: Field<T>, band: Band<T>, basis?: Basis<T>): T[] {
  fillBasis(basis, (q) => iterate(field, { ...band, left: q, right: q }, sweep));
  return band.d;
}

/** Cuppen's splitting: T = diag(T₁, T₂) + |β| · v · vᵀ, where v holds 1 and ±1 beside the cut. */
function byHalves<T>(field: Field<T>, { d, e }: Band<T>, basis: Basis<T>): T[] {
  const n = d.length, k = n >> 1;
  if (!divides(field, n)) return byIteration(field, { d, e }, basis);
  const beta = field.abs(e[k - 1]), root = field.sqrt(beta);
  for (const i of [k - 1, k]) d[i] = field.sub(d[i], beta);
  const values = [
    ...byHalves(field, { d: d.slice(0, k), e: e.slice(0, k - 1) }, partOf(basis, 0, k)),
    ...byHalves(field, { d: d.slice(k), e: e.slice(k) }, partOf(basis, k, n - k)),
  ];

  const Q = new Halves(basis, k), signed = isPositive(field, e[k - 1]) ? root : field.neg(root);
  const z = Q.seam.map((q, j) => field.mul(q, j < k ? root : signed));
  const tolerance = mergeTolerance(field, [...values, beta]);
  const coupled = ascending(field, values)
    .filter((j) => field.compare(field.mul(root, field.abs(z[j])), tolerance) > 0);
  const kept = deflateClose(field, values, z, coupled, tolerance, [Q]);
  if (kept.length === 0) return values;
  withWorkspace(() => {
    const poles = { d: kept.map((j) => values[j]), squared: false };
    const merged = solveMerge(field, poles, kept.map((j) => z[j]));
    kept.forEach((j, i) => values[j] = merged.values[i]);
    Q.combine(kept, merged.right);
  });
  return values;
}

/**
 * The eigenvalues of a nonempty band, in no order. The band is overwritten, and must be scaled as by
 * `scaleByNorm`. A square Q of zeros, if given, receives the eigenvectors.
 */
export function tridiagonalEigenvalues<T>(field: Field<T>, band: Band<T>, Q?: Matrix<T>): T[] {
  const n = band.d.length;
  if (Q) return byHalves(field, band, { Q, ends: false });
  if (!divides(field, n)) return byIteration(field, band);
  return withWorkspace(() => byHalves(field, band, { Q: scratchZeros(field, 2, n), ends: true }));
}

/** As `tridiagonalEigenvalues`, with only the first entry of each eigenvector. */
export function tridiagonalFirstRow<T>(
  field: Field<T>,
  band: Band<T>,
): { values: T[]; first: T[] } {
  return withWorkspace(() => {
    const Q = scratchZeros(field, 2, band.d.length);
    const values = byHalves(field, band, { Q, ends: true });
    return { values, first: valuesOf(Q.row(0).transpose()) };
  });
}
