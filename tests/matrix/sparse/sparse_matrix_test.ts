import { assertAlmostEquals, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { inspect } from "node:util";
import { map } from "../../../lib/matrix/operations.ts";
import { withWorkspace } from "../../../lib/matrix/scratch.ts";
import {
  absolute,
  scaleSparse,
  scratchSparse,
  sparseMaxima,
  sparseProduct,
} from "../../../lib/matrix/sparse/sparse_matrix.ts";
import { asymmetry } from "../../../lib/matrix/structure.ts";
import {
  bf16,
  counting,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  Random,
  SparseMatrix,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian, widened } from "../../support/matrices.ts";
import { grid, ragged } from "./support.ts";

const KINDS = ["frobenius", "one", "infinity", "max"];

describe("SparseMatrix", () => {
  it("assembles entries in any order as a dense matrix would", () => {
    const random = new Random(3), A = Matrix.zeros(bf16, 9, 14);
    const entries = Array.from(
      { length: 200 },
      () => [random.integer(8), random.integer(13), bf16.fromNumber(random.normal())],
    );
    for (const [i, j, value] of entries) A.set(i, j, bf16.add(A.get(i, j), value));
    const S = SparseMatrix.from(bf16, 9, 14, entries.values()), rows = A.toArray();
    assertEquals(S.toMatrix().toArray(), rows);
    assertEquals(Matrix.generate(bf16, 9, 14, (i, j) => S.get(i, j)).toArray(), rows);
    assertEquals(S.transpose().toMatrix().toArray(), A.transpose().toArray());
    const listed = rows.flatMap((row, i) => row.flatMap((a, j) => a === 0 ? [] : [[i, j, a]]));
    assertEquals([[...S.entries()], S.nonzeros], [listed, listed.length]);
    assertEquals([...SparseMatrix.fromDense(A).entries()], listed);
  });

  it("stores no zero, whether given, cancelled or underflowed, but keeps NaN", () => {
    const S = SparseMatrix.from(fp64, 2, 3, [[0, 0, -0], [0, 1, 2], [0, 1, -2], [1, 0, 1e-9], [
      1,
      2,
      NaN,
    ]]);
    assertEquals([...S.entries()], [[1, 0, 1e-9], [1, 2, NaN]]);
    assertEquals([...S.to(fp16).entries()], [[1, 2, NaN]]);
    for (const kind of KINDS) assertEquals(norm(S, kind), NaN);
  });

  it("converts, multiplies and takes norms in every field", () => {
    for (const field of FIELDS) {
      const S = ragged(fp64, 19, 13).to(field), A = S.toMatrix(), u = field.unitRoundoff;
      assertLessOrEqual(distance(A, [ragged(fp64, 19, 13).toMatrix()]), 2 * u);
      for (const n of [1, 5]) {
        const X = gaussian(field, 13, n), Y = gaussian(field, 19, n);
        assertLessOrEqual(distance(matmul(S, X), [A, X]), 4 * u, field.name);
        assertLessOrEqual(distance(S.applyTransposed(Y), [A.transpose(), Y]), 4 * u, field.name);
      }
      for (const kind of KINDS) {
        const [own, exact] = [[field, S], [widened(A).field, widened(A)]].map(([of, M]) =>
          Matrix.generate(of, 1, 1, () => norm(M, kind))
        );
        assertLessOrEqual(distance(own, [exact]), 10 * u, `${field.name} ${kind}`);
      }
    }
  });

  it("gives the dense product's bits in a simulated field, for one term for each entry", () => {
    const S = ragged(fp16, 70, 90),
      A = S.toMatrix(),
      X = gaussian(fp16, 90, 6),
      y = gaussian(fp16, 70, 1);
    assertEquals(matmul(S, X).toArray(), matmul(A, X).toArray());
    assertEquals(S.applyTransposed(y).toArray(), matmul(A.transpose(), y).toArray());
    const watched = counting(fp16);
    matmul(S.to(watched), X.to(watched));
    assertEquals(watched.counts.mul, 6 * S.nonzeros);
  });

  it("takes norms that neither stagnate nor overflow", () => {
    const S = SparseMatrix.from(
      fp16,
      2,
      9000,
      Array.from({ length: 4096 }, (_, j) => [1, 2 * j, 8]),
    );
    assertEquals(KINDS.map((kind) => norm(S, kind)).slice(1), [8, 32768, 8]);
    assertAlmostEquals(norm(S), 512, 1);
  });

  it("may have no rows, no columns or no entries", () => {
    for (const [m, n] of [[0, 0], [0, 3], [3, 0], [3, 2]]) {
      const S = SparseMatrix.from(fp64, m, n, []).to(fp32), zeros = Matrix.zeros(fp32, m, 2);
      assertEquals(matmul(S, gaussian(fp32, n, 2)).toArray(), zeros.toArray());
      assertEquals(S.applyTransposed(zeros).toArray(), Matrix.zeros(fp32, n, 2).toArray());
      assertEquals(KINDS.map((kind) => norm(S, kind)), [0, 0, 0, 0]);
      assertEquals(String(S), `SparseMatrix ${m}×${n} fp32, 0 nonzeros`);
    }
  });

  it("prints its first and last entries", () => {
    const lines = inspect(grid(fp64, 4, 3)).split("\n");
    assertEquals([lines.length, lines[0], lines[2], lines[6], lines[11]], [
      12,
      "SparseMatrix 12×12 fp64, 46 nonzeros",
      "  (0, 1)    -1",
      "  …",
      "  (11, 11)   4",
    ]);
  });

  it("refuses bad arguments", () => {
    const S = grid(fp64, 2, 1), from = (...entries) => SparseMatrix.from(fp64, 2, 2, entries);
    for (const [i, j] of [[2, 0], [0, -1], [0.5, 0], ["0", 0]]) {
      assertThrows(() => from([i, j, 1]), RangeError, `no entry (${i}, ${j})`);
      assertThrows(() => S.get(i, j), RangeError, `no entry (${i}, ${j})`);
    }
    assertThrows(() => from([0, 0]), TypeError, "triple");
    assertThrows(() => from({ i: 0, j: 0, value: 1 }), TypeError, "triple");
    assertThrows(() => from([0, 0, "1"]), TypeError, "field.parse");
    assertThrows(() => SparseMatrix.from(S.toMatrix()), TypeError, "fromDense");
    assertThrows(() => SparseMatrix.from("fp64", 1, 1, []), TypeError, "must be a field");
    for (const n of [-1, 1.5, 2 ** 31]) {
      assertThrows(() => SparseMatrix.from(fp64, n, 1, []), RangeError, "sizes");
    }
    assertThrows(() => new SparseMatrix(), TypeError, "SparseMatrix.from");
    assertThrows(() => matmul(S, gaussian(fp64, 3, 1)), TypeError, "needs 2 rows");
    assertThrows(() => matmul(S, gaussian(fp32, 2, 1)), TypeError, ".to(field)");
    for (
      const run of [
        () => matmul(S, S),
        () => lu(S),
        () => matmul(S, S.toMatrix(), { low: fp16, words: 2 }),
      ]
    ) {
      assertThrows(run, TypeError, ".toMatrix()");
    }
  });
});

describe("the sparse operations", () => {
  it("multiply in a wider field than the storage, a run of rows at a time", () => {
    const S = ragged(fp32, 260, 300), wide = S.toMatrix().to(doubleDouble);
    for (const n of [1, 3]) {
      const X = gaussian(doubleDouble, 300, n);
      withWorkspace(() => {
        for (const A of [S, scratchSparse(S)]) {
          const C = sparseProduct(Matrix.zeros(doubleDouble, 260, n), A, X, 1);
          assertEquals(C.toArray(), matmul(wide, X).toArray());
        }
      });
    }
  });

  it("scale a copy, and find its maxima", () => {
    const S = ragged(fp64, 12, 9),
      A = S.toMatrix(),
      r = gaussian(fp64, 12, 1),
      c = gaussian(fp64, 9, 1);
    const expected = map(map(A.clone(), "div", r), "mul", c.transpose());
    const sizes = expected.toArray().map((row) => row.map(Math.abs));
    withWorkspace(() => {
      const W = scaleSparse(scaleSparse(scratchSparse(S), "div", "rows", r), "mul", "columns", c);
      assertEquals(distance(W.toMatrix(), [expected]), 0);
      assertEquals(absolute(W).toMatrix().toArray(), sizes);
      assertEquals(sparseMaxima(W, "rows").toArray(), sizes.map((row) => [Math.max(...row)]));
      assertEquals(
        sparseMaxima(W, "columns").toArray(),
        sizes[0].map((_, j) => [Math.max(...sizes.map((row) => row[j]))]),
      );
    });
    assertEquals(S.toMatrix().toArray(), A.toArray());
  });

  it("find an asymmetry in the values or in the pattern", () => {
    const S = grid(fp64, 3, 3),
      plus = (entry) => SparseMatrix.from(fp64, 9, 9, [...S.entries(), entry]);
    assertEquals(asymmetry(S, () => false), undefined);
    assertEquals(asymmetry(plus([3, 4, 0.5]), () => false), { i: 3, j: 4, value: 0.5 });
    assertEquals(asymmetry(plus([8, 0, 0.5]), () => false), { i: 8, j: 0, value: 0.5 });
    assertEquals(asymmetry(plus([8, 0, 0.5]), (gap) => gap < 1), undefined);
  });
});
