import { assertEquals, assertGreater, assertLess, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { planFor } from "../../../lib/low_rank/approximate/options.ts";
import { refinedPass, runSteps } from "../../../lib/low_rank/approximate/randomized.ts";
import { BreakdownError, fp16, fp32, fp64, lowRank, matmul, Matrix, scaled } from "../../../mod.ts";
import { gaussian } from "../../support/matrices.ts";
import { list, median, trueError, withSpectrum } from "./problems.ts";

const n = 192, rank = 12, PAPER = { rank, oversample: 0, power: 0 };
const matrices = list(
  11,
  (i) => matmul(gaussian(fp32, n, rank, 2 * i), gaussian(fp32, rank, n, 2 * i + 1)),
);
const typical = (options) =>
  median(matrices.map((A, seed) => lowRank(A, { ...PAPER, seed, ...options }).error));
const CHOLESKY = { method: "cholesky", field: fp64 };

describe("the randomized SVD on tensor cores", () => {
  it("shows the pattern of Robeyns's section 3.4 in the median over seeds", () => {
    const plain = typical({}), mixed = typical({ product: { low: fp16 } });
    const half = typical({ product: fp16 });
    assertGreater(mixed, 100 * plain);
    assertGreater(half, 3 * mixed);
    assertLess(typical({ product: { low: fp16 }, refine: true }), mixed / 100);
    assertLess(typical({ product: fp16, refine: true }), half / 10);
  });

  it("is as accurate with Cholesky QR in fp64 as with Householder QR", () => {
    const product = { low: fp16 },
      ratio = typical({ product, qr: CHOLESKY }) / typical({ product });
    assertLess(Math.abs(Math.log(ratio)), 0.1);
    const F = lowRank(matrices[0], { ...PAPER, product, qr: CHOLESKY, refine: true });
    assertEquals(F.rank > rank && F.rank <= 3 * rank, true);
    assertLess(trueError(matrices[0], lowRank(F, { rank })), 2 * F.error);
  });

  it("breaks down with Cholesky QR in fp32 where fp64 does not", () => {
    const { A } = withSpectrum(60, 40, (i) => i <= rank ? 3 ** -i : 0, fp32);
    assertThrows(() => lowRank(A, { ...PAPER, qr: { method: "cholesky" } }), BreakdownError);
    assertLess(lowRank(A, { ...PAPER, qr: CHOLESKY }).error, 1e-5);
  });

  it("reaches fp32 from two words of fp16, and scales into their range", () => {
    const A = scaled(matrices[0], 1e9), error = (product) => lowRank(A, { rank, product }).error;
    assertLess(error({ low: fp16 }), 2 * fp16.unitRoundoff);
    assertLess(error({ low: fp16, words: 2 }), 30 * fp32.unitRoundoff);
  });

  it("leaves every big product to a driver, which may be asynchronous", async () => {
    const [A] = matrices, options = { ...PAPER, product: { low: fp16 }, refine: true };
    const start = () => refinedPass(A, rank, planFor(A, options)), steps = start(), widths = [];
    let next = steps.next();
    while (!next.done) {
      const { A, X, transposed, options } = next.value;
      widths.push(X.cols);
      const right = X instanceof Matrix ? X : X.dense;
      next = steps.next(
        await Promise.resolve(matmul(transposed ? A.transpose() : A, right, options)),
      );
    }
    assertEquals(widths, [rank, rank, n, 2 * rank, 2 * rank]);
    assertEquals(next.value.toMatrix().toArray(), runSteps(start()).toMatrix().toArray());
    const V = next.value.V.block(0, 0, n, rank);
    assertEquals(V.to(fp16).toArray(), V.toArray());
  });
});
