// Experiments that compare fields.
export { labelOf, shown } from "./cells.ts";
export {
  freshField,
  isStochastic,
  sweep,
  type SweepColumns,
  type SweepOptions,
  type SweepParameters,
  type SweepRow,
  type SweepSetting,
  type SweepTable,
  withFreshFields,
} from "./sweep.ts";
