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
  ["krylov", "refinement"],
  [
    "solve",
    "least_squares",
    "newton",
    "compressed",
    "low_rank",
    "tensor",
    "matrix_function",
    "trace",
  ],
  ["lab"],
  ["cli", "io", "plot", "gallery", "gpu", "mpi", "native"],
];

const code = (path) =>
  readFileSync(new URL(path, ROOT), "utf8").replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "");

/** The text of the workers' program is not run by the thread that loads it. */
const ownCode = (path) => code(path).replace(/workerSource = \(\): string => `[^`]*`/, "");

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

  it("import from another folder only through its front file", () => {
    const folderOf = (path) => path.split("/")[1];
    // `random` is three files, `bignumber` is an entry point, and `stream` is loaded only when it is needed.
    const front = /^lib\/(\w+\/(mod|internal)|random\/\w+|field\/bignumber|io\/stream)\.ts$/;
    for (const path of [...sources, "mod.ts"]) {
      for (const target of importsOf(path).filter((name) => name.endsWith(".ts"))) {
        assert(
          folderOf(target) === folderOf(path) || front.test(target),
          `${path} imports ${target}`,
        );
      }
    }
  });

  it("let algorithms reach the kernels only through the operations on matrices", () => {
    const algorithms = sources.filter((path) =>
      layerOf(path) > 2 && layerOf(path) < LAYERS.length - 1
    );
    assertEquals(algorithms.filter((path) => importsOf(path).includes("lib/kernels/mod.ts")), []);
  });

  it("keep loops, arithmetics and targets from knowing each other", () => {
    const forbidden = {
      ir: /kernels\/(?!ir\/)|lib\/field/,
      arithmetic: /kernels\/(loops|targets|runtime)\//,
      loops: /kernels\/(targets|runtime|arithmetic\/(?!arithmetic|exponential))|lib\/field/,
      targets: /kernels\/(?!ir\/)|lib\/field/,
    };
    for (const [folder, pattern] of Object.entries(forbidden)) {
      const files = sources.filter((path) => path.startsWith(`lib/kernels/${folder}/`));
      assertGreater(files.length, 1);
      assertEquals(files.flatMap(importsOf).filter((target) => pattern.test(target)), [], folder);
    }
  });

  it("have no circle of imports, not even of types", () => {
    const finished = new Set(), circles = [];
    function visit(path, trail) {
      if (trail.includes(path)) {
        circles.push([...trail.slice(trail.indexOf(path)), path].join(" → "));
      }
      if (trail.includes(path) || finished.has(path) || !path.endsWith(".ts")) return;
      for (const target of importsOf(path)) visit(target, [...trail, path]);
      finished.add(path);
    }
    for (const path of sources) visit(path, []);
    assertEquals(circles, []);
  });

  it("keep packages and Deno's own API out of the main entry point", () => {
    const reached = new Set(["mod.ts"]);
    for (const path of reached) {
      assert(path.endsWith(".ts"), `mod.ts loads ${path}`);
      assert(!/\bDeno\./.test(ownCode(path)), `${path} uses Deno's API`);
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
