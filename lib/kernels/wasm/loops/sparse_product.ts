// C ← C ± A · B for compressed rows. Operands 0 and 2 are C and B, and operand 1 holds A's values.
// `scratch` is the address of the row starts and `k` that of the columns. The entry at place p of A
// meets column j of B at the draws of entry (p, j).
import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import type { Int, Vec } from "../emit/code.ts";
import type { ModuleBuilder } from "../emit/module.ts";
import { SINGLE, stripsOf, type Value } from "../emit/operand.ts";
import { accumulator, addKernel, type Frame, update } from "./frame.ts";
import { noDraws } from "./thin_product.ts";

/** Emits the loads of A's pattern. */
function patternOf({ code, k, scratch }: Frame): Record<"start" | "column", (i: Int) => Int> {
  return {
    start: (i) => code.loadInt(code.advance(scratch, i, 4)),
    column: (p) => code.loadInt(code.advance(k, p, 4)),
  };
}

/** One column, if sums may reorder: a row's terms go side by side into the lanes. */
export function sparseDots(module: ModuleBuilder, arithmetic: Arithmetic, sign: 1 | -1): void {
  addKernel(module, arithmetic, (frame) => {
    const { code, math, lanes, m, operand } = frame, { start, column } = patternOf(frame);
    const [C, A, B] = [0, 1, 2].map((which) => operand(which, "unit"));
    const turns = lanes === 4 ? [[2, 3, 0, 1], [1, 0, 3, 2]] : [[2, 3, 0, 1]];
    const add = (a: Value, b: Value): Value => math.add(a, b, noDraws);
    const place = code.variable(start(0));

    code.loop(0, m, 1, (i) => {
      const end = start(code.plus(i, 1)), address = C.at(i, 0);
      const sum = accumulator(code, C.load(address, SINGLE));
      code.when(code.int("le", code.plus(place, 4), end), () => {
        const strips = stripsOf(4, lanes), zero = [code.constant(new Int32Array(4))];
        const parts = strips.map(() => accumulator(code, zero));
        const rest = code.runs(place, end, [4], (p) => {
          strips.forEach((strip, v) => {
            const factors = B.gather(
              Array.from(
                { length: lanes },
                (_, l) => B.at(column(code.plus(p, strip.skip + l)), 0),
              ),
            );
            update(
              code,
              parts[v],
              math.madd(parts[v], A.load(A.at(p, 0), strip), factors, sign, noDraws),
            );
          });
        });
        const total = turns.reduce<Value>(
          (part, turn) => add(part, [code.shuffle(part[0], part[0], turn)]),
          parts.reduce(add),
        );
        update(code, sum, add(sum, total));
        code.set(place, rest);
      });
      code.loop(place, end, 1, (p) => {
        update(code, sum, math.madd(sum, A.entry(p, 0), B.entry(column(p), 0), sign, noDraws));
      });
      C.store(address, SINGLE, sum);
      code.set(place, end);
    });
  });
}

/** One column, in order: each lane takes a row, and idles from its end to that of the longest. */
export function sparseRows(module: ModuleBuilder, arithmetic: Arithmetic, sign: 1 | -1): void {
  addKernel(module, arithmetic, (frame) => {
    const { code, math, lanes, m, operand, counters, scratch } = frame;
    const { start, column } = patternOf(frame), [counter, di, , step] = counters.words;
    const [C, A, B] = [0, 1, 2].map((which) => operand(which, "unit"));
    const splat = (x: Int): Vec => code.simd("i32x4.splat", x);
    const last = code.plus(start(m), -1);

    code.runs(0, m, [lanes, 1], (i, count) => {
      const strip = { skip: 0, count }, address = C.at(i, 0);
      const sum = accumulator(code, C.load(address, strip));
      const bounds = Array.from({ length: count + 1 }, (_, l) => start(code.plus(i, l)));
      const firsts = bounds.slice(0, count);
      const longest = code.int(
        "sub",
        0,
        firsts.map((p, l) => code.int("sub", p, bounds[l + 1])).reduce((a, b) => code.min(a, b)),
      );
      const load = count === 1
        ? "v128.load32_splat"
        : count === 2
        ? "v128.load64_splat"
        : "v128.load";
      const [from, to] = [0, 4].map((offset) =>
        code.load(load, code.advance(scratch, i, 4), offset)
      );
      const lengths = code.simd("i32x4.sub", to, from), done = code.variable(splat(0));
      const origin = code.simd(
        "i32x4.add",
        splat(counter),
        code.simd("i32x4.mul", from, splat(di)),
      );

      code.loop(0, longest, 1, (t) => {
        code.set(done, code.simd("v128.or", done, code.simd("i32x4.eq", lengths, splat(t))));
        const idle = lanes === 4 ? done : code.shuffle(done, done, [0, 0, 1, 1]);
        const places = firsts.map((first) => code.min(code.plus(first, t), last));
        const next = math.madd(
          sum,
          A.gather(places.map((p) => A.at(p, 0))),
          B.gather(places.map((p) => B.at(column(p), 0))),
          sign,
          (n) => code.simd("i32x4.add", origin, splat(code.advance(code.times(n, step), t, di))),
        );
        update(code, sum, sum.map((word, w) => code.simd("v128.bitselect", word, next[w], idle)));
      });
      C.store(address, strip, math.finish(sum));
    });
  });
}

/** Whole vectors of columns, one in each lane, in order. The rows of B must be contiguous. */
export function sparseColumns(module: ModuleBuilder, arithmetic: Arithmetic, sign: 1 | -1): void {
  addKernel(module, arithmetic, (frame) => {
    const { code, math, lanes, m, n, operand } = frame, { start, column } = patternOf(frame);
    const Ct = operand(0, "any").transposed("any"), Bt = operand(2, "any").transposed("unit");
    const A = operand(1, "unit"), counters = frame.counters.transposed();
    code.loop(0, m, 1, (i) => {
      const first = start(i), end = start(code.plus(i, 1));
      code.runs(0, n, [4 * lanes, 2 * lanes, lanes], (j, size) => {
        const address = Ct.at(j, i);
        const sums = stripsOf(size, lanes).map((strip) => ({
          strip,
          value: accumulator(code, Ct.load(address, strip)),
          draws: counters.at(j, 0, strip.skip),
        }));
        code.loop(first, end, 1, (p) => {
          const factor = A.entry(p, 0), source = Bt.at(j, column(p)), t = code.times(p, 2);
          for (const { strip, value, draws } of sums) {
            update(code, value, math.madd(value, Bt.load(source, strip), factor, sign, draws(t)));
          }
        });
        for (const { strip, value } of sums) Ct.store(address, strip, math.finish(value));
      });
    });
  });
}
