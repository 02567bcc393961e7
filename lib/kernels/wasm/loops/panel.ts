import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { Int } from "../emit/code.ts";
import { Lanes } from "../emit/lanes.ts";
import type { ModuleBuilder } from "../emit/module.ts";
import { SINGLE } from "../emit/operand.ts";
import { mapping, search } from "./entrywise.ts";
import { addKernel } from "./frame.ts";
import { columnProduct } from "./thin_product.ts";

/**
 * Generates k steps of elimination with partial pivoting on operand 0, out of the kernels that would
 * otherwise be called one by one. The pivot rows go to the scratch space. It returns how many steps
 * it took, which is fewer if a pivot is zero or not finite.
 */
export function panelElimination(module: ModuleBuilder, arithmetic: Arithmetic): void {
  const [find, divide, update] = [
    () => search(module, arithmetic, "unit"),
    () => mapping(module, arithmetic, "div", "unit", "repeat"),
    () => columnProduct(module, arithmetic, -1, "unit"),
  ].map((add) => (add(), module.last));

  addKernel(module, arithmetic, ({ code, m, n, k: steps, operand, counters, scratch }) => {
    const A = operand(0, "unit"),
      [start, , , step] = counters.words,
      counter = code.variable(start);
    const lanes = new Lanes(code, arithmetic.element === "f32" ? "f32" : "f64", "absent");
    const from = (i: Int, j: Int): Int[] => [A.at(i, j), A.rowStep, A.colStep], none = [0, 0, 0];

    code.loop(0, steps, 1, (k) => {
      const next = code.plus(k, 1), height = code.int("sub", m, k);
      const p = code.plus(
        k,
        code.evaluate(find, height, 1, 0, ...from(k, k), ...none, ...none, 0, 0, 0, 0, 0),
      );
      const [pivot] = A.entry(p, k);
      const irregular = lanes.logic(
        "or",
        lanes.op("eq", pivot, 0),
        lanes.logic("not", lanes.isFinite(pivot)),
      );
      code.when(code.any(irregular), () => code.return(k));
      code.store(
        "v128.store32_lane",
        code.advance(scratch, k, 4),
        0,
        code.simd("i32x4.splat", p),
        0,
      );
      code.loop(0, n, 1, (j) => {
        const kept = A.entry(k, j);
        A.store(A.at(k, j), SINGLE, A.entry(p, j));
        A.store(A.at(p, j), SINGLE, kept);
      });

      const rows = code.plus(height, -1), cols = code.int("sub", n, next);
      code.call(
        divide,
        rows,
        1,
        0,
        ...from(next, k),
        ...from(k, k),
        ...none,
        counter,
        step,
        0,
        step,
        0,
      );
      code.set(counter, code.advance(counter, rows, step));
      const di = code.times(step, 2), dj = code.times(rows, di);
      code.call(
        update,
        rows,
        cols,
        1,
        ...from(next, next),
        ...from(next, k),
        ...from(k, next),
        counter,
        di,
        dj,
        step,
        0,
      );
      code.set(counter, code.advance(counter, cols, dj));
    });
    code.return(steps);
  });
}
