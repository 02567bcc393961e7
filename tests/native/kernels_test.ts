// useNativeKernels as a user meets it. `.ci/run` also runs the tests of the kernels themselves on it.
import {
  assert,
  assertEquals,
  assertMatch,
  assertNotEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { descriptionOf } from "../../lib/field/description.ts";
import { numberSystemOf } from "../../lib/kernels/arithmetic/mod.ts";
import { mapping } from "../../lib/kernels/loops/entrywise.ts";
import { formOf } from "../../lib/kernels/loops/loop.ts";
import { packedProduct } from "../../lib/kernels/loops/packed_product.ts";
import { vectorTarget } from "../../lib/kernels/runtime/target.ts";
import { elementOf } from "../../lib/kernels/store.ts";
import { machineOf, printC } from "../../lib/kernels/targets/c.ts";
import { Compiler } from "../../lib/native/compiler.ts";
import { useNativeKernels } from "../../lib/native/mod.ts";
import { bf16, fp16, fp64, matmul, setThreads } from "../../mod.ts";
import { inFolder } from "../io/files.ts";
import { gaussian } from "../support/matrices.ts";
import { runScript } from "../support/script.ts";
import { needsCc, needsClang } from "./support.ts";

const NATIVE = JSON.stringify(import.meta.resolve("../../lib/native/mod.ts"));

/** Runs one sum in a process of its own. Gives its result and the error of `useNativeKernels`, if any. */
async function inProcess(env, flags = ["--allow-all"]) {
  const lines = `
    import { useNativeKernels } from ${NATIVE};
    let error;
    try {
      for (const [name, value] of Object.entries(${JSON.stringify(env)})) Deno.env.set(name, value);
      useNativeKernels();
    } catch ({ message }) {
      error = message;
    }
    const x = M.Matrix.generate(M.fp16, 2050, 1, (i) => i);
    console.log(JSON.stringify({ error, sum: M.add(x, x).get(1025, 0) }));`;
  const { error, sum } = JSON.parse(await runScript(lines, { flags }));
  assertEquals(sum, 2050);
  return error;
}

/** A folder for a cache, and a compiler that counts its builds. Both have awkward names. */
function setUp(folder) {
  const cache = `${folder}/a cache; $(exit 1)`, CC = `${folder}/my cc`, log = `${folder}/log`;
  Deno.writeTextFileSync(CC, `#!/bin/sh\necho "$*" >>"${log}"\nexec cc "$@"\n`, { mode: 0o755 });
  return {
    cache,
    env: { CC, MIXFIELD_CACHE: cache },
    files: () => [...Deno.readDirSync(cache)].map(({ name }) => `${cache}/${name}`),
    /** The builds since the last call. */
    builds() {
      const text = Deno.readTextFileSync(log);
      assert(!text.includes("cache"), "A path of the user's reached the command line");
      Deno.removeSync(log);
      return text.split("\n").filter((line) => line.includes("-shared")).length;
    },
  };
}

describe("useNativeKernels", () => {
  it(
    "gives the same bits on any number of threads, until it is closed",
    needsCc,
    () =>
      inFolder((cache) => {
        const product = () => {
          const A = gaussian(bf16.with({ rounding: "stochastic", seed: 3 }), 150, 150);
          return matmul(A, A).toArray();
        };
        const expected = product(), before = vectorTarget();
        {
          using native = useNativeKernels({ cache });
          const outer = vectorTarget();
          assertEquals(8 * outer.machine.vectorBytes, native.width);
          {
            using inner = useNativeKernels({ cache, width: 128 });
            inner.close();
          }
          assert(vectorTarget() === outer && outer !== before);
          for (const threads of [1, 2, 2, 2]) {
            setThreads(threads);
            assertEquals(product(), expected);
          }
          setThreads();
          assertThrows(() => useNativeKernels({ cache, width: 64 }), RangeError, "128");
        }
        assert(vectorTarget() === before);
        assertEquals(product(), expected);
      }),
  );

  it(
    "builds once, also in two processes at a time, and again what is damaged",
    needsCc,
    () =>
      inFolder(async (folder) => {
        const { cache, env, files, builds } = setUp(folder);
        assertEquals(await Promise.all([inProcess(env), inProcess(env)]), [undefined, undefined]);
        assertNotEquals(builds(), 0);
        assertEquals(Deno.statSync(cache).mode & 0o777, 0o700);
        const libraries = files().filter((path) => path.endsWith(".so"));
        assertEquals(files().length, 2 * libraries.length);
        assertEquals([await inProcess(env), builds()], [undefined, 0]);

        Deno.truncateSync(libraries[0], 5000);
        Deno.chmodSync(libraries[1], 0o777);
        assertEquals([await inProcess(env), builds()], [undefined, 2]);
      }),
  );

  it("does without a cache that cannot be made", needsCc, () =>
    inFolder(async (folder) => {
      const { cache, env } = setUp(folder);
      Deno.writeTextFileSync(cache, "");
      assertEquals(await inProcess({ ...env, MIXFIELD_CACHE: `${cache}/inside` }), undefined);
    }));

  it("needs to write nowhere but in the cache", needsCc, () =>
    inFolder(async (MIXFIELD_CACHE) => {
      const flags = [
        "--allow-run=cc",
        "--allow-env",
        "--allow-read",
        `--allow-write=${MIXFIELD_CACHE}`,
      ];
      const env = { MIXFIELD_CACHE, CC: "cc", TMPDIR: `${MIXFIELD_CACHE}/absent` };
      const errors = await Promise.all([
        inProcess(env, [...flags, "--allow-ffi"]),
        inProcess(env, [...flags, `--allow-ffi=${MIXFIELD_CACHE}`]),
        inProcess({ ...env, MIXFIELD_CACHE: "/dev/null/cache" }),
      ]);
      assertEquals(errors[0], undefined);
      assertStringIncludes(errors[1], "--allow-ffi --allow-run");
      assertStringIncludes(errors[2], "Set MIXFIELD_CACHE or TMPDIR");
    }));

  it(
    "goes back to Wasm when the compiler starts to fail",
    needsCc,
    () =>
      inFolder(async (folder) => {
        const { cache, env: { CC } } = setUp(folder);
        const lines = `
        import { useNativeKernels } from ${NATIVE};
        const [cache, CC] = ${JSON.stringify([cache, CC])};
        Deno.env.set("CC", CC);
        useNativeKernels({ cache });
        Deno.writeTextFileSync(CC, "#!/bin/sh\\nexit 1");
        const x = M.Matrix.generate(M.fp16, 2050, 1, (i) => i);
        for (let k = 0; k < 2; k++) {
          try {
            console.log(M.add(x, x).get(1025, 0));
          } catch ({ message }) {
            console.log(message);
          }
        }`;
        assertMatch(
          await runScript(lines, { flags: ["--allow-all"] }),
          /out of use.*Set CC.*\n.*2050/,
        );
      }),
  );

  it("refuses a cache that others could change", needsCc, () =>
    inFolder((folder) => {
      const cache = `${folder}/open/cache`;
      Deno.mkdirSync(cache, { recursive: true });
      for (const [path, mode] of [[cache, 0o770], [cache, 0o1777], [`${folder}/open`, 0o777]]) {
        Deno.chmodSync(path, mode);
        assertThrows(
          () => useNativeKernels({ cache }),
          Error,
          `others can write to ${path}. Run chmod`,
        );
        Deno.chmodSync(path, 0o700);
      }
      assertEquals([...Deno.readDirSync(cache)], []);
    }));

  it(
    "says what to do without a compiler or a permission, and goes on with Wasm",
    needsCc,
    () =>
      inFolder(async (MIXFIELD_CACHE) => {
        const errors = await Promise.all([
          inProcess({ MIXFIELD_CACHE, CC: "no-such-compiler" }),
          inProcess({ MIXFIELD_CACHE, CC: "cc -funsafe-math-optimizations" }),
          inProcess({}, []),
          inProcess({ MIXFIELD_CACHE }, [
            "--allow-run",
            "--allow-env",
            "--allow-read",
            "--allow-write",
          ]),
        ]);
        assertMatch(errors[0], /no-such-compiler could not be started.*apt install gcc/);
        assertStringIncludes(errors[1], "fast-math");
        assertThrows(() => new Compiler("cc -ffast-math"), Error, "fast-math");
        for (const error of errors.slice(2)) assertStringIncludes(error, "--allow-ffi --allow-run");
      }),
  );

  it(
    "prints C that Clang takes for processors other than this one",
    needsClang,
    () =>
      inFolder((folder) => {
        const all = mapping((f, x, y) => f.max(f.sqrt(f.div(f.mul(x, y), y)), f.add(x, y)), 1);
        const processors = [
          ["x86", 64, "--target=x86_64-linux-gnu", "-march=skylake-avx512"],
          ["neon", 16, "--target=aarch64-linux-gnu"],
        ];
        const fields = [
          fp16,
          ...["stochastic", "up", "zero"].map((rounding) => fp16.with({ rounding })),
        ];
        for (const [instructions, vectorBytes, ...flags] of processors) {
          const processor = { instructions, vectorBytes, cacheBytes: 2 ** 20 },
            machine = machineOf(processor);
          for (
            const [field, loop] of [...fields.map((field) => [field, all]), [fp64, packedProduct]]
          ) {
            const element = elementOf(field),
              math = numberSystemOf(descriptionOf(field), element).on(machine);
            const variant = loop.parameters.map(({ kind }) =>
              kind === "flag" || { spacing: "unit", element }
            );
            Deno.writeTextFileSync(
              `${folder}/k.c`,
              printC(formOf(loop, variant, math, machine).form, processor),
            );
            const { success, stderr } = new Deno.Command("clang", {
              args: [...flags, "-c", "k.c"],
              cwd: folder,
            }).outputSync();
            assert(success, new TextDecoder().decode(stderr));
          }
        }
      }),
  );
});
