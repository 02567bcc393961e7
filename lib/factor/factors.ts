// What the factorizations share: their interfaces, the base classes of their results, and the options
// that stop one early.

import {
  type AnyField,
  bigFloat,
  convert,
  exponentBelow,
  type Field,
  isZero,
  log,
  log2Abs,
  powerOfTwo,
  precisionOf,
} from "../field/mod.ts";
import {
  changedCopy,
  checkChoice,
  checkCount,
  checkRightSide,
  checkTolerance,
  Inspectable,
  Matrix,
  outline,
} from "../matrix/mod.ts";
import { checkNoOverflow, overflowIn } from "./errors.ts";

/** The factors of a square matrix A, as refinement and condition estimation use them. */
export interface Factors<T> {
  readonly field: Field<T>;
  /** B ← A⁻¹ · B, or A⁻ᵀ · B, with no checks. */
  solveInPlace(B: Matrix<T>, transposed: boolean): void;
}

/** What every factorization of a square matrix A offers. All of it runs in the field of A. */
export interface Factorization<T> {
  /**
   * A⁻¹ · B, without refinement or a check of the condition number: `solve` has both.
   *
   * @throws {SingularMatrixError} If a pivot is zero.
   * @throws {OverflowError} If the result does not fit in the field.
   */
  solve(B: Matrix<T>): Matrix<T>;
  /** A⁻¹. It throws as `solve` does. */
  inverse(): Matrix<T>;
  /**
   * The product of the pivots, which overflows or underflows only if the result does. If the rows
   * of A differ much in size, the function `determinant` is safer.
   *
   * @throws {OverflowError} If the result is too large for the field.
   */
  determinant(): T;
}

/**
 * The product of some numbers over that of others, times 2^shift, with its exponent kept apart until
 * the end.
 */
export function productOf<T>(
  field: Field<T>,
  factors: readonly T[],
  divisors: readonly T[] = [],
  shift = 0,
): T {
  if (factors.some((x) => isZero(field, x))) return field.zero;
  if (field.largest === undefined) {
    const product = factors.reduce((a, b) => field.mul(a, b), field.one);
    const quotient = divisors.reduce((a, b) => field.div(a, b), product);
    return shift === 0 ? quotient : field.mul(quotient, powerOfTwo(field, shift));
  }
  let product = field.one, exponent = shift;
  const significand = (x: T, sign = 1): T => {
    const own = exponentBelow(field, x);
    exponent += sign * own;
    return field.div(x, powerOfTwo(field, own));
  };
  for (const x of factors) product = significand(field.mul(product, significand(x)));
  for (const x of divisors) product = significand(field.div(product, significand(x, -1)));
  if (exponent + log2Abs(field, product) > Math.log2(field.largest)) {
    throw overflowIn(field, `The determinant, about 2^${exponent},`);
  }
  // In two steps, since a result that rounds to the least subnormal has an exponent below it.
  const half = Math.trunc(exponent / 2);
  return field.mul(field.mul(product, powerOfTwo(field, half)), powerOfTwo(field, exponent - half));
}

/** A determinant as `sign` · exp(`value`), which the field can hold where the determinant overflows. */
export interface LogDeterminant<T> {
  /** 1 or −1, or 0 if a pivot is zero. */
  readonly sign: number;
  /** The natural logarithm of the size of the determinant, or −∞ if that is zero. */
  readonly value: T;
}

/**
 * The sign and the logarithm of a product. As a maths library would, it works with more bits and rounds
 * once: a sum of logarithms in a narrow field would stagnate.
 */
export function logOfProduct<T>(field: Field<T>, factors: readonly T[]): LogDeterminant<T> {
  // An exact field has no logarithms, and `log` says so.
  if (!field.unitRoundoff) log(field, field.zero);
  const wide = bigFloat(precisionOf(field) + 64);
  const product = factors.reduce((p, x) => wide.mul(p, convert(x, field, wide)), wide.one);
  const sign = Math.sign(wide.compare(product, wide.zero)), value = log(wide, wide.abs(product));
  if (sign && Math.abs(wide.toNumber(value)) > (field.largest ?? Infinity)) {
    throw overflowIn(field, "The log-determinant");
  }
  return { sign, value: convert(value, wide, field) };
}

/** The shared part of a factorization that keeps its factors in one matrix. */
export abstract class PackedFactors<T> extends Inspectable implements Factors<T>, Factorization<T> {
  readonly field: Field<T>;
  readonly #packed: Matrix<T>;

  constructor(packed: Matrix<T>) {
    super();
    this.field = packed.field;
    this.#packed = packed;
  }

  abstract solveInPlace(B: Matrix<T>, transposed: boolean): void;
  abstract determinant(): T;
  /** Throws unless A is square and has no zero pivot. */
  abstract checkInvertible(): void;

  solve(B: Matrix<T>): Matrix<T> {
    checkRightSide(this.#packed, B, "B");
    return this.#solved(B, "the solution");
  }

  inverse(): Matrix<T> {
    return this.#solved(Matrix.identity(this.field, this.#packed.rows), "the inverse");
  }

  override inspected(): string {
    return outline(this);
  }

  #solved(B: Matrix<T>, what: string): Matrix<T> {
    this.checkInvertible();
    return changedCopy(B, (X) => {
      this.solveInPlace(X, false);
      checkNoOverflow(X, what);
    });
  }
}

/** The factors of a method that throws as soon as it finds A singular. */
export abstract class InvertibleFactors<T> extends PackedFactors<T> {
  checkInvertible(): void {
    // The factorization has seen to it.
  }
}

/** The two methods that differ from one factorization to another. */
export type SolverMethods<T> = Pick<PackedFactors<T>, "solveInPlace" | "determinant">;

/** Invertible factors whose two methods are given as functions, for a method that needs no class. */
export class EliminationFactors<T> extends InvertibleFactors<T> {
  readonly solveInPlace: SolverMethods<T>["solveInPlace"];
  readonly determinant: SolverMethods<T>["determinant"];

  /** `packed` has the field and the order of A. */
  constructor(packed: Matrix<T>, solving: SolverMethods<T>) {
    super(packed);
    this.solveInPlace = solving.solveInPlace;
    this.determinant = solving.determinant;
  }
}

/** Makes a solver of packed factors, or of a copy of them in any field. */
export type Unpack = <T>(packed: Matrix<T>) => PackedFactors<T>;

/** X in `field`: itself, if it is there already. For what a solver keeps beside its packed factors. */
export function inField<S, T>(X: Matrix<S>, field: Field<T>): Matrix<T> {
  return X.field === field as unknown ? X as Matrix<unknown> as Matrix<T> : X.to(field);
}

/** What a factorization in place is told besides its parameters. */
export interface InPlaceContext<T> {
  /** The order of A. */
  readonly n: number;
  /** Is called with the pivot rows, in any pieces, to measure their growth. */
  readonly observe?: (part: Matrix<T>) => void;
}

/** Calls `observe` with the upper triangle of W. */
export function observeUpper<T>(W: Matrix<T>, observe: InPlaceContext<T>["observe"]): void {
  for (let j = 0; observe && j < W.cols; j++) observe(W.block(0, j, j + 1, 1));
}

/** Lets `stability` apply factors without adding rounding errors as large as their own. */
export interface Widenable {
  /** A solver with the same factors, in a wider field. */
  widened<S>(field: Field<S>): PackedFactors<S>;
}

/** A factorization stops at whichever of these it meets first. */
export interface Truncation {
  readonly rank?: number;
  readonly tolerance?: number;
}

/**
 * The relative size of what rounding leaves of a dependent column, in a matrix of order n. The cap
 * keeps it well below 1 in a narrow field.
 */
export function roundingLevel({ unitRoundoff: u }: AnyField, n: number): number {
  return Math.min(4 * Math.sqrt(n) * u, Math.sqrt(u));
}

/** Checks the options, and tells whether they ask for the pivoting called `name` or imply it. */
export function wantsPivoting(
  { pivoting, rank, tolerance }: Truncation & { readonly pivoting?: string },
  name: string,
): boolean {
  if (pivoting !== undefined) checkChoice(pivoting, ["none", name], "pivoting");
  if (rank !== undefined) checkCount(rank, "rank");
  checkTolerance(tolerance, "tolerance", "a finite number from 0 up");
  const stops = rank !== undefined || tolerance !== undefined;
  if (stops && pivoting === "none") {
    throw new TypeError(`rank and tolerance need pivoting: "${name}", but it is "none"`);
  }
  return stops || pivoting === name;
}
