// How a factorization lets `stability` apply its factors without rounding errors of their own size.
import type { Field } from "../../field/mod.ts";
import type { Matrix } from "../../matrix/mod.ts";
import type { PackedFactors, Unpack } from "../factors.ts";

/** The key of a method that is no part of the public results. */
export const WIDEN = Symbol("widen");

/** A factorization that can give a solver of the very same factors in a wider field. */
export interface Widenable {
  [WIDEN]<S>(field: Field<S>): PackedFactors<S>;
}

/** That method, for packed factors. */
export function widenable<T>(packed: Matrix<T>, unpack: Unpack): Widenable {
  return { [WIDEN]: (field) => unpack(packed.to(field)) };
}
