export { type BlockJacobi, blockJacobi, type BlockJacobiOptions } from "./block_jacobi.ts";
export { cg } from "./cg.ts";
export { gmres } from "./gmres.ts";
export { across, inverseOperator, type PreconditionerLike } from "./preconditioner.ts";
export type {
  GmresOptions,
  KrylovIteration,
  KrylovOptions,
  KrylovResult,
  KrylovStatus,
  SplitPreconditioner,
} from "./types.ts";
export {
  type Centred,
  centredMatrix,
  centredOperator,
  levelOf,
  log2Size,
  randomVector,
} from "./centring.ts";
export { leadsToNullVector, log2Norm2, USEFUL } from "./null_vector.ts";
export { cgCycle } from "./cg_cycle.ts";
export type { Apply, Limits } from "./cycle.ts";
export { gmresCycle, type Orthogonalization } from "./gmres_cycle.ts";
