// The symmetry, the norms and the condition number of a finite matrix.
import {
  banded,
  bandOrdering,
  BreakdownError,
  conditionEstimate,
  estimateNorm1,
  type Factors,
  svd,
} from "../../factor/mod.ts";
import { isZero, ratio } from "../../field/mod.ts";
import { elementOf } from "../../kernels/mod.ts";
import {
  entry,
  type Matrix,
  norm,
  type NormKind,
  SparseMatrix,
  type Stored,
} from "../../matrix/mod.ts";

/** How A is related to its transpose. */
export interface Symmetry {
  readonly symmetry: "symmetric" | "skew-symmetric" | "general";
  /** If A is square, the largest entry of A − Aᵀ over that of A. */
  readonly asymmetry?: number;
}

/** Compares each entry with its mirror image. */
export function symmetryOf<T>(A: Stored<T>): Symmetry {
  const { field, rows: n } = A;
  if (A.cols !== n) return { symmetry: "general" };
  let gap = field.zero, isSkew = true;
  function compare(a: T, b: T): void {
    const difference = field.abs(field.sub(a, b));
    if (field.compare(difference, gap) > 0) gap = difference;
    isSkew &&= field.compare(a, field.neg(b)) === 0;
  }
  if (A instanceof SparseMatrix) {
    for (const [i, j, value] of A.entries()) compare(value, A.get(j, i));
  } else {
    for (let j = 0; j < n; j++) for (let i = j; i < n; i++) compare(entry(A, i, j), entry(A, j, i));
  }
  const symmetry = isZero(field, gap) ? "symmetric" : isSkew ? "skew-symmetric" : "general";
  return { symmetry, asymmetry: ratio(field, gap, norm(A, "max")) };
}

/** The norms that need no factorization. */
export function normsOf<T>(A: Stored<T>): Record<NormKind, number> {
  const of = (kind: NormKind): number => A.field.toNumber(norm(A, kind));
  return { one: of("one"), infinity: of("infinity"), frobenius: of("frobenius"), max: of("max") };
}

/** A way to find the condition number. */
export interface Plan {
  readonly norm: "one" | "two";
  /** Roughly, on one core. */
  readonly seconds: number;
  run(): number;
}

/** Operations in a second: in fp64, in double-double, and in a field of objects. */
const RATES = { f32: 2e10, f64: 2e10, pair: 1e9, object: 1e6 };
/** Band elimination and the SVD use their kernels less well than dense elimination does. */
const SLOWDOWN = 3;

function byBand<T>(A: SparseMatrix<T>): number {
  const factors = banded(A), solver = factors as unknown as Factors<T>;
  if (factors.singular) return Infinity;
  return A.field.toNumber(norm(A, "one")) *
    estimateNorm1(A.field, A.rows, (X, transposed) => solver.solveInPlace(X, transposed));
}

function bySvd<T>(A: Matrix<T>): number {
  const { S } = svd(A, { vectors: false }), least = S.get(S.rows - 1, 0);
  return isZero(A.field, least) ? Infinity : ratio(A.field, S.get(0, 0), least);
}

/** The cheapest way: an estimate in the 1-norm if A is square, and else its singular values. */
export function conditionPlan<T>(A: Stored<T>): Plan {
  const rate = RATES[elementOf(A.field) ?? "object"], { rows: m, cols: n } = A;
  const dense = (): Matrix<T> => A instanceof SparseMatrix ? A.toMatrix() : A;
  const plan = (norm: Plan["norm"], operations: number, find: () => number): Plan => ({
    ...{ norm, seconds: operations / rate },
    run() {
      try {
        const condition = find();
        // The solves of a finite matrix make NaN only by overflowing.
        return Number.isNaN(condition) ? Infinity : condition;
      } catch (error) {
        if (error instanceof BreakdownError) return Infinity;
        throw error;
      }
    },
  });
  // Each entry of the dense form must also be stored and copied.
  const storage = 500 * m * n;
  if (m !== n) {
    return plan("two", SLOWDOWN * 4 * m * n * Math.min(m, n) + storage, () => bySvd(dense()));
  }
  const full = plan("one", 2 / 3 * n ** 3 + storage, () => conditionEstimate(dense()));
  if (!(A instanceof SparseMatrix)) return full;
  const { lower, upper } = bandOrdering(A);
  const band = plan("one", SLOWDOWN * 2 * n * (lower + 100) * (lower + upper), () => byBand(A));
  return band.seconds < full.seconds ? band : full;
}
