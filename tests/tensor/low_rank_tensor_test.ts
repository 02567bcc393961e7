import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertMatch,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  fp16,
  fp32,
  fp64,
  lowRankTensor,
  Matrix,
  svd,
  Tensor,
  TensorNetwork,
} from "../../mod.ts";
import { FIELDS } from "../support/matrices.ts";
import { errorOf, exponentialTensor, FORMATS, gaussianTensor } from "./support.ts";

const smooth = (field, shape, size = 1) =>
  Tensor.generate(field, shape, (...index) => size / index.reduce((sum, i) => sum + i, 1));

describe("lowRankTensor", () => {
  it("meets its tolerance in each format, and knows its error", () => {
    const X = smooth(fp64, [9, 7, 8, 10]);
    for (const format of FORMATS) {
      for (const tolerance of [1e-1, 1e-4, 1e-7]) {
        const A = lowRankTensor(X, { format, tolerance }), error = errorOf(X, A);
        assert(A.converged && error < tolerance && error > tolerance / 30, `${error}`);
        assertAlmostEquals(A.error, error, 8 * fp64.unitRoundoff);
      }
    }
  });

  it("finds exact ranks", () => {
    const sizes = [2, 3, 4, 5], factors = sizes.map((r) => gaussianTensor(fp64, [7, r], r));
    const X = TensorNetwork.from("tucker", [gaussianTensor(fp64, sizes), ...factors]).toTensor();
    const ranks = FORMATS.map((format) => lowRankTensor(X, { format, tolerance: 1e-12 }).ranks);
    assertEquals(ranks, [[2, 3, 4, 5], [2, 6, 5], [6, 2, 3, 6, 4, 5], [10, 5, 3]]);
  });

  it("is within √m of the best at given ranks", () => {
    const X = exponentialTensor(8, 3), rank = [3, 5, 4];
    const tails = rank.map((r, mode) => {
      const values = svd(X.matricize([mode])).S.toArray().flat();
      return Math.hypot(...values.slice(r)) / Math.hypot(...values);
    });
    const A = lowRankTensor(X, { format: "tucker", rank });
    assertEquals(A.ranks, rank);
    assertGreater(errorOf(X, A), Math.max(...tails));
    assertLess(errorOf(X, A), Math.hypot(...tails));
  });

  it("works in every field", () => {
    for (const field of FIELDS) {
      const X = Tensor.generate(field, [3, 4, 3], (i, j, k) => i + j - k);
      const tolerance = 32 * field.unitRoundoff;
      const A = lowRankTensor(X, { format: "hierarchical-tucker", tolerance });
      assert(A.converged && A.ranks.every((rank) => rank <= 2), `${A}`);
      assertLess(
        field.toNumber(A.toTensor().subtract(X).norm()),
        tolerance * field.toNumber(X.norm()),
      );
      assertEquals(
        A.add(lowRankTensor(X.scaled(-3), { format: A.tree, rank: 2 })).round({ rank: 1 }).ranks,
        [1, 1, 1, 1],
      );
    }
  });

  it("works wherever the entries fit, however long the unfoldings", () => {
    for (const [field, size] of [[fp16, 60000], [fp16, 2 ** -13], [fp64, 1e308], [fp64, 1e-305]]) {
      const X = Tensor.generate(
        field,
        [12, 12, 12, 12],
        (i, j, k, l) => size * (1 - (i + j + k + l) / 100),
      );
      const A = lowRankTensor(X, { format: "tucker", rank: 2 }), u = field.unitRoundoff;
      const relative = (Y) => Y.to(fp64).scaled(2 ** -Math.round(Math.log2(size)));
      assertLess(errorOf(relative(X), relative(A.toTensor())), 12 * u);
      assertAlmostEquals(A.get(11, 0, 5, 3) / X.get(11, 0, 5, 3), 1, 24 * u);
    }
  });

  it("takes zero tensors, and those of order 0, 1 and 2", () => {
    for (const format of FORMATS.slice(0, 3)) {
      for (const shape of [[], [3], [1, 1], [3, 2], [2, 1, 3]]) {
        for (const low of [undefined, fp16]) {
          const X = gaussianTensor(fp64, shape), options = { format, tolerance: 1e-12, low };
          assertLess(errorOf(X, lowRankTensor(X, options)), 1e-12);
          const zero = lowRankTensor(X.scaled(0), options);
          assertEquals([zero.converged, zero.error, zero.round({ rank: 1 }).norm()], [true, 0, 0]);
        }
      }
    }
  });

  it("says why it missed a tolerance", () => {
    const X = smooth(fp64, [6, 6, 6]);
    const stalled = lowRankTensor(X.to(fp16), { tolerance: 1e-6 });
    assertEquals([stalled.converged, stalled.status], [false, "stalled"]);
    assertMatch(Deno.inspect(stalled), /TensorNetwork 6×6×6 fp16[^]*wider field/);
    for (const low of [undefined, fp32]) {
      assertEquals(lowRankTensor(X, { rank: 2, tolerance: 1e-9, low }).status, "rank-limit");
    }
    const refine = (options) => lowRankTensor(X, { tolerance: 1e-12, low: fp16, ...options });
    assertEquals(refine({ maxSteps: 1 }).status, "step-limit");
    assertEquals(refine({ onStep: () => false }).status, "stopped");
  });

  it("refuses bad input", () => {
    const X = smooth(fp64, [3, 3, 3]), loop = [0, 1, 2];
    loop.push(loop);
    for (
      const [options, kind, text] of [
        [undefined, TypeError, "must be an object"],
        [{}, TypeError, "a rank or a tolerance"],
        [{ ranks: [1, 1] }, TypeError, 'no option "ranks"'],
        [{ rank: 0 }, RangeError, "from 1 up"],
        [{ rank: [1, 1, 1] }, RangeError, "each of the 2 inner edges"],
        [{ tolerance: NaN }, RangeError, "tolerance must"],
        [{ rank: 1, format: "tt" }, RangeError, '"tensor-train"'],
        [{ rank: 1, format: [0, [1]] }, RangeError, "each mode from 0 to 2"],
        [{ rank: 1, format: [0, [1, 1]] }, RangeError, "each mode from 0 to 2"],
        [{ rank: 1, format: [0, 1, 2, []] }, TypeError, "nonempty"],
        [{ rank: 1, format: loop }, TypeError, "each mode once"],
        [{ rank: 1, low: "fp16" }, TypeError, "low must be a field"],
        [{ rank: 1, maxSteps: 2 }, TypeError, "give low too"],
        [{ rank: 1, low: fp16, lowTolerance: 1 }, RangeError, "lowTolerance"],
      ]
    ) assertThrows(() => lowRankTensor(X, options), kind, text);
    X.set(2, 0, 1, 1e6);
    const compress = (Y) => () => lowRankTensor(Y, { rank: 1 });
    assertThrows(compress(X.to(fp16)), RangeError, "entry (2, 0, 1) is Infinity");
    assertThrows(compress(Tensor.zeros(fp64, [2, 0])), RangeError, "size 0");
    assertThrows(compress(Matrix.identity(fp64, 2)), TypeError, "must be a Tensor");
  });
});

describe("refinement of a tensor", () => {
  it("has the error decay of Table 2.1, from fp16", () => {
    const X = exponentialTensor(30, 3);
    const columns = { 8: [2e-3, 1e-5, 7e-8, 4e-10, 1e-12], 16: [5e-3, 9e-5, 6e-7, 4e-9, 4e-11] };
    for (const [inverseTheta, errors] of Object.entries(columns)) {
      const lowTolerance = inverseTheta * fp16.unitRoundoff;
      const A = lowRankTensor(X, { tolerance: 1e-13, low: fp16, lowTolerance });
      errors.forEach((error, step) =>
        assertLess(Math.abs(Math.log2(A.history[step].error / error)), 2)
      );
      assert(A.converged && A.history.length <= 7);
      assertLess(errorOf(X, A), 1e-13);
    }
  });

  it("reaches the tolerance and the ranks of fp64, in each format and at any scale", () => {
    const X = smooth(fp64, [8, 7, 6, 8], 1e30), tolerance = 1e-7;
    FORMATS.forEach((format, k) => {
      const A = lowRankTensor(X, { format, tolerance, low: [fp16, bf16, fp16, fp32][k] });
      assertLess(errorOf(X, A), tolerance);
      const { ranks } = lowRankTensor(X, { format, tolerance });
      assert(A.ranks.every((rank, edge) => rank <= ranks[edge] + 1), `${A.ranks} and ${ranks}`);
    });
  });

  it("settles on the error of fp64 at a given rank", () => {
    const X = smooth(fp64, [12, 12, 12]), A = lowRankTensor(X, { rank: 7, low: fp16 });
    assertEquals([A.converged, A.ranks], [true, [7, 7]]);
    assertAlmostEquals(errorOf(X, A) / lowRankTensor(X, { rank: 7 }).error, 1, 0.01);
  });
});
