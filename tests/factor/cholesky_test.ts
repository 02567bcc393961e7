import { assertAlmostEquals, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  add,
  bf16,
  cholesky,
  counting,
  determinant,
  fp16,
  fp64,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  scaled,
} from "../../mod.ts";
import { distance, FIELDS, gaussian, sizesFor } from "../support/matrices.ts";

/** Its condition number is about 5. */
function definite(field, n) {
  const G = gaussian(fp64, n, n),
    A = add(matmul(G, G.transpose()), scaled(Matrix.identity(fp64, n), n)).to(field);
  return Matrix.generate(field, n, n, (i, j) => A.get(Math.max(i, j), Math.min(i, j)));
}

describe("cholesky", () => {
  it("equals the textbook loop bit for bit in simulated fields", () => {
    for (const f of [fp16, bf16, fp16.with({ rounding: "up" })]) {
      const n = 101, A = definite(f, n), a = A.toArray();
      for (let k = 0; k < n; k++) {
        a[k][k] = f.sqrt(a[k][k]);
        for (let i = k + 1; i < n; i++) [a[i][k], a[k][i]] = [f.div(a[i][k], a[k][k]), 0];
        for (let j = k + 1; j < n; j++) {
          for (let i = j; i < n; i++) a[i][j] = f.sub(a[i][j], f.mul(a[i][k], a[j][k]));
        }
      }
      assertEquals(cholesky(A).L.toArray(), a);
    }
  });

  it("has small residuals in every field, at sizes around every block size", () => {
    for (const field of FIELDS) {
      for (const n of sizesFor(field, [0, 1, 2, 7, 23, 24, 25, 47, 48, 49, 97, 267])) {
        const limit = (n + 2) * field.unitRoundoff;
        if (limit > 0.3) continue;
        const A = definite(field, n), factors = cholesky(A), B = gaussian(field, n, 3);
        assertLessOrEqual(
          distance(A, [factors.L, factors.L.transpose()]),
          limit,
          `${field.name} ${n}`,
        );
        assertLessOrEqual(distance(B, [A, factors.solve(B)]), 2 * limit, `${field.name} ${n}`);
      }
    }
  });

  it("works on one triangle only", () => {
    const field = counting(fp64), n = 70;
    cholesky(definite(field, n));
    assertEquals([field.counts.mul, field.counts.sqrt], [(n ** 3 - n) / 6, n]);
  });

  it("gives the determinant and the inverse", () => {
    const A = definite(fp64, 40), factors = cholesky(A);
    assertAlmostEquals(factors.determinant() / determinant(A), 1, 200 * 2 ** -53);
    assertLessOrEqual(distance(Matrix.identity(fp64, 40), [A, factors.inverse()]), 40 * 2 ** -53);
  });

  it("says where a matrix is not definite or not symmetric", () => {
    const A = definite(fp64, 90);
    A.set(70, 70, -1);
    assertEquals(assertThrows(() => cholesky(A), NotPositiveDefiniteError, "pivot 70").index, 70);
    A.set(3, 80, 1e3);
    assertThrows(() => cholesky(A), RangeError, "(3, 80) is 1000");
    assertThrows(
      () => cholesky(Matrix.from(fp16, [[1e-4, 6e4], [6e4, 1]])),
      NotPositiveDefiniteError,
    );
    assertEquals(cholesky(Matrix.from(fp64, [[4, 2 + 2 ** -51], [2, 2]])).L.toArray(), [[2, 0], [
      1,
      1,
    ]]);
  });
});
