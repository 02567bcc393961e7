import { assertAlmostEquals, assertEquals, assertLess, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  convert,
  e4m3,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  matmul,
  Matrix,
  OverflowError,
} from "../../mod.ts";
import { distance, FIELDS, gaussian } from "../support/matrices.ts";

const exact = bigNumber({ digits: 90 });

describe("kernelMatrix", () => {
  for (const field of FIELDS) {
    it(`is as accurate as ${field.name}, for points far from the origin too`, () => {
      for (const offset of [0, 1 / (16 * field.unitRoundoff)]) {
        const G = gaussian(field, 7, 3), far = field.fromNumber(offset);
        const X = Matrix.generate(field, 7, 3, (i, j) => field.add(far, G.get(i, j)));
        const K = kernelMatrix(X, { width: 3 }).toMatrix(), P = X.to(exact);
        for (let i = 0; i < 7; i++) {
          for (let j = 0; j < 7; j++) {
            const squares = [0, 1, 2].map((p) => P.get(i, p).minus(P.get(j, p)).pow(2));
            const wanted = squares.reduce((a, b) => a.plus(b)).div(-9).exp();
            const error = convert(K.get(i, j), field, exact).minus(wanted).abs().toNumber();
            assertLess(error, 4 * field.unitRoundoff);
          }
        }
      }
    });
  }

  it("takes points whose squares overflow or underflow", () => {
    for (const [field, c] of [[fp16, 1e4], [fp16, 1e-4], [fp64, 1e200], [fp32, 1e-30]]) {
      const K = kernelMatrix(Matrix.vector(field, [0, c]), { width: c });
      assertAlmostEquals(K.get(0, 1), 1 / Math.E, 2 * field.unitRoundoff);
    }
    assertEquals(kernelMatrix(Matrix.vector(fp16, [0, 6e4]), { width: 1 }).get(0, 1), 0);
    const lost = kernelMatrix(Matrix.vector(e4m3, [0, 400]), { width: 1 });
    assertThrows(() => lost.get(0, 1), OverflowError, "distance");
  });

  it("multiplies across its tiles bit for bit as the dense matrix does", () => {
    const K = kernelMatrix(gaussian(fp64, 1001, 2)).to(fp16), X = gaussian(fp16, 1001, 3);
    const M = K.toMatrix();
    assertEquals(K.apply(X).toArray(), matmul(M, X).toArray());
    assertEquals([M.get(1000, 3), M.get(3, 1000)], [K.get(1000, 3), K.get(3, 1000)]);
    const part = K.block(400, 7, 601, 500), B = M.block(400, 7, 601, 500), Z = X.block(0, 0, 601);
    assertEquals(part.applyTransposed(Z).toArray(), matmul(B.transpose(), Z).toArray());
  });

  it("takes the root mean square distance for its width", () => {
    const widthOf = (values) => kernelMatrix(Matrix.vector(fp64, values)).width;
    assertAlmostEquals(widthOf([1e9, 1e9 + 1, 1e9 + 3]), Math.sqrt((1 + 9 + 4) / 3), 1e-15);
    assertEquals([widthOf([5, 5]), widthOf([5]), widthOf([])], [1, 1, 1]);
  });

  it("takes a user's kernel, and other points for the columns", () => {
    const X = gaussian(fp64, 9, 2, 1), Y = gaussian(fp64, 5, 2, 2);
    const K = kernelMatrix(X, { against: Y, kernel: (x, y) => x[0] * y[0] + x[1] * y[1] });
    assertLess(distance(K.toMatrix(), [X, Y.transpose()]), 1e-15);
    assertEquals(K.diagonal().toArray(), K.toMatrix().diagonal().toArray());
    const rows = kernelMatrix(X.block(2, 0, 3), { against: X }).toMatrix();
    assertEquals(rows.toArray(), kernelMatrix(X).block(2, 0, 3).toMatrix().toArray());
  });

  it("keeps its own copy of the points", () => {
    const X = Matrix.vector(fp64, [0, 1]), K = kernelMatrix(X), before = K.get(0, 1);
    X.set(1, 0, 9);
    assertEquals(K.get(0, 1), before);
  });

  it("refuses bad arguments", () => {
    const X = Matrix.vector(fp64, [0, 1]);
    for (const width of [0, -1, NaN, Infinity, "2"]) {
      assertThrows(() => kernelMatrix(X, { width }), RangeError, "width");
    }
    assertThrows(() => kernelMatrix(Matrix.vector(fp64, [0, NaN])), RangeError, "(1, 0)");
    assertThrows(() => kernelMatrix(X, { kernel: "rbf" }), RangeError, "gaussian");
    assertThrows(() => kernelMatrix(X, { against: X.transpose() }), TypeError, "columns");
    assertThrows(
      () => kernelMatrix(X, { kernel: ([x]) => 1 / x }).get(0, 1),
      RangeError,
      "0 and 1",
    );
    assertThrows(() => kernelMatrix(X).apply(X.to(fp32)), TypeError, ".to(field)");
    assertThrows(() => kernelMatrix(X).get(2, 0), RangeError, "(2, 0)");
  });
});
