// The options of `solve` that choose, replace, watch or keep a part.
import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  blockJacobi,
  BreakdownError,
  counting,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  intrinsicCondition,
  inverse,
  lu,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  OverflowError,
  qr,
  SingularMatrixError,
  solve,
  solver,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { conditioned, errorAgainst, ones } from "./problems.ts";

const n = 24;
const core = conditioned(n, 1e3), b = gaussian(fp64, n, 2);
/** Scaled, so that a part which saw the equilibrated system would be found out. */
const A = Matrix.generate(fp64, n, n, (i, j) => core.get(i, j) * 3 ** (i % 5 - j % 3));
const errorOf = errorAgainst(A, b);

function assertSolved(result, error = errorOf) {
  assert(result.converged, result.message);
  assertLessOrEqual(error(result.x), 2 * result.x.field.unitRoundoff, result.message);
  return result;
}

describe("the methods of solve", () => {
  it("work in every field", () => {
    for (const field of FIELDS) {
      const S = conditioned(7, 3, { symmetric: true }).to(field), c = gaussian(field, 7, 2);
      for (const method of ["fgmres", "fbsmr", "cg-ir"]) {
        assertEquals(assertSolved(solve(S, c, { method }), errorAgainst(S, c)).method, method);
      }
    }
  });

  it("apply the factors in the field `substitution`", () => {
    const once = (n - 1) * n * (2 * n - 1) / 6 + 2 * n * (n - 1);
    for (const [method, own] of [["lu-ir", true], ["fbsmr", true], ["fgmres", false]]) {
      const [factor, again, substitution] = [fp32, fp32, fp64].map(counting);
      assertSolved(solve(A, b, { method, factor }));
      assertEquals(factor.counts.mul > once, own, method);
      const { fields } = assertSolved(solve(A, b, { method, factor: again, substitution }));
      assertEquals([again.counts.mul, fields.substitution], [once, substitution.name]);
      assertGreater(substitution.counts.mul, 0);
    }
  });

  it("run FBSMR with fp16 factors, fp32 vectors and fp64 sums, by either Gram-Schmidt", () => {
    const [B, c] = [core.to(fp32), b.to(fp32)];
    for (const orthogonalization of ["mgs", "cgs"]) {
      const result = solve(B, c, { method: "fbsmr", factor: fp16, orthogonalization });
      assertEquals(assertSolved(result, errorAgainst(B, c)).unrounded.field, fp64);
    }
  });
});

describe("the factorizations of solve", () => {
  it("include LDLᵀ, for a symmetric matrix with zeros on its diagonal", () => {
    const K = Matrix.generate(
      fp64,
      n,
      n,
      (i, j) => i === j ? 0 : (core.get(i, j) + core.get(j, i)) * 4 ** (i + j),
    );
    const result = solve(K, b, { factorization: "ldlt", factor: fp32 });
    assertStringIncludes(assertSolved(result, errorAgainst(K, b)).message, "fp32 LDLᵀ factors");
    assertThrows(() => solve(A, b, { factorization: "ldlt" }), RangeError, "symmetric");
  });

  it("pass `pivoting` and `update` on to LU", () => {
    const P = Matrix.from(fp64, [[0, 1], [1, 0]]), seen = new Set();
    assertThrows(() => solve(P, ones(P), { pivoting: "none" }), BreakdownError, "Pivot 0");
    const last = { width: 1, choose: (part) => (seen.add(part.field), { rows: [part.rows - 1] }) };
    assertSolved(solve(A, b, { factor: fp32, pivoting: last }));
    assertEquals([...seen], [fp32]);
    const [plain, tensor] = [undefined, { low: fp16, panel: 4 }]
      .map((update) => assertSolved(solve(A, b, { factor: fp32, update })).history[0].correction);
    assertGreater(tensor, 100 * plain);
  });

  it("lift A to θ times the largest number, and keep a θ that was set", () => {
    for (const theta of [1 / 4, 0.1, 1e-3]) {
      let largest = 0;
      const choose = (part, step) => {
        if (step === 0) largest = Math.max(...part.toArray().flat().map(Math.abs));
        const sizes = part.column(0).toArray().flat().map(Math.abs);
        return { rows: [sizes.indexOf(Math.max(...sizes))] };
      };
      assertSolved(solve(A, b, { factor: fp16, theta, pivoting: { width: Infinity, choose } }));
      assert(largest <= theta * 65504 && largest > theta * 65504 / 2, `${theta}: ${largest}`);
    }
    const W = Matrix.generate(fp64, 9, 9, (i, j) => i === j || j === 8 ? 1 : i > j ? -1 : 0);
    assertThrows(() => solve(W, ones(W), { factor: fp16, theta: 0.1 }), OverflowError);
  });

  it("clamp the entries that would overflow", () => {
    const B = Matrix.from(fp64, [[1e6, 1, 0], [1, -1e7, 1], [0, 1, 3]]), c = ones(B);
    const options = { factor: fp16, method: "gmres-ir" };
    assertThrows(() => solve(B, c, { ...options, scaling: false }), OverflowError);
    for (const M of [B, SparseMatrix.fromDense(B)]) {
      assertSolved(solve(M, c, { ...options, clamp: true }), errorAgainst(B, c));
      const { x } = solve(M, c, { factor: fp16, clamp: true, theta: 1 / 2, maxSteps: 0 });
      const clamped = Matrix.from(fp64, [[32752, 1, 0], [1, -32752, 1], [0, 1, 3]]);
      assertLess(errorAgainst(clamped, c)(x), 4 * fp16.unitRoundoff);
    }
  });

  it("shift a Cholesky factorization that rounding defeats, but not an indefinite matrix", () => {
    const S = conditioned(n, 1e7, { symmetric: true }), error = errorAgainst(S, b);
    const options = { factor: bf16, factorization: "cholesky" };
    assertThrows(() => solve(S, b, { ...options, shift: 0 }), NotPositiveDefiniteError);
    for (const method of ["gmres-ir", "cg-ir"]) {
      const { shift, message } = assertSolved(solve(S, b, { ...options, method }), error);
      assert([2, 4, 8].includes(shift) && message.includes("shifted bf16 Cholesky"), message);
    }
    assertEquals(solve(S, b, { factor: bf16, shift: 20 }).shift, 20);
    for (const a of [2, 8]) {
      const N = Matrix.from(fp64, [[1, a], [a, 1]]);
      assertThrows(() => solve(N, ones(N), options), NotPositiveDefiniteError);
    }
  });
});

describe("the caller's parts in solve", () => {
  it("may be any preconditioner, with or without a transpose", () => {
    const factors = qr(A.to(fp32)), { conditionEstimate } = solve(A, b);
    const exact = [lu(A.to(fp32)), inverse(A).to(fp32)];
    for (const preconditioner of [...exact, factors, (v) => factors.solve(v.to(fp32)).to(fp64)]) {
      for (const method of ["lu-ir", "gmres-ir", "fgmres", "fbsmr"]) {
        const result = assertSolved(solve(A, b, { method, preconditioner }));
        const share = result.conditionEstimate / conditionEstimate;
        assertEquals(result.factorization, "own");
        assert(
          exact.includes(preconditioner) ? Math.abs(share - 1) < 0.01 : share > 0.5 && share < 10,
        );
      }
    }
    assertSolved(solve(A, b, { preconditioner: blockJacobi(A, { blockSize: 6 }) }));
  });

  it("may be a correction solver, which is handed the factors", () => {
    const twice = (r, precondition) => {
      const d = precondition(r);
      return subtract(d, precondition(subtract(matmul(A, d), r)));
    };
    const own = assertSolved(solve(A, b, { factor: fp32, correction: twice }));
    assertEquals(own.method, "own");
    assertLess(own.steps, solve(A, b, { factor: fp32 }).steps);
  });

  it("cannot make it claim too much", () => {
    const zero = (r) => Matrix.zeros(fp64, r.rows, r.cols);
    const nan = (r) => Matrix.generate(fp64, r.rows, r.cols, () => NaN);
    const narrow = (x, b) => subtract(b.to(fp32), matmul(A.to(fp32), x.to(fp32)));
    const parts = [zero, nan].flatMap((
      f,
    ) => [{ correction: f }, { preconditioner: f }, { residualOf: f }]);
    for (const part of [...parts, { residualOf: narrow }]) {
      const result = solve(A, b, part.preconditioner ? part : { factor: fp32, ...part });
      assert(
        !result.converged && errorOf(result.x) <= 2 * result.forwardErrorEstimate,
        result.message,
      );
    }
    const wide = (x, b) =>
      subtract(
        ...[b, matmul(A.to(doubleDouble), x.to(doubleDouble))].map((X) => X.to(doubleDouble)),
      );
    assertSolved(solve(A, b, { factor: fp32, residualOf: wide }));
  });

  it("may watch each iterate, and stop at one", () => {
    const seen = [],
      { history } = solve(A, b, { factor: fp16, onStep: (step) => void seen.push(step) });
    assertEquals(seen, history);
    let last;
    const result = solve(A, b, { factor: fp32, onStep: ({ step }, x) => (last = x, step < 1) });
    assertEquals([result.status, result.steps, result.history.length], ["stopped", 1, 2]);
    assertEquals(result.x.toArray(), last.toArray());
    assertLess(Math.abs(result.forwardErrorEstimate / errorOf(result.x) - 1), 0.01);
    assertEquals(solve(A, b, { onStep: () => false }).history.length, 1);
  });

  it("may be a stopping rule, which can also go on for longer", () => {
    const result = assertSolved(solve(A, b, { factor: fp32, stopping: ({ step }) => step === 12 }));
    assertEquals(result.steps, 12);
    const early = solve(A, b, { factor: fp32, stopping: (step) => step.backwardError < 1e-6 });
    assertEquals([early.status, early.steps], ["stopped", 0]);
  });

  it("are refused, like other options, if they are malformed or would go unused", () => {
    const f = (v) => v;
    const cases = [
      [{ preconditioner: f, factor: fp16 }, "there is none"],
      [{ preconditioner: f, factorization: "lu" }, "own preconditioner"],
      [{ preconditioner: "jacobi" }, "must be a factorization"],
      [{ preconditioner: Matrix.identity(fp64, 2) }, "24×24"],
      [{ correction: f, method: "fgmres" }, "own correction"],
      [{ correction: (r) => r.row(0) }, "24×1"],
      [{ residualOf: () => 1 }, "must be a Matrix"],
      [{ onStep: true }, "must be a function"],
      [{ factorization: "ldlt", update: {} }, "not a setting of LDLᵀ"],
      [{ factorization: "lu", shift: 2 }, "not a setting of LU"],
      [{ factorization: "lu", method: "cg-ir" }, "definite"],
      [{ method: "cg-ir" }, "symmetric"],
      [{ clamp: true, scaling: true }, "place of scaling"],
      [{ theta: 2 }, "at most 1"],
      [{ shift: -1 }, "from 0 up"],
      [{ pivoting: "best" }, "partial"],
    ];
    for (const [options, words] of cases) assertThrows(() => solve(A, b, options), Error, words);
    assertThrows(() => intrinsicCondition(A, b), TypeError, "one column");
    assertThrows(() => intrinsicCondition(Matrix.zeros(fp64, n, n), ones(A)), SingularMatrixError);
  });
});

describe("solver", () => {
  const factorizations = (log) => log.filter((stage) => stage.includes("factorization"));

  it("factors once, and reports as solve does", () => {
    for (const M of [A, SparseMatrix.fromDense(A)]) {
      for (const options of [{}, { factor: fp16 }, { factor: fp32, method: "fbsmr" }]) {
        const log = [], kept = solver(M, { ...options, onProgress: (stage) => log.push(stage) });
        for (let seed = 1; seed <= 3; seed++) {
          const c = gaussian(fp64, n, 1, seed),
            result = kept.solve(c),
            fresh = solve(M, c, options);
          assertEquals({ ...result, x: result.x.toArray(), unrounded: 0 }, {
            ...fresh,
            x: fresh.x.toArray(),
            unrounded: 0,
          });
        }
        assertEquals(factorizations(log).length, 1);
      }
    }
  });

  it("goes straight to the factors that served, and is deaf to later changes of A", () => {
    // Its second pivot is zero in fp64.
    const B = Matrix.from(fp64, [[3, 1], [1, 1 / 3]]), c = ones(B);
    const log = [], kept = solver(B, { onProgress: (stage) => log.push(stage) });
    const first = kept.solve(c);
    assertEquals([first.status, first.fields.factor], ["singular", "doubleDouble"]);
    assertGreater(factorizations(log.splice(0)).length, 1);
    B.set(0, 0, 5);
    assertEquals(kept.solve(c).x.toArray(), first.x.toArray());
    assertEquals(factorizations(log), []);
    assertThrows(() => kept.solve(c.to(fp32)), TypeError, ".to(");
    assertThrows(() => solver(A.row(0)), TypeError, "square");
  });
});
