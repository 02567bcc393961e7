// The pivoting of LU across ranks: one panel, factored by the column of ranks that holds it. The rank
// with the diagonal block is the root. The others keep a copy of that block above their own rows, so
// that once the pivot rows are known, each goes on by itself.
import {
  BreakdownError,
  checkPivoting,
  eliminate,
  isAcceptable,
  LARGEST_MULTIPLIER,
  NOISE,
  OverflowError,
  overflowIn,
  PARTIAL,
  type Pivoting,
  pivotRows,
  pivotStrategy,
  substitute,
} from "../../factor/mod.ts";
import { fp64, isZero, ratio } from "../../field/mod.ts";
import {
  argmax,
  copyInto,
  keepTriangle,
  map,
  type Matrix,
  maxAbs,
  rowsAt,
  scratchCopy,
  scratchZeros,
  stacked,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { isLargerInSize } from "../matrix/blocks.ts";
import type { Axis } from "../matrix/layout.ts";
import type { Faults } from "../messages/faults.ts";
import { type Combine, streamOf } from "../messages/group.ts";
import type { Parcel } from "../messages/parcel.ts";

/** A kind with its parameters. Partial pivoting is threshold pivoting with τ = 1. */
export interface Rule {
  readonly kind: "partial" | "threshold" | "tournament";
  readonly tau: number;
  readonly prefer: "diagonal" | "owner";
}

const PARAMETERS = { partial: [], threshold: ["tau", "prefer"], tournament: [] } as const;

/** The rule that an option stands for. */
export function ruleOf(pivoting: Pivoting<unknown> = "partial"): Rule {
  checkPivoting(pivoting);
  const { kind, ...given } = (typeof pivoting === "string" ? { kind: pivoting } : pivoting) as Rule;
  if (!Object.hasOwn(PARAMETERS, kind)) {
    throw new RangeError(
      'Across ranks, pivoting must be "partial", "threshold" or "tournament", but it is ' +
        (kind ? `"${kind}"` : "a strategy of your own"),
    );
  }
  const known: readonly string[] = PARAMETERS[kind];
  const stray = Object.entries(given).find(([name, value]) =>
    value !== undefined && !known.includes(name)
  );
  if (stray) {
    throw new TypeError(
      `Across ranks, the grid and the blocks of A shape ${kind} pivoting: leave out its ${
        stray[0]
      }`,
    );
  }
  const { tau = kind === "threshold" ? 0.5 : 1, prefer = "diagonal" } = given;
  return { kind, tau, prefer };
}

/** Up to this many columns take their updates one step at a time. */
const LEAF = 8;

/** The panel that starts at (k, k), as one rank has it. */
interface Panel<T> {
  /** The diagonal block, and below it this rank's other rows. */
  readonly S: Matrix<T>;
  readonly k: number;
  readonly down: Axis;
  readonly isRoot: boolean;
  /** Row r of S, if it is this rank's own, is at the place `shift` + r of the axis. */
  readonly shift: number;
  readonly faults: Faults;
}

/** Partial pivoting on this rank alone. An overflow is kept for the end, with its place in the matrix. */
function eliminateHere<T>({ S, k, faults }: Panel<T>): Int32Array {
  try {
    return eliminate(S, PARTIAL).rows;
  } catch (error) {
    if (!(error instanceof OverflowError)) throw error;
    const index = k + error.index!;
    faults.keep(overflowIn(S.field, `Pivot ${index} of the LU factorization`, index));
    return Int32Array.from({ length: S.cols }, (_, j) => j);
  }
}

/** Puts `row` where the row `index` of the matrix is, if that is here. */
function replaceRow<T>({ S, down, shift }: Panel<T>, index: number, row: Matrix<T>): void {
  if (down.owns(index)) copyInto(S.row(down.before(index) - shift), row);
}

/**
 * Partial and threshold pivoting, with one all-reduce for each column. It carries the row of the
 * largest entry, and from the root the diagonal row and, for a threshold, the root's own best.
 */
function byColumns<T>(panel: Panel<T>, { tau, prefer }: Rule): number[] {
  const { S, k, down, isRoot, shift } = panel,
    { field, rows: m, cols: b } = S,
    pivots: number[] = [];
  const active = (j: number): number => isRoot ? j : b;

  function offer(j: number): Parcel<T> {
    if (active(j) === m) return { matrices: [], indices: [] };
    const best = active(j) + argmax(S.block(active(j), j, m - active(j), 1));
    const rows = !isRoot ? [best] : tau < 1 ? [best, j, best] : [best, j];
    return {
      matrices: rows.map((r) => S.row(r)),
      indices: rows.map((r) => down.indexAt(shift + r)),
    };
  }

  function step(j: number, end: number): void {
    const larger: Combine<T> = (a, c) => {
      if (a.matrices.length === 0 || c.matrices.length === 0) return a.matrices.length ? a : c;
      const [x, y] = [c, a].map(({ matrices }) => matrices[0].get(0, j));
      if (!isLargerInSize(field, x, y, c.indices![0] < a.indices![0])) return a;
      return {
        matrices: a.matrices.with(0, c.matrices[0]),
        indices: a.indices!.with(0, c.indices![0]),
      };
    };
    const { matrices, indices } = down.group.allReduce(field, offer(j), larger, down.owner(k));
    const choices = tau === 1 ? [] : prefer === "owner" ? [2] : [1, 2];
    const choice =
      choices.find((c) => isAcceptable(field, matrices[c].get(0, j), matrices[0].get(0, j), tau)) ??
        0;
    // Either row may be a view of S.
    const pivotRow = matrices[choice].clone();
    pivots.push(indices![choice]);
    if (pivots[j] !== k + j) replaceRow(panel, pivots[j], matrices[1]);
    copyInto(S.row(j), pivotRow);

    const first = active(j + 1), below = S.block(first, j, m - first, 1);
    if (!isZero(field, S.get(j, j))) map(below, "div", S.block(j, j, 1, 1));
    else if (!isZero(field, matrices[0].get(0, j))) panel.faults.keep(zeroPivot(k + j, field.name));
    subtractProduct(
      S.block(first, j + 1, m - first, end - j - 1),
      below,
      S.block(j, j + 1, 1, end - j - 1),
    );
  }

  function recursive(start: number, end: number): void {
    if (end - start <= LEAF) {
      for (let j = start; j < end; j++) step(j, end);
      return;
    }
    const middle = (start + end) >> 1, size = middle - start, first = active(middle);
    recursive(start, middle);
    const U12 = S.block(start, middle, size, end - middle);
    substitute(S.block(start, start, size, size), "lower", U12, true);
    subtractProduct(
      S.block(first, middle, m - first, end - middle),
      S.block(first, start, m - first, size),
      U12,
    );
    recursive(middle, end);
  }
  recursive(0, b);
  return pivots;
}

function zeroPivot(index: number, field: string): BreakdownError {
  return new BreakdownError(
    `Pivot ${index} of the LU factorization is zero in ${field}, above entries that are not: ` +
      'use pivoting: "partial"',
    index,
  );
}

/** The first column of LU factors whose pivot has cancelled to rounding errors, or else their width. */
function firstDependent<T>(LU: Matrix<T>): number {
  const { field } = LU;
  for (let j = 1; j < LU.cols; j++) {
    const above = maxAbs(LU.block(0, j, j, 1));
    if (ratio(field, LU.get(j, j), above) <= NOISE * field.unitRoundoff) return j;
  }
  return LU.cols;
}

/** What a node of the tournament sends along with its rows. */
interface NodeStatus {
  /** How many ranks have taken part. */
  readonly leaves: number;
  /** After the final: `firstDependent` of the winners' factors. */
  readonly dependent: number;
}

/**
 * The tournament, as one all-reduce. It gives the winning rows with their indices, and the diagonal
 * block, which travels with the root's candidates so that displaced rows need no message of their own.
 *
 * @param factored Whether the winners are to come as their LU factors.
 */
function playTournament<T>(panel: Panel<T>, factored: boolean): Parcel<T> {
  const { S, k, down, isRoot, shift, faults } = panel, { field, cols: b } = S;
  function play(stack: Matrix<T>, indices: number[], top: Matrix<T>[], leaves: number): Parcel<T> {
    return withWorkspace(() => {
      const LU = scratchCopy(stack), isFinal = leaves === down.group.size;
      let rows = Array.from({ length: Math.min(stack.rows, b) }, (_, row) => row), dependent = b;
      // Partners in the butterfly must pick the same rows, even after an overflow.
      try {
        rows = pivotRows(LU);
        if (isFinal) dependent = firstDependent(LU);
      } catch (error) {
        if (!(error instanceof OverflowError)) throw error;
        faults.keep(overflowIn(field, `The tournament for pivot ${k} of the LU factorization`, k));
      }
      return {
        matrices: [isFinal && factored ? LU.block(0, 0, b).clone() : rowsAt(stack, rows), ...top],
        indices: rows.map((row) => indices[row]),
        text: JSON.stringify({ leaves, dependent } satisfies NodeStatus),
      };
    });
  }
  const node: Combine<T> = (first, second) => {
    const [candidates, ...top] = first.matrices, indices = [...first.indices!, ...second.indices!];
    const leaves = statusOf(first).leaves + statusOf(second).leaves;
    return play(stacked([candidates, second.matrices[0]]), indices, top, leaves);
  };
  const skip = isRoot ? 0 : b, top = isRoot ? [S.block(0, 0, b).clone()] : [];
  const indices = Array.from(
    { length: S.rows - skip },
    (_, row) => down.indexAt(shift + skip + row),
  );
  return down.group.allReduce(field, play(S.block(skip, 0), indices, top, 1), node, down.owner(k));
}

const statusOf = <T>({ text }: Parcel<T>): NodeStatus => JSON.parse(text!);

/**
 * B ← B · U⁻¹, with the operations of elimination in their order. Says whether it could, which it
 * cannot if a zero pivot has entries below it that are not zero.
 */
function divideByUpper<T>(B: Matrix<T>, U: Matrix<T>): boolean {
  const { field, rows, cols } = B, half = cols >> 1;
  if (cols === 1) {
    if (isZero(field, U.get(0, 0))) return isZero(field, maxAbs(B));
    map(B, "div", U);
    return true;
  }
  const left = B.block(0, 0, rows, half), right = B.block(0, half);
  if (!divideByUpper(left, U.block(0, 0, half, half))) return false;
  subtractProduct(right, left, U.block(0, half, half));
  return divideByUpper(right, U.block(half, half));
}

/**
 * Under stochastic rounding, each rank eliminates the winners with its own rows, and so gets its own U.
 * Says whether that is the root's to within rounding errors, as it is unless columns nearly depend.
 */
function eliminateStochastically<T>({ S, k, down, isRoot }: Panel<T>): boolean {
  const { field, cols: b } = S;
  let completed = true;
  try {
    eliminate(S, pivotStrategy("none"));
  } catch (error) {
    if (!(error instanceof BreakdownError)) throw error;
    completed = false;
  }
  // In fp64 the comparison draws no random numbers.
  const own = keepTriangle(S.block(0, 0, b).to(fp64), "upper");
  const [U] = down.group.broadcast(fp64, { matrices: [own] }, down.owner(k)).matrices;
  if (isRoot || S.rows === b) return completed;
  return completed && maxAbs(map(own, "sub", U)) <= NOISE * b * field.unitRoundoff * maxAbs(U);
}

/**
 * TSLU, Algorithm 1 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU factorization
 * algorithm". As on one machine, its choice is not trusted past a column that depends on those before
 * it: if a multiplier is large from there on, the panel is left as it was, and the result is undefined.
 */
function byTournament<T>(panel: Panel<T>): number[] | undefined {
  const { S, k, down } = panel, { field, rows: m, cols: b } = S, original = scratchCopy(S);
  const stochastic = streamOf(field) !== undefined;
  // All ranks take U from the final. The fp64 and fp32 kernels round by the shape of a matrix, so a U
  // that each computed with its own rows could differ in every digit after a small pivot.
  const final = playTournament(panel, !stochastic), [winners, top] = final.matrices;

  // `held` says which row of the matrix lies at an index that the exchanges have touched.
  const held = new Map<number, number>(), placeOf = new Map<number, number>();
  const pivots = final.indices!.map((winner, j) => {
    const from = placeOf.get(winner) ?? winner, displaced = held.get(k + j) ?? k + j;
    held.set(from, displaced);
    placeOf.set(displaced, from);
    return from;
  });
  for (const [index, row] of held) if (index >= k + b) replaceRow(panel, index, top.row(row - k));
  copyInto(S.block(0, 0, b), winners);
  let sound = stochastic
    ? eliminateStochastically(panel)
    : m === b || divideByUpper(S.block(b, 0), winners);

  const { dependent } = statusOf(final);
  if (dependent === b && !stochastic) return pivots;
  for (let j = dependent; j < b; j++) {
    sound &&=
      ratio(field, maxAbs(S.block(j + 1, j, m - j - 1, 1)), field.one) <= LARGEST_MULTIPLIER;
  }
  if (down.group.allValues(sound).every(Boolean)) return pivots;
  copyInto(S, original);
}

/**
 * Overwrites this rank's rows of a panel, from row k of the matrix down, with those of its factors.
 * Returns the pivots: at step j, row k + j was exchanged with that row.
 */
export function factorPanel<T>(
  own: Matrix<T>,
  k: number,
  down: Axis,
  rule: Rule,
  faults: Faults,
): number[] {
  const { field, rows, cols: b } = own, isRoot = down.owns(k), above = isRoot ? 0 : b;
  return withWorkspace(() => {
    const S = isRoot ? own : scratchZeros(field, b + rows, b);
    const panel = { S, k, down, isRoot, shift: down.before(k) - above, faults };
    if (down.group.size === 1 && rule.tau === 1) {
      return Array.from(eliminateHere(panel), (row) => k + row);
    }
    if (!isRoot) copyInto(S.block(b, 0), own);
    const pivots = rule.kind === "tournament" && byTournament(panel) || byColumns(panel, rule);
    if (!isRoot) copyInto(own, S.block(b, 0));
    return pivots;
  });
}
