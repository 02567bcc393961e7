// The sizes that follow from a device's limits.
import { checkCount, checkOptions } from "../../matrix/mod.ts";
import { GpuError } from "../errors.ts";

/** How the shader cuts up a product. It changes the speed, and not the order of any sum. */
export interface GpuTiles {
  /** A workgroup computes `size`×`size` entries. It is a multiple of `block`, and at least 8. */
  readonly size: number;
  /** Each of its invocations holds `block`×`block` of them in registers: 4, 8, 12 or 16. */
  readonly block: number;
  /** The terms of each sum that are in workgroup memory at a time. It is a multiple of 4. */
  readonly depth: number;
}

/** The default is the first that fits. It needs half the workgroup memory that WebGPU guarantees. */
const CANDIDATES: readonly GpuTiles[] = [
  { size: 64, block: 8, depth: 16 },
  { size: 128, block: 8, depth: 16 },
  { size: 128, block: 8, depth: 32 },
  { size: 128, block: 16, depth: 16 },
  { size: 64, block: 4, depth: 16 },
  { size: 32, block: 4, depth: 16 },
];

/** No shader has a workgroup that covers fewer rows or columns. */
export const LEAST_SIZE = 8;

/** A product of two pieces of this side takes well under a second on a small GPU. */
const LONGEST_SIDE = 2048;

/** The side of the square pieces, in fp32, that one buffer, binding and dispatch can each cover. */
export function pieceSideFor(limits: GPUSupportedLimits): number {
  const bytes = Math.min(limits.maxStorageBufferBindingSize, limits.maxBufferSize);
  const reach = LEAST_SIZE * limits.maxComputeWorkgroupsPerDimension;
  return 4 * Math.floor(Math.min(LONGEST_SIDE, Math.sqrt(bytes / 4), reach) / 4);
}

/** The first limit that the tiles exceed, in words. */
function excess({ size, block, depth }: GpuTiles, limits: GPUSupportedLimits): string | undefined {
  const side = size / block;
  const needs = [
    ["maxComputeWorkgroupStorageSize", 2 * size * depth * 4],
    ["maxComputeInvocationsPerWorkgroup", side * side],
    ["maxComputeWorkgroupSizeX", side],
    ["maxComputeWorkgroupSizeY", side],
  ] as const;
  const [name, need] = needs.find(([name, need]) => need > limits[name]) ?? [];
  return name && `a ${name} of ${need}, and this device has ${limits[name]}`;
}

/** The tiles worth trying on a device, with its default first. */
export function candidatesFor(limits: GPUSupportedLimits): GpuTiles[] {
  return CANDIDATES.filter((tiles) => !excess(tiles, limits));
}

/** Throws unless the shader can be written for these tiles. */
export function checkTiles(tiles: GpuTiles): void {
  checkOptions(tiles, ["size", "block", "depth"], "tiles");
  const { size, block, depth } = tiles;
  checkCount(size, "tiles.size", LEAST_SIZE);
  checkCount(block, "tiles.block", 4);
  checkCount(depth, "tiles.depth", 4);
  if (block % 4 === 0 && block <= 16 && depth % 4 === 0 && size % block === 0) return;
  throw new RangeError(
    "tiles need a block of 4, 8, 12 or 16, a size that is a multiple of it, and a depth that is a " +
      `multiple of 4, but they are ${JSON.stringify(tiles)}`,
  );
}

/** The tiles that were asked for, or else the default, if the device can run them. */
export function tilesFor(limits: GPUSupportedLimits, asked?: GpuTiles): GpuTiles {
  const tiles = asked ?? candidatesFor(limits)[0] ?? CANDIDATES.at(-1)!,
    why = excess(tiles, limits);
  if (!why) return Object.freeze({ ...tiles });
  throw new GpuError(
    "unsupported",
    `The tiles ${JSON.stringify(tiles)} need ${why}: give smaller tiles`,
  );
}
