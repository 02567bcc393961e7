import { type AnyField, checkField, type Field } from "../field/field.ts";
import type { Kernels } from "./kernels.ts";
import { referenceKernels } from "./reference.ts";
import { compiledKernels } from "./wasm/compiled.ts";

const known = new WeakMap<AnyField, Kernels<unknown>>();

/** The fastest kernels that this engine offers for `field`. */
export function kernelsFor<T>(field: Field<T>): Kernels<T> {
  let kernels = known.get(field) as Kernels<T> | undefined;
  if (kernels === undefined) {
    checkField(field);
    kernels = compiledKernels(field) ?? referenceKernels(field);
    known.set(field, kernels);
  }
  return kernels;
}

/** Makes `kernels` those of `field` from now on. */
export function replaceKernels<T>(field: Field<T>, kernels: Kernels<T>): void {
  known.set(field, kernels);
}
