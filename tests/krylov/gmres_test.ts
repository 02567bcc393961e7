import { assertEquals, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { gmres } from "../../lib/krylov/gmres.ts";
import { fp64, matmul, Matrix } from "../../mod.ts";
import { distance, FIELDS, gaussian } from "../support/matrices.ts";

describe("gmres", () => {
  it("takes as many iterations as A has distinct eigenvalues", () => {
    for (const field of FIELDS) {
      const A = Matrix.generate(field, 12, 12, (i, j) => i === j ? [1, -2, 3][i % 3] : 0),
        b = gaussian(field, 12, 1);
      const tolerance = 16 * field.unitRoundoff;
      const { x, iterations, converged } = gmres((v) => matmul(A, v), b, {
        tolerance,
        maxIterations: 12,
      });
      assertEquals([iterations, converged], [3, true], field.name);
      assertLessOrEqual(distance(b, [A, x]), tolerance);
    }
  });

  it("gains nothing on a cyclic shift until the last iteration", () => {
    const n = 8,
      A = Matrix.generate(fp64, n, n, (i, j) => i === (j + 1) % n ? 1 : 0),
      I = Matrix.identity(fp64, n);
    const run = (maxIterations) =>
      gmres((v) => matmul(A, v), I.column(0), { tolerance: 0.5, maxIterations });
    assertEquals([run(n - 1).converged, run(n).x.toArray()], [false, I.column(n - 1).toArray()]);
  });
});
