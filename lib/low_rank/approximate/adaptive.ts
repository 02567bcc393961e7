// The randomized SVD to a tolerance, after Martinsson and Voronin: Algorithm 2.3 of Robeyns, "Mixed
// precision algorithms for low-rank matrix and tensor approximations", and its form for factors.
import type { Truncation } from "../../factor/mod.ts";
import {
  add,
  matmul,
  Matrix,
  type Operator,
  sideBySide,
  subtractProduct,
} from "../../matrix/mod.ts";
import {
  FactoredBase,
  type FactoredMatrix,
  factoredSum,
  leading,
  outerProduct,
} from "../factored.ts";
import { finishProjection, rangeBasis } from "../finish.ts";
import { sampleColumns } from "../sketch/sampling.ts";
import { log2Size, share } from "../sizes.ts";
import { keptCount } from "../truncate.ts";
import { log2Estimate, log2FactoredSize, log2Hypot, negated, PROBES } from "./error.ts";
import { type Source, times } from "./input.ts";
import type { Plan } from "./plan.ts";

/** The share of a norm that counts as most of it. */
const MOSTLY = 0.9;

/** What is left of A. Its three forms differ in how they subtract, and how they find a norm. */
interface Remainder<T> {
  readonly E: Source<T>;
  /** log₂‖E‖ */
  readonly size: number;
  /** E − Q · Wᵀ. It may use this one up. */
  minus(Q: Matrix<T>, W: Matrix<T>): Remainder<T>;
}

function denseRemainder<T>(E: Matrix<T>): Remainder<T> {
  return {
    E,
    size: log2Size(E),
    minus: (Q, W) => denseRemainder(subtractProduct(E, Q, W.transpose())),
  };
}

function factoredRemainder<T>(E: FactoredMatrix<T>): Remainder<T> {
  return {
    E,
    size: log2FactoredSize(E, E.field),
    minus: (Q, W) => factoredRemainder(factoredSum([E, negated(outerProduct(Q, W))])),
  };
}

/** The norm is estimated from EG = E · G for Gaussian vectors G, which cost one product with A. */
function implicitRemainder<T>(E: Operator<T>, G: Matrix<T>, EG: Matrix<T>): Remainder<T> {
  function minus(Q: Matrix<T>, W: Matrix<T>): Remainder<T> {
    const less = (Y: Matrix<T>, left: Matrix<T>, right: Matrix<T>, X: Matrix<T>): Matrix<T> =>
      subtractProduct(Y, left, matmul(right.transpose(), X));
    const rest: Operator<T> = {
      ...{ field: E.field, rows: E.rows, cols: E.cols },
      apply: (X) => less(times(E, X), Q, W, X),
      applyTransposed: (X) => less(times(E, X, true), W, Q, X),
    };
    return implicitRemainder(rest, G, less(EG, Q, W, G));
  }
  return { E, size: log2Estimate(EG), minus };
}

function remainderOf<T>(A: Source<T>, plan: Plan): Remainder<T> {
  if (A instanceof Matrix) return denseRemainder(A.clone());
  if (A instanceof FactoredBase) return factoredRemainder(A);
  const G = plan.draw("gaussian", { field: A.field, rows: A.cols, cols: PROBES }).dense;
  return implicitRemainder(A, G, A.apply(G));
}

/** Line 6, twice: where Y is close to dependent, once leaves columns that lean on Q. */
function newDirections<T>(Q: Matrix<T>, Y: Matrix<T>): Matrix<T> {
  const pass = (X: Matrix<T>): Matrix<T> =>
    rangeBasis(subtractProduct(X, Q, matmul(Q.transpose(), X)));
  return Q.cols === 0 ? rangeBasis(Y) : pass(pass(Y));
}

/**
 * An SVD of A to the tolerance. It ends early at the rank, or where only rounding errors are left.
 * The paper cuts the SVD at the whole tolerance, and here it gets what the sampling has not spent.
 */
export function adaptiveSvd<T>(
  A: Source<T>,
  { rank = Infinity, tolerance = 0 }: Truncation,
  plan: Plan,
): FactoredMatrix<T> {
  const { field, rows: m, cols: n } = A, u = field.unitRoundoff;
  const limit = Math.min(rank + plan.oversample, m, n);
  const noise = Math.min(Math.sqrt(Math.max(m, n, 64)) * u / 2, Math.sqrt(u));
  let Q = Matrix.zeros(field, m, 0), W = Matrix.zeros(field, n, 0), rest = remainderOf(A, plan);
  let left = rest.size === -Infinity ? 0 : 1, atFloor = false;

  while (left > tolerance && Q.cols < limit && !atFloor) {
    const { E } = rest, cols = Math.min(plan.blockSize, limit - Q.cols), before = left;
    let Y = sampleColumns(E, plan.draw(plan.sketch, { field, rows: n, cols }));
    // Not in the paper: the rounding errors of W lie in the span of Q, where no new block can reach
    // them. Once they are most of what is left, they are projected out again.
    const mends = share(log2Size(matmul(Q.transpose(), Y)), log2Size(Y)) > MOSTLY;
    for (let step = 0; step < plan.power && !mends; step++) {
      Y = times(E, rangeBasis(times(E, rangeBasis(Y), true)));
    }
    const Qb = mends ? Q : newDirections(Q, Y), Wb = times(E, Qb, true);
    if (Qb.cols === 0) break;
    [Q, W] = mends ? [Q, add(W, Wb)] : [sideBySide([Q, Qb]), sideBySide([W, Wb])];
    rest = rest.minus(Qb, Wb);
    left = share(rest.size, log2Hypot([log2Size(W), rest.size]));
    atFloor = mends ? !(left < MOSTLY * before) : left <= noise && left > before / 2;
  }

  const whole = finishProjection(Q, W);
  // If the tolerance is out of reach, values far below the error are still not worth keeping.
  const spare = left < tolerance ? tolerance * Math.sqrt(1 - (left / tolerance) ** 2) : 0;
  const cut = left <= tolerance ? spare : atFloor || left <= noise ? left / 4 : 0;
  return leading(whole, keptCount(whole.S, { rank, tolerance: cut }));
}
