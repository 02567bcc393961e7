// Dense matrices that are stored in as few bits as a tolerance allows.
export {
  type AdaptiveDense,
  adaptiveDense,
  type AdaptiveDenseOptions,
  type AdaptiveLu,
} from "./adaptive_dense.ts";
export type { StoredBlock } from "./tile.ts";
