import {
  assert,
  assertAlmostEquals,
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
  BreakdownError,
  e4m3,
  e5m2,
  eigh,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  nystrom,
  OverflowError,
  pseudoinverse,
  scaled,
  sketch,
  SparseMatrix,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian } from "../../support/matrices.ts";
import { apart, gapSpectrum, listOf, withSpectrum } from "./support.ts";

const A = withSpectrum(60, (j) => 0.7 ** j), METHODS = ["shifted", "truncated-core", "cholesky"];
const operatorOf = (M) => ({
  field: M.field,
  rows: M.rows,
  cols: M.cols,
  apply: (X) => matmul(M, X),
});
const diagonal = (values) =>
  Matrix.generate(fp64, values.length, values.length, (i, j) => i === j ? values[i] : 0);
function ofRank(n, r, field = fp64) {
  const G = gaussian(field, n, r);
  return matmul(G, G.transpose());
}

describe("nystrom", () => {
  it("is A Ω (Ωᵀ A Ω)⁺ Ωᵀ A by every method and sketch", () => {
    for (const kind of ["gaussian", "rademacher", "hadamard", "sparse-sign"]) {
      const Omega = sketch(fp64, 60, 10, { kind, seed: 3 }).toMatrix(), C = matmul(A, Omega);
      const wanted = matmul(matmul(C, pseudoinverse(matmul(Omega.transpose(), C))), C.transpose());
      for (const method of METHODS) {
        assertLess(apart(wanted, nystrom(A, { rank: 10, sketch: kind, seed: 3, method })), 1e-13);
        assertLess(apart(wanted, nystrom(A, { rank: 10, sketch: Omega, method })), 1e-13);
      }
    }
  });

  it("truncates the Nyström matrix, or with truncated-core the core", () => {
    const whole = nystrom(A, { rank: 12 }), options = { rank: 5, oversample: 7 };
    listOf(nystrom(A, options).values).forEach((x, j) =>
      assertAlmostEquals(x, whole.values.get(j, 0), 1e-14)
    );

    const Omega = sketch(fp64, 60, 12).toMatrix(), C = matmul(A, Omega);
    const { values, vectors } = eigh(matmul(Omega.transpose(), C)),
      CV = matmul(C, vectors.block(0, 7));
    const wanted = matmul(
      matmul(CV, diagonal(listOf(values).slice(7).map((x) => 1 / x))),
      CV.transpose(),
    );
    assertLess(apart(wanted, nystrom(A, { ...options, method: "truncated-core" })), 1e-13);
  });

  for (const field of FIELDS) {
    it(`recovers a matrix whose rank is below the samples in ${field.name}`, () => {
      const M = ofRank(12, 2, field), u = field.unitRoundoff;
      for (const method of METHODS.slice(0, 2)) {
        const result = nystrom(M, { rank: 6, method }), { U } = result;
        assertLess(distance(M, [result.toMatrix()]), 40 * u);
        assertLess(distance(Matrix.identity(field, 6), [U.transpose(), U]), 20 * u);
        assertLess(result.errorEstimate, 60 * u);
      }
    });
  }

  it("survives singular cores for every seed, in every product field", () => {
    const ones = Matrix.generate(fp64, 40, 40, () => 1);
    for (const M of [ones, ofRank(40, 3), diagonal([1, ...Array(39).fill(0)])]) {
      for (const product of [fp64, fp32, fp16, bf16]) {
        for (let seed = 0; seed < 8; seed++) {
          const result = nystrom(M, { rank: 8 + 4 * seed, product, seed });
          assertLess(apart(M, result), 60 * product.unitRoundoff);
        }
      }
    }
    const cholesky = () => nystrom(ones, { rank: 20, method: "cholesky" });
    assertThrows(cholesky, BreakdownError, 'use the method "shifted"');
  });

  it("takes a zero matrix, an empty one, and more samples than rows", () => {
    for (const method of METHODS) {
      const zero = nystrom(Matrix.zeros(fp64, 5, 5), { rank: 3, product: fp16, method });
      assertEquals([listOf(zero.values), zero.errorEstimate, zero.nuclearError], [[0, 0, 0], 0, 0]);
      assertLess(distance(Matrix.identity(fp64, 3), [zero.U.transpose(), zero.U]), 1e-15);
    }
    assertEquals(nystrom(Matrix.zeros(fp64, 0, 0), { rank: 3 }).rank, 0);
    assertAlmostEquals(nystrom(diagonal([7]), { rank: 3 }).values.get(0, 0), 7, 1e-14);
    assertLess(apart(A, nystrom(A, { rank: 100, oversample: 5 })), 1e-13);
  });

  it("does not depend on the scale of A", () => {
    const { values, errorEstimate } = nystrom(A, { rank: 8 });
    for (const scale of [2 ** -900, 2 ** 1000]) {
      const result = nystrom(scaled(A, scale), { rank: 8 });
      assertLess(apart(values, scaled(result.values, 1 / scale)), 1e-14);
      assertAlmostEquals(result.errorEstimate, errorEstimate, 1e-12);
    }
  });

  it("gives one result for a dense matrix, a sparse one, a kernel matrix and an operator", () => {
    const K = kernelMatrix(gaussian(fp64, 50, 2)), M = K.toMatrix();
    const convertible = (B) => ({ ...operatorOf(B), to: (field) => convertible(B.to(field)) });
    for (
      const precisions of [{}, { product: fp16 }, { product: bf16, accumulate: fp32.with({}) }]
    ) {
      const wanted = nystrom(M, { rank: 6, ...precisions });
      for (const other of [K, SparseMatrix.fromDense(M), convertible(M)]) {
        assertLess(apart(wanted, nystrom(other, { rank: 6, ...precisions })), 1e-13);
      }
    }
    assertThrows(() => nystrom(operatorOf(M), { rank: 6, product: fp16 }), TypeError, "to(field)");
  });

  it("passes over an operator once", () => {
    const widths = [], apply = (X) => (widths.push(X.cols), matmul(A, X));
    nystrom({ ...operatorOf(A), apply }, { rank: 10, oversample: 2, probes: 3 });
    assertEquals(widths, [15]);
  });

  it("gives the same on any grid of workers", () => {
    const K = kernelMatrix(gaussian(fp64, 50, 4)), M = K.toMatrix();
    for (const method of METHODS) {
      const wanted = nystrom(M, { rank: 6, oversample: 2, method });
      for (const [other, grid] of [[M, 2], [K, 3], [SparseMatrix.fromDense(M), 7]]) {
        assertLess(apart(wanted, nystrom(other, { rank: 6, oversample: 2, method, grid })), 1e-13);
      }
    }
    assertThrows(() => nystrom(operatorOf(M), { rank: 6, grid: 2 }), TypeError, "blocks of A");
  });

  it("estimates its error within a factor 2, also where rounding decides it", () => {
    for (const product of [fp64, fp32, fp16, bf16, e5m2]) {
      for (const rank of [3, 15, 50]) {
        for (const seed of [1, 2, 3]) {
          const result = nystrom(A, { rank, product, seed });
          assertLess(Math.abs(Math.log2(result.errorEstimate / apart(A, result))), 1);
        }
      }
    }
    assertEquals(nystrom(A, { rank: 3, probes: 0 }).errorEstimate, Infinity);
  });

  it("knows its error in the nuclear norm, which falls with the rank and the samples", () => {
    const errors = [[5, 0], [5, 10], [15, 0]].map(([rank, oversample]) => {
      const result = nystrom(A, { rank, oversample });
      const nuclear = gapSpectrum(A, result).reduce((sum, x) => sum + Math.abs(x), 0);
      assertAlmostEquals(result.nuclearError, nuclear * 0.3 / (1 - 0.7 ** 60), 1e-13);
      return result.nuclearError;
    });
    assert(errors[0] > errors[1] && errors[1] > errors[2]);
  });

  it("counts the values that stand above the product's rounding", () => {
    // 10⁻² > √60 · 2⁻¹¹ > 10⁻³, and 10⁻⁶ > √60 · 2⁻²⁴ > 10⁻⁷
    const M = withSpectrum(60, (j) => 0.1 ** j);
    const counts = [fp16, fp32, fp64].map((product) => nystrom(M, { rank: 12, product }).resolved);
    assertEquals(counts, [3, 7, 12]);
  });

  it("acts as an operator, and prints", () => {
    const result = nystrom(A, { rank: 5 }), X = gaussian(fp64, 60, 2);
    for (const Y of [result.apply(X), result.applyTransposed(X)]) {
      assertLess(apart(matmul(result.toMatrix(), X), Y), 1e-14);
    }
    assertStringIncludes(Deno.inspect(result), "values: Matrix 5×1 fp64");
  });

  it("reports overflow and underflow in the product's field, which scaling cures", () => {
    const saturating = [e4m3.with({ saturate: true }), fp16.with({ rounding: "zero" })];
    const sums = Matrix.generate(fp64, 60, 60, () => 6e4),
      ones = Matrix.generate(fp64, 60, 1, () => 1);
    for (const product of [fp16, e4m3, ...saturating]) {
      for (const M of [scaled(A, 1e8), SparseMatrix.fromDense(scaled(A, 1e8))]) {
        assertThrows(() => nystrom(M, { rank: 5, product }), OverflowError, "set scaling: true");
      }
      assertThrows(
        () => nystrom(sums, { rank: 1, sketch: ones, product }),
        OverflowError,
        product.name,
      );
    }
    assertThrows(
      () => nystrom(scaled(A, 1e-9), { rank: 5, product: fp16 }),
      BreakdownError,
      "underflowed",
    );
    for (const M of [scaled(A, 1e8), SparseMatrix.fromDense(scaled(A, 1e-9)), sums]) {
      const low = nystrom(M, { rank: 5, product: fp16, scaling: true });
      assertLess(apart(nystrom(M, { rank: 5 }), low), 40 * fp16.unitRoundoff);
    }
  });

  it("reports indefinite input, and never blames A for the product's rounding", () => {
    const hidden = diagonal([...Array(59).fill(1), -0.5]),
      mild = diagonal([1, 0.5, -1e-9, 0, 0, 0]);
    for (const method of METHODS) {
      for (const M of [scaled(A, -1), operatorOf(scaled(A, -1)), hidden, mild]) {
        assertThrows(() => nystrom(M, { rank: 5, method }), NotPositiveDefiniteError, "indefinite");
      }
    }
    assertThrows(() => nystrom(hidden, { rank: 5, product: bf16 }), NotPositiveDefiniteError);
    for (let seed = 0; seed < 40; seed++) {
      const rank = 1 + seed % 4, product = bf16.with({ rounding: "down" });
      assertLessOrEqual(0, nystrom(ofRank(30, 1), { rank, product, seed }).values.get(0, 0));
      assertLessOrEqual(0, nystrom(ofRank(30, 1, fp16), { rank, seed }).values.get(0, 0));
    }
  });

  it("refuses a matrix that is not symmetric or not finite, also a large one", () => {
    for (const n of [9, 1100]) {
      const M = Matrix.identity(fp64, n);
      M.set(7, 2, 1e-4);
      assertThrows(() => nystrom(M, { rank: 2 }), RangeError, "(7, 2)");
      assertThrows(() => nystrom(operatorOf(M), { rank: 2 }), RangeError, "symmetric");
      M.set(7, 2, NaN);
      assertThrows(() => nystrom(M, { rank: 2 }), RangeError, "(7, 2) is NaN");
    }
  });

  it("refuses bad arguments", () => {
    assertThrows(() => nystrom(A), TypeError, "rank");
    assertThrows(() => nystrom(A, { rank: 0 }), RangeError, "rank");
    assertThrows(() => nystrom(A, { rank: 2, low: fp16 }), TypeError, 'no option "low"');
    assertThrows(() => nystrom(A, { rank: 2, product: "fp16" }), TypeError, "product");
    assertThrows(() => nystrom(A, { rank: 2, accumulate: fp16 }), RangeError, "accumulate");
    assertThrows(() => nystrom(A.block(0, 1), { rank: 2 }), TypeError, "square");
    assertThrows(() => nystrom([[1]], { rank: 1 }), TypeError, "Matrix.from");
  });

  it("tells of its progress through a kernel matrix", () => {
    const stages = [];
    nystrom(kernelMatrix(gaussian(fp64, 1000, 2)), { rank: 2, onProgress: (s) => stages.push(s) });
    assertGreater(stages.filter((stage) => /^Multiplying in fp64, \d+%$/.test(stage)).length, 3);
  });
});
