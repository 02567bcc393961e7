import { assert, assertEquals, assertMatch, assertNotEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { plotSweep } from "../../lib/plot/mod.ts";
import { doubleDouble, fp16, fp32, fp64, matmul, Matrix, sweep } from "../../mod.ts";

const stochastic = () => fp16.with({ rounding: "stochastic", seed: 5 });
const draws = (field) => Array.from({ length: 24 }, (_, k) => field.fromNumber(k / 7)).join();
const lastCells = (table, back = 1) =>
  String(table).split("\n").slice(1).map((line) => line.split(/ {2,}/).at(-back));

describe("a sweep over values that are no scalars", () => {
  it("shows and plots fields by name, and keeps them in the rows", () => {
    const table = sweep((_, { residual, n }) => ({ error: n * residual.unitRoundoff }), {
      fields: [fp16],
      parameters: { n: [1, 2], residual: [fp32, fp64] },
    });
    assertEquals(table.columns, ["field", "unitRoundoff", "n", "residual", "error"]);
    assertEquals(lastCells(table, 2), ["fp32", "fp64", "fp32", "fp64"]);
    assert(table.rows[1].residual === fp64);
    const bounds = { u: (row) => row.residual.unitRoundoff };
    const { svg } = plotSweep(table, { x: "n", y: "error", bounds });
    assert(svg.includes("fp16, fp64") && !svg.includes("Repeated"));
    assert(plotSweep(table.rows, { x: "residual", y: "error", by: "n" }).svg.includes("fp32"));
  });

  it("tells any two values apart", () => {
    const I = Matrix.identity(fp64, 2), circle = { a: 1 };
    circle.self = circle;
    const p = [
      I,
      I.clone(),
      Math.sin,
      () => 1,
      () => 2,
      [fp16, fp32],
      { low: fp16 },
      null,
      undefined,
    ];
    const table = sweep(() => 1, { fields: [fp16], parameters: { p: [...p, circle] } });
    assertEquals(lastCells(table, 2).slice(0, -1), [
      ...["2×2 #1", "2×2 #2", "sin", "function #4", "function #5", "[fp16,fp32]", "(low=fp16)"],
      ...["null", "undefined"],
    ]);
  });

  it("restarts a stochastic field wherever it stands", () => {
    const wrappers = [[(f) => f, (p) => p], [(f) => ({ low: [f] }), (p) => p.low[0]]];
    for (const [wrap, unwrap] of wrappers) {
      const parameters = { p: [wrap(stochastic())], again: [0, 1] };
      const run = (seeds) =>
        sweep((_, { p }) => draws(unwrap(p)), { fields: [fp32], parameters, seeds })
          .rows.map((row) => row.value);
      assertEquals(run(), [draws(stochastic()), draws(stochastic())]);
      const [a, b, ...again] = run([1, 2]);
      assertEquals(again, [a, b]);
      assertNotEquals(a, b);
    }
  });

  it("keeps one field one, and a matrix with its field", () => {
    const field = stochastic(), A = Matrix.identity(field, 2);
    const same = sweep((f, { g }) => f === g, { fields: [field], parameters: { g: [field] } });
    assertEquals(same.rows[0].value, true);
    const parameters = { p: [{ A, field }] };
    const kept = sweep((_, { p }) => matmul(p.A, A.to(p.field)).rows, {
      fields: [fp16],
      parameters,
    });
    assertEquals(kept.rows[0].value, 2);
  });

  it("shows and plots the values of wide fields", () => {
    const fields = [fp64, doubleDouble, bigNumber({ digits: 30 })];
    const third = (field) => field.div(field.one, field.fromNumber(3));
    const table = sweep((field) => ({ x: third(field) }), { fields });
    assertEquals(lastCells(table), ["0.333", "0.333", "0.333"]);
    assertEquals(table.rows[1].x, third(doubleDouble));
    const rows = table.rows.map(({ field }) => ({ field, x: 1 / 3 })),
      axes = { x: "field", y: "x" };
    assertEquals(plotSweep(table, axes).svg, plotSweep(rows, axes).svg);
    assertEquals(String(sweep(third, { fields })).match(/0\.333/g).length, 4);
    assertMatch(String(sweep((field) => field.parse("1e-400"), { fields: [fields[2]] })), /1e-400/);
  });
});
