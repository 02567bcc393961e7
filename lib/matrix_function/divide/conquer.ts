// f(A) = diag(f(A₁), f(A₂)) + a low-rank update: Algorithm 7.1 of Cortinovis, "Fast deterministic and
// randomized algorithms for low-rank approximation, matrix functions, and trace estimation".
import { DomainError } from "../../field/mod.ts";
import { BreakdownError, ConvergenceError } from "../../factor/mod.ts";
import { grid, map, Matrix } from "../../matrix/mod.ts";
import { noiseOf, rangeOf, summed, times } from "../blocks.ts";
import type { DenseFunction } from "../dense/dense_function.ts";
import { compress } from "../hss/compress.ts";
import { joined, leafOf, plusLowRank, type Tree } from "../hss/tree.ts";
import type { Correction, Part } from "../update/iterate.ts";
import { type Linear, pairLinear } from "../update/linear.ts";
import { type KrylovSettings, type Projected, projectUpdate } from "../update/projection.ts";
import type { Divisible } from "./cut.ts";

/** How much larger than the whole the function of the halves may be, whatever the tolerance. */
const MOST_GROWTH = 2 ** 10;

/** How one part of f(A), held as an R, is put together. */
export interface Assembler<T, R> {
  readonly part: Part;
  dense(D: Matrix<T>): R;
  /** diag(left, right), plus the update if there is one. */
  join(left: R, right: R, update?: Projected<T>): R;
}

/** Runs `work` on the block of `size` rows at `at`, and says so in the error if f fails there. */
export function inBlock<R>(at: number, size: number, work: () => R): R {
  try {
    return work();
  } catch (error) {
    if (error instanceof DomainError || error instanceof BreakdownError) {
      error.message = `On the diagonal block of rows ${at} to ${at + size - 1}: ${error.message}`;
    }
    throw error;
  }
}

/** The update that reconnects the two halves of a cut, unless nothing connects them. */
export function reconnect<T>(
  cut: Correction<T> & Record<"left" | "right", { readonly linear: Linear<T> }>,
  f: DenseFunction<T>,
  settings: KrylovSettings,
  part: Part,
): Projected<T> | undefined {
  if (cut.B.cols === 0) return undefined;
  const { field } = cut.B, blocks = pairLinear(cut.left.linear, cut.right.linear);
  // The diagonal converges by fits and starts, so one change can be well below what is left.
  const tolerance = settings.tolerance / (part === "diagonal" ? 4 : 1);
  const update = projectUpdate(blocks, f, cut, { ...settings, tolerance }, part);
  if (!update.converged && settings.steps === undefined) {
    throw new ConvergenceError(
      `The update did not converge in ${update.steps} steps: give poles nearer to where f is hard ` +
        "to approximate, or raise maxSteps or tolerance",
      update.steps,
    );
  }
  // The halves carry errors in proportion to their own size, which the update does not cancel.
  const growth = 2 ** (update.before - update.after);
  const error = growth * Math.max(tolerance, noiseOf(field));
  if (f.name && growth > MOST_GROWTH && error > Math.sqrt(field.unitRoundoff)) {
    throw new BreakdownError(
      `${f.name} is ${
        growth.toPrecision(2)
      } times larger on the two halves than on the whole, so ` +
        "their errors would swamp it: lower tolerance, or use another method",
    );
  }
  return update;
}

/** A part of f(A), for the block of A that starts at row `at`. */
export function conquer<T, R>(
  A: Divisible<T>,
  f: DenseFunction<T>,
  settings: KrylovSettings,
  assembler: Assembler<T, R>,
  at = 0,
): R {
  const cut = A.divide(), { size } = A.linear;
  if (cut instanceof Matrix) return inBlock(at, size, () => assembler.dense(cut));
  const left = conquer(cut.left, f, settings, assembler, at);
  const right = conquer(cut.right, f, settings, assembler, at + cut.left.linear.size);
  const update = inBlock(at, size, () => reconnect(cut, f, settings, assembler.part));
  return assembler.join(left, right, update);
}

/** The update without the directions of its core that are well below the tolerance. */
function shortened<T>(
  update: Projected<T>,
  tolerance: number,
  symmetric: boolean,
): Record<"U" | "X" | "V", Matrix<T>> {
  // Woodbury's factors are not orthonormal, but they have no spare columns either.
  if (update.history.length === 0) return update;
  const { Q, R } = rangeOf(update.X, update.after + Math.log2(tolerance) - 1),
    U = times(update.U, Q);
  if (symmetric) return { U, X: times(R, Q), V: U };
  return { U, X: Matrix.identity(U.field, U.cols), V: times(update.V, R.transpose()) };
}

/** All of f(A), as an HSS tree that is recompressed after each sum. */
export function wholeAssembler<T>(f: DenseFunction<T>, tolerance: number): Assembler<T, Tree<T>> {
  return {
    part: "all",
    dense: (D) => leafOf(f.of(D)),
    join(left, right, update) {
      if (!update) return joined(left, right);
      const cutoff = Math.max(tolerance, noiseOf(update.X.field));
      const { U, X, V } = shortened(update, cutoff, f.symmetric);
      return compress(plusLowRank(joined(left, right), U, X, V), cutoff, f.symmetric);
    },
  };
}

/** The diagonal of f(A) as a column, or its trace as a 1×1 matrix. */
export function partAssembler<T>(
  f: DenseFunction<T>,
  part: "diagonal" | "trace",
): Assembler<T, Matrix<T>> {
  const finish = (column: Matrix<T>): Matrix<T> => part === "trace" ? summed(column) : column;
  return {
    part,
    dense: (D) => part === "trace" ? summed(f.traceTerms(D)) : f.diagonal(D),
    join(left, right, update) {
      const both = finish(grid([left], [right]));
      return update ? map(both, "add", update.X) : both;
    },
  };
}
