import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  argmax,
  argmin,
  assign,
  concatenate,
  counting,
  diagonalMatrix,
  doubleDouble,
  fp16,
  fp64,
  Matrix,
  max,
  min,
  Random,
  reshape,
  SparseMatrix,
  take,
  triangularPart,
} from "../../mod.ts";

/** A view with gaps, whose entry (i, j) is 10 i + j. */
const numbered = (rows, cols, field = fp64) =>
  Matrix.generate(field, cols + 1, rows + 1, (j, i) => 10 * (i - 1) + j).transpose()
    .block(1, 0, rows, cols);

describe("max, min and their places", () => {
  it("find the first NaN, or else the first extreme entry", () => {
    for (const field of [fp64, fp16, doubleDouble, counting(fp16)]) {
      for (const specials of [[], [NaN, Infinity, -Infinity]]) {
        const random = new Random(3);
        const A = Matrix.generate(
          field,
          37,
          21,
          () => specials[random.integer(90)] ?? random.integer(19) - 12,
        );
        for (const [value, place, oracle] of [[max, argmax, Math.max], [min, argmin, Math.min]]) {
          const first = (line) => line.findIndex((x) => Object.is(x, oracle(...line)));
          const columns = A.transpose().toArray(), all = columns.flat();
          assertEquals([field.toNumber(value(A)), place(A)], [oracle(...all), first(all)]);
          assertEquals(value(A, { axis: 0 }).toArray(), [columns.map((x) => oracle(...x))]);
          assertEquals(value(A, { axis: 1 }).toArray(), A.toArray().map((x) => [oracle(...x)]));
          assertEquals(place(A, { axis: 0 }), columns.map(first));
          assertEquals(place(A, { axis: 1 }), A.toArray().map(first));
        }
      }
    }
  });

  it("find the first of equal entries anywhere in a long vector", () => {
    for (const place of [0, 59, 60, 700, 959, 960, 998]) {
      const x = Matrix.generate(fp64, 1000, 1, (i) => i < place ? -1 : i === place ? -0 : 0);
      assertEquals([Object.is(max(x), -0), argmax(x)], [true, place]);
      x.set(999, 0, -2);
      assertEquals([min(x), argmin(x)], [-2, 999]);
    }
  });

  it("see the low word of a double-double", () => {
    const x = Matrix.generate(doubleDouble, 200, 1, (i) => ({ hi: 1, lo: i === 77 ? 1e-20 : 0 }));
    assertEquals([max(x), argmax(x), argmin(x)], [{ hi: 1, lo: 1e-20 }, 77, 0]);
  });

  it("refuse to search nothing", () => {
    const empty = Matrix.zeros(fp64, 0, 2);
    assertThrows(() => max(empty), RangeError, "max needs an entry, but A is 0×2");
    assertThrows(() => argmin(empty, { axis: 0 }), RangeError, "argmin needs an entry");
    assertThrows(() => max(empty, empty), TypeError, "a matrix where its options belong");
    assertEquals([argmax(empty, { axis: 1 }), min(empty, { axis: 1 }).rows], [[], 0]);
  });
});

describe("arranging entries", () => {
  const A = numbered(2, 3);

  it("joins along either axis", () => {
    assertEquals(concatenate([A, numbered(0, 3), A.row(0)]).toArray(), [...A.toArray(), [0, 1, 2]]);
    assertEquals(concatenate([A.column(2), A], { axis: 1 }).toArray(), [[2, 0, 1, 2], [
      12,
      10,
      11,
      12,
    ]]);
    assertThrows(() => concatenate([A, A.column(0)]), TypeError, "part 1 is 2×1");
    assertThrows(() => concatenate([A, A.to(fp16)]), TypeError, "Part 1 is in fp16");
    assertThrows(() => concatenate([]), TypeError, "one or more");
    assertThrows(() => concatenate(A, A), TypeError, "such as [A, B]");
  });

  it("gathers rows and columns", () => {
    assertEquals(take(A, Int32Array.of(1, 1)).toArray(), [[10, 11, 12], [10, 11, 12]]);
    assertEquals(take(A, [2, 0], { axis: 1 }).toArray(), [[2, 0], [12, 10]]);
    assertEquals(take(numbered(3, 9), [2]).toArray(), numbered(3, 9).row(2).toArray());
    assertEquals([take(A, []).rows, take(A, []).cols], [0, 3]);
    for (const i of [2, -1, 0.5]) assertThrows(() => take(A, [i]), RangeError, `no row ${i}`);
    assertThrows(() => take(A, 1), TypeError, "an array of indices");
  });

  it("assigns, and repeats a value, a row or a column", () => {
    for (const field of [fp16, doubleDouble, counting(fp16)]) {
      for (const n of [2, 50]) {
        const X = numbered(n, n, field),
          row = numbered(1, n, field),
          column = numbered(n, 1, field);
        const expected = (value) => Matrix.generate(field, n, n, value).toArray();
        assertEquals(assign(X, row).toArray(), expected((_, j) => j));
        assertEquals(assign(X, column).toArray(), expected((i) => 10 * i));
        assertEquals(assign(X, column.row(1)).toArray(), expected(() => 10));
        assertEquals(assign(X, 0.1).toArray(), expected(() => 0.1));
        assertEquals(assign(X, field.one).toArray(), expected(() => 1));
      }
    }
  });

  it("assigns from a source that overlaps the target", () => {
    const X = numbered(3, 3).clone(), x = Matrix.vector(fp64, [1, 2, 3, 4]);
    assertEquals(assign(X, X.transpose()).toArray(), numbered(3, 3).transpose().toArray());
    assign(x.block(1, 0), x.block(0, 0, 3));
    assertEquals(x.toArray().flat(), [1, 1, 2, 3]);
  });

  it("leaves the target as it was after an error", () => {
    const X = numbered(2, 3, doubleDouble), before = X.toArray();
    assertThrows(() => assign(X, X.transpose()), TypeError, "a 3×2 source to a 2×3 target");
    assertThrows(() => assign(X, A), TypeError, ".to(field)");
    assertThrows(() => assign(X, [[1]]), TypeError, "must be a Matrix");
    assertThrows(() => assign(X, SparseMatrix.fromDense(X)), TypeError, ".toMatrix()");
    assertThrows(() => assign(X, "1"), TypeError, "field.parse");
    assertEquals(X.toArray(), before);
  });

  it("reshapes into a copy, in either order", () => {
    assertEquals(reshape(A, 3, 2).toArray(), [[0, 11], [10, 2], [1, 12]]);
    assertEquals(reshape(A, 3, 2, { order: "row" }).toArray(), [[0, 1], [2, 10], [11, 12]]);
    assert(reshape(A, 2, 3).store !== A.store);
    assertThrows(() => reshape(A, 4, 2), TypeError, "must be 6");
    assertThrows(() => reshape(A, -1, 2), RangeError, "rows must be an integer");
  });

  it("makes a diagonal matrix of a row or a column", () => {
    assertEquals(diagonalMatrix(A.column(1)).toArray(), [[1, 0], [0, 11]]);
    assertEquals(diagonalMatrix(A.block(1, 1)).toArray(), [[11, 0], [0, 12]]);
    assertThrows(() => diagonalMatrix(A), TypeError, "x.diagonal()");
  });

  it("keeps the triangle on either side of any diagonal", () => {
    for (const X of [numbered(3, 5), numbered(5, 3), numbered(0, 2)]) {
      for (let offset = -6; offset <= 6; offset++) {
        for (const [triangle, side] of [["lower", -1], ["upper", 1]]) {
          assertEquals(
            triangularPart(X, triangle, { offset }).toArray(),
            X.toArray().map((row, i) => row.map((x, j) => side * (j - i - offset) >= 0 ? x : 0)),
          );
        }
      }
    }
    assertThrows(() => triangularPart(A), RangeError, '"lower", "upper"');
    assertThrows(() => triangularPart(A, "lower", { offset: 0.5 }), RangeError, "offset");
  });
});
