// Column selection and CUR. The default is derandomized volume sampling: Algorithm 1 of Cortinovis
// and Kressner, "Low-rank approximation in the Frobenius norm by column and row subset selection".
import {
  applyReflector,
  applyReflectors,
  checkNoOverflow,
  checkRounds,
  householderQr,
  lu,
  makeReflector,
  pivotedQr,
  shift,
  substitute,
  svd,
} from "../../factor/mod.ts";
import { exponentBelow, hypot, isZero, log2Abs, ratio } from "../../field/mod.ts";
import {
  add,
  addProduct,
  checkFinite,
  checkMatrix,
  columnOf,
  columnsAt,
  columnsOf,
  divide,
  dot,
  fill,
  gather,
  keepTriangle,
  largestEntry,
  map,
  matmul,
  Matrix,
  norm,
  norm2,
  permutationOf,
  rowsAt,
  scratch,
  scratchCopy,
  scratchZeros,
  shiftRows,
  subtractProduct,
  unswapRows,
  valuesOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { log2Size } from "../norms.ts";
import { leftSvd, reduce } from "../truncate.ts";
import {
  falling,
  include,
  inRange,
  NEGLIGIBLE,
  noiseOf,
  projectedValues,
  quotient,
  quotients,
  Search,
  Spectrum,
} from "./search.ts";
import {
  type ColumnMethod,
  type ColumnOptions,
  type ColumnSelection,
  type Cur,
  curResult,
  type Effort,
  planOf,
  selectionResult,
  SWAPPING,
  type SwapRule,
  totalEffort,
} from "./selection.ts";

/**
 * Takes the singular values of a residual, and the number j of columns to choose after this one. The
 * score of a unit vector q is √(eⱼ₊₁ / eⱼ) for (I − q · qᵀ) · diag(S).
 */
type Scoring = <T>(S: Matrix<T>, j: number) => (q: Matrix<T>) => T | undefined;

/** Scores from updated singular values. */
export const byChasing: Scoring = (S, j) => {
  const { field } = S, sigma = valuesOf(S);
  return (q) => {
    const values = projectedValues(field, sigma, valuesOf(q));
    return values && quotient(field, values, j);
  };
};

/**
 * Scores from updated coefficients, as in Deshpande and Rademacher, "Efficient volume sampling for
 * row/column subset selection": eⱼ loses Σ qₗ² · σₗ² · eⱼ₋₁(all but σₗ), which can cancel all its digits.
 */
const byCoefficients: Scoring = <T>(S: Matrix<T>, j: number) => {
  const { field } = S, sigma = valuesOf(S), whole = quotients(field, sigma, j)[j];
  const others = sigma.map((_, l) => quotients(field, sigma.toSpliced(l, 1), j));
  // The share of eⱼ₊₁, and of eⱼ, that lies in the terms with σₗ.
  const shares = [j, j - 1].map((order) =>
    columnOf(
      field,
      sigma.map((x, l) => {
        if (order < 0 || isZero(field, x)) return field.zero;
        const root = field.div(x, hypot(field, others[l][order], x));
        return field.mul(root, root);
      }),
    )
  );
  return (q: Matrix<T>) => {
    const squares = map(scratchCopy(q), "mul", q);
    const [top, bottom] = shares.map((lost) => field.sub(field.one, dot(squares, lost)));
    return field.mul(whole, field.sqrt(field.abs(field.div(top, bottom))));
  };
};

/**
 * Takes up to k columns of W. `choose` is given their residual B, its column norms, and the places
 * of the columns in which more than `noise` is left, longest first.
 */
function eachColumn<T>(
  W: Matrix<T>,
  k: number,
  noise: number,
  choose: (B: Matrix<T>, norms: T[], candidates: number[], step: number) => number | undefined,
): number[] {
  const { field } = W, cols: number[] = [];
  return withWorkspace(() => {
    let B = scratchCopy(W), original: T[] | undefined;
    while (cols.length < k && B.rows > 0) {
      const norms = columnsOf(B).map(norm2), first = original ??= norms;
      const isLeft = (i: number): boolean => ratio(field, norms[i], first[i]) > NEGLIGIBLE * noise;
      const candidates = falling(field, norms).filter(isLeft);
      const j = withWorkspace(() => choose(B, norms, candidates, cols.length));
      if (j === undefined) break;
      cols.push(j);
      // A reflector projects the column out as a new QR factorization of all chosen ones would.
      const v = scratchCopy(B.column(j));
      applyReflector(v, makeReflector(v), B);
      B = B.block(1, 0);
      fill(B.column(j), field.zero);
    }
    return cols;
  });
}

/** The searches. `"greedy"` takes each step for the last. */
type ColumnSearch = "early-stop" | "full" | "charpoly" | "greedy";

/** k columns of W, and how many were scored. */
export function searchColumns<T>(
  W: Matrix<T>,
  k: number,
  spectrum: Spectrum<T>,
  kind: ColumnSearch,
): { readonly cols: number[]; readonly examined: number } {
  // The baseline is left as it was published: it takes the first of the least scores.
  const published = kind === "charpoly", scoring = published ? byCoefficients : byChasing;
  const search = published
    ? new Search(W.field, spectrum.size)
    : spectrum.search(k, Math.sqrt(k + 1), kind === "early-stop");
  const cols = eachColumn(W, k, spectrum.noise, (B, norms, candidates, step) => {
    const { U, S } = leftSvd(B), later = kind === "greedy" ? 0 : k - step - 1;
    const score = scoring(S, later), Ut = scratchCopy(U).transpose();
    if (published) candidates.sort((i, j) => i - j);
    return search.pick(candidates, Math.sqrt(later + 1), (i) =>
      withWorkspace(() => {
        const direction = divide(scratchCopy(B.column(i)), norms[i]);
        return score(addProduct(scratchZeros(B.field, S.rows, 1), Ut, direction));
      }));
  });
  return { cols, examined: search.examined };
}

// Volume sampling, drawn exactly as in Kulesza and Taskar, "k-DPPs: fixed-size determinantal point
// processes": first k singular vectors, and then one column after another by what is left of them.

/** k places of S, each set as likely as the product of its squared values. */
function drawValues<T>(S: Matrix<T>, k: number, random: Random): number[] {
  const { field } = S, sigma = valuesOf(S), drawn: number[] = [];
  // after[l] holds the quotients of the values behind place l.
  const after = [quotients(field, [], k)];
  for (let l = sigma.length - 1; l > 0; l--) after.unshift(include(field, [...after[0]], sigma[l]));
  for (let l = 0; drawn.length < k; l++) {
    const rest = after[l][k - drawn.length - 1];
    const chance = ratio(field, sigma[l], hypot(field, rest, sigma[l])) ** 2;
    if (random.uniform() < chance || sigma.length - l === k - drawn.length) drawn.push(l);
  }
  return drawn;
}

/** k columns of W, each set as likely as its squared volume. */
function sampleByVolume<T>(
  W: Matrix<T>,
  k: number,
  noise: number,
  random: Random,
): number[] {
  const { S, V } = svd(W), basis = columnsAt(V, drawValues(S, k, random)).transpose();
  return eachColumn(basis, k, noise, (_, norms, candidates) => {
    const weights = candidates.map((i) => ratio(W.field, norms[i], norms[candidates[0]]) ** 2);
    let left = random.uniform() * weights.reduce((sum, weight) => sum + weight, 0);
    return candidates.find((_, place) => (left -= weights[place]) < 0) ?? candidates.at(-1);
  });
}

// Columns of locally maximal volume: Gu and Eisenstat, "Efficient algorithms for computing a strong
// rank-revealing QR factorization". With as many columns as rows it is the maxvol algorithm of
// Goreinov et al., "How to find a good submatrix".

/** A set of indices, with log₂ of its volume and of the gain that its best neighbour promises. */
export interface Neighbourhood<Set> {
  readonly volume: number;
  readonly gain: number;
  readonly next: Set;
}

/**
 * Moves from set to set while the gain is worth it. A move that rounding errors have promised in vain
 * is undone, and ends the climb, so that it cannot cycle.
 */
export function climb<Set>(
  start: Set,
  { gain, maxSteps }: SwapRule,
  survey: (set: Set) => Neighbourhood<Set>,
): Required<Pick<Effort, "swaps" | "capped">> & { readonly set: Set } {
  let set = start, here = survey(set), swaps = 0;
  for (; here.gain > Math.log2(gain); swaps++) {
    if (swaps === maxSteps) return { set, swaps, capped: true };
    const there = survey(here.next);
    if (!(there.volume > here.volume)) break;
    [set, here] = [here.next, there];
  }
  return { set, swaps, capped: false };
}

/** log₂ of the product of the diagonal. */
function log2Volume<T>(R: Matrix<T>): number {
  let sum = 0;
  for (let i = 0; i < Math.min(R.rows, R.cols); i++) sum += log2Abs(R.field, R.get(i, i));
  return sum;
}

/** Column j in place i multiplies the squared volume by (R₁₁⁻¹ · R₁₂)ᵢⱼ² + ‖R₁₁⁻¹(i, :)‖² ‖R₂₂(:, j)‖². */
function surveyColumns<T>(W: Matrix<T>, cols: number[]): Neighbourhood<number[]> {
  const { field } = W, k = cols.length;
  const chosen = gather(scratch(field, W.rows, k), W, cols), R = scratchCopy(W);
  applyReflectors(chosen, householderQr(chosen), R, true);
  const R11 = chosen.block(0, 0, k), gains = R.block(0, 0, k);
  substitute(R11, "upper", gains);
  map(gains, "mul", gains);
  if (k < W.rows) {
    const inverse = Matrix.identity(field, k);
    substitute(R11, "upper", inverse);
    const norms = (X: Matrix<T>): Matrix<T> => columnOf(field, columnsOf(X).map(norm2));
    const beside = scratchZeros(field, k, W.cols);
    addProduct(beside, norms(inverse.transpose()), norms(R.block(k, 0)).transpose());
    map(gains, "add", map(beside, "mul", beside));
  }
  for (const j of cols) fill(gains.column(j), field.zero);
  const { i, j, value } = largestEntry(gains);
  return { volume: log2Volume(R11), gain: log2Abs(field, value) / 2, next: cols.with(i, j) };
}

/** The first k pivots of a QR factorization. */
function pivotColumns<T>(W: Matrix<T>, k: number): number[] {
  const { pivots } = withWorkspace(() => pivotedQr(scratchCopy(W), { rank: k }));
  return permutationOf(pivots, W.cols).slice(0, k);
}

/** Swaps one of k ≥ 1 columns of W at a time, from `start` on, until no swap gains enough. */
export function swapColumns<T>(
  W: Matrix<T>,
  k: number,
  rule: SwapRule,
  start: number[] = pivotColumns(W, k),
): Effort & { readonly cols: number[]; readonly swaps: number } {
  const { set, ...effort } = climb(start, rule, (J) => withWorkspace(() => surveyColumns(W, J)));
  return { cols: set, ...effort };
}

/** The factor by which such columns may miss the best error of rank k, among n. */
export function strongFactor(k: number, n: number, { gain }: SwapRule): number {
  return Math.sqrt(1 + gain ** 2 * k * (n - k));
}

// The ways to choose columns, all on a compressed copy of the matrix.

/** The columns of a matrix in an orthonormal basis of its numerical range, and its singular values. */
export interface ColumnProblem<T> {
  readonly W: Matrix<T>;
  readonly spectrum: Spectrum<T>;
}

/**
 * Compresses A, which is in range, so that a step costs only what its numerical rank demands. The
 * columns are levelled first: a short one may be chosen too, and must keep its direction.
 */
export function columnProblem<T>(A: Matrix<T>): ColumnProblem<T> {
  const { field } = A, noise = noiseOf(A);
  const W = withWorkspace(() => {
    const R = scratchCopy(A), exponents = columnsOf(R).map((x) => exponentBelow(field, norm2(x)));
    shiftRows(R.transpose(), exponents.map((e) => -e));
    const { pivots } = pivotedQr(R);
    const matters = (x: T): boolean => ratio(field, x, field.one) > NEGLIGIBLE * noise;
    const rows = valuesOf(R.diagonal()).findLastIndex(matters) + 1;
    const kept = keepTriangle(R.block(0, 0, rows), "upper");
    return shiftRows(unswapRows(kept.transpose(), pivots), exponents).transpose().clone();
  });
  return { W, spectrum: new Spectrum(leftSvd(W).S, noise) };
}

/** Chosen columns. Their error is at most `factor` times the best of their rank. */
interface ColumnChoice extends Effort {
  readonly cols: number[];
  readonly factor: number;
}

/** Runs with one `seed` draw apart if they differ in `side`. */
type ColumnPlan = SwapRule & { readonly seed?: number; readonly side?: number };
type Choose = <T>(problem: ColumnProblem<T>, k: number, plan: ColumnPlan) => ColumnChoice;

function searching(kind: ColumnSearch): Choose {
  return ({ W, spectrum }, k) => ({
    ...searchColumns(W, k, spectrum, kind),
    factor: kind === "greedy" ? Infinity : Math.sqrt(k + 1),
  });
}

/** Chooses among the k leading right singular vectors Vᵀ. The factor is ‖Vᵀ(:, cols)⁻¹‖₂. */
function interpolating(
  pick: <T>(Vt: Matrix<T>, plan: ColumnPlan) => Omit<ColumnChoice, "factor">,
): Choose {
  return ({ W }, k, plan) => {
    const { field } = W, Vt = svd(W).V.block(0, 0, W.cols, k).transpose(), choice = pick(Vt, plan);
    const { S } = svd(columnsAt(Vt, choice.cols), { vectors: false });
    return { ...choice, factor: ratio(field, field.one, S.get(k - 1, 0)) };
  };
}

/**
 * DEIM is partial pivoting on V. Singular vectors are far less accurate than their field, so entries
 * that share a quarter of their digits count as tied, and leave the order alone.
 */
function greedyVolume<T>(Vt: Matrix<T>): { cols: number[] } {
  const tau = 1 - Vt.field.unitRoundoff ** (1 / 4);
  const { rowOrder } = lu(Vt.transpose(), { pivoting: { kind: "threshold", tau, owners: 1 } });
  return { cols: rowOrder.slice(0, Vt.rows) };
}

/** Each method, with the options that it takes. */
const COLUMN_METHODS: Record<ColumnMethod, { choose: Choose; takes?: readonly string[] }> = {
  "early-stop": { choose: /* @__PURE__ */ searching("early-stop") },
  "full": { choose: /* @__PURE__ */ searching("full") },
  "charpoly": { choose: /* @__PURE__ */ searching("charpoly") },
  "greedy": { choose: /* @__PURE__ */ searching("greedy") },
  "volume-sampling": {
    takes: ["seed"],
    choose: ({ W, spectrum }, k, { seed = 0, side = 0 }) => ({
      cols: sampleByVolume(W, k, spectrum.noise, new Random(seed).stream(side)),
      factor: Infinity,
    }),
  },
  "strong-rrqr": {
    takes: SWAPPING,
    choose: ({ W }, k, rule) => ({
      ...swapColumns(W, k, rule),
      factor: strongFactor(k, W.cols, rule),
    }),
  },
  "maxvol": {
    takes: SWAPPING,
    choose: /* @__PURE__ */ interpolating((Vt, rule) => swapColumns(Vt, Vt.rows, rule)),
  },
  "deim": { choose: /* @__PURE__ */ interpolating(greedyVolume) },
};

/** Up to `rank` columns, but no more than the numerical rank, with the bound on their relative error. */
export function chooseColumns<T>(
  problem: ColumnProblem<T>,
  rank: number,
  plan: ColumnPlan & { readonly method: ColumnMethod },
): ColumnChoice & { readonly bound: number } {
  const { spectrum } = problem, k = Math.min(rank, spectrum.rank);
  const choice = k === 0
    ? { cols: [], factor: 1 }
    : COLUMN_METHODS[plan.method].choose(problem, k, plan);
  return { ...choice, bound: spectrum.bound(choice.cols.length, choice.factor) };
}

// The projection onto the chosen columns, and the public functions.

/** C = Q · R, and Qᵀ · A. */
export function projection<T>(
  C: Matrix<T>,
  A: Matrix<T>,
): { readonly Q: Matrix<T>; readonly R: Matrix<T>; readonly coordinates: Matrix<T> } {
  const factors = reduce(C), Q = factors.applyQ(Matrix.identity(C.field, C.cols));
  // Q is orthonormal only to several u, which a second projection makes up for.
  const first = matmul(Q.transpose(), A), missed = subtractProduct(A.clone(), Q, first);
  return { Q, R: factors.R, coordinates: add(first, matmul(Q.transpose(), missed)) };
}

/** R⁻¹ · B, which an error calls `what`. */
export function solvedBy<T>(R: Matrix<T>, B: Matrix<T>, what: string): Matrix<T> {
  const X = B.clone();
  substitute(R, "upper", X);
  return checkNoOverflow(X, what);
}

function errorOf<T>(A: Matrix<T>, left: Matrix<T>, right: Matrix<T>): number {
  return ratio(A.field, norm(subtractProduct(A.clone(), left, right.transpose())), norm(A));
}

function checked<T>(A: Matrix<T>, options: ColumnOptions, name: string) {
  checkMatrix(A, "A");
  const plan = planOf(options, COLUMN_METHODS, "early-stop", name);
  checkRounds(A.field, name);
  checkFinite(A, "A");
  return { ...plan, seed: options.seed };
}

/**
 * Chooses k columns C of A, in its field, such that ‖A − C · C⁺ · A‖ is within √(k + 1) of the best
 * error of rank k in the Frobenius norm. For rows, pass `A.transpose()`. The choice for one rank is
 * not part of that for the next.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, selectColumns } from "@mixfield/linalg";
 * import { assert, assertEquals } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 30, 40, (i, j) => 1 / (i + j + 1));
 * const { cols, error, bound } = selectColumns(A, { rank: 5 });
 * assert(cols.length === 5 && error <= bound && bound < 1e-3);
 * assertEquals(selectColumns(A, { rank: 30 }).status, "rank-lowered");
 * ```
 */
export function selectColumns<T>(A: Matrix<T>, options: ColumnOptions): ColumnSelection<T> {
  const plan = checked(A, options, "selectColumns"), { A: B, exponent } = inRange(A);
  const choice = chooseColumns(columnProblem(B), options.rank, plan), { cols } = choice;
  const { Q: left, R, coordinates } = projection(columnsAt(B, cols), B);
  const right = coordinates.transpose();
  const coefficients = solvedBy(R, coordinates, "the coefficients");
  return selectionResult("ColumnSelection", { cols, C: columnsAt(A, cols), coefficients }, {
    ...{ ...choice, method: plan.method, left, right, exponent },
    ...{ rank: cols.length, wanted: options.rank },
    error: errorOf(B, left, right),
    errorKind: "measured",
    norm: "frobenius",
  });
}

/**
 * Chooses k columns C and k rows R of A, in its field, such that ‖A − C · U · R‖ is within √(2k + 2)
 * of the best error of rank k in the Frobenius norm, where U = C⁺ · A · R⁺. U is as ill-conditioned
 * as A is close to rank k, so for errors below about √u use `toMatrix` or `apply`, not the product.
 * `error` is theirs, and `message` tells when the product is worse.
 *
 * @throws {OverflowError} If U does not fit in the field.
 *
 * @example
 * ```ts
 * import { cur, fp64, matmul, Matrix, norm, subtract } from "@mixfield/linalg";
 * import { assert, assertEquals } from "@std/assert";
 *
 * const A = Matrix.generate(fp64, 30, 40, (i, j) => 1 / (i + j + 1));
 * const { C, U, R, rows, cols, bound } = cur(A, { rank: 5 });
 * assertEquals([C.get(7, 0), R.get(0, 7)], [A.get(7, cols[0]), A.get(rows[0], 7)]);
 * assert(norm(subtract(A, matmul(C, matmul(U, R)))) <= bound * norm(A));
 * ```
 */
export function cur<T>(A: Matrix<T>, options: ColumnOptions): Cur<T> {
  const plan = checked(A, options, "cur"), { A: B, exponent } = inRange(A);
  const problems = [B, B.transpose()].map(columnProblem);
  const k = Math.min(options.rank, ...problems.map(({ spectrum }) => spectrum.rank));
  const choices = problems.map((problem, side) => chooseColumns(problem, k, { ...plan, side }));
  const [cols, rows] = choices.map((choice) => choice.cols);

  const ofColumns = projection(columnsAt(B, cols), B);
  const ofRows = projection(columnsAt(B.transpose(), rows), ofColumns.coordinates.transpose());
  const left = matmul(ofColumns.Q, ofRows.coordinates.transpose()), right = ofRows.Q;
  const half = solvedBy(ofRows.R, ofRows.coordinates, "U").transpose();
  const U = shift(solvedBy(ofColumns.R, half, "U"), -exponent, "U");
  return curResult({ rows, cols, C: columnsAt(A, cols), U, R: rowsAt(A, rows) }, {
    ...{ ...totalEffort(choices), method: plan.method, left, right, exponent },
    ...{ rank: Math.min(rows.length, cols.length), wanted: options.rank },
    error: errorOf(B, left, right),
    errorKind: "measured",
    bound: Math.hypot(choices[0].bound, choices[1].bound),
    norm: "frobenius",
  }, log2Size(B) + exponent);
}
