// A loop says what a kernel computes and in which order, for any arithmetic and any machine. It declares
// its arguments, so that one piece of code can stage, split and launch every kernel.
import type { Arithmetic } from "../arithmetic/arithmetic.ts";
import { Code, type Int } from "../ir/code.ts";
import { type Form, lanesOf, type Machine, type Procedure, type Source } from "../ir/form.ts";
import { type Element, LAYOUTS } from "../store.ts";
import type { View } from "../view.ts";
import { COUNTER_NAMES, type Counters, type DrawCount, Draws, NO_COUNTERS } from "./counters.ts";
import { Operand, type Spacing } from "./operand.ts";

/** A dimension along which the work can be cut into pieces that run one after the other. */
export type Axis = "rows" | "cols" | "terms";

/** What a loop says of a matrix that it takes. */
export interface MatrixParameter {
  readonly kind: "matrix";
  readonly access: "read" | "write" | "update";
  /** The axes that its rows and its columns run along. Without one, each piece has all of them. */
  readonly down?: Axis;
  readonly across?: Axis;
  /** What the caller promises. With `"actual"`, each spacing gets code of its own. */
  readonly spacing: Spacing | "actual";
  /** The kind of its entries, if not the field's. With `"actual"`, each kind gets code of its own. */
  readonly element?: Element | "actual";
  /** Whether it is one contiguous column that is read in the innermost loop. */
  readonly isList?: boolean;
}

/** A matrix; an integer; or a flag, each of whose values gets code of its own. */
export type Parameter = MatrixParameter | { readonly kind: "int" } | { readonly kind: "flag" };

/** Declares a matrix, by default of the field's entries and with any spacing. */
export function matrix(
  access: MatrixParameter["access"],
  { down, across, spacing = "any", element, isList }: Partial<MatrixParameter> = {},
): MatrixParameter {
  return { kind: "matrix", access, down, across, spacing, element, isList };
}

/** Declares a list of 32-bit indices. */
export function indices(access: MatrixParameter["access"]): MatrixParameter {
  return matrix(access, { spacing: "unit", element: "index" });
}

/** Declares an integer. */
export const INT = { kind: "int" } as const;

/** Declares a flag. */
export const FLAG = { kind: "flag" } as const;

type Mapped<P extends readonly Parameter[], Matrix, Integer> = {
  -readonly [K in keyof P]: P[K] extends MatrixParameter ? Matrix
    : P[K] extends typeof FLAG ? boolean
    : P[K] extends typeof INT ? Integer
    : Matrix | boolean | Integer;
};

/** The arguments of a kernel as its caller has them. */
export type Arguments<P extends readonly Parameter[] = Parameter[]> = Mapped<
  P,
  View<unknown>,
  number
>;

/** The arguments of a kernel as its loop sees them. */
export type Operands<P extends readonly Parameter[] = Parameter[]> = Mapped<P, Operand, Int>;

/** What a loop writes with. */
export interface Writer {
  readonly code: Code;
  readonly math: Arithmetic;
  /** How many entries fill a register. */
  readonly lanes: number;
  readonly draws: Draws;
  /** Memory of its own, if the loop asked for any. */
  readonly scratch: Operand;
  /**
   * Sizes for `Code.runs`: several registers, then one, then single entries. The long chains of several
   * registers overlap. The first number serves the hardware's arithmetic, and the second any other.
   */
  sizes(hardware: number, other: number, lanes?: number): number[];
  /** Calls another loop as a procedure. */
  call<P extends readonly Parameter[]>(
    loop: Loop<P>,
    operands: Operands<P>,
    draws?: Draws,
  ): Int;
}

/** A kernel, for any arithmetic and machine. */
export interface Loop<P extends readonly Parameter[] = readonly Parameter[]> {
  readonly id: number;
  readonly name: string;
  readonly parameters: P;
  write(writer: Writer, ...operands: Operands<P>): void;
  /** How many entries of scratch space it needs. */
  scratch?(math: Arithmetic, machine: Machine, args: Arguments<P>): number;
}

let loops = 0;

/** Defines a loop. All that it takes is a function, so that a bundler can drop a loop that is not used. */
export function loop<const P extends readonly Parameter[]>(
  name: string,
  parameters: () => P,
  write: Loop<P>["write"],
  scratch?: Loop<P>["scratch"],
): Loop<P> {
  return { id: loops++, name, parameters: parameters(), write, scratch };
}

/** What an argument fixes in the code: a flag's value, or a matrix's spacing and kind of entry. */
export type Specialization = boolean | { readonly spacing: Spacing; readonly element: Element };

/**
 * The form of a loop, and how many draws it takes. The entry's parameters are, in order: for each matrix
 * its address, rows, columns and two steps; each integer; the counters of a stochastic field; and the
 * address of the scratch space, if there is any.
 */
export function formOf(
  entry: Loop,
  variant: readonly Specialization[],
  math: Arithmetic,
  machine: Machine,
): { form: Form; count: DrawCount } {
  const procedures: Procedure[] = [], count = { term: 0, entry: 0 };
  const written = new Map<string, ReturnType<Code["finish"]>>();
  const { word } = LAYOUTS[math.element], lanes = lanesOf(machine, word);

  function write(loop: Loop, variant: readonly Specialization[]): ReturnType<Code["finish"]> {
    const code = new Code(machine, procedures), int = (): Int => code.parameter();
    const operands = loop.parameters.map(({ kind }, k) => {
      if (kind !== "matrix") return kind === "int" ? int() : variant[k] as boolean;
      const { spacing, element } = variant[k] as Exclude<Specialization, boolean>;
      const pointer = code.parameter(LAYOUTS[element].word);
      return new Operand(code, element, pointer, int(), int(), int(), int(), spacing);
    });
    const counters: Counters<Int> = math.stochastic
      ? { first: int(), step: int(), rows: int(), cols: int(), terms: int(), entries: int() }
      : NO_COUNTERS;
    const scratch = entry.scratch &&
      new Operand(code, math.element, code.parameter(word), 0, 0, 0, 0, "unit");
    const draws = new Draws(code, counters, count);

    function call(callee: Loop, operands: Operands, { counters } = draws): Int {
      const variant = callee.parameters.map((parameter, k): Specialization => {
        if (parameter.kind !== "matrix") return operands[k] === true;
        const { spacing, element } = operands[k] as Operand;
        return { spacing: parameter.spacing === "actual" ? spacing : parameter.spacing, element };
      });
      const key = callee.id + JSON.stringify(variant);
      if (!written.has(key)) written.set(key, write(callee, variant));
      const sources = operands.flatMap((x): Source[] =>
        x instanceof Operand
          ? [x.pointer, x.rows, x.cols, x.rowStep, x.colStep]
          : typeof x === "boolean"
          ? []
          : [x]
      );
      if (math.stochastic) sources.push(...COUNTER_NAMES.map((name) => counters[name]));
      if (scratch) sources.push(scratch.pointer);
      return written.get(key)!(code, sources);
    }

    const sizes = (hardware: number, other: number, width = lanes): number[] =>
      width > 1 ? [(math.isHardware ? hardware : other) * width, width, 1] : [1];
    loop.write({ code, math, lanes, draws, scratch: scratch!, sizes, call }, ...operands);
    return code.finish(loop.name, loop === entry);
  }

  write(entry, variant);
  return { form: { machine, procedures }, count };
}
