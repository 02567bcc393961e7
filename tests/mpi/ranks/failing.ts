// Jobs that go wrong, each in its own way.
import { chooseTarget } from "../../../lib/kernels/mod.ts";
import { JAVASCRIPT } from "../../../lib/kernels/runtime/target.ts";
import { openMpi } from "../../../lib/mpi/mod.ts";
import { fp64, Matrix } from "../../../mod.ts";

const mpi = openMpi(), { rank } = mpi;
const small = Matrix.zeros(fp64, 1, 1), large = Matrix.zeros(fp64, 500, 500);
const distributed = () => mpi.generate(fp64, 6, 6, (i, j) => 1 / (1 + i + j), { blockSize: 2 });

const JOBS = {
  throws() {
    if (rank === 1) throw new RangeError("Only one rank meets this");
    mpi.barrier();
  },
  leaves() {
    if (rank === 1) Deno.exit();
    mpi.barrier();
  },
  firstSkips() {
    const A = distributed();
    if (rank === 0) Deno.exit();
    A.toMatrix();
  },
  circle() {
    if (rank === 0) Deno.exit();
    mpi.receive(fp64, 3 - rank);
  },
  otherCall() {
    // Both calls exchange one 1×1 matrix in fp64.
    if (rank === 0) mpi.allReduce(small);
    else mpi.gather(small);
    mpi.barrier();
  },
  otherOptions: () => mpi.lu(distributed(), { pivoting: rank === 0 ? "partial" : "tournament" }),
  otherKernels() {
    // This stands for native kernels on one rank, and needs no compiler.
    if (rank === 1) chooseTarget(JAVASCRIPT);
    mpi.lu(distributed());
  },
  otherSize: () => mpi.generate(fp64, 4 + rank, 4, () => 1),
  lonelyBroadcast() {
    if (rank === 0) mpi.broadcast(fp64, large);
    Deno.exit();
  },
  unread() {
    if (rank === 0) mpi.send(large, 1);
    // The others wait for long enough to look for a deadlock, and must find none.
    if (rank === 1) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1300);
    mpi.barrier();
    Deno.exit();
  },
};

JOBS[Deno.args[0]]();
console.log("A rank was let through");
