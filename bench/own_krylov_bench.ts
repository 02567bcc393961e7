// A Krylov method on the public API against `cg`. Both take the same number of steps, each with one
// product, and the target is at most 1.5 times the time of `cg`.
import { conjugateResiduals } from "../examples/own_krylov.ts";
import {
  cg,
  type Field,
  fp16,
  fp32,
  fp64,
  type Matrix,
  norm,
  SparseMatrix,
  subtract,
} from "../mod.ts";
import { compare, gaussian, plain } from "./support/compare.ts";

/** The five-point Laplacian on a square grid. */
function laplacian(field: Field<number>, side: number): SparseMatrix {
  const n = side * side, entries: number[][] = [];
  for (let i = 0; i < n; i++) {
    entries.push([i, i, 4]);
    if (i % side > 0) entries.push([i, i - 1, -1], [i - 1, i, -1]);
    if (i >= side) entries.push([i, i - side, -1], [i - side, i, -1]);
  }
  return SparseMatrix.from(field, n, n, entries);
}

type Result = { x: Matrix; iterations: number };

/** The field, the side of the grid, and the steps: many, so that the checks before the first weigh little. */
const CASES = [[fp64, 32, 100], [fp64, 100, 200], [fp64, 300, 200], [fp32, 100, 200], [
  fp16,
  32,
  40,
]] as const;

for (const [field, side, steps] of CASES) {
  const options = { tolerance: 0, maxIterations: steps };
  compare<[SparseMatrix, Matrix], Result>(
    `${steps} Krylov steps, ${field.name}, n = ${side ** 2}`,
    {
      runs: side > 100 ? 5 : 30,
      input: () => [laplacian(field, side), gaussian(field, side ** 2, 1)],
      // All the steps were taken, and have at least halved the residual.
      check: ([A, b], { x, iterations }) =>
        iterations === steps ? 2 * norm(subtract(b, A.apply(x))) / norm(b) : Infinity,
      contenders: {
        cg: ([A, b]) => plain(() => cg(A, b, options)),
        "conjugate residuals": ([A, b]) => plain(() => conjugateResiduals(A, b, options)),
      },
    },
  );
}
