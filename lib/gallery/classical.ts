import { checkNoOverflow } from "../factor/errors.ts";
import type { Field } from "../field/field.ts";
import { entry, setEntry } from "../kernels/view.ts";
import { checkChoice, checkOptions } from "../matrix/checks.ts";
import { Matrix } from "../matrix/matrix.ts";
import { type ClassicalName, type Entry, FAMILIES, rounded } from "./families.ts";

/**
 * A classical test matrix of order n, with each entry rounded once from its exact value.
 *
 * @param options.parameter The angle of `"kahan"` (1.2 by default), or the ratio of `"kms"` (0.5).
 * @throws {OverflowError} If an entry does not fit in the field.
 *
 * @example
 * ```ts
 * import { bf16 } from "@mixfield/linalg";
 * import { classical } from "@mixfield/linalg/gallery";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(classical(bf16, "hilbert", 2).toArray(), [[1, 0.5], [0.5, 0.333984375]]);
 * ```
 */
export function classical<T>(
  field: Field<T>,
  name: ClassicalName,
  n: number,
  options: { readonly parameter?: number } = {},
): Matrix<T> {
  checkChoice(name, Object.keys(FAMILIES), "The name of the matrix");
  checkOptions(options, ["parameter"], "classical");
  const family = FAMILIES[name], { parameter = family.parameter ?? 0 } = options;
  if (options.parameter !== undefined && family.parameter === undefined) {
    throw new TypeError(`"${name}" takes no parameter`);
  }
  if (!Number.isFinite(parameter)) {
    throw new RangeError(`parameter must be finite, but it is ${parameter}`);
  }

  const A = Matrix.zeros(field, n, n), rule = family.rule(n, parameter);
  // A long exact power recurs along a row or a diagonal, and is slow to round.
  const known = new WeakMap<object, T>();
  function value(exact: Entry): T {
    if (typeof exact === "number" || !("numerator" in exact)) return rounded(field, exact);
    if (!known.has(exact)) known.set(exact, rounded(field, exact));
    return known.get(exact)!;
  }
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < n; i++) {
      setEntry(A, i, j, family.symmetric && i < j ? entry(A, j, i) : value(rule(i + 1, j + 1)));
    }
  }
  return checkNoOverflow(A, `the matrix "${name}"`);
}
