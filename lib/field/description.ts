// What the library knows of its own fields beyond their members: the format, and the stream of draws.
import type { RoundingStream } from "../random/rounding_stream.ts";
import type { BinaryFormat } from "./binary.ts";
import { type AnyField, OPERATIONS, precisionOf, unwrapped } from "./field.ts";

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

/** The last one found, since a small problem asks many times. */
let last: { field: AnyField; description: Description } | undefined;

/**
 * Fields that were seen with an operation of their own. Matrices made since then are plain arrays, which
 * compiled kernels cannot read, so putting the original operation back does not undo it.
 */
const altered = new WeakSet<AnyField>();

/** Besides the operations, a copy must share these with its original. */
const ALSO_SHARED = ["toExact", "fromExact", "zero", "one"] as const;

/** Records what a built-in field is, and freezes it so that the record stays true. */
export function described<F extends AnyField>(field: F, description: Description): F {
  originals.set(field.add, { field, description });
  return Object.freeze(field);
}

/** The description of a built-in field, or of a copy while all its operations are the original's. */
export function descriptionOf(field: AnyField): Description | undefined {
  const original = field === last?.field ? last : last = originals.get(field?.add);
  if (!field?.add || original?.field === field) return original?.description;
  const differs = (name: keyof AnyField): boolean => field[name] !== original?.field[name];
  if (OPERATIONS.some(differs) || ALSO_SHARED.some(differs)) altered.add(field);
  return altered.has(field) ? undefined : original!.description;
}

/** Whether every value of the field is known to be an fp64 number. */
export function fitsInFp64(field: AnyField): boolean {
  return descriptionOf(field)?.kind === "binary";
}

/** What a field with no stated layout is taken to spend on its sign and exponent. */
const SIGN_AND_EXPONENT = 16;

/** The bits that one value would take if it were packed tightly: 16 for fp16, 19 for tf32. */
export function storageBits(field: AnyField): number {
  const description = descriptionOf(unwrapped(field));
  if (description === undefined) return precisionOf(field) + SIGN_AND_EXPONENT;
  if (description.kind === "double-double") return 128;
  const { precision, emax, emin, infinities } = description.format;
  // The sign takes the place of the hidden bit. Subnormals and infinities take an exponent each.
  return precision + Math.ceil(Math.log2(emax - emin + (infinities ? 3 : 2)));
}
