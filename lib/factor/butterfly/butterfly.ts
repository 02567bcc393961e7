// Elimination without pivoting on Uᵀ · A · V, for random butterflies U and V. The symmetric form, with
// V = U, is section 2.2 of Baboulin, "Fast and reliable solutions for numerical linear algebra solvers
// in high-performance computing".
import {
  copyInto,
  fill,
  type Matrix,
  maxAbs,
  powerBelow,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { BreakdownError, checkNoOverflow, OverflowError } from "../errors.ts";
import {
  EliminationFactors,
  inField,
  type Job,
  observeUpper,
  type PackedFactors,
  productOf,
  type Solving,
  type Unpack,
} from "../factors.ts";
import { LdltFactors } from "../ldlt/factors.ts";
import { ldltInPlace, type LdltOptions } from "../ldlt/in_place.ts";
import { luInPlace } from "../lu/in_place.ts";
import { applyButterfly, butterflyTerms, randomButterfly } from "./transform.ts";

/** The parameters of both forms. */
interface Parameters {
  readonly depth?: number;
  readonly seed?: number;
}

/** The depth that is asked for, or the one at which every row of A is already mixed with every other. */
function depthFor(n: number, { depth = 2 }: Parameters): number {
  return Math.min(depth, Math.ceil(Math.log2(Math.max(n, 1))));
}

/** The order to which A is padded: the next multiple of 2^depth. */
export function paddedOrder(n: number, parameters: Parameters): number {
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
): Solving<T> {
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
function mix<T>(W: Matrix<T>, n: number, parameters: Parameters, symmetric: boolean): Mixing<T> {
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
export function butterflyInPlace<T>(W: Matrix<T>, parameters: Parameters, job: Job<T>): Unpack {
  const mixing = mix(W, job.n, parameters, false);
  const unpack = solvers(W, mixing, () => luInPlace(W, { pivoting: "none" }));
  observeUpper(W, job.observe);
  return unpack;
}

/** Overwrites W, of the padded order, with the LDLᵀ factors of Uᵀ · A · U. */
export function symmetricButterflyInPlace<T>(
  W: Matrix<T>,
  parameters: Parameters & LdltOptions,
  { n, observe }: Job<T>,
): Unpack {
  const { pivoting = "none" } = parameters;
  return solvers(W, mix(W, n, parameters, true), () => {
    const pivots = ldltInPlace(checkNoOverflow(W, "the mixed matrix"), { pivoting });
    observe?.(W.diagonal());
    for (const k of pivots.pairs) observe?.(W.block(k, k + 1, 1, 1));
    return (LD) => new LdltFactors(LD, pivots);
  });
}
