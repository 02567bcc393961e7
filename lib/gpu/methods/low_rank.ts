// The randomized approximation of `lowRank`, with a driver that takes its big products on the device.
import { fp16, fp32 } from "../../field/mod.ts";
import {
  type BigProduct,
  compute,
  entriesOf,
  type FactoredMatrix,
  FieldSketch,
  fixedRankSteps,
  type LowRank,
  type LowRankInput,
  LowRankResult,
  measured,
  planFor,
  resume,
  scaledSource,
  sourceOf,
  type Steps,
  verdictOn,
} from "../../low_rank/mod.ts";
import { checkOptions, Matrix } from "../../matrix/mod.ts";
import type { Device } from "../device/device.ts";
import { devicePlan } from "../products/plan.ts";
import { KeptMatrix } from "../products/words.ts";
import type { GpuLowRankOptions } from "../types.ts";

const NAMES = ["rank", "seed", "sketch", "oversample", "power", "product", "qr", "refine"];

/** Drives a method. A matrix stays on the device for as long as the products are with it. */
async function runOnDevice<T>(device: Device, steps: Steps<T>): Promise<FactoredMatrix<T>> {
  let kept: KeptMatrix<T> | undefined;
  function take(product: BigProduct<T>): Matrix<T> | Promise<Matrix<T>> {
    const { A, X, transposed, options } = product;
    // With several words, the factors are multiplied out in the field of A.
    if (!options || !(A instanceof Matrix)) return compute(product);
    if (kept?.A !== A) {
      kept?.free();
      kept = new KeptMatrix(device, A, devicePlan(device, A.field, options, "product"));
    }
    return kept.times(X instanceof FieldSketch ? X.dense : X, transposed);
  }
  try {
    let next = steps.next();
    while (!next.done) next = resume(steps, await take(next.value));
    return next.value;
  } finally {
    kept?.free();
  }
}

/** The work of `gpu.lowRank`. */
export async function lowRank<T>(
  device: Device,
  A: LowRankInput<T>,
  options: GpuLowRankOptions<T>,
): Promise<LowRank<T>> {
  const source = sourceOf(A);
  checkOptions(options, NAMES, "gpu.lowRank");
  if (options.rank === undefined) {
    throw new TypeError("gpu.lowRank needs a rank, as in { rank: 20 }");
  }
  const { product = { low: fp16, accumulate: fp32 } } = options;
  const plan = planFor(source, { ...options, product, method: "randomized" });
  devicePlan(device, source.field, plan.product!, "product");

  const problem = scaledSource(entriesOf(source, "gpu.lowRank"));
  const rank = Math.min(options.rank, source.rows, source.cols);
  const factors = await runOnDevice(device, fixedRankSteps(problem.A, rank, plan));
  const outcome = measured(problem, factors, plan);
  return new LowRankResult(outcome, plan, verdictOn(outcome, plan, rank));
}
