// Where kernels run: how a printed form is loaded and called, and which targets this engine has.
import { Code } from "../ir/code.ts";
import type { Form, Machine, MultiplyAdd } from "../ir/form.ts";
import { COUNTER_NAMES, type Counters } from "../loops/counters.ts";
import type { Arguments, Parameter } from "../loops/loop.ts";
import {
  BYTES,
  type Distance,
  type Element,
  IN_ARRAY,
  LAYOUTS,
  ON_HEAP,
  onNewArray,
  type TypedStore,
  type Words,
} from "../store.ts";
import { JAVASCRIPT_MACHINE, printJavaScript } from "../targets/javascript.ts";
import { printWasm, wasmMachine } from "../targets/wasm.ts";
import type { View } from "../view.ts";
import { heap } from "./heap.ts";
import { storeOf } from "./staging.ts";
import type { Task } from "./pool.ts";

/** A kernel that has been called so often gets code of its own to pass its arguments. */
const MANY_CALLS = 200;

/** What a kernel takes, in the order that `formOf` gives. */
export interface Signature {
  readonly parameters: readonly Parameter[];
  /** The kind of entry of each parameter that is a matrix. */
  readonly elements: readonly (Element | undefined)[];
  readonly stochastic: boolean;
  readonly hasScratch: boolean;
}

/** A kernel that is ready to run. */
export interface Loaded {
  run(args: Arguments, counters: Counters, scratch?: View<unknown>): number;
  /** Present if worker threads can run it too. */
  readonly task?: Task & {
    words(args: Arguments, counters: Counters, scratch?: View<unknown>): number[];
  };
  /** Frees what the garbage collector cannot. */
  release?(): void;
}

/** A way to run forms. */
export interface Target {
  /** Tells its kernels from those of any other target. */
  readonly name: string;
  readonly machine: Machine;
  /** How far its kernels reach. An operand beyond that is copied to the heap and back. */
  readonly reach: Distance;
  load(form: Form, signature: Signature, label: string): Loaded;
  /** Is shown each new array while this is the chosen target. */
  readonly prepare?: (array: Words) => void;
}

/**
 * The text of a function like `Loaded.run` that calls `kernel`, given how a target writes the address of a
 * view and a step. Such text runs several times faster than a loop over the parameters.
 */
function adapter(
  { parameters, elements, stochastic, hasScratch }: Signature,
  kernel: string,
  unit: (element: Element) => number,
  address: (view: string, offset: string, isList?: boolean) => string,
): string {
  const place = (view: string, element: Element, isList?: boolean): string =>
    address(view, `${view}.offset * ${unit(element)}`, isList);
  const list = parameters.flatMap((parameter, k) => {
    if (parameter.kind !== "matrix") return parameter.kind === "int" ? [`a${k}`] : [];
    const steps = ["rowStride", "colStride"].map((name) => `a${k}.${name} * ${unit(elements[k]!)}`);
    return [place(`a${k}`, elements[k]!, parameter.isList), `a${k}.rows`, `a${k}.cols`, ...steps];
  });
  if (stochastic) list.push(...COUNTER_NAMES.map((name) => `counters.${name}`));
  if (hasScratch) list.push(place("scratch", elements[0]!));
  const named = parameters.map((_, k) => `a${k} = args[${k}]`);
  return `return (args, counters, scratch) => { const ${named}; return ${kernel}(${list}); };`;
}

/** A kernel whose arguments are integers and byte addresses. `origin` gives the address of a store. */
export function withAddresses(
  task: Task,
  signature: Signature,
  origin: (store: TypedStore<unknown>) => number,
): Loaded {
  const addressOf = (A: View<unknown>): number => origin(storeOf(A)) + A.offset * storeOf(A).bytes;
  function words(args: Arguments, counters: Counters, scratch?: View<unknown>): number[] {
    const list: number[] = [];
    for (const A of args) {
      if (typeof A === "number") list.push(A);
      if (typeof A !== "object") continue;
      const { bytes } = storeOf(A);
      list.push(addressOf(A), A.rows, A.cols, A.rowStride * bytes, A.colStride * bytes);
    }
    if (signature.stochastic) list.push(...COUNTER_NAMES.map((name) => counters[name]));
    if (scratch) list.push(addressOf(scratch));
    return list;
  }
  let calls = 0;
  const loaded = {
    task: { ...task, words },
    run(args: Arguments, counters: Counters, scratch?: View<unknown>): number {
      if (++calls === MANY_CALLS && scalarTarget()) {
        const text = adapter(
          signature,
          "entry()",
          (element) => BYTES[element],
          (A, offset) => `origin(${A}.store) + ${offset}`,
        );
        loaded.run = new Function("entry", "origin", text)(task.entry, origin);
      }
      return task.entry()(...words(args, counters, scratch));
    },
  };
  return loaded;
}

/** Generated JavaScript, for work that is done before a call into Wasm has got going. */
export const JAVASCRIPT: Target = {
  name: "JavaScript",
  machine: JAVASCRIPT_MACHINE,
  reach: IN_ARRAY,
  load(form, signature) {
    const text = adapter(
      signature,
      "kernel",
      (element) => LAYOUTS[element].words,
      (A, offset, isList) =>
        isList
          ? `${A}.offset ? ${A}.store.array.subarray(${offset}) : ${A}.store.array, 0`
          : `${A}.store.array, ${offset}`,
    );
    const matrices = signature.parameters.filter((parameter) => parameter.kind === "matrix");
    const lists = matrices.flatMap(({ isList }, k) => isList ? k : []);
    return { run: new Function(`${printJavaScript(form, lists)}\n${text}`)() };
  },
};

/** The entry of a Wasm form, for this thread and for workers. */
export function wasmTask(form: Form, label: string): Task {
  const module = new WebAssembly.Module(printWasm(form, heap().shared, label));
  return {
    code: { module },
    entry() {
      const { instances, memory } = heap();
      let entry = instances.get(module);
      if (!entry) {
        const { exports } = new WebAssembly.Instance(module, { env: { memory } });
        instances.set(module, entry = exports.run as (...words: number[]) => number);
      }
      return entry;
    },
  };
}

/** Wasm SIMD, on an engine with the given multiply-add. */
export function wasmTarget(multiplyAdd: MultiplyAdd): Target {
  return {
    name: `Wasm SIMD, multiply-add ${multiplyAdd}`,
    machine: wasmMachine(multiplyAdd),
    reach: ON_HEAP,
    load: (form, signature, label) => withAddresses(wasmTask(form, label), signature, () => 0),
  };
}

/** Whether (1 + 2^−30)² comes out unrounded in a multiply-add. Throws if Wasm has no such thing. */
function isFused(multiplyAdd: MultiplyAdd): boolean {
  const code = new Code(wasmMachine(multiplyAdd));
  // Made from the argument, so that the compiler cannot work the answer out in its own way.
  const x = code.vector([code.parameter()]).to("f64").mul(1 + 2 ** -30);
  code.return(code.constant("f64", 1 + 2 ** -29).madd(x, x, -1).ne(0).any());
  code.finish("probe", true);
  return wasmTask(code, "").entry()(1) !== 0;
}

/** The value of `probe`, or undefined if the engine refuses it. */
function attempt<R>(probe: () => R): R | undefined {
  try {
    return probe();
  } catch {
    return undefined;
  }
}

let script: Target | null | undefined, wasm: Target | null | undefined, chosen: Target | undefined;

/** The target for small work, unless the page forbids generated JavaScript. */
export function scalarTarget(): Target | undefined {
  if (script === undefined) script = attempt(() => new Function("") && JAVASCRIPT) ?? null;
  return script ?? undefined;
}

/** The target for large work: the one that was chosen, or else the best that this engine has. */
export function vectorTarget(): Target | undefined {
  if (chosen) return chosen;
  if (wasm === undefined) {
    wasm = attempt(() => wasmTarget(isFused("unfused") ? "fused" : "unfused")) ??
      attempt(() => (isFused("absent"), wasmTarget("absent"))) ?? null;
  }
  return wasm ?? scalarTarget();
}

/** Whether a target was chosen that works on ordinary typed arrays where they lie. */
export function reachesArrays(): boolean {
  return !!chosen && chosen.reach > ON_HEAP;
}

/** Makes large work run on a target from now on, or on the engine's own. Returns the last choice. */
export function chooseTarget(target: Target | undefined): Target | undefined {
  const before = chosen;
  chosen = target;
  onNewArray(target?.prepare);
  return before;
}
