// A WebGPU device: finding one, the sizes that follow from its limits, and running commands on it. All
// commands go through `Device.run`, inside error scopes, since outside a scope a failed command is
// silent and its buffer reads as zeros.
import { checkCount, checkOptions } from "../matrix/mod.ts";
import { GpuError, type GpuTiles } from "./types.ts";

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
function pieceSideFor(limits: GPUSupportedLimits): number {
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

/** A device has WebGPU's default limits unless it asks for the adapter's. These decide the tiles. */
const RAISED_LIMITS = [
  "maxComputeWorkgroupStorageSize",
  "maxComputeInvocationsPerWorkgroup",
] as const;

/**
 * A device, and what is known of its adapter. The device's own `adapterInfo` is never read: in Deno
 * 2.9 that ends the process once the adapter has been garbage collected.
 */
export interface AdapterDevice {
  readonly raw: GPUDevice;
  readonly name: string;
  readonly software?: boolean;
}

/** A new device, with `shader-f16` if the adapter has it. */
export async function requestDevice(powerPreference: GPUPowerPreference): Promise<AdapterDevice> {
  const webGpu: GPU | undefined = globalThis.navigator?.gpu;
  if (!webGpu) {
    throw new GpuError(
      "unavailable",
      "This runtime has no navigator.gpu: use a current Deno (older ones need --unstable-webgpu), " +
        "or a browser with WebGPU and a page from https or localhost",
    );
  }
  const adapter = await webGpu.requestAdapter({ powerPreference });
  if (!adapter) {
    throw new GpuError(
      "unavailable",
      "WebGPU found no adapter: install a driver for your GPU or, for a software adapter on " +
        "Debian or Ubuntu, mesa-vulkan-drivers and libvulkan1",
    );
  }
  // Browsers leave some of these empty.
  const { description, vendor, architecture, isFallbackAdapter: software } = adapter.info;
  const name = description || `${vendor} ${architecture}`.trim() || "unknown";
  try {
    const raw = await adapter.requestDevice({
      requiredFeatures: adapter.features.has("shader-f16") ? ["shader-f16"] : [],
      requiredLimits: Object.fromEntries(RAISED_LIMITS.map((name) => [name, adapter.limits[name]])),
    });
    return { raw, name, software };
  } catch (cause) {
    throw new GpuError(
      "unavailable",
      `The WebGPU adapter gave no device (${(cause as Error).message}): close other programs ` +
        "that use the GPU, or update its driver",
      cause,
    );
  }
}

/** Innermost first. A failed allocation also invalidates the commands that use it. */
const SCOPES = ["out-of-memory", "internal", "validation"] as const;

/** The milliseconds by which the report of a lost device may follow a failure that it caused. */
const LOSS_DELAY = 100;

function scopeError(scope: typeof SCOPES[number], cause: { message: string }): GpuError {
  if (scope === "out-of-memory") {
    return new GpuError(
      scope,
      "The GPU is out of memory: close the matrices that you no longer need there, store them " +
        "in fp16, or work on smaller blocks",
      cause,
    );
  }
  return new GpuError(
    "failed",
    `The GPU refused a command (${cause.message.trim()}): update its driver, or try other tiles`,
    cause,
  );
}

/** A WebGPU device, with the pipelines and the buffers that were made on it. */
export class Device {
  /** Whether shaders can compute in fp16. */
  readonly hasF16: boolean;
  /** The most rows and columns that one buffer holds. */
  readonly side: number;
  readonly pipelines: Map<string, GPUComputePipeline> = new Map();
  /** Those that have not been destroyed. */
  readonly buffers: Set<GPUBuffer> = new Set();
  /** The bytes that have been allocated since a batch last waited for the GPU. */
  backlog = 0;
  /** Why nothing can run any more. */
  #failure?: GpuError;

  /** @param owned Whether closing this destroys `raw`. */
  constructor(readonly raw: GPUDevice, public tiles: GpuTiles, readonly owned: boolean) {
    this.hasF16 = raw.features.has("shader-f16");
    this.side = pieceSideFor(raw.limits);
    raw.lost.then(({ reason, message }) => {
      this.#failure ??= new GpuError(
        "lost",
        `The GPU device was lost (${reason}: ${message}), with every matrix on it: call openGpu ` +
          "again, and upload them anew",
      );
    });
  }

  /**
   * Runs `work`, which gives its commands at once, and returns a function that reads their results.
   * Scopes form one stack for the whole device, so none stays open across an await.
   */
  async run<R>(work: (batch: Batch) => () => R): Promise<R> {
    this.#checkAlive();
    const batch = new Batch(this);
    let succeeded = false;
    try {
      const { read, errors } = this.#scoped(() => {
        const read = work(batch);
        batch.limitBacklog();
        return read;
      });
      const [found, mapping] = await Promise.all([errors, batch.mapped().catch((e: Error) => e)]);
      const failure = found ?? (mapping && scopeError("internal", mapping));
      // The scopes of a lost device are empty, but its buffers refuse to be mapped.
      if (failure) await this.#waitForLoss();
      this.#checkAlive();
      if (failure) {
        this.pipelines.clear(); // One of them may be what is invalid.
        throw failure;
      }
      const result = read();
      succeeded = true;
      return result;
    } finally {
      batch.end(succeeded);
    }
  }

  #scoped<R>(work: () => R): { read: R; errors: Promise<GpuError | undefined> } {
    const { raw } = this;
    for (const scope of [...SCOPES].reverse()) raw.pushErrorScope(scope);
    let read: R, popped: Promise<GpuError | null>[];
    try {
      read = work();
    } finally {
      popped = SCOPES.map(async (scope) => {
        const error = await raw.popErrorScope().catch((cause: Error) => cause);
        return error && scopeError(scope, error);
      });
    }
    return { read, errors: Promise.all(popped).then((all) => all.find(Boolean) ?? undefined) };
  }

  async #waitForLoss(): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await Promise.race([
      this.raw.lost,
      new Promise((wake) => timer = setTimeout(wake, LOSS_DELAY)),
    ]);
    clearTimeout(timer);
  }

  #checkAlive(): void {
    if (this.#failure) throw new GpuError(this.#failure.reason, this.#failure.message);
  }

  /** Frees a buffer, once the commands that have been submitted are done with it. */
  free(buffer: GPUBuffer): void {
    if (this.buffers.delete(buffer)) buffer.destroy();
  }

  /** Frees all that was made here. A second call does nothing. */
  close(): void {
    if (this.#failure?.reason === "closed") return;
    this.#failure = new GpuError(
      "closed",
      "This GPU has been closed: await its work before you close it, or call openGpu again",
    );
    for (const buffer of this.buffers) this.free(buffer);
    this.pipelines.clear();
    if (this.owned) this.raw.destroy();
  }
}

/** A compute shader whose binding 0 is a uniform struct, and whose others are storage buffers. */
export interface Shader {
  /** Tells it from every other. */
  readonly name: string;
  source(): string;
}

/** The alignment of a struct in uniform memory. Its 32-bit members follow one another without gaps. */
const UNIFORM_BYTES = 16;

/** Freed buffers hold their memory until the GPU has caught up, so it may lag by this many bytes. */
const BACKLOG = 2 ** 28;

/**
 * The commands of one call, and the buffers that last only as long as it does. Each command is
 * submitted alone, since a system may reset a GPU that is busy for seconds.
 */
export class Batch {
  readonly #made = new Set<GPUBuffer>();
  readonly #kept = new Set<GPUBuffer>();
  readonly #readable: GPUBuffer[] = [];

  constructor(readonly device: Device) {}

  #create(size: number, usage: number): GPUBuffer {
    const buffer = this.device.raw.createBuffer({ size, usage });
    this.device.buffers.add(buffer);
    this.device.backlog += size;
    this.#made.add(buffer);
    return buffer;
  }

  #submit(record: (encoder: GPUCommandEncoder) => void): void {
    const { raw } = this.device, encoder = raw.createCommandEncoder();
    record(encoder);
    raw.queue.submit([encoder.finish()]);
  }

  #pipeline({ name, source }: Shader): GPUComputePipeline {
    const { raw, pipelines } = this.device;
    if (!pipelines.has(name)) {
      const module = raw.createShaderModule({ label: name, code: source() });
      const compute = { module, entryPoint: "main" };
      pipelines.set(name, raw.createComputePipeline({ label: name, layout: "auto", compute }));
    }
    return pipelines.get(name)!;
  }

  /** A storage buffer. It starts as zeros, and `bytes` must be a multiple of 4. */
  storage(bytes: number): GPUBuffer {
    const { STORAGE, COPY_SRC, COPY_DST } = GPUBufferUsage;
    return this.#create(bytes, STORAGE | COPY_SRC | COPY_DST);
  }

  /** Fills a buffer. The data is copied before this returns. */
  write(buffer: GPUBuffer, data: ArrayBufferView): GPUBuffer {
    this.device.raw.queue.writeBuffer(buffer, 0, data as ArrayBufferView<ArrayBuffer>);
    return buffer;
  }

  /** Runs x by y workgroups. `uniforms` are the members of the struct, as 32-bit words. */
  dispatch(shader: Shader, uniforms: number[], buffers: GPUBuffer[], x: number, y: number): void {
    const pipeline = this.#pipeline(shader), words = Uint32Array.from(uniforms);
    const size = UNIFORM_BYTES * Math.ceil(words.byteLength / UNIFORM_BYTES);
    const struct = this.#create(size, GPUBufferUsage.UNIFORM | GPUBufferUsage.COPY_DST);
    const bound = [this.write(struct, words), ...buffers];
    const group = this.device.raw.createBindGroup({
      layout: pipeline.getBindGroupLayout(0),
      entries: bound.map((buffer, binding) => ({ binding, resource: { buffer } })),
    });
    this.#submit((encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, group);
      pass.dispatchWorkgroups(x, y);
      pass.end();
    });
  }

  /** Asks for the first bytes of a buffer. The function gives them while the results are read. */
  fetch(buffer: GPUBuffer, bytes: number = buffer.size): () => ArrayBuffer {
    const copy = this.#create(bytes, GPUBufferUsage.MAP_READ | GPUBufferUsage.COPY_DST);
    this.#submit((encoder) => encoder.copyBufferToBuffer(buffer, 0, copy, 0, bytes));
    this.#readable.push(copy);
    return () => copy.getMappedRange();
  }

  /** Lets buffers outlast the batch, if it succeeds. */
  keep(buffers: readonly GPUBuffer[]): void {
    for (const buffer of buffers) this.#kept.add(buffer);
  }

  /** Makes the batch wait for the GPU if that is far behind. Otherwise only a fetch does. */
  limitBacklog(): void {
    if (this.#readable.length === 0 && this.device.backlog > BACKLOG) this.fetch(this.storage(4));
    if (this.#readable.length > 0) this.device.backlog = 0;
  }

  /** Waits for all that was fetched. */
  async mapped(): Promise<void> {
    await Promise.all(this.#readable.map((copy) => copy.mapAsync(GPUMapMode.READ)));
  }

  /** Frees the batch's buffers. */
  end(succeeded: boolean): void {
    for (const buffer of this.#made) {
      if (!(succeeded && this.#kept.has(buffer))) this.device.free(buffer);
    }
  }
}
