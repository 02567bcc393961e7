import { assertEquals, assertGreater, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { MatrixFileError, readMatrix, readSparse, writeMatrix } from "../../lib/io/mod.ts";
import { bf16, doubleDouble, fp16, fp32, fp64, Matrix, Random, SparseMatrix } from "../../mod.ts";
import { needs } from "../support/needs.ts";
import { inFolder } from "./files.ts";

const PYTHON = "/usr/bin/python3", SCRIPT = fileURLToPath(import.meta.resolve("./scipy_files.py"));
const hasSciPy = existsSync(PYTHON) && new Deno.Command(PYTHON, {
  args: ["-c", "import importlib.util as u; assert u.find_spec('scipy')"],
}).outputSync().success;

/** Text that tells −0 from 0. */
const bits = (rows: number[][]) => rows.map((row) => row.map(fp64.format).join());
const parsed = (rows: string[][]) => rows.map((row) => row.map(fp64.parse));

const REFUSED = {
  ...Object.fromEntries(
    ["npy", "npz", "mat", "mtx", "txt", "csv"].map((end) => [`complex.${end}`, "is complex"]),
  ),
  "pickle.npy": "a pickle can run code",
  "pickle.npz": "a pickle can run code",
  "records.npy": "structured_to_unstructured",
  "cube.npy": "2×3×4 array",
  "two_packed.npz": "several matrices, A (6×4), B (4×6): choose one with variable",
  "cell_True.mat": "several matrices, C{2} (6×4), Z (6×4)",
};

async function writeOurs(folder: string) {
  const random = new Random(1), ours = new Map();
  await Deno.mkdir(folder);
  for (const [field, type] of [[fp64, 64], [fp32, 32], [bf16, 32], [fp16, 16]]) {
    const edges = [-0, Infinity, -Infinity, NaN, field.largest, field.smallestNormal / 4];
    const A = Matrix.generate(field, 6, 3, (i, j) => j === 0 ? edges[i] : random.normal());
    const S = SparseMatrix.from(field, 3, 4, [[0, 3, 0.1], [2, 1, -7]]);
    for (const ending of ["mtx", "mtx.gz", "npy", "npy.gz", "csv", "tsv"]) {
      for (const [kind, M, dense] of [["dense", A, A], ["sparse", S, S.toMatrix()]]) {
        const name = `${kind}_${field.name}.${ending}`;
        await writeMatrix(`${folder}/${name}`, M);
        const width = ending.startsWith("npy") ? type : 64;
        ours.set(name, { type: `float${width}`, rows: bits(dense.toArray()) });
      }
    }
  }
  return ours;
}

it(
  "reads what SciPy writes, and writes what it reads, exactly",
  needs("scipy", hasSciPy),
  () =>
    inFolder(async (folder) => {
      const ours = await writeOurs(`${folder}/ours`), decoder = new TextDecoder();
      const { success, stdout, stderr } = await new Deno.Command(PYTHON, { args: [SCRIPT, folder] })
        .output();
      assertEquals(success, true, decoder.decode(stderr));
      const { written, read } = JSON.parse(decoder.decode(stdout));

      for (const [name, expected] of ours) {
        assertEquals(
          { type: read[name].type, rows: bits(parsed(read[name].rows)) },
          expected,
          name,
        );
      }
      assertGreater(written.length, 100);
      for (const { name, variable, rows } of written) {
        const path = `${folder}/${name}`, options = { variable: variable ?? undefined };
        const A = await readMatrix(path, options);
        assertEquals(bits(A.toArray()), bits(parsed(rows)), name);
        const count = A.toArray().flat().filter((x) => x !== 0).length;
        assertEquals((await readSparse(path, options)).nonzeros, count, name);
      }
      const huge = await readMatrix(`${folder}/huge.npy`, { field: doubleDouble });
      assertEquals(huge.get(0, 1), { hi: 2 ** 53, lo: 1 });
      for (const [name, message] of Object.entries(REFUSED)) {
        await assertRejects(() => readMatrix(`${folder}/${name}`), MatrixFileError, message);
      }
    }),
);
