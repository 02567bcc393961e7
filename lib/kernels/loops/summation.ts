// Sums whose every operation is that of the scalar loop, also in an arithmetic that may reorder or fuse.
import type { Draw, Value } from "../arithmetic/arithmetic.ts";
import { FLAG, loop, matrix, type MatrixParameter, type Writer } from "./loop.ts";
import { assign, type Operand, variable } from "./operand.ts";

const sums = (): MatrixParameter => matrix("update", { down: "rows", spacing: "unit" });
const terms = (): MatrixParameter =>
  matrix("read", { down: "rows", across: "terms", spacing: "actual" });

/** Each lane has a row to itself. The columns of S hold the sums and Kahan's corrections. */
function sumRows(
  { code, math, draws, sizes }: Writer,
  S: Operand,
  factors: readonly Operand[],
  compensates: boolean,
): void {
  code.runs(0, S.rows, sizes(4, 2), (i, count) => {
    const rows = factors.map((X) => X.block(i, 0)), entries = draws.at(i, 0, count);
    const state = (compensates ? [0, 1] : [0]).map((j) => variable(S.load(i, j, count), count));
    const [sum, error] = state;
    code.loop(0, factors[0].cols, 1, (p) => {
      const draw: Draw = entries.term(p), add = (a: Value, b: Value): Value => math.add(a, b, draw);
      const term = rows.map((X) => X.load(0, p, count)).reduce((x, y) => math.mul(x, y, draw));
      const corrected = compensates ? add(term, error) : term, next = add(sum, corrected);
      if (compensates) assign(error, add(add(sum, math.neg(next)), corrected));
      assign(sum, next);
    });
    state.forEach((value, j) => S.store(i, j, value, count));
  });
}

/** sᵢ ← sᵢ + Σ xᵢₚ */
export const sumOfEntries = /* @__PURE__ */ loop(
  "sumOfEntries",
  () => [sums(), FLAG, terms()],
  (writer, S, compensates, X) => sumRows(writer, S, [X], compensates),
);

/** sᵢ ← sᵢ + Σ xᵢₚ · yᵢₚ */
export const sumOfProducts = /* @__PURE__ */ loop(
  "sumOfProducts",
  () => [sums(), FLAG, terms(), terms()],
  (writer, S, compensates, X, Y) => sumRows(writer, S, [X, Y], compensates),
);
