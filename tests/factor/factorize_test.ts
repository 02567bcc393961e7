import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertMatch,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { applyButterfly, randomButterfly } from "../../lib/factor/factorize/butterfly.ts";
import { classical } from "../../lib/gallery/mod.ts";
import {
  add,
  bf16,
  BreakdownError,
  cholesky,
  counting,
  determinant,
  doubleDouble,
  factorize,
  fp16,
  fp32,
  fp64,
  inverse,
  ldlt,
  lu,
  matmul,
  Matrix,
  norm,
  OverflowError,
  Random,
  scaled,
  SingularMatrixError,
  subtract,
  svd,
} from "../../mod.ts";
import { distance, gaussian, reordered } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

const GENERAL = [
  { method: "stewart" },
  { method: "stewart", tau: 1 },
  { method: "beam", blockSize: 4, tolerance: 0.02, woodbury: true },
  { method: "butterfly" },
  { method: "butterfly", depth: 9, seed: 3 },
  { method: "gauss-jordan" },
  { method: "gauss-jordan", pivoting: "complete" },
  { method: "gauss-huard" },
  { method: "gauss-huard", blockSize: 3 },
];

/** Stewart's λ = ‖Ã⁻¹b‖ / ‖A⁻¹b‖, by which taking his modifications back enlarges the residual. */
function cancellation(A, options, b, x, transposed) {
  if (options.method !== "stewart") return 1;
  const modified = b.clone();
  factorize(A, { ...options, woodbury: false }).solveInPlace(modified, transposed);
  return Math.max(1, norm(modified.to(fp64)) / norm(x.to(fp64)));
}

const SYMMETRIC = [
  { method: "symmetric-butterfly" },
  { method: "symmetric-butterfly", depth: 1, pivoting: { kind: "tile", blockSize: 4 } },
  { method: "ldlt", pivoting: "rook" },
  { method: "ldlt", pivoting: "none" },
  { method: "ldlt", pivoting: { kind: "none", blockSize: 3 } },
  { method: "ldlt", pivoting: { kind: "tile", blockSize: 4 } },
];

const symmetric = (A) => add(A, A.transpose());
const cases = (A) => [...GENERAL.map((o) => [o, A]), ...SYMMETRIC.map((o) => [o, symmetric(A)])];
const ones = (n) => Matrix.generate(fp64, n, 1, () => 1);
const entries = (A) => A.toArray().map((row, i) => row.map((_, j) => A.get(i, j)));
const u = fp64.unitRoundoff;

/** The normwise backward error of x, from a residual in double-double. */
function eta(A, x, b) {
  const [r] = [subtract(b.to(doubleDouble), matmul(A.to(doubleDouble), x.to(doubleDouble)))];
  const [R, a, X, B] = [r, A, x, b].map((M) => norm(M.to(fp64), "infinity"));
  return R / (a * X + B);
}

describe("factorize", () => {
  it("is exact in rational arithmetic: solves, transposed solves and determinants", () => {
    for (const n of [1, 2, 7]) {
      const random = new Random(n);
      const G = Matrix.generate(fp64, n, n, () => random.integer(199) - 99).to(rational);
      const X = Matrix.generate(fp64, n, 2, (i, j) => i - j).to(rational);
      for (const [options, A] of cases(G).filter(([o]) => o.method !== "beam" && !(o.depth > 2))) {
        const factors = factorize(A, options), Y = matmul(A.transpose(), X);
        assertEquals(entries(factors.solve(matmul(A, X))), entries(X));
        factors.solveInPlace(Y, true);
        assertEquals(entries(Y), entries(X));
        assertEquals(factors.determinant(), determinant(A));
      }
    }
  });

  for (const field of [fp64, fp32, fp16, doubleDouble]) {
    it(`loses no more than its growth explains in ${field.name}`, () => {
      for (const n of field === fp64 ? [0, 1, 5, 48, 49, 50, 101] : [13]) {
        for (const [options, A] of cases(gaussian(field, n, n, n))) {
          const before = A.toArray(), factors = factorize(A, options), b = gaussian(field, n, 2);
          const x = factors.solve(b), y = b.clone();
          assertEquals([A.toArray(), x.rows], [before, n]);
          if (n === 0) continue;
          factors.solveInPlace(y, true);
          const { growthFactor = norm(factors.D.to(fp64), "max") } = factors;
          const limit = 8 * Math.max(1, growthFactor) * field.unitRoundoff;
          const what = `${JSON.stringify(options)}, n = ${n}`;
          assertLessOrEqual(eta(A, x, b), limit * cancellation(A, options, b, x, false), what);
          assertLessOrEqual(
            eta(A.transpose(), y, b),
            limit * cancellation(A, options, b, y, true),
            what,
          );
        }
      }
    });
  }

  it("takes kind as solve does, or method, but not both", () => {
    for (const [{ method, ...parameters }, A] of cases(gaussian(fp64, 5, 5))) {
      const [regular, older] = [{ kind: method }, { method }].map((name) =>
        factorize(A, { ...name, ...parameters })
      );
      assertEquals(regular.inverse().toArray(), older.inverse().toArray());
    }
    const A = Matrix.from(fp64, [[0, 1], [1, 0]]);
    assertEquals(factorize(A, { kind: "stewart", woodbury: false }).modifications, 1);
    assertThrows(() => factorize(A, { kind: "lu", method: "beam" }), TypeError, "only one");
    assertThrows(() => factorize(A, { kind: "bean" }), Error, "kind must be");
    assertThrows(() => factorize(A, { kind: "beam", tau: 1 }), TypeError, "tau");
  });

  it("gives the results of lu, cholesky and ldlt for their names", () => {
    const A = classical(fp64, "lehmer", 5);
    assertEquals(factorize(A, { method: "lu", pivoting: "rook" }).U, lu(A, { pivoting: "rook" }).U);
    assertEquals(factorize(A, { method: "cholesky" }).L, cholesky(A).L);
    assertEquals(factorize(A, { method: "ldlt" }).inertia.positive, 5);
    assertMatch(
      Deno.inspect(factorize(A, { method: "beam" })),
      /growthFactor: 1\n.*modifications: 0/s,
    );
  });

  it("refuses a row or a column of zeros, which no method may cover up", () => {
    for (const blank of [(_, j) => j === 0, (_, j) => j === 8, (_, j) => j > 4, (i) => i === 3]) {
      const G = gaussian(fp64, 9, 9),
        A = Matrix.generate(fp64, 9, 9, (i, j) => blank(i, j) ? 0 : G.get(i, j));
      for (const options of [...GENERAL, { method: "beam" }]) {
        assertThrows(() => factorize(A, options), SingularMatrixError);
      }
    }
    const A = Matrix.from(fp64, [[1, 2], [2, 4]]);
    assertThrows(() => factorize(A, { method: "stewart" }), SingularMatrixError, "pivot 1");
  });

  it("reports an overflow, and survives a pivot whose reciprocal would be one", () => {
    const A = Matrix.from(fp16, [[40000, 40000], [-40000, 40000]]);
    for (const method of ["stewart", "gauss-jordan", "gauss-huard", "butterfly"]) {
      assertThrows(() => factorize(A, { method }), OverflowError);
    }
    const tiny = Matrix.from(fp16, [[2 ** -17, 2 ** -18], [0, 2 ** -17]]);
    for (const method of ["stewart", "gauss-jordan", "gauss-huard"]) {
      assertEquals(factorize(tiny, { method }).solve(tiny).toArray(), [[1, 0], [0, 1]]);
    }
  });

  it("names what is wrong with its options", () => {
    const A = gaussian(fp64, 3, 3);
    for (
      const [options, text] of [
        [undefined, "takes a method"],
        [{ method: "qr" }, '"gauss-huard"'],
        [{ method: "beam", depth: 2 }, "it takes blockSize, tolerance, woodbury"],
        [{ method: "gauss-huard", pivoting: "none" }, 'no option "pivoting"'],
        [{ method: "gauss-huard", blockSize: 0 }, "blockSize must be"],
        [{ method: "beam", tolerance: NaN }, "tolerance must be"],
        [{ method: "beam", woodbury: "auto" }, "is for solve"],
        [{ method: "stewart", woodbury: 1 }, "true, false"],
        [{ method: "stewart", tau: 0 }, "tau must be"],
        [{ method: "butterfly", depth: 0 }, "depth must be"],
        [{ method: "butterfly", seed: 0.5 }, "seed"],
        [{ method: "symmetric-butterfly" }, "must be symmetric"],
        [{ method: "ldlt", pivoting: { kind: "rook", blockSize: 2 } }, 'no option "blockSize"'],
        [{ method: "cholesky", blockSize: 2 }, "left-looking"],
        [{ method: "gauss-jordan", pivoting: "pairwise" }, "no triangular L"],
      ]
    ) assertThrows(() => factorize(A, options), Error, text);
    assertThrows(() => factorize(A.to(rational), { method: "beam" }), TypeError, "is exact");
  });
});

describe("Gauss-Jordan and Gauss-Huard", () => {
  it("count 2n³/3 − n²/2 + 5n/6 operations for Gauss-Huard, which is 625 at n = 10", () => {
    for (
      const [n, expected, blockSize] of [[1, 1], [4, 38], [10, 625], [10, 625, 4], [30, 17575, 14]]
    ) {
      const field = counting(fp64), A = gaussian(field, n, n);
      factorize(A, { method: "gauss-huard", blockSize });
      assertEquals(field.counts.operations, expected);
    }
  });

  it("give the bits of the textbook Gauss-Jordan loop in fp16", () => {
    const n = 53, A = gaussian(fp16, n, n), b = gaussian(fp16, n, 1, 2);
    const W = A.toArray().map((row, i) => [...row, b.get(i, 0)]);
    for (let k = 0; k < n; k++) {
      const sizes = W.map((row, i) => i < k ? -1 : Math.abs(row[k])),
        p = sizes.indexOf(Math.max(...sizes));
      [W[k], W[p]] = [W[p], W[k]];
      for (const row of W.filter((_, i) => i !== k)) {
        const m = fp16.div(row[k], W[k][k]);
        for (let j = k + 1; j <= n; j++) row[j] = fp16.sub(row[j], fp16.mul(m, W[k][j]));
      }
    }
    const x = factorize(A, { method: "gauss-jordan" }).solve(b);
    assertEquals(x.toArray(), W.map((row, k) => [fp16.div(row[n], row[k])]));
  });

  it("give the bits of the paper's Gauss-Huard loop in fp16, with panels of one row", () => {
    const n = 20, A = gaussian(fp16, n, n), b = gaussian(fp16, n, 1, 2), { sub, mul, div } = fp16;
    const W = A.toArray().map((row, i) => [...row, b.get(i, 0)]), order = W.map((_, j) => j);
    for (const [k, row] of W.entries()) {
      for (let i = 0; i < k; i++) {
        for (let j = k; j <= n; j++) row[j] = sub(row[j], mul(row[i], W[i][j]));
      }
      const sizes = row.slice(k, n).map(Math.abs), p = k + sizes.indexOf(Math.max(...sizes));
      for (const list of [...W, order]) [list[k], list[p]] = [list[p], list[k]];
      for (let j = k + 1; j < n; j++) row[j] = mul(row[j], div(1, row[k]));
      row[n] = div(row[n], row[k]);
      for (let i = 0; i < k; i++) {
        for (let j = k + 1; j <= n; j++) W[i][j] = sub(W[i][j], mul(W[i][k], row[j]));
      }
    }
    const x = factorize(A, { method: "gauss-huard", blockSize: 1 }).solve(b);
    assertEquals(order.map((j) => x.get(j, 0)), W.map((row) => row[n]));
  });

  it("leave a large residual with row pivoting alone", () => {
    // Peters and Wilkinson's case: an ill-conditioned triangle, in which rows cannot be exchanged.
    const n = 25, G = gaussian(fp64, n, n);
    const A = Matrix.generate(
      fp64,
      n,
      n,
      (i, j) => i > j ? 0 : G.get(i, j) * (i === j && i % 8 === 2 ? 1e-4 : 1),
    );
    const b = matmul(A, gaussian(fp64, n, 1, 5)),
      error = (o) => eta(A, factorize(A, o).solve(b), b);
    assertGreater(error({ method: "gauss-jordan" }), 1e5 * u);
    for (const pivoting of ["column", "complete"]) {
      assertLess(error({ method: "gauss-jordan", pivoting }), 2 * u);
    }
    assertLess(error({ method: "gauss-huard" }), 2 * u);
  });

  it("escape the growth of Wilkinson's matrix if it is monitored", () => {
    const n = 60,
      W = Matrix.generate(fp64, n, n, (i, j) => i === j || j === n - 1 ? 1 : i > j ? -1 : 0);
    assertEquals(factorize(W, { method: "gauss-jordan" }).growthFactor, 2 ** (n - 1));
    const pivoting = { kind: "monitored", limit: 100 };
    assertLess(factorize(W, { method: "gauss-jordan", pivoting }).growthFactor, 1000);
  });
});

describe("inverse", () => {
  const METHODS = [
    {},
    { method: "gauss-jordan", blockSize: 1 },
    { method: "gauss-jordan", blockSize: 4 },
    { method: "gauss-jordan" },
    { method: "recursive-gauss-jordan", blockSize: 7 },
    { method: "recursive-gauss-jordan" },
  ];

  it("is exact in rational arithmetic, with pivots from below the diagonal block", () => {
    const A = Matrix.generate(fp64, 9, 9, (i, j) => i + j < 8 ? 0 : 1 + (i * j) % 5).to(rational);
    for (const options of METHODS) {
      assertEquals(entries(matmul(inverse(A, options), A)), entries(Matrix.identity(rational, 9)));
    }
  });

  it("is as accurate as the condition number allows", () => {
    for (
      const [field, n] of [[fp64, 0], [fp64, 1], [fp64, 250], [fp32, 65], [fp16, 6], [
        doubleDouble,
        20,
      ]]
    ) {
      const A = gaussian(field, n, n);
      for (const options of METHODS) {
        const X = inverse(A, options), kappa = norm(A.to(fp64)) * norm(X.to(fp64));
        assertLessOrEqual(
          distance(Matrix.identity(field, n), [X, A]),
          2 * kappa * field.unitRoundoff,
        );
      }
    }
  });

  it("takes 2n³ operations by each method", () => {
    for (const options of METHODS.slice(0, 3)) {
      const field = counting(fp64), A = gaussian(field, 24, 24);
      inverse(A, options);
      assertAlmostEquals(field.counts.operations / (2 * 24 ** 3), 1, 0.15);
    }
  });

  it("refuses singular matrices and idle options", () => {
    for (const options of METHODS) {
      for (const rows of [[[1, 2], [2, 4]], [[5.6, 1.2], [7 / 15, 0.1]]]) {
        assertThrows(() => inverse(Matrix.from(fp64, rows), options), SingularMatrixError);
      }
      assertThrows(() => inverse(Matrix.from(fp16, [[1e-5]]), options), OverflowError);
    }
    assertThrows(() => inverse(ones(1), { blockSize: 8 }), TypeError, "no use with LU");
    assertThrows(() => inverse(ones(1), { method: "gauss-jordan", blockSize: 0 }), RangeError);
  });
});

describe("Stewart's modification", () => {
  it("raises a pivot to the largest entry below it, or twice as far if the next would cancel", () => {
    const modified = (corner) =>
      factorize(Matrix.from(fp64, [[0, 1], [4, corner]]), { method: "stewart", woodbury: false });
    assertEquals(modified(3).determinant(), 4 * 3 - 4);
    assertEquals(modified(1).determinant(), 8 * 1 - 4);
  });

  it("reports λ, which warns of a large residual", () => {
    // B = A + e₁e₁ᵀ is nearly singular, though A is not.
    const A = Matrix.from(fp64, [[0, 0.3, 0.7], [1, 1.3, 0.9], [0.6, 0.88, 0.56 + 1e-9]]);
    const b = Matrix.vector(fp64, [1, 2, 3]), factors = factorize(A, { method: "stewart" });
    const B = A.clone(), x = factors.solve(b);
    B.set(0, 0, 1);
    const lambda = norm(lu(B).solve(b)) / norm(lu(A).solve(b));
    assertEquals([factors.modifications, factors.woodbury], [1, true]);
    assertAlmostEquals(factors.cancellation(b) / lambda, 1, 1e-4);
    assertGreater(lambda, 1e7);
    assertGreater(eta(A, x, b), 1e4 * u);
    assertLess(eta(A, x, b), lambda * u);
  });
});

describe("BEAM", () => {
  it("changes A by at most τ, in a matrix whose rank is the count of modifications", () => {
    const n = 40, A = gaussian(fp64, n, n), tolerance = 0.005, tau = tolerance * norm(A);
    const factors = factorize(A, { method: "beam", blockSize: 6, tolerance });
    const changed = inverse(factors.inverse()),
      changes = svd(subtract(changed, A)).S.toArray().flat();
    assertGreater(factors.modifications, 1);
    assertEquals(changes.filter((s) => s > 1e-9).length, factors.modifications);
    assertLessOrEqual(changes[0], tau);
    assertAlmostEquals(factors.determinant() / determinant(changed), 1, 1e-9);
    const corrected = factorize(A, { method: "beam", blockSize: 6, tolerance, woodbury: true });
    assertAlmostEquals(corrected.determinant() / determinant(A), 1, 1e-9);
  });

  it("shows the pattern of the paper's Table 2", () => {
    const n = 256,
      b = gaussian(fp64, n, 1),
      tolerance = 1e-6,
      options = { method: "beam", tolerance };
    const dominant = add(gaussian(fp64, n, n), scaled(Matrix.identity(fp64, n), n));
    assertEquals(factorize(dominant, options).modifications, 0);
    for (const name of ["ris", "orthog"]) {
      const A = classical(fp64, name, n), plain = factorize(A, options);
      const errors = [
        plain,
        factorize(A, { ...options, woodbury: true }),
        lu(A, { pivoting: "none" }),
      ]
        .map((factors) => eta(A, factors.solve(b), b));
      assertGreater(plain.modifications, n / 4);
      assert(errors[0] > tolerance / 100 && errors[0] < 10 * tolerance, `${errors}`);
      assertLess(errors[1], errors[0] / 1000);
      assertGreater(errors[2], 100 * errors[0]);
    }
  });

  it("works where ‖A‖ overflows, and says when a block is singular", () => {
    const A = scaled(Matrix.identity(fp16, 100), 8000);
    assertEquals(factorize(A, { method: "beam" }).solve(A.column(0)).get(0, 0), 1);
    const swap = Matrix.from(fp64, [[0, 1], [1, 0]]),
      options = { method: "beam", blockSize: 1, tolerance: 0 };
    assertThrows(() => factorize(swap, options), BreakdownError, "raise the tolerance");
  });
});

describe("butterflies", () => {
  it("are products of blocks [R S; R −S], with a condition number below 1.1052 for each level", () => {
    const n = 8, levels = randomButterfly(fp64, n, 2, new Random(1));
    const level = (k, size) =>
      Matrix.generate(
        fp64,
        n,
        n,
        (i, j) =>
          Math.floor(i / size) !== Math.floor(j / size) || (i - j) % (size / 2) !== 0
            ? 0
            : levels.get(j, k) * (i % size >= size / 2 && j % size >= size / 2 ? -1 : 1),
      );
    const U = matmul(level(1, 4), level(0, 8));
    for (const transposed of [false, true]) {
      const X = Matrix.identity(fp64, n);
      applyButterfly(levels, X, transposed);
      assertLessOrEqual(distance(transposed ? U.transpose() : U, [X]), 2 * u);
    }
    const { S } = svd(U);
    assertLess(S.get(0, 0) / S.get(n - 1, 0), Math.exp(0.2));
  });

  it("get round the zero diagonal of fiedler at any order and scale, and repeat with their seed", () => {
    for (const [n, scale] of [[2, 1], [61, 2 ** -300], [200, 2 ** 300]]) {
      const A = scaled(classical(fp64, "fiedler", n), scale), b = matmul(A, ones(n));
      assertThrows(() => lu(A, { pivoting: "none" }), BreakdownError, "Pivot 0");
      assertThrows(() => ldlt(A, { pivoting: "none" }), BreakdownError, "Pivot 0");
      for (const method of ["butterfly", "symmetric-butterfly"]) {
        const [x, same, other] = [1, 1, 2].map((seed) => factorize(A, { method, seed }).solve(b));
        assertLess(eta(A, x, b), 10 * n * u);
        assertEquals(x.toArray(), same.toArray());
        if (n > 2) assertNotEquals(x.toArray(), other.toArray());
      }
    }
  });

  it("say so when they are too shallow", () => {
    const A = Matrix.generate(fp64, 16, 16, (i, j) => i + j === 15 ? 1 : 0);
    assertThrows(() => factorize(A, { method: "butterfly" }), BreakdownError, "greater depth");
    assertLess(
      eta(A, factorize(A, { method: "butterfly", depth: 4 }).solve(ones(16)), ones(16)),
      1e-11,
    );
  });
});

describe("the variants of ldlt and cholesky", () => {
  it("bound L by rook pivoting, where Bunch-Kaufman does not", () => {
    const e = 2 ** -20, A = Matrix.from(fp64, [[0, e, 0], [e, 0, 1], [0, 1, 1]]);
    assertGreater(norm(ldlt(A).L, "max"), 1 / (2 * e));
    for (
      const M of [
        A,
        symmetric(gaussian(fp64, 110, 110)),
        classical(fp64, "fiedler", 60),
        symmetric(gaussian(bf16, 50, 50)),
      ]
    ) {
      const { L, D, rowOrder, inertia } = ldlt(M, { pivoting: "rook" });
      assertLessOrEqual(norm(L, "max"), 2.8);
      assertLess(
        distance(reordered(M, rowOrder, rowOrder), [L, D, L.transpose()]),
        M.rows * M.field.unitRoundoff,
      );
      if (M.field === fp64) assertEquals(inertia, ldlt(M).inertia);
    }
  });

  it("keep each pivot within its tile, and name the one that is zero", () => {
    const A = symmetric(gaussian(fp64, 30, 30)),
      tiles = (blockSize) => ({ pivoting: { kind: "tile", blockSize } });
    const { L, D, rowOrder } = ldlt(A, tiles(8));
    assert(rowOrder.every((i, k) => i >> 3 === k >> 3) && rowOrder.some((i, k) => i !== k));
    assertLess(distance(reordered(A, rowOrder, rowOrder), [L, D, L.transpose()]), 300 * u);
    assertEquals(ldlt(A, tiles(30)).L, ldlt(A).L);
    const hard = Matrix.from(fp64, [[1, 0, 0], [0, 0, 1], [0, 1, 0]]);
    for (const size of [1, 2]) {
      assertEquals(assertThrows(() => ldlt(hard, tiles(size)), BreakdownError).index, 1);
    }
  });

  it("give the same bits in the left-looking form", () => {
    const A = classical(fp16, "kms", 60), { L } = cholesky(A);
    for (const blockSize of [1, 7, undefined]) {
      assertEquals(cholesky(A, { form: "left-looking", blockSize }).L.toArray(), L.toArray());
    }
    A.set(20, 20, 0);
    assertEquals(
      assertThrows(() => cholesky(A, { form: "left-looking", blockSize: 7 }), BreakdownError).index,
      20,
    );
    assertThrows(
      () => cholesky(A, { form: "left-looking", rank: 2 }),
      TypeError,
      "no use with pivoting",
    );
  });
});
