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
import { bigFloat } from "../../lib/field/big_float.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { readMatrix } from "../../lib/io/mod.ts";
import {
  bf16,
  counting,
  doubleDouble,
  e4m3,
  floatField,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  NotPositiveDefiniteError,
  OverflowError,
  scaled,
  SingularMatrixError,
  solve,
  subtract,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { dataPath, needsData } from "../support/needs.ts";
import { rational } from "../support/rational.ts";
import { conditioned, errorAgainst, ones } from "./problems.ts";

const u = 2 ** -53;
const system = (rows, b, field = fp64) => [Matrix.from(field, rows), Matrix.vector(field, b)];
const stages = (
  { history },
) => [...new Set(history.map(({ factor, method }) => `${factor} ${method}`))];

describe("solve", () => {
  it("is correct to fp64 on matrices from applications", needsData(), async () => {
    const solutions = JSON.parse(await Deno.readTextFile(dataPath("data/solutions.json")));
    const paths = Object.keys(JSON.parse(await Deno.readTextFile(dataPath("data/expected.json"))));
    assertEquals(Object.keys(solutions).length, 9);
    for (const [name, values] of Object.entries(solutions)) {
      const A = await readMatrix(
        dataPath(`data/${paths.find((path) => path.endsWith(`/${name}`))}`),
      );
      const { x, converged } = solve(A, ones(A)), exact = Matrix.vector(fp64, values);
      assert(converged, name);
      assertLessOrEqual(norm(subtract(x, exact), "max"), 4 * u * norm(exact, "max"), name);
    }
  });

  it("is correct to the working field, whatever that is", () => {
    const own = {
      ...fp32,
      name: "own",
      largest: undefined,
      toExact: undefined,
      fromExact: undefined,
    };
    const others = [
      e4m3,
      floatField({ precision: 37, emax: 300 }),
      fp64.with({ rounding: "up" }),
      counting(fp16),
      own,
    ];
    for (
      const field of [...FIELDS, ...others, bigNumber({ digits: 300 }), bigNumber({ digits: 5 })]
    ) {
      const n = field === e4m3 ? 3 : 11, A = conditioned(n, 2).to(field), b = gaussian(field, n, 3);
      const result = solve(A, b);
      assert(result.converged, `${field.name}: ${result.message}`);
      assertEquals(result.x.field, field);
      assertLessOrEqual(
        errorAgainst(A, b, bigFloat(1200))(result.x),
        1.5 * field.unitRoundoff,
        field.name,
      );
    }
  });

  it("is exact in exact arithmetic", () => {
    const f = rational, H = Matrix.generate(f, 5, 5, (i, j) => f.parse(`1/${i + j + 1}`));
    const result = solve(H, ones(H));
    assertEquals(result.x.toArray().flat(), [5, -120, 630, -1120, 630]);
    assertEquals([result.converged, result.forwardErrorEstimate, result.backwardError], [
      true,
      0,
      0,
    ]);
    assertThrows(() => solve(...system([[1, 2], [2, 4]], [1, 1], f)), SingularMatrixError);
  });

  it("factors a large system in fp32, by Cholesky if it can", () => {
    const A = conditioned(700, 100, { symmetric: true }), result = solve(A, ones(A));
    assertEquals([result.converged, result.factorization, stages(result)], [true, "cholesky", [
      "fp32 lu-ir",
    ]]);
    const B = conditioned(40, 100).to(bigNumber({ digits: 30 }));
    assertEquals(solve(B, ones(B)).fields.factor, "fp64");
  });

  it("turns to LU for a symmetric matrix that is not definite", () => {
    for (const rows of [[[1, 2], [2, 1]], [[1e-30, 1], [1, 1e-30]]]) {
      const [A, b] = system(rows, [1, 3]), result = solve(A, b);
      assertEquals([result.converged, result.factorization], [true, "lu"]);
      assertLessOrEqual(errorAgainst(A, b)(result.x), u);
    }
  });

  it("moves on to GMRES, and then to wider factors", () => {
    const few = conditioned(700, 1e10, { spectrum: "one small" }), many = conditioned(700, 1e13);
    const [first, second] = [few, many].map((A) => solve(A, ones(A)));
    assertEquals(stages(first), ["fp32 lu-ir", "fp32 gmres-ir"]);
    assertEquals(stages(second), ["fp32 lu-ir", "fp32 gmres-ir", "fp64 lu-ir"]);
    assert(first.converged && second.converged);
    assertLessOrEqual(errorAgainst(many, ones(many), doubleDouble)(second.x), 2 * u);
  });

  it("survives growth of 2^119", () => {
    const n = 120,
      A = Matrix.generate(fp64, n, n, (i, j) => i === j || j === n - 1 ? 1 : i > j ? -1 : 0);
    const b = gaussian(fp64, n, 1), errorOf = errorAgainst(A, b), result = solve(A, b);
    assertGreater(errorOf(lu(A).solve(b)), 0.01);
    assert(result.converged, result.message);
    assertLessOrEqual(errorOf(result.x), 2 * u);
  });

  it("never swaps what the caller chose", () => {
    const A = conditioned(30, 1e7, { symmetric: true }), b = ones(A), errorOf = errorAgainst(A, b);
    const plain = solve(A, b, { factor: fp16, method: "lu-ir" });
    assertEquals([plain.converged, plain.factorization, stages(plain)], [false, "lu", [
      "fp16 lu-ir",
    ]]);
    assertStringIncludes(plain.message, '"gmres-ir"');
    const krylov = solve(A, b, { factor: fp16, method: "gmres-ir" });
    assertEquals([krylov.converged, stages(krylov)], [true, ["fp16 gmres-ir"]]);
    assertLessOrEqual(errorOf(krylov.x), 2 * u);
    assertEquals(stages(solve(A, b, { factor: fp16 })), ["fp16 lu-ir", "fp16 gmres-ir"]);
  });

  it("returns an early iterate, and not a huge one, when refinement diverges", () => {
    for (let seed = 0; seed < 12; seed++) {
      const A = conditioned(30, 1e5, { seed }), sizes = [];
      const onStep = (_, x) => void sizes.push(norm(x, "max"));
      const { x } = solve(A, ones(A), { factor: bf16, method: "lu-ir", onStep });
      assertLessOrEqual(norm(x, "max"), 10 * sizes[0]);
    }
  });

  it("runs each part of five-precision GMRES-IR in its own field", () => {
    const n = 20, A = conditioned(n, 1e3), b = ones(A);
    const [factor, residual, krylov, product] = [bf16, doubleDouble, fp32, fp64].map(counting);
    const result = solve(A, b, { method: "gmres-ir", factor, residual, krylov, product });
    assert(result.converged, result.message);
    assertEquals(
      Object.values(result.fields).slice(1),
      [factor, residual, krylov, product].map((f) => f.name),
    );
    const iterations = result.history.reduce((sum, step) => sum + step.innerIterations, 0);
    // One factorization and the first solve; a product and two substitutions for each iteration.
    assertEquals(factor.counts.mul, (n - 1) * n * (2 * n - 1) / 6 + n * (n - 1));
    assertGreater(product.counts.mul, iterations * (2 * n * n - n));
    assertGreater(krylov.counts.sqrt, iterations);
    assertGreater(residual.counts.mul, result.steps * n * n);
  });

  it("gains about log(1 / κu) digits a step", () => {
    const A = conditioned(50, 100), b = gaussian(fp64, 50, 1);
    for (const factor of [fp32, floatField({ precision: 16, emax: 127 })]) {
      const { history } = solve(A, b, { factor, method: "lu-ir" });
      const rate = history[1].correction / history[0].correction / (100 * factor.unitRoundoff);
      assert(rate > 0.02 && rate < 2, `${factor.name}: ${rate}`);
    }
  });

  it("reaches an fp64 solver's accuracy with fp64 residuals, and says so (dsgesv, dsposv)", () => {
    for (const factorization of ["lu", "cholesky"]) {
      const A = conditioned(60, 1e5, { symmetric: true }), b = gaussian(fp64, 60, 1);
      const result = solve(A, b, {
        method: "lu-ir",
        factorization,
        factor: fp32,
        residual: fp64,
        scaling: false,
      });
      const error = errorAgainst(A, b)(result.x);
      assertEquals([result.converged, result.factorization], [true, factorization]);
      assertLessOrEqual(result.backwardError, 2 * u);
      assert(
        error > 100 * u && error < result.forwardErrorEstimate &&
          result.forwardErrorEstimate < 1e-8,
      );
    }
  });

  it("fits a matrix into the range of fp16, and leaves it more room if it grows", () => {
    const core = conditioned(25, 10), options = { factor: fp16, method: "lu-ir" };
    const A = Matrix.generate(fp64, 25, 25, (i, j) => core.get(i, j) * 10 ** (i - j / 3));
    assert(solve(A, ones(A), options).converged);
    assertThrows(() => solve(A, ones(A), { ...options, scaling: false }), OverflowError, "fp16");
    const W = Matrix.generate(fp64, 9, 9, (i, j) => i === j || j === 8 ? 1 : i > j ? -1 : 0);
    assert(solve(W, gaussian(fp64, 9, 1), options).converged);
  });

  it("reports the backward error of the x that it returns", () => {
    const A = scaled(conditioned(15, 1e3), 1e40),
      b = gaussian(fp64, 15, 1),
      wide = (X) => X.to(doubleDouble);
    A.set(3, 3, 1e45);
    for (const maxSteps of [0, 2, 50]) {
      const { x, backwardError, status, steps } = solve(A, b, {
        factor: fp16,
        method: "lu-ir",
        maxSteps,
      });
      const r = norm(subtract(wide(b), matmul(wide(A), wide(x))), "max").hi;
      assertAlmostEquals(
        backwardError / (r / (norm(A, "infinity") * norm(x, "max") + norm(b, "max"))),
        1,
        1e-6,
      );
      assertEquals(status, maxSteps < 50 ? "step-limit" : "converged");
      assertLessOrEqual(steps, maxSteps);
    }
  });

  it("solves systems at the ends of the range", () => {
    const core = conditioned(6, 100), g = gaussian(fp64, 6, 1);
    const cases = [[1e-16, 1], [1e-305, 1e-305], [1e-312, 1e-300], [1.7e308, 1e307], [1e300, 1], [
      1e-300,
      1,
    ]]
      .map(([a, b]) => [scaled(core, a), scaled(g, b)]);
    cases.push(
      system([[1e300, 0], [0, 1e-300]], [1e300, 1e-300]),
      system([[1e-16, 0], [0, 1e-16]], [1, 2]),
    );
    cases.push(
      system([[1e300, 1e-300], [1e300, 2e-300]], [1, 2]),
      system([[6e4, 1e-4], [6e4, 3e-4]], [1, 2], fp16),
    );
    for (const [A, b] of cases) {
      const result = solve(A, b);
      assert(result.converged, `${A}: ${result.message}`);
      assertLessOrEqual(errorAgainst(A, b, bigFloat(2500))(result.x), 2 * A.field.unitRoundoff);
    }
    assertThrows(() => solve(...system([[1e-300]], [1e300])), OverflowError, "solution");
    assert(!solve(...system([[1e300]], [1e-300])).converged);
  });

  it("pivots past a zero", () => {
    const rows = [[-1, 1, -1, 1], [0, 0, 0, 1], [1, 1, 1, 1], [8, 4, 2, 1]];
    const { x } = solve(...system(rows, [0.1, 0.2, 0.15, 0.1]));
    [0.025, -0.075, 0, 0.2].forEach((value, i) => assertAlmostEquals(x.get(i, 0), value, u));
  });

  it("takes many, zero and no right-hand sides", () => {
    const A = conditioned(12, 1e6), B = gaussian(fp64, 12, 9);
    for (let i = 0; i < 12; i++) {
      [[0, 1e-200], [1, 1e200]].forEach(([j, s]) => B.set(i, j, s * B.get(i, j)));
    }
    assertLessOrEqual(errorAgainst(A, B)(solve(A, B, { factor: fp16 }).x), 2 * u);
    const zero = solve(A, Matrix.zeros(fp64, 12, 1));
    assertEquals([zero.converged, norm(zero.x), zero.backwardError], [true, 0, 0]);
    assertEquals(solve(A, Matrix.zeros(fp64, 12, 0)).x.rows, 12);
    assert(solve(...system([], [])).converged);
  });

  it("flags a matrix that is singular to working precision", () => {
    const result = solve(...system([[5.6, 1.2], [7 / 15, 0.1]], [1, 2]));
    assertEquals([result.converged, result.status], [false, "singular"]);
    assertStringIncludes(result.message, "singular to the precision of fp64");
    assertLess(1 / u, result.conditionEstimate);
    for (const rows of [[[0, 0], [0, 0]], [[1, 2], [2, 4]], [[1, 0], [3, 0]], [[0, 0], [3, 1]]]) {
      assertThrows(() => solve(...system(rows, [1, 2])), SingularMatrixError, "singular");
    }
  });

  it("names the cause of bad input, and leaves its input alone", () => {
    const [A, b] = system([[1, 2], [3, 4]], [5, 6]);
    assertThrows(() => solve(A.row(0), b), TypeError, "square, but it is 1×2");
    assertThrows(() => solve(A, b.transpose()), TypeError, "2 rows");
    assertThrows(() => solve(A, b.to(fp32)), TypeError, ".to(");
    assertThrows(() => solve(A, [5, 6]), TypeError, "Matrix.vector");
    assertThrows(
      () => solve(...system([[1, NaN], [3, 4]], [5, 6])),
      RangeError,
      "A must be finite, but its entry (0, 1) is NaN",
    );
    assertThrows(
      () => solve(A, Matrix.vector(fp64, [1, -Infinity])),
      RangeError,
      "b must be finite",
    );
    assertThrows(() => solve(A, b, { method: "lu-ir", krylov: fp32 }), TypeError, "GMRES");
    assertThrows(() => solve(A, b, { method: "qr" }), RangeError, '"gmres-ir"');
    assertThrows(() => solve(A, b, { factor: "fp16" }), TypeError, "factor");
    assertThrows(() => solve(A, b, { residual: fp32 }), RangeError, "less precise");
    assertThrows(() => solve(A, b, { maxIterations: 3 }), TypeError, "maxSteps");
    assertThrows(() => solve(A, b, { factorization: "cholesky" }), RangeError, "symmetric");
    assertThrows(
      () => solve(...system([[1, 2], [2, 1]], [1, 1]), { factorization: "cholesky" }),
      NotPositiveDefiniteError,
    );
    solve(A, b);
    assertEquals([A.toArray(), b.toArray()], [[[1, 2], [3, 4]], [[5], [6]]]);
  });
});
