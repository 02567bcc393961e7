import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { map } from "../../../lib/matrix/operations.ts";
import {
  bf16,
  counting,
  doubleDouble,
  e4m3,
  floatField,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  matmul,
  Matrix,
  norm,
  Random,
  scaled,
  subtract,
} from "../../../mod.ts";
import { FIELDS, gaussian } from "../../support/matrices.ts";

const u16 = fp16.unitRoundoff, u32 = fp32.unitRoundoff;
const gamma = (n, u) => n * u / (1 - n * u);
const towardZero = fp32.with({ rounding: "zero" });

/** Entries from `least` to `most`. Those of one sign let rounding errors pile up. */
function uniform(field, rows, cols, seed, least = 0, most = 1) {
  const random = new Random(seed);
  return Matrix.generate(field, rows, cols, () => least + (most - least) * random.uniform());
}

const operands = (field, n, ...range) => [
  uniform(field, 9, n, 1, ...range),
  uniform(field, n, 7, 2, ...range),
];

/** The least c for which |C − A·B| ≤ c |A||B|. */
function constantOf(C, A, B, wide = doubleDouble) {
  const [a, b] = [A.to(wide), B.to(wide)], abs = (X) => map(X.clone(), "abs", X);
  const errors = subtract(C.to(wide), matmul(a, b));
  return wide.toNumber(norm(map(errors, "div", matmul(abs(a), abs(b))), "max"));
}
const errorOf = (A, B, options?) => constantOf(matmul(A, B, options), A, B);

/** The product by scalar operations alone, with no scaling. */
function byLoops(A, B, { low, accumulate, blockSize = Infinity, combine = accumulate }) {
  const input = (x) => accumulate.fromNumber(low.fromNumber(x));
  return Matrix.generate(A.field, A.rows, B.cols, (i, j) => {
    let total = 0;
    for (let start = 0; start < A.cols; start += blockSize) {
      let sum = 0;
      for (let k = start; k < Math.min(start + blockSize, A.cols); k++) {
        sum = accumulate.add(sum, accumulate.mul(input(A.get(i, k)), input(B.get(k, j))));
      }
      total = combine.add(total, sum);
    }
    return total;
  });
}

describe("sums in one field", () => {
  it("meet γₙ when plain, and γ for b + n/b − 1 in blocks, which plain sums miss", () => {
    const n = 1600, b = 40, [A, B] = operands(fp16, n, 0.5, 1), bound = gamma(b + n / b - 1, u16);
    assertLess(errorOf(A, B), gamma(n, u16));
    assertLess(errorOf(A, B, { blockSize: b }), bound);
    const [C, D] = operands(fp16, n, 1.1, 1.11);
    assertLess(errorOf(C, D, { blockSize: b }), bound);
    assertGreater(errorOf(C, D), bound);
  });

  it("err like √n · u with stochastic rounding, where rounding to nearest stagnates", () => {
    const noisy = fp16.with({ rounding: "stochastic", seed: 3 });
    const errors = [256, 4096, 16384].map((n) => {
      const [A, B] = operands(fp16, n), error = errorOf(A.to(noisy), B.to(noisy));
      assertLess(error, Math.sqrt(n) * noisy.unitRoundoff);
      if (n > 256) assertGreater(errorOf(A, B), Math.sqrt(n) * noisy.unitRoundoff);
      return error;
    });
    // With 64 times the terms, √n says 8 and n says 64.
    assertGreater(errors[2] / errors[0], 4);
    assertLess(errors[2] / errors[0], 16);
  });
});

describe("the block FMA product", () => {
  it("meets 2u₁₆ + u₁₆² + n·u₃₂, which fp16 accumulation misses", () => {
    const n = 2000, [A, B] = operands(fp64, n);
    const bound = (accumulate) => 2 * u16 + u16 ** 2 + n * accumulate.unitRoundoff;
    for (const accumulate of [fp32, towardZero]) {
      assertLess(errorOf(A, B, { low: fp16, accumulate }), bound(accumulate));
    }
    assertGreater(errorOf(A, B, { low: fp16, accumulate: fp16 }), 10 * bound(fp32));
  });

  it("does round its inputs", () => {
    const A = Matrix.from(fp32, [[1 + 0.99 * u16]]);
    assertGreater(errorOf(A, A, { low: fp16 }), 1.9 * u16);
  });

  it("gives the bits of the scalar loops, scaled or not", () => {
    const [A, B] = [uniform(fp64, 37, 70, 1, 0.25, 4), uniform(fp64, 70, 21, 2, -4, -0.25)];
    for (
      const options of [
        { low: fp16, accumulate: floatField({ precision: 24, emax: 127 }) },
        { low: fp16, accumulate: towardZero },
        { low: fp16, accumulate: fp16 },
        { low: bf16, accumulate: towardZero, blockSize: 16, combine: fp64 },
        { low: e4m3, accumulate: fp16, blockSize: 32, combine: towardZero },
        { low: fp16, accumulate: fp16, blockSize: 8 },
      ]
    ) {
      for (const scaling of [true, false]) {
        assertEquals(
          matmul(A, B, { ...options, scaling }).toArray(),
          byLoops(A, B, options).toArray(),
        );
      }
    }
  });

  it("rounds once into a narrow field", () => {
    // Through fp32 the last term is lost, and the tie goes down to 1.
    const A = Matrix.from(fp16, [[1, u16, 2 ** -20]]), B = Matrix.vector(fp16, [1, 1, 2 ** -20]);
    assertEquals(matmul(A, B, { accumulate: fp64 }).get(0, 0), 1 + 2 * u16);
    assertEquals(matmul(A, B, { low: fp16, accumulate: fp64 }).get(0, 0), 1 + 2 * u16);
  });
});

describe("FABsum", () => {
  it("meets a bound that is all but free of n, which blocks in one field miss", () => {
    const n = 16384, b = 8, [A, B] = operands(fp16, n);
    const bound = (b + 1) * u16 + (n / b + b * b - 1) * u16 ** 2;
    assertLess(errorOf(A, B, { blockSize: b, combine: fp32 }), bound);
    assertGreater(errorOf(A, B, { blockSize: b }), bound);
  });

  it("cures the drift of a tensor core that rounds toward zero", () => {
    const [A, B] = operands(fp32, 4096), core = { low: fp16, words: 2, accumulate: towardZero };
    assertLess(20 * errorOf(A, B, { ...core, blockSize: 64, combine: fp32 }), errorOf(A, B, core));
  });
});

describe("the zero-mean product", () => {
  it("errs by a few u whatever n is", () => {
    for (const n of [100, 1000, 10000]) {
      for (const field of [fp16, floatField({ precision: 24, emax: 127 }), fp64]) {
        const [A, B] = operands(field, n), u = field.unitRoundoff;
        assertLess(errorOf(A, B, { zeroMean: true }), 2 * u);
        if (n === 10000 && field !== fp64) assertGreater(errorOf(A, B), 5 * u);
      }
    }
  });

  it("keeps digits that the mean would push out of a low field", () => {
    const [A, B] = operands(fp64, 50, 1000, 1001), options = { low: fp16, accumulate: fp32 };
    assertLess(errorOf(A, B, { ...options, zeroMean: true }), 1e-6 * u16);
    assertGreater(errorOf(A, B, options), 1e-2 * u16);
  });
});

describe("the multiword product", () => {
  const n = 6;
  const cases = [[fp16, 2, fp32], [bf16, 3, fp32], [bf16, 2, fp32], [fp16, 4, fp64]];

  it("meets its bounds, full and fast, which a word less misses", () => {
    const [A, B] = [gaussian(fp64, 30, n, 1), gaussian(fp64, n, 30, 2)];
    for (const [low, p, accumulate] of cases) {
      const ul = low.unitRoundoff, uh = accumulate.unitRoundoff, options = { low, accumulate };
      const full = 2 * ul ** p + ul ** (2 * p) + (n + p * p - 1) * uh;
      const fast = (p + 1) * ul ** p + (n + p * p) * uh;
      assertLess(errorOf(A, B, { ...options, words: p }), full);
      assertLess(errorOf(A, B, { ...options, words: p, fast: true }), fast);
      assertGreater(errorOf(A, B, { ...options, words: p - 1 }), fast);
    }
  });

  it("takes p² products, or p(p + 1)/2 when fast", () => {
    const [A, B] = operands(fp32, n);
    for (
      const [words, fast, products] of [[2, false, 4], [2, true, 3], [3, false, 9], [3, true, 6]]
    ) {
      const accumulate = counting(fp32);
      matmul(A, B, { low: bf16, accumulate, words, fast, scaling: false });
      assertEquals(accumulate.counts.mul, products * 9 * n * 7);
    }
  });

  it("meets the bound on entries near 1e-3 only because it scales", () => {
    const [A, B] = operands(fp32, n, 5e-4, 1e-3), bound = 2 * u16 ** 2 + (n + 3) * u32;
    assertLess(errorOf(A, B, { low: fp16, words: 2 }), bound);
    assertGreater(errorOf(A, B, { low: fp16, words: 2, scaling: false }), 10 * bound);
  });
});

describe("matmul with options", () => {
  const EVERY = [
    { low: fp16, accumulate: fp32 },
    { low: fp16, accumulate: fp16 },
    { low: bf16, words: 2, fast: true },
    { accumulate: fp16, blockSize: 3, combine: fp32 },
    { low: fp16, accumulate: fp32, zeroMean: true },
  ];

  it("works in every field, on views, and leaves its operands alone", () => {
    for (const field of FIELDS) {
      const A = uniform(field, 8, 6, 1, 1, 2).transpose().block(1, 1), B = uniform(field, 7, 3, 2);
      const before = [A.toArray(), B.toArray()];
      for (const options of EVERY) {
        const C = matmul(A, B, options);
        assert(C.field === field);
        assertLess(constantOf(C, A, B, fp64), 9 * u16 + 4 * field.unitRoundoff);
      }
      assertEquals([A.toArray(), B.toArray()], before);
    }
  });

  it("scales rows and columns of any size, exactly", () => {
    const [A, B] = operands(fp64, 5, 1, 2), rows = [1020, -1000, 0, 30, -30, 600, -600, 1, 2];
    const big = Matrix.generate(fp64, 9, 5, (i, j) => A.get(i, j) * 2 ** rows[i]);
    for (const options of EVERY.slice(0, 4)) {
      for (const shift of [-1010, -3, 0, 1000]) {
        const expected = matmul(A, B, options).toArray().map((row, i) =>
          row.map((x) => x * 2 ** ((rows[i] + shift) >> 1) * 2 ** ((rows[i] + shift + 1) >> 1))
        );
        assertEquals(matmul(big, scaled(B, 2 ** shift), options).toArray(), expected);
      }
    }
  });

  it("keeps the subnormal and the largest numbers of a narrow working field", () => {
    const A = Matrix.from(fp16, [[2 ** -24, 3 * 2 ** -24], [65504, 1]]);
    const B = Matrix.from(fp16, [[2 ** 12, 2 ** -14], [2 ** 13, 2 ** -12]]);
    const options = { low: e4m3, words: 3, accumulate: fp32 };
    assertEquals(
      matmul(A, B, options).toArray(),
      matmul(A.to(fp64), B.to(fp64)).to(fp16).toArray(),
    );
  });

  it("overflows in the low field only if told not to scale", () => {
    const A = Matrix.from(fp32, [[2 ** 20]]);
    assertEquals(matmul(A, A, { low: fp16 }).get(0, 0), 2 ** 40);
    assertEquals(matmul(A, A, { low: fp16, scaling: false }).get(0, 0), Infinity);
  });

  it("spreads NaN along its row alone, and takes zeros and empty shapes", () => {
    const A = Matrix.from(fp64, [[NaN, 1], [0, 0], [1, 2]]), B = Matrix.vector(fp64, [1, 1]);
    for (const options of EVERY) {
      assertEquals(matmul(A, B, options).toArray(), [[NaN], [0], [3]]);
      assertEquals(matmul(A.block(0, 0, 1, 0), B.block(0, 0, 0), options).toArray(), [[0]]);
      assertEquals(matmul(A.block(0, 0, 0), B, options).rows, 0);
    }
  });

  it("is the plain product when the options are empty", () => {
    const [A, B] = operands(fp16, 50);
    assertLessOrEqual(norm(subtract(matmul(A, B, {}), matmul(A, B))), 0);
  });

  it("names what is wrong with an option", () => {
    const A = Matrix.identity(fp64, 2);
    for (
      const [options, kind, message] of [
        [{ lo: fp16 }, TypeError, 'matmul has no option "lo"'],
        [null, TypeError, "options of matmul must be an object"],
        [{ low: "fp16" }, TypeError, "low must be a field"],
        [{ words: 2 }, TypeError, "add low"],
        [{ low: fp16, words: 0 }, RangeError, "words must be an integer from 1"],
        [{ low: fp16, words: 1e9 }, RangeError, "words must be at most 64"],
        [{ low: fp32, accumulate: fp16 }, RangeError, "accumulate (fp16) must be at least as"],
        [{ blockSize: 4, combine: fp32 }, RangeError, "combine (fp32) must be at least as"],
        [{ combine: doubleDouble }, TypeError, "give blockSize"],
        [{ blockSize: 0.5 }, RangeError, "blockSize must be an integer"],
        [{ fast: "yes" }, TypeError, "fast must be true or false"],
      ]
    ) assertThrows(() => matmul(A, A, options), kind, message);
  });
});

describe("matmul with an operator", () => {
  it("names the operator's own product, and not its dense form", () => {
    const X = Matrix.identity(fp64, 2), K = kernelMatrix(X);
    assertThrows(() => matmul(K, X), TypeError, "A.apply(B)");
    assertThrows(() => matmul(X, K), TypeError, "B.applyTransposed(A.transpose()).transpose()");
  });
});
