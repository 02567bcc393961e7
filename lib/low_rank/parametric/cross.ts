// Adaptive cross approximation of a semidefinite A(t) from one set of columns I for all t:
// A(:, I) · A(I, I)⁺ · A(:, I)ᵀ. Each step takes the training value whose error has the largest
// trace, and there the pivot of Cholesky with complete pivoting.
import { NotPositiveDefiniteError } from "../../factor/mod.ts";
import { type Field, isPositive, ratio } from "../../field/mod.ts";
import {
  checkSymmetric,
  copyInto,
  isStored,
  largestEntry,
  type Located,
  log2Norm,
  Matrix,
  maxAbs,
  shapeOf,
  type Stored,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import { DiagonalElimination, DiagonalSource } from "../select/spsd/diagonal.ts";
import { columnsOf, combination, type Family, type Value } from "./family.ts";
import { type Approximator, type LinearMethod, onAffine, onFunction } from "./linear.ts";
import { oblique } from "./randomized.ts";
import type { ParametricOptions } from "./types.ts";

/** A column of entries of A(t). `read` takes it from a stored matrix. */
type Reader<T> = (t: number, read: (B: Stored<T>) => Matrix<T>) => Matrix<T>;

const diagonalOf = <T>(B: Stored<T>): Matrix<T> =>
  B instanceof Matrix ? B.diagonal() : tabulate(B.field, B.rows, 1, (i) => B.get(i, i));

function symmetric<T>(B: Value<T>, name: string): Stored<T> {
  if (!isStored(B)) throw new TypeError(`"aca" reads entries, so ${name} cannot be an operator`);
  if (B.rows !== B.cols) throw new TypeError(`${name} must be square, but it is ${shapeOf(B)}`);
  checkSymmetric(B, maxAbs(B), name);
  return B;
}

/** Whether an `excess` over what is semidefinite is too large to be an error in the entries. */
function isBeyond<T>(field: Field<T>, excess: T, largest: T): boolean {
  return isPositive(field, excess) && ratio(field, excess, largest) > Math.sqrt(field.unitRoundoff);
}

function indefinite(name: string, i: number, j: number): NotPositiveDefiniteError {
  return new NotPositiveDefiniteError(
    `"aca" needs a positive semidefinite matrix, but entry (${i}, ${j}) shows that ${name} is ` +
      "none: use another method",
    i,
  );
}

/** A(t), if it is symmetric and has its largest entry on the diagonal, as a semidefinite one does. */
function plausible<T>(value: Value<T>, name: string): Stored<T> {
  const B = symmetric(value, name), { field } = B, { i, j, value: top } = largestEntry(B);
  if (!isBeyond(field, field.sub(field.abs(top), maxAbs(diagonalOf(B))), top)) return B;
  throw indefinite(name, i, j);
}

function readerOf<T>({ at, affine }: Family<T>): Reader<T> {
  if (!affine) return (t, read) => read(plausible(at(t), `A(${t})`));
  const terms = affine.terms.map((B, i) => symmetric(B, `terms[${i}]`));
  return (t, read) => combination(affine.coefficients(t), (i) => read(terms[i]));
}

/** A(t) at one training value. */
class Snapshot<T> extends DiagonalSource<T> {
  constructor(t: number, reader: Reader<T>) {
    const diagonal = reader(t, diagonalOf), { field, rows } = diagonal;
    const readColumn = (x: Matrix<T>, j: number): Matrix<T> =>
      copyInto(x, reader(t, (B) => columnsOf(B, j, 1)));
    super({
      ...{ field, rows, cols: rows, name: `A(${t})`, readColumn, readRow: readColumn },
      readDiagonal: (x) => copyInto(x, diagonal),
    }, true);
  }

  /**
   * Only A(t) itself is judged, and not its residuals. An expansion in t may be slightly indefinite,
   * and a pivot that suits another t can magnify that without limit.
   */
  override checkExcess({ i, j, value }: Located<T>, step: number): void {
    const { field, largest, entries } = this;
    if (step === 0 && isBeyond(field, value, largest)) throw indefinite(entries.name, i, j);
  }
}

/** The best next column of a run and log₂ of the trace of its error, unless that is only noise. */
function proposalOf<T>(run: DiagonalElimination<T>): { index: number; size: number } | undefined {
  const index = run.nextPivot();
  if (index === undefined) return undefined;
  return { index, size: log2Norm(run.diagonal, "one") + run.source.exponent };
}

/** At most `rank` columns: fewer if they leave only noise at every training value. */
function chosenColumns<T>(family: Family<T>, { rank, training }: ParametricOptions<T>): number[] {
  const reader = readerOf(family), chosen: number[] = [];
  const runs = training!.map((t) => new Snapshot(t, reader))
    .map((source) => new DiagonalElimination(source, Math.min(rank, source.n)));
  while (chosen.length < rank) {
    const proposals = runs.flatMap((run) => proposalOf(run) ?? []);
    if (proposals.length === 0) break;
    const { index } = proposals.reduce((worst, other) => other.size > worst.size ? other : worst);
    chosen.push(index);
    for (const run of runs) {
      if (run.source.isPivot(run.diagonal.get(index, 0))) run.step(index);
      else run.diagonal.set(index, 0, run.source.field.zero);
    }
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
  const method = selecting(withWorkspace(() => chosenColumns(family, options)), options);
  return family.affine ? onAffine(family.affine, method) : onFunction(family, () => method);
}
