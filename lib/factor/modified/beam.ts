// Block elimination with additive modifications: Algorithm 1 of Lindquist, Luszczek and Dongarra,
// "Using additive modifications in LU factorization instead of pivoting". Each diagonal block is
// U · Σ · Vᵀ, with its small singular values raised. U is the block of L, and Σ · Vᵀ that of R.
import { type Field, isFiniteIn, isZero, log2Abs, powerOfTwo } from "../../field/mod.ts";
import {
  addProduct,
  axpy,
  changedCopy,
  copyInto,
  entry,
  fill,
  log2Norm,
  map,
  Matrix,
  norm,
  scratchCopy,
  setEntry,
  subtractProduct,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { BreakdownError, checkNoOverflow, overflowIn } from "../errors.ts";
import { inField, type Job, type Unpack } from "../factors.ts";
import { lu } from "../lu/lu.ts";
import { checkRounds } from "../spectral/options.ts";
import { svd } from "../svd/svd.ts";
import { modifiedSolvers, type Stages } from "./woodbury.ts";

/** B ← M · B, for a square M. */
function multiply<T>(M: Matrix<T>, B: Matrix<T>): Matrix<T> {
  return withWorkspace(() => {
    // A copy that lies in memory as B does is the quickest to make.
    const kept = B.rowStride === 1 ? scratchCopy(B) : scratchCopy(B.transpose()).transpose();
    return addProduct(fill(B, B.field.zero), M, kept);
  });
}

/** The block triangular factors L and R. */
class BlockFactors<T> implements Stages<T> {
  /**
   * @param W L and R, with each U in the place of its diagonal block.
   * @param V Each V, one below the other.
   * @param values The singular values as raised, and beside them what was added.
   * @param raised The rows of `values` in which something was added.
   */
  constructor(
    readonly W: Matrix<T>,
    readonly V: Matrix<T>,
    readonly values: Matrix<T>,
    readonly raised: readonly number[],
  ) {}

  get modifications(): number {
    return this.raised.length;
  }

  /** The parts of the diagonal block that starts at k. */
  block(k: number): Record<"U" | "V" | "S", Matrix<T>> {
    const size = Math.min(this.V.cols, this.W.rows - k);
    return {
      U: this.W.block(k, k, size, size),
      V: this.V.block(k, 0, size, size),
      S: this.values.block(k, 0, size, 1),
    };
  }

  /** B ← Lₖₖ⁻¹ · B, or Lₖₖ⁻ᵀ · B. */
  divideByL(k: number, B: Matrix<T>, transposed: boolean): Matrix<T> {
    const { U } = this.block(k);
    return multiply(transposed ? U : U.transpose(), B);
  }

  /** B ← Rₖₖ⁻¹ · B, or Rₖₖ⁻ᵀ · B. */
  divideByR(k: number, B: Matrix<T>, transposed: boolean): Matrix<T> {
    const { V, S } = this.block(k);
    return transposed ? map(multiply(V.transpose(), B), "div", S) : multiply(V, map(B, "div", S));
  }

  #substitute(factor: "divideByL" | "divideByR", B: Matrix<T>, transposed: boolean): void {
    const W = transposed ? this.W.transpose() : this.W, n = W.rows, width = this.V.cols;
    const forward = (factor === "divideByL") !== transposed, count = Math.ceil(n / width);
    for (let t = 0; t < count; t++) {
      const k = width * (forward ? t : count - 1 - t), size = Math.min(width, n - k);
      const X = this[factor](k, B.block(k, 0, size), transposed);
      const [top, rows] = forward ? [k + size, n - k - size] : [0, k];
      subtractProduct(B.block(top, 0, rows), W.block(top, k, rows, size), X);
    }
  }

  first(B: Matrix<T>, transposed: boolean): void {
    this.#substitute("divideByL", B, transposed);
  }

  second(B: Matrix<T>, transposed: boolean): void {
    this.#substitute("divideByR", B, transposed);
  }

  /** C_L = L⁻¹ · M_U and C_R = M_Σ · M_Vᵀ · R⁻¹. */
  sides(): { P: Matrix<T>; Q: Matrix<T> } {
    const { field, rows: n } = this.W;
    const [MU, MV] = [0, 1].map(() => Matrix.zeros(field, n, this.modifications));
    this.raised.forEach((i, j) => {
      const within = i % this.V.cols, k = i - within, { U, V } = this.block(k);
      copyInto(MU.block(k, j, U.rows, 1), U.column(within));
      axpy(MV.block(k, j, V.rows, 1), entry(this.values, i, 1), V.column(within));
    });
    return {
      P: changedCopy(MU, (X) => this.first(X, false)),
      Q: changedCopy(MV, (X) => this.second(X, true)).transpose(),
    };
  }

  determinantTerms(): T[] {
    const { field, rows: n } = this.W, terms = valuesOf(this.values.column(0));
    for (let k = 0; k < n; k += this.V.cols) {
      const { U, V } = this.block(k);
      const [a, b] = [U, V].map((Q) => field.compare(lu(Q).determinant(), field.zero) < 0);
      if (a !== b) terms[k] = field.neg(terms[k]);
    }
    return terms;
  }

  to<S>(W: Matrix<S>): BlockFactors<S> {
    const { field } = W;
    return new BlockFactors(W, inField(this.V, field), inField(this.values, field), this.raised);
  }
}

/** τ = tolerance · ‖A‖_F, which may fit in the field although the norm does not. */
function floorFor<T>(A: Matrix<T>, tolerance: number): T {
  const field: Field<T> = A.field, plain = log2Abs(field, norm(A));
  const fits = plain < Math.log2(field.largest ?? Infinity);
  const size = Math.log2(tolerance) + (fits ? plain : log2Norm(A, "frobenius"));
  if (size === -Infinity) return field.zero;
  const exponent = Math.floor(size);
  const tau = field.mul(powerOfTwo(field, exponent), field.fromNumber(2 ** (size - exponent)));
  if (isFiniteIn(field, tau)) return tau;
  throw overflowIn(field, "The least singular value that BEAM allows");
}

/** The parameters of BEAM. */
interface Parameters {
  readonly blockSize?: number;
  readonly tolerance?: number;
  readonly woodbury?: boolean | "auto";
}

/** Overwrites W with the block factors of Ã = W + M_U · M_Σ · M_Vᵀ. */
export function beamInPlace<T>(W: Matrix<T>, parameters: Parameters, { observe }: Job<T>): Unpack {
  const { field, rows: n } = W;
  checkRounds(field, "BEAM");
  const { blockSize = 64, tolerance = Math.sqrt(field.unitRoundoff), woodbury } = parameters;
  const width = Math.max(1, Math.min(blockSize, n)), tau = floorFor(W, tolerance);
  const raised: number[] = [], values = Matrix.zeros(field, n, 2);
  const factors = new BlockFactors(W, Matrix.zeros(field, n, width), values, raised);

  /** Factors the diagonal block at k, and finishes its block row and block column. */
  function step(k: number): void {
    const block = factors.block(k), size = block.S.rows, end = k + size;
    observe?.(W.block(k, k, size));
    const parts = svd(checkNoOverflow(block.U, "a diagonal block of BEAM"));
    for (const name of ["U", "S", "V"] as const) copyInto(block[name], parts[name]);
    for (let i = k; i < end; i++) {
      if (field.compare(entry(values, i, 0), tau) < 0) {
        raised.push(i);
        setEntry(values, i, 1, field.sub(tau, entry(values, i, 0)));
        setEntry(values, i, 0, tau);
      } else if (isZero(field, entry(values, i, 0))) {
        throw new BreakdownError(
          `The diagonal block at row ${k} is singular in ${field.name}: raise the tolerance of BEAM`,
          k,
        );
      }
    }
    factors.divideByR(k, W.block(end, k, n - end, size).transpose(), true);
    factors.divideByL(k, W.block(k, end, size), false);
  }

  /** The steps from `start` to `end`. Halving gathers the paper's updates into larger products. */
  function steps(start: number, end: number): void {
    if (end - start <= width) return step(start);
    const done = width * Math.ceil((end - start) / (2 * width)), middle = start + done;
    steps(start, middle);
    const L = W.block(middle, start, n - middle, done), R = W.block(start, middle, done);
    const rest = end - middle;
    subtractProduct(W.block(middle, middle, n - middle, rest), L, R.block(0, 0, done, rest));
    subtractProduct(W.block(middle, end, rest), L.block(0, 0, rest), R.block(0, rest));
    steps(middle, end);
  }

  if (n > 0) steps(0, n);
  checkNoOverflow(W, "the BEAM factors");
  return modifiedSolvers(W, (packed) => factors.to(packed), woodbury === true);
}
