/**
 * Test matrices in any field: seeded random ones, and the classical named ones.
 *
 * @module
 */
export { classical } from "./classical.ts";
export type { ClassicalName } from "./family.ts";
export {
  type GivenSpectrum,
  randomMatrix,
  type RandomMatrixOptions,
  randomOrthogonal,
  randomSpd,
  randsvd,
  spectrum,
  type SpectrumMode,
  type SpectrumShape,
} from "./random.ts";
