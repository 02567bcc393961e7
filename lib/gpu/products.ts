// Mixed-precision products of matrices from the CPU. They are scaled and split into words there, by the
// code of `matmul`, and the words are multiplied and added up on the device.
import { type AnyField, type Field, type FloatField, fp16, fp32, fp64 } from "../field/mod.ts";
import {
  checkOptions,
  excessOf,
  isScaled,
  levelFor,
  levelRows,
  liftOf,
  type Matrix,
  maxAbs,
  norm2,
  plannedProduct,
  type ProductOptions,
  type ProductPlan,
  productPlan,
  restoredIn,
  scratchCopy,
  scratchIn,
  shiftAll,
  split,
  withRoom,
  withWorkspace,
  wordPairs,
} from "../matrix/mod.ts";
import type { Batch, Device } from "./device.ts";
import { isOnDevice, Resident } from "./gpu_matrix.ts";
import { combine, gemm } from "./shaders.ts";
import { GpuError } from "./types.ts";

/** The options of `matmul` that a device serves. */
const PRODUCT_OPTIONS = [
  "low",
  "accumulate",
  "words",
  "fast",
  "combine",
  "scaling",
] as const;

/** A product that the device can take. */
export interface DevicePlan extends ProductPlan {
  readonly accumulate: FloatField;
  readonly combine: FloatField;
  /** The field in which the operands lie there. */
  readonly stored: FloatField;
}

/**
 * Checks the options that `name` was given for operands in `working`. They mean what they mean on
 * the CPU, but with `low` the sums of a field that the device lacks are taken in fp32.
 *
 * @param others The names of the caller's own options among them.
 */
export function devicePlan(
  device: Device,
  working: AnyField,
  options: ProductOptions,
  name: string,
  others: readonly string[] = [],
): DevicePlan {
  const isBareField = options instanceof Object && "unitRoundoff" in options;
  if (!isBareField) checkOptions(options, [...PRODUCT_OPTIONS, ...others], name);
  const { accumulate = options.low && !isOnDevice(working) ? fp32 : working } = options;
  const plan = productPlan(working, { ...options, accumulate }, name, others);
  const { low = working, combine } = plan;
  if (!isOnDevice(accumulate)) {
    const cure = options.accumulate
      ? "set accumulate: fp32"
      : "give { low: fp16 } or { accumulate: fp32 }";
    throw new TypeError(`A GPU adds in fp16 or fp32, and not in ${accumulate.name}: ${cure}`);
  }
  if (!isOnDevice(combine)) {
    throw new TypeError(
      `A GPU adds in fp16 or fp32, and not in ${combine.name}: set combine: fp32`,
    );
  }
  if (accumulate === fp16 && !device.hasF16) {
    throw new GpuError(
      "unsupported",
      "This GPU cannot add in fp16, since it lacks the feature shader-f16: set accumulate: fp32, " +
        "which still stores the operands in fp16",
    );
  }
  return { ...plan, accumulate, combine, stored: low === fp16 ? fp16 : accumulate };
}

function longestRow(X: Matrix<unknown>): number {
  return withWorkspace(() => {
    const Y = scratchIn(X, fp64).transpose();
    let longest = 0;
    for (let i = 0; i < Y.cols; i++) longest = Math.max(longest, norm2(Y.column(i)));
    return longest;
  });
}

/**
 * False only if no operand and no partial sum of A · B can overflow, in any order of summation. That
 * cannot be read from the device's result, since WGSL lets an overflow give any value.
 */
export function mayOverflow(A: Matrix<unknown>, B: Matrix<unknown>, plan: DevicePlan): boolean {
  if (isScaled(plan, A.field) || A.rows * A.cols * B.cols === 0) return false;
  const { accumulate, combine, low = accumulate, words } = plan;
  const [a, b] = [A, B].map((X) => X.field.toNumber(maxAbs(X)));
  if (!(Math.max(a, b) <= Math.min(low.largest ?? Infinity, plan.stored.largest!))) return true;
  // Rounded to nearest or towards zero, a sum grows by no more than twice each term.
  const u = Math.max(accumulate.unitRoundoff, combine.unitRoundoff);
  const growth = Math.min(2, (1 + 2 * u) ** (A.cols + words ** 2)) *
    (1 + 2 * low.unitRoundoff) ** (2 * words) * (1 + 2 * u);
  const room = Math.min(accumulate.largest!, combine.largest!) / growth;
  return A.cols * a * b > room && longestRow(A) * longestRow(B.transpose()) > room;
}

/** A left operand, or the transpose of a right one, whose row i was divided by 2^exponents[i]. */
interface Operand {
  readonly words: readonly Resident[];
  readonly exponents: number[];
}

/** Scales X in place to lie just below 2^level. Returns the exponents of its rows. */
type Scaler = (X: Matrix<unknown>, level: number) => number[];

/** One power for all of X, so that it serves Xᵀ too. */
const scaleWhole: Scaler = (X, level) => {
  const exponent = excessOf(X.field, maxAbs(X), level);
  shiftAll(X, -exponent);
  return new Array<number>(X.rows).fill(exponent);
};

/** Uploads X for sums of up to `terms` terms. */
function operandOf(
  batch: Batch,
  X: Matrix<unknown>,
  plan: DevicePlan,
  terms: number,
  level: Scaler = levelRows,
): Operand {
  return withWorkspace(() => {
    const scales = isScaled(plan, X.field) && X.rows * X.cols > 0;
    // The copy keeps the order in memory, since the shader reads either way.
    const copy = (Y: Matrix<unknown>): Matrix<unknown> => scratchCopy(Y, withRoom(X.field));
    const Y = !scales ? X : X.rowStride === 1 ? copy(X) : copy(X.transpose()).transpose();
    const exponents = scales ? level(Y, levelFor(plan, terms)) : new Array<number>(X.rows).fill(0);
    return {
      exponents,
      words: split(Y, plan).map((word) => Resident.from(batch, word, plan.stored)),
    };
  });
}

/** Adds up the products of words in the order of `matmul`. The function gives a · bᵀ in `field`. */
function sumOfProducts<T>(
  batch: Batch,
  a: Operand,
  b: Operand,
  plan: DevicePlan,
  field: Field<T>,
): () => Matrix<T> {
  let sum: Resident | undefined;
  for (const pairs of wordPairs(plan)) {
    pairs.forEach(([i, j], place) => {
      const before = sum, term = gemm(batch, a.words[i], b.words[j].transpose(), plan.accumulate);
      const weight = place === 0 ? 2 ** -liftOf(plan) : 1;
      sum = before ? combine(batch, plan.combine, [weight, before], [1, term]) : term;
      if (before) [before, term].forEach((X) => X.free());
    });
  }
  const fetched = sum!.fetch(batch);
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
  // As a batch, so that a closed or lost device is still noticed.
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
  return device.run((batch) => {
    const [a, b] = [A, B.transpose()].map((X) => operandOf(batch, X, plan, A.cols));
    return sumOfProducts(batch, a, b, plan, field);
  });
}

/** A matrix that is converted and uploaded once, for products with it and with its transpose. */
export class UploadedOperand<T> {
  #operand?: Operand;

  constructor(readonly device: Device, readonly A: Matrix<T>, readonly plan: DevicePlan) {}

  /** A · X, or Aᵀ · X. */
  times(X: Matrix<T>, transposed = false): Promise<Matrix<T>> {
    const { device, A, plan } = this, terms = Math.max(A.rows, A.cols);
    const left = transposed ? A.transpose() : A;
    if (mayOverflow(left, X, plan)) return Promise.resolve(onCpu(left, X, plan, A.field));
    return device.run((batch) => {
      const { words, exponents } = this.#operand ??= operandOf(batch, A, plan, terms, scaleWhole);
      batch.keep(words.flatMap((word) => word.buffers));
      const a = {
        words: transposed ? words.map((word) => word.transpose()) : words,
        exponents: new Array<number>(transposed ? A.cols : A.rows).fill(exponents[0] ?? 0),
      };
      return sumOfProducts(batch, a, operandOf(batch, X.transpose(), plan, terms), plan, A.field);
    });
  }

  /** Frees its memory on the device. */
  free(): void {
    this.#operand?.words.forEach((word) => word.free());
  }
}
