// The short ways for small problems give what the general way gives. Any option turns them off.
import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/mod.ts";
import { fitSmall } from "../../lib/least_squares/small.ts";
import { solveSmall } from "../../lib/solve/small.ts";
import {
  fp32,
  fp64,
  leastSquares,
  lu,
  matmul,
  Matrix,
  norm,
  qr,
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

const integers = (random, rows, cols) =>
  Matrix.generate(fp64, rows, cols, () => random.integer(9) - 4);
const masked = (A, keeps) =>
  Matrix.generate(fp64, A.rows, A.cols, (i, j) => keeps(i, j) ? A.get(i, j) : 0);
const mirrored = (A) =>
  Matrix.generate(
    fp64,
    A.rows,
    A.cols,
    (i, j) => i === j ? Math.abs(A.get(i, i)) : A.get(Math.min(i, j), Math.max(i, j)),
  );
const gram = (A) => mirrored(matmul(A.transpose(), A));

/** A Gaussian matrix whose last column lies within about `gap` of its first. */
function nearlySingular(random, rows, cols, gap) {
  const A = graded(random, rows, cols);
  for (let i = 0; i < rows; i++) A.set(i, cols - 1, A.get(i, 0) + gap * random.normal());
  return A;
}

/** The error of the worst column of x, against the normal equations in 400 bits. */
function errorOf(x, A, b) {
  const field = bigFloat(400), At = A.to(field).transpose();
  const truth = lu(matmul(At, At.transpose())).solve(matmul(At, b.to(field)));
  const error = subtract(x.to(field), truth).to(fp64);
  return Math.max(
    ...Array.from(
      { length: b.cols },
      (_, j) => norm(error.column(j), "max") / norm(truth.column(j).to(fp64), "max"),
    ),
  );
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
      const figures = ({ backwardError, conditionEstimate, history }) => [
        backwardError,
        conditionEstimate,
        ...history.flatMap((
          it,
        ) => [it.step, it.backwardError, it.correction]),
      ];
      assertEquals(short.history.length, general.history.length);
      figures(general).forEach((figure, i) =>
        assertAlmostEquals(figures(short)[i], figure, 1e-3 * figure)
      );
      assertLessOrEqual(short.forwardErrorEstimate, 1.1 * general.forwardErrorEstimate);
      if (k < 12) assertLessOrEqual(errorOf(short.x, A, b), short.forwardErrorEstimate);
    }
    assert(taken >= 50, `only ${taken} systems took the short way`);
  });

  it("takes definite, indefinite and structured systems, and several right-hand sides", () => {
    const random = new Random(3), hilbert = Matrix.generate(fp64, 4, 4, (i, j) => 1 / (i + j + 1));
    const some = () => graded(random, 5, 5), definite = gram(graded(random, 7, 5, 2));
    const cases = [
      [hilbert, "cholesky"],
      [definite, "cholesky"],
      [gram(graded(random, 9, 3)).to(fp32), "cholesky"],
      [masked(definite, (i, j) => i === j), "cholesky"],
      [Matrix.from(fp64, [[1, 2], [2, 1]]), "lu"], // Cholesky is tried, and fails.
      [Matrix.from(fp64, [[1, 9], [9, 1]]), "lu"], // It is not tried.
      [masked(some(), (i, j) => i <= j), "lu"],
      [masked(some(), (i, j) => Math.abs(i - j) <= 1), "lu"],
    ];
    for (const [A, factorization] of cases) {
      for (const sides of [1, 3]) {
        const b = graded(random, A.rows, sides, 3).to(A.field);
        const short = solveSmall(A, b), general = solve(A, b, GENERAL);
        assertEquals([short.factorization, short.x.toArray(), short.message], [
          factorization,
          general.x.toArray(),
          general.message,
        ]);
        assertAlmostEquals(short.conditionEstimate / general.conditionEstimate, 1, 1e-6);
      }
    }
  });

  it("finds the zeros of an exact solution", () => {
    const random = new Random(4), x = Matrix.vector(fp64, [3, 0, -1, 0]);
    for (let k = 0; k < 10; k++) {
      const A = k % 2 ? gram(integers(random, 6, 4)) : integers(random, 4, 4), b = matmul(A, x);
      assertEquals(norm(subtract(solveSmall(A, b).x, solve(A, b, GENERAL).x), "max"), 0);
    }
  });

  it("bounds the error right up to where it gives way", () => {
    const random = new Random(5);
    let taken = 0;
    for (let k = 0; k < 60; k++) {
      const field = k % 3 ? fp64 : fp32, gap = field.unitRoundoff ** (0.5 + random.uniform() / 2);
      const A = (k % 2
        ? gram(nearlySingular(random, 4, 3, Math.sqrt(gap)))
        : nearlySingular(random, 3, 3, gap)).to(field);
      const b = graded(random, 3, 2, 4).to(field), short = solveSmall(A, b);
      if (!short) {
        continue;
      }
      taken++;
      assertLessOrEqual(errorOf(short.x, A, b), short.forwardErrorEstimate);
      assertLessOrEqual(short.forwardErrorEstimate, 2 * field.unitRoundoff);
    }
    assert(taken >= 15 && taken <= 45, `${taken} of 60 systems took the short way`);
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
      from([[1, 1], [1, 1]]),
      from([[1, NaN], [NaN, 1]]),
      from([[Infinity, 1], [1, 1]]),
      from([[1e-300, 0], [0, 1]]),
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
        assertLessOrEqual(errorOf(short.x, A, b), short.forwardErrorEstimate);
      }
    }
    assert(taken >= 25, `only ${taken} problems took the short way`);
  });

  it("fits a parabola to several sides, consistent or not", () => {
    const A = Matrix.generate(fp64, 20, 3, (i, j) => (i + 1) ** j);
    const b = Matrix.generate(
      fp64,
      20,
      3,
      (i, j) => [3 - i + 2 * i * i, Math.sin(i), 1e9 / (i + 1)][j],
    );
    const short = fitSmall({ A, b }, []), general = leastSquares(A, b, GENERAL);
    assertEquals(short.x.column(0).toArray(), [[6], [-5], [2]]);
    assertEquals([short.x.toArray(), short.fields], [general.x.toArray(), general.fields]);
  });

  it("bounds the error of nearly dependent columns and large residuals", () => {
    const random = new Random(6);
    let taken = 0;
    for (let k = 0; k < 60; k++) {
      const field = k % 3 ? fp64 : fp32, u = field.unitRoundoff;
      const A = nearlySingular(random, 8, 3, u ** (0.6 * random.uniform())).to(field);
      // All but a small share of b is residual.
      const noise = graded(random, 8, 2), { Q } = qr(A.to(fp64)), share = u ** random.uniform();
      const fitted = matmul(Q, matmul(Q.transpose(), noise));
      const b = Matrix.generate(
        fp64,
        8,
        2,
        (i, j) => noise.get(i, j) - (1 - share) * fitted.get(i, j),
      ).to(field);
      const short = fitSmall({ A, b }, []);
      if (!short) continue;
      taken++;
      assertLessOrEqual(errorOf(short.x, A, b), short.forwardErrorEstimate);
      assertLessOrEqual(short.forwardErrorEstimate, 1.26 * u);
    }
    assert(taken >= 15 && taken <= 45, `${taken} of 60 problems took the short way`);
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
