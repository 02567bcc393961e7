/**
 * Matrices that are spread over the processes of an MPI job, and the product, QR, LU, `solve` and the
 * Nyström method on them. It calls Open MPI through Deno's FFI.
 *
 * @module
 */
import { checkField } from "../field/mod.ts";
import { ImplicitMatrix } from "../low_rank/mod.ts";
import { checkMatrix, checkOptions, type Matrix, readable, shapeOf } from "../matrix/mod.ts";
import { type Job, kernelArithmetic, openJob } from "./job.ts";
import { luOnGrid } from "./lu/lu.ts";
import { asBlocks, Blocks } from "./matrix/blocks.ts";
import { splitOf } from "./matrix/layout.ts";
import { generated, read } from "./matrix/sources.ts";
import { entrywise, type Group, optionsText } from "./messages/group.ts";
import type { Parcel } from "./messages/parcel.ts";
import { Tag } from "./messages/wire.ts";
import { spreadNystrom } from "./methods/nystrom.ts";
import { product } from "./methods/product.ts";
import { solveOnGrid } from "./methods/solve.ts";
import { tallQr } from "./methods/tall_qr.ts";
import type { Communicator, Mpi } from "./types.ts";

export type {
  Communicator,
  DistributedLu,
  DistributedMatrix,
  DistributedPivoting,
  Layout,
  Mpi,
  Traffic,
} from "./types.ts";

function parcelOf<T>(X: Matrix<T>): Parcel<T> {
  checkMatrix(X, "X");
  return { matrices: [X] };
}

const unshared = <T>(result: Matrix<T>, X?: Matrix<T>): Matrix<T> =>
  result === X ? X.clone() : result;

/** A group as users see it: checked arguments, single matrices, and results that share nothing. */
function communicatorOf(group: Group): Communicator {
  const { rank, size } = group;
  function checked(other: number, name: string): number {
    if (Number.isInteger(other) && other >= 0 && other < size) return other;
    throw new RangeError(`${name} must be a rank from 0 to ${size - 1}, but it is ${other}`);
  }
  return readable<Communicator>({
    ...{ rank, size },
    send: (X, to) => group.send(parcelOf(X), checked(to, "to"), Tag.direct),
    receive(field, from) {
      checkField(field, "The first argument of receive");
      checked(from, "from");
      return group.during("receive", [], () => group.receive(field, from, Tag.direct).matrices[0]);
    },
    broadcast(field, X, root = 0) {
      checkField(field, "The first argument of broadcast");
      const own = rank === checked(root, "root") ? parcelOf(X!) : undefined;
      const parcel = group.during(
        "broadcast",
        [`root ${root}`],
        () => group.broadcast(field, own, root),
      );
      return unshared(parcel.matrices[0], X);
    },
    reduce(X, root = 0) {
      const own = parcelOf(X), details = [`root ${checked(root, "root")}`];
      const sum = group.during(
        "reduce",
        details,
        () => group.reduce(X.field, own, entrywise("add"), root),
      );
      return sum && unshared(sum.matrices[0], X);
    },
    allReduce(X) {
      checkMatrix(X, "X");
      return group.during("allReduce", [], () => {
        const sum = group.combined(X, "add");
        group.align(X.field);
        return unshared(sum, X);
      });
    },
    gather(X, root = 0) {
      checkMatrix(X, "X");
      const details = [`root ${checked(root, "root")}`];
      return group.during("gather", details, () => group.gather(X, root))?.map((part) =>
        unshared(part, X)
      );
    },
    barrier: () => void group.during("barrier", [], () => group.allValues(0)),
    split(grid) {
      const { row, column } = splitOf(group, grid);
      return { row: communicatorOf(row), column: communicatorOf(column) };
    },
  }, "Communicator");
}

/** Lets an uncaught error, or the end of the program, end the job. */
function watch({ all, ending }: Job): void {
  function fail(event: Event, error: unknown): void {
    if (all.wire.closed) return;
    event.preventDefault();
    const where = all.size > 1 ? ` on rank ${all.rank}` : "";
    const text = `Uncaught${where}: ${error instanceof Error && error.stack || String(error)}\n`;
    Deno.exit(ending.finish({ text, status: 1 }));
  }
  addEventListener("error", (event) => fail(event, event.error));
  addEventListener("unhandledrejection", (event) => fail(event, event.reason));
  addEventListener("unload", () => {
    if (all.wire.closed) return;
    const status = Deno.exitCode, text = `Rank ${all.rank} left with status ${status}\n`;
    Deno.exitCode = ending.finish(status === 0 ? undefined : { text, status });
  });
}

/** An argument of a method as text, for `Group.during`. */
function described(argument: unknown): string {
  if (argument instanceof Blocks) return argument.summary;
  if (argument instanceof ImplicitMatrix) return `${shapeOf(argument)} ${argument.field.name}`;
  return optionsText(argument);
}

function worldOf({ all, ending, arithmetic }: Job): Mpi {
  function call<R>(name: string, args: unknown[], work: () => R): R {
    // A rank may have switched to native kernels since the start. Then all must have.
    const now = kernelArithmetic();
    return all.during(name, [...args.map(described), now === arithmetic ? "" : `on ${now}`], work);
  }
  return readable<Mpi>({
    ...communicatorOf(all),
    count(work) {
      const { tally } = all, before = { ...tally };
      // Chains of messages are measured from a common start.
      const start = Math.max(...all.during("count", [], () => all.allValues(tally.rounds)));
      Object.assign(tally, { ...before, rounds: start });
      const result = work();
      return {
        ...{ result, rounds: tally.rounds - start },
        ...{ messages: tally.messages - before.messages, words: tally.words - before.words },
      };
    },
    generate: (field, rows, cols, value, layout = {}) =>
      generated(all, field, [rows, cols], value, layout),
    readMatrix: (source, options = {}) => read(all, source, options),
    matmul: (A, B) => call("matmul", [A, B], () => product(asBlocks(A, "A"), asBlocks(B, "B"))),
    qr: (A) => call("qr", [A], () => tallQr(asBlocks(A, "A"))),
    lu: (A, options = {}) => call("lu", [A, options], () => luOnGrid(asBlocks(A, "A"), options)),
    solve: (A, b, options = {}) =>
      call("solve", [A, options], () => solveOnGrid(asBlocks(A, "A"), b, options)),
    nystrom: (A, options) => call("nystrom", [A, options], () => spreadNystrom(all, A, options)),
    close() {
      const status = ending.finish();
      if (status !== 0) Deno.exit(status);
    },
  }, "Mpi");
}

let world: Mpi | undefined;

/**
 * Joins the job that `mpirun` has started, or is a job of one without it. It needs Open MPI and
 * `--allow-ffi`. From here on, an uncaught error on any rank ends all of them, with one message, and
 * the ranks on a host share its cores. A second call gives the same object.
 *
 * @param options `library` is the path of Open MPI's `libmpi`, if it is not found unasked.
 *
 * @example Run it with `mpirun -np 4 deno run -A script.ts`
 * ```ts ignore
 * import { fp64, Matrix } from "@mixfield/linalg";
 * import { openMpi } from "@mixfield/linalg/mpi";
 *
 * const mpi = openMpi();
 * const A = mpi.generate(fp64, 300, 300, (i, j) => 1 / (1 + Math.abs(i - j)));
 * const { message } = mpi.solve(A, Matrix.generate(fp64, 300, 1, () => 1));
 * if (mpi.rank === 0) console.log(message);
 * ```
 */
export function openMpi(options: { readonly library?: string } = {}): Mpi {
  checkOptions(options, ["library"], "openMpi");
  const job = openJob(options.library);
  if (world === undefined) watch(job);
  return world ??= worldOf(job);
}
