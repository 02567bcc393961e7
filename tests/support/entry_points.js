// Uses every entry point of an installed package, and every library that one of them loads late.
// It runs in a folder that .ci/package has prepared.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fp16, fp64, matmul, Matrix, solve } from "@mixfield/linalg";

const ROWS = [[4, 1], [1, 3]], SQUARE = [[17, 7], [7, 10]];
const A = Matrix.from(fp64, ROWS), b = Matrix.vector(fp64, [6, 7]);
const required = (process.env.MIXFIELD_REQUIRE ?? "").split(/[\s,]+/);

/** A use that needs Deno, and `what` of the machine. Without them the module must still load. */
const inDeno = (use, what) => async (module) => {
  if (!globalThis.Deno) return "loads";
  try {
    await use(module);
  } catch (error) {
    if (required.includes(what) || error instanceof assert.AssertionError) throw error;
    return `loads, but was not used: ${error.message}`;
  }
};

const USES = {
  "."({ solve }) {
    assert.deepEqual(solve(A, b).x.toArray(), [[1], [2]]);
  },
  "./bignumber"({ bigNumber }) {
    const big = bigNumber({ digits: 30 });
    assert.equal(big.format(big.sqrt(big.parse("2"))), "1.41421356237309504880168872421");
  },
  async "./io"({ readMatrix }) {
    writeFileSync("quoted.csv", '"x, m","y, m"\n"4","1"\n"1","3"\n');
    for (const file of ["quoted.csv", "A.npz"]) {
      assert.deepEqual((await readMatrix(file)).toArray(), ROWS);
    }
  },
  "./gallery"({ randomMatrix }) {
    const signs = randomMatrix(fp64, 2, 2, { distribution: "sign" });
    assert.deepEqual(signs.toArray().flat().map(Math.abs), [1, 1, 1, 1]);
  },
  "./plot"({ plotConvergence }) {
    assert.match(plotConvergence(solve(A, b), { title: "a < b" }).svg, />a &lt; b<\/text>/);
  },
  async "./cli"({ main }) {
    for (const [out, pattern] of [["runs.csv", /^A\.csv,.*,fp16,/m], ["runs.html", /<svg /]]) {
      assert.equal(await main(["sweep", "A.csv", "--fields", "fp16", "--out", out]), 0);
      assert.match(readFileSync(out, "utf8"), pattern);
    }
  },
  "./native": inDeno(({ useNativeKernels }) => {
    const B = Matrix.generate(fp16, 64, 64, (i, j) => Math.sin(i * j)), expected = matmul(B, B);
    const native = useNativeKernels({ cache: "kernels" });
    assert.deepEqual(matmul(B, B).toArray(), expected.toArray());
    native.close();
  }, "cc"),
  "./gpu": inDeno(async ({ openGpu }) => {
    const gpu = await openGpu(), H = A.to(fp16);
    assert.deepEqual((await gpu.matmul(H, H)).toArray(), SQUARE);
    gpu.close();
  }, "gpu"),
  "./mpi": inDeno(({ openMpi }) => {
    const mpi = openMpi(), spread = mpi.generate(fp64, 2, 2, (i, j) => ROWS[i][j]);
    assert.deepEqual(mpi.solve(spread, b).x.toArray(), [[1], [2]]);
  }, "mpi"),
};

const { name, exports } = JSON.parse(readFileSync("manifest.json", "utf8"));
for (const entry of Object.keys(exports)) {
  assert(entry in USES, `${entry} needs a use in this file`);
  // Node 20 cannot parse the command line, which declares with `using`.
  if (entry === "./cli" && !globalThis.Deno) continue;
  console.log(entry, await USES[entry](await import(name + entry.slice(1))) ?? "works");
}
