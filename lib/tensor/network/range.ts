// Tensors with a power of two kept apart. A tensor's norm can lie far outside a narrow field although
// every entry fits, and the root of an orthogonal network holds that norm.
import { shift } from "../../factor/mod.ts";
import {
  type AnyField,
  type Field,
  isUnbounded,
  log2Abs,
  precisionOf,
  topExponent,
} from "../../field/mod.ts";
import { log2Size } from "../../low_rank/mod.ts";
import { maxAbs, shifted } from "../../matrix/mod.ts";
import type { Dense } from "../dense.ts";

/** The tensor 2^exponent · entries. */
export interface Scaled<T> extends Dense<T> {
  readonly exponent: number;
}

/** X · 2^exponent */
export function scaledBy<T>({ shape, entries }: Dense<T>, exponent = 0): Scaled<T> {
  return { shape, entries, exponent };
}

/** The same tensor with another exponent. It shares the entries if they need no change. */
export function withExponent<T>(X: Scaled<T>, exponent: number): Scaled<T> {
  if (exponent === X.exponent) return X;
  const entries = shift(X.entries.clone(), X.exponent - exponent, "A node of the network");
  return { shape: X.shape, entries, exponent };
}

/** log₂ of the norms at which a product of two tensors is safe from both ends of the range. */
function levelsOf(field: AnyField): { lowest: number; usual: number; highest: number } {
  const highest = Math.floor(topExponent(field) / 2) - 1;
  const clear = (Math.log2(field.smallestNormal ?? 0) + 4 * precisionOf(field)) / 2;
  const lowest = Math.min(highest - 2, Math.ceil(clear));
  return { lowest, usual: Math.max(0, lowest + 2), highest };
}

/** The same tensor, with entries that can be contracted with those of any other levelled one. */
export function levelled<T>(X: Scaled<T>): Scaled<T> {
  const { entries } = X, { field } = entries;
  if (isUnbounded(field)) return X;
  const { lowest, usual, highest } = levelsOf(field), largest = log2Abs(field, maxAbs(entries));
  const safe = largest >= lowest && largest + Math.log2(entries.rows) / 2 <= highest;
  if (safe || largest === -Infinity) return X;
  return withExponent(X, X.exponent + Math.ceil(log2Size(entries)) - usual);
}

/** Whether `field` holds X without its exponent: the norm fits, and underflow is below rounding. */
export function fitsIn<S>(field: AnyField, { entries, exponent }: Scaled<S>): boolean {
  const size = log2Size(entries) + exponent;
  const least = Math.log2(field.smallestNormal ?? 0) + Math.log2(entries.rows) / 2;
  return size === -Infinity || (size >= least && size < Math.log2(field.largest ?? Infinity));
}

/** X in another field, each entry rounded once. Its exponent changes only if it must. */
export function converted<S, T>(X: Scaled<S>, field: Field<T>): Scaled<T> {
  const { shape, entries, exponent } = X;
  if (fitsIn(field, scaledBy(X))) return { shape, entries: entries.to(field), exponent };
  const excess = Math.ceil(log2Size(entries)) - levelsOf(field).usual;
  return { shape, entries: shifted(entries, -excess, field), exponent: exponent + excess };
}
