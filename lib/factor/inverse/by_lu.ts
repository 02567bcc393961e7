// Inversion as LAPACK does it: factor P · A = L · U, invert U, and solve X · L = U⁻¹.
import {
  entry,
  keepTriangle,
  map,
  type Matrix,
  scratchCopy,
  setEntry,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { checkNoOverflow } from "../errors.ts";
import { eliminate } from "../lu/eliminate.ts";
import { LuFactors } from "../lu/factors.ts";
import { pivotStrategy } from "../lu/pivoting.ts";
import { substitute } from "../triangular.ts";

/** Overwrites the upper triangle of a nonempty U with its inverse. */
function invertUpper<T>(U: Matrix<T>): void {
  const { field, rows: n } = U, half = n >> 1;
  if (n === 1) return setEntry(U, 0, 0, field.div(field.one, entry(U, 0, 0)));
  const U11 = U.block(0, 0, half, half), U12 = U.block(0, half, half), U22 = U.block(half, half);
  substitute(U11, "upper", map(U12, "neg", U12));
  substitute(U22.transpose(), "lower", U12.transpose());
  invertUpper(U11);
  invertUpper(U22);
}

/** Overwrites A with its inverse, in 2n³ operations. */
export function invertByLu<T>(A: Matrix<T>): void {
  if (A.rows === 0) return;
  const exchanges = eliminate(A, pivotStrategy("partial"));
  new LuFactors(checkNoOverflow(A, "the LU factors"), exchanges).checkInvertible();
  withWorkspace(() => {
    const L = scratchCopy(A);
    invertUpper(keepTriangle(A, "upper"));
    substitute(L.transpose(), "upper", A.transpose(), true);
  });
  unswapRows(A.transpose(), exchanges.rows);
}
