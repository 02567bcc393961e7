export { add, matmul, scaled, subtract } from "./arithmetic.ts";
export { Matrix, member, tabulate } from "./matrix.ts";
export { longestRun, maxAbs, norm, norm2, type NormKind, rowSums } from "./norms.ts";
export {
  asOperator,
  denseOperator,
  type Operator,
  type OperatorLike,
  trusted,
} from "./operator.ts";
export { type ProductOptions, type ProductPlan, productPlan } from "./products/options.ts";
export {
  type AdaptiveSparse,
  adaptiveSparse,
  type AdaptiveSparseOptions,
} from "./sparse/adaptive.ts";
export { isStored, SparseMatrix } from "./sparse/sparse_matrix.ts";
export {
  asymmetry,
  checkSymmetric,
  keepTriangle,
  roughAsymmetry,
  subtractLowerProduct,
  type Triangle,
  unexplainedAsymmetry,
} from "./structure.ts";
export {
  allFinite,
  checkChoice,
  checkCount,
  checkFinite,
  checkFlag,
  checkMatrix,
  checkOptions,
  checkRightSide,
  checkSameField,
  checkSquare,
  isMatrixLike,
  largestEntry,
  type Located,
  OutOfRangeError,
  type Shaped,
  shapeOf,
  type Stored,
} from "./checks.ts";
export {
  addProduct,
  addSquaredDistances,
  argmax,
  axpy,
  copyInto,
  costOf,
  divide,
  dot,
  eliminatePanel,
  entry,
  fill,
  indexOf,
  indicesFrom,
  isCompiled,
  map,
  newIndices,
  part,
  permutationOf,
  reshaped,
  reversed,
  rotate,
  scale,
  setEntry,
  type SparseView,
  substituteForward,
  subtractProduct,
  swapRows,
  TRIANGLE,
  typedStore,
  unswapRows,
  type View,
} from "./operations.ts";
export {
  balanceColumns,
  excessOf,
  HIGHEST,
  levelRows,
  log2Norm,
  restore,
  shifted,
  shiftEntries,
  shiftRows,
  withRoom,
} from "./range.ts";
export {
  aligned,
  describe,
  Inspectable,
  isScalar,
  membersOf,
  readable,
  type Row,
  scalarColumns,
  shortNumber,
  showAs,
  tableLines,
} from "./readable.ts";
export { checkFactor, sparseProduct } from "./sparse/product.ts";
export { columnExponents, columnScales, exponentBelow, extremes, powerBelow } from "./scaling.ts";
export {
  changedCopy,
  produced,
  scratch,
  scratchCopy,
  scratchIn,
  scratchZeros,
  withWorkspace,
  workspaceView,
} from "./scratch.ts";
export {
  absolute,
  scaleSparse,
  scratchSparse,
  sparseMaxima,
  withValues,
} from "./sparse/operations.ts";
export { Assembly, transposedRows, withoutZeros } from "./sparse/assembly.ts";
export { checkSparseSquare, checkStoredSquare } from "./sparse/checks.ts";
export { type Givens, givens, rotated } from "./givens.ts";
export { mixedProduct } from "./mixed.ts";
export {
  blockDiagonal,
  columnsAt,
  gather,
  grid,
  halves,
  rowsAt,
  sideBySide,
  stacked,
  weighted,
} from "./blocks.ts";
export {
  ascending,
  columnOf,
  columnsOf,
  larger,
  largestSize,
  normalizeRows,
  normalizeWideRows,
  smaller,
  valuesOf,
} from "./lists.ts";
export { forNonzeros, isGraded, leastSize, lineSizes } from "./grading.ts";
export { cellText } from "./display.ts";
export {
  isScaled,
  levelFor,
  liftOf,
  plannedProduct,
  restoredIn,
  split,
  wordPairs,
} from "./products/product.ts";
export { exponentiate } from "./exponential.ts";
