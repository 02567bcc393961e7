// Two ranks against one on this host, with one thread each, over shared memory and over TCP on the
// loopback interface. The time to start the job is left out.
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { hasOpenMpi, mpirunArguments, type Transport } from "../tests/mpi/launch.ts";

const SCRIPT = new URL("./scripts/mpi_rank.ts", import.meta.url).href;

/** Times one job, and gives the peak memory of its largest rank in MB. */
async function timed(
  timer: Deno.BenchContext,
  ranks: number,
  transport: Transport,
  problem: string[],
): Promise<number> {
  const args = mpirunArguments(ranks, [SCRIPT, ...problem], transport),
    signal = AbortSignal.timeout(600_000);
  const job = new Deno.Command("mpirun", { args, signal, stdin: "null", stdout: "piped" }).spawn();
  let report = { error: NaN, megabytes: NaN };
  for await (const line of createInterface(Readable.from(job.stdout))) {
    if (line === "start") timer.start();
    else if (line === "end") timer.end();
    else report = JSON.parse(line);
  }
  if (!(await job.status).success) throw new Error("The job failed");
  if (!(report.error <= 1)) throw new Error(`The error is ${report.error} times the limit`);
  return report.megabytes;
}

const JOBS = [
  ["one rank", 1, "memory"],
  ["two ranks", 2, "memory"],
  ["two ranks over TCP", 2, "tcp"],
] as const;

const present = hasOpenMpi();
for (
  const [group, ...problem] of [
    ["MPI Nyström, 20,000 points, rank 100", "nystrom", "20000"],
    ["MPI product, n = 3000", "matmul", "3000"],
    ["MPI LU, n = 4000", "lu", "4000"],
  ]
) {
  if (!present) console.error(`Skipped: ${group}`);
  let alone = Infinity;
  for (const [label, ranks, transport] of present ? JOBS : []) {
    const name = `${group}: ${label}`;
    Deno.bench(name, { group, baseline: ranks === 1, n: 1, warmup: 0 }, async (timer) => {
      const megabytes = await timed(timer, ranks, transport, problem);
      console.error(`${megabytes.toFixed(0)} MB for each rank`);
      if (ranks === 1) alone = megabytes;
      else if (megabytes >= alone) throw new Error("The memory of a rank has not fallen");
    });
  }
}
