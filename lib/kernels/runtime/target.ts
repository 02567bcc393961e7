// Where kernels run: how a printed form is loaded and called, and which targets this engine has.
import { Code } from "../ir/code.ts";
import type { Form, Machine, MultiplyAdd } from "../ir/form.ts";
import { COUNTER_NAMES, type Counters } from "../loops/counters.ts";
import type { Arguments, Parameter } from "../loops/loop.ts";
import { Distance, type Element, LAYOUTS, type TypedStore } from "../store.ts";
import { JAVASCRIPT_MACHINE, printJavaScript } from "../targets/javascript.ts";
import { printWasm, wasmMachine } from "../targets/wasm.ts";
import type { View } from "../view.ts";
import { heap } from "./heap.ts";
import type { Task } from "./pool.ts";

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
}

/** A kernel whose arguments are integers and byte addresses. `origin` gives the address of a store. */
export function withAddresses(
  task: Task,
  { parameters, stochastic }: Signature,
  origin: (store: TypedStore<unknown>) => number,
): Loaded {
  function words(args: Arguments, counters: Counters, scratch?: View<unknown>): number[] {
    const list: number[] = [];
    for (let k = 0; k < parameters.length; k++) {
      const A = args[k];
      if (typeof A === "number") list.push(A);
      if (typeof A !== "object") continue;
      const store = A.store as TypedStore<unknown>, { bytes } = store;
      list.push(
        origin(store) + A.offset * bytes,
        A.rows,
        A.cols,
        A.rowStride * bytes,
        A.colStride * bytes,
      );
    }
    if (stochastic) { for (const name of COUNTER_NAMES) list.push(counters[name]); }
    if (scratch) {
      const store = scratch.store as TypedStore<unknown>;
      list.push(origin(store) + scratch.offset * store.bytes);
    }
    return list;
  }
  return {
    run: (args, counters, scratch) => task.call(words(args, counters, scratch)),
    task: { ...task, words },
  };
}

/** Generated JavaScript, for work that is done before a call into Wasm has got going. */
export const JAVASCRIPT: Target = {
  name: "JavaScript",
  machine: JAVASCRIPT_MACHINE,
  reach: Distance.array,
  load(form, { parameters, elements, stochastic, hasScratch }) {
    const counted = (place: string, element: Element): string =>
      `${place} * ${LAYOUTS[element].words}`;
    const list = parameters.flatMap(({ kind }, k) => {
      if (kind !== "matrix") return kind === "int" ? [`a${k}`] : [];
      const [offset, ...steps] = ["offset", "rowStride", "colStride"].map((name) =>
        counted(`a${k}.${name}`, elements[k]!)
      );
      return [`a${k}.store.array`, offset, `a${k}.rows`, `a${k}.cols`, ...steps];
    });
    if (stochastic) list.push(...COUNTER_NAMES.map((name) => `counters.${name}`));
    if (hasScratch) list.push("scratch.store.array", counted("scratch.offset", elements[0]!));
    const named = parameters.map((_, k) => `a${k} = args[${k}]`);
    const call = `return (args, counters, scratch) => { const ${named}; return kernel(${list}); };`;
    return { run: new Function(`${printJavaScript(form)}\n${call}`)() };
  },
};

/** The entry of a Wasm form, for this thread and for workers. */
export function wasmTask(form: Form, label: string): Task {
  const module = new WebAssembly.Module(printWasm(form, heap().shared, label));
  return {
    code: { module },
    call(words) {
      const { instances, memory } = heap();
      let entry = instances.get(module);
      if (entry === undefined) {
        const { exports } = new WebAssembly.Instance(module, { env: { memory } });
        instances.set(module, entry = exports.run as (...words: number[]) => number);
      }
      return entry(...words);
    },
  };
}

/** Wasm SIMD, on an engine with the given multiply-add. */
export function wasmTarget(multiplyAdd: MultiplyAdd): Target {
  return {
    name: `Wasm SIMD, multiply-add ${multiplyAdd}`,
    machine: wasmMachine(multiplyAdd),
    reach: Distance.heap,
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
  return wasmTask(code, "").call([1]) !== 0;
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

/** Makes large work run on a target from now on, or on the engine's own. Returns the last choice. */
export function chooseTarget(target: Target | undefined): Target | undefined {
  const before = chosen;
  chosen = target;
  return before;
}
