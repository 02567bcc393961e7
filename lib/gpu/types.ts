// The public types of the GPU entry point, and its error.
import type { Pivoting, UpdateOptions } from "../factor/mod.ts";
import type { Field, FloatField, Rounding } from "../field/mod.ts";
import type {
  KernelMatrix,
  LowRank,
  LowRankInput,
  LowRankOptions,
  Nystrom,
  NystromOptions,
} from "../low_rank/mod.ts";
import type { Matrix, ProductOptions, SparseMatrix } from "../matrix/mod.ts";
import type { SolveOptions, SolveResult } from "../solve/mod.ts";

/** How the shader cuts up a product. It changes the speed, and not the order of any sum. */
export interface GpuTiles {
  /** A workgroup computes `size`×`size` entries. It is a multiple of `block`, and at least 8. */
  readonly size: number;
  /** Each of its invocations holds `block`×`block` of them in registers: 4, 8, 12 or 16. */
  readonly block: number;
  /** The terms of each sum that are in workgroup memory at a time. It is a multiple of 4. */
  readonly depth: number;
}

/** The options of {@linkcode openGpu}. */
export interface GpuOptions {
  /** Which adapter to prefer, where there are two. The default is `"high-performance"`. */
  readonly powerPreference?: "high-performance" | "low-power";
  /** A device of your own, in the place of a new one. `close` leaves it open. */
  readonly device?: GPUDevice;
  /** Time a few tile sizes, and keep the fastest. It takes a second or a few. */
  readonly tune?: boolean;
  /** The tile sizes, such as those that an earlier tuning found. The default fits the limits. */
  readonly tiles?: GpuTiles;
}

/** A matrix in fp16 or fp32 in the memory of a GPU. It never changes. Free it with `using` or `close`. */
export interface GpuMatrix extends Disposable {
  /** fp16 or fp32. */
  readonly field: FloatField;
  /** The number of rows. */
  readonly rows: number;
  /** The number of columns. */
  readonly cols: number;
  /** A view of the transpose. Nothing is copied, and closing either closes both. */
  transpose(): GpuMatrix;
  /** A copy for the CPU, once the work that makes it is done. */
  download(): Promise<Matrix<number>>;
  /** Frees its memory. A second call does nothing. */
  close(): void;
}

/**
 * The options of `matmul` that a GPU serves, and those of α · A · B + β · C. `accumulate` and `combine`
 * are fp16 or fp32. With `low`, and operands in neither, `accumulate` is fp32 by default.
 */
export interface GpuMatmulOptions<T> extends Omit<ProductOptions, "blockSize" | "zeroMean"> {
  /** The default is 1. */
  readonly alpha?: number;
  /** The default is 1. It needs `C`. */
  readonly beta?: number;
  /** A matrix to add. It is not changed. */
  readonly C?: Matrix<T> | GpuMatrix;
  /** The field that the result is rounded into. The default is that of C, or else of A and B. */
  readonly output?: Field<T>;
}

/**
 * The options of `nystrom` that a GPU serves. Without `product` it is fp16, added up in fp32.
 * `scaling` is true by default, and works for a kernel matrix too.
 */
export type GpuNystromOptions<T> = Omit<NystromOptions<T>, "grid">;

/**
 * The options of `lowRank` for `"randomized"` at a fixed rank. The default `product` is
 * `{ low: fp16, accumulate: fp32 }`.
 */
export interface GpuLowRankOptions<T> extends
  Pick<
    LowRankOptions<T>,
    "seed" | "sketch" | "oversample" | "power" | "product" | "qr" | "refine"
  > {
  /** The most columns in the result, or with `refine` a third of them. */
  readonly rank: number;
}

/** The options of `solve` that go with an LU factorization. The default `factor` is fp32. */
export interface GpuSolveOptions<T = unknown> extends
  Pick<
    SolveOptions<T>,
    | "factor"
    | "scaling"
    | "method"
    | "residual"
    | "krylov"
    | "product"
    | "substitution"
    | "maxSteps"
    | "innerTolerance"
    | "maxInnerIterations"
    | "orthogonalization"
    | "correction"
    | "residualOf"
    | "stopping"
    | "onStep"
    | "onProgress"
  > {
  /** The pivoting of LU, of a kind that searches within a panel. */
  readonly pivoting?: Pivoting<unknown>;
  /** The product of the trailing updates. `low` is fp16 and `accumulate` fp32 by default. */
  readonly update?: Omit<UpdateOptions, "blockSize" | "zeroMean">;
}

/** What `solve` reports, and where its factors came from. */
export interface GpuSolveResult<T> extends SolveResult<T> {
  /** False if the GPU's factors would not do, so that the CPU made others. `factor` forbids that. */
  readonly onDevice: boolean;
}

/** What a GPU does in a product whose operands and sums are in one format. */
export interface GpuArithmetic {
  /** How it rounds a sum. */
  readonly rounding: Rounding | "other";
  /** Whether a product is added without being rounded first. */
  readonly fused: boolean;
  /** Whether subnormal operands and results are both kept. */
  readonly subnormals: boolean;
  /** Whether a sum that overflows becomes Infinity. */
  readonly infinities: boolean;
  /**
   * The simulated field that gave every bit of a random product, if one did. Unless `fused`, `matmul`
   * in it repeats the GPU. Otherwise a loop over its `fma` does.
   */
  readonly field?: FloatField;
  /** The same in words, or `"none"`. */
  readonly matches: string;
}

/** What {@linkcode Gpu.probe} found. */
export interface GpuProbe {
  /** The name of the adapter. */
  readonly adapter: string;
  /** Sums in fp16. Undefined without `shader-f16`. */
  readonly fp16?: GpuArithmetic;
  /** Sums in fp32. */
  readonly fp32: GpuArithmetic;
}

/** An open WebGPU device. Any method may reject with a {@linkcode GpuError}. */
export interface Gpu extends Disposable {
  /** What the adapter calls itself, or "your own device". */
  readonly name: string;
  /** Whether the adapter is software that runs on the CPU. Undefined for your own device. */
  readonly software?: boolean;
  /** Whether it has `shader-f16`, which sums in fp16 need. Storage in fp16 does not. */
  readonly shaderF16: boolean;
  /** The tile sizes of its shader. */
  readonly tiles: GpuTiles;

  /** A copy of an fp16 or fp32 matrix that stays on the device until it is closed. */
  upload(A: Matrix<number>): Promise<GpuMatrix>;

  /** α · A · B + β · C of two matrices on the device. It stays there. */
  matmul(A: GpuMatrix, B: GpuMatrix, options?: GpuMatmulOptions<number>): Promise<GpuMatrix>;
  /** α · A · B + β · C, with the product as `matmul` takes it. For a transpose, pass `.transpose()`. */
  matmul<S, T = S>(A: Matrix<S>, B: Matrix<S>, options?: GpuMatmulOptions<T>): Promise<Matrix<T>>;
  /** The same, where one of A and B is on the device. */
  matmul(
    A: GpuMatrix | Matrix<number>,
    B: GpuMatrix | Matrix<number>,
    options?: GpuMatmulOptions<number>,
  ): Promise<Matrix<number>>;

  /** `nystrom`, with its one big product on the device. */
  nystrom<T>(
    A: Matrix<T> | SparseMatrix<T> | KernelMatrix<T>,
    options: GpuNystromOptions<NoInfer<T>>,
  ): Promise<Nystrom<T>>;

  /** The randomized `lowRank`, with its products on the device, where A is converted once and kept. */
  lowRank<T>(A: LowRankInput<T>, options: GpuLowRankOptions<NoInfer<T>>): Promise<LowRank<T>>;

  /** `solve` by an LU factorization with its trailing updates on the device. Check `converged`. */
  solve<T>(
    A: Matrix<T> | SparseMatrix<T>,
    b: Matrix<T>,
    options?: GpuSolveOptions<NoInfer<T>>,
  ): Promise<GpuSolveResult<T>>;

  /** Finds out how the device rounds, and which simulated field does the same. */
  probe(): Promise<GpuProbe>;

  /** Frees the device and every matrix on it. A second call does nothing. */
  close(): void;
}

/**
 * - `"unavailable"`: there is no WebGPU, or no adapter.
 * - `"unsupported"`: the adapter lacks what was asked for.
 * - `"out-of-memory"`: a buffer could not be made.
 * - `"lost"`: the device has stopped working, and its matrices are gone.
 * - `"closed"`: the device or the matrix has been closed.
 * - `"failed"`: the driver refused a command.
 */
export type GpuFailure =
  | "unavailable"
  | "unsupported"
  | "out-of-memory"
  | "lost"
  | "closed"
  | "failed";

/**
 * The device could not do what was asked. The message says what to do.
 *
 * @example
 * ```ts
 * import { GpuError, openGpu } from "@mixfield/linalg/gpu";
 *
 * try {
 *   (await openGpu()).close();
 * } catch (error) {
 *   if (!(error instanceof GpuError && error.reason === "unavailable")) throw error;
 *   console.log("Staying on the CPU");
 * }
 * ```
 */
export class GpuError extends Error {
  /** The name of the class. */
  override name = "GpuError";
  /** The kind of failure. */
  readonly reason: GpuFailure;

  /** Takes the kind of failure, the message and, if there is one, WebGPU's own error. */
  constructor(reason: GpuFailure, message: string, cause?: unknown) {
    super(message, cause === undefined ? undefined : { cause });
    this.reason = reason;
  }
}
