// LU on a grid of ranks: the elimination, solving with its factors, and what `mpi.lu` returns.
//
// The elimination is right-looking, a block column at a time. The ranks that hold the next panel update
// and factor it first and send it on (look-ahead), so that no rank waits for a panel. Every entry takes
// its updates in the order of the steps, as on one machine.
import { LuFactors, overflowIn, type Pivoting, substitute } from "../../factor/mod.ts";
import { isFiniteIn, isZero, ratio } from "../../field/mod.ts";
import {
  changedCopy,
  checkMatrix,
  checkOptions,
  copyInto,
  fill,
  Matrix,
  maxAbs,
  permutationOf,
  readable,
  reshaped,
  rowsAt,
  scratchCopy,
  shapeOf,
  subtractProduct,
  swapRows,
  tabulate,
  type Triangle,
  unswapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Blocks } from "../matrix/blocks.ts";
import { Faults } from "../messages/faults.ts";
import { entrywise } from "../messages/group.ts";
import { discard, type Parcel } from "../messages/parcel.ts";
import type { DistributedLu } from "../types.ts";
import { factorPanel, type Rule, ruleOf } from "./panel.ts";

/** The trailing update takes this many columns at a time, and in between frees what has been sent. */
const BAND = 480;

function swap<T>(x: Matrix<T>, y: Matrix<T>): void {
  const kept = x.clone();
  copyInto(x, y);
  copyInto(y, kept);
}

/**
 * Exchanges the rows of the steps from k on down a column of the grid, and gives its part of the
 * block row of U. The pivot rows of other ranks are gathered at the rank of the diagonal block. What
 * they displace comes back with U.
 */
function exchangeAndSolve<T>(A: Blocks<T>, pivots: Int32Array, k: number, L: Matrix<T>): Matrix<T> {
  const { field, down, across, local: W } = A, { group } = down, b = L.cols, root = down.owner(k);
  const remote = group.members.map((): number[] => []);
  for (const row of new Set(pivots.subarray(k, k + b))) {
    if (down.owner(row) !== root) remote[down.owner(row)].push(row);
  }
  const places = remote[group.rank].map((row) => down.before(row));
  const pivotRows = remote.some((rows) => rows.length > 0) &&
    group.gather(rowsAt(W, places), root);

  let parcel: Parcel<T> | undefined;
  if (group.rank === root) {
    const top = down.before(k), own = new Int32Array(top + b);
    for (let j = 0; j < b; j++) {
      const row = pivots[k + j], owner = down.owner(row);
      own[top + j] = down.before(row);
      if (owner === root) swapRows(W, own, top + j, top + j + 1);
      else swap(W.row(top + j), (pivotRows as Matrix<T>[])[owner].row(remote[owner].indexOf(row)));
    }
    const U = W.block(top, across.before(k + b), b);
    substitute(L.block(0, 0, b), "lower", U, true);
    parcel = { matrices: [U, ...pivotRows || []] };
  }
  const [U, ...displaced] = group.broadcast(field, parcel, root, ({ matrices }, reaches) => ({
    matrices: matrices.map((X, at) => at === 0 || reaches(at - 1) ? X : X.block(0, 0, 0)),
  })).matrices;
  places.forEach((place, r) => copyInto(W.row(place), displaced[group.rank].row(r)));
  // The panel had its exchanges already.
  if (across.owns(k)) copyInto(W.block(down.before(k), across.before(k), L.rows, b), L);
  return group.rank === root ? U : scratchCopy(U);
}

/** The same where a rank has whole columns. Those on the left wait: many exchanges at once are faster. */
function solveHere<T>(
  { across, local }: Blocks<T>,
  pivots: Int32Array,
  k: number,
  L: Matrix<T>,
): Matrix<T> {
  const b = L.cols, right = swapRows(local.block(0, across.before(k + b)), pivots, k, k + b);
  substitute(L.block(0, 0, b), "lower", right.block(k, 0, b), true);
  return right.block(k, 0, b);
}

/**
 * Overwrites A with L and U, where P · A = L · U. At step k, row k was exchanged with row `result[k]`.
 *
 * @throws {BreakdownError} At every rank, if one has met an overflow or a zero pivot that it cannot use.
 */
export function eliminateOnGrid<T>(
  A: Blocks<T>,
  rule: Rule,
  onStep?: (share: number) => void,
): Int32Array {
  const { all, field, down, across, local: W, blockSize } = A, steps = Math.min(A.rows, A.cols);
  const pivots = new Int32Array(steps),
    faults = new Faults(all),
    wholeColumns = down.group.size === 1;
  const widthAt = (k: number): number => Math.min(blockSize, steps - k);

  function sendPanel(k: number): Parcel<T> {
    const top = down.before(k), panel = W.block(top, across.before(k), W.rows - top, widthAt(k));
    const indices = factorPanel(panel, k, down, rule, faults);
    return across.group.broadcast(field, { matrices: [panel], indices }, across.group.rank);
  }

  let ahead = steps > 0 && across.owns(0) ? sendPanel(0) : undefined;
  for (let k = 0; k < steps; k += blockSize) {
    const panel = ahead ?? across.group.broadcast(field, undefined, across.owner(k));
    const next = k + widthAt(k);
    pivots.set(panel.indices!, k);
    withWorkspace(() => {
      const L = scratchCopy(panel.matrices[0]);
      discard(panel.matrices);
      const U = (wholeColumns ? solveHere : exchangeAndSolve)(A, pivots, k, L);
      const C = W.block(down.before(next), across.before(next)), L21 = L.block(L.rows - C.rows, 0);
      const update = (j: number, cols: number): void => {
        subtractProduct(C.block(0, j, C.rows, cols), L21, U.block(0, j, U.rows, cols));
        all.wire.advance();
      };
      const first = next < steps && across.owns(next) ? widthAt(next) : 0;
      update(0, first);
      ahead = first > 0 ? sendPanel(next) : undefined;
      for (let j = first; j < C.cols; j += BAND) update(j, Math.min(BAND, C.cols - j));
    });
    onStep?.(1 - (1 - next / steps) ** 3);
  }
  for (const [k, place, width] of wholeColumns ? across.segments() : []) {
    swapRows(W.block(0, place, W.rows, width), pivots, k + width);
  }

  all.align(field);
  faults.agree();
  const { i, j, value } = A.largestEntry();
  if (!isFiniteIn(field, value)) throw overflowIn(field, `Entry (${i}, ${j}) of the LU factors`, i);
  return pivots;
}

/**
 * B ← T⁻¹ · B for a whole B. For each block in turn, the sums of a row of ranks meet at the diagonal,
 * and the unknowns that are found there go down its column.
 */
function substituteOnGrid<T>(T: Blocks<T>, triangle: Triangle, B: Matrix<T>, unit: boolean): void {
  const { field, down, across, local, blockSize, rows: n } = T, lower = triangle === "lower";
  const sums = across.group.rank === 0 ? down.ownRows(B) : Matrix.zeros(field, local.rows, B.cols);
  const X = Matrix.zeros(field, local.cols, B.cols), blocks = Math.ceil(n / blockSize);
  for (let step = 0; step < blocks; step++) {
    const k = blockSize * (lower ? step : blocks - 1 - step), b = Math.min(blockSize, n - k);
    const i = down.before(k), j = across.before(k);
    const found = down.owns(k)
      ? across.group.reduce(
        field,
        { matrices: [sums.block(i, 0, b)] },
        entrywise("add"),
        across.owner(k),
      )
      : undefined;
    if (!across.owns(k)) continue;
    if (found) substitute(local.block(i, j, b, b), triangle, found.matrices[0], unit);
    const x = copyInto(
      X.block(j, 0, b),
      down.group.broadcast(field, found, down.owner(k)).matrices[0],
    );
    const first = lower ? down.before(k + b) : 0, count = lower ? local.rows - first : i;
    subtractProduct(sums.block(first, 0, count), local.block(first, j, count, b), x);
  }
  copyInto(B, across.whole(X));
}

/** An m×n view that has the given diagonal. Its other entries mean nothing. */
function withDiagonal<T>(diagonal: Matrix<T>, rows: number, cols: number): Matrix<T> {
  const strides = rows > cols ? [0, 1] as const : [1, 0] as const;
  return new Matrix(reshaped(diagonal, diagonal.offset, rows, cols, strides[0], strides[1]));
}

/** The factors as a solver. All else that they tell follows from their diagonal, which is whole. */
export class GridFactors<T> extends LuFactors<T> {
  readonly #LU: Blocks<T>;
  readonly #pivots: Int32Array;

  constructor(LU: Blocks<T>, pivots: Int32Array, diagonal: Matrix<T> = LU.diagonal()) {
    super(withDiagonal(diagonal, LU.rows, LU.cols), { rows: pivots });
    this.#LU = LU;
    this.#pivots = pivots;
  }

  override solveInPlace(B: Matrix<T>, transposed: boolean): void {
    const LU = transposed ? this.#LU.transposed() : this.#LU;
    if (!transposed) swapRows(B, this.#pivots);
    substituteOnGrid(LU, "lower", B, !transposed);
    substituteOnGrid(LU, "upper", B, transposed);
    if (transposed) unswapRows(B, this.#pivots);
    LU.all.align(B.field);
  }
}

/** This rank's part of each of its columns j, down to row j. */
function upperParts<T>({ down, across, local }: Blocks<T>): Matrix<T>[] {
  return across.indices().map((j, place) =>
    local.block(0, place, down.before(Math.min(j + 1, down.length)), 1)
  );
}

/** A copy of the first rows and columns. */
function corner<T>({ all, down, across, local }: Blocks<T>, rows: number, cols: number): Blocks<T> {
  const distribution = { all, down: down.withLength(rows), across: across.withLength(cols) };
  return new Blocks(
    distribution,
    local.block(0, 0, distribution.down.count, distribution.across.count).clone(),
  );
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
