import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLess,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bandOrdering } from "../../../lib/factor/band_ordering.ts";
import { BandFactors, BandLayout, factorBand } from "../../../lib/factor/banded.ts";
import { scratch, scratchCopy, withWorkspace } from "../../../lib/matrix/scratch.ts";
import {
  banded,
  bf16,
  cholesky,
  doubleDouble,
  floatField,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  NotPositiveDefiniteError,
  OverflowError,
  Random,
  SingularMatrixError,
  SparseMatrix,
  subtract,
} from "../../../mod.ts";
import { grid, renamed, shuffled } from "../../matrix/sparse/support.ts";
import { FIELDS, gaussian, reordered, widened } from "../../support/matrices.ts";

/** A band with holes in it. With `definite` it is symmetric, and its diagonal dominates. */
function band(field, n, lower, upper, definite = false) {
  const random = new Random(n + lower), entries = [];
  for (let i = 0; i < n; i++) {
    entries.push([
      i,
      i,
      definite
        ? 3 * lower + 1
        : 1 + Math.sqrt(Math.min(lower, upper) === 0 ? 9 * (lower + upper) : 0),
    ]);
    for (let j = Math.max(0, i - lower); j <= Math.min(n - 1, definite ? i : i + upper); j++) {
      if (j === i || random.integer(4) === 0) continue;
      const value = random.normal();
      entries.push([i, j, value], ...definite ? [[j, i, value]] : []);
    }
  }
  return SparseMatrix.from(field, n, n, entries);
}

function backwardError(A, x, b) {
  const [W, X, B] = [A, x, b].map(widened), size = (M) => W.field.toNumber(norm(M, "infinity"));
  return size(subtract(matmul(W, X), B)) / (size(W) * size(X) + size(B));
}

const SHAPES = [
  [1, 0, 0],
  [9, 1, 1],
  [50, 0, 3],
  [50, 3, 0],
  [49, 7, 2],
  [97, 8, 9],
  [150, 30, 11],
  [40, 30, 30],
];
const sparse = (field, rows) => SparseMatrix.fromDense(Matrix.from(field, rows));

describe("banded", () => {
  it("gives the bits of the dense factorizations in simulated fields", () => {
    for (const field of [bf16, floatField({ precision: 24, emax: 127, rounding: "up" })]) {
      for (const [n, lower, upper] of SHAPES) {
        for (const [factorization, dense] of [["lu", lu], ["cholesky", cholesky]]) {
          const S = band(field, n, lower, upper, dense === cholesky), B = gaussian(field, n, 3);
          const mixed = renamed(S, shuffled(n));
          for (const [A, ordering] of [[S, "natural"], [mixed, "rcm"]]) {
            const factors = banded(A, { factorization, ordering }), { order } = factors;
            const expected = dense(reordered(A.toMatrix(), order, order)).solve(
              reordered(B, order),
            );
            const actual = reordered(factors.solve(B), order);
            assertEquals(actual.toArray(), expected.toArray(), `${factorization} ${n} ${ordering}`);
          }
        }
      }
    }
  });

  it("is backward stable in every field", () => {
    for (const field of FIELDS) {
      for (const factorization of ["lu", "cholesky"]) {
        const S = renamed(band(field, 41, 3, 2, factorization === "cholesky"), shuffled(41));
        const b = gaussian(field, 41, 1), x = banded(S, { factorization }).solve(b);
        assertLessOrEqual(backwardError(S.toMatrix(), x, b), 4 * field.unitRoundoff, field.name);
      }
    }
  });

  it("solves with the transpose, from factors made in the workspace and then widened", () => {
    for (const [n, lower, upper] of SHAPES) {
      for (const method of ["lu", "cholesky"]) {
        const S = renamed(band(fp64, n, lower, upper, method === "cholesky"), shuffled(n));
        const layout = new BandLayout(bandOrdering(S), method), B = gaussian(fp64, n, 2);
        withWorkspace(() => {
          const packed = scratch(fp32, layout.height, n), structure = factorBand(packed, layout, S);
          const X = B.clone();
          new BandFactors(scratchCopy(packed, fp64), structure).solveInPlace(X, true);
          assertLess(backwardError(S.toMatrix().transpose(), X, B), 8 * fp32.unitRoundoff);
        });
      }
    }
  });

  it("gives determinants, inverses and factors in another field", () => {
    for (const n of [30, 31, 32, 33]) {
      const S = renamed(band(fp64, n, 2, 3), shuffled(n));
      const expected = lu(S.toMatrix().to(doubleDouble)).determinant().hi;
      assertAlmostEquals(banded(S).determinant() / expected, 1, 1e-12);
    }
    // Eliminating the path's matrix leaves the pivots (k + 1) / k.
    const path = SparseMatrix.from(
      fp64,
      50,
      50,
      [...grid(fp64, 50, 1).entries()].map(([i, j]) => [i, j, i === j ? 2 : -1]),
    );
    const factors = banded(path, { factorization: "cholesky" });
    assertAlmostEquals(factors.determinant(), 51, 1e-11);
    assertAlmostEquals(factors.inverse().get(0, 49), 1 / 51, 1e-14);

    const b = gaussian(fp16, 50, 1), x = factors.to(fp16).solve(b);
    assertEquals(x.field, fp16);
    assertLess(backwardError(path.toMatrix().to(fp16), x, b), 4 * fp16.unitRoundoff);
    assertThrows(() => banded(sparse(fp64, [[1e9]])).to(fp16), OverflowError, "fp16");
  });

  it("factors a matrix whose dense form would take 20 GB", () => {
    const n = 50_000, S = renamed(grid(fp64, 5, n / 5), shuffled(n)), x = gaussian(fp64, n, 1);
    const factors = banded(S);
    assertLessOrEqual(factors.lower, 6);
    assertLess(norm(subtract(factors.solve(matmul(S, x)), x), "max"), 1e-13);
  });

  it("takes an empty matrix, and marks a singular one", () => {
    for (const factorization of ["lu", "cholesky"]) {
      const empty = banded(SparseMatrix.from(fp64, 0, 0, []), { factorization });
      assertEquals([empty.solve(Matrix.zeros(fp64, 0, 2)).cols, empty.determinant()], [2, 1]);
    }
    const entries = [...renamed(grid(fp64, 4, 20), shuffled(80)).entries()];
    const factors = banded(SparseMatrix.from(fp64, 80, 80, entries.filter(([, j]) => j !== 57)));
    assert(factors.singular);
    assertEquals(factors.determinant(), 0);
    const error = assertThrows(
      () => factors.solve(gaussian(fp64, 80, 1)),
      SingularMatrixError,
      "column 57",
    );
    assertEquals(error.index, 57);
  });

  it("reports breakdowns at their step", () => {
    const diagonal = Array.from({ length: 30 }, (_, i) => [i, i, 1]);
    const ending = (...entries) => SparseMatrix.from(fp16, 32, 32, [...diagonal, ...entries]);
    const growing = ending([30, 30, 1], [31, 30, -1], [30, 31, 6e4], [31, 31, 6e4]);
    assertEquals(assertThrows(() => banded(growing), OverflowError, "fp16").index, 31);
    const indefinite = ending([30, 30, 1], [31, 30, 2], [30, 31, 2], [31, 31, 1]);
    const run = () => banded(indefinite, { factorization: "cholesky" });
    assertEquals(assertThrows(run, NotPositiveDefiniteError).index, 31);
  });

  it("refuses bad arguments", () => {
    const S = sparse(fp64, [[2, 1], [0, 2]]);
    assertThrows(() => banded(S.toMatrix()), TypeError, "SparseMatrix.fromDense(A)");
    assertThrows(() => banded(sparse(fp64, [[1, 2]])), TypeError, "must be square");
    assertThrows(() => banded(sparse(fp64, [[1, 0], [NaN, 1]])), RangeError, "(1, 0) is NaN");
    assertThrows(() => banded(S, { factorization: "cholesky" }), RangeError, "must be symmetric");
    assertThrows(() => banded(S, { factorization: "qr" }), RangeError, '"lu", "cholesky"');
    assertThrows(() => banded(S, { ordering: "amd" }), RangeError, '"rcm"');
    assertThrows(() => banded(S, { pivoting: "none" }), TypeError, 'no option "pivoting"');
    assertThrows(() => banded(S).solve(Matrix.vector(fp32, [1, 2])), TypeError, ".to(field)");
    assertThrows(() => banded(S).solve(Matrix.vector(fp64, [1])), TypeError, "must have 2 rows");
  });
});
