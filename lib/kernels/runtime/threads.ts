// How many threads to use, and when to start them.
import { heap } from "./heap.ts";
import { Pool, type WorkerThreads } from "./pool.ts";

/** What threads need of Deno or Node. It is looked up at run time, so that a browser finds nothing. */
interface Host {
  process?: { getBuiltinModule?(name: string): unknown };
  navigator?: { hardwareConcurrency?: number };
}

const builtin = (name: string): unknown => (globalThis as Host).process?.getBuiltinModule?.(name);

/** Workers that can start while their maker waits, if this runtime has them and shared memory. */
export function workerThreads(): WorkerThreads | undefined {
  if (typeof SharedArrayBuffer === "undefined") return undefined;
  return builtin("node:worker_threads") as WorkerThreads | undefined;
}

/** The number of cores that this process may use. */
export function coreCount(): number {
  const os = (): { availableParallelism?(): number } | undefined => builtin("node:os") ?? undefined;
  return (globalThis as Host).navigator?.hardwareConcurrency ?? os()?.availableParallelism?.() ?? 1;
}

const MOST_THREADS = 256;
/** A worker is started once it would have saved this many nanoseconds: about what it costs. */
const START_COST = 60e6;

let chosen: number | undefined, cores: number | undefined;
let pool: Pool | undefined;
/** The time that one more worker would have saved so far. */
let missed = 0;
let unavailable = false;

/** The number of threads that was asked for, or else the number of cores. */
export function threadLimit(): number {
  return Math.min(chosen ?? (cores ??= coreCount()), MOST_THREADS);
}

/** Ends all workers. Later work starts new ones. */
export function closePool(): void {
  pool?.close();
  pool = undefined;
}

/**
 * Sets the most threads that products and factorizations use, the caller's included. By default they
 * use every core, and start each worker once the work has paid for it. Calls stay synchronous, and
 * simulated fields give the same bits on any number of threads. Where there is no shared memory or no
 * `node:worker_threads`, as in a browser, one thread is used.
 *
 * @param count An integer from 1 up. Leave it out to go back to the default.
 *
 * @example
 * ```ts
 * import { fp16, matmul, Matrix, setThreads } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const A = Matrix.generate(fp16, 100, 100, (i, j) => Math.sin(i * j));
 * setThreads(1);
 * const alone = matmul(A, A).toArray();
 * setThreads(2);
 * assertEquals(matmul(A, A).toArray(), alone);
 * ```
 */
export function setThreads(count?: number): void {
  if (count !== undefined && !(Number.isInteger(count) && count >= 1)) {
    throw new RangeError(`The number of threads must be an integer from 1 up, but it is ${count}`);
  }
  chosen = count;
  if (pool && pool.size > threadLimit()) closePool();
}

function grow(): void {
  const host = workerThreads(), home = heap();
  unavailable = !host || !home.shared;
  if (unavailable) return;
  if (!pool) {
    pool = new Pool(home, host!);
    home.onRelease = closePool;
  }
  try {
    pool.grow();
  } catch {
    // The system has no more threads to give, and those at hand can do the work.
    unavailable = true;
  }
}

/** The pool to share work of about this many nanoseconds with, if there is one. */
export function poolFor(work: number): Pool | undefined {
  for (let size; !unavailable && (size = pool?.size ?? 1) < threadLimit(); grow()) {
    missed += work / size - work / (size + 1);
    if (chosen === undefined && missed < START_COST) break;
    missed = 0;
  }
  return pool && pool.size > 1 ? pool : undefined;
}
