// The start of a job: MPI itself, the checks that its ranks fit together, and their share of the cores.
import { coreCount, setThreads, threadLimit, vectorTarget } from "../kernels/mod.ts";
import { Ending } from "./messages/ending.ts";
import { Group } from "./messages/group.ts";
import { type Library, openLibrary, variable } from "./messages/library.ts";
import { Wire } from "./messages/wire.ts";

/** This process in its job. */
export interface Job {
  readonly all: Group;
  readonly ending: Ending;
  /** What {@linkcode kernelArithmetic} gave on every rank at the start. */
  readonly arithmetic: string;
}

/**
 * What decides the bits of fp64 and fp32 kernels: the width orders the terms of a sum, and the
 * multiply-add rounds them. Every rank repeats the steps on whole vectors, so all must share it.
 */
export function kernelArithmetic(): string {
  const machine = vectorTarget()?.machine;
  if (!machine) return "reference kernels";
  return `${8 * machine.vectorBytes}-bit kernels with multiply-add ${machine.multiplyAdd}`;
}

/** What a rank tells the others of its machine. */
interface Placement {
  readonly host: string;
  /** The cores that it may run on, as a hexadecimal mask. */
  readonly cores: string;
  readonly arithmetic: string;
}

/** Where launchers other than Open MPI's say how many processes they started. */
const FOREIGN_SIZES = ["PMI_SIZE", "SLURM_STEP_NUM_TASKS"];
const MASK_WORDS = 64;

function allowedCores(mpi: Library): bigint {
  const mask = new BigUint64Array(MASK_WORDS);
  if (mpi.sched_getaffinity?.(0, BigInt(mask.byteLength), mask) !== 0) return 1n;
  return mask.reduceRight((all, word) => all << 64n | word, 0n);
}

/** The threads for a rank that may use `cores` cores, some of which others may use too. */
export function threadsFor(
  own: Omit<Placement, "arithmetic">,
  placements: readonly (typeof own)[],
  cores: number,
): number {
  const shares = ({ host, cores }: typeof own): boolean =>
    host === own.host && (BigInt(`0x${cores}`) & BigInt(`0x${own.cores}`)) !== 0n;
  return Math.max(1, Math.floor(cores / placements.filter(shares).length));
}

function started(library?: string): Job {
  const mpi = openLibrary(library), wire = new Wire(mpi), ending = new Ending(wire);
  const members = Array.from({ length: wire.size }, (_, rank) => rank);
  const all = new Group(ending, members, { messages: 0, words: 0, rounds: 0 });
  const foreign = FOREIGN_SIZES.find((name) => Number(variable(name)) > 1);
  if (wire.size === 1 && foreign && variable("OMPI_COMM_WORLD_SIZE") === undefined) {
    ending.finish();
    throw new Error(
      `${foreign} says that ${variable(foreign)} processes were started, but Open MPI sees one: ` +
        "start them with Open MPI's own mpirun, or with srun --mpi=pmix",
    );
  }

  const cores = allowedCores(mpi).toString(16),
    arithmetic = kernelArithmetic();
  const placements = all.allValues<Placement>({ host: wire.host, cores, arithmetic });
  const odd = placements.find((placement) => placement.arithmetic !== placements[0].arithmetic);
  if (odd) {
    ending.finish();
    throw new Error(
      `The hosts ${placements[0].host} and ${odd.host} round products differently ` +
        `(${placements[0].arithmetic}, and ${odd.arithmetic}), ` +
        "so their ranks would not agree on results: run the job on hosts of one kind",
    );
  }
  const threads = threadsFor(placements[wire.rank], placements, coreCount());
  if (threads < threadLimit()) setThreads(threads);
  return { all, ending, arithmetic };
}

let job: Job | undefined;

/** The job of this process, started on first use. */
export function openJob(library?: string): Job {
  if (job?.all.wire.closed) throw new Error("MPI is closed, and a process cannot open it again");
  return job ??= started(library);
}
