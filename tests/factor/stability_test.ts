import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { classical } from "../../lib/gallery/mod.ts";
import {
  bf16,
  cholesky,
  counting,
  doubleDouble,
  factorize,
  fp16,
  fp64,
  inverse,
  ldlt,
  lu,
  luCost,
  Matrix,
  scaled,
  SingularMatrixError,
  solve,
  stability,
} from "../../mod.ts";
import { distance, gaussian, reordered } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

const close = (x, y, tolerance = 1e-14) => assertAlmostEquals(x / y, 1, tolerance);

describe("stability", () => {
  it("gives the values worked by hand", () => {
    const A = Matrix.from(fp16, [[1, 2], [4, -6]]),
      b = Matrix.vector(fp16, [7, -9]),
      x = Matrix.vector(fp16, [2, 3]);
    // U = [1 2; 0 −14], r = (−1, 1), ‖A‖₁ = 8, ‖A‖∞ = 10, and the entries have variance 227 / 16.
    const factors = lu(A, { pivoting: "none" }), report = stability(A, factors, { b, x });
    const expected = {
      growthFactor: 14 / 6,
      growthOverDeviation: 14 / Math.sqrt(227 / 16),
      columnGrowth: 14 / 6,
      tauMin: 1 / 4,
      tauMean: 1 / 4,
      backwardError: 1 / 39,
      componentwiseBackwardError: 1 / 15,
    };
    for (const [name, value] of Object.entries(expected)) close(report[name], value);
    [16, 40, 60].forEach((size, k) => close(report.hpl[k].ratio, 2 ** 11 / size));
    assertEquals([report.factorizationError, report.passed], [0, false]);
    close(stability(A, factors, { b, x, norm: "one" }).backwardError, 2 / 56);
  });

  it("sees the growth that U hides, as tracking does", () => {
    const A = Matrix.from(fp64, [[1, 0, 1], [0, 1, 1], [-1, 1, 1]]);
    assertEquals([lu(A).growthFactor, stability(A, lu(A)).growthFactor], [1, 2]);
    for (const pivoting of ["partial", "rook", { kind: "tournament", blockSize: 4 }, "pairwise"]) {
      const B = gaussian(fp64, 40, 40), factors = lu(B, { pivoting, trackGrowth: true });
      close(stability(B, factors).growthFactor, factors.growthFactor, 1e-13);
    }
  });

  it("measures in a wider field, and costs the field itself only a solve", () => {
    for (const field of [bf16, fp64, doubleDouble]) {
      const A = gaussian(field, 14, 14),
        b = gaussian(field, 14, 1, 2),
        factors = lu(A, { pivoting: "complete" });
      const { L, U, rowOrder, columnOrder } = factors, report = stability(A, factors, { b });
      close(report.factorizationError, distance(reordered(A, rowOrder, columnOrder), [L, U]), 1e-9);
      const exact = stability(A.to(rational), { solve: () => factors.solve(b).to(rational) }, {
        b: b.to(rational),
      });
      close(report.backwardError, exact.backwardError, 1e-9);
      close(report.componentwiseBackwardError, exact.componentwiseBackwardError, 1e-9);
      assert(report.passed);
    }
    const field = counting(fp16),
      A = gaussian(field, 10, 10),
      factors = lu(A),
      before = field.counts.mul;
    stability(A, factors);
    assertEquals(field.counts.mul - before, 90);
  });

  it("does not depend on the scale", () => {
    const A = gaussian(fp64, 12, 12), b = gaussian(fp64, 12, 2, 3);
    for (const size of [2 ** -900, 2 ** 1000]) {
      const B = scaled(A, size);
      assertEquals(stability(B, lu(B), { b: scaled(b, size) }), stability(A, lu(A), { b }));
    }
  });

  it("draws a b of the size of A, so that HPL's first test does not fail a small matrix", () => {
    const A = gaussian(fp64, 12, 12);
    for (const size of [2 ** -200, 2 ** 200]) {
      const B = scaled(A, size), report = stability(B, lu(B));
      close(report.hpl[0].ratio, stability(A, lu(A)).hpl[0].ratio);
      assert(report.passed);
    }
  });

  it("needs no square roots in an exact field", () => {
    const A = gaussian(rational, 5, 5), { factorizationError, passed } = stability(A, lu(A));
    assertEquals([factorizationError, passed], [0, true]);
  });

  it("finds the matrix with which any factors solve", () => {
    const errorOf = (A, options) => stability(A, factorize(A, options)).factorizationError;
    // BEAM raises the zero to tolerance · ‖A‖_F, and the correction takes that back.
    const S = Matrix.from(fp64, [[0, 1], [1, 0]]), beam = { method: "beam", blockSize: 1 };
    close(errorOf(S, { ...beam, tolerance: 1e-3 }), 1e-3, 1e-9);
    assertLess(errorOf(S, { ...beam, tolerance: 0.1, woodbury: true }), 100 * fp64.unitRoundoff);

    for (const method of ["butterfly", "gauss-huard", "gauss-jordan", "stewart"]) {
      for (const A of [gaussian(bf16, 7, 7), scaled(gaussian(fp64, 7, 7), 2 ** 900)]) {
        const error = errorOf(A, { method }) / A.field.unitRoundoff;
        assert(error > 0.1 && error < 100, `${method}: ${error}`);
      }
    }
    const A = gaussian(fp64, 7, 7),
      exact = factorize(A, { method: "gauss-huard" }).widened(rational);
    close(errorOf(A, { method: "gauss-huard" }), distance(A, [inverse(exact.inverse())]), 1e-9);
    assertEquals(errorOf(classical(fp64, "hilbert", 14), { method: "gauss-huard" }), undefined);
  });

  it("does not charge pairwise pivoting for multiplying out its L", () => {
    const A = gaussian(bf16, 10, 10), factors = lu(A, { pivoting: "pairwise" });
    const L = factors.widened(rational).lower();
    const error = distance(reordered(A, factors.rowOrder), [L, factors.U]);
    close(stability(A, factors).factorizationError, error, 1e-9);
  });

  it("takes the symmetric factorizations", () => {
    const S = classical(fp64, "lehmer", 30), F = classical(fp64, "rand1", 30), pairs = ldlt(F);
    for (const factors of [cholesky(S), ldlt(S)]) {
      const { growthFactor, factorizationError, tauMin } = stability(S, factors);
      assertEquals([growthFactor, tauMin], [1, undefined]);
      assertLess(factorizationError, 4 * fp64.unitRoundoff);
    }
    const { L, D, rowOrder } = pairs;
    close(
      stability(F, pairs).factorizationError,
      distance(reordered(F, rowOrder, rowOrder), [L, D, L.transpose()]),
      1e-9,
    );
  });

  it("finds the papers' thresholds and backward errors", () => {
    const n = 256,
      A = gaussian(fp64, n, n),
      pivoting = { kind: "tournament", blockSize: 8, leaves: 16 };
    const { tauMin, tauMean, growthOverDeviation, passed } = stability(A, lu(A, { pivoting }));
    assert(passed && tauMin > 0.24 && tauMin < tauMean && tauMean > 0.84 && tauMean < 1);
    close(growthOverDeviation, 1.5 * n ** (2 / 3), 0.4);

    const D = classical(fp64, "demmel", n), b = gaussian(fp64, n, 1), factors = lu(D);
    assertGreater(stability(D, factors, { b }).componentwiseBackwardError, 1e-11);
    assertLess(
      stability(D, factors, { b, x: solve(D, b).x }).componentwiseBackwardError,
      n * fp64.unitRoundoff,
    );
  });

  it("names the cause of bad input", () => {
    const A = gaussian(fp64, 3, 3), Z = Matrix.zeros(fp64, 3, 3), b = A.column(0);
    assertThrows(() => stability(A, A), TypeError, "lu(A)");
    assertThrows(() => stability(A, lu(A.block(1, 1))), TypeError, "3×3");
    assertThrows(() => stability(A, lu(A.to(fp16))), TypeError, "The factors are in fp16");
    assertThrows(() => stability(A, lu(A), { x: b }), TypeError, "needs the b");
    assertThrows(() => stability(A, lu(A), { b, x: A }), TypeError, "same columns");
    assertThrows(() => stability(A, lu(A), { b, seed: 1 }), TypeError, "seed");
    assertThrows(() => stability(Z, lu(Z)), SingularMatrixError);
  });
});

describe("luCost", () => {
  const counts = ({ messages, words, flops }) => [messages, words, flops];
  const matches = (cost, expected) => counts(cost).forEach((x, k) => close(x, expected[k]));

  it("has the tables' counts for one panel and for a grid", () => {
    const tournament = { pivoting: "tournament" };
    matches(luCost(6000, 6, { ...tournament, processors: 8, blockSize: 6 }), [
      3,
      108,
      54000 + 72 * 14,
    ]);
    const grid = { processors: [4, 2], blockSize: 6 }, shared = (432000 - 72000) / 8 + 5400;
    matches(luCost(120, 60, { ...grid, ...tournament }), [
      90,
      720 + 5400 + 1350,
      shared + 16200 + 6480,
    ]);
    matches(luCost(120, 60, grid), [350, 360 + 5400 + 1350, shared + 8100]);
    matches(luCost(120, 60, { ...grid, pivoting: "prrp" }), [
      80,
      720 + 5400 + 1350,
      shared + 32400 + 14400,
    ]);
  });

  it("has those of the best layout, which are within logarithms of the lower bounds", () => {
    const n = 2 ** 16,
      P = 1024,
      log = 10,
      words = n ** 2 / 32 * (1 / (2 * log) + log),
      base = n ** 3 / P;
    const [tournament, prrp] = ["tournament", "prrp"].map((pivoting) =>
      luCost(n, n, { pivoting, processors: P })
    );
    matches(prrp, [
      5 / 2 * 32 * log ** 3,
      words,
      base * (2 / 3 + 5 / (2 * log ** 2) + 5 / (3 * log ** 3)),
    ]);
    // The table drops a term in log⁻⁴.
    matches(tournament, [
      3 * 32 * log ** 3,
      words,
      base * (2 / 3 + 3 / (2 * log ** 2) + 5 / (6 * log ** 3) - 1 / (3 * log ** 4)),
    ]);
    matches(prrp.lowerBound, [32, n ** 2 / 32, 2 / 3 * base]);
    assertEquals(prrp.processors, [32, 32]);
  });

  it("has those of a sequential machine", () => {
    const of = (m, n, memory) => luCost(m, n, { pivoting: "tournament", memory });
    matches(of(9000, 6, 336), [540 + 6, 162000 + 72, 648000 - 72]);
    matches(of(100, 6, 336), [10, 3000, 7200 - 72]);
    matches(of(600, 600, 300), [540000 + 9000, 36e6 + 9e5, 144e6 + 36e5]);
  });

  it("counts the operations that a panel takes here", () => {
    const field = counting(fp64), A = gaussian(field, 400, 12);
    lu(A, { pivoting: { kind: "tournament", leaves: 1 } });
    const { mul, sub, div } = field.counts;
    close(mul + sub + div, luCost(400, 12, { pivoting: "tournament", processors: 1 }).flops, 0.01);
  });

  it("names the cause of bad input", () => {
    assertThrows(() => luCost(4, 8, { processors: 2 }), RangeError, "at least cols");
    assertThrows(() => luCost(8, 8, {}), TypeError, "processors or memory");
    assertThrows(() => luCost(8, 8, { memory: 64 }), TypeError, "tournament");
    assertThrows(() => luCost(8, 8, { processors: [2, 0] }), RangeError, "grid");
  });
});
