// Newton's method in mixed precision, and with it the refinement of eigenpairs and singular
// triplets.
export {
  type Eigenpair,
  type EigenpairOptions,
  type EigenpairStart,
  refineEigenpair,
} from "./eigenpair.ts";
export {
  type FieldFunction,
  newton,
  type NewtonOptions,
  type NewtonReport,
  type NewtonResult,
  type NewtonStatus,
  type NewtonStep,
} from "./newton.ts";
export {
  refineSingularTriplet,
  type SingularTriplet,
  type TripletOptions,
  type TripletStart,
} from "./triplet.ts";
