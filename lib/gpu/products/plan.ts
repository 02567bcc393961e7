// Which of `matmul`'s mixed-precision products a device can take.
import { type AnyField, type FloatField, fp16, fp32 } from "../../field/mod.ts";
import {
  checkOptions,
  type ProductOptions,
  type ProductPlan,
  productPlan,
} from "../../matrix/mod.ts";
import type { Device } from "../device/device.ts";
import { GpuError } from "../errors.ts";

/** The options of `matmul` that a device serves. */
const PRODUCT_OPTIONS = [
  "low",
  "accumulate",
  "words",
  "fast",
  "combine",
  "scaling",
] as const;

/** A product that the device can take. */
export interface DevicePlan extends ProductPlan {
  readonly accumulate: FloatField;
  readonly combine: FloatField;
  /** The field in which the operands lie there. */
  readonly stored: FloatField;
}

/** Whether a device stores and computes in this field. */
export const isOnDevice = (field: AnyField): field is FloatField =>
  field === fp16 || field === fp32;

/**
 * Checks the options that `name` was given for operands in `working`. They mean what they mean on
 * the CPU, but with `low` the sums of a field that the device lacks are taken in fp32.
 *
 * @param others The names of the caller's own options among them.
 */
export function devicePlan(
  device: Device,
  working: AnyField,
  options: ProductOptions,
  name: string,
  others: readonly string[] = [],
): DevicePlan {
  const isBareField = options instanceof Object && "unitRoundoff" in options;
  if (!isBareField) checkOptions(options, [...PRODUCT_OPTIONS, ...others], name);
  const { accumulate = options.low && !isOnDevice(working) ? fp32 : working } = options;
  const plan = productPlan(working, { ...options, accumulate }, name, others);
  const { low = working, combine } = plan;
  if (!isOnDevice(accumulate)) {
    const cure = options.accumulate
      ? "set accumulate: fp32"
      : "give { low: fp16 } or { accumulate: fp32 }";
    throw new TypeError(`A GPU adds in fp16 or fp32, and not in ${accumulate.name}: ${cure}`);
  }
  if (!isOnDevice(combine)) {
    throw new TypeError(
      `A GPU adds in fp16 or fp32, and not in ${combine.name}: set combine: fp32`,
    );
  }
  if (accumulate === fp16 && !device.hasF16) {
    throw new GpuError(
      "unsupported",
      "This GPU cannot add in fp16, since it lacks the feature shader-f16: set accumulate: fp32, " +
        "which still stores the operands in fp16",
    );
  }
  return { ...plan, accumulate, combine, stored: low === fp16 ? fp16 : accumulate };
}
