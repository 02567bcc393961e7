import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertNotEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { readSparse } from "../../lib/io/mod.ts";
import { criticalMultiple } from "../../lib/trace/confidence.ts";
import {
  bf16,
  counting,
  estimateTrace,
  fp16,
  fp64,
  logDet,
  Matrix,
  norm,
  OverflowError,
  SparseMatrix,
  traceSampleSize,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { dataPath, needsData } from "../support/needs.ts";
import { rational } from "../support/rational.ts";
import {
  assertHolds,
  chain,
  chainValues,
  holds,
  range,
  rotated,
  sum,
  watched,
} from "./matrices.ts";

const diagonal = (values, field = fp64) =>
  SparseMatrix.from(field, values.length, values.length, values.map((x, i) => [i, i, x]));
const rms = (xs) => Math.sqrt(sum(xs.map((x) => x * x)) / xs.length);

describe("estimateTrace", () => {
  const n = 40, decaying = range(n).map((i) => 1 / (i + 1) ** 2), B = rotated(decaying);

  it("has the variance that each kind of probe should", () => {
    const whole = norm(B) ** 2, trace = sum(decaying), samples = 6000;
    const variances = {
      gaussian: 2 * whole,
      rademacher: 2 * (whole - norm(B.diagonal()) ** 2),
      sphere: 2 * n / (n + 2) * (whole - trace ** 2 / n),
    };
    for (const [probe, variance] of Object.entries(variances)) {
      const result = estimateTrace(B, { probe, samples, confidence: 0.999 });
      assertAlmostEquals(result.standardError ** 2 * samples / variance, 1, 0.15, probe);
      assertHolds(result, trace, 0.15, probe);
    }
    const D = diagonal(range(n));
    assertEquals([estimateTrace(D).value, estimateTrace(D).standardError], [780, 0]);
    assertAlmostEquals(
      estimateTrace(Matrix.identity(fp64, n), { probe: "sphere" }).value,
      n,
      1e-12,
    );
  });

  it("applies any operator to blocks, whose size does not change the probes", () => {
    const S = chain(fp64, 50, 1), A = watched(S), stages = [];
    const result = estimateTrace(A, { samples: 70, seed: 3, onProgress: (s) => stages.push(s) });
    assertEquals([A.widths, result.products, stages[2]], [
      [32, 32, 6],
      70,
      "Probes 65 to 70 of 70",
    ]);
    assertEquals(estimateTrace(S.toMatrix(), { samples: 70, seed: 3, blockSize: 1 }), result);
    assertNotEquals(estimateTrace(S, { samples: 70, seed: 4 }).value, result.value);
    assertStringIncludes(Deno.inspect(result), `interval: [${result.interval.join(", ")}]`);
  });

  it("is exact on unit vectors, also for a matrix that is not symmetric", () => {
    const G = gaussian(fp64, 35, 35), trace = sum(G.diagonal().toArray().flat());
    const result = estimateTrace(G, { method: "unit-vectors" });
    assertHolds(result, trace, 1e-12);
    assertEquals([result.standardError, result.products], [0, 35]);
    assertHolds(estimateTrace(G, { method: "hutch++", samples: 120 }), trace, 1e-11);
    assertEquals(estimateTrace(Matrix.zeros(fp64, 0, 0), { function: "log" }).value, 0);
  });

  it("finds the trace of a function", () => {
    const A = chain(fp64, 16, 0.5), values = chainValues(16, 0.5);
    const cases = [["exp", Math.exp], ["sqrt", Math.sqrt], ["inverse", (x) => 1 / x], [
      Math.cos,
      Math.cos,
    ]];
    for (const [f, at] of cases) {
      const truth = sum(values.map(at)), options = { function: f, method: "unit-vectors" };
      const result = estimateTrace(A, options);
      assertHolds(result, truth, 1e-10);
      assert(result.converged && result.steps < 60, "it stops once rounding errors take over");
      assertHolds(
        estimateTrace(A, { ...options, quadrature: "chebyshev", spectrum: [0.5, 4.5] }),
        truth,
        1e-9,
      );
    }
    const signs = sum(chainValues(16, -1).map(Math.sign));
    assertHolds(
      estimateTrace(chain(fp64, 16, -1), { function: "sign", method: "unit-vectors" }),
      signs,
      1e-9,
    );
  });

  it("gains from Hutch++ where the spectrum decays, also that of f(A)", () => {
    const steep = range(n).map((i) => 8 - i), A = rotated(steep);
    const series = { function: "exp", quadrature: "chebyshev", spectrum: [-32, 9] };
    const ofExp = sum(steep.map(Math.exp));
    for (
      const [M, options, truth, gain] of [[B, {}, sum(decaying), 10], [
        A,
        { function: "exp" },
        ofExp,
        300,
      ], [A, series, ofExp, 100]]
    ) {
      const [plain, deflated] = ["hutchinson", "hutch++"].map((method) =>
        rms(
          range(6).map((seed) =>
            estimateTrace(M, { ...options, method, samples: 30, seed }).value - truth
          ),
        )
      );
      assertGreater(plain / deflated, gain);
    }
    assertEquals(estimateTrace(B, { method: "hutch++", samples: 30, rank: 4 }).products, 30);
  });

  it("probes a banded matrix exactly, and a decaying one far better than Hutchinson", () => {
    const A = chain(fp64, 200, 1), probing = { method: "probing", probe: "ones" };
    const ones = estimateTrace(A, { ...probing, period: 2 });
    assertEquals([ones.value, ones.products, ones.interval], [600, 2, [-Infinity, Infinity]]);
    assertEquals(estimateTrace(A, { ...probing, period: 1 }).value, 600 - 2 * 199);
    const signed = estimateTrace(A, { function: "inverse", method: "probing", period: 8 });
    assertHolds(signed, sum(chainValues(200, 1).map((x) => 1 / x)), 10 * signed.standardError);
    assertLess(
      100 * signed.standardError,
      estimateTrace(A, { function: "inverse", samples: 80 }).standardError,
    );
  });

  it("draws as many probes as a tolerance needs, or takes the unit vectors if those are fewer", () => {
    const A = chain(fp64, 2000, 1), result = estimateTrace(A, { tolerance: 25 });
    const { samples } = traceSampleSize({ tolerance: 25, frobeniusNorm: Math.sqrt(2 * 1999) });
    assertHolds(result, 6000, 2 * 25);
    assertAlmostEquals(result.samples / samples, 1, 0.4);
    const tight = estimateTrace(chain(fp64, 100, 1), { tolerance: 1e-9 });
    assertEquals([tight.value, tight.method, tight.converged], [300, "unit-vectors", true]);
    const coarse = estimateTrace(chain(bf16, 100, 1), { tolerance: 1e-3 });
    assertEquals(coarse.converged, false);
    assertStringIncludes(coarse.message, "wider field");
  });

  it("sums without stagnating in a narrow field, and runs in a user's", () => {
    for (const field of [fp16, bf16]) {
      const A = diagonal(Array(70000).fill(2 ** -10), field), truth = 70000 * 2 ** -10;
      assertAlmostEquals(estimateTrace(A, { samples: 2 }).value / truth, 1, 4 * field.unitRoundoff);
    }
    assertThrows(() => estimateTrace(diagonal([6e4, 6e4], fp16)), OverflowError, "wider range");
    const exact = estimateTrace(chain(rational, 6, 1), { samples: 3, seed: 2 });
    assertAlmostEquals(
      rational.toNumber(exact.value),
      estimateTrace(chain(fp64, 6, 1), { samples: 3, seed: 2 }).value,
      1e-14,
    );
    const counted = counting(fp64), options = { function: "exp", samples: 2 };
    assertAlmostEquals(
      estimateTrace(chain(counted, 8, 1), options).value,
      estimateTrace(chain(fp64, 8, 1), options).value,
      1e-9,
    );
  });

  it("counts the 48260 triangles of ca-GrQc", needsData(), async () => {
    const G = await readSparse(dataPath("data/matrices/ca-GrQc.mtx"));
    const A = SparseMatrix.from(fp64, G.rows, G.cols, [...G.entries()].filter(([i, j]) => i !== j));
    const plain = estimateTrace(A, { power: 3, samples: 512 });
    assertHolds(plain, 6 * 48260, 0.1 * 6 * 48260);
    assertEquals(plain.products, 2 * 512);
    assertHolds(
      estimateTrace(A, { power: 3, method: "hutch++", samples: 150 }),
      6 * 48260,
      0.02 * 6 * 48260,
    );
  });

  it("names what is wrong with its arguments", () => {
    const A = chain(fp64, 5, 1), skew = SparseMatrix.fromDense(gaussian(fp64, 5, 5));
    const cases = [
      [gaussian(fp64, 2, 3), {}, TypeError, "square"],
      [(X) => X, {}, TypeError, "{ field, rows, cols, apply }"],
      [Matrix.from(fp64, [[NaN]]), {}, RangeError, "entry (0, 0)"],
      [
        { ...watched(A), apply: (X) => Matrix.generate(fp64, 5, X.cols, () => NaN) },
        {},
        RangeError,
        "result of A",
      ],
      [skew, { power: 2 }, RangeError, "symmetric"],
      [watched(skew), { function: "exp" }, RangeError, "symmetric"],
      [A, { sample: 3 }, TypeError, 'no option "sample"'],
      [A, { samples: 0 }, RangeError, "samples"],
      [A, { confidence: 95 }, RangeError, "0.95"],
      [A, { samples: 3, tolerance: 1 }, TypeError, "one of them"],
      [A, { rank: 2 }, TypeError, "hutch++"],
      [A, { method: "hutch++", rank: 2, samples: 4 }, RangeError, "more than 4"],
      [A, { method: "probing" }, TypeError, "period"],
      [A, { probe: "ones" }, TypeError, "probing"],
      [A, { steps: 3 }, TypeError, "without a function"],
      [A, { function: "cos" }, RangeError, '"exp"'],
      [A, { function: "log", quadrature: "chebyshev" }, TypeError, "spectrum"],
      [A, { function: "exp", quadrature: "taylor", spectrum: [1, 5] }, TypeError, "chebyshev"],
      [A, { function: "log", spectrum: [0, 5] }, RangeError, "not defined"],
    ];
    for (const [M, options, kind, words] of cases) {
      assertThrows(() => estimateTrace(M, options), kind, words);
    }
  });
});

describe("the confidence intervals", () => {
  /** Asserts that the share of hits is at least `rate`, or if `sharp` equal to it, to within 3σ. */
  function assertCovers(run, truth, { runs = 300, rate = 0.95, sharp = false }, label) {
    const share = range(runs).filter((seed) => holds(run(seed), truth)).length / runs;
    const margin = 3 * Math.sqrt(rate * (1 - rate) / runs);
    assert(share >= rate - margin && (!sharp || share <= rate + margin), `${label}: ${share}`);
  }
  const rankOne = Matrix.generate(fp64, 4, 4, () => 1);
  const values = range(24).map((i) => (-1) ** i / (i + 1)), mixed = rotated(values);

  it("cover at just their rate in the most skewed case, however few the samples", () => {
    for (const [samples, rate] of [[2, 0.95], [5, 0.95], [5, 0.5], [30, 0.8]]) {
      const run = (seed) =>
        estimateTrace(rankOne, { probe: "gaussian", samples, confidence: rate, seed });
      assertCovers(run, 4, { runs: 1000, rate, sharp: true }, `${samples} samples`);
    }
    // Edgeworth's expansion for a skewness of √8 and a kurtosis of 12.
    assertAlmostEquals(criticalMultiple(1000, 0.95), 1.96 + 18 / 1000, 0.002);
  });

  it("cover for every method", () => {
    const cases = [
      { samples: 3 },
      { samples: 20 },
      { samples: 5, probe: "sphere" },
      { samples: 6, method: "hutch++" },
      { samples: 21, method: "hutch++" },
      { samples: 4, method: "probing", period: 3 },
    ];
    for (const options of cases) {
      assertCovers(
        (seed) => estimateTrace(mixed, { ...options, seed }),
        sum(values),
        {},
        JSON.stringify(options),
      );
    }
  });

  it("cover a log-determinant, in fp16 too and when the quadrature is cut short", () => {
    const truth = sum(chainValues(30, 0.125).map(Math.log));
    for (
      const [field, options] of [[fp64, { samples: 4 }], [fp16, { samples: 4 }], [fp64, {
        samples: 30,
        steps: 2,
      }]]
    ) {
      const A = chain(field, 30, 0.125);
      assertCovers((seed) => logDet(A, { ...options, seed }), truth, { runs: 100 }, field.name);
    }
  });
});

describe("the tail bounds", () => {
  it("give the counts of the paper's formulas", () => {
    const norms = { tolerance: 2, confidence: 0.9, frobeniusNorm: 17, spectralNorm: 7 },
      l = Math.log(20);
    const samples = (options) => traceSampleSize(options).samples;
    assertEquals(
      samples({ ...norms, probe: "gaussian" }),
      Math.ceil((4 * 289 + 4 * 2 * 7) / 4 * l),
    );
    assertEquals(samples(norms), Math.ceil((8 * 289 + 8 * 2 * 7) / 4 * l));
    assertEquals(
      samples({ tolerance: 0.1, confidence: 0.9, spectralNorm: 3, trace: 5 }),
      Math.ceil(800 * 1.1 * l * 0.6),
    );
    const log = { ...norms, size: 20000, condition: 1560 }, s = Math.sqrt(1561);
    const steps = (square) =>
      Math.ceil(s / 4 * Math.log(4 * square * (s + 1) * Math.log(3120) / 2));
    assertEquals(traceSampleSize(log), {
      samples: Math.ceil(8 * (289 + 7) * l),
      steps: steps(20000),
    });
    assertEquals(traceSampleSize({ ...log, probe: "gaussian" }), {
      samples: Math.ceil(4 * (289 + 14) * Math.log(40)),
      steps: steps(4e8),
    });
    const spread = Math.log(1560);
    assertEquals(
      samples({ tolerance: 2, confidence: 0.9, size: 20000, condition: 1560 }),
      Math.ceil(2 * (20000 * spread ** 2 + 4 * spread) * l),
    );
    assertThrows(() => traceSampleSize({ tolerance: 1 }), TypeError, "frobeniusNorm");
    assertThrows(() => traceSampleSize({ tolerance: 1, size: 5 }), RangeError, "condition");
  });

  it("hold, and are within a small factor of the errors, at high and low stable rank", () => {
    const spectra = [
      range(40).map((i) => i / 20 - 1),
      range(40).map((i) => (-1) ** i / (1 + (i >> 1)) ** 2),
    ];
    for (const values of spectra) {
      for (const probe of ["gaussian", "rademacher"]) {
        const B = rotated(values), frobeniusNorm = norm(B), tolerance = frobeniusNorm;
        const plan = traceSampleSize({ tolerance, frobeniusNorm, spectralNorm: 1, probe });
        const errors = range(100).map((seed) =>
          Math.abs(estimateTrace(B, { ...plan, probe, seed }).value - sum(values))
        );
        const quantile = errors.sort((a, b) => a - b)[95] / tolerance;
        assert(quantile > 0.2 && quantile < 1, `${probe}: ${quantile}`);
      }
    }
  });

  it("are tight: on diag(I, −I) the error grows as √n", () => {
    for (const n of [16, 1024]) {
      const B = diagonal(range(n).map((i) => 2 * i < n ? 1 : -1));
      const errors = range(40).map((seed) =>
        estimateTrace(B, { probe: "gaussian", samples: 10, seed }).value
      );
      assertAlmostEquals(rms(errors) / Math.sqrt(2 * n / 10), 1, 0.35);
    }
  });
});
