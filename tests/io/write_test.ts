import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { MatrixFileError, readMatrix, writeMatrix } from "../../lib/io/mod.ts";
import { bf16, doubleDouble, e4m3, e5m2, fp16, fp32, fp64, Matrix, Random } from "../../mod.ts";
import { encode, inFolder, market } from "./files.ts";

const A = Matrix.from(fp64, [[1, 0, 0.1], [-2, 0, 0]]);
const ARRAY = market("array real general", "% field: fp64", "2 3", "1", "-2", "0", "0", "0.1", "0");

const namesIn = (folder: string) => [...Deno.readDirSync(folder)].map((f) => f.name).sort();

describe("writeMatrix", () => {
  it("writes an array, or coordinates when asked or when most entries are zero", () =>
    inFolder(async (folder) => {
      const path = `${folder}/A.mtx`;
      await writeMatrix(pathToFileURL(path), A);
      assertEquals(await Deno.readTextFile(path), ARRAY);

      await writeMatrix(path, A.transpose(), { layout: "coordinate", comment: "a\r\n9 9 9\x1b" });
      const head = ["% a", "% 9 9 9\\u001b", "% field: fp64", "3 2 3"];
      assertEquals(
        await Deno.readTextFile(path),
        market("coordinate real general", ...head, "1 1 1", "3 1 0.1", "1 2 -2"),
      );

      await writeMatrix(path, Matrix.identity(fp64, 5));
      assert((await Deno.readTextFile(path)).includes("coordinate"));
    }));

  it("gzips a path that ends in .gz", () =>
    inFolder(async (folder) => {
      await writeMatrix(`${folder}/A.mtx.GZ`, A);
      assertEquals(gunzipSync(await Deno.readFile(`${folder}/A.mtx.GZ`)).toString(), ARRAY);
    }));

  it("keeps large and empty matrices whole", () =>
    inFolder(async (folder) => {
      const random = new Random(1);
      for (const [rows, cols] of [[150, 100], [0, 3], [3, 0]]) {
        const B = Matrix.generate(fp64, rows, cols, () => random.normal());
        for (const path of [`${folder}/B.mtx`, `${folder}/B.mtx.gz`]) {
          await writeMatrix(path, B);
          const back = await readMatrix(path);
          assertEquals([back.cols, back.toArray()], [cols, B.toArray()]);
        }
      }
    }));

  const fields = [
    ...[fp64, fp32, fp16, bf16, e4m3, e5m2, doubleDouble, bigNumber({ digits: 64 })],
    ...["up", "down", "zero", "stochastic"].flatMap((r) =>
      [fp16, fp64].map((field) => field.with({ rounding: r }))
    ),
    e4m3.with({ saturate: true }),
    bf16.with({ subnormals: false }),
  ];
  for (const field of fields) {
    it(`gives back every bit in ${field.name}`, () =>
      inFolder(async (folder) => {
        const random = new Random(3), range = Math.log2(field.largest ?? 1e300);
        const { largest = 1e300, smallestNormal = 1e-300 } = field;
        const edges = [0, -0, Infinity, -Infinity, NaN, largest, -largest, smallestNormal / 4];
        const B = Matrix.generate(field, 8, 10, (i, j) => {
          if (j === 0) return edges[i];
          const size = random.normal() * 2 ** (range * (2 * random.uniform() - 1));
          return field.div(field.fromNumber(size), field.fromNumber(3));
        });
        const files = [["B.mtx", "array"], ["B.mtx", "coordinate"], ["B.csv"]];
        for (
          const [name, layout] of typeof field.one === "number" ? [...files, ["B.npy"]] : files
        ) {
          await writeMatrix(`${folder}/${name}`, B, { layout });
          const back = await readMatrix(`${folder}/${name}`, { field });
          for (let k = 0; k < 80; k++) {
            const [got, wanted] = [back, B].map((M) => M.get(k % 8, k >> 3));
            assertStrictEquals(field.toNumber(got), field.toNumber(wanted));
            assert(Number.isNaN(field.toNumber(got)) || field.compare(got, wanted) === 0);
          }
        }
      }));
  }

  it("writes no table that a reader would have doubts about", () =>
    inFolder(async (folder) => {
      const tables = [[[0, 1], [0.5, 2.5]], [[2019, 2020], [1, 2]], [[-0, 5]], [[1.125], [2]], [[
        NaN,
      ]], [[1, 234]]];
      for (const rows of tables) {
        for (const path of [`${folder}/B.csv`, `${folder}/B.tsv`]) {
          await writeMatrix(path, Matrix.from(fp64, rows));
          assertEquals((await readMatrix(path)).toArray(), rows);
        }
      }
    }));

  it("writes random tables of small numbers so that they come back without a warning", () =>
    inFolder(async (folder) => {
      const random = new Random(2), onWarning = (message) => assert(false, message);
      const tables = [[[2], [1.5], [2.5]], [[2, 2], [0.5, 0.5], [0.5, 0.5]], [[1.125, 5]], [
        [2, 2, 3],
        [1, 1, 5],
        [2, 1, 6],
        [2, 2, 7],
      ]];
      while (tables.length < 80) {
        const [m, n] = [1 + random.integer(4), 1 + random.integer(3)], style = random.integer(4);
        const entry = (i, j) =>
          style === 1 && j === 0
            ? i + n % 2
            : style === 2 && i === 0
            ? j + m % 2
            : random.integer(4) + (i * j > 0 || style === 2 ? random.integer(2) / 8 : 0);
        tables.push(Matrix.generate(fp64, m, n, entry).toArray());
      }
      for (const [k, rows] of tables.entries()) {
        const path = `${folder}/B.${k % 4 === 3 ? "tsv" : "csv"}`;
        await writeMatrix(path, Matrix.from(fp64, rows));
        assertEquals((await readMatrix(path, { onWarning })).toArray(), rows);
      }
    }));

  it("reads back a row of over a million columns", () =>
    inFolder(async (folder) => {
      const cols = 2 ** 20 + 1;
      await writeMatrix(`${folder}/B.csv`, Matrix.generate(fp64, 1, cols, (_, j) => j % 7));
      const back = await readMatrix(`${folder}/B.csv`);
      assertEquals([back.cols, back.get(0, cols - 1)], [cols, (cols - 1) % 7]);
    }));

  it("folds comments to the 1024 bytes of a line, and loses none of their text", () =>
    inFolder(async (folder) => {
      for (const comment of ["x".repeat(1022), "some words ".repeat(300), "a😀é".repeat(700)]) {
        await writeMatrix(`${folder}/A.mtx`, A, { comment });
        const lines = (await Deno.readTextFile(`${folder}/A.mtx`)).split("\n");
        assert(lines.every((line) => encode(line).length < 1024));
        assertEquals(lines.slice(1, -9).map((line) => line.slice(2)).join(""), comment);
      }
    }));

  it("writes and reads every float16 without the engine's help", () =>
    inFolder(async (folder) => {
      const codes = Uint16Array.from({ length: 2 ** 16 }, (_, k) => k);
      const values = new Float16Array(codes.buffer).filter((x) => !Number.isNaN(x));
      const { getFloat16, setFloat16 } = DataView.prototype, path = `${folder}/A.npy`;
      Object.assign(DataView.prototype, { getFloat16: undefined, setFloat16: undefined });
      try {
        await writeMatrix(path, Matrix.vector(fp16, [...values]));
        const back = await readMatrix(path),
          stored = new Float16Array((await Deno.readFile(path)).buffer, 128);
        assert(values.every((x, k) => Object.is(x, stored[k]) && Object.is(x, back.get(k, 0))));
      } finally {
        Object.assign(DataView.prototype, { getFloat16, setFloat16 });
      }
    }));

  it("refuses what a format cannot give back", () =>
    inFolder(async (folder) => {
      const third = Matrix.generate(doubleDouble, 1, 1, () => doubleDouble.parse("0.3"));
      const formula = Matrix.vector({ ...fp64, format: () => "=1+1" }, [2]);
      const cases = [
        ["A.npy", third, "more digits than the float64"],
        ["A.csv", formula, 'writes "=1+1"'],
        ["A.csv", Matrix.zeros(fp64, 0, 3), "0×3"],
      ];
      for (const [name, B, message] of cases) {
        await assertRejects(() => writeMatrix(`${folder}/${name}`, B), MatrixFileError, message);
      }
      assertEquals(namesIn(folder), []);
    }));

  it("round-trips a user's field whose text is not decimal", () =>
    inFolder(async (folder) => {
      const field = {
        ...fp64,
        format: (x) => `${8 * x}/8`,
        parse: (text) => Number(text.split("/")[0]) / 8,
      };
      await writeMatrix(`${folder}/B.mtx`, Matrix.vector(field, [0.375]));
      assertEquals((await readMatrix(`${folder}/B.mtx`, { field })).get(0, 0), 0.375);
    }));

  it("leaves the old file and nothing else when a write fails midway", () =>
    inFolder(async (folder) => {
      const field = { ...fp64, format: (x) => x === 9999 ? "two words" : String(x / 7) };
      const B = Matrix.generate(field, 10000, 1, (i) => i);
      for (const path of [`${folder}/A.mtx`, `${folder}/A.mtx.gz`]) {
        await Deno.writeTextFile(path, "old");
        await assertRejects(() => writeMatrix(path, B), MatrixFileError, '"two words"');
        assertEquals(await Deno.readTextFile(path), "old");
      }
      assertEquals(namesIn(folder), ["A.mtx", "A.mtx.gz"]);
    }));

  const unixOnly = { ignore: Deno.build.os === "windows" };
  it("writes through a link, and keeps permissions", unixOnly, () =>
    inFolder(async (folder) => {
      await Deno.writeTextFile(`${folder}/real.mtx`, "old", { mode: 0o600 });
      await Deno.symlink("real.mtx", `${folder}/link.mtx`);
      await writeMatrix(`${folder}/link.mtx`, A);
      assertEquals(await Deno.readTextFile(`${folder}/real.mtx`), ARRAY);
      assertEquals((await Deno.stat(`${folder}/real.mtx`)).mode & 0o777, 0o600);
    }));

  it(
    "leaves a read-only file alone, and follows a link to a new file",
    unixOnly,
    () =>
      inFolder(async (folder) => {
        await Deno.writeTextFile(`${folder}/A.mtx`, "old", { mode: 0o444 });
        await assertRejects(() => writeMatrix(`${folder}/A.mtx`, A), MatrixFileError, "read-only");
        assertEquals(await Deno.readTextFile(`${folder}/A.mtx`), "old");
        await Deno.symlink("new.mtx", `${folder}/link.mtx`);
        await writeMatrix(`${folder}/link.mtx`, A);
        assertEquals(await Deno.readTextFile(`${folder}/new.mtx`), ARRAY);
      }),
  );

  it(
    "leaves nothing behind when it is killed, or interrupted as a draft appears",
    { ignore: Deno.build.os !== "linux" },
    () =>
      inFolder(async (folder) => {
        const module = import.meta.resolve("../../lib/io/replace_file.ts"),
          path = `${folder}/A.mtx`;
        const cases = [
          ["SIGKILL", "old", "Deno.kill(Deno.pid, 'SIGKILL')"],
          ["SIGINT", "new", "watch()"],
          ["SIGHUP", "new", "watch()"],
        ];
        for (const [signal, contents, step] of cases) {
          await Deno.writeTextFile(path, "old");
          const script = `import { replaceFile } from ${JSON.stringify(module)};
          import { setImmediate } from "node:timers";
          const [folder] = Deno.args, piece = new TextEncoder().encode("new".repeat(1e6));
          const watch = () => [...Deno.readDirSync(folder)].length > 1
            ? interrupt() : setImmediate(watch);
          function interrupt() {
            Deno.kill(Deno.pid, "${signal}");
            // The signal reaches the script by way of another thread.
            Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
          }
          await replaceFile(folder + "/A.mtx", (function* () { yield piece; ${step}; yield piece; })());`;
          // The tests themselves may run under nohup.
          const child = await new Deno.Command("env", {
            args: ["--default-signal", Deno.execPath(), "eval", "--no-config", script, folder],
            signal: AbortSignal.timeout(60_000),
          }).output();
          assertEquals([child.signal, namesIn(folder)], [signal, ["A.mtx"]]);
          assertEquals((await Deno.readTextFile(path)).slice(0, 3), contents);
        }
      }),
  );

  it("leaves nohup in force", unixOnly, () =>
    inFolder(async (folder) => {
      const module = import.meta.resolve("../../lib/io/replace_file.ts");
      await Deno.writeTextFile(
        `${folder}/main.js`,
        `import { replaceFile } from ${JSON.stringify(module)};
        await replaceFile("A.mtx", []);
        new Deno.Command("sh", { args: ["-c", "kill -HUP $PPID"] }).outputSync();
        await new Promise((go) => setTimeout(go, 50));`,
      );
      for (const flags of [["-A"], ["-RW", "--allow-run"]]) {
        const args = [Deno.execPath(), "run", "--no-config", ...flags, "main.js"];
        const { code, signal } = await new Deno.Command("nohup", { args, cwd: folder }).output();
        assertEquals([code, signal], [0, null]);
      }
    }));

  it("refuses a wrong place or wrong arguments, and writes nothing", () =>
    inFolder(async (folder) => {
      const path = `${folder}/A.mtx`;
      await assertRejects(() => writeMatrix(`${folder}/no/A.mtx`, A), MatrixFileError, "no such");
      await assertRejects(() => writeMatrix(folder, A), MatrixFileError, "it is a folder");
      await assertRejects(() => writeMatrix(`${folder}/A.mat`, A), MatrixFileError, "as .mat");
      await assertRejects(() => writeMatrix(A, path), TypeError, "a path and then a Matrix");
      await assertRejects(() => writeMatrix(path, [[1]]), TypeError, "a path and then a Matrix");
      await assertRejects(() => writeMatrix(path, A, { layout: "dense" }), RangeError, "layout");
      await assertRejects(() => writeMatrix(path, A, { gzip: true }), TypeError, 'option "gzip"');
      assertEquals(namesIn(folder), []);
    }));
});
