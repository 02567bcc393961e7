import { assertEquals, assertLess, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import {
  cholesky,
  eigh,
  fp16,
  fp64,
  gmres,
  ldlt,
  leastSquares,
  lu,
  Matrix,
  qr,
  solve,
  svd,
} from "../../mod.ts";

describe("results in the console", () => {
  it("show the factors, which are formed only on demand", () => {
    const factors = lu(Matrix.from(fp16, [[2, 1], [4, 5]]));
    const text = [
      "Lu",
      "  field: fp16",
      "  rowOrder: [1, 0]",
      "  columnOrder: [0, 1]",
      "  singular: false",
      "  growthFactor: 1",
      "  L: Matrix 2×2 fp16",
      "        1  0",
      "      0.5  1",
      "  U: Matrix 2×2 fp16",
      "      4     5",
      "      0  -1.5",
    ].join("\n");
    assertEquals([Deno.inspect(factors), inspect(factors)], [text, text]);
  });

  it("fit on a screen however large the problem, with a history as a table", () => {
    const A = Matrix.generate(fp64, 40, 40, (i, j) => 1 / (1 + Math.abs(i - j))), b = A.column(3);
    const ones = Matrix.generate(fp64, 40, 1, () => 1);
    for (
      const [result, pattern] of [
        [solve(A, b, { factor: fp16 }), /factor +method +step +backwardError/],
        [leastSquares(A, b), /history: \d+ rows?\n/],
        [gmres(A, ones), /iteration +residual/],
        [cholesky(A), /^Cholesky\n[^]*L: Matrix 40×40/],
        [ldlt(A), /inertia: \{ positive: 40, negative: 0, zero: 0 \}/],
        [qr(A, { pivoting: "column" }), /^PivotedQr\n[^]*rank: 40[^]*Q: Matrix/],
        [svd(A), /S: Matrix 40×1/],
        [eigh(A), /values: Matrix 40×1/],
      ]
    ) {
      const text = Deno.inspect(result);
      assertMatch(text, pattern);
      assertLess(text.split("\n").length, 45, text);
    }
  });

  it("stay plain data", () => {
    const I = Matrix.identity(fp64, 2), result = solve(I, I);
    assertEquals(result, { ...result });
  });
});
