// Bytes from one process to another: the only calls to MPI. Messages between two processes with one
// tag arrive in the order in which they were sent.
import type { Library } from "./library.ts";
import { Progress } from "./progress.ts";

/** Messages with different tags never meet. */
export const Tag = { collective: 0, direct: 1, end: 2, notice: 3 } as const;
const TAGS = Object.keys(Tag).length;

/** The bytes at the start of a message that hold its length. */
export const PREFIX = 8;
/** A receiver is ready for a first piece this long, which Open MPI sends without waiting for it. */
const FIRST_PIECE = 4000;
/** MPI counts in 32-bit integers. */
const LONGEST_PIECE = 2 ** 30;
const ANY_SOURCE = -1, THREAD_SERIALIZED = 2, LONGEST_NAME = 256, STATUS_BYTES = 32;

/** A wait for a message that has not begun to arrive. */
export interface Wait {
  readonly from: number;
  readonly tag: number;
  /** How many messages with this tag have come from that process before. */
  readonly received: number;
  /** When the wait began, by `performance.now()`. */
  readonly since: number;
}

/** The handle of a transfer that is under way. */
type Request = BigUint64Array;

const lengthOf = (message: Uint8Array): number =>
  new DataView(message.buffer, message.byteOffset).getFloat64(0, true);

/** Gives the memory of a long message back now. The collector would let a good many pile up. */
export function free(buffer: ArrayBufferLike): void {
  if (buffer.byteLength > FIRST_PIECE) (buffer as ArrayBuffer).transfer(0);
}

/** Where each piece of a message starts and ends. */
export function piecesOf(length: number, longest: number = LONGEST_PIECE): [number, number][] {
  const pieces: [number, number][] = [[0, Math.min(length, FIRST_PIECE)]];
  for (let at = FIRST_PIECE; at < length; at += longest) {
    pieces.push([at, Math.min(at + longest, length)]);
  }
  return pieces;
}

/** The connection of this process to the others of its job. */
export class Wire {
  readonly rank: number;
  readonly size: number;
  /** Is called again and again during a wait. */
  whileWaiting?: (wait: Wait) => void;
  longestPiece = LONGEST_PIECE;
  readonly #mpi: Library;
  readonly #progress: Progress;
  readonly #mayUseThread: boolean;
  readonly #answer = new Int32Array(new ArrayBuffer(4));
  /** For each tag, the place where the first piece of a message arrives. */
  readonly #inboxes = Array.from({ length: TAGS }, () => new Uint8Array(FIRST_PIECE));
  /** The number of messages so far, at `TAGS * rank + tag`. */
  readonly #sent: Float64Array;
  readonly #received: Float64Array;
  /** The messages that have not left yet, which must stay in memory until they have. */
  #sending: { readonly message: Uint8Array; pieces: Request[] }[] = [];
  #closed = false;

  /** Starts MPI. Its calls check themselves: a failure ends the job. */
  constructor(mpi: Library) {
    this.#mpi = mpi;
    this.#progress = new Progress(mpi.name);
    mpi.MPI_Init_thread(null, null, THREAD_SERIALIZED, this.#answer);
    this.#mayUseThread = this.#answer[0] >= THREAD_SERIALIZED;
    mpi.MPI_Comm_rank(mpi.ompi_mpi_comm_world, this.#answer);
    this.rank = this.#answer[0];
    mpi.MPI_Comm_size(mpi.ompi_mpi_comm_world, this.#answer);
    this.size = this.#answer[0];
    this.#sent = new Float64Array(TAGS * this.size);
    this.#received = new Float64Array(TAGS * this.size);
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** The name of this host. */
  get host(): string {
    const name = new Uint8Array(LONGEST_NAME);
    this.#exclusively((mpi) => mpi.MPI_Get_processor_name(name, this.#answer));
    return new TextDecoder().decode(name.subarray(0, this.#answer[0]));
  }

  /** Every call to MPI is made within this, so that it does not meet one of the progress thread. */
  #exclusively<R>(calls: (mpi: Library) => R): R {
    if (this.#closed) throw new Error("MPI is closed, and a process cannot open it again");
    return this.#progress.exclusively(() => calls(this.#mpi));
  }

  #start(call: "MPI_Isend" | "MPI_Irecv", bytes: Uint8Array, other: number, tag: number): Request {
    // A request must not move, and engines keep the shortest arrays in their own heap.
    const request = new BigUint64Array(new ArrayBuffer(8));
    this.#exclusively((mpi) =>
      mpi[call](
        bytes,
        bytes.length,
        mpi.ompi_mpi_byte,
        other,
        tag,
        mpi.ompi_mpi_comm_world,
        request,
      )
    );
    return request;
  }

  /** Whether a transfer has ended. Asking is what moves all transfers on. */
  #isDone(request: Request): boolean {
    this.#mpi.MPI_Test(request, this.#answer, null);
    return this.#answer[0] !== 0;
  }

  /** Starts to send a message, whose prefix it fills in. It takes over the bytes. */
  send(message: Uint8Array, to: number, tag: number): void {
    new DataView(message.buffer, message.byteOffset).setFloat64(0, message.length, true);
    const pieces = piecesOf(message.length, this.longestPiece)
      .map((piece) => this.#start("MPI_Isend", message.subarray(...piece), to, tag));
    this.#sending.push({ message, pieces });
    this.#sent[TAGS * to + tag]++;
    this.advance();
  }

  /** How many messages with this tag have been sent to a process. */
  sentTo(rank: number, tag: number): number {
    return this.#sent[TAGS * rank + tag];
  }

  /** Frees the messages that have left, and hands the rest to the thread. Says whether all have left. */
  advance(): boolean {
    if (this.#sending.length === 0) return true;
    this.#exclusively(() => {
      for (const sent of this.#sending) {
        sent.pieces = sent.pieces.filter((request) => !this.#isDone(request));
        if (sent.pieces.length === 0) free(sent.message.buffer);
      }
      this.#sending = this.#sending.filter(({ pieces }) => pieces.length > 0);
      if (!this.#mayUseThread) return;
      this.#progress.watch(this.#sending.flatMap(({ pieces }) => pieces.map(([handle]) => handle)));
    });
    return this.#sending.length === 0;
  }

  #fill(bytes: Uint8Array, from: number, tag: number, wait?: Wait): void {
    const request = this.#start("MPI_Irecv", bytes, from, tag),
      isDone = () => this.#isDone(request);
    while (!this.#exclusively(isDone)) if (wait) this.whileWaiting?.(wait);
  }

  /** Waits for the next message from a process. */
  receive(from: number, tag: number): Uint8Array {
    const inbox = this.#inboxes[tag], received = this.#received[TAGS * from + tag]++;
    this.#fill(inbox, from, tag, { from, tag, received, since: performance.now() });
    const message = new Uint8Array(new ArrayBuffer(lengthOf(inbox)));
    const [first, ...others] = piecesOf(message.length, this.longestPiece);
    message.set(inbox.subarray(...first));
    for (const piece of others) this.#fill(message.subarray(...piece), from, tag);
    this.advance();
    return message;
  }

  /** A process from which a message with this tag has begun to arrive, if there is one. */
  nextSender(tag: number): number | undefined {
    // Open MPI's status begins with the source.
    const status = new Int32Array(new ArrayBuffer(STATUS_BYTES));
    this.#exclusively((mpi) =>
      mpi.MPI_Iprobe(ANY_SOURCE, tag, mpi.ompi_mpi_comm_world, this.#answer, status)
    );
    return this.#answer[0] === 0 ? undefined : status[0];
  }

  /** Receives the messages that nobody has asked for. All processes must do so together. */
  *unreceived(): Generator<{ from: number; tag: number; message: Uint8Array }> {
    const due = new Float64Array(this.#sent.length), bytes = TAGS * due.BYTES_PER_ELEMENT;
    this.#exclusively(({ MPI_Alltoall, ompi_mpi_byte: type, ompi_mpi_comm_world: world }) =>
      MPI_Alltoall(this.#sent, bytes, type, due, bytes, type, world)
    );
    for (const [at, count] of due.entries()) {
      const from = Math.floor(at / TAGS), tag = at % TAGS;
      while (this.#received[at] < count) yield { from, tag, message: this.receive(from, tag) };
    }
  }

  /** Ends MPI, together with all other processes. The standard allows no pending send by then. */
  close(): void {
    while (!this.advance());
    this.#exclusively((mpi) => mpi.MPI_Finalize());
    this.#closed = true;
  }

  /** Ends every process of the job. */
  abort(status: number): never {
    this.#exclusively((mpi) => mpi.MPI_Abort(mpi.ompi_mpi_comm_world, status));
    this.#closed = true;
    Deno.exit(status);
  }
}
