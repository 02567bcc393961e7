// Factors of Ã = A + a matrix of low rank, and the Woodbury formula that takes the change back. It has
// the form of section 3 of Lindquist, Luszczek and Dongarra, "Using additive modifications in LU
// factorization instead of pivoting", which needs no inverse of the small increments.
import type { Field } from "../../field/mod.ts";
import {
  addProduct,
  changedCopy,
  log2Norm,
  Matrix,
  scratchZeros,
  subtractProduct,
  withWorkspace,
} from "../../matrix/mod.ts";
import { checkNoOverflow, SingularMatrixError } from "../errors.ts";
import { inField, InvertibleFactors, productOf, type Unpack } from "../factors.ts";
import { eliminate, type Exchanges } from "../lu/eliminate.ts";
import { LuFactors } from "../lu/factors.ts";
import { pivotStrategy } from "../lu/pivoting.ts";
import { zeroOnDiagonal } from "../triangular.ts";

/** Ã⁻¹ = G · F in two stages, such that A⁻¹ = G · (I + P · C⁻¹ · Q) · F, with C = I − Q · P. */
export interface Stages<T> {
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
export type StagesOf = <T>(packed: Matrix<T>) => Stages<T>;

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
    exchanges = eliminate(checkNoOverflow(C, what), pivotStrategy("partial"));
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
export function modifiedSolvers<T>(W: Matrix<T>, stagesOf: StagesOf, woodbury: boolean): Unpack {
  const plain: Unpack = (packed) => new ModifiedFactors(packed, stagesOf);
  const factors = new ModifiedFactors(W, stagesOf);
  return woodbury && factors.modifications > 0 ? factors.corrected() : plain;
}
