// Some of the ranks, and what they do together. Every collective is made of single messages along a
// binomial tree, so that it can be counted, and so that a sum takes its terms in a fixed order.
import { type AnyField, descriptionOf, type Field, fp64, unwrapped } from "../../field/mod.ts";
import { map, type Matrix, shapeOf } from "../../matrix/mod.ts";
import type { RoundingStream } from "../../random/rounding_stream.ts";
import type { Ending } from "./ending.ts";
import { packed, type Parcel, unpacked, wordsIn } from "./parcel.ts";
import { Tag, type Wire } from "./wire.ts";

/** What one rank has sent so far, in all its groups. */
export interface Tally {
  messages: number;
  words: number;
  rounds: number;
}

/** Joins two parcels. The first stands for the ranks that come earlier, counted from the root. */
export type Combine<T> = (first: Parcel<T>, second: Parcel<T>) => Parcel<T>;

type Trim<T> = (parcel: Parcel<T>, reaches: (rank: number) => boolean) => Parcel<T>;

/** The random numbers of a field that rounds stochastically. */
export function streamOf(field: AnyField): RoundingStream | undefined {
  const description = descriptionOf(unwrapped(field));
  return description?.kind === "binary" ? description.stream : undefined;
}

/** X op Y entry by entry, for parcels of one matrix. It changes neither. */
export function entrywise<T>(operation: "add" | "maxAbs"): Combine<T> {
  return ({ matrices: [X] }, { matrices: [Y] }) => {
    if (shapeOf(X) === shapeOf(Y)) return { matrices: [map(X.clone(), operation, Y)] };
    throw new TypeError(
      `The ranks must give matrices of one shape, but there are ${shapeOf(X)} and ${shapeOf(Y)}`,
    );
  };
}

/** Options as text, for `Group.during`. Callbacks count only by being there, and `onProgress` not at all. */
export function optionsText(options: unknown): string {
  if (typeof options === "function") return "a function";
  if (typeof options !== "object" || options === null) return String(options);
  if (Array.isArray(options)) return `[${options.map(optionsText).join(", ")}]`;
  if ("unitRoundoff" in options) return (options as AnyField).name;
  if (Object.getPrototypeOf(options) !== Object.prototype) return "an object";
  const given = Object.entries(options)
    .filter(([name, value]) => value !== undefined && name !== "onProgress")
    .map(([name, value]) => `${name}: ${optionsText(value)}`);
  return given.length > 0 ? `{ ${given.sort().join(", ")} }` : "";
}

/** A list of ranks of the job, with this process among them. */
export class Group {
  readonly rank: number;
  readonly size: number;
  readonly wire: Wire;
  /** Tells this group from the others that two ranks may share. It is empty for the whole job. */
  readonly #name: string;

  /** @param members Ranks of the job at even distances, as in a row or a column of a grid. */
  constructor(readonly ending: Ending, readonly members: readonly number[], readonly tally: Tally) {
    this.wire = ending.wire;
    this.rank = members.indexOf(this.wire.rank);
    this.size = members.length;
    const shown = members.length > 3 ? [members[0], members[1], "…", members.at(-1)] : members;
    this.#name = this.size === this.wire.size ? "" : ` among ranks ${shown.join(", ")}`;
  }

  /** The group of some of these ranks. Making it takes no message. */
  part(ranks: readonly number[]): Group {
    return new Group(this.ending, ranks.map((rank) => this.members[rank]), this.tally);
  }

  /**
   * Runs a public call. Each of its messages carries its name and `details`, and the job ends if one
   * reaches a rank that is in another call, where it would be taken for something else.
   *
   * @param details The arguments that all ranks must agree on, as text.
   */
  during<R>(name: string, details: readonly string[], work: () => R): R {
    const { ending } = this, outer = ending.call, given = details.filter(Boolean).join(", ");
    ending.call = given ? `${name}(${given})` : name;
    try {
      return work();
    } finally {
      ending.call = outer;
    }
  }

  /** What a message with this tag says of its call. A `send` belongs to none. */
  #callFor(tag: number): string | undefined {
    return tag === Tag.collective ? this.ending.call + this.#name : undefined;
  }

  /** Sends a copy, and does not wait for the receiver. */
  send<T>(parcel: Parcel<T>, to: number, tag: number = Tag.collective): void {
    const { tally } = this;
    tally.messages++;
    tally.words += wordsIn(parcel);
    this.wire.send(packed(parcel, ++tally.rounds, this.#callFor(tag)), this.members[to], tag);
  }

  receive<T>(field: Field<T>, from: number, tag: number = Tag.collective): Parcel<T> {
    const sender = this.members[from], own = this.#callFor(tag);
    const parcel = unpacked(field, this.wire.receive(sender, tag), (theirs) => {
      if (theirs !== own) this.ending.mismatch(sender, theirs!, own!);
    });
    this.tally.rounds = Math.max(this.tally.rounds, parcel.round);
    return parcel;
  }

  /** This rank's neighbours in the tree from `root`. The children come with the nearest first. */
  tree(root: number): { parent?: number; children: number[] } {
    const { size } = this, place = (this.rank - root + size) % size, children: number[] = [];
    for (let gap = 1; gap < size; gap *= 2) {
      if (place & gap) return { parent: (place - gap + root) % size, children };
      if (place + gap < size) children.push((place + gap + root) % size);
    }
    return { children };
  }

  /**
   * The parcel of `root`. What the others give is ignored.
   *
   * @param trim Cuts a parcel down to what is needed by the ranks that it will still reach.
   */
  broadcast<T>(
    field: Field<T>,
    own: Parcel<T> | undefined,
    root: number,
    trim?: Trim<T>,
  ): Parcel<T> {
    const { parent, children } = this.tree(root), { size } = this;
    const parcel = parent === undefined ? own! : this.receive(field, parent);
    for (const child of children.reverse()) {
      const gap = (child - this.rank + size) % size;
      this.send(trim?.(parcel, (rank) => (rank - child + size) % size < gap) ?? parcel, child);
    }
    return parcel;
  }

  /** All parcels joined, at `root` alone. */
  reduce<T>(
    field: Field<T>,
    own: Parcel<T>,
    combine: Combine<T>,
    root: number,
  ): Parcel<T> | undefined {
    const { parent, children } = this.tree(root);
    const joined = children.reduce((sum, child) => combine(sum, this.receive(field, child)), own);
    if (parent === undefined) return joined;
    this.send(joined, parent);
  }

  /** What `reduce` gives, with the same bits at every rank. */
  allReduce<T>(field: Field<T>, own: Parcel<T>, combine: Combine<T>, root = 0): Parcel<T> {
    const { size } = this, place = (this.rank - root + size) % size;
    // The butterfly takes half the rounds, but has both partners compute what they must agree on.
    if (size & (size - 1) || streamOf(field)) {
      return this.broadcast(field, this.reduce(field, own, combine, root), root);
    }
    for (let gap = 1; gap < size; gap *= 2) {
      const partner = ((place ^ gap) + root) % size;
      this.send(own, partner);
      const other = this.receive(field, partner);
      own = place & gap ? combine(other, own) : combine(own, other);
    }
    return own;
  }

  /** X combined entry by entry over all ranks. With one rank it is X itself. */
  combined<T>(X: Matrix<T>, operation: "add" | "maxAbs"): Matrix<T> {
    return this.allReduce(X.field, { matrices: [X] }, entrywise(operation)).matrices[0];
  }

  /** Every rank's X in the order of the ranks, at `root` alone. */
  gather<T>(X: Matrix<T>, root: number): Matrix<T>[] | undefined {
    const list = this.reduce(X.field, { matrices: [X] }, listed, root)?.matrices;
    return list?.map((_, rank) => list[(rank - root + this.size) % this.size]);
  }

  /** Every rank's X in the order of the ranks. */
  allGather<T>(X: Matrix<T>): readonly Matrix<T>[] {
    return this.allReduce(X.field, { matrices: [X] }, listed).matrices;
  }

  /** Every rank's value in the order of the ranks, by way of JSON. */
  allValues<V>(value: V): V[] {
    const joined: Combine<number> = (a, b) => ({ matrices: [], text: `${a.text},${b.text}` });
    const { text } = this.allReduce(fp64, { matrices: [], text: JSON.stringify(value) }, joined);
    return JSON.parse(`[${text}]`);
  }

  /** The value of rank 0, by way of JSON. */
  firstValue<V>(value: V): V {
    return JSON.parse(
      this.broadcast(fp64, { matrices: [], text: JSON.stringify([value]) }, 0).text!,
    )[0];
  }

  /**
   * Ranks that repeat a computation must get the same bits, or they would part ways at a branch. Work
   * on their own blocks leaves their stochastic fields at different draws, so all take up rank 0's.
   */
  align(field: AnyField): void {
    const stream = streamOf(field);
    if (stream === undefined || this.size === 1) return;
    [stream.counter, stream.step] = this.firstValue([stream.counter, stream.step]);
    // The ranks have seen different numbers of epochs, so none may begin before the next call.
    stream.remaining = 2 ** 32;
  }
}

function listed<T>(first: Parcel<T>, second: Parcel<T>): Parcel<T> {
  return { matrices: [...first.matrices, ...second.matrices] };
}
