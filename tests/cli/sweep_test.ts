import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { parseHTML } from "npm:linkedom@0.18.15";
import { run } from "../../lib/cli/program.ts";
import { answerFor, CRITERIA, solveOrGiveUp, stagnationTest } from "../../lib/cli/sweep/runs.ts";
import { csv } from "../../lib/cli/sweep/csv.ts";
import { rangeCounter, referenceFor } from "../../lib/cli/sweep/reference.ts";
import { study } from "../../lib/cli/sweep/study.ts";
import { bigFloat } from "../../lib/field/big_float.ts";
import { readMatrix, writeMatrix } from "../../lib/io/mod.ts";
import {
  bf16,
  e4m3,
  fp16,
  fp32,
  fp64,
  lu,
  Matrix,
  norm,
  solve,
  subtract,
  tf32,
} from "../../mod.ts";
import { inFolder } from "../io/files.ts";
import { dataPath, needsData } from "../support/needs.ts";

const hilbert = (n) => Matrix.generate(fp64, n, n, (i, j) => 1 / (i + j + 1));
const ones = (n) => Matrix.generate(fp64, n, 1, () => 1);
const ODD = '<b>&".mtx';

const FILES = {
  "H.mtx": hilbert(5),
  [ODD]: hilbert(2),
  "large.mtx": Matrix.from(fp64, [[1e6, 1], [1e-6, 1]]),
  "singular.mtx": Matrix.from(fp64, [[1, 2], [2, 4]]),
  "fiedler.mtx": Matrix.generate(fp64, 6, 6, (i, j) => Math.abs(i - j)),
  "nearly.mtx": hilbert(14),
  "b.mtx": Matrix.generate(fp64, 5, 2, (i, j) => i * j),
};

/** Runs `body` in a folder of FILES. In a command line, @ stands for that folder. */
const withFiles = (body) => () =>
  inFolder(async (folder) => {
    for (const [name, A] of Object.entries(FILES)) await writeMatrix(`${folder}/${name}`, A);
    await body(async (line: string) => {
      const seen = { out: "", err: "" };
      const terminal = { out: (text) => seen.out += text, err: (text) => seen.err += text };
      const args = line.split(" ").map((arg) => arg.replace("@", `${folder}/`));
      const status = await run(["sweep", ...args], terminal);
      return { status, out: seen.out, err: seen.err.replace(/^\[[\d.]+ s\].*\n/gm, "") };
    }, folder);
  });

describe("the figures of a sweep", () => {
  it("measure the error as 200-bit arithmetic does, even below the unit roundoff", () => {
    const A = hilbert(9), b = ones(9), wide = bigFloat(200);
    const exact = lu(A.to(wide)).solve(b.to(wide)), { errorOf } = referenceFor(A, b, {});
    for (const x of [lu(A).solve(b), exact.to(fp64)]) {
      const [error, size] = [subtract(x.to(wide), exact), exact]
        .map((X) => wide.toNumber(norm(X, "max")));
      assertAlmostEquals(errorOf(x) / (error / size), 1, 1e-3);
    }
  });

  it("have the condition number of the matrix that is factored", () => {
    for (const scaling of [false, true]) {
      // Each row and column of W has its largest entry in [1, 2), so scaling A gives W.
      const entry = (i, j) => 1.5 * 0.999 ** ((i - j) ** 2 / 2 + Math.abs(i - j));
      const A = Matrix.generate(fp64, 8, 8, (i, j) => 4 ** i * entry(i, j));
      const W = scaling ? Matrix.generate(fp64, 8, 8, entry) : A;
      const kappa = norm(W, "infinity") * norm(lu(W).inverse(), "infinity");
      const { conditionEstimate } = study(A, ones(8), { fields: [bf16], scaling });
      assertAlmostEquals(conditionEstimate / kappa, 1, 0.01);
    }
  });

  it("put the limits of GMRES-IR where Higham and Mary's theorem has them", () => {
    const u = fp64.unitRoundoff;
    for (
      const [{ unitRoundoff: factor }, product, limit] of [
        [bf16, u, 8e6],
        [fp16, u, 3e7],
        [fp32, u, 1e10],
        [fp16, 2 ** -113, 2e11],
      ]
    ) {
      const at = (kappa) => CRITERIA["gmres-ir"].of({ kappa, factor, krylov: u, product });
      assert(at(limit / 1.5) < 1 && at(limit * 1.5) > 1, `${limit}`);
    }
  });

  it("count what lies outside the range, in A and in its factors", () => {
    const counts = (A, field, scaling) =>
      Object.values(rangeCounter(A, { scaling, factorization: "lu" })(field));
    // L holds 1e-12, and U holds 1e6.
    assertEquals(counts(FILES["large.mtx"], fp16, false), [1, 1, 1, 1]);
    assertEquals(counts(FILES["large.mtx"], bf16, false), [0, 0, 0, 0]);
    // Scaling rows leaves 1e-6 in L, and lifts the 1e-6 in U into the range.
    assertEquals(counts(FILES["large.mtx"], fp16, true), [1, 1, 0, 1]);
    // The last column of Wilkinson's matrix doubles from 2^12, and passes 65504 at its fifth entry.
    const W = Matrix.generate(fp64, 7, 7, (i, j) => i === j || j === 6 ? 1 : i > j ? -1 : 0);
    assertEquals(counts(W, fp16, true), [0, 0, 3, 0]);
  });

  it("come from runs that are stopped only when both dear and hopeless", () => {
    const stopsAt = (pace, innerIterations) => {
      const isLost = stagnationTest(2 ** -53, 30, 50);
      return Array.from({ length: 31 }, (_, step) => step)
        .find((step) => isLost({ step, correction: pace ** step, innerIterations }));
    };
    assertEquals([stopsAt(0.8, 50), stopsAt(0.8, 49), stopsAt(0.29, 50)], [3, 30, undefined]);
  });

  it("are those of solve, also for a run that is given up", () => {
    const A = hilbert(4), options = { factor: fp16, method: "lu-ir", maxSteps: 1 };
    const short = solveOrGiveUp(A, ones(4), options, 50), whole = solve(A, ones(4), options);
    assertEquals([short.status, short.forwardErrorEstimate], ["step-limit", undefined]);
    for (const name of ["status", "steps", "backwardError", "history"]) {
      assertEquals(short[name], whole[name]);
    }
    assertEquals(short.x.toArray(), whole.x.toArray());
  });

  it("do not depend on earlier runs through a stochastic field that all share", () => {
    const lastRun = (fields) => {
      const residual = fp32.with({ rounding: "stochastic" });
      const options = { fields, residual, methods: ["lu-ir"] };
      return study(hilbert(3).to(fp32), ones(3).to(fp32), options).rows.at(-1);
    };
    assertEquals(lastRun([bf16, fp16]), lastRun([fp16]));
  });

  it("name as lowest only a field that converged with every seed", () => {
    const runs = [["tf32", true], ["fp16", true], ["bf16", true], ["bf16", false], ["e4m3", false]]
      .map(([field, converged]) => ({ field, method: "lu-ir", converged, history: [] }));
    const { lowest, message } = answerFor(runs, [tf32, fp16, bf16, e4m3], 9);
    assertEquals(lowest, { "lu-ir": "fp16" });
    assertStringIncludes(message, "theory does not promise");
  });

  it("say when GMRES converged only by running through the whole space", () => {
    const answer = (field) => study(hilbert(10), ones(10), { fields: [field] }).message;
    assertStringIncludes(answer(bf16), "all 10 iterations");
    assert(!answer(fp64).includes("iterations"));
  });

  it("find bf16 for 494_bus, and every prediction comes true", needsData(), async () => {
    const A = await readMatrix(dataPath("data/matrices/494_bus.mtx"));
    const methods = ["lu-ir", "gmres-ir"];
    const { lowest, rows } = study(A, ones(494), { fields: [fp32, bf16], methods });
    assertEquals(lowest, { "lu-ir": "fp32", "gmres-ir": "bf16" });
    for (const { converged, predicted, forwardError } of rows) {
      assertEquals([converged, forwardError <= 2 * fp64.unitRoundoff], [predicted, predicted]);
    }
  });
});

describe("mixfield sweep", () => {
  it(
    "compares factorizations, each with every pivoting that it can take",
    withFiles(async (mixfield) => {
      const line = "@fiedler.mtx --fields fp32 --methods lu-ir --factorization " +
        "lu,beam:woodbury=true,ldlt:pivoting=tile:blockSize=2 " +
        "--pivoting none,tournament:tree=[[0,1],2],partial";
      const { rows, lowest } = JSON.parse((await mixfield(`${line} --json`)).out);
      assertEquals(rows.map((run) => [run.factorization, run.status, run.predicted]), [
        ["lu:pivoting=none", "breakdown", undefined],
        ["lu:pivoting=tournament:tree=[[0,1],2]", "converged", undefined],
        ["lu:pivoting=partial", "converged", true],
        ["beam:woodbury=true", "converged", undefined],
        ["ldlt:pivoting=tile:blockSize=2", "converged", undefined],
      ]);
      assertEquals(lowest["lu-ir on lu:pivoting=none"], null);
      assertMatch((await mixfield(line)).out, /fp32 +beam:woodbury=true +lu-ir +converged/);
      const idle = await mixfield("@fiedler.mtx --factorization beam --pivoting rook");
      assertEquals(idle.status, 2);
      assertStringIncludes(idle.err, "--pivoting has no use");
    }),
  );

  it(
    "prints a row for each field and method, and ends with the answer",
    withFiles(async (mixfield) => {
      const { status, out, err } = await mixfield("@H.mtx --methods lu-ir,gmres-ir");
      assertEquals([status, err], [0, ""]);
      assertEquals(out.match(/^ +\S+ +(lu|gmres)-ir /gm).length, 8);
      assertMatch(out, /bf16 +lu-ir +stalled .* no\n/);
      assertMatch(out, /fp32 +lu-ir +converged .* yes\n/);
      assertMatch(out, /\nThe lowest field that converges is bf16, with gmres-ir.*is fp32\.\n$/);
    }),
  );

  it(
    "runs the other methods, for which it predicts nothing",
    withFiles(async (mixfield) => {
      const { out } = await mixfield("@H.mtx --fields fp32 --methods fgmres,fbsmr --methods cg-ir");
      assertEquals(out.match(/fp32 +(fgmres|fbsmr|cg-ir) +converged .* - +-\n/g).length, 3);
      assertMatch(out, /Cholesky[^]*product fp64 \(doubleDouble for fbsmr\)/);
    }),
  );

  it(
    "repeats only stochastic fields, and repeats itself",
    withFiles(async (mixfield) => {
      const line = "@H.mtx @b.mtx --fields fp32,fp16:stochastic,FP32 --seeds 1,2 --methods lu-ir";
      const [first, second] = [await mixfield(`${line} --json`), await mixfield(`${line} --json`)];
      assertEquals(first, second);
      const { rows } = JSON.parse(first.out);
      assertEquals(rows.map((row) => [row.field, row.seed]), [
        ["fp32", undefined],
        ["fp16:stochastic", 1],
        ["fp16:stochastic", 2],
      ]);
      assert(rows[1].history[0].backwardError !== rows[2].history[0].backwardError);
      assertLessOrEqual(rows[0].forwardError, 2 * fp64.unitRoundoff);
    }),
  );

  it(
    "goes on after a breakdown, and fails only if every field does",
    withFiles(async (mixfield, folder) => {
      const some = await mixfield("@large.mtx --no-scaling --fields fp16,bf16");
      assertEquals(some.status, 0);
      assertMatch(some.out, /fp16 +lu-ir +breakdown[^]*fp16: A does not fit[^]*converges is bf16/);
      const none = await mixfield("@large.mtx --no-scaling --fields fp16 --json --out @r.html");
      assertEquals([none.status, JSON.parse(none.out).lowest["lu-ir"]], [1, null]);
      assertStringIncludes(none.err, "No field converged");
      assertStringIncludes(await Deno.readTextFile(`${folder}/r.html`), ">broke down<");

      for (const file of ["singular", "nearly"]) {
        const { status, out, err } = await mixfield(`@${file}.mtx`);
        assertEquals([status, out], [1, ""]);
        assertMatch(err, /nothing to sweep.*singular/);
      }
    }),
  );

  it(
    "keeps to its limits, and to the working field",
    withFiles(async (mixfield) => {
      const limited = await mixfield(
        "@H.mtx --fields bf16 --max-steps 2 --max-iterations 1 --json",
      );
      for (const { history } of JSON.parse(limited.out).rows) {
        assert(history.every(({ step, innerIterations }) => step <= 2 && innerIterations <= 1));
      }
      const single = JSON.parse((await mixfield("@H.mtx --field fp32 --fields fp32 --json")).out);
      assertEquals(single.fields.residual, "fp64");
      assertGreater(single.rows[0].forwardError, 1e-12);
      assertLess(single.rows[0].forwardError, 2 * fp32.unitRoundoff);
    }),
  );

  it(
    "writes CSV, JSON and HTML in which a file's name stays text",
    withFiles(async (mixfield, folder) => {
      const written = async (name) => {
        const { status, out } = await mixfield(`@${ODD} --json --out @${name}`);
        assertEquals(status, 0);
        return [await Deno.readTextFile(`${folder}/${name}`), out];
      };
      const [json, printed] = await written("r.json"), result = JSON.parse(json);
      assertEquals([json, result.A], [printed, `${folder}/${ODD}`]);

      const lines = (await written("r.CSV"))[0].trimEnd().split("\n");
      assertEquals(lines.length, result.rows.length + 1);
      const start = `"${folder}/<b>&"".mtx",${result.conditionEstimate},bf16,0.00390625,,lu,lu-ir,`;
      assertStringIncludes(lines[1], `${start}converged,true,`);
      assertMatch(csv(result, { A: "=1+1" }).split("\n")[1], /^'=1\+1,/);

      const [page] = await written("r.html"), { document } = parseHTML(page);
      assertStringIncludes(document.querySelector("h1").textContent, ODD);
      assertEquals(document.querySelectorAll("b, script, link, [src], [href]").length, 0);
      assertEquals(document.querySelectorAll("svg").length, 2 + Object.keys(result.lowest).length);
      assertEquals([...Deno.readDirSync(folder)].length, Object.keys(FILES).length + 3);
    }),
  );

  it(
    "refuses bad input in one line",
    withFiles(async (mixfield, folder) => {
      await Deno.copyFile(`${folder}/H.mtx`, `${folder}/H.csv`);
      for (
        const [line, message] of [
          ["@H.mtx --fields fp16,fp17", '--fields: there is no field "fp17"'],
          ["@H.mtx --fields ,", "at least one"],
          ["@H.mtx --methods magic", "Choose from lu-ir"],
          ["@H.mtx --fields fp16 --seeds 1", "needs a stochastic field"],
          ["@H.mtx --max-iterations 0", "at least 1"],
          ["@H.mtx --residual fp16", "less precise"],
          ["@H.mtx --out @r.txt", "ends in .csv, .json or .html"],
          ["@H.mtx --out @none/r.csv", "no such file or folder"],
          ["@H.csv --out @H.csv", "would replace this input"],
          ["@b.mtx", "must be square"],
          ["@large.mtx @b.mtx", "must have 2 rows"],
          ["@large.mtx --factorization cholesky", "symmetric"],
        ]
      ) {
        const { status, out, err } = await mixfield(line);
        assertEquals([status, out, err.split("\n").length], [2, "", 2], line);
        assertStringIncludes(err, message);
      }
    }),
  );
});
