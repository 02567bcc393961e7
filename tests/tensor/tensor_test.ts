import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { fp16, fp32, fp64, Matrix, Random, Tensor } from "../../mod.ts";
import { FIELDS } from "../support/matrices.ts";

/** Small integers, whose sums and products every field holds exactly. */
function integers(field, shape, seed = 1) {
  const random = new Random(seed);
  return Tensor.generate(field, shape, () => Math.round(random.normal()));
}

function assertEntries(X, shape, value) {
  assertEquals(X.shape, shape);
  const plain = (Y) => JSON.stringify(Y.toArray());
  assertEquals(plain(X), plain(Tensor.generate(X.field, shape, value)));
}

describe("Tensor", () => {
  it("goes to nested arrays and back, at any order", () => {
    for (const values of [7, [], [[], []], [1, 2], [[[1, 2, 3]], [[4, 5, 6]]]]) {
      assertEquals(Tensor.from(fp64, values).toArray(), values);
    }
    assertEquals(Tensor.from(fp16, [Float64Array.of(1, 2049)]).toArray(), [[1, 2048]]);
  });

  it("permutes, matricizes and tensorizes in every order of the modes", () => {
    const shape = [2, 3, 1, 4, 5], X = Tensor.generate(fp64, shape, (...i) => Number(i.join("")));
    const orders = (modes) =>
      modes.length === 0
        ? [[]]
        : modes.flatMap((k, at) => orders(modes.toSpliced(at, 1)).map((rest) => [k, ...rest]));
    for (const order of orders([0, 1, 2, 3, 4])) {
      const original = (...index) => X.get(...shape.map((_, k) => index[order.indexOf(k)]));
      assertEntries(X.permute(order), order.map((k) => shape[k]), original);
      const modes = order.slice(0, order[4] + 1);
      assertEquals(Tensor.tensorize(X.matricize(modes), shape, modes).toArray(), X.toArray());
    }
    assertEquals(X.matricize([3, 0]).get(2 + 4 * 1, 1 + 3 * 4), 11024);
    assertEquals(X.reshape([6, 20]).get(1 + 2 * 2, 3 + 4 * 1), 12031);
  });

  it("contracts, adds and concatenates by the definitions, in every field", () => {
    for (const field of FIELDS) {
      const X = integers(field, [2, 3, 4]), Y = integers(field, [4, 2, 2], 2);
      const [x, y] = [X.toArray(), Y.toArray()],
        over = (n, term) => Array.from({ length: n }, (_, i) => term(i)).reduce((a, b) => a + b);
      const pairs = (j, l) => over(2, (i) => over(4, (k) => x[i][j][k] * y[k][l][i]));
      assertEntries(X.contract(Y, [2, 0], [0, 2]), [3, 2], pairs);
      const outer = (i, j, k, a, b, c) => x[i][j][k] * y[a][b][c];
      assertEntries(X.contract(Y, []), [2, 3, 4, 4, 2, 2], outer);
      const sums = X.modeProduct(Matrix.from(field, [[1, 1, 1], [0, 2, 0]]), 1);
      assertEntries(sums, [2, 2, 4], (i, j, k) => j ? 2 * x[i][1][k] : over(3, (l) => x[i][l][k]));
      assertEntries(X.add(X.scaled(3)).subtract(X), [2, 3, 4], (i, j, k) => 3 * x[i][j][k]);
      const diagonal = (i, j, k) => x[i]?.[j]?.[k] ?? y[i - 2]?.[j - 3]?.[k - 4] ?? 0;
      assertEntries(X.concatenate(Y), [6, 5, 6], diagonal);
      assertEntries(X.concatenate(X, [1]), [2, 6, 4], (i, j, k) => x[i][j % 3][k]);
    }
  });

  it("takes a norm in fp16 without overflow or stagnation", () => {
    assertEquals(Tensor.generate(fp16, [16, 16, 16, 16], () => 128).norm(), 32768);
  });

  it("shares entries only with a reshaped view", () => {
    const X = Tensor.zeros(fp64, [2, 2]), A = Matrix.zeros(fp64, 2, 2);
    for (const modes of [[0], [1]]) X.matricize(modes).set(0, 0, 1);
    X.permute([0, 1]).set(0, 0, 1);
    Tensor.tensorize(A, [4]).set(0, 1);
    X.reshape([4]).set(3, 5);
    assertEquals([X.toArray(), A.get(0, 0)], [[[0, 0], [0, 5]], 0]);
  });

  it("refuses bad input", () => {
    const X = Tensor.zeros(fp64, [2, 3, 4]), A = Matrix.zeros(fp64, 4, 6), loop = [];
    loop.push(loop);
    for (
      const [call, kind, text] of [
        [() => Tensor.zeros(fp64, 3), TypeError, "array of sizes"],
        [() => Tensor.zeros(fp64, [2, -1]), RangeError, "size of mode 1"],
        [() => Tensor.zeros([2], [2]), TypeError, "must be a field"],
        [() => Tensor.zeros(fp64, [1e5, 1e5, 1e5]), RangeError, "does not fit in memory"],
        [
          () => Tensor.from(fp64, [[1, 2], [3]]),
          TypeError,
          "values[1] is not an array of length 2",
        ],
        [() => Tensor.from(fp64, [[1, "2"]]), TypeError, "values[0][1] is not a number"],
        [() => Tensor.from(fp64, loop), TypeError, "values[0] is not a number"],
        [() => Tensor.generate(fp64, [1, 1, 1], () => {}), TypeError, "Entry (0, 0, 0)"],
        [() => Tensor.tensorize(A, [2, 3, 4], [1]), TypeError, "in 3 rows"],
        [() => new Tensor([1]), TypeError, "Tensor.from"],
        [() => X.get(0, 3, 0), RangeError, "no entry (0, 3, 0)"],
        [() => X.get([0, 0, 0]), RangeError, "separate arguments"],
        [() => X.set(0, 0, 0), RangeError, "3 indices"],
        [() => X.reshape([5, 5]), TypeError, "24 and 25"],
        [() => X.permute([1, 0]), RangeError, "all 3 modes"],
        [() => X.matricize([1, 1]), RangeError, "none twice"],
        [() => X.matricize(1), TypeError, "array of modes"],
        [() => X.contract(X, [0], [1]), TypeError, "equal sizes"],
        [() => X.modeProduct(A, 2), TypeError, "4 columns"],
        [() => X.add(X.to(fp32)), TypeError, ".to(field)"],
        [() => X.add(A), TypeError, "Tensor.tensorize"],
        [() => X.add(X.reshape([4, 3, 2])), TypeError, "one shape"],
        [() => X.concatenate(X.reshape([4, 3, 2]), [0]), TypeError, "but for modes [0]"],
      ]
    ) assertThrows(call, kind, text);
  });
});
