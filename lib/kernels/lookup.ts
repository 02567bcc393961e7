import { type AnyField, checkField, descriptionOf, type Field } from "../field/mod.ts";
import type { Kernels } from "./kernels.ts";
import { referenceKernels } from "./reference.ts";
import { compiledKernels } from "./runtime/compiled.ts";

const known = new WeakMap<AnyField, Kernels<unknown>>();
/** The compiled kernels of copies such as `{ ...fp16 }`, which serve until an operation is replaced. */
const provisional = new WeakMap<AnyField, Kernels<unknown>>();

/** The last answer of `known`. A small problem asks dozens of times, and each lookup costs as much as a kernel. */
let lastField: unknown, lastKernels: Kernels<unknown> | undefined;

/** The fastest kernels that this engine offers for `field`. */
export function kernelsFor<T>(field: Field<T>): Kernels<T> {
  if (field === lastField && lastKernels) return lastKernels as Kernels<T>;
  lastField = field;
  lastKernels = known.get(field);
  let kernels = lastKernels ?? (descriptionOf(field) && provisional.get(field));
  if (!kernels) {
    checkField(field);
    kernels = compiledKernels(field) ?? referenceKernels(field);
    (kernels.compiled && !Object.isFrozen(field) ? provisional : known).set(field, kernels);
  }
  return kernels as Kernels<T>;
}

/** Makes `kernels` those of `field` from now on. */
export function replaceKernels<T>(field: Field<T>, kernels: Kernels<T>): void {
  known.set(field, kernels);
  lastField = undefined;
}
