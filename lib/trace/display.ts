import type { Field } from "../field/mod.ts";
import { describe, showAs } from "../matrix/mod.ts";

/** As `readable`, but with every digit of `value` and `interval`: three would hide the difference. */
export function shown<T, R extends { readonly value: T; readonly interval: readonly number[] }>(
  field: Field<T>,
  title: string,
  result: R,
): R {
  return showAs(
    result,
    (own) =>
      describe(
        { ...own, value: field.format(own.value), interval: `[${own.interval.join(", ")}]` },
        title,
      ),
  );
}
