import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertMatch,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { METHOD_NAMES } from "../../lib/factor/factorize/factorize.ts";
import { PIVOTING_PARAMETERS } from "../../lib/factor/lu/pivoting.ts";
import { classical, randsvd } from "../../lib/gallery/mod.ts";
import {
  add,
  bf16,
  BreakdownError,
  counting,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  inverse,
  matmul,
  Matrix,
  norm,
  Random,
  scaled,
  SingularMatrixError,
  solve,
  solver,
  SparseMatrix,
  subtract,
  sweep,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";
import { errorAgainst, ones } from "./problems.ts";

const u = fp64.unitRoundoff;
const CHOICES = [
  ...METHOD_NAMES,
  ...Object.keys(PIVOTING_PARAMETERS).map((pivoting) => ({ kind: "lu", pivoting })),
  { kind: "beam", blockSize: 3, tolerance: 0.3, woodbury: true },
  { kind: "gauss-jordan", pivoting: "column" },
  { kind: "cholesky", form: "left-looking", blockSize: 4 },
  { kind: "ldlt", pivoting: { kind: "tile", blockSize: 4 } },
];

/** A matrix of odd order and modest condition that suits the factorization. */
function problem(factorization, n = 11) {
  const G = gaussian(fp64, n, n), shifted = (A, by) => add(A, scaled(Matrix.identity(fp64, n), by));
  const isSymmetric = /cholesky|ldlt|symmetric/.test(factorization.kind ?? factorization);
  const A = isSymmetric ? shifted(add(G, G.transpose()), 12) : shifted(G, 5);
  return [A, gaussian(fp64, n, 2, 7)];
}

/** Refinement in the working precision, as in Baboulin's tables. */
const FIXED = {
  method: "lu-ir",
  factor: fp64,
  residual: fp64,
  stopping: "componentwise",
  maxSteps: 10,
};

describe("solve with each factorization", () => {
  it("converges from any field, with an honest error and condition number", () => {
    const fields = [fp16, bf16.with({ rounding: "stochastic", seed: 1 }), fp32, doubleDouble];
    for (const factorization of CHOICES) {
      const [A, b] = problem(factorization), errorOf = errorAgainst(A, b, doubleDouble);
      const kappa = norm(A, "infinity") * norm(inverse(A), "infinity");
      for (const factor of fields) {
        const result = solve(A, b, { factorization, factor, method: "lu-ir" });
        const what = `${JSON.stringify(factorization)} in ${factor.name}`;
        assertEquals([result.converged, result.fields.factor], [true, factor.name], what);
        assertLessOrEqual(errorOf(result.x), 2 * result.forwardErrorEstimate, what);
        assertLess(result.forwardErrorEstimate, 4 * u, what);
      }
      // The estimate finds the largest row of the inverse only if the transposed solves are right.
      const { conditionEstimate } = solve(A, b, { factorization, factor: fp32, scaling: false });
      assertAlmostEquals(conditionEstimate / kappa, 1, 0.01, JSON.stringify(factorization));
    }
  });

  it("applies the factors in a wider field inside GMRES, for a sparse A, and keeps them", () => {
    for (const factorization of CHOICES) {
      const [A, b] = problem(factorization),
        stages = [],
        onProgress = (stage) => stages.push(stage);
      const kept = solver(SparseMatrix.fromDense(A), {
        factorization,
        factor: bf16,
        method: "gmres-ir",
        onProgress,
      });
      for (const j of [0, 1]) {
        const { converged, history } = kept.solve(b.column(j));
        assert(
          converged && history.every((step) => step.innerIterations <= 6),
          JSON.stringify(factorization),
        );
      }
      assertEquals(stages.filter((stage) => stage.includes("factorization")).length, 1);
    }
  });

  it("sees through any scaling of a symmetric matrix", () => {
    const [S, c] = problem("ldlt"), unit = (i) => 2 ** (200 * (i % 3 - 1));
    const A = Matrix.generate(fp64, 11, 11, (i, j) => S.get(i, j) * unit(i) * unit(j));
    const b = Matrix.generate(fp64, 11, 1, (i) => c.get(i, 0) * unit(i));
    const errorOf = errorAgainst(A, b, rational);
    for (const factorization of ["ldlt", "symmetric-butterfly"]) {
      for (const stored of [A, SparseMatrix.fromDense(A)]) {
        const { x, converged } = solve(stored, b, { factorization, factor: fp16 });
        assert(converged && errorOf(x) <= 2 * u, factorization);
      }
    }
  });

  it("runs in exact and in counting fields", () => {
    const A = Matrix.from(fp64, [[0, 1, 2], [1, 0, 3], [2, 3, 0]]),
      x = Matrix.vector(fp64, [1, 2, 3]);
    for (
      const factorization of [
        "stewart",
        "butterfly",
        "symmetric-butterfly",
        "gauss-jordan",
        "gauss-huard",
      ]
    ) {
      const [exact, b] = [A, matmul(A, x)].map((M) => M.to(rational));
      assertEquals(solve(exact, b, { factorization }).x.toArray(), x.toArray());
    }
    const factor = counting(fp32);
    assert(solve(A, matmul(A, x), { factorization: "beam", factor }).converged);
    assertGreater(factor.counts.sqrt, 0);
  });

  it("takes pivoting inside the factorization or beside it, but not both", () => {
    const A = classical(fp64, "fiedler", 6), b = ones(A);
    assert(solve(A, b, { factorization: "ldlt", pivoting: "rook" }).converged);
    for (
      const [options, text] of [
        [
          { factorization: { kind: "lu", pivoting: "rook" }, pivoting: "rook" },
          "both in the factorization",
        ],
        [{ factorization: "beam", pivoting: "rook" }, "not a setting of BEAM"],
        [{ factorization: { kind: "beam", depth: 1 } }, 'no option "depth"'],
        [{ factorization: { method: "beam" } }, "kind of factorization"],
        [{ factorization: "butterfly", shift: 1 }, "shift is not a setting"],
        [{ factorization: "symmetric-butterfly", method: "cg-ir" }, "definite preconditioner"],
        [{ stopping: "soon" }, '"componentwise"'],
      ]
    ) assertThrows(() => solve(A, b, options), Error, text);
  });

  it("makes a column of a sweep out of a factorization with parameters", () => {
    const A = classical(fp64, "fiedler", 12);
    const factorization = ["butterfly", { kind: "lu", pivoting: "none" }, {
      kind: "lu",
      pivoting: { kind: "threshold", tau: 0.5 },
    }];
    const { rows, columns } = sweep(
      (factor, { factorization }) => solve(A, ones(A), { factor, factorization }),
      { fields: [fp32], parameters: { factorization } },
    );
    assertEquals(rows.map((row) => [row.factorization, row.converged]), [
      ["butterfly", true],
      ["lu:pivoting=none", undefined],
      ["lu:pivoting=threshold:tau=0.5", true],
    ]);
    assert(columns.includes("factorization") && !columns.includes("result.factorization"));
  });
});

describe("the experiments of the papers", () => {
  const n = 256, named = (name) => classical(fp64, name, n);
  const omegas = (A, factorization) => {
    const result = solve(A, matmul(A, ones(A)), { ...FIXED, factorization });
    return { ...result, omega: result.history.map((step) => step.componentwiseBackwardError) };
  };
  const tiles = { kind: "ldlt", pivoting: { kind: "tile", blockSize: n / 8 } };

  it("break down without pivoting on fiedler, in every field that solve tries", () => {
    const A = named("fiedler");
    for (const factorization of ["lu", "ldlt"]) {
      assertThrows(
        () => solve(A, ones(A), { factorization, pivoting: "none" }),
        BreakdownError,
        "Pivot 0",
      );
    }
    for (const factorization of ["ldlt", tiles, "symmetric-butterfly"]) {
      assertLess(omegas(A, factorization).omega[0], 1e-13);
    }
  });

  it("flag symmetric butterflies on ris, and tile pivoting on ris and orthog", () => {
    const [ris, orthog] = ["ris", "orthog"].map(named);
    const both = { kind: "symmetric-butterfly", pivoting: tiles.pivoting };
    for (
      const [A, factorization] of [[ris, "symmetric-butterfly"], [ris, both], [ris, tiles], [
        orthog,
        tiles,
      ]]
    ) {
      const { status, omega, forwardErrorEstimate, message } = omegas(A, factorization);
      assertEquals([status, forwardErrorEstimate], ["stalled", Infinity]);
      assertGreater(Math.min(...omega), 0.1);
      assertMatch(message, /No digit.*LU with partial pivoting/);
    }
    for (const pivoting of ["bunch-kaufman", "rook"]) {
      assertLess(omegas(ris, { kind: "ldlt", pivoting }).omega[0], 1e-13);
    }
    for (const factorization of ["symmetric-butterfly", both]) {
      const { converged, steps } = omegas(orthog, factorization);
      assert(converged && steps <= 1);
    }
  });

  it("reach the accuracy of partial pivoting with butterflies and one step", () => {
    for (const A of [gaussian(fp64, n, n), randsvd(fp64, 101, 101, { condition: 2 })]) {
      const { omega, converged } = omegas(A, "butterfly");
      assert(converged && omega.length <= 2 && omega.at(-1) <= (A.rows + 1) * u, `${omega}`);
    }
  });

  it("never pass a singular matrix off as solved", () => {
    const G = gaussian(fp64, 12, 12), random = new Random(1);
    const L = Matrix.generate(fp64, 12, 9, () => random.integer(9) - 4);
    for (const factorization of ["butterfly", "stewart", "beam", "gauss-jordan", "gauss-huard"]) {
      for (const blank of [(j) => j === 0, (j) => j === 11, (j) => j >= 6]) {
        const A = Matrix.generate(fp64, 12, 12, (i, j) => blank(j) ? 0 : G.get(i, j));
        assertThrows(() => solve(A, ones(A), { factorization }), SingularMatrixError);
      }
      const A = matmul(L, L.transpose());
      const [row] = sweep(() =>
        solve(A, matmul(A, ones(A)), { factorization }), { fields: [fp64] }).rows;
      assert(row.breakdown || row.status === "singular", `${factorization}: ${row.message}`);
    }
  });

  it("tell a singular matrix from one that uncorrected factors are too far from", () => {
    const G = gaussian(fp64, 20, 20), b = gaussian(fp64, 20, 1, 2);
    const twins = Matrix.generate(fp64, 20, 20, (i, j) => G.get(i, j === 9 ? 2 : j));
    const regular = randsvd(fp64, 20, 20, { condition: 1e13, mode: "one-small" });
    const options = {
      factorization: { kind: "beam", blockSize: 4 },
      factor: fp64,
      method: "lu-ir",
    };
    assertEquals(solve(twins, b, options).status, "singular");
    const { status, conditionEstimate } = solve(regular, b, options);
    assertEquals(status, "stalled");
    assert(conditionEstimate > 1e12 && conditionEstimate < 1e15, `${conditionEstimate}`);
  });

  it("refine BEAM to η ≤ √n · u, and switch the correction on only if five steps fail", () => {
    const A = randsvd(fp64, 64, 64, { condition: 1e8 }), b = gaussian(fp64, 64, 1);
    const run = (tolerance, woodbury) =>
      solve(A, b, {
        ...{ ...FIXED, stopping: "normwise", maxSteps: 30 },
        factorization: { kind: "beam", blockSize: 16, tolerance, woodbury },
      });
    const plain = run(1e-4, false), adaptive = run(1e-4, "auto");
    assertEquals([plain.converged, plain.woodbury], [false, false]);
    assertEquals([adaptive.converged, adaptive.woodbury], [true, true]);
    assertEquals(adaptive.modifications, plain.modifications);
    assertLessOrEqual(adaptive.backwardError, 8 * u);
    assertLessOrEqual(adaptive.history.length - adaptive.steps - 1, 6);

    const ris = named("ris"),
      easy = solve(ris, ones(ris), {
        factor: fp64,
        factorization: { kind: "beam", woodbury: "auto" },
      });
    assert(easy.converged && easy.modifications > 0 && !easy.woodbury);
  });

  it("stop mixed refinement at ω ≤ (n + 1) u, and fixed refinement when ω no longer halves", () => {
    const A = gaussian(fp64, n, n), b = gaussian(fp64, n, 1, 2);
    const { history, converged } = solve(A, b, { ...FIXED, factor: fp32 });
    const omega = history.map((step) => step.componentwiseBackwardError);
    assert(
      converged && omega.length <= 4 && omega.at(-1) <= (n + 1) * u && omega.at(-2) > (n + 1) * u,
    );

    const size = (M) => Matrix.generate(fp64, M.rows, M.cols, (i, j) => Math.abs(M.get(i, j)));
    const first = solve(A, b, { ...FIXED, factor: fp32, maxSteps: 0 });
    const r = subtract(b, matmul(A, first.x)), sums = add(matmul(size(A), size(first.x)), size(b));
    const expected = Math.max(...r.toArray().map(([x], i) => Math.abs(x) / sums.get(i, 0)));
    assertAlmostEquals(omega[0] / expected, 1, 1e-6);

    const fixed = solve(A, b, { ...FIXED, stopping: "halving", pivoting: "tournament" });
    const [last, before] = fixed.history.map((step) => step.componentwiseBackwardError).reverse();
    assert(fixed.converged && fixed.steps <= 3 && (last <= u || last > before / 2));
    const lost = solve(named("ris"), b, { ...FIXED, stopping: "halving", pivoting: "none" });
    assertEquals(lost.status, "stalled");
  });
});
