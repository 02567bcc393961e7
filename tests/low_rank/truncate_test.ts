import { assertAlmostEquals, assertEquals, assertLess } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { finishGeneralizedNystrom, keptCount, rangeBasis } from "../../lib/low_rank/truncate.ts";
import { doubleDouble, fp64, lowRank, matmul, Matrix, norm, pseudoinverse } from "../../mod.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { distance, gaussian } from "../support/matrices.ts";
import { trueError, withSpectrum } from "./approximate/problems.ts";

function sketches(A, cols) {
  const X = matmul(A, gaussian(A.field, A.cols, cols, 2));
  const Psi = gaussian(A.field, A.rows, cols + 4, 3);
  return [X, matmul(A.transpose(), Psi), matmul(Psi.transpose(), X)];
}

describe("the finishes of the randomized methods", () => {
  it("show the jump of Kressner and Lam's Remark 1", () => {
    const sketch = Matrix.from(fp64, [[1, 0], [0, 1], [0, 0]]);
    for (const [t, squared] of [[1e-9, 0], [0, 1]]) {
      const A = Matrix.from(fp64, [[1, 0, 0], [0, t, 1], [0, 0, 0]]);
      assertEquals(rangeBasis(matmul(A, sketch)).cols, 2 - squared);
      const { error } = lowRank(A, { rank: 2, sketch, power: 0 });
      assertAlmostEquals((error * norm(A)) ** 2, squared, 1e-15);
    }
  });

  it("give generalized Nyström as its formula does in a wider field", () => {
    const parts = sketches(gaussian(fp64, 20, 15), 6);
    const [X, W, Z] = parts.map((M) => M.to(doubleDouble));
    const exact = matmul(matmul(X, pseudoinverse(Z)), W.transpose()).to(fp64);
    assertLess(distance(exact, [finishGeneralizedNystrom(...parts).toMatrix()]), 1e-14);
  });

  it("stay accurate when the core is singular, and cut it where asked", () => {
    const { A } = withSpectrum(50, 40, (i) => 10 ** -i), parts = sketches(A, 30);
    assertLess(trueError(A, finishGeneralizedNystrom(...parts)), 1e-13);
    assertAlmostEquals(finishGeneralizedNystrom(...parts, 3e-6).rank, 6, 1);
  });
});

describe("keptCount", () => {
  it("counts by the norm of the tail, also where its square would underflow", () => {
    const S = Matrix.vector(fp64, [12, 4, 3, 0]);
    const counts = [0, 0.23, 0.24, 0.38, 0.39].map((tolerance) => keptCount(S, { tolerance }));
    assertEquals(counts, [3, 3, 2, 2, 1]);
    const tiny = Matrix.vector(bigNumber({ digits: 300 }), [1, 1e-200, 1e-250]);
    assertEquals(keptCount(tiny, { tolerance: 1e-220 }), 2);
  });
});
