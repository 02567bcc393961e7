// Krylov methods: GMRES and CG with their preconditioners, Lanczos with its quadrature, rational
// Arnoldi, and Chebyshev interpolation.
export {
  pairShiftable,
  RationalArnoldi,
  type Shiftable,
  shiftedDense,
  shiftedSparse,
  storedShiftable,
} from "./arnoldi.ts";
export { cg, cgCycle } from "./cg.ts";
export {
  centreAndRadius,
  interpolant,
  type OnInterval,
  outsideSpectrum,
  resolvedInterpolant,
  type Spectrum,
} from "./chebyshev.ts";
export {
  gmres,
  gmresCycle,
  type GmresOptions,
  leadsToNullVector,
  type Orthogonalization,
} from "./gmres.ts";
export { columnDots, columnNorms, scaleColumns, sumOf } from "./lanczos.ts";
export {
  across,
  type Centred,
  centredMatrix,
  centredOperator,
  levelOf,
  type LinearMap,
  log2Norm2,
  randomVector,
} from "./linear_map.ts";
export {
  type BlockJacobi,
  blockJacobi,
  type BlockJacobiOptions,
  inverseOperator,
  type PreconditionerLike,
  type SplitPreconditioner,
} from "./preconditioner.ts";
export type {
  KrylovIteration,
  KrylovOptions,
  KrylovResult,
  KrylovStatus,
  Limits,
} from "./problem.ts";
export {
  type Allowance,
  checkSpectrum,
  checkSteps,
  confirmDefinite,
  type Enclosed,
  type Form,
  type Forms,
  lanczosImage,
  lanczosQuadrature,
  MAX_STEPS,
  needsDefinite,
  notDefinite,
  type Stopping,
  underflowError,
} from "./quadrature.ts";
export { iterationCount } from "./restarts.ts";
export { USEFUL } from "./singular.ts";
