import { assert, assertEquals, assertMatch } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { run } from "../../lib/cli/program.ts";
import { inFolder } from "../io/files.ts";
import { CLI, hasOpenMpi, mpirun, rankScript } from "../mpi/launch.ts";
import { needs } from "../support/needs.ts";

function hasCompiler() {
  try {
    return new Deno.Command("cc", { args: ["--version"] }).outputSync().success;
  } catch {
    return false;
  }
}
const withCc = needs("cc", Deno.build.os !== "windows" && hasCompiler());
const withBoth = { ignore: withCc.ignore || needs("mpi", hasOpenMpi()).ignore };
const WASM = { target: "Wasm SIMD", width: 128 };

/** Runs `body` in a folder that holds A.csv, which has the solution (2, 3) / 11 for b = ones. */
const withSystem = (body) => () =>
  inFolder(async (folder) => {
    await Deno.writeTextFile(`${folder}/A.csv`, "4 1\n1 3\n");
    await body(folder);
  });

/** The command in a process of its own, since the compiler and the cache come from the environment. */
async function mixfield(line: string, cwd: string, { CC = "cc", flags = ["-A"] } = {}) {
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["run", "--no-check", "--no-config", "--no-prompt", ...flags, CLI, ...line.split(" ")],
    ...{ cwd, env: { CC, MIXFIELD_CACHE: `${cwd}/cache`, NO_COLOR: "1" } },
  }).output();
  const [out, err] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  assertEquals(code, 0, err);
  return { result: JSON.parse(out), complaints: err.match(/mixfield: .*/g) ?? [] };
}

async function printed(...args: string[]) {
  let text = "";
  assertEquals(await run(args, { out: (more) => text += more, err() {} }), 0);
  return text;
}

describe("mixfield info", () => {
  it(
    "names the kernels, and nothing else if it has no file",
    withSystem(async (folder) => {
      assertEquals(await printed("info"), "Kernels: Wasm SIMD at 128 bits\n");
      assertEquals(JSON.parse(await printed("info", "--json")), { kernels: WASM });
      assertMatch(await printed("info", `${folder}/A.csv`), /\nKernels: Wasm SIMD at 128 bits\n$/);
    }),
  );
});

describe("mixfield --native", () => {
  it("is offered by every command that computes", async () => {
    for (const command of ["solve", "sweep", "nystrom", "info"]) {
      assertMatch(await printed(command, "--help"), /--native/);
    }
  });

  it(
    "builds kernels, and says for which instructions",
    withCc,
    withSystem(async (folder) => {
      const { result, complaints } = await mixfield("info A.csv --native --json", folder);
      const { target, width, instructions, compiler } = result.kernels;
      assertEquals([target, complaints, result.norms.one], ["native", [], 5]);
      assertMatch(
        `${instructions} ${width} ${compiler}`,
        /^(AVX-512 512|AVX2 256|NEON 128|portable C 128) (GCC|Clang) \d+$/,
      );
      assert([...Deno.readDirSync(`${folder}/cache`)].some(({ name }) => name.endsWith(".so")));
    }),
  );

  it(
    "says what to do without a compiler or a permission, and goes on",
    { ignore: Deno.build.os === "windows" },
    withSystem(async (folder) => {
      const [solved, info] = await Promise.all([
        mixfield("solve A.csv --native --json", folder, { CC: `${folder}/absent` }),
        mixfield("info --native --json", folder, { flags: ["-RWE", "--allow-ffi"] }),
      ]);
      assertEquals([solved.result.x, info.result], [[[2 / 11], [3 / 11]], { kernels: WASM }]);
      assertMatch(solved.complaints.join("\n"), /^.*runs on Wasm SIMD.*Install GCC or Clang.*$/);
      assertMatch(info.complaints.join("\n"), /^.*runs on Wasm SIMD.*--allow-run.*$/);
    }),
  );

  it(
    "keeps all ranks on Wasm if one has no compiler",
    withBoth,
    withSystem(async (cwd) => {
      const line = ["solve", "A.csv", "--native", "--mpi", "--json"];
      const { status, out, err } = await mpirun(2, [rankScript("no_compiler"), ...line], { cwd });
      assertEquals([status, JSON.parse(out).x], [0, [[2 / 11], [3 / 11]]], err);
      assertMatch(err.match(/mixfield: .*/g).join("\n"), /^.*runs on Wasm SIMD. On rank 1: .*$/);
    }),
  );
});
