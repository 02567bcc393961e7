// The other half of a matrix whose file lists one triangle.
import { type Field, isZero } from "../field/mod.ts";
import type { EntrySink } from "./sink.ts";

/** What the entries of a file stand for. */
export type Symmetry = "general" | "symmetric" | "skew-symmetric";

/** Takes entries. */
export type Target<T> = Pick<EntrySink<T>, "add" | "setRun">;

/** Passes each entry on, and with it its image across the diagonal. */
class Mirror<T> implements Target<T> {
  sawLower = false;
  sawUpper = false;

  constructor(readonly field: Field<T>, readonly isSkew: boolean, readonly target: Target<T>) {}

  add(i: number, j: number, value: T): void {
    const changesSign = this.isSkew && !isZero(this.field, value);
    this.target.add(i, j, value);
    if (i !== j) {
      if (i > j) this.sawLower = true;
      else this.sawUpper = true;
      this.target.add(j, i, changesSign ? this.field.neg(value) : value);
    } else if (changesSign) {
      throw new RangeError(
        `entry (${i + 1}, ${j + 1}) is not zero, but a skew-symmetric matrix has a zero diagonal`,
      );
    }
  }
}

/** The entries of a file as it lists them. */
export interface Listing<T> {
  readonly symmetry: Symmetry;
  /** How to mend the header of a file that lists both triangles. */
  readonly cure: string;
  /** Hands them all over. It may be called again. */
  list(target: Target<T>): void;
  /** The line of the entry that is being handed over. */
  line(): number;
}

/** Hands the whole matrix to `sink`. */
export function expand<T>(listing: Listing<T>, field: Field<T>, sink: Target<T>): void {
  for (const target of passes(listing, field, sink)) listing.list(target);
}

/**
 * The targets to which the entries must be listed in turn, for `sink` to get the whole matrix.
 * An entry may be listed in either triangle. If it is in both, the file's author may have meant
 * their sum or the full matrix, and a wrong guess is off by a factor of two: that is a `RangeError`.
 */
export function* passes<T>(
  listing: Omit<Listing<T>, "list">,
  field: Field<T>,
  sink: Target<T>,
): Generator<Target<T>, void> {
  const { symmetry, cure } = listing;
  if (symmetry === "general") return yield sink;
  const mirror = new Mirror(field, symmetry === "skew-symmetric", sink);
  yield mirror;
  if (!mirror.sawLower || !mirror.sawUpper) return;

  const lines = new Map<number, Map<number, number>>();
  yield {
    add(i, j) {
      const earlier = i === j ? undefined : lines.get(j)?.get(i);
      if (earlier !== undefined) {
        throw new RangeError(
          `entry (${i + 1}, ${j + 1}) mirrors the one on line ${earlier}, but a ${symmetry} file ` +
            `lists only one of the two: if it holds the whole matrix, ${cure}`,
        );
      }
      lines.set(i, (lines.get(i) ?? new Map<number, number>()).set(j, listing.line()));
    },
  };
}
