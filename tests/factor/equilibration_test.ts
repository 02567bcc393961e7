import { assert, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  conditionEstimate,
  determinant,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  inverse,
  logDet,
  lu,
  Matrix,
  matrixFunction,
  norm,
  OverflowError,
  Random,
  SingularMatrixError,
  solveTriangular,
  SparseMatrix,
  subtract,
} from "../../mod.ts";

const total = (list) => list.reduce((a, b) => a + b, 0);
const timesPowers = (B, rows, cols) =>
  B.map((row, i) => row.map((x, j) => x * 2 ** (rows[i] + cols[j])));

/** Small integers with some zeros, and a shifted diagonal that keeps the condition number low. */
function wellConditioned(random, n) {
  const shift = random.integer(n), zeros = random.integer(2) / 2;
  return Matrix.generate(
    fp64,
    n,
    n,
    (i, j) =>
      (i + shift) % n === j
        ? 3 * n + random.integer(4)
        : random.uniform() < zeros
        ? 0
        : random.integer(7) - 3,
  );
}

/** Exponents up to `reach` in size that add up to 0. */
function exponents(random, n, reach) {
  const list = new Array(n).fill(0);
  for (let i = 0; i + 1 < n; i += 2) {
    list[i + 1] = -(list[i] = random.integer(2 * reach + 1) - reach);
  }
  return list;
}

describe("rows and columns of very different size", () => {
  it("survive a multiplier that underflows, which lu does not", () => {
    const A = Matrix.from(fp16, [[4096, 8192], [3 * 2 ** -13, 4 * 2 ** -13]]);
    assertEquals([determinant(A), determinant(A.transpose()), lu(A).determinant()], [-1, -1, -2]);
    const exact = [[-(2 ** -11), 8192], [3 * 2 ** -13, -4096]];
    const methods = ["lu", "gauss-jordan", "recursive-gauss-jordan"];
    for (
      const X of [...methods.map((method) => inverse(A, { method })), matrixFunction(A, "inverse")]
    ) {
      exact.forEach((row, i) =>
        row.forEach((x, j) => assertLessOrEqual(Math.abs(X.get(i, j) / x - 1), 2 ** -9))
      );
    }
    assertLessOrEqual(Math.abs(conditionEstimate(A) / (8192 * 12288) - 1), 2 ** -9);
  });

  it("survive a large row that wins the pivot with a small entry", () => {
    const A = Matrix.from(fp64, [[2, 2 ** 70, 2 ** 70], [1, 1, 0], [1, 0, 1]]);
    assertEquals([determinant(A), lu(A).determinant()], [-(2 ** 71), 0]);
    assertEquals(inverse(A).get(1, 1), 0.5);
  });

  it("cost the determinant and the inverse no accuracy", () => {
    const random = new Random(4);
    const reaches = [
      [fp16, 10],
      [fp16.with({ rounding: "stochastic" }), 10],
      [fp16.with({ saturate: true }), 10],
      [bf16, 100],
      [fp32, 100],
      [fp64, 900],
      [doubleDouble, 800],
    ];
    for (const [field, reach] of reaches) {
      for (let trial = 0; trial < 18; trial++) {
        const n = 2 + random.integer(3), B = wellConditioned(random, n);
        const [rows, cols] = [[reach, 0], [0, reach], [reach / 2, reach / 2]][trial % 3]
          .map((most) => exponents(random, n, most));
        const A = Matrix.from(field, timesPowers(B.toArray(), rows, cols));
        const tolerance = 4 * n * Math.max(field.unitRoundoff, 2 ** -53),
          where = `${field.name} ${trial}`;
        assertLessOrEqual(
          Math.abs(field.toNumber(determinant(A)) / lu(B).determinant() - 1),
          tolerance,
          where,
        );
        const X = lu(B).inverse(), found = timesPowers(inverse(A).toArray(), cols, rows);
        const errors = found.flatMap((row, i) => row.map((x, j) => Math.abs(x - X.get(i, j))));
        assertLessOrEqual(Math.max(...errors), tolerance * norm(X, "one"), where);
      }
    }
  });

  it("are levelled also where zeros hide their sizes from the largest entries", () => {
    const n = 12, band = (i, j) => i === j ? 4 : Math.abs(i - j) === 1 ? 1 : 0;
    const B = Matrix.generate(fp64, n, n, band), up = Array.from({ length: n }, (_, i) => 40 * i);
    const A = Matrix.from(fp32, timesPowers(B.toArray(), up, up.map((e) => -e)));
    assertLessOrEqual(Math.abs(determinant(A) / determinant(B) - 1), n * fp32.unitRoundoff);
  });

  it("lose no terms of a substitution to underflow", () => {
    const T = Matrix.from(fp16, [[1, 0], [2 ** -14, 2 ** -14]]), x = 5 * 2 ** -14;
    const B = Matrix.from(fp16, [[x, 8], [0, 0]]);
    assertEquals(solveTriangular(T, B, { triangle: "lower" }).toArray(), [[x, 8], [-x, -8]]);

    const random = new Random(5);
    for (let trial = 0; trial < 20; trial++) {
      const U = wellConditioned(random, 4).toArray().map((row, i) => row.with(i, 12));
      const rows = [0, 1, 2].map(() => -random.integer(22)).concat(0),
        b = Matrix.vector(fp16, [0, 0, 0, 1 / 16]);
      const found = solveTriangular(Matrix.from(fp16, timesPowers(U, rows, [0, 0, 0, 0])), b, {
        triangle: "upper",
      });
      const exact = solveTriangular(Matrix.from(fp64, U), b.to(fp64), { triangle: "upper" });
      assertLessOrEqual(norm(subtract(found.to(fp64), exact)), 4 * fp16.unitRoundoff * norm(exact));
    }
  });

  it("keep a log-determinant within its interval", () => {
    const random = new Random(7), H = [[3, 1, 1], [1, 3, 2], [1, 2, 3]];
    for (let trial = 0; trial < 20; trial++) {
      const halves = trial === 0 ? [7, -11, -10] : H.map(() => random.integer(20) - 12);
      const A = Matrix.from(fp16, timesPowers(H, halves, halves));
      const exact = Math.log(13) + 2 * Math.LN2 * total(halves);
      for (const { interval: [low, high] } of [logDet(A), logDet(SparseMatrix.fromDense(A))]) {
        assert(low <= exact && exact <= high, `${halves}`);
      }
    }
  });

  it("leave the result of lu alone where it is sound", () => {
    const graded = Matrix.generate(
      fp32,
      12,
      12,
      (i, j) => 2 ** 10 / (i + j + 1) ** 1.5 + (i === j ? 9 : 0),
    );
    assertEquals(determinant(graded), lu(graded).determinant());
    assertEquals(determinant(Matrix.from(fp64, [[1, 2, 3], [40, 50, 60], [2048, 4096, 6144]])), 0);
  });

  it("do not hide a singular matrix or an overflow", () => {
    const random = new Random(2);
    for (let trial = 0; trial < 20; trial++) {
      const B = wellConditioned(random, 4).toArray();
      B[3] = B[0].map((_, j) => total(B.slice(0, 3).map((row) => row[j])));
      const A = Matrix.from(
        fp64,
        timesPowers(B, exponents(random, 4, 90), exponents(random, 4, 90)),
      );
      assertThrows(() => inverse(A), SingularMatrixError);
    }
    for (const field of [fp16, fp16.with({ saturate: true })]) {
      assertThrows(() => inverse(Matrix.from(field, [[2 ** 12, 1], [0, 2 ** -20]])), OverflowError);
    }
  });

  it("never pass off a rounding error as the largest entry of the inverse", () => {
    const random = new Random(3);
    for (let trial = 0; trial < 40; trial++) {
      // A triangle, whose inverse has zeros that elimination need not find.
      const B = Matrix.generate(fp64, 4, 4, (i, j) => i < j ? 0 : 3 + random.integer(5));
      const [rows, cols] = [exponents(random, 4, 200), exponents(random, 4, 200)];
      const A = Matrix.from(fp64, timesPowers(B.toArray(), rows, cols));
      const exact = timesPowers(
        inverse(B.transpose()).transpose().toArray(),
        cols.map((e) => -e),
        rows.map((e) => -e),
      );
      try {
        const error = Math.max(
          ...inverse(A).toArray().flatMap((row, i) => row.map((x, j) => Math.abs(x - exact[i][j]))),
        );
        assertLessOrEqual(error, 1e-7 * Math.max(...exact.flat().map(Math.abs)), `${trial}`);
      } catch (error) {
        assert(error instanceof SingularMatrixError, error);
      }
    }
  });
});
