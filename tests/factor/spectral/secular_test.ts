import { assertAlmostEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { secularRoots } from "../../../lib/factor/spectral/merge.ts";
import { withWorkspace } from "../../../lib/matrix/scratch.ts";
import { fp64 } from "../../../mod.ts";

describe("the secular equation", () => {
  it("is solved where the model alone leaps back and forth over the first root", () => {
    const d = [
      0,
      0.317804,
      0.319323,
      0.322915,
      0.340606,
      0.34993,
      0.36514,
      0.369164,
      0.396564,
      1.16223,
    ];
    const w = [
      0.250704,
      6.13437e-7,
      0.000280296,
      7.11919e-7,
      0.0000236156,
      0.0141541,
      0.0114535,
      0.0035473,
      0.0260843,
      0.0643544,
    ];
    const roots = withWorkspace(() => secularRoots(fp64, { d, squared: true }, w));
    for (const { origin, offset } of roots) {
      const terms = d.map((x, j) => w[j] / ((x - d[origin]) * (x + d[origin]) - offset));
      const size = terms.reduce((sum, x) => sum + Math.abs(x), 1);
      assertAlmostEquals(terms.reduce((sum, x) => sum + x, 1), 0, 10 * fp64.unitRoundoff * size);
    }
  });
});
