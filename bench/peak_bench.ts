// The most that Wasm SIMD can do on one core: multiply-adds on twelve registers, with no memory.
import { LANES, Lanes } from "../lib/kernels/wasm/emit/lanes.ts";
import { engineMultiplyAdd, Program } from "../lib/kernels/wasm/program.ts";
import { compare, plain } from "./support/compare.ts";

const SUMS = 12, TURNS = 2 ** 14, CALLS = 400;

for (const type of ["f64", "f32"] as const) {
  const program = new Program("peak", (module) =>
    module.add(2, (code, turns, one) => {
      const lanes = new Lanes(code, type, engineMultiplyAdd()!);
      const convert = type === "f32" ? "f32x4.convert_i32x4_s" : "f64x2.convert_low_i32x4_s";
      const number = (k: number) =>
        code.simd(convert, code.simd("i32x4.splat", code.times(one, k)));
      // Different starts keep the compiler from merging the sums.
      const x = number(1), sums = Array.from({ length: SUMS }, (_, k) => code.variable(number(k)));
      code.loop(0, turns, 4, () => {
        for (const sum of [...sums, ...sums, ...sums, ...sums]) {
          code.set(sum, lanes.madd(sum, x, x));
        }
      });
      const total = sums.reduce((a, b) => lanes.add(a, b));
      code.return(code.any(lanes.op("ne", total, SUMS * TURNS + SUMS * (SUMS - 1) / 2)));
    }));

  compare(`peak, fp${type.slice(1)}`, {
    flops: 2 * LANES[type].count * SUMS * TURNS * CALLS,
    input: () => undefined,
    check: (_, wrong: number) => 2 * wrong,
    contenders: {
      "Wasm SIMD": () =>
        plain(() => {
          let wrong = 0;
          for (let call = 0; call < CALLS; call++) wrong += program.run(TURNS, 1);
          return wrong;
        }),
    },
  });
}
