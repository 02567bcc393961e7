// The intermediate form: a kernel as data. It knows typed values, lanes, loads and loops, but no
// field and no instruction set. `Code` builds it, and a target prints it.

/** The two kinds of floating-point number. */
export type Float = "f32" | "f64";

/** What memory holds. */
export type Word = Float | "i32";

/** What a lane of a vector holds: a number, its bits, or a truth value as wide as the number. */
export type Lane = Float | "i32" | "i64" | "mask32" | "mask64";

/** The type of a register. An `int` is a size, an index or a step, and not a vector. */
export type Type = Lane | "int" | "pointer";

/** The size of each kind of lane. */
export const LANE_BYTES: Readonly<Record<Lane, number>> = {
  f32: 4,
  i32: 4,
  mask32: 4,
  f64: 8,
  i64: 8,
  mask64: 8,
};

/** What a multiply-add is: absent, a product and then a sum, or one rounding. */
export type MultiplyAdd = "absent" | "unfused" | "fused";

/** All that a kernel may know of where it will run. */
export interface Machine {
  /** The size of a vector, or 0 if there are none and a register holds one number. */
  readonly vectorBytes: number;
  /** The number of vector registers. */
  readonly registers: number;
  readonly multiplyAdd: MultiplyAdd;
  /** Whether pointers count bytes. If not, they count words. */
  readonly addressesBytes: boolean;
  /** Whether the operation `half` is offered. */
  readonly roundsToHalf: boolean;
  /** Whether a load costs more than a shuffle, as where bounds are checked. Then `loadPair` is offered. */
  readonly hasSlowLoads: boolean;
  /** Whether `prefetch` goes on without waiting for the memory. */
  readonly prefetches: boolean;
  /** The size of the second-level cache of one core. */
  readonly cacheBytes: number;
}

/** How many lanes of a kind fill one register. */
export function lanesOf(machine: Machine, lane: Lane): number {
  return machine.vectorBytes / LANE_BYTES[lane] || 1;
}

/** A value. Only one made by `variable` is ever set again. */
export interface Register {
  readonly id: number;
  readonly type: Type;
  /** For a pointer, the parameter that it was derived from, and what it points to. */
  readonly memory?: { readonly parameter: number; readonly word: Word };
}

/** An input of an instruction. A number stands for an `int`. */
export type Source = Register | number;

/** What an instruction does. On vectors it acts lane by lane. */
export type Operation =
  // On an `int` or on vectors. `add` also moves a pointer, and a comparison of `int` gives 0 or 1.
  | ("add" | "sub" | "mul" | "eq" | "ne" | "lt" | "le")
  // `min` is b < a ? b : a, and `max` is a < b ? b : a, so both keep a NaN in a.
  | ("min" | "max")
  // On an `int`: the remainder.
  | "rem"
  // On floats. `nearest` breaks ties to even, and `half` rounds f32 to the nearest IEEE half.
  | ("div" | "sqrt" | "neg" | "abs" | "floor" | "ceil" | "trunc" | "nearest" | "half")
  // c + a·b and c − a·b for the sources a, b and c, as `Machine.multiplyAdd` says.
  | ("madd" | "nmadd")
  // On integer lanes and masks. The shifts are by `detail` places, and bring in zeros.
  | ("and" | "andnot" | "or" | "xor" | "not" | "shl" | "shr")
  // mask ? a : b, and mask ? a : 0, for the sources mask, a and b.
  | ("select" | "keep")
  // The `int` 1 if the mask holds in any lane, and else 0.
  | "any"
  // The same bits as another type. A mask reads as −1 or 0.
  | "reinterpret"
  // i32 to f32; the half `detail` of 32-bit lanes to 64-bit lanes; two vectors of f64 to one of f32.
  | ("convert" | "widen" | "narrow")
  // The lanes `detail` out of those of two vectors.
  | "shuffle"
  // A vector from `detail`, and one of i32 from `int`s. A single value fills every lane.
  | ("constant" | "vector")
  // A vector from one address, or its lanes from one address each. A single word fills every lane.
  | ("load" | "gather")
  // Two words from one address, in turns in every lane.
  | "loadPair"
  // A vector to an address, or its lane `detail`.
  | ("store" | "storeLane")
  | ("loadInt" | "storeInt" | "prefetch")
  // A register that can change, and its change.
  | ("variable" | "set")
  // `if` runs its first block unless the source is 0, and else its second. `detail` marks it as rare.
  | "if"
  // Runs its block for the sources i, to and step, raising the variable i while it is below `to`.
  | "loop"
  // Calls the procedure numbered `detail`.
  | ("call" | "return");

/** One step of a procedure. */
export interface Instruction {
  readonly operation: Operation;
  readonly result: Register | undefined;
  readonly sources: readonly Source[];
  readonly detail: number | readonly (number | bigint)[] | undefined;
  readonly blocks: readonly (readonly Instruction[])[] | undefined;
}

/** A function of `int`s and pointers that returns an `int`. */
export interface Procedure {
  readonly name: string;
  readonly parameters: readonly Register[];
  /** All its registers, by id. */
  readonly registers: readonly Register[];
  readonly body: readonly Instruction[];
}

/** A kernel. Its last procedure is the entry, and each may call those before it. */
export interface Form {
  readonly machine: Machine;
  readonly procedures: readonly Procedure[];
}

/** The type of a source. */
export function typeOf(source: Source): Type {
  return typeof source === "number" ? "int" : source.type;
}

/** The form as text to read when debugging. */
export function dump({ machine, procedures }: Form): string {
  const name = (x: Source): string => typeof x === "number" ? String(x) : `%${x.id}`;
  const typed = (x: Register): string => {
    const type = x.type === "pointer"
      ? `*${x.memory!.word}`
      : x.type === "int"
      ? "int"
      : `${x.type}x${lanesOf(machine, x.type)}`;
    return `${name(x)}: ${type}`;
  };
  const lines = (block: readonly Instruction[], indent: string): string[] =>
    block.flatMap(({ operation, result, sources, detail, blocks = [] }) => {
      const about = operation === "call"
        ? procedures[detail as number].name
        : detail !== undefined && `[${detail}]`;
      const words = [
        result && `${typed(result)} =`,
        operation,
        about,
        sources.map(name).join(", "),
      ];
      return [
        indent + words.filter(Boolean).join(" "),
        ...blocks.flatMap((inner, k) => [
          ...(k > 0 ? [`${indent}else`] : []),
          ...lines(inner, `${indent}  `),
        ]),
      ];
    });
  return procedures
    .map(({ name, parameters, body }) =>
      [`${name}(${parameters.map(typed).join(", ")})`, ...lines(body, "  ")].join("\n")
    )
    .join("\n\n");
}
