// Mixfield on its native kernels, as a contender.
import { type NativeKernels, useNativeKernels } from "../../lib/native/mod.ts";
import { chooseTarget } from "../../lib/kernels/mod.ts";
import type { Contender } from "./compare.ts";

function open(): NativeKernels | undefined {
  try {
    return useNativeKernels();
  } catch {
    return undefined;
  }
}

// Opened once and switched on for each timing, since closing it would unload its kernels.
const native = open(), target = chooseTarget(undefined);

/** Whether native kernels can be built here. */
export const hasCompiler = native !== undefined;

/** A contender on the native target. */
export const natively = <Input, Checked>(make: (input: Input) => Contender<Checked>) =>
  hasCompiler && ((input: Input): Contender<Checked> => ({
    ...make(input),
    within() {
      chooseTarget(target);
      return { [Symbol.dispose]: () => chooseTarget(undefined) };
    },
  }));
