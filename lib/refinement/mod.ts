export { type AnyMatrix, log2Sizes, log2Sum, relativeSize, worstRatio } from "./sizes.ts";
export { brisk, patient } from "./progress.ts";
export { type Correction, type Iterate, type Parts, plus, refine, type Refined } from "./refine.ts";
export { type Figures, SETTLED, type Stop, whileShrinking } from "./stopping.ts";
export { forwardError, measureError, type Measurement } from "./measure.ts";
