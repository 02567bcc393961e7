// Gauss-Jordan elimination: section 3 of Dekker, Hoffmann and Potma, "Stability of Gauss-Huard
// elimination for solving linear systems". Below the diagonal it is LU, and the rows above never
// affect a pivot. So they are cleared afterwards, each entry taking its terms in the textbook's order.
import { map, Matrix, reversed, subtractProduct, swapRows, unswapRows } from "../../matrix/mod.ts";
import { checkNoOverflow } from "../errors.ts";
import { EliminationFactors, type Job, observeUpper, type Unpack } from "../factors.ts";
import { eliminate, type Exchanges } from "../lu/eliminate.ts";
import { LuFactors } from "../lu/factors.ts";
import { type Pivoting, pivotStrategy } from "../lu/pivoting.ts";
import { substitute } from "../triangular.ts";

/** B ← (I − M) · B, where M is what lies above the diagonal. Row k of B is used before it changes. */
function subtractAbove<T>(M: Matrix<T>, B: Matrix<T>): void {
  const half = M.rows >> 1;
  if (half === 0) return;
  const top = B.block(0, 0, half), bottom = B.block(half, 0);
  subtractAbove(M.block(0, 0, half, half), top);
  subtractProduct(top, M.block(0, half, half), bottom);
  subtractAbove(M.block(half, half), bottom);
}

/** Replaces what lies above the diagonal of U by the multipliers that clear it. */
function clearAbove<T>(U: Matrix<T>): void {
  const half = U.rows >> 1;
  if (half === 0) return;
  const U11 = U.block(0, 0, half, half), U12 = U.block(0, half, half), U22 = U.block(half, half);
  clearAbove(U11);
  subtractAbove(U11, U12);
  substitute(U22.transpose(), "lower", U12.transpose());
  clearAbove(U22);
}

/** B ← A⁻¹ · B, or A⁻ᵀ · B. Column k of W has the pivot and the multipliers of step k. */
function solveWith<T>(
  W: Matrix<T>,
  { rows, cols }: Exchanges,
  B: Matrix<T>,
  transposed: boolean,
): void {
  if (transposed) {
    if (cols) swapRows(B, cols);
    map(B, "div", W.diagonal());
    // A lower triangle read backwards is an upper one.
    const backwards = new Matrix(reversed(W.transpose(), true, true));
    subtractAbove(backwards, new Matrix(reversed(B, true, false)));
    substitute(W.transpose(), "upper", B, true);
    unswapRows(B, rows);
  } else {
    substitute(W, "lower", swapRows(B, rows), true);
    subtractAbove(W, B);
    map(B, "div", W.diagonal());
    if (cols) unswapRows(B, cols);
  }
}

/** Overwrites W with the record of its reduction to a diagonal matrix, in n³ operations. */
export function gaussJordanInPlace<T>(
  W: Matrix<T>,
  { pivoting = "partial" }: { readonly pivoting?: Pivoting<T> },
  { observe }: Job<T>,
): Unpack {
  const exchanges = eliminate(W, pivotStrategy(pivoting));
  new LuFactors(checkNoOverflow(W, "the Gauss-Jordan factors"), exchanges).checkInvertible();
  observeUpper(W, observe);
  clearAbove(W);
  checkNoOverflow(W, "the Gauss-Jordan factors");
  return (packed) =>
    new EliminationFactors(packed, {
      solveInPlace: (B, transposed) => solveWith(packed, exchanges, B, transposed),
      determinant: () => new LuFactors(packed, exchanges).determinant(),
    });
}
