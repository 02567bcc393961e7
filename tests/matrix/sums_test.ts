import { assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { compiledKernels } from "../../lib/kernels/runtime/compiled.ts";
import { addTerms } from "../../lib/kernels/summation.ts";
import {
  bf16,
  convert,
  counting,
  dot,
  doubleDouble,
  e4m3,
  fp16,
  fp32,
  fp64,
  Matrix,
  mean,
  sum,
} from "../../mod.ts";
import { TARGETS } from "../kernels/targets.ts";
import { gaussian } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

// The textbook loops, for terms that are computed when they are asked for.
const recursive = (f, terms) => terms.reduce((s, term) => f.add(s, term()), f.zero);
const LOOPS = {
  recursive,
  pairwise(f, terms) {
    let level = terms.map((term) => term());
    while (level.length > 1) {
      level = level.flatMap((x, i, all) =>
        i % 2 ? [] : i + 1 < all.length ? f.add(x, all[i + 1]) : x
      );
    }
    return level[0] ?? f.zero;
  },
  blocked(f, terms, size = Math.ceil(Math.sqrt(terms.length))) {
    const sums = [];
    for (let i = 0; i < terms.length; i += size) sums.push(recursive(f, terms.slice(i, i + size)));
    return recursive(f, sums.map((s) => () => s));
  },
  compensated(f, terms) {
    let s = f.zero, e = f.zero;
    for (const term of terms) {
      const before = s, y = f.add(term(), e);
      s = f.add(before, y);
      e = f.add(f.sub(before, s), y);
    }
    return s;
  },
};
const ORDERS = Object.keys(LOOPS);

const entries = (A) =>
  Array.from({ length: A.rows * A.cols }, (_, t) => A.get(t % A.rows, Math.floor(t / A.rows)));
const lazily = (values) => values.map((x) => () => x);
const columns = (A) => Array.from({ length: A.cols }, (_, j) => entries(A.column(j)));
const stochastic = () => fp16.with({ rounding: "stochastic", seed: 5 });
/** Shows where a stream stands. */
const nextDraws = (f) => Array.from({ length: 12 }, () => f.fromNumber(1 + 2 ** -11));

/** Runs both on a fresh field and the same data. */
function agree(makeField, [rows, cols], ours, textbook, label) {
  const [actual, expected] = [ours, textbook].map((run) => {
    const f = makeField(), A = gaussian(fp64, rows + 1, cols).to(f).block(1, 0);
    return [run(A, f), nextDraws(f)];
  });
  assertEquals(actual, expected, `${label}, ${rows}×${cols} in ${makeField().name}`);
}

const FIELDS = [
  stochastic,
  ...[fp64, fp32, bf16, doubleDouble, counting(fp16)].map((f) => () => f),
];
const LENGTHS = Deno.env.get("MIXFIELD_SLOW") ? [0, 1, 2, 7, 333, 300_001] : [0, 1, 7, 333];

describe("sum and dot", () => {
  for (const order of ORDERS) {
    const loop = LOOPS[order];

    it(`have the bits and the draws of the ${order} loop`, () => {
      for (const field of FIELDS) {
        for (const n of LENGTHS) {
          agree(field, [n, 2], (A) => [
            sum(A, { order }),
            dot(A.column(0), A.column(1).transpose(), { order }),
          ], (A, f) => {
            const [x, y] = columns(A);
            return [loop(f, lazily(entries(A))), loop(f, x.map((_, i) => () => f.mul(x[i], y[i])))];
          }, order);
        }
      }
    });

    it(`take one ${order} sum after another along an axis`, () => {
      for (const field of [stochastic, () => fp64, () => doubleDouble]) {
        for (const shape of [[19, 11], [0, 3], [1, 4]]) {
          agree(
            field,
            shape,
            (A) => [0, 1].map((axis) => entries(sum(A, { axis, order }))),
            (A, f) => [A, A.transpose()].map((X) => columns(X).map((x) => loop(f, lazily(x)))),
            order,
          );
        }
      }
    });

    it(`convert, take the ${order} sum in the accumulating field, and round once`, () => {
      for (const wide of [() => fp32, () => bf16.with({ rounding: "stochastic" })]) {
        agree(stochastic, [150, 2], (A) => {
          const accumulate = wide();
          return [
            entries(sum(A, { axis: 0, order, accumulate })),
            dot(A.column(0), A.column(1), { order, accumulate }),
          ];
        }, (A, f) => {
          const g = wide(), back = (s) => convert(s, g, f);
          const sums = columns(A.to(g)).map((x) => loop(g, lazily(x))).map(back);
          const [x, y] = columns(A.to(g));
          return [sums, back(loop(g, x.map((_, i) => () => g.mul(x[i], y[i]))))];
        }, order);
      }
    });
  }

  it("take blocks of any size", () => {
    for (const blockSize of [1, 16, 150, 1000]) {
      for (const field of [stochastic, () => bf16]) {
        const options = { order: "blocked", blockSize };
        agree(
          field,
          [150, 3],
          (A) => [sum(A, options), ...entries(sum(A, { ...options, axis: 0 }))],
          (A, f) => [entries(A), ...columns(A)].map((x) => LOOPS.blocked(f, lazily(x), blockSize)),
          `blocks of ${blockSize}`,
        );
      }
    }
  });

  it("have the same bits on every target", () => {
    for (const target of TARGETS) {
      for (const field of [stochastic, () => fp32]) {
        agree(
          field,
          [37, 6],
          (A, f) => {
            const S = Matrix.zeros(f, 37, 2);
            addTerms(compiledKernels(f, target), S, [A, A]);
            return entries(S.column(0));
          },
          (A, f) =>
            columns(A.transpose()).map((row) =>
              LOOPS.compensated(f, row.map((x) => () => f.mul(x, x)))
            ),
          target.name,
        );
      }
    }
  });

  it("meet the error bound of each order", () => {
    const n = 4096, x = Matrix.generate(fp16, n, 1, (i) => 1 + (i % 7) / 9), u = fp16.unitRoundoff;
    const exact = entries(x).reduce((a, b) => a + b);
    for (const [order, roundings] of [["pairwise", 12], ["blocked", 126], ["compensated", 2]]) {
      assertLessOrEqual(Math.abs(sum(x, { order }) - exact), roundings * u * exact, order);
    }
    assertEquals(sum(x), 4096);
  });

  it("give a row for axis 0 and a column for axis 1, which share nothing with A", () => {
    const A = Matrix.from(fp64, [[1, 2, 3], [4, 5, 6]]);
    assertEquals(sum(A, { axis: 0 }).toArray(), [[5, 7, 9]]);
    assertEquals(sum(A, { axis: 1 }).toArray(), [[6], [15]]);
    sum(A.column(0), { axis: 1, order: "pairwise" }).set(0, 0, 9);
    assertEquals(A.get(0, 0), 1);
  });

  it("refuse bad input", () => {
    const x = Matrix.vector(fp64, [1, 2]), A = Matrix.identity(fp64, 2);
    assertThrows(() => dot(x, x.to(fp16)), TypeError, ".to(field)");
    assertThrows(() => dot(x, x.block(1, 0)), TypeError, "one length, but they are 2×1 and 1×1");
    assertThrows(() => dot(A, A), TypeError, "use matmul");
    assertThrows(() => dot(x, x, { axis: 0 }), TypeError, 'no option "axis"');
    assertThrows(() => sum([1, 2]), TypeError, "must be a Matrix");
    assertThrows(() => sum(A, 0), TypeError, "axis");
    assertThrows(() => sum(A, { axis: 2 }), RangeError, "axis must be 0");
    assertThrows(() => sum(A, { order: "kahan" }), RangeError, '"compensated"');
    assertThrows(() => sum(A, { accumulate: "fp32" }), TypeError, "accumulate must be a field");
    assertThrows(() => sum(A, { blockSize: 2 }), TypeError, 'add order: "blocked"');
    assertThrows(() => sum(A, { order: "blocked", blockSize: 0 }), RangeError, "blockSize");
  });
});

describe("mean", () => {
  it("divides the sum by the number of terms", () => {
    agree(
      stochastic,
      [30, 3],
      (A) => mean(A, { order: "pairwise" }),
      (A, f) => f.div(LOOPS.pairwise(f, lazily(entries(A))), f.fromNumber(90)),
      "mean",
    );
    const A = Matrix.from(rational, [[1, 2], [0, 2], [0, 5]]);
    assertEquals(entries(mean(A, { axis: 0 })), [{ n: 1n, d: 3n }, { n: 3n, d: 1n }]);
  });

  it("divides by a number that the field lacks", () => {
    const first = (field, n, value) => Matrix.generate(field, n, 1, (i) => i === 0 ? value : 0);
    assertEquals(mean(first(e4m3, 1000, 256)), 0.25);
    assertEquals(mean(first(bf16, 257, 1)), bf16.fromNumber(1 / 257));
    assertEquals(mean(first(bf16, 257, -Infinity)), -Infinity);
  });

  it("refuses to average nothing", () => {
    assertThrows(() => mean(Matrix.zeros(fp64, 0, 2), { axis: 0 }), RangeError, "A is 0×2");
    assertEquals(mean(Matrix.zeros(fp64, 0, 2), { axis: 1 }).rows, 0);
  });
});
