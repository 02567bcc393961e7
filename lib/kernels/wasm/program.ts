import { ModuleBuilder } from "./emit/module.ts";
import { Lanes, type MultiplyAdd } from "./emit/lanes.ts";
import { heap } from "./heap.ts";

type Entry = (...frame: number[]) => number;

let programs = 0;

/** A generated kernel. It is written and compiled on first use. */
export class Program {
  #module?: WebAssembly.Module;
  readonly id: number = programs++;

  constructor(readonly label: string, readonly generate: (module: ModuleBuilder) => void) {}

  /** The compiled module. */
  get module(): WebAssembly.Module {
    if (this.#module === undefined) {
      const builder = new ModuleBuilder();
      this.generate(builder);
      this.#module = new WebAssembly.Module(builder.encode(heap().shared, this.label));
    }
    return this.#module;
  }

  /** The kernel, bound to the heap. */
  get run(): Entry {
    const { kernels, memory } = heap();
    return kernels[this.id] ??= new WebAssembly.Instance(this.module, { env: { memory } }).exports
      .run as Entry;
  }
}

/** Whether (1 + 2^−30)² comes out unrounded in a multiply-add. Throws if there is none. */
function isFused(multiplyAdd: MultiplyAdd): boolean {
  const probe = new Program("probe", (module) =>
    module.add(1, (code, one) => {
      const lanes = new Lanes(code, "f64", multiplyAdd);
      // Made from the argument, so that the compiler cannot work the answer out in its own way.
      const unit = code.simd("f64x2.convert_low_i32x4_s", code.simd("i32x4.splat", one));
      const x = lanes.mul(unit, 1 + 2 ** -30);
      code.return(code.any(lanes.op("ne", lanes.madd(lanes.splat(1 + 2 ** -29), x, x, -1), 0)));
    }));
  return probe.run(1) !== 0;
}

let probed: { multiplyAdd?: MultiplyAdd } | undefined;

/** What multiply-add this engine has, or undefined if it cannot run Wasm SIMD at all. */
export function engineMultiplyAdd(): MultiplyAdd | undefined {
  if (probed === undefined) {
    probed = {};
    try {
      isFused("absent");
      probed.multiplyAdd = "absent";
      probed.multiplyAdd = isFused("unfused") ? "fused" : "unfused";
    } catch {
      // The last form that ran stands.
    }
  }
  return probed.multiplyAdd;
}
