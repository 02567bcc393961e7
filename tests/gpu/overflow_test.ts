import { assert, assertEquals, assertGreater, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { openGpu } from "../../lib/gpu/mod.ts";
import { devicePlan, mayOverflow } from "../../lib/gpu/products.ts";
import { fp16, fp32, fp64, matmul, Matrix, OverflowError, Random } from "../../mod.ts";
import { GPU, ownDevice } from "./support.ts";

const unscaled = { low: fp16, accumulate: fp16, scaling: false };

describe("overflow on a device", () => {
  it("is ruled out only where no sum can reach it, and mostly there", () => {
    const plan = devicePlan({ hasF16: true }, fp32, unscaled, "test"), random = new Random(1);
    let cleared = 0, overflowed = 0;
    for (let trial = 0; trial < 200; trial++) {
      const k = 1 + random.integer(30), size = 2 ** (5 + 4 * random.uniform());
      const [A, B] = [[3, k], [k, 2]].map(([m, n]) =>
        Matrix.generate(fp32, m, n, () => size * random.uniform())
      );
      // With terms of one sign, the whole sum is the largest in any order.
      const largest = Math.max(...matmul(A, B, unscaled).toArray().flat());
      if (largest === Infinity) overflowed++;
      if (mayOverflow(A, B, plan)) assertGreater(largest, 65504 / 32);
      else assert(largest < Infinity && ++cleared);
    }
    assertGreater(Math.min(cleared, overflowed), 30);
  });

  it("shows on one that gives a finite number for it", GPU, async () => {
    // This device turns every infinity that it returns into the largest fp16 number.
    await using own = await ownDevice({
      methods: (raw) => ({
        createBuffer(descriptor) {
          const buffer = raw.createBuffer(descriptor), get = buffer.getMappedRange.bind(buffer);
          if (!(descriptor.usage & GPUBufferUsage.MAP_READ)) return buffer;
          buffer.getMappedRange = (...range) =>
            new Float32Array(get(...range)).map((x) => Number.isFinite(x) ? x : 65504).buffer;
          return buffer;
        },
      }),
    });
    using gpu = await openGpu({ device: own.device });
    const n = 40, A = Matrix.generate(fp64, n, n, (i, j) => i === j ? 6e4 : 5e4);
    const ones = Matrix.generate(fp64, n, 1, () => 1);
    const calls = [
      () => gpu.nystrom(A, { rank: 1, sketch: ones, product: fp16, scaling: false }),
      () => gpu.lowRank(A, { rank: 2, product: unscaled }),
      () => {
        // The first panel is the identity, and its update is 32 · 6e4.
        const M = Matrix.generate(fp64, n, n, (i, j) => j < 32 ? +(i === j || i >= 32) : 6e4);
        return gpu.solve(M, ones, { factor: fp32, scaling: false, update: unscaled });
      },
    ];
    for (const call of calls) await assertRejects(call, OverflowError);
    assertEquals((await gpu.matmul(A, ones, unscaled)).get(0, 0), Infinity);
    // The bound fails here, but the terms cancel as they come.
    const signs = Matrix.generate(fp64, n, 1, (i) => (-1) ** i / 2);
    assertEquals(
      (await gpu.matmul(A, signs, unscaled)).toArray(),
      matmul(A, signs, unscaled).toArray(),
    );
  });
});
