// Prints the peak memory in MB of a whole process that approximates a kernel matrix at rank 100, on as
// many points as its argument says, and then its seconds and its error estimate.
import { peakMemory } from "../support/peak_memory.ts";
import { randomMatrix } from "../../lib/gallery/mod.ts";
import { fp64, kernelMatrix, nystrom, setThreads } from "../../mod.ts";

setThreads(1);
const K = kernelMatrix(randomMatrix(fp64, Number(Deno.args[0]), 8)), start = performance.now();
const { errorEstimate } = nystrom(K, { rank: 100 });
const seconds = (performance.now() - start) / 1000;
console.log(JSON.stringify([peakMemory() / 1e6, seconds, errorEstimate]));
