// Least squares in exact arithmetic, which has no square roots for QR and no use for refinement.
import { conditionEstimate, lu } from "../factor/mod.ts";
import { isZero } from "../field/mod.ts";
import { columnsAt, divide, map, matmul, subtractProduct } from "../matrix/mod.ts";
import type { AnyMatrix } from "../refinement/mod.ts";
import type { Problem } from "./problem.ts";

/** Columns that span those of a semidefinite G, in which a zero pivot has a zero column. */
function spanningColumns(G: AnyMatrix): number[] {
  const S = G.clone(), chosen: number[] = [];
  for (let k = 0; k < S.rows; k++) {
    if (isZero(S.field, S.get(k, k))) continue;
    const multipliers = divide(S.block(k + 1, k, S.rows - k - 1, 1), S.get(k, k));
    subtractProduct(S.block(k + 1, k + 1), multipliers, S.block(k, k + 1, 1));
    chosen.push(k);
  }
  return chosen;
}

/** The solution of the normal equations G · x = c that lies in the range of G, and so is shortest. */
export function solveExactly(
  { A, b, weights }: Problem,
): { x: AnyMatrix; rank: number; condition: number } {
  const left = (weights ? map(A.clone(), "mul", weights) : A).transpose();
  const G = matmul(left, A),
    c = matmul(left, b),
    chosen = spanningColumns(G),
    F = columnsAt(G, chosen);
  const condition = Math.sqrt(conditionEstimate(columnsAt(F.transpose(), chosen)));
  const x = F.cols === G.cols
    ? lu(G).solve(c)
    : matmul(F, lu(matmul(F.transpose(), matmul(G, F))).solve(matmul(F.transpose(), c)));
  return { x, rank: F.cols, condition };
}
