export { SOLVE_OPTIONS } from "./methods/solve.ts";
