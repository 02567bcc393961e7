// The quadrature rules of a Lanczos band, after Golub and Meurant, "Matrices, Moments and Quadrature
// with Applications", chapter 6.
import {
  type Band,
  NotPositiveDefiniteError,
  roundingLevel,
  scaleByNorm,
  shift,
  tridiagonalEigenvalues,
  tridiagonalFirstRow,
} from "../factor/mod.ts";
import {
  addProduct,
  columnOf,
  larger,
  largestSize,
  type Matrix,
  scratchZeros,
  smaller,
  valuesOf,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  evaluator,
  type Field,
  functionName,
  isPositive,
  ratio,
  type ScalarFunction,
} from "../field/mod.ts";
import { sumOf } from "./sums.ts";

/** Bounds on the eigenvalues of A: the lower one, and the upper one. */
export type Spectrum = readonly [low: number, high: number];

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

/** The error for bounds that are seen to be wrong. */
export function outside([low, high]: Spectrum): RangeError {
  return new RangeError(
    `A has an eigenvalue outside the given spectrum [${low}, ${high}]: widen it`,
  );
}

/** The pivots of the LDLᵀ factorization of ±(T − s·I), unless that is not positive definite. */
export function pivotsOf<T>(field: Field<T>, { d, e }: Band<T>, s: T, sign = 1): T[] | undefined {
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
 * The eigenvalues of a band and the first entries of its eigenvectors, whose squares are the weights.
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
export interface RuleValue<T> {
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
export class Rules<T> {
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

  /** Whether the two rules are known to enclose the truth: even derivatives of f keep their sign. */
  get encloses(): boolean {
    const { f, spectrum } = this;
    if (spectrum === undefined || typeof f === "function") return false;
    return (f !== "sign" && f !== "inverse") || spectrum[0] > 0 || spectrum[1] < 0;
  }

  /** The rule whose nodes are the eigenvalues of the band. It is exact to degree 2m − 1. */
  gauss(band: Band<T>): RuleValue<T> {
    return this.#integrate(band, false);
  }

  /** The rule of the same degree that has the ends of the spectrum for nodes, if those are given. */
  lobatto(band: Band<T>): RuleValue<T> | undefined {
    if (this.#ends === undefined) return undefined;
    const { field } = this, [a, b] = this.#ends, margin = this.#margin(this.#ends, band.d.length);
    // Where an end is an eigenvalue, rounding may carry a node just past it.
    const longer = lobattoBand(field, band, a, b) ??
      lobattoBand(field, band, field.sub(a, margin), field.add(b, margin));
    if (longer) return this.#integrate(longer, true);
    throw outside(this.spectrum!);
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
    if (this.encloses || !(needsDefinite(f) || f === "inverse")) return false;
    // The logarithm feels the error of a node far less than a reciprocal does.
    const zero = (f === "log" ? 2 : 4) * u;
    return nodes.some((x, i) => ratio(field, x, norm) <= zero && field.toNumber(roots[i]) ** 2 > u);
  }

  /** A root may be off by a few u, and a node by a few u · ‖T‖, and more so the more nodes there are. */
  #rounding(nodes: T[], roots: T[], heights: T[]): number {
    const { field } = this, u = field.unitRoundoff, size = (x: T) => Math.abs(field.toNumber(x));
    const step = field.mul(field.fromNumber(4 * u), largestSize(field, nodes));
    const least = nodes.reduce((a, b) => smaller(field, a, b));
    const most = nodes.reduce((a, b) => larger(field, a, b));
    return Math.max(1, Math.sqrt(nodes.length) / 2) * nodes.reduce((sum, x, i) => {
      // The nudge stays among the nodes, since f may not exist beyond them.
      const up = field.add(x, step);
      const near = field.compare(up, most) <= 0 ? up : larger(field, field.sub(x, step), least);
      const q = size(roots[i]), change = size(field.sub(this.#at(near), heights[i]));
      return sum + q * (4 * u * size(heights[i]) + q * change);
    }, 0);
  }
}
