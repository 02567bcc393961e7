// Factoring Â in a field that may be too narrow for it, in range or in precision: sections 7.4 and
// 7.5 of Higham and Mary, "Mixed precision algorithms in numerical linear algebra".
import {
  type MethodName,
  METHODS,
  NotPositiveDefiniteError,
  OverflowError,
  type Parameters,
} from "../../factor/mod.ts";
import type { AnyField } from "../../field/mod.ts";
import { allFinite, axpy, entry, maxAbs, setEntry, tabulate } from "../../matrix/mod.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";
import { diagonalOf } from "../equilibrate.ts";
import type { System } from "../system/system.ts";
import type { FactorOptions } from "../types.ts";
import { Factored, lifted, RETREAT, RETREATS } from "./preconditioner.ts";
import { type Adjustment, storageFor } from "./storage.ts";

/** The share of a narrow field's largest number that A may fill, unless the caller sets it. */
const THETA = 0.1;
/** The first shift after a failure, in units of roundoff. */
const FIRST_SHIFT = 2;

/** Replaces each entry that is larger than `limit` by `limit`, with its sign. */
function clamp(X: AnyMatrix, limit: number): void {
  const { field } = X, top = field.fromNumber(limit), bottom = field.neg(top);
  for (let j = 0; j < X.cols; j++) {
    if (field.compare(maxAbs(X.column(j)), top) <= 0) continue;
    for (let i = 0; i < X.rows; i++) {
      if (field.compare(entry(X, i, j), top) > 0) setEntry(X, i, j, top);
      else if (field.compare(entry(X, i, j), bottom) < 0) setEntry(X, i, j, bottom);
    }
  }
}

function checkFits<T>({ A, carrier }: System<T>, field: AnyField): void {
  if (allFinite(tabulate(carrier, 1, 1, () => maxAbs(A.rowMaxima())).to(field))) return;
  throw new OverflowError(`A does not fit in ${field.name}: leave scaling on`);
}

/** The exponent that lifts entries up to 2^size toward θ times the top of the range, if need be. */
export function liftFor(field: AnyField, size: number, theta?: number): number | undefined {
  const { largest = Infinity, smallestNormal = 0, unitRoundoff: u } = field;
  const lifts = Number.isFinite(largest + size) && (smallestNormal > u ** 2 || theta !== undefined);
  return lifts ? Math.floor(Math.log2((theta ?? THETA) * largest) - size) : undefined;
}

/**
 * Factors Â in `field`.
 *
 * In a field whose underflow threshold matters, such as fp16, Â is first lifted toward θ times the
 * top of the range, as in Algorithm 7.5, but by a power of two. If growth then overflows, it is
 * lifted less, unless the caller set θ. With `clamp` it is cut off at that level instead.
 *
 * Cholesky takes Â + c · u · diag(Â), as in Algorithm 7.6, and doubles c when it fails.
 *
 * @param rescue Whether a failure without a shift leads to a first one.
 * @throws {BreakdownError} If the factorization fails.
 */
export function factorIn<T>(
  system: System<T>,
  field: AnyField,
  { kind, parameters }: { kind: MethodName; parameters: Parameters },
  options: FactorOptions,
  rescue: boolean,
): Factored {
  const { largest = Infinity, unitRoundoff: u } = field;
  const { stored } = system.A, ceiling = (options.theta ?? THETA) * largest;
  const clamps = options.clamp && ceiling < Infinity;
  const original = system.equilibration.scaled.log2Largest;
  const size = clamps ? Math.min(original, Math.log2(ceiling)) : original;
  const lifts = system.options.scaling && liftFor(field, size, options.theta) !== undefined;
  if (!system.options.scaling && !clamps) checkFits(system, field);
  const storage = system.A.storage?.(field, parameters) ??
    storageFor(stored, field, METHODS[kind], parameters);

  function factorWith(shift: number, retreats: number): Factored {
    const shifted = size + Math.log2(1 + shift * u);
    const lift = lifts ? liftFor(field, shifted, options.theta)! - RETREAT * retreats : 0;
    const entries: Adjustment["entries"] = clamps
      ? (X) => clamp(X, ceiling)
      : lift === 0
      ? undefined
      : (X) => lifted(X, lift);
    const diagonal = shift > 0 ? diagonalOf(stored) : undefined;
    if (diagonal) {
      entries?.(diagonal);
      axpy(diagonal, diagonal.field.fromNumber(shift * u), diagonal.clone());
    }
    const asFactors = storage.factor({ entries, diagonal });
    asFactors(storage.packed).checkInvertible();
    const level = Number.isFinite(size) ? Math.floor((size + lift) / 2) : 0;
    return new Factored(storage.packed, { kind, asFactors, lift, level, shift });
  }

  // A shift that rounding errors could not call for would only hide an indefinite matrix.
  const mostShift = Math.min(8 * system.n, 1 / (2 * u));
  for (let shift = options.shift ?? 0, retreats = 0;;) {
    try {
      return factorWith(shift, retreats);
    } catch (error) {
      const next = 2 * shift || (rescue && options.shift === undefined && u > 0 ? FIRST_SHIFT : 0);
      const mayRetreat = lifts && options.theta === undefined && retreats < RETREATS;
      if (error instanceof NotPositiveDefiniteError && next > 0 && next <= mostShift) shift = next;
      else if (error instanceof OverflowError && mayRetreat) retreats++;
      else throw error;
    }
  }
}
