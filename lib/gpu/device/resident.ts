// A matrix in the device's memory. It is cut into square pieces with a buffer each, so no binding
// and no dispatch can pass a limit. A piece is stored by columns, and padded with zeros to whole
// 4×4 blocks, so that shaders load aligned vectors whichever way they read it.
import { type FloatField, fp16, fp32 } from "../../field/mod.ts";
import { copyInto, Matrix, reshaped, typedStore } from "../../matrix/mod.ts";
import type { Device } from "./device.ts";
import { packHalves, unpackHalves } from "./half.ts";
import type { Job } from "./job.ts";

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

  /** A matrix of zeros, which lasts as long as the job. */
  static zeros(job: Job, field: FloatField, rows: number, cols: number): Resident {
    const X = new Resident(job.device, field, rows, cols, [], false),
      bytes = field === fp16 ? 2 : 4;
    X.eachPiece(({ rows, cols }) =>
      X.buffers.push(job.storage(padded(rows) * padded(cols) * bytes))
    );
    return X;
  }

  /** A copy of A, whose values must all be in `field`. It lasts as long as the job. */
  static from(job: Job, A: Matrix<unknown>, field: FloatField): Resident {
    if (A.colStride === 1 && A.rowStride !== 1) {
      return Resident.from(job, A.transpose(), field).transpose();
    }
    const X = Resident.zeros(job, field, A.rows, A.cols);
    X.eachPiece((piece, i, j) => {
      const values = new Float32Array(padded(piece.rows) * padded(piece.cols));
      copyInto(viewOf(values, fp32, piece), A.block(i, j, piece.rows, piece.cols));
      job.write(piece.buffer, field === fp16 ? packHalves(values) : values);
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

  /** Asks for the entries. The function gives them while the job's results are read. */
  fetch(job: Job): () => Matrix<number> {
    const { field } = this, result = Matrix.zeros(field, this.rows, this.cols);
    const copies: (() => void)[] = [];
    this.eachPiece((piece, i, j) => {
      const bytes = job.fetch(piece.buffer);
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
