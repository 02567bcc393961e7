// Prints a form as C on the vector extensions of GCC and Clang. It includes no header, since reading
// those for the vector instructions takes longer than compiling a kernel. The bits are kept only with
// -ffp-contract=off and -fwrapv, and without fast-math.
import {
  type Float,
  type Form,
  type Instruction,
  type Lane,
  LANE_BYTES,
  type Machine,
  type Operation,
  type Procedure,
  type Register,
  type Source,
  type Type,
  typeOf,
} from "../ir/form.ts";

/** The instructions to use where C has no operator. `"plain"` leaves them to the compiler. */
export type InstructionSet = "x86" | "neon" | "plain";

/** A processor, at one of its widths. */
export interface Processor {
  /** `"x86"` needs AVX2, FMA and F16C, and AVX-512 F and DQ for 64 bytes. */
  readonly instructions: InstructionSet;
  readonly vectorBytes: 16 | 32 | 64;
  readonly cacheBytes: number;
}

/** A processor as a machine. */
export function machineOf({ instructions, vectorBytes, cacheBytes }: Processor): Machine {
  return {
    vectorBytes,
    registers: instructions === "neon" || vectorBytes === 64 ? 32 : 16,
    multiplyAdd: instructions === "plain" ? "absent" : "fused",
    addressesBytes: true,
    roundsToHalf: instructions !== "plain",
    hasSlowLoads: false,
    prefetches: true,
    cacheBytes,
  };
}

const WORDS: Readonly<Record<Lane, string>> = {
  f32: "float",
  f64: "double",
  i32: "unsigned",
  i64: "unsigned long long",
  mask32: "int",
  mask64: "long long",
};

// deno-fmt-ignore
const SYMBOLS: Partial<Record<Operation, string>> = {
  add: "+", sub: "-", mul: "*", div: "/", rem: "%", eq: "==", ne: "!=", lt: "<", le: "<=",
  and: "&", andnot: "& ~", or: "|", xor: "^", shl: "<<", shr: ">>",
};

/**
 * The assembly for an instruction, if the processor has any. %0 is the result, and its sources follow. A
 * multiply-add finds its third source in the result.
 */
function assembly(
  { instructions, vectorBytes }: Processor,
  { operation, result, sources }: Instruction,
): string | undefined {
  const from = typeOf(sources[0] ?? 0), single = result?.type === "f32";
  if (from === "int" || from === "pointer") return undefined;
  if (instructions === "neon") {
    const lanes = (text: string): string => text.replace(/%\d/g, single ? "$&.4s" : "$&.2d");
    const table: Partial<Record<Operation, string>> = {
      madd: lanes("fmla %0, %1, %2"),
      nmadd: lanes("fmls %0, %1, %2"),
      sqrt: lanes("fsqrt %0, %1"),
      nearest: lanes("frintn %0, %1"),
      floor: lanes("frintm %0, %1"),
      ceil: lanes("frintp %0, %1"),
      trunc: lanes("frintz %0, %1"),
      half: "fcvtn %0.4h, %1.4s\\n\\tfcvtl %0.4s, %0.4h",
    };
    return table[operation];
  }
  if (instructions !== "x86") return undefined;
  const p = single ? "ps" : "pd", round = `${vectorBytes === 64 ? "vrndscale" : "vround"}${p}`;
  // The lower half of a register.
  const low = vectorBytes === 64 ? "%t" : "%x";
  const table: Partial<Record<Operation, string>> = {
    madd: `vfmadd231${p} %2, %1, %0`,
    nmadd: `vfnmadd231${p} %2, %1, %0`,
    min: `vmin${p} %1, %2, %0`,
    max: `vmax${p} %1, %2, %0`,
    sqrt: `vsqrt${p} %1, %0`,
    nearest: `${round} $8, %1, %0`,
    floor: `${round} $9, %1, %0`,
    ceil: `${round} $10, %1, %0`,
    trunc: `${round} $11, %1, %0`,
    half: `vcvtps2ph $0, %1, ${low}0\\n\\tvcvtph2ps ${low}0, %0`,
    widen: from === "mask32" ? undefined : `vcvt${from === "f32" ? "ps" : "dq"}2pd ${low}1, %0`,
    narrow: `vcvtpd2ps %1, ${low}0`,
    any: vectorBytes === 64 ? "vptestmd %1, %1, %%k1\\n\\tkmovw %%k1, %k0" : "vmovmskps %1, %k0",
  };
  return table[operation];
}

const name = (x: Source): string => typeof x === "number" ? `(${x})` : `r${x.id}`;
const typeName = (type: Type): string => type === "int" ? "size" : type;
const maskOf = (type: Type): Lane => LANE_BYTES[type as Lane] === 4 ? "mask32" : "mask64";

/** The bits of a constant, so that no number has to survive a trip through decimal. */
function patternOf(type: Lane, value: number | bigint): string {
  const view = new DataView(new ArrayBuffer(8));
  if (type === "f64") view.setFloat64(0, value as number);
  else if (type === "f32") view.setFloat32(4, value as number);
  else view.setBigUint64(0, BigInt.asUintN(8 * LANE_BYTES[type], BigInt(value)));
  return `0x${view.getBigUint64(0).toString(16)}u`;
}

function printProcedure(processor: Processor, procedure: Procedure, index: number): string {
  const { instructions, vectorBytes } = processor;
  const register = instructions === "neon" ? "w" : vectorBytes === 64 ? "v" : "x";
  const count = (type: Type): number => vectorBytes / LANE_BYTES[type as Lane];
  const each = (type: Type, lane: (k: number) => string | number): string =>
    Array.from({ length: count(type) }, (_, k) => lane(k)).join(", ");
  const vector = (type: Type, lane: (k: number) => string): string =>
    `(${type}){${each(type, lane)}}`;
  const shuffle = (type: Type, a: string, b: string, lane: (k: number) => number): string =>
    `SHUFFLE(${maskOf(type)}, ${a}, ${b}, ${each(type, lane)})`;

  /** The value of an instruction in plain C. */
  function expression({ operation, result, sources, detail }: Instruction): string {
    const names = sources.map(name), [a, b, c] = names, { type } = result!;
    const from = typeOf(sources[0] ?? 0), bits = maskOf(type), suffix = type === "f32" ? "f" : "";
    const select = (mask: string, x: string, y: string): string =>
      `(${type})((${mask} & (${bits})${x}) | (~${mask} & (${bits})${y}))`;
    switch (operation) {
      case "constant": {
        const patterns = (detail as number[]).map((value) => patternOf(type as Lane, value));
        return `(${type})${
          vector(bits === "mask32" ? "i32" : "i64", (k) => patterns[k % patterns.length])
        }`;
      }
      case "vector":
        return vector(type, (k) => names[k % names.length]);
      case "gather":
        return vector(type, (k) => `*(${WORDS[type as Float]} *)${names[k % names.length]}`);
      case "load":
        return `*(unaligned_${type} *)${a}`;
      case "loadInt":
        return `*(int *)${a}`;
      case "variable":
        return a;
      case "reinterpret":
        return `(${type})${a}`;
      case "convert":
        return `__builtin_convertvector((mask32)${a}, f32)`;
      case "widen":
        return vector(
          type,
          (k) =>
            `((${from === "f32" ? from : "mask32"})${a})[${k + (detail as number) * count(type)}]`,
        );
      case "narrow":
        return vector(type, (k) => `${names[Math.floor(k / count(from))]}[${k % count(from)}]`);
      case "shuffle":
        return shuffle(type, a, b, (k) => (detail as number[])[k]);
      case "neg":
        return `-${a}`;
      case "not":
        return `~${a}`;
      case "abs":
        return `(${type})((${bits})${a} & ~(${bits})-(${type}){0})`;
      case "sqrt":
      case "floor":
      case "ceil":
      case "trunc":
      case "nearest":
        return vector(
          type,
          (k) => `__builtin_${operation === "nearest" ? "rint" : operation}${suffix}(${a}[${k}])`,
        );
      case "min":
        return type === "int"
          ? `${b} < ${a} ? ${b} : ${a}`
          : select(`(${bits})(${b} < ${a})`, b, a);
      case "max":
        return select(`(${bits})(${a} < ${b})`, b, a);
      case "select":
        return select(a, b, c);
      case "keep":
        return `(${type})(${a} & (${bits})${b})`;
      case "any":
        return `(${each("i64", (k) => `((i64)${a})[${k}]`).replaceAll(",", " |")}) != 0`;
      case "call":
        return `p${detail}(${names.join(", ")})`;
    }
    // Integer lanes are unsigned, so that they wrap, but are compared as signed.
    if (operation === "lt" && from === "i32") return `(mask32)${a} < (mask32)${b}`;
    return `(${typeName(type)})(${a} ${SYMBOLS[operation]} ${b ?? detail})`;
  }

  /** An instruction as a statement of assembly. */
  function inline(text: string, { operation, result, sources, detail }: Instruction): string {
    const { type } = result!, out = name(result!), [a, b, c] = sources.map(name);
    const asm = (output: string, ...inputs: string[]): string =>
      `__asm__("${text}" : ${output} : ${inputs.map((x) => `"${register}"(${x})`).join(", ")}` +
      `${text.includes("k1") ? ' : "k1"' : ""});`;
    const head = `${typeName(type)} ${out}`, half = count("f64");
    if (c) return `${head} = ${c}; ${asm(`"+${register}"(${out})`, a, b)}`;
    if (operation === "any") return `${head}; ${asm(`"=r"(${out})`, a)}`;
    if (operation === "narrow") {
      const halves = [a, b].map((x, k) =>
        `f32 ${out}_${k}; ${asm(`"=${register}"(${out}_${k})`, x)}`
      );
      const joined = shuffle(type, `${out}_0`, `${out}_1`, (k) => k < half ? k : k + half);
      return `${halves.join(" ")} ${head} = ${joined};`;
    }
    const first = detail ? shuffle(typeOf(sources[0]), a, a, (k) => half + k % half) : a;
    return `${head}; ${asm(`"=${register}"(${out})`, first, ...b ? [b] : [])}`;
  }

  function statement(instruction: Instruction): string {
    const { operation, result, sources, detail, blocks } = instruction;
    const text = assembly(processor, instruction);
    if (text) return inline(text, instruction);
    if (result) return `${typeName(result.type)} ${name(result)} = ${expression(instruction)};`;
    const [a, b, step] = sources.map(name);
    switch (operation) {
      case "set":
        return `${a} = ${b};`;
      case "if":
        return `if (${detail ? `__builtin_expect(${a}, 0)` : a}) ${
          blocks!.map(braced).join(" else ")
        }`;
      case "loop":
        return `for (; ${a} < ${b}; ${a} += ${step}) ${braced(blocks![0])}`;
      case "return":
        return `return ${a};`;
      case "prefetch":
        return `__builtin_prefetch(${a});`;
      case "storeInt":
        return `*(int *)${a} = ${b};`;
      case "storeLane":
        return `*(${WORDS[typeOf(sources[1]) as Float]} *)${a} = ${b}[${detail}];`;
      default:
        return `*(unaligned_${typeOf(sources[1])} *)${a} = ${b};`;
    }
  }

  const braced = (block: readonly Instruction[]): string =>
    `{\n${block.map(statement).join("\n")}\n}`;
  const declared = (x: Register): string => `${typeName(x.type)} ${name(x)}`;
  const head = `static __attribute__((noinline)) size p${index}(${
    procedure.parameters.map(declared).join(", ")
  })`;
  return `/* ${procedure.name} */\n${head} {\n${braced(procedure.body)}\nreturn 0;\n}`;
}

/**
 * A C file that defines `double run(const double *)`, whose list holds the entry's arguments. Nothing but
 * numbers and the names of our own loops gets into the text.
 */
export function printC({ procedures }: Form, processor: Processor): string {
  const size = `vector_size(${processor.vectorBytes})`, entry = procedures.length - 1;
  const list = procedures[entry].parameters.map(({ type }, k) =>
    `(${typeName(type)})(size)words[${k}]`
  );
  return [
    "typedef long long size;\ntypedef char *pointer;",
    ...Object.entries(WORDS).map(([type, word]) =>
      `typedef ${word} ${type} __attribute__((${size}));`
    ),
    ...(["f32", "f64"] as const).map((type) =>
      `typedef ${WORDS[type]} unaligned_${type} __attribute__((${size}, aligned(4), may_alias));`
    ),
    "#ifdef __clang__\n#define SHUFFLE(mask, a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)",
    "#else\n#define SHUFFLE(mask, a, b, ...) __builtin_shuffle(a, b, (mask){__VA_ARGS__})\n#endif",
    ...procedures.map((procedure, index) => printProcedure(processor, procedure, index)),
    `double run(const double *words) {\nreturn p${entry}(${list.join(", ")});\n}\n`,
  ].join("\n");
}
