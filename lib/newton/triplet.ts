import { checkNoOverflow, type Svd } from "../factor/mod.ts";
import {
  checkFinite,
  checkMatrix,
  copyInto,
  divide,
  log2Norm,
  map,
  Matrix,
  norm2,
  readable,
  shifted,
} from "../matrix/mod.ts";
import { type AnyMatrix, log2Sizes } from "../refinement/mod.ts";
import { runNewton, settingsOf } from "./run.ts";
import { checkIndex, checkPart, copiesOf, startingValue, startingVector } from "./spectral.ts";
import { blocksOf, meanValue, tripletEquations } from "./triplet_equations.ts";
import type { NewtonOptions, NewtonReport } from "./types.ts";

/** An approximate triplet, or a whole approximate SVD. Its matrices may be in any field. */
export type TripletStart<T> =
  | { readonly value: T | number; readonly left: Matrix<unknown>; readonly right: Matrix<unknown> }
  | Svd<unknown>;

/** The options of {@linkcode refineSingularTriplet}. */
export interface TripletOptions extends NewtonOptions {
  /** Which triplet of a whole decomposition to refine. */
  readonly index?: number;
}

/**
 * What {@linkcode refineSingularTriplet} found. The `forwardErrorEstimate` is that of the vectors,
 * and of `value` relative to the norm of A.
 */
export interface SingularTriplet<T> extends NewtonReport {
  /** σ, which is not negative. */
  readonly value: T;
  /** The unit vector u of A · v = σ · u. */
  readonly left: Matrix<T>;
  /** The unit vector v. */
  readonly right: Matrix<T>;
}

/** The triplet that the start and the index name, and the decomposition if it is from one. */
function chosenTriplet<T>(
  { field, rows: m, cols: n }: Matrix<T>,
  start: TripletStart<T>,
  index?: number,
): { σ: AnyMatrix; left: AnyMatrix; right: AnyMatrix; whole?: Svd<unknown> } {
  if (typeof start !== "object" || start === null || !("left" in start || "U" in start)) {
    throw new TypeError("The start must be { value, left, right }, or { U, S, V } as from svd");
  }
  if ("left" in start) {
    checkIndex(index, undefined);
    return { σ: startingValue(field, start.value), left: start.left, right: start.right };
  }
  const { U, S, V } = start, k = Math.min(m, n);
  checkPart(U, m, k, "U");
  checkPart(S, k, 1, "S");
  checkPart(V, n, k, "V");
  checkIndex(index, k);
  return { σ: S.row(index!), left: U.column(index!), right: V.column(index!), whole: start };
}

/**
 * Refines a simple singular value and its two vectors by Newton's method, in the field of A. From
 * one triplet, each step factors a matrix of order m + n + 2. From a whole approximate SVD, each
 * step takes O(mn). A multiple singular value gives the status `"singular"`.
 *
 * @example
 * ```ts
 * import { fp16, fp64, Matrix, refineSingularTriplet, svd } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1], [0, 1], [1, 0]]);
 * assertEquals(refineSingularTriplet(A, svd(A.to(fp16)), { index: 0 }).value, Math.sqrt(3));
 * ```
 */
export function refineSingularTriplet<T>(
  A: Matrix<T>,
  start: TripletStart<NoInfer<T>>,
  options: TripletOptions = {},
): SingularTriplet<T> {
  checkMatrix(A, "A");
  checkFinite(A, "A");
  const { field, rows: m, cols: n } = A;
  const settings = settingsOf(field, options, "refineSingularTriplet", ["index"]);
  const { σ, left, right, whole } = chosenTriplet(A, start, options.index);
  const size = Math.max(log2Norm(A, "one"), log2Norm(A, "infinity"));
  const most = Math.max(size, log2Sizes(σ)[0]), a = most > -Infinity ? Math.floor(most) : 0;

  const first = Matrix.zeros(field, m + n + 2, 1), [u, v, ...values] = blocksOf(first, { m, n });
  copyInto(u, startingVector(field, left, m, "left"));
  copyInto(v, startingVector(field, right, n, "right"));
  for (const vector of [u, v]) divide(vector, norm2(vector));
  for (const μ of values) copyInto(μ, shifted(σ, -a, field));
  const basis = whole && {
    ...{ U: copiesOf(whole.U, 0), S: copiesOf(whole.S, -a), V: copiesOf(whole.V, 0) },
    k: options.index!,
  };
  const equations = tripletEquations({ A: copiesOf(A, -a), m, n, size: size - a, basis });
  const { x, report } = runNewton(equations, first, settings);

  const mean = meanValue(x), found = blocksOf(x, { m, n }).map((block) => block.clone());
  if (field.compare(mean, field.zero) < 0) map(found[0], "neg", found[0]);
  const value = shifted(Matrix.generate(field, 1, 1, () => field.abs(mean)), a, field);
  checkNoOverflow(value, "the singular value");
  const triplet = { value: value.get(0, 0), left: found[0], right: found[1], ...report };
  return readable(triplet, "Singular triplet");
}
