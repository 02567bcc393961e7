import { assert, assertEquals, assertStringIncludes, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  add,
  bf16,
  convert,
  doubleDouble,
  e4m3,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  scaled,
  subtract,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

describe("Matrix", () => {
  it("shares entries among views, and none with a copy", () => {
    for (const field of [...FIELDS, rational]) {
      const A = Matrix.from(field, [[1, 2, 3], [4, 5, 6]]), copy = A.clone();
      A.transpose().block(1, 0, 2, 2).row(1).set(0, 1, 9);
      A.diagonal().set(0, 0, 7);
      assertEquals(A.toArray(), [[7, 2, 3], [4, 5, 9]]);
      assertEquals(A.transpose().clone().toArray(), [[7, 4], [2, 5], [3, 9]]);
      assertEquals(A.block(0, 1).diagonal().toArray(), [[2], [9]]);
      assertEquals(copy.column(2).toArray(), [[3], [6]]);
    }
  });

  it("converts between any two fields as the scalars do", () => {
    const fields = [fp64, fp32, fp16, bf16, e4m3, fp64.with({ rounding: "up" }), doubleDouble];
    for (const source of [...fields, bigNumber({ digits: 40 })]) {
      const A = scaled(gaussian(source, 19, 17), source.div(source.one, source.fromNumber(3)))
        .transpose();
      for (const target of [...fields, rational]) {
        const expected = Matrix.generate(
          target,
          17,
          19,
          (i, j) => convert(A.get(i, j), source, target),
        );
        const entries = (B) => B.toArray().map((row, i) => row.map((_, j) => B.get(i, j)));
        assertEquals(entries(A.to(target)), entries(expected), `${source.name} to ${target.name}`);
      }
    }
  });

  it("converts with one rounding", () => {
    const one = (x, field) => Matrix.vector(fp64, [x]).to(field).get(0, 0);
    assertEquals(one(1 + 2 ** -8 + 2 ** -40, bf16), 1.0078125);
    assertEquals(one(-431.99999999999994, e4m3), -416);
    assertEquals(one(0.25 - 2 ** -55, fp16.with({ rounding: "zero" })), 0.25 - 2 ** -13);
    const pair = Matrix.generate(doubleDouble, 1, 1, () => ({ hi: 1 + 2 ** -24, lo: 2 ** -90 }));
    assertEquals(pair.to(fp32).get(0, 0), 1 + 2 ** -23);
  });

  it("has empty shapes", () => {
    assertEquals([Matrix.from(fp64, []).cols, Matrix.vector(fp64, []).cols], [0, 1]);
    assertEquals(matmul(Matrix.zeros(fp16, 2, 0), Matrix.zeros(fp16, 0, 1)).toArray(), [[0], [0]]);
    assertEquals(matmul(Matrix.zeros(fp16, 0, 2), Matrix.zeros(fp16, 2, 3)).cols, 3);
  });

  it("prints its corners", () => {
    const text = Deno.inspect(Matrix.generate(fp64, 100, 100, (i, j) => 100 * i + j));
    assertStringIncludes(text, "Matrix 100×100 fp64");
    assertEquals(text.split("\n").length, 10);
    assert(text.endsWith("9998  9999"));
  });

  it("names the cause of bad input", () => {
    const A = Matrix.identity(fp64, 2);
    assertThrows(() => Matrix.from(fp64, [[1, 2], [3]]), TypeError, "Row 1 has 1 entries");
    assertThrows(() => Matrix.from(fp64, [1, 2]), TypeError, "Matrix.vector");
    assertThrows(() => Matrix.from(fp64, [["1"]]), TypeError, "field.parse");
    assertThrows(() => Matrix.from([[1]]), TypeError, "fp64");
    assertThrows(() => Matrix.generate(fp64, 1, 1, () => {}), TypeError, "(0, 0)");
    assertThrows(() => Matrix.zeros(fp64, 1.5, 1), RangeError, "integers");
    assertThrows(() => Matrix.zeros(fp64, 1e9, 1e9), RangeError, "does not fit in memory");
    assertThrows(() => Matrix.zeros(rational, 1e5, 1e5), RangeError, "does not fit in memory");
    assertThrows(() => new Matrix([[1]]), TypeError, "Matrix.from");
    assertThrows(() => A.get(2, 0), RangeError, "no entry (2, 0)");
    assertThrows(() => A.get(0), RangeError, "no entry");
    assertThrows(() => A.block(1, 1, 2, 1), RangeError, "no 2×1 block");
  });
});

describe("matmul, add and subtract", () => {
  it("are exact on small integers in every field", () => {
    const rows = (m, n, f) =>
      Array.from({ length: m }, (_, i) => Array.from({ length: n }, (_, j) => f(i, j)));
    const a = rows(19, 23, (i, j) => (i * j + i) % 5 - 2),
      b = rows(23, 11, (i, j) => (i + 2 * j) % 3 - 1);
    const c = rows(19, 11, (i, j) => a[i].reduce((sum, x, p) => sum + x * b[p][j], 0));
    for (const field of [...FIELDS, rational]) {
      const A = Matrix.from(field, a), B = Matrix.from(field, b);
      assertEquals(matmul(A, B).toArray(), c);
      assertEquals(matmul(B.transpose(), A.transpose()).transpose().toArray(), c);
      assertEquals(subtract(add(A, A), scaled(A, 3)).toArray(), rows(19, 23, (i, j) => -a[i][j]));
    }
  });

  it("accumulate fp32 in fp32", () => {
    const n = 64, A = Matrix.generate(fp32, n, n, (_, j) => [1, 2 ** -30, -1][j] ?? 0);
    assertEquals(matmul(A, Matrix.generate(fp32, n, n, () => 1)).get(9, 9), 0);
  });

  it("stagnate in a long fp16 sum to nearest, and not with stochastic rounding", () => {
    const sum = (field) => {
      const ones = Matrix.generate(field, 16, 20000, () => 1);
      return matmul(ones, ones.transpose()).toArray().flat().reduce((a, b) => a + b) / 256;
    };
    assertEquals(sum(fp16), 2048);
    // One sum has a standard deviation near 330, so the mean of 256 has one near 21.
    assert(Math.abs(sum(fp16.with({ rounding: "stochastic", seed: 3 })) - 20000) < 100);
  });

  it("refuse operands of two fields or of the wrong shapes", () => {
    const A = Matrix.identity(fp64, 2), noisy = () => A.to(fp16.with({ rounding: "stochastic" }));
    assertThrows(() => matmul(A, A.to(fp32)), TypeError, ".to(");
    assertThrows(() => matmul(noisy(), noisy()), TypeError, "make one and reuse it");
    assertThrows(() => matmul(A, A.row(0)), TypeError, "2×2 by 1×2");
    assertThrows(() => add(A, A.row(0)), TypeError, "one shape");
    assertThrows(() => matmul([[1]], A), TypeError, "Matrix.from");
  });
});
