import type { Heap } from "../wasm/heap.ts";
import { FRAME_LENGTH } from "../wasm/loops/frame.ts";
import type { Program } from "../wasm/program.ts";
import type { Port, Thread, WorkerThreads } from "./host.ts";
import { warmSome } from "./warming.ts";
import { CONTROL, SPINS, WORKER_SOURCE } from "./worker.ts";

/** The most tasks in one call. */
export const MOST_TASKS = 1024;
/** Waits are counted in slices of this many milliseconds, so that a suspended process loses one. */
const SLICE = 100;

interface Member {
  readonly thread: Thread;
  readonly port: Port;
  /** The kernels that it has been sent. */
  readonly knows: Set<number>;
}

/**
 * Workers that share one heap. The caller takes tasks too, and waits only for those that a worker has
 * taken, so a worker that is slow to start, or never does, holds nothing up.
 */
export class Pool {
  readonly #members: Member[] = [];
  readonly #control = new Int32Array(
    new SharedArrayBuffer(4 * (CONTROL.frames + MOST_TASKS * FRAME_LENGTH)),
  );

  constructor(readonly heap: Heap, readonly host: WorkerThreads) {}

  /** The number of threads, the caller's included. */
  get size(): number {
    return this.#members.length + 1;
  }

  /** Starts one more worker. */
  grow(): void {
    const { port1: port, port2 } = new this.host.MessageChannel();
    const thread = new this.host.Worker(WORKER_SOURCE, {
      eval: true,
      // The caller's flags could make Node read the source as a module.
      execArgv: [],
      workerData: {
        control: this.#control,
        memory: this.heap.memory,
        port: port2,
        seat: this.size,
      },
      transferList: [port2],
    });
    // `run` reports a failure in a task, and one outside a task costs only speed.
    thread.on("error", () => {});
    thread.unref();
    this.#members.push({ thread, port, knows: new Set() });
  }

  /** Ends the workers. */
  close(): void {
    Atomics.store(this.#control, CONTROL.tickets, -1);
    Atomics.notify(this.#control, CONTROL.tickets);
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
  run(program: Program, frames: readonly number[][], scratchBytes: number, patience: number): void {
    const control = this.#control, kernel = program.run;
    for (const { port, knows } of this.#members) {
      if (!knows.has(program.id)) port.postMessage({ id: program.id, module: program.module });
      knows.add(program.id);
    }
    frames.forEach((frame, task) => control.set(frame, CONTROL.frames + task * FRAME_LENGTH));
    control[CONTROL.program] = program.id;
    control[CONTROL.scratch] = scratchBytes;
    control[CONTROL.pages] = this.heap.pages;
    control[CONTROL.done] = 0;
    Atomics.store(control, CONTROL.tickets, frames.length);
    Atomics.notify(control, CONTROL.tickets);

    let others = frames.length;
    for (let left; (left = Atomics.load(control, CONTROL.tickets)) > 0;) {
      if (left > this.size && warmSome()) continue;
      if (Atomics.compareExchange(control, CONTROL.tickets, left, left - 1) !== left) continue;
      kernel(...frames[left - 1]);
      others--;
    }
    this.#await(others, patience);
  }

  #await(tasks: number, patience: number): void {
    const control = this.#control;
    for (let spins = 0, waited = 0, done; (done = Atomics.load(control, CONTROL.done)) < tasks;) {
      if (warmSome() || ++spins < SPINS) continue;
      if (Atomics.wait(control, CONTROL.done, done, SLICE) === "timed-out") waited += SLICE;
      if (waited > patience) throw failure(`it gave no answer in ${Math.round(waited / 1000)} s`);
    }
    if (Atomics.load(control, CONTROL.failed) === 0) return;
    const reports = this.#members.map(({ port }) => this.host.receiveMessageOnPort(port)?.message);
    throw failure(reports.filter(Boolean).join("; "));
  }
}

function failure(cause: string): Error {
  return new Error(`A worker thread failed (${cause}): try again, or call setThreads(1) first`);
}
