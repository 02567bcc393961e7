// Adaptive cross approximation of a semidefinite A(t) from one set of columns I for all t:
// A(:, I) · A(I, I)⁺ · A(:, I)ᵀ. Each step takes the training value whose error has the largest
// trace, and there the pivot of Cholesky with complete pivoting.
import { isStored } from "../../matrix/sparse/sparse_matrix.ts";
import { NotPositiveDefiniteError } from "../../factor/errors.ts";
import { roundingLevel } from "../../factor/truncation.ts";
import { isPositive, ratio } from "../../field/scalars.ts";
import { largestEntry, shapeOf, type Stored } from "../../matrix/checks.ts";
import { Matrix, tabulate } from "../../matrix/matrix.ts";
import { maxAbs } from "../../matrix/norms.ts";
import { copyInto, divide, map, subtractProduct } from "../../matrix/operations.ts";
import { log2Norm } from "../../matrix/range.ts";
import { checkSymmetric } from "../../matrix/structure.ts";
import { columnsOf, combination, type Family, type Value } from "./family.ts";
import { type Approximator, type LinearMethod, onAffine, onFunction } from "./linear.ts";
import { oblique } from "./randomized.ts";
import type { ParametricOptions } from "./types.ts";

/** A column of entries of A(t), as a new matrix. `read` takes it from a stored matrix. */
type Reader<T> = (t: number, read: (B: Stored<T>) => Matrix<T>) => Matrix<T>;

function symmetric<T>(B: Value<T>, name: string): Stored<T> {
  if (!isStored(B)) throw new TypeError(`"aca" reads entries, so ${name} cannot be an operator`);
  if (B.rows !== B.cols) throw new TypeError(`${name} must be square, but it is ${shapeOf(B)}`);
  checkSymmetric(B, maxAbs(B), name);
  return B;
}

function readerOf<T>({ at, affine }: Family<T>): Reader<T> {
  if (!affine) return (t, read) => read(symmetric(at(t), `A(${t})`)).clone();
  const terms = affine.terms.map((B, i) => symmetric(B, `terms[${i}]`));
  return (t, read) => combination(affine.coefficients(t), (i) => read(terms[i]));
}

const diagonalOf = <T>(B: Stored<T>): Matrix<T> =>
  B instanceof Matrix ? B.diagonal() : tabulate(B.field, B.rows, 1, (i) => B.get(i, i));

/** The Cholesky factorization of A(t) on the columns chosen so far. */
class PartialCholesky<T> {
  /** The diagonal of the error. */
  readonly #left: Matrix<T>;
  readonly #L: Matrix<T>;
  readonly #largest: T;
  #steps = 0;

  constructor(readonly t: number, readonly reader: Reader<T>, rank: number) {
    const left = this.#left = reader(t, diagonalOf), { field, rows: n } = left;
    this.#L = Matrix.zeros(field, n, Math.min(rank, n));
    this.#largest = maxAbs(left);
    const { i, value } = largestEntry(map(map(left.clone(), "abs", left), "sub", left));
    // An expansion in t may be indefinite by far more than rounding errors.
    if (ratio(field, value, this.#largest) <= Math.sqrt(field.unitRoundoff)) return;
    throw new NotPositiveDefiniteError(
      `"aca" needs a positive semidefinite matrix, but entry (${i}, ${i}) of A(${t}) is ` +
        `${field.format(left.get(i, 0))}: use another method`,
      i,
    );
  }

  #isPivot(x: T): boolean {
    const { field, rows } = this.#left;
    return isPositive(field, x) && ratio(field, x, this.#largest) > roundingLevel(field, rows);
  }

  /** Its best next column and log₂ of the trace of its error, unless that is only noise. */
  proposal(): { index: number; size: number } | undefined {
    const { i, value } = largestEntry(this.#left);
    return this.#isPivot(value) ? { index: i, size: log2Norm(this.#left, "one") } : undefined;
  }

  eliminate(index: number): void {
    const left = this.#left, { field, rows: n } = left, pivot = left.get(index, 0);
    if (this.#isPivot(pivot)) {
      const L = this.#L.block(0, 0, n, this.#steps);
      const x = this.reader(this.t, (B) => columnsOf(B, index, 1));
      divide(subtractProduct(x, L, L.row(index).transpose()), field.sqrt(pivot));
      copyInto(this.#L.column(this.#steps++), x);
      map(left, "sub", map(x, "mul", x));
    }
    left.set(index, 0, field.zero);
  }
}

/** At most `rank` columns: fewer if they leave only noise at every training value. */
function chosenColumns<T>(family: Family<T>, { rank, training }: ParametricOptions<T>): number[] {
  const reader = readerOf(family), chosen: number[] = [];
  const runs = training!.map((t) => new PartialCholesky(t, reader, rank));
  while (chosen.length < rank) {
    const proposals = runs.flatMap((run) => run.proposal() ?? []);
    if (proposals.length === 0) break;
    const { index } = proposals.reduce((worst, other) => other.size > worst.size ? other : worst);
    chosen.push(index);
    for (const run of runs) run.eliminate(index);
  }
  return chosen;
}

/** The generalized Nyström method whose two sketches select the `chosen` columns. */
function selecting<T>(chosen: number[], options: ParametricOptions<T>): LinearMethod<T> {
  function columns(B: Value<T>): Matrix<T> {
    const C = Matrix.zeros(B.field, B.rows, chosen.length);
    chosen.forEach((j, k) => copyInto(C.column(k), columnsOf(B, j, 1)));
    return C;
  }
  return {
    sample: (B) => [columns(symmetric(B, "A(t)"))],
    finish: ([C]) => oblique([C, C, columns(C.transpose())], options),
  };
}

/** Cross approximation, with its columns chosen at once. */
export function cross<T>(family: Family<T>, options: ParametricOptions<T>): Approximator<T> {
  const method = selecting(chosenColumns(family, options), options);
  return family.affine ? onAffine(family.affine, method) : onFunction(family, () => method);
}
