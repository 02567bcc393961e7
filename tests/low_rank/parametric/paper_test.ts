// Kressner and Lam, "Randomized low-rank approximation of parameter-dependent matrices".
import { assertAlmostEquals, assertEquals, assertGreater, assertLess } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomOrthogonal } from "../../../lib/gallery/mod.ts";
import {
  eigh,
  fp64,
  matmul,
  Matrix,
  norm,
  parametricLowRank,
  Random,
  subtract,
} from "../../../mod.ts";
import { covariance, covarianceExpansion, WIDTHS } from "../../support/covariance.ts";

const mean = (values) => values.reduce((sum, x) => sum + x) / values.length;
const SEEDS = Array.from({ length: 20 }, (_, seed) => seed);

function remembered(A) {
  const known = new Map();
  return (t) => known.get(t) ?? known.set(t, A(t)).get(t);
}

/** exp(t · W) for a random skew-symmetric W, which is made from its planes and rates of turn. */
function rotation(n: number, seed: number) {
  const P = randomOrthogonal(fp64, n, n, { seed }), random = new Random(seed);
  const rates = Array.from({ length: n / 2 }, () => Math.sqrt(n) * random.normal());
  return (t) => {
    const turns = Matrix.generate(fp64, n, n, (i, j) => {
      const angle = t * rates[i >> 1];
      return i === j ? Math.cos(angle) : (i ^ 1) === j ? (i - j) * Math.sin(angle) : 0;
    });
    return matmul(matmul(P, turns), P.transpose());
  };
}

describe("the synthetic example", () => {
  const n = 100, [left, right] = [1, 2].map((seed) => rotation(n, seed));
  const A = remembered((t) => {
    const D = Matrix.generate(fp64, n, n, (i, j) => i === j ? Math.exp(t) * 2 ** -(j + 1) : 0);
    return matmul(matmul(left(t), D), right(t));
  });
  const grid = { interval: [0, 1], points: 11 };
  const T = (r) => Math.sqrt((Math.E ** 2 - 1) / 6) * 2 ** -r;
  const squares = (options) =>
    SEEDS.map((seed) =>
      parametricLowRank(A, { ...options, seed, truncate: false }).l2Error(A, grid) ** 2
    );

  it("has the best error 1.032 · 2^−r", () => {
    // The trapezoid rule with step h overstates ∫ exp(2t) dt by the factor h / tanh h.
    const error = parametricLowRank(A, { rank: 10, method: "svd" }).l2Error(A, grid);
    assertAlmostEquals(error / T(10), Math.sqrt(0.1 / Math.tanh(0.1)), 1e-10);
    assertAlmostEquals(T(0), 1.032, 1e-4);
  });

  for (const [r, p, l] of [[8, 2, 2], [16, 4, 4]]) {
    it(`meets the bounds in expectation of Theorems 5 and 13 at r = ${r}, p = l = ${p}`, () => {
      const sizes = { rank: r, oversample: p }, bound = (1 + r / (p - 1)) * T(r) ** 2;
      const projected = squares(sizes);
      const oblique = squares({ ...sizes, method: "generalized-nystrom", leftOversample: l });
      assertLess(mean(projected), bound);
      assertLess(mean(oblique), (1 + (r + p) / (l - 1)) * bound);
      // Theorem 10: with the same Ω, the orthogonal projection is the better one in every draw.
      SEEDS.forEach((seed) => assertGreater(oblique[seed], projected[seed]));
      assertGreater(Math.min(...projected), T(r + p) ** 2);
      assertLess(Math.sqrt(mean(oblique)), 100 * T(r + p));
    });
  }

  it("is no more accurate with independent sketches", () => {
    const [constant, independent] = [false, true].map((independent) =>
      squares({ rank: 10, oversample: 0, independent }).map(Math.sqrt)
    );
    assertAlmostEquals(mean(independent) / mean(constant), 1, 0.25);
  });
});

describe("Theorem 11", () => {
  it("puts the mean squared errors of the two methods 1 + (r + p) / (l − 1) apart", () => {
    const B = Matrix.generate(fp64, 60, 60, (i, j) => i === j ? 1 / Math.sqrt(i + 1) : 0);
    const [projected, oblique] = [{}, { method: "generalized-nystrom", leftOversample: 11 }].map((
      options,
    ) =>
      mean(SEEDS.map((seed) => {
        const settings = { ...options, rank: 6, oversample: 4, seed, truncate: false };
        return norm(subtract(parametricLowRank(() => B, settings).at(0).toMatrix(), B)) ** 2;
      }))
    );
    assertAlmostEquals(oblique / projected, 2, 0.2);
  });
});

describe("Remark 1", () => {
  it("has a projection error that jumps from 0 to 1 at t = 0", () => {
    const A = (t) => Matrix.from(fp64, [[1, 0, 0], [0, t, 1], [0, 0, 0]]);
    const affine = { terms: [A(0), subtract(A(1), A(0))], coefficients: (t) => [1, t] };
    const sketch = Matrix.identity(fp64, 3).block(0, 0, 3, 2);
    for (const form of [A, affine]) {
      const approximation = parametricLowRank(form, { rank: 2, sketch });
      for (const t of [-1, 0, 1e-9, 0.5]) {
        const error = norm(subtract(approximation.at(t).toMatrix(), A(t)));
        assertAlmostEquals(error, t === 0 ? 1 : 0, 8 * fp64.unitRoundoff);
      }
      assertEquals(approximation.at(0).rank, 1);
    }
  });
});

describe("the covariance example, on 196 points", () => {
  const side = 14, points = 12, grid = { interval: WIDTHS, points };
  const step = (WIDTHS[1] - WIDTHS[0]) / (points - 1);
  const training = Array.from({ length: points }, (_, k) => WIDTHS[0] + k * step);
  const C = remembered((t) => covariance(side, t));
  const spectra = remembered((t) => eigh(C(t), { vectors: false }).values.toArray().flat());

  function optimal(rank: number) {
    const tail = (t) => spectra(t).slice(0, -rank).reduce((sum, x) => sum + x * x, 0);
    const ends = (tail(training[0]) + tail(training.at(-1))) / 2;
    return Math.sqrt(step * (points * mean(training.map(tail)) - ends));
  }

  it("is approximated from 18 terms to within the paper's factors of the best", () => {
    const A = covarianceExpansion(side, 18);
    for (const rank of [10, 30, 60]) {
      const [projected, oblique, cross] = [
        { oversample: 0 },
        { oversample: 0, method: "generalized-nystrom" },
        { method: "aca", training },
      ].map((options) =>
        parametricLowRank(A, { ...options, rank, truncate: false }).l2Error(C, grid) / optimal(rank)
      );
      for (const excess of [projected, oblique, cross]) assertGreater(excess, 1);
      assertLess(projected, 10);
      assertLess(oblique, 10 * projected);
      assertLess(cross, 2 * projected);
    }
  });
});
