// mixfield nystrom --gpu
import { fp32 } from "../../field/mod.ts";
import { type GpuNystromOptions, openGpu } from "../../gpu/mod.ts";
import type { Nystrom, Sampled } from "../../low_rank/mod.ts";
import type { Matrix } from "../../matrix/mod.ts";

/** `nystrom` on a GPU that is opened for it. The sums are in fp32 unless a flag says otherwise. */
export async function nystromOnGpu<T>(
  A: Sampled<T>,
  options: GpuNystromOptions<T>,
): Promise<Nystrom<T>> {
  const { product = fp32 } = options;
  if (product.unitRoundoff < fp32.unitRoundoff) {
    throw new RangeError(
      `--gpu multiplies in fp32 at most: leave it out for --product ${product.name}`,
    );
  }
  using gpu = await openGpu();
  return await gpu.nystrom(A as Matrix<T>, { ...options, accumulate: options.accumulate ?? fp32 });
}
