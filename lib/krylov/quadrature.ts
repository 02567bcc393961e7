// Quadratic forms xᵀ · f(A) · x by Lanczos quadrature, with as many iterations as a tolerance asks
// for. The Gauss and Gauss-Lobatto rules are those of Golub and Meurant, "Matrices, Moments and
// Quadrature with Applications", chapter 6.
import {
  type Band,
  NotPositiveDefiniteError,
  roundingLevel,
  shift,
  tridiagonalEigenvalues,
  tridiagonalFirstRow,
} from "../factor/mod.ts";
import {
  convert,
  evaluator,
  type Field,
  functionName,
  isPositive,
  isZero,
  larger,
  largestSize,
  log2Abs,
  ratio,
  type ScalarFunction,
  smaller,
  widerField,
} from "../field/mod.ts";
import {
  addProduct,
  checkCount,
  columnOf,
  map,
  Matrix,
  type Operator,
  scaleByNorm,
  scratchCopy,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { outsideSpectrum, type Spectrum } from "./chebyshev.ts";
import { Lanczos, leading, type Recurrence, scaleColumns, sumOf } from "./lanczos.ts";

/** The default cap on the iterations for one vector. */
export const MAX_STEPS = 500;

/** A value and how far the truth may be below it and above it, for truncation and rounding. */
export interface Enclosed<T> {
  readonly value: T;
  readonly below: number;
  readonly above: number;
}

/** An approximation of xᵀ · B · x. */
export interface Form<T> extends Enclosed<T> {
  /** The error that more iterations would remove, or 0 if rounding errors are larger. */
  readonly truncation: number;
  /** Whether the error is unbounded because a node cannot be told from a pole of f at zero. */
  readonly atPole?: boolean;
}

/** The forms of a block of vectors. */
export interface Forms<T> {
  readonly forms: Form<T>[];
  readonly steps: number;
  readonly converged: boolean;
}

/** The error allowed in each form. A function is shown the values as they stand. */
export type Allowance<T> = number | ((values: T[]) => number);

/** When the approximation of a form stops. */
export interface Stopping<T> {
  /** The default, 0, goes on until rounding errors take over. */
  readonly tolerance?: Allowance<T>;
  /** Take this many iterations, whatever the error. */
  readonly steps?: number;
  readonly maxSteps?: number;
  /** With these bounds, Lanczos measures its error by the gap to the Gauss-Lobatto rule. */
  readonly spectrum?: Spectrum;
  /** Whether to go on after convergence until an eigenvalue at a pole of f is found or ruled out. */
  readonly seekPole?: boolean;
}

/** Checks `steps` and `maxSteps`, of which at most one is given. */
export function checkSteps(options: { readonly steps?: number; readonly maxSteps?: number }): void {
  checkCount(options.steps ?? 1, "steps", 1);
  checkCount(options.maxSteps ?? 1, "maxSteps", 1);
  if (options.steps !== undefined && options.maxSteps !== undefined) {
    throw new TypeError("maxSteps has no use beside steps: give one of them");
  }
}

/** Throws unless `spectrum` is an interval on which f is defined. */
export function checkSpectrum<T>(spectrum: readonly number[], f: ScalarFunction<T>): void {
  const [low, high] = Array.isArray(spectrum) && spectrum.length === 2 ? spectrum : [];
  if (!(Number.isFinite(low) && Number.isFinite(high) && low < high)) {
    throw new RangeError(`spectrum must be [low, high] with low < high, but it is ${spectrum}`);
  }
  if (needsDefinite(f) ? low <= 0 : f === "sqrt" && low < 0) {
    throw new RangeError(`spectrum starts at ${low}, where ${f} is not defined: raise it`);
  }
}

/** Whether f asks for a positive definite matrix. */
export const needsDefinite = <T>(f: ScalarFunction<T>): boolean =>
  f === "log" || f === "inverse-sqrt";

/** The error for a matrix that is seen not to suit f. `evidence` completes "but". */
export function notDefinite<T>(field: Field<T>, f: ScalarFunction<T>, evidence: string): Error {
  const kind = needsDefinite(f) ? "definite" : "semidefinite";
  return new NotPositiveDefiniteError(
    `A must be positive ${kind} for ${functionName(f)}, but ${evidence} in ${field.name}: ` +
      "add a multiple of the identity or, if rounding caused this, use a wider field",
  );
}

/** The pivots of the LDLᵀ factorization of ±(T − s·I), unless that is not positive definite. */
function pivotsOf<T>(field: Field<T>, { d, e }: Band<T>, s: T, sign = 1): T[] | undefined {
  const pivots: T[] = [];
  for (let i = 0; i < d.length; i++) {
    let pivot = sign > 0 ? field.sub(d[i], s) : field.sub(s, d[i]);
    if (i > 0) pivot = field.sub(pivot, field.mul(e[i - 1], field.div(e[i - 1], pivots[i - 1])));
    if (!isPositive(field, pivot)) return undefined;
    pivots.push(pivot);
  }
  return pivots;
}

/** The band with one more row, chosen to make a and b eigenvalues, if they enclose its own. */
function lobattoBand<T>(field: Field<T>, band: Band<T>, a: T, b: T): Band<T> | undefined {
  const above = pivotsOf(field, band, a)?.at(-1), below = pivotsOf(field, band, b, -1)?.at(-1);
  if (above === undefined || below === undefined) return undefined;
  const width = field.sub(b, a), t = field.div(below, field.add(above, below));
  return {
    d: [...band.d, field.fma(width, t, a)],
    e: [...band.e, field.mul(field.sqrt(width), field.sqrt(field.mul(above, t)))],
  };
}

/**
 * The eigenvalues of a band and the first entries of its eigenvectors, whose squares are the
 * weights.
 * A square Q of zeros, if given, receives the whole vectors.
 */
function nodesOf<T>(field: Field<T>, band: Band<T>, Q?: Matrix<T>): { nodes: T[]; roots: T[] } {
  return withWorkspace(() => {
    const m = band.d.length, all = columnOf(field, [...band.d, ...band.e, ...band.e]);
    const exponent = scaleByNorm(all), entries = valuesOf(all);
    const scaled = { d: entries.slice(0, m), e: entries.slice(m, 2 * m - 1) };
    const { values, first } = Q
      ? { values: tridiagonalEigenvalues(field, scaled, Q), first: valuesOf(Q.row(0).transpose()) }
      : tridiagonalFirstRow(field, scaled);
    const nodes = valuesOf(shift(columnOf(field, values), exponent, "An eigenvalue of A"));
    return { nodes, roots: first };
  });
}

/** What a rule gives for e₁ᵀ · f(T) · e₁. */
interface RuleValue<T> {
  readonly value: T;
  /** The same rule for |f|. */
  readonly mass: number;
  /** The highest node. */
  readonly top: number;
  /** Whether a node that counts cannot be told from zero, where f is infinite. */
  readonly atPole: boolean;
  /** How far rounding errors in the nodes and the weights may have moved it. */
  rounding(): number;
}

/** The Gauss and the Gauss-Lobatto rule for one function. */
class Rules<T> {
  readonly #at: (x: T) => T;
  readonly #ends?: T[];

  constructor(
    readonly field: Field<T>,
    readonly f: ScalarFunction<T>,
    readonly spectrum?: Spectrum,
  ) {
    this.#at = evaluator(field, f);
    this.#ends = spectrum?.map((end) => field.fromNumber(end));
  }

  /**
   * Whether the two rules are known to enclose the truth: even derivatives of f keep their sign.
   */
  get encloses(): boolean {
    const { f, spectrum } = this;
    if (spectrum === undefined || typeof f === "function") return false;
    return (f !== "sign" && f !== "inverse") || spectrum[0] > 0 || spectrum[1] < 0;
  }

  /** Whether f is infinite at zero, and nothing is known to keep the eigenvalues from there. */
  get hasPole(): boolean {
    return !this.encloses && (needsDefinite(this.f) || this.f === "inverse");
  }

  /** The rule whose nodes are the eigenvalues of the band. It is exact to degree 2m − 1. */
  gauss(band: Band<T>): RuleValue<T> {
    return this.#integrate(band, false);
  }

  /**
   * The rule of the same degree that has the ends of the spectrum for nodes, if those are given.
   */
  lobatto(band: Band<T>): RuleValue<T> | undefined {
    if (this.#ends === undefined) return undefined;
    const { field } = this, [a, b] = this.#ends, margin = this.#margin(this.#ends, band.d.length);
    // Where an end is an eigenvalue, rounding may carry a node just past it.
    const longer = lobattoBand(field, band, a, b) ??
      lobattoBand(field, band, field.sub(a, margin), field.add(b, margin));
    if (longer) return this.#integrate(longer, true);
    throw outsideSpectrum(this.spectrum!);
  }

  /** f(T) · e₁ */
  firstColumn(band: Band<T>): T[] {
    const { field } = this, m = band.d.length;
    return withWorkspace(() => {
      const Q = scratchZeros(field, m, m), { nodes, roots } = nodesOf(field, band, Q);
      const terms = this.#admitted(nodes, band).map((x, i) => field.mul(roots[i], this.#at(x)));
      return valuesOf(addProduct(scratchZeros(field, m, 1), Q, columnOf(field, terms)));
    });
  }

  #margin(nodes: T[], m: number): T {
    const { field } = this, level = field.fromNumber(roundingLevel(field, 4 * m));
    return field.mul(level, largestSize(field, nodes));
  }

  /** Brings nodes that rounding has carried out of the domain back in, and refuses the others. */
  #admitted(found: T[], { d }: Band<T>): T[] {
    const { field, f } = this, u = field.unitRoundoff, top = largestSize(field, found);
    // The root of a rounding error would take half the digits. But a start among the small rows of a
    // graded matrix, which shows in d[0], finds true nodes that are as small.
    const isNoise = (x: T): boolean =>
      f === "sqrt" && isPositive(field, x) && ratio(field, x, top) <= 2 * u &&
      ratio(field, x, d[0]) <= Math.sqrt(u);
    const nodes = found.map((x) => isNoise(x) ? field.zero : x);
    const least = nodes.reduce((a, b) => smaller(field, a, b));
    if (f === "inverse") {
      // The reciprocal of a rounding error must not pass for an answer.
      return nodes.map((x) => ratio(field, x, top) > 2 * u ? x : field.zero);
    }
    if (isPositive(field, least) || !(needsDefinite(f) || f === "sqrt")) return nodes;
    if (
      needsDefinite(f) || field.compare(field.neg(least), this.#margin(nodes, nodes.length)) > 0
    ) {
      throw notDefinite(field, f, `it has an eigenvalue at or below ${field.toNumber(least)}`);
    }
    return nodes.map((x) => larger(field, x, field.zero));
  }

  #integrate(band: Band<T>, toEnds: boolean): RuleValue<T> {
    const { field } = this,
      { nodes: found, roots } = nodesOf(field, band),
      [a, b] = this.#ends ?? [];
    const nodes = toEnds
      ? found.map((x) => larger(field, a, smaller(field, x, b)))
      : this.#admitted(found, band);
    const heights = nodes.map(this.#at);
    const terms = roots.map((q, i) => field.mul(q, field.mul(q, heights[i])));
    const value = sumOf(field, terms);
    const mass = field.toNumber(sumOf(field, terms.map((term) => field.abs(term))));
    const top = field.toNumber(nodes.reduce((x, y) => larger(field, x, y)));
    return {
      value,
      mass,
      top,
      atPole: this.#atPole(nodes, roots),
      rounding: () => this.#rounding(nodes, roots, heights),
    };
  }

  #atPole(nodes: T[], roots: T[]): boolean {
    const { field, f } = this, u = field.unitRoundoff, norm = largestSize(field, nodes);
    if (!this.hasPole) return false;
    // The logarithm feels the error of a node far less than a reciprocal does.
    const zero = (f === "log" ? 2 : 4) * u;
    return nodes.some((x, i) => ratio(field, x, norm) <= zero && field.toNumber(roots[i]) ** 2 > u);
  }

  /**
   * A root may be off by a few u, and a node by a few u · ‖T‖, and more so the more nodes there
   * are.
   */
  #rounding(nodes: T[], roots: T[], heights: T[]): number {
    const { field } = this, u = field.unitRoundoff, size = (x: T) => Math.abs(field.toNumber(x));
    const step = field.mul(field.fromNumber(4 * u), largestSize(field, nodes));
    const least = nodes.reduce((a, b) => smaller(field, a, b));
    const most = nodes.reduce((a, b) => larger(field, a, b));
    return Math.max(1, Math.sqrt(nodes.length) / 2) * nodes.reduce((sum, x, i) => {
      // The perturbed node stays among the nodes, since f may not exist beyond them.
      const up = field.add(x, step);
      const near = field.compare(up, most) <= 0 ? up : larger(field, field.sub(x, step), least);
      const q = size(roots[i]), change = size(field.sub(this.#at(near), heights[i]));
      return sum + q * (4 * u * size(heights[i]) + q * change);
    }, 0);
  }
}

/** The error that underflow may have added to `value`, which is a multiple of `source`. */
export function underflowError<T>(field: Field<T>, value: T, source: T): number {
  const { smallestNormal = 0, unitRoundoff } = field;
  const subnormal = Math.abs(field.toNumber(value)) < smallestNormal && !isZero(field, source);
  return subnormal ? 2 * unitRoundoff * smallestNormal : 0;
}

/**
 * Twice the change in the Gauss rule over the last third of the iterations. That is the very error
 * if it
 * falls as 1/m, as it does at first for an ill-conditioned A, and more than it otherwise.
 */
function recentChange<T>(rules: Rules<T>, recurrence: Recurrence<T>, now: RuleValue<T>): number {
  const { field, f } = rules, m = recurrence.d.length;
  if (m === 1) return Infinity;
  const earlier = rules.gauss(leading(recurrence, Math.max(1, m - 2 * Math.ceil(m / 6))));
  const change = 2 * Math.abs(field.toNumber(field.sub(now.value, earlier.value)));
  // A steep f is tiny at every node until they reach the eigenvalues that matter, and so is the
  // change. It says nothing before a first digit has settled.
  if (change < now.mass / 2 || (change > 0 && change <= now.rounding())) return change;
  if (f !== "exp") return typeof f === "function" && change > 0 ? Infinity : change;
  // The highest node nears its limit as 1/m², so it has less to rise than it rose of late.
  return Math.max(change, Math.exp(now.top + 3 * (now.top - earlier.top)));
}

function formOf<T>(rules: Rules<T>, recurrence: Recurrence<T>): Form<T> {
  const { field } = rules, { d, length, ended } = recurrence;
  if (d.length === 0) return { value: field.zero, below: 0, above: 0, truncation: 0 };
  const band = leading(recurrence, d.length), gauss = rules.gauss(band);
  const lobatto = ended ? undefined : rules.lobatto(band);
  const gap = lobatto ? field.toNumber(field.sub(lobatto.value, gauss.value)) : 0;
  const change = ended || rules.encloses ? 0 : recentChange(rules, recurrence, gauss);
  const error = Math.max(Math.abs(gap), change), rounding = gauss.rounding();

  const size = field.toNumber(length), scaled = (x: number): number => size * (size * x);
  const value = field.mul(length, field.mul(length, gauss.value));
  const unseen = gauss.atPole ? Infinity : underflowError(field, value, gauss.value);
  return {
    value,
    below: scaled(Math.max(-gap, change) + rounding) + unseen,
    above: scaled(Math.max(gap, change) + rounding) + unseen,
    truncation: error <= rounding ? 0 : scaled(error),
    atPole: gauss.atPole,
  };
}

/**
 * A bound on the share of ‖x‖² that lies in the null space of A: the Christoffel function at zero,
 * 1 / Σ pₖ(0)², for the orthonormal polynomials up to degree m.
 */
function weightAtZero<T>(field: Field<T>, { d, e, scale }: Recurrence<T>, m: number): number {
  const share = (x: T): number => (isPositive(field, x) ? 1 : -1) * ratio(field, x, scale);
  let before = 0, p = 1, sum = 1;
  for (let k = 0; k < m && sum < Infinity; k++) {
    [before, p] = [p, -(share(d[k]) * p + (k > 0 ? share(e[k - 1]) * before : 0)) / share(e[k])];
    sum += p * p;
  }
  return 1 / sum;
}

/**
 * The forms, with an unbounded error where further iterations reach a pole of f. A rule nears an
 * infinite form so slowly that in a narrow field its changes pass for rounding errors.
 */
function withPoles<T>(
  lanczos: Lanczos<T>,
  rules: Rules<T>,
  forms: Form<T>[],
  cap: number,
): Form<T>[] {
  const { field } = rules, negligible = Math.max(field.unitRoundoff, ODDS / lanczos.current.rows);
  // The form has converged, so only a node within one rounding of zero counts against it. The
  // eigenvalue solver would add errors of that size, unless it runs in a wider field.
  function meetsPole(recurrence: Recurrence<T>): boolean {
    const wide = widerField(field), { d, e } = leading(recurrence, recurrence.d.length);
    const widened = (x: T): unknown => convert(x, field, wide);
    const { nodes, roots } = nodesOf(wide, { d: d.map(widened), e: e.map(widened) });
    const norm = largestSize(wide, nodes);
    const isAtZero = (x: unknown): boolean =>
      ratio(wide, x, norm) <= field.unitRoundoff ||
      (needsDefinite(rules.f) && !isPositive(wide, x));
    return nodes.some((x, i) => isAtZero(x) && wide.toNumber(roots[i]) ** 2 > negligible);
  }
  const first = lanczos.iterations;
  return forms.map((form, j) => {
    const recurrence = lanczos.recurrences[j];
    if (form.truncation > 0 || form.atPole) return form;
    for (let m = first; m < cap && !(recurrence.ended && recurrence.d.length <= m);) {
      if (!(weightAtZero(field, recurrence, m) > negligible)) break;
      lanczos.advanceTo(Math.min(cap, m + 2 * Math.max(1, m >> 3)));
      m = lanczos.iterations;
      if (meetsPole(recurrence)) return { ...form, below: Infinity, above: Infinity, atPole: true };
    }
    return form;
  });
}

/** Advances `lanczos` until each of its forms is as good as asked. */
function integrate<T>(
  lanczos: Lanczos<T>,
  f: ScalarFunction<T>,
  { tolerance = 0, steps, maxSteps = MAX_STEPS, spectrum, seekPole }: Stopping<T>,
): Forms<T> {
  const rules = new Rules(lanczos.current.field, f, spectrum), cap = steps ?? maxSteps;
  const forms: Form<T>[] = [];
  let allowed = typeof tolerance === "number" ? tolerance : Infinity;
  const isGood = (form?: Form<T>): boolean => form !== undefined && form.truncation <= allowed;

  // The counts are even, since an odd rule on a symmetric spectrum has a node at 0.
  for (let m = steps ?? 4;; m += 2 * Math.max(1, m >> 3)) {
    lanczos.advanceTo(Math.min(m, cap));
    const last = m >= cap || lanczos.ended;
    // An eigenproblem may cost more than the iterations did, so the first failure ends the round.
    const complete = lanczos.recurrences.every((recurrence, j) => {
      const stale = last ? forms[j]?.truncation !== 0 : !isGood(forms[j]);
      if (stale) forms[j] = formOf(rules, recurrence);
      return isGood(forms[j]) || last;
    });
    if (!complete) continue;
    if (typeof tolerance === "function") allowed = tolerance(forms.map(({ value }) => value));
    const converged = forms.every(isGood);
    if (!converged && !last) continue;
    const result = { forms, steps: lanczos.iterations, converged };
    if (!seekPole || !rules.hasPole) return result;
    const checked = RoundingStream.aside(() => withPoles(lanczos, rules, forms, cap));
    return { ...result, forms: checked.result };
  }
}

/** xᵀ · f(A) · x for each column x of X and a symmetric A, with no checks of the arguments. */
export function lanczosQuadrature<T>(
  A: Operator<T>,
  X: Matrix<T>,
  f: ScalarFunction<T>,
  stopping: Stopping<T> = {},
): Forms<T> {
  return withWorkspace(() => integrate(new Lanczos(A, X), f, stopping));
}

/** The directions of f(A) · X. The basis is made a second time, so that it need not be kept. */
export function lanczosImage<T>(
  A: Operator<T>,
  X: Matrix<T>,
  f: ScalarFunction<T>,
  stopping: Stopping<T>,
): Matrix<T> {
  const { field } = X, rules = new Rules(field, f), Y = Matrix.zeros(field, X.rows, X.cols);
  const coordinates = withWorkspace(() => {
    const lanczos = new Lanczos(A, X), { steps } = integrate(lanczos, f, stopping);
    // A vector needs twice the iterations of a form for a polynomial of the same degree.
    lanczos.advanceTo(Math.min(2 * steps, stopping.steps ?? stopping.maxSteps ?? MAX_STEPS));
    return lanczos.recurrences.map((each) =>
      each.d.length === 0 ? [] : rules.firstColumn(leading(each, each.d.length))
    );
  });
  return withWorkspace(() => {
    const lanczos = new Lanczos(A, X);
    for (let k = 0; coordinates.some(({ length }) => k < length); k++) {
      lanczos.advanceTo(k);
      const weights = coordinates.map((column) => column[k] ?? field.zero);
      withWorkspace(() =>
        map(Y, "add", scaleColumns(scratchCopy(lanczos.current), "mul", weights))
      );
    }
    return Y;
  });
}

/** About the chance that a matrix passes although it is not positive definite. */
const ODDS = 1e-4;

/**
 * Throws if A is seen not to be positive definite, and says whether it was seen to be. The
 * quadrature
 * alone would stop long before it met one negative eigenvalue among thousands.
 *
 * While its pivots are positive, CG cannot shrink the part of its residual that belongs to an
 * eigenvalue at or below 0. A Gaussian x has about 1/√n of its length in any direction, so a far
 * smaller residual rules that out. The residual is the product of the quotients βₖ / pivotₖ.
 */
export function confirmDefinite<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  x: Matrix<T>,
  maxSteps: number,
): boolean {
  const { field } = A, goal = Math.log2(ODDS / Math.sqrt(A.rows));
  return withWorkspace(() => {
    const lanczos = new Lanczos(A, x), [band] = lanczos.recurrences;
    while (lanczos.iterations < maxSteps) {
      lanczos.advanceTo(Math.min(maxSteps, 2 + Math.floor(1.125 * lanczos.iterations)));
      const zero = field.mul(field.fromNumber(2 * field.unitRoundoff), band.scale);
      const pivots = pivotsOf(field, band, zero);
      if (pivots === undefined) {
        throw notDefinite(
          field,
          f,
          "it has an eigenvalue that is negative, or zero but for rounding,",
        );
      }
      const residual = pivots.reduce(
        (sum, pivot, k) => sum + log2Abs(field, band.e[k]) - log2Abs(field, pivot),
        0,
      );
      if (band.ended || residual <= goal) return true;
    }
    return false;
  });
}
