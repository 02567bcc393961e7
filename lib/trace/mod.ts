export { estimateTrace } from "./estimate_trace.ts";
export { logDet } from "./log_det.ts";
export { quadraticForm } from "./quadratic_form.ts";
export { traceSampleSize, type TraceSampleSizeOptions } from "./sample_size.ts";
export type {
  LogDetOptions,
  QuadraticForm,
  QuadraticFormOptions,
  QuadratureOptions,
  TraceEstimate,
  TraceMethod,
  TraceOptions,
} from "./types.ts";
export { sumOf } from "./sums.ts";
export { checkSpectrum, checkSteps } from "./problem.ts";
export { MAX_STEPS } from "./forms.ts";
export { centred, interpolant, type OnInterval, resolvedInterpolant } from "./chebyshev.ts";
export { outside, type Spectrum } from "./rules.ts";
export { lanczosQuadrature } from "./quadrature.ts";
