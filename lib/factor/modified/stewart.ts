// Elimination that enlarges a small pivot where others would exchange rows: section 2 of Stewart,
// "Modifying pivot elements in Gaussian elimination". With one modification the correction is his
// x = y − y₁ · c / (c₁ − 1/σ). He nests that for several, which amounts to eliminating in their small
// matrix C without pivoting. Here C is factored with pivoting.
import { isFiniteIn, isZero, ratio } from "../../field/mod.ts";
import {
  changedCopy,
  entry,
  map,
  Matrix,
  maxAbs,
  setEntry,
  subtractProduct,
  valuesOf,
} from "../../matrix/mod.ts";
import { checkNoOverflow, overflowIn, zeroPivot } from "../errors.ts";
import { inField, type Job, observeUpper, type Unpack } from "../factors.ts";
import { LuFactors } from "../lu/factors.ts";
import { substitute } from "../triangular.ts";
import { modifiedSolvers, type Stages } from "./woodbury.ts";

/** Steps between two updates of the Schur complement. */
const PANEL = 48;

/** The σ that makes the corner of S as large as `size`, or twice that if the next pivot would cancel. */
function increment<T>(S: Matrix<T>, size: T, tau: number): T {
  const { field } = S, pivot = entry(S, 0, 0);
  const raised = field.compare(pivot, field.zero) < 0 ? field.neg(size) : size;
  const sigma = field.sub(raised, pivot);
  if (S.rows === 1) return sigma;
  const lost = field.mul(field.div(entry(S, 1, 0), raised), entry(S, 0, 1));
  const cancels = ratio(field, field.sub(entry(S, 1, 1), lost), lost) < tau;
  return cancels && !isZero(field, lost) ? field.add(sigma, sigma) : sigma;
}

/** F = B⁻¹ and G = I. Column j of P is σ · c for the j-th modified pivot, and Q picks its row. */
function stages<T>(LU: Matrix<T>, places: readonly number[], sigmas: Matrix<T>): Stages<T> {
  const { field, rows: n } = LU, factors = new LuFactors(LU, { rows: new Int32Array() });
  return {
    modifications: places.length,
    first: (B, transposed) => factors.solveInPlace(B, transposed),
    second() {},
    sides() {
      const E = Matrix.zeros(field, n, places.length), Q = Matrix.zeros(field, places.length, n);
      places.forEach((k, j) => {
        setEntry(E, k, j, entry(sigmas, k, 0));
        setEntry(Q, j, k, field.one);
      });
      return { P: changedCopy(E, (P) => factors.solveInPlace(P, false)), Q };
    },
    determinantTerms: () => valuesOf(LU.diagonal()),
  };
}

/** Overwrites W with the LU factors of B = W + a diagonal matrix. */
export function stewartInPlace<T>(
  W: Matrix<T>,
  { tau = 0.1, woodbury = true }: { readonly tau?: number; readonly woodbury?: boolean | "auto" },
  { observe }: Job<T>,
): Unpack {
  const { field, rows: n } = W, largest = maxAbs(W);
  const places: number[] = [], sigmas = Matrix.zeros(field, n, 1);

  /** Step k, on the columns of the Schur complement that S has. */
  function step(S: Matrix<T>, k: number): void {
    const pivot = entry(S, 0, 0), below = S.block(1, 0, n - k - 1, 1), size = maxAbs(S.column(0));
    if (!isFiniteIn(field, size)) throw overflowIn(field, `Column ${k} of the LU factors`, k);
    // A column of zeros shows that B is singular. That speaks of A only while the two are the same.
    if (isZero(field, size) && places.length === 0) throw zeroPivot(field, k);
    if (ratio(field, pivot, size) < tau) {
      const sigma = increment(S, isZero(field, size) ? largest : size, tau);
      places.push(k);
      setEntry(sigmas, k, 0, sigma);
      setEntry(S, 0, 0, field.add(pivot, sigma));
    }
    subtractProduct(S.block(1, 1), map(below, "div", S.block(0, 0, 1, 1)), S.block(0, 1, 1));
  }

  for (let start = 0; start < n; start += PANEL) {
    // One more column is kept up to date, so that each step can foresee the next pivot.
    const end = Math.min(start + PANEL, n), seen = Math.min(end + 1, n), width = end - start;
    for (let k = start; k < end; k++) step(W.block(k, k, n - k, seen - k), k);
    const U12 = W.block(start, seen, width);
    substitute(W.block(start, start, width, width), "lower", U12, true);
    subtractProduct(W.block(end, seen), W.block(end, start, n - end, width), U12);
  }
  observeUpper(checkNoOverflow(W, "the LU factors"), observe);
  return modifiedSolvers(
    W,
    (LU) => stages(LU, places, inField(sigmas, LU.field)),
    woodbury === true,
  );
}
