// The examples that train a model and that add a Krylov method, against what they are meant to show.
import { assertAlmostEquals, assertEquals, assertGreater, assertLess } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { dataset, loss, train } from "../examples/logistic.ts";
import { conjugateResiduals, poisson } from "../examples/own_krylov.ts";
import { classical } from "../lib/gallery/mod.ts";
import {
  bf16,
  doubleDouble,
  fp16,
  fp64,
  gmres,
  Matrix,
  norm,
  SparseMatrix,
  subtract,
} from "../mod.ts";
import { gaussian } from "./support/matrices.ts";
import { read } from "./support/project.ts";

describe("the examples of users' own algorithms", () => {
  it("have fewer than 60 lines", () => {
    for (const name of ["logistic", "own_krylov"]) {
      assertLess(read(`examples/${name}.ts`).trimEnd().split("\n").length, 60, name);
    }
  });

  it("train in bf16 as well as in fp64, but only with stochastic rounding", () => {
    const { X, y } = dataset();
    assertAlmostEquals(loss(X, y, Matrix.zeros(fp64, X.cols, 1)), Math.LN2, 1e-12);
    const [full, nearest, stochastic] = [fp64, bf16, bf16.with({ rounding: "stochastic" })]
      .map((field) => loss(X, y, train(X.to(field), y.to(field))));
    assertLess(full, Math.LN2 / 4);
    assertGreater(nearest, 1.1 * full);
    assertAlmostEquals(stochastic, full, 0.02 * full);
  });

  it("take the steps of GMRES with conjugate residuals, as both minimize the residual", () => {
    const A = SparseMatrix.fromDense(classical(fp64, "poisson", 144)), b = gaussian(fp64, 144, 1);
    const options = { tolerance: 0, maxIterations: 8 }, { x } = gmres(A, b, options);
    assertLess(norm(subtract(conjugateResiduals(A, b, options).x, x)), 1e-13 * norm(x));
    assertEquals(conjugateResiduals(A, Matrix.zeros(fp64, 144, 1)).iterations, 0);
  });

  it("reach a residual of κ · u in each field, where κ is 68", () => {
    for (const field of [fp16, fp64, doubleDouble]) {
      assertLess(poisson(field).residual, 68 * field.unitRoundoff, field.name);
    }
  });
});
