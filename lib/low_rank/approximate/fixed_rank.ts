// The randomized SVD at a fixed rank: Algorithms 1.2, 3.4 and 3.5 of Robeyns, "Mixed precision
// algorithms for low-rank matrix and tensor approximations". The methods are generators that yield
// each big product and are sent its value, so that a driver may compute it anywhere, and await it.
import { checkNoOverflow, qr } from "../../factor/mod.ts";
import {
  matmul,
  Matrix,
  type ProductOptions,
  shifted,
  subtract,
  weighted,
} from "../../matrix/mod.ts";
import { type FactoredMatrix, factoredSum, outerProduct } from "../factored.ts";
import { finishProjection, rangeBasis } from "../finish.ts";
import { sampleColumns } from "../sketch/sampling.ts";
import { FieldSketch } from "../sketch/sketch.ts";
import { excessOver, log2Size } from "../sizes.ts";
import { type Source, times } from "./input.ts";
import type { Plan } from "./plan.ts";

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
export function* sampledPass<T>(A: Source<T>, rank: number, plan: Plan): Steps<T> {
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
