// What the implicit QR iterations on tridiagonal and on bidiagonal matrices share: where to split,
// which way to sweep, and when to give up.
import { type AnyField, type Field, precisionOf } from "../../field/mod.ts";
import { larger, largestSize, type Matrix, smaller } from "../../matrix/mod.ts";
import { ConvergenceError } from "../errors.ts";

/** A tridiagonal or upper bidiagonal matrix. */
export interface Band<T> {
  /** The diagonal. */
  readonly d: T[];
  /** The entries beside it: e[i] joins d[i] and d[i + 1]. */
  readonly e: T[];
}

/** A band with the vectors that follow the rotations of its rows and of its columns. */
export interface Chain<T> extends Band<T> {
  readonly left: readonly Matrix<T>[];
  readonly right: readonly Matrix<T>[];
}

/** One QR step, which shrinks the last e. It may take any entry up to `floor` for zero. */
export type Sweep<T> = (field: Field<T>, chain: Chain<T>, floor: T) => void;

/** The error for an iteration that has used up its steps. */
export function notConverged(field: AnyField, what: string, steps: number): ConvergenceError {
  return new ConvergenceError(
    `${what} did not converge within ${steps} steps in ${field.name}: ` +
      "use a field with more precision, or one that rounds to nearest",
  );
}

/** Sweeps rows `first` to `last`. Read backwards, a band is the transpose of one of its own kind. */
function sweepPart<T>(
  { d, e, left, right }: Chain<T>,
  first: number,
  last: number,
  backwards: boolean,
  sweep: (part: Chain<T>) => void,
): void {
  const turned = <X>(list: X[]): X[] => backwards ? list.reverse() : list;
  const part = {
    d: turned(d.slice(first, last + 1)),
    e: turned(e.slice(first, last)),
    left: turned((backwards ? right : left).slice(first, last + 1)),
    right: turned((backwards ? left : right).slice(first, last + 1)),
  };
  sweep(part);
  turned(part.d).forEach((x, i) => d[first + i] = x);
  turned(part.e).forEach((x, i) => e[first + i] = x);
}

/**
 * An entry is dropped when it is small beside its neighbours. Underflow or directed rounding can keep
 * it from getting there, so each run of this many sweeps without a split allows 2u · ‖band‖ more.
 * That is less than the rounding errors of those sweeps.
 */
const PATIENCE = 8;

/**
 * In a band of entries this small the bulge would underflow, and lose the shift. They are also
 * negligible, since the whole problem has been scaled to a norm of about 1 or more.
 */
function tooSmall<T>(field: Field<T>): T {
  const { unitRoundoff: u, smallestNormal = 0 } = field;
  return field.fromNumber(Math.min(u, smallestNormal / u / u));
}

/** Sweeps until the band is diagonal. */
export function iterate<T>(field: Field<T>, chain: Chain<T>, sweep: Sweep<T>): void {
  const { d, e } = chain, u = field.fromNumber(field.unitRoundoff), cap = 30 + precisionOf(field);
  const roundoff = larger(field, field.mul(u, largestSize(field, [...d, ...e])), tooSmall(field));
  const underflow = smaller(field, field.fromNumber(field.smallestNormal ?? 0), roundoff);
  let floor = underflow;

  function splitsAt(i: number): boolean {
    const size = field.abs(e[i]), beside = field.add(field.abs(d[i]), field.abs(d[i + 1]));
    if (field.compare(size, floor) <= 0 || field.compare(size, field.mul(u, beside)) <= 0) {
      e[i] = field.zero;
      return true;
    }
    return false;
  }

  let top = d.length, bottom = top, backwards = false, sweeps = 0;
  for (let last = d.length - 1; last > 0;) {
    let first = last;
    while (first > 0 && !splitsAt(first - 1)) first--;
    if (first === last) {
      last--;
      continue;
    }
    // A graded block converges at its small end. The parts of a block keep its direction.
    if (last < top) backwards = field.compare(field.abs(d[first]), field.abs(d[last])) < 0;
    if (first !== top || last !== bottom) {
      [top, bottom, sweeps, floor] = [first, last, 0, underflow];
    }
    if (++sweeps > cap) throw notConverged(field, "The QR iteration", cap);
    if (sweeps % PATIENCE === 0) floor = field.add(floor, field.add(roundoff, roundoff));
    sweepPart(chain, first, last, backwards, (part) => sweep(field, part, floor));
  }
}
