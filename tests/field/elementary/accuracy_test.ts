// The elementary functions against MPFR. With MIXFIELD_SLOW, the short formats take every input.
import { assert, assertEquals, assertLess } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import { bigFloat, ROUNDINGS, storageBits } from "../../../lib/field/mod.ts";
import * as M from "../../../mod.ts";
import {
  converted,
  DOUBLE,
  exponent,
  hardCases,
  minus,
  power,
  relativeError,
  rounded,
  shifted,
  size,
} from "../../support/exact_rounding.ts";
import { bare, drawsOf } from "../formats.ts";
import { valueOf } from "../values.ts";
import { mpfr, withMpfr } from "./mpfr.ts";

const { elementary, floatField, fp16, bf16, fp32, fp64, doubleDouble, Random } = M;
const SLOW = Boolean(Deno.env.get("MIXFIELD_SLOW"));
const UNARY = ["exp", "expm1", "log", "log1p", "sin", "cos", "tanh"];
const SPECIAL = [0, -0, Infinity, -Infinity, NaN, 1, -1, 0.5, -0.5, 2, -2, 3, -3];

/** The fp64 number that lies closest to a multiple of π/2 (Kahan and McDonald), and other near ones. */
const NEAR_QUARTER_TURNS = [
  6381956970095103 * power(797),
  16367173 * power(72),
  Math.PI,
  355,
  1e22,
];

const unary = (field, xs) =>
  xs.flatMap((x) => UNARY.map((name) => ({ field, name, operands: [x] })));
const powers = (field, pairs) => pairs.map((operands) => ({ field, name: "pow", operands }));

/** Seeded calls on members of a binary format: all over its range, and where results are ordinary. */
function sample(field, count) {
  const random = new Random(1), { precision, emin, emax } = field.options;
  const member = (x) => converted(x, { ...field.options, rounding: "nearest" }).value;
  const between = (a, b) => a + (b - a) * random.uniform();
  const signed = (least, most) =>
    between(1, 2) * power(Math.floor(between(least, most))) * (random.integer(2) ? 1 : -1);
  const some = (make) => Array.from({ length: count }, make);
  const xs = [
    ...some(hardCases(field.options, random).any),
    ...some(() => signed(-precision - 3, 22)),
    ...some(() => between(-2, 2)),
    ...some(() => between(emin - precision - 1, emax + 2) * Math.LN2),
    ...some(() => random.integer(power(random.integer(24))) * Math.PI / 2),
  ];
  const bases = [...xs, ...some(() => 1 + signed(-precision, 0))].map(member);
  const pairs = bases.flatMap((x) => [
    [x, between(emin - precision - 2, emax + 2) / Math.log2(Math.abs(x))],
    [Math.abs(x), signed(-2 * precision - 50, 4)],
    [x, (random.integer(25) - 12) / 2],
  ]);
  // Exact powers, and powers that are ties.
  const exact = some(() => {
    const root = (1 + random.integer(power(1 + random.integer(6)))) / 4,
      degree = 1 << random.integer(3);
    return [root ** degree, (random.integer(10) - 2) / degree];
  });
  return [
    ...unary(field, [...xs, ...NEAR_QUARTER_TURNS].map(member)),
    ...powers(field, [...pairs, ...exact].map((pair) => pair.map(member))),
  ];
}

function specialCalls(field) {
  const xs = SPECIAL.map((x) => field.toNumber(field.fromNumber(x)));
  return [...unary(field, xs), ...powers(field, xs.flatMap((x) => xs.map((y) => [x, y])))];
}

function positives(field) {
  const { precision, emin, emax } = field.options, sizes = [];
  for (let e = emin; e <= emax; e++) {
    for (let m = e === emin ? 1 : power(precision - 1); m < power(precision); m++) {
      sizes.push(m * power(e + 1 - precision));
    }
  }
  return sizes.filter((x) => x <= field.largest);
}

const members = (field) => positives(field).flatMap((x) => [x, -x]);

/** Of all pairs, those whose power is within 2⁻⁴⁰ of a member or a tie, but for the many beside 1. */
function hardPowers(field) {
  const { precision, emin } = field.options, sizes = positives(field), pairs = [];
  const splitter = power(52 - precision) + 1, close = power(-40), least = power(-precision - 2);
  const most = (precision + 2 - emin) * Math.LN2;
  const isHard = (z) => Math.abs(z - (z * splitter - (z * splitter - z))) < close * z;
  for (const x of sizes) {
    const log = Math.log(x);
    for (const y of sizes) {
      const w = Math.abs(y * log);
      if (w < least) continue;
      if (w > most) break;
      const z = Math.exp(w);
      if (isHard(z) || isHard(1 / z)) pairs.push([x, y], [x, -y]);
    }
  }
  assert(pairs.length > sizes.length);
  return powers(field, pairs);
}

const described = ({ name, operands }, field) => `${name}(${operands}) in ${field.name}`;

/** Checks that each call is correctly rounded in every mode, with one draw at random. */
async function checkRounding(calls, bits = "fp64", roundings = ROUNDINGS) {
  const truths = await mpfr(calls, bits);
  for (const rounding of roundings) {
    let layout, f, twin, draw;
    calls.forEach((call, k) => {
      if (call.field !== layout) {
        layout = call.field, f = elementary(layout.with({ rounding, seed: 5 }));
        twin = layout.with({ rounding, seed: 5 }), draw = drawsOf(twin);
      }
      const truth = truths[k], round = typeof truth === "number" ? converted : rounded;
      // Exact fractions would take too long on millions of inputs.
      const expected = bits === "fp64"
        ? twin.fromNumber(truth)
        : round(truth, twin.options, draw()).value;
      const actual = f[call.name](...call.operands);
      if (!Object.is(actual, expected)) assertEquals(actual, expected, described(call, f));
    });
  }
}

describe("correct rounding", withMpfr, () => {
  const layout = (precision, emax) => floatField({ precision, emax });
  const unusual = [
    fp16.with({ subnormals: false, saturate: true }),
    layout(14, 1),
    layout(7, 255),
    // Its range is beyond the polynomials, so it goes by series.
    layout(5, 1023),
  ];

  it("holds on a sample of each short format, and on special values", () =>
    checkRounding([
      ...[fp16, bf16].flatMap((
        field,
      ) => [...specialCalls(field), ...sample(field, SLOW ? 5000 : 8)]),
      ...[M.e4m3, M.e5m2, ...unusual].flatMap((field) => sample(field, SLOW ? 500 : 1)),
      ...[M.e4m3, unusual[0], unusual[3]].flatMap(specialCalls),
    ]));

  it("holds for fp64 in the other modes, which go by series too", () =>
    checkRounding(sample(fp64, SLOW ? 300 : 1), 120, ROUNDINGS.slice(1)));

  // Each precision with the widest range that 16 bits allow, which holds the numbers of the others.
  const widest = Array.from(
    { length: 13 },
    (_, k) => layout(k + 2, Math.min(2 ** (13 - k) - 1, 1023)),
  );
  // The last is about the widest that the polynomials serve.
  for (const field of [M.e4m3, M.e5m2, ...widest, layout(6, 470)]) {
    it(`holds for every input of ${field.name}`, { ignore: !SLOW }, async () => {
      const all = members(field);
      const pairs = storageBits(field) > 8 ? [] : all.flatMap((x) => all.map((y) => [x, y]));
      await checkRounding([...unary(field, all), ...powers(field, pairs)]);
    });
  }

  for (const field of [fp16, bf16]) {
    it(
      `holds for every power in ${field.name} that is hard to round`,
      { ignore: !SLOW },
      () => checkRounding(hardPowers(field)),
    );
  }
});

describe("wider fields", withMpfr, () => {
  it("are within an ulp in binary formats", async () => {
    const fields = [fp64, fp32, floatField({ precision: 51, emax: 400 })];
    const calls = fields.flatMap((
      field,
    ) => [...specialCalls(field), ...sample(field, SLOW ? 3000 : 12)]);
    const truths = await mpfr(calls, 120), worst = {};
    calls.forEach((call, k) => {
      const { field, name, operands } = call,
        { precision, emin } = field.options,
        truth = truths[k];
      const actual = elementary(field)[name](...operands);
      if (typeof truth === "number") return assertEquals(actual, truth, described(call, field));
      const { value } = rounded(truth, field.options);
      const isExact = Number.isFinite(value) && minus(valueOf(value), truth)[0] === 0n;
      if (isExact || value === 0 || !Number.isFinite(value)) {
        return assert(Object.is(actual, value), described(call, field));
      }
      const place = Math.max(exponent(truth), emin) + 1 - precision;
      const ulps = rounded(shifted(size(minus(valueOf(actual), truth)), -place), DOUBLE).value;
      assertLess(ulps, field === fp64 ? 1 : 0.6, described(call, field));
      worst[`${field.name} ${name}`] = Math.max(worst[`${field.name} ${name}`] ?? 0, ulps);
    });
    if (SLOW) console.log(worst);
  });

  it("are within an ulp of the correctly rounded result in the other modes", async () => {
    const layouts = [fp32, floatField({ precision: 40, emax: 300 })];
    const calls = layouts.flatMap((
      field,
    ) => [...specialCalls(field), ...sample(field, SLOW ? 1000 : 2)]);
    const truths = await mpfr(calls, 120);
    let misses = 0;
    for (const rounding of ["up", "down", "zero"]) {
      calls.forEach((call, k) => {
        const field = call.field.with({ rounding }), f = elementary(field), truth = truths[k];
        const { value } = (typeof truth === "number" ? converted : rounded)(truth, field.options);
        const actual = f[call.name](...call.operands);
        if (Object.is(actual, value)) return;
        assert([f.nextUp(value), f.nextDown(value)].includes(actual), described(call, field));
        misses++;
      });
    }
    // With 13 bits to spare, few results lie so near a number of the format as to be in doubt.
    assertLess(misses, 3 * calls.length / 1000);
  });

  it("are within a unit roundoff in double-double, BigNumber and a user's own", async () => {
    const fields = [doubleDouble, bigNumber({ digits: 40 }), bare(bigFloat(90)), bare(fp32)];
    const calls = fields.flatMap((field) => {
      const isSingle = field.unitRoundoff > 1e-10,
        third = field.div(field.one, field.fromNumber(3));
      // A value that uses all of the field's digits, unless it is short.
      const filled = (x) =>
        Math.fround(x) === x || !Number.isFinite(x)
          ? field.fromNumber(x)
          : field.fma(field.fromNumber(x * power(-60)), third, field.fromNumber(x));
      return [...specialCalls(fp64), ...sample(isSingle ? fp32 : fp64, SLOW ? 200 : 1)].map(
        ({ name, operands }) => {
          const values = operands.map(filled);
          const exact = operands.map((x, k) =>
            x === 0 || !Number.isFinite(x) ? x : valueOf(values[k])
          );
          return { field, name, values, operands: exact };
        },
      );
    });
    const truths = await mpfr(calls, 200);
    calls.forEach((call, k) => {
      const { field, name, values } = call, truth = truths[k];
      const result = () => elementary(field)[name](...values);
      const isNear = (x) => assert(Object.is(field.toNumber(result()), x), described(call, field));
      if (typeof truth === "number") return isNear(truth);
      // Precision fades near the ends of a range, and beyond them there is only 0 or ∞.
      const reach = field === doubleDouble ? 969 : field.unitRoundoff > 1e-10 ? 126 : 10000;
      const distance = Math.abs(exponent(truth));
      if (distance > 1100 && reach < 1100) return isNear(rounded(truth, DOUBLE).value);
      if (distance >= reach) return;
      const actual = result();
      assert(relativeError(valueOf(actual), truth) <= field.unitRoundoff, described(call, field));
    });
  });
});
