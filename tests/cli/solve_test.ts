import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { fileURLToPath } from "node:url";
import manifest from "../../deno.json" with { type: "json" };
import { jsonLine } from "../../lib/cli/output.ts";
import { run } from "../../lib/cli/program.ts";
import { readMatrix } from "../../lib/io/mod.ts";
import { doubleDouble, fp16, fp32, fp64, Matrix, solve } from "../../mod.ts";
import { inFolder, market } from "../io/files.ts";

const array = (rows: number, cols: number, values: unknown[]) =>
  market("array real general", `${rows} ${cols}`, ...values.map(String));

const FILES = {
  "A.mtx": array(3, 3, [4, 1, 0, 1, 5, 2, 2, 3, 7]),
  "b.mtx": array(3, 2, [12, 20, 25, 4, 1, 0]),
  "w.mtx": array(3, 1, [1, 0, 4]),
  "line.mtx": array(3, 2, [1, 1, 1, 0, 1, 2]),
  "y.mtx": array(3, 1, [1, 6, 5]),
  "row.mtx": array(1, 3, [1, 2, 3]),
  "swap.mtx": array(2, 2, [0, 1, 1, 0]),
  "three.mtx": array(1, 1, [3]),
  "large.mtx": array(1, 1, [1e6]),
  "nan.mtx": array(2, 2, [1, NaN, 0, 1]),
  "singular.mtx": array(2, 2, [1, 2, 2, 4]),
  "nearly.mtx": array(2, 2, [5.6, 7 / 15, 1.2, 0.1]),
  "hilbert.mtx": array(5, 5, Array.from({ length: 25 }, (_, k) => 1 / (k % 5 + (k / 5 | 0) + 1))),
};

/** Runs `body` in a folder of FILES. In a command line, @ stands for that folder. */
const withFiles = (body) => () =>
  inFolder(async (folder) => {
    for (const [name, text] of Object.entries(FILES)) {
      await Deno.writeTextFile(`${folder}/${name}`, text);
    }
    await body(async (line: string) => {
      const seen = { out: "", err: "" };
      const terminal = { out: (text) => seen.out += text, err: (text) => seen.err += text };
      const args = line.split(" ").filter(Boolean).map((arg) => arg.replace("@", `${folder}/`));
      const status = await run(args, terminal);
      // On a busy machine even this work may last long enough to show progress.
      return { status, out: seen.out, err: seen.err.replace(/^\[[\d.]+ s\].*\n/gm, "") };
    }, folder);
  });

describe("mixfield solve", () => {
  it(
    "reports on A x = ones",
    withFiles(async (mixfield) => {
      const { status, out, err } = await mixfield("solve @three.mtx");
      assertEquals([status, err], [0, ""]);
      for (
        const part of [/^Converged/, /1×1 in fp64/, /b +ones/, /forward error +about 1\.1e-16/]
      ) {
        assertMatch(out, part);
      }
      assertMatch(out, /\n +0\.333333\n$/);
    }),
  );

  it(
    "solves for several columns, and writes x",
    withFiles(async (mixfield, folder) => {
      const { status, out } = await mixfield("solve @A.mtx @b.mtx --json --out @x.mtx.gz");
      const x = [[1, 1], [2, 0], [3, 0]];
      assertEquals([status, JSON.parse(out).x], [0, x]);
      assertEquals((await readMatrix(`${folder}/x.mtx.gz`)).toArray(), x);
    }),
  );

  it(
    "uses least squares for a rectangular matrix, with weights if given",
    withFiles(async (mixfield) => {
      const { status, out } = await mixfield("solve @line.mtx @y.mtx");
      assertEquals(status, 0);
      for (const part of [/3×2 in fp64/, /y\.mtx, 3×1/, /rank +2\n/, /residual norm +2\.44949\n/]) {
        assertMatch(out, part);
      }
      const json = async (line) => JSON.parse((await mixfield(`solve ${line} --json`)).out);
      assertEquals((await json("@line.mtx @y.mtx --weights @w.mtx")).x, [[1], [2]]);
      const { method, fields } = await json("@line.mtx --method gmres-lsir --factor fp16");
      assertEquals([method, fields.factor], ["gmres-lsir", "fp16"]);
      assertEquals((await json("@row.mtx")).x, [[1 / 14], [2 / 14], [3 / 14]]);
    }),
  );

  it(
    "gives the minimum-norm solution of a singular system on request",
    withFiles(async (mixfield) => {
      const exact = await mixfield("solve @singular.mtx --method ls-ir --json");
      assertEquals([exact.status, JSON.parse(exact.out).x], [0, [[3 / 25], [6 / 25]]]);
      const near = await mixfield("solve @nearly.mtx --method ls-ir");
      assertEquals(near.status, 1);
      assertStringIncludes(near.out, "Set --rank-tolerance");
      assertEquals((await mixfield("solve @nearly.mtx --rank-tolerance 1e-12")).status, 0);
    }),
  );

  it(
    "takes a factorization and a pivoting with their parameters",
    withFiles(async (mixfield) => {
      const solved = (flags) => mixfield(`solve @swap.mtx --json ${flags}`);
      const beam = JSON.parse(
        (await solved("--factorization beam:block-size=1:tolerance=0.1:woodbury=true")).out,
      );
      assertEquals([beam.converged, beam.factorization, beam.modifications, beam.woodbury], [
        true,
        "beam",
        1,
        true,
      ]);
      for (
        const [flags, status, text] of [
          ["--pivoting threshold:tau=0.5", 0, /^$/],
          ["--factorization ldlt --pivoting tile:blockSize=2", 0, /^$/],
          ["--factorization ldlt --pivoting tile:blockSize=1", 1, /use --pivoting bunch-kaufman/],
          ["--pivoting none", 1, /use --pivoting partial/],
          ["--pivoting threshold:tau=2", 2, /tau.*from 0 to 1/],
          ["--pivoting threshold:tau", 2, /threshold:key=value/],
          ["--pivoting tournament:tree=[0,", 2, /list of numbers/],
          ["--pivoting best", 2, /Choose from partial/],
          ["--factorization auto:tau=1", 2, /has no parameters/],
          ["--pivoting rook --rank-tolerance 0", 2, /--pivoting is for a square system/],
        ]
      ) {
        const seen = await solved(flags);
        assertEquals(seen.status, status, flags);
        assertMatch(seen.err, text);
      }
    }),
  );

  it(
    "offers every method and factorization of solve",
    withFiles(async (mixfield) => {
      const cases = [["cg-ir", "cholesky"], ["fgmres", "ldlt"], ["fbsmr", "lu"], [
        "gmres-ir",
        "none",
      ]];
      for (const [method, factorization] of cases) {
        const line =
          `solve @hilbert.mtx --method ${method} --factorization ${factorization} --json`;
        const result = JSON.parse((await mixfield(line)).out);
        assertEquals([result.converged, result.method, result.factorization], [
          true,
          method,
          factorization,
        ]);
      }
      assertMatch(
        (await mixfield("solve @A.mtx --method fgmres --substitution fp32")).out,
        /substitution fp32/,
      );
    }),
  );

  it(
    "keeps a sparse file sparse",
    withFiles(async (mixfield, folder) => {
      const n = 600, entries = Array.from({ length: n }, (_, i) => `${i + 1} ${n - i} 2`);
      await Deno.writeTextFile(
        `${folder}/s.mtx`,
        market("coordinate real general", `${n} ${n} ${n}`, ...entries),
      );
      const { status, out } = await mixfield("solve @s.mtx --max-bytes 100000 --json");
      assertEquals([status, JSON.parse(out).x], [0, Array(n).fill([0.5])]);
      const dense = await mixfield("solve @s.mtx --max-bytes 100000 --method ls-ir");
      assertMatch(dense.err, /a dense 600×600 matrix/);
    }),
  );

  it(
    "prints as JSON what the library returns for the same options",
    withFiles(async (mixfield, folder) => {
      const A = await readMatrix(`${folder}/hilbert.mtx`), b = Matrix.generate(fp64, 5, 1, () => 1);
      const cases = {
        "": {},
        "--factor fp32 --residual fp64": { factor: fp32, residual: fp64 },
        "--factor fp32 --factorization lu": { factor: fp32, factorization: "lu" },
        "--factor fp32 --max-steps 1 --method lu-ir": {
          factor: fp32,
          maxSteps: 1,
          method: "lu-ir",
        },
        "--factor fp16:stochastic:seed=7 --no-scaling --method gmres-ir --krylov fp32 --product fp64":
          {
            factor: fp16.with({ rounding: "stochastic", seed: 7 }),
            ...{ scaling: false, method: "gmres-ir", krylov: fp32, product: fp64 },
          },
      };
      for (const [flags, options] of Object.entries(cases)) {
        const { status, out } = await mixfield(`solve @hilbert.mtx --json ${flags}`);
        const expected = solve(A, b, options);
        assertEquals([status, out], [expected.converged ? 0 : 1, jsonLine(expected)], flags);
        assertEquals(Object.keys(JSON.parse(out)), Object.keys(expected));
      }
    }),
  );

  it(
    "keeps every digit of a wide field",
    withFiles(async (mixfield) => {
      const x = async (field) =>
        JSON.parse((await mixfield(`solve @three.mtx --json --field ${field}`)).out).x;
      assertEquals(await x("bigNumber:40"), [[`0.${"3".repeat(40)}`]]);
      const [[third]] = await x("doubleDouble");
      assertEquals(doubleDouble.parse(third), { hi: 1 / 3, lo: 2 ** -54 / 3 });
      assertEquals(await x("fp16"), [[0.333251953125]]);
    }),
  );

  it("prints Infinity and NaN as strings, never as null", () => {
    assertEquals(jsonLine({ a: Infinity, b: [NaN] }), '{"a":"Infinity","b":["NaN"]}\n');
  });

  it(
    "exits with 1 when x cannot be trusted, and says so in its file",
    withFiles(async (mixfield, folder) => {
      const nearly = await mixfield("solve @nearly.mtx --out @x.mtx");
      assertEquals(nearly.status, 1);
      assertStringIncludes(nearly.out, "singular");
      assertMatch(await Deno.readTextFile(`${folder}/x.mtx`), /^%.*singular/m);

      const cut = await mixfield(
        "solve @hilbert.mtx --factor fp32 --method lu-ir --max-steps 1 --json",
      );
      assertEquals([cut.status, JSON.parse(cut.out).status], [1, "step-limit"]);
      assertMatch(cut.err, /^mixfield: Did not converge.*--max-steps.*\n$/);
    }),
  );

  it(
    "exits with 1 on a breakdown, and leaves the output file alone",
    withFiles(async (mixfield, folder) => {
      const { status, out, err } = await mixfield("solve @singular.mtx --out @b.mtx");
      assertEquals([status, out], [1, ""]);
      assertMatch(err, /^mixfield: .*singular.*\n$/);
      assertEquals(await Deno.readTextFile(`${folder}/b.mtx`), FILES["b.mtx"]);

      const { converged, status: reason } = JSON.parse(
        (await mixfield("solve @singular.mtx --json")).out,
      );
      assertEquals([converged, reason], [false, "singular"]);
    }),
  );

  it(
    "exits with 2 and one line on bad input",
    withFiles(async (mixfield, folder) => {
      const faults = {
        "slove": "Did you mean solve?",
        "solve": "missing required argument 'A'",
        "solve @A.mtx @b.mtx @b.mtx": "too many arguments",
        "solve @A.mtx --metod lu-ir": "Did you mean --method?",
        "solve @A.mtx --method qr": "auto, lu-ir, gmres-ir",
        "solve @A.mtx --max-steps 1.5": "whole number",
        "solve @A.mtx --factor half": '--factor: there is no field "half"',
        "solve @A.mtx --residual fp16": "a narrower --field",
        "solve @A.mtx --max-bytes 64": "raise --max-bytes",
        "solve @none.mtx --json": "no such file",
        "solve @b.mtx --method lu-ir": "--method lu-ir is for a square system",
        "solve @b.mtx --no-scaling": "--no-scaling is for a square system",
        "solve @A.mtx --weights @b.mtx": "weights must be one column",
        "solve @A.mtx --weights @w.mtx --out @w.mtx": "would replace this input",
        "solve @b.mtx --rank-tolerance 2": "from 0 to below 1",
        "solve @A.mtx @row.mtx": "save b as columns",
        "solve @nan.mtx": "(1, 0) is NaN (indices count from 0)",
        "solve @large.mtx --field fp16": 'line 3: "1000000" overflows fp16',
        "solve @singular.mtx --out @no/x.mtx": "no such file or folder",
        "solve @singular.mtx --out @x.mat": "not written as .mat",
        "solve @singular.mtx --out @": "it is a folder",
        "solve @A.mtx --out -": "use --json",
        "solve @A.mtx --out @./A.mtx": "would replace this input",
      };
      for (const [line, message] of Object.entries(faults)) {
        const { status, out, err } = await mixfield(line);
        assertEquals([status, out], [2, ""], line);
        assertMatch(err, /^mixfield: .*\n$/);
        assertStringIncludes(err, message);
      }
      assertEquals(await Deno.readTextFile(`${folder}/A.mtx`), FILES["A.mtx"]);
    }),
  );

  const unixOnly = { ignore: Deno.build.os === "windows" };
  it(
    "lets no control character through",
    unixOnly,
    withFiles(async (mixfield, folder) => {
      const odd = "\x1b[2J\x9b\u202e\r\n";
      await Deno.writeTextFile(`${folder}/${odd}`, FILES["three.mtx"]);
      await Deno.writeTextFile(`${folder}/junk.mtx`, array(1, 1, [odd]));
      const lines = [
        ...[`solve @${odd} @${odd} --out @x${odd}`, `solve @no${odd}`, "solve @junk.mtx", odd],
        ...[`solve --${odd}`, `solve A --method ${odd}`, `solve A --field ${odd}`],
      ];
      for (const line of lines) {
        const { out, err } = await mixfield(line);
        assertStringIncludes(out + err, "\\u001b");
        assert(!/[\p{Cc}\p{Cf}]/u.test((out + err).replaceAll("\n", "")), out + err);
        assert(err.split("\n").length <= 2, err);
      }
    }),
  );

  it(
    "prints help and its version",
    withFiles(async (mixfield) => {
      assertEquals(await mixfield("--version"), {
        status: 0,
        out: `${manifest.version}\n`,
        err: "",
      });
      const help = await mixfield("solve --help"), bare = await mixfield("");
      assertEquals([help.status, bare.status, bare.out], [0, 2, ""]);
      assertStringIncludes(help.out, "fp16:stochastic:seed=7");
      assertStringIncludes(bare.err, "Usage: mixfield");
    }),
  );

  it(
    "runs as a task, from the user's folder, with its exit status",
    withFiles(async (_, folder) => {
      const config = fileURLToPath(new URL("../../deno.json", import.meta.url));
      const task = (...args: string[]) =>
        new Deno.Command(Deno.execPath(), {
          args: ["task", "--quiet", "--config", config, "cli", "solve", ...args],
          cwd: folder,
          env: { INIT_CWD: folder },
        }).output();
      const runs = await Promise.all([
        task("three.mtx", "--json", "--out", "x.mtx"),
        task("singular.mtx"),
        task("none.mtx"),
      ]);
      const text = (bytes) => new TextDecoder().decode(bytes);
      assertEquals(runs.map((r) => r.code), [0, 1, 2], runs.map((r) => text(r.stderr)).join(""));
      assertEquals(JSON.parse(text(runs[0].stdout)).x, [[1 / 3]]);
      assertEquals((await readMatrix(`${folder}/x.mtx`)).get(0, 0), 1 / 3);
      assertMatch(text(runs[2].stderr), /^mixfield: none\.mtx: cannot read it: .*\n$/m);
    }),
  );
});
