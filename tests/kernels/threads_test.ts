import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Code } from "../../lib/kernels/ir/code.ts";
import { heap, withWorkspace } from "../../lib/kernels/runtime/heap.ts";
import { Pool } from "../../lib/kernels/runtime/pool.ts";
import { wasmTask } from "../../lib/kernels/runtime/target.ts";
import { poolFor, workerThreads } from "../../lib/kernels/runtime/threads.ts";
import { wasmMachine } from "../../lib/kernels/targets/wasm.ts";
import { bf16, cholesky, doubleDouble, fp16, fp64, lu, matmul, qr, setThreads } from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { runScript } from "../support/script.ts";

/** A kernel that does `onWorker` on a worker. The caller's thread dawdles, so that workers get a turn. */
function program(onWorker) {
  const code = new Code(wasmMachine("absent")),
    flag = code.parameter("i32"),
    seat = code.parameter();
  code.when(
    seat,
    () => onWorker(code, flag),
    () => code.loop(0, 1e5, 1, () => code.effect("prefetch", [flag])),
  );
  code.finish("test", true);
  return wasmTask(code, "");
}

/** Runs tasks until a worker has taken one, which `onWorker` shows by throwing or by setting a flag. */
function untilWorkerRuns(pool, onWorker, patience = 60e3) {
  withWorkspace(() => {
    const flag = heap().allocate(16),
      frame = [flag, 0],
      kernel = program(onWorker);
    heap().stores.index.array[flag / 4] = 0;
    for (let tries = 0; heap().stores.index.array[flag / 4] === 0; tries++) {
      assert(tries < 1e5, "No worker ever took a task");
      pool.run(kernel, Array(8).fill(frame), 1, patience);
    }
  });
}

const setFlag = (code, flag) => code.effect("storeInt", [flag, 1]);

describe("threads", () => {
  it("give the same bits however many there are", () => {
    const results = [1, 2, 5].map((count) => {
      setThreads(count);
      if (count > 1) untilWorkerRuns(poolFor(1), setFlag);
      assertEquals(poolFor(1)?.size ?? 1, count);
      const fields = [fp16, bf16.with({ rounding: "stochastic", seed: 2 }), doubleDouble, fp64];
      return fields.map((field) => {
        const A = gaussian(field, 203, 171),
          tall = gaussian(field, 4001, 57),
          G = matmul(A.transpose(), A);
        for (let i = 0; i < G.rows; i++) G.set(i, i, 512);
        const S = matmul(tall, A.block(0, 0, 57, 1)), { L, U } = lu(A);
        const lower = G.clone();
        for (let j = 0; j < G.rows; j++) for (let i = 0; i < j; i++) lower.set(i, j, G.get(j, i));
        return JSON.stringify([G, S, L, U, cholesky(lower).L, qr(A).R].map((M) => M.toArray()));
      });
    });
    setThreads();
    assert(results.every((result) => result.every((text, f) => text === results[0][f])));
  });

  it("see memory that grew after they started", () => {
    const pool = new Pool(heap(), workerThreads());
    pool.grow();
    untilWorkerRuns(pool, setFlag);
    withWorkspace(() => {
      heap().allocate(heap().capacity);
      untilWorkerRuns(pool, setFlag);
    });
    pool.close();
  });

  it("report a worker that throws, or that never answers", () => {
    const trap = (code) => code.effect("storeInt", [-4, 0]);
    const spin = (code, flag) => code.loop(0, 1, 0, () => code.effect("prefetch", [flag]));
    for (
      const [onWorker, cause, patience] of [[trap, "out of bounds", 60e3], [spin, "no answer", 200]]
    ) {
      const pool = new Pool(heap(), workerThreads());
      pool.grow();
      const error = assertThrows(() => untilWorkerRuns(pool, onWorker, patience), Error, cause);
      assert(error.message.includes("setThreads(1)"));
      pool.close();
    }
  });

  const PRODUCT = `
    M.setThreads(3);
    const A = M.Matrix.generate(M.fp64, 400, 400, (i, j) => (i + j) % 3);
    console.log(M.matmul(A, A).get(399, 399));`;

  it("need no permission, and let a script end", async () => {
    assertEquals(await runScript(PRODUCT), "665");
  });

  it("are done without where there is no shared memory, or no WebAssembly at all", async () => {
    const unshared = `const Memory = WebAssembly.Memory;
      WebAssembly.Memory = function (limits) { if (limits.shared) throw new TypeError(); return new Memory(limits); };`;
    for (const before of ["delete globalThis.SharedArrayBuffer;", unshared]) {
      assertEquals(await runScript(PRODUCT, { before }), "665");
    }
    assertEquals(await runScript(PRODUCT, { before: "delete globalThis.WebAssembly;" }), "665");
  });

  it("refuse a count that is not one", () => {
    for (const count of [0, 1.5, NaN, "2"]) {
      assertThrows(() => setThreads(count), RangeError, "integer");
    }
  });
});
