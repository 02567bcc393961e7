import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randsvd } from "../../lib/gallery/mod.ts";
import { map } from "../../lib/matrix/operations.ts";
import {
  add,
  bf16,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  inverse,
  matmul,
  Matrix,
  newton,
  norm,
  scaled,
  subtract,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

/** The polynomial with the given coefficients, the highest first, and its derivative. */
function polynomial(...coefficients) {
  const horner = (list) => (x) => {
    const { field } = x, t = x.get(0, 0);
    const value = list.reduce(
      (sum, c) => field.add(field.mul(sum, t), field.fromNumber(c)),
      field.zero,
    );
    return Matrix.generate(field, 1, 1, () => value);
  };
  const degree = coefficients.length - 1;
  return [horner(coefficients), horner(coefficients.slice(0, -1).map((c, i) => c * (degree - i)))];
}
const at = (t, field = fp64) => Matrix.vector(field, [t]);

/** F(x) = A · (x + x²/8) − b, whose root is known: entry i solves x + x²/8 = (A⁻¹b)ᵢ. */
function problem(field, n, condition) {
  const A = randsvd(field, n, n, { condition, seed: 2 }), dd = doubleDouble;
  const b = matmul(A, Matrix.generate(field, n, 1, (i) => 1 + Math.sin(i) / 2));
  const y = matmul(inverse(A.to(dd)), b.to(dd));
  const root = Matrix.generate(dd, n, 1, (i) => {
    const t = dd.sqrt(dd.add(dd.fromNumber(16), dd.mul(dd.fromNumber(8), y.get(i, 0))));
    return dd.sub(t, dd.fromNumber(4));
  });
  const F = (x) =>
    subtract(matmul(A.to(x.field), add(x, scaled(map(x.clone(), "mul", x), 1 / 8))), b.to(x.field));
  const J = (x) => {
    const slopes = map(scaled(x, 1 / 4), "add", Matrix.identity(x.field, 1));
    return map(A.to(x.field), "mul", slopes.transpose());
  };
  const size = (X) => dd.toNumber(norm(X, "infinity"));
  return {
    solve: (options?) => newton(F, J, Matrix.generate(field, n, 1, () => 1), options),
    errorOf: (x) => size(subtract(x.to(dd), root)) / size(root),
    residualOf: (x) => size(F(x.to(dd))) / (size(J(root)) * size(root)),
    condition: size(J(root)) * size(inverse(J(root))),
  };
}

const u = fp64.unitRoundoff;

describe("newton", () => {
  it("reaches u whatever the field of the solves, which sets only the steps", () => {
    const { solve, errorOf, residualOf } = problem(fp64, 20, 10);
    const steps = [fp64, fp32, fp16, bf16].map((factor) => {
      const result = solve({ factor });
      assert(result.converged, result.message);
      assertLessOrEqual(errorOf(result.x), u);
      assertLessOrEqual(residualOf(result.x), u);
      assertLess(result.forwardErrorEstimate, 1.5 * u);
      return result.steps;
    });
    assertLessOrEqual(steps[0], 5);
    assertGreater(steps[3], steps[1] + 1);
  });

  it("is held to κ · u by residuals in the working field, and says so", () => {
    const { solve, errorOf, residualOf, condition } = problem(fp64, 20, 1e5);
    for (const factor of [fp64, fp32]) {
      const { x, converged, forwardErrorEstimate } = solve({ factor, residual: fp64 });
      assert(converged);
      assertLess(errorOf(x), condition * u);
      assertGreater(errorOf(x), 100 * u);
      assertLess(residualOf(x), 2 * u);
      assertLess(Math.abs(forwardErrorEstimate / errorOf(x) - 1), 0.01);
      assertLessOrEqual(errorOf(solve({ factor }).x), u);
    }
  });

  it("does not claim success with solves that are too coarse", () => {
    const { solve, errorOf } = problem(fp64, 20, 1e8);
    for (const factor of [fp16, bf16]) {
      const { x, converged, forwardErrorEstimate } = solve({ factor });
      assert(!converged);
      assertGreater(forwardErrorEstimate, errorOf(x));
    }
  });

  it("converges linearly with a frozen Jacobian, to the same accuracy", () => {
    const { solve, errorOf } = problem(fp64, 10, 10),
      { x, converged, history } = solve({ frozen: true });
    assert(converged);
    assertLessOrEqual(errorOf(x), u);
    const rate = (k) => history[k + 1].correction / history[k].correction;
    assertLess(Math.abs(rate(8) / rate(4) - 1), 0.2);
  });

  it("does the early steps of a ramp in narrow fields, and loses nothing", () => {
    const [F, J] = polynomial(1, 0, -2), plain = newton(F, J, at(10));
    const { x, converged, history } = newton(F, J, at(10), { ramp: [fp16, fp32] });
    assertEquals([x.get(0, 0), converged], [Math.SQRT2, true]);
    const fields = history.map(({ field }) => field);
    assertEquals(fields, fields.toSorted());
    // One step in fp64 doubles the digits of fp32, and one more finds nothing left to gain.
    assertEquals(fields.slice(-3), ["fp32", "fp64", "fp64"]);
    assertGreater(fields.filter((name) => name === "fp16").length, fields.length / 2);
    assertEquals(history.map(({ step }) => step), history.map((_, i) => i));
    assertLessOrEqual(history.length, plain.history.length + 1);
  });

  it("climbs past a field in which the problem overflows", () => {
    for (const start of [2e3, 1e6]) {
      const { x, converged } = newton(...polynomial(1, 0, -1e6), at(start), { ramp: [fp16, fp32] });
      assertEquals([x.get(0, 0), converged], [1000, true]);
    }
  });

  it("works in every field", () => {
    for (const field of FIELDS) {
      const { x, converged, message } = newton(...polynomial(1, 0, -2), at(1, field));
      assert(converged, `${field.name}: ${message}`);
      const gap = field.sub(x.get(0, 0), field.sqrt(field.fromNumber(2)));
      assertLessOrEqual(Math.abs(field.toNumber(gap)), 2 * field.unitRoundoff);
    }
  });

  it("comes from afar, from zero, and to zero", () => {
    assertEquals(newton(...polynomial(1, 0, -2), at(1e9)).x.get(0, 0), Math.SQRT2);
    assertEquals(newton(...polynomial(1, 0, 1, -2), at(0)).x.get(0, 0), 1);
    const { x, converged } = newton(...polynomial(1, 0, 3, 0), at(0.7), { factor: fp16 });
    assertEquals([x.get(0, 0), converged], [0, true]);
  });

  it("scales a Jacobian that is far outside the range of its field", () => {
    const F = (x) => {
      const { field: f } = x, [a, b] = [x.get(0, 0), x.get(1, 0)], c = f.fromNumber;
      const values = [
        f.sub(f.mul(a, a), c(2 ** 81)),
        f.mul(c(2 ** -200), f.sub(f.mul(b, b), c(2 ** -79))),
      ];
      return Matrix.generate(f, 2, 1, (i) => values[i]);
    };
    const J = (x) => map(Matrix.from(x.field, [[2, 0], [0, 2 ** -199]]), "mul", x);
    const { x, converged } = newton(F, J, Matrix.vector(fp64, [2 ** 40, 2 ** -40]), {
      factor: fp32,
    });
    assertEquals([x.toArray(), converged], [
      [[2 ** 40 * Math.SQRT2], [2 ** -40 * Math.SQRT2]],
      true,
    ]);
  });

  it("reports a multiple root, a turning point and the lack of a root", () => {
    for (const options of [{}, { residual: fp64 }, { factor: fp16 }]) {
      for (const coefficients of [[1, -2, 1], [1, 0, -4, 0, 4], [1, -3, 3, -1]]) {
        const result = newton(...polynomial(...coefficients), at(1.7), options);
        assertEquals([result.converged, result.forwardErrorEstimate], [false, Infinity]);
        assertStringIncludes(result.message, "root is multiple");
        if (coefficients.length !== 4) assertEquals(result.status, "singular");
      }
    }
    const flat = newton(...polynomial(1, 0, -2), at(0));
    assertEquals([flat.status, flat.x.get(0, 0)], ["singular", 0]);
    const lost = newton(...polynomial(1, 0, 1), at(0.3));
    assertEquals([lost.status, lost.forwardErrorEstimate], ["stalled", Infinity]);
    assert(Number.isFinite(lost.x.get(0, 0)));
  });

  it("keeps the last good iterate when F leaves its domain", () => {
    const entry = (f) => (x) =>
      Matrix.generate(x.field, 1, 1, () => f(x.field, x.field.sqrt(x.get(0, 0))));
    const F = entry((f, root) => f.sub(root, f.one)),
      J = entry((f, root) => f.div(f.fromNumber(0.5), root));
    const { x, status } = newton(F, J, at(9));
    assertEquals([x.get(0, 0), status], [9, "stalled"]);
  });

  it("obeys maxSteps and onStep, with an estimate that still holds", () => {
    const [F, J] = polynomial(1, 0, -2);
    for (const ramp of [[], [fp16]]) {
      const cut = newton(F, J, at(1), { maxSteps: 2, ramp }),
        error = cut.x.get(0, 0) / Math.SQRT2 - 1;
      assertEquals([cut.status, cut.steps], ["step-limit", 2]);
      assertStringIncludes(cut.message, "raise maxSteps");
      assert(error <= cut.forwardErrorEstimate && cut.forwardErrorEstimate < 1.1 * error);
      const halted = newton(F, J, at(1), { onStep: ({ step }) => step < 1, ramp });
      assertEquals([halted.status, halted.x.get(0, 0), halted.x.field], ["stopped", 1.5, fp64]);
    }
  });

  it("names what is wrong with its arguments", () => {
    const [F, J] = polynomial(1, 0, -2), x = at(1);
    assertThrows(() => newton((x) => F(x).to(fp64), J, x), TypeError, "compute in x.field");
    assertThrows(() => newton(F, () => 2, x), TypeError, "result of jacobian must be a Matrix");
    assertThrows(() => newton(F, undefined, x), TypeError, "jacobian must be a function");
    assertThrows(() => newton(F, J, gaussian(fp64, 1, 2)), TypeError, "one column");
    assertThrows(() => newton(F, J, at(NaN)), RangeError, "start must be finite");
    assertThrows(() => newton(F, J, at(1e200)), RangeError, "F at the start must be finite");
    assertThrows(() => newton(F, J, at(1, rational)), TypeError, "is exact");
    assertThrows(() => newton(F, J, x, { low: fp16 }), TypeError, 'no option "low"');
    assertThrows(() => newton(F, J, x, { residual: fp32 }), RangeError, "at least as precise");
    assertThrows(() => newton(F, J, x, { ramp: [fp32, fp16] }), RangeError, "must rise");
    assertThrows(() => newton(F, J, x, { ramp: fp16 }), TypeError, "list of fields");
  });
});
