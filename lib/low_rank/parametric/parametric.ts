// `parametricLowRank` and its result, with the L² error of Kressner and Lam's equation 15.
import { checkNoOverflow } from "../../factor/mod.ts";
import {
  checkCount,
  checkOptions,
  describe,
  Inspectable,
  type Matrix,
  type Operator,
  shapeOf,
  subtractProduct,
  weighted,
} from "../../matrix/mod.ts";
import type { FactoredMatrix } from "../factored.ts";
import { log2Size } from "../norms.ts";
import { truncatedSvd } from "../truncate.ts";
import {
  type Approximator,
  checkParameter,
  columnsOf,
  type Family,
  familyOf,
  type ParametricMatrix,
  type Value,
} from "./family.ts";
import { cross, generalizedNystrom, randomized } from "./methods.ts";
import {
  checkParametricOptions,
  type ParametricMethod,
  type ParametricOptions,
} from "./options.ts";

/** Where {@linkcode ParametricLowRank.l2Error} integrates. */
export interface L2ErrorOptions {
  /** The ends of the range of t, the lower one first. */
  readonly interval: readonly number[];
  /** The equally spaced points of the trapezoid rule. The default is 300. */
  readonly points?: number;
}

/** Low-rank approximations of A(t), for any t. */
export interface ParametricLowRank<T> {
  /** The method in use. */
  readonly method: ParametricMethod;
  /** The rank that was asked for. */
  readonly rank: number;
  /**
   * The approximation of A(t), in factored form.
   *
   * @throws {OverflowError} If a sketch or a factor does not fit in the field.
   */
  at(t: number): FactoredMatrix<T>;
  /**
   * Changes the sketches to those of a sum, from the sketches of B alone: Aᵢ + B for the `term` i of
   * an affine matrix, or A(t) + B at one `t` of a function. It needs `"generalized-nystrom"`. Your
   * matrices stay as they are, and B is not kept.
   */
  update(
    B: Matrix<T> | Operator<T>,
    where: { readonly term: number } | { readonly t: number },
  ): void;
  /**
   * √∫ ‖A(t) − `at(t)`‖² dt in the Frobenius norm. The difference is formed in the field of this A,
   * which may be wider than that of the approximations.
   */
  l2Error<S>(A: ParametricMatrix<S>, options: L2ErrorOptions): number;
}

/** Columns of the difference that are held at a time. */
const PANEL = 256;

/** ‖A − F‖ in the Frobenius norm, in the field of A. */
function distance<S, T>(A: Value<S>, F: FactoredMatrix<T>): number {
  if (A.rows !== F.rows || A.cols !== F.cols) {
    throw new TypeError(`A must be ${shapeOf(F)} like its approximation, but it is ${shapeOf(A)}`);
  }
  const U = weighted(F.U.to(A.field), F.S.to(A.field)), V = F.V.to(A.field);
  let total = 0;
  for (let left = 0; left < A.cols; left += PANEL) {
    const count = Math.min(PANEL, A.cols - left), E = columnsOf(A, left, count).clone();
    subtractProduct(E, U, V.block(left, 0, count).transpose());
    total = Math.hypot(total, 2 ** log2Size(checkNoOverflow(E, "the error")));
  }
  return total;
}

/** √∫ ‖A(t) − approximation(t)‖² dt, by the trapezoid rule. */
function l2Error<S, T>(
  A: Family<S>,
  approximation: (t: number) => FactoredMatrix<T>,
  options: L2ErrorOptions,
): number {
  checkOptions(options, ["interval", "points"], "l2Error");
  const { interval, points = 300 } = options;
  checkCount(points, "points", 2);
  const [a, b] = Array.isArray(interval) && interval.length === 2 ? interval : [];
  if (!(Number.isFinite(a) && Number.isFinite(b) && a < b)) {
    throw new RangeError(`interval must be [a, b] with finite a < b, but it is ${interval}`);
  }
  const step = (b - a) / (points - 1);
  let total = 0;
  for (let k = 0; k < points; k++) {
    const isLast = k === points - 1, t = isLast ? b : a + k * step;
    const weight = k === 0 || isLast ? step / 2 : step;
    total = Math.hypot(total, Math.sqrt(weight) * distance(A.at(t), approximation(t)));
  }
  return total;
}

function best<T>(family: Family<T>, { rank }: ParametricOptions<T>): Approximator<T> {
  return {
    at(t) {
      const A = family.at(t);
      return truncatedSvd(columnsOf(A, 0, A.cols), { rank });
    },
  };
}

const METHODS = { randomized, "generalized-nystrom": generalizedNystrom, svd: best, aca: cross };

class ParametricLowRankResult<T> extends Inspectable implements ParametricLowRank<T> {
  readonly method: ParametricMethod;
  readonly rank: number;
  readonly #approximator: Approximator<T>;
  /** How an update names its place, if there can be any. */
  readonly #place?: "term" | "t";

  constructor(family: Family<T>, options: ParametricOptions<T>) {
    super();
    this.method = checkParametricOptions(options);
    this.rank = options.rank;
    this.#approximator = METHODS[this.method](family, { ...options });
    const streams = this.method === "generalized-nystrom" && !options.independent;
    if (streams) this.#place = family.affine ? "term" : "t";
  }

  at(t: number): FactoredMatrix<T> {
    checkParameter(t);
    return this.#approximator.at(t);
  }

  update(B: Value<T>, where: { readonly term?: number; readonly t?: number }): void {
    const place = this.#place;
    if (place === undefined) {
      throw new TypeError('update needs method: "generalized-nystrom", without independent');
    }
    checkOptions(where, [place], "update");
    this.#approximator.update!(B, where[place]!);
  }

  l2Error<S>(A: ParametricMatrix<S>, options: L2ErrorOptions): number {
    return l2Error(familyOf(A), (t) => this.at(t), options);
  }

  /** @internal */
  override inspected(): string {
    return describe(this);
  }
}

/**
 * Low-rank approximations of a matrix A(t) that depends on a number, from one sketch for all t. An
 * affine A(t) = Σ φᵢ(t) · Aᵢ is sketched here, once, and `at(t)` then never touches the Aᵢ.
 *
 * @example
 * ```ts
 * import { fp64, Matrix, parametricLowRank } from "@mixfield/linalg";
 * import { assertEquals, assertLess } from "@std/assert";
 *
 * const terms = [1, 2].map((c) => Matrix.generate(fp64, 60, 50, (i, j) => 1 / (i + j + c)));
 * const A = { terms, coefficients: (t: number) => [1, Math.sin(t)] };
 * const approximation = parametricLowRank(A, { rank: 12 });
 * assertEquals(approximation.at(0.5).U.cols, 12);
 * assertLess(approximation.l2Error(A, { interval: [0, 1], points: 10 }), 1e-7);
 * ```
 */
export function parametricLowRank<T>(
  A: ParametricMatrix<T>,
  options: ParametricOptions<T>,
): ParametricLowRank<T> {
  return new ParametricLowRankResult(familyOf(A), options);
}
