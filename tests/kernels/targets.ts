// The targets that the kernel tests run on.
import { JAVASCRIPT, vectorTarget, wasmTarget } from "../../lib/kernels/runtime/target.ts";

export const TARGETS = [vectorTarget(), JAVASCRIPT];

/** Wasm as on an engine without a multiply-add. */
export const UNFUSED = wasmTarget("absent");
