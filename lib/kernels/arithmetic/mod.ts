// Which arithmetic serves which field.
import { type Description, formatName } from "../../field/mod.ts";
import type { Float, Machine } from "../ir/form.ts";
import type { Element } from "../store.ts";
import type { Arithmetic } from "./arithmetic.ts";
import { binaryArithmetic, hasRoom, isHardware } from "./binary.ts";
import { doubleDoubleArithmetic } from "./double_double.ts";

/** What is known of a field's arithmetic before a machine is chosen. */
export interface NumberSystem {
  /** Tells its kernels from all others. Fields that differ only in their seed share it. */
  readonly key: string;
  /** Roughly the time of a multiply-add, where that of fp64 is 1. */
  readonly cost: number;
  /** Whether it gives the bits of the reference loops on a machine without vectors. */
  readonly matchesReference: boolean;
  /** Whether `exponential` can work in it. */
  readonly hasExponential: boolean;
  on(machine: Machine): Arithmetic;
}

/** The number system of a built-in field that is stored as `element`, if it can be compiled. */
export function numberSystemOf(
  description: Description,
  element: Element,
): NumberSystem | undefined {
  if (description.kind === "double-double") {
    return {
      key: "doubleDouble",
      cost: 12,
      matchesReference: false,
      hasExponential: true,
      on: doubleDoubleArithmetic,
    };
  }
  const { format, native } = description, type = element as Float;
  const hardware = isHardware(format, type);
  if (!hardware && !hasRoom(format, "f64")) return undefined;
  return {
    key: native ? type : formatName({ ...format, seed: 0 }),
    cost: (hardware ? 1 : 12) / (type === "f32" ? 2 : 1),
    matchesReference: !native || type === "f64",
    hasExponential: native,
    on: (machine) => binaryArithmetic(format, native, type, machine),
  };
}
