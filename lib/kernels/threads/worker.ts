// What the caller and its workers agree on, and the workers' program.
import { FRAME_LENGTH } from "../wasm/loops/frame.ts";

/** The places in the shared control array. */
export const CONTROL = {
  /** Tasks that nobody has taken yet, or −1 to make the workers end. */
  tickets: 0,
  /** Tasks that workers have finished. */
  done: 1,
  /** Set by a worker whose task threw. */
  failed: 2,
  /** The id of the kernel to run. */
  program: 3,
  /** The bytes of scratch space for each thread. */
  scratch: 4,
  /** The size of the memory, in pages. */
  pages: 5,
  /** The arguments of each task, from here on. */
  frames: 6,
} as const;

/** Looks at the control array before a thread sleeps: waking takes as long as a small task. */
export const SPINS = 50_000;

/** The workers' program. It is text, so that a worker needs no file and no permission. */
export const WORKER_SOURCE: string = `
const { receiveMessageOnPort, workerData } = require("node:worker_threads");
const { control, memory, port, seat } = workerData;
const kernels = new Map();
let pages = 0;

function run(task) {
  const id = control[${CONTROL.program}];
  while (!kernels.has(id)) {
    const { message } = receiveMessageOnPort(port);
    kernels.set(message.id, new WebAssembly.Instance(message.module, { env: { memory } }).exports.run);
  }
  // Growing by nothing makes this thread see what another has grown.
  if (pages !== control[${CONTROL.pages}]) pages = memory.grow(0);
  const start = ${CONTROL.frames} + task * ${FRAME_LENGTH};
  const frame = control.slice(start, start + ${FRAME_LENGTH});
  frame[${FRAME_LENGTH - 1}] += seat * control[${CONTROL.scratch}];
  kernels.get(id)(...frame);
}

for (let idle = 0, left; (left = Atomics.load(control, ${CONTROL.tickets})) >= 0;) {
  if (left === 0) {
    if (++idle > ${SPINS}) Atomics.wait(control, ${CONTROL.tickets}, 0);
  } else if (Atomics.compareExchange(control, ${CONTROL.tickets}, left, left - 1) === left) {
    idle = 0;
    try {
      run(left - 1);
    } catch (error) {
      port.postMessage(String(error));
      Atomics.store(control, ${CONTROL.failed}, 1);
    }
    Atomics.add(control, ${CONTROL.done}, 1);
    Atomics.notify(control, ${CONTROL.done});
  }
}
port.close();
`;
