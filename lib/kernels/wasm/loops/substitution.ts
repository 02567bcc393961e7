import { BYTES } from "../../store.ts";
import { TRIANGLE } from "../../kernels.ts";
import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { ModuleBuilder } from "../emit/module.ts";
import { Operand, type Spacing, stripsOf } from "../emit/operand.ts";
import { accumulator, addKernel, update } from "./frame.ts";

const MOST_VECTORS = 8;

/** The bytes of scratch space that `substitution` needs. */
export const SUBSTITUTION_BYTES = TRIANGLE * MOST_VECTORS * 32;

/**
 * Generates forward substitution with one right-hand side in each lane. Operand 0 is Bᵀ (m×n), and
 * operand 2 the n×n triangle. Solved rows are kept side by side in the scratch space.
 */
export function substitution(
  module: ModuleBuilder,
  arithmetic: Arithmetic,
  unitDiagonal: boolean,
  spacing: Spacing,
): void {
  addKernel(module, arithmetic, ({ code, math, lanes, m, n, operand, counters, scratch }) => {
    const X = operand(0, spacing), L = operand(2, "any"), { element } = arithmetic;
    const width = (arithmetic.reorders ? MOST_VECTORS : 4) * lanes, bytes = BYTES[element];
    const solved = new Operand(code, element, scratch, bytes, width * bytes, "unit");
    code.runs(0, m, [width, lanes, 1], (side, size) => {
      const strips = stripsOf(size, lanes);
      const draws = strips.map(({ skip }) => counters.at(side, 0, skip));
      const t = code.variable(0);
      code.loop(0, n, 1, (i) => {
        const address = X.at(side, i);
        const sums = strips.map((strip) => accumulator(code, X.load(address, strip)));
        code.loop(0, i, 1, (p) => {
          const factor = L.entry(i, p), source = solved.at(0, p);
          sums.forEach((sum, v) => {
            update(
              code,
              sum,
              math.madd(sum, solved.load(source, strips[v]), factor, -1, draws[v](t)),
            );
          });
          code.set(t, code.plus(t, 2));
        });
        const pivot = unitDiagonal ? undefined : L.entry(i, i), kept = solved.at(0, i);
        sums.forEach((sum, v) => {
          const x = pivot ? math.div(math.finish(sum), pivot, draws[v](t)) : math.finish(sum);
          solved.store(kept, strips[v], x);
          X.store(address, strips[v], x);
        });
        if (pivot) code.set(t, code.plus(t, 1));
      });
    });
  });
}
