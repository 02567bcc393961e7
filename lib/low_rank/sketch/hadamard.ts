// The subsampled randomized Hadamard transform, for any number of rows: ωᵢⱼ = dᵢ · H(pᵢ, cⱼ), with H
// the ±1 Walsh-Hadamard matrix of the next power of two, random signs d, and distinct random rows p
// and columns c. The usual pᵢ = i fails on a diagonal matrix, since the first 2^k rows of H have
// only 2^k different columns.
import {
  addProduct,
  copyInto,
  fill,
  map,
  Matrix,
  permutationOf,
  reshaped,
  scratch,
  scratchCopy,
  scratchZeros,
  swapRows,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { Field } from "../../field/mod.ts";
import type { Random } from "../../random/random.ts";
import { signs } from "./draws.ts";
import { asColumn, type Pattern, writeColumns } from "./pattern.ts";

/** H(i, j), which is −1 where i and j share an odd number of bits. */
function walsh(i: number, j: number): number {
  let bits = i & j;
  bits ^= bits >>> 16;
  bits ^= bits >>> 8;
  bits ^= bits >>> 4;
  return 1 - 2 * ((0x6996 >>> (bits & 15)) & 1);
}

/** The first `rows` rows of the given columns of H, as a temporary matrix. */
function walshColumns<T>(field: Field<T>, rows: number, columns: number[]): Matrix<T> {
  const H = scratch(field, rows, columns.length);
  writeColumns(H, (k, out) => out.forEach((_, i) => out[i] = walsh(i, columns[k])));
  return H;
}

/** The first exchanges of a Fisher-Yates shuffle of `size` items. */
function exchanges(random: Random, count: number, size: number): Int32Array {
  return Int32Array.from({ length: count }, (_, k) => k + random.integer(size - k));
}

/** The order of the first factor in H = H_RADIX ⊗ H_rest. */
const RADIX = 16;

/** Rows of A that are transformed at a time, to stay in the cache. */
const PANEL = 56;

/** A subsampled Hadamard sketch. Beyond the order of H, its columns repeat. */
export function hadamard(random: Random, rows: number, cols: number): Pattern {
  const order = 2 ** Math.ceil(Math.log2(Math.max(rows, 1)));
  const d = new Float64Array(rows), p = new Int32Array(order);
  signs(random.stream(0), 0, d);
  const shuffle = exchanges(random.stream(1), order, order);
  permutationOf(shuffle, order).forEach((i, place) => p[i] = place);
  const drawn = permutationOf(exchanges(random.stream(2), Math.min(cols, order), order), order);
  const c = Array.from({ length: cols }, (_, j) => drawn[j % order]);

  // Two products take the place of log₂ n passes of butterflies, which would be bound by memory:
  // all of H_RADIX, and then only the sampled columns of H_rest.
  function multiply<T>(Y: Matrix<T>, A: Matrix<T>): void {
    const { field } = A, rest = order / RADIX, height = Math.min(PANEL, A.rows);
    const digits = Array.from({ length: RADIX }, (_, digit) => digit);
    const first = walshColumns(field, RADIX, digits), D = scratchCopy(asColumn(d), field);
    const groups = digits.map((digit) => {
      const members = [...c.keys()].filter((j) => Math.floor(c[j] / rest) === digit);
      return { members, H: walshColumns(field, rest, members.map((j) => c[j] % rest)) };
    });
    const sorted = scratchZeros(field, A.rows, cols);
    const [input, output] = [0, 1].map(() => scratch(field, height * order, 1));
    const folded = (x: Matrix<T>, m: number, n: number): Matrix<T> =>
      new Matrix(reshaped(x, x.offset, m, n, 1, m));

    for (let top = 0; top < A.rows; top += height) {
      const m = Math.min(height, A.rows - top), W = folded(input, m, order);
      map(copyInto(W.block(0, 0, m, rows), A.block(top, 0, m)), "mul", D.transpose());
      fill(input.block(m * rows, 0), field.zero);
      swapRows(W.transpose(), shuffle);
      const Z = folded(fill(output, field.zero), m * rest, RADIX);
      addProduct(Z, folded(input, m * rest, RADIX), first);
      let left = 0;
      groups.forEach(({ H }, digit) => {
        addProduct(sorted.block(top, left, m, H.cols), folded(Z.column(digit), m, rest), H);
        left += H.cols;
      });
    }
    groups.flatMap(({ members }) => members)
      .forEach((j, k) => copyInto(Y.column(j), sorted.column(k)));
  }

  // In multiply-adds for each row of A. Its passes over the data cost about as much as 80 more.
  const pays = order >= 16 * RADIX && order * (80 + RADIX + cols / RADIX) < rows * cols;
  return {
    gain: cols,
    write: (block, i, j) =>
      writeColumns(block, (k, out) => {
        for (let r = 0; r < out.length; r++) out[r] = d[i + r] * walsh(p[i + r], c[j + k]);
      }),
    multiply: pays ? (Y, A) => withWorkspace(() => multiply(Y, A)) : undefined,
  };
}
