// Evaluates a call from a table of the manual, with the values that docs/methods.md lists.
import { bigNumber } from "../../lib/field/bignumber.ts";
import * as gallery from "../../lib/gallery/mod.ts";
import { openGpu } from "../../lib/gpu/mod.ts";
import * as M from "../../mod.ts";

const { add, fp64, Matrix, scaled } = M, { randomMatrix, randomSpd } = gallery;
const [A, B] = [1, 2].map((seed) => randomSpd(fp64, 16, { condition: 10, seed }));
const X = M.Tensor.generate(fp64, [4, 4, 4, 4], (i, j, k, l) => 1 / (1 + i + j + k + l));
const entrywise = (x, cols, f) =>
  Matrix.generate(x.field, x.rows, cols, (i, j) => f(x.field, x.get(i, 0), i === j));

const scope = {
  ...{ ...M, ...gallery, bigNumber, A, B, X },
  b: randomMatrix(fp64, 16, 1, { seed: 3 }),
  S: M.SparseMatrix.fromDense(A),
  F: M.lowRank(A, { rank: 4 }),
  T: randomMatrix(fp64, 24, 16, { seed: 4 }),
  t: randomMatrix(fp64, 24, 1, { seed: 5 }),
  weights: Array.from({ length: 24 }, (_, i) => i + 1),
  N: M.lowRankTensor(X, { format: "tensor-train", rank: 3 }),
  family: (t) => add(A, scaled(B, t)),
  affine: { terms: [A, B], coefficients: (t) => [1, t] },
  // x³ + x = 1, in each entry.
  equations: (x) => entrywise(x, 1, (f, v) => f.fma(f.fma(v, v, f.one), v, f.neg(f.one))),
  jacobian: (x) =>
    entrywise(x, x.rows, (f, v, on) => on ? f.fma(f.mul(f.fromNumber(3), v), v, f.one) : f.zero),
};

const AsyncFunction = (async () => {}).constructor;

/** `changes` gives other values to names of the scope. */
export async function evaluate(call: string, changes = {}) {
  using gpu = call.includes("gpu.") ? await openGpu() : undefined;
  return await new AsyncFunction(...Object.keys(scope), "gpu", `return ${call};`)(
    ...Object.values({ ...scope, ...changes }),
    gpu,
  );
}
