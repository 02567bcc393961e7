import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { factoredSum } from "../../lib/low_rank/factored.ts";
import { refineLowRank } from "../../lib/low_rank/refinement.ts";
import { recompress, truncatedSvd } from "../../lib/low_rank/truncate.ts";
import { bf16, doubleDouble, fp16, fp32, fp64, lowRank, lowRankCost, scaled } from "../../mod.ts";
import { FIELDS } from "../support/matrices.ts";
import { SPECTRA, trueError, withSpectrum } from "./approximate/problems.ts";

const { A, best } = withSpectrum(100, 100, SPECTRA.exponential);
const small = withSpectrum(40, 30, SPECTRA.exponential).A;
const peak = ({ history }) => Math.max(...history.map(({ rank }) => rank));

/** The errors of Robeyns's Table 2.2, by 1/θ. */
const TABLE = {
  1: [2e-3, 2e-5, 5e-8, 2e-10, 2e-12, 7e-13],
  2: [2e-3, 1e-5, 8e-8, 2e-10, 2e-12, 7e-13],
  4: [2e-3, 1e-5, 7e-8, 4e-10, 3e-12, 7e-13],
  8: [2e-3, 5e-5, 1e-7, 8e-10, 2e-12, 7e-13],
  16: [3e-3, 1e-4, 1e-6, 8e-9, 4e-11, 1e-12, 7e-13],
};

describe("refinement of a low-rank approximation", () => {
  it("follows Table 2.2 from fp16 down to 1e-12, with its swelling ranks for a large θ", () => {
    for (const [inverse, errors] of Object.entries(TABLE)) {
      const lowTolerance = inverse * fp16.unitRoundoff;
      const F = lowRank(A, { tolerance: 1e-12, low: fp16, lowTolerance });
      assertEquals([F.converged, F.rank, F.method], [true, 28, "qr"]);
      assertLess(trueError(A, F), 1e-12);
      assertAlmostEquals(F.history.length, errors.length, 1);
      for (const { step, error } of F.history) {
        assertLess(Math.abs(Math.log(error / errors[step])), Math.log(6), `1/${inverse}, ${step}`);
      }
      if (inverse <= 2) assertGreater(peak(F), 70);
      if (inverse >= 8) assertLessOrEqual(peak(F), 30);
    }
  });

  it("obeys Theorem 2.1 with kernels whose constants are known", () => {
    // Only the input of lra is rounded, so b₁ = 1.
    const tolerance = 1e-12, lowTolerance = 4 * bf16.unitRoundoff;
    const phi = lowTolerance + bf16.unitRoundoff, xi = tolerance + 100 * fp64.unitRoundoff;
    for (const value of Object.values(SPECTRA)) {
      const { history, status } = refineLowRank(withSpectrum(30, 30, value).A, {
        lra: (E, tolerance, exponent) =>
          truncatedSvd(scaled(E.to(fp64), 2 ** exponent), { tolerance }),
        decompress: (F) => F.toMatrix(),
        recompress: (F, G) => recompress(factoredSum([F, G]), { tolerance: tolerance / 2 }),
        rank: (F) => F.rank,
      }, { low: bf16, tolerance, lowTolerance });
      assertEquals(status, "converged");
      for (const { step, error } of history) assertLess(error, phi ** (step + 1) + xi);
    }
  });

  it("contracts by about ε_l whatever the spectrum, the method and the scale", () => {
    for (const value of Object.values(SPECTRA)) {
      for (const [method, size] of [["qr", 1e30], ["randomized", 1e-30], ["svd", 1]]) {
        const X = scaled(withSpectrum(30, 24, value).A, size), lowTolerance = 2 ** -7;
        const F = lowRank(X, { tolerance: 1e-12, low: fp16, method, lowTolerance });
        assert(F.converged && trueError(X, F) <= 1e-12);
        for (const { step, error } of F.history) {
          assertLess(error, (1.5 * lowTolerance) ** (step + 1) + 1e-12, method);
        }
      }
    }
    assertEquals(lowRank(A, { tolerance: 1e-12, low: fp32 }).history.length, 2);
  });

  it("keeps the ranks down by default where rounding errors exceed ε_l", () => {
    const options = { tolerance: 1e-8, low: bf16, method: "svd" };
    assertEquals(peak(lowRank(small, { ...options, lowTolerance: 4 * bf16.unitRoundoff })), 30);
    assertLess(peak(lowRank(small, options)), 22);
  });

  it("starts from every field, and ends in a wide one", () => {
    const { A } = withSpectrum(9, 7, SPECTRA.power, doubleDouble);
    for (const low of FIELDS) {
      const F = lowRank(A, { tolerance: 1e-25, low });
      assert(F.converged && trueError(A, F) <= 1e-25, low.name);
    }
  });

  it("settles on the best approximation of a fixed rank", () => {
    for (const rank of [5, 20]) {
      const F = lowRank(A, { rank, low: fp16 });
      assertEquals([F.rank, F.converged], [rank, true]);
      assertAlmostEquals(trueError(A, F) / best(rank), 1, 1e-3);
    }
  });

  it("says why it did not converge", () => {
    const run = (options, X = small) => lowRank(X, { tolerance: 1e-12, low: fp16, ...options });
    const ends = [
      run({ maxSteps: 1 }),
      run({ onStep: ({ step }) => step < 2 }),
      run({ rank: 6 }),
      run({}, small.to(fp32)),
      run({ low: fp16.with({ precision: 2 }), method: "randomized", lowTolerance: 0.99 }),
    ];
    assertEquals(
      ends.map(({ status }) => status),
      ["step-limit", "stopped", "rank-limit", "stalled", "stalled"],
    );
    assert(ends.every(({ converged }) => !converged));
    assertEquals([ends[0].history.length, ends[1].history.length], [2, 3]);
    assertStringIncludes(ends[3].message, "fp32 allows no less");
    assertStringIncludes(ends[4].message, "give low a wider field");
  });
});

describe("lowRankCost", () => {
  it("gives the two Poisson examples of section 2.5.5", () => {
    const method = "randomized";
    assertEquals(lowRankCost([14, 42], { lowTime: 1 / 2, method }), { refined: 241, direct: 252 });
    assertEquals(lowRankCost([5, 11], { lowTime: 1 / 16, method, blockFma: true }), {
      refined: 11.5,
      direct: 66,
    });
  });

  it("sums over the steps, and refuses bad arguments", () => {
    assertEquals(lowRankCost([1, 2, 3], { lowTime: 1 }), { refined: 4 + 17 + 27, direct: 12 });
    assertThrows(() => lowRankCost([], { lowTime: 1 }), TypeError, "ranks must list");
    assertThrows(() => lowRankCost([1], {}), RangeError, "lowTime");
  });
});
