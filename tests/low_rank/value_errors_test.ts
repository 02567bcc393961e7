import { assert, assertEquals, assertLessOrEqual, assertMatch, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomSpd, randsvd } from "../../lib/gallery/mod.ts";
import { readSparse } from "../../lib/io/mod.ts";
import {
  eigh,
  floatField,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  lowRank,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  nystrom,
  parametricLowRank,
  scaled,
  SparseMatrix,
  svd,
} from "../../mod.ts";
import { dataPath, needsData } from "../support/needs.ts";

const listOf = (x) => x.toArray().flat();
const listed = (n, f) => Array.from({ length: n }, (_, j) => f(j));

function assertCovers(result, truth, slack = 0) {
  const values = listOf(result.values ?? result.S);
  assertEquals(result.valueErrors.length, values.length);
  values.forEach((x, j) =>
    assertLessOrEqual(Math.abs(x - truth[j]) - slack, result.valueErrors[j])
  );
}

const asOperator = (A) => ({
  ...{ field: A.field, rows: A.rows, cols: A.cols },
  apply: (X) => matmul(A, X),
  applyTransposed: (X) => matmul(A.transpose(), X),
});

describe("valueErrors", () => {
  it("cover the errors on 494_bus and power, and not by far", needsData(), async () => {
    const bus = await readSparse(dataPath("data/matrices/494_bus.mtx"));
    const power = await readSparse(dataPath("data/matrices/power.mtx"));
    for (const seed of [0, 1]) {
      const N = nystrom(bus, { rank: 5, seed }), F = lowRank(power, { rank: 3, seed });
      assertCovers(N, [30005, 20112, 20064, 20031, 20020], 0.5);
      assertLessOrEqual(Math.max(...N.valueErrors), 30100);
      assertMatch(N.message, /eigenvalues are approximate.*raise oversample/);
      assertCovers(F, [7.483, 6.609, 5.573], 5e-4);
      assertLessOrEqual(Math.max(...F.valueErrors), 4);
      assertMatch(F.message, /singular values are approximate.*raise power/);
    }
  });

  it("cover the errors on seeded spectra, by every method", () => {
    const spectra = [(j) => 0.6 ** j, (j) => 1 - j / 50, (j) => j < 5 ? 300 : 1e-7];
    spectra.forEach((f, seed) => {
      const values = listed(24, f), rank = 4;
      for (const field of [fp64, fp16]) {
        const A = randsvd(fp64, 30, 24, { values, seed }).to(field);
        const S = randomSpd(fp64, 24, { values, seed }).to(field);
        const [sigma, lambda] = [A, S].map((X) => listOf(svd(X.to(fp64)).S));
        const rough = { rank, seed, oversample: 0 };
        const results = [
          ...["svd", "qr"].map((method) => lowRank(A, { rank, method })),
          lowRank(A, { ...rough, power: 0 }),
          lowRank(asOperator(A), { ...rough, method: "generalized-nystrom" }),
          lowRank(svd(A), { rank, method: "qr" }),
        ];
        for (const F of results) assertCovers(F, sigma, 1e-15 * sigma[0]);
        for (const M of [S, asOperator(S)]) assertCovers(nystrom(M, rough), lambda);
        assertCovers(nystrom(S, { ...rough, probes: 0 }), lambda);
      }
    });
  });

  it("are small where the values are good, at any scale", () => {
    const values = listed(40, (j) => 0.1 ** j), A = randomSpd(fp64, 40, { values });
    for (const size of [1, 2 ** -600, 2 ** 600]) {
      const M = scaled(A, size), largest = (F) => Math.max(...F.valueErrors) / size;
      assertLessOrEqual(largest(lowRank(M, { rank: 3 })), 1e-13);
      // The first value gains the square of the error, which is 1e-3.
      assertLessOrEqual(lowRank(M, { rank: 3, power: 1 }).valueErrors[0] / size, 1e-6);
      const N = nystrom(M, { rank: 8, oversample: 4 });
      assertCovers(N, values.map((x) => x * size));
      assertLessOrEqual(largest(N), 2e-7);
    }
  });
});

describe("nystrom on an indefinite matrix", () => {
  const withLeast = (n, f, least, seed) => {
    const { vectors: Q } = eigh(randomSpd(fp64, n, { values: listed(n, (j) => n - j), seed }));
    const D = Matrix.generate(fp64, n, n, (i, j) => i !== j ? 0 : i === 7 ? least : f(i));
    return matmul(matmul(Q, D), Q.transpose());
  };
  const refuses = (A, options = {}) =>
    assertThrows(() => nystrom(A, { rank: 3, ...options }), NotPositiveDefiniteError);

  it("finds one negative eigenvalue among many positive ones", () => {
    for (const seed of [1, 2, 3]) {
      refuses(withLeast(40, () => 1, -0.01, seed));
      refuses(withLeast(40, () => 1, -0.01, seed).to(fp32), { product: fp16 });
      refuses(asOperator(withLeast(40, (j) => 0.5 ** j, -0.1, seed)));
    }
    // Beyond the full test, conjugate gradients find it. The search must leave A as it was.
    for (const n of [64, 200]) {
      const A = Matrix.identity(fp64, n);
      A.set(3, 5, 1.01);
      A.set(5, 3, 1.01);
      for (const M of [A, A.to(fp32), SparseMatrix.fromDense(A)]) {
        for (const probes of [8, 0]) refuses(M, { probes });
        assertEquals(M.get(0, 0), 1);
      }
    }
    const band = listed(600, (i) => [[i, i, 1.8], [i, (i + 1) % 600, -1], [(i + 1) % 600, i, -1]]);
    refuses(SparseMatrix.from(fp64, 600, 600, band.flat()));
    const diagonal = Matrix.identity(fp64, 520);
    diagonal.set(9, 9, -0.001);
    refuses(diagonal, { product: fp16 });
  });

  it("names one that few digits in the entries can explain, and accepts a singular A", () => {
    const messageFor = (least) => nystrom(withLeast(40, () => 1, least, 1), { rank: 3 }).message;
    assertMatch(messageFor(-1e-7), /slightly indefinite/);
    assert(!messageFor(0).includes("indefinite"));
  });
});

describe("low-rank methods", () => {
  it("let an operator overwrite its argument, and a function of t reuse its matrix", () => {
    // A simulated field, so that the bits depend on nothing but the values.
    const field = floatField({ precision: 24, emax: 127 });
    const cauchy = (t) => Matrix.generate(field, 16, 16, (i, j) => 1 / (i + j + 1 + t));
    const overwrite = (X, Y) => {
      Y.toArray().forEach((row, i) => row.forEach((x, j) => X.set(i, j, x)));
      return X;
    };
    const A = cauchy(0), apply = (X) => overwrite(X, matmul(A, X)), buffer = cauchy(0);
    const rude = { ...asOperator(A), apply, applyTransposed: apply };
    const methods = [
      (M) => nystrom(M, { rank: 3 }),
      (M) => lowRank(M, { rank: 3 }),
      (M) => lowRank(M, { rank: 3, method: "generalized-nystrom" }),
      (M) => lowRank(M, { tolerance: 1e-3, blockSize: 2 }),
      (M) => parametricLowRank(() => M, { rank: 3 }).at(0),
    ];
    for (const run of methods) {
      assertEquals(run(rude).toMatrix().toArray(), run(asOperator(A)).toMatrix().toArray());
    }
    for (const method of ["randomized", "generalized-nystrom", "svd", "aca"]) {
      const [reused, fresh] = [(t) => overwrite(buffer, cauchy(t)), cauchy].map((family) => {
        const training = method === "aca" ? [0, 1, 9] : undefined;
        const P = parametricLowRank(family, { rank: 3, method, training }), F = P.at(1);
        return [P.l2Error(family, { interval: [0, 2], points: 3 }), F.toMatrix().toArray()];
      });
      assertEquals(reused, fresh);
    }
  });

  it("say what is wrong with a width that is no number", () => {
    const points = Matrix.identity(fp64, 2),
      widthOf = (width) => () => kernelMatrix(points, { width });
    for (const list of [[1], Float64Array.of(1, 2, 3), Matrix.vector(fp64, [1, 2, 3])]) {
      assertThrows(widthOf(list), TypeError, "one for each of the 2 columns");
    }
    for (const other of [{}, true, 1n, () => 1]) {
      assertThrows(widthOf(other), Error, "width must be");
    }
  });
});
