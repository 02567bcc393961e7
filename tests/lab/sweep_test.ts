import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertRejects,
  assertStrictEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  cholesky,
  counting,
  e4m3,
  fp16,
  fp32,
  fp64,
  lu,
  Matrix,
  solve,
  sweep,
} from "../../mod.ts";

const noisy = (seed?) => fp16.with({ rounding: "stochastic", seed });

function harmonic(field, n = 600) {
  let sum = field.zero;
  for (let k = 1; k <= n; k++) sum = field.add(sum, field.fromNumber(1 / k));
  return field.toNumber(sum);
}

describe("sweep", () => {
  it("runs every field, combination and seed, in that order", () => {
    const stages = [];
    const table = sweep(
      (field, { n, tag, seed }) => ({ seen: [field.name, n, tag, seed].join() }),
      {
        fields: [fp16, fp32],
        parameters: { n: [1, 2], tag: ["a"] },
        seeds: [5, 6],
        onProgress: (stage) => stages.push(stage),
      },
    );
    assertEquals(table.columns, ["field", "unitRoundoff", "n", "tag", "seed", "seen"]);
    assertEquals(
      table.rows.map((row) => row.seen).join(" "),
      "fp16,1,a,5 fp16,1,a,6 fp16,2,a,5 fp16,2,a,6 fp32,1,a,5 fp32,1,a,6 fp32,2,a,5 fp32,2,a,6",
    );
    assertEquals(stages.at(-1), "Run 8 of 8: fp32, n 2, tag a, seed 6");
  });

  it("gives a stochastic field a fresh stream for each run, and leaves the given one alone", () => {
    const field = noisy(9);
    const { rows } = sweep((f) => harmonic(f), { fields: [field], seeds: [1, 2, 1] });
    assertEquals(rows.map((row) => row.value), [1, 2, 1].map((seed) => harmonic(noisy(seed))));
    assertNotEquals(rows[0].value, rows[1].value);
    assertEquals(rows[0].field, "fp16:stochastic");

    const unseeded = sweep((f) => harmonic(f), { fields: [field, field] }).rows;
    const first = harmonic(field);
    assertEquals(unseeded.map((row) => row.value), [first, first]);
    assertEquals(unseeded[0].field, "fp16:stochastic:seed=9");
  });

  it("reseeds through a counting field, and counts each run apart", () => {
    const { rows } = sweep((field) => ({ sum: harmonic(field), ...field.counts }), {
      fields: [counting(noisy())],
      seeds: [1, 2],
    });
    assertEquals(rows.map((row) => [row.sum, row.add]), [
      [harmonic(noisy(1)), 600],
      [harmonic(noisy(2)), 600],
    ]);
  });

  it("makes a row of a breakdown, and of an input that overflowed", () => {
    const nearlySingular = Matrix.from(fp64, [[1, 1], [1, 1.001]]);
    const { rows } = sweep((field) => cholesky(nearlySingular.to(field)).L.get(1, 1), {
      fields: [bf16, fp16],
    });
    assertMatch(rows[0].breakdown, /positive definite/);
    assertEquals([rows[0].value, rows[1].value, rows[1].breakdown], [undefined, 1 / 32, undefined]);

    const large = Matrix.from(fp64, [[1e6]]);
    const table = sweep((field) => lu(large.to(field)), { fields: [e4m3, fp16, fp32] });
    assertMatch(table.rows[0].breakdown, /is NaN.*e4m3/);
    assertMatch(table.rows[1].breakdown, /is Infinity.*fp16/);
    assertEquals(table.rows[2].growthFactor, 1);
    assertEquals(table.columns.at(-1), "breakdown");
  });

  it("throws a bug in the experiment as it is", () => {
    const bug = new RangeError("mine"), options = { fields: [fp64] };
    const fails = () => {
      throw bug;
    };
    assertStrictEquals(assertThrows(() => sweep(fails, options)), bug);
    const I = Matrix.identity(fp64, 2);
    assertThrows(() => sweep(() => lu(I, { pivot: 1 }), options), TypeError, "no option");
    assertThrows(() => sweep(() => lu(Matrix.from(fp64, [[NaN]])), options), RangeError, "NaN");
    assertThrows(() => sweep(() => {}, options), TypeError, "returned undefined in fp64");
  });

  it("takes several rows from an array, and loses no result to a column of the same name", () => {
    const { rows } = sweep(() => [{ k: 1 }, { k: 2 }], { fields: [fp32] });
    assertEquals(rows, [1, 2].map((k) => ({ field: "fp32", unitRoundoff: 2 ** -24, k })));

    const I = Matrix.identity(fp64, 2);
    const table = sweep((factor, { method }) => solve(I, I, { factor, method }), {
      fields: [fp16],
      parameters: { method: ["auto", "gmres-ir"] },
    });
    assertEquals(table.rows.map((row) => [row.method, row["result.method"]]), [
      ["auto", "lu-ir"],
      ["gmres-ir", undefined],
    ]);
    assert(table.rows[0].x instanceof Matrix && !table.columns.includes("x"));
  });

  it("awaits an async experiment, one run at a time", async () => {
    let running = 0;
    const { rows } = await sweep(async (field) => {
      const others = running++;
      await Promise.resolve();
      running--;
      return { others, growth: lu(Matrix.from(field, [[1e6]])).growthFactor };
    }, { fields: [fp16, bf16, fp32] });
    assertEquals(rows.map((row) => [row.others, row.growth]).slice(1), [[0, 1], [0, 1]]);
    assertMatch(rows[0].breakdown, /fp16/);
    await assertRejects(() => sweep(() => Promise.reject(new Error("mine")), { fields: [fp16] }));
  });

  it("refuses bad arguments before it runs anything", () => {
    const fields = [fp16];
    for (
      const [options, message] of [
        [undefined, "must be an object"],
        [{}, "fields must be an array"],
        [{ fields: ["fp16"] }, "fields[0] must be a field"],
        [{ fields, seeds: 3 }, "seeds must be an array"],
        [{ fields, seeds: [0.5] }, "integers"],
        [{ fields, parameters: { n: 3 } }, "parameters.n must be"],
        [{ fields, parameters: { seed: [1] } }, 'called "seed"'],
        [{ fields, seed: 1 }, 'no option "seed"'],
      ]
    ) assertThrows(() => sweep(() => 1, options), Error, message);
    assertThrows(() => sweep(fields, () => 1), TypeError, "function first");
  });

  it("prints as an aligned table", () => {
    const table = sweep((field) => ({ third: field.div(1, 3), ok: true }), {
      fields: [e4m3, fp32],
    });
    const text = [
      "field  unitRoundoff  third  ok",
      "e4m3        6.25e-2  0.344  true",
      "fp32        5.96e-8  0.333  true",
    ].join("\n");
    assertEquals([String(table), Deno.inspect(table)], [text, text]);
    const long = sweep(() => Array(200).fill(1), { fields: [fp32] });
    assertEquals([String(long), Deno.inspect(long)].map((t) => t.split("\n").length), [201, 52]);
  });
});
