import { assertEquals } from "@std/assert";
import { openJob } from "../../../lib/mpi/job.ts";
import { openMpi } from "../../../lib/mpi/mod.ts";

export const mpi = openMpi();
export const { rank, size } = mpi;
export const SLOW = Boolean(Deno.env.get("MIXFIELD_SLOW"));

// There may be more ranks than cores, so one that has to wait sleeps instead of spinning.
const { wire } = openJob().all,
  { whileWaiting } = wire,
  idle = new Int32Array(new SharedArrayBuffer(4));
let awaited, turns = 0;
wire.whileWaiting = (wait) => {
  whileWaiting?.(wait);
  if (wait !== awaited) [awaited, turns] = [wait, 0];
  else if (++turns > 10) Atomics.wait(idle, 0, 0, 0.2);
};

/** Every grid that these ranks can fill. */
export const GRIDS = Array.from({ length: size }, (_, k) => [k + 1, size / (k + 1)])
  .filter(([, cols]) => Number.isInteger(cols));

export const spread = (A, layout = {}) =>
  mpi.generate(A.field, A.rows, A.cols, (i, j) => A.get(i, j), layout);

/** Every digit of a matrix. */
const digits = (A) =>
  typeof A.field.one === "number" ? A.toArray() : Array.from(
    { length: A.rows },
    (_, i) => Array.from({ length: A.cols }, (_, j) => A.field.format(A.get(i, j))),
  );

export const assertSame = (A, B) => assertEquals([A.cols, digits(A)], [B.cols, digits(B)]);

/** Throws unless every rank has the very same X. */
export const assertShared = (X) => assertSame(X, mpi.broadcast(X.field, X));
