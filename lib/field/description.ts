import type { RoundingStream } from "../random/rounding_stream.ts";
import type { BinaryFormat } from "./binary/format.ts";
import { type AnyField, OPERATIONS } from "./field.ts";

/** What the kernel generator knows of a built-in field. Algorithms never look at it. */
export type Description =
  | {
    readonly kind: "binary";
    readonly format: BinaryFormat;
    /** Plain fp64 or fp32, whose kernels may fuse and reorder. */
    readonly native: boolean;
    readonly stream?: RoundingStream;
  }
  | { readonly kind: "double-double" };

/** The built-in fields by their `add`, so that a copy such as `{ ...fp16 }` leads to its original. */
const originals = new WeakMap<object, { field: AnyField; description: Description }>();

/** Copies that were seen with an operation of their own. Their matrices hold plain values from then on. */
const altered = new WeakSet<AnyField>();

const ARITHMETIC = [...OPERATIONS, "toExact", "fromExact", "zero", "one"] as const;

/** Records what a built-in field is, and freezes it so that the record stays true. */
export function described<F extends AnyField>(field: F, description: Description): F {
  originals.set(field.add, { field, description });
  return Object.freeze(field);
}

/** The description of a built-in field, or of a copy while all its operations are the original's. */
export function descriptionOf(field: AnyField): Description | undefined {
  const original = originals.get(field?.add);
  if (original === undefined || original.field === field) return original?.description;
  if (ARITHMETIC.some((name) => field[name] !== original.field[name])) altered.add(field);
  return altered.has(field) ? undefined : original.description;
}

/** Whether every value of the field is known to be an fp64 number. */
export function fitsInFp64(field: AnyField): boolean {
  return descriptionOf(field)?.kind === "binary";
}
