// Inverse scaling and squaring: log A = 2ˢ log A^(1/2ˢ), and a series once the root is near I.
import { ConvergenceError } from "../../factor/mod.ts";
import { type Algebra, extendPowers, polynomial, timesPowerOfTwo } from "./algebra.ts";
import { squareRoots } from "./newton.ts";

/**
 * The principal logarithm of A. For a triangular A, `triangularRoot` takes the roots, and the diagonal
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
