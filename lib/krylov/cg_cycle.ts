import { isFiniteIn, isPositive, isZero, ratio } from "../field/scalars.ts";
import { Matrix } from "../matrix/matrix.ts";
import { norm2 } from "../matrix/norms.ts";
import { axpy, divide, dot, fill } from "../matrix/operations.ts";
import { powerBelow } from "../matrix/scaling.ts";
import type { Apply, Cycle, CycleSettings } from "./cycle.ts";

/**
 * Preconditioned conjugate gradients (Hestenes and Stiefel). The flexible form makes each direction
 * conjugate to the last one explicitly, as in Notay, "Flexible conjugate gradients".
 *
 * The residual and the direction are held with lengths near 1, by powers of two. That changes no
 * digit, and keeps their inner products inside a range as narrow as fp16's.
 */
export function cgCycle<T>(apply: Apply<T>, b: Matrix<T>, settings: CycleSettings<T>): Cycle<T> {
  const { field } = b, { tolerance, maxIterations, precondition, flexible } = settings;
  const x = Matrix.zeros(field, b.rows, 1), r = b.clone(), beta = norm2(b);
  // The true residual is scale · r.
  let scale = field.one, length = beta, residual = isZero(field, beta) ? 0 : 1, iterations = 0;
  let last: { p: Matrix<T>; q: Matrix<T>; pq: T; rz: T; stretch: T } | undefined;

  /** Ends the cycle at an inner product that should have been positive. */
  function brokenAt(value: T, indefinite: Cycle<T>["indefinite"]): Cycle<T> {
    if (isFiniteIn(field, value)) return { x, iterations, converged: false, indefinite };
    return { x: fill(x, value), iterations, converged: false };
  }

  while (iterations < maxIterations && !(residual <= tolerance)) {
    const shrink = isFiniteIn(field, length) ? powerBelow(field, length) : length;
    scale = field.mul(scale, shrink);
    divide(r, shrink);
    const p = precondition?.(r) ?? r.clone(), rz = dot(r, p);
    if (!isPositive(field, rz) || !isFiniteIn(field, rz)) return brokenAt(rz, "The preconditioner");
    if (last) {
      const weight = flexible
        ? field.neg(field.div(dot(p, last.q), last.pq))
        : field.mul(field.mul(field.div(rz, last.rz), shrink), last.stretch);
      axpy(p, weight, last.p);
    }
    const size = norm2(p), stretch = isFiniteIn(field, size) ? powerBelow(field, size) : size;
    const q = apply(divide(p, stretch)), pq = dot(p, q);
    if (!isPositive(field, pq) || !isFiniteIn(field, pq)) return brokenAt(pq, "A");

    const alpha = field.div(field.div(rz, stretch), pq);
    axpy(x, field.mul(alpha, scale), p);
    length = norm2(axpy(r, field.neg(alpha), q));
    residual = ratio(field, length, beta) * ratio(field, scale, field.one);
    last = { p, q, pq, rz, stretch };
    iterations++;
    if (settings.observe?.(residual) === false) break;
  }
  return { x, iterations, converged: residual <= tolerance };
}
