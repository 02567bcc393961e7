// Number types: the `Field` interface, the built-in fields, and conversions between them.
export { type Approximation, APPROXIMATIONS, type Unrounded } from "./approximations.ts";
export { bigFloat } from "./big_float.ts";
export {
  type BinaryFormat,
  type FloatOptions,
  formatName,
  LAYOUTS,
  type Rounding,
  ROUNDINGS,
} from "./binary.ts";
export {
  admitted,
  convert,
  converter,
  finer,
  fromExactIn,
  refusal,
  widerField,
} from "./convert.ts";
export { counting, type CountingField, type Counts } from "./counting.ts";
export { type Description, descriptionOf, fitsInFp64, storageBits } from "./description.ts";
export { type DoubleDouble, doubleDouble } from "./double_double.ts";
export { isMember } from "./membership.ts";
export { type Doubles, numbers } from "./doubles.ts";
export { type Elementary, elementary, type FloatElementary, type Relation } from "./elementary.ts";
export {
  type Exact,
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
  exponentOf,
  fraction,
  log2Exact,
  twoTo,
  writeDecimal,
  writeFaithfully,
  writeNumber,
} from "./exact.ts";
export {
  type AnyField,
  checkField,
  exactValue,
  type Field,
  hypot,
  isFiniteIn,
  isPositive,
  isUnbounded,
  isZero,
  log2Abs,
  mustBe,
  powerOfTwo,
  precisionOf,
  ratio,
  topExponent,
  unwrapped,
} from "./field.ts";
export {
  bf16,
  e4m3,
  e5m2,
  type FloatField,
  floatField,
  fp16,
  fp32,
  fp64,
  isHardware,
  tf32,
} from "./float_field.ts";
export {
  checkFunction,
  cosines,
  DomainError,
  evaluator,
  exp,
  type FunctionName,
  functionName,
  inDomain,
  log,
  type ScalarFunction,
} from "./functions.ts";
export { fieldOf, recordOf } from "./record.ts";
export {
  ascending,
  exponentBelow,
  type Givens,
  givens,
  larger,
  largestSize,
  powerBelow,
  rotated,
  roundingNoise,
  smaller,
} from "./scalars.ts";
