// Elimination without pivoting on Uᵀ · A · V, for random butterflies U and V. The symmetric form, with
// V = U, is section 2.2 of Baboulin, "Fast and reliable solutions for numerical linear algebra solvers
// in high-performance computing".

import { type Field, powerBelow } from "../../field/mod.ts";
import {
  copyInto,
  entry,
  fill,
  map,
  type Matrix,
  maxAbs,
  scratch,
  scratchCopy,
  scratchZeros,
  tabulate,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { BreakdownError, checkNoOverflow, OverflowError } from "../errors.ts";
import {
  EliminationFactors,
  inField,
  type InPlaceContext,
  observeUpper,
  type PackedFactors,
  productOf,
  type SolverMethods,
  type Unpack,
} from "../factors.ts";
import { LdltFactors, ldltInPlace, type LdltOptions } from "../ldlt.ts";
import { luInPlace } from "../lu/lu.ts";

// Recursive random butterflies: section 2 of Baboulin, Khabou and Rémy, "A randomized LU-based solver
// using GPU and Intel Xeon Phi accelerators". One of depth d is U = U_d ⋯ U₁, where Uₖ has 2^(k−1)
// blocks [R S; R −S] along its diagonal. It is held as an n×d matrix, whose column k lists the
// diagonals of R and S for each block in turn. They include the factor 1/√2.

/** Entries taken through the steps of a level at a time, so that they come from memory once. */
const PIECE = 1 << 13;

/** A butterfly with the entries exp(ρ/10), for ρ uniform on [−½, ½]. 2^depth must divide n. */
export function randomButterfly<T>(
  field: Field<T>,
  n: number,
  depth: number,
  random: Random,
): Matrix<T> {
  const draw = (): number => Math.exp((random.uniform() - 1 / 2) / 10) * Math.SQRT1_2;
  return tabulate(field, n, depth, () => field.fromNumber(draw()));
}

/** X ← [R S; R −S] · X, or with the transpose, where `diagonals` lists R and then S. */
function applyBlock<T>(diagonals: Matrix<T>, X: Matrix<T>, transposed: boolean): void {
  const half = X.rows / 2, byRows = X.rowStride !== 1;
  // Each piece takes whole runs of memory.
  const rows = byRows ? Math.ceil(PIECE / X.cols) : half;
  const cols = byRows ? X.cols : Math.ceil(PIECE / half);
  for (let i = 0; i < half; i += rows) {
    for (let j = 0; j < X.cols; j += cols) {
      const m = Math.min(rows, half - i), n = Math.min(cols, X.cols - j);
      const top = X.block(i, j, m, n), bottom = X.block(half + i, j, m, n);
      withWorkspace(() => {
        const kept = byRows ? scratch(X.field, n, m).transpose() : scratch(X.field, m, n);
        const weigh = (): void => {
          map(top, "mul", diagonals.block(i, 0, m));
          map(bottom, "mul", diagonals.block(half + i, 0, m));
        };
        if (!transposed) weigh();
        map(copyInto(kept, top), "sub", bottom);
        map(top, "add", bottom);
        copyInto(bottom, kept);
        if (transposed) weigh();
      });
    }
  }
}

/** X ← U · X, or Uᵀ · X, which takes the finest level first. */
export function applyButterfly<T>(U: Matrix<T>, X: Matrix<T>, transposed: boolean): void {
  const { rows: n, cols: depth } = U;
  withWorkspace(() => {
    const levels = scratchCopy(U);
    for (let t = 0; t < depth; t++) {
      const level = transposed ? depth - 1 - t : t, size = n >> level;
      for (let i = 0; i < n; i += size) {
        applyBlock(levels.block(i, level, size, 1), X.block(i, 0, size), transposed);
      }
    }
  });
}

/** Numbers whose product is the determinant of U: −2 · r · s for each pair of rows that it mixes. */
function butterflyTerms<T>(U: Matrix<T>): T[] {
  const { field, rows: n } = U, terms: T[] = [];
  for (let level = 0; level < U.cols; level++) {
    const half = n >> (level + 1);
    for (let i = 0; i < n; i++) {
      if (i % (2 * half) >= half) continue;
      const product = field.mul(entry(U, i, level), entry(U, i + half, level));
      terms.push(field.neg(field.add(product, product)));
    }
  }
  return terms;
}

// The factorizations of the mixed matrix.

/** The parameters of both forms. */
interface ButterflyParameters {
  readonly depth?: number;
  readonly seed?: number;
}

/** The depth that is asked for, or the one at which every row of A is already mixed with every other. */
function depthFor(n: number, { depth = 2 }: ButterflyParameters): number {
  return Math.min(depth, Math.ceil(Math.log2(Math.max(n, 1))));
}

/** The order to which A is padded: the next multiple of 2^depth. */
export function paddedOrder(n: number, parameters: ButterflyParameters): number {
  const unit = 2 ** depthFor(n, parameters);
  return unit * Math.ceil(n / unit);
}

/** What turns the factors of Uᵀ · diag(A, padding) · V into a solver for A. */
interface Mixing<T> {
  readonly U: Matrix<T>;
  readonly V: Matrix<T>;
  /** The diagonal that was added, as a column. */
  readonly padding: Matrix<T>;
}

/** The way to solve with A, given the factors of the mixed matrix. */
function unmixed<T>(
  packed: Matrix<T>,
  inner: PackedFactors<T>,
  { U, V, padding }: Mixing<T>,
): SolverMethods<T> {
  const { field } = packed;
  return {
    solveInPlace: (B, transposed) =>
      withWorkspace(() => {
        const Y = scratchZeros(field, U.rows, B.cols), own = copyInto(Y.block(0, 0, B.rows), B);
        applyButterfly(transposed ? V : U, Y, true);
        inner.solveInPlace(Y, transposed);
        applyButterfly(transposed ? U : V, Y, false);
        copyInto(B, own);
      }),
    determinant: () =>
      productOf(
        field,
        inner instanceof LdltFactors ? inner.determinantTerms() : valuesOf(packed.diagonal()),
        [...butterflyTerms(U), ...butterflyTerms(V), ...valuesOf(padding)],
      ),
  };
}

/** Pads the A in the corner of W with a multiple of I that is of its own size, and mixes it. */
function mix<T>(
  W: Matrix<T>,
  n: number,
  parameters: ButterflyParameters,
  symmetric: boolean,
): Mixing<T> {
  const { field, rows: order } = W, padding = W.block(n, n).diagonal();
  if (order > n) {
    fill(W.block(n, 0), field.zero);
    fill(W.block(0, n), field.zero);
    fill(padding, powerBelow(field, maxAbs(W)));
  }
  const random = new Random(parameters.seed ?? 0), depth = depthFor(n, parameters);
  const U = randomButterfly(field, order, depth, random);
  const V = symmetric ? U : randomButterfly(field, order, depth, random);
  const mixing = { U, V, padding: padding.clone() };
  applyButterfly(U, W, true);
  applyButterfly(V, W.transpose(), true);
  return mixing;
}

/** Factors the mixed W by `eliminate`, whose advice on a zero pivot would not fit here. */
function solvers<T>(W: Matrix<T>, { U, V, padding }: Mixing<T>, eliminate: () => Unpack): Unpack {
  let inner: Unpack;
  try {
    inner = eliminate();
    inner(W).checkInvertible();
  } catch (error) {
    if (!(error instanceof BreakdownError) || error instanceof OverflowError) throw error;
    throw new BreakdownError(
      `Pivot ${error.index} is zero in ${W.field.name} in spite of the butterflies: the matrix is ` +
        "singular, or needs a greater depth, a wider field, or a factorization that pivots",
      error.index,
    );
  }
  return (packed) => {
    const { field } = packed;
    const mixing = { U: inField(U, field), V: inField(V, field), padding: inField(padding, field) };
    const unpadded = packed.block(padding.rows, padding.rows);
    return new EliminationFactors(unpadded, unmixed(packed, inner(packed), mixing));
  };
}

/** Overwrites W, of the padded order, with the LU factors of Uᵀ · A · V. */
export function butterflyInPlace<T>(
  W: Matrix<T>,
  parameters: ButterflyParameters,
  context: InPlaceContext<T>,
): Unpack {
  const mixing = mix(W, context.n, parameters, false);
  const unpack = solvers(W, mixing, () => luInPlace(W, { pivoting: "none" }));
  observeUpper(W, context.observe);
  return unpack;
}

/** Overwrites W, of the padded order, with the LDLᵀ factors of Uᵀ · A · U. */
export function symmetricButterflyInPlace<T>(
  W: Matrix<T>,
  parameters: ButterflyParameters & LdltOptions,
  { n, observe }: InPlaceContext<T>,
): Unpack {
  const { pivoting = "none" } = parameters;
  return solvers(W, mix(W, n, parameters, true), () => {
    const pivots = ldltInPlace(checkNoOverflow(W, "the mixed matrix"), { pivoting });
    observe?.(W.diagonal());
    for (const k of pivots.pairs) observe?.(W.block(k, k + 1, 1, 1));
    return (LD) => new LdltFactors(LD, pivots);
  });
}
