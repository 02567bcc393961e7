import { assert, assertAlmostEquals, assertEquals, assertGreater } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { estimateNorm1, roughNorm1 } from "../../lib/factor/norm_estimate.ts";
import { copyInto } from "../../lib/matrix/operations.ts";
import {
  conditionEstimate,
  fp16,
  fp64,
  inverse,
  matmul,
  Matrix,
  norm,
  Random,
  solve,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";

const productWith = (M) => (X, transposed) =>
  copyInto(X, matmul(transposed ? M.transpose() : M, X));

describe("the estimate of a 1-norm", () => {
  it("sees through a matrix that misleads the ascent from one vector", () => {
    const A = Matrix.from(fp64, [[0, 3, -1], [-3, 2, 3], [0, 3, -2]]);
    assertAlmostEquals(conditionEstimate(A), 224 / 9, 1e-12);
    const { conditionEstimate: found } = solve(A.transpose(), Matrix.vector(fp64, [1, 2, 3]), {
      scaling: false,
      factor: fp64,
    });
    assertAlmostEquals(found, 224 / 9, 1e-12);
  });

  it("is exact up to order 16", () => {
    const random = new Random(1);
    for (let trial = 0; trial < 96; trial++) {
      const n = 1 + trial % 16,
        A = Matrix.generate(fp64, n, n, (i, j) => random.integer(7) - 3 + (i === j ? 0.3 : 0));
      assertAlmostEquals(
        conditionEstimate(A) / (norm(A, "one") * norm(inverse(A), "one")),
        1,
        1e-10,
      );
    }
  });

  it("is a lower bound above that, mostly exact, and the same each time", () => {
    let exact = 0;
    for (let seed = 0; seed < 60; seed++) {
      const n = 17 + seed % 20, M = inverse(gaussian(fp64, n, n, seed));
      const found = estimateNorm1(fp64, n, productWith(M)), share = found / norm(M, "one");
      assert(share > 1 / 2 && share < 1 + 1e-12, `${share} for seed ${seed}`);
      assertEquals(estimateNorm1(fp64, n, productWith(M)), found);
      if (share > 1 - 1e-12) exact++;
    }
    assertGreater(exact, 48);
  });

  it("ends on zero, on one entry and on an overflow", () => {
    const of = (entry) =>
      estimateNorm1(fp16, 20, productWith(Matrix.generate(fp16, 20, 20, entry)));
    assertEquals([of(() => 0), of(() => 6e4)], [0, Infinity]);
    assertAlmostEquals(of((i, j) => i === 3 && j === 7 ? 4 : 0), 4);
  });

  it("uses up only the draws of the rough estimate", () => {
    const [first, second] = [estimateNorm1, roughNorm1].map((estimate) => {
      const field = fp16.with({ rounding: "stochastic", seed: 3 });
      estimate(field, 20, productWith(gaussian(field, 20, 20)));
      return gaussian(field, 8, 8).toArray();
    });
    assertEquals(first, second);
  });
});
