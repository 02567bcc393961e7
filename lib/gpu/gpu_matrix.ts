// The handle that users hold on a matrix in the device's memory.
import type { FloatField } from "../field/mod.ts";
import { checkMatrix, type Matrix, shapeOf, showAs } from "../matrix/mod.ts";
import type { Device } from "./device/device.ts";
import type { Job } from "./device/job.ts";
import { Resident } from "./device/resident.ts";
import { GpuError } from "./errors.ts";
import { isOnDevice } from "./products/plan.ts";
import type { GpuMatrix } from "./types.ts";

/** The implementation of {@linkcode GpuMatrix}. */
export class DeviceMatrix implements GpuMatrix {
  readonly field: FloatField;
  readonly rows: number;
  readonly cols: number;
  readonly #resident: Resident;
  /** Shared with its transpose. */
  readonly #state: { closed: boolean };

  constructor(resident: Resident, state: { closed: boolean } = { closed: false }) {
    ({ field: this.field, rows: this.rows, cols: this.cols } = resident);
    this.#resident = resident;
    this.#state = state;
    showAs(this, String);
  }

  /** Its buffers, for work on `device`. Messages call it `name`. */
  on(device: Device, name: string): Resident {
    if (this.#state.closed) {
      throw new GpuError(
        "closed",
        `${name} has been closed, so its entries are gone: upload it again`,
      );
    }
    if (device === this.#resident.device) return this.#resident;
    throw new TypeError(
      `${name} lies on another GPU device: download it, and upload it to this one`,
    );
  }

  transpose(): GpuMatrix {
    return new DeviceMatrix(this.#resident.transpose(), this.#state);
  }

  download(): Promise<Matrix<number>> {
    const { device } = this.#resident;
    return device.run((job) => this.on(device, "The matrix").fetch(job));
  }

  close(): void {
    this.#state.closed = true;
    this.#resident.free();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  toString(): string {
    return `GpuMatrix ${shapeOf(this)} ${this.field.name}${this.#state.closed ? ", closed" : ""}`;
  }
}

/** Lets X outlast its job. The function gives the user's handle on it. */
export function handedOver(job: Job, X: Resident): () => GpuMatrix {
  job.keep(X.buffers);
  return () => new DeviceMatrix(X);
}

/** A copy of A on the device. */
export function upload(device: Device, A: Matrix<number>): Promise<GpuMatrix> {
  return device.run((job) => {
    if (A instanceof DeviceMatrix) throw new TypeError("A is on a GPU already");
    checkMatrix(A, "A");
    if (isOnDevice(A.field)) return handedOver(job, Resident.from(job, A, A.field));
    throw new TypeError(
      `A GPU stores fp16 and fp32, but A is in ${A.field.name}: upload A.to(fp16) or A.to(fp32)`,
    );
  });
}
