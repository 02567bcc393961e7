import { bigFloat } from "./big_float.ts";
import { convert } from "./convert.ts";
import type { Field } from "./field.ts";
import { isZero, powerOfTwo, precisionOf } from "./scalars.ts";

/** The series is summed for an argument below 2^−SMALL. */
const SMALL = 8;
/** Up to 2^LARGE the result is rounded once. Beyond, its exact value is too long to convert. */
const LARGE = 12;
/** Each squaring doubles the error, and the series adds a few bits more. */
const GUARD = SMALL + LARGE + 16;
/** Past this, the exponent of the result is no longer a safe integer. */
const HOPELESS = 2 ** 50;

/**
 * eˣ in any field that rounds, to within one rounding and a hair for |x| ≤ 4096. Beyond that the
 * error grows as |x| / 1024 roundings. It is slow: a matrix goes through `exponentiate`.
 */
export function exp<T>(field: Field<T>, x: T): T {
  if (isZero(field, x)) return field.one;
  if (field.unitRoundoff === 0) {
    throw new TypeError(
      `The exponential is irrational, but ${field.name} is exact: use a field that rounds`,
    );
  }
  const near = field.toNumber(x);
  if (!(Math.abs(near) < HOPELESS)) return field.fromNumber(Math.exp(near));

  const bits = precisionOf(field) + GUARD, wide = bigFloat(Math.max(bits, 64));
  const size = Math.max(-SMALL, Math.ceil(Math.log2(Math.abs(near))));
  const r = wide.mul(convert(x, field, wide), powerOfTwo(wide, -size - SMALL));
  let power = wide.one;
  for (let k = Math.ceil(bits / SMALL); k > 0; k--) {
    power = wide.fma(power, wide.div(r, wide.fromNumber(k)), wide.one);
  }
  for (let k = -SMALL; k < Math.min(size, LARGE); k++) power = wide.mul(power, power);
  let result = convert(power, wide, field);
  for (let k = LARGE; k < size; k++) result = field.mul(result, result);
  return result;
}
