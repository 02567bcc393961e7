import {
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Augmented } from "../../lib/least_squares/augmented.ts";
import { QrFactors, rootWeighted, splitHalves } from "../../lib/least_squares/correction.ts";
import { LEAST_SQUARES_METHODS } from "../../lib/least_squares/types.ts";
import { withWorkspace } from "../../lib/matrix/scratch.ts";
import {
  doubleDouble,
  fp16,
  fp32,
  fp64,
  inverse,
  leastSquares,
  Matrix,
  norm,
  SingularMatrixError,
} from "../../mod.ts";
import { assertAccurate, conditioned, errorOf, reference, rescaled, spread } from "./problems.ts";

const mostInner = ({ history }) => Math.max(...history.map((step) => step.innerIterations));

describe("the methods of leastSquares", () => {
  it("each reach fp64 from fp16 factors, with weights and for a wide matrix", () => {
    const { A, b } = conditioned(30, 6, 30, 1), weights = spread(30, 3);
    for (const method of LEAST_SQUARES_METHODS) {
      const result = leastSquares(A, b, { method, weights, factor: fp16 });
      assertAccurate(result, reference(A, b, weights));
      assertEquals([result.method, result.fields.factor], [method, "fp16"]);
      assertEquals(result.factorization, method === "ls-normal-gmres-ir" ? "cholesky" : "qr");
      assertGreater(result.history[0].correction, 1e-4);
      const wide = [A.transpose(), b.block(0, 0, 6)];
      assertAccurate(leastSquares(...wide, { method, factor: fp16 }), reference(...wide));
    }
  });

  it("ls-ir fails past κ·u_f = 1, where gmres-lsir holds up to κ = 1 / (u_f·√u)", () => {
    for (
      const [working, factor, kappa] of [[fp64, fp16, 1e6], [fp64, fp16, 1e11], [fp32, fp16, 1e5]]
    ) {
      const problem = conditioned(40, 8, kappa, 1),
        A = problem.A.to(working),
        b = problem.b.to(working);
      const exact = reference(A, b), plain = leastSquares(A, b, { method: "ls-ir", factor });
      assertEquals([plain.status, plain.forwardErrorEstimate], ["stalled", Infinity]);
      assertGreater(errorOf(plain.x, exact), 1e-3);
      assertAccurate(leastSquares(A, b, { method: "gmres-lsir", factor }), exact);
    }
  });

  it("fgmres-wlsir-split takes three iterations with an exact Schur complement", () => {
    const { A, b } = conditioned(40, 10, 100, 1), weights = spread(40, 8);
    const result = leastSquares(A, b, {
      method: "fgmres-wlsir-split",
      factor: doubleDouble,
      krylov: fp64,
      weights,
    });
    assertEquals(result.converged, true);
    assertLessOrEqual(mostInner(result), 3);
    assertGreater(mostInner(result), 1);
  });

  it("fgmres-wlsir-left factors the unweighted A, so fp16 need not hold the weights", () => {
    const { A, b } = conditioned(30, 6, 10, 1);
    const weights = Array.from({ length: 30 }, (_, i) => i === 7 ? 1e20 : 1), factor = fp16;
    assertAccurate(
      leastSquares(A, b, { method: "fgmres-wlsir-left", factor, weights }),
      reference(A, b, weights),
    );
    assertThrows(
      () => leastSquares(A, b, { method: "fgmres-wlsir-split", factor, weights }),
      SingularMatrixError,
      "wider field",
    );
  });
});

// Carson and Oktay, "Mixed precision FGMRES-based iterative refinement for weighted least squares".
describe("the split preconditioner", () => {
  const TABLE_2 = {
    1: 85.6,
    2: 78.0,
    4: 57.9,
    6: 40.3,
    8: 30.2,
    10: 26.2,
    12: 23.0,
    14: 20.5,
    16: 18.6,
  };

  function splitCondition(j) {
    const { A: plain, b } = conditioned(100, 10, 100, 1);
    const A = rescaled(plain, Array.from({ length: 100 }, (_, i) => 10 ** -(1 + (j - 1) * i / 99)));
    const weights = Matrix.generate(fp64, 100, 1, (i) => 1 / norm(A.row(i), "max"));
    const system = new Augmented({ A, b, weights }, fp64), I = Matrix.identity(fp64, 110);
    const M = withWorkspace(() => {
      const { left, right } = splitHalves(
        system,
        QrFactors.of(rootWeighted(system, fp64), fp64).triangle,
      );
      return left(system.plusProduct(Matrix.zeros(fp64, 110, 110), right(I), 1));
    });
    return norm(M, "infinity") * norm(inverse(M), "infinity");
  }

  it("has the condition numbers of their Table 2, but for the draw of the matrix", () => {
    for (const [j, published] of Object.entries(TABLE_2)) {
      assertAlmostEquals(splitCondition(Number(j)) / published, 1, 0.2, `j = ${j}`);
    }
  });
});
