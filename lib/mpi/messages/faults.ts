// An error in the work of one rank becomes the same error at all, so that a program can catch it
// and go on, as it would on one machine.
import {
  BreakdownError,
  ConvergenceError,
  NotPositiveDefiniteError,
  OverflowError,
  SingularMatrixError,
} from "../../factor/mod.ts";
import { fp64 } from "../../field/mod.ts";
import { MatrixFileError } from "../../io/internal.ts";
import type { Group } from "./group.ts";
import type { Parcel } from "./parcel.ts";

/** The classes that survive the trip, each before those that it extends. */
const CLASSES = [
  SingularMatrixError,
  NotPositiveDefiniteError,
  OverflowError,
  ConvergenceError,
  BreakdownError,
  MatrixFileError,
  RangeError,
  TypeError,
  SyntaxError,
  Error,
];

function described(error: unknown): string {
  const own = error instanceof Error ? error : new Error(String(error));
  const members = { ...own, name: own.name, message: own.message };
  const plain = Object.entries(members).filter(([, value]) => typeof value !== "object");
  return JSON.stringify([CLASSES.findIndex((Class) => own instanceof Class), plain]);
}

function rebuilt(text: string): Error {
  const [kind, members] = JSON.parse(text);
  return Object.assign(Reflect.construct(Error, [], CLASSES[kind]), Object.fromEntries(members));
}

/** Keeps a rank's first error while it goes on with its part in the messages. */
export class Faults {
  #first?: { readonly error: unknown };

  constructor(readonly group: Group) {}

  /** The result of `work`, or undefined if this or any earlier work here has failed. */
  attempt<R>(work: () => R): R | undefined {
    if (this.#first) return undefined;
    try {
      return work();
    } catch (error) {
      this.keep(error);
    }
  }

  keep(error: unknown): void {
    this.#first ??= { error };
  }

  /** Throws at every rank the error of the first rank that has one. */
  agree(): void {
    const own = this.#first && described(this.#first.error);
    const first = (a: Parcel<number>, b: Parcel<number>): Parcel<number> => a.text ? a : b;
    const { text } = this.group.allReduce(fp64, { matrices: [], text: own }, first);
    if (text) throw text === own ? this.#first!.error : rebuilt(text);
  }
}

/** Runs work that sends no message. If it throws at one rank, it does at all. */
export function together<R>(group: Group, work: () => R): R {
  const faults = new Faults(group), result = faults.attempt(work);
  faults.agree();
  return result!;
}
