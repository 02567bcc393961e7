// Traces, log-determinants and quadratic forms, from products with a matrix.
export { traceSampleSize, type TraceSampleSizeOptions } from "./confidence.ts";
export {
  estimateTrace,
  type TraceEstimate,
  type TraceMethod,
  type TraceOptions,
} from "./estimate_trace.ts";
export { logDet, type LogDetOptions } from "./log_det.ts";
export {
  type QuadraticForm,
  quadraticForm,
  type QuadraticFormOptions,
  type QuadratureOptions,
} from "./quadratic_form.ts";
