// A command with --mpi: every rank runs it, and rank 0 alone speaks.
import { type Job, openJob, variable } from "../../mpi/internal.ts";
import { Status } from "../context.ts";
import { run } from "../program.ts";
import { complain, processTerminal } from "../terminal.ts";
import { explain } from "../wording.ts";

/** Where launchers tell a process its rank. */
const RANKS = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK", "SLURM_PROCID"];

/** Runs `mixfield` as one rank of a job, and returns its exit status. */
export async function runOnRanks(args: readonly string[]): Promise<number> {
  const terminal = processTerminal();
  let job: Job;
  try {
    job = openJob();
  } catch (error) {
    // A rank that failed first would have the launcher end rank 0 before it has spoken.
    if (Number(RANKS.map(variable).find(Boolean)) > 0) {
      await new Promise((go) => setTimeout(go, 3000));
      // Under MPICH's launcher rank 0 has failed too, and the others are left to run on.
      if (variable("MPI_LOCALNRANKS") !== undefined) return Status.badInput;
    }
    complain(terminal, explain(error));
    return Status.badInput;
  }
  // A complaint is the last thing that a command says.
  let text = "";
  const muted = { out: (): void => {}, err: (said: string): void => void (text = said) };
  const status = await run(args, job.all.rank === 0 ? terminal : muted);
  return job.ending.finish(status === Status.done ? undefined : { text, status });
}
