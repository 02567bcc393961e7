import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { ModuleBuilder } from "../emit/module.ts";
import { type Spacing, stripsOf } from "../emit/operand.ts";
import { accumulator, addKernel, update } from "./frame.ts";

/** Generates cᵢⱼ ← cᵢⱼ + Σ (aᵢₚ − bₚⱼ)² for operands C, A and B. Each term takes three draws. */
export function distances(module: ModuleBuilder, arithmetic: Arithmetic, spacing: Spacing): void {
  addKernel(module, arithmetic, ({ code, math, lanes, m, n, k, operand, counters }) => {
    const C = operand(0, spacing), A = operand(1, spacing), B = operand(2, "any");
    code.loop(0, n, 1, (j) => {
      code.runs(0, m, [(arithmetic.reorders ? 8 : 2) * lanes, 1], (i, size) => {
        const strips = stripsOf(size, lanes), address = C.at(i, j);
        const sums = strips.map((strip) => accumulator(code, C.load(address, strip)));
        const draws = strips.map((strip) => counters.at(i, j, strip.skip));
        code.loop(0, k, 1, (p) => {
          const b = math.neg(B.entry(p, j)), column = A.at(i, p), t = code.times(p, 3);
          strips.forEach((strip, s) => {
            const gap = math.add(A.load(column, strip), b, draws[s](t));
            update(code, sums[s], math.madd(sums[s], gap, gap, 1, draws[s](code.plus(t, 1))));
          });
        });
        strips.forEach((strip, s) => C.store(address, strip, math.finish(sums[s])));
      });
    });
  });
}
