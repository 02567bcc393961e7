import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertNotEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { denseOperator } from "../../../lib/matrix/operator.ts";
import {
  add,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  lowRank,
  matmul,
  Matrix,
  OverflowError,
  scaled,
  sketch,
  SparseMatrix,
  svd,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian } from "../../support/matrices.ts";
import { list, mean, SPECTRA, trueError, withSpectrum } from "./problems.ts";

const METHODS = ["svd", "qr", "randomized", "generalized-nystrom"];
const TO_TOLERANCE = METHODS.slice(0, 3);
const u = fp64.unitRoundoff;
const { A, best, rankFor } = withSpectrum(60, 45, (i) => 2 ** -i);

const formsOf = (A) => [A, SparseMatrix.fromDense(A), denseOperator(A), svd(A)];

function assertSvd({ U, S, V, rank, field }, limit) {
  const I = Matrix.identity(field, rank), values = S.toArray().flat();
  for (const X of [U, V]) assertLess(distance(I, [X.transpose(), X]), limit);
  assert(values.every((s, i) => s > 0 && !(s > values[i - 1])));
}

describe("lowRank against the optimal truncation", () => {
  it("comes close at a fixed rank, tall or wide, and measures its error", () => {
    const slack = { "svd": 1 + 1e-9, "qr": 3, "randomized": 1.001, "generalized-nystrom": 1.01 };
    for (const X of [A, A.transpose()]) {
      for (const method of METHODS) {
        const F = lowRank(X, { rank: 12, method }), error = trueError(X, F);
        assertEquals([F.rank, F.method, F.errorKind, F.converged], [12, method, "measured", true]);
        assertLess(error, slack[method] * best(12));
        assertAlmostEquals(F.error, error, 10 * u);
        assertSvd(F, 30 * u);
      }
    }
  });

  it("meets a tolerance with about the least rank, for each spectrum", () => {
    for (const value of Object.values(SPECTRA)) {
      const { A, rankFor } = withSpectrum(50, 70, value);
      for (const tolerance of [0.2, 1e-3, 1e-11]) {
        for (const method of TO_TOLERANCE) {
          const F = lowRank(A, {
            tolerance,
            method,
            blockSize: method === "randomized" ? 7 : undefined,
          });
          assert(F.converged);
          assertLessOrEqual(trueError(A, F), tolerance);
          assertLessOrEqual(F.rank, rankFor(method === "svd" ? tolerance : tolerance / 3));
          assertSvd(F, 50 * u);
        }
      }
    }
  });

  it("gains from each power step on a slow spectrum", () => {
    const { A, best } = withSpectrum(80, 80, SPECTRA.linear);
    const excess = [0, 1, 2].map((power) =>
      lowRank(A, { rank: 8, oversample: 4, power }).error / best(8) - 1
    );
    assertLess(excess[1], excess[0] / 5);
    assertLess(excess[2], excess[1] / 2);
  });

  it("keeps to the expectation bounds of Kressner and Lam, Theorems 5, 11 and 13", () => {
    const { A, best } = withSpectrum(40, 40, (i) => i ** -2), r = 5, p = 5, l = 8;
    const meanSquare = (options) =>
      mean(
        list(
          100,
          (seed) => lowRank(A, { rank: r + p, oversample: 0, seed, ...options }).error ** 2,
        ),
      );
    const hmt = meanSquare({ power: 0 }), nystrom = meanSquare({ leftOversample: l });
    const factor = 1 + (r + p) / (l - 1), bound = (1 + r / (p - 1)) * best(r) ** 2;
    assertLess(hmt, bound);
    assertLess(nystrom, factor * bound);
    assertAlmostEquals(nystrom / hmt, factor, 0.15 * factor);
  });

  it("takes every kind of sketch, and a given one", () => {
    for (const kind of ["rademacher", "hadamard", "sparse-sign"]) {
      for (const method of METHODS.slice(2)) {
        assertLess(lowRank(A, { rank: 8, method, sketch: kind }).error, 1.01 * best(8));
      }
      assert(lowRank(A, { tolerance: 1e-9, sketch: kind }).converged);
    }
    const run = (options) => lowRank(A, { rank: 4, oversample: 2, ...options }).S.toArray();
    assertEquals(run({ sketch: sketch(fp64, 45, 6, { seed: 3 }) }), run({ seed: 3 }));
    assertNotEquals(run({ seed: 4 }), run({ seed: 3 }));
  });

  it("works in every field", () => {
    for (const field of FIELDS) {
      const { unitRoundoff: u } = field, { A, best } = withSpectrum(10, 8, (i) => 4 ** -i, field);
      const exact = matmul(gaussian(field, 10, 2), gaussian(field, 2, 8, 2));
      for (const method of METHODS) {
        const sizes = METHODS.indexOf(method) > 1 ? { oversample: 3 } : {};
        const F = lowRank(A, { rank: 2, method, ...sizes });
        assertEquals(F.U.field, field);
        assertLess(trueError(A, F), 2 * best(2) + 20 * u, `${field.name} ${method}`);
        assertAlmostEquals(F.error, trueError(A, F), 1e-6);
        assertLess(trueError(exact, lowRank(exact, { rank: 2, method, ...sizes })), 40 * u);
      }
      const tolerance = Math.min(200 * u, 0.3), F = lowRank(exact, { tolerance, blockSize: 3 });
      assert(F.converged && F.rank <= 2 && trueError(exact, F) <= tolerance, field.name);
    }
  });
});

describe("lowRank on other input than a dense matrix", () => {
  it("estimates the error of an operator or a sparse matrix, within its spread", () => {
    for (const X of formsOf(A).slice(1, 3)) {
      for (const stop of [{ rank: 9 }, { tolerance: 1e-8 }]) {
        const F = lowRank(X, { ...stop, method: "randomized" });
        assertEquals([F.errorKind, F.converged], ["estimated", true]);
        assertAlmostEquals(F.error / trueError(A, F), 1, 0.3);
        assertLessOrEqual(F.rank, stop.rank ?? rankFor(1e-8) + 1);
      }
      assertAlmostEquals(lowRank(X, { rank: 9, method: "svd" }).error, best(9), 10 * u);
    }
  });

  it("never makes a large operator dense", () => {
    const n = 3000, d = Matrix.generate(fp64, n, 1, (i) => 2 ** -i);
    let columns = 0;
    const apply = (X) => {
      columns += X.cols;
      return Matrix.generate(fp64, n, X.cols, (i, j) => d.get(i, 0) * X.get(i, j));
    };
    const D = { field: fp64, rows: n, cols: n, apply, applyTransposed: apply };
    assertAlmostEquals(lowRank(D, { tolerance: 1e-3 }).S.get(3, 0), 1 / 8, 1e-12);
    assertLessOrEqual(columns, 4 * 16 + 2 * 32);
    assertThrows(() => lowRank(D, { rank: 2, method: "qr" }), TypeError, "needs the entries");
    assertThrows(() => lowRank(D, { rank: 2, low: fp16 }), TypeError, "low needs the entries");
    const oneWay = { ...D, applyTransposed: undefined };
    assertThrows(() => lowRank(oneWay, { rank: 2 }), TypeError, "applyTransposed");
  });

  it("recompresses a sum of factored matrices by each method", () => {
    const F = lowRank(A, { rank: 20 });
    const G = { U: scaled(F.U, 1e100), S: scaled(F.S, 1e-50), V: scaled(F.V, 1e-50) };
    const sum = add(F.toMatrix(), F.toMatrix());
    for (const method of TO_TOLERANCE) {
      const whole = lowRank([F, G], { tolerance: 1e-13, method });
      assertEquals([whole.rank, whole.converged, whole.errorKind], [20, true, "measured"]);
      const cut = lowRank([F, G], { tolerance: 1e-3, method });
      assertLessOrEqual(cut.rank, rankFor(1e-3) + 1);
      assertAlmostEquals(cut.error, trueError(sum, cut), 20 * u);
      assertLess(cut.error, 1e-3);
    }
  });

  it("says when the terms of a sum cancel", () => {
    const F = lowRank(A, { rank: 5 });
    const difference = lowRank([F, { ...F, S: scaled(F.S, -1) }], { tolerance: 1e-6 });
    assertEquals([difference.rank, difference.converged], [0, false]);
    assertStringIncludes(difference.message, "cancel");
  });

  it("gives an operator", () => {
    const F = lowRank(A, { rank: 7 }), x = gaussian(fp64, 45, 2), y = gaussian(fp64, 60, 1);
    assertLess(trueError(F.toMatrix(), F), 5 * u);
    assertLess(distance(F.apply(x), [F.toMatrix(), x]), 20 * u);
    assertLess(distance(F.applyTransposed(y), [F.toMatrix().transpose(), y]), 20 * u);
    assertThrows(() => F.apply(y), TypeError, "45 rows");
    assertStringIncludes(Deno.inspect(F), "errorKind: measured");
  });
});

describe("lowRank at the edges", () => {
  it("gives rank 0 for zero and empty matrices", () => {
    for (const [m, n] of [[4, 6], [0, 3], [3, 0], [0, 0]]) {
      for (const X of formsOf(Matrix.zeros(fp64, m, n))) {
        const all = [...METHODS.map((method) => ({ method })), { low: fp16 }];
        for (const options of all.map((rest) => ({ rank: 2, tolerance: 0.1, ...rest }))) {
          const F = lowRank(X, options);
          assertEquals([F.rank, F.error, F.converged, F.U.rows, F.V.rows], [0, 0, true, m, n]);
        }
      }
    }
  });

  it("reports a rank that the matrix does not have", () => {
    const deficient = matmul(gaussian(fp64, 9, 3), gaussian(fp64, 3, 30, 2));
    for (const method of METHODS) {
      const F = lowRank(deficient, { rank: 6, method });
      assertEquals(F.rank, 3);
      assertStringIncludes(F.message, "zero to the precision of fp64");
      const G = lowRank(gaussian(fp64, 4, 7), { rank: 99, method });
      assertEquals(G.rank, 4);
      assertLess(G.error, 100 * u);
      assertStringIncludes(G.message, "a 4×7 matrix has no more");
    }
  });

  it("does not claim a tolerance that is out of reach", () => {
    for (const method of TO_TOLERANCE) {
      for (const X of formsOf(A.to(fp32))) {
        const F = lowRank(X, { tolerance: 1e-12, method });
        assertEquals([F.converged, F.status], [false, "stalled"]);
        assertLess(F.error, 40 * fp32.unitRoundoff);
        assertStringIncludes(F.message, "wider field");
      }
      const capped = lowRank(A, { tolerance: 1e-9, rank: 5, method });
      assertEquals([capped.rank, capped.status], [5, "rank-limit"]);
    }
    // In fp64 the factors of this column multiply back to it exactly.
    const x = Matrix.vector(fp64, [3, 4]), F = lowRank(x, { tolerance: 1e-30 });
    assertEquals(F.converged, false);
    assertAlmostEquals(F.error / trueError(x, F), 1, 1e-6);
    assert(lowRank(x.to(doubleDouble), { tolerance: 1e-30 }).converged);
  });

  it("stops sampling where only rounding errors are left", () => {
    const K = Matrix.generate(fp16, 500, 500, (i, j) => 1 / (1 + ((i - j) / 100) ** 2));
    const F = lowRank(K, { tolerance: 1e-4 });
    assertEquals(F.status, "stalled");
    assertLess(F.rank, 30);
    assertLess(F.error, 8 * fp16.unitRoundoff);
  });

  it("takes entries from either end of the range, and leaves them unchanged", () => {
    for (const [field, size] of [[fp64, 1e307], [fp64, 1e-300], [fp16, 1e5], [fp16, 2e-3]]) {
      const X = scaled(A, size).to(field), before = X.toArray();
      for (const method of METHODS) {
        const F = lowRank(X, { rank: 3, method });
        assertAlmostEquals(F.error, trueError(X, F), 1e-5);
        assertLess(F.error, 2 * best(3));
      }
      assertEquals(X.toArray(), before);
    }
    const huge = Matrix.generate(fp16, 9, 9, () => 6e4);
    assertThrows(() => lowRank(huge, { rank: 1 }), OverflowError, "largest singular value");
  });

  it("refuses bad arguments, and options that it would ignore", () => {
    const F = svd(A);
    for (
      const [X, options, kind, text] of [
        [A, {}, TypeError, "a rank or a tolerance"],
        [A, undefined, TypeError, "must be an object"],
        [A, { rank: 2, tol: 1 }, TypeError, 'no option "tol"'],
        [A, { rank: 1.5 }, RangeError, "rank must be an integer"],
        [A, { tolerance: NaN }, RangeError, "tolerance is relative"],
        [A, { rank: 2, method: "lu" }, RangeError, "method must be one of"],
        [A, { rank: 2, method: "svd", power: 1 }, TypeError, 'power needs method: "randomized"'],
        [A, { rank: 2, maxSteps: 1 }, TypeError, "add low"],
        [A, { rank: 2, low: "fp16" }, TypeError, "low must be a field"],
        [A, { rank: 2, product: "fp16" }, TypeError, "product must be a field"],
        [A, { rank: 2, low: fp16, refine: true }, TypeError, "cannot go with low"],
        [A, { tolerance: 0.1, product: fp16 }, TypeError, "fixed rank"],
        [A, { tolerance: 0.1, method: "generalized-nystrom" }, TypeError, "needs a rank"],
        [A, { tolerance: 0.1, sketch: gaussian(fp64, 45, 9) }, TypeError, "several sketches"],
        [Matrix.from(fp64, [[1, NaN]]), { rank: 1 }, RangeError, "entry (0, 1)"],
        [[[1, 2]], { rank: 1 }, TypeError, "Matrix.from"],
        [null, { rank: 1 }, TypeError, "must be a matrix"],
        [[F, svd(A.transpose())], { rank: 1 }, TypeError, "one shape"],
        [{ ...F, S: F.U }, { rank: 1 }, TypeError, "k×1 S"],
      ]
    ) assertThrows(() => lowRank(X, options), kind, text);
  });

  it("samples by default only where a whole SVD would be slow", () => {
    const large = gaussian(fp64, 140, 130);
    const methods = [[A, 2], [large, 2], [large, 100]].map(([X, rank]) =>
      lowRank(X, { rank }).method
    );
    assertEquals(methods, ["svd", "randomized", "svd"]);
    assertGreater(lowRank(large, { rank: 2 }).error, 0.9);
  });
});
