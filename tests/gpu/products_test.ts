import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertRejects,
} from "@std/assert";
import { afterAll, describe, it } from "@std/testing/bdd";
import { packHalves, unpackHalves } from "../../lib/gpu/gpu_matrix.ts";
import { openGpu } from "../../lib/gpu/mod.ts";
import {
  add,
  bf16,
  counting,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  norm,
  Random,
  scaled,
  subtract,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import {
  assertFails,
  assertSame,
  closeTheGpu,
  gamma,
  GPU,
  integers,
  isPlain,
  operands,
  ownDevice,
  productError,
  theGpu,
} from "./support.ts";

afterAll(closeTheGpu);

const everyHalf = () => Uint16Array.from({ length: 2 ** 16 }, (_, bits) => bits);

describe("gpu.matmul", () => {
  it(
    "stays within the bound of each accumulation, over ragged shapes and transposes",
    GPU,
    async () => {
      const gpu = await theGpu();
      for (const [field, accumulate] of [[fp16, fp16], [fp16, fp32], [fp32, fp32]]) {
        // WGSL allows rounding either way, which doubles u.
        const u = (await isPlain(accumulate.name) ? 1 : 2) * accumulate.unitRoundoff;
        await Promise.all([...operands(field)].map(async ([A, B]) => {
          const C = await gpu.matmul(A, B, { accumulate, output: fp64 });
          assertLessOrEqual(productError(C, A, B), gamma(A.cols, u));
        }));
      }
    },
  );

  it("gives the bits of the simulated product, where the arithmetic is plain", GPU, async () => {
    const gpu = await theGpu(), plain = await isPlain("fp16");
    assert(plain || !gpu.name.startsWith("llvmpipe"));
    if (!plain) return;
    await Promise.all([...operands(fp16)].map(async ([A, B]) => {
      // Also with products that underflow, and sums that overflow.
      for (const size of [1, 2 ** -9, 2 ** 7]) {
        const a = scaled(A, size), b = scaled(B, size);
        assertSame(await gpu.matmul(a, b, { accumulate: fp16 }), matmul(a, b));
      }
    }));
    const A = gaussian(fp64, 20, 50), B = scaled(gaussian(fp64, 50, 7, 2), 1e200);
    for (const more of [{}, { low: fp16, words: 2, combine: fp32 }]) {
      const options = { accumulate: fp16, ...more };
      assertSame(await gpu.matmul(A, B, options), matmul(A, B, options));
    }
  });

  it("stagnates with sums in fp16, and not with sums in fp32", GPU, async () => {
    const gpu = await theGpu(), random = new Random(3), k = 6000;
    const [A, B] = [[4, k], [k, 4]].map(([m, n]) =>
      Matrix.generate(fp16, m, n, () => random.uniform())
    );
    const errorWith = async (accumulate, terms) => {
      const a = A.block(0, 0, 4, terms), b = B.block(0, 0, terms);
      return productError(await gpu.matmul(a, b, { accumulate, output: fp32 }), a, b);
    };
    // Short sums differ by about the ratio of the unit roundoffs, 2¹³.
    const ratio = await errorWith(fp16, 200) / await errorWith(fp32, 200);
    assert(ratio > 2 ** 11 && ratio < 2 ** 15, `${ratio}`);
    assertGreater(await errorWith(fp16, k), 0.1);
    assertLess(await errorWith(fp32, k), 2 * Math.sqrt(k) * fp32.unitRoundoff);
    const ones = Matrix.generate(fp16, k, 1, () => 1);
    assertEquals((await gpu.matmul(ones.transpose(), ones, { accumulate: fp32 })).get(0, 0), k);
    if (await isPlain("fp16")) {
      assertEquals((await gpu.matmul(ones.transpose(), ones)).get(0, 0), 2048);
    }
  });

  it("reaches the accuracy of fp32 from two words of fp16, at any scale", GPU, async () => {
    const gpu = await theGpu(), k = 40, u = fp32.unitRoundoff;
    const graded = Matrix.generate(fp32, 30, 30, (i, j) => i === j ? 2 ** (4 * i - 60) : 0);
    const A = matmul(graded, gaussian(fp32, 30, k)), B = gaussian(fp32, k, 21, 2);
    const error = async (options) => productError(await gpu.matmul(A, B, options), A, B);
    assertGreater(await error({ low: fp16 }), 1000 * u);
    for (const fast of [false, true]) assertLess(await error({ low: fp16, words: 2, fast }), 8 * u);
    assertLess(await error({ low: bf16, words: 3, fast: true }), 8 * u);
  });

  it("takes any field with low, and answers in it", GPU, async () => {
    const gpu = await theGpu();
    for (const field of [fp64, doubleDouble, counting(fp64), bf16]) {
      const A = integers(field, 5, 3, 2), B = integers(field, 3, 4, 3);
      const C = await gpu.matmul(A, B, { low: fp16 });
      assert(C.field === field);
      assertSame(C, matmul(A, B));
    }
  });

  it("applies α and β on either side, and does not read C for β = 0", GPU, async () => {
    const gpu = await theGpu();
    const A = integers(fp16, 9, 6, 2),
      B = integers(fp16, 6, 5, 3),
      C = integers(fp32, 5, 9, 5).transpose();
    const expected = add(scaled(matmul(A, B).to(fp32), -1.5), scaled(C, 0.25));
    const options = { accumulate: fp32, alpha: -1.5, beta: 0.25 };
    using a = await gpu.upload(A), b = await gpu.upload(B), c = await gpu.upload(C);
    using there = await gpu.matmul(a, b, { ...options, C: c });
    assertSame(await there.download(), expected);
    assertSame(await gpu.matmul(A, B, { ...options, C }), expected);
    assertSame(await gpu.matmul(a, B, { ...options, C }), expected);
    assertSame(await gpu.matmul(A, B, { ...options, C: c }), expected);
    assertSame(await c.download(), C);
    const unread = { beta: 0, C: Matrix.generate(fp16, 9, 5, () => NaN) };
    for (const left of [A, a]) assertSame(await gpu.matmul(left, B, unread), matmul(A, B));
  });

  it("handles empty shapes", GPU, async () => {
    const gpu = await theGpu();
    for (const [m, k, n] of [[0, 3, 2], [2, 0, 3], [2, 3, 0]]) {
      const A = Matrix.zeros(fp32, m, k), B = Matrix.zeros(fp32, k, n);
      using a = await gpu.upload(A);
      for (const left of [A, a]) {
        const C = await gpu.matmul(left, B, { low: fp16, alpha: 2 });
        assertEquals([C.rows, C.cols, norm(C)], [m, n, 0]);
      }
    }
  });

  it("tiles an output of over 128 MiB, and one of over 65535 workgroups", GPU, async () => {
    // Small tiles need that many workgroups for few rows.
    using fine = await openGpu({ tiles: { size: 8, block: 4, depth: 4 } });
    for (const [gpu, m, n] of [[await theGpu(), 5800, 5800], [fine, 65536 * 8 + 1, 1]]) {
      assert(4 * m * n > 2 ** 27 || m > 65535 * gpu.tiles.size);
      const x = integers(fp32, m, 1, 3), y = Matrix.generate(fp32, 1, n, (_, j) => j + 2);
      const C = await gpu.matmul(x, y), width = Math.min(n, 100);
      assertEquals([C.rows, C.cols], [m, n]);
      for (let j = 0; j < n; j += width) {
        const expected = matmul(x, y.block(0, j, 1, width));
        assertEquals(norm(subtract(C.block(0, j, m, width), expected), "max"), 0);
      }
    }
  });

  it("keeps within a device's small limits, and changes no bit by it", GPU, async () => {
    const gpu = await theGpu(), bytes = 4 * 21 * 21;
    const small = [
      { maxStorageBufferBindingSize: bytes, maxComputeWorkgroupStorageSize: 4096 },
      { maxComputeWorkgroupsPerDimension: 2 },
    ];
    for (const limits of small) {
      await using own = await ownDevice({ limits });
      using cut = await openGpu({ device: own.device });
      assertEquals(cut.tiles.size, "maxComputeWorkgroupStorageSize" in limits ? 32 : 64);
      for (const [A, B] of operands(fp32, [[45, 70, 23], [17, 41, 50]])) {
        const options = {
          low: fp16,
          accumulate: fp16,
          alpha: 3,
          C: gaussian(fp32, B.cols, A.rows).transpose(),
        };
        using a = await cut.upload(A), whole = await gpu.upload(A);
        assertSame(await cut.matmul(a, B, options), await gpu.matmul(whole, B, options));
      }
      assertLessOrEqual(own.seen.largest, bytes);
    }
  });

  it("refuses what it cannot do, and says what to give", GPU, async () => {
    const gpu = await theGpu(), A = gaussian(fp64, 2, 2), H = A.to(fp16);
    using h = await gpu.upload(H);
    for (
      const [work, message] of [
        [() => gpu.matmul(A, A), "give { low: fp16 } or { accumulate: fp32 }"],
        [() => gpu.matmul(H, H, { accumulate: fp64 }), "not in fp64: set accumulate: fp32"],
        [() => gpu.matmul(H, A), "B is in fp64, but A is in fp16"],
        [() => gpu.matmul(H, H.row(0)), "Cannot multiply 2×2 by 1×2"],
        [() => gpu.matmul(H, [[1]]), "B must be a Matrix"],
        [() => gpu.matmul(H, gpu.upload(H)), "await it first"],
        [() => gpu.matmul(H, H, fp32), "not a bare field"],
        [() => gpu.matmul(H, H, { zeroMean: true }), 'no option "zeroMean"'],
        [() => gpu.matmul(H, H, { beta: 1 }), "give C too"],
        [() => gpu.matmul(H, H, { alpha: NaN }), "alpha must be a finite number"],
        [() => gpu.matmul(H, H, { C: H.row(0) }), "C must be 2×2"],
        [() => gpu.matmul(h, h, { low: fp16, words: 2 }), "words is done on the CPU"],
        [() => gpu.matmul(h, h, { output: fp64 }), "one is fp64"],
        [() => gpu.matmul(h, h, { alpha: 1e50 }), "does not fit in fp32"],
        [() => gpu.matmul(h, h, { alpha: 1e-50 }), "alpha = 1e-50 does not fit in fp32"],
        [() => gpu.matmul(H, H, { C: H, beta: 1e50 }), "beta = 1e+50 does not fit in fp32"],
        [() => gpu.upload(A), "upload A.to(fp16) or A.to(fp32)"],
        [() => openGpu({ tiles: { size: 20, block: 8, depth: 16 } }), "a multiple of it"],
        [
          () => openGpu({ tiles: { size: 64, block: 8, depth: 4096 } }),
          "maxComputeWorkgroupStorageSize",
        ],
        [() => openGpu({ tune: true, tiles: gpu.tiles }), "leave out one"],
      ]
    ) await assertRejects(work, Error, message);
  });
});

describe("matrices on the device", () => {
  it("hold every fp16 value", GPU, async () => {
    const gpu = await theGpu(), values = [...new Float16Array(everyHalf().buffer)];
    assertEquals([...unpackHalves(everyHalf())], values);
    assertEquals([...new Float16Array(packHalves(Float32Array.from(values)).buffer)], values);
    const x = Matrix.vector(fp16, values.filter((value) => Number.isFinite(value) && value !== 0));
    using there = await gpu.upload(x);
    assertSame(await there.download(), x);
    assertSame(await gpu.matmul(there, Matrix.identity(fp16, 1), { accumulate: fp32 }), x);
  });

  it("are rounded to the nearest fp16 value, ties to even", GPU, async () => {
    const gpu = await theGpu(),
      halves = [...new Float16Array(everyHalf().buffer, 0, 0x7c00), 65536];
    const nearTies = halves.slice(1).filter((_, k) => k % 7 === 0 || k > 0x7bfc).flatMap((next) => {
      const tie =
        (next + halves[Math.max(0, new Uint16Array(Float16Array.of(next).buffer)[0] - 1)]) / 2;
      return [tie, -tie * (1 + 2 ** -23), tie * (1 - 2 ** -23)];
    });
    const x = Matrix.vector(fp32, [...nearTies, 1e-20, 1e30]);
    using there = await gpu.upload(x);
    assertSame(await gpu.matmul(there, Matrix.identity(fp32, 1), { output: fp16 }), x.to(fp16));
  });

  it("serve the three tgemm forms, and a chain of products", GPU, async () => {
    const gpu = await theGpu(), A = gaussian(fp32, 13, 30), H = A.to(fp16);
    using single = await gpu.upload(A), half = await gpu.upload(H);
    using converted = await gpu.matmul(single, single.transpose(), { low: fp16 });
    using stored = await gpu.matmul(half, half.transpose(), { accumulate: fp32, output: fp32 });
    using narrow = await gpu.matmul(half, half.transpose());
    assertEquals(
      [converted, stored, narrow].map(String),
      ["fp32", "fp32", "fp16"].map((name) => `GpuMatrix 13×13 ${name}`),
    );
    assertSame(await converted.download(), await stored.download());
    assertLess(productError(await stored.download(), H, H.transpose()), gamma(30, 2 ** -23));
    assertGreater(productError(await narrow.download(), H, H.transpose()), 2 ** -12);
    using chained = await gpu.matmul(stored, single);
    assertLess(
      productError(await chained.download(), await stored.download(), A),
      gamma(13, 2 ** -23),
    );
  });

  it("let no infinity leak through the padding into the next product", GPU, async () => {
    const gpu = await theGpu();
    if (!(await gpu.probe()).fp32.infinities) return;
    using two = await gpu.upload(Matrix.from(fp32, [[2]]));
    using huge = await gpu.upload(Matrix.from(fp32, [[Infinity]]));
    using product = await gpu.matmul(two, huge);
    assertEquals((await gpu.matmul(Matrix.identity(fp32, 1), product)).get(0, 0), Infinity);
  });

  it("are freed by using, by close, and with their device", GPU, async () => {
    await using own = await ownDevice();
    const gpu = await openGpu({ device: own.device }), A = gaussian(fp32, 5, 5);
    const kept = await gpu.upload(A);
    let gone, pending;
    {
      using a = gone = await gpu.upload(A);
      pending = gpu.matmul(a.transpose(), A);
    }
    assertLess(productError(await pending, A.transpose(), A), gamma(5, 2 ** -23));
    await gpu.lowRank(A, { rank: 1, refine: true });
    await gpu.nystrom(Matrix.identity(fp64, 5), { rank: 1 });
    assertEquals(own.seen.live.size, 1);
    await assertFails(() => gpu.matmul(gone.transpose(), A), "closed", /^A has been closed/);
    await assertRejects(
      async () => (await theGpu()).matmul(kept, A),
      TypeError,
      "another GPU device",
    );
    const cut = gpu.matmul(A, A);
    gpu.close();
    gpu.close();
    await assertFails(() => cut, "closed", /await its work/);
    await assertFails(() => kept.download(), "closed", /call openGpu again/);
    assertEquals(own.seen.live.size, 0);
    // A device of the caller's stays open.
    using again = await openGpu({ device: own.device });
    assertSame(await (await again.upload(A)).download(), A);
  });
});
