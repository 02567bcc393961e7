// The binary formats and modes that the tests run over.
import { ROUNDINGS } from "../../lib/field/binary.ts";
import type { Field } from "../../lib/field/field.ts";
import * as named from "../../lib/field/float_field.ts";
import { RoundingStream } from "../../lib/random/rounding_stream.ts";
import type { Operation } from "../support/exact_rounding.ts";

const { fp64, fp32, tf32, fp16, bf16, e4m3, e5m2, floatField } = named;

export const LAYOUTS = [
  ...[fp64, fp32, tf32, fp16, bf16, e4m3, e5m2],
  ...[[2, 1], [2, 1023], [5, 2], [26, 1023], [27, 40], [37, 300], [51, 480], [52, 1023], [53, 1]]
    .map(([precision, emax]) => floatField({ precision, emax })),
  floatField({ precision: 28, emax: 3, emin: -1022 }),
  floatField({ precision: 53, emax: 1023, emin: 0, infinities: false }),
];

/** The layout in every mode, with and without subnormals and saturation. */
export const variantsOf = (layout: named.FloatField) =>
  ROUNDINGS.flatMap((rounding) =>
    [[true, false], [false, false], [true, true], [false, true]].map(([subnormals, saturate]) =>
      layout.with({ rounding, subnormals, saturate, seed: 11 })
    )
  );

/** The draws that a new field will make, one a call. */
export function drawsOf(field: named.FloatField) {
  const stream = new RoundingStream(field.options.seed);
  return () => stream.next();
}

export const apply = <T>(field: Field<T>, operation: Operation, [a, b, c]: T[]) =>
  field[operation](a, b, c);

/** A copy of a field with the required members alone, as a user might have written it. */
export function bare<T>(field: Field<T>): Field<T> {
  const optional = { toExact: undefined, fromExact: undefined };
  const limits = { largest: undefined, smallestNormal: undefined };
  return { ...field, ...optional, ...limits, name: `bare(${field.name})` };
}

/** How many times the usual number of random cases to run. */
export const EFFORT = Number(Deno.env.get("MIXFIELD_EFFORT") ?? 1);
