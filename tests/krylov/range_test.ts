// Iterations on data near the ends of the range.
import { assert, assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  blockJacobi,
  cg,
  fp16,
  fp32,
  fp64,
  gmres,
  logDet,
  lu,
  matmul,
  Matrix,
  OverflowError,
  quadraticForm,
  scaled,
  solve,
  SparseMatrix,
} from "../../mod.ts";
import { distance, gaussian } from "../support/matrices.ts";

const shifted = (X, exponent, field) => scaled(X, 2 ** exponent).to(field);

/** A definite matrix and a right-hand side of whole numbers below 16, which every scale keeps exact. */
function wholeNumbers(n, seed) {
  const G = gaussian(fp64, n, n + 1, seed), sign = (i, j) => Math.sign(G.get(i, j));
  const A = Matrix.generate(
    fp64,
    n,
    n,
    (i, j) => i === j ? 15 : sign(Math.min(i, j), Math.max(i, j)),
  );
  return { A, b: Matrix.generate(fp64, n, 1, (i) => 12 * sign(i, n) + i % 3) };
}

describe("near the ends of the range", () => {
  it("cg and gmres solve a subnormal system in fp16", () => {
    const A = Matrix.from(fp64, [[4, 1], [1, 3]]), b = Matrix.vector(fp64, [6, 7]);
    for (const method of [cg, gmres]) {
      const { x, converged, iterations, history } = method(
        shifted(A, -17, fp16),
        shifted(b, -17, fp16),
      );
      assertEquals([converged, iterations, history.length], [true, 2, 2]);
      assertLessOrEqual(distance(Matrix.vector(fp64, [1, 2]), [x]), 4 * fp16.unitRoundoff);
    }
  });

  it("they do at random, at both ends of each field and for each kind of A", () => {
    const ends = [[fp16, -24], [fp16, -18], [fp16, 12], [fp32, -149], [fp32, 124], [fp64, -1074], [
      fp64,
      1020,
    ]];
    ends.forEach(([field, exponent], seed) => {
      const whole = wholeNumbers(4 + seed, seed);
      const A = shifted(whole.A, exponent, field), b = shifted(whole.b, exponent, field);
      const calls = [[A], [SparseMatrix.fromDense(A)], [(X) => matmul(A, X)], [A, {
        preconditioner: blockJacobi(A),
      }]];
      for (const method of [cg, gmres]) {
        for (const [M, options] of calls) {
          const { x, converged, message } = method(M, b, options), u = field.unitRoundoff;
          assert(converged, message);
          assertLessOrEqual(distance(whole.b, [whole.A, x]), Math.sqrt(u) + 4 * u);
        }
      }
    });
  });

  it("they scale A for products in a field that cannot hold it", () => {
    const { A, b } = wholeNumbers(5, 1);
    for (const exponent of [-40, 40]) {
      assert(gmres(shifted(A, exponent, fp64), b, { product: fp16 }).converged);
    }
  });

  it("they and solve scale a preconditioner whose results would overflow", () => {
    const whole = wholeNumbers(4, 3),
      A = shifted(whole.A, -22, fp16),
      b = shifted(whole.b, -22, fp16);
    for (const method of [cg, gmres, solve]) {
      for (const preconditioner of [lu(A), blockJacobi(A)]) {
        const { x, converged, message } = method(A, b, { preconditioner });
        assert(converged, message);
        assertLessOrEqual(distance(whole.b, [whole.A, x]), Math.sqrt(fp16.unitRoundoff));
      }
    }
  });

  it("they own up to an x that does not fit", () => {
    const { A, b } = wholeNumbers(4, 2);
    assertThrows(() => cg(shifted(A, -20, fp16), b.to(fp16)), OverflowError, "solution");
    assertEquals(gmres(shifted(A, 10, fp16), shifted(b, -20, fp16)).converged, false);
  });

  it("Lanczos quadrature encloses the value that fp64 gives", () => {
    for (const exponent of [-24, -20, 12]) {
      const whole = wholeNumbers(6, exponent + 30), A = shifted(whole.A, exponent, fp16);
      for (
        const [f, degree] of [["log", 0], ["sqrt", 1 / 2], ["inverse", -1], [
          "inverse-sqrt",
          -1 / 2,
        ]]
      ) {
        const x = shifted(whole.b, Math.round(-exponent * degree / 2) - 3, fp16);
        const truth = quadraticForm(A.to(fp64), x.to(fp64), f).value;
        for (const M of [A, (X) => matmul(A, X)]) {
          const [low, high] = quadraticForm(M, x, f).interval;
          assert(low <= truth && truth <= high, `${f} at 2^${exponent}`);
          assertLessOrEqual(high - low, 0.05 * Math.abs(truth));
        }
      }
      const truth = logDet(A.to(fp64)).value, { value } = logDet(A, { method: "unit-vectors" });
      assertLessOrEqual(Math.abs(value / truth - 1), 8 * fp16.unitRoundoff);
    }
  });
});
