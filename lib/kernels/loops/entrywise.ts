// Loops that visit each entry once: expressions, copies, the exponential and plane rotations.
import type { Arithmetic, Draw, Value } from "../arithmetic/arithmetic.ts";
import { exponential } from "../arithmetic/exponential.ts";
import { type Calculator, type Expression, needsOf, type Relation } from "../expression.ts";
import type { Vector } from "../ir/vector.ts";
import { FLAG, type Loop, loop, matrix, type MatrixParameter, type Writer } from "./loop.ts";
import type { Operand } from "./operand.ts";

/** Rows taken across all columns at a time when an operand's columns are scattered in memory. */
const BAND = 16;

const EACH = { down: "rows", across: "cols", spacing: "actual" } as const;

/** Writes X ← compute(X, …others), a few rows at a time. `x` loads the old entries. */
export function sweep(
  { code, draws, sizes }: Writer,
  [X, ...others]: readonly Operand[],
  compute: (x: () => Value, others: Value[], draw: Draw) => Value,
  vectors = 2,
): void {
  const all = [X, ...others], lanes = Math.max(...all.map((A) => A.lanes));
  // Entries that fold into one place must come one at a time, in order.
  const runs = X.spacing === "repeat" ? [1] : sizes(vectors, 1, lanes);
  const scattered = runs.length > 1 && all.some((A) => A.spacing === "any");
  const band = scattered ? Math.max(BAND, runs[0]) : X.rows;
  code.loop(0, X.rows, band, (top) => {
    const bottom = code.int("min", code.plus(top, band), X.rows);
    code.loop(0, X.cols, 1, (j) => {
      const [x, ...columns] = all.map((A) => A.block(0, j));
      code.runs(top, bottom, runs, (i, count) => {
        const here = x.block(i, 0), values = columns.map((column) => column.load(i, 0, count));
        const draw = draws.at(i, j, count).after(0);
        here.store(0, 0, compute(() => here.load(0, 0, count), values, draw), count);
      });
    });
  });
}

/** An arithmetic as an expression sees it. Its roundings take their draws in the order of the calls. */
export function calculator(math: Arithmetic, draw: Draw): Calculator<Value> {
  const choose = (mask: Vector, then: Value, otherwise: Value): Value =>
    then.map((word, w) => mask.select(word, otherwise[w]));
  function holds(a: Value, relation: Relation, b: Value): Vector {
    if (relation === ">" || relation === ">=") return holds(b, relation === ">" ? "<" : "<=", a);
    if (relation === "!=") return holds(a, "==", b).not();
    const atMost = math.atMost(a, b);
    return relation === "<="
      ? atMost
      : atMost[relation === "<" ? "andnot" : "and"](math.atMost(b, a));
  }
  return {
    add: (a, b) => math.add(a, b, draw),
    sub: (a, b) => math.add(a, math.neg(b), draw),
    mul: (a, b) => math.mul(a, b, draw),
    div: (a, b) => math.div(a, b, draw),
    sqrt: (a) => math.sqrt!(a, draw),
    neg: math.neg,
    abs: math.abs,
    max: (a, b) => choose(math.atMost(a, a).andnot(math.atMost(b, a)), b, a),
    select: (a, relation, b, then, otherwise) => choose(holds(a, relation, b), then, otherwise),
  };
}

/** The loop of an expression. */
export interface Mapping extends Loop<readonly MatrixParameter[]> {
  /** Whether an arithmetic has all the operations that it uses. */
  suits(math: Arithmetic): boolean;
}

const mappings = new WeakMap<Expression, Mapping>();

/** X ← expression(X, …others), for X and `count` other matrices. */
export function mapping(expression: Expression, count: number): Mapping {
  let found = mappings.get(expression);
  if (found?.parameters.length === count + 1) return found;
  const { takesRoot, readsX } = needsOf(expression, count);
  const parameters = Array<MatrixParameter>(count + 1).fill(matrix("read", EACH));
  parameters[0] = matrix(readsX ? "update" : "write", EACH);
  found = {
    ...loop(
      "map",
      () => parameters,
      (writer, ...operands) =>
        sweep(writer, operands, (x, others, draw) => {
          const old = readsX ? x() : operands[0].zeros();
          return expression(calculator(writer.math, draw), old, ...others);
        }),
    ),
    suits: (math) => !takesRoot || !!math.sqrt,
  };
  mappings.set(expression, found);
  return found;
}

/** X ← Y, with each entry rounded or only moved. */
export const copying = /* @__PURE__ */ loop(
  "copy",
  () => [matrix("write", EACH), matrix("read", { ...EACH, element: "actual" }), FLAG],
  (writer, X, Y, rounds) =>
    sweep(writer, [X, Y], (_, [y], draw) => rounds ? writer.math.round(y, draw) : y),
);

/** X ← exp(X). Several vectors at once hide the latency of Horner's rule. */
export const exponentiation = /* @__PURE__ */ loop(
  "exp",
  () => [matrix("update", EACH)],
  (writer, X) => sweep(writer, [X], (x) => exponential(writer.math, x()), 4),
);

const COLUMN = { down: "rows", spacing: "actual" } as const;

/** (x, y) ← (c·x + s·y, c·y − s·x) for two columns, and a third that holds c and s. */
export const rotation = /* @__PURE__ */ loop(
  "rotate",
  () => [matrix("update", COLUMN), matrix("update", COLUMN), matrix("read", { spacing: "unit" })],
  ({ code, math, draws, sizes }, X, Y, angle) => {
    const c = angle.load(0, 0), s = angle.load(1, 0);
    code.runs(0, X.rows, sizes(2, 1), (i, count) => {
      const first = X.block(i, 0), second = Y.block(i, 0), draw = draws.at(i, 0, count).after(0);
      const x = first.load(0, 0, count), y = second.load(0, 0, count);
      const combine = (a: Value, b: Value, sign: 1 | -1): Value =>
        math.finish(math.madd(math.mul(c, a, draw), b, s, sign, draw));
      first.store(0, 0, combine(x, y, 1), count);
      second.store(0, 0, combine(y, x, -1), count);
    });
  },
);
