// One rank of a timed job. Rank 0 says when the work starts and ends, and then how it went.
import { openMpi } from "../../lib/mpi/mod.ts";
import { fp64, kernelMatrix, Matrix, norm, Random, setThreads, subtract } from "../../mod.ts";
import { peakMemory } from "../support/peak_memory.ts";

const mpi = openMpi(), random = new Random(1);
setThreads(1);

const uniform = (n: number) =>
  mpi.generate(fp64, n, n, (i, j) => {
    random.position = i + j * n;
    return random.uniform() - 0.5;
  });

/** Each sets up a problem of order n, and gives the timed work, which gives the check of its result. */
const PROBLEMS = {
  nystrom(n: number) {
    const K = kernelMatrix(Matrix.generate(fp64, n, 8, () => random.normal()));
    return () => {
      const { errorEstimate } = mpi.nystrom(K, { rank: 100 });
      return () => errorEstimate / 0.05;
    };
  },
  matmul(n: number) {
    const A = uniform(n);
    return () => {
      const C = mpi.matmul(A, A);
      return () => {
        const x = Matrix.generate(fp64, n, 1, () => 1), y = A.apply(A.apply(x));
        return norm(subtract(C.apply(x), y)) / norm(y) / (n * fp64.unitRoundoff);
      };
    };
  },
  lu(n: number) {
    const A = uniform(n);
    return () => {
      const factors = mpi.lu(A);
      return () => {
        const b = Matrix.generate(fp64, n, 1, () => 1), x = factors.solve(b);
        return norm(subtract(A.apply(x), b)) / (n * norm(x)) / 1e-14;
      };
    };
  },
};

function say(line: string): void {
  mpi.barrier();
  if (mpi.rank === 0) console.log(line);
}

const work = PROBLEMS[Deno.args[0] as keyof typeof PROBLEMS](Number(Deno.args[1]));
// As in the other benchmarks, a first run is checked and not timed.
const check = work();
const peaks = mpi.gather(Matrix.vector(fp64, [peakMemory() / 2 ** 20]))?.map((X) => X.get(0, 0));
const error = check();
say("start");
work();
say("end");
say(JSON.stringify({ error, megabytes: Math.max(...peaks ?? []) }));
