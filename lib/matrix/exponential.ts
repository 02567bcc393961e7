import { exp, widerField } from "../field/mod.ts";
import { entry, kernelsFor, setEntry } from "../kernels/mod.ts";
import type { Matrix } from "./matrix.ts";
import { copyInto } from "./operations.ts";
import { scratchCopy, withWorkspace } from "./scratch.ts";

/**
 * xᵢⱼ ← exp(xᵢⱼ), within a few roundings. A simulated field treats it as one operation, as a maths
 * library would: the value is found with more bits, and rounded once.
 */
export function exponentiate<T>(X: Matrix<T>): Matrix<T> {
  const { field } = X;
  if (kernelsFor(field).exponentiate?.(X)) return X;
  const wide = widerField(field), kernels = kernelsFor(wide);
  const done = kernels.compiled && withWorkspace(() => {
    const W = scratchCopy(X, wide);
    return kernels.exponentiate?.(W) && copyInto(X, W);
  });
  if (done) return X;
  for (let j = 0; j < X.cols; j++) {
    for (let i = 0; i < X.rows; i++) setEntry(X, i, j, exp(field, entry(X, i, j)));
  }
  return X;
}
