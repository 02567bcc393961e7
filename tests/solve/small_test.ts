// The short ways for small problems give what the general way gives. Any option turns them off.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { fitSmall } from "../../lib/least_squares/small.ts";
import { solveSmall } from "../../lib/solve/small.ts";
import {
  doubleDouble,
  fp32,
  fp64,
  leastSquares,
  matmul,
  Matrix,
  norm,
  Random,
  SingularMatrixError,
  solve,
  subtract,
} from "../../mod.ts";

const GENERAL = { method: "auto" };

/** A Gaussian matrix whose rows and columns differ in size by about 2^spread. */
function graded(random, rows, cols, spread = 0) {
  const sizes = (n) => Array.from({ length: n }, () => 2 ** (spread * random.normal()));
  const left = sizes(rows), right = sizes(cols);
  return Matrix.generate(fp64, rows, cols, (i, j) => left[i] * random.normal() * right[j]);
}

/** The error of x against the solution in double-double. */
function errorOf(x, method, A, b) {
  const truth = method(A.to(doubleDouble), b.to(doubleDouble)).x;
  return norm(subtract(x.to(doubleDouble), truth), "max").hi / norm(truth, "max").hi;
}

const words = (
  { converged, status, method, factorization, fields },
) => [converged, status, method, factorization, fields];

describe("the short way through solve", () => {
  it("gives the solution and the report of the general way", () => {
    const random = new Random(1);
    let taken = 0;
    for (let k = 0; k < 60; k++) {
      const field = k % 3 ? fp64 : fp32, n = field === fp32 ? 2 + k % 4 : 2 + k % 15;
      const A = graded(random, n, n, k % 2).to(field), b = graded(random, n, 1).to(field);
      const short = solveSmall(A, b), general = solve(A, b, GENERAL);
      if (!short) continue;
      taken++;
      assertEquals(Object.keys(short), Object.keys(general));
      assertEquals([words(short), short.x.toArray(), short.steps], [
        words(general),
        general.x.toArray(),
        general.steps,
      ]);
      assertEquals(short.message.split(".")[0], general.message.split(".")[0]);
      const figures = (
        result,
      ) => [
        result.backwardError,
        result.conditionEstimate,
        ...result.history.flatMap((
          { step, backwardError, correction },
        ) => [step, backwardError, correction]),
      ];
      assertEquals(short.history.length, general.history.length);
      figures(general).forEach((figure, i) =>
        assertAlmostEquals(figures(short)[i], figure, 1e-3 * figure)
      );
      assertLessOrEqual(short.forwardErrorEstimate, 1.1 * general.forwardErrorEstimate);
      if (k < 12) assertLessOrEqual(errorOf(short.x, solve, A, b), short.forwardErrorEstimate);
    }
    assert(taken >= 50, `only ${taken} systems took the short way`);
  });

  it("leaves all that is not easy to the general way", () => {
    const b = Matrix.vector(fp64, [1, 2]), from = (rows) => Matrix.from(fp64, rows);
    const sound = from([[1, 2], [3, 4]]),
      singular = from([[1, 2], [3, 6]]),
      broken = from([[1, NaN], [3, 4]]);
    const hard = [
      singular,
      broken,
      from([[1, 2], [3, 6 + 1e-14]]),
      from([[2, 1], [1, 2]]),
      from([[1e-300, 2e-300], [3, 4]]),
      from([[1, 0], [3, 0]]),
    ];
    for (const A of hard) assertEquals(solveSmall(A, b), undefined);
    for (const side of [[0, 0], [1e-310, 0], [1e308, 0], [1, Infinity], [1, 2, 3]]) {
      assertEquals(solveSmall(sound, Matrix.vector(fp64, side)), undefined);
    }
    assertThrows(() => solve(singular, b), SingularMatrixError);
    assertThrows(() => solve(broken, b), RangeError, "must be finite");
    assertThrows(() => solve(sound, b.to(fp32)), TypeError);
    assertThrows(() => solve(sound, b, null), TypeError, "must be an object");
  });
});

describe("the short way through leastSquares", () => {
  it("gives the solution and the report of the general way", () => {
    const random = new Random(2);
    let taken = 0;
    for (let k = 0; k < 30; k++) {
      const field = k % 6 ? fp64 : fp32, u = field.unitRoundoff;
      const A = graded(random, 20 - k % 7, 1 + k % 5, k % 3).to(field),
        noise = graded(random, A.rows, 1).to(field);
      const b = k % 4 ? noise : matmul(A, noise.block(0, 0, A.cols));
      if (!fitSmall({ A, b }, [])) continue;
      taken++;
      const short = leastSquares(A, b), general = leastSquares(A, b, GENERAL);
      assertEquals(Object.keys(short), Object.keys(general));
      assertEquals([words(short), short.rank], [words(general), general.rank]);
      assertEquals([short.x.toArray(), short.residualNorm], [
        general.x.toArray(),
        general.residualNorm,
      ]);
      assertAlmostEquals(short.conditionEstimate / general.conditionEstimate, 1, 1000 * u);
      assertAlmostEquals(
        short.backwardError,
        general.backwardError,
        1e-3 * (general.backwardError + u),
      );
      assertLessOrEqual(short.forwardErrorEstimate, 1.25 * general.forwardErrorEstimate);
      assertLessOrEqual(short.history.at(-1).correction, u);
      if (k < 4) {
        assertLessOrEqual(errorOf(short.x, leastSquares, A, b), short.forwardErrorEstimate);
      }
    }
    assert(taken >= 25, `only ${taken} problems took the short way`);
  });

  it("leaves all that is not easy to the general way, and no history", () => {
    const line = [[1, 0], [1, 1], [1, 2]], history = [];
    const hard = [
      [[[1, 2], [2, 4], [3, 6]], [1, 6, 5]],
      [[[1, 2], [2, 4], [3, 6 + 1e-9]], [1, 6, 5]],
      [[[1, 0], [1, 1e-200], [1, 0]], [1, 6, 5]],
      [[[1, 2, 3]], [1]],
      [line, [0, 0, 0]],
      [line, [1, -2, 1]], // The solution is zero.
      [line, [1e300, 0, 0]],
    ];
    for (const [rows, side] of hard) {
      assertEquals(
        fitSmall({ A: Matrix.from(fp64, rows), b: Matrix.vector(fp64, side) }, history),
        undefined,
      );
    }
    assertEquals(history, []);
  });
});
