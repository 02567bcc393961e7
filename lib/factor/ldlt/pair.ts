// A 2×2 pivot [a b; b c], held in the upper triangle of its block. It is used as b · [a/b 1; 1 c/b],
// so that no product of two entries can overflow.
import {
  addProduct,
  divide,
  entry,
  fill,
  type Matrix,
  scratch,
  scratchCopy,
  setEntry,
  withWorkspace,
} from "../../matrix/mod.ts";

/** b, a/b, c/b, and the determinant over b². */
export function scaledPair<T>(E: Matrix<T>): { b: T; first: T; second: T; determinant: T } {
  const { field } = E, b = entry(E, 0, 1);
  const first = field.div(entry(E, 0, 0), b), second = field.div(entry(E, 1, 1), b);
  return { b, first, second, determinant: field.sub(field.mul(first, second), field.one) };
}

/** X ← X · E⁻¹, for an X with two columns. */
export function divideByPair<T>(X: Matrix<T>, E: Matrix<T>): void {
  const { field } = E, { b, first, second, determinant } = scaledPair(E);
  withWorkspace(() => {
    const adjugate = fill(scratch(field, 2, 2), field.neg(field.one));
    setEntry(adjugate, 0, 0, second);
    setEntry(adjugate, 1, 1, first);
    const Y = divide(scratchCopy(X), b);
    divide(addProduct(fill(X, field.zero), Y, adjugate), determinant);
  });
}
