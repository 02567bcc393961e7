import type { RoundingStream } from "../random/rounding_stream.ts";
import type { BinaryFormat } from "./binary/format.ts";
import type { AnyField } from "./field.ts";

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

// Keyed by identity, so that a copy with one operation replaced does not inherit compiled kernels.
const descriptions = new WeakMap<AnyField, Description>();

/** Records what a built-in field is, and freezes it so that the record stays true. */
export function described<F extends AnyField>(field: F, description: Description): F {
  descriptions.set(field, description);
  return Object.freeze(field);
}

/** The description of a built-in field, or undefined for any other. */
export function descriptionOf(field: AnyField): Description | undefined {
  return descriptions.get(field);
}

/** Whether every value of the field is known to be an fp64 number. */
export function fitsInFp64(field: AnyField): boolean {
  return descriptions.get(field)?.kind === "binary";
}
