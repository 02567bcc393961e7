import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  BreakdownError,
  doubleDouble,
  e4m3,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  OverflowError,
  qr,
  scaled,
  SingularMatrixError,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian, sizesFor } from "../../support/matrices.ts";
import {
  assertQr,
  graded,
  limit,
  ofRank,
  orthogonalityLoss,
  qrResidual,
  withSingularValues,
} from "./support.ts";

const METHODS = ["householder", "cgs", "mgs", "cgs2", "cholesky"];
const STABLE = [{}, { pivoting: "column" }, { method: "cgs2" }];
const ALL = [...METHODS.map((method) => ({ method })), { pivoting: "column" }];

describe("qr", () => {
  for (const field of FIELDS) {
    it(`is backward stable around each block size in ${field.name}`, () => {
      for (const n of sizesFor(field, [1, 2, 3, 12, 13, 47, 48, 49, 97])) {
        for (const [rows, cols] of [[n, n], [n + 7, n], [n, n + 7]]) {
          const A = gaussian(field, rows, cols, n), factors = qr(A);
          assertEquals([factors.Q.rows, factors.Q.cols, factors.R.cols], [rows, n, cols]);
          assertQr(A, factors);
        }
      }
    });

    it(`factors a well-conditioned matrix by every method in ${field.name}`, () => {
      for (const n of sizesFor(field, [1, 4, 32, 33, 65])) {
        const A = withSingularValues(n + 5, graded(n + 1, 2).slice(0, n)).to(field);
        for (const method of METHODS.slice(1)) assertQr(A, qr(A, { method }));
      }
    });
  }

  it("works in e4m3", () => {
    const A = Matrix.from(e4m3, [[96, 1], [-128, 2], [0, 7]]);
    for (const options of ALL) {
      const factors = qr(A, options);
      assertEquals(Math.abs(factors.R.get(0, 0)), 160);
      assertLessOrEqual(qrResidual(A, factors), 2 * e4m3.unitRoundoff);
      assertLessOrEqual(orthogonalityLoss(factors.Q), 4 * e4m3.unitRoundoff);
    }
  });

  it("takes empty matrices", () => {
    for (const options of ALL) {
      for (const [m, n] of [[0, 0], [3, 0], [0, 3]]) {
        const { Q, R, columnOrder } = qr(Matrix.zeros(fp64, m, n), options);
        assertEquals([Q.rows, Q.cols, R.rows, R.cols, columnOrder.length], [m, 0, 0, n, n]);
      }
      assertEquals(qr(Matrix.zeros(fp64, 3, 0), options).solve(gaussian(fp64, 3, 2)).cols, 2);
    }
  });

  it("keeps Q orthonormal for a matrix of lower rank", () => {
    for (const field of [fp64, fp16, doubleDouble]) {
      const ones = Matrix.generate(field, 16, 12, () => 1), zeros = Matrix.zeros(field, 4, 6);
      for (const A of [ones, zeros, ofRank(field, 45, 42, 3), ofRank(field, 9, 20, 2)]) {
        for (const options of STABLE) assertQr(A, qr(A, options));
      }
    }
  });

  it("gives Gram-Schmidt a new direction for a column that cancels exactly", () => {
    const A = Matrix.from(fp64, [[0, 1, 2, 1], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 1]]);
    for (const method of ["cgs", "mgs", "cgs2"]) assertQr(A, qr(A, { method }));
  });

  it("expresses the last columns of a wide matrix, though Q is not quite orthogonal", () => {
    const square = withSingularValues(8, graded(8, 1e5));
    const A = Matrix.generate(fp64, 8, 11, (i, j) => j < 8 ? square.get(i, j) : Math.sin(i * j));
    for (const method of METHODS) assertLessOrEqual(qrResidual(A, qr(A, { method })), 1e-15);
    assertThrows(() => qr(A.to(fp32), { method: "cgs" }), BreakdownError, "householder");
  });

  it("works at both ends of a field's range", () => {
    const entries = [[3, 1, 2], [4, -2, 1], [1, 2, -4], [-2, 3, 1]];
    for (const [field, e] of [[fp64, 1021], [fp64, -1020], [fp16, 13], [fp16, -13], [bf16, 125]]) {
      const A = scaled(Matrix.from(field, entries), 2 ** e), b = A.column(1);
      for (const options of ALL) {
        const factors = qr(A, options), x = factors.solve(b);
        // The measures themselves would overflow or underflow.
        const [plain, R] = [A, factors.R].map((X) => scaled(X.to(fp64), 2 ** -e).to(field));
        assertQr(plain, { Q: factors.Q, R, columnOrder: factors.columnOrder });
        assertLessOrEqual(distance(Matrix.vector(field, [0, 1, 0]), [x]), limit(field, 4));
      }
    }
  });

  it("keeps Q orthonormal for subnormal columns beside large ones", () => {
    const tiny = 2 ** -24, A = Matrix.from(fp16, [[tiny, 3e4], [tiny, -2e4], [2 * tiny, 1e4]]);
    for (const options of ALL) assertQr(A, qr(A, options));
  });

  it("reports an R that is too large, also where overflow saturates", () => {
    for (const field of [fp16, fp16.with({ rounding: "zero" })]) {
      for (const options of ALL) {
        assertThrows(() => qr(Matrix.vector(field, [6e4, 6e4]), options), OverflowError, "R");
      }
    }
  });

  it("leaves its arguments alone, and is not changed through its Q", () => {
    const A = gaussian(fp64, 5, 3), B = gaussian(fp64, 5, 2, 2), before = [A, B].map(String);
    for (const options of ALL) {
      const factors = qr(A, options), x = factors.solve(B).toArray();
      factors.Q.set(0, 0, 9);
      factors.applyQ(B, { transposed: true });
      assertEquals([factors.solve(B).toArray(), [A, B].map(String)], [x, before]);
    }
  });

  it("refuses bad input", () => {
    const A = gaussian(fp64, 3, 2), bad = Matrix.from(fp64, [[1, NaN]]);
    for (const options of ALL) assertThrows(() => qr(bad, options), RangeError, "(0, 1)");
    assertThrows(() => qr([[1]]), TypeError, "Matrix.from");
    assertThrows(() => qr(A, { pivot: true }), TypeError, 'no option "pivot"');
    assertThrows(() => qr(A, { method: "givens" }), RangeError, '"cgs2"');
    assertThrows(() => qr(A, { pivoting: "partial" }), RangeError, '"column"');
    assertThrows(() => qr(A, { rank: 1.5 }), RangeError, "rank");
    assertThrows(() => qr(A, { tolerance: NaN }), RangeError, "tolerance");
    assertThrows(() => qr(A, { pivoting: "none", rank: 1 }), TypeError, "need pivoting");
    assertThrows(() => qr(A, { method: "mgs", full: true }), TypeError, "householder");
    assertThrows(() => qr(A).solve(gaussian(fp64, 2, 1)), TypeError, "3 rows");
    assertThrows(() => qr(A).solve(gaussian(fp32, 3, 1)), TypeError, ".to(field)");
    assertThrows(() => qr(A).applyQ(gaussian(fp64, 3, 1)), TypeError, "2 rows");
    assertThrows(() => qr(A).applyQ(bad.transpose()), RangeError, "B must be finite");
    assertThrows(() => qr(A.transpose()).solve(gaussian(fp64, 2, 1)), TypeError, "not unique");
  });
});

describe("the loss of orthogonality", () => {
  const POWERS = { householder: 0, cgs2: 0, mgs: 1, cgs: 2, cholesky: 2 };
  for (const [field, kappas] of [[fp64, [1e3, 1e6]], [fp32, [30, 500]]] as const) {
    it(`is u, κu or κ²u in ${field.name}`, () => {
      for (const kappa of kappas) {
        const A = withSingularValues(60, graded(20, kappa)).to(field);
        for (const method of METHODS) {
          const factors = qr(A, { method }),
            expected = kappa ** POWERS[method] * field.unitRoundoff;
          const share = orthogonalityLoss(factors.Q) / expected;
          assert(share > 1 / 200 && share < 6, `${method} at κ = ${kappa} loses ${share} of that`);
          assertLessOrEqual(qrResidual(A, factors), limit(field, 60));
        }
      }
    });
  }

  it("is ½ for classical Gram-Schmidt on Läuchli's matrix, and ε/√2 for modified", () => {
    const e = 1e-10, A = Matrix.from(fp64, [[1, 1, 1], [e, 0, 0], [0, e, 0], [0, 0, e]]);
    const [classical, modified] = ["cgs", "mgs"].map((method) => {
      const { Q } = qr(A, { method });
      return matmul(Q.transpose(), Q);
    });
    assertAlmostEquals(classical.get(1, 2), 0.5, 1e-15);
    assertAlmostEquals(modified.get(1, 2), 0, 1e-15);
    assertAlmostEquals(modified.get(0, 1), -e / Math.SQRT2, 1e-25);
  });

  it("ends Cholesky QR with a breakdown past κ²u = 1", () => {
    for (let seed = 1; seed <= 20; seed++) {
      const A = matmul(gaussian(fp64, 9, 2, seed), gaussian(fp64, 2, 3, seed + 20));
      const error = assertThrows(
        () => qr(A, { method: "cholesky" }),
        BreakdownError,
        "householder",
      );
      assertEquals(error.index, 2);
    }
  });
});

describe("the result of qr", () => {
  it("has a square Q on request", () => {
    for (const options of [{ full: true }, { full: true, pivoting: "column" }]) {
      const A = gaussian(fp32, 50, 12), factors = qr(A, options);
      assertEquals([factors.Q.cols, factors.R.rows], [50, 50]);
      assertQr(A, factors);
    }
  });

  it("applies Q and its transpose as the formed Q would", () => {
    const A = gaussian(fp64, 70, 45);
    for (const options of [...ALL, { full: true }, { rank: 7 }]) {
      const factors = qr(A, options), { Q } = factors;
      for (const cols of [0, 1, 12]) {
        const B = gaussian(fp64, Q.cols, cols, 2), C = gaussian(fp64, 70, cols, 3);
        assertLessOrEqual(distance(factors.applyQ(B), [Q, B]), limit(fp64, 70));
        const product = factors.applyQ(C, { transposed: true });
        assertLessOrEqual(distance(product, [Q.transpose(), C]), limit(fp64, 70));
      }
    }
  });

  it("fits a line in every field", () => {
    for (const field of FIELDS) {
      const A = Matrix.from(field, [[1, -1], [1, 0], [1, 1], [1, 2]]);
      const b = Matrix.vector(field, [0, 1, 3, 9]); // 1.8 + 2.9 t is the best line
      const best = Matrix.generate(field, 2, 1, (i) => field.parse(["1.8", "2.9"][i]));
      for (const options of [...ALL, { full: true }]) {
        assertLessOrEqual(distance(best, [qr(A, options).solve(b)]), limit(field, 4));
      }
    }
  });

  it("solves to κu by modified Gram-Schmidt, where Qᵀ · b would give κ²u", () => {
    const A = withSingularValues(40, graded(12, 1e7)), x = gaussian(fp64, 12, 1), b = matmul(A, x);
    for (const options of [...STABLE, { method: "mgs" }]) {
      assertLessOrEqual(distance(x, [qr(A, options).solve(b)]), 1e7 * limit(fp64, 1));
    }
    assertGreater(distance(x, [qr(A, { method: "cgs" }).solve(b)]), 1e9 * fp64.unitRoundoff);
  });

  it("refuses to solve with dependent columns, but not with badly scaled ones", () => {
    const A = Matrix.from(fp64, [[0.1, 0.3], [0.2, 0.6], [0.7, 2.1]]), b = gaussian(fp64, 3, 1);
    for (const options of STABLE) {
      assertThrows(() => qr(A, options).solve(b), SingularMatrixError, "tolerance");
    }
    const S = Matrix.from(fp64, [[1, 1e-200], [1, 2e-200], [1, 3e-200]]);
    assertAlmostEquals(qr(S).solve(Matrix.vector(fp64, [1, 2, 3])).get(1, 0) / 1e200, 1, 1e-15);
    const small = qr(Matrix.vector(fp16, [1e-3, 1e-3]));
    assertThrows(() => small.solve(Matrix.vector(fp16, [1e3, 1e3])), OverflowError, "solution");
  });
});
