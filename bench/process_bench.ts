// What only a whole process can show: the time to start, and the peak of memory.
import { fp64, Matrix } from "../mod.ts";
import { compare, gap, plain } from "./support/compare.ts";

function outputOf(script: string, ...flags: string[]): string {
  const args = ["run", "--no-config", ...flags, import.meta.resolve(`./scripts/${script}.ts`)];
  const { success, stdout, stderr } = new Deno.Command(Deno.execPath(), { args }).outputSync();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  return new TextDecoder().decode(stdout);
}

compare("a script that imports and solves, n = 100", {
  input: () => Matrix.generate(fp64, 100, 100, (i, j) => Math.sin(i * j + i) + (i === j ? 9 : 0)),
  check: (A, text: string) =>
    gap([A, Matrix.vector(fp64, JSON.parse(text))], [Matrix.generate(fp64, 100, 1, () => 1)]) /
    1e-12,
  contenders: {
    Mixfield: () => plain(() => outputOf("solve_with_mixfield")),
    "numpy-ts": () => plain(() => outputOf("solve_with_numpy_ts", "--allow-env")),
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
