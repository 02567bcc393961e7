// The methods of Kressner and Lam, "Randomized low-rank approximation of parameter-dependent
// matrices". Their point is that one Ω, and one Ψ, serve for all t.
import { qr } from "../../factor/mod.ts";
import { matmul, type Matrix, type Shaped, sideBySide, withWorkspace } from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import { type FactoredMatrix, outerProduct } from "../factored.ts";
import { finishGeneralizedNystrom, finishProjection, rangeBasis } from "../finish.ts";
import { sampleColumns, sampleRows, sketchFor, transposeTimes } from "../sketch/sampling.ts";
import type { FieldSketch } from "../sketch/sketch.ts";
import { recompress } from "../truncate.ts";
import { type Affine, type Family, outlineOf } from "./family.ts";
import {
  type Approximator,
  checkSample,
  type LinearMethod,
  onAffine,
  onFunction,
  Stack,
} from "./linear.ts";
import type { ParametricOptions } from "./types.ts";

function rightSketch<T>(A: Shaped<T>, options: ParametricOptions<T>): FieldSketch<T> {
  const { oversample = 10, seed } = options, least = Math.min(options.rank, A.rows, A.cols);
  const cols = least + oversample;
  return sketchFor(options.sketch, { field: A.field, rows: A.cols, cols, least, seed });
}

function leftSketch<T>(A: Shaped<T>, options: ParametricOptions<T>, least: number): FieldSketch<T> {
  const { sketch, seed, leftOversample = Math.max(2, Math.ceil(least / 5)) } = options;
  return sketchFor(options.leftSketch ?? (typeof sketch === "string" ? sketch : undefined), {
    ...{ field: A.field, rows: A.rows, cols: least + leftOversample, least },
    ...{ seed, stream: 1, name: "leftSketch" },
  });
}

/** Makes what depends on the sketches once or, if they are `independent`, anew from the bits of t. */
function drawing<T, R>(
  options: ParametricOptions<T>,
  make: (A: Shaped<T>, options: ParametricOptions<T>) => R,
): (A: Shaped<T>, t: number) => R {
  let made: R | undefined;
  if (!options.independent) return (A) => made ??= make(A, options);
  return (A, t) => {
    const [low, high] = new Uint32Array(Float64Array.of(t + 0).buffer);
    const seed = new Random(options.seed ?? 0).stream(high).stream(low).integer(2 ** 52);
    return make(A, { ...options, seed });
  };
}

/** Q · Wᵀ in the form that the options ask for. */
function projection<T>(
  Q: Matrix<T>,
  W: Matrix<T>,
  options: ParametricOptions<T>,
): FactoredMatrix<T> {
  const { rank, truncate = true } = options;
  checkSample(W);
  return truncate ? finishProjection(Q, W, { rank }) : outerProduct(Q, W);
}

/** Algorithm 1: a basis Q for the sketches of all the terms, Yᵢ = Qᵀ · Aᵢ · Ω and Zᵢ = Aᵢᵀ · Q. */
function offline<T>(
  terms: Affine<T>["terms"],
  Omega: FieldSketch<T>,
): { Q: Matrix<T>; Y: Stack<T>; Z: Stack<T> } {
  // No column is dropped, since a tiny term may have a huge coefficient.
  const { Q, R } = qr(sideBySide(terms.map((B) => checkSample(sampleColumns(B, Omega)))));
  return {
    Q,
    Y: new Stack(terms.length, (i) => R.block(0, i * Omega.cols, R.rows, Omega.cols)),
    Z: new Stack(terms.length, (i) => checkSample(transposeTimes(terms[i], Q))),
  };
}

/** Algorithm 2. */
function online<T>(
  { terms, coefficients }: Affine<T>,
  options: ParametricOptions<T>,
): Approximator<T> {
  const { Q, Y, Z } = offline(terms, rightSketch(terms[0], options));
  return {
    at(t) {
      const phi = coefficients(t);
      return withWorkspace(() => {
        const inner = rangeBasis(Y.combined(phi));
        return projection(matmul(Q, inner), matmul(Z.combined(phi), inner), options);
      });
    },
  };
}

/** The method of Halko, Martinsson and Tropp: A(t) projected onto the range of A(t) · Ω. */
export function randomized<T>(family: Family<T>, options: ParametricOptions<T>): Approximator<T> {
  if (family.affine && !options.independent) return online(family.affine, options);
  return pointwise(family, options);
}

/** Equation 3. */
function pointwise<T>(family: Family<T>, options: ParametricOptions<T>): Approximator<T> {
  const sketchAt = drawing(options, rightSketch);
  return {
    at(t) {
      const A = family.at(t), Q = rangeBasis(checkSample(sampleColumns(A, sketchAt(A, t))));
      return projection(Q, transposeTimes(A, Q), options);
    },
  };
}

/** X · Z⁺ · Wᵀ in the form that the options ask for. */
export function oblique<T>(
  [X, W, Z]: Matrix<T>[],
  options: ParametricOptions<T>,
): FactoredMatrix<T> {
  const { rank, cutoff, truncate = true } = options, F = finishGeneralizedNystrom(X, W, Z, cutoff);
  [F.U, F.V].forEach(checkSample);
  return truncate ? recompress(F, { rank }) : F;
}

/** Algorithm 3, whose samples are also those of Algorithm 4. */
function twoSided<T>(A: Shaped<T>, options: ParametricOptions<T>): LinearMethod<T> {
  const Omega = rightSketch(A, options), Psi = leftSketch(A, options, Omega.cols);
  return {
    sample(B) {
      const X = sampleColumns(B, Omega);
      return [X, sampleRows(B, Psi).transpose(), sampleRows(X, Psi)].map(checkSample);
    },
    finish: (samples) => oblique(samples, options),
  };
}

/** The generalized Nyström method: A(t) · Ω · (Ψᵀ · A(t) · Ω)⁺ · Ψᵀ · A(t). */
export function generalizedNystrom<T>(
  family: Family<T>,
  options: ParametricOptions<T>,
): Approximator<T> {
  const { affine } = family;
  if (!affine || options.independent) return onFunction(family, drawing(options, twoSided));
  return onAffine(affine, twoSided(outlineOf(affine.terms[0]), options));
}
