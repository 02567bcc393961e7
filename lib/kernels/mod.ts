// The inner loops of every field, and the memory and the threads that they run on.
export { type Expression, MAP_OPERATIONS, type MapOperation } from "./expression.ts";
export { evaluate } from "./evaluate.ts";
export { listOf } from "./ir/list.ts";
export { type Kernels, TRIANGLE } from "./kernels.ts";
export { kernelsFor, replaceKernels } from "./lookup.ts";
export { type Callback, record } from "./recording.ts";
export { addSparseProduct } from "./sparse.ts";
export { addTerms } from "./summation.ts";
export { addSymmetric, rotateColumns, tryExponential, tryMixedProduct } from "./special.ts";
export { warming } from "./runtime/pool.ts";
export { chooseTarget, type Target, vectorTarget, withAddresses } from "./runtime/target.ts";
export { coreCount, setThreads, threadLimit, workerThreads } from "./runtime/threads.ts";
export {
  BYTES,
  elementOf,
  IN_HUGE_ARRAY,
  newIndices,
  newStore,
  ON_HEAP,
  type Store,
  type TypedStore,
  typedStore,
  type Words,
} from "./store.ts";
export { machineOf, printC, type Processor } from "./targets/c.ts";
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
export { withWorkspace, worksInPlace, workspacePattern, workspaceView } from "./workspace.ts";
