// Eliminations that enlarge small pivots in place of exchanging rows: Stewart's method and BEAM.
//
// Factors of Ã = A + a matrix of low rank, and the Woodbury formula that takes the change back. It has
// the form of section 3 of Lindquist, Luszczek and Dongarra, "Using additive modifications in LU
// factorization instead of pivoting", which needs no inverse of the small increments.

import { type Field, isFiniteIn, isZero, log2Abs, powerOfTwo, ratio } from "../../field/mod.ts";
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
  maxAbs,
  norm,
  scratchCopy,
  scratchZeros,
  setEntry,
  subtractProduct,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import {
  BreakdownError,
  checkNoOverflow,
  overflowIn,
  SingularMatrixError,
  zeroPivot,
} from "../errors.ts";
import {
  inField,
  type InPlaceContext,
  InvertibleFactors,
  observeUpper,
  productOf,
  type Unpack,
} from "../factors.ts";
import { eliminate, lu, LuFactors } from "../lu/lu.ts";
import { type Exchanges, PARTIAL } from "../lu/strategies.ts";
import { checkRounds } from "../spectral/condensed.ts";
import { svd } from "../spectral/svd.ts";
import { substitute, zeroOnDiagonal } from "../triangular.ts";

/** Ã⁻¹ = G · F in two stages, such that A⁻¹ = G · (I + P · C⁻¹ · Q) · F, with C = I − Q · P. */
interface Stages<T> {
  /** The rank of Ã − A. */
  readonly modifications: number;
  /** B ← F · B, or Fᵀ · B. */
  first(B: Matrix<T>, transposed: boolean): void;
  /** B ← G · B, or Gᵀ · B. */
  second(B: Matrix<T>, transposed: boolean): void;
  /** P and Q, as new matrices. */
  sides(): { P: Matrix<T>; Q: Matrix<T> };
  /** Numbers whose product is the determinant of Ã. */
  determinantTerms(): T[];
}

/** Makes the stages of the packed factors, or of a copy of them in any field. */
type StagesOf = <T>(packed: Matrix<T>) => Stages<T>;

/** P, Q, and the LU factors of C. */
interface Correction<T> {
  readonly P: Matrix<T>;
  readonly Q: Matrix<T>;
  readonly C: Matrix<T>;
  readonly exchanges: Exchanges;
}

function correctionFor<T>(stages: Stages<T>): Correction<T> {
  const { P, Q } = stages.sides(), { field } = P, what = "the Woodbury correction";
  let exchanges!: Exchanges;
  const C = changedCopy(Matrix.identity(field, P.cols), (C) => {
    subtractProduct(C, checkNoOverflow(Q, what), checkNoOverflow(P, what));
    exchanges = eliminate(checkNoOverflow(C, what), PARTIAL);
    checkNoOverflow(C, what);
  });
  if (zeroOnDiagonal(C) < 0) return { P, Q, C, exchanges };
  throw new SingularMatrixError(
    `The matrix is singular in ${field.name} once its modified pivots are taken back; if rounding ` +
      'caused that, use a wider field or "lu"',
  );
}

function converted<S, T>({ P, Q, C, exchanges }: Correction<S>, field: Field<T>): Correction<T> {
  return { P: inField(P, field), Q: inField(Q, field), C: inField(C, field), exchanges };
}

/** A solver for A if it has a correction, and for Ã if not. */
export class ModifiedFactors<T> extends InvertibleFactors<T> {
  readonly #packed: Matrix<T>;
  readonly #stagesOf: StagesOf;
  readonly #stages: Stages<T>;
  readonly #correction?: Correction<T>;

  constructor(packed: Matrix<T>, stagesOf: StagesOf, correction?: Correction<T>) {
    super(packed);
    this.#packed = packed;
    this.#stagesOf = stagesOf;
    this.#stages = stagesOf(packed);
    this.#correction = correction;
  }

  get modifications(): number {
    return this.#stages.modifications;
  }

  get woodbury(): boolean {
    return this.#correction !== undefined;
  }

  /** Forms the correction, and gives the solvers that apply it. */
  corrected(): Unpack {
    const stagesOf = this.#stagesOf, correction = correctionFor(this.#stages);
    return (packed) => new ModifiedFactors(packed, stagesOf, converted(correction, packed.field));
  }

  solveInPlace(B: Matrix<T>, transposed: boolean): void {
    const stages = this.#stages;
    stages[transposed ? "second" : "first"](B, transposed);
    this.#correct(B, transposed);
    stages[transposed ? "first" : "second"](B, transposed);
  }

  /** B ← (I + P · C⁻¹ · Q) · B, or with the transpose. */
  #correct(B: Matrix<T>, transposed: boolean): void {
    if (this.#correction === undefined) return;
    const { P, Q, C, exchanges } = this.#correction;
    const [left, right] = transposed ? [Q.transpose(), P.transpose()] : [P, Q];
    withWorkspace(() => {
      const Y = addProduct(scratchZeros(this.field, C.rows, B.cols), right, B);
      new LuFactors(C, exchanges).solveInPlace(Y, transposed);
      addProduct(B, left, Y);
    });
  }

  cancellation(B: Matrix<T>): number {
    const X = this.solve(B), Y = new ModifiedFactors(this.#packed, this.#stagesOf).solve(B);
    let worst = B.cols === 0 ? 0 : -Infinity;
    for (let j = 0; j < B.cols; j++) {
      const [y, x] = [Y, X].map((Z) => log2Norm(Z.column(j), "frobenius"));
      worst = Math.max(worst, y === x ? 0 : y - x);
    }
    return 2 ** worst;
  }

  determinant(): T {
    const { field } = this, terms = this.#stages.determinantTerms();
    const { C, exchanges } = this.#correction ?? {};
    exchanges?.rows.forEach((other, k) => {
      terms.push(other === k ? C!.get(k, k) : field.neg(C!.get(k, k)));
    });
    return productOf(field, terms);
  }
}

/** The solvers for the factors in W, with the correction if it is wanted and there is one to make. */
function modifiedSolvers<T>(W: Matrix<T>, stagesOf: StagesOf, woodbury: boolean): Unpack {
  const plain: Unpack = (packed) => new ModifiedFactors(packed, stagesOf);
  const factors = new ModifiedFactors(W, stagesOf);
  return woodbury && factors.modifications > 0 ? factors.corrected() : plain;
}

// Elimination that enlarges a small pivot where others would exchange rows: section 2 of Stewart,
// "Modifying pivot elements in Gaussian elimination". With one modification the correction is his
// x = y − y₁ · c / (c₁ − 1/σ). He nests that for several, which amounts to eliminating in their small
// matrix C without pivoting. Here C is factored with pivoting.

/** Steps between two updates of the Schur complement. */
const PANEL = 48;

/** The σ that makes the corner of S as large as `size`, or twice that if the next pivot would cancel. */
function increment<T>(S: Matrix<T>, size: T, tau: number): T {
  const { field } = S, pivot = entry(S, 0, 0);
  const raised = field.compare(pivot, field.zero) < 0 ? field.neg(size) : size;
  const sigma = field.sub(raised, pivot);
  if (S.rows === 1) return sigma;
  const lost = field.mul(field.div(entry(S, 1, 0), raised), entry(S, 0, 1));
  const cancels = ratio(field, field.sub(entry(S, 1, 1), lost), lost) < tau;
  return cancels && !isZero(field, lost) ? field.add(sigma, sigma) : sigma;
}

/** F = B⁻¹ and G = I. Column j of P is σ · c for the j-th modified pivot, and Q picks its row. */
function stewartStages<T>(LU: Matrix<T>, places: readonly number[], sigmas: Matrix<T>): Stages<T> {
  const { field, rows: n } = LU, factors = new LuFactors(LU, { rows: new Int32Array() });
  return {
    modifications: places.length,
    first: (B, transposed) => factors.solveInPlace(B, transposed),
    second() {},
    sides() {
      const E = Matrix.zeros(field, n, places.length), Q = Matrix.zeros(field, places.length, n);
      places.forEach((k, j) => {
        setEntry(E, k, j, entry(sigmas, k, 0));
        setEntry(Q, j, k, field.one);
      });
      return { P: changedCopy(E, (P) => factors.solveInPlace(P, false)), Q };
    },
    determinantTerms: () => valuesOf(LU.diagonal()),
  };
}

/** Overwrites W with the LU factors of B = W + a diagonal matrix. */
export function stewartInPlace<T>(
  W: Matrix<T>,
  { tau = 0.1, woodbury = true }: { readonly tau?: number; readonly woodbury?: boolean | "auto" },
  { observe }: InPlaceContext<T>,
): Unpack {
  const { field, rows: n } = W, largest = maxAbs(W);
  const places: number[] = [], sigmas = Matrix.zeros(field, n, 1);

  /** Step k, on the columns of the Schur complement that S has. */
  function step(S: Matrix<T>, k: number): void {
    const pivot = entry(S, 0, 0), below = S.block(1, 0, n - k - 1, 1), size = maxAbs(S.column(0));
    if (!isFiniteIn(field, size)) throw overflowIn(field, `Column ${k} of the LU factors`, k);
    // A column of zeros shows that B is singular. That speaks of A only while the two are the same.
    if (isZero(field, size) && places.length === 0) throw zeroPivot(field, k);
    if (ratio(field, pivot, size) < tau) {
      const sigma = increment(S, isZero(field, size) ? largest : size, tau);
      places.push(k);
      setEntry(sigmas, k, 0, sigma);
      setEntry(S, 0, 0, field.add(pivot, sigma));
    }
    subtractProduct(S.block(1, 1), map(below, "div", S.block(0, 0, 1, 1)), S.block(0, 1, 1));
  }

  for (let start = 0; start < n; start += PANEL) {
    // One more column is kept up to date, so that each step can foresee the next pivot.
    const end = Math.min(start + PANEL, n), seen = Math.min(end + 1, n), width = end - start;
    for (let k = start; k < end; k++) step(W.block(k, k, n - k, seen - k), k);
    const U12 = W.block(start, seen, width);
    substitute(W.block(start, start, width, width), "lower", U12, true);
    subtractProduct(W.block(end, seen), W.block(end, start, n - end, width), U12);
  }
  observeUpper(checkNoOverflow(W, "the LU factors"), observe);
  return modifiedSolvers(
    W,
    (LU) => stewartStages(LU, places, inField(sigmas, LU.field)),
    woodbury === true,
  );
}

// Block elimination with additive modifications: Algorithm 1 of Lindquist, Luszczek and Dongarra,
// "Using additive modifications in LU factorization instead of pivoting". Each diagonal block is
// U · Σ · Vᵀ, with its small singular values raised. U is the block of L, and Σ · Vᵀ that of R.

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
interface BeamParameters {
  readonly blockSize?: number;
  readonly tolerance?: number;
  readonly woodbury?: boolean | "auto";
}

/** Overwrites W with the block factors of Ã = W + M_U · M_Σ · M_Vᵀ. */
export function beamInPlace<T>(
  W: Matrix<T>,
  parameters: BeamParameters,
  { observe }: InPlaceContext<T>,
): Unpack {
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
