/**
 * Products in fp16 and fp32 on WebGPU, and the methods that are built on them: Nyström, randomized
 * low-rank approximation and `solve`. It runs in Deno and in browsers.
 *
 * @module
 */
export {
  type Gpu,
  type GpuArithmetic,
  GpuError,
  type GpuFailure,
  type GpuLowRankOptions,
  type GpuMatmulOptions,
  type GpuMatrix,
  type GpuNystromOptions,
  type GpuOptions,
  type GpuProbe,
  type GpuSolveOptions,
  type GpuSolveResult,
  type GpuTiles,
} from "./types.ts";
export { openGpu } from "./open.ts";
