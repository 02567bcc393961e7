// The limits and tables of the papers on refinement.
import { assert, assertEquals, assertGreater, assertLess, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randsvd } from "../../lib/gallery/mod.ts";
import {
  bf16,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  gmres,
  intrinsicCondition,
  inverse,
  lu,
  matmul,
  Matrix,
  norm,
  solve,
  subtract,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { errorAgainst, graded, residualNorm } from "./problems.ts";

const u = 2 ** -53;

describe("the limits in Higham and Mary's survey", () => {
  const n = 40, b = gaussian(fp64, n, 1);
  const withCondition = (condition) => randsvd(fp64, n, n, { condition, seed: 3 });
  const abs = (X) => Matrix.generate(fp64, X.rows, X.cols, (i, j) => Math.abs(X.get(i, j)));
  // Without the last correction that `solve` takes from its error estimate.
  const settled = (step) => step.step === 30 || step.correction <= u;

  it("bound the forward error by u + 4p · cond(A, x) · u_r, whatever the factors", () => {
    const A = withCondition(30), B = withCondition(1e5);
    for (const [M, factor] of [[A, bf16], [A, fp16], [A, fp32], [B, fp32]]) {
      const errorOf = errorAgainst(M, b, doubleDouble);
      for (const residual of [fp64, doubleDouble]) {
        const options = { method: "lu-ir", factor, residual, stopping: settled };
        const { x, backwardError } = solve(M, b, options), ur = residual.unitRoundoff;
        const cond = norm(matmul(abs(inverse(M)), matmul(abs(M), abs(x))), "max") / norm(x, "max");
        assertLessOrEqual(errorOf(x), 2 * u + 4 * (n + 1) * cond * ur, factor.name);
        assertLessOrEqual(backwardError, n * ur + u);
        if (M === B && residual === fp64) assertGreater(errorOf(x), 100 * u);
      }
    }
  });

  it("are missed by LU-IR past κ · u_low = 1, and reached there by GMRES-IR", () => {
    for (const [factor, far] of [[bf16, 2e8], [fp16, 2e9], [fp32, 2e13]]) {
      // The condition is sufficient and not sharp: with fp32, LU-IR still converges here at κ · u = 30.
      for (const kappa of [0.1 / factor.unitRoundoff, 300 / factor.unitRoundoff, far]) {
        const A = withCondition(kappa), errorOf = errorAgainst(A, b, doubleDouble);
        const [plain, krylov] = ["lu-ir", "gmres-ir"].map((method) =>
          solve(A, b, { method, factor })
        );
        const label = `${factor.name}, κ = ${kappa}`, easy = kappa * factor.unitRoundoff < 1;
        assertEquals([plain.converged, krylov.converged], [easy, true], label);
        assert(easy ? errorOf(plain.x) <= 2 * u : errorOf(plain.x) > 1e-3, label);
        assertLessOrEqual(errorOf(krylov.x), 2 * u, label);
      }
    }
  });

  it("are reached by GMRES-IR in both readings of its first form, and with fp16 factors alone", () => {
    const A = withCondition(1e15), errorOf = errorAgainst(A, b);
    for (const krylov of [fp64, doubleDouble]) {
      const wide = { residual: doubleDouble, product: doubleDouble, krylov };
      const { x } = solve(A, b, { method: "gmres-ir", factor: fp64, ...wide });
      assertLessOrEqual(errorOf(x), 2 * u, krylov.name);
    }
    const options = { method: "gmres-ir", factor: fp16, residual: fp64, product: fp64 };
    assertLessOrEqual(solve(withCondition(1e6), b, options).backwardError, 2 * u);
  });

  it("are reached by GMRES in fp32 with no preconditioner only while κ · u_low < 1", () => {
    const options = { factorization: "none", krylov: fp32, product: fp32, innerTolerance: 1e-6 };
    const A = withCondition(1e4), result = solve(A, b, options);
    assertEquals([result.converged, result.method, result.factorization], [
      true,
      "gmres-ir",
      "none",
    ]);
    assertLessOrEqual(errorAgainst(A, b, doubleDouble)(result.x), 2 * u);
    assert(!solve(withCondition(1e10), b, options).converged);
  });
});

describe("Arioli and Duff's Tables 5.1 to 5.3", () => {
  const n = 200, b = gaussian(fp64, n, 1);
  // γ, and the most iterations with substitutions in fp32 and in fp64.
  for (const [gamma, single, double] of [[0.5, 14, 14], [1, 88, 25], [2, 338, 56]]) {
    it(`have backward errors below 1e-15 for γ = ${gamma}`, () => {
      const A = graded(n, 8.2, gamma), errorOf = (x) => residualNorm(A, b, x) / (norm(x) + norm(b));
      const base = { factor: fp32, residual: fp64, scaling: false };
      for (const [substitution, most] of [[fp32, single], [fp64, double]]) {
        let iterations = 0;
        const { x } = solve(A, b, {
          ...{ ...base, method: "fgmres", substitution },
          stopping(step, x) {
            if (errorOf(x) <= 1e-15) return true;
            iterations += step.innerIterations;
            return false;
          },
        });
        assertLessOrEqual(errorOf(x), 1e-15);
        assertLessOrEqual(iterations, 2 * most, substitution.name);
      }
      const whole = solve(A, b, { ...base, method: "fgmres" });
      assert(whole.converged && errorOf(whole.x) <= 1e-15, whole.message);
      if (gamma >= 1) {
        assertGreater(errorOf(solve(A, b, { ...base, method: "lu-ir", maxSteps: 30 }).x), 1e-9);
      }
    });
  }

  it("are lost with GMRES in the place of FGMRES", () => {
    const A = graded(n, 8.2, 0.5), preconditioner = lu(A.to(fp32));
    const start = preconditioner.solve(b.to(fp32)).to(fp64);
    const [flexible, plain] = [true, false].map((flexible) =>
      gmres(A, b, {
        ...{ preconditioner, start, flexible, normOfA: 1, tolerance: 2 * u },
        // One cycle: a restart would act as a step of refinement.
        onIteration: ({ residual }) => residual > 2 * u,
      })
    );
    const errorOf = ({ x }) => residualNorm(A, b, x) / (norm(x) + norm(b));
    assertEquals(plain.iterations, flexible.iterations);
    assertLessOrEqual(errorOf(flexible), 1e-15);
    assertGreater(errorOf(plain), 1e-10);
  });
});

describe("Jiao's Table 5.1", () => {
  it("has FBSMR at 2e-16 where right-preconditioned GMRES has about κ · u", () => {
    for (const n of [100, 200]) {
      for (const digits of [10, 12, 14]) {
        const A = graded(n, digits, 1),
          b = gaussian(fp64, n, 1),
          label = `n = ${n}, κ = 1e${digits}`;
        const wide = lu(A.to(doubleDouble)).solve(b.to(doubleDouble));
        const errorOf = (x) => norm(subtract(x.to(doubleDouble), wide)).hi / norm(wide).hi;
        const result = solve(A, b, { method: "fbsmr", factor: fp64, residual: doubleDouble });
        assert(result.converged, label);
        assertLessOrEqual(errorOf(result.x), 2e-16, label);
        assertLessOrEqual(residualNorm(A, b, result.unrounded) / norm(b), 1e-15, label);
        assertEquals(result.unrounded.to(fp64).toArray(), result.x.toArray());

        const preconditioner = lu(A), start = preconditioner.solve(b);
        const baseline = gmres(A, b, { preconditioner, start, tolerance: 1e-15, restart: 30 });
        const share = errorOf(baseline.x) / 10 ** (digits - 18);
        assert(!baseline.converged && share > 0.5 && share < 50, `${label}: ${share}`);
      }
    }
  });

  it("has intrinsic condition numbers that match their definitions and bound the error", () => {
    const n = 30, A = graded(n, 8, 1), g = gaussian(fp64, n, 1);
    for (const b of [g, matmul(A, g)]) {
      const { rightSide, solution, matrix } = intrinsicCondition(A, b), { x } = solve(A, b);
      const expected = [1e8 * norm(b) / norm(x), norm(x) / norm(b), 1e8];
      [rightSide, solution, matrix].forEach((k, i) =>
        assertLess(Math.abs(k / expected[i] - 1), 1e8 * n * u)
      );
      assert(b === g ? rightSide < 4 * Math.sqrt(n) : rightSide > 1e6);
      const rough = lu(A).solve(b);
      assertLessOrEqual(
        norm(subtract(rough, x)) / norm(x),
        rightSide * residualNorm(A, b, rough) / norm(b),
      );
    }
  });
});
