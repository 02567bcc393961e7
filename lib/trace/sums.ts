// Long sums that neither stagnate nor leave the range of a narrow field.
import {
  columnOf,
  columnsOf,
  dot,
  levelRows,
  longestRun,
  map,
  type Matrix,
  norm2,
  scratchCopy,
  shiftRows,
  valuesOf,
  withRoom,
  withWorkspace,
} from "../matrix/mod.ts";
import { type Field, topExponent } from "../field/mod.ts";

const sumsPlainly = <T>(X: Matrix<T>): boolean =>
  X.rows === 0 || (X.rows <= longestRun(X) && withRoom(X.field) === X.field);

/** The column sums of a nonempty P, by pairs, as a column. P is overwritten. */
function folded<T>(P: Matrix<T>): Matrix<T> {
  for (let n = P.rows; n > 1; n -= n >> 1) {
    const half = n >> 1;
    map(P.block(0, 0, half), "add", P.block(n - half, 0, half));
  }
  return P.row(0).transpose();
}

/** Scales each column by a power of two so that its squares sum safely. Returns the exponents. */
function level<T>(X: Matrix<T>): number[] {
  const room = Math.floor((topExponent(X.field) - Math.log2(X.rows)) / 2);
  return levelRows(X.transpose(), Math.min(0, room));
}

/** xⱼᵀ · yⱼ for each pair of columns. */
export function columnDots<T>(X: Matrix<T>, Y: Matrix<T>): T[] {
  if (sumsPlainly(X)) return columnsOf(X).map((x, j) => dot(x, Y.column(j)));
  return withWorkspace(() => {
    const P = scratchCopy(X), Q = scratchCopy(Y), ofX = level(P), ofY = level(Q);
    return valuesOf(shiftRows(folded(map(P, "mul", Q)), ofX.map((e, j) => e + ofY[j])));
  });
}

/** The 2-norm of each column. */
export function columnNorms<T>(X: Matrix<T>): T[] {
  if (X.rows <= longestRun(X)) return columnsOf(X).map(norm2);
  return withWorkspace(() => {
    const { field } = X, P = scratchCopy(X), exponents = level(P);
    const roots = valuesOf(folded(map(P, "mul", P))).map((sum) => field.sqrt(sum));
    return valuesOf(shiftRows(columnOf(field, roots), exponents));
  });
}

/** The sum of a list, by pairs. */
export function sumOf<T>(field: Field<T>, values: readonly T[]): T {
  if (values.length === 0) return field.zero;
  return withWorkspace(() => folded(columnOf(field, values)).get(0, 0));
}

/** The mean of a nonempty list, from those of its halves, so that no sum can overflow. */
export function meanOf<T>(field: Field<T>, values: readonly T[]): T {
  const n = values.length, half = n >> 1;
  if (n === 1) return values[0];
  const left = meanOf(field, values.slice(0, half)), right = meanOf(field, values.slice(half));
  const share = 2 * half === n || n * field.unitRoundoff > 1
    ? field.fromNumber(half / n)
    : field.div(field.fromNumber(half), field.fromNumber(n));
  return field.add(right, field.sub(field.mul(share, left), field.mul(share, right)));
}
