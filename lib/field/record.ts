// A field as plain data, from which another program or thread can make it again.
import { descriptionOf } from "./description.ts";
import { doubleDouble } from "./double_double.ts";
import type { AnyField } from "./field.ts";
import { type FloatField, floatField, fp32, fp64 } from "./float_field.ts";

/** The name of a field and, unless it is a user's own, how to make it. */
export interface FieldRecord {
  readonly name: string;
  readonly kind?: string;
  readonly options?: object;
}

/** What makes a field of each kind from its options. */
export const makers: Record<string, (options: never) => AnyField> = { binary: floatField };

/** The kind and the options of the library's fields that have no description. */
export const recipes: WeakMap<AnyField, Omit<FieldRecord, "name">> = /* @__PURE__ */ new WeakMap();

/** The record of a field. A copy with an operation of its own has only its name. */
export function recordOf(field: AnyField): FieldRecord {
  const kind = descriptionOf(field)?.kind, { name, options } = field as FloatField;
  return { name, ...kind ? options ? { kind, options } : { kind } : recipes.get(field) };
}

/** The field of a record, if the library can make it. A stochastic one starts from its seed. */
export function fieldOf({ name, kind, options }: FieldRecord): AnyField | undefined {
  if (kind === undefined) return undefined;
  return [fp64, fp32, doubleDouble].find((field) => field.name === name) ??
    makers[kind]?.(options as never);
}
