// Norms and condition numbers of published matrices, against those that LAPACK found.
import { assert } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { asymmetry } from "../../../lib/matrix/structure.ts";
import { readMatrix } from "../../../lib/io/mod.ts";
import { eigh, fp64, svd } from "../../../mod.ts";
import { dataPath, needsData } from "../../support/needs.ts";
import { numbers } from "./support.ts";

describe("spectra of published matrices", () => {
  it("match the recorded norms and condition numbers", needsData(), async () => {
    const expected = JSON.parse(await Deno.readTextFile(dataPath("data/expected.json")));
    const quick = Object.entries(expected)
      .filter(([name, { norm2, shape }]) => name.endsWith(".mtx") && norm2 && shape[0] <= 500);
    assert(quick.length >= 14);
    for (const [name, { norm2, cond2 }] of quick) {
      const A = await readMatrix(dataPath(`data/${name}`));
      const spectra = [svd(A, { vectors: false }).S];
      if (!asymmetry(A, () => false)) spectra.push(eigh(A, { vectors: false }).values);
      for (const sizes of spectra.map((x) => numbers(x).map(Math.abs))) {
        // Both sides may err by a few u · ‖A‖₂, and by much less in the least value of these.
        const unit = fp64.unitRoundoff * norm2, least = cond2 ? norm2 / cond2 : 0;
        const errors = [Math.max(...sizes) - norm2, Math.min(...sizes) - least];
        const [top, bottom] = errors.map((error) => Math.abs(error) / unit);
        assert(top <= 30 && bottom <= 4, `${name}: off by ${top} and ${bottom} times u · ‖A‖₂`);
      }
    }
  });
});
