import { assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  bf16,
  doubleDouble,
  e4m3,
  fp16,
  fp32,
  fp64,
  Matrix,
  norm,
  Random,
  SparseMatrix,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";

describe("norm", () => {
  it("gives each kind in every field", () => {
    for (const field of FIELDS) {
      const A = Matrix.from(field, [[1, -2, 2], [0, 4, 0]]);
      const norms = ["one", "infinity", "max"].map((kind) => field.toNumber(norm(A, kind)));
      assertEquals(norms, [6, 5, 4]);
      assertAlmostEquals(field.toNumber(norm(A)), 5, 15 * field.unitRoundoff);
    }
  });

  it("gives the largest singular value as the 2-norm, at any scale", () => {
    for (const [field, s] of [[fp64, 2 ** 1000], [fp16, 2 ** 13], [fp16, 2 ** -14]]) {
      const A = Matrix.from(field, [[3 * s, 0], [4 * s, 5 * s]]); // σ² is 45 and 5
      assertAlmostEquals(norm(A, "two") / s / Math.sqrt(45), 1, 4 * field.unitRoundoff);
      assertEquals(norm(SparseMatrix.fromDense(A.column(0)), "two"), norm(A.column(0)));
      assertThrows(() => norm(SparseMatrix.fromDense(A), "two"), TypeError, ".toMatrix()");
    }
    assertEquals(norm(Matrix.generate(fp16, 2, 2, () => 60000), "two"), Infinity);
  });

  it("gives a matrix the bits of the norm of its columns' norms", () => {
    const random = new Random(4);
    const changes = [{ rounding: "up" }, { rounding: "down" }, {
      subnormals: false,
      saturate: true,
    }];
    const fields = [fp16, bf16, e4m3, ...changes.map((change) => fp16.with(change))];
    const special = [0, 0, 0, 0, Infinity, NaN, 60000];
    for (const field of fields) {
      for (const [m, n] of [[3, 9], [37, 8], [131, 11], [5, 260]]) {
        for (let trial = 0; trial < special.length; trial++) {
          const level = random.integer(24) - 18, spread = 1 + random.integer(6);
          const A = Matrix.generate(
            field,
            m,
            n,
            (i, j) =>
              j === 2 || (i < m / 2 && j === 3) ? 0 : random.normal() * 2 ** (level - j % spread),
          );
          for (const i of [0, m - 1]) A.set(i, 1, special[trial]);
          const norms = Array.from({ length: n }, (_, j) => norm(A.column(j)));
          assertEquals(norm(A), norm(Matrix.vector(field, norms)), `${field.name} ${m}×${n}`);
        }
      }
    }
  });

  it("neither overflows nor underflows", () => {
    assertEquals(norm(Matrix.vector(fp16, [300, 400])), 500);
    const scales = [[fp16, -14], [fp16, -24], [fp16, 13], [fp32, -149], [fp32, 125], [bf16, 125]];
    for (
      const [field, k] of [...scales, [fp64, -1074], [fp64, 1021], [doubleDouble, 1021], [
        doubleDouble,
        -900,
      ]]
    ) {
      const x = Matrix.vector(field, [3 * 2 ** k, 0, -4 * 2 ** k]);
      assertEquals(field.toNumber(norm(x)), 5 * 2 ** k, `${field.name} at 2^${k}`);
    }
    assertEquals(norm(Matrix.vector(fp64, [Number.MAX_VALUE, 1])), Number.MAX_VALUE);
    const big = bigNumber({ digits: 20 }),
      x = Matrix.generate(big, 2, 1, (i) => big.parse(`${3 + i}e5000`));
    assertEquals(big.format(norm(x)), "5e+5000");
  });

  it("does not stagnate in a long sum", () => {
    for (const [field, n] of [[fp16, 100000], [bf16, 20000], [e4m3, 1024]]) {
      const x = gaussian(field, n, 1), tolerance = (field === e4m3 ? 4 : 8) * field.unitRoundoff;
      assertAlmostEquals(norm(x) / norm(x.to(fp64)), 1, tolerance, field.name);
    }
    assertEquals(norm(Matrix.generate(fp16, 8192, 1, () => 1), "one"), 8192);
  });

  it("passes on NaN and infinities, and is zero for no entries", () => {
    for (const kind of ["frobenius", "one", "two", "infinity", "max"]) {
      assertEquals(norm(Matrix.from(fp16, [[1, NaN], [Infinity, 2]]), kind), NaN);
      assertEquals(norm(Matrix.from(fp64, [[1, -Infinity], [Infinity, 2]]), kind), Infinity);
      for (const [m, n] of [[0, 3], [3, 0], [0, 1], [1, 0], [2, 2]]) {
        assertEquals(norm(Matrix.zeros(fp64, m, n), kind), 0);
      }
    }
    assertThrows(() => norm(Matrix.zeros(fp64, 1, 1), "fro"), RangeError, '"frobenius"');
  });
});
