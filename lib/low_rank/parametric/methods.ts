// The methods of Kressner and Lam, "Randomized low-rank approximation of parameter-dependent
// matrices", in which one Ω, and one Ψ, serve for all t; and cross approximation as their baseline.
import { NotPositiveDefiniteError, qr } from "../../factor/mod.ts";
import { type Field, isPositive, ratio } from "../../field/mod.ts";
import {
  checkSymmetric,
  copyInto,
  isStored,
  largestEntry,
  type Located,
  log2Norm,
  matmul,
  Matrix,
  maxAbs,
  type Shaped,
  shapeOf,
  sideBySide,
  type Stored,
  tabulate,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { type FactoredMatrix, outerProduct } from "../factored.ts";
import { DiagonalElimination, DiagonalSource } from "../select/diagonal.ts";
import {
  type FieldSketch,
  sampleColumns,
  sampleRows,
  sketchFor,
  transposeTimes,
} from "../sketch.ts";
import { finishGeneralizedNystrom, finishProjection, rangeBasis, recompress } from "../truncate.ts";
import {
  type Affine,
  type Approximator,
  checkSample,
  columnsOf,
  combination,
  type Family,
  type LinearMethod,
  onAffine,
  onFunction,
  outlineOf,
  Stack,
  type Value,
} from "./family.ts";
import type { ParametricOptions } from "./options.ts";

function rightSketch<T>(A: Shaped<T>, options: ParametricOptions<T>): FieldSketch<T> {
  const { oversample = 10, seed } = options, least = Math.min(options.rank, A.rows, A.cols);
  const cols = least + oversample;
  return sketchFor(options.sketch, { field: A.field, rows: A.cols, cols, least, seed });
}

function leftSketch<T>(A: Shaped<T>, options: ParametricOptions<T>, least: number): FieldSketch<T> {
  const { sketch, seed, leftOversample = Math.max(2, Math.ceil(least / 5)) } = options;
  return sketchFor(options.leftSketch ?? (typeof sketch === "string" ? sketch : undefined), {
    ...{ field: A.field, rows: A.rows, cols: least + leftOversample, least },
    ...{ seed, stream: 1, name: "leftSketch" },
  });
}

/** Makes what depends on the sketches once or, if they are `independent`, anew from the bits of t. */
function drawing<T, R>(
  options: ParametricOptions<T>,
  make: (A: Shaped<T>, options: ParametricOptions<T>) => R,
): (A: Shaped<T>, t: number) => R {
  let made: R | undefined;
  if (!options.independent) return (A) => made ??= make(A, options);
  return (A, t) => {
    const [low, high] = new Uint32Array(Float64Array.of(t + 0).buffer);
    const seed = new Random(options.seed ?? 0).stream(high).stream(low).integer(2 ** 52);
    return make(A, { ...options, seed });
  };
}

/** Q · Wᵀ in the form that the options ask for. */
function projection<T>(
  Q: Matrix<T>,
  W: Matrix<T>,
  options: ParametricOptions<T>,
): FactoredMatrix<T> {
  const { rank, truncate = true } = options;
  checkSample(W);
  return truncate ? finishProjection(Q, W, { rank }) : outerProduct(Q, W);
}

/** Algorithm 1: a basis Q for the sketches of all the terms, Yᵢ = Qᵀ · Aᵢ · Ω and Zᵢ = Aᵢᵀ · Q. */
function termBases<T>(
  terms: Affine<T>["terms"],
  Omega: FieldSketch<T>,
): { Q: Matrix<T>; Y: Stack<T>; Z: Stack<T> } {
  // No column is dropped, since a tiny term may have a huge coefficient.
  const { Q, R } = qr(sideBySide(terms.map((B) => checkSample(sampleColumns(B, Omega)))));
  return {
    Q,
    Y: new Stack(terms.length, (i) => R.block(0, i * Omega.cols, R.rows, Omega.cols)),
    Z: new Stack(terms.length, (i) => checkSample(transposeTimes(terms[i], Q))),
  };
}

/** Algorithm 2. */
function online<T>(
  { terms, coefficients }: Affine<T>,
  options: ParametricOptions<T>,
): Approximator<T> {
  const { Q, Y, Z } = termBases(terms, rightSketch(terms[0], options));
  return {
    at(t) {
      const phi = coefficients(t);
      return withWorkspace(() => {
        const inner = rangeBasis(Y.combined(phi));
        return projection(matmul(Q, inner), matmul(Z.combined(phi), inner), options);
      });
    },
  };
}

/** The method of Halko, Martinsson and Tropp: A(t) projected onto the range of A(t) · Ω. */
export function randomized<T>(family: Family<T>, options: ParametricOptions<T>): Approximator<T> {
  if (family.affine && !options.independent) return online(family.affine, options);
  return pointwise(family, options);
}

/** Equation 3. */
function pointwise<T>(family: Family<T>, options: ParametricOptions<T>): Approximator<T> {
  const sketchAt = drawing(options, rightSketch);
  return {
    at(t) {
      const A = family.at(t), Q = rangeBasis(checkSample(sampleColumns(A, sketchAt(A, t))));
      return projection(Q, transposeTimes(A, Q), options);
    },
  };
}

/** X · Z⁺ · Wᵀ in the form that the options ask for. */
function oblique<T>(
  [X, W, Z]: Matrix<T>[],
  options: ParametricOptions<T>,
): FactoredMatrix<T> {
  const { rank, cutoff, truncate = true } = options, F = finishGeneralizedNystrom(X, W, Z, cutoff);
  [F.U, F.V].forEach(checkSample);
  return truncate ? recompress(F, { rank }) : F;
}

/** Algorithm 3, whose samples are also those of Algorithm 4. */
function twoSided<T>(A: Shaped<T>, options: ParametricOptions<T>): LinearMethod<T> {
  const Omega = rightSketch(A, options), Psi = leftSketch(A, options, Omega.cols);
  return {
    sample(B) {
      const X = sampleColumns(B, Omega);
      return [X, sampleRows(B, Psi).transpose(), sampleRows(X, Psi)].map(checkSample);
    },
    finish: (samples) => oblique(samples, options),
  };
}

/** The generalized Nyström method: A(t) · Ω · (Ψᵀ · A(t) · Ω)⁺ · Ψᵀ · A(t). */
export function generalizedNystrom<T>(
  family: Family<T>,
  options: ParametricOptions<T>,
): Approximator<T> {
  const { affine } = family;
  if (!affine || options.independent) return onFunction(family, drawing(options, twoSided));
  return onAffine(affine, twoSided(outlineOf(affine.terms[0]), options));
}

// Adaptive cross approximation of a semidefinite A(t) from one set of columns I for all t:
// A(:, I) · A(I, I)⁺ · A(:, I)ᵀ. Each step takes the training value whose error has the largest
// trace, and there the pivot of Cholesky with complete pivoting.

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
