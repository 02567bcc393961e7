// Builds a classical test matrix from the rule of its family.
import { checkNoOverflow } from "../factor/mod.ts";
import { checkField, type Field } from "../field/mod.ts";
import { checkChoice, checkCount, checkOptions, entry, Matrix, setEntry } from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import { type ClassicalName, type Family, rounder } from "./family.ts";
import { COMPUTED } from "./irrational.ts";
import { FAMILIES, GROWING } from "./rational.ts";
import { SEEDED } from "./seeded.ts";

/** The family that a name stands for. Some names have a fixed form and a seeded one. */
function familyOf(name: ClassicalName, hasSeed: boolean): Family {
  const fixed = { ...FAMILIES, ...GROWING, ...COMPUTED };
  checkChoice(name, Object.keys({ ...fixed, ...SEEDED }).sort(), "The name of the matrix");
  const family = hasSeed ? SEEDED[name] : fixed[name] ?? SEEDED[name];
  if (!family) throw new TypeError(`"${name}" is not random, and takes no seed`);
  return family;
}

function parametersOf(
  family: Family,
  name: string,
  given?: number | readonly number[],
): readonly number[] {
  const { parameter: defaults = [] } = family;
  if (given === undefined) return defaults;
  const list = [given].flat();
  if (list.length !== defaults.length) {
    const count = ["no parameter", "one number as its parameter", "a pair as its parameter"];
    throw new TypeError(`${name} takes ${count[defaults.length]}`);
  }
  if (!list.every(Number.isFinite)) {
    throw new RangeError(`parameter must be finite, but it is ${given}`);
  }
  return list;
}

/**
 * A named test matrix of order n. Each entry is rounded once: from its exact value, or from a wider
 * field if it is irrational.
 *
 * @param options.parameter The number or pair that some families have, such as the ratio of `"kms"`.
 * @param options.seed For a random family, where the default is 0. It also asks for the random form
 * of a family that has both, such as `"fiedler"`.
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
  options: { readonly parameter?: number | readonly number[]; readonly seed?: number } = {},
): Matrix<T> {
  checkField(field);
  checkCount(n, "n");
  checkOptions(options, ["parameter", "seed"], "classical");
  const { seed } = options, family = familyOf(name, seed !== undefined);
  const label = seed === undefined ? `"${name}"` : `"${name}" with a seed`;
  const parameters = parametersOf(family, label, options.parameter);

  const A = Matrix.zeros(field, family.rows?.(n) ?? n, n);
  if (n === 0) return A;
  const { wide, round } = rounder(field);
  const rule = family.rule(n, parameters, { field, wide, random: new Random(seed ?? 0) });
  for (let j = 0; j < n; j++) {
    for (let i = 0; i < A.rows; i++) {
      setEntry(A, i, j, family.symmetric && i < j ? entry(A, j, i) : round(rule(i + 1, j + 1)));
    }
  }
  return checkNoOverflow(A, `the matrix "${name}"`);
}
