import { assertAlmostEquals, assertEquals, assertLess, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  add,
  convert,
  doubleDouble,
  e4m3,
  elementary,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  matmul,
  Matrix,
  norm,
  OverflowError,
  scaled,
  subtract,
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

  it("has the Matérn kernels, and a width for each column, to the accuracy of each field", () => {
    const wide = bigNumber({ digits: 70 }), root = (x) => wide.fromNumber(x).sqrt();
    const matern = (t, ...terms) =>
      terms.reduce((a, b) => a.plus(b), wide.one).times(t.neg().exp());
    const formulas = {
      gaussian: (r) => r.pow(2).neg().exp(),
      matern12: (r) => matern(r),
      matern32: (r) => matern(r.times(root(3)), r.times(root(3))),
      matern52: (r) => matern(r.times(root(5)), r.times(root(5)), r.pow(2).times(5).div(3)),
    };
    for (const field of [fp16, fp32, fp64, doubleDouble, bigNumber({ digits: 30 })]) {
      // Far from the origin, dividing the points by their widths would lose most digits.
      const G = gaussian(field, 3, 2), far = field.fromNumber(1 / (64 * field.unitRoundoff));
      const X = Matrix.generate(field, 3, 2, (i, j) => field.add(far, G.get(i, j))), P = X.to(wide);
      for (const [kernel, formula] of Object.entries(formulas)) {
        for (const width of [3, [0.75, 5]]) {
          const K = kernelMatrix(X, { kernel, width }).toMatrix();
          for (const [i, j] of [[0, 0], [0, 1], [2, 1]]) {
            const [a, b] = [0, 1].map((p) => P.get(i, p).minus(P.get(j, p)).div(width[p] ?? width));
            const wanted = formula(a.pow(2).plus(b.pow(2)).sqrt());
            const error = convert(K.get(i, j), field, wide).minus(wanted).abs().toNumber();
            assertLess(error, 4 * field.unitRoundoff, `${kernel} in ${field.name}`);
          }
        }
      }
    }
  });

  it("gives 0 where a Matérn distance overflows", () => {
    const X = Matrix.from(fp16, [[0, 0], [6e4, 1]]);
    for (const kernel of ["matern12", "matern32", "matern52"]) {
      for (const width of [1, Matrix.vector(fp16, [1, 2])]) {
        assertEquals(kernelMatrix(X, { kernel, width }).toMatrix().toArray(), [[1, 0], [0, 1]]);
      }
    }
  });

  it("shifts its diagonal, across tiles and in blocks", () => {
    const K = kernelMatrix(gaussian(fp64, 500, 2), { kernel: "matern32" }), S = K.shifted(0.25);
    const M = add(K.toMatrix(), scaled(Matrix.identity(fp64, 500), 0.25));
    assertEquals(norm(subtract(S.toMatrix(), M)), 0);
    for (const tile of [[3, 1, 4, 5], [1, 3, 4, 5], [9, 0, 2, 9], [0, 9, 9, 2]]) {
      const wanted = K.block(...tile).toMatrix().toArray()
        .map((row, i) => row.map((k, j) => tile[0] + i === tile[1] + j ? k + 0.25 : k));
      assertEquals(S.block(...tile).toMatrix().toArray(), wanted);
    }
    assertEquals(K.get(7, 7), 1);
    for (const shift of [-1, NaN, "1", undefined]) {
      assertThrows(() => K.shifted(shift), RangeError, "shift must be");
    }
    assertThrows(() => K.to(fp16).shifted(1e-9), RangeError, "fp16");
    assertThrows(() => K.block(0, 0, 2, 3).shifted(1), TypeError, "square");
  });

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

  it("compiles an expression, with the bits of calling it for each entry", () => {
    let calls = 0;
    const expression = (f, [a, b], [c, d]) => {
      calls++;
      return f.exp(f.sub(f.mul(f.fromNumber(0.1), f.mul(a, d)), f.abs(f.sub(b, c))));
    };
    const fields = [() => fp64, () => doubleDouble, () => fp16.with({ rounding: "stochastic" })];
    for (const fresh of [...fields, () => bigNumber({ digits: 20 })]) {
      const [compiled, called] = [true, false].map((compiles) => {
        const field = fresh(), X = gaussian(field, 19, 2), against = gaussian(field, 11, 2, 2);
        const K = compiles && kernelMatrix(X, { against, expression }).block(1, 2).toMatrix();
        const f = elementary(field), point = (P, i) => [P.get(i, 0), P.get(i, 1)];
        return Array.from({ length: 18 * 9 }, (_, k) => {
          const i = k % 18, j = Math.floor(k / 18);
          return K ? K.get(i, j) : expression(f, point(X, i + 1), point(against, j + 2));
        });
      });
      assertEquals(compiled, called);
    }
    const K = kernelMatrix(gaussian(fp64, 40, 2), { expression });
    calls = 0;
    K.toMatrix();
    assertEquals(calls, 0);
  });

  it("refuses a bad expression", () => {
    const X = Matrix.vector(fp64, [2, 1, 0]), expression = (f, [x], [y]) => f.div(x, y);
    const K = kernelMatrix(X, { expression });
    assertThrows(() => K.block(1, 1, 1, 2).toMatrix(), RangeError, "points 1 and 2");
    assertThrows(() => kernelMatrix(X, { expression, width: 1 }), TypeError, "width");
    assertThrows(() => kernelMatrix(X, { expression, kernel: "gaussian" }), TypeError, "both");
    assertThrows(() => kernelMatrix(X, { expression: "x" }), TypeError, "expression");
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
    assertThrows(() => kernelMatrix(X.transpose(), { width: [1, 0] }), RangeError, "width 1");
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
