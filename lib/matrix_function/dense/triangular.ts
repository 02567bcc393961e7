// The square root and the sign of a real Schur form, one block after another. See Higham, "Functions
// of matrices: theory and computation", algorithms 5.5 and 6.7.
import { hypot, isPositive } from "../../field/mod.ts";
import { lu } from "../../factor/mod.ts";
import {
  copyInto,
  divide,
  fill,
  Matrix,
  scaled,
  subtractProduct,
  tabulate,
} from "../../matrix/mod.ts";
import { times } from "../blocks.ts";
import { blocksOf, type SchurBlock } from "./schur.ts";

/** The X with P · X + X · Q = C, for blocks of order 1 or 2. It may overwrite C. */
function sylvester<T>(P: Matrix<T>, Q: Matrix<T>, C: Matrix<T>): Matrix<T> {
  const { field, rows: m, cols: n } = C, { zero } = field;
  if (m * n === 1) return divide(C, field.add(P.get(0, 0), Q.get(0, 0)));
  const place = (k: number): [number, number] => [k % m, Math.floor(k / m)];
  const K = tabulate(field, m * n, m * n, (row, col) => {
    const [i, j] = place(row), [k, l] = place(col);
    return field.add(j === l ? P.get(i, k) : zero, i === k ? Q.get(l, j) : zero);
  });
  const x = lu(K).solve(tabulate(field, m * n, 1, (k) => C.get(...place(k))));
  return tabulate(field, m, n, (i, j) => x.get(i + m * j, 0));
}

type Span = Pick<SchurBlock<unknown>, "at" | "size">;

const part = <T>(X: Matrix<T>, rows: Span, cols: Span): Matrix<T> =>
  X.block(rows.at, cols.at, rows.size, cols.size);

/** The rows that lie between two blocks. */
const between = (i: Span, j: Span): Span => ({ at: i.at + i.size, size: j.at - i.at - i.size });

/** Fills the blocks of F by columns, each from its diagonal up. */
function filled<T>(
  R: Matrix<T>,
  diagonal: (block: SchurBlock<T>) => Matrix<T>,
  above: (F: Matrix<T>, i: SchurBlock<T>, j: SchurBlock<T>) => Matrix<T>,
): Matrix<T> {
  const F = Matrix.zeros(R.field, R.rows, R.cols), blocks = blocksOf(R);
  blocks.forEach((j, count) => {
    copyInto(part(F, j, j), diagonal(j));
    for (const i of blocks.slice(0, count).reverse()) copyInto(part(F, i, j), above(F, i, j));
  });
  return F;
}

/** The principal root of a Schur form with no eigenvalue on the negative real axis or at 0. */
export function triangularRoot<T>(R: Matrix<T>): Matrix<T> {
  const { field } = R, half = (x: T): T => field.mul(field.fromNumber(0.5), x);
  function diagonal(block: SchurBlock<T>): Matrix<T> {
    const { real, imaginary } = block;
    const larger = field.sqrt(
      field.add(half(hypot(field, real, imaginary)), half(field.abs(real))),
    );
    // The real part of the eigenvalue's root, without cancellation.
    const alpha = isPositive(field, real) ? larger : half(field.div(imaginary, larger));
    const root = divide(part(R, block, block).clone(), field.add(alpha, alpha));
    fill(root.diagonal(), alpha);
    return root;
  }
  return filled(R, diagonal, (F, i, j) => {
    const k = between(i, j),
      C = subtractProduct(part(R, i, j).clone(), part(F, i, k), part(F, k, j));
    return sylvester(part(F, i, i), part(F, j, j), C);
  });
}

/** The sign of a Schur form with no eigenvalue on the imaginary axis. */
export function triangularSign<T>(R: Matrix<T>): Matrix<T> {
  const { field } = R, side = ({ real }: SchurBlock<T>): number => isPositive(field, real) ? 1 : -1;
  const diagonal = (j: SchurBlock<T>): Matrix<T> => scaled(Matrix.identity(field, j.size), side(j));
  return filled(R, diagonal, (F, i, j) => {
    // F² = I settles a block between equal signs, and F · R = R · F any other.
    const k = between(i, j);
    if (side(i) === side(j)) return scaled(times(part(F, i, k), part(F, k, j)), -side(i) / 2);
    const left = { at: i.at, size: j.at - i.at }, below = { at: k.at, size: k.size + j.size };
    const C = times(part(F, i, left), part(R, left, j));
    subtractProduct(C, part(R, i, below), part(F, below, j));
    return sylvester(part(R, i, i), scaled(part(R, j, j), -1), C);
  });
}
