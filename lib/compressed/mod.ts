export { type AdaptiveDense, adaptiveDense, type AdaptiveDenseOptions } from "./adaptive_dense.ts";
export type { AdaptiveLu } from "./block_lu.ts";
export type { StoredBlock } from "./grid.ts";
