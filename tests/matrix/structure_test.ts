import { assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  banded,
  bf16,
  cg,
  cholesky,
  doubleDouble,
  eigh,
  factorize,
  fp16,
  fp32,
  fp64,
  inverse,
  ldlt,
  logDet,
  lu,
  matmul,
  Matrix,
  nystrom,
  qr,
  Random,
  solve,
  SparseMatrix,
  svd,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";

const diagonal = (field, n, value) =>
  Matrix.generate(field, n, n, (i, j) => i === j ? value(i) : 0);

describe("the test of symmetry", () => {
  it("is not blinded by a large entry, in any function", () => {
    const A = Matrix.from(fp32, [[1e8, 0, 0], [0, 2, 1], [0, -1, 2]]), b = gaussian(fp32, 3, 1);
    const S = SparseMatrix.fromDense(A);
    const calls = [
      () => eigh(A),
      () => cholesky(A),
      () => cholesky(A, { pivoting: "complete" }),
      () => ldlt(A),
      () => factorize(A, { method: "cholesky" }),
      () => solve(A, b, { factorization: "cholesky" }),
      () => banded(S, { factorization: "cholesky" }),
      () => cg(A, b),
      () => cg(S, b),
      () => logDet(S),
      () => nystrom(A, { rank: 2 }),
    ];
    for (const call of calls) assertThrows(call, RangeError, "must be symmetric");
  });

  it("finds one wrong entry of a graded matrix, and passes the rounding errors of a product", () => {
    const random = new Random(2), n = 5;
    for (const field of [fp64, fp32, fp16, bf16, doubleDouble]) {
      for (let trial = 0; trial < 6; trial++) {
        const top = random.integer(n), large = field === fp16 ? 40 : 1 / field.unitRoundoff;
        const B = matmul(
          diagonal(field, n, (i) => i === top ? large : 1),
          gaussian(field, n, n, trial),
        );
        const A = matmul(matmul(B, diagonal(field, n, () => random.normal())), B.transpose());
        eigh(A, { vectors: false });
        // With so few digits, the wrong entry would be no larger than the errors of a product.
        if (field.unitRoundoff > fp32.unitRoundoff) continue;
        const i = (top + 1) % n, j = (top + 2 + random.integer(n - 2)) % n;
        A.set(i, j, field.add(A.get(i, j), field.fromNumber(4)));
        assertThrows(() => eigh(A), RangeError, "must be symmetric");
        assertThrows(() => cg(SparseMatrix.fromDense(A), B.column(i)), RangeError, "symmetric");
      }
    }
  });

  it("passes a computed Qᵀ · A · Q of low rank and small order", () => {
    for (const field of [fp64, fp32, fp16]) {
      for (let seed = 0; seed < 60; seed++) {
        const n = 3 + seed % 2, rank = 1 + (seed >> 1) % (n - 1);
        const { Q } = qr(gaussian(field, n, n, seed));
        const B = matmul(Q.block(0, 0, n, rank), gaussian(field, rank, rank, 100 + seed));
        const A = matmul(B, B.transpose());
        eigh(matmul(Q.transpose(), matmul(A, Q)), { vectors: false });
        eigh(matmul(matmul(Q.transpose(), A), Q), { vectors: false });
      }
    }
  });

  it("refuses a rotation that is coupled to a large entry, or lies beside a large block", () => {
    for (const [field, big] of [[fp64, 1e17], [fp32, 1e7], [bf16, 1e4]]) {
      const coupled = [[big, 1, 1], [1, 2, 1], [1, -1, 2]];
      const beside = [[big, big / 2, 0, 0], [big / 2, big, 0, 0], [0, 0, 2, 1], [0, 0, -1, 2]];
      for (const rows of [coupled, beside]) {
        assertThrows(() => eigh(Matrix.from(field, rows)), RangeError, "must be symmetric");
      }
    }
  });

  it("passes a projection whose small entries are all rounding errors", () => {
    for (const field of [fp64, fp32]) {
      for (const n of [2, 8, 20]) {
        const { Q } = qr(gaussian(field, n, n)), V = Q.block(0, 0, n, n / 2);
        eigh(matmul(Q.transpose(), matmul(matmul(V, V.transpose()), Q)));
      }
    }
  });
});

describe("a matrix in the place of options", () => {
  const I = Matrix.identity(fp64, 2);

  it("gets the reduction of the generalized eigenproblem from eigh", () => {
    for (const M of [I, SparseMatrix.fromDense(I), [[1, 0], [0, 1]]]) {
      assertThrows(() => eigh(I, M), TypeError, "not offered yet");
      assertThrows(() => eigh(I, M), TypeError, "cholesky(M)");
    }
  });

  it("is named as such elsewhere", () => {
    for (const f of [svd, qr, lu, cholesky, ldlt, inverse, logDet, nystrom]) {
      assertThrows(() => f(I, I), TypeError, "a matrix where its options belong");
    }
    assertThrows(() => factorize(I, I), TypeError, "takes a method in its options");
  });
});
