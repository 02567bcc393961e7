import { type AnyField, counting, type FloatField, unwrapped } from "../field/mod.ts";
import { Matrix } from "../matrix/mod.ts";

/** Whether the field rounds at random, so that its results depend on a seed. */
export function isStochastic(field: AnyField): boolean {
  const { options, with: change } = unwrapped(field) as Partial<FloatField>;
  return options?.rounding === "stochastic" && change !== undefined;
}

/**
 * The field without its past, so that no run depends on those before it: a stream starts afresh
 * from `seed`, or else from its own, and counts start from zero.
 */
export function freshField(field: AnyField, seed?: number): AnyField {
  const inner = unwrapped(field);
  if (inner !== field) return counting(freshField(inner, seed));
  return isStochastic(field) ? (field as FloatField).with({ seed }) : field;
}

/** Whether a value is a field. */
export function isField(value: unknown): value is AnyField {
  return value instanceof Object && "unitRoundoff" in value && "fromNumber" in value;
}

/** The parts of a list or a plain object. Anything else has none. */
function partsOf(value: unknown): [string, unknown][] {
  const isPlain = value instanceof Object && !isField(value) &&
    (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype);
  return isPlain ? Object.entries(value) : [];
}

/** Lists and plain objects are searched for fields to this depth, so that a circle has an end. */
const DEPTH = 4;

/** The fields and matrices in a value, also inside lists and plain objects. */
export function contentsOf(value: unknown, depth = DEPTH): (AnyField | Matrix<unknown>)[] {
  if (isField(value) || value instanceof Matrix) return [value];
  return depth === 0 ? [] : partsOf(value).flatMap(([, part]) => contentsOf(part, depth - 1));
}

/**
 * The value with every field in it made fresh. A field that occurs twice stays one field, and what
 * holds no field with a past is not copied.
 */
export function withFreshFields<V>(value: V, seed?: number, kept: readonly AnyField[] = []): V {
  const made = new Map<AnyField, AnyField>(kept.map((field) => [field, field]));
  function renewed(x: unknown, depth: number): unknown {
    if (isField(x)) return made.get(x) ?? made.set(x, freshField(x, seed)).get(x);
    const changes = (depth === 0 ? [] : partsOf(x)).flatMap(([key, part]) => {
      const next = renewed(part, depth - 1);
      return Object.is(next, part) ? [] : [[key, next]];
    });
    if (changes.length === 0) return x;
    return Object.assign(
      Array.isArray(x) ? [...x] : { ...x as object },
      Object.fromEntries(changes),
    );
  }
  return renewed(value, DEPTH) as V;
}
