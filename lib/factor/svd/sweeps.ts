// The QR steps on an upper bidiagonal matrix, after Demmel and Kahan, "Accurate singular values of
// bidiagonal matrices". No entry is squared.
import { type Field, isZero } from "../../field/mod.ts";
import {
  type Givens,
  givens,
  larger,
  type Matrix,
  rotate,
  rotated,
  smaller,
} from "../../matrix/mod.ts";
import type { Chain } from "../spectral/iteration.ts";

function follow<T>(vectors: readonly Matrix<T>[], i: number, j: number, { c, s }: Givens<T>): void {
  if (vectors.length > 0) rotate(vectors[i], vectors[j], c, s);
}

/** The smaller singular value of [a b; 0 c], where b is not zero. */
function smallerValue<T>(field: Field<T>, a: T, b: T, c: T): T {
  const p = larger(field, field.abs(a), field.abs(c)),
    q = smaller(field, field.abs(a), field.abs(c));
  const length = (x: T): T => field.abs(givens(field, x, b).r);
  const twiceLarger = field.add(length(field.add(p, q)), length(field.sub(p, q)));
  return field.mul(q, field.div(field.add(p, p), twiceLarger));
}

/** The step with no shift. It subtracts nothing, and takes a zero on the diagonal to the end. */
function unshifted<T>(field: Field<T>, { d, e, left, right }: Chain<T>): void {
  const last = e.length;
  let column: Givens<T> = { c: field.one, s: field.zero, r: field.zero }, row = column;
  for (let i = 0; i < last; i++) {
    column = givens(field, field.mul(d[i], column.c), e[i]);
    if (i > 0) e[i - 1] = field.mul(row.s, column.r);
    row = givens(field, field.mul(row.c, column.r), field.mul(d[i + 1], column.s));
    d[i] = row.r;
    follow(right, i, i + 1, column);
    follow(left, i, i + 1, row);
  }
  const corner = field.mul(d[last], column.c);
  d[last] = field.mul(corner, row.c);
  e[last - 1] = field.mul(corner, row.s);
}

function shifted<T>(field: Field<T>, { d, e, left, right }: Chain<T>, shift: T): void {
  // The first column of BᵀB − shift² · I, divided by a size that keeps it in range.
  const last = e.length, top = field.abs(d[0]), size = larger(field, top, shift);
  let lead = field.mul(field.sub(top, shift), field.div(field.add(top, shift), size));
  let bulge = field.mul(field.div(d[0], size), e[0]);
  for (let i = 0; i < last; i++) {
    const column = givens(field, lead, bulge);
    if (i > 0) e[i - 1] = column.r;
    const [diagonal, beside] = rotated(field, column, d[i], e[i]);
    const row = givens(field, diagonal, field.mul(column.s, d[i + 1]));
    d[i] = row.r;
    [lead, d[i + 1]] = rotated(field, row, beside, field.mul(column.c, d[i + 1]));
    if (i + 1 < last) {
      bulge = field.mul(row.s, e[i + 1]);
      e[i + 1] = field.mul(row.c, e[i + 1]);
    }
    follow(right, i, i + 1, column);
    follow(left, i, i + 1, row);
  }
  e[last - 1] = lead;
}

/** One step, with the shift from the trailing 2×2 block. */
export function sweep<T>(field: Field<T>, chain: Chain<T>, floor: T): void {
  const { d, e } = chain, last = e.length;
  const tiny = d.findLastIndex((x) => field.compare(field.abs(x), floor) <= 0);
  if (tiny >= 0) d[tiny] = field.zero;
  const shift = tiny >= 0 ? field.zero : smallerValue(field, d[last - 1], e[last - 1], d[last]);
  if (isZero(field, shift)) unshifted(field, chain);
  else shifted(field, chain, shift);
}

/** Rotates the last column of an n×(n + 1) band into the others, which leaves it square. */
export function clearLastColumn<T>(field: Field<T>, { d, e, right }: Chain<T>): void {
  let [bulge] = e.splice(-1);
  for (let i = d.length - 1; i >= 0; i--) {
    const column = givens(field, d[i], bulge);
    d[i] = column.r;
    if (i > 0) [e[i - 1], bulge] = rotated(field, column, e[i - 1], field.zero);
    follow(right, i, d.length, column);
  }
}
