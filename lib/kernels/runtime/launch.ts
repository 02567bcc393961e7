// Runs a kernel on matrices that may live anywhere: in pieces if they must be copied to the heap, and on
// several threads if that pays. The loop's declaration says how its arguments can be cut.
import { type Counters, NO_COUNTERS } from "../loops/counters.ts";
import type { Arguments, Axis, Loop, MatrixParameter, Parameter } from "../loops/loop.ts";
import { farthestStore } from "../store.ts";
import { part, type View } from "../view.ts";
import { heap, withWorkspace } from "./heap.ts";
import type { Library } from "./library.ts";
import { MOST_TASKS, type Pool } from "./pool.ts";
import { heapView, isRowMajor, staged, stagedBytes, storeOf, unstage } from "./staging.ts";
import type { Loaded } from "./target.ts";
import { closePool, poolFor } from "./threads.ts";

/** What is staged at once for work that reads each entry once: it then stays in the cache. */
export const CACHED_BYTES: number = 1 << 19;

/** Nanoseconds for a multiply-add of cost 1 on a fast core, times the bytes in a vector. */
const UNIT = 0.08 * 16;
/** Work shorter than this many nanoseconds is not worth handing over. */
const SHORTEST_TASK = 15e3;
/** Tasks much longer than this are cut further, so that a thread that falls behind does less. */
const LONG_TASK = 3e6;
const TASKS_PER_THREAD = 8;
/** Cuts between threads fall on multiples of this, which whole register tiles fill. */
const GRAIN = 48;

/** One call of a kernel. Its first argument is the output, if it has one. */
interface Call {
  readonly args: Arguments;
  readonly counters: Counters;
}

/** How a call may be carried out. */
export interface Plan {
  /** The multiply-adds, times their cost. Without it the call stays on one thread. */
  readonly cost?: number;
  /** The most bytes to stage at once. */
  readonly limit?: number;
  /** Picks the loop again, with the same axes, for operands that have been copied to the heap. */
  readonly choose?: (library: Library, args: Arguments) => Loop;
}

const ALONE: Plan = {};

/** The arguments of the running kernel. Native code has only their addresses, which keep nothing alive. */
const pinned: { args?: Arguments } = {};

/** The part of a call with `count` of its rows, columns or terms, from `start` on. */
function slice(
  loop: Loop,
  { args, counters }: Call,
  axis: Axis,
  start: number,
  count: number,
): Call {
  const cut = (parameter: Parameter, A: View<unknown>): View<unknown> => {
    if (parameter.kind !== "matrix") return A;
    if (parameter.down === axis) return part(A, start, 0, count, A.cols);
    return parameter.across === axis ? part(A, 0, start, A.rows, count) : A;
  };
  return {
    args: loop.parameters.map((parameter, k) => cut(parameter, args[k] as View<unknown>)),
    counters: { ...counters, first: (counters.first + Math.imul(start, counters[axis])) | 0 },
  };
}

/** Cuts the output of a call into `count` blocks, as nearly square as it can. */
function blocksOf(loop: Loop, call: Call, count: number): Call[] {
  const { down, across } = loop.parameters[0] as MatrixParameter, X = call.args[0] as View<unknown>;
  const [axis, size] = down && (!across || X.rows > X.cols) ? [down, X.rows] : [across!, X.cols];
  const grain = size >= 8 * GRAIN ? GRAIN : GRAIN / 2;
  const share = count >> 1, first = grain * Math.round(size * share / count / grain);
  if (first === 0 || first >= size) return [call];
  return [
    ...blocksOf(loop, slice(loop, call, axis, 0, first), share),
    ...blocksOf(loop, slice(loop, call, axis, first, size - first), count - share),
  ];
}

/** Runs a call that the target can reach. */
function execute(
  library: Library,
  loop: Loop,
  args: Arguments,
  counters: Counters,
  cost: number,
): number {
  const { math, target: { machine } } = library, kernel = library.programFor(loop, args).loaded;
  const entries = loop.scratch?.(math, machine, args) ?? 0;
  const work = !kernel.task ? 0 : cost * UNIT / machine.vectorBytes;
  const pool = work >= 2 * SHORTEST_TASK ? poolFor(work) : undefined;
  pinned.args = args;
  const result = !pool && entries === 0
    ? kernel.run(args, counters, loop.scratch && args[0] as View<unknown>)
    : withScratch(kernel, loop, { args, counters }, entries, work, pool);
  pinned.args = undefined;
  return result;
}

/**
 * Runs a call with so many entries of scratch space for each thread. Each entry of the output is made by one
 * thread in the same way, so the result does not depend on how many there are.
 */
function withScratch(
  kernel: Loaded,
  loop: Loop,
  call: Call,
  entries: number,
  work: number,
  pool?: Pool,
): number {
  return withWorkspace(() => {
    const X = call.args[0] as View<unknown>, { element, bytes } = storeOf(X);
    // A multiple of 16 entries keeps each thread's space on cache lines of its own.
    const each = 16 * Math.ceil(entries / 16);
    const threads = pool && heap().reserve(each * bytes * pool.size) ? pool.size : 1;
    const scratch = loop.scratch && heapView(X.field, element, each * threads, 1);
    if (threads === 1) return kernel.run(call.args, call.counters, scratch);

    const rounds = Math.min(Math.ceil(work / threads / LONG_TASK), TASKS_PER_THREAD);
    const count = Math.min(rounds * threads, Math.floor(work / SHORTEST_TASK), MOST_TASKS);
    const task = kernel.task!;
    const frames = blocksOf(loop, call, count).map(({ args, counters }) =>
      task.words(args, counters, scratch)
    );
    try {
      // A minute, and a thousand times what a task should take: no busy machine is that slow.
      pool!.run(task, frames, each * bytes, 60e3 + work / frames.length / 1e3);
    } catch (error) {
      // A lost worker might yet write to the heap.
      closePool();
      heap().spoiled = true;
      throw error;
    }
    return 0;
  });
}

/** The bytes that must be copied for the target to reach an argument. */
export function bytesToStage({ target }: Library, A: Arguments[number]): number {
  return typeof A !== "object" || storeOf(A).distance <= target.reach ? 0 : stagedBytes(A);
}

/** The axis along which to halve a call that stages too much, and its length, if there is one. */
function axisToHalve(
  library: Library,
  loop: Loop,
  args: Arguments,
  limit: number,
): [Axis, number] | undefined {
  const X = args[0] as View<unknown>, inOrder = X.rowStride === 0 && X.colStride === 0;
  let found: [Axis, number] | undefined, most = limit / 4;
  loop.parameters.forEach((parameter, k) => {
    const bytes = bytesToStage(library, args[k]), A = args[k] as View<unknown>;
    if (parameter.kind !== "matrix" || bytes <= most) return;
    const rows = parameter.down && A.rowStride !== 0 ? A.rows : 1;
    const cols = parameter.across && (A.colStride !== 0 || inOrder) ? A.cols : 1;
    if (rows * cols === 1) return;
    // Halve the largest operand: a small piece keeps its runs in memory whole, a large one is square.
    const byColumns = limit > CACHED_BYTES ? cols >= rows : inOrder || !isRowMajor(A);
    found = rows === 1 || (cols > 1 && byColumns)
      ? [parameter.across!, cols]
      : [parameter.down!, rows];
    most = bytes;
  });
  return found;
}

/** Runs a loop on the given arguments, and gives what it returns. */
export function launch<P extends readonly Parameter[]>(
  library: Library,
  loop: Loop<P>,
  args: Arguments<P>,
  counters?: Counters,
  plan?: Plan,
): number;
export function launch(
  library: Library,
  loop: Loop,
  args: Arguments,
  counters: Counters = NO_COUNTERS,
  plan: Plan = ALONE,
): number {
  let bytes = 0;
  if (library.target.reach < farthestStore()) {
    for (let k = 0; k < args.length; k++) bytes += bytesToStage(library, args[k]);
  }
  return bytes > 0
    ? launchStaged(library, loop, { args, counters }, plan, bytes)
    : execute(library, loop, args, counters, plan.cost ?? 0);
}

/** As `launch`, for a call of which so many bytes must be copied to the heap. */
function launchStaged(
  library: Library,
  loop: Loop,
  { args, counters }: Call,
  plan: Plan,
  bytes: number,
): number {
  const { cost = 0, limit = CACHED_BYTES, choose } = plan;
  const halved = bytes > limit ? axisToHalve(library, loop, args, limit) : undefined;
  if (halved) {
    const [axis, size] = halved, half = size >> 1;
    for (const [start, count] of [[0, half], [half, size - half]]) {
      const piece = slice(loop, { args, counters }, axis, start, count);
      launch(library, loop, piece.args, piece.counters, { ...plan, cost: cost * count / size });
    }
    return 0;
  }
  return withWorkspace(() => {
    const parameters = loop.parameters as MatrixParameter[];
    const copies = args.map((A, k) =>
      bytesToStage(library, A) > 0
        ? staged(A as View<unknown>, parameters[k].access !== "write")
        : A
    );
    const result = execute(library, choose?.(library, copies) ?? loop, copies, counters, cost);
    for (let k = 0; k < args.length; k++) {
      if (parameters[k].access !== "read") {
        unstage(args[k] as View<unknown>, copies[k] as View<unknown>);
      }
    }
    return result;
  });
}
