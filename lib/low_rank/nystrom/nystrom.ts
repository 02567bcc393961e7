// The randomized Nyström method, after Carson and Daužickaitė, "Single-pass Nyström approximation
// in mixed precision", and Tropp, Yurtsever, Udell and Cevher, "Fixed-rank approximation of a
// positive-semidefinite matrix from streaming data". Step 1 draws a sketch X and forms Y = A · X
// and the core B = Xᵀ · Y. Step 2 finds an F with F · Fᵀ ≈ Y · B⁺ · Yᵀ. Step 3 takes the eigenpairs
// from the SVD of F, and estimates their errors.
import {
  BreakdownError,
  checkNoOverflow,
  eigh,
  shift as scaleBack,
  substitute,
} from "../../factor/mod.ts";
import {
  type Field,
  fp64,
  isFiniteIn,
  isHardware,
  isZero,
  larger,
  log2Abs,
  ratio,
} from "../../field/mod.ts";
import {
  addProduct,
  asOperator,
  axpy,
  checkMatrix,
  copyInto,
  divide,
  excessOf,
  isStored,
  map,
  matmul,
  Matrix,
  maxAbs,
  norm,
  type Operator,
  scratch,
  scratchCopy,
  scratchZeros,
  shapeOf,
  shiftAll,
  tabulate,
  valuesOf,
  withRoom,
  withWorkspace,
} from "../../matrix/mod.ts";
import { howFarOff, inCallersScale, probedNorm, skewOf } from "../norms.ts";
import { sketchFor } from "../sketch.ts";
import {
  checkDiagonal,
  checkSymmetry,
  examiner,
  factorOf,
  probedSuspect,
  SEARCHED_DENSE,
  searchEntries,
  suspectDirection,
  symmetrized,
} from "./input_checks.ts";
import { type NystromOptions, type Settings, settingsOf } from "./options.ts";
import {
  alone,
  checkNoUnderflow,
  type OnShare,
  type Products,
  type Root,
  type Sample,
  type Sampled,
  type Team,
} from "./product.ts";
import { type Nystrom, NystromResult } from "./result.ts";

// Step 1: the sketch, the probes and their products with A.

/** The exponent that brings a column of n standard normal numbers to a length just below 1. */
const probeExponent = (n: number): number => Math.ceil(Math.log2(n) / 2);

/** Scales X by a power of two, to columns whose mean length is just below 1. */
function shorten<T>(X: Matrix<T>, team: Team<T>): Matrix<T> {
  shiftAll(X, -excessOf(X.field, team.maxAbs(X), 0));
  const length = log2Abs(X.field, team.norm(X)) - Math.log2(X.cols) / 2;
  return Number.isFinite(length) ? shiftAll(X, -Math.ceil(length)) : X;
}

/** The sketch with the probes beside it, as a temporary matrix. */
export function drawn<T>(
  A: Sampled<T>,
  settings: Settings<T>,
  team: Team<T> = alone(A),
): Matrix<T> {
  const { field, rows } = A, { start, count } = team;
  const { rank, oversample, probes, seed, sketch, method } = settings;
  const Omega = sketchFor(sketch, { field, rows, cols: rank + oversample, least: rank, seed });
  const l = Math.min(Omega.cols, rows), both = scratch(field, count, l + probes);
  const X = shorten(copyInto(both.block(0, 0, count, l), Omega.block(start, 0, count, l)), team);
  if (method === "shifted") team.orthonormalize(X);
  const G = sketchFor("gaussian", { field, rows, cols: probes, seed, stream: 1 });
  shiftAll(copyInto(both.block(0, l), G.block(start, 0, count)), -probeExponent(rows));
  return both;
}

function begin<T>(stage: string, { onProgress }: Settings<T>): OnShare {
  let shown = 0;
  onProgress(stage);
  return (share) => {
    const percent = Math.floor(100 * share);
    if (percent > shown && percent < 100) onProgress(`${stage}, ${shown = percent}%`);
  };
}

/** Probes that shared the rounding errors of a narrow product could not measure them. */
export function isOnePass<T>({ field }: Sampled<T>, { product, accumulate }: Settings<T>): boolean {
  return product === field && accumulate === field;
}

/** The sample, from what was `drawn` and the products with its sketch, or in one pass with all of it. */
export function sampleFrom<T>(
  A: Sampled<T>,
  both: Matrix<T>,
  { Y, B }: Products<T>,
  settings: Settings<T>,
  team: Team<T> = alone(A),
): Sample<T> {
  const { field } = A, { probes } = settings, { rows, cols } = both, l = cols - probes;
  const X = both.block(0, 0, rows, l), G = both.block(0, l), onePass = isOnePass(A, settings);
  const own = { product: field, accumulate: field, scaling: false };
  const AG = onePass || probes === 0
    ? Y.block(0, l)
    : team.sample(G, own, begin(`Probing the error in ${field.name}`, settings));
  team.together(() => checkNoOverflow(Y, "the product with A"));
  const largest = team.maxAbs(Y);
  if (!onePass && !isZero(field, isStored(A) ? maxAbs(A) : team.maxAbs(AG))) {
    checkNoUnderflow(A, tabulate(field, 1, 1, () => largest), settings);
  }

  const exponent = excessOf(field, largest, 0);
  const scaled = (M: Matrix<T>): Matrix<T> => shiftAll(scratchCopy(M), -exponent);
  const core = checkNoOverflow(B.block(0, 0, l, l), "the core Ωᵀ · A · Ω");
  return {
    ...{ X, Y: scaled(Y.block(0, 0, rows, l)), B: scaled(core), G, AG: scaled(AG) },
    ...{ exponent, team },
  };
}

/** Samples a nonempty A. The matrices are temporary. */
function sampleOf<T>(
  A: Sampled<T>,
  settings: Settings<T>,
  team: Team<T> = alone(A),
): Sample<T> {
  const { product, probes, onProgress } = settings;
  onProgress("Drawing the sketch");
  const both = drawn(A, settings, team);
  const X = isOnePass(A, settings) ? both : both.block(0, 0, both.rows, both.cols - probes);
  const products = team.products(X, settings, begin(`Multiplying in ${product.name}`, settings));
  return sampleFrom(A, both, products, settings, team);
}

// Step 2: three ways to invert the core.

/** What a method needs besides the sample. */
interface CoreSettings<T> {
  readonly rank: number;
  /** The unit roundoff of Y. */
  readonly u: number;
  /** Throws if xᵀ · A · x proves that A is indefinite. */
  examine(x: Matrix<T>): void;
}

const multiple = <T>(field: Field<T>, k: number, x: T): T => field.mul(field.fromNumber(k), x);

/** The least eigenvalue of the core, once its vector has failed to prove A indefinite. */
function examinedLeast<T>(S: Matrix<T>, X: Matrix<T>, { examine }: CoreSettings<T>): T {
  const { values, vectors } = eigh(S);
  examine(matmul(X, vectors.column(0)));
  return values.get(0, 0);
}

/** F = Y · L⁻ᵀ, in the place of Y. */
function triangularRoot<T>(Y: Matrix<T>, L: Matrix<T>, shift: T): Root<T> {
  substitute(L, "lower", Y.transpose());
  function weights(v: Matrix<T>): Matrix<T> {
    const w = v.clone();
    substitute(L.transpose(), "upper", w);
    return w;
  }
  return { F: Y, shift, weights };
}

/**
 * Algorithm 2.1 of Carson and Daužickaitė, "Single-pass Nyström approximation in mixed precision", for
 * an orthonormal X. Their shift can be too small for a singular core. Here it grows until half of it
 * would do, so that the core is not just barely definite either.
 */
function shiftedCore<T>({ X, Y, B, team }: Sample<T>, settings: CoreSettings<T>): Root<T> {
  const { field } = X, S = symmetrized(B);
  let shift = multiple(field, 2 * settings.u, team.norm(Y));
  const suffices = (): boolean => factorOf(S, multiple(field, 1 / 2, shift)) !== undefined;
  if (!suffices()) {
    shift = larger(field, shift, multiple(field, -2, examinedLeast(S, X, settings)));
    const least = field.fromNumber(field.smallestNormal ?? 0);
    do {
      const before = shift;
      shift = larger(field, least, field.add(shift, shift));
      if (isFiniteIn(field, shift) && field.compare(shift, before) > 0) continue;
      throw new BreakdownError(
        `No shift makes the core definite in ${field.name}: use a wider field`,
      );
    } while (!suffices());
  }
  const L = factorOf(S, shift)!;
  for (let j = 0; j < Y.cols; j++) axpy(Y.column(j), shift, X.column(j));
  return triangularRoot(Y, L, shift);
}

/** The textbook method, with no shift. */
function choleskyCore<T>({ X, Y, B }: Sample<T>, settings: CoreSettings<T>): Root<T> {
  const { field } = X, S = symmetrized(B), L = factorOf(S, field.zero);
  if (L) return triangularRoot(Y, L, field.zero);
  examinedLeast(S, X, settings);
  throw new BreakdownError(
    `The core Ωᵀ · A · Ω is singular to rounding, as when A has a rank below the ${X.cols} ` +
      'samples: use the method "shifted"',
  );
}

/**
 * Y · V · Λ⁻¹ · Vᵀ · Yᵀ for the `rank` largest eigenvalues Λ of the core, without those that rounding
 * has swamped. Λ is not the spectrum of A: that comes from the singular values of F.
 */
function truncatedCore<T>({ X, Y, B, team }: Sample<T>, settings: CoreSettings<T>): Root<T> {
  const { field, rows: n, cols: l } = X, { rank, u, examine } = settings;
  const { values, vectors } = eigh(symmetrized(B));
  const noise = multiple(field, 2 * u, team.norm(Y)), deficit = field.neg(values.get(0, 0));
  if (field.compare(deficit, noise) > 0) examine(matmul(X, vectors.column(0)));
  const floor = larger(field, noise, multiple(field, 2, deficit)), W = Matrix.zeros(field, l, rank);
  for (let j = 0; j < rank; j++) {
    const value = values.get(l - 1 - j, 0);
    if (field.compare(value, floor) <= 0) break;
    divide(copyInto(W.column(j), vectors.column(l - 1 - j)), field.sqrt(value));
  }
  const F = addProduct(scratchZeros(field, n, rank), Y, W);
  return { F, shift: field.zero, weights: (v) => matmul(W, v) };
}

/** Each method by its name. They may overwrite Y, which must not be zero, and F is temporary. */
const ROOTS = { shifted: shiftedCore, cholesky: choleskyCore, "truncated-core": truncatedCore };

// Step 3: the eigenpairs in the field of A, and their errors.

/** The `rank` largest eigenpairs of F · Fᵀ − shift · I on the range of F, with none below zero. */
function eigenpairs<T>(
  { F, shift }: Root<T>,
  rank: number,
  team: Team<T>,
): { U: Matrix<T>; values: Matrix<T> } {
  team.together(() => checkNoOverflow(F, "the Nyström factor"));
  const { field } = F, { U, S } = team.svd(F);
  const value = (j: number): T =>
    larger(field, field.zero, field.sub(field.mul(S.get(j, 0), S.get(j, 0)), shift));
  return {
    U: rank < U.cols ? U.block(0, 0, U.rows, rank).clone() : U,
    values: tabulate(field, rank, 1, value),
  };
}

/**
 * ‖A − Â‖ / ‖A‖ from the probes, since ‖M · G‖² has the mean p · ‖M‖² for p Gaussian columns, and a
 * bound on ‖A − Â‖₂ in the scale of the sample.
 */
function probedError<T>(
  { G, AG, team }: Sample<T>,
  U: Matrix<T>,
  values: Matrix<T>,
): { errorEstimate: number; distance: number } {
  const { field, cols: p } = G, whole = team.norm(AG);
  if (p === 0) return { errorEstimate: Infinity, distance: Infinity };
  const kept = matmul(U, map(team.inner(U, G), "mul", values));
  const share = (M: Matrix<T>): number => ratio(field, team.norm(M), whole);
  // ‖Â‖ is known, so only the rest of ‖A‖ is left to chance.
  const known = ratio(field, norm(values), whole) * Math.sqrt(p) / 2 ** probeExponent(team.order);
  const size = Math.sqrt(known ** 2 + Math.max(0, 1 - share(kept) ** 2));
  const EG = map(scratchCopy(AG), "sub", kept), error = share(EG) / size;
  return {
    errorEstimate: Number.isNaN(error) ? Infinity : error,
    distance: probedNorm(EG, team.total) * 2 ** probeExponent(team.order),
  };
}

/**
 * By Weyl's inequality, no eigenvalue of Â is further from that of A than their `distance` in the
 * 2-norm. Where that says little, it helps that those of A lie between 0 and a bound on its norm.
 */
function valueErrorsOf<T>(
  U: Matrix<T>,
  values: Matrix<T>,
  distance: number,
  team: Team<T>,
): number[] {
  const plain = values.to(fp64), skew = skewOf(U), noise = 2 * U.field.unitRoundoff * norm(plain);
  const first = plain.get(0, 0);
  const ceiling = distance > first ? team.ceiling(distance + (1 + skew) * first) : Infinity;
  return valuesOf(plain).map((value) => {
    const bound = Math.min(distance + skew * value, Math.max(value, ceiling - value)) + noise;
    return inCallersScale(bound, 0, U.field, U.rows);
  });
}

/** In exact arithmetic A − Â is semidefinite, so its nuclear norm is its trace. */
function missingTrace<T>(diagonal: Matrix<T>, values: Matrix<T>): number {
  const field = withRoom(diagonal.field);
  const [whole, kept] = [diagonal, values].map((x) => norm(x.to(field), "one"));
  return ratio(field, field.sub(whole, kept), whole);
}

/** The approximation that a sample of A gives. An operator is used again only if it seems indefinite. */
export function finish<T>(
  A: Sampled<T>,
  sample: Sample<T>,
  settings: Settings<T>,
): NystromResult<T> {
  const { field } = A, { Y, exponent, team } = sample, { rank, method, product } = settings;
  const u = Math.max(field.unitRoundoff, product.unitRoundoff);
  checkSymmetry(A, sample);
  const examine = examiner(A, sample), diagonal = team.diagonal();
  const unscaled = diagonal?.clone();
  if (diagonal) shiftAll(diagonal, -exponent);

  const root: Root<T> = isZero(field, team.maxAbs(Y))
    ? { F: Y, shift: field.zero, weights: (v) => v }
    : ROOTS[method](sample, { rank, u, examine });
  const suspect = diagonal && suspectDirection(diagonal, sample, root, Math.sqrt(u));
  if (suspect) examine(suspect);
  if (unscaled) checkDiagonal(unscaled);
  const probed = probedSuspect(sample, u);
  if (probed) examine(probed);
  const { U, values } = eigenpairs(root, rank, team);

  const { errorEstimate, distance: scaledDistance } = probedError(sample, U, values);
  const distance = inCallersScale(scaledDistance, exponent, field, 0);
  const doubt = searchEntries(A, sample, distance);
  const nuclearError = diagonal && missingTrace(diagonal, values);
  const floor = Math.sqrt(A.rows) * u, first = values.get(0, 0);
  let resolved = 0;
  while (resolved < rank && ratio(field, values.get(resolved, 0), first) > floor) resolved++;
  const shift = scaleBack(tabulate(field, 1, 1, () => root.shift), exponent, "The shift");
  const vectors = team.whole(U), found = scaleBack(values, exponent, "The largest eigenvalue");
  const valueErrors = valueErrorsOf(vectors, found, distance, team);
  const cure = settings.probes === 0
    ? "For sharper bounds, allow probes"
    : sample.X.cols < A.rows && resolved === rank
    ? "For better ones, raise oversample"
    : "For better ones, raise oversample or use wider fields";
  const message = [`Rank ${rank}`, howFarOff("eigenvalues", found, valueErrors, cure), doubt]
    .filter(Boolean).join(". ");
  return new NystromResult(vectors, found, {
    ...{ errorEstimate, nuclearError, valueErrors, resolved, method, message },
    ...{ stabilizer: field.toNumber(shift.get(0, 0)), product: product.name },
  });
}

/** Checks the arguments of `nystrom`. */
export function checkedSettings<T>(A: Sampled<T>, options: NystromOptions<T>): Settings<T> {
  if (A instanceof Promise || Array.isArray(A)) checkMatrix(A as Matrix<T>, "A");
  const { field, rows, cols } = asOperator(A, "A");
  if (rows !== cols) {
    throw new TypeError(
      `A must be square, but it is ${shapeOf(A)}: use lowRank or, for points, kernelMatrix`,
    );
  }
  return settingsOf(field, rows, options);
}

/** The method itself, for one process or for each of several. */
export function nystromBy<T>(team: Team<T>, A: Sampled<T>, settings: Settings<T>): Nystrom<T> {
  const { field, rows } = A, { method, product, onProgress } = settings;
  if (rows === 0) {
    const report = { errorEstimate: 0, resolved: 0, stabilizer: 0, method, product: product.name };
    return new NystromResult(Matrix.zeros(field, 0, 0), Matrix.zeros(field, 0, 1), {
      ...report,
      valueErrors: [],
      message: "Rank 0: A is empty",
    });
  }
  return withWorkspace(() => {
    const sample = sampleOf(A, settings, team);
    onProgress("Finding the eigenpairs");
    return finish(A, sample, settings);
  });
}

/**
 * The randomized Nyström approximation A ≈ U · diag(values) · Uᵀ of a symmetric positive semidefinite
 * matrix: a dense, sparse or kernel matrix, or any operator. It takes one big product with A, in the
 * field `product`, and does the rest in the field of A.
 *
 * @throws {NotPositiveDefiniteError} If A is found to have a negative eigenvalue.
 * @throws {OverflowError} If A or the product does not fit in the product's field.
 * @throws {BreakdownError} If the product underflows there.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, nystrom } from "@mixfield/linalg";
 * import { assertAlmostEquals, assertLess } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 100, 100, (i, j) => 1 / (i + j + 1));
 * const { values, errorEstimate } = nystrom(A, { rank: 8, product: fp16, seed: 1 });
 * assertAlmostEquals(values.get(0, 0), 2.18, 0.1);
 * assertLess(errorEstimate, 0.05);
 * ```
 */
export function nystrom<T>(
  A: Matrix<T> | Operator<T>,
  options: NystromOptions<NoInfer<T>>,
): Nystrom<T> {
  const settings = checkedSettings(A, options);
  return withWorkspace(() => {
    // The checks read a small A several times, and each kernel would copy it into the workspace anew.
    const isSmall = A instanceof Matrix && A.rows <= SEARCHED_DENSE && isHardware(A.field);
    const M = isSmall ? scratchCopy(A) : A;
    return nystromBy(alone(M), M, settings);
  });
}
