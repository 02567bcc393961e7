// What the command line needs of the GPU, beyond the public entry point.
export { SOLVE_OPTIONS } from "./solve.ts";
