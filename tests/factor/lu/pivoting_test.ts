import {
  assert,
  assertEquals,
  assertLess,
  assertLessOrEqual,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { eliminateByPanels, luInPlace } from "../../../lib/factor/lu/lu.ts";
import { PIVOTING_PARAMETERS } from "../../../lib/factor/lu/pivoting.ts";
import { PARTIAL } from "../../../lib/factor/lu/strategies.ts";
import { classical, randomMatrix } from "../../../lib/gallery/mod.ts";
import { subtractProduct } from "../../../lib/matrix/operations.ts";
import {
  bf16,
  counting,
  determinant,
  doubleDouble,
  floatField,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  OverflowError,
  scaled,
  solve,
} from "../../../mod.ts";
import { distance, gaussian } from "../../support/matrices.ts";
import { rational } from "../../support/rational.ts";
import { errorOf, range, tracked, within } from "./support.ts";

const single = floatField({ precision: 24, emax: 127 });

/** Every strategy that pivots, with panels small enough for small matrices to have several. */
const STRATEGIES = [
  "column",
  "complete",
  "rook",
  { kind: "monitored", limit: 1.2 },
  { kind: "threshold", owners: [2, 2], blockSize: 2 },
  { kind: "tournament", blockSize: 8 },
  { kind: "tournament", blockSize: 3, tree: "flat", leaves: Infinity, singular: "fewer" },
  { kind: "tournament", blockSize: 4, tree: [[2, 0], [1, [3, 4]]] },
  { kind: "prrp", blockSize: 7, tau: 1.1 },
  { kind: "prrp", blockSize: 3, tree: 3, leaves: 5 },
  "pairwise",
  { kind: "pairwise", blockSize: 3, leaves: 3 },
  { kind: "parallel", blockSize: 4 },
  { kind: "prrp-pairwise", blockSize: 4 },
  { kind: "prrp-parallel", blockSize: 3, leaves: 3 },
];
const BATCHED = { kind: "batched", blockSize: 4, leaves: 2 };

const label = (pivoting) => JSON.stringify(pivoting);
const bits = ({ L, U, rowOrder }) => [L.toArray(), U.toArray(), rowOrder];

/** The Schur complement after k steps, from the factors. */
const schur = ({ L, U }, k) => matmul(L.block(k, k), U.block(k, k));

describe("every pivoting strategy", () => {
  it("factors matrices of any shape, in any field", () => {
    for (
      const field of [fp64, fp16, bf16.with({ rounding: "stochastic", seed: 3 }), doubleDouble]
    ) {
      for (const [m, n] of [[0, 0], [1, 1], [3, 0], [21, 21], [30, 11], [10, 23]]) {
        const A = gaussian(field, m, n);
        for (const pivoting of [...STRATEGIES, BATCHED]) {
          const error = errorOf(A, lu(A, { pivoting }));
          assertLessOrEqual(
            error,
            1.5 * m * field.unitRoundoff,
            `${label(pivoting)} ${field.name} ${m}×${n}`,
          );
        }
      }
    }
  });

  it("is exact in a user's exact field, and in step with its tracked form", () => {
    const A = randomMatrix(rational, 9, 9, { distribution: "sign", seed: 2 }),
      B = gaussian(single, 45, 45);
    for (const pivoting of STRATEGIES) {
      assertEquals(bits(tracked(B, pivoting)), bits(lu(B, { pivoting })), label(pivoting));
      // Rank revealing QR needs square roots.
      if (label(pivoting).includes("prrp")) continue;
      const factors = lu(A, { pivoting });
      assertEquals(errorOf(A, factors), 0);
      assertEquals(rational.format(factors.determinant()), rational.format(determinant(A)));
    }
    const field = counting(fp64), C = gaussian(field, 12, 12);
    assertLess(
      errorOf(C, lu(C, { pivoting: { kind: "prrp", blockSize: 4 } })),
      12 * fp64.unitRoundoff,
    );
  });

  it("solves, also transposed and from a copy of the factors in another field", () => {
    const A = gaussian(fp32, 26, 26), b = gaussian(fp64, 26, 2, 5);
    for (const pivoting of [...STRATEGIES, BATCHED]) {
      const W = A.clone(), factors = luInPlace(W, { pivoting })(W.to(fp64));
      for (const transposed of [false, true]) {
        const x = b.clone(), M = transposed ? A.transpose() : A;
        factors.solveInPlace(x, transposed);
        assertLess(
          distance(b, [M, x]) * norm(b) / (norm(A) * norm(x)),
          6 * fp32.unitRoundoff,
          label(pivoting),
        );
      }
      within(factors.determinant() / determinant(A.to(fp64)), 1, 1.001, label(pivoting));
    }
  });

  it("is an inner solver of solve", () => {
    const A = gaussian(fp64, 24, 24), b = gaussian(fp64, 24, 1, 2);
    for (const pivoting of Object.keys(PIVOTING_PARAMETERS)) {
      const { converged, x } = solve(A, b, { factor: fp16, method: "gmres-ir", pivoting });
      assert(converged, pivoting);
      assertLess(distance(b, [A, x]), 1e-13, pivoting);
    }
  });

  it("factors singular and sparse matrices", () => {
    const zeroColumn = gaussian(fp64, 24, 24), zeroRow = gaussian(fp64, 24, 24);
    for (let i = 0; i < 24; i++) [zeroColumn.set(i, 2, 0), zeroRow.set(1, i, 0)];
    const ones = Matrix.generate(fp64, 24, 24, () => 1);
    const reversal = Matrix.generate(fp64, 24, 24, (i, j) => i + j === 23 ? 1 : 0);
    const sparse = range(0, 6).map((seed) =>
      classical(fp64, "sprandn", 24, { parameter: 0.1, seed })
    );
    const hilbert = classical(bf16.with({ rounding: "stochastic" }), "hilbert", 40);
    for (const pivoting of STRATEGIES) {
      for (
        const A of [
          zeroColumn,
          zeroRow,
          ones,
          Matrix.zeros(fp64, 9, 9),
          reversal,
          hilbert,
          ...sparse,
        ]
      ) {
        assertLessOrEqual(
          errorOf(A, lu(A, { pivoting })),
          A.rows * A.field.unitRoundoff,
          label(pivoting),
        );
      }
      assertEquals([zeroColumn, reversal].map((A) => lu(A, { pivoting }).singular), [true, false]);
    }
  });

  it("keeps its growth down if a column is tiny, or depends on others", () => {
    const panels = [{ kind: "prrp" }, { kind: "prrp", tree: "binary" }, { kind: "tournament" }]
      .map((form) => ({ ...form, blockSize: 8 }));
    for (const [field, tiny] of [[fp64, 2 ** -60], [fp16, 2 ** -11]]) {
      for (let seed = 0; seed < 8; seed++) {
        const G = gaussian(fp64, 32, 32, seed);
        // Only row 20 will do as a pivot for column 1, and it is the shortest.
        const graded = (i, j) => G.get(i, j) * (i === 20 ? 0.1 : 1) * (j === 1 ? tiny : 1);
        const hidden = (i, j) => j !== 1 ? graded(i, j) : i === 20 ? tiny : graded(i, j) * tiny;
        const dependent = (i, j) =>
          j < 2 || j > 5 ? G.get(i, j) : G.get(i, 0) * G.get(0, j) + G.get(i, 1) * G.get(1, j);
        for (const rule of [hidden, dependent]) {
          const A = Matrix.generate(fp64, 32, 32, rule).to(field);
          for (const pivoting of panels) {
            assertLess(lu(A, { pivoting }).growthFactor, 12, `${rule.name} ${label(pivoting)}`);
          }
        }
      }
    }
  });

  it("chooses the same pivots at either end of the range, and reports an overflow", () => {
    const A = gaussian(fp64, 20, 20), near = gaussian(fp16, 20, 20);
    for (const pivoting of STRATEGIES) {
      for (const size of [2 ** -900, 2 ** 900]) {
        assertEquals(
          lu(scaled(A, size), { pivoting }).rowOrder,
          lu(A, { pivoting }).rowOrder,
          label(pivoting),
        );
      }
      assertEquals(lu(scaled(near, 1024), { pivoting }).rowOrder, lu(near, { pivoting }).rowOrder);
      assertThrows(
        () => lu(scaled(classical(fp16, "hadamard", 16), 40000), { pivoting }),
        OverflowError,
      );
    }
  });

  it("gives partial pivoting's factors for τ = 1, one leaf or b = 1, ties included", () => {
    const same = [
      { kind: "threshold", tau: 1, blockSize: 2 },
      { kind: "threshold", owners: 1, prefer: "owner" },
      { kind: "tournament", leaves: 1, blockSize: 16 },
      { kind: "tournament", blockSize: 1, leaves: 7 },
      { kind: "tournament", blockSize: 1, tree: "flat" },
      { kind: "batched", leaves: 1 },
      { kind: "prrp", blockSize: 1 },
      { kind: "parallel", leaves: 1, blockSize: 5 },
      { kind: "monitored", limit: Infinity },
    ];
    for (
      const A of [gaussian(bf16, 50, 50), randomMatrix(single, 50, 50, { distribution: "sign" })]
    ) {
      const expected = label(bits(lu(A)));
      for (const pivoting of same) {
        assertEquals(label(bits(lu(A, { pivoting }))), expected, label(pivoting));
      }
      const W = A.clone();
      for (const { C, L, U } of eliminateByPanels(W, PARTIAL, 16)) subtractProduct(C, L, U);
      assertEquals(W.diagonal().toArray(), lu(A).U.diagonal().toArray());
    }
  });

  it("names the cause of bad parameters", () => {
    const refuses = (pivoting, type, text, more = {}) =>
      assertThrows(() => lu(Matrix.identity(fp64, 2), { pivoting, ...more }), type, text);
    refuses({ kind: "rook", tau: 1 }, TypeError, 'no option "tau"');
    refuses({ tau: 1 }, RangeError, '"threshold"');
    refuses({ kind: "threshold", tau: 2 }, RangeError, "from 0 to 1");
    refuses({ kind: "threshold", tau: "0.5" }, RangeError, "from 0 to 1");
    refuses({ kind: "threshold", owners: [2, 0] }, RangeError, "owners");
    refuses({ kind: "prrp", tau: 1 }, RangeError, "above 1");
    refuses({ kind: "monitored", limit: NaN }, RangeError, "limit");
    refuses({ kind: "tournament", blockSize: 0 }, RangeError, "blockSize");
    refuses({ kind: "tournament", tree: 1 }, RangeError, "children");
    refuses({ kind: "tournament", tree: [[0, 1], 1] }, RangeError, "each leaf");
    refuses({ kind: "tournament", tree: [0, 1], leaves: 2 }, TypeError, "leaves");
    refuses({ width: 1, choose: 0 }, TypeError, "must be a function");
    refuses({ width: 1, choose() {} }, RangeError, "distinct integers");
    refuses("pairwise", TypeError, "triangular", { update: { low: fp16 } });
  });
});

describe("pivoting with columns", () => {
  const A = gaussian(fp64, 18, 18), size = (X) => norm(X, "max");

  it("takes the largest of the row, of row and column, or of all", () => {
    const [column, rook, complete] = ["column", "rook", "complete"].map((pivoting) =>
      lu(A, { pivoting })
    );
    assertEquals(column.rowOrder, range(0, 18));
    assertEquals(column.columnOrder, lu(A.transpose()).rowOrder);
    for (let k = 0; k < 18; k++) {
      assertEquals([size(rook.U.row(k)), size(rook.L.column(k))], [Math.abs(rook.U.get(k, k)), 1]);
      assertEquals(size(schur(complete, k)), Math.abs(complete.U.get(k, k)));
    }
    assertNotEquals(rook.rowOrder, complete.rowOrder);
  });

  it("starts when monitoring sees growth, and only then", () => {
    const W = tracked(classical(fp64, "wilkinson", 60), "monitored"), R = gaussian(fp64, 100, 100);
    assertEquals([W.completeFrom, W.growthFactor], [6, 64]);
    const calm = lu(R, { pivoting: "monitored" });
    assertEquals([calm.completeFrom, calm.rowOrder], [undefined, lu(R).rowOrder]);
  });
});
