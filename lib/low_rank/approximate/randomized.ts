// The randomized SVD, as in Robeyns, "Mixed precision algorithms for low-rank matrix and tensor
// approximations". At a fixed rank (Algorithms 1.2, 3.4 and 3.5) it is a generator that yields each
// big product and is sent its value, so that a GPU can compute the product and the caller await it.
import { checkNoOverflow, qr, type Truncation } from "../../factor/mod.ts";
import {
  add,
  matmul,
  Matrix,
  type Operator,
  type ProductOptions,
  shifted,
  sideBySide,
  subtract,
  subtractProduct,
  weighted,
} from "../../matrix/mod.ts";
import {
  FactoredBase,
  type FactoredMatrix,
  factoredSum,
  leading,
  negated,
  outerProduct,
} from "../factored.ts";
import { excessOver, log2Estimate, log2Hypot, log2Size, share } from "../norms.ts";
import { FieldSketch, sampleColumns } from "../sketch.ts";
import { finishProjection, keptCount, rangeBasis } from "../truncate.ts";
import { log2FactoredSize, type Source, times } from "./input.ts";
import type { Plan } from "./options.ts";
import { PROBES } from "./result.ts";

/** A · X, or Aᵀ · X. One A serves several products, so a device can convert and keep it. */
export interface BigProduct<T> {
  readonly A: Source<T>;
  readonly X: Matrix<T> | FieldSketch<T>;
  readonly transposed?: boolean;
  /** As for `matmul`. With them, A is dense. */
  readonly options?: ProductOptions;
}

/** A method that leaves its big products to a driver. */
export type Steps<T> = Generator<BigProduct<T>, FactoredMatrix<T>, Matrix<T>>;

/** Sends a method the value of its last product, and runs it up to the next. */
export function resume<T>(steps: Steps<T>, value: Matrix<T>): ReturnType<Steps<T>["next"]> {
  return steps.next(checkNoOverflow(value, "a product with A"));
}

/** Drives a method on this processor. */
export function runSteps<T>(steps: Steps<T>): FactoredMatrix<T> {
  let next = steps.next();
  while (!next.done) next = resume(steps, compute(next.value));
  return next.value;
}

/** A big product on this processor. */
export function compute<T>({ A, X, transposed, options }: BigProduct<T>): Matrix<T> {
  if (options && A instanceof Matrix) {
    return matmul(transposed ? A.transpose() : A, X instanceof FieldSketch ? X.dense : X, options);
  }
  return X instanceof FieldSketch ? sampleColumns(A, X) : times(A, X, transposed);
}

/** Ω for a rank. One that would be square is the identity, which cannot be singular. */
export function rightSketch<T>(A: Source<T>, rank: number, plan: Plan): FieldSketch<T> {
  const { field, cols: rows } = A, cols = Math.min(rank + plan.oversample, rows);
  const Omega = plan.draw(plan.sketch, { field, rows, cols, least: Math.min(rank, rows) });
  const isDrawn = typeof (plan.sketch ?? "") === "string";
  return isDrawn && cols === rows
    ? plan.draw(Matrix.identity(field, rows), { field, rows, cols })
    : Omega;
}

/** Householder QR, or with a wider `field` and Cholesky QR, Algorithm 3.3. */
function orthonormal<T>(B: Matrix<T>, { qr: { method, field } = {} }: Plan): Matrix<T> {
  const W = field ? shifted(B, -excessOver(field, log2Size(B)), field) : B;
  const Q = method === undefined || method === "householder" ? rangeBasis(W) : qr(W, { method }).Q;
  return field ? Q.to(B.field) : Q as Matrix<T>;
}

/** The one field that the products round their operands into, if there is one. */
const storageOf = ({ product }: Plan): ProductOptions["low"] =>
  (product?.words ?? 1) === 1 ? product?.low : undefined;

/** The values that X has once it is stored for those products. */
function stored<T>(X: Matrix<T>, plan: Plan): Matrix<T> {
  const low = storageOf(plan);
  if (low === undefined) return X;
  const exponent = plan.product?.scaling === false ? 0 : excessOver(low, log2Size(X));
  return shifted(checkNoOverflow(shifted(X, -exponent, low), "a factor"), exponent, X.field);
}

/** Algorithm 3.4, with the oversampling of Algorithm 1.2 and power steps. S is all ones. */
function* sampledPass<T>(A: Source<T>, rank: number, plan: Plan): Steps<T> {
  const { product: options } = plan;
  let Q = orthonormal(yield { A, X: rightSketch(A, rank, plan), options }, plan);
  for (let step = 0; step < plan.power; step++) {
    const P = orthonormal(yield { A, X: Q, transposed: true, options }, plan);
    Q = orthonormal(yield { A, X: P, options }, plan);
  }
  const X = stored(Q, plan), Y = yield { A, X, transposed: true, options };
  if (X.cols <= rank) return outerProduct(X, stored(Y, plan));
  const { U, S, V } = finishProjection(X, Y, { rank });
  return outerProduct(stored(U, plan), stored(weighted(V, S), plan));
}

/** Algorithm 3.5. If A has rank k, the error of the first pass has rank 2k. */
export function* refinedPass<T>(A: Matrix<T>, rank: number, plan: Plan): Steps<T> {
  const first = yield* sampledPass(A, rank, plan), low = storageOf(plan);
  // The factors are stored in `low` already, so only the sums round, and in the field of A.
  const options = low && low.unitRoundoff >= A.field.unitRoundoff ? { low } : undefined;
  const E = subtract(A, yield { A: first.U, X: first.V.transpose(), options });
  return factoredSum([first, yield* sampledPass(E, 2 * rank, plan)]);
}

/** The method at a fixed rank that the plan asks for. With `refine`, A is dense. */
export function fixedRankSteps<T>(A: Source<T>, rank: number, plan: Plan): Steps<T> {
  return plan.refine ? refinedPass(A as Matrix<T>, rank, plan) : sampledPass(A, rank, plan);
}

// To a tolerance, after Martinsson and Voronin: Algorithm 2.3, and its form for factors.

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
    const reprojects = share(log2Size(matmul(Q.transpose(), Y)), log2Size(Y)) > MOSTLY;
    for (let step = 0; step < plan.power && !reprojects; step++) {
      Y = times(E, rangeBasis(times(E, rangeBasis(Y), true)));
    }
    const Qb = reprojects ? Q : newDirections(Q, Y), Wb = times(E, Qb, true);
    if (Qb.cols === 0) break;
    [Q, W] = reprojects ? [Q, add(W, Wb)] : [sideBySide([Q, Qb]), sideBySide([W, Wb])];
    rest = rest.minus(Qb, Wb);
    left = share(rest.size, log2Hypot([log2Size(W), rest.size]));
    atFloor = reprojects ? !(left < MOSTLY * before) : left <= noise && left > before / 2;
  }

  const whole = finishProjection(Q, W);
  // If the tolerance is out of reach, values far below the error are still not worth keeping.
  const spare = left < tolerance ? tolerance * Math.sqrt(1 - (left / tolerance) ** 2) : 0;
  const cut = left <= tolerance ? spare : atFloor || left <= noise ? left / 4 : 0;
  return leading(whole, keptCount(whole.S, { rank, tolerance: cut }));
}
