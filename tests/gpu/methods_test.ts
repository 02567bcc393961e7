import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { afterAll, describe, it } from "@std/testing/bdd";
import { run } from "../../lib/cli/program.ts";
import { readMatrix, readSparse, writeMatrix } from "../../lib/io/mod.ts";
import {
  doubleDouble,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  lowRank,
  lu,
  matmul,
  Matrix,
  norm,
  NotPositiveDefiniteError,
  nystrom,
  OverflowError,
  scaled,
  SingularMatrixError,
  solve,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { inFolder } from "../io/files.ts";
import { distance, gaussian } from "../support/matrices.ts";
import { dataPath, needsData } from "../support/needs.ts";
import { closeTheGpu, GPU, isPlain, theGpu } from "./support.ts";

afterAll(closeTheGpu);

const ones = (field, n) => Matrix.generate(field, n, 1, () => 1);
const hilbert = (field, n) => Matrix.generate(field, n, n, (i, j) => 1 / (i + j + 1));
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** ‖x − x*‖∞ / ‖x*‖∞, against elimination in double-double. */
function forwardError(A, b, x) {
  const exact = lu(A.to(doubleDouble)).solve(b.to(doubleDouble));
  return norm(subtract(x.to(doubleDouble), exact), "max").hi / norm(exact, "max").hi;
}

describe("gpu.solve", () => {
  it(
    "solves 494_bus to the accuracy of fp64",
    { ignore: GPU.ignore || needsData().ignore },
    async () => {
      const gpu = await theGpu(), path = dataPath("data/matrices/494_bus.mtx"), b = ones(fp64, 494);
      const A = await readMatrix(path), stages = [];
      const result = await gpu.solve(A, b, { onProgress: (stage) => stages.push(stage) });
      assertEquals([result.converged, result.onDevice, result.fields.factor], [true, true, "fp32"]);
      assertLess(forwardError(A, b, result.x), 2 * fp64.unitRoundoff);
      assertGreater(stages.filter((stage) => stage.includes("on the GPU, ")).length, 5);
      // The first solution shows that the updates were in fp16.
      const plain = solve(A, b, { factor: fp32, factorization: "lu" });
      assertGreater(result.history[0].correction, 30 * plain.history[0].correction);

      const narrow = await gpu.solve(await readSparse(path), b, {
        factor: fp32,
        update: { accumulate: fp16 },
      });
      assertEquals([narrow.converged, narrow.onDevice], [true, true]);
      assertLess(distance(result.x, [narrow.x], "max"), 4 * fp64.unitRoundoff);
    },
  );

  it("takes the steps of its simulation, where the arithmetic is plain", GPU, async () => {
    if (!await isPlain("fp16")) return;
    const gpu = await theGpu(),
      A = scaled(gaussian(fp64, 50, 50), 1e100),
      b = gaussian(fp64, 50, 2, 2);
    for (const factor of [fp32.with({}), fp16]) {
      const options = {
        factor,
        method: "gmres-ir",
        update: { low: fp16, accumulate: fp16, panel: 8 },
      };
      const result = await gpu.solve(A, b, options);
      assert(result.converged);
      assertEquals(result.history, solve(A, b, options).history);
    }
  });

  it("works in other fields, and needs fewer steps with two words", GPU, async () => {
    const gpu = await theGpu();
    for (const field of [fp32, doubleDouble]) {
      const A = gaussian(field, 70, 70), b = ones(field, 70);
      const [one, two] = await Promise.all(
        [1, 2].map((words) => gpu.solve(A, b, { update: { words } })),
      );
      assert(one.converged && one.onDevice && two.converged && two.onDevice);
      assertLess(distance(b, [A, one.x]), 500 * field.unitRoundoff);
      assertLess(two.steps, one.steps);
    }
  });

  it("says when it has had to factor on the CPU, which factor forbids", GPU, async () => {
    const gpu = await theGpu(),
      A = Matrix.from(fp64, [[1, 1], [1, 1 + 2 ** -40]]),
      b = Matrix.vector(fp64, [0, 2 ** -40]);
    const { x, onDevice, message } = await gpu.solve(A, b);
    assertEquals([x.toArray(), onDevice], [[[-1], [1]], false]);
    assertStringIncludes(message, "these are the CPU's");
    assertStringIncludes((await gpu.solve(hilbert(fp64, 2), b)).message, "had no update to take");
    await assertRejects(() => gpu.solve(A, b, { factor: fp32 }), SingularMatrixError);

    const H = hilbert(fp64, 60),
      shifted = Matrix.generate(fp64, 60, 60, (i, j) => H.get(i, j) + 1e-12 * +(i === j));
    const hard = await gpu.solve(shifted, ones(fp64, 60));
    assertEquals([hard.converged, hard.onDevice, hard.fields.factor], [true, false, "fp64"]);
    await assertRejects(() => gpu.solve(Matrix.zeros(fp64, 2, 2), b), SingularMatrixError);
    assertEquals((await gpu.solve(Matrix.zeros(fp64, 0, 0), ones(fp64, 0))).converged, true);
  });

  it("refuses options that do not go with its factors", GPU, async () => {
    const gpu = await theGpu(), A = scaled(gaussian(fp64, 40, 40), 1e6), b = ones(fp64, 40);
    for (
      const [options, message] of [
        [{ factorization: "cholesky" }, 'no option "factorization"'],
        [{ pivoting: "complete" }, "within a panel"],
        [{ method: "cg-ir" }, "CG needs a definite preconditioner"],
        [{ update: { panel: 0 } }, "panel must be"],
        [{ update: fp16 }, "not a bare field"],
        [{ update: true }, "must be an object"],
        [
          { factor: fp32, scaling: false, update: { scaling: false } },
          "overflowed: leave scaling on",
        ],
      ]
    ) await assertRejects(() => gpu.solve(A, b, options), Error, message);
  });
});

describe("gpu.lowRank", () => {
  const ofRank = (k, seed) =>
    matmul(gaussian(fp32, 192, k, seed), gaussian(fp32, k, 160, 100 + seed));
  const paper = { rank: 12, oversample: 0, power: 0, qr: { method: "cholesky", field: fp64 } };

  it("gains two orders of magnitude by refinement, in the median over seeds", GPU, async () => {
    const gpu = await theGpu();
    const errors = await Promise.all([1, 2, 3, 4, 5, 6, 7].map(async (seed) => {
      const A = ofRank(12, seed);
      const errorOf = async (more) => {
        const { U, S, V, error } = await gpu.lowRank(A, { ...paper, seed, ...more });
        const diagonal = Matrix.generate(fp32, S.rows, S.rows, (i, j) => i === j ? S.get(i, 0) : 0);
        assertAlmostEquals(distance(A, [U, diagonal, V.transpose()]), error, error / 10);
        return error;
      };
      return {
        mixed: await errorOf({}),
        refined: await errorOf({ refine: true }),
        half: await errorOf({ product: fp16 }),
      };
    }));
    assertGreater(median(errors.map(({ mixed, refined }) => mixed / refined)), 100);
    assertLess(median(errors.map(({ refined }) => refined)), 2e-5);
    assertGreater(median(errors.map(({ mixed, half }) => half / mixed)), 2);
  });

  it("agrees with lowRank for the same options, at any scale", GPU, async () => {
    const gpu = await theGpu(), A = scaled(hilbert(fp64, 90).block(0, 0, 90, 70), 1e-200);
    for (
      const more of [{ product: { low: fp16, accumulate: fp32 } }, {
        product: { low: fp16, accumulate: fp32, words: 2 },
        refine: true,
      }, { product: fp32 }]
    ) {
      const options = { rank: 4, seed: 3, ...more };
      const [found, expected] = [await gpu.lowRank(A, options), lowRank(A, options)];
      assertAlmostEquals(found.error, expected.error, expected.error / 100 + fp32.unitRoundoff);
    }
    for (const Z of [Matrix.zeros(fp64, 5, 4), Matrix.zeros(fp64, 0, 4)]) {
      assertEquals((await gpu.lowRank(Z, { rank: 2, refine: true })).rank, 0);
    }
    await assertRejects(
      () => gpu.lowRank(A, { tolerance: 0.1 }),
      TypeError,
      'no option "tolerance"',
    );
    await assertRejects(() => gpu.lowRank(A, {}), TypeError, "needs a rank");
  });
});

describe("gpu.nystrom", () => {
  it("takes a shifted Matérn kernel with a width for each column", GPU, async () => {
    const K = kernelMatrix(gaussian(fp64, 40, 2), { kernel: "matern52", width: [1, 3] }).shifted(1);
    const found = await (await theGpu()).nystrom(K, { rank: 4, product: fp32 });
    assertLess(distance(nystrom(K.toMatrix(), { rank: 4 }).values, [found.values]), 1e-4);
  });

  it("agrees with nystrom on dense, sparse and kernel matrices", GPU, async () => {
    const gpu = await theGpu(), K = kernelMatrix(gaussian(fp64, 150, 2)), A = K.toMatrix();
    const sparse = SparseMatrix.from(
      fp64,
      150,
      150,
      A.toArray().flatMap((row, i) => row.map((a, j) => [i, j, a])),
    );
    const options = { rank: 6, oversample: 4, seed: 2 };
    const expected = nystrom(A, { ...options, product: fp16, accumulate: fp32 });
    for (const form of [A, sparse, K]) {
      const found = await gpu.nystrom(form, options);
      assertEquals(found.product, "fp16");
      assertLess(distance(expected.toMatrix(), [found.toMatrix()]), 1e-5);
      assertAlmostEquals(found.errorEstimate, expected.errorEstimate, 1e-5);
    }
    const single = await gpu.nystrom(A.to(fp32), { ...options, product: fp32 });
    assertLess(distance(nystrom(A, options).values, [single.values]), 1e-4);
  });

  it("takes a large kernel matrix in bands", GPU, async () => {
    const gpu = await theGpu(), K = kernelMatrix(gaussian(fp32, 3000, 1)), stages = [];
    const options = { rank: 4, probes: 0, product: fp16, accumulate: fp32 };
    const { values } = await gpu.nystrom(K, {
      ...options,
      onProgress: (stage) => stages.push(stage),
    });
    assert(stages.some((stage) => /on the GPU, \d+%/.test(stage)));
    assertLess(distance(nystrom(K, options).values, [values]), 1e-3);
  });

  it("scales by default, and finds what is wrong with A", GPU, async () => {
    const gpu = await theGpu(), A = scaled(hilbert(fp64, 20), 1e9);
    const { values } = nystrom(A, { rank: 5, product: fp16, accumulate: fp32, scaling: true });
    assertLess(distance(values, [(await gpu.nystrom(A, { rank: 5 })).values]), 1e-5);
    await assertRejects(
      () => gpu.nystrom(A, { rank: 5, scaling: false }),
      OverflowError,
      "leave scaling on",
    );
    await assertRejects(() => gpu.nystrom(scaled(A, -1), { rank: 5 }), NotPositiveDefiniteError);
    await assertRejects(
      () => gpu.nystrom(scaled(A, NaN), { rank: 5 }),
      RangeError,
      "must be finite",
    );
    const operator = { field: fp64, rows: 2, cols: 2, apply: (X) => X };
    await assertRejects(() => gpu.nystrom(operator, { rank: 1 }), TypeError, "needs the entries");
    assertEquals(norm((await gpu.nystrom(Matrix.zeros(fp64, 4, 4), { rank: 2 })).values), 0);
    assertEquals((await gpu.nystrom(Matrix.zeros(fp64, 0, 0), { rank: 2 })).rank, 0);
  });
});

describe("mixfield --gpu", () => {
  it(
    "solves, finds eigenvalues, and refuses flags that clash",
    GPU,
    () =>
      inFolder(async (folder) => {
        const G = gaussian(fp64, 80, 40), A = matmul(G.transpose(), G);
        await writeMatrix(`${folder}/A.mtx`, A);
        await writeMatrix(`${folder}/tall.mtx`, G);
        async function cli(line) {
          const seen = { out: "", err: "" };
          const terminal = { out: (text) => seen.out += text, err: (text) => seen.err += text };
          const args = line.split(" ").map((arg) => arg.replace("@", `${folder}/`));
          return { status: await run([...args, "--gpu"], terminal), ...seen };
        }

        const solved = await cli("solve @A.mtx --out @x.mtx");
        assertEquals(solved.status, 0);
        assertStringIncludes(solved.out, "The updates were fp16 products on the GPU.");
        assertLess(forwardError(A, ones(fp64, 40), await readMatrix(`${folder}/x.mtx`)), 2 ** -52);
        assertEquals(
          JSON.parse((await cli("solve @A.mtx --json --method gmres-ir")).out).onDevice,
          true,
        );

        const { product, values } = JSON.parse((await cli("nystrom @A.mtx --rank 3 --json")).out);
        const expected = nystrom(A, { rank: 3, product: fp16, accumulate: fp32 }).values.get(0, 0);
        assertEquals(product, "fp16");
        assertAlmostEquals(Number(values.flat()[0]), expected, 1e-5 * expected);

        for (
          const [line, message] of [
            ["solve @tall.mtx", /--gpu is for a square system/],
            ["solve @A.mtx --factorization cholesky", /cannot go with --factorization/],
            ["nystrom @A.mtx --product fp64", /--gpu multiplies in fp32 at most/],
          ]
        ) {
          const { status, err } = await cli(line);
          assertEquals(status, 2);
          assertMatch(err, message);
        }
      }),
  );
});
