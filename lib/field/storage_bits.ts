import { descriptionOf } from "./description.ts";
import type { AnyField } from "./field.ts";
import { precisionOf } from "./scalars.ts";
import { unwrapped } from "./wrapped.ts";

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
