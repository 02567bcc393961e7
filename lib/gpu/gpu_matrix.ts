// A matrix in the device's memory, and the handle that users hold on it. It is cut into square pieces
// with a buffer each, so no binding and no dispatch can pass a limit. A piece is stored by columns, and
// padded with zeros to whole 4×4 blocks, so that shaders load aligned vectors whichever way they read it.
import { type AnyField, type FloatField, fp16, fp32 } from "../field/mod.ts";
import {
  checkMatrix,
  copyInto,
  Matrix,
  reshaped,
  shapeOf,
  showAs,
  typedStore,
} from "../matrix/mod.ts";
import type { Batch, Device } from "./device.ts";
import { GpuError, type GpuMatrix } from "./types.ts";

/** Whether a device stores and computes in this field. */
export const isOnDevice = (field: AnyField): field is FloatField =>
  field === fp16 || field === fp32;

/** The exponents of fp32 and fp16 are biased by 127 and 15. */
const REBIAS = (127 - 15) << 10;
const SMALLEST = 2 ** -24, SMALLEST_NORMAL = 2 ** -14, INFINITY = 0x7c00, NAN = 0x7e00;

/** The bits of values that are all in fp16. */
export function packHalves(values: Float32Array): Uint16Array {
  const bits = new Uint32Array(values.buffer, values.byteOffset, values.length);
  const halves = new Uint16Array(values.length);
  for (let i = 0; i < halves.length; i++) {
    const size = Math.abs(values[i]), sign = bits[i] >>> 16 & 0x8000;
    if (size < SMALLEST_NORMAL) halves[i] = sign | size / SMALLEST;
    else if (size < Infinity) halves[i] = sign | (bits[i] >>> 13 & 0x3ffff) - REBIAS;
    else halves[i] = sign | (size === Infinity ? INFINITY : NAN);
  }
  return halves;
}

/** The values of fp16 bits. */
export function unpackHalves(halves: Uint16Array): Float32Array {
  const values = new Float32Array(halves.length), bits = new Uint32Array(values.buffer);
  for (let i = 0; i < halves.length; i++) {
    const size = halves[i] & 0x7fff;
    if (size < 0x400) values[i] = size * SMALLEST;
    else if (size < INFINITY) bits[i] = size + REBIAS << 13;
    else values[i] = size === INFINITY ? Infinity : NaN;
    bits[i] |= (halves[i] & 0x8000) << 16;
  }
  return values;
}

/** One buffer's share of a matrix, as it is seen: a transposed piece stores its transpose. */
export interface Piece {
  readonly buffer: GPUBuffer;
  readonly rows: number;
  readonly cols: number;
  readonly transposed: boolean;
}

/** A length with its padding. */
export const padded = (n: number): number => 4 * Math.ceil(n / 4);

/** The entries from one stored column of a piece to the next. */
export const strideOf = ({ rows, cols, transposed }: Piece): number =>
  padded(transposed ? cols : rows);

/** A piece's worth of numbers as a matrix, without the padding. */
function viewOf(values: Float32Array, field: FloatField, piece: Piece): Matrix<number> {
  const stride = strideOf(piece), store = typedStore<number>("f32", values);
  const [down, across] = piece.transposed ? [stride, 1] : [1, stride];
  return new Matrix(reshaped({ field, store }, 0, piece.rows, piece.cols, down, across));
}

/** A matrix in fp16 or fp32 on the device, or the transpose of one. */
export class Resident {
  /** @param buffers Those of the stored matrix, by columns of pieces. */
  private constructor(
    readonly device: Device,
    readonly field: FloatField,
    readonly rows: number,
    readonly cols: number,
    readonly buffers: GPUBuffer[],
    readonly transposed: boolean,
  ) {}

  /** A matrix of zeros, which lasts as long as the batch. */
  static zeros(batch: Batch, field: FloatField, rows: number, cols: number): Resident {
    const X = new Resident(batch.device, field, rows, cols, [], false),
      bytes = field === fp16 ? 2 : 4;
    X.eachPiece(({ rows, cols }) =>
      X.buffers.push(batch.storage(padded(rows) * padded(cols) * bytes))
    );
    return X;
  }

  /** A copy of A, whose values must all be in `field`. It lasts as long as the batch. */
  static from(batch: Batch, A: Matrix<unknown>, field: FloatField): Resident {
    if (A.colStride === 1 && A.rowStride !== 1) {
      return Resident.from(batch, A.transpose(), field).transpose();
    }
    const X = Resident.zeros(batch, field, A.rows, A.cols);
    X.eachPiece((piece, i, j) => {
      const values = new Float32Array(padded(piece.rows) * padded(piece.cols));
      copyInto(viewOf(values, fp32, piece), A.block(i, j, piece.rows, piece.cols));
      batch.write(piece.buffer, field === fp16 ? packHalves(values) : values);
    });
    return X;
  }

  /** The piece whose first entry is (i, j). */
  piece(i: number, j: number): Piece {
    const { device: { side }, transposed } = this;
    const [top, left, height] = transposed ? [j, i, this.cols] : [i, j, this.rows];
    return {
      buffer: this.buffers[top / side + left / side * Math.ceil(height / side)],
      rows: Math.min(side, this.rows - i),
      cols: Math.min(side, this.cols - j),
      transposed,
    };
  }

  /** Visits each piece with the place of its first entry, by columns. */
  eachPiece(visit: (piece: Piece, i: number, j: number) => void): void {
    const { side } = this.device;
    for (let j = 0; j < this.cols; j += side) {
      for (let i = 0; i < this.rows; i += side) visit(this.piece(i, j), i, j);
    }
  }

  /** A view that shares the buffers. */
  transpose(): Resident {
    const { device, field, rows, cols, buffers, transposed } = this;
    return new Resident(device, field, cols, rows, buffers, !transposed);
  }

  /** Asks for the entries. The function gives them while the batch's results are read. */
  fetch(batch: Batch): () => Matrix<number> {
    const { field } = this, result = Matrix.zeros(field, this.rows, this.cols);
    const copies: (() => void)[] = [];
    this.eachPiece((piece, i, j) => {
      const bytes = batch.fetch(piece.buffer);
      copies.push(() => {
        const values = field === fp16
          ? unpackHalves(new Uint16Array(bytes()))
          : new Float32Array(bytes());
        copyInto(result.block(i, j, piece.rows, piece.cols), viewOf(values, field, piece));
      });
    });
    return () => {
      for (const copy of copies) copy();
      return result;
    };
  }

  /** Frees the buffers. */
  free(): void {
    for (const buffer of this.buffers) this.device.free(buffer);
  }
}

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
    return device.run((batch) => this.on(device, "The matrix").fetch(batch));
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

/** Lets X outlast its batch. The function gives the user's handle on it. */
export function handedOver(batch: Batch, X: Resident): () => GpuMatrix {
  batch.keep(X.buffers);
  return () => new DeviceMatrix(X);
}

/** A copy of A on the device. */
export function upload(device: Device, A: Matrix<number>): Promise<GpuMatrix> {
  return device.run((batch) => {
    if (A instanceof DeviceMatrix) throw new TypeError("A is on a GPU already");
    checkMatrix(A, "A");
    if (isOnDevice(A.field)) return handedOver(batch, Resident.from(batch, A, A.field));
    throw new TypeError(
      `A GPU stores fp16 and fp32, but A is in ${A.field.name}: upload A.to(fp16) or A.to(fp32)`,
    );
  });
}
