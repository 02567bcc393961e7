export { coreCount, setThreads, threadLimit, workerThreads } from "./runtime/threads.ts";
export {
  BYTES,
  Distance,
  elementOf,
  newIndices,
  newStore,
  type Store,
  type TypedStore,
  typedStore,
  type Words,
} from "./store.ts";
export {
  entry,
  fillView,
  indexOf,
  inRowRuns,
  lastAtMost,
  part,
  repeated,
  reshaped,
  reversed,
  setEntry,
  type SparseView,
  transposed,
  type View,
} from "./view.ts";
export { kernelsFor, replaceKernels } from "./lookup.ts";
export { type Expression, MAP_OPERATIONS, type MapOperation } from "./expression.ts";
export { withWorkspace, workspacePattern, workspaceView } from "./workspace.ts";
export { type Kernels, TRIANGLE } from "./kernels.ts";
export { warming } from "./runtime/pool.ts";
export { chooseTarget, type Target, vectorTarget, withAddresses } from "./runtime/target.ts";
export { machineOf, printC, type Processor } from "./targets/c.ts";
