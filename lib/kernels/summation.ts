// Recursive and compensated sums along rows. They stand apart from `Kernels`, so that a program that
// takes none does not carry them.
import type { Kernels } from "./kernels.ts";
import type { Loop } from "./loops/loop.ts";
import { sumOfEntries, sumOfProducts } from "./loops/summation.ts";
import { generated } from "./runtime/compiled.ts";
import { bytesToStage, launch } from "./runtime/launch.ts";
import { entry, setEntry, type View } from "./view.ts";

/** The plain loop, which defines the result. */
function referenceSums<T>(S: View<T>, [X, Y]: readonly View<T>[]): void {
  const { field } = S, compensates = S.cols > 1;
  for (let i = 0; i < S.rows; i++) {
    let sum = entry(S, i, 0), error = entry(S, i, S.cols - 1);
    for (let p = 0; p < X.cols; p++) {
      const term = Y ? field.mul(entry(X, i, p), entry(Y, i, p)) : entry(X, i, p);
      const corrected = compensates ? field.add(term, error) : term;
      const next = field.add(sum, corrected);
      if (compensates) error = field.add(field.sub(sum, next), corrected);
      sum = next;
    }
    setEntry(S, i, 0, sum);
    if (compensates) setEntry(S, i, 1, error);
  }
}

/**
 * Adds the terms of each row into the first column of S, in index order and without fusing in any field.
 * The terms are the entries of one matrix, or the products of those of two. With a second column in S,
 * which carries the corrections, this is Kahan's compensated sum. S has contiguous columns.
 */
export function addTerms<T>(kernels: Kernels<T>, S: View<T>, factors: readonly View<T>[]): void {
  const [X] = factors, terms = X.rows * X.cols, own = generated(kernels);
  if (terms === 0) return;
  if (!own) return referenceSums(S, factors);
  let library = own.libraryFor(terms);
  // One sum has no use for vectors, and JavaScript adds in fp64 as fast, with no copy of the terms.
  const isPlain = library?.math.isHardware && library.math.element === "f64";
  if (isPlain && X.rows === 1 && bytesToStage(library!, X) > 0) {
    library = own.small ?? library;
  }
  const loop: Loop = factors.length > 1 ? sumOfProducts : sumOfEntries;
  const args = [S, S.cols > 1, ...factors];
  const counters = library && own.reserve(library, loop, args, { rows: S.rows, cols: 1 }, X.cols);
  if (counters) launch(library!, loop, args, counters);
  else referenceSums(S, factors);
}
