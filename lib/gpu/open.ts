// `openGpu`, and the object that it gives.
import { checkChoice, checkFlag, checkOptions, readable } from "../matrix/mod.ts";
import { type AdapterDevice, checkTiles, Device, requestDevice, tilesFor } from "./device.ts";
import { upload } from "./gpu_matrix.ts";
import { lowRank, nystrom } from "./low_rank.ts";
import { matmul } from "./matmul.ts";
import { probe } from "./probe.ts";
import { fastestTiles } from "./shaders.ts";
import { solve } from "./solve.ts";
import type { Gpu, GpuOptions } from "./types.ts";

function checkGpuOptions(options: GpuOptions): void {
  checkOptions(options, ["powerPreference", "device", "tune", "tiles"], "openGpu");
  const { powerPreference, device, tune = false, tiles } = options;
  checkChoice(powerPreference ?? "low-power", ["high-performance", "low-power"], "powerPreference");
  checkFlag(tune, "tune");
  if (tiles !== undefined) checkTiles(tiles);
  if (tiles && tune) throw new TypeError("tune chooses the tiles: leave out one of tune and tiles");
  if (device === undefined) return;
  if (typeof device?.createBuffer !== "function") {
    throw new TypeError("device must be a GPUDevice, as from await adapter.requestDevice()");
  }
  if (powerPreference) throw new TypeError("powerPreference has no use beside your own device");
}

function gpuOn(device: Device, { name, software }: AdapterDevice): Gpu {
  const close = (): void => device.close();
  return readable<Gpu>({
    ...{ name, software, shaderF16: device.hasF16, tiles: device.tiles },
    upload: (A) => upload(device, A),
    matmul: matmul.bind(undefined, device) as Gpu["matmul"],
    nystrom: (A, options) => nystrom(device, A, options),
    lowRank: (A, options) => lowRank(device, A, options),
    solve: (A, b, options = {}) => solve(device, A, b, options),
    probe: () => probe(device, name),
    close,
    [Symbol.dispose]: close,
  }, "Gpu");
}

/**
 * Opens a WebGPU device for products in fp16 and fp32, and for the methods that are built on them.
 * Close it with `using` or `close`.
 *
 * @throws {GpuError} If there is no adapter.
 *
 * @example
 * ```ts
 * import { fp16, fp32, Matrix } from "@mixfield/linalg";
 * import { openGpu } from "@mixfield/linalg/gpu";
 * import { assertEquals } from "@std/assert";
 *
 * if (await navigator.gpu?.requestAdapter()) {
 *   using gpu = await openGpu();
 *   const row = Matrix.from(fp16, [[2048, 1, 1]]), ones = Matrix.vector(fp16, [1, 1, 1]);
 *   assertEquals((await gpu.matmul(row, ones, { accumulate: fp32 })).get(0, 0), 2050);
 * }
 * ```
 */
export async function openGpu(options: GpuOptions = {}): Promise<Gpu> {
  checkGpuOptions(options);
  const found = options.device
    ? { raw: options.device, name: "your own device" }
    : await requestDevice(options.powerPreference ?? "high-performance");
  const { raw } = found;
  let device: Device | undefined;
  try {
    device = new Device(raw, tilesFor(raw.limits, options.tiles), !options.device);
    if (options.tune) device.tiles = await fastestTiles(device);
    return gpuOn(device, found);
  } catch (error) {
    if (device) device.close();
    else if (!options.device) raw.destroy();
    throw error;
  }
}
