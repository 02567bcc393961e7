import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertStrictEquals,
  assertThrows,
  fail,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { cooled, exact } from "../../examples/heat.ts";
import { APPROXIMATIONS, bigFloat, descriptionOf } from "../../lib/field/mod.ts";
import { chooseTarget, evaluate, record, reversed } from "../../lib/kernels/mod.ts";
import { compiledKernels } from "../../lib/kernels/runtime/compiled.ts";
import { vectorTarget } from "../../lib/kernels/runtime/target.ts";
import { recorded } from "../../lib/matrix/mod.ts";
import {
  bf16,
  counting,
  doubleDouble as dd,
  e4m3,
  e5m2,
  elementary,
  entrywise,
  floatField,
  fp16,
  fp32,
  fp64,
  Matrix,
  Random,
  setThreads,
  tf32,
} from "../../mod.ts";
import { TARGETS, UNFUSED } from "../kernels/targets.ts";

const SLOW = Boolean(Deno.env.get("MIXFIELD_SLOW"));
const RELATIONS = ["<", "<=", "==", "!=", ">=", ">"];
const stochastic = (field = fp16) => field.with({ rounding: "stochastic", seed: 3 });
const streamOf = (field) => descriptionOf(field)?.stream;

/** The words of all entries, by columns. */
const wordsOf = (A) =>
  Array.from({ length: A.rows * A.cols }, (_, t) => A.get(t % A.rows, Math.floor(t / A.rows)))
    .flatMap((x) => typeof x === "number" ? x : "hi" in x ? [x.hi, x.lo] : A.field.format(x));

/** What a user would write without `entrywise`. */
function byHand(callback, ...inputs) {
  const { field } = inputs[0], f = elementary(field);
  const [rows, cols] = ["rows", "cols"].map((size) => Math.max(...inputs.map((A) => A[size])));
  const X = Matrix.zeros(field, rows, cols);
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) {
      X.store.set(i + j * rows, callback(f, ...inputs.map((A) => A.get(i % A.rows, j % A.cols))));
    }
  }
  return X;
}

/** Entries of ordinary size, mixed with special ones and with some from all over the range. */
function sample(field, rows, cols, seed = 1) {
  const random = new Random(seed),
    { emin = -1022, emax = 1023, precision = 53 } = field.options ?? {};
  const specials = [0, -0, 1, -1, 2, Infinity, -Infinity, NaN, field.largest ?? 3, 2 ** emin];
  return Matrix.generate(field, rows, cols, () => {
    const kind = random.integer(8), least = emin - precision;
    if (kind === 0) return specials[random.integer(specials.length)];
    const exponent = kind < 3 ? least + random.integer(emax - least) : random.integer(10) - 6;
    const x = random.normal() * 2 ** exponent;
    if (field !== dd || random.integer(4) === 0) return x;
    return {
      hi: x,
      lo: x * random.normal() * 2 ** -(54 + random.integer(2) * random.integer(900)),
    };
  });
}

/** Compares a way to evaluate with the loop by hand, each in a fresh field. Streams must end alike. */
function agree(fieldOf, callback, inputsOf, way = entrywise, label = "") {
  const [expected, actual] = [byHand, way].map((evaluated) => {
    const field = fieldOf();
    return [...wordsOf(evaluated(callback, ...inputsOf(field))), streamOf(field)?.counter];
  });
  const t = expected.findIndex((x, t) => !Object.is(x, actual[t]));
  if (t >= 0) {
    fail(`${fieldOf().name} ${label} ${callback} at ${t}: ${actual[t]} is not ${expected[t]}`);
  }
  assertEquals(actual.length, expected.length);
}

/** Evaluates by a kernel of the target, and fails if there is none. */
const on = (target) => (callback, ...inputs) => {
  const { field, rows, cols } = inputs[0],
    f = elementary(field),
    X = Matrix.zeros(field, rows, cols);
  const recording = record(f, callback, inputs.length);
  assert(
    evaluate(compiledKernels(field, target), f, recording, X, inputs),
    `no kernel: ${callback}`,
  );
  return X;
};

const columns = (count, rows = SLOW ? 503 : 131) => (field) =>
  Array.from({ length: count }, (_, k) => sample(field, rows, 1, k));

const MODES = ["nearest", "stochastic", "up", "down", "zero"];
const FIELDS = [
  () => fp64,
  () => fp16,
  () => stochastic(),
  ...(SLOW
    ? [
      () => fp32,
      () => floatField(fp64.options),
      ...[fp16, bf16, tf32, e4m3, e5m2, fp32, floatField({ precision: 37, emax: 300 })].flatMap((
        field,
      ) => MODES.map((rounding) => () => field.with({ rounding }))),
      ...MODES.map((rounding) => () => bf16.with({ rounding, saturate: true, subnormals: false })),
    ]
    : [() => e4m3.with({ rounding: "down" })]),
];

const arithmetic = (f, x, y, z) => {
  f.mul(x, y); // Unused, but it takes a draw.
  const root = f.sqrt(f.abs(f.sub(x, f.fromNumber(0.1))));
  return f.add(f.div(root, f.max(y, f.neg(f.one))), f.mul(f.min(y, z), z));
};

describe("a recorded expression has the bits of the scalar loop", () => {
  const targets = SLOW ? [...TARGETS, UNFUSED] : TARGETS;
  function everywhere(fields, callback) {
    for (const fieldOf of fields) {
      for (const target of targets) {
        agree(fieldOf, callback, columns(callback.length - 1), on(target), target.name);
      }
    }
  }

  it("in arithmetic, on every target", () => {
    everywhere([...FIELDS, () => fp32, () => dd], arithmetic);
    everywhere(
      SLOW ? FIELDS.filter((of) => of().options.precision < 26) : [stochastic],
      (f, x, y, z) => f.fma(x, y, z),
    );
    agree(() => fp64, (f, x, y, z) => f.fma(x, y, z), columns(3, 300));
  });

  it("when it is only a constant or an input", () => {
    for (const callback of [(f, _) => f.fromNumber(0.1), (f, _) => f.one, (_, x) => x]) {
      everywhere([() => fp64, stochastic, () => dd], callback);
    }
  });

  it("in each operation of double-double, over its whole range", () => {
    for (const name of ["sub", "mul", "div", "min", "max"]) {
      everywhere([() => dd], (f, x, y) => f[name](x, y));
    }
    for (const name of ["sqrt", "abs"]) everywhere([() => dd], (f, x) => f[name](x));
  });

  it("in each elementary function that kernels have", () => {
    for (const name of Object.keys(APPROXIMATIONS)) {
      const callback = name === "pow" ? (f, x, y) => f.pow(x, y) : (f, x) => f[name](x);
      everywhere(SLOW ? FIELDS : [() => fp64, stochastic], callback);
    }
  });

  it("in random expressions, of which some parts are the same in every lane", () => {
    const names = ["add", "sub", "mul", "div", "sqrt", "abs", "neg", "min", "max", "select"]
      .concat(Object.keys(APPROXIMATIONS));
    for (let seed = 0; seed < (SLOW ? 300 : 6); seed++) {
      const random = new Random(seed), pick = (list) => list[random.integer(list.length)];
      const steps = [5, 6, 7, 8, 9].map((known) => [
        pick(names),
        pick(RELATIONS),
        [0, 1, 2, 3].map(() => random.integer(known)),
      ]);
      const constant = pick([0.1, -3, 1e10, 1e-300]), fieldOf = pick([...FIELDS, () => dd]);
      const callback = (f, ...values) => {
        values.push(f.one, f.fromNumber(constant));
        for (const [name, relation, places] of steps) {
          const [a, b, c, d] = places.map((k) => values[k]);
          values.push(name === "select" ? f.select(a, relation, b, c, d) : f[name](a, b));
        }
        return values.slice(-3).reduce((a, b) => f.add(a, b));
      };
      const inputs = (of) => [sample(of, 23, 6, seed), sample(of, 1, 6, seed), sample(of, 23, 1)];
      agree(fieldOf, callback, inputs, entrywise, `seed ${seed}`);
    }
  });

  it("in each comparison, and in the signs of extreme zeros", () => {
    const grid = (field) => {
      const x = Matrix.vector(field, [0, -0, 1, -1, NaN, Infinity, -Infinity, 2, 3, 4, 5, 6]);
      return [x, x.transpose()];
    };
    const all = (f, x, y) =>
      RELATIONS.reduce(
        (sum, relation) => f.add(f.add(sum, sum), f.select(x, relation, y, f.one, f.zero)),
        f.zero,
      );
    for (const field of [fp16, dd]) {
      for (const callback of [all, (f, x, y) => f.min(x, y), (f, x, y) => f.max(x, y)]) {
        agree(() => field, callback, grid);
      }
    }
  });

  it("in any layout, with rows, columns and single entries repeated", () => {
    const layouts = [
      (field) => sample(field, 13, 11),
      (field) => sample(field, 11, 13).transpose(),
      (field) => new Matrix(reversed(sample(field, 15, 12).block(1, 1, 13, 11), true, false)),
      (field) => sample(field, 13, 1),
      (field) => sample(field, 1, 11),
      (field) => sample(field, 1, 1),
    ];
    const callback = (f, x, y) => f.sub(x, f.mul(y, f.fromNumber(0.3)));
    const intoTranspose = (callback, x, y) =>
      entrywise(callback, x, y, { into: Matrix.zeros(x.field, 11, 13).transpose() });
    for (const first of layouts) {
      for (const second of layouts) agree(stochastic, callback, (of) => [first(of), second(of)]);
      agree(stochastic, callback, (of) => [first(of), layouts[1](of)], intoTranspose);
    }
  });

  it("when the stream changes its step on the way", () => {
    const nearTheEnd = (field) => {
      const inputs = [sample(field, 20, 9), sample(field, 1, 9)];
      streamOf(field).skip(streamOf(field).remaining - 201);
      return inputs;
    };
    agree(stochastic, (f, x, y) => f.sub(x, f.mul(y, f.fromNumber(0.3))), nearTheEnd);
  });

  it("with many inputs, and with more steps than a kernel can hold", () => {
    const sum = (f, ...values) => values.reduce((a, b) => f.add(f.min(a, f.one), b));
    const mixed = (count) => (field) =>
      Array.from(
        { length: count },
        (_, k) => Matrix.generate(field, k % 3 ? 70 : 1, 1, (i) => Math.sin(i + k)),
      );
    for (const count of [40, 250]) agree(() => fp16, sum, mixed(count));
    const logistic = (f, x) => {
      for (let k = 0; k < 150; k++) x = f.mul(f.mul(f.fromNumber(3.7), x), f.sub(f.one, x));
      return x;
    };
    agree(stochastic, logistic, (field) => [Matrix.generate(field, 65, 1, (i) => i / 70)]);
  });

  it("in pieces and on several threads", { ignore: !SLOW }, () => {
    setThreads(2);
    for (const fieldOf of [() => fp64, stochastic, () => dd]) {
      agree(
        fieldOf,
        arithmetic,
        (of) => [sample(of, 300, 200), sample(of, 1, 200), sample(of, 200, 300).transpose()],
      );
    }
    setThreads();
  });

  it("on few entries, and in fields and functions that have no kernels", () => {
    for (const field of [fp16, dd, bigFloat(80), fp64.with({ rounding: "up" })]) {
      const inputs = (of) => [1, 2, 3].map((k) => Matrix.vector(of, [k, 0.3, k / 7]));
      agree(() => field, arithmetic, inputs);
    }
    agree(stochastic, (f, x) => f.add(f.nextUp(x), f.parse("0.1")), columns(1));
    agree(() => dd, (f, x) => f.fma(x, x, f.one), columns(1));
  });
});

describe("entrywise", () => {
  const ramp = (field, n = 200) => Matrix.generate(field, n, 1, (i) => i % 10);

  it("calls a pure callback a few times, and compiles nothing for a new constant", () => {
    const target = vectorTarget(), x = ramp(fp16, 1000);
    let kernels = 0, calls = 0;
    const before = chooseTarget({
      ...target,
      name: "counted",
      load: (...form) => (kernels++, target.load(...form)),
    });
    try {
      for (const c of [1, 2, 3]) {
        const y = entrywise((f, x) => (calls++, f.add(f.mul(f.fromNumber(c), x), c)), x);
        assertEquals(y.get(7, 0), 8 * c);
      }
    } finally {
      chooseTarget(before);
    }
    assertEquals(kernels, 1);
    assertLess(calls, 50);
  });

  it("runs a callback that looks at its values on the scalar loop", () => {
    const table = new Map([[3, 1]]);
    const caught = (x) => {
      try {
        return x > 4;
      } catch {
        return false;
      }
    };
    const callbacks = [
      (f, x) => x === 0 ? f.one : f.div(f.one, x),
      (f, x) => x ? x : f.one,
      (f, x) => x > 4 ? x : f.neg(x),
      (f, x) => caught(x) ? x : f.neg(x),
      (f, x) => f.fromNumber(Math.cbrt(x)),
      (f, x) => f.compare(x, f.one) > 0 ? x : f.zero,
      (f, x) => f.mul(x, table.get(x) ?? (typeof x === "number" ? 2 : undefined)),
      (f, x) => f.mul(x, 0.1),
      (_, x, y) => x === 0 ? y : x,
      (f, x, y) => x === y ? f.one : f.zero,
      (f, x, y) => Number.isNaN(f.div(x, y)) ? f.zero : f.one,
      (f, x, y) => f.sub(x, y) === 0 ? f.one : x,
      (f, x) => {
        while (x !== 0 && x === x && Math.abs(x === Infinity || x === -Infinity) === 0) {
          x = f.mul(x, 2 ** -8);
        }
        return x;
      },
    ];
    const inputs = (field) => [ramp(field), Matrix.generate(field, 200, 1, (i) => i % 7)];
    for (const callback of callbacks) agree(stochastic, callback, inputs);
    agree(() => dd, (f, x) => x.hi === 3 ? f.one : x, inputs);
  });

  it("runs a callback that changes from call to call on the scalar loop", () => {
    let count = 0;
    const y = entrywise((f) => f.fromNumber(count++), ramp(fp64));
    assertEquals(y.get(199, 0) - y.get(0, 0), 199);
  });

  it("draws nothing to record or probe, even if the callback uses the field itself", () => {
    let field;
    agree(() => field = stochastic(), (f, x) => f.mul(x, field.fromNumber(0.1)), columns(1));
  });

  it("lets a counting field count each entry once", () => {
    const field = counting(fp16), x = ramp(field);
    field.reset();
    entrywise((f, x) => f.mul(x, x), x);
    assertEquals([field.counts.mul, field.counts.conversions], [200, 0]);
  });

  it("rounds a result that is no value of the field", () => {
    assertEquals(
      entrywise((_, x) => x + 0.1, Matrix.vector(fp16, [0])).get(0, 0),
      fp16.fromNumber(0.1),
    );
  });

  it("reads inputs as they were, however into overlaps them", () => {
    const views = [
      (A) => [A, A],
      (A) => [A, A.transpose()],
      (A) => [A, A.row(0)],
      (A) => [A.block(1, 0, 13, 14), A.block(0, 0, 13, 14)],
    ];
    for (const field of [fp64, fp16, dd]) {
      for (const viewsOf of views) {
        const inPlace = (callback, x, y) => {
          assertStrictEquals(entrywise(callback, x, y, { into: x }), x);
          return x;
        };
        agree(() => field, (f, x, y) => f.mul(x, y), (of) => viewsOf(sample(of, 14, 14)), inPlace);
      }
    }
  });

  it("takes empty matrices, and options that are left out", () => {
    const X = entrywise(
      (f, x, y) => f.add(x, y),
      Matrix.zeros(fp16, 0, 3),
      Matrix.zeros(fp16, 1, 3),
      {},
    );
    assertEquals([X.rows, X.cols], [0, 3]);
    assertEquals(entrywise((f, x) => f.neg(x), ramp(fp16), undefined).get(1, 0), -1);
  });

  it("names each mistake, and leaves into untouched", () => {
    const x = ramp(fp16), into = ramp(fp16), add = (f, x, y) => f.add(x, y);
    const halfway = (f, x) => {
      if (x > 5) throw new TypeError("too large");
      return f.neg(x);
    };
    const mistakes = [
      [[add, x, ramp(fp16, 3)], "are 200×1 and 3×1"],
      [[add, x, ramp(fp32)], "Input 2 of entrywise is in fp32"],
      [[add, ramp(fp32), ramp(fp32)], "into is in fp16"],
      [[add, x, x.transpose()], "into must be 200×200"],
      [[add, x, 2], "f.fromNumber(2)"],
      [[add, [1, 2], x], "Input 1 of entrywise must be a Matrix"],
      [[add], "Input 1 of entrywise must be a Matrix"],
      [[add, x], "takes the field and 2 values"],
      [[x, add], "takes a callback first"],
      [[() => {}, x], "for entry (0, 0) it gave undefined"],
      [[(_, x) => Promise.resolve(x), x], "it gave a promise"],
      [[halfway, x], "too large"],
      [[halfway, into], "too large"],
    ];
    for (const [args, message] of mistakes) {
      assertThrows(() => entrywise(...args, { into }), TypeError, message);
      assertEquals(into.toArray(), x.toArray());
    }
    assertThrows(() => entrywise(add, x, x, { out: x }), TypeError, 'no option "out"');
    assertThrows(() => entrywise((f, x) => f.mul(x, 2), ramp(dd)), TypeError, "f.fromNumber(2)");
  });

  it("can be recorded once and applied many times", () => {
    let calls = 0;
    const square = recorded(fp32, (f, x) => (calls++, f.mul(x, x)), 1),
      recording = calls,
      x = ramp(fp32);
    assertEquals(square(x, square(x, x)).get(3, 0), 81);
    assertEquals(calls, recording);
  });
});

describe("the heat equation of the examples", () => {
  it("stagnates in fp16, and not with stochastic rounding", () => {
    const steps = 1000, expected = exact(steps);
    assertLess(expected, 0.87);
    assertAlmostEquals(cooled(fp64, steps), expected, steps * 2 * fp64.unitRoundoff);
    assertGreater(cooled(fp16, steps), 0.99);
    // Errors without bias add up as a random walk.
    assertAlmostEquals(cooled(stochastic(), steps), expected, Math.sqrt(steps) * fp16.unitRoundoff);
  });
});

describe("entrywise on the slips of plain JavaScript", () => {
  it("refuses operands that are no values, and leaves into alone", () => {
    for (const field of [fp16, dd, counting(fp64)]) {
      const x = Matrix.vector(field, [1, 2]);
      for (
        const [callback, message] of [
          [(f, a) => f.add(a), "f.add needs 2 values"],
          [(f, a) => f.add(a, "1"), "type string"],
          [(f, a) => f.mul(a, x), "a further input"],
          [(f, a) => f.select(a, "<", a, a), "f.select needs 4 values"],
          [(f) => f.fromNumber(undefined), "needs a number"],
          [(a) => 2 * a, "takes the field first"],
          [Math.exp, "takes the field first"],
        ]
      ) assertThrows(() => entrywise(callback, x, { into: x }), TypeError, message);
      assertEquals([...x.toTypedArray()], [1, 2]);
    }
    assertThrows(() => entrywise((_, a) => 2 * a, Matrix.vector(dd, [1])), TypeError, "f.mul");
  });

  it("sees a test for −0, and a look-up by value", () => {
    const x = Matrix.vector(fp16, [-0, 0]), table = new Map([[0, 5]]);
    assertEquals([...entrywise((f, a) => Object.is(a, -0) ? f.one : a, x)], [1, 0]);
    assertEquals([...entrywise((f, a) => f.add(a, table.get(a)), x)], [5, 5]);
  });

  it("calls Math.random once for each entry, however rare the branch", () => {
    const { random } = Math, x = Matrix.generate(fp16, 100, 1, () => 1);
    let draws = 0;
    Math.random = () => draws++ === 50 ? 0 : 0.5;
    try {
      const y = entrywise((f, a) => Math.random() < 0.01 ? f.zero : a, x);
      assertEquals([[...y].indexOf(0), draws], [50, 100]);
    } finally {
      Math.random = random;
    }
  });
});
