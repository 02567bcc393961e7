import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertMatch,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  add,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  leastSquares,
  lu,
  matmul,
  Matrix,
  norm,
  OverflowError,
  qr,
  scaled,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";
import { assertAccurate, conditioned, errorOf, reference, rescaled, spread } from "./problems.ts";

const fit = (rows, b, options?, field = fp64) =>
  leastSquares(Matrix.from(field, rows), Matrix.vector(field, b), options);
const LINE = [[1, 0], [1, 1], [1, 2]];

describe("leastSquares", () => {
  it("is accurate to every field, for several right-hand sides, and changes no argument", () => {
    for (const field of FIELDS) {
      const A = gaussian(field, 12, 4),
        b = gaussian(field, 12, 3, 2),
        before = [A.toArray(), b.toArray()];
      const result = leastSquares(A, b);
      assertAccurate(result, reference(A, b));
      assertEquals([result.rank, result.x.field, A.toArray(), b.toArray()], [4, field, ...before]);
      assertLess(result.backwardError, 2 * field.unitRoundoff);
    }
  });

  it("loses nothing to a large residual, where QR alone loses κ²u", () => {
    for (const kappa of [1e6, 1e11]) {
      const { A, b } = conditioned(30, 6, kappa, 1),
        exact = reference(A, b),
        result = leastSquares(A, b);
      assertAccurate(result, exact);
      assertGreater(errorOf(qr(A).solve(b), exact), 1e-8);
      assertAlmostEquals(result.residualNorm, 1, 1e-3);
      assertAlmostEquals(Math.log10(result.conditionEstimate), Math.log10(kappa), 1);
      assertEquals(result.fields.residual === "doubleDouble", kappa === 1e6);
    }
  });

  it("minimizes the weighted sum of squares, and leaves out rows of weight zero", () => {
    const mean = fit([[1], [1], [1]], [0, 4, 1e9], { weights: [1, 3, 0] });
    assertEquals([mean.x.toArray(), mean.residualNorm], [[[3]], Math.sqrt(12)]);
    assertEquals(fit(LINE, [2, 5, 5], { weights: new Float64Array([0, 1, 0]) }).x.toArray(), [
      [2.5],
      [2.5],
    ]);
  });

  it("takes no scaling of rows, columns or weights for a loss of rank", () => {
    const { A, b } = conditioned(26, 8, 100, 1);
    const weights = Matrix.generate(fp64, 26, 1, (i) => i % 9 === 5 ? 1e70 : 1);
    for (
      const [M, options] of [[A, { weights }], [rescaled(A, spread(26, 60))], [
        rescaled(A, undefined, spread(8, 200)),
      ]]
    ) {
      const result = leastSquares(M, b, options);
      assertAccurate(result, reference(M, b, options?.weights));
      assertEquals(result.rank, 8);
    }
  });

  it("works at the ends of the range, and says so when x is beyond them", () => {
    for (const size of [1e-310, 2.5e307]) {
      const { x, converged } = fit(LINE.map((row) => row.map((a) => a * size)), [
        size,
        2 * size,
        3 * size,
      ]);
      assert(converged);
      x.toArray().forEach(([value]) => assertAlmostEquals(value, 1, 1e-15));
    }
    assertEquals(fit([[60000], [60000]], [60000, 60000], {}, fp16).x.toArray(), [[1]]);
    assertThrows(() => fit([[1e-300], [1e-300]], [1e300, 1e300]), OverflowError, "the solution");
    const lost = fit([[1e300], [1e300]], [1e-300, 1e-300]);
    assertEquals([lost.converged, lost.forwardErrorEstimate], [false, Infinity]);
  });

  it("finds a solution that is zero, or all but zero", () => {
    const zero = fit([[0.1], [0.3], [0.1]], [0.7, 0, -0.7]);
    assertEquals([zero.converged, zero.x.toArray()], [true, [[0]]]);
    const tiny = fit([[1], [1], [1], [1]], [1, -1, 1e-50, 0]);
    assertEquals([tiny.converged, tiny.x.toArray()], [true, [[1e-50 / 4]]]);
  });

  it("takes empty and sparse matrices", () => {
    for (const [m, n, k] of [[0, 0, 1], [0, 3, 1], [3, 0, 1], [3, 2, 0]]) {
      const { x, converged } = leastSquares(gaussian(fp64, m, n), gaussian(fp64, m, k));
      assertEquals([converged, x.rows, x.cols], [true, n, k]);
    }
    const sparse = SparseMatrix.fromDense(Matrix.from(fp64, LINE));
    assertEquals(leastSquares(sparse, Matrix.vector(fp64, [1, 6, 5])).x.toArray(), [[2], [2]]);
  });

  it("is exact in an exact field", () => {
    const text = ({ x }) => Array.from({ length: x.rows }, (_, i) => rational.format(x.get(i, 0)));
    assertEquals(text(fit(LINE, [0, 1, 1], {}, rational)), ["1/6", "1/2"]);
    const deficient = fit([[1, 2], [1, 2]], [1, 2], { weights: [1, 2] }, rational);
    assertEquals([text(deficient), deficient.rank, deficient.forwardErrorEstimate], [
      ["1/3", "2/3"],
      1,
      0,
    ]);
  });

  it("keeps to the fields that are set, and says what they cost", () => {
    const { A, b } = conditioned(30, 6, 1e5, 1), exact = reference(A, b);
    const noisy = leastSquares(A, b, { residual: fp64 });
    assertEquals([noisy.converged, noisy.fields.residual], [true, "fp64"]);
    assertLessOrEqual(errorOf(noisy.x, exact), noisy.forwardErrorEstimate);
    assertMatch(noisy.message, /wider field for the residuals/);
    const coarse = leastSquares(A, b, { factor: fp16 });
    assertAccurate(coarse, exact);
    assertEquals([coarse.method, coarse.fields.factor], ["gmres-lsir", "fp16"]);
  });

  it("can be watched, stopped and capped", () => {
    const { A, b } = conditioned(30, 6, 10, 1), exact = reference(A, b), seen = [], xs = [];
    const stopped = leastSquares(A, b, {
      factor: fp16,
      onStep: (step, x) => xs.push(x) && seen.push(step) < 2,
    });
    const capped = leastSquares(A, b, { factor: fp16, maxSteps: 1 });
    assertEquals([stopped.status, capped.status, stopped.history], ["stopped", "step-limit", seen]);
    assertEquals(xs[1].toArray(), stopped.x.toArray());
    for (const { x, steps, forwardErrorEstimate } of [stopped, capped]) {
      assertEquals(steps, 1);
      assertLessOrEqual(errorOf(x, exact), forwardErrorEstimate);
      assertLess(forwardErrorEstimate, 2 * errorOf(x, exact));
    }
  });

  it("names what is wrong with its arguments", () => {
    const A = Matrix.from(fp32, LINE), b = Matrix.vector(fp32, [1, 2, 3]);
    assertThrows(() => leastSquares(LINE, b), TypeError, "A must be a Matrix");
    assertThrows(() => leastSquares(A, b.block(1, 0)), TypeError, "b must have 3 rows");
    assertThrows(() => leastSquares(A, b.to(fp64)), TypeError, ".to(field)");
    assertThrows(
      () => fit([[1], [NaN]], [1, 2]),
      RangeError,
      "A must be finite, but its entry (1, 0)",
    );
    assertThrows(() => fit([[1], [1]], [1, Infinity]), RangeError, "b must be finite");
    for (
      const [options, kind, text] of [
        [{ weights: [1, 1] }, TypeError, "weights must have 3 rows"],
        [{ weights: [1, -1, 1] }, RangeError, "negative, but entry (1, 0) is -1"],
        [{ weights: [1, NaN, 1] }, RangeError, "weights must be finite"],
        [{ weights: [1, 1e-60, 1] }, RangeError, "zero in fp32"],
        [{ weights: [0, 0, 0] }, RangeError, "all zero"],
        [{ weights: ["1", 1, 1] }, TypeError, "array of numbers"],
        [{ weights: A }, TypeError, "one column"],
        [{ weights: b.to(doubleDouble) }, TypeError, "weights is in doubleDouble"],
        [{ weight: [] }, TypeError, 'no option "weight"'],
        [{ method: "lu-ir" }, RangeError, '"ls-ir"'],
        [{ factor: "fp16" }, TypeError, "factor must be a field"],
        [{ factor: rational }, TypeError, "exact"],
        [{ residual: fp16 }, RangeError, "less precise"],
        [{ rankTolerance: -1 }, RangeError, "rankTolerance must be"],
        [{ method: "ls-ir", krylov: fp32 }, TypeError, "setting of GMRES"],
        [{ onStep: 1 }, TypeError, "onStep must be a function"],
      ]
    ) assertThrows(() => leastSquares(A, b, options), kind, text);
  });
});

describe("leastSquares with a ridge", () => {
  it("solves the penalized normal equations, for any shape and rank", () => {
    for (const field of [fp16, fp32, fp64]) {
      const twins = Matrix.generate(field, 5, 3, (i) => i + 1);
      for (
        const A of [gaussian(field, 7, 3), gaussian(field, 2, 4), twins, Matrix.zeros(field, 3, 2)]
      ) {
        for (const ridge of [3, 2 ** -12]) {
          const b = gaussian(field, A.rows, 2, 2),
            weights = Array.from({ length: A.rows }, (_, i) => i % 3);
          const E = A.to(rational),
            left = Matrix.generate(field, A.cols, A.rows, (i, j) => A.get(j, i) * weights[j]).to(
              rational,
            );
          const G = add(matmul(left, E), scaled(Matrix.identity(rational, A.cols), ridge));
          const exact = lu(G).solve(matmul(left, b.to(rational))).to(fp64);
          const { x, converged, rank } = leastSquares(A, b, { ridge, weights });
          assertEquals([converged, rank], [true, A.cols]);
          assertLessOrEqual(
            norm(subtract(x.to(fp64), exact), "max"),
            2 * field.unitRoundoff * norm(exact, "max"),
          );
        }
      }
    }
  });

  it("leaves the penalty out of residualNorm, and refuses a bad one", () => {
    const A = Matrix.vector(fp16, [1]), b = Matrix.vector(fp16, [4]);
    assertEquals([3, 0].map((ridge) => leastSquares(A, b, { ridge }).residualNorm), [3, 0]);
    for (const ridge of [-1, NaN, 1e9, 1e-9, "1", null]) {
      assertThrows(() => leastSquares(A, b, { ridge }), RangeError, "ridge must be");
    }
  });
});
