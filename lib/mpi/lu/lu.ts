// What `lu` gives for a distributed matrix.
import type { Pivoting } from "../../factor/lu/pivoting.ts";
import { isZero, ratio } from "../../field/scalars.ts";
import { checkMatrix, checkOptions, shapeOf } from "../../matrix/checks.ts";
import { type Matrix, tabulate } from "../../matrix/matrix.ts";
import { maxAbs } from "../../matrix/norms.ts";
import { fill, permutationOf } from "../../matrix/operations.ts";
import { readable } from "../../matrix/readable.ts";
import { changedCopy } from "../../matrix/scratch.ts";
import { Blocks } from "../matrix/blocks.ts";
import type { DistributedLu } from "../types.ts";
import { eliminateOnGrid } from "./eliminate.ts";
import { GridFactors } from "./factors.ts";
import { ruleOf } from "./pivoting.ts";

/** This rank's part of each of its columns j, down to row j. */
function upperParts<T>({ down, across, local }: Blocks<T>): Matrix<T>[] {
  return across.indices().map((j, place) =>
    local.block(0, place, down.before(Math.min(j + 1, down.length)), 1)
  );
}

/** A copy of the first rows and columns. */
function corner<T>({ all, down, across, local }: Blocks<T>, rows: number, cols: number): Blocks<T> {
  const deal = { all, down: down.withLength(rows), across: across.withLength(cols) };
  return new Blocks(deal, local.block(0, 0, deal.down.count, deal.across.count).clone());
}

function lowerFactor<T>(LU: Blocks<T>, k: number): Blocks<T> {
  const L = corner(LU, LU.rows, k), { field, down, across } = L;
  upperParts(L).forEach((part, place) => {
    fill(part, field.zero);
    if (down.owns(across.indexAt(place))) part.set(part.rows - 1, 0, field.one);
  });
  return L;
}

function upperFactor<T>(LU: Blocks<T>, k: number): Blocks<T> {
  const U = corner(LU, k, LU.cols), { field, local } = U;
  upperParts(U).forEach(({ rows }, j) =>
    fill(local.block(rows, j, local.rows - rows, 1), field.zero)
  );
  return U;
}

/** The LU factorization. Reading L or U takes no message, so one rank may do it alone. */
export function luOnGrid<T>(
  A: Blocks<T>,
  options: { readonly pivoting?: Pivoting<unknown> },
): DistributedLu<T> {
  checkOptions(options, ["pivoting"], "lu across ranks");
  const { all, field, down } = A, rule = ruleOf(options.pivoting);
  let initial!: T, sizes!: Matrix<T>, pivots!: Int32Array;
  const LU = new Blocks(
    A,
    changedCopy(A.local, (W) => {
      const work = new Blocks(A, W);
      initial = work.checkFinite("A");
      pivots = eliminateOnGrid(work, rule);
      const parts = upperParts(work);
      sizes = tabulate(field, parts.length, 1, (j) => maxAbs(parts[j]));
    }),
  );
  const largest = all.combined(tabulate(field, 1, 1, () => maxAbs(sizes)), "maxAbs").get(0, 0);
  const diagonal = LU.diagonal(), factors = new GridFactors(LU, pivots, diagonal);
  const betweenOwners = pivots.filter((row, k) => down.owner(row) !== down.owner(k)).length;
  const local = pivots.filter((row, k) => row !== k).length - betweenOwners;
  let L: Blocks<T> | undefined, U: Blocks<T> | undefined;
  return readable<DistributedLu<T>>({
    get L() {
      return L ??= lowerFactor(LU, pivots.length);
    },
    get U() {
      return U ??= upperFactor(LU, pivots.length);
    },
    rowOrder: permutationOf(pivots, A.rows),
    singular: pivots.some((_, k) => isZero(field, diagonal.get(k, 0))),
    growthFactor: isZero(field, initial) ? 1 : ratio(field, largest, initial),
    exchanges: { local, betweenOwners, byLevel: [local, betweenOwners] },
    solve(B) {
      checkMatrix(B, "B");
      return all.during("lu(…).solve", [LU.summary, shapeOf(B)], () => factors.solve(B));
    },
    determinant: () => factors.determinant(),
  }, "DistributedLu");
}
