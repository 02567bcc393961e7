import { assertEquals, assertGreater, assertLess, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { exactlyIndependent } from "../../lib/least_squares/rank.ts";
import {
  doubleDouble,
  fp16,
  fp32,
  fp64,
  leastSquares,
  matmul,
  Matrix,
  pseudoinverse,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import {
  assertAccurate,
  conditioned,
  errorOf,
  ofExactRank,
  reference,
  rescaled,
  shortest,
  spread,
} from "./problems.ts";

describe("leastSquares without a unique solution", () => {
  it("gives the shortest solution of a wide problem", () => {
    const problems = FIELDS.map((field) => gaussian(field, 3, 9));
    for (const A of [...problems, conditioned(20, 5, 1e12, 0).A.transpose()]) {
      const b = gaussian(A.field, A.rows, 2, 2), result = leastSquares(A, b);
      assertAccurate(result, reference(A, b));
      assertEquals(result.rank, A.rows);
      assertMatch(result.message, /underdetermined.*minimum-norm/);
    }
  });

  it("gives that of a rank-deficient one, tall or wide, weighted or not", () => {
    for (const field of [fp16, fp32, fp64, doubleDouble]) {
      for (const [m, n, weights] of [[9, 5], [4, 7], [5, 5, [1, 2, 3, 100, 0.25]]]) {
        const { left, right } = ofExactRank(m, n, 3), b = gaussian(field, m, 2);
        const result = leastSquares(matmul(left, right).to(field), b, { weights });
        assertAccurate(result, shortest(left, right, b, weights));
        assertEquals(result.rank, 3);
        assertMatch(result.message, /rank deficient, with rank 3 of \d, so x is the minimum-norm/);
      }
    }
  });

  it("minimizes the norm of x itself, however the columns are scaled", () => {
    const { left, right } = ofExactRank(8, 5, 3), b = gaussian(fp64, 8, 1);
    const uneven = rescaled(
      right,
      undefined,
      spread(5, 40).map((x) => 2 ** Math.round(Math.log2(x))),
    );
    assertAccurate(leastSquares(matmul(left, uneven), b), shortest(left, uneven, b));
  });

  it("gives zero to the unknowns of zero columns", () => {
    const b = Matrix.vector(fp64, [1, 3]);
    assertEquals(leastSquares(Matrix.from(fp64, [[0, 1], [0, 1]]), b).x.toArray(), [[0], [2]]);
    const { x, rank, converged, residualNorm } = leastSquares(Matrix.zeros(fp64, 2, 1), b);
    assertEquals([x.toArray(), rank, converged, residualNorm], [[[0]], 0, true, Math.sqrt(10)]);
  });

  it("does not pass a nearby problem off as the stored one", () => {
    const A = matmul(gaussian(fp64, 12, 3), gaussian(fp64, 3, 5, 2)), b = gaussian(fp64, 12, 1, 3);
    const result = leastSquares(A, b), stored = reference(A, b);
    assertEquals([result.status, result.rank, result.forwardErrorEstimate], [
      "singular",
      3,
      Infinity,
    ]);
    assertMatch(result.message, /minimum-norm.*rankTolerance/);
    assertLess(errorOf(result.x, matmul(pseudoinverse(A), b)), 1e-14);
    assertGreater(errorOf(result.x, stored), 0.99);

    const accepted = leastSquares(A, b, { rankTolerance: 1e-10 });
    assertEquals([accepted.converged, accepted.rank], [true, 3]);
    assertLess(errorOf(accepted.x, result.x), 1e-15);
    assertAccurate(leastSquares(A, b, { rankTolerance: 0 }), stored);
  });

  it("tells exact dependence from a miss that no residual shows", () => {
    const near = (gap) => Matrix.from(fp64, [[1, 1, 0], [0, gap, 1], [0, 0, 1], [0.1, 0.1, 0]]);
    assertEquals(exactlyIndependent(near(0), [0, 1, 2], 3), [0, 2]);
    assertEquals(exactlyIndependent(near(1e-200), [0, 1, 2], 3), [0, 1, 2]);
    const status = (gap) => leastSquares(near(gap), gaussian(fp64, 4, 1)).status;
    assertEquals([status(0), status(1e-200)], ["converged", "singular"]);
  });
});
