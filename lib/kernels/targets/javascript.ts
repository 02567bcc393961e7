// Prints a form as JavaScript. A register holds one number, and a pointer is an index into a typed array,
// so the code runs on matrices where they lie, and a call costs next to nothing.
import {
  type Form,
  type Instruction,
  type Machine,
  type Operation,
  type Procedure,
  type Register,
  type Source,
  typeOf,
} from "../ir/form.ts";

/** A JavaScript engine as a machine. */
export const JAVASCRIPT_MACHINE: Machine = {
  vectorBytes: 0,
  registers: 16,
  multiplyAdd: "absent",
  addressesBytes: false,
  roundsToHalf: false,
  hasSlowLoads: false,
  prefetches: false,
  cacheBytes: 1 << 19,
};

/** The bits of floats pass through one buffer. An i64 is two variables, which end in `h` and `l`. */
const PRELUDE = `"use strict";
const { abs, ceil, floor, fround, imul, sqrt, trunc } = Math;
const F64 = new Float64Array(1), F32 = new Float32Array(F64.buffer), I32 = new Int32Array(F64.buffer);
const nearest = (x) => {
  const size = abs(x), whole = size < 2 ** 52 ? size + 2 ** 52 - 2 ** 52 : size;
  return x < 0 ? -whole : x > 0 ? whole : x;
};`;

// deno-fmt-ignore
const SYMBOLS: Partial<Record<Operation, string>> = {
  add: "+", sub: "-", mul: "*", div: "/", rem: "%", eq: "===", ne: "!==", lt: "<", le: "<=",
  and: "&", andnot: "& ~", or: "|", xor: "^", shl: "<<", shr: ">>>",
};

/** A mask is a boolean, on which an engine can branch at once. */
const LOGIC: Partial<Record<Operation, string>> = {
  and: "&&",
  andnot: "&& !",
  or: "||",
  xor: "!==",
};

const name = (x: Source): string => typeof x === "number" ? `(${x | 0})` : `r${x.id}`;
const arrayOf = (pointer: Source): string => `m${(pointer as Register).memory!.parameter}`;
const wordAt = (pointer: Source): string => `${arrayOf(pointer)}[${name(pointer)}]`;
const passed = (x: Source): string =>
  typeOf(x) === "pointer" ? `${arrayOf(x)}, ${name(x)}` : name(x);

/** The value of an instruction whose result is not an i64. */
function expression({ operation, result, sources, detail }: Instruction): string {
  const [a, b, c] = sources.map(name),
    { type } = result!,
    from = sources.length ? typeOf(sources[0]) : type;
  const rounded = (x: string): string => type === "f32" ? `fround(${x})` : x;
  switch (operation) {
    case "constant": {
      const [value] = detail as number[];
      if (type === "i32") return String(value | 0);
      return Object.is(value, -0) ? "-0" : String(type === "f32" ? Math.fround(value) : value);
    }
    case "variable":
    case "vector":
    case "widen":
      return a;
    case "narrow":
    case "convert":
      return rounded(a);
    case "load":
    case "gather":
    case "loadInt":
      return wordAt(sources[0]);
    case "reinterpret":
      if (from === "i64") return `(I32[0] = ${a}l, I32[1] = ${a}h, F64[0])`;
      if (from === "mask32") return `${a} ? -1 : 0`;
      return from === "i32" ? `(I32[0] = ${a}, F32[0])` : `(F32[0] = ${a}, I32[0])`;
    case "min":
      return `${b} < ${a} ? ${b} : ${a}`;
    case "max":
      return `${a} < ${b} ? ${b} : ${a}`;
    case "select":
    case "keep":
      return `${a} ? ${b} : ${c ?? 0}`;
    case "any":
      return a;
    case "not":
      return from === "i32" ? `~${a}` : `!${a}`;
    case "neg":
      return `-${a}`;
    case "sqrt":
      return rounded(`sqrt(${a})`);
    case "abs":
    case "floor":
    case "ceil":
    case "trunc":
    case "nearest":
      return `${operation}(${a})`;
    case "call":
      return `p${detail}(${sources.map(passed).join(", ")})`;
  }
  if (from.startsWith("mask")) return `${a} ${LOGIC[operation]} ${b}`;
  const plain = `${a} ${SYMBOLS[operation]} ${b ?? detail}`;
  if (type === "f32" || type === "f64") return rounded(plain);
  if (type.startsWith("mask")) return plain;
  return operation === "mul" ? `imul(${a}, ${b})` : `(${plain}) | 0`;
}

/** The low and the high half of an i64 result. The second may read the first. */
function halves({ operation, result, sources, detail }: Instruction): [string, string] {
  const [a, b] = sources.map(name), symbol = SYMBOLS[operation], places = detail as number;
  switch (operation) {
    case "constant": {
      const value = BigInt((detail as bigint[])[0]);
      return [String(BigInt.asIntN(32, value)), String(BigInt.asIntN(32, value >> 32n))];
    }
    case "reinterpret":
      return typeOf(sources[0]) === "f64"
        ? [`(F64[0] = ${a}, I32[0])`, "I32[1]"]
        : [`${a} ? -1 : 0`, `${a} ? -1 : 0`];
    case "add":
      return [
        `(${a}l + ${b}l) | 0`,
        `(${a}h + ${b}h + (${name(result!)}l >>> 0 < ${a}l >>> 0 | 0)) | 0`,
      ];
    case "sub":
      return [`(${a}l - ${b}l) | 0`, `(${a}h - ${b}h - (${a}l >>> 0 < ${b}l >>> 0 | 0)) | 0`];
    case "shl":
      return places >= 32
        ? ["0", `${a}l << ${places - 32}`]
        : [`${a}l << ${places}`, `${a}h << ${places} | ${a}l >>> 1 >>> ${31 - places}`];
    case "shr":
      return places >= 32
        ? [`${a}h >>> ${places - 32} | 0`, "0"]
        : [`${a}l >>> ${places} | ${a}h << 1 << ${31 - places}`, `${a}h >>> ${places} | 0`];
    case "not":
      return [`~${a}l`, `~${a}h`];
    default:
      return [`${a}l ${symbol} ${b}l`, `${a}h ${symbol} ${b}h`];
  }
}

function statement(instruction: Instruction): string {
  const { operation, result, sources, blocks } = instruction;
  if (result?.type === "i64") {
    const [low, high] = halves(instruction);
    return `const ${name(result)}l = ${low}, ${name(result)}h = ${high};`;
  }
  if (result) {
    return `${operation === "variable" ? "let" : "const"} ${name(result)} = ${
      expression(instruction)
    };`;
  }
  const [a, b, step] = sources.map(name);
  switch (operation) {
    case "set":
      return `${a} = ${b};`;
    case "if":
      return `if (${a}) ${blocks!.map(braced).join(" else ")}`;
    case "loop":
      return `for (; ${a} < ${b}; ${a} = (${a} + ${step}) | 0) ${braced(blocks![0])}`;
    case "return":
      return `return ${a};`;
    case "prefetch":
      return "";
    default:
      return `${wordAt(sources[0])} = ${b};`;
  }
}

const braced = (block: readonly Instruction[]): string =>
  `{\n${block.map(statement).join("\n")}\n}`;

function printProcedure(
  { name: label, parameters, body }: Procedure,
  index: number,
  zeros: readonly number[],
): string {
  const head = `function ${label}(${parameters.map(passed).join(", ")})`;
  const known = parameters.filter(({ memory }) => memory).flatMap((x, k) =>
    zeros.includes(k) ? `${name(x)} = 0;` : []
  );
  return `const p${index} = (${head} {\n${known.join("")}${
    body.map(statement).join("\n")
  }\nreturn 0;\n});`;
}

/**
 * Statements that define the entry under the name `kernel`. For each pointer it takes a typed array and an
 * index. Nothing but numbers and the names of our own loops gets into the text.
 *
 * @param zeros Which of the entry's pointers always have the index 0. That saves an addition in each access.
 */
export function printJavaScript({ procedures }: Form, zeros: readonly number[] = []): string {
  return [
    PRELUDE,
    ...procedures.map((it, k) => printProcedure(it, k, k === procedures.length - 1 ? zeros : [])),
    `const kernel = p${procedures.length - 1};`,
  ]
    .join("\n");
}
