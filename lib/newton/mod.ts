export {
  type Eigenpair,
  type EigenpairOptions,
  type EigenpairStart,
  refineEigenpair,
} from "./eigenpair.ts";
export { type FieldFunction, newton, type NewtonResult } from "./newton.ts";
export {
  refineSingularTriplet,
  type SingularTriplet,
  type TripletOptions,
  type TripletStart,
} from "./triplet.ts";
export type { NewtonOptions, NewtonReport, NewtonStatus, NewtonStep } from "./types.ts";
