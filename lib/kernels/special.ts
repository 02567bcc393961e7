// Kernels that only a few methods use. They stand apart from `Kernels`, so that a program without those
// methods does not carry them.
import type { Kernels } from "./kernels.ts";
import { NO_COUNTERS } from "./loops/counters.ts";
import { exponentiation, rotation } from "./loops/entrywise.ts";
import { columnProduct, symmetricProduct } from "./loops/thin_product.ts";
import { generated, THIN } from "./runtime/compiled.ts";
import { withWorkspace } from "./runtime/heap.ts";
import { launch } from "./runtime/launch.ts";
import { heapView, isRowMajor, storeOf } from "./runtime/staging.ts";
import { TypedStore } from "./store.ts";
import { entry, setEntry, transposed, type View } from "./view.ts";

/**
 * y ← y + A · x from the lower triangle of a symmetric A, in any order. All three have unit row strides,
 * and the kernels must be compiled.
 */
export function addSymmetric<T>(kernels: Kernels<T>, y: View<T>, A: View<T>, x: View<T>): void {
  launch(generated(kernels)!.compiledFor(A.rows * A.cols), symmetricProduct, [y, A, x]);
}

/**
 * A short cut for `gemm` with an A in another field, whose entries it converts exactly as it goes. Says
 * whether it has one: for a few columns in double-double and an A in fp64, which is refinement's residual.
 */
export function tryMixedProduct<S, T>(
  kernels: Kernels<T>,
  C: View<T>,
  A: View<S>,
  B: View<T>,
  sign: 1 | -1,
): boolean {
  const own = generated(kernels), terms = C.rows * C.cols * A.cols;
  const plain = A.store instanceof TypedStore && A.store.element === "f64" && A.rowStride === 1;
  if (!own || storeOf(C).element !== "pair" || !plain || C.cols > THIN || terms === 0) return false;
  const plan = { cost: terms * own.cost };
  launch(own.compiledFor(terms), columnProduct, [C, A, B, sign < 0], NO_COUNTERS, plan);
  return true;
}

/** A short cut for xᵢⱼ ← exp(xᵢⱼ), to within a few roundings. Says whether the field has it. */
export function tryExponential<T>(kernels: Kernels<T>, X: View<T>): boolean {
  const own = generated(kernels), size = X.rows * X.cols;
  if (!own?.system.hasExponential) return false;
  if (size > 0) launch(own.compiledFor(size), exponentiation, [isRowMajor(X) ? transposed(X) : X]);
  return true;
}

/** (x, y) ← (c·x + s·y, c·y − s·x), for two columns. */
export function rotateColumns<T>(kernels: Kernels<T>, x: View<T>, y: View<T>, c: T, s: T): void {
  if (x.rows === 0) return;
  const { field } = x, own = generated(kernels), library = own?.libraryFor(4 * x.rows);
  const done = own && library && withWorkspace(() => {
    const angle = heapView(field, library.math.element, 2, 1);
    setEntry(angle, 0, 0, c);
    setEntry(angle, 1, 0, s);
    const counters = own.reserve(library, rotation, [x, y, angle], x, 0);
    if (counters) launch(library, rotation, [x, y, angle], counters);
    return counters;
  });
  if (done) return;
  // The plain loop, which defines the result.
  for (let i = 0; i < x.rows; i++) {
    const a = entry(x, i, 0), b = entry(y, i, 0);
    setEntry(x, i, 0, field.add(field.mul(c, a), field.mul(s, b)));
    setEntry(y, i, 0, field.sub(field.mul(c, b), field.mul(s, a)));
  }
}
