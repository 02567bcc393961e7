// The little that threads need of Deno or Node. It is looked up at run time, so that a browser can
// load this file, and there finds nothing.

/** One end of a message channel. */
export interface Port {
  postMessage(message: unknown): void;
  close(): void;
}

/** A running worker. */
export interface Thread {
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

interface Host {
  process?: { getBuiltinModule?(name: string): unknown };
  navigator?: { hardwareConcurrency?: number };
}

const host = globalThis as Host;

/** Workers that can start while their maker waits, if this runtime has them and shared memory. */
export function workerThreads(): WorkerThreads | undefined {
  if (typeof SharedArrayBuffer === "undefined") return undefined;
  return host.process?.getBuiltinModule?.("node:worker_threads") as WorkerThreads | undefined;
}

/** The number of cores that this process may use. */
export function coreCount(): number {
  const os = (): { availableParallelism?(): number } | undefined =>
    host.process?.getBuiltinModule?.("node:os") ?? undefined;
  return host.navigator?.hardwareConcurrency ?? os()?.availableParallelism?.() ?? 1;
}
