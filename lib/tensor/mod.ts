export type { FibreOptions, FibreTucker } from "./fibres.ts";
export { type LowRankTensor, lowRankTensor, type LowRankTensorOptions } from "./low_rank_tensor.ts";
export type { NestedNumbers } from "./nested.ts";
export type { TensorTruncation } from "./network/cuts.ts";
export type { TensorFormat, TensorTree } from "./network/tree.ts";
export { Tensor } from "./tensor.ts";
export { type RoundOptions, TensorNetwork } from "./tensor_network.ts";
