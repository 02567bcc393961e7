// Which kernels serve which field and which size, and what is kept of them.
import { assert, assertEquals, assertLess, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { numberSystemOf } from "../../lib/kernels/arithmetic/mod.ts";
import { descriptionOf } from "../../lib/field/description.ts";
import { dump } from "../../lib/kernels/ir/form.ts";
import { kernelsFor } from "../../lib/kernels/lookup.ts";
import { rotation } from "../../lib/kernels/loops/entrywise.ts";
import { formOf } from "../../lib/kernels/loops/loop.ts";
import { wasmMachine } from "../../lib/kernels/targets/wasm.ts";
import {
  add,
  bf16,
  doubleDouble,
  fp16,
  fp64,
  matmul,
  Matrix,
  SparseMatrix,
  tf32,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { runScript } from "../support/script.ts";

const square = (field) => matmul(gaussian(field, 20, 20), gaussian(field, 20, 20)).toArray();

describe("a copy of a built-in field", () => {
  it("is compiled, and gives the same bits", () => {
    for (const field of [fp16, fp64, doubleDouble]) {
      const copy = { ...field, name: "copy" };
      assert(kernelsFor(copy).compiled);
      assertEquals(square(copy), square(field));
    }
  });

  it("calls an operation of its own, even one that it is given after its first use", () => {
    for (const name of ["mul", "add"]) {
      let calls = 0;
      const mine = (a, b) => (calls++, fp16[name](a, b));
      square({ ...fp16, [name]: mine });
      assertEquals(calls, 8000);

      const copy = { ...fp16 }, A = gaussian(copy, 20, 20);
      matmul(A, A);
      copy[name] = mine;
      const B = matmul(A, A);
      assertEquals(calls, 16000);
      copy[name] = fp16[name];
      assertEquals(matmul(B, A).toArray(), matmul(B.to(fp16), A.to(fp16)).toArray());
    }
  });

  it("can use a sparse matrix that was made while its add was replaced", () => {
    const copy = { ...fp16, add: (a, b) => fp16.add(a, b) };
    const A = SparseMatrix.from(copy, 1, 1, [[0, 0, 3]]);
    copy.add = fp16.add;
    const B = Matrix.generate(copy, 1, 200, () => 2);
    assertEquals(matmul(A, B).toArray(), [Array(200).fill(6)]);
  });

  it("draws from the stream of its original", () => {
    const [first, second] = [0, 1].map(() => fp16.with({ rounding: "stochastic", seed: 4 }));
    assertEquals([square({ ...first }), square(first)], [square(second), square(second)]);
  });
});

describe("the choice of a target", () => {
  const spy = `globalThis.uses = 0;
    globalThis.WebAssembly = new Proxy(WebAssembly, { get: (all, name) => (uses++, all[name]) });`;

  it("keeps small work out of Wasm", async () => {
    const script = `
      const counts = [4, 100].map((n) => {
        for (const field of [M.fp64, M.fp16]) {
          const A = M.Matrix.generate(field, n, n, (i, j) => i === j ? 9 : Math.sin(i * j) / n);
          for (let k = 0; k < 1200 / n / n; k++) M.solve(A, A.column(0));
        }
        return uses > 0;
      });
      console.log(counts.join());`;
    assertEquals(await runScript(script, { before: spy }), "false,true");
  });

  it("does not change the bits of a small fp64 result as the program warms up", () => {
    const A = gaussian(fp64, 7, 7), first = matmul(A, A).toArray();
    for (let k = 0; k < 200; k++) assertEquals(matmul(A, A).toArray(), first);
  });

  it("does without what a page forbids", async () => {
    const noScripts = `globalThis.Function = function () { throw new EvalError("forbidden"); };`;
    const script = `
      const A = M.Matrix.generate(M.fp16, 30, 30, (i, j) => i === j ? 9 : Math.sin(i * j));
      console.log(M.lu(A).solve(A.column(0).clone()).toArray().join());`;
    const limits = ["", noScripts, `${noScripts} delete globalThis.WebAssembly;`];
    const [free, ...limited] = await Promise.all(
      limits.map((before) => runScript(script, { before })),
    );
    assertEquals(limited, [free, free]);
  });
});

describe("compiled kernels", () => {
  it("keep a NaN whose payload is all ones", () => {
    const row = new Float64Array(200);
    new Int32Array(row.buffer).fill(-1);
    for (const field of [fp16, bf16, tf32, bf16.with({ rounding: "stochastic" })]) {
      const ones = Matrix.generate(field, 1, 200, () => 1);
      for (const A of [Matrix.from(field, [row]), Matrix.from(fp64, [row]).to(field)]) {
        assertEquals(add(A, ones).toArray(), [Array(200).fill(NaN)]);
        assertEquals(matmul(A, ones.transpose()).get(0, 0), NaN);
      }
    }
  });

  it("have no memory to share with threads where there is no Wasm", async () => {
    const module = JSON.stringify(import.meta.resolve("../../lib/kernels/runtime/heap.ts"));
    const script = `console.log((await import(${module})).heap().shared);`;
    assertEquals(await runScript(script, { before: "delete globalThis.WebAssembly;" }), "false");
  });

  it("are not kept for every format that was ever used", async () => {
    const growth = await runScript(
      `
      function after(from, to) {
        for (let k = from; k < to; k++) {
          const field = M.floatField({ precision: 2 + k % 9, emax: 5 + Math.floor(k / 9) });
          const x = M.Matrix.generate(M.fp64, 200, 1, (i) => i).to(field);
          M.subtract(M.add(x, x), x);
        }
        gc();
        return Deno.memoryUsage().heapUsed;
      }
      const first = after(0, 270);
      console.log((after(270, 470) - first) / 200);`,
      { flags: ["--v8-flags=--expose-gc"] },
    );
    // What stays is the field itself. Its three kernels would more than double that.
    assertLess(Number(growth), 8000);
  });

  it("count their draws from their form, which can be read as text", () => {
    const machine = wasmMachine("fused"), field = fp16.with({ rounding: "stochastic" });
    const math = numberSystemOf(descriptionOf(field), "f32").on(machine);
    const { form, count } = formOf(
      rotation,
      Array(3).fill({ spacing: "unit", element: "f32" }),
      math,
      machine,
    );
    // Four products and two sums.
    assertEquals(count, { term: 0, entry: 6 });
    assertStringIncludes(dump(form), "rotate(%0: *f32, %1: int");
    assertStringIncludes(dump(form), ": f32x4 = mul %");
  });
});
