// Test matrices, and errors measured in a field that is wider than the one under test.
import { bigNumber } from "../../lib/field/bignumber.ts";
import { widerField } from "../../lib/field/convert.ts";
import {
  bf16,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  norm,
  Random,
  subtract,
  tf32,
} from "../../mod.ts";

/** One field of each kind. Those without compiled kernels are slow: see `sizesFor`. */
export const FIELDS = [
  fp64,
  fp32,
  tf32,
  fp16,
  bf16,
  fp16.with({ rounding: "stochastic", seed: 1 }),
  bf16.with({ rounding: "zero" }),
  doubleDouble,
  bigNumber({ digits: 40 }),
];

/** The sizes that a field can be tested at quickly. */
export const sizesFor = (field, sizes: number[]) =>
  field.unitRoundoff < fp64.unitRoundoff
    ? sizes.filter((n) => n <= (field === doubleDouble ? 40 : 12))
    : sizes;

/** A seeded matrix of standard normal entries. */
export function gaussian(field, rows: number, cols: number, seed = 1) {
  const random = new Random(seed);
  return Matrix.generate(field, rows, cols, () => field.fromNumber(random.normal()));
}

/** A in a field where the rounding errors of its own field can be measured. */
export const widened = (A) => A.to(A.field.unitRoundoff > 2 ** -30 ? fp64 : widerField(A.field));

/** ‖F₁ · F₂ ⋯ − A‖ / ‖A‖, with the product taken in a wider field. 0 / 0 is 0. */
export function distance(A, factors, kind = "frobenius") {
  const exact = widened(A), { field } = exact;
  const product = factors.map((F) => F.to(field)).reduce((P, F) => matmul(P, F));
  const error = norm(subtract(product, exact), kind);
  return field.compare(error, field.zero) === 0
    ? 0
    : field.toNumber(field.div(error, norm(exact, kind)));
}

/** The matrix whose entry (i, j) is A's entry (rows[i], cols[j]). */
export const reordered = (A, rows: number[], cols?: number[]) =>
  Matrix.generate(A.field, A.rows, A.cols, (i, j) => A.get(rows[i], cols?.[j] ?? j));
