// The options that only matmul has: add, output and a pair in low, with a dense or a sparse A.
import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  convert,
  doubleDouble,
  e4m3,
  e5m2,
  floatField,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  Random,
  SparseMatrix,
  subtract,
} from "../../../mod.ts";
import { gaussian } from "../../support/matrices.ts";

const single = floatField({ precision: 24, emax: 127 });
const bothKinds = (A) => [A, SparseMatrix.fromDense(A)];

/** Sizes from 1/2 to 2 times `scale`, with some zeros, so that no format here underflows. */
function tame(field, rows, cols, seed, scale = (_i, _j) => 1) {
  const random = new Random(seed);
  const value = () => [0, 1, 1, -1][random.integer(4)] * (0.5 + random.integer(1500) / 1000);
  return Matrix.generate(field, rows, cols, (i, j) => value() * scale(i, j));
}

/** C + A · B by scalar operations, with no scaling. */
function byHand(C, A, B, [lowA, lowB], sums) {
  const [a, b] = [A.to(lowA).to(sums), B.to(lowB).to(sums)];
  return Matrix.generate(C.field, C.rows, C.cols, (i, j) => {
    let sum = convert(C.get(i, j), C.field, sums);
    for (let k = 0; k < A.cols; k++) sum = sums.add(sum, sums.mul(a.get(i, k), b.get(k, j)));
    return convert(sum, sums, C.field);
  });
}

/** The rows, with −0 as 0: a sparse A has no terms for its zeros. */
const rowsOf = (X) => X.toArray().map((row) => row.map((x) => x + 0));

describe("matmul with add, output and a pair", () => {
  it("gives a product that the operands' field cannot hold", () => {
    const x = Matrix.vector(e4m3, [32, 32]);
    for (const row of bothKinds(x.transpose())) {
      assertEquals(matmul(row, x, { accumulate: fp32 }).get(0, 0), NaN);
      for (const options of [{ accumulate: fp32, output: fp32 }, { output: fp32 }]) {
        const P = matmul(row, x, options);
        assertStrictEquals(P.field, fp32);
        assertEquals(P.get(0, 0), 2048);
      }
      const C = Matrix.vector(doubleDouble, [2 ** -70]);
      assertEquals(matmul(row, x, { add: C }).get(0, 0), { hi: 2048, lo: 2 ** -70 });
    }
  });

  it("has the bits of a scalar loop that starts from C, with and without scaling", () => {
    const A = tame(single, 9, 12, 1), B = tame(single, 12, 7, 2);
    for (const size of [1, 3000]) {
      const C = tame(single, 9, 7, 3, () => size), before = C.toArray();
      for (const accumulate of [single, fp16, bf16]) {
        for (const low of [[e4m3, e5m2], [e5m2, e4m3], [bf16, bf16]]) {
          const expected = rowsOf(byHand(C, A, B, low, accumulate));
          for (const left of bothKinds(A)) {
            for (const scaling of [true, false]) {
              assertEquals(rowsOf(matmul(left, B, { low, accumulate, add: C, scaling })), expected);
            }
          }
        }
      }
      assertEquals(C.toArray(), before);
    }
  });

  it("takes one draw for each operation of that loop in a stochastic field", () => {
    const [ours, theirs] = [true, false].map((isOurs) => {
      const field = fp16.with({ rounding: "stochastic", seed: 3 });
      const A = tame(field, 1, 40, 1), B = tame(field, 40, 1, 2), C = Matrix.vector(field, [100]);
      return isOurs ? matmul(A, B, { add: C }) : byHand(C, A, B, [field, field], field);
    });
    assertEquals(ours.toArray(), theirs.toArray());
  });

  it("adds the blocks to C one by one", () => {
    const ones = Matrix.vector(fp16, [1, 1, 1, 1]), add = Matrix.vector(fp16, [2048]);
    const sum = (options) => matmul(ones.transpose(), ones, { add, ...options }).get(0, 0);
    assertEquals([{}, { blockSize: 1 }, { blockSize: 2 }, { zeroMean: true }].map(sum), [
      2048,
      2048,
      2052,
      2052,
    ]);
  });

  it("scales C with the operands, and lets no row or column spoil another", () => {
    const cases = [
      [(i) => 1e100 ** (i - 2), (_, j) => 1e-9 ** j, (i, j) => 1e100 ** (i - 2) * 1e-9 ** j],
      [() => 1, (_, j) => j === 1 ? 1e-30 : 1, () => 1],
      [(i) => i === 1 ? 1e-30 : 1, () => 1, () => 1],
      [(i) => i ? 1e-20 : 0, (_, j) => [0, 1e-50, 1e-20, 1e-20][j], () => 1e-40],
      [() => 1e-20, () => 1e-20, () => 1e30],
      [() => 0, () => 1e20, () => 1e-30],
    ];
    for (const [a, b, c] of cases) {
      const A = tame(fp64, 5, 6, 1, a), B = tame(fp64, 6, 4, 2, b), C = tame(fp64, 5, 4, 3, c);
      const exact = byHand(C, A, B, [fp64, fp64], fp64);
      for (const left of bothKinds(A)) {
        for (const accumulate of [fp16, fp32, fp64]) {
          const P = matmul(left, B, { low: fp16, accumulate, add: C });
          for (let i = 0; i < 5; i++) {
            for (let j = 0; j < 4; j++) {
              // (2uₗ + 7u) · (|C| + |A||B|), where the sizes are at most 2 and 6 · 4 times c.
              const bound = (2 * fp16.unitRoundoff + 7 * accumulate.unitRoundoff) * 26 * c(i, j);
              assert(Math.abs(P.get(i, j) - exact.get(i, j)) <= bound, `${a}, ${b}, (${i}, ${j})`);
            }
          }
        }
      }
    }
  });

  it("splits each operand into words of its own field", () => {
    const [A, B, C] = [1, 2, 3].map((seed) => gaussian(fp64, 8, 8, seed));
    const exact = byHand(C, A, B, [fp64, fp64], fp64);
    for (const low of [[fp16, bf16], [bf16, fp16]]) {
      const error = norm(subtract(matmul(A, B, { low, words: 2, add: C }), exact));
      const bound = (2 ** -16 + 2 ** -22) * norm(A) * norm(B);
      assert(error <= bound && error > bound / 1000, `${error}`);
    }
  });

  it("gives a copy of C if there are no terms", () => {
    const add = Matrix.from(fp32, [[1], [2]]);
    for (const A of bothKinds(Matrix.zeros(fp16, 2, 0))) {
      const P = matmul(A, Matrix.zeros(fp16, 0, 1), { add, low: e4m3 });
      assert(P !== add);
      assertEquals(P.toArray(), [[1], [2]]);
    }
  });

  it("says what is wrong with its options", () => {
    const A = Matrix.identity(fp32, 2),
      refuses = (options, text, left = A) =>
        assertThrows(() => matmul(left, A, options), Error, text);
    refuses({ add: A.column(0) }, "add must be 2×2 like A · B, but it is 2×1");
    refuses({ add: A, output: fp16 }, "add is in fp32, but the output is in fp16");
    refuses({ add: [[1]] }, "add must be a Matrix");
    refuses({ output: "fp32" }, "output must be a field");
    for (const low of [[fp16], [fp16, undefined]]) refuses({ low }, "a pair");
    refuses({ low: [fp16, fp64] }, "at least as precise as low (fp64)");
    refuses(fp16, "not a bare field");
    refuses({ blockSize: 1 }, "no blockSize with a sparse A", SparseMatrix.fromDense(A));
    assertThrows(() => lu(A, { update: { add: A } }), TypeError, 'no option "add"');
  });
});
