import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomSpd } from "../../lib/gallery/mod.ts";
import {
  blockJacobi,
  cg,
  floatField,
  fp16,
  fp32,
  fp64,
  gmres,
  kernelMatrix,
  matmul,
  Matrix,
  norm,
  scaled,
  subtract,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

const single = floatField({ precision: 24, emax: 127 });
const A = randomSpd(fp64, 24, { condition: 30 }), b = gaussian(fp64, 24, 1);

for (const method of [cg, gmres]) {
  describe(`${method.name} on several columns`, () => {
    it("gives the bits of solving them in turn", () => {
      const S = A.to(single), G = gaussian(single, 24, 5), M = blockJacobi(S, { blockSize: 3 });
      // One column is zero, and one is so small that it is solved again, scaled.
      const B = Matrix.generate(single, 24, 5, (i, j) => G.get(i, j) * [1, 0, 2 ** -125, 9, 1][j]);
      const both = { preconditioner: { left: M, right: M }, maxIterations: 30 };
      for (const options of [{}, { preconditioner: M, restart: 4 }, both, { product: fp16 }]) {
        const inTurn = method(S, B, options), together = method(S, B, { ...options, blockSize: 3 });
        assertEquals({ ...together, x: together.x.toArray() }, {
          ...inTurn,
          x: inTurn.x.toArray(),
        });
      }
    });

    it("takes one product in each iteration, and two for the true residuals", () => {
      const widths = [], B = gaussian(fp64, 24, 6);
      const times = (X) => (widths.push(X.cols), matmul(A, X));
      const { converged, iterations } = method(times, B, { blockSize: 6 });
      assert(converged);
      assertEquals([widths.length, widths[1]], [iterations + 2, 6]);
      widths.length = 0;
      method(times, B);
      assertEquals(Math.max(...widths), 1);
    });

    it("stops them all, and calls back no more", () => {
      let calls = 0;
      const onIteration = () => ++calls < 5, B = gaussian(fp64, 24, 3);
      const { status, x, iterations } = method(A, B, { blockSize: 2, onIteration });
      assertEquals([status, calls, iterations, norm(x.column(2))], ["stopped", 5, 3, 0]);
    });
  });

  describe(`the iterates of ${method.name}`, () => {
    it("are what a run of that length returns", () => {
      const preconditioner = blockJacobi(A), start = scaled(b, 0.5);
      for (
        const options of [{ start, restart: 3 }, { preconditioner }, {
          preconditioner,
          flexible: true,
        }]
      ) {
        const seen = [], onIterate = (x, { iteration }) => (seen.push(x), iteration < 5);
        assertEquals(method(A, b, { ...options, onIterate }).status, "stopped");
        assertEquals(
          seen.map((x) => x.toArray()),
          [1, 2, 3, 4, 5].map((maxIterations) =>
            method(A, b, { ...options, maxIterations }).x.toArray()
          ),
        );
      }
    });

    it("are in the user's units when the problem is scaled", () => {
      let last;
      const big = Matrix.from(fp16, [[6e4, 5e4], [5e4, 6e4]]), c = Matrix.vector(fp16, [900, 800]);
      const { x, converged } = method(big, c, { onIterate: (x) => void (last = x) });
      assertEquals([converged, last.toArray()], [true, x.toArray()]);
    });

    it("take no draws from a stochastic field", () => {
      const [plain, watched] = [undefined, () => true].map((onIterate) => {
        const field = fp16.with({ rounding: "stochastic", seed: 3 });
        return method(A.to(fp16).to(field), b.to(field), { onIterate }).x.toArray();
      });
      assertEquals(watched, plain);
    });
  });

  describe(`the inner products of ${method.name}`, () => {
    it("are as accurate as accumulate, whatever the scale", () => {
      // The first iterate is a multiple of b by a quotient of inner products.
      for (const size of [1, 2 ** 60]) {
        const first = (accumulate) =>
          method(scaled(A, size), b, { accumulate, maxIterations: 1 }).x;
        const exact = first(fp64);
        for (const field of [fp16, fp32]) {
          const error = norm(subtract(first(field), exact)) / norm(exact) / field.unitRoundoff;
          assert(1e-3 < error && error < 24, `${error} in ${field.name}`);
        }
      }
    });

    it("refuses bad options", () => {
      assertThrows(() => method(A, b, { accumulate: "fp32" }), TypeError, "accumulate");
      assertThrows(() => method(A, b, { accumulate: rational }), TypeError, "exact");
      assertThrows(() => method(A, b, { blockSize: 0 }), RangeError, "blockSize");
      assertThrows(() => method(A, b, { onIterate: true }), TypeError, "onIterate");
    });
  });
}

it("cg makes the entries of a shifted kernel matrix once for all columns", () => {
  let calls = 0;
  const kernel = ([x], [y]) => (calls++, Math.exp(-Math.abs(x - y)));
  const K = kernelMatrix(gaussian(fp64, 10, 1), { kernel }).shifted(1);
  const { converged, iterations } = cg(K, gaussian(fp64, 10, 8));
  assertEquals([converged, calls], [true, 100 * (iterations + 2)]);
});
