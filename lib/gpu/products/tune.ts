// A short race between the tiles that a device can run.
import { fp16, fp32 } from "../../field/mod.ts";
import { gemm } from "./gemm.ts";
import type { Device } from "../device/device.ts";
import { Resident } from "../device/resident.ts";
import { candidatesFor, type GpuTiles } from "../device/tiles.ts";

/** The order of the product doubles from the first until a run takes this many milliseconds. */
const FIRST_ORDER = 256, LONG_ENOUGH = 40;
/** Past the side of a piece, a run grows by repeating the product, up to this many times. */
const MOST_REPEATS = 64;
const RUNS = 2;

/**
 * The milliseconds for products of fp16 matrices, with each kind of sum that the device has: the
 * best tiles for one kind can take twice as long for the other.
 */
async function timed(device: Device, tiles: GpuTiles, n: number, repeats: number): Promise<number> {
  const start = performance.now();
  await device.run((job) => {
    const A = Resident.zeros(job, fp16, n, n);
    for (let k = 0; k < repeats; k++) {
      if (device.hasF16) gemm(job, A, A, fp16, tiles).free();
      if (k > 0) gemm(job, A, A, fp32, tiles).free();
    }
    return job.fetch(gemm(job, A, A, fp32, tiles).buffers[0], 4);
  });
  return performance.now() - start;
}

/** The fastest of the candidates. */
export async function fastestTiles(device: Device): Promise<GpuTiles> {
  const candidates = candidatesFor(device.raw.limits);
  // The first run of a shader compiles it.
  for (const tiles of candidates) await timed(device, tiles, 4, 1);
  let n = Math.min(FIRST_ORDER, device.side), repeats = 1;
  while (repeats < MOST_REPEATS && await timed(device, device.tiles, n, repeats) < LONG_ENOUGH) {
    if (2 * n <= device.side) n *= 2;
    else repeats *= 4;
  }
  let best = device.tiles, least = Infinity;
  for (let run = 0; run < RUNS; run++) {
    for (const tiles of candidates) {
      const time = await timed(device, tiles, n, repeats);
      if (time < least) [best, least] = [tiles, time];
    }
  }
  return Object.freeze({ ...best });
}
