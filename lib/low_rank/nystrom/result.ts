// What `nystrom` returns: the eigenpairs as an operator, their errors, and a preconditioner.
import { SingularMatrixError } from "../../factor/mod.ts";
import { type Field, isFiniteIn, isPositive } from "../../field/mod.ts";
import {
  checkOptions,
  map,
  type Matrix,
  member,
  type Operator,
  readable,
  tabulate,
} from "../../matrix/mod.ts";
import { FactoredBase } from "../factored.ts";

/** What is known of the quality of a Nyström approximation Â. */
export interface NystromReport {
  /** An estimate of ‖A − Â‖ / ‖A‖ in the Frobenius norm, rounding included. Infinity without probes. */
  readonly errorEstimate: number;
  /**
   * |trace(A − Â)| / trace(A), for a dense, sparse or kernel matrix. It is the relative error in the
   * nuclear norm until rounding dominates, and a lower bound on it from there on.
   */
  readonly nuclearError?: number;
  /**
   * For each of `values`, a bound on its distance from that eigenvalue of A, rounding included. It
   * rests on the probes, and fails with a chance of 10⁻⁴ at most. Without them it may be Infinity.
   */
  readonly valueErrors: readonly number[];
  /** How far the values may be off, in words, with what to try. */
  readonly message: string;
  /** How many values exceed √n · u times the first, for the product's u. Rounding may spoil the rest. */
  readonly resolved: number;
  /** The shift ν that kept the core definite, and was taken off the values again. */
  readonly stabilizer: number;
  /** How the core was inverted. */
  readonly method: string;
  /** The name of the product's field. */
  readonly product: string;
}

/** The approximation Â = U · diag(values) · Uᵀ, as an operator whose products never form it. */
export interface Nystrom<T> extends NystromReport, Required<Operator<T>> {
  /** n×`rank`, with orthonormal columns. */
  readonly U: Matrix<T>;
  /** A column in descending order, none negative. But for rounding, each is at most that of A. */
  readonly values: Matrix<T>;
  /** The number of eigenpairs. */
  readonly rank: number;
  /** Â as a dense matrix. */
  toMatrix(): Matrix<T>;
  /**
   * The limited-memory preconditioner for A + μI, where μ is `shift`, 0 by default. It is the operator
   * I − U · Uᵀ + (α + μ) · U · (diag(values) + μI)⁻¹ · Uᵀ, where α is the last of the values. `cg` and
   * `logDet` take it.
   *
   * @throws {SingularMatrixError} If α + μ is zero.
   *
   * @example
   * ```ts
   * import { cg, fp64, Matrix, nystrom } from "@mixfield/linalg";
   * import { assertLess } from "@std/assert";
   *
   * const A = Matrix.generate(fp64, 200, 200, (i, j) => i === j ? 1 + 1e6 * 0.6 ** i : 0);
   * const b = Matrix.generate(fp64, 200, 1, () => 1);
   * const preconditioner = nystrom(A, { rank: 40 }).preconditioner();
   * assertLess(cg(A, b, { preconditioner }).iterations, cg(A, b).iterations / 4);
   * ```
   */
  preconditioner(options?: { readonly shift?: T | number }): Required<Operator<T>>;
}

/** What a preconditioner was made of. */
export interface Deflation<T> {
  readonly U: Matrix<T>;
  readonly values: Matrix<T>;
  readonly shift: T;
}

const DEFLATIONS = new WeakMap<object, Deflation<unknown>>();

/** The parts of a Nyström preconditioner, or undefined for anything else. */
export function deflationOf<T>(preconditioner: Operator<T>): Deflation<T> | undefined {
  return DEFLATIONS.get(preconditioner) as Deflation<T> | undefined;
}

/** The implementation of {@linkcode Nystrom}. */
export class NystromResult<T> implements Nystrom<T> {
  readonly field: Field<T>;
  readonly rows: number;
  readonly cols: number;
  readonly rank: number;
  declare readonly errorEstimate: number;
  declare readonly nuclearError?: number;
  declare readonly valueErrors: readonly number[];
  declare readonly message: string;
  declare readonly resolved: number;
  declare readonly stabilizer: number;
  declare readonly method: string;
  declare readonly product: string;
  readonly #factored: FactoredBase<T>;

  constructor(readonly U: Matrix<T>, readonly values: Matrix<T>, report: NystromReport) {
    this.#factored = new FactoredBase({ U, S: values, V: U });
    ({ field: this.field, rows: this.rows, cols: this.cols, rank: this.rank } = this.#factored);
    readable(Object.assign(this, report));
  }

  apply(X: Matrix<T>): Matrix<T> {
    return this.#factored.apply(X);
  }

  applyTransposed(X: Matrix<T>): Matrix<T> {
    return this.#factored.apply(X);
  }

  toMatrix(): Matrix<T> {
    return this.#factored.toMatrix();
  }

  preconditioner(options: { readonly shift?: T | number } = {}): Required<Operator<T>> {
    checkOptions(options, ["shift"], "preconditioner");
    const { field, rows, cols, rank, U, values } = this;
    const mu = member(field, options.shift ?? field.zero, 0, 0);
    if (!isFiniteIn(field, mu) || field.compare(mu, field.zero) < 0) {
      throw new RangeError(`shift must be finite and not negative, but it is ${field.format(mu)}`);
    }
    const shifted = (j: number): T => field.add(values.get(j, 0), mu);
    if (rank > 0 && !isPositive(field, shifted(rank - 1))) {
      throw new SingularMatrixError(
        "The last value is zero, so the preconditioner would be singular: give the shift μ of " +
          `A + μI${this.resolved > 0 ? `, or use a rank of at most ${this.resolved}` : ""}`,
      );
    }
    const change = (j: number): T => field.sub(field.div(shifted(rank - 1), shifted(j)), field.one);
    const update = new FactoredBase({ U, S: tabulate(field, rank, 1, change), V: U });
    const apply = (X: Matrix<T>): Matrix<T> => map(update.apply(X), "add", X);
    const inverse = { field, rows, cols, apply, applyTransposed: apply };
    DEFLATIONS.set(inverse, { U, values, shift: mu });
    return readable(inverse, "NystromPreconditioner");
  }
}
