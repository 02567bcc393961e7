import { assert, assertEquals, assertGreater } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";

const ROOT = new URL("../", import.meta.url);

/** From the bottom up. A folder may import from its own layer and from those below. */
const LAYERS = [
  ["field", "random"],
  ["kernels"],
  ["matrix"],
  ["factor"],
  ["krylov"],
  ["refine", "least_squares", "low_rank", "tensor", "matrix_function", "trace"],
  ["cli", "io", "plot", "gallery", "gpu", "mpi", "native"],
];

const code = (path) =>
  readFileSync(new URL(path, ROOT), "utf8").replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "");

/** What a file imports: paths from the root, and bare names as they are. */
const importsOf = (path) =>
  [...code(path).matchAll(/(?:\bfrom |^import |\bimport\()"([^"]+)"/gm)]
    .map(([, name]) => name.startsWith(".") ? posix.join(posix.dirname(path), name) : name);

const layerOf = (path) =>
  path === "mod.ts"
    ? LAYERS.length - 2
    : LAYERS.findIndex((layer) => layer.includes(path.split("/")[1]));

const sources = readdirSync(new URL("lib", ROOT), { recursive: true })
  .filter((path) => path.endsWith(".ts")).map((path) => `lib/${path.replaceAll("\\", "/")}`);

describe("the layers", () => {
  it("import only downward", () => {
    assertGreater(sources.flatMap(importsOf).length, 200);
    for (const path of [...sources, "mod.ts"]) {
      assert(layerOf(path) >= 0, `${path} is in no layer`);
      for (const target of importsOf(path).filter((name) => name.endsWith(".ts"))) {
        assert(layerOf(target) <= layerOf(path), `${path} imports ${target}`);
      }
    }
  });

  it("keep packages and Deno's own API out of the main entry point", () => {
    const reached = new Set(["mod.ts"]);
    for (const path of reached) {
      assert(path.endsWith(".ts"), `mod.ts loads ${path}`);
      assert(!/\bDeno\./.test(code(path)), `${path} uses Deno's API`);
      importsOf(path).forEach((target) => reached.add(target));
    }
    assertGreater(reached.size, 50);
  });

  it("let no algorithm ask which field it has", () => {
    const algorithms = sources.filter((path) =>
      layerOf(path) >= 2 && layerOf(path) < LAYERS.length - 1
    );
    const asks = /descriptionOf|[=!]== (fp\d\d|bf16|tf32|doubleDouble)\b|field\.name [=!]== "/;
    assertEquals(algorithms.filter((path) => asks.test(code(path))), []);
  });

  it("import nothing from JSR", () => {
    assertEquals(sources.flatMap(importsOf).filter((name) => /^(jsr:|@std\/)/.test(name)), []);
  });
});
