export { sweep } from "./sweep.ts";
export type {
  SweepColumns,
  SweepOptions,
  SweepParameters,
  SweepRow,
  SweepSetting,
  SweepTable,
} from "./types.ts";
export { shown } from "./cells.ts";
export { freshField, isStochastic, withFreshFields } from "./fresh_field.ts";
export { labelOf } from "./label.ts";
