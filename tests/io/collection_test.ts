import { assertAlmostEquals, assertEquals, assertGreater, assertRejects } from "@std/assert";
import { it } from "@std/testing/bdd";
import { MatrixFileError, readMatrix, readSparse } from "../../lib/io/mod.ts";
import { dataPath, needsData } from "../support/needs.ts";

const COMPLEX = ["formats/young1c.mtx", "formats/hermitian.mtx"];

async function agreesWithSciPy(read, storedValues) {
  const expected = JSON.parse(await Deno.readTextFile(dataPath("data/expected.json")));
  const names = ["formats", "matrices"]
    .flatMap((dir) => [...Deno.readDirSync(dataPath(`data/${dir}`))].map((f) => `${dir}/${f.name}`))
    .filter((name) => /\.mtx(\.gz)?$/.test(name));
  assertGreater(names.length, 25);

  for (const name of names) {
    const path = dataPath(`data/${name}`);
    if (COMPLEX.includes(name)) {
      await assertRejects(() => read(path), MatrixFileError, "the matrix is complex");
      continue;
    }
    const A = await read(path), { shape, nnz, sum, frobenius } = expected[name];
    let count = 0, total = 0, sizes = 0, squares = 0;
    for (let k = 0, { rows, cols, store } = storedValues(A); k < rows * cols; k++) {
      const a = store.get(k);
      if (a === 0) continue;
      count++;
      total += a;
      sizes += Math.abs(a);
      squares += a * a;
    }
    assertEquals([A.rows, A.cols, count], [...shape, nnz], name);
    assertEquals(A.nonzeros ?? nnz, nnz, name);
    // Both sides sum in fp64, in different orders.
    const slack = 2 * nnz * 2 ** -53;
    assertAlmostEquals(total, sum, slack * sizes, name);
    assertAlmostEquals(Math.sqrt(squares), frobenius, slack * frobenius, name);
  }
}

it(
  "readMatrix agrees with SciPy on the public Matrix Market files",
  needsData(),
  () => agreesWithSciPy(readMatrix, (A) => A),
);

it(
  "readSparse agrees with SciPy on them too",
  needsData(),
  () => agreesWithSciPy(readSparse, (S) => S.values),
);
