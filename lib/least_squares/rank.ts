// Least squares without full rank: which columns of A count as independent, and the minimum-norm
// solution. Scaling rows or columns cannot change a rank, so it is judged after equilibration, and
// without the weights.
import { checkNoOverflow, OverflowError, pivotedQr, roundingLevel } from "../factor/mod.ts";
import {
  type AnyField,
  exactValue,
  type Field,
  isZero,
  log2Abs,
  ratio,
  widerField,
} from "../field/mod.ts";
import {
  type AnyMatrix,
  balanceColumns,
  columnsAt,
  copyInto,
  entry,
  extremes,
  levelRows,
  map,
  Matrix,
  mixedProduct,
  norm,
  permutationOf,
  scratchCopy,
  shiftEntries,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  forwardError,
  log2Sizes,
  log2Sum,
  relativeSize,
  SETTLED,
  worstRatio,
} from "../refinement/mod.ts";
import { carrierOf, type Problem } from "./augmented.ts";
import { type Context, type Finding, Search, WIDENINGS } from "./search.ts";

/** A choice of columns that span those of A, exactly or to within the tolerance. */
interface Dependence {
  readonly chosen: readonly number[];
  /** Whether the others depend on them exactly. */
  readonly exact: boolean;
  /** The equilibration that showed it. */
  readonly rowsFirst: boolean;
}

/** Equilibrates E in place. Returns the exponents of the powers that its columns were divided by. */
function equilibrate(E: AnyMatrix, rowsFirst: boolean): number[] {
  const first = rowsFirst ? undefined : levelRows(E.transpose(), 1);
  levelRows(E, 1);
  return balanceColumns(E).map((e, j) => e + (first?.[j] ?? 0));
}

/** The field to judge in: one whose own rounding errors stay below the tolerance. */
function fieldForRank(A: AnyMatrix, tolerance: number): AnyField {
  let field = carrierOf(A.field, A.field);
  while (tolerance > 0 && roundingLevel(field, Math.max(A.rows, A.cols)) > tolerance) {
    field = widerField(field);
  }
  return field;
}

/** The share of a column's length that rounding, of the entries or in QR, can leave of it. */
export function defaultTolerance({ field, rows, cols }: AnyMatrix): number {
  return Math.max(
    roundingLevel(field, Math.min(rows, cols)),
    roundingLevel(carrierOf(field, field), Math.max(rows, cols)),
  );
}

function byPivoting(
  A: AnyMatrix,
  tolerance: number,
  rowsFirst: boolean,
): { order: number[]; rank: number } {
  return withWorkspace(() => {
    const E = scratchCopy(A, fieldForRank(A, tolerance));
    equilibrate(E, rowsFirst);
    const { pivots } = pivotedQr(E, { tolerance: tolerance / Math.sqrt(4 * A.cols) });
    let rank = 0;
    while (rank < pivots.length && ratio(E.field, E.get(rank, rank), E.get(0, 0)) > tolerance) {
      rank++;
    }
    return { order: permutationOf(pivots, A.cols), rank };
  });
}

/** The independent columns of A, or undefined if it has full rank. */
export function findDependence(A: AnyMatrix, tolerance: number): Dependence | undefined {
  const full = Math.min(A.rows, A.cols);
  let best: Dependence | undefined;
  // A few large rows mislead one order of equilibration, and a few large columns the other.
  for (const rowsFirst of [false, true]) {
    const { order, rank } = byPivoting(A, tolerance, rowsFirst);
    if (tolerance === 0) {
      const chosen = exactlyIndependent(A, order, full);
      return chosen.length < full ? { chosen, exact: true, rowsFirst } : undefined;
    }
    if (rank === full) return undefined;
    if (best && rank <= best.chosen.length) break;
    const independent = exactlyIndependent(A, order, rank + 1);
    if (independent.length <= rank) return { chosen: independent, exact: true, rowsFirst };
    best = { chosen: independent.slice(0, rank), exact: false, rowsFirst };
  }
  return best;
}

// Exact linear dependence. No floating-point residual can tell a dependent column from one that misses
// by less than its rounding errors, but elimination modulo a prime can. Columns that it finds
// independent are so; one that it finds dependent is so but for odds of about 1 in the prime.

/** Below 2^26, so that a product of residues is exact in fp64, and far from round numbers. */
const PRIME = 61_803_419;

const reduced = (x: number): number => x - Math.floor(x / PRIME) * PRIME;

/** base^exponent for any integer exponent, by Fermat's little theorem. */
function power(base: number, exponent: number): number {
  let result = 1;
  for (let e = (exponent % (PRIME - 1) + PRIME - 1) % (PRIME - 1); e > 0; e >>= 1) {
    if (e & 1) result = reduced(result * base);
    base = reduced(base * base);
  }
  return result;
}

function residue<T>(field: Field<T>, x: T): number {
  if (isZero(field, x)) return 0;
  const { numerator, denominator, exponent } = exactValue(field, x);
  const top = reduced(Number(numerator % BigInt(PRIME)) * power(10, exponent));
  return denominator === 1n ? top : reduced(top * power(Number(denominator % BigInt(PRIME)), -1));
}

/** Those columns of A, taken in `order`, that do not depend on earlier ones. It stops at `limit`. */
export function exactlyIndependent<T>(
  A: Matrix<T>,
  order: readonly number[],
  limit: number,
): number[] {
  const basis: { pivot: number; inverse: number; v: Float64Array }[] = [], chosen: number[] = [];
  for (const j of order) {
    if (chosen.length === limit) break;
    const x = Float64Array.from({ length: A.rows }, (_, i) => residue(A.field, entry(A, i, j)));
    for (const { pivot, inverse, v } of basis) {
      const factor = reduced(x[pivot] * inverse);
      if (factor !== 0) {
        for (let i = pivot; i < x.length; i++) x[i] = reduced(x[i] - factor * v[i]);
      }
    }
    const pivot = x.findIndex((value) => value !== 0);
    if (pivot < 0) continue;
    basis.push({ pivot, inverse: power(x[pivot], -1), v: x });
    chosen.push(j);
  }
  return chosen;
}

// The minimum-norm solution of a rank-deficient problem, from three problems of full rank. With C the
// independent columns of A, and but for their order,
//
//   1. Z makes C · Z the other columns, so that A = C · [I Z];
//   2. y solves the problem for C alone;
//   3. x is the shortest solution of [I Z] · x = y.
//
// All three are solved in the field of the residuals, and x is rounded once.

/** [I Z] with its columns in the order of A's, and log₂ of a bound on the error of each entry. */
function coefficients(
  A: AnyMatrix,
  { chosen, rowsFirst }: Dependence,
  wide: AnyField,
  fit: (problem: Problem) => Finding,
): { G: AnyMatrix; log2Error: number } {
  const E = A.to(carrierOf(A.field, wide)),
    e = equilibrate(E, rowsFirst),
    isChosen = new Set(chosen);
  const others = e.map((_, j) => j).filter((j) => !isChosen.has(j));
  const found = fit({ A: columnsAt(E, chosen), b: columnsAt(E, others) });
  const Z = shiftEntries(found.x.clone(), (i, j) => e[others[j]] - e[chosen[i]]);
  const G = Matrix.zeros(wide, chosen.length, A.cols);
  chosen.forEach((j, i) => G.set(i, j, wide.one));
  others.forEach((j, k) => copyInto(G.column(j), Z.column(k)));
  const reach = extremes(log2Sizes(found.x).map((size, k) => size + e[others[k]])).most -
    extremes(chosen.map((j) => e[j])).least;
  return {
    G: checkNoOverflow(G, "the dependence among the columns of A"),
    log2Error: reach === -Infinity ? reach : Math.log2(found.forwardErrorEstimate) + reach,
  };
}

/** How far A · x is from C · y, beside ‖A‖ · ‖x‖ + ‖b‖: the change to b that makes x as good as y. */
function misfit({ A, b }: Problem, C: AnyMatrix, x: AnyMatrix, y: AnyMatrix): number {
  const { field } = y, gap = mixedProduct(Matrix.zeros(field, A.rows, x.cols), C, y, 1);
  const log2Norm = log2Abs(field, norm(A.to(field), "infinity")), sides = log2Sizes(b);
  return worstRatio(
    log2Sizes(mixedProduct(gap, A, x.to(field), -1)),
    log2Sizes(x).map((size, j) => log2Sum(log2Norm + size, sides[j])),
  );
}

function solveIn(
  problem: Problem,
  dependence: Dependence,
  context: Context,
  wide: AnyField,
): Finding {
  const { working } = context, u = working.unitRoundoff, stages: Finding[] = [];
  function fit(part: Problem): Finding {
    stages.push(new Search(part, context, wide, wide).run());
    return stages.at(-1)!;
  }
  const { G, log2Error } = coefficients(problem.A, dependence, wide, fit);
  const C = columnsAt(problem.A, dependence.chosen), basic = fit({ ...problem, A: C });
  const shortest = fit({ A: G, b: basic.x }),
    x = checkNoOverflow(shortest.x.to(working), "the solution");

  // ‖G⁺‖₂ ≤ 1, so to first order ‖δx‖₂ ≤ ‖δy‖₂ + 2 · ‖δZ‖₂ · ‖x‖₂.
  const fromY = basic.forwardErrorEstimate * Math.sqrt(G.rows) * relativeSize(basic.x, shortest.x);
  const fromZ = 2 * Math.sqrt(G.rows * (G.cols - G.rows) * G.cols) * 2 ** log2Error;
  const unseen = shortest.forwardErrorEstimate + fromY + fromZ;
  const seen = relativeSize(map(x.to(wide), "sub", shortest.x), shortest.x);
  const failed = stages.find(({ status }) => status !== "converged");
  const sound = seen <= SETTLED * u && seen + unseen < 1 / 2;
  return {
    ...basic,
    x,
    status: failed?.status ?? (sound ? "converged" : "stalled"),
    backwardError: Math.max(basic.backwardError, misfit(problem, C, x, basic.x)),
    forwardErrorEstimate: forwardError(seen + unseen, u),
    limit: failed?.limit ?? (unseen > u ? "residual" : "field"),
  };
}

/** Solves a problem whose rank is above 0 and below both its dimensions. */
export function minimumNorm(problem: Problem, dependence: Dependence, context: Context): Finding {
  const { residual, factor } = context.options;
  context.inParts = true;
  for (let wide = residual ?? widerField(context.working), k = 0;; wide = widerField(wide), k++) {
    const final = residual !== undefined || k === WIDENINGS;
    try {
      const found = solveIn(problem, dependence, context, wide);
      const hopeless = found.limit === "method" &&
        (factor !== undefined || found.status !== "stalled");
      if (final || hopeless || found.limit === "field") return found;
    } catch (error) {
      if (final || wide.largest === undefined || !(error instanceof OverflowError)) throw error;
    }
  }
}
