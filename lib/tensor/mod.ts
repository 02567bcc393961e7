// Dense tensors, tensor networks on trees, and the compression of the one into the other.
export type { TensorTruncation } from "./algorithms.ts";
export type { FibreOptions, FibreTucker } from "./fibres.ts";
export { type LowRankTensor, lowRankTensor, type LowRankTensorOptions } from "./low_rank_tensor.ts";
export { type NestedNumbers, Tensor } from "./tensor.ts";
export { type RoundOptions, TensorNetwork } from "./tensor_network.ts";
export type { TensorFormat, TensorTree } from "./tree.ts";
