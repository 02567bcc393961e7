import type { Field } from "../field/field.ts";
import { log2Abs } from "../field/scalars.ts";
import { entry, setEntry } from "../kernels/view.ts";
import type { Matrix } from "../matrix/matrix.ts";
import { rowSums } from "../matrix/norms.ts";
import { argmax, fill } from "../matrix/operations.ts";
import { scratch, withWorkspace } from "../matrix/scratch.ts";

const MOST_ROUNDS = 5;

/**
 * A lower bound on the 1-norm of an n×n operator M that is rarely more than 3 times too low, or
 * Infinity if M overflows. After Higham, "FORTRAN codes for estimating the one-norm of a real or
 * complex matrix", Algorithm 4.1; the two opening vectors share one product here.
 *
 * @param apply X ← M · X, or Mᵀ · X.
 */
export function estimateNorm1<T>(
  field: Field<T>,
  n: number,
  apply: (X: Matrix<T>, transposed: boolean) => void,
): number {
  if (n === 0) return 0;
  const size = (x: Matrix<T>): number =>
    withWorkspace(() => 2 ** log2Abs(field, entry(rowSums(x.transpose()), 0, 0)));

  return withWorkspace(() => {
    const X = fill(scratch(field, n, 2), field.one), x = X.column(0), alternating = X.column(1);
    // This one catches the matrices that mislead the ascent.
    for (let i = 0; i < n; i++) {
      setEntry(alternating, i, 0, field.fromNumber((-1) ** i * (1 + i / n)));
    }
    const lengths = [n, size(alternating)];
    apply(X, false);
    const fallback = size(alternating) / lengths[1];
    let estimate = size(x) / lengths[0], vertex = -1;

    const minusOne = field.neg(field.one);
    for (let round = 0; round < MOST_ROUNDS && estimate < Infinity; round++) {
      for (let i = 0; i < n; i++) {
        setEntry(x, i, 0, field.compare(entry(x, i, 0), field.zero) < 0 ? minusOne : field.one);
      }
      apply(x, true);
      const next = argmax(x);
      if (next === vertex) break;
      vertex = next;
      setEntry(fill(x, field.zero), vertex, 0, field.one);
      apply(x, false);
      const previous = estimate;
      estimate = Math.max(previous, size(x));
      if (estimate === previous) break;
    }
    const best = Math.max(estimate, fallback);
    return Number.isNaN(best) ? Infinity : best;
  });
}
