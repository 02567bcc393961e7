// A field together with its elementary functions.
import type { Field } from "./field.ts";

/** A comparison, as in JavaScript: with a NaN, only `"!="` holds. */
export type Relation = "<" | "<=" | "==" | "!=" | ">=" | ">";

/**
 * A field with elementary functions. Those from `exp` to `tanh` round once, and so take one draw of
 * a stochastic field. The others round nothing.
 */
export interface Elementary<T> extends Field<T> {
  /** eˣ */
  exp(x: T): T;
  /** eˣ − 1, accurate also for a small x. */
  expm1(x: T): T;
  /** The natural logarithm: −∞ at 0, and NaN below. */
  log(x: T): T;
  /** log(1 + x), accurate also for a small x. */
  log1p(x: T): T;
  /** xʸ. It is NaN for a negative x unless y is whole, and 1 whenever x is 1 or y is 0. */
  pow(x: T, y: T): T;
  /** The sine of x radians. */
  sin(x: T): T;
  /** The cosine of x radians. */
  cos(x: T): T;
  /** The hyperbolic tangent. */
  tanh(x: T): T;
  /** The smaller of two values, as `Math.min` has it: NaN if either is, and −0 before 0. */
  min(a: T, b: T): T;
  /** The larger of two values, as `Math.max` has it: NaN if either is, and 0 before −0. */
  max(a: T, b: T): T;
  /** `then` if a stands in this relation to b, and else `otherwise`. */
  select(a: T, relation: Relation, b: T, then: T, otherwise: T): T;
}
