import { assertAlmostEquals, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { parseHTML } from "npm:linkedom@0.18.15";
import { run } from "../../lib/cli/program.ts";
import { readMatrix, readPoints } from "../../lib/io/mod.ts";
import { plotConvergence, plotSweep } from "../../lib/plot/mod.ts";
import { doubleDouble, Random } from "../../mod.ts";
import { encode, inFolder, market } from "../io/files.ts";
import { doubles, npy, RUA, zip } from "../io/samples.ts";

const MARKUP = '<b>&"', FORMULA = "=1+1", ORDER = 1000;
const NAMED = `"<b>&""",${FORMULA}\n4,1\n1,3\n`;
/** tridiag(−1, 2, −1) */
const second = Array.from({ length: ORDER }, (_, k) => `${k + 1} ${k + 1} 2\n${k + 2} ${k + 1} -1`);

const FILES = {
  "A.csv": "a;b\n2;1e5\n0,1;1e-9\n",
  "A.rua": RUA,
  "doubt.csv": "1,250;0\n0;2",
  "change.csv": "sales,1,2\n% change,3,4\n",
  "two.npz": zip({ "A.npy": doubles([2, 2], [4, 1, 1, 3]), "b.npy": doubles([2], [6, 7]) }),
  "raw.npy": npy("<V2", [1], Uint8Array.of(0xc0, 0x3f)),
  "nan.csv": "1,NaN\n0,1",
  "singular.csv": "1,2\n2,4",
  "skew.csv": "0,-1\n1,0",
  "band.mtx": market("coordinate real symmetric", `${ORDER} ${ORDER} ${2 * ORDER - 1}`, ...second)
    .replace(/.*\n$/, ""),
  "wide.mtx": market("coordinate real general", "1000000 2000000 1", "5 7 1"),
  [MARKUP]: NAMED,
};

/** Runs `body` in a folder of FILES. In a command line, @ stands for that folder. */
const withFiles = (body) => () =>
  inFolder(async (folder) => {
    for (const [name, file] of Object.entries(FILES)) {
      await Deno.writeFile(`${folder}/${name}`, typeof file === "string" ? encode(file) : file);
    }
    async function mixfield(line: string) {
      const seen = { out: "", err: "" };
      const terminal = { out: (text) => seen.out += text, err: (text) => seen.err += text };
      const status = await run(
        line.split(" ").map((arg) => arg.replace("@", `${folder}/`)),
        terminal,
      );
      // On a busy machine even this work may last long enough to show progress.
      return { status, out: seen.out, err: seen.err.replace(/^\[[\d.]+ s\].*\n/gm, "") };
    }
    async function json(line: string) {
      const { status, out, err } = await mixfield(`${line} --json`);
      assertEquals(status, 0, err);
      return JSON.parse(out);
    }
    await body({ mixfield, json, folder });
  });

describe("mixfield info", () => {
  it(
    "gives the shape, the norms, the condition and what each field does to the entries",
    withFiles(async ({ mixfield, json }) => {
      const info = await json("info @A.csv");
      assertEquals([info.rows, info.cols, info.nonzeros, info.symmetry], [2, 2, 4, "general"]);
      assertEquals([info.norms.one, info.norms.infinity, info.smallest], [
        1e5 + 1e-9,
        100002,
        1e-9,
      ]);
      // ‖A⁻¹‖₁ is (10⁵ + 2) / |det A|.
      assertAlmostEquals(info.conditionEstimate, 1e5 * 100002 / 1e4, 1e-6);
      const { out } = await mixfield("info @A.csv");
      assertMatch(out, /fp64 +yes, exactly\n +fp32 +yes, with 2 rounded\n/);
      assertMatch(out, /fp16 +no: 1 overflows, 1 becomes zero\n/);
      assertStringIncludes(out, "line 1 names the columns");
      assertEquals((await json("info @A.csv --field doubleDouble")).fields[0].inexact, 2);
    }),
  );

  it(
    "copes with every kind of matrix",
    withFiles(async ({ mixfield, json }) => {
      const band = await json("info @band.mtx");
      assertEquals([band.symmetry, band.nonzeros], ["symmetric", 3 * ORDER - 2]);
      assertAlmostEquals(band.conditionEstimate / (ORDER * (ORDER + 2) / 2), 1, 1e-6);
      const { variable, others, conditionNorm, conditionEstimate } = await json("info @A.rua");
      assertEquals([variable, others, conditionNorm], [
        "A",
        "b (2×1), guess (2×1), x (2×1)",
        "two",
      ]);
      assertAlmostEquals(conditionEstimate, 3 / 2.5, 1e-14);
      assertEquals((await json("info @skew.csv")).symmetry, "skew-symmetric");
      assertEquals((await json("info @skew.csv --no-condition")).conditionEstimate, undefined);
      assertMatch((await mixfield("info @singular.csv")).out, /infinite: the matrix is singular/);
      assertMatch((await mixfield("info @nan.csv")).out, /not finite +1,/);
      assertMatch((await mixfield("info @wide.mtx")).out, /add --condition/);
    }),
  );
});

describe("mixfield convert", () => {
  it(
    "goes through every format and loses nothing",
    withFiles(async ({ json, folder }) => {
      const chain = ["A.csv", "1.npy", "2.mtx.gz", "3.TSV", "4.csv.gz", "5.mtx"];
      for (let k = 1; k < chain.length; k++) await json(`convert @${chain[k - 1]} @${chain[k]}`);
      assertEquals((await readMatrix(`${folder}/5.mtx`)).toArray(), [[2, 1e5], [0.1, 1e-9]]);
      await json("convert @A.csv --out @B.csv --field doubleDouble");
      const B = await readMatrix(`${folder}/B.csv`, { field: doubleDouble });
      assertEquals(B.get(1, 0), doubleDouble.parse("0.1"));
      await json("convert @wide.mtx @W.mtx");
      assertStringIncludes(
        await Deno.readTextFile(`${folder}/W.mtx`),
        "1000000 2000000 1\n5 7 1\n",
      );
    }),
  );

  it(
    "refuses in one line, with the flag that helps, and writes nothing",
    withFiles(async ({ mixfield, folder }) => {
      const cases = [
        ["@A.csv", "give one file to write"],
        ["@A.csv @A.csv", "would replace this input"],
        ["@A.csv @B.mat", "not written as .mat"],
        ["@A.csv @B.npy --field fp16", 'line 2, column 2: "1e5" overflows fp16'],
        ["@A.csv @B.npy --field doubleDouble", "row 2, column 1 has more digits"],
        ["@A.csv @B.csv --layout coordinate", "write a .mtx file"],
        ["@A.csv @B.csv --no-header", "add --header"],
        ["@A.csv @B.csv --no-header", "add --row-names"],
        ["@doubt.csv @B.csv", 'add --decimal ","'],
        ["@change.csv @B.csv", "add --comments for a comment, or add --no-comments for a row"],
        ["@two.npz @B.csv", "A (2×2), b (2): choose one with --variable"],
        ["@wide.mtx @B.csv", "raise --max-bytes"],
        ["@band.mtx @B.mtx --max-bytes 1k", "the limit of 1 KiB"],
      ];
      for (const [line, message] of cases) {
        const { status, out, err } = await mixfield(`convert ${line}`);
        assertEquals([status, out, err.split("\n").length], [2, "", 2], line);
        assertStringIncludes(err, message);
      }
      assertEquals([...Deno.readDirSync(folder)].length, Object.keys(FILES).length);
    }),
  );
});

describe("every command", () => {
  it(
    "says once what is in doubt, with the flag that settles it",
    withFiles(async ({ mixfield }) => {
      const lines = [
        "info",
        "convert --out @B.mtx",
        "solve",
        "sweep --fields fp32",
        "nystrom --rank 1",
        "nystrom --rank 1 --points",
      ];
      for (const line of lines) {
        const { status, out, err } = await mixfield(`${line} @singular.csv`);
        assertEquals(
          (out + err).split('add --decimal "," for one').length,
          2,
          `${line}: ${status}`,
        );
      }
      assertEquals(
        (await mixfield("info @singular.csv --separator ,")).out.includes("note"),
        false,
      );
      assertStringIncludes((await mixfield("info @raw.npy")).err, "add --dtype bfloat16");
      assertEquals((await mixfield("info @raw.npy --dtype bfloat16")).status, 0);
    }),
  );

  it(
    "refuses an --out that cannot be written before it reads anything",
    withFiles(async ({ mixfield, folder }) => {
      await Deno.chmod(`${folder}/A.csv`, 0o444);
      const outs = [["A.csv", "read-only"], ["A.csv/x.csv", "cannot write"], [
        `${"x".repeat(300)}.csv`,
        "cannot write",
      ]];
      for (const command of ["solve", "sweep", "convert", "nystrom --rank 1"]) {
        for (const [out, message] of outs) {
          assertStringIncludes(
            (await mixfield(`${command} @absent.mtx --out @${out}`)).err,
            message,
          );
        }
      }
    }),
  );

  it(
    "refuses an --out in a folder that the user cannot write to",
    { ignore: Deno.build.os === "windows" },
    withFiles(async ({ folder }) => {
      await Deno.chmod(folder, 0o755);
      await Deno.mkdir(`${folder}/shut`, { mode: 0o555 });
      // The superuser may write to any folder, so the process becomes "nobody" once it has loaded.
      const script = `import process from "node:process";
        import { run } from ${JSON.stringify(import.meta.resolve("../../lib/cli/program.ts"))};
        if (Deno.uid() === 0) process.setuid(65534);
        for (const command of ["solve", "sweep", "convert", "nystrom"]) {
          await run([command, "absent.mtx", "--out", "shut/x.csv"], { err: console.log });
        }`;
      const { stdout, stderr } = await new Deno.Command(Deno.execPath(), {
        args: ["eval", "--no-config", script],
        cwd: folder,
      }).output();
      const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
      assertEquals(out.match(/shut\/x.csv: .*permission is denied/g)?.length, 4, out + err);
    }),
  );

  it(
    "spares an input or a read-only file under any spelling of --out, and leaves nothing beside it",
    { ignore: Deno.build.os === "windows" },
    withFiles(async ({ mixfield, folder }) => {
      const random = new Random(19), pick = (list) => list[random.integer(list.length)];
      await Deno.mkdir(`${folder}/sub`);
      await Deno.symlink(".", `${folder}/here`);
      await Deno.chmod(`${folder}/skew.csv`, 0o444);
      for (const name of ["A.csv", "skew.csv"]) await Deno.symlink(name, `${folder}/to-${name}`);
      const spelled = (name) =>
        [
          "@",
          pick(["", "./", "here/", "sub/../"]),
          pick(["", "/", "here/"]),
          pick(["", "to-"]),
          name,
        ].join("");
      const names = () => [...Deno.readDirSync(folder)].map(({ name }) => name).sort(),
        before = names();
      for (let trial = 0; trial < 30; trial++) {
        const [out, message] = pick([["A.csv", "would replace this input"], [
          "skew.csv",
          "read-only",
        ]]);
        const line = `${pick(["solve", "sweep", "convert", "nystrom"])} ${spelled("A.csv")} --out ${
          spelled(out)
        }`;
        const { status, err } = await mixfield(line);
        assertStringIncludes(err, message, line);
        assertEquals([status, await Deno.readTextFile(`${folder}/${out}`), names()], [
          2,
          FILES[out],
          before,
        ]);
      }
    }),
  );

  it(
    "keeps a result that --out cannot take",
    withFiles(async ({ mixfield }) => {
      const { status, err } = await mixfield(
        "solve @two.npz --variable A --field doubleDouble --out @x.npy",
      );
      const [, path] = /more digits.*the result is kept in (.*)/.exec(err);
      const x = await readMatrix(path);
      await Deno.remove(dirname(path), { recursive: true });
      assertEquals([status, x.toArray()], [2, [[2 / 11], [3 / 11]]]);
    }),
  );

  it(
    "does not replace the file that is its standard input",
    { ignore: Deno.build.os === "windows" },
    withFiles(async ({ folder }) => {
      const module = import.meta.resolve("../../lib/cli/output.ts");
      const script = `import { checkOutput } from ${JSON.stringify(module)};
        for (const out of ["A.csv", "skew.csv"]) {
          console.log(await checkOutput(out, ["-"]).catch((error) => error.message));
        }`;
      const { stdout } = await new Deno.Command("sh", {
        args: ["-c", '"$0" eval --no-config "$1" < A.csv', Deno.execPath(), script],
        cwd: folder,
      }).output();
      assertMatch(
        new TextDecoder().decode(stdout),
        /^A.csv: --out would replace this input.*\n.*undefined/,
      );
    }),
  );

  it(
    "takes any format and the flags for reading, and writes by the ending",
    withFiles(async ({ json, folder }) => {
      await json("solve @two.npz @two.npz --variable A,b --out @x.npy");
      assertEquals((await Deno.readFile(`${folder}/x.npy`))[0], 0x93);
      assertEquals((await readMatrix(`${folder}/x.npy`)).toArray(), [[1], [2]]);
      const { x } = await json("solve @doubt.csv @two.npz --decimal , --variable ,b");
      assertEquals(x, [[4.8], [3.5]]);
      await json("sweep @two.npz @two.npz --variable A,b --fields fp32");
      await json("nystrom @doubt.csv --decimal comma --rank 2 --out @F.csv");
      assertMatch(await Deno.readTextFile(`${folder}/F.csv`), /^([^,]+,[^,]+\n){2}$/);
      await json("nystrom --points @two.npz --variable A --rank 1");
    }),
  );

  it("reads standard input, once", async () => {
    const cli = fileURLToPath(new URL("../../lib/cli/mod.ts", import.meta.url));
    const child = new Deno.Command(Deno.execPath(), {
      args: ["run", "--no-config", "--allow-env", cli, "solve", "-", "-"],
      ...{ stdin: "piped", stdout: "null", stderr: "piped" },
    }).spawn();
    await ReadableStream.from([gzipSync(doubles([1, 1], [2]))]).pipeTo(child.stdin);
    const { code, stderr } = await child.output();
    assertStringIncludes(new TextDecoder().decode(stderr), "it has been read already");
    assertEquals(code, 2);
  });

  it(
    "keeps the names of files and columns as text in HTML, SVG and CSV",
    withFiles(async ({ json, folder }) => {
      const text = (name) => Deno.readTextFile(`${folder}/${name}`),
        escaped = "&lt;b&gt;&amp;";
      await json(`convert @${MARKUP} @B.csv`);
      assertEquals(await text("B.csv"), "4, 1\n1,3\n");
      await json(`sweep @${MARKUP} --fields fp32 --out @r.html`);
      const { document } = parseHTML(await text("r.html"));
      assertStringIncludes(document.querySelector("h1").textContent, MARKUP);
      assertEquals(document.querySelectorAll("b").length, 0);
      await json(`sweep @${MARKUP} --fields fp32 --out @r.csv`);
      assertStringIncludes(await text("r.csv"), `\n"${folder}/<b>&""",`);

      const { names: [x, y], points } = await readPoints(`${folder}/${MARKUP}`);
      assertEquals([x, y], [MARKUP, FORMULA]);
      const rows = points.toArray().map(([a, b]) => ({ [x]: a, [y]: b, kind: x }));
      const history = [{ backwardError: 1 }, { backwardError: 0.1 }];
      const figures = [
        plotSweep(rows, { x, y, by: "kind" }),
        plotConvergence({ [x]: { history }, [y]: { history } }, { y: "backwardError" }),
      ];
      for (const { svg } of figures) {
        assertEquals([svg.includes("<b>"), svg.includes(escaped), svg.includes(FORMULA)], [
          false,
          true,
          true,
        ]);
      }
    }),
  );
});
