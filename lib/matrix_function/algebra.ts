// Matrix functions by sums, products and inverses alone, written once for dense, Toeplitz-like and
// HSS matrices. See Higham, "Functions of matrices: theory and computation".
import {
  checkNoOverflow,
  ConvergenceError,
  inverse,
  type InverseOptions,
  lu,
  SingularMatrixError,
} from "../factor/mod.ts";
import {
  DomainError,
  evaluator,
  type Field,
  type FunctionName,
  isPositive,
  log2Abs,
  powerOfTwo,
  topExponent,
} from "../field/mod.ts";
import {
  copyInto,
  fill,
  log2Norm,
  map,
  matmul,
  Matrix,
  norm,
  produced,
  scale,
  scratch,
  shiftedCopy,
} from "../matrix/mod.ts";

/**
 * Arithmetic on the matrices of one order, held as values of type M. Nothing is changed in place.
 */
export interface Algebra<T, M> {
  readonly field: Field<T>;
  /** The order of the matrices. */
  readonly size: number;
  /** The relative error of one operation. */
  readonly accuracy: number;
  readonly identity: M;
  /** α₁X₁ + α₂X₂ + … */
  combine(...terms: (readonly [T, M])[]): M;
  multiply(X: M, Y: M): M;
  /** Q⁻¹ · P */
  solve(Q: M, P: M): M;
  inverse(X: M): M;
  /** log₂‖X‖₁, or a close estimate. */
  log2Norm(X: M): number;
}

/** Dense n×n matrices. */
export function denseAlgebra<T>(
  field: Field<T>,
  n: number,
  inversion?: InverseOptions,
): Algebra<T, Matrix<T>> {
  const checked = (X: Matrix<T>): Matrix<T> => checkNoOverflow(X, "the matrix function");
  return {
    field,
    size: n,
    accuracy: field.unitRoundoff,
    identity: Matrix.identity(field, n),
    combine: (...terms) =>
      produced(field, n, n, (sum) => {
        const term = scratch(field, n, n);
        fill(sum, field.zero);
        for (const [alpha, X] of terms) map(sum, "add", scale(copyInto(term, X), alpha));
        checked(sum);
      }),
    multiply: (X, Y) => checked(matmul(X, Y)),
    solve: (Q, P) => lu(Q).solve(P),
    inverse: (X) => inverse(X, inversion),
    log2Norm(X) {
      const size = log2Abs(field, norm(X, "one"));
      return size < Infinity ? size : log2Norm(X, "one");
    },
  };
}

/** X · 2^k, in two steps where the field lacks that power. */
function timesPowerOfTwo<T, M>(algebra: Algebra<T, M>, X: M, k: number): M {
  const { field } = algebra, half = Math.trunc(k / 2);
  if (k === 0) return X;
  if (half === 0 || Math.abs(k) <= -Math.log2(field.smallestNormal ?? 0)) {
    return algebra.combine([powerOfTwo(field, k), X]);
  }
  return timesPowerOfTwo(algebra, timesPowerOfTwo(algebra, X, half), k - half);
}

/**
 * c₀I + c₁X + c₂X² + …, given the powers I, X, …, Xᵖ: Horner's rule in Xᵖ, after Paterson and
 * Stockmeyer, "On the number of nonscalar multiplications necessary to evaluate polynomials".
 */
function polynomial<T, M>(algebra: Algebra<T, M>, c: readonly T[], powers: M[]): M {
  const p = powers.length - 1;
  const terms = (count: number): (readonly [T, M])[] =>
    c.slice(0, count).map((alpha, k) => [alpha, powers[k]] as const).reverse();
  if (c.length <= p + 1) return algebra.combine(...terms(p + 1));
  const rest = algebra.multiply(powers[p], polynomial(algebra, c.slice(p), powers));
  return algebra.combine([algebra.field.one, rest], ...terms(p));
}

/** Extends the list I, X, … up to Xᵖ. */
function extendPowers<T, M>(algebra: Algebra<T, M>, powers: M[], p: number): M[] {
  while (powers.length <= p) powers.push(algebra.multiply(powers.at(-1)!, powers[1]));
  return powers;
}

/** f(A) by products and inverses alone. */
export function byArithmetic<T, M>(algebra: Algebra<T, M>, A: M, f: FunctionName): M {
  if (algebra.size === 0) return algebra.identity;
  if (f === "exp") return exponential(algebra, A);
  if (f === "log") return logarithm(algebra, A);
  if (f === "sign") return sign(algebra, A);
  if (f === "inverse") return algebra.inverse(A);
  return squareRoots(algebra, A, f)[f === "sqrt" ? 0 : 1];
}

// The exponential is by scaling and squaring, after Al-Mohy and Higham, "A new scaling and squaring
// algorithm for the matrix exponential". In place of their table for fp64, the degree is found from
// the unit roundoff.

/**
 * The argument is scaled to at most 2^REACH. The approximant loses a factor e^‖X‖ to cancellation
 * and a squaring loses a factor 2, so more would cost accuracy.
 */
const REACH = 1;

/**
 * The least m for which the [m/m] Padé approximant is accurate up to the size 2^size. Its relative
 * backward error starts with ‖X‖²ᵐ · m!² / ((2m)! (2m + 1)!), and a factor 4 covers the other terms.
 */
function padeDegree(size: number, accuracy: number): number {
  let m = 0, error = 2;
  while (m < 2 || error > Math.log2(accuracy)) {
    m++;
    error += 2 * size - Math.log2(4 * (2 * m - 1) * (2 * m + 1));
  }
  return m;
}

/** exp(X) ≈ (V − U)⁻¹ (V + U) for X = A / 2^squarings, where U = X · W. */
interface Pade<M> {
  readonly squarings: number;
  readonly W: M;
  readonly U: M;
  /** V − U */
  readonly denominator: M;
}

/** The scaled Padé approximant. */
function pade<T, M>(algebra: Algebra<T, M>, A: M): Pade<M> {
  const { field, identity } = algebra, { one } = field;
  // Powers of A tell its size better than A does, which matters far from normality.
  const first = Math.max(0, Math.ceil(algebra.log2Norm(A) - Math.min(topExponent(field) / 7, 64)));
  const start = timesPowerOfTwo(algebra, A, -first);
  const even = extendPowers(algebra, [identity, algebra.multiply(start, start)], 3);
  const size = Math.max(algebra.log2Norm(even[2]) / 4, algebra.log2Norm(even[3]) / 6);
  const more = Math.max(0, Math.ceil(size - REACH)), m = padeDegree(size - more, algebra.accuracy);

  const powers = even.map((P, k) => timesPowerOfTwo(algebra, P, -2 * k * more));
  extendPowers(algebra, powers, Math.floor(Math.sqrt(m)));
  const c = [one];
  for (let k = 1; k <= m; k++) {
    const top = field.mul(c[k - 1], field.fromNumber(m - k + 1));
    c.push(field.div(top, field.fromNumber(k * (2 * m - k + 1))));
  }
  const [V, W] = [0, 1].map((odd) =>
    polynomial(algebra, c.filter((_, k) => k % 2 === odd), powers)
  );
  const U = algebra.multiply(timesPowerOfTwo(algebra, start, -more), W);
  const denominator = algebra.combine([one, V], [field.neg(one), U]);
  return { squarings: first + more, W, U, denominator };
}

/** exp(A) */
export function exponential<T, M>(algebra: Algebra<T, M>, A: M): M {
  const { field, identity } = algebra, { one } = field;
  const { squarings, U, denominator } = pade(algebra, A);
  // (V − U)⁻¹ (V + U) = I + 2 (V − U)⁻¹ U, which keeps the digits of a small U.
  const half = algebra.solve(denominator, U);
  let X = algebra.combine([field.add(one, one), half], [one, identity]);
  for (let k = 0; k < squarings; k++) X = algebra.multiply(X, X);
  return X;
}

/**
 * exp(A) for an A whose rates differ widely. Scaled for the fastest rate, a slow one vanishes beside
 * the 1 on the diagonal, and no squaring brings it back. So each diagonal entry is held without
 * its 1
 * for as long as it is near 1. If A is `triangular`, the diagonal is recomputed at each squaring, as
 * Al-Mohy and Higham do.
 */
export function stiffExponential<T>(A: Matrix<T>, triangular: boolean): Matrix<T> {
  const { field, rows: n } = A, { zero, one } = field, algebra = denseAlgebra(field, n);
  const { squarings, W, denominator } = pade(algebra, A), exp = evaluator(field, "exp");
  // exp(A / 2ᵏ) = diag(ones) + G / 2^liftAt(k). The lift keeps the slow rates from underflowing.
  const liftAt = (k: number): number => Math.min(k, Math.floor(topExponent(field) / 2), 64);
  const ones = fill(Matrix.zeros(field, n, 1), one);
  let G = algebra.multiply(
    shiftedCopy(algebra.solve(denominator, W), 1),
    shiftedCopy(A, liftAt(squarings) - squarings),
  );

  for (let k = squarings; k > 0; k--) {
    const lift = liftAt(k), drop = lift - liftAt(k - 1), unit = powerOfTwo(field, lift);
    const rates = shiftedCopy(A.diagonal(), -k);
    for (let i = 0; i < n; i++) {
      const g = G.get(i, i), isFar = Math.abs(field.toNumber(g)) > 2 ** (lift - 1);
      if (isFar && isPositive(field, ones.get(i, 0))) {
        ones.set(i, 0, zero);
        G.set(i, i, field.add(g, unit));
      }
      if (triangular && !isPositive(field, ones.get(i, 0))) {
        G.set(i, i, field.mul(unit, exp(rates.get(i, 0))));
      }
    }
    // (S + E)² = S + (S · E + E · S + E²), for a diagonal S of zeros and ones.
    const weights = shiftedCopy(ones, -drop), half = (lift + drop) >> 1;
    G = algebra.combine(
      [one, algebra.multiply(shiftedCopy(G, -half), shiftedCopy(G, half - lift - drop))],
      [one, map(G.clone(), "mul", weights)],
      [one, map(G.clone(), "mul", weights.transpose())],
    );
  }
  map(G.diagonal(), "add", ones);
  return G;
}

// The sign is by Newton's iteration, and the square root by its form of Denman and Beavers:
// chapters 5 and 6 of Higham's book.

/** Below this log₂‖I − Z · Y‖, a step at least quarters the residual, and scaling stops. */
const NEAR = -1;

/** Where the function of that name must have no eigenvalue, as the start of a message. */
export function requirementOf(name: string): string {
  const axis = name === "sign" ? "the imaginary axis" : "the negative real axis or at 0";
  return `${name} needs a matrix with no eigenvalue on ${axis}`;
}

/**
 * (Y, Z) ← ((μY + (μZ)⁻¹) / 2, (μZ + (μY)⁻¹) / 2) until Z · Y = I. With Y = Z it is the iteration
 * for the sign. The residual is watched and not the change, which a large entry could hide.
 */
function newtonIteration<T, M>(algebra: Algebra<T, M>, Y: M, Z: M, name: string): [M, M] {
  const { field, identity } = algebra, bits = -Math.log2(algebra.accuracy);
  const half = powerOfTwo(field, -1);
  const failure = requirementOf(name);
  function inverse(X: M): M {
    try {
      return algebra.inverse(X);
    } catch (cause) {
      if (!(cause instanceof SingularMatrixError)) throw cause;
      throw new DomainError(
        `${failure}, but this one has one there, to the precision of ${field.name}`,
        { cause },
      );
    }
  }

  // An eigenvalue at an angle δ from the axis takes about log₂(1/δ) steps. Many more would let
  // rounding errors move one off the axis, and choose a side for it.
  const maxSteps = Math.ceil(bits / 2 + Math.log2(bits)) + 8;
  for (let step = 0, residual = Infinity; step < maxSteps; step++) {
    const inverseY = inverse(Y), inverseZ = Z === Y ? inverseY : inverse(Z);
    let mu = field.one;
    if (residual > NEAR) {
      const [a, b, c, d] = [inverseY, inverseZ, Y, Z].map(algebra.log2Norm);
      const size = (a + b - c - d) / 4, whole = Math.round(size);
      mu = field.mul(powerOfTwo(field, whole), field.fromNumber(2 ** (size - whole)));
    }
    const mean = (X: M, other: M): M =>
      algebra.combine([field.mul(half, mu), X], [field.div(half, mu), other]);
    const next = mean(Y, inverseZ);
    [Y, Z] = [next, Z === Y ? next : mean(Z, inverseY)];
    if (2 * residual <= -bits) return [Y, Z];

    const before = residual, product = algebra.multiply(Z, Y);
    residual = algebra.log2Norm(
      algebra.combine([field.one, identity], [field.neg(field.one), product]),
    );
    if (Math.max(before, residual) <= NEAR && residual > before - 1) return [Y, Z];
  }
  throw new ConvergenceError(
    `Newton's iteration did not converge in ${maxSteps} steps. ${failure}: this one has one there, ` +
      `or is too close to such a matrix for ${field.name}, in which case a wider field helps`,
    maxSteps,
  );
}

/** The exponent that takes A to a norm near 1, so that its inverse stays in range. */
function levelOf<T, M>(algebra: Algebra<T, M>, A: M): number {
  const size = algebra.log2Norm(A);
  return size === -Infinity ? 0 : Math.round(size);
}

/** sign(A) */
function sign<T, M>(algebra: Algebra<T, M>, A: M): M {
  const X = timesPowerOfTwo(algebra, A, -levelOf(algebra, A));
  return newtonIteration(algebra, X, X, "sign")[0];
}

/** The principal square root of A, and its inverse. `name` is the function that wants them. */
function squareRoots<T, M>(algebra: Algebra<T, M>, A: M, name: string): [M, M] {
  const k = Math.trunc(levelOf(algebra, A) / 2), X = timesPowerOfTwo(algebra, A, -2 * k);
  const [Y, Z] = newtonIteration(algebra, X, algebra.identity, name);
  return [timesPowerOfTwo(algebra, Y, k), timesPowerOfTwo(algebra, Z, -k)];
}

// The logarithm is by inverse scaling and squaring: log A = 2ˢ log A^(1/2ˢ), and a series once the
// root is near I.

/**
 * The principal logarithm of A. For a triangular A, `triangularRoot` takes the roots, and the
 * diagonal
 * of the result is for the caller to replace.
 */
export function logarithm<T, M>(algebra: Algebra<T, M>, A: M, triangularRoot?: (X: M) => M): M {
  const { field, identity } = algebra, { one } = field, two = field.add(one, one);
  let root = A, E = algebra.combine([one, A], [field.neg(one), identity]), roots = 0;
  for (let size, first; (size = algebra.log2Norm(E)) > -1; roots++) {
    // Rounding can hold a root at a distance from I, so the roots are counted.
    first ??= Math.max(1, size);
    if (roots > 64 + 4 * first) {
      throw new ConvergenceError(
        `The square roots for log did not come near I in ${field.name}: use a wider field`,
        roots,
      );
    }
    root = triangularRoot ? triangularRoot(root) : squareRoots(algebra, root, "log")[0];
    // E = root − I without cancellation, as in Al-Mohy, "A more accurate Briggs method for the
    // logarithm". A large E is formed afresh, since it has none and would pass its errors on.
    const direct = algebra.combine([one, root], [field.neg(one), identity]);
    E = triangularRoot || algebra.log2Norm(E) > 2 + algebra.log2Norm(direct)
      ? direct
      : algebra.solve(algebra.combine([one, root], [one, identity]), E);
  }

  // log(I + E) = 2 (Z + Z³/3 + Z⁵/5 + …), with Z = (2I + E)⁻¹ E and so ‖Z‖ ≤ ⅓.
  const Z = algebra.solve(algebra.combine([two, identity], [one, E]), E);
  const square = algebra.multiply(Z, Z);
  const degree = Math.ceil(Math.log2(algebra.accuracy) / algebra.log2Norm(square));
  const c = Array.from(
    { length: degree + 1 },
    (_, k) => field.div(two, field.fromNumber(2 * k + 1)),
  );
  const powers = extendPowers(algebra, [identity, square], Math.floor(Math.sqrt(degree)));
  return timesPowerOfTwo(algebra, algebra.multiply(Z, polynomial(algebra, c, powers)), roots);
}
