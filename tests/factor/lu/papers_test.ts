import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { PARTIAL } from "../../../lib/factor/lu/strategies.ts";
import { classical } from "../../../lib/gallery/mod.ts";
import {
  BreakdownError,
  fp16,
  fp64,
  inverse,
  lu,
  matmul,
  Matrix,
  norm,
  stability,
} from "../../../mod.ts";
import { gaussian, reordered } from "../../support/matrices.ts";
import { errorOf, growth, range, tracked, within } from "./support.ts";

/** The winners of textbook partial pivoting among some rows of an array. */
function winners(A, rows, b) {
  const stack = rows.map((i) => ({ i, row: A[i].slice(0, b) }));
  for (let k = 0; k < b; k++) {
    const p = stack.reduce(
      (p, { row }, i) => i > k && Math.abs(row[k]) > Math.abs(stack[p].row[k]) ? i : p,
      k,
    );
    [stack[k], stack[p]] = [stack[p], stack[k]];
    const top = stack[k].row;
    for (const other of stack.slice(k + 1)) {
      other.row = other.row.map((x, j, row) => x - row[k] / top[k] * top[j]);
    }
  }
  return stack.slice(0, b).map(({ i }) => i);
}

describe("threshold pivoting", () => {
  it("has the growth of Lindquist, Gates, Luszczek and Dongarra", () => {
    const half = { kind: "threshold", tau: 0.5 };
    const [W, omega] = ["wilkinson-perturbed", "wilkinson-swapped"].map((name) =>
      classical(fp64, name, 20)
    );
    assertEquals([growth(W, half), growth(omega, half), growth(omega, "partial")], [
      419430.6,
      1.8,
      377487.36,
    ]);
    assertAlmostEquals(growth(W, "partial"), 1.6, 1e-5);
    assertEquals(growth(classical(fp64, "wilkinson", 20, { parameter: 0.5 }), half), 3 ** 19);
  });

  it("takes the nearest acceptable pivot, and counts the exchanges", () => {
    const n = 41, A = gaussian(fp64, n, n, 7), tau = 0.7;
    for (const [owners, prefer] of [[[6], "diagonal"], [[6], "owner"], [[2, 3], "diagonal"]]) {
      const owner = (i) => Math.floor(i / 3) % 6, group = (i) => Math.floor(owner(i) / 3);
      const levels = [owner, ...owners.length > 1 ? [group] : [], () => 0],
        byLevel = levels.map(() => 0);
      const choose = (column, k) => {
        const size = (i) => Math.abs(column.get(i - k, 0));
        const best = (level) =>
          range(k, n).filter((i) => level(i) === level(k)).reduce((a, b) =>
            size(b) > size(a) ? b : a
          );
        const candidates = [...prefer === "diagonal" ? [k] : [], ...levels.map(best)];
        const row = candidates.find((i) => size(i) >= tau * size(candidates.at(-1)));
        if (row > k) byLevel[levels.findIndex((level) => level(row) === level(k))]++;
        return { rows: [row - k] };
      };
      const found = lu(A, { pivoting: { kind: "threshold", tau, owners, prefer, blockSize: 3 } });
      assertEquals(found.rowOrder, lu(A, { pivoting: { width: 1, choose } }).rowOrder);
      assert(byLevel.every((count) => count > 0));
      const betweenOwners = byLevel.slice(1).reduce((a, b) => a + b);
      assertEquals(found.exchanges, { local: byLevel[0], betweenOwners, byLevel });
      assertLessOrEqual(norm(found.L, "max"), 1 / tau);
    }
  });

  it("at τ = 0 stays on the diagonal, or with its owner", () => {
    const A = gaussian(fp64, 32, 32), free = { kind: "threshold", tau: 0, blockSize: 4 };
    assertEquals(lu(A, { pivoting: free }).rowOrder, range(0, 32));
    const { local, betweenOwners } = lu(A, { pivoting: { ...free, prefer: "owner" } }).exchanges;
    assert(local > 0 && betweenOwners === 0);
    // τ itself would underflow in fp16.
    const B = Matrix.from(fp16, [[0, 1], [1, 1]]);
    assertEquals(lu(B, { pivoting: { kind: "threshold", tau: 1e-8 } }).rowOrder, [1, 0]);
  });
});

describe("tournament pivoting", () => {
  it("forwards original rows up the tree that is asked for", () => {
    const seen = new Set();
    for (let seed = 0; seed < 12; seed++) {
      const A = gaussian(fp64, 48, 6, seed),
        win = (...lists) => winners(A.toArray(), lists.flat(), 6);
      const blocks = [0, 12, 24, 36].map((i) => range(i, i + 12)),
        [a, b, c, d] = blocks.map((rows) => win(rows));
      const expected = [
        ["binary", win(win(a, b), win(c, d))],
        ["flat", blocks.slice(1).reduce((rows, block) => win(rows, block), a)],
        [4, win(a, b, c, d)],
        [[[3, 0], [1, 2]], win(win(d, a), win(b, c))],
      ];
      for (const [tree, rows] of expected) {
        assertEquals(
          lu(A, { pivoting: { kind: "tournament", tree, blockSize: 6 } }).rowOrder.slice(0, 6),
          rows,
        );
        seen.add(String(rows));
      }
    }
    assertGreater(seen.size, 18);
  });

  it("wins on one matrix of CALU's equation 3.1 and loses on the other", () => {
    const b = 10, pivoting = { kind: "tournament", blockSize: 2 * b, leaves: 2 };
    const both = (name) =>
      ["partial", pivoting].map((p) => growth(classical(fp64, name, 2 * b), p));
    assertEquals([both("volkov-tournament"), both("volkov-partial")], [[2, 2 ** (b - 1)], [
      2 ** (b - 1),
      1,
    ]]);
    assertEquals(growth(classical(fp64, "wilkinson-sparse", 13), "partial"), 960);
  });

  it("succeeds on singular blocks, where batched pivoting fails", () => {
    const A = Matrix.from(fp64, [[0, 1], [0, 2], [1, 0], [3, 0]]),
      shape = { blockSize: 2, leaves: 2 };
    assertThrows(
      () => lu(A, { pivoting: { kind: "batched", ...shape } }),
      BreakdownError,
      "every block",
    );
    for (const singular of ["epsilon", "fewer"]) {
      assertEquals(lu(A, { pivoting: { kind: "tournament", ...shape, singular } }).U.toArray(), [[
        3,
        0,
      ], [0, 2]]);
    }
    const B = Matrix.from(fp64, [[1, 0], [0, 0.5], [2, 0], [0, 1]]);
    assertEquals(lu(B, { pivoting: { kind: "batched", ...shape } }).rowOrder.slice(0, 2), [2, 3]);
  });

  it("is asked again when a later pivot of its choice is zero", () => {
    const A = Matrix.generate(fp64, 16, 16, (i, j) => j === (i < 9 ? i : 24 - i) ? 1 + i : 0),
      steps = [];
    function choose(active, step) {
      steps.push(step);
      return step === 0
        ? { rows: [...range(0, 12), 15, 14, 13, 12] }
        : PARTIAL.choose(active.column(0));
    }
    assertEquals(errorOf(A, lu(A, { pivoting: { width: 16, choose } })), 0);
    assertEquals(steps.slice(0, 2), [0, 9]);
  });
});

describe("panel rank revealing pivoting", () => {
  const multipliers = (A, pivoting) => {
    const P = reordered(A, lu(A, { pivoting }).rowOrder), b = A.cols;
    return norm(matmul(P.block(b, 0), inverse(P.block(0, 0, b))), "max");
  };

  it("bounds the multipliers by τ, which column pivoting alone does not", () => {
    const K = classical(fp64, "kahan", 25);
    const A = Matrix.generate(fp64, 25, 24, (i, j) => K.get(j, i) * (1 - 1e-9 * i)),
      shape = { kind: "prrp", blockSize: 24 };
    assertGreater(multipliers(A, { ...shape, tau: Infinity }), 100);
    assertLessOrEqual(multipliers(A, shape), 2);
    assertLessOrEqual(multipliers(gaussian(fp64, 300, 24), { ...shape, tau: 1.01 }), 1.01);
  });

  it("tames the matrices of Wilkinson, Foster and Wright", () => {
    const [wilkinson, foster] = ["wilkinson", "foster"].map((name) => classical(fp64, name, 64));
    const wright = classical(fp64, "wright", 256),
      general = classical(fp64, "wilkinson-generalized", 256);
    assertEquals(growth(wilkinson, "partial"), 2 ** 63);
    within(growth(foster, "partial"), 2 / 3 * (2 ** 63 - 1), 1 + 1e-14);
    for (const A of [wright, general]) assertGreater(growth(A, "partial"), 1e11);
    // The last pivot of any order of rows is one over an entry here, so the paper's 1.33 is out of reach.
    within(1 / norm(lu(foster, { pivoting: "rook" }).inverse().row(63), "max"), 8 / 3, 1 + 1e-14);
    assertGreater(growth(foster, { kind: "tournament", blockSize: 8 }), 1e17);
    for (
      const form of [{}, { blockSize: 8, tau: Infinity }, { blockSize: 8, tree: "binary" }, {
        blockSize: 8,
        tree: "flat",
      }]
    ) {
      const pivoting = { kind: "prrp", ...form },
        { growthFactor, blockGrowthFactor } = tracked(wright, pivoting);
      assertAlmostEquals(growth(foster, pivoting), 8 / 3, 1e-14);
      assertEquals(growth(wilkinson, pivoting), 2);
      assertAlmostEquals(blockGrowthFactor, 1, 1e-14);
      assertAlmostEquals(growthFactor, 2, 1e-6);
      assertLess(growth(general, pivoting), 4.1);
    }
  });
});

describe("the tables of the papers on CALU and LU_PRRP", () => {
  it("have these special matrices, at any size", () => {
    const n = 256;
    // The growth, the largest entry of U, its least pivot, and the growth between PRRP's panels.
    const table = {
      hadamard: [n, n, 1, n / 8],
      parter: [1.6, 3.1, 2, 1.5],
      ris: [1.6, 1.6, 1, 1.5],
      kms: [1, 1, 0.75, 1],
      poisson: [1, 4, 3.2, 1],
      lehmer: [1, 1, 2 / n, 1],
      minij: [1, 1, 1, 1],
      toeppen: [1.1, 11, 10],
      condex: [1, 100, 1, 1],
      jordbloc: [1, 1, 1, 1],
      riemann: [1, n],
      tridiagonal: [1, 2, 1, 1],
      forsythe: [1, 1, 1.5e-8, 1],
    };
    const tournaments = [{ leaves: 16 }, { tree: "flat", leaves: Infinity }];
    for (const [name, row] of Object.entries(table)) {
      const A = classical(fp64, name, n), { growthFactor, U } = tracked(A, "partial");
      const least = Math.min(...U.diagonal().toArray().flat().map(Math.abs));
      const found = [
        growthFactor,
        norm(U, "max"),
        least,
        tracked(A, { kind: "prrp", blockSize: 8 }).blockGrowthFactor,
      ];
      // The tables have two digits, and those of the second paper are cut off.
      row.forEach((value, k) => within(found[k], value, 1.05, `${name}, column ${k}`));
      for (const tree of tournaments) {
        within(growth(A, { kind: "tournament", blockSize: 8, ...tree }), row[0], 1.05, name);
      }
    }
  });

  it("have small residuals on the numerically singular ones", () => {
    for (const name of ["chebvand", "prolate", "frank", "hilbert", "lotkin", "kahan"]) {
      const A = classical(fp64, name, 64);
      for (const kind of ["tournament", "prrp"]) {
        assertLess(
          errorOf(A, lu(A, { pivoting: { kind, blockSize: 8 } })),
          32 * fp64.unitRoundoff,
          name,
        );
      }
    }
  });

  it("have this growth on a random matrix of order 1024", () => {
    const A = gaussian(fp64, 1024, 1024), flat = { blockSize: 8, tree: "flat", leaves: Infinity };
    within(growth(A, "partial"), 18, 1.5);
    within(growth(A, { kind: "tournament", blockSize: 16, leaves: 64 }), 24, 1.5);
    within(growth(A, { kind: "tournament", ...flat }), 28, 1.5);
    within(tracked(A, { kind: "prrp", blockSize: 64 }).blockGrowthFactor, 9.93, 1.5);
    within(tracked(A, { kind: "prrp", ...flat }).blockGrowthFactor, 16.7, 1.5);
  });

  it("have failures, which are flagged", () => {
    const error = assertThrows(
      () => lu(classical(fp64, "fiedler", 50), { pivoting: "none" }),
      BreakdownError,
    );
    assertEquals(error.index, 0);
    const A = gaussian(fp64, 256, 256), parallel = tracked(A, "parallel");
    assertGreater(parallel.growthFactor, 1000);
    assertEquals(stability(A, parallel).passed, false);
    assertLess(growth(A, { kind: "parallel", leaves: 2, blockSize: 4 }), 30);
    for (const kind of ["pairwise", "prrp-pairwise"]) {
      assertLess(growth(A, { kind, blockSize: 4 }), 50);
    }
    const narrow = { blockSize: 2, leaves: 32 };
    assertGreater(
      growth(A, { kind: "prrp-parallel", ...narrow }),
      5 * growth(A, { kind: "prrp", ...narrow }),
    );
  });
});
