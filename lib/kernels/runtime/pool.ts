// Worker threads that share the heap, and what they and their caller agree on.
import type { Store, TypedStore, Words } from "../store.ts";
import type { Heap } from "./heap.ts";

/** One end of a message channel. */
interface Port {
  postMessage(message: unknown): void;
  close(): void;
}

/** A running worker. */
interface Thread {
  unref(): void;
  terminate(): unknown;
  on(event: "error", listener: () => void): void;
}

/** The part of `node:worker_threads` that is used. */
export interface WorkerThreads {
  Worker: new (source: string, options: object) => Thread;
  MessageChannel: new () => { port1: Port; port2: Port };
  receiveMessageOnPort(port: Port): { message: unknown } | undefined;
}

/** A kernel that takes a list of numbers. */
export interface Task {
  /** What a worker needs to run it: a Wasm module, or the address of a native function. */
  readonly code: { readonly module: WebAssembly.Module } | { readonly address: bigint };
  /** The function that runs it on this thread. */
  entry(): (...words: number[]) => number;
}

/** The most tasks in one call. */
export const MOST_TASKS = 1024;
/** The most numbers that a shared kernel takes. */
export const MOST_WORDS = 48;
/** A worker forgets its kernels when it has this many. */
const MOST_KERNELS = 128;
/** Looks at the control array before a thread sleeps: waking takes as long as a small task. */
const SPINS = 50_000;
/** Waits are counted in slices of this many milliseconds, so that a suspended process loses one. */
const SLICE = 100;

// The places in the shared control array.

/** Tasks that nobody has taken yet, or −1 to make the workers end. */
const TICKETS = 0;
/** Tasks that workers have finished. */
const DONE = 1;
/** Set by a worker whose task threw. */
const FAILED = 2;
/** The number of the kernel to run. */
const KERNEL = 3;
/** How many numbers it takes. The last is the address of its scratch space, if it has any. */
const WORDS = 4;
/** The bytes of scratch space for each thread. */
const SCRATCH = 5;
/** The size of the memory, in pages. */
const PAGES = 6;
/** How many places there are. */
const PLACES = 7;

/**
 * The workers' program. It is text, so that a worker needs no file and no permission. A worker calls
 * `memory.grow(0)` to see the pages that another thread has added.
 */
const workerSource = (): string => `
const { receiveMessageOnPort, workerData } = require("node:worker_threads");
const { control, frames, memory, port, seat } = workerData, kernels = new Map();
let pages = 0;

function load({ module, address }) {
  if (module) {
    const { run } = new WebAssembly.Instance(module, { env: { memory } }).exports;
    return (frame) => run(...frame);
  }
  const type = { parameters: ["buffer"], result: "f64" };
  const entry = new Deno.UnsafeFnPointer(Deno.UnsafePointer.create(address), type);
  return (frame) => entry.call(frame);
}

function run(task) {
  const id = control[${KERNEL}], words = control[${WORDS}];
  while (!kernels.has(id)) {
    const sent = receiveMessageOnPort(port).message;
    if (sent.forget) kernels.clear();
    kernels.set(sent.id, sent);
  }
  if (pages !== control[${PAGES}]) pages = memory.grow(0);
  const kernel = kernels.get(id), frame = frames.slice(task * words, (task + 1) * words);
  frame[words - 1] += seat * control[${SCRATCH}];
  (kernel.run ??= load(kernel.code))(frame);
}

for (let idle = 0, left; (left = Atomics.load(control, ${TICKETS})) >= 0;) {
  if (left === 0) {
    if (++idle > ${SPINS}) Atomics.wait(control, ${TICKETS}, 0);
  } else if (Atomics.compareExchange(control, ${TICKETS}, left, left - 1) === left) {
    idle = 0;
    try {
      run(left - 1);
    } catch (error) {
      port.postMessage(String(error));
      Atomics.store(control, ${FAILED}, 1);
    }
    Atomics.add(control, ${DONE}, 1);
    Atomics.notify(control, ${DONE});
  }
}
port.close();
`;

/**
 * The caller takes tasks too, and waits only for those that a worker has taken, so a worker that is slow
 * to start, or never does, holds nothing up.
 */
export class Pool {
  readonly #members: { readonly thread: Thread; readonly port: Port }[] = [];
  readonly #control = new Int32Array(new SharedArrayBuffer(4 * PLACES));
  readonly #frames = new Float64Array(new SharedArrayBuffer(8 * MOST_TASKS * MOST_WORDS));
  /** The kernels that all workers have been sent, with their numbers. */
  readonly #sent = new Map<Task["code"], number>();
  #numbered = 0;

  constructor(readonly heap: Heap, readonly host: WorkerThreads) {}

  /** The number of threads, the caller's included. */
  get size(): number {
    return this.#members.length + 1;
  }

  /** Starts one more worker. */
  grow(): void {
    const { port1: port, port2 } = new this.host.MessageChannel();
    const shared = { control: this.#control, frames: this.#frames, memory: this.heap.memory };
    const thread = new this.host.Worker(workerSource(), {
      eval: true,
      // The caller's flags could make Node read the source as a module.
      execArgv: [],
      workerData: { ...shared, port: port2, seat: this.size },
      transferList: [port2],
    });
    // `run` reports a failure in a task, and one outside a task costs only speed.
    thread.on("error", () => {});
    thread.unref();
    this.#members.push({ thread, port });
    this.#sent.clear();
  }

  /** Ends the workers. */
  close(): void {
    Atomics.store(this.#control, TICKETS, -1);
    Atomics.notify(this.#control, TICKETS);
    for (const { thread, port } of this.#members.splice(0)) {
      thread.terminate();
      port.close();
    }
  }

  /**
   * Runs a kernel once for each frame, and returns when all are done.
   *
   * @param scratchBytes How far each thread's scratch space lies past that of the one before.
   * @param patience The milliseconds after which a silent worker counts as lost.
   */
  run(task: Task, frames: readonly number[][], scratchBytes: number, patience: number): void {
    const control = this.#control, words = frames[0].length;
    frames.forEach((frame, k) => this.#frames.set(frame, k * words));
    control[KERNEL] = this.#numberOf(task);
    control[WORDS] = words;
    control[SCRATCH] = scratchBytes;
    control[PAGES] = this.heap.pages;
    control[DONE] = 0;
    Atomics.store(control, TICKETS, frames.length);
    Atomics.notify(control, TICKETS);

    let others = frames.length;
    for (let left; (left = Atomics.load(control, TICKETS)) > 0;) {
      if (left > this.size && touchPages()) continue;
      if (Atomics.compareExchange(control, TICKETS, left, left - 1) !== left) continue;
      task.entry()(...frames[left - 1]);
      others--;
    }
    this.#await(others, patience);
  }

  #numberOf({ code }: Task): number {
    if (!this.#sent.has(code)) {
      if (this.#sent.size >= MOST_KERNELS) this.#sent.clear();
      const message = { id: this.#numbered++, code, forget: this.#sent.size === 0 };
      for (const { port } of this.#members) port.postMessage(message);
      this.#sent.set(code, message.id);
    }
    return this.#sent.get(code)!;
  }

  #await(tasks: number, patience: number): void {
    const control = this.#control;
    for (let spins = 0, waited = 0, done; (done = Atomics.load(control, DONE)) < tasks;) {
      if (touchPages() || ++spins < SPINS) continue;
      if (Atomics.wait(control, DONE, done, SLICE) === "timed-out") waited += SLICE;
      if (waited > patience) throw failure(`it gave no answer in ${Math.round(waited / 1000)} s`);
    }
    if (Atomics.load(control, FAILED) === 0) return;
    const reports = this.#members.map(({ port }) => this.host.receiveMessageOnPort(port)?.message);
    throw failure(reports.filter(Boolean).join("; "));
  }
}

function failure(cause: string): Error {
  return new Error(`A worker thread failed (${cause}): try again, or call setThreads(1) first`);
}

const SYSTEM_PAGE = 4096;
/** Pages touched at a time: a fraction of a millisecond's worth. */
const BATCH = 32;

let untouched: { readonly array: Words; done: number } | undefined;

/**
 * Runs `work`, during which the pages of a typed store of zeros may be touched. The system hands out
 * fresh memory a page at a time, as it is first written, and for a large result that can take a fifth as
 * long as computing it. So the caller's thread touches the pages while the workers compute.
 */
export function warming<T>(store: Store<T>, work: () => void): void {
  const outer = untouched, { array } = store as TypedStore<T>;
  if (array.byteLength > BATCH * SYSTEM_PAGE) untouched = { array, done: 0 };
  try {
    work();
  } finally {
    untouched = outer;
  }
}

/** Touches a few pages, and says whether there were any left. */
function touchPages(): boolean {
  if (!untouched || untouched.done >= untouched.array.length) return false;
  const { array, done } = untouched, stride = SYSTEM_PAGE / array.BYTES_PER_ELEMENT;
  untouched.done = Math.min(done + BATCH * stride, array.length);
  for (let at = done; at < untouched.done; at += stride) array[at] = 0;
  return true;
}
