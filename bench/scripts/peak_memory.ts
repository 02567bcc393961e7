// Prints the peak memory of a whole process that solves a 4000×4000 system, over the size of A.
import { peakMemory } from "../support/peak_memory.ts";
import { randomMatrix } from "../../lib/gallery/mod.ts";
import { fp32, fp64, setThreads, solve } from "../../mod.ts";

const n = 4000;
setThreads(1);
const { converged } = solve(randomMatrix(fp64, n, n), randomMatrix(fp64, n, 1), {
  factor: fp32,
  residual: fp64,
});
console.log(converged ? peakMemory() / (8 * n * n) : NaN);
