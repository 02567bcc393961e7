// The binary floating-point fields: fp64 and fp32 as the processor has them, and the simulated ones.
import { RoundingStream } from "../random/rounding_stream.ts";
import {
  binaryFormat,
  floatArithmetic,
  type FloatOptions,
  formatName,
  LAYOUTS,
  Rounder,
} from "./binary.ts";
import { described } from "./description.ts";
import { readNumber } from "./exact.ts";
import type { Field } from "./field.ts";

/** A binary floating-point format. Its values are JavaScript numbers. */
export interface FloatField extends Field<number> {
  /** The parameters of the format, with their defaults filled in. */
  readonly options: Required<FloatOptions>;
  /** The largest finite value. */
  readonly largest: number;
  /** The smallest positive value with full precision. */
  readonly smallestNormal: number;
  /**
   * The simulated field that differs from this one in the given options.
   *
   * @example
   * ```ts
   * import { fp16 } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * assertEquals(fp16.with({ rounding: "zero" }).fromNumber(1e6), 65504);
   * ```
   */
  with(changes: Partial<FloatOptions>): FloatField;
}

const deterministic = new Map<string, FloatField>();

/**
 * A simulated binary format: every operation, in kernels too, is rounded once and correctly.
 *
 * Equal options give the same field, except with stochastic rounding, where each call gives a new
 * field whose stream starts afresh from its seed.
 *
 * @example
 * ```ts
 * import { floatField } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const tiny = floatField({ precision: 5, emax: 7, rounding: "up" });
 * assertEquals(tiny.div(1, 3), 0.34375);
 * ```
 */
export function floatField(options: FloatOptions): FloatField {
  const format = binaryFormat(options), name = formatName(format);
  const known = deterministic.get(name);
  if (known) return known;

  const stream = format.rounding === "stochastic" ? new RoundingStream(format.seed) : undefined;
  const { largest: _largest, smallestNormal: _smallest, overflow: _overflow, ...own } = format;
  const field = described<FloatField>({
    name,
    ...floatArithmetic(new Rounder(format, stream)),
    options: Object.freeze(own),
    with(changes) {
      if (typeof changes !== "object" || changes === null) {
        throw new TypeError(`with takes options such as { rounding: "up" }, not ${changes}`);
      }
      const followsEmax = changes.emax !== undefined && own.emin === 1 - own.emax;
      const given = Object.entries(changes).filter(([, value]) => value !== undefined);
      const emin = followsEmax ? undefined : own.emin;
      return floatField({ ...own, emin, ...Object.fromEntries(given) });
    },
  }, { kind: "binary", format, native: false, stream });
  if (!stream) deterministic.set(name, field);
  return field;
}

function simulatedField(name: keyof typeof LAYOUTS): FloatField {
  return floatField(LAYOUTS[name]);
}

function nativeField(name: "fp64" | "fp32", operations: Partial<FloatField>): FloatField {
  return described<FloatField>(
    { ...simulatedField(name), name, ...operations },
    { kind: "binary", format: binaryFormat(LAYOUTS[name]), native: true },
  );
}

/** IEEE double precision, as the processor does it: kernels may fuse and reorder. */
export const fp64: FloatField = /* @__PURE__ */ nativeField("fp64", {
  fromNumber: (x) => x,
  parse: readNumber,
  add: (a, b) => a + b,
  sub: (a, b) => a - b,
  mul: (a, b) => a * b,
  div: (a, b) => a / b,
  sqrt: Math.sqrt,
});

// fp64 has more than twice the bits of fp32, so rounding twice is harmless here (Figueroa).
/** IEEE single precision, as the processor does it: kernels may fuse and reorder. */
export const fp32: FloatField = /* @__PURE__ */ nativeField("fp32", {
  fromNumber: Math.fround,
  add: (a, b) => Math.fround(a + b),
  sub: (a, b) => Math.fround(a - b),
  mul: (a, b) => Math.fround(a * b),
  div: (a, b) => Math.fround(a / b),
  sqrt: (a) => Math.fround(Math.sqrt(a)),
});

/** TensorFloat-32, simulated: the 11 bits of fp16 with the range of fp32. */
export const tf32: FloatField = /* @__PURE__ */ simulatedField("tf32");

/** IEEE half precision, simulated: 11 bits, up to 65504. */
export const fp16: FloatField = /* @__PURE__ */ simulatedField("fp16");

/** bfloat16, simulated: 8 bits with the range of fp32. */
export const bf16: FloatField = /* @__PURE__ */ simulatedField("bf16");

/** The 8-bit format with 4 significant bits, simulated: up to 448, and NaN on overflow. */
export const e4m3: FloatField = /* @__PURE__ */ simulatedField("e4m3");

/** The 8-bit format with 3 significant bits, simulated: up to 57344. */
export const e5m2: FloatField = /* @__PURE__ */ simulatedField("e5m2");

/** Whether the field is the processor's own, which promises no order of summation, and draws nothing. */
export function isHardware(field: Field<unknown>): boolean {
  return field === fp64 || field === fp32;
}
