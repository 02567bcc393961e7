// The entries of each kind of sketch, and its fast product if it has one. A pattern knows no field,
// so one seed gives the same sketch in all of them.
import { type Field, fp64 } from "../field/mod.ts";
import {
  addProduct,
  copyInto,
  entry,
  fill,
  map,
  Matrix,
  permutationOf,
  reshaped,
  scratch,
  scratchCopy,
  scratchZeros,
  setEntry,
  sparseProduct,
  type SparseView,
  swapRows,
  transposedRows,
  typedStore,
  withWorkspace,
} from "../matrix/mod.ts";
import type { Random } from "../random/random.ts";
import { threefry, type Words } from "../random/threefry.ts";

/** What one kind of sketch Ω supplies. */
export interface Pattern {
  /** The expected squared norm of a row. */
  readonly gain: number;
  /** Writes the block of Ω that starts at (i, j) into a matrix of zeros. */
  write<T>(block: Matrix<T>, i: number, j: number): void;
  /** Y ← A · Ω for a Y of zeros. It is there only if it beats the product with a dense Ω. */
  multiply?<T>(Y: Matrix<T>, A: Matrix<T>): void;
}

/** The numbers as an fp64 column that shares them. */
function asColumn(values: Float64Array): Matrix<number> {
  const store = typedStore<number>("f64", values), field: Field<number> = fp64;
  return new Matrix(reshaped({ field, store }, 0, values.length, 1, 1, values.length));
}

/** Writes a block one column at a time, each from numbers that are then rounded into its field. */
function writeColumns<T>(
  block: Matrix<T>,
  column: (k: number, out: Float64Array) => void,
): void {
  const out = new Float64Array(block.rows), source = asColumn(out);
  for (let k = 0; k < block.cols; k++) {
    column(k, out);
    copyInto(block.column(k), source);
  }
}

/** Independent entries of variance 1. Each column has its own stream, so no entry knows the size. */
export function independentEntries(draws: Draws, random: Random, cols: number): Pattern {
  return {
    gain: cols,
    write: (block, i, j) => writeColumns(block, (k, out) => draws(random.stream(j + k), i, out)),
  };
}

/** A given matrix. */
export function givenEntries<S>(G: Matrix<S>): Pattern {
  return {
    gain: NaN,
    write: (block, i, j) => void copyInto(block, G.block(i, j, block.rows, block.cols)),
  };
}

// Random numbers in bulk. `Random.normal` spends two block functions, a logarithm and a cosine on
// each number, which would make a sketch cost as much as its product. These spend 32 bits or fewer.

/** Fills `out` with the draws `start`, `start` + 1, … of the sequence that a fresh `random` names. */
type Draws = (random: Random, start: number, out: Float64Array) => void;

const keyOf = (random: Random): Words => [random.integer(2 ** 32), random.integer(2 ** 32)];

/** Independent signs, ±1. */
export const signs: Draws = (random, start, out) => {
  const key = keyOf(random);
  for (let k = 0; k < out.length;) {
    const words = threefry(key, Math.floor((start + k) / 64), 0);
    for (let bit = (start + k) % 64; bit < 64 && k < out.length; bit++) {
      out[k++] = 1 - 2 * ((words[bit >> 5] >>> (bit & 31)) & 1);
    }
  }
};

/** The ziggurat: 256 layers of this area cover exp(−x²/2), and the lowest ends in a tail. */
const LAYERS = 256, AREA = 0.004928673233974655, TAIL = 3.654152885361009;

const density = (x: number): number => Math.exp(-x * x / 2);

let widths: Float64Array | undefined;

/** The width of each layer from the bottom up, and a last 0. */
function layerWidths(): Float64Array {
  const x = new Float64Array(LAYERS + 1);
  x[0] = AREA / density(TAIL);
  x[1] = TAIL;
  for (let k = 1; k < LAYERS - 1; k++) {
    x[k + 1] = Math.sqrt(-2 * Math.log(density(x[k]) + AREA / x[k]));
  }
  return x;
}

/** Settles a point x that is not plainly under the curve, with further draws of its own. */
function settled(x: number, layer: number, edges: Float64Array, spare: Random): number {
  if (layer > 0) {
    const low = density(edges[layer]), high = density(edges[layer + 1]);
    // Starting over would give a fresh normal number, so any such number will do.
    return low + spare.uniform() * (high - low) < density(x) ? x : spare.normal();
  }
  for (;;) {
    const beyond = -Math.log(1 - spare.uniform()) / TAIL;
    if (-2 * Math.log(1 - spare.uniform()) > beyond ** 2) return Math.sign(x) * (TAIL + beyond);
  }
}

/**
 * Standard normal numbers, after Marsaglia and Tsang, "The ziggurat method for generating random
 * variables". Of each word, 8 bits choose the layer and the other 24 the place in it.
 */
export const normals: Draws = (random, start, out) => {
  const key = keyOf(random), edges = widths ??= layerWidths();
  for (let k = 0; k < out.length;) {
    const words = threefry(key, (start + k) >>> 1, 0);
    for (let half = (start + k) & 1; half < 2 && k < out.length; half++, k++) {
      const word = words[half] | 0, layer = word & (LAYERS - 1);
      const x = ((word >> 8) + 0.5) / 2 ** 23 * edges[layer];
      out[k] = Math.abs(x) < edges[layer + 1]
        ? x
        : settled(x, layer, edges, random.stream(start + k));
    }
  }
};

// The subsampled randomized Hadamard transform, for any number of rows: ωᵢⱼ = dᵢ · H(pᵢ, cⱼ), with H
// the ±1 Walsh-Hadamard matrix of the next power of two, random signs d, and distinct random rows p
// and columns c. The usual pᵢ = i fails on a diagonal matrix, since the first 2^k rows of H have
// only 2^k different columns.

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
const HADAMARD_PANEL = 56;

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
    const { field } = A, rest = order / RADIX, height = Math.min(HADAMARD_PANEL, A.rows);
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

// The sparse sign sketch, in the block form of Kane and Nelson, "Sparser Johnson-Lindenstrauss
// transforms": the columns fall into bands, and each row has one entry ±1 in each band.

/** A sparse term costs about as much as this many terms of a dense product. */
const SPARSE_COST = 8;

/** Rows of A that are multiplied at a time. */
const SPARSE_PANEL = 96;

/** A sketch with `bands` entries ±1 in each row, for `bands` ≤ `cols`. */
export function sparseSign(random: Random, rows: number, cols: number, bands: number): Pattern {
  function compressed(top: number, count: number): SparseView<number> {
    const columns = new Int32Array(count * bands), values = new Float64Array(count * bands);
    const edge = (band: number): number => Math.floor(band * cols / bands);
    random.position = top * bands;
    for (let p = 0; p < columns.length; p++) {
      const left = edge(p % bands), draw = random.integer(2 * (edge(p % bands + 1) - left));
      columns[p] = left + (draw >> 1);
      values[p] = 1 - 2 * (draw & 1);
    }
    const starts = Int32Array.from({ length: count + 1 }, (_, i) => i * bands);
    return { rows: count, cols, starts, columns, values: asColumn(values) };
  }

  let transpose: SparseView<number> | undefined;
  const multiply: Pattern["multiply"] = (Y, A) => {
    transpose ??= transposedRows(compressed(0, rows));
    const S = { ...transpose, values: new Matrix(transpose.values).to(A.field) };
    // The kernel reads a few rows at a time, which is slow from the far-apart columns of a large A.
    for (let top = 0; top < A.rows; top += SPARSE_PANEL) {
      const m = Math.min(SPARSE_PANEL, A.rows - top), panel = A.block(top, 0, m);
      withWorkspace(() =>
        sparseProduct(Y.block(top, 0, m).transpose(), S, scratchCopy(panel).transpose(), 1)
      );
    }
  };
  return {
    gain: bands,
    write(block, i, j) {
      const { columns, values } = compressed(i, block.rows);
      const plus = block.field.one, minus = block.field.neg(plus);
      columns.forEach((column, p) => {
        if (column < j || column >= j + block.cols) return;
        setEntry(block, Math.floor(p / bands), column - j, entry(values, p, 0) > 0 ? plus : minus);
      });
    },
    multiply: SPARSE_COST * bands < cols ? multiply : undefined,
  };
}
