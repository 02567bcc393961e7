// The loop of a user's expression, from the steps that it was recorded as.
import type { Arithmetic, Draw, Value, VectorField } from "../arithmetic/arithmetic.ts";
import { HOLDS, type Relation } from "../expression.ts";
import type { Float } from "../ir/form.ts";
import type { Vector } from "../ir/vector.ts";
import type { Step } from "../recording.ts";
import { LAYOUTS } from "../store.ts";
import { calculator, sweep } from "./entrywise.ts";
import { type Loop, loop, matrix, type MatrixParameter } from "./loop.ts";
import { Operand, type Spacing } from "./operand.ts";

/** Is thrown while a loop is written, if it cannot be a kernel. */
export class NoKernelError extends Error {}

/** Wasm engines allow a function 50 000 locals. */
const MOST_REGISTERS = 45_000;
/** An expression of more steps has enough work to overlap in a single register. */
const FEW_STEPS = 32;

/** Makes a field's operations for a kernel. `doubt` is told of lanes whose results it does not vouch for. */
export type FieldOn = (math: Arithmetic, doubt: (lanes: Vector) => void) => VectorField;

function operation(field: VectorField, name: Step["name"], operands: Value[], draw: Draw): Value {
  const f = calculator(field.math, draw), [a, b, c, d] = operands;
  if (name in HOLDS) return f.select(a, name as Relation, b, c, d);
  switch (name) {
    case "return":
      return a;
    case "fromNumber":
      return field.math.stochastic ? field.math.round(a, draw) : a;
    case "neg":
    case "abs":
      return f[name](a);
    case "add":
    case "sub":
    case "mul":
    case "div":
      return f[name](a, b);
  }
  const result = field.apply(name, operands, draw);
  if (result === undefined) throw new NoKernelError(`${name} has no form on vectors`);
  return result;
}

/**
 * X ← steps(…inputs), for operands with the given spacings. An entry whose result is in doubt becomes NaN.
 * The last argument is a column with the words of the constants in fp64. Those of `fromNumber` are rounded
 * already, unless the field is stochastic.
 */
export function recordedLoop(
  steps: readonly Step[],
  spacings: readonly Spacing[],
  isColumn: boolean,
  fieldOn: FieldOn,
): Loop<MatrixParameter[]> {
  const parameters = [
    ...spacings.map((spacing, k) =>
      matrix(k === 0 ? "write" : "read", {
        down: "rows",
        across: "cols",
        spacing,
        isList: isColumn && spacing === "unit",
      })
    ),
    matrix("read", { spacing: "unit", element: "f64" }),
  ];
  return loop("entrywise", () => parameters, (writer, ...given) => {
    const { math } = writer, { word, words } = LAYOUTS[math.element];
    const column = given.pop()!, constants: Value[] = [];
    // Without a step from column to column, JavaScript reaches all operands by one index.
    const matrices = given.map((A) =>
      isColumn
        ? new Operand(writer.code, A.element, A.pointer, A.rows, 1, A.rowStep, 0, A.spacing)
        : A
    );
    for (const { name, operands } of steps) {
      const type = name === "fromNumber" && math.stochastic ? "f64" : word as Float;
      for (const k of operands.filter((place) => place < 0).map((place) => ~place)) {
        constants[k] = Array.from(
          { length: words },
          (_, w) => column.load(words * k + w, 0)[0].to(type),
        );
      }
    }

    // Without vectors, the tests at the top of a loop are much of the work of a short expression.
    const unrolls = writer.lanes === 1 && math.isHardware && steps.length <= FEW_STEPS;
    sweep(unrolls ? { ...writer, sizes: () => [4, 1] } : writer, matrices, (_, values, draw) => {
      const valueAt = (place: number): Value => place < 0 ? constants[~place] : values[place];
      let doubtful: Vector | undefined;
      const field = fieldOn(math, (lanes) => doubtful = doubtful?.or(lanes) ?? lanes);
      for (const { name, operands } of steps) {
        const value = operation(field, name, operands.map(valueAt), draw);
        if (value[0].parts[0].id > MOST_REGISTERS) throw new NoKernelError("It is too long");
        values.push(value);
      }
      const [first, ...rest] = values.at(-1)!;
      return [doubtful?.select(NaN, first) ?? first, ...rest];
    }, steps.length > FEW_STEPS ? 1 : 2);
  });
}
