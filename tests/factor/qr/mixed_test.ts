// The bounds are those of section 9 of Higham and Mary, "Mixed precision algorithms in numerical linear
// algebra".
import { assertEquals, assertGreater, assertLess, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  BreakdownError,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  Matrix,
  qr,
  Random,
} from "../../../mod.ts";
import { distance, FIELDS, gaussian } from "../../support/matrices.ts";
import {
  assertUpper,
  graded,
  orthogonalityLoss,
  qrResidual,
  withSingularValues,
} from "./support.ts";

const conditioned = (field, kappa) => withSingularValues(60, graded(10, kappa)).to(field);

describe("Householder QR with wide inner products", () => {
  const m = 3000, n = 6, random = new Random(1);
  const A = Matrix.generate(fp16, m, n, () => random.uniform());
  const bound = n * fp16.unitRoundoff + m * n * fp32.unitRoundoff;

  it("has errors of n·u_low + m·n·u_high, which plain fp16 exceeds", () => {
    const mixed = qr(A, { accumulate: fp32 }), plain = qr(A);
    assertUpper(mixed.R);
    assertLess(qrResidual(A, mixed), bound);
    assertLess(orthogonalityLoss(mixed.Q), bound);
    assertGreater(qrResidual(A, plain), 3 * bound);
  });

  it("applies Q with wide inner products too", () => {
    const factors = qr(A, { accumulate: fp32 });
    assertLess(distance(factors.R, [factors.applyQ(A, { transposed: true })]), bound);
    assertLess(distance(A, [factors.applyQ(factors.R)]), bound);
  });

  it("takes any shape, past the block size", () => {
    for (const [rows, cols] of [[90, 45], [5, 9], [1, 1], [0, 3]]) {
      const B = gaussian(bf16, rows, cols), factors = qr(B, { accumulate: fp32, full: true });
      assertLess(qrResidual(B, factors), 8 * bf16.unitRoundoff);
      assertLess(orthogonalityLoss(factors.Q), 8 * bf16.unitRoundoff);
    }
  });
});

describe("Cholesky QR with a wide Gram matrix", () => {
  it("loses κ²(u_high + u²) + κu, where the plain method loses κ²u or breaks down", () => {
    for (
      const [field, accumulate, kappas] of [[fp64, doubleDouble, [1e4, 1e7, 1e13]], [fp32, fp64, [
        1e3,
        1e6,
      ]]]
    ) {
      const u = field.unitRoundoff;
      for (const kappa of kappas) {
        const A = conditioned(field, kappa), factors = qr(A, { method: "cholesky", accumulate });
        const bound = kappa ** 2 * (accumulate.unitRoundoff + u * u) + kappa * u;
        assertLess(orthogonalityLoss(factors.Q), bound);
        assertLess(qrResidual(A, factors), 3 * u);
        const plain = () => qr(A, { method: "cholesky" });
        if (kappa ** 2 * u > 1) assertThrows(plain, BreakdownError, "squares the condition number");
        else assertGreater(orthogonalityLoss(plain().Q), 5 * bound);
      }
    }
  });
});

describe("singular value QR", () => {
  it("factors in every field", () => {
    for (const field of FIELDS) {
      const A = gaussian(field, 16, 4), factors = qr(A, { method: "svqr" });
      assertUpper(factors.R);
      assertLess(qrResidual(A, factors), 3 * field.unitRoundoff, field.name);
      assertLess(orthogonalityLoss(factors.Q), 20 * field.unitRoundoff, field.name);
    }
  });

  it("loses κ²u + κ√u with a narrow solve, and far more if all of it is narrow", () => {
    for (const kappa of [1e3, 1e5, 1e6]) {
      const A = conditioned(fp64, kappa), factors = qr(A, { method: "svqr", low: fp32 });
      const bound = kappa ** 2 * fp64.unitRoundoff + kappa * fp32.unitRoundoff;
      assertLess(
        orthogonalityLoss(qr(A, { method: "svqr" }).Q),
        2 * kappa ** 2 * fp64.unitRoundoff,
      );
      assertLess(orthogonalityLoss(factors.Q), bound);
      assertLess(qrResidual(A, factors), 3 * fp32.unitRoundoff);
      assertEquals(factors.Q.toArray(), factors.Q.to(fp32).toArray());
      assertGreater(orthogonalityLoss(qr(A.to(fp32), { method: "svqr" }).Q), 5 * bound);
    }
  });

  it("goes on where Cholesky QR breaks down, and a second pass mends Q", () => {
    const A = conditioned(fp64, 1e12), first = qr(A, { method: "svqr" });
    assertThrows(() => qr(A, { method: "cholesky" }), BreakdownError);
    assertLess(qrResidual(A, first), 3 * fp64.unitRoundoff);
    assertLess(orthogonalityLoss(qr(first.Q, { method: "svqr" }).Q), 1e-6);
    assertEquals(
      qr(Matrix.zeros(fp16, 3, 2), { method: "svqr" }).Q.toArray().flat().map(Math.abs),
      Array(6).fill(0),
    );
  });
});

describe("the fields of qr", () => {
  it("are refused where they mean nothing", () => {
    const A = gaussian(fp32, 4, 2);
    assertThrows(() => qr(A, { low: fp16 }), TypeError, 'low needs method: "cholesky" or "svqr"');
    assertThrows(() => qr(A, { method: "mgs", accumulate: fp64 }), TypeError, "accumulate needs");
    assertThrows(() => qr(A, { rank: 1, accumulate: fp64 }), TypeError, "without pivoting");
    assertThrows(() => qr(A, { accumulate: "fp64" }), TypeError, "accumulate must be a field");
    assertThrows(() => qr(A, { accumulate: fp16 }), RangeError, "precision and range of fp32");
    assertThrows(() => qr(A.to(bf16), { accumulate: fp16 }), RangeError, "range of bf16");
  });
});
