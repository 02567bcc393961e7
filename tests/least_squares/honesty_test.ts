import { assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { LEAST_SQUARES_METHODS } from "../../lib/least_squares/types.ts";
import {
  bf16,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  leastSquares,
  SingularMatrixError,
} from "../../mod.ts";
import { assertAccurate, conditioned, errorOf, reference, spread } from "./problems.ts";

function* problems() {
  for (let decades = 0, seed = 1; decades <= 18; decades += 2) {
    for (const misfit of [0, 1e-6, 10]) {
      const { A, b } = conditioned(14, 5, 10 ** decades, misfit, seed, (seed + decades / 2) % 3);
      const weights = seed % 2 ? undefined : spread(14, 6, seed);
      yield { A, b, weights, decades, seed: seed++, exact: reference(A, b, weights) };
    }
  }
}

describe("the report of leastSquares, for κ from 1 to 1e18", () => {
  it("is true by default: x is accurate, or A is called singular", () => {
    for (const { A, b, weights, decades, exact } of problems()) {
      const result = leastSquares(A, b, { weights });
      if (decades <= 14 || result.converged) assertAccurate(result, exact);
      else {
        assertEquals([result.status, result.forwardErrorEstimate], ["singular", Infinity]);
        assertAccurate(leastSquares(A, b, { weights, rankTolerance: 0 }), exact);
      }
    }
  });

  it("is true for every method with factors or residuals that are too coarse", () => {
    const counts = { true: 0, false: 0 };
    for (const { A, b, weights, seed, exact } of problems()) {
      LEAST_SQUARES_METHODS.forEach((method, k) => {
        const factor = [fp16, bf16, fp32][(seed + k) % 3],
          residual = (seed + k) % 4 ? undefined : fp64;
        try {
          const result = leastSquares(A, b, {
            weights,
            method,
            factor,
            residual,
            rankTolerance: 0,
          });
          assertLessOrEqual(
            errorOf(result.x, exact),
            result.forwardErrorEstimate,
            `${seed} ${method}`,
          );
          counts[result.converged]++;
        } catch (error) {
          if (!(error instanceof SingularMatrixError)) throw error;
        }
      });
    }
    assertGreater(counts.true, 50);
    assertGreater(counts.false, 20);
  });

  it("is true when a loose GMRES passes over the direction of the error", () => {
    const problem = conditioned(4, 3, 122527538.42993268, 1e-3, 23653, 0);
    const A = problem.A.to(doubleDouble), b = problem.b.to(doubleDouble);
    const { x, forwardErrorEstimate } = leastSquares(A, b, {
      ...{
        method: "fgmres-wlsir-split",
        factor: bf16,
        residual: doubleDouble,
        innerTolerance: 0.01,
      },
    });
    assertLessOrEqual(errorOf(x, reference(A, b)), forwardErrorEstimate);
  });
});
