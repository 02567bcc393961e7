// Seeded random matrices, and their spectra. A seed gives the same matrix in every field, up to rounding.
import { checkNoOverflow, qr } from "../factor/mod.ts";
import { type AnyField, checkField, type Field, fp64 } from "../field/mod.ts";
import {
  checkChoice,
  checkCount,
  checkOptions,
  checkRange,
  map,
  matmul,
  type Matrix,
  tabulate,
} from "../matrix/mod.ts";
import { Random } from "../random/random.ts";

/**
 * How values are spread between 1 and 1 / κ. In order, these are modes 1 to 5 of `randsvd` in Higham's
 * "Test Matrix Toolbox": one large, one small, evenly spaced logarithms, evenly spaced, and random
 * with uniform logarithms.
 */
export type SpectrumMode = "one-large" | "one-small" | "geometric" | "arithmetic" | "random";

/** The options of {@linkcode spectrum}. */
export interface SpectrumShape {
  /** κ, the largest value over the smallest. */
  readonly condition: number;
  /** The default is `"geometric"`. */
  readonly mode?: SpectrumMode;
  /** The default is 0. */
  readonly seed?: number;
}

/** The value at the place 0 < t < 1 along the spectrum. */
const MODES: Record<SpectrumMode, (t: number, kappa: number, random: Random) => number> = {
  "one-large": (_, kappa) => 1 / kappa,
  "one-small": () => 1,
  geometric: (t, kappa) => kappa ** -t,
  arithmetic: (t, kappa) => 1 - t + t / kappa,
  random: (_, kappa, random) => kappa ** -random.uniform(),
};

/** The streams of a seed: the values of a spectrum must not share draws with its vectors. */
const STREAMS = { values: 0, left: 1, right: 2 } as const;

/**
 * The n values that `randsvd` and `randomSpd` use for these options, from 1 down to 1 / κ.
 *
 * @example
 * ```ts
 * import { spectrum } from "@mixfield/linalg/gallery";
 * import { assertEquals } from "@std/assert";
 *
 * assertEquals(spectrum(3, { condition: 16 }), [1, 0.25, 0.0625]);
 * ```
 */
export function spectrum(n: number, options: SpectrumShape): number[] {
  checkCount(n, "n");
  checkOptions(options, ["condition", "mode", "seed"], "spectrum");
  const { condition, mode = "geometric", seed = 0 } = options;
  checkChoice(mode, Object.keys(MODES), "mode");
  checkRange(Number(condition), "condition", "a finite number from 1 up");
  const random = new Random(seed).stream(STREAMS.values);
  const value = (i: number): number =>
    i === 0 ? 1 : i === n - 1 ? 1 / condition : MODES[mode](i / (n - 1), condition, random);
  return Array.from({ length: n }, (_, i) => value(i)).sort((a, b) => b - a);
}

const DISTRIBUTIONS = {
  normal: (random: Random): number => random.normal(),
  uniform: (random: Random): number => random.uniform(),
  centered: (random: Random): number => 2 * random.uniform() - 1,
  sign: (random: Random): number => random.uniform() < 0.5 ? -1 : 1,
  binary: (random: Random): number => random.uniform() < 0.5 ? 0 : 1,
};

/** The options of {@linkcode randomMatrix}. */
export interface RandomMatrixOptions {
  /**
   * Standard `"normal"` (the default), `"uniform"` on [0, 1), `"centered"` on [−1, 1), `"sign"` for
   * ±1, or `"binary"` for 0 and 1.
   */
  readonly distribution?: "normal" | "uniform" | "centered" | "sign" | "binary";
  /** The default is 0. */
  readonly seed?: number;
}

/**
 * A matrix of independent random entries.
 *
 * @example
 * ```ts
 * import { fp16, fp64 } from "@mixfield/linalg";
 * import { randomMatrix } from "@mixfield/linalg/gallery";
 * import { assertEquals } from "@std/assert";
 *
 * const A = randomMatrix(fp64, 3, 2, { seed: 5 });
 * assertEquals(randomMatrix(fp16, 3, 2, { seed: 5 }).toArray(), A.to(fp16).toArray());
 * ```
 */
export function randomMatrix<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  options: RandomMatrixOptions = {},
): Matrix<T> {
  checkOptions(options, ["distribution", "seed"], "randomMatrix");
  const { distribution = "normal", seed = 0 } = options, random = new Random(seed);
  checkChoice(distribution, Object.keys(DISTRIBUTIONS), "distribution");
  return tabulate(field, rows, cols, () => field.fromNumber(DISTRIBUTIONS[distribution](random)));
}

/** Where to build a matrix for `field`: in fp64, unless the field is finer and has square roots. */
export function buildingField(field: AnyField): AnyField {
  checkField(field);
  return field.unitRoundoff > 0 && field.unitRoundoff < fp64.unitRoundoff ? field : fp64;
}

/** Mezzadri, "How to generate random matrices from the classical compact groups". */
export function haar<T>(field: Field<T>, rows: number, cols: number, random: Random): Matrix<T> {
  const { Q, R } = qr(tabulate(field, rows, cols, () => field.fromNumber(random.normal())));
  const sign = (j: number): T =>
    field.compare(R.get(j, j), field.zero) < 0 ? field.neg(field.one) : field.one;
  return map(Q, "mul", tabulate(field, 1, cols, (_, j) => sign(j)));
}

/**
 * A matrix drawn uniformly from those with orthonormal columns, or rows if it is wide.
 *
 * @example
 * ```ts
 * import { fp64, norm } from "@mixfield/linalg";
 * import { randomOrthogonal } from "@mixfield/linalg/gallery";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * assertAlmostEquals(norm(randomOrthogonal(fp64, 9, 4, { seed: 1 })), 2);
 * ```
 */
export function randomOrthogonal<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  options: { readonly seed?: number } = {},
): Matrix<T> {
  checkCount(rows, "rows");
  checkCount(cols, "cols");
  checkOptions(options, ["seed"], "randomOrthogonal");
  const random = new Random(options.seed ?? 0).stream(STREAMS.left);
  const Q = haar(buildingField(field), Math.max(rows, cols), Math.min(rows, cols), random);
  return (rows < cols ? Q.transpose() : Q).to(field);
}

/** A spectrum, by its condition number and mode, or value by value. */
export type GivenSpectrum =
  | SpectrumShape
  | { readonly values: readonly number[]; readonly seed?: number };

function valuesOf(count: number, options: GivenSpectrum, name: string): readonly number[] {
  checkOptions(options, ["condition", "mode", "values", "seed"], name);
  if (!("values" in options)) return spectrum(count, options);
  checkOptions(options, ["values", "seed"], `${name} with values`);
  const { values } = options;
  if (values?.length !== count || !values.every((x) => x >= 0 && x < Infinity)) {
    throw new RangeError(`${name} needs ${count} values here, each finite and not negative`);
  }
  return values;
}

/** U · diag(values) · Vᵀ */
export function withValues<T>(U: Matrix<T>, values: readonly number[], V: Matrix<T>): Matrix<T> {
  const row = tabulate(U.field, 1, values.length, (_, j) => U.field.fromNumber(values[j]));
  return matmul(map(U.clone(), "mul", row), V.transpose());
}

/**
 * A matrix with given singular values and random singular vectors. It is built in fp64, or in `field`
 * if that is finer, and then rounded: that moves each singular value by about the unit roundoff times
 * the largest.
 *
 * @example
 * ```ts
 * import { fp64, norm } from "@mixfield/linalg";
 * import { randsvd } from "@mixfield/linalg/gallery";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * assertAlmostEquals(norm(randsvd(fp64, 6, 2, { values: [4, 3] })), 5);
 * assertAlmostEquals(norm(randsvd(fp64, 5, 5, { condition: 1e9, mode: "one-small" })), 2);
 * ```
 */
export function randsvd<T>(
  field: Field<T>,
  rows: number,
  cols: number,
  options: GivenSpectrum,
): Matrix<T> {
  checkCount(rows, "rows");
  checkCount(cols, "cols");
  const k = Math.min(rows, cols), values = valuesOf(k, options, "randsvd");
  const random = new Random(options.seed ?? 0), building = buildingField(field);
  const U = haar(building, rows, k, random.stream(STREAMS.left));
  const V = haar(building, cols, k, random.stream(STREAMS.right));
  return checkNoOverflow(withValues(U, values, V).to(field), "the matrix");
}

/**
 * An exactly symmetric matrix with given eigenvalues and random eigenvectors, built as by
 * {@linkcode randsvd}. Rounding can make it indefinite once κ nears 1 / `unitRoundoff`.
 *
 * @example
 * ```ts
 * import { determinant, fp64 } from "@mixfield/linalg";
 * import { randomSpd } from "@mixfield/linalg/gallery";
 * import { assertAlmostEquals } from "@std/assert";
 *
 * assertAlmostEquals(determinant(randomSpd(fp64, 3, { values: [1, 2, 3] })), 6);
 * ```
 */
export function randomSpd<T>(field: Field<T>, n: number, options: GivenSpectrum): Matrix<T> {
  checkCount(n, "n");
  const values = valuesOf(n, options, "randomSpd");
  const Q = haar(buildingField(field), n, n, new Random(options.seed ?? 0).stream(STREAMS.left));
  const A = checkNoOverflow(withValues(Q, values, Q).to(field), "the matrix");
  return tabulate(field, n, n, (i, j) => A.get(Math.max(i, j), Math.min(i, j)));
}
