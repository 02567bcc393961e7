// A rod cools by the heat equation uₜ = uₓₓ, in explicit steps. Each step changes u by less than half a
// unit in the last place of fp16, so rounding to nearest loses it, and the rod stays warm. Stochastic
// rounding keeps every change on average (Croci and Giles, "Effects of round-to-nearest and stochastic
// rounding in the numerical solution of the heat equation in low precision").
import {
  bf16,
  doubleDouble,
  entrywise,
  type Field,
  fp16,
  fp32,
  fp64,
  Matrix,
} from "@mixfield/linalg";

const CELLS = 128, STEPS = 6000;
/** Δt / Δx², which must be at most 1/2. */
const RATIO = 0.25;

/** The temperature at the middle of a rod that starts as sin(πx), with both ends held at 0. */
export function cooled<T>(field: Field<T>, steps = STEPS): number {
  const start = (i: number) => i % CELLS === 0 ? 0 : Math.sin(Math.PI * i / CELLS);
  const u = Matrix.generate(field, CELLS + 1, 1, start);
  const [left, inner, right] = [0, 1, 2].map((i) => u.block(i, 0, CELLS - 1, 1));
  for (let step = 0; step < steps; step++) {
    entrywise(
      (f, west, here, east) => {
        const curvature = f.add(f.sub(west, here), f.sub(east, here));
        return f.add(here, f.mul(f.fromNumber(RATIO), curvature));
      },
      left,
      inner,
      right,
      { into: inner },
    );
  }
  return field.toNumber(u.get(CELLS / 2, 0));
}

/** What the same steps give without rounding, since sin(πx) is an eigenvector of each. */
export function exact(steps = STEPS): number {
  return (1 - 4 * RATIO * Math.sin(Math.PI / (2 * CELLS)) ** 2) ** steps;
}

if (import.meta.main) {
  const stochastic = [fp16, bf16].map((field) => field.with({ rounding: "stochastic", seed: 1 }));
  const fields: Field<unknown>[] = [doubleDouble, fp64, fp32, fp16, bf16, ...stochastic];
  console.log("exact".padEnd(24), exact().toFixed(6));
  for (const field of fields) console.log(field.name.padEnd(24), cooled(field).toFixed(6));
}
