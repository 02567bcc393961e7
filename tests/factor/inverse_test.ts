import { assert, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  conditionEstimate,
  determinant,
  doubleDouble,
  fp16,
  fp64,
  inverse,
  matmul,
  Matrix,
  norm,
  OverflowError,
  scaled,
  SingularMatrixError,
  solveTriangular,
} from "../../mod.ts";
import { distance, FIELDS, gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

const diagonal = (field, values) =>
  Matrix.generate(field, values.length, values.length, (i, j) => i === j ? values[i] : 0);

describe("determinant", () => {
  it("has the sign of the exchanges", () => {
    for (const field of [...FIELDS, rational]) {
      const of = (rows) => field.toNumber(determinant(Matrix.from(field, rows)));
      assertEquals([of([[0, 2], [3, 0]]), of([[0, 1, 0], [0, 0, 2], [4, 0, 0]]), of([])], [
        -6,
        8,
        1,
      ]);
    }
  });

  it("leaves the range only if the result does", () => {
    assertEquals(determinant(diagonal(fp16, [2 ** 15, 2 ** 15, 3, 2 ** -24, 2 ** -6])), 3);
    assertEquals(determinant(diagonal(fp64, [2 ** -1000, 2 ** -1000, -(2 ** 1023)])), -(2 ** -977));
    assertEquals(determinant(diagonal(fp16, [65504, 1])), 65504);
    assertEquals(determinant(diagonal(fp16, [2 ** -20, 2 ** -20])), 0);
    assertThrows(() => determinant(diagonal(fp16, [256, 256])), OverflowError, "2^16");
  });
});

describe("determinant and conditionEstimate", () => {
  it("refuse a second matrix, but serve as callbacks of map", () => {
    const list = [diagonal(fp64, [2, 4]), diagonal(fp64, [1, 8, 2])];
    assertEquals([list.map(determinant), list.map(conditionEstimate)], [[8, 16], [2, 8]]);
    for (const  of of[determinant, conditionEstimate]) {
      for (const B of [list[0], list[0].toArray()]) {
        assertThrows(() => of(list[0], B), TypeError, `${of.name} takes one matrix`);
      }
    }
  });
});

describe("inverse", () => {
  it("inverts in every field", () => {
    for (const field of [...FIELDS, rational]) {
      const A = Matrix.generate(field, 6, 6, (i, j) => (i + 1) % 6 === j ? 9 : (i * j) % 3 - 1);
      assertLessOrEqual(
        distance(Matrix.identity(field, 6), [A, inverse(A)]),
        6 * field.unitRoundoff,
      );
    }
  });

  it("tells a badly scaled matrix from a singular one", () => {
    const A = Matrix.from(fp64, [[2, 1], [1, 1]]), D = diagonal(fp64, [2 ** 300, 2 ** -300]);
    assertEquals(inverse(matmul(D, A)).get(1, 1), 2 ** 301);
    assertEquals(inverse(matmul(A, D)).get(1, 1), 2 ** 301);
    assertThrows(
      () => inverse(Matrix.from(fp64, [[5.6, 1.2], [7 / 15, 0.1]])),
      SingularMatrixError,
    );
    assertThrows(
      () => inverse(Matrix.from(fp64, [[1, 2, 3], [4, 5, 6], [7, 8, 9]])),
      SingularMatrixError,
    );
  });
});

describe("conditionEstimate", () => {
  it("is at most the condition number, and at least a third of it", () => {
    for (let seed = 0; seed < 40; seed++) {
      const A = gaussian(fp64, 1 + seed, 1 + seed, seed), wide = A.to(doubleDouble);
      const share = conditionEstimate(A) / (norm(wide, "one").hi * norm(inverse(wide), "one").hi);
      assert(share > 1 / 3 && share < 1 + 1e-9, `${share} for seed ${seed}`);
    }
  });

  it("does not depend on the scale, and is infinite for a zero pivot", () => {
    const A = Matrix.from(fp16, [[2, 1], [1, 1]]);
    for (const k of [0, -23, 14]) assertEquals(Math.round(conditionEstimate(scaled(A, 2 ** k))), 9);
    assertEquals(conditionEstimate(Matrix.from(fp64, [[1, 2], [2, 4]])), Infinity);
    assertEquals(conditionEstimate(Matrix.zeros(fp64, 0, 0)), 1);
  });
});

describe("solveTriangular", () => {
  it("reads one triangle, and solves exactly where it can", () => {
    for (const field of [fp64, fp16, doubleDouble]) {
      for (const triangle of ["lower", "upper"]) {
        for (const [n, unitDiagonal] of [[1, false], [49, true], [70, false]]) {
          const entry = (outside, middle) => (i, j) =>
            i === j ? middle : (i > j) === (triangle === "lower") ? (i * j + i) % 3 - 1 : outside;
          const T = Matrix.generate(field, n, n, entry(0, unitDiagonal ? 1 : 2));
          const stored = Matrix.generate(field, n, n, entry(NaN, unitDiagonal ? NaN : 2));
          const X = Matrix.generate(field, n, 21, (i, j) => (i + 2 * j) % 5 - 2);
          assertEquals(
            solveTriangular(stored, matmul(T, X), { triangle, unitDiagonal }).toArray(),
            X.toArray(),
          );
        }
      }
    }
  });

  it("names the cause of bad input", () => {
    const T = Matrix.from(fp64, [[1, 2], [3, 0]]);
    assertThrows(() => solveTriangular(T, T, { triangle: "upper" }), SingularMatrixError, "(1, 1)");
    assertThrows(() => solveTriangular(T, T), TypeError, "triangle");
  });
});
