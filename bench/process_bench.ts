// What only a whole process can show: the time to start, and the peak of memory.
import { fp64, Matrix } from "../mod.ts";
import { compare, gap, lazy, plain } from "./support/compare.ts";
import { hasCompiler } from "./support/native.ts";

const pathOf = (name: string): string => new URL(name, import.meta.url).pathname;

function output(command: string, args: string[], options: Deno.CommandOptions = {}): string {
  const { success, stdout, stderr } = new Deno.Command(command, { args, ...options }).outputSync();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

const outputOf = (script: string, ...flags: string[]): string =>
  output(Deno.execPath(), ["run", "--no-config", ...flags, pathOf(`scripts/${script}.ts`)]);

function temporaryFolder(): string {
  const folder = Deno.makeTempDirSync();
  addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
  return folder;
}

/** A project that has installed the packed Mixfield and numpy-ts, with a script for each. */
const project = lazy(() => {
  const cwd = temporaryFolder(), tarball = `${cwd}/mixfield.tgz`;
  const pack = ["pack", "--allow-dirty", "--no-source-maps", "--output", tarball];
  output(Deno.execPath(), pack, { cwd: pathOf("..") });
  output("npm", ["install", "--prefix", cwd, "--no-audit", "--no-fund", tarball, "numpy-ts@1.7.0"]);
  for (const [script, name] of [["mixfield", "@mixfield/linalg"], ["numpy_ts", "numpy-ts"]]) {
    const text = Deno.readTextFileSync(pathOf(`scripts/solve_with_${script}.ts`));
    Deno.writeTextFileSync(`${cwd}/${script}.mjs`, text.replace(/from ".*"/, `from "${name}"`));
  }
  return cwd;
});

const installed = (script: string) => () => {
  const cwd = project();
  return plain(() => output(Deno.execPath(), ["run", "--allow-env", `${script}.mjs`], { cwd }));
};

const system = {
  input: () => Matrix.generate(fp64, 100, 100, (i, j) => Math.sin(i * j + i) + (i === j ? 9 : 0)),
  check: (A: Matrix, text: string) =>
    gap([A, Matrix.vector(fp64, JSON.parse(text))], [Matrix.generate(fp64, 100, 1, () => 1)]) /
    1e-12,
};

compare("a script that imports and solves, n = 100", {
  ...system,
  runs: 20,
  contenders: {
    "Mixfield, installed": installed("mixfield"),
    "numpy-ts, installed": installed("numpy_ts"),
    "Mixfield, from its TypeScript": () => plain(() => outputOf("solve_with_mixfield")),
  },
});

const solveNatively = (MIXFIELD_CACHE: string): string =>
  output(Deno.execPath(), ["run", "--no-config", "-A", pathOf("scripts/solve_natively.ts")], {
    env: { MIXFIELD_CACHE },
  });

compare("a script that imports and solves, native, n = 100", {
  ...system,
  contenders: {
    "with a full cache": hasCompiler && (() => {
      const cache = temporaryFolder();
      return plain(() => solveNatively(cache));
    }),
    "with an empty cache": hasCompiler && (() => plain(() => solveNatively(temporaryFolder()))),
  },
});

compare("a process that solves, n = 4000", {
  input: () => undefined,
  check(_, text: string) {
    console.error(`Peak memory: ${Number(text).toFixed(2)} times the matrix`);
    return Number(text) / 4;
  },
  contenders: {
    "Mixfield, under 4 times the matrix": () => plain(() => outputOf("peak_memory", "--allow-all")),
  },
});
