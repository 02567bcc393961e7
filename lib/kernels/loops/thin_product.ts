// C ← C ± A · B for shapes too thin to repay packing (gemv, rank-1 updates, axpy and dot), and the
// squared distances, which are sums of the same shape.
import { type Arithmetic, type Draw, noDraw, type Value } from "../arithmetic/arithmetic.ts";
import type { Int } from "../ir/code.ts";
import { listOf } from "../ir/list.ts";
import { FLAG, loop, matrix, type MatrixParameter, type Writer } from "./loop.ts";
import { assign, type Operand, variable } from "./operand.ts";

type Known = Partial<MatrixParameter>;

/** The parameters C, A and B of a product, with what is known of each, and whether it subtracts. */
export function productOf(
  C: Known = {},
  A: Known = {},
  B: Known = {},
): readonly [MatrixParameter, MatrixParameter, MatrixParameter, typeof FLAG] {
  return [
    matrix("update", { down: "rows", across: "cols", ...C }),
    matrix("read", { down: "rows", across: "terms", ...A }),
    matrix("read", { down: "terms", across: "cols", ...B }),
    FLAG,
  ];
}

/** The sum of all lanes, in an arithmetic that may reorder. */
export function sumOfLanes(math: Arithmetic, [x]: Value): Value {
  return [x.reduce((a, b) => math.add([a], [b], noDraw)[0])];
}

/** Adds a few columns of A at a time into each column of C. A may be in a narrower field. */
export const columnProduct = /* @__PURE__ */ loop(
  "columnProduct",
  () => productOf({ spacing: "actual" }, { spacing: "unit", element: "actual" }),
  ({ code, math, draws, sizes }, C, A, B, subtracts) => {
    const depths = math.isHardware ? [4, 2, 1] : A.element !== C.element ? [4, 1] : [2, 1];
    code.runs(0, A.cols, depths, (p, depth) => {
      const terms = listOf(depth, (q) => code.plus(p, q));
      const columns = terms.map((q) => A.block(0, q));
      code.loop(0, C.cols, 1, (j) => {
        const factors = terms.map((q) => B.load(q, j)), target = C.block(0, j);
        code.runs(0, C.rows, sizes(4, A.element === C.element ? 4 : 2), (i, count) => {
          const here = target.block(i, 0), entries = draws.at(i, j, count);
          const sum = terms.reduce(
            (sum, q, t) =>
              math.madd(
                sum,
                columns[t].load(i, 0, count),
                factors[t],
                subtracts ? -1 : 1,
                entries.term(q),
              ),
            here.load(0, 0, count),
          );
          here.store(0, 0, math.finish(sum), count);
        });
      });
    });
  },
);

/** Keeps a few entries of C in registers while `step` adds each of their terms in order. */
function sumInRegisters(
  { code, math, lanes, draws, sizes }: Writer,
  [C, A, B]: readonly Operand[],
  vectors: number,
  step: (sum: Value, a: Value, b: Value, draw: Draw) => Value,
): void {
  code.runs(0, C.rows, lanes === 1 && math.isHardware ? [4, 1] : sizes(vectors, 4), (i, count) => {
    const rows = A.block(i, 0);
    code.loop(0, C.cols, 1, (j) => {
      const here = C.block(i, j), column = B.block(0, j), entries = draws.at(i, j, count);
      const sum = variable(here.load(0, 0, count), count);
      code.loop(0, A.cols, 1, (p) => {
        assign(sum, step(sum, rows.load(0, p, count), column.load(p, 0), entries.term(p)));
      });
      here.store(0, 0, math.finish(sum), count);
    });
  });
}

/** The product for any A. */
export const rowProduct = /* @__PURE__ */ loop(
  "rowProduct",
  () => productOf(),
  (writer, C, A, B, subtracts) =>
    sumInRegisters(
      writer,
      [C, A, B],
      4,
      (sum, a, b, draw) => writer.math.madd(sum, a, b, subtracts ? -1 : 1, draw),
    ),
);

/** cᵢⱼ ← cᵢⱼ ± Σ (aᵢₚ − bₚⱼ)² */
export const squaredDistances = /* @__PURE__ */ loop(
  "squaredDistances",
  () => productOf({ spacing: "actual" }, { spacing: "actual" }),
  (writer, C, A, B, subtracts) => {
    const { math } = writer;
    sumInRegisters(writer, [C, A, B], 8, (sum, a, b, draw) => {
      const gap = math.add(a, math.neg(b), draw);
      return math.madd(sum, gap, gap, subtracts ? -1 : 1, draw);
    });
  },
);

/** Dot products with a partial sum in each lane. For contiguous rows of A, if sums may reorder. */
export const dotProduct = /* @__PURE__ */ loop(
  "dotProduct",
  () => productOf({}, {}, { spacing: "unit" }),
  ({ code, math }, C, A, B, subtracts) => {
    const At = A.transposed("unit"), sign = subtracts ? -1 : 1, { width } = math;
    const add = (a: Value, b: Value): Value => math.add(a, b, noDraw);
    code.runs(0, C.rows, [4, 1], (i, rows) => {
      const lefts = listOf(rows, (r) => At.block(0, code.plus(i, r)));
      const vectors = rows === 1 ? 4 : 2;
      code.loop(0, C.cols, 1, (j) => {
        const right = B.block(0, j);
        const addTerms = (sums: Value[][], count: number) => (p: Int, size: number): void => {
          const b = right.block(p, 0), sources = lefts.map((left) => left.block(p, 0));
          for (let v = 0; v < size / count; v++) {
            const factor = b.load(v * count, 0, count);
            sums.forEach((sum, r) => {
              assign(
                sum[v],
                math.madd(sum[v], sources[r].load(v * count, 0, count), factor, sign, noDraw),
              );
            });
          }
        };
        const parts = lefts.map(() => listOf(vectors, () => variable(C.zeros(), width)));
        const done = code.runs(0, A.cols, [vectors * width, width], addTerms(parts, width));
        const sums = parts.map((part) => [variable(sumOfLanes(math, part.reduce(add)), 1)]);
        code.runs(done, A.cols, [1], addTerms(sums, 1));
        sums.forEach(([sum], r) => {
          const here = C.block(code.plus(i, r), j);
          here.store(0, 0, add(here.load(0, 0), sum));
        });
      });
    });
  },
);

/**
 * y ← y + A · x for a symmetric A, of which only the lower triangle is read, if sums may reorder. Each entry
 * is loaded once for both of its places, which halves the traffic from memory.
 */
export const symmetricProduct = /* @__PURE__ */ loop(
  "symmetricProduct",
  () => [
    matrix("update", { spacing: "unit" }),
    matrix("read", { spacing: "unit" }),
    matrix("read", { spacing: "unit" }),
  ],
  ({ code, math }, y, A, x) => {
    const madd = (c: Value, a: Value, b: Value): Value => math.madd(c, a, b, 1, noDraw);
    code.runs(0, A.cols, [4, 1], (j, width) => {
      const places = listOf(width, (c) => code.plus(j, c));
      const columns = places.map((place) => A.block(0, place)),
        factors = places.map((place) => x.load(place, 0));
      // The block on the diagonal, then the rows below it.
      let done = code.plus(j, width);
      let dots = places.map((row, r) =>
        factors.reduce(
          (sum, factor, c) =>
            madd(sum, r < c ? columns[r].load(places[c], 0) : columns[c].load(row, 0), factor),
          y.load(row, 0),
        )
      );
      for (const count of new Set([math.width, 1])) {
        const sums = dots.map(() => variable(y.zeros(), count));
        done = code.runs(done, A.rows, [count], (i) => {
          const here = y.block(i, 0), below = x.load(i, 0, count);
          const total = columns.reduce((total, column, c) => {
            const a = column.load(i, 0, count);
            assign(sums[c], madd(sums[c], a, below));
            return madd(total, a, factors[c]);
          }, here.load(0, 0, count));
          here.store(0, 0, total, count);
        });
        dots = dots.map((dot, c) => math.add(dot, sumOfLanes(math, sums[c]), noDraw));
      }
      places.forEach((place, c) => y.store(place, 0, dots[c]));
    });
  },
);
