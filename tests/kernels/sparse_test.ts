import { assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { descriptionOf } from "../../lib/field/description.ts";
import { referenceKernels } from "../../lib/kernels/reference.ts";
import { rowsOf } from "../../lib/kernels/view.ts";
import { addSparseProduct } from "../../lib/kernels/sparse.ts";
import { compiledKernels } from "../../lib/kernels/runtime/compiled.ts";
import { scratchCopy, withWorkspace } from "../../lib/matrix/scratch.ts";
import { absolute, scratchSparse } from "../../lib/matrix/sparse/sparse_matrix.ts";
import { map } from "../../lib/matrix/operations.ts";
import {
  bf16,
  doubleDouble,
  e4m3,
  floatField,
  fp16,
  fp32,
  fp64,
  Matrix,
  Random,
  tf32,
} from "../../mod.ts";
import { ragged } from "../matrix/sparse/support.ts";
import { gaussian } from "../support/matrices.ts";
import { TARGETS } from "./targets.ts";

const SIMULATED = [
  ...[fp16, bf16, fp32].flatMap(({ options }) =>
    ["nearest", "stochastic", "down"].map((rounding) => ({ ...options, rounding }))
  ),
  tf32.options,
  e4m3.options,
  fp64.options,
  { precision: 37, emax: 300, rounding: "stochastic" },
];

/** Runs one product on the reference loops and on each target, each on a field with a fresh stream, and compares bits. */
function agree(options, [m, k, n], seed, { wild = false, prepare = (_) => {} } = {}) {
  const compiled = TARGETS.map((target) => (field) => compiledKernels(field, target));
  const [expected, ...results] = [referenceKernels, ...compiled].map((kernelsOf) =>
    withWorkspace(() => {
      const field = floatField(options), random = new Random(seed);
      const specials = [Infinity, -Infinity, NaN, -0, field.smallestNormal / 4, field.largest];
      const sample = () =>
        wild && random.integer(20) === 0 ? specials[random.integer(6)] : random.normal();
      const dense = (rows, cols) => {
        const turned = random.integer(2),
          M = Matrix.generate(field, ...turned ? [cols, rows] : [rows, cols], sample);
        const placed = random.integer(2) ? scratchCopy(M) : M;
        return turned ? placed.transpose() : placed;
      };
      const whole = ragged(field, m + 2, k, seed, sample);
      const A = rowsOf(seed % 4 < 2 ? whole : scratchSparse(whole), 2, m + 2);
      const C = dense(m, n), B = dense(k, n), { stream } = descriptionOf(field);
      prepare(stream);
      addSparseProduct(kernelsOf(field), C, A, B, seed % 2 ? 1 : -1);
      // The streams must also end in the same place.
      return [C.toArray(), stream?.counter];
    })
  );
  for (const actual of results) {
    assertEquals(actual, expected, `${floatField(options).name} ${[m, k, n]}, seed ${seed}`);
  }
}

describe("the compiled sparse product", () => {
  it("gives the bits of the reference loop in simulated fields", () => {
    const shapes = [[1, 3, 1], [23, 17, 1], [14, 30, 3], [9, 12, 31], [0, 4, 2], [5, 0, 2], [
      5,
      4,
      0,
    ]];
    for (const options of SIMULATED) {
      for (let seed = 0; seed < 4; seed++) {
        for (const shape of shapes) agree(options, shape, seed, { wild: seed % 3 === 0 });
      }
    }
  });

  const noisy = { ...fp16.options, rounding: "stochastic" };

  it("keeps its draws in order across pieces of A and panels of B", () => {
    for (const seed of [0, 3]) {
      agree(noisy, [260, 400, 5], seed);
      agree(noisy, [11, 13, 71], seed);
    }
  });

  it("keeps them in order where the stream changes its step", () => {
    for (const left of [1, 100]) {
      agree(noisy, [20, 20, 2], 1, { prepare: (stream) => stream.skip(stream.remaining - left) });
    }
  });

  it("errs by at most γ · |A| |B| where it may fuse or reorder", () => {
    const wide = bigFloat(240), exact = referenceKernels(wide), [m, k] = [21, 26];
    const cases = [[1, 1], [1, -1], [1, 1, scratchSparse], [1, -1, scratchSparse], [7, -1], [
      16,
      1,
    ]];
    for (const field of [fp64, fp32, doubleDouble]) {
      for (const [n, sign, place = (A) => A] of cases) {
        const A = ragged(field, m, k, n), C = gaussian(field, m, n, 2);
        const B = map(gaussian(field, k, n, 3), "div", gaussian(field, k, n, 4));
        const sizes = (M) => map(M.to(wide), "abs", M.to(wide));
        const error = C.to(wide), bound = sizes(C);
        addSparseProduct(exact, error, A.to(wide), B.to(wide), sign);
        addSparseProduct(exact, bound, absolute(A.to(wide)), sizes(B), 1);
        withWorkspace(() => addSparseProduct(compiledKernels(field), C, place(A), B, sign));
        const ratios = map(sizes(map(error, "sub", C.to(wide))), "div", bound).toArray();
        assertGreater(Math.max(...ratios.flat()), 0);
        ratios.forEach((row, i) => {
          const terms = A.starts[i + 1] - A.starts[i];
          assertLessOrEqual(Math.max(...row), (terms + 1) * field.unitRoundoff, field.name);
        });
      }
    }
  });
});
