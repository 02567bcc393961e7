// `lowRank` and `nystrom` with their big products on the device. The rest of each runs on the CPU.
import { OverflowError } from "../factor/mod.ts";
import { fp16, fp32 } from "../field/mod.ts";
import {
  type BigProduct,
  blockOf,
  checkedSettings,
  compute,
  drawn,
  entriesOf,
  type FactoredMatrix,
  FieldSketch,
  finish,
  fixedRankSteps,
  ImplicitMatrix,
  isOnePass,
  type LowRank,
  type LowRankInput,
  LowRankResult,
  measured,
  type Nystrom,
  nystrom as onCpu,
  NYSTROM_OPTIONS,
  planFor,
  resume,
  type Sampled,
  sampleFrom,
  scaledSource,
  sourceOf,
  type Steps,
  verdictOn,
} from "../low_rank/mod.ts";
import {
  allFinite,
  checkFinite,
  checkOptions,
  copyInto,
  isStored,
  matmul,
  Matrix,
  maxAbs,
  shapeOf,
  SparseMatrix,
  withWorkspace,
} from "../matrix/mod.ts";
import type { Device } from "./device.ts";
import { type DevicePlan, devicePlan, UploadedOperand } from "./products.ts";
import type { GpuLowRankOptions, GpuNystromOptions } from "./types.ts";

const LOW_RANK_OPTIONS = [
  "rank",
  "seed",
  "sketch",
  "oversample",
  "power",
  "product",
  "qr",
  "refine",
];

/** Drives a method. A matrix stays on the device for as long as the products are with it. */
async function runOnDevice<T>(device: Device, steps: Steps<T>): Promise<FactoredMatrix<T>> {
  let kept: UploadedOperand<T> | undefined;
  function take(product: BigProduct<T>): Matrix<T> | Promise<Matrix<T>> {
    const { A, X, transposed, options } = product;
    // With several words, the factors are multiplied out in the field of A.
    if (!options || !(A instanceof Matrix)) return compute(product);
    if (kept?.A !== A) {
      kept?.free();
      kept = new UploadedOperand(device, A, devicePlan(device, A.field, options, "product"));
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
  checkOptions(options, LOW_RANK_OPTIONS, "gpu.lowRank");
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

/** The entries of A that are dense at a time, unless that would be fewer than `LEAST_ROWS`. */
const BAND_ENTRIES = 2 ** 23, LEAST_ROWS = 64;
/** A larger sparse matrix would send billions of zeros to the device. */
const LARGEST_SPARSE = 2 ** 15;

function checkEntries<T>(A: Sampled<T>): void {
  if (isStored(A)) checkFinite(A, "A");
  else if (!(A instanceof ImplicitMatrix)) {
    throw new TypeError(
      "gpu.nystrom needs the entries of A: give a dense, sparse or kernel matrix, or use nystrom",
    );
  }
  if (A instanceof SparseMatrix && A.rows > LARGEST_SPARSE) {
    throw new RangeError(
      `A GPU would multiply this sparse ${shapeOf(A)} matrix as a dense one: stay on the CPU, ` +
        "which skips its zeros",
    );
  }
}

/** A · X. X stays on the device, and A passes through it in bands of rows. */
async function sampled<T>(
  device: Device,
  A: Sampled<T>,
  X: Matrix<T>,
  plan: DevicePlan,
  onProgress: (stage: string) => void,
): Promise<Matrix<T>> {
  const n = A.rows, height = Math.max(LEAST_ROWS, Math.floor(BAND_ENTRIES / n));
  const Y = Matrix.zeros(A.field, n, X.cols),
    kept = new UploadedOperand(device, X.transpose(), plan);
  const stage = `Multiplying in ${plan.low!.name} on the GPU`;
  const { name, largest = Infinity, unitRoundoff: u } = plan.low!, top = largest * (1 + u / 2);
  const overflow = (): OverflowError =>
    new OverflowError(`The product with A overflowed in ${name}: leave scaling on`);
  try {
    for (let i = 0; i < n; i += height) {
      onProgress(i === 0 ? stage : `${stage}, ${Math.floor(100 * i / n)}%`);
      const band = blockOf(A, i, 0, Math.min(height, n - i), n);
      const dense = band instanceof SparseMatrix || band instanceof ImplicitMatrix
        ? band.toMatrix()
        : band as Matrix<T>;
      // A format that saturates would hide it.
      if (!plan.scaling && A.field.toNumber(maxAbs(dense)) > top) throw overflow();
      copyInto(Y.block(i, 0, band.rows).transpose(), await kept.times(dense.transpose()));
    }
  } finally {
    kept.free();
  }
  if (plan.scaling || allFinite(Y)) return Y;
  throw overflow();
}

/** The work of `gpu.nystrom`. */
export async function nystrom<T>(
  device: Device,
  A: Sampled<T>,
  options: GpuNystromOptions<T>,
): Promise<Nystrom<T>> {
  checkOptions(options, NYSTROM_OPTIONS.filter((name) => name !== "grid"), "gpu.nystrom");
  const { product = fp16, accumulate = options.product ?? fp32, scaling = true } = options;
  const settings = checkedSettings(A, { ...options, product, accumulate, scaling });
  const plan = devicePlan(device, A.field, { low: product, accumulate, scaling }, "gpu.nystrom");
  checkEntries(A);
  if (A.rows === 0) return onCpu(A, { ...options, product, accumulate });

  const { probes, onProgress } = settings;
  onProgress("Drawing the sketch");
  const both = withWorkspace(() => drawn(A, settings).clone());
  const X = isOnePass(A, settings) ? both : both.block(0, 0, both.rows, both.cols - probes);
  const Y = await sampled(device, A, X, plan, onProgress);
  return withWorkspace(() => {
    const sample = sampleFrom(A, both, { Y, B: matmul(X.transpose(), Y) }, settings);
    onProgress("Finding the eigenpairs");
    return finish(A, sample, settings);
  });
}
