// How a job ends: never in a hang, and with one message at most.
//
// A rank that fails tells rank 0, which listens whenever it waits. If all ranks then come to their
// end, they leave in order. If not, rank 0 aborts the job.
//
// Ranks that wait for each other in a circle are found by edge chasing, as in Chandy, Misra and Haas,
// "Distributed deadlock detection". A rank that has waited for a while sends a probe to the rank that
// it waits for, which passes it on if it is waiting too. A probe that comes back proves a deadlock, so
// a rank that is only slow is never taken for one. Ending is a wait like any other.
import { fp64 } from "../../field/mod.ts";
import { callIn, packed, unpacked } from "./parcel.ts";
import { Tag, type Wait, type Wire } from "./wire.ts";

/** Why a rank cannot go on. */
export interface Failure {
  /** What is written to standard error. */
  readonly text: string;
  /** The exit status of the job. */
  readonly status: number;
}

/** A waiting rank, as a probe records it. */
interface Waiter extends Pick<Wait, "from" | "tag" | "received"> {
  readonly rank: number;
  readonly call: string;
}

/** What a rank may be told at any time. */
type Notice =
  | { readonly probe: readonly Waiter[] }
  | { readonly failure: Failure; readonly grace: number };

/** The milliseconds of a wait after which a rank reads its notices, and sends its probe. */
const LISTEN_AFTER = 50, PROBE_AFTER = 1000;
/** The milliseconds that the other ranks are given to meet the same error, or to finish. */
const GRACE = 2000;
/** The milliseconds that a failed rank waits for a busy rank 0 before it aborts, and the more per rank. */
const ABORT_AFTER = 10_000, STAGGER = 250;
/** A message names no more ranks than this. */
const MOST_NAMED = 4;

function printError(text: string): void {
  const bytes = new TextEncoder().encode(text);
  for (let at = 0; at < bytes.length;) at += Deno.stderr.writeSync(bytes.subarray(at));
}

const timer = new Int32Array(new SharedArrayBuffer(4));

/** Leaves the core to others for a moment, in a wait where no time is to be gained. */
const pause = (): unknown => Atomics.wait(timer, 0, 0, 1);

/** The failure of a job whose ranks have not made the same calls. */
function outOfStep(what: string): Failure {
  const rule = "all ranks must make the same calls in the same order, even if only one prints";
  return { text: `${what}: ${rule}\n`, status: 1 };
}

function deadlock(circle: readonly Waiter[]): Failure {
  const ended = circle.filter(({ tag }) => tag === Tag.end).map(({ rank }) => rank);
  const waits = circle.filter(({ tag }) => tag !== Tag.end).sort((a, b) => a.rank - b.rank)
    .map(({ rank, from, call }) =>
      `ank ${rank} waits for rank ${from}${ended.includes(from) ? ", which has ended," : ""} ` +
      `in ${call}`
    );
  const more = waits.length > MOST_NAMED ? "; and so on" : "";
  return outOfStep(`R${waits.slice(0, MOST_NAMED).join("; r")}${more}`);
}

/** Sees one process to the end of its job. */
export class Ending {
  /** The public call that this rank is in, with the arguments that all ranks must agree on. */
  call = "openMpi";
  #failure?: Failure;
  /** When this rank aborts the job, unless all ranks have come to their end by then. */
  #deadline = Infinity;
  #probed?: Wait;
  #allEnded = false;

  constructor(readonly wire: Wire) {
    wire.whileWaiting = (wait) => this.#whileWaiting(wait);
  }

  #send(value: unknown, to: number, tag: number): void {
    this.wire.send(packed({ matrices: [], text: JSON.stringify([value]) }, 0), to, tag);
  }

  #receive<V>(from: number, tag: number): V {
    return JSON.parse(unpacked(fp64, this.wire.receive(from, tag)).text!)[0];
  }

  #whileWaiting(wait: Wait): void {
    const { wire } = this, waited = performance.now() - wait.since;
    if (waited < LISTEN_AFTER || wait.tag === Tag.notice || this.#allEnded) return;
    this.#listen(wait);
    if (waited > PROBE_AFTER && this.#probed !== wait) this.#passOn([], this.#probed = wait);
    if (wire.advance()) pause();
  }

  /** Reads the notices that have come, and aborts the job if its time is up. */
  #listen(wait?: Wait): void {
    for (let from; (from = this.wire.nextSender(Tag.notice)) !== undefined;) {
      const notice = this.#receive<Notice>(from, Tag.notice);
      if ("failure" in notice) this.#fail(notice.failure, notice.grace);
      else if (wait) this.#examine(notice.probe, wait);
    }
    if (performance.now() < this.#deadline) return;
    printError(this.#failure!.text);
    this.wire.abort(this.#failure!.status);
  }

  #passOn(probe: readonly Waiter[], { from, tag, received }: Wait): void {
    // Those who wait for a rank that has failed are to hear of that failure, and of no other.
    if (this.#failure) return;
    const own = { rank: this.wire.rank, call: this.call, from, tag, received };
    this.#send({ probe: [...probe, own] }, from, Tag.notice);
  }

  #examine(probe: readonly Waiter[], wait: Wait): void {
    const { wire } = this, last = probe.at(-1)!;
    // The message that the last rank waits for may be on its way.
    if (wire.sentTo(last.rank, last.tag) > last.received) return;
    const start = probe.findIndex(({ rank }) => rank === wire.rank);
    if (start < 0) return this.#passOn(probe, wait);
    const { from, tag, received } = probe[start];
    const stillWaiting = from === wait.from && tag === wait.tag && received === wait.received;
    if (stillWaiting) this.#fail(deadlock(probe.slice(start)), 0);
  }

  /** Has the job aborted in `grace` milliseconds. Only the first failure counts. */
  #fail(failure: Failure, grace: number): void {
    if (this.#failure) return;
    const { rank } = this.wire;
    this.#failure = failure;
    this.#deadline = performance.now() + (rank === 0 ? grace : ABORT_AFTER + STAGGER * rank);
    if (rank > 0) this.#send({ failure, grace }, 0, Tag.notice);
  }

  /** Ends the job, because the rank `from` has sent a message of another call than this one. */
  mismatch(from: number, theirs: string, own: string): never {
    this.#fail(outOfStep(`Rank ${this.wire.rank} called ${own}, but rank ${from} ${theirs}`), 0);
    for (;; pause()) this.#listen();
  }

  /** Waits for all ranks. Rank 0 reports the first of their failures, and all get its status. */
  #agree(own?: Failure): Failure | undefined {
    const { rank, size } = this.wire;
    if (rank > 0) {
      this.#send(own, 0, Tag.end);
      return this.#receive<Failure | null>(0, Tag.end) ?? undefined;
    }
    for (let from = 1; from < size; from++) {
      const theirs = this.#receive<Failure | null>(from, Tag.end);
      // A warning has the status 0, and gives way to a failure.
      if (theirs && (!own || own.status === 0 && theirs.status !== 0)) own = theirs;
    }
    if (own?.text) printError(own.text);
    for (let to = 1; to < size; to++) this.#send(own && { ...own, text: "" }, to, Tag.end);
    return own;
  }

  /** Takes in every message that is still under way, and says what the first of them shows. */
  #drain(): Failure | undefined {
    const { wire } = this;
    let skipped: Failure | undefined, unread: Failure | undefined;
    for (const { from, tag, message } of wire.unreceived()) {
      if (tag === Tag.collective) {
        skipped ??= outOfStep(
          `Rank ${from} called ${callIn(message)}, but rank ${wire.rank} did not`,
        );
      } else if (tag === Tag.direct) {
        const text = `Warning: rank ${wire.rank} never received a matrix that rank ${from} sent\n`;
        unread ??= { text, status: 0 };
      }
    }
    return skipped ?? unread;
  }

  /** Waits for all ranks and closes MPI. Returns the exit status of the job, or does not return. */
  finish(own?: Failure): number {
    const { wire } = this;
    if (wire.closed) {
      if (own) printError(own.text);
      return own?.status ?? 0;
    }
    if (own) this.#fail(own, GRACE);
    // A rank's own failure goes before one that it has heard of.
    this.#failure = own ?? this.#failure;
    const failure = this.#agree(this.#failure);
    this.#allEnded = true;
    const leftOver = this.#drain(), outcome = failure ?? this.#agree(leftOver);
    wire.close();
    return outcome?.status ?? 0;
  }
}
