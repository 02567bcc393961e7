// A command with --mpi: every rank runs it, and rank 0 alone prints. Only that flag loads this file.
import { checkShared, type Job, openJob, variable } from "../mpi/internal.ts";
import { type Mpi, openMpi } from "../mpi/mod.ts";
import { complain, processTerminal, Status, type Terminal } from "./terminal.ts";
import { explain } from "./wording.ts";

/** Where launchers tell a process its rank. */
const RANKS = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"];

/** Runs a command as one rank of a job, and returns its exit status. */
export async function runOnRanks(run: (terminal: Terminal) => Promise<number>): Promise<number> {
  const terminal = processTerminal();
  let job: Job;
  try {
    job = openJob();
  } catch (error) {
    // If another rank failed first, the launcher would end rank 0 before it has printed the error.
    if (Number(RANKS.map(variable).find(Boolean)) > 0) {
      await new Promise((go) => setTimeout(go, 3000));
      // Under MPICH's launcher rank 0 has failed too, and the others are left to run on.
      if (variable("MPI_LOCALNRANKS") !== undefined) return Status.badInput;
    }
    complain(terminal, explain(error));
    return Status.badInput;
  }
  // The last thing that a failing command writes is its error, which rank 0 then prints for it.
  let text = "";
  const muted = { out: (): void => {}, err: (said: string): void => void (text = said) };
  const status = await run(job.all.rank === 0 ? terminal : muted);
  return job.ending.finish(status === Status.done ? undefined : { text, status });
}

/** MPI for a command that reads these files. It refuses one that only one rank could read. */
export function mpiFor(files: readonly (string | undefined)[]): Mpi {
  const mpi = openMpi();
  for (const file of files) checkShared(mpi, file ?? "");
  return mpi;
}

/** The value that each rank gives, in the order of the ranks. */
export function fromEveryRank<V>(value: V): V[] {
  const { all } = openJob();
  return all.during("the choice of kernels", [], () => all.allValues(value));
}
