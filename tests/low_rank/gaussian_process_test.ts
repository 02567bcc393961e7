import { assert, assertAlmostEquals, assertEquals, assertLess } from "@std/assert";
import { it } from "@std/testing/bdd";
import { fp16, fp32, fp64 } from "../../mod.ts";
import { dataPath, needsData } from "../support/needs.ts";
import { read, ROOT } from "../support/project.ts";

const EXAMPLE = "examples/gaussian_process.ts";
// The rows, and from SciPy's cdist and cho_factor the error in rings and the log likelihood.
const [ROWS, ERROR, LIKELIHOOD] = Deno.env.get("MIXFIELD_SLOW")
  ? [4177, 1.43293, -4205.68727]
  : [240, 2.51270, -215.03274];

it("the Gaussian process example has under 60 lines", () => {
  assertLess(read(EXAMPLE).trimEnd().split("\n").length, 60);
});

it(
  "the Gaussian process example agrees with a dense Cholesky on abalone",
  needsData(),
  async () => {
    const file = dataPath("data/features/abalone.csv");
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
      args: ["run", "--allow-read", "--allow-env", EXAMPLE, file, String(ROWS)],
      cwd: ROOT,
    }).output();
    assert(success, new TextDecoder().decode(stderr));
    const [, dense, ...rows] = new TextDecoder().decode(stdout).trim().split("\n").map((line) =>
      line.split("\t")
    );
    assertAlmostEquals(Number(dense[1]), ERROR, 1e-4);
    assertAlmostEquals(Number(dense[2]), LIKELIHOOD, 1e-3);
    assertEquals(rows.map(([name]) => name), ["fp64", "fp32", "fp16"]);
    [fp64, fp32, fp16].forEach(({ unitRoundoff: u }, k) => {
      const [, , likelihood, means, variances, status] = rows[k];
      assert(status.startsWith("converged"), status);
      // The default tolerance of cg is √u.
      assertLess(Math.max(Number(means), Number(variances)), 4 * Math.sqrt(u));
      // Sampling may add half a unit, and the rounding of the kernel u for each point.
      assertAlmostEquals(Number(likelihood), LIKELIHOOD, 0.5 + ROWS * u);
    });
  },
);
