// The most that Wasm SIMD can do on one core: multiply-adds on twelve registers, with no memory.
import { Code } from "../lib/kernels/ir/code.ts";
import { lanesOf } from "../lib/kernels/ir/form.ts";
import { vectorTarget, wasmTask } from "../lib/kernels/runtime/target.ts";
import { compare, plain } from "./support/compare.ts";

const SUMS = 12, TURNS = 2 ** 14, CALLS = 400;

for (const type of ["f64", "f32"] as const) {
  const code = new Code(vectorTarget()!.machine), turns = code.parameter(), one = code.parameter();
  const number = (k: number) => code.vector([code.times(one, k)]).to(type);
  // Different starts keep the compiler from merging the sums.
  const x = number(1), sums = Array.from({ length: SUMS }, (_, k) => number(k).variable());
  code.loop(0, turns, 4, () => {
    for (const sum of [...sums, ...sums, ...sums, ...sums]) sum.set(sum.madd(x, x));
  });
  code.return(sums.reduce((a, b) => a.add(b)).ne(SUMS * TURNS + SUMS * (SUMS - 1) / 2).any());
  code.finish("peak", true);
  const task = wasmTask(code, type);

  compare(`peak, fp${type.slice(1)}`, {
    flops: 2 * lanesOf(code.machine, type) * SUMS * TURNS * CALLS,
    input: () => undefined,
    check: (_, wrong: number) => 2 * wrong,
    contenders: {
      "Wasm SIMD": () =>
        plain(() => {
          let wrong = 0;
          for (let call = 0; call < CALLS; call++) wrong += task.entry()(TURNS, 1);
          return wrong;
        }),
    },
  });
}
