import {
  assertAlmostEquals,
  assertEquals,
  assertLess,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { run } from "../../lib/cli/program.ts";
import { readMatrix } from "../../lib/io/mod.ts";
import { fp16, fp64, kernelMatrix, Matrix, nystrom } from "../../mod.ts";
import { inFolder, market } from "../io/files.ts";
import { distance } from "../support/matrices.ts";
import { dataPath, needsData } from "../support/needs.ts";

const FILES = {
  "A.mtx": market("array real symmetric", "2 2", "2e6", "1e6", "2e6"),
  "indefinite.mtx": market("array real symmetric", "2 2", "1", "2", "1"),
  "p.csv": "kind,x,y\na,0,0\nb,1,0\nc,0,2\nd,3,3\n",
  "gap.csv": "x,y\n1,2\n3,\n",
};

/** Runs `mixfield nystrom` in a folder of FILES, for which @ stands. */
const withFiles = (body) => () =>
  inFolder(async (folder) => {
    for (const [name, text] of Object.entries(FILES)) {
      await Deno.writeTextFile(`${folder}/${name}`, text);
    }
    await body(async (line: string, ...more: string[]) => {
      const seen = { out: "", err: "" };
      const terminal = {
        out: (text) => seen.out += text,
        err: (text) => seen.err += text,
      };
      const args = line.split(" ").map((arg) => arg.replace("@", `${folder}/`));
      return { status: await run(["nystrom", ...args, ...more], terminal), ...seen };
    }, folder);
  });

describe("mixfield nystrom", () => {
  it(
    "prints the eigenvalues and an error estimate, and writes a factor",
    withFiles(async (cli, folder) => {
      const { status, out } = await cli("@A.mtx --out @F.mtx");
      assertEquals(status, 0);
      assertMatch(out, /error estimate.* \d\.\de-1\d\n/);
      assertMatch(out, /error of 1, at most +\d\.\de[+-]\d+\n/);
      assertMatch(out, /eigenvalue 1 +3\.00000e\+6\n +eigenvalue 2 +1\.00000e\+6/);
      const F = await readMatrix(`${folder}/F.mtx`);
      assertLess(distance(await readMatrix(`${folder}/A.mtx`), [F, F.transpose()]), 1e-14);
    }),
  );

  it(
    "takes a Matérn kernel, and a width for each column",
    withFiles(async (cli) => {
      const { out } = await cli("--points @p.csv --rank 2 --kernel matern32 --width 2,5 --json");
      const points = Matrix.from(fp64, [[0, 0], [1, 0], [0, 2], [3, 3]]), found = JSON.parse(out);
      const { values } = nystrom(kernelMatrix(points, { kernel: "matern32", width: [2, 5] }), {
        rank: 2,
      });
      assertEquals([found.values, found.width], [values.toArray(), [2, 5]]);
    }),
  );

  it(
    "gives the library's result for points, with a notice",
    withFiles(async (cli) => {
      const { out, err } = await cli(
        "--points @p.csv --rank 2 --seed 7 --width 2 --product fp16 --json",
      );
      const K = kernelMatrix(Matrix.from(fp64, [[0, 0], [1, 0], [0, 2], [3, 3]]), { width: 2 });
      const wanted = nystrom(K, { rank: 2, seed: 7, product: fp16 }), found = JSON.parse(out);
      assertEquals(
        [found.values, found.U, found.errorEstimate, found.product, found.width],
        [wanted.values.toArray(), wanted.U.toArray(), wanted.errorEstimate, "fp16", 2],
      );
      assertStringIncludes(err, 'column 1 ("kind") is not numeric');
    }),
  );

  it(
    "compares fields, and goes on past one that overflows",
    withFiles(async (cli, folder) => {
      const { status, out } = await cli("@A.mtx --product fp32,fp16 --product bf16 --out @r.json");
      assertEquals(status, 0);
      assertMatch(out, /product +fp32 +bf16\n[^]*No result in fp16.*add --scaling/);
      const { results } = JSON.parse(await Deno.readTextFile(`${folder}/r.json`));
      assertEquals(results.map((it) => [it.product, "values" in it]), [["fp32", true], [
        "fp16",
        false,
      ], ["bf16", true]]);
      assertEquals((await cli("@A.mtx --product fp16 --scaling")).status, 0);
    }),
  );

  it(
    "exits with 1 after a breakdown, and with 2 on bad input",
    withFiles(async (cli) => {
      const cases = [
        ["@A.mtx --product fp16", 1, "overflowed in fp16"],
        ["@indefinite.mtx", 1, "indefinite"],
        ["--rank 2", 2, "either"],
        ["@A.mtx --points @p.csv", 2, "either"],
        ["@p.csv", 2, "--points"],
        ["@A.mtx --width 2", 2, "--points"],
        ["@A.mtx --kernel matern12", 2, "--points"],
        ["--points @p.csv --width 1,2,3", 2, "each of the 2 columns"],
        ["@A.mtx --rank 0", 2, "from 1 up"],
        ["@A.mtx --product fp17", 2, "--product"],
        ["@A.mtx --out @A.mtx", 2, "replace this input"],
        ["@A.mtx --product fp32,bf16 --out @F.mtx", 2, ".json"],
        ["--points @gap.csv", 2, "--ignore"],
      ];
      for (const [line, wanted, message] of cases) {
        const { status, out, err } = await cli(line);
        assertEquals([status, out], [wanted, ""], line);
        assertStringIncludes(err, message);
      }
    }),
  );

  it(
    "agrees with SciPy on the abalone data",
    needsData(),
    withFiles(async (cli) => {
      const file = dataPath("data/features/abalone.csv");
      const { out } = await cli("--rank 3 --oversample 50 --width 5 --json --points", file);
      // From scipy.sparse.linalg.eigsh on the dense kernel matrix.
      [2851.39434, 775.38817, 291.211174].forEach((value, j) =>
        assertAlmostEquals(JSON.parse(out).values[j][0] / value, 1, 1e-4)
      );
    }),
  );
});
