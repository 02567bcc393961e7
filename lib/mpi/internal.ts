// What the command line needs of MPI, beyond the public entry point.
export { checkShared } from "./matrix/sources.ts";
export { type Job, openJob } from "./job.ts";
export { variable } from "./messages/library.ts";
