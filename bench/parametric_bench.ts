// An online step of an affine A(t), against sketching an A(t) that is already formed.
import {
  type AffineMatrix,
  fp64,
  matmul,
  type Matrix,
  parametricLowRank,
  type Sketch,
  sketch,
  type SketchKind,
} from "../mod.ts";
import { type FactoredMatrix, outerProduct } from "../lib/low_rank/factored.ts";
import { familyOf } from "../lib/low_rank/parametric/family.ts";
import { SKETCH_KINDS } from "../lib/low_rank/sketch.ts";
import { finishGeneralizedNystrom, rangeBasis } from "../lib/low_rank/truncate.ts";
import { covarianceExpansion } from "../tests/support/covariance.ts";
import { compare, gap, lazy, plain } from "./support/compare.ts";

const T = 0.15;

function steps(title: string, rank: number, make: () => AffineMatrix<number>): void {
  const problem = lazy(() => {
    const affine = make(), A = familyOf(affine).at(T) as Matrix<number>;
    const Omega = sketch(fp64, A.cols, rank, { seed: 1 }).toMatrix();
    return { affine, A, Omega, Psi: sketch(fp64, A.rows, 1.2 * rank, { seed: 2 }).toMatrix() };
  });
  type Problem = ReturnType<typeof problem>;

  // The bare products and finish: no checks, no drawing, and no time for forming A(t).
  const afresh = {
    randomized({ A, Omega }: Problem): FactoredMatrix<number> {
      const Q = rangeBasis(matmul(A, Omega));
      return outerProduct(Q, matmul(A.transpose(), Q));
    },
    "generalized-nystrom"({ A, Omega, Psi }: Problem): FactoredMatrix<number> {
      const X = matmul(A, Omega);
      return finishGeneralizedNystrom(X, matmul(A.transpose(), Psi), matmul(Psi.transpose(), X));
    },
  };

  for (const method of ["randomized", "generalized-nystrom"] as const) {
    const online = (truncate: boolean) => ({ affine, Omega, Psi }: Problem) => {
      const leftSketch = method === "randomized" ? undefined : Psi;
      const options = { method, rank, sketch: Omega, leftSketch, truncate };
      const approximation = parametricLowRank(affine, options);
      return plain(() => approximation.at(T));
    };
    compare<Problem, FactoredMatrix<number>>(`${title}, rank ${rank}, ${method}`, {
      batch: 5,
      input: problem,
      check(input, F): number {
        const { U, V } = afresh[method](input);
        const found = [F.apply(input.Omega)], scale = 1e4 * fp64.unitRoundoff;
        const rows = gap([F.applyTransposed(input.Psi)], [V, U.transpose(), input.Psi]);
        return Math.max(rows, gap(found, [U, V.transpose(), input.Omega])) / scale;
      },
      contenders: {
        "online step": online(false),
        "online step, as an SVD": online(true),
        afresh: (input) => plain(() => afresh[method](input)),
      },
    });
  }
}

steps("6 terms of order 3025", 20, () => covarianceExpansion(55, 6));
if (Deno.env.get("MIXFIELD_SLOW")) {
  // The size in Kressner and Lam's paper, which takes 4 GB.
  steps("18 terms of order 4900", 20, () => covarianceExpansion(70, 18));
}

compare<Matrix<number>, Matrix<number>>("draw and apply a 4000×400 sketch to 1000 columns", {
  input: () => sketch(fp64, 4000, 1000, { seed: 3 }).toMatrix(),
  check: (X, Y, kind) =>
    gap([Y], [drawn(kind).toMatrix().transpose(), X]) / (Math.sqrt(X.rows) * fp64.unitRoundoff),
  contenders: Object.fromEntries(SKETCH_KINDS.map((kind) => [
    kind,
    (X: Matrix<number>) => plain(() => drawn(kind).applyTransposed(X)),
  ])),
});

function drawn(kind: string): Sketch<number> {
  return sketch(fp64, 4000, 400, { kind: kind as SketchKind });
}
