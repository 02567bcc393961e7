import { heap } from "../wasm/heap.ts";
import { frameOf, type Job, launch, slice } from "../wasm/launch.ts";
import type { Program } from "../wasm/program.ts";
import { MOST_TASKS } from "./pool.ts";
import { closePool, poolFor } from "./threads.ts";

/** Nanoseconds for a multiply-add of cost 1 on a fast core. */
const UNIT = 0.08;
/** Work shorter than this many nanoseconds is not worth handing over. */
const SHORTEST_TASK = 15e3;
/** Tasks much longer than this are cut further, so that a thread that falls behind does less. */
const LONG_TASK = 3e6;
const TASKS_PER_THREAD = 8;
/** Cuts fall on multiples of this, which whole register tiles fill. */
const GRAIN = 24;

/** Cuts the output of a job into `count` blocks, as nearly square as it can. */
function cut(job: Job, count: number, rowsOnly: boolean): Job[] {
  const { rows, cols } = job.X;
  const [axis, size] = rowsOnly || rows > cols ? ["rows", rows] as const : ["cols", cols] as const;
  const share = count >> 1, first = GRAIN * Math.round(size * share / count / GRAIN);
  if (first === 0 || first >= size) return [job];
  return [
    ...cut(slice(job, axis, 0, first), share, rowsOnly),
    ...cut(slice(job, axis, first, size - first), count - share, rowsOnly),
  ];
}

/**
 * As `launch`, but on several threads if that pays. Each entry of the output is made by one thread in
 * the same way, so the result does not depend on how many there are.
 *
 * @param cost The job's multiply-adds, times their cost.
 * @param rowsOnly Whether the columns of the output depend on each other.
 */
export function launchShared(
  program: Program,
  job: Job,
  scratchBytes: number,
  cost: number,
  rowsOnly = false,
): void {
  const work = cost * UNIT, pool = work >= 2 * SHORTEST_TASK ? poolFor(work) : undefined;
  const stride = 64 * Math.ceil(scratchBytes / 64);
  if (pool === undefined || !heap().reserve(stride * pool.size)) {
    launch(program, job, scratchBytes);
    return;
  }
  const rounds = Math.min(Math.ceil(work / pool.size / LONG_TASK), TASKS_PER_THREAD);
  const count = Math.min(rounds * pool.size, Math.floor(work / SHORTEST_TASK), MOST_TASKS);
  const scratch = heap().allocate(stride * pool.size);
  const frames = cut(job, count, rowsOnly).map((task) =>
    frameOf(task.X.rows, task.X.cols, task.Y.cols, task, scratch)
  );
  try {
    // A minute, and a thousand times what a task should take: no busy machine is that slow.
    pool.run(program, frames, stride, 60e3 + work / frames.length / 1e3);
  } catch (error) {
    // A lost worker might yet write to the heap.
    closePool();
    heap().spoiled = true;
    throw error;
  }
}
