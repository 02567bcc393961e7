export {
  type BinaryFormat,
  type FloatOptions,
  formatName,
  LAYOUTS,
  type Rounding,
  ROUNDINGS,
} from "./binary/format.ts";
export { convert, converter, fromExactIn } from "./convert.ts";
export { counting, type CountingField, type Counts } from "./counting.ts";
export { type DoubleDouble, doubleDouble } from "./double_double.ts";
export { type AnyField, checkField, type Exact, type Field } from "./field.ts";
export {
  bf16,
  e4m3,
  e5m2,
  type FloatField,
  floatField,
  fp16,
  fp32,
  fp64,
  tf32,
} from "./float_field.ts";
export {
  checkFunction,
  DomainError,
  evaluator,
  type FunctionName,
  functionName,
  inDomain,
  type ScalarFunction,
} from "./functions.ts";
export { bigFloat } from "./big_float.ts";
export { storageBits } from "./storage_bits.ts";
export {
  exactValue,
  hypot,
  isFiniteIn,
  isPositive,
  isUnbounded,
  isZero,
  log2Abs,
  powerOfTwo,
  precisionOf,
  ratio,
  topExponent,
} from "./scalars.ts";
export { unwrapped } from "./wrapped.ts";
export {
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  log2Exact,
} from "./exact/rational.ts";
export { finer, widerField } from "./wider.ts";
export { type Description, descriptionOf, fitsInFp64 } from "./description.ts";
export { writeDecimal, writeNumber } from "./exact/decimal.ts";
export { exp } from "./exponential.ts";
export { admitted, refusal } from "./membership.ts";
export { cosines } from "./cosines.ts";
export { twoTo } from "./exact/bits.ts";
