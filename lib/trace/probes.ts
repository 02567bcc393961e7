// The vectors of an estimator, a block at a time. None depends on the size of the blocks.
import type { Field } from "../field/mod.ts";
import { copyInto, fill, indexOf, Matrix, reshaped } from "../matrix/mod.ts";
import { drawSketch } from "../low_rank/mod.ts";
import { scaleColumns } from "./lanczos.ts";
import { columnNorms } from "./sums.ts";
import type { TraceOptions } from "./types.ts";

/** Makes `count` vectors from number `first` on. */
export type Vectors<T> = (first: number, count: number) => Matrix<T>;

/** The independent sequences of one seed. */
export const STREAMS = { samples: 0, range: 1, definiteness: 2 } as const;

/** Vectors x of length n. The random kinds have E[x · xᵀ] = I. */
export function probesOf<T>(
  field: Field<T>,
  n: number,
  { probe = "rademacher", seed }: Pick<TraceOptions<T>, "probe" | "seed">,
  stream: number,
): Vectors<T> {
  if (probe === "ones") return (_, count) => fill(Matrix.zeros(field, n, count), field.one);
  const kind = probe === "sphere" ? "gaussian" : probe;
  return (first, count) => {
    const X = drawSketch(field, n, first + count, { kind, seed }, stream).block(0, first);
    if (probe !== "sphere") return X;
    const radius = field.fromNumber(Math.sqrt(n));
    return scaleColumns(X, "mul", columnNorms(X).map((length) => field.div(radius, length)));
  };
}

/** The columns of the identity. */
export function unitVectors<T>(field: Field<T>, n: number): Vectors<T> {
  return (first, count) => {
    const X = Matrix.zeros(field, n, count);
    fill(X.block(first, 0).diagonal(), field.one);
    return X;
  };
}

/** X with zeros in all rows but `phase`, `phase` + `period`, and so on. */
export function periodicPart<T>(X: Matrix<T>, phase: number, period: number): Matrix<T> {
  if (period === 1) return X;
  const Y = Matrix.zeros(X.field, X.rows, X.cols), count = Math.ceil((X.rows - phase) / period);
  const rowsOf = (M: Matrix<T>): Matrix<T> =>
    new Matrix(reshaped(M, indexOf(M, phase, 0), count, M.cols, period * M.rowStride, M.colStride));
  copyInto(rowsOf(Y), rowsOf(X));
  return Y;
}
