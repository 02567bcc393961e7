// Plain fp64 loops for operands so small that they are done before a call into Wasm has got going.
// They repeat the reference loops because those see every field, which makes engines run them slowly.
import type { TypedStore } from "./store.ts";
import type { View } from "./view.ts";

/** The most entries or terms that these loops are worth using for. */
export const TINY = 128;

const arrayOf = (A: View<unknown>): Float64Array =>
  (A.store as TypedStore<unknown>).array as Float64Array;

/** C ← C ± A · B */
export function tinyProduct(
  C: View<unknown>,
  A: View<unknown>,
  B: View<unknown>,
  sign: number,
): void {
  const a = arrayOf(A), b = arrayOf(B), c = arrayOf(C), k = A.cols;
  for (let j = 0; j < C.cols; j++) {
    for (let i = 0; i < C.rows; i++) {
      const z = C.offset + i * C.rowStride + j * C.colStride;
      let x = A.offset + i * A.rowStride, y = B.offset + j * B.colStride, sum = c[z];
      for (let p = 0; p < k; p++, x += A.colStride, y += B.rowStride) sum += sign * a[x] * b[y];
      c[z] = sum;
    }
  }
}

/** B ← L⁻¹ · B */
export function tinySubstitution(L: View<unknown>, B: View<unknown>, unitDiagonal: boolean): void {
  const l = arrayOf(L), b = arrayOf(B);
  for (let j = 0; j < B.cols; j++) {
    const top = B.offset + j * B.colStride;
    for (let i = 0; i < B.rows; i++) {
      let x = L.offset + i * L.rowStride, y = top, rest = b[top + i * B.rowStride];
      for (let p = 0; p < i; p++, x += L.colStride, y += B.rowStride) rest -= l[x] * b[y];
      b[y] = unitDiagonal ? rest : rest / l[x];
    }
  }
}

/** The place of the first NaN, or else of the first largest entry. */
export function tinySearch(A: View<unknown>): number {
  const a = arrayOf(A);
  let place = 0, largest = 0;
  for (let j = 0; j < A.cols; j++) {
    for (let i = 0; i < A.rows; i++) {
      const size = Math.abs(a[A.offset + i * A.rowStride + j * A.colStride]);
      if (size <= largest) continue;
      place = i + j * A.rows;
      largest = size;
      if (Number.isNaN(size)) return place;
    }
  }
  return place;
}

/** Exchanges rows k and `pivots[k]`, for from ≤ k < to. */
export function tinyExchange(A: View<unknown>, pivots: Int32Array, from: number, to: number): void {
  const a = arrayOf(A);
  for (let j = 0, top = A.offset; j < A.cols; j++, top += A.colStride) {
    for (let k = from; k < to; k++) {
      const here = top + k * A.rowStride, there = top + pivots[k] * A.rowStride, kept = a[here];
      a[here] = a[there];
      a[there] = kept;
    }
  }
}
