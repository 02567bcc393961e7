import { checkOptions, readable } from "../../matrix/mod.ts";
import type { FactoredMatrix } from "../factored.ts";
import { truncatedSvd } from "../truncate.ts";
import { cross } from "./cross.ts";
import { checkParameter, columnsOf, type Family, familyOf, type Value } from "./family.ts";
import { l2Error } from "./l2_error.ts";
import type { Approximator } from "./linear.ts";
import { checkParametricOptions } from "./options.ts";
import { generalizedNystrom, randomized } from "./randomized.ts";
import type {
  L2ErrorOptions,
  ParametricLowRank,
  ParametricMatrix,
  ParametricMethod,
  ParametricOptions,
} from "./types.ts";

function best<T>(family: Family<T>, { rank }: ParametricOptions<T>): Approximator<T> {
  return {
    at(t) {
      const A = family.at(t);
      return truncatedSvd(columnsOf(A, 0, A.cols), { rank });
    },
  };
}

const METHODS = { randomized, "generalized-nystrom": generalizedNystrom, svd: best, aca: cross };

class ParametricLowRankResult<T> implements ParametricLowRank<T> {
  readonly method: ParametricMethod;
  readonly rank: number;
  readonly #approximator: Approximator<T>;
  /** How an update names its place, if there can be any. */
  readonly #place?: "term" | "t";

  constructor(family: Family<T>, options: ParametricOptions<T>) {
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
}

readable(ParametricLowRankResult.prototype);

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
