import { assert, assertEquals, assertLessOrEqual, fail } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { descriptionOf } from "../../lib/field/description.ts";
import { MAP_OPERATIONS } from "../../lib/kernels/expression.ts";
import { TRIANGLE } from "../../lib/kernels/kernels.ts";
import { referenceKernels } from "../../lib/kernels/reference.ts";
import { addSymmetric, rotateColumns } from "../../lib/kernels/special.ts";
import { entry, repeated, reversed, setEntry } from "../../lib/kernels/view.ts";
import { compiledKernels } from "../../lib/kernels/runtime/compiled.ts";
import { withWorkspace } from "../../lib/kernels/runtime/heap.ts";
import { staged } from "../../lib/kernels/runtime/staging.ts";
import {
  bf16,
  doubleDouble,
  e4m3,
  e5m2,
  floatField,
  fp16,
  fp32,
  fp64,
  Matrix,
  Random,
  tf32,
} from "../../mod.ts";
import { TARGETS, UNFUSED } from "./targets.ts";

const MAPS = Object.keys(MAP_OPERATIONS);
const { abs, add, addAbs, maxAbs, mul, sub } = MAP_OPERATIONS;

/** Numbers of ordinary size, or from near the bottom, the top or all of the format's range. */
function sampler(options, random, kind) {
  const { emin, emax, precision } = options;
  const specials = [0, -0, Infinity, -Infinity, NaN, 1, -1, 2 ** emax, 2 ** emin];
  const [low, high] = {
    ordinary: [-2, 1],
    tiny: [(emin - precision) / 2 - 3, emin / 2 + 2],
    huge: [emax / 2 - 3, emax / 2],
    wild: [emin - precision - 2, emax + 1],
  }[kind];
  return () => {
    if (kind === "wild" && random.integer(12) === 0) return specials[random.integer(9)];
    if (random.integer(16) === 0) return random.integer(2) ? 0 : -0;
    const size = 2 ** Math.round(low + (high - low) * random.uniform());
    // Short significands make ties and powers of two common.
    const significand = random.integer(3) ? 1 + random.uniform() : 1 + random.integer(4) / 4;
    return (random.integer(2) ? size : -size) * significand;
  };
}

/** A rows×cols view in one of several layouts, on the heap or off it. */
function laidOut(field, rows, cols, random, sample) {
  const layout = random.integer(5), turned = layout === 1 || layout === 4;
  const [m, n] = turned ? [cols, rows] : [rows, cols];
  let A = Matrix.generate(field, m + (layout === 2 ? 3 : 0), n, sample).block(0, 0, m, n);
  if (turned) A = A.transpose();
  const view = layout >= 3 ? reversed(A, random.integer(2) === 0, random.integer(2) === 0) : A;
  return random.integer(2) && rows * cols > 0 ? staged(view) : view;
}

const entries = (A) =>
  Array.from({ length: A.rows * A.cols }, (_, t) => entry(A, t % A.rows, Math.floor(t / A.rows)));

/** Runs one script on the reference loops and on each target, each on a field with a fresh stream, and compares bits. */
function agree(
  options,
  label,
  script,
  { targets = TARGETS, kinds = ["ordinary", "tiny", "huge", "wild"] } = {},
) {
  for (const [seed, kind] of kinds.entries()) {
    const compiled = targets.map((target) => (field) => compiledKernels(field, target));
    const [expected, ...results] = [referenceKernels, ...compiled].map((kernelsOf) =>
      withWorkspace(() => {
        const field = floatField(options), random = new Random(seed + label.length);
        const sample = sampler(field.options, random, kind);
        const make = (rows, cols, of = field) => laidOut(of, rows, cols, random, sample);
        const result = script(kernelsOf(field), make, field);
        // The streams must also end in the same place.
        return [...result, descriptionOf(field).stream?.counter];
      })
    );
    results.forEach((actual, k) => {
      const t = expected.findIndex((x, t) => !Object.is(x, actual[t]));
      const what = `${floatField(options).name} ${label} (${kind}) on ${targets[k].name}`;
      if (t >= 0) fail(`${what} at ${t}: ${actual[t]} is not ${expected[t]}`);
    });
  }
}

const product = (m, n, k, sign) => (kernels, make) => {
  const C = make(m, n);
  kernels.gemm(C, make(m, k), make(k, n), sign);
  return entries(C);
};

const mapped = (operation, m, n) => (kernels, make) => {
  const X = make(m, n);
  kernels.map(MAP_OPERATIONS[operation], X, make(m, n));
  return entries(X);
};

const variants = (field, ...changes) => changes.map((change) => ({ ...field.options, ...change }));
const MODES = ["nearest", "stochastic", "up", "down", "zero"].map((rounding) => ({ rounding }));
const COMMON = [fp16, bf16].flatMap((field) => variants(field, ...MODES.slice(0, 2)));
const ALL = [
  ...[fp16, bf16, tf32, e4m3, fp32].flatMap((field) => variants(field, ...MODES)),
  ...variants(e5m2, ...MODES.slice(0, 2)),
  ...variants(fp64, {}),
  ...[{ precision: 37, emax: 300 }, { precision: 2, emax: 2 }, { precision: 2, emax: 1 }].flatMap((
    options,
  ) => variants({ options }, ...MODES.slice(0, 3))),
  ...variants({ options: { precision: 51, emax: 400 } }, MODES[0], MODES[3]),
  ...variants({ options: { precision: 9, emax: 90 } }, ...MODES.slice(0, 2)),
  ...[fp16, bf16, e4m3].flatMap((field) =>
    variants(field, { saturate: true }, { subnormals: false }, {
      saturate: true,
      subnormals: false,
      rounding: "stochastic",
    })
  ),
  ...variants(bf16, { saturate: true, rounding: "stochastic" }),
];

describe("compiled kernels equal the reference loops bit for bit", () => {
  it("in each operation of every format and mode, over its whole range", () => {
    for (const options of ALL) {
      for (const operation of ["sub", "mul", "div"]) {
        agree(options, operation, mapped(operation, 301, 1));
      }
      agree(options, "gemm", product(21, 13, 17, -1));
    }
  });

  it("in any expression, with its draws in the order of its operations", () => {
    const relations = ["<", "<=", "==", "!=", ">=", ">"];
    const expressions = [
      (f, x, y, z) => f.sub(f.sqrt(f.abs(x)), f.max(f.sqrt(y), z)),
      (f, x, y, z) => f.add(f.mul(x, y), z),
      (f, x, y, z) =>
        relations.reduce(
          (sum, how) => f.select(f.abs(y), how, f.abs(z), f.neg(sum), f.add(sum, y)),
          x,
        ),
    ];
    ALL.forEach((options, k) => {
      for (const expression of k % 3 === 0 ? expressions : expressions.slice(0, 2)) {
        agree(options, "expression", (kernels, make) => {
          const X = make(37, 3);
          kernels.map(expression, X, make(37, 3), make(37, 3));
          return entries(X);
        }, { kinds: ["wild"] });
      }
    });
  });

  it("in elimination, up to a pivot that is zero", () => {
    for (const options of [...COMMON, ...variants(fp64, {})]) {
      for (const [m, n] of [[1, 1], [5, 9], [43, 7], [37, 37]]) {
        agree(options, `eliminate ${m} ${n}`, (kernels, make, field) => {
          const A = new Matrix(make(m, n)).clone(), pivots = new Int32Array(3 + Math.min(m, n));
          for (let i = 0; n > 30 && i < m; i++) A.set(i, 30, 0);
          for (let k = kernels.eliminate?.(A, pivots, 3) ?? 0; k < Math.min(m, n); k++) {
            const p = k + kernels.argmax(A.block(k, k, m - k, 1)), pivot = A.get(p, k);
            if (pivot === 0 || !Number.isFinite(pivot)) break;
            assert(!kernels.eliminate, `${field.name} stopped early`);
            kernels.swapRows(A, new Int32Array(k + 1).fill(p), k, k + 1);
            pivots[3 + k] = 3 + p;
            const l = A.block(k + 1, k, m - k - 1, 1), u = A.block(k, k + 1, 1, n - k - 1);
            kernels.map(MAP_OPERATIONS.div, l, repeated(A.block(k, k, 1, 1), l.rows, 1));
            kernels.gemm(A.block(k + 1, k + 1, l.rows, u.cols), l, u, -1);
          }
          return [...pivots, ...entries(A)];
        }, { kinds: ["ordinary", "huge"] });
      }
    }
  });

  it("in conversions from fp32, fp64 and double-double", () => {
    for (const options of ALL) {
      for (const source of [fp32, fp64, doubleDouble]) {
        agree(options, `from ${source.name}`, (kernels, make, field) => {
          const X = make(23, 5), Y = make(23, 5, source), near = entries(make(23, 1));
          // Low words that tip a member of the format, or a tie, to one side.
          for (let i = 0; source === doubleDouble && i < 23; i++) {
            const hi = near[i] * (1 + (i % 2) * field.unitRoundoff);
            setEntry(Y, i, 0, { hi, lo: Number.isFinite(hi) ? hi * 2 ** -70 * (i % 3 - 1) : 0 });
          }
          kernels.copy(X, Y);
          return entries(X);
        });
      }
    }
  });

  it("in products of ragged sizes, across every block boundary", () => {
    const shapes = [[0, 3, 2], [3, 2, 0], [1, 1, 77], [37, 1, 29], [1, 37, 29], [19, 23, 1], [
      3,
      3,
      3,
    ]];
    shapes.push([35, 3, 11], [9, 7, 531], [133, 6, 9], [5, 811, 5]);
    for (const options of [...COMMON, ...variants(fp64, {})]) {
      for (const [m, n, k] of shapes) {
        agree(options, `gemm ${m} ${n} ${k}`, product(m, n, k, m % 2 ? 1 : -1), {
          kinds: ["ordinary", "wild"],
        });
      }
    }
  });

  it("in stochastic operations that the short cut cannot decide", () => {
    // About one sum in 2^12 is too near a carry, so this meets dozens of them.
    for (const options of [fp16, tf32].flatMap((field) => variants(field, MODES[1]))) {
      agree(options, "long sums", (kernels, make, field) => {
        const big = make(64, 1),
          small = Matrix.generate(field, 64, 2000, (i, j) => 2 ** -14 / (1 + (i + j) % 7));
        kernels.map(add, repeated(big, 64, 2000), small);
        return entries(big);
      }, { kinds: ["ordinary", "ordinary"] });
    }
  });

  it("in substitution, maps, folds, searches, exchanges and rotations", () => {
    for (const options of [...COMMON, ...variants(fp64, {})]) {
      for (const [n, sides] of [[1, 1], [7, 1], [5, 23], [TRIANGLE, 6]]) {
        agree(options, `substitute ${n} ${sides}`, (kernels, make) => {
          const B = make(n, sides);
          kernels.substitute(make(n, n), B, sides % 2 === 0);
          return entries(B);
        });
      }
      for (const operation of MAPS) agree(options, operation, mapped(operation, 19, 3));
      for (const [rows, cols] of [[21, 1], [1, 19], [1, 1]]) {
        agree(options, "repeats", (kernels, make) => {
          const X = make(21, 19), sums = make(rows, cols), sizes = make(rows, cols);
          kernels.map(mul, X, repeated(make(rows, cols), 21, 19));
          kernels.map(addAbs, repeated(sums, 21, 19), X);
          kernels.map(maxAbs, repeated(sizes, 21, 19), X);
          return [X, sums, sizes].flatMap(entries);
        });
      }
      agree(options, "the rest", (kernels, make) => {
        const A = make(41, 6), x = make(27, 1), y = make(27, 1), [c, s] = entries(make(2, 1));
        kernels.swapRows(A, Int32Array.of(9, 40, 2, 40, 5), 1, 5);
        rotateColumns(kernels, x, y, c, s);
        const places = [A, x, make(1, 70), make(3, 3), make(1, 1)].map((B) => kernels.argmax(B));
        return [...places, ...[A, x, y].flatMap(entries)];
      });
    }
  });

  it("on operands that are staged in pieces", () => {
    agree(COMMON[3], "pieces", (kernels, _, field) => {
      const A = Matrix.generate(field, 401, 353, (i, j) => ((i * 31 + j * 17) % 101) / 50 - 1);
      const x = Matrix.zeros(field, 401, 1), y = Matrix.zeros(field, 1, 353);
      kernels.gemm(x, A, A.row(3).transpose(), 1);
      kernels.map(addAbs, repeated(y, 401, 353), A);
      A.set(400, 350, 7);
      A.set(2, 352, -7);
      return [kernels.argmax(A), kernels.argmax(A.transpose()), ...entries(x), ...entries(y)];
    }, { kinds: ["ordinary"] });
  });

  it("when the stream of draws changes its step during a call", () => {
    for (const script of [product(21, 13, 17, 1), mapped("mul", 90, 70)]) {
      agree(COMMON[1], "epoch", (kernels, make, field) => {
        descriptionOf(field).stream.skip(2 ** 32 - 14000);
        const before = descriptionOf(field).stream.step;
        const result = [script, script].flatMap((run) => run(kernels, make));
        assert(descriptionOf(field).stream.step !== before);
        return result;
      }, { kinds: ["ordinary"] });
    }
  });

  it("on an engine without a fused multiply-add", () => {
    for (const rounding of ["nearest", "up"]) {
      const options = { precision: 37, emax: 300, rounding };
      for (const op of ["mul", "div"]) {
        agree(options, op, mapped(op, 301, 1), { targets: [UNFUSED] });
      }
    }
  });
});

describe("kernels that may fuse or reorder", () => {
  const wide = bigFloat(300);
  const cases = [fp32, fp64, doubleDouble].flatMap((field) =>
    [...TARGETS, UNFUSED].map((target) => [field, target])
  );

  /** Entries that use all of the field's bits. */
  const sampleOf = (field, random) => () =>
    field.div(field.fromNumber(random.normal()), field.fromNumber(3));

  function errors(C, exact) {
    const E = new Matrix(C).to(wide);
    referenceKernels(wide).map(sub, E, exact);
    return entries(E).map((x) => Math.abs(wide.toNumber(x)));
  }

  it("keep a product within (k + 1) u (|C| + |A||B|)", () => {
    const shapes = [[1, 1, 70], [22, 1, 37], [1, 22, 37], [9, 3, 2], [13, 11, 35], [6, 7, 270]];
    for (const [field, target] of cases) {
      const random = new Random(5), kernels = compiledKernels(field, target);
      for (const [m, n, k] of [...shapes, ...shapes.slice(0, 3), ...shapes.slice(0, 3)]) {
        withWorkspace(() => {
          const views = [[m, n], [m, k], [k, n]].map(([r, c]) =>
            laidOut(field, r, c, random, sampleOf(field, random))
          );
          const exact = views.map((A) => new Matrix(A).to(wide)),
            sizes = views.map((A) => new Matrix(A).to(fp64));
          for (const A of sizes) referenceKernels(fp64).map(abs, A, A);
          referenceKernels(wide).gemm(...exact, -1);
          referenceKernels(fp64).gemm(...sizes, 1);
          kernels.gemm(...views, -1);
          const bounds = entries(sizes[0]).map((size) => (k + 1) * field.unitRoundoff * size);
          errors(views[0], exact[0]).forEach((error, t) =>
            assertLessOrEqual(error, bounds[t], field.name)
          );
        });
      }
    }
  });

  it("multiply by a symmetric matrix from its lower triangle alone", () => {
    for (const [field, target] of cases.filter(([field]) => field !== doubleDouble)) {
      for (const n of [1, 4, 7, 22, 45]) {
        // Small integers, so that every order of the sums is exact.
        const A = Matrix.generate(field, n, n, (i, j) => (i * j + i + j) % 7 - 3);
        const lower = Matrix.generate(field, n, n, (i, j) => i < j ? NaN : A.get(i, j));
        const [x, y, expected] = [1, 2, 2].map((k) =>
          Matrix.generate(field, n, 1, (i) => i % 5 - k)
        );
        addSymmetric(compiledKernels(field, target), y, lower, x);
        referenceKernels(field).gemm(expected, A, x, 1);
        assertEquals(entries(y), entries(expected));
      }
    }
  });

  it("keep each mapped operation within u, at tiny sizes too", () => {
    for (const [field, target] of cases) {
      const random = new Random(6), sample = sampleOf(field, random);
      for (const operation of MAPS) {
        const scale = field.fromNumber(operation === "div" ? field.smallestNormal * 2 ** 20 : 1);
        const [X, Y] = [0, 1].map(() =>
          Matrix.generate(field, 203, 1, () => field.mul(sample(), scale))
        );
        const exact = X.to(wide);
        referenceKernels(wide).map(MAP_OPERATIONS[operation], exact, Y.to(wide));
        compiledKernels(field, target).map(MAP_OPERATIONS[operation], X, Y);
        errors(X, exact).forEach((error, t) =>
          assertLessOrEqual(
            error,
            field.unitRoundoff * Math.abs(wide.toNumber(exact.get(t, 0))),
            operation,
          )
        );
      }
    }
  });

  it("overflow to an infinity in double-double, never to NaN", () => {
    const dd = doubleDouble, max = Number.MAX_VALUE;
    for (const target of [...TARGETS, UNFUSED]) {
      const kernels = compiledKernels(dd, target);
      for (const n of [2, 17]) {
        const A = Matrix.generate(dd, n, n, () => 1e300), C = Matrix.zeros(dd, n, n);
        kernels.gemm(C, A, A, -1);
        assertEquals(C.get(n - 1, 0), { hi: -Infinity, lo: 0 });
      }
      const table = [["div", 1, 0, Infinity], ["div", 1, Infinity, 0], [
        "mul",
        1e300,
        1e300,
        Infinity,
      ]];
      for (const [operation, x, y, hi] of [...table, ["add", max, max, Infinity]]) {
        const X = Matrix.vector(dd, [x]);
        kernels.map(MAP_OPERATIONS[operation], X, Matrix.vector(dd, [y]));
        assertEquals(X.get(0, 0), { hi, lo: 0 });
      }
    }
  });

  it("let the low word settle a search in double-double", () => {
    const lows = [1e-20, -3e-20, 2e-20, -3e-20];
    const x = Matrix.generate(
      doubleDouble,
      12,
      1,
      (i) => ({ hi: i % 2 ? -1 : 1, lo: lows[i % 4] }),
    );
    for (const target of TARGETS) assertEquals(compiledKernels(doubleDouble, target).argmax(x), 1);
  });
});
