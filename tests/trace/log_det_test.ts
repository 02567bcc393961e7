import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLess,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  add,
  bf16,
  doubleDouble,
  estimateTrace,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  logDet,
  matmul,
  Matrix,
  norm,
  NotPositiveDefiniteError,
  nystrom,
  quadraticForm,
  Random,
  scaled,
  SparseMatrix,
  traceSampleSize,
} from "../../mod.ts";
import { FIELDS } from "../support/matrices.ts";
import { assertHolds, chain, chainValues, range, rotated, sum, watched } from "./matrices.ts";

describe("quadraticForm", () => {
  const n = 200, values = range(n).map((i) => 1 + 99 * (i / (n - 1)) ** 2), spectrum = [1, 100];
  const diagonal = (field, scale = 1) =>
    SparseMatrix.from(field, n, n, values.map((x, i) => [i, i, scale * x]));
  const ones = (field, value = 1) => Matrix.generate(field, n, 1, () => value);
  const A = diagonal(fp64), x = ones(fp64), ofLog = sum(values.map(Math.log));

  it("is exact to degree 2m − 1, and no further", () => {
    const error = (p) => {
      const { value } = quadraticForm((X) => A.apply(X), x, (t) => t ** p, { steps: 3 });
      return Math.abs(value / sum(values.map((t) => t ** p)) - 1);
    };
    assert(error(5) < 1e-14 && error(6) > 1e-3);
  });

  it("brackets the logarithm between Gauss above and Gauss-Lobatto below, within the bound", () => {
    const s = Math.sqrt(101);
    for (const steps of [1, 2, 5, 10, 20, 40]) {
      const { value, interval: [low, high] } = quadraticForm(A, x, "log", { steps, spectrum });
      assert(low < ofLog && ofLog < value && high - value < 1e-10, `${steps} steps`);
      assertLess(
        value - ofLog,
        2 * (s + 1) * Math.log(200) * n * ((s - 1) / (s + 1)) ** (2 * steps),
      );
      assertLess(ofLog - low, 20 * (value - ofLog));
    }
    const inverse = quadraticForm(A, x, "inverse", { steps: 5, spectrum });
    assertAlmostEquals(inverse.interval[0], inverse.value, 1e-10);
    assertHolds(inverse, sum(values.map((t) => 1 / t)), inverse.value);
  });

  it("meets a tolerance by every quadrature, Lanczos with the fewest steps", () => {
    const ways = [{ spectrum }, {}, { spectrum, quadrature: "chebyshev" }, {
      spectrum,
      quadrature: "taylor",
    }];
    const steps = ways.map((options) => {
      const result = quadraticForm(A, x, "log", { ...options, tolerance: 0.01 });
      assertHolds(result, ofLog, 0.02);
      assert(result.converged);
      return result.steps;
    });
    assertEquals(steps, steps.toSorted((a, b) => a - b));
    assertEquals(quadraticForm(A, x, "log", { maxSteps: 6 }).converged, false);
  });

  it("says how it ended, and what to try", () => {
    const done = quadraticForm(A, x, "log", { tolerance: 0.01 });
    assertEquals([done.status, done.converged], ["converged", true]);
    assertStringIncludes(done.message, `Converged in ${done.steps} iterations`);
    assertStringIncludes(done.message, done.errorEstimate.toExponential(1));
    for (const name of ["maxSteps", "steps"]) {
      const short = quadraticForm(A, x, "log", { [name]: 6 });
      assertEquals([short.status, short.converged], ["iteration-limit", false]);
      assertStringIncludes(short.message, "6 iterations");
      assertStringIncludes(short.message, `raise ${name}`);
    }
  });

  it("tells a singular matrix from an error beyond the range of a number", () => {
    // The smaller scale is subnormal, so that the form is computed again from a multiple of A.
    for (const scale of [4, 2 ** -15]) {
      const nearly = Matrix.from(fp16, [[scale, 0], [0, scale * 3 * fp16.unitRoundoff]]);
      const result = quadraticForm(nearly, Matrix.vector(fp16, [1, 1]), "inverse-sqrt");
      assertEquals([result.status, result.converged], ["singular", false]);
      assertStringIncludes(result.message, "singular to the precision of fp16");
    }
    const wide = bigNumber({ digits: 30 }), one = Matrix.identity(wide, 1);
    const huge = quadraticForm(scaled(one, 1000), one, "exp");
    assertEquals([huge.status, huge.converged], ["overflow", false]);
    assertEquals(huge.interval, [-Infinity, Infinity]);
  });

  it("is not fooled by an exponential that vanishes at the first nodes", () => {
    for (const rate of [40, 4000]) {
      const shift = 1 - 1 / rate, at = (t) => Math.exp(-rate * (t - shift));
      const entries = values.slice(0, 50).map((_, i) => [i, i, -rate * (values[4 * i] - shift)]);
      const stiff = SparseMatrix.from(fp64, 50, 50, entries), x = ones(fp64).block(0, 0, 50);
      const truth = sum(range(50).map((i) => at(values[4 * i])));
      for (const f of rate > 40 ? ["exp"] : ["exp", Math.exp]) {
        assertHolds(quadraticForm(stiff, x, f, { tolerance: 1e-4 }), truth, 2e-4);
      }
    }
  });

  it("stops at an invariant subspace", () => {
    const I = Matrix.identity(fp64, n), at = (v) => quadraticForm(A, v, "log");
    assertEquals([at(I.column(n - 1)).value, at(I.column(n - 1)).steps], [Math.log(100), 1]);
    assertEquals([at(ones(fp64, 0)).value, at(ones(fp64, 0)).steps], [0, 0]);
  });

  it("goes on safely where only rounding errors hide such a subspace", () => {
    for (const field of [fp64, fp32, fp16, bf16]) {
      for (const n of [2, 7, 50]) {
        const result = logDet(scaled(Matrix.identity(field, n), 3), { samples: 3 });
        assertHolds(result, n * Math.log(3), 40 * n * field.unitRoundoff, field.name);
      }
    }
  });

  it("works at the ends of the range", () => {
    for (
      const [field, scale] of [[fp64, 1e-250], [fp64, 1e250], [fp16, 2 ** 9], [fp16, 2 ** -10]]
    ) {
      const truth = ofLog + n * Math.log(scale),
        result = quadraticForm(diagonal(field, scale), ones(field), "log");
      const ulp = field.unitRoundoff * Math.abs(truth);
      assertAlmostEquals(result.value, truth, 60 * ulp, field.name);
      assertHolds(result, truth, 600 * ulp, field.name);
    }
  });

  it("refuses bounds that are wrong", () => {
    for (const quadrature of ["lanczos", "chebyshev", "taylor"]) {
      assertThrows(
        () => quadraticForm(A, x, "log", { spectrum: [1, 90], quadrature }),
        RangeError,
        "[1, 90]",
      );
    }
    assertThrows(() => quadraticForm(A, Matrix.zeros(fp64, n, 2), "log"), TypeError, "one column");
  });
});

describe("logDet", () => {
  it("reaches the accuracy of every field, by factorization and by Lanczos", () => {
    // The determinant of tridiag(−1, 3, −1) of order 6 is the Fibonacci number 377.
    const wide = bigNumber({ digits: 60 }), truth = wide.fromNumber(377).ln();
    for (const field of FIELDS) {
      const A = chain(field, 6, 1);
      for (
        const [M, options] of [[A.toMatrix()], [A, { method: "cholesky" }], [A, {
          method: "unit-vectors",
        }]]
      ) {
        const result = logDet(M, options),
          value = Matrix.generate(field, 1, 1, () => result.value).to(wide).get(0, 0);
        assertLess(
          Math.abs(wide.toNumber(wide.sub(value, truth))),
          60 * field.unitRoundoff,
          field.name,
        );
        assertHolds(result, Math.log(377), Math.max(600 * field.unitRoundoff, 1e-14), field.name);
      }
    }
  });

  it("factors a stored matrix unless samples are asked for, and estimates for an operator", () => {
    const S = chain(fp64, 50, 1), A = S.toMatrix(), exact = logDet(A, { seed: 1 });
    assertEquals([exact.method, exact.standardError, exact.converged], ["cholesky", 0, true]);
    for (
      const result of [logDet(A, { samples: 100 }), logDet(S, { samples: 100 }), logDet(watched(S))]
    ) {
      assertEquals([result.method, result.samples, result.converged], ["hutchinson", 100, true]);
      assertHolds(result, exact.value, 4.6 * result.standardError);
    }
    // Lanczos would need thousands of steps for tridiag(−1, 2, −1), whose determinant is n + 1.
    assertAlmostEquals(logDet(chain(fp64, 5999, 0)).value, Math.log(6000), 1e-8);
    assertEquals(logDet(Matrix.zeros(fp64, 0, 0)).value, 0);
    assertThrows(() => logDet(watched(S), { method: "cholesky" }), TypeError, "operator");
    assertThrows(() => logDet(A, { method: "cholesky", samples: 5 }), TypeError, "no use");
  });

  it("allows in an exact interval for what ill-conditioning does to the factors", () => {
    for (const [field, n] of [[fp64, 10], [fp32, 5], [fp16, 3]]) {
      const H = Matrix.generate(field, n, n, (i, j) => 1 / (i + j + 1));
      assertHolds(
        logDet(H),
        logDet(H.to(doubleDouble)).value.hi,
        field === fp16 ? 1 : 0.1,
        field.name,
      );
    }
  });

  it("keeps the error of its quadrature well below that of the sampling", () => {
    const A = chain(fp64, 400, 0.01), spectrum = [0.01, 4.01], samples = 12;
    const { value, standardError } = logDet(A, { samples, steps: 120 });
    for (const options of [{}, { spectrum }, { spectrum, quadrature: "chebyshev" }]) {
      assertLessOrEqual(
        Math.abs(logDet(A, { samples, ...options }).value - value),
        standardError / 10,
      );
    }
    const short = logDet(A, { samples, maxSteps: 4 });
    assertEquals(short.converged, false);
    assertStringIncludes(short.message, "raise maxSteps");
  });

  it("meets a tolerance, with sizes that are proved or that it estimates", () => {
    const A = chain(fp64, 1000, 1), truth = sum(chainValues(1000, 1).map(Math.log));
    const plan = traceSampleSize({ tolerance: 20, size: 1000, condition: 5 });
    const planned = logDet(A, plan), adaptive = logDet(A, { method: "hutchinson", tolerance: 20 });
    assertEquals([planned.samples, planned.steps], [plan.samples, plan.steps]);
    assertAlmostEquals(planned.value, truth, 20);
    assertHolds(adaptive, truth, 40);
    assertLess(adaptive.samples, plan.samples);
    for (const options of [{ method: "hutch++", rank: 4 }, { method: "probing", period: 4 }]) {
      const result = logDet(A, { ...options, tolerance: 20 });
      assertEquals([result.method, result.converged], [options.method, true]);
      assertHolds(result, truth, 40);
    }
  });

  it("handles the identity plus a sum of sparse outer products, without forming it", () => {
    const n = 1500, random = new Random(1), weight = (j) => (j < 10 ? 10 : 1) / (j + 1) ** 2;
    const X = Matrix.generate(
      fp64,
      n,
      30,
      (_, j) => random.uniform() < 0.025 ? random.uniform() * Math.sqrt(weight(j)) : 0,
    );
    const A = {
      field: fp64,
      rows: n,
      cols: n,
      apply: (V) => add(V, matmul(X, matmul(X.transpose(), V))),
    };
    const truth = logDet(add(Matrix.identity(fp64, 30), matmul(X.transpose(), X))).value;
    assertHolds(logDet(A, { samples: 60 }), truth, 0.4 * truth);
    assertHolds(logDet(A, { samples: 60, method: "hutch++" }), truth, 0.03 * truth);
  });

  it("refuses a matrix that is indefinite, however slightly, or singular", () => {
    const [least, next] = chainValues(300, 0), slightly = chain(fp64, 300, -(least + next) / 2);
    const hidden = SparseMatrix.from(
      fp64,
      5000,
      5000,
      range(5000).map((i) => [i, i, i ? 1 + i / 1000 : -1e-3]),
    );
    const singular = rotated(range(20));
    for (
      const A of [
        slightly,
        hidden,
        singular,
        scaled(singular, -1),
        Matrix.zeros(fp64, 2, 2),
        chain(bf16, 20, -1),
      ]
    ) {
      for (
        const options of [{ method: "cholesky" }, { samples: 2 }, {
          samples: 2,
          spectrum: [0.5, 20],
          quadrature: "chebyshev",
        }]
      ) {
        assertThrows(() => logDet(A, options), NotPositiveDefiniteError, "positive definite");
      }
    }
    assertThrows(() => estimateTrace(singular, { function: "inverse" }), RangeError, "nonzero");
    const root = { function: "sqrt", method: "unit-vectors" };
    assertAlmostEquals(estimateTrace(singular, root).value, sum(range(20).map(Math.sqrt)), 1e-6);
    assertThrows(
      () => estimateTrace(chain(fp64, 20, -1), root),
      NotPositiveDefiniteError,
      "semidefinite",
    );
    assertStringIncludes(
      logDet(chain(fp64, 2000, 0), { samples: 2, steps: 2 }).message,
      "to confirm that it is definite",
    );
  });
});

describe("logDet with a Nyström preconditioner", () => {
  const points = Matrix.generate(fp64, 60, 1, (i) => i / 10), shift = 1 / 64;
  const K = kernelMatrix(points, { kernel: "matern52", width: 2 }), A = K.shifted(shift).toMatrix();
  const exact = logDet(A).value,
    preconditioner = nystrom(K, { rank: 20 }).preconditioner({ shift });
  const holds = ({ interval: [low, high] }) =>
    assert(low <= exact && exact <= high, `${exact} is outside ${low}, ${high}`);

  it("has far less variance, in fewer iterations", () => {
    const plain = logDet(A, { samples: 20 }),
      found = logDet(K.shifted(shift), { samples: 20, preconditioner });
    holds(found);
    assertLess(found.standardError, plain.standardError / 10);
    assertLess(found.steps, plain.steps);
  });

  it("is exact over the unit vectors, whatever the rank and shift", () => {
    for (const [field, rank, mu] of [[fp64, 20, shift], [fp64, 3, 5], [fp32, 20, shift]]) {
      const preconditioner = nystrom(K.to(field), { rank }).preconditioner({ shift: mu });
      const found = logDet(A.to(field), { method: "unit-vectors", preconditioner });
      holds(found);
      // A change of u · ‖A‖ moves it by up to that times ‖A⁻¹‖, in the Frobenius norm.
      assertAlmostEquals(found.value, exact, field.unitRoundoff * norm(A) * Math.sqrt(60) / shift);
    }
  });

  it("does not probe with the vectors of the sketch", () => {
    const seen = [],
      sketched = [],
      watching = (list) => ({
        ...{ field: fp64, rows: 60, cols: 60 },
        apply: (X) => (list.push(X), X),
      });
    const preconditioner = nystrom(watching(sketched), { rank: 1, probes: 0 }).preconditioner();
    logDet(watching(seen), { preconditioner, probe: "gaussian", samples: 2 });
    const x = seen.find((X) => X.cols === 2).column(0), w = sketched[0].column(0);
    assertLess(Math.abs(matmul(x.transpose(), w).get(0, 0)), norm(x) * norm(w) / 2);
  });

  it("meets a tolerance, or says that it cannot", () => {
    const found = logDet(A, { preconditioner, tolerance: 0.5 });
    assert(found.converged && found.interval[1] - found.interval[0] <= 1);
    assertEquals(logDet(A, { preconditioner, tolerance: 1e-15 }).converged, false);
  });

  it("refuses what it cannot use", () => {
    assertThrows(() => logDet(A, { preconditioner: A }), TypeError, "nystrom");
    assertThrows(() => logDet(A.to(fp32), { preconditioner }), TypeError, "fp32");
    assertThrows(() => logDet(A.block(0, 0, 9, 9), { preconditioner }), TypeError, "9×9");
    assertThrows(() => logDet(A, { preconditioner, method: "cholesky" }), TypeError, "no use");
    assertThrows(() => logDet(A, { preconditioner, spectrum: [1, 2] }), TypeError, "spectrum");
  });
});
