import { assertEquals, assertLess, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { heap } from "../../lib/kernels/runtime/heap.ts";
import { fp64, Matrix, SingularMatrixError, solve } from "../../mod.ts";
import { runScript } from "../support/script.ts";

describe("memory", () => {
  it("stays flat over 10,000 solves in one synchronous loop", async () => {
    const [growth, wasm] = JSON.parse(
      await runScript(
        `
      const { heap } = await import(${
          JSON.stringify(import.meta.resolve("../../lib/kernels/runtime/heap.ts"))
        });
      const A = M.Matrix.generate(M.fp64, 32, 32, (i, j) => Math.sin(i * j + i) + (i === j ? 9 : 0));
      function after(count) {
        for (let k = 0; k < count; k++) M.solve(A, A.column(k % 32));
        // Buffers are freed in the background after a collection, and the next one waits for that.
        gc(), gc();
        const { heapUsed, external } = Deno.memoryUsage();
        return [heapUsed + external, heap().capacity];
      }
      const [first, last] = [after(1000), after(9000)];
      console.log(JSON.stringify(last.map((bytes, k) => bytes - first[k])));`,
        { flags: ["--v8-flags=--expose-gc", "--allow-read"] },
      ),
    );
    // Keeping one vector from each solve would take 2.3 MB.
    assertLess(growth, 1e6);
    assertEquals(wasm, 0);
  });

  it("is given back when a call throws", () => {
    const A = Matrix.zeros(fp64, 50, 50);
    assertThrows(() => solve(A, A), SingularMatrixError);
    assertEquals(heap().top, 0);
  });

  it("serves matrices that do not fit in Wasm memory", async () => {
    // A matrix of 8 MB, and an engine that allows 7.8 MB.
    const errors = JSON.parse(
      await runScript(
        `
      const random = new M.Random(1), A = M.Matrix.generate(M.fp64, 1000, 1000, () => random.normal());
      const b = A.column(7), e = M.Matrix.identity(M.fp64, 1000).column(7);
      const found = [M.lu(A).solve(b), M.solve(A, b).x, M.qr(A).solve(b)];
      const square = M.subtract(M.matmul(A, A).column(7), M.matmul(A, b));
      console.log(JSON.stringify([...found.map((x) => M.subtract(x, e)), square].map((x) => M.norm(x, "max"))));`,
        { flags: ["--v8-flags=--wasm-max-mem-pages=120"] },
      ),
    );
    for (const error of errors) assertLessOrEqual(error, 1e-11);
  });
});
