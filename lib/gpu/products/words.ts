// Products of matrices from the CPU. They are scaled and split into words there, by the code of
// `matmul`, and the words are multiplied and added up on the device.
import { type Field, fp32 } from "../../field/mod.ts";
import {
  excessOf,
  isScaled,
  levelFor,
  levelRows,
  liftOf,
  type Matrix,
  maxAbs,
  plannedProduct,
  restoredIn,
  scratchCopy,
  scratchIn,
  shiftRows,
  split,
  withRoom,
  withWorkspace,
  wordPairs,
} from "../../matrix/mod.ts";
import type { Device } from "../device/device.ts";
import type { Job } from "../device/job.ts";
import { Resident } from "../device/resident.ts";
import { combine } from "./combine.ts";
import { gemm } from "./gemm.ts";
import { mayOverflow } from "./overflow.ts";
import type { DevicePlan } from "./plan.ts";

/** A left operand, or the transpose of a right one, whose row i was divided by 2^exponents[i]. */
interface Operand {
  readonly words: readonly Resident[];
  readonly exponents: number[];
}

/** Scales X in place to lie just below 2^level. Returns the exponents of its rows. */
type Leveller = (X: Matrix<unknown>, level: number) => number[];

/** One power for all of X, so that it serves Xᵀ too. */
const levelWhole: Leveller = (X, level) => {
  const exponent = excessOf(X.field, maxAbs(X), level);
  shiftRows(X, [-exponent]);
  return new Array<number>(X.rows).fill(exponent);
};

/** Uploads X for sums of up to `terms` terms. */
function operandOf(
  job: Job,
  X: Matrix<unknown>,
  plan: DevicePlan,
  terms: number,
  level: Leveller = levelRows,
): Operand {
  return withWorkspace(() => {
    const scales = isScaled(plan, X.field) && X.rows * X.cols > 0;
    // The copy keeps the order in memory, since the shader reads either way.
    const copy = (Y: Matrix<unknown>): Matrix<unknown> => scratchCopy(Y, withRoom(X.field));
    const Y = !scales ? X : X.rowStride === 1 ? copy(X) : copy(X.transpose()).transpose();
    const exponents = scales ? level(Y, levelFor(plan, terms)) : new Array<number>(X.rows).fill(0);
    return {
      exponents,
      words: split(Y, plan).map((word) => Resident.from(job, word, plan.stored)),
    };
  });
}

/** Adds up the products of words in the order of `matmul`. The function gives a · bᵀ in `field`. */
function sumOfProducts<T>(
  job: Job,
  a: Operand,
  b: Operand,
  plan: DevicePlan,
  field: Field<T>,
): () => Matrix<T> {
  let sum: Resident | undefined;
  for (const pairs of wordPairs(plan)) {
    pairs.forEach(([i, j], place) => {
      const before = sum, term = gemm(job, a.words[i], b.words[j].transpose(), plan.accumulate);
      const weight = place === 0 ? 2 ** -liftOf(plan) : 1;
      sum = before ? combine(job, plan.combine, [weight, before], [1, term]) : term;
      if (before) [before, term].forEach((X) => X.free());
    });
  }
  const fetched = sum!.fetch(job);
  return () => {
    const C = fetched();
    if (C.rows * C.cols === 0) return C.to(field);
    return withWorkspace(() => {
      const result = restoredIn(field, scratchIn(C, fp32), a.exponents, b.exponents);
      return result === C as unknown ? result : result.clone();
    });
  };
}

/** The same product on the CPU, where an overflow is sure to show. */
function onCpu<T>(
  A: Matrix<unknown>,
  B: Matrix<unknown>,
  plan: DevicePlan,
  field: Field<T>,
): Matrix<T> {
  return withWorkspace(() => plannedProduct(A, B, plan, field).clone());
}

/** A · B in `field`: on the device if a bound rules out overflow, and else on the CPU. */
export function multiply<T>(
  device: Device,
  A: Matrix<unknown>,
  B: Matrix<unknown>,
  plan: DevicePlan,
  field: Field<T>,
): Promise<Matrix<T>> {
  if (!mayOverflow(A, B, plan)) return multiplyUnguarded(device, A, B, plan, field);
  // As a job, so that a closed or lost device is still noticed.
  return device.run(() => {
    const C = onCpu(A, B, plan, field);
    return () => C;
  });
}

/** A · B in `field`, with the digits that `matmul` gives if the device's arithmetic is IEEE's. */
export function multiplyUnguarded<T>(
  device: Device,
  A: Matrix<unknown>,
  B: Matrix<unknown>,
  plan: DevicePlan,
  field: Field<T>,
): Promise<Matrix<T>> {
  return device.run((job) => {
    const [a, b] = [A, B.transpose()].map((X) => operandOf(job, X, plan, A.cols));
    return sumOfProducts(job, a, b, plan, field);
  });
}

/** A matrix that is converted and uploaded once, for products with it and with its transpose. */
export class KeptMatrix<T> {
  #operand?: Operand;

  constructor(readonly device: Device, readonly A: Matrix<T>, readonly plan: DevicePlan) {}

  /** A · X, or Aᵀ · X. */
  times(X: Matrix<T>, transposed = false): Promise<Matrix<T>> {
    const { device, A, plan } = this, terms = Math.max(A.rows, A.cols);
    const left = transposed ? A.transpose() : A;
    if (mayOverflow(left, X, plan)) return Promise.resolve(onCpu(left, X, plan, A.field));
    return device.run((job) => {
      const { words, exponents } = this.#operand ??= operandOf(job, A, plan, terms, levelWhole);
      job.keep(words.flatMap((word) => word.buffers));
      const a = {
        words: transposed ? words.map((word) => word.transpose()) : words,
        exponents: new Array<number>(transposed ? A.cols : A.rows).fill(exponents[0] ?? 0),
      };
      return sumOfProducts(job, a, operandOf(job, X.transpose(), plan, terms), plan, A.field);
    });
  }

  /** Frees its memory on the device. */
  free(): void {
    this.#operand?.words.forEach((word) => word.free());
  }
}
