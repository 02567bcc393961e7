// C ← C ± A · B for an A in compressed rows. The entry at place p of A is term p of each column of C.
import { noDraw } from "../arithmetic/arithmetic.ts";
import type { Int } from "../ir/code.ts";
import { listOf } from "../ir/list.ts";
import { FLAG, loop, matrix, type MatrixParameter, type Writer } from "./loop.ts";
import { assign, type Operand, variable } from "./operand.ts";
import { sumOfLanes } from "./thin_product.ts";

type Five<X> = [X, X, X, X, X];

/** C, then A's values, row starts and columns, then B, and whether the product is subtracted. */
function parameters(isColumn: boolean): readonly [...Five<MatrixParameter>, typeof FLAG] {
  const list = (element?: "index"): MatrixParameter =>
    matrix("read", { spacing: "unit", element, isList: true });
  const C = matrix("update", { spacing: "unit", isList: isColumn });
  return [C, list(), list("index"), list("index"), isColumn ? list() : matrix("read"), FLAG];
}

/** Gives the place at which row i starts. The list of starts need not begin at zero. */
function rowStarts({ code }: Writer, starts: Operand): (i: Int) => Int {
  const origin = starts.index(0);
  return (i) => code.minus(starts.index(i), origin);
}

/** One column, a row at a time. If sums may reorder, a row's terms go side by side into the lanes. */
export const sparseDots = /* @__PURE__ */ loop(
  "sparseDots",
  () => parameters(true),
  (writer, ...operands) => {
    const { code, math, lanes, draws } = writer, [C, A, starts, columns, B, subtracts] = operands;
    const start = rowStarts(writer, starts), sign = subtracts ? -1 : 1;
    const place = code.variable(0), width = Math.max(4, lanes), drawsOfColumn = draws.at(0, 0);
    code.loop(0, C.rows, 1, (i) => {
      const end = start(code.plus(i, 1)), here = C.block(i, 0), sum = variable(here.load(0, 0), 1);
      if (math.reorders) {
        code.when(code.int("le", code.plus(place, width), end), () => {
          const parts = variable(C.zeros(), width);
          const rest = code.runs(place, end, [width], (p) => {
            const list = columns.block(p, 0);
            const factors = B.gather(
              listOf(width, (l) => B.address(list.index(l), 0)),
            );
            assign(parts, math.madd(parts, A.load(p, 0, width), factors, sign, noDraw));
          });
          assign(sum, math.add(sum, sumOfLanes(math, parts), noDraw));
          code.set(place, rest);
        });
      }
      code.loop(place, end, 1, (p) => {
        const factor = B.load(columns.index(p), 0);
        assign(sum, math.madd(sum, A.load(p, 0), factor, sign, drawsOfColumn.term(p)));
      });
      here.store(0, 0, math.finish(sum));
      code.set(place, end);
    });
  },
);

/** One column, in order: each lane takes a row, and idles from its end to that of the longest. */
export const sparseRows = /* @__PURE__ */ loop(
  "sparseRows",
  () => parameters(true),
  (writer, ...operands) => {
    const { code, math, lanes, draws } = writer, [C, A, starts, columns, B, subtracts] = operands;
    const start = rowStarts(writer, starts), last = code.minus(A.rows, 1);
    code.runs(0, C.rows, [lanes, 1], (i, count) => {
      const here = C.block(i, 0), sum = variable(here.load(0, 0, count), count);
      const bounds = listOf(count + 1, (l) => start(code.plus(i, l)));
      const firsts = bounds.slice(0, count), drawsOfRows = draws.atTerms(firsts);
      const negated = firsts.map((first, l) => code.minus(first, bounds[l + 1]));
      const longest = code.minus(0, negated.reduce((a, b) => code.int("min", a, b)));
      const lengths = code.constant("i32", 0).sub(code.vector(negated));

      code.loop(0, longest, 1, (t) => {
        const places = firsts.map((first) => code.int("min", code.plus(first, t), last));
        const next = math.madd(
          sum,
          A.gather(places.map((p) => A.address(p, 0))),
          B.gather(places.map((p) => B.address(columns.index(p), 0))),
          subtracts ? -1 : 1,
          drawsOfRows.term(t),
        );
        const active = code.vector([t]).lt(lengths).to(sum[0].type === "f32" ? "mask32" : "mask64");
        assign(sum, sum.map((word, w) => active.select(next[w], word)));
      });
      here.store(0, 0, math.finish(sum), count);
    });
  },
);

/** Whole registers of columns, one in each lane, in order. The rows of B must be contiguous. */
export const sparseColumns = /* @__PURE__ */ loop(
  "sparseColumns",
  () => parameters(false),
  (writer, ...operands) => {
    const { code, math, lanes } = writer, [C, A, starts, columns, B, subtracts] = operands;
    const Ct = C.transposed(), Bt = B.transposed("unit"), draws = writer.draws.transposed();
    const start = rowStarts(writer, starts);
    code.loop(0, C.rows, 1, (i) => {
      const first = start(i), end = start(code.plus(i, 1));
      code.runs(0, C.cols, [4 * lanes, 2 * lanes, lanes], (j, count) => {
        const here = Ct.block(j, i), right = Bt.block(j, 0), entries = draws.at(j, 0, count);
        const sum = variable(here.load(0, 0, count), count);
        code.loop(first, end, 1, (p) => {
          const b = right.load(0, columns.index(p), count);
          assign(sum, math.madd(sum, b, A.load(p, 0), subtracts ? -1 : 1, entries.term(p)));
        });
        here.store(0, 0, math.finish(sum), count);
      });
    });
  },
);
