// Runs the calls in the tables of the manual.
import { assert, assertAlmostEquals, assertEquals, assertGreater } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { readdirSync, readFileSync } from "node:fs";
import { GPU } from "./gpu/support.ts";
import { dataPath, needsData } from "./support/needs.ts";
import { read } from "./support/project.ts";
import { evaluate } from "./support/scope.ts";

const codeIn = (cell: string) => [...cell.matchAll(/`([^`]+)`/g)].map(([, code]) => code);

/** The rows of a page's tables, without their headings, as the code in the first and last cells. */
const rowsOf = (page: string) =>
  [...read(page).split("deno-fmt-ignore")[1].matchAll(/^\| (.*) \|\n(?!\|-)/gm)].map(([, row]) =>
    row.split(" | ")
  )
    .map((cells) => ({ names: codeIn(cells[0]), calls: codeIn(cells.at(-1)) }));

const methods = rowsOf("docs/methods.md");

describe("the catalogue of methods", () => {
  it("has a row for each method of the papers", needsData(), () => {
    const listed = new Set(methods.flatMap(({ names }) => names));
    const sheets = readdirSync(dataPath("spec")).map((file) =>
      readFileSync(dataPath(`spec/${file}`), "utf8")
    );
    const ids = new Set(sheets.flatMap(codeIn).filter((code) => /^[a-z][a-z0-9-]+$/.test(code)));
    ids.delete("end"); // A word of pseudocode.
    assertGreater(ids.size, 200);
    assertEquals([...ids].filter((id) => !listed.has(id)), []);
  });

  for (const { names, calls } of methods) {
    it(`runs ${names[0] ?? calls[0]}`, calls.join().includes("gpu.") ? GPU : {}, async () => {
      assertGreater(calls.length, 0);
      for (const call of calls) {
        const result = await evaluate(call);
        assert(result?.converged !== false, `${call}: ${result?.message}`);
      }
    });
  }
});

describe("the table for users of NumPy and MATLAB", () => {
  it("has calls that run", async () => {
    const calls = rowsOf("docs/from_numpy.md").flatMap(({ calls }) => calls);
    assertGreater(calls.length, 50);
    for (const call of calls) assert(await evaluate(call) !== undefined, call);
  });

  it("has calls that take an unsymmetric matrix, unless NumPy too needs a symmetric one", async () => {
    // Its eigenvalues have positive real parts, so that its logarithm and its root are real.
    const A = await evaluate(
      "add(randomMatrix(fp64, 16, 16), scaled(Matrix.identity(fp64, 16), 6))",
    );
    const calls = rowsOf("docs/from_numpy.md").flatMap(({ calls }) => calls);
    for (const call of calls.filter((call) => !/^(cholesky|eigh|cg|logDet)\(/.test(call))) {
      const result = await evaluate(call, { A });
      assert(result !== undefined && result.converged !== false, call);
    }
    const slogdet = calls.find((call) => call.includes("logDeterminant"));
    const huge = await evaluate("Matrix.from(fp64, [[1e200, 2e200], [3e200, 4e200]])");
    assertAlmostEquals(
      (await evaluate(slogdet, { A: huge })).value,
      Math.LN2 + 400 * Math.LN10,
      1e-12,
    );
  });
});
