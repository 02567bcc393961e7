import { assertEquals, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { mixedProduct } from "../../lib/matrix/products.ts";
import { add, doubleDouble as dd, fp32, fp64, matmul, Matrix, scaled } from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";

describe("a product in double-double with a narrower A", () => {
  const wide = bigFloat(300), third = dd.div(dd.one, dd.fromNumber(3));

  it("is within its bound for any shape and layout", () => {
    for (const [m, k, n] of [[1, 1, 1], [1, 9, 2], [11, 7, 1], [19, 13, 4], [5, 6, 5], [3, 0, 1]]) {
      const [X, C] = [gaussian(dd, k, n, 1), gaussian(dd, m, n, 2)].map((Y) => scaled(Y, third));
      const plain = gaussian(fp64, m + 2, k, 3).block(1, 0, m);
      for (const A of [plain, gaussian(fp64, k, m, 3).transpose(), plain.to(fp32)]) {
        for (const sign of [1, -1]) {
          const exact = add(C.to(wide), scaled(matmul(A.to(wide), X.to(wide)), sign));
          const error = add(mixedProduct(C.clone(), A, X, sign).to(wide), scaled(exact, -1));
          // No entry of the operands is above 4.
          const limit = (k + 1) * dd.unitRoundoff * (16 * k + 4);
          for (const gap of error.toArray().flat()) assertLessOrEqual(Math.abs(gap), limit);
        }
      }
    }
  });

  it("is the same in pieces", () => {
    const A = gaussian(fp64, 301, 403), X = scaled(gaussian(dd, 403, 2, 1), third);
    const gaps = add(mixedProduct(Matrix.zeros(dd, 301, 2), A, X, -1), matmul(A.to(dd), X));
    for (const gap of gaps.toArray().flat()) {
      assertLessOrEqual(Math.abs(gap), 403 * 400 * dd.unitRoundoff);
    }
  });

  it("overflows to Infinity, and not to NaN", () => {
    const A = Matrix.from(fp64, [[1e300, 1], [1, 1], [-1e300, 1]]),
      X = Matrix.vector(dd, [1e300, 0]);
    assertEquals(mixedProduct(Matrix.zeros(dd, 3, 1), A, X, 1).toArray(), [[Infinity], [1e300], [
      -Infinity,
    ]]);
  });
});
