// Refinement of an eigenpair by Newton's method: section 11 of Higham and Mary, "Mixed precision
// algorithms in numerical linear algebra".
import {
  checkNoOverflow,
  type Eigh,
  SingularMatrixError,
  substitute,
  zeroOnDiagonal,
} from "../factor/mod.ts";
import { type AnyField, type Field, type Givens, givens, isZero, log2Abs } from "../field/mod.ts";
import { across, type LinearMap } from "../krylov/mod.ts";
import {
  addProduct,
  type AnyMatrix,
  argmax,
  axpy,
  changedCopy,
  checkFinite,
  checkMatrix,
  checkSameField,
  checkSquare,
  checkSymmetric,
  copyInto,
  denseOperator,
  divide,
  excessOf,
  log2Norm,
  map,
  matmul,
  Matrix,
  maxAbs,
  readable,
  rotate,
  scale,
  shapeOf,
  shifted,
  subtractProduct,
} from "../matrix/mod.ts";
import { log2Sizes, log2Sum, worstRatio } from "../refinement/mod.ts";
import {
  denseSolver,
  type Equations,
  type NewtonOptions,
  type NewtonReport,
  runNewton,
  settingsOf,
} from "./newton.ts";

/**
 * An approximate eigenpair, or a whole approximate decomposition. Its matrices may be in any field.
 */
export type EigenpairStart<T> =
  | { readonly value: T | number; readonly vector: Matrix<unknown> }
  | Eigh<unknown>;

/** The options of {@linkcode refineEigenpair}. */
export interface EigenpairOptions<T> extends NewtonOptions {
  /** The B of A · x = λ · B · x. The default is the identity. */
  readonly B?: Matrix<T>;
  /** Which pair of a whole decomposition to refine. */
  readonly index?: number;
}

/**
 * What {@linkcode refineEigenpair} found. The `forwardErrorEstimate` is that of `vector`, and of
 * `value` relative to the larger of itself and ‖A‖∞ / ‖B‖∞.
 */
export interface Eigenpair<T> extends NewtonReport {
  /** λ */
  readonly value: T;
  /**
   * x, scaled so that the entry that was largest in the start is 1. The `backwardError` is
   * ‖A·x − λ·B·x‖∞ / ((‖A‖∞ + |λ| ‖B‖∞) ‖x‖∞).
   */
  readonly vector: Matrix<T>;
}

/** The pair that the start and the options name, and the decomposition if it is from one. */
function chosenPair<T>(
  A: Matrix<T>,
  start: EigenpairStart<T>,
  { B, index }: EigenpairOptions<T>,
): { λ: AnyMatrix; x: AnyMatrix; whole?: Eigh<unknown> } {
  if (typeof start !== "object" || start === null || !("vector" in start || "vectors" in start)) {
    throw new TypeError("The start must be { value, vector }, or { values, vectors } as from eigh");
  }
  if ("vector" in start) {
    checkIndex(index, undefined);
    return { λ: startingValue(A.field, start.value), x: start.vector };
  }
  checkPart(start.values, A.rows, 1, "values");
  checkPart(start.vectors, A.rows, A.rows, "vectors");
  checkIndex(index, A.rows);
  checkSymmetric(A, maxAbs(A), "A");
  if (B) checkSymmetric(B, maxAbs(B), "B");
  return { λ: start.values.row(index!), x: start.vectors.column(index!), whole: start };
}

/**
 * Refines a simple real eigenpair of A · x = λ · B · x by Newton's method, in the field of A. From
 * one pair, each step factors a matrix. For a symmetric A and a positive definite B, the start may
 * instead be a whole decomposition with Xᵀ·A·X ≈ diag(values) and Xᵀ·B·X ≈ I, and each step then
 * takes O(n²). A multiple eigenvalue gives the status `"singular"`.
 *
 * @example
 * ```ts
 * import { eigh, fp16, fp64, Matrix, refineEigenpair } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.from(fp64, [[1, 1], [1, -1]]);
 * assertEquals(refineEigenpair(A, eigh(A.to(fp16)), { index: 1 }).value, Math.SQRT2);
 *
 * const guess = { value: -1.4, vector: Matrix.vector(fp64, [-0.4, 1]) };
 * assertEquals(refineEigenpair(A, guess).value, -Math.SQRT2);
 * ```
 */
export function refineEigenpair<T>(
  A: Matrix<T>,
  start: EigenpairStart<NoInfer<T>>,
  options: EigenpairOptions<T> = {},
): Eigenpair<T> {
  checkSquare(A, "A");
  checkFinite(A, "A");
  const { field, rows: n } = A;
  const settings = settingsOf(field, options, "refineEigenpair", ["B", "index"]), { B } = options;
  if (B !== undefined) {
    checkSameField(A, B, "B");
    checkPart(B, n, n, "B");
  }
  const { λ, x, whole } = chosenPair(A, start, options);

  // A / 2^a and B / 2^b have an eigenvalue of about 1 at most, which is the size of x.
  const sizeOfA = log2Norm(A, "infinity"), sizeOfB = B ? log2Norm(B, "infinity") : 0;
  if (sizeOfB === -Infinity) throw new RangeError("B must not be zero");
  const size = Math.max(sizeOfA, log2Sizes(λ)[0] + sizeOfB);
  const a = size > -Infinity ? Math.floor(size) : 0, b = 2 * Math.round(sizeOfB / 2);

  const z = startingVector(field, x, n, "vector"), s = argmax(z);
  copyInto(divide(z, z.get(s, 0)).row(s), shifted(λ, b - a, field));
  const equations = pencilEquations({
    ...{ A: copiesOf(A, -a), B: B && copiesOf(B, -b), sizes: [sizeOfA - a, sizeOfB - b], s },
    basis: whole && { X: copiesOf(whole.vectors, b / 2), Λ: copiesOf(whole.values, b - a) },
  });
  const { x: found, report } = runNewton(equations, z, settings);
  const value = checkNoOverflow(shifted(found.row(s), a - b, field), "the eigenvalue").get(0, 0);
  return readable({ value, vector: vectorOf(found, s), ...report }, "Eigenpair");
}

// The equation xₛ = 1 holds throughout, so as in their Algorithm 11.1 the unknowns z are the
// entries of x, with λ in place s.

/** A and B, scaled so that the eigenvalue is at most about 1. Without B the problem is standard. */
interface Pencil {
  readonly A: Copies;
  readonly B?: Copies;
  /** log₂ of their ∞-norms. */
  readonly sizes: readonly [number, number];
  /** The place of the entry of x that is 1. */
  readonly s: number;
  /** Xᵀ · A · X ≈ diag(Λ) and Xᵀ · B · X ≈ I, if such a decomposition is known. */
  readonly basis?: { readonly X: Copies; readonly Λ: Copies };
}

/** The eigenvector that z stands for. */
function vectorOf<T>(z: Matrix<T>, s: number): Matrix<T> {
  const x = z.clone();
  x.set(s, 0, z.field.one);
  return x;
}

function timesB({ B }: Pencil, x: AnyMatrix): AnyMatrix {
  return B ? matmul(B(x.field), x) : x.clone();
}

/** A − λB, with column s replaced by −B · x. */
function jacobian(pencil: Pencil, z: AnyMatrix): AnyMatrix {
  const { A, B, s } = pencil, { field } = z, J = A(field).clone(), λ = z.row(s);
  if (B) map(J, "sub", map(B(field).clone(), "mul", λ));
  else map(J.diagonal(), "sub", λ);
  map(J.column(s), "neg", timesB(pencil, vectorOf(z, s)));
  return J;
}

/** A rotation of rows k and k + 1. */
interface Turn extends Givens<unknown> {
  readonly k: number;
}

function turn(X: AnyMatrix, { k, c, s }: Turn): void {
  rotate(X.row(k).transpose(), X.row(k + 1).transpose(), c, s);
}

/** The triangle T = Qᵀ · (diag(D) + v · fᵀ), and the rotations that make up Qᵀ. Overwrites v. */
function triangularize(D: AnyMatrix, v: AnyMatrix, f: AnyMatrix): { T: AnyMatrix; turns: Turn[] } {
  const { field, rows: n } = D, turns: Turn[] = [];
  // Worked on as its transpose, so that each row lies along memory.
  const rows = changedCopy(Matrix.zeros(field, n, n), (transposed) => {
    const H = transposed.transpose();
    const clear = (k: number, x: AnyMatrix): void => {
      const rotation = { k, ...givens(field, x.get(k, 0), x.get(k + 1, 0)) };
      turn(H.block(0, k), rotation);
      x.set(k, 0, rotation.r);
      turns.push(rotation);
    };
    copyInto(H.diagonal(), D);
    for (let k = n - 2; k >= 0; k--) clear(k, v);
    addProduct(H.row(0), v.row(0), f.transpose());
    for (let k = 0; k < n - 1; k++) clear(k, H.column(k));
  });
  return { T: rows.transpose(), turns };
}

/** Lines 3 to 10 of Algorithm 11.1: the Jacobian is diagonal plus rank one in the basis X. */
function definiteSolver(pencil: Pencil, z: AnyMatrix): LinearMap<unknown> {
  const { A, B, s, basis } = pencil, { field, rows: n } = z, X = basis!.X(field), λ = z.get(s, 0);
  const D = map(basis!.Λ(field).clone(), "sub", z.row(s));
  const eₛ = vectorOf(Matrix.zeros(field, n, 1), s);
  const d = axpy(timesB(pencil, vectorOf(z, s)), field.neg(λ), B ? B(field).column(s) : eₛ);
  map(d, "neg", map(d, "add", A(field).column(s)));
  const { T, turns } = triangularize(D, matmul(X.transpose(), d), X.row(s).transpose());
  if (zeroOnDiagonal(T) >= 0) throw new SingularMatrixError("The Jacobian has a zero pivot");
  return across(field, (R) => {
    const W = changedCopy(matmul(X.transpose(), R), (W) => {
      for (const rotation of turns) turn(W, rotation);
      substitute(T, "upper", W);
    });
    return matmul(X, W);
  });
}

/** F(z) = (A − λB) · x */
function pencilEquations(pencil: Pencil): Equations {
  const { A, s, sizes, basis } = pencil;
  return {
    normalized: true,
    degeneracy: "the eigenvalue is multiple or very close to another",
    residual(z) {
      const x = vectorOf(z, s);
      return subtractProduct(scale(timesB(pencil, x), z.get(s, 0)), A(z.field), x);
    },
    derivative: (z) => denseOperator(jacobian(pencil, z)).apply,
    solver: (z, factor) =>
      basis ? definiteSolver(pencil, z.to(factor)) : denseSolver(jacobian(pencil, z), factor),
    backwardError(z, r) {
      const terms = log2Sum(sizes[0], log2Abs(z.field, z.get(s, 0)) + sizes[1]);
      return worstRatio(log2Sizes(r), [terms + log2Sizes(vectorOf(z, s))[0]]);
    },
  };
}

// The checks and the scaling of a start serve singular triplets too.

/** Throws unless X, a part of a start in any field, is finite and has the given shape. */
export function checkPart(X: AnyMatrix, rows: number, cols: number, name: string): void {
  checkMatrix(X, name);
  if (X.rows !== rows || X.cols !== cols) {
    throw new TypeError(`${name} must be ${rows}×${cols} to match A, but it is ${shapeOf(X)}`);
  }
  checkFinite(X, name);
}

/**
 * Throws unless the option `index` is given exactly when the start is a decomposition of `count`.
 */
export function checkIndex(index: number | undefined, count: number | undefined): void {
  if (count === undefined) {
    if (index === undefined) return;
    throw new TypeError("index picks from a whole decomposition, but the start is not one");
  }
  if (Number.isInteger(index) && index! >= 0 && index! < count) return;
  throw new RangeError(
    `index must say which value to refine, from 0 to ${count - 1}, but it is ${index}`,
  );
}

/** The value of a start, as a 1×1 matrix. */
export function startingValue<T>(field: Field<T>, value: T | number): Matrix<T> {
  if (typeof value !== "number" && typeof value !== typeof field.one) {
    throw new TypeError(`The start's value must be a number, or a value of ${field.name}`);
  }
  const X = Matrix.generate(field, 1, 1, () => value);
  checkFinite(X, "The start's value");
  return X;
}

/** A vector of a start in `field`, with its largest entry near 1. */
export function startingVector<T>(
  field: Field<T>,
  x: AnyMatrix,
  n: number,
  name: string,
): Matrix<T> {
  checkPart(x, n, 1, name);
  if (isZero(x.field, maxAbs(x))) throw new RangeError(`${name} must not be zero`);
  return shifted(x, -excessOf(x.field, maxAbs(x), 1), field);
}

/** Gives one matrix in any field. */
export type Copies = (field: AnyField) => AnyMatrix;

/** Copies of A · 2^exponent, made once for each field. */
export function copiesOf(A: AnyMatrix, exponent: number): Copies {
  const copies = new Map<AnyField, AnyMatrix>();
  return (field) => {
    if (!copies.has(field)) copies.set(field, shifted(A, exponent, field));
    return copies.get(field)!;
  };
}
