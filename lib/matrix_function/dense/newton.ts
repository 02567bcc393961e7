// Newton's iteration for the sign, and the form of Denman and Beavers for the square root. See
// Higham, "Functions of matrices: theory and computation", chapters 5 and 6.
import { DomainError, powerOfTwo } from "../../field/mod.ts";
import { ConvergenceError, SingularMatrixError } from "../../factor/mod.ts";
import { type Algebra, timesPowerOfTwo } from "./algebra.ts";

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
function iterate<T, M>(algebra: Algebra<T, M>, Y: M, Z: M, name: string): [M, M] {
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
export function sign<T, M>(algebra: Algebra<T, M>, A: M): M {
  const X = timesPowerOfTwo(algebra, A, -levelOf(algebra, A));
  return iterate(algebra, X, X, "sign")[0];
}

/** The principal square root of A, and its inverse. `name` is the function that wants them. */
export function squareRoots<T, M>(algebra: Algebra<T, M>, A: M, name: string): [M, M] {
  const k = Math.trunc(levelOf(algebra, A) / 2), X = timesPowerOfTwo(algebra, A, -2 * k);
  const [Y, Z] = iterate(algebra, X, algebra.identity, name);
  return [timesPowerOfTwo(algebra, Y, k), timesPowerOfTwo(algebra, Z, -k)];
}
