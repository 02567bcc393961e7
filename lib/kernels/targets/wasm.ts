// Prints a form as a WebAssembly module with 128-bit SIMD. It imports `env.memory`, in which pointers
// are addresses, and exports the entry as `run`.
import {
  type Form,
  type Instruction,
  type Lane,
  LANE_BYTES,
  type Machine,
  type MultiplyAdd,
  type Operation,
  type Procedure,
  type Source,
  typeOf,
} from "../ir/form.ts";

/** The most pages that a 32-bit Wasm memory can have. */
export const MOST_PAGES = 65536;

/** The machine of an engine with the given multiply-add. */
export function wasmMachine(multiplyAdd: MultiplyAdd): Machine {
  return {
    vectorBytes: 16,
    registers: 16,
    multiplyAdd,
    addressesBytes: true,
    roundsToHalf: false,
    hasSlowLoads: true,
    prefetches: false,
    cacheBytes: 1 << 19,
  };
}

type Opcodes = Partial<Record<Operation, number>>;

/** The opcodes that serve every kind of vector. */
const BITWISE: Opcodes = { not: 77, and: 78, keep: 78, andnot: 79, or: 80, xor: 81, any: 83 };

/** The opcodes, by the type of the first source. Those of vectors follow the prefix 0xfd. */
// deno-fmt-ignore
const OPCODES: Partial<Record<Lane, Opcodes>> & { int: Opcodes } = {
  int: { eq: 0x46, ne: 0x47, lt: 0x48, le: 0x4c, add: 0x6a, sub: 0x6b, mul: 0x6c, rem: 0x70 },
  f32: {
    eq: 65, ne: 66, lt: 67, le: 69, ceil: 103, floor: 104, trunc: 105, nearest: 106, abs: 224, neg: 225,
    sqrt: 227, add: 228, sub: 229, mul: 230, div: 231, min: 234, max: 235, madd: 261, nmadd: 262,
  },
  f64: {
    eq: 71, ne: 72, lt: 73, le: 75, ceil: 116, floor: 117, trunc: 122, nearest: 148, abs: 236, neg: 237,
    sqrt: 239, add: 240, sub: 241, mul: 242, div: 243, min: 246, max: 247, madd: 263, nmadd: 264,
  },
  i32: { eq: 55, lt: 57, shl: 171, shr: 173, add: 174, sub: 177, mul: 181, convert: 250 },
  i64: { shl: 203, shr: 205, add: 206, sub: 209 },
};

const I32 = 0x7f, V128 = 0x7b;
const IF = 0x04, ELSE = 0x05, LOOP = 0x03, VOID = 0x40, END = 0x0b, BRANCH_IF = 0x0d, RETURN = 0x0f;
const CALL = 0x10, DROP = 0x1a, SELECT = 0x1b, GET = 0x20, SET = 0x21, CONST = 0x41;
const LOAD_INT = 0x28, STORE_INT = 0x36, ATOMIC_LOAD = [0xfe, 0x10, 2, 0];
// These follow the prefix of vectors.
const LOAD = 0, LOAD_SPLAT = 9, STORE = 11, VECTOR_CONST = 12, SHUFFLE = 13, SPLAT = 17;
const REPLACE_LANE = 28, BITSELECT = 82, LOAD_LANE = 86, STORE_LANE = 90;
const DEMOTE = 94, PROMOTE = 95, CONVERT_LOW = 254;

/** An unsigned integer in LEB128. */
function unsigned(n: number): number[] {
  return n < 0x80 ? [n] : [(n & 0x7f) | 0x80, ...unsigned(n >>> 7)];
}

const sized = (bytes: number[]): number[] => unsigned(bytes.length).concat(bytes);
const list = (items: number[][]): number[] => unsigned(items.length).concat(...items);
const section = (id: number, items: number[][]): number[] => [id].concat(sized(list(items)));
const name = (text: string): number[] => sized([...text].map((letter) => letter.charCodeAt(0)));

/** The bytes of a constant vector. */
function bytesOf(type: Lane, values: readonly (number | bigint)[]): Uint8Array {
  const view = new DataView(new ArrayBuffer(16)), size = LANE_BYTES[type];
  for (let at = 0; at < 16; at += size) {
    const value = values[at / size % values.length];
    if (type === "f32") view.setFloat32(at, value as number, true);
    else if (type === "f64") view.setFloat64(at, value as number, true);
    else if (type === "i32") view.setInt32(at, value as number, true);
    else view.setBigInt64(at, BigInt(value), true);
  }
  return new Uint8Array(view.buffer);
}

/** A function's entry in the code section without its length, and where its rare branches are. */
function encode(procedure: Procedure, shared: boolean): { bytes: number[]; rare: number[] } {
  const { parameters, registers, body } = procedure, rare: number[] = [];
  // Each register is a local. They are declared in two groups, after the parameters.
  const locals: number[] = [];
  let count = 0;
  for (const { id } of parameters) locals[id] = count++;
  const groups = [I32, V128].map((group) => {
    const before = count;
    for (const { id, type } of registers) {
      if ((type === "int" || type === "pointer") === (group === I32)) locals[id] ??= count++;
    }
    return [...unsigned(count - before), group];
  });
  const out = list(groups);

  // These run cold, when a script starts, so they make few temporary arrays.
  function coded(opcode: number, n: number): void {
    out.push(opcode);
    for (; n >= 0x80; n >>>= 7) out.push((n & 0x7f) | 0x80);
    out.push(n);
  }
  const simd = (opcode: number): void => coded(0xfd, opcode);

  function push(source: Source): void {
    if (typeof source !== "number") return coded(GET, locals[source.id]);
    out.push(CONST);
    for (source |= 0; source < -64 || source >= 64; source >>= 7) out.push((source & 0x7f) | 0x80);
    out.push(source & 0x7f);
  }

  function shuffle(lanes: readonly number[], size: number): void {
    simd(SHUFFLE);
    for (const lane of lanes) for (let byte = 0; byte < size; byte++) out.push(lane * size + byte);
  }

  /**
   * Offsets are added to the address rather than put in the instruction: Deno checks bounds in code, and
   * works out a new limit for every such offset.
   */
  function access(opcode: number, lane?: number): void {
    simd(opcode);
    out.push(0, 0);
    if (lane !== undefined) out.push(lane);
  }

  function write({ operation, result, sources, detail, blocks }: Instruction): void {
    const a = sources[0], b = sources[1];
    switch (operation) {
      case "constant":
        simd(VECTOR_CONST);
        out.push(...bytesOf(result!.type as Lane, detail as number[]));
        return;
      case "vector":
        for (let lane = 0; lane < sources.length; lane++) {
          push(sources[lane]);
          simd(lane === 0 ? SPLAT : REPLACE_LANE);
          if (lane > 0) out.push(lane);
        }
        return;
      case "gather": {
        const wide = Number(result!.type === "f64");
        for (let lane = sources.length - 1; lane >= 0; lane--) push(sources[lane]);
        access(LOAD_SPLAT + wide);
        for (let lane = 1; lane < sources.length; lane++) access(LOAD_LANE + wide, lane);
        return;
      }
      case "select":
        push(b), push(sources[2]), push(a);
        return simd(BITSELECT);
      case "narrow":
        push(a), simd(DEMOTE), push(b), simd(DEMOTE);
        return shuffle([0, 2], 8);
      case "widen": {
        const low = 2 * (detail as number), type = typeOf(a);
        push(a);
        if (type === "mask32") return push(a), shuffle([low, low, low + 1, low + 1], 4);
        if (low > 0) push(a), shuffle([1, 1], 8);
        return simd(type === "f32" ? PROMOTE : CONVERT_LOW);
      }
      case "prefetch":
        // There is no such instruction, but an engine never leaves out an atomic load.
        if (shared) push(a), out.push(...ATOMIC_LOAD, DROP);
        return;
      case "set":
        push(b);
        return coded(SET, locals[(a as Exclude<Source, number>).id]);
      case "if":
        push(a);
        if (detail) rare.push(out.length);
        blocks!.forEach((
          block,
          k,
        ) => (out.push(...k === 0 ? [IF, VOID] : [ELSE]), writeAll(block)));
        out.push(END);
        return;
      case "loop":
        push(a), push(b), out.push(OPCODES.int.lt!, IF, VOID, LOOP, VOID);
        writeAll(blocks![0]);
        push(a), push(sources[2]), out.push(OPCODES.int.add!);
        coded(SET, locals[(a as Exclude<Source, number>).id]);
        push(a), push(b), out.push(OPCODES.int.lt!, BRANCH_IF, 0, END, END);
        return;
    }

    for (let k = 0; k < sources.length; k++) push(sources[k]);
    switch (operation) {
      case "variable":
      case "reinterpret":
        return;
      case "shuffle":
        return shuffle(detail as number[], LANE_BYTES[result!.type as Lane]);
      case "load":
        return access(LOAD);
      case "store":
        return access(STORE);
      case "loadPair":
        return access(result!.type === "f64" ? LOAD : LOAD_SPLAT + 1);
      case "storeLane":
        return access(STORE_LANE + Number(typeOf(b) === "f64"), detail as number);
      case "loadInt":
      case "storeInt":
        out.push(operation === "loadInt" ? LOAD_INT : STORE_INT, 0, 0);
        return;
      case "call":
        return coded(CALL, detail as number);
      case "return":
        out.push(RETURN);
        return;
      case "shl":
      case "shr":
        push(detail as number);
    }
    const type = typeOf(a);
    if (type !== "int" && type !== "pointer") {
      simd(OPCODES[type]?.[operation] ?? BITWISE[operation]!);
    } else if (operation === "min") push(a), push(b), out.push(OPCODES.int.lt!, SELECT);
    else out.push(OPCODES.int[operation]!);
  }

  function writeAll(block: readonly Instruction[]): void {
    for (let k = 0; k < block.length; k++) {
      const instruction = block[k];
      write(instruction);
      if (instruction.result) coded(SET, locals[instruction.result.id]);
    }
  }

  writeAll(body);
  out.push(CONST, 0, END);
  return { bytes: out, rare };
}

/** The binary module, for a memory that is shared or not. Profilers show the label. */
export function printWasm(
  { procedures }: Form,
  shared: boolean,
  label: string,
): Uint8Array<ArrayBuffer> {
  const bodies = procedures.map((procedure) => encode(procedure, shared));
  // Each hint is a place, the length 1, and 0 for "unlikely". Older engines skip the section.
  const hints = bodies.flatMap(({ rare }, index) =>
    rare.length ? [[...unsigned(index), ...list(rare.map((at) => [...unsigned(at), 1, 0]))]] : []
  );
  const signatures = procedures.map((
    { parameters },
  ) => [0x60, ...sized(parameters.map(() => I32)), 1, I32]);
  const names = procedures.map((
    procedure,
    index,
  ) => [...unsigned(index), ...name(`${procedure.name} ${label}`)]);
  // A minimum above zero spares the engine half of each bounds check.
  const limits = shared ? [0x03, 1, ...unsigned(MOST_PAGES)] : [0x00, 1];
  return new Uint8Array([0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
    section(1, signatures),
    section(2, [[...name("env"), ...name("memory"), 0x02, ...limits]]),
    section(3, procedures.map((_, index) => unsigned(index))),
    section(7, [[...name("run"), 0x00, ...unsigned(procedures.length - 1)]]),
    [0, ...sized([...name("metadata.code.branch_hint"), ...list(hints)])],
    section(10, bodies.map(({ bytes }) => sized(bytes))),
    [0, ...sized([...name("name"), ...section(1, names)])],
  ));
}
