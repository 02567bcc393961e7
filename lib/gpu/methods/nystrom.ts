// The method of `nystrom`, with its one big product on the device.
import { OverflowError } from "../../factor/mod.ts";
import { fp16, fp32 } from "../../field/mod.ts";
import {
  blockOf,
  checkedSettings,
  drawn,
  finish,
  ImplicitMatrix,
  isOnePass,
  type Nystrom,
  nystrom as onCpu,
  NYSTROM_OPTIONS,
  type Sampled,
  sampleFrom,
} from "../../low_rank/mod.ts";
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
} from "../../matrix/mod.ts";
import type { Device } from "../device/device.ts";
import { type DevicePlan, devicePlan } from "../products/plan.ts";
import { KeptMatrix } from "../products/words.ts";
import type { GpuNystromOptions } from "../types.ts";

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
  const Y = Matrix.zeros(A.field, n, X.cols), kept = new KeptMatrix(device, X.transpose(), plan);
  const stage = `Multiplying in ${plan.low!.name} on the GPU`;
  const { name, largest = Infinity, unitRoundoff: u } = plan.low!, top = largest * (1 + u / 2);
  const overflow = (): OverflowError =>
    new OverflowError(`The product with A overflowed in ${name}: leave scaling on`);
  try {
    for (let i = 0; i < n; i += height) {
      onProgress(i === 0 ? stage : `${stage}, ${Math.floor(100 * i / n)}%`);
      const band = blockOf(A, i, 0, Math.min(height, n - i), n);
      const dense = band instanceof SparseMatrix
        ? band.toMatrix()
        : band instanceof ImplicitMatrix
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
