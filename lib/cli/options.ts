// Option values that several commands have in common.
import { InvalidArgumentError } from "npm:commander@15.1.0";
import type { AnyField } from "../field/mod.ts";
import { fieldNamed } from "./field_names.ts";

/** Reads the value of an option that counts something. */
export function wholeNumber(text: string): number {
  if (/^\d+(e\d+)?$/i.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Give a whole number.");
}

/**
 * The fields that the given options name. Two options that name the same stochastic field share
 * it, as they would in a program.
 */
export async function fieldsOf<Key extends string>(
  options: Partial<Record<NoInfer<Key>, string>>,
  keys: readonly Key[],
): Promise<Partial<Record<Key, AnyField>>> {
  const fields: Partial<Record<Key, AnyField>> = {}, known = new Map<string, AnyField>();
  for (const key of keys) {
    const name = options[key];
    if (name === undefined) continue;
    const field = await fieldNamed(name).catch((cause: Error) => {
      throw new RangeError(`--${key}: ${cause.message}`, { cause });
    });
    if (!known.has(field.name)) known.set(field.name, field);
    fields[key] = known.get(field.name);
  }
  return fields;
}
