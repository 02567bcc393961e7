// MPI moves a message only while its sender is inside an MPI call. Over TCP, a receiver would
// therefore wait for as long as the sender computes. A second thread makes those calls meanwhile.
// The two threads take turns under a lock, which is what MPI_THREAD_SERIALIZED asks for.
import { workerThreads } from "../../kernels/mod.ts";

/** The places in the shared state: the lock, and how many of the shared requests are pending. */
const LOCK = 0, PENDING = 1;
/** The thread watches this many requests, the newest. Its calls move the older ones too. */
const MOST_REQUESTS = 2 ** 16;
/** The thread makes a few calls in a row, and then leaves the core for so many milliseconds. */
const CALLS = 4, PAUSE = 0.25;

// Unlike MPI_Test, MPI_Request_get_status leaves a finished request for the main thread to free.
const THREAD = `
  const { library, state, requests } = require("node:worker_threads").workerData;
  const { MPI_Request_get_status: ask } = Deno.dlopen(library, {
    MPI_Request_get_status: { parameters: ["u64", "buffer", "pointer"], result: "i32" },
  }).symbols;
  const done = new Int32Array(new ArrayBuffer(4)), timer = new Int32Array(new SharedArrayBuffer(4));
  for (;;) {
    Atomics.wait(state, ${PENDING}, 0);
    Atomics.wait(timer, 0, 0, ${PAUSE});
    if (Atomics.compareExchange(state, ${LOCK}, 0, 1) !== 0) continue;
    for (let calls = 0; calls < ${CALLS} && state[${PENDING}] > 0;) {
      ask(requests[state[${PENDING}] - 1], done, null);
      if (done[0]) state[${PENDING}]--;
      else calls++;
    }
    Atomics.store(state, ${LOCK}, 0);
    Atomics.notify(state, ${LOCK});
  }`;

/** Keeps sends moving in the background. Its thread starts when the first send is left pending. */
export class Progress {
  readonly #state = new Int32Array(new SharedArrayBuffer(8));
  readonly #requests = new BigUint64Array(new SharedArrayBuffer(8 * MOST_REQUESTS));
  #started = false;

  /** @param library The name under which MPI was opened. */
  constructor(readonly library: string) {}

  /** Runs calls to MPI while the thread makes none. It must not be nested. */
  exclusively<R>(calls: () => R): R {
    const state = this.#state;
    while (Atomics.compareExchange(state, LOCK, 0, 1) !== 0) Atomics.wait(state, LOCK, 1);
    try {
      return calls();
    } finally {
      Atomics.store(state, LOCK, 0);
    }
  }

  /** Replaces the requests that the thread sees to their end. Call it within `exclusively`. */
  watch(requests: readonly bigint[]): void {
    const newest = requests.slice(-MOST_REQUESTS);
    this.#requests.set(newest);
    Atomics.store(this.#state, PENDING, newest.length);
    if (newest.length === 0) return;
    Atomics.notify(this.#state, PENDING);
    if (!this.#started) this.#start();
  }

  #start(): void {
    this.#started = true;
    const threads = workerThreads();
    const workerData = { library: this.library, state: this.#state, requests: this.#requests };
    const thread = threads && new threads.Worker(THREAD, { eval: true, workerData });
    // Without the thread, messages still move whenever this rank calls MPI.
    thread?.on("error", () => {});
    thread?.unref();
  }
}
