// The function of a dense matrix, as the structured methods ask for it on their small blocks.
import { DomainError, type FunctionName, type ScalarFunction } from "../../field/mod.ts";
import { inverse } from "../../factor/mod.ts";
import {
  checkSymmetric,
  copyInto,
  forNonzeros,
  isGraded,
  largestEntry,
  lineSizes,
  Matrix,
  roughAsymmetry,
  type Stored,
} from "../../matrix/mod.ts";
import { noiseOf } from "../blocks.ts";
import type { Algebra } from "./algebra.ts";
import { byArithmetic, stableFunction } from "./general.ts";
import {
  byBlocks,
  diagonalBlocks,
  hasFaintBlocks,
  triangularDiagonal,
  upperFunction,
} from "./reducible.ts";
import { spectralDiagonal, spectralFunction, spectralValues } from "./spectral.ts";
import { stiffExponential } from "./stiff.ts";

/** A function, ready for matrices that are all symmetric or all general. */
export interface DenseFunction<T> {
  /** Absent for a user's function. */
  readonly name?: FunctionName;
  readonly symmetric: boolean;
  /** The same with no regard to zeros and grading, which mean nothing in a projection. */
  readonly plain?: DenseFunction<T>;
  of(A: Matrix<T>): Matrix<T>;
  diagonal(A: Matrix<T>): Matrix<T>;
  /** A column whose sum is the trace. */
  traceTerms(A: Matrix<T>): Matrix<T>;
}

/** The function that `of` computes, for general matrices. */
export function generalFunction<T>(
  of: (A: Matrix<T>) => Matrix<T>,
  name?: FunctionName,
): DenseFunction<T> {
  const diagonal = (A: Matrix<T>): Matrix<T> => of(A).diagonal().clone();
  return { name, symmetric: false, of, diagonal, traceTerms: diagonal };
}

function plainFunction<T>(f: ScalarFunction<T>, symmetric: boolean): DenseFunction<T> {
  if (f === "inverse") return { ...generalFunction<T>((A) => inverse(A), f), symmetric };
  const name = typeof f === "string" ? f : undefined;
  if (name && !symmetric) {
    return generalFunction((A) => stableFunction(A, name), name);
  }
  return {
    name,
    symmetric,
    of: (A) => spectralFunction(A, f),
    diagonal: (A) => spectralDiagonal(A, f),
    traceTerms: (A) => spectralValues(A, f),
  };
}

const isStiff = <T>(A: Matrix<T>, f: FunctionName): boolean =>
  f === "exp" && isGraded(A.field, lineSizes(A));

/** f of a general A by `of`, unless it is triangular. Faint diagonal blocks are made by themselves. */
function withBlocks<T>(
  A: Matrix<T>,
  ofUpper: (R: Matrix<T>) => Matrix<T>,
  of: (D: Matrix<T>) => Matrix<T>,
  whole = of,
): Matrix<T> {
  const blocks = diagonalBlocks(A);
  if (A.rows > 0 && blocks.length === A.rows) return byBlocks(A, blocks, ofUpper);
  if (!hasFaintBlocks(A, blocks)) return of(A);
  return byBlocks(A, blocks, whole, (D) => D.rows === 1 ? ofUpper(D) : of(D));
}

/** f of a general A by the products and inverses of `algebraOf` its order, with no check of the result. */
export function arithmeticFunction<T>(
  A: Matrix<T>,
  f: FunctionName,
  algebraOf: (n: number) => Algebra<T, Matrix<T>>,
): Matrix<T> {
  const of = (D: Matrix<T>): Matrix<T> =>
    isStiff(D, f) ? stiffExponential(D, false) : byArithmetic(algebraOf(D.rows), D, f);
  function ofUpper(R: Matrix<T>): Matrix<T> {
    if (f === "exp" || f === "log") return upperFunction(R, f);
    const F = of(R);
    copyInto(F.diagonal(), triangularDiagonal(R, f));
    return F;
  }
  return withBlocks(A, ofUpper, of, f === "exp" ? (R) => stiffExponential(R, false) : of);
}

function structuredFunction<T>(f: FunctionName, plain: DenseFunction<T>): DenseFunction<T> {
  const stiff = (R: Matrix<T>): Matrix<T> =>
    stableFunction(R, "exp", () => stiffExponential(R, false));
  const other = (D: Matrix<T>): Matrix<T> => isStiff(D, f) ? stiff(D) : plain.of(D);
  const of = (A: Matrix<T>): Matrix<T> =>
    withBlocks(A, (R) => upperFunction(R, f), other, f === "exp" ? stiff : other);
  const diagonal = (A: Matrix<T>): Matrix<T> =>
    isTriangular(A) ? triangularDiagonal(A, f) : of(A).diagonal().clone();
  return { ...plain, plain, of, diagonal, traceTerms: diagonal };
}

/** Gives each faint block of a symmetric matrix eigenvalues of its own, which the large ones would swamp. */
function separatedFunction<T>(plain: DenseFunction<T>): DenseFunction<T> {
  const zeros = (R: Matrix<T>): Matrix<T> => Matrix.zeros(R.field, R.rows, R.cols);
  const run = (part: "of" | "diagonal" | "traceTerms") => (A: Matrix<T>): Matrix<T> => {
    const blocks = diagonalBlocks(A);
    if (!hasFaintBlocks(A, blocks)) return plain[part](A);
    try {
      const F = byBlocks(A, blocks, zeros, plain.of);
      return part === "of" ? F : F.diagonal().clone();
    } catch (error) {
      // A faint block may be mere rounding errors, of either sign.
      if (!(error instanceof DomainError) || plain.name !== "sqrt") throw error;
      return plain[part](A);
    }
  };
  const parts = { of: run("of"), diagonal: run("diagonal"), traceTerms: run("traceTerms") };
  return { ...plain, plain, ...parts };
}

/** f by eigenvalues for symmetric matrices, and by arithmetic for others. A user's f needs the former. */
export function denseFunction<T>(f: ScalarFunction<T>, symmetric: boolean): DenseFunction<T> {
  const plain = plainFunction(f, symmetric);
  if (typeof f === "string" && !symmetric) return structuredFunction(f, plain);
  return f === "inverse" ? plain : separatedFunction(plain);
}

/** Whether some order of its rows and columns makes A triangular. */
export function isTriangular<T>(A: Stored<T>): boolean {
  return diagonalBlocks(A).length === A.rows;
}

/** Whether a finite A is symmetric, but for a few roundings of the entries around each place. */
export function isSymmetric<T>(A: Stored<T>): boolean {
  const { field, rows: n } = A, u = field.unitRoundoff;
  const local = Math.min(32 * Math.sqrt(n) * u, Math.sqrt(u));
  if (roughAsymmetry(A, largestEntry(A).value, { overall: noiseOf(field), local })) return false;
  // The zeros of a triangular matrix are no rounding errors, however small their mirror images are.
  let isDiagonal = true;
  if (isTriangular(A)) forNonzeros(A, (i, j) => isDiagonal &&= i === j);
  return isDiagonal;
}

/** Throws unless A is symmetric as `eigh` would have it. `who` is what needs that. */
export function requireSymmetric<T>(A: Stored<T>, who: string, name = "A"): void {
  try {
    checkSymmetric(A, largestEntry(A).value, name);
  } catch (error) {
    throw new RangeError(`For ${who}, ${(error as Error).message}`);
  }
}
