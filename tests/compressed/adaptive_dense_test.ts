import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { storageBits } from "../../lib/field/description.ts";
import { randsvd } from "../../lib/gallery/mod.ts";
import { map } from "../../lib/matrix/operations.ts";
import {
  adaptiveDense,
  bf16,
  counting,
  doubleDouble,
  e4m3,
  e5m2,
  fp16,
  fp32,
  fp64,
  gmres,
  matmul,
  Matrix,
  norm,
  scaled,
  SingularMatrixError,
  subtract,
  tf32,
} from "../../mod.ts";
import { distance, FIELDS, gaussian } from "../support/matrices.ts";

const u = fp64.unitRoundoff;

/** Random entries that fall by `rate` with each step from the diagonal. */
const fading = (field, m, n, rate) =>
  map(
    gaussian(field, m, n),
    "mul",
    Matrix.generate(field, m, n, (i, j) => field.fromNumber(rate ** Math.abs(i - j))),
  );

/** Not symmetric, and smooth off the diagonal, so that the blocks there have low rank. */
const kernel = (n) =>
  Matrix.generate(fp64, n, n, (i, j) => i === j ? 3 : (i < j ? 1 : -0.7) / Math.abs(i - j));

/** Checks that error ≤ errorBound ≤ tolerance, and that the bound is close. */
function assertBounded(A, stored, tolerance) {
  const error = distance(A, [stored.toMatrix()]);
  assertLessOrEqual(error, stored.errorBound);
  assertLessOrEqual(stored.errorBound, Math.min(tolerance, 1.5 * error));
}

describe("adaptiveDense by blocks", () => {
  it("errs by at most u_high ‖A‖, with just the blocks under the paper's threshold in u_low", () => {
    const p = 8,
      A = fading(fp64, 64, 64, 0.65),
      stored = adaptiveDense(A, { blockSize: 8, fields: [fp32] });
    assertBounded(A, stored, u);
    const threshold = u * norm(A) / (p * fp32.unitRoundoff);
    const isLow = ({ row, col }) => norm(A.block(row, col, 8, 8)) < threshold;
    for (const block of stored.blocks) {
      assertEquals(block.numbers, { [isLow(block) ? "fp32" : "fp64"]: 64 });
    }
    const low = stored.blocks.filter(isLow).length;
    assertGreater(low, 0);
    assertEquals(stored.bits, 64 * (32 * low + 64 * (p * p - low)));

    // Blocks nearer the diagonal in fp32 would break the bound.
    const greedy = Matrix.generate(
      fp64,
      64,
      64,
      (i, j) => Math.abs((i >> 3) - (j >> 3)) >= 5 ? Math.fround(A.get(i, j)) : A.get(i, j),
    );
    assertGreater(distance(A, [greedy]), u);
  });

  it("uses every field and drops the rest, alike at any scale", () => {
    const A = fading(fp64, 50, 70, 0.4), options = { blockSize: 6, fields: [fp32, fp16, e4m3] };
    const stored = adaptiveDense(A, options);
    assertBounded(A, stored, u);
    const kinds = new Set(stored.blocks.map(({ numbers }) => Object.keys(numbers).join()));
    assertEquals([...kinds].sort(), ["", "e4m3", "fp16", "fp32", "fp64"]);
    for (const power of [2 ** 1021, 2 ** -800]) {
      const other = adaptiveDense(scaled(A, power), options);
      assertEquals(other.toMatrix().toArray(), scaled(stored.toMatrix(), power).toArray());
    }
  });

  it("passes over a field whose underflow would break the bound", () => {
    const A = Matrix.generate(fp64, 40, 40, (i, j) => i + j === 0 ? 1 : 0.05);
    const flat = e4m3.with({ emax: 1, emin: 0, subnormals: false });
    const stored = adaptiveDense(A, { tolerance: 0.1, blockSize: 40, fields: [flat, fp16] });
    assertEquals(stored.blocks[0].numbers, { fp16: 1600 });
  });
});

describe("adaptiveDense in low rank", () => {
  const values = Array.from({ length: 40 }, (_, i) => 3 ** -i),
    A = randsvd(fp64, 90, 70, {
      values: [...values, ...Array(30).fill(0)],
    });

  it("grades the singular vectors, and meets the tolerance in fewer bits than one field does", () => {
    const tolerance = 1e-12, stored = adaptiveDense(A, { lowRank: true, tolerance });
    assertBounded(A, stored, tolerance);
    // Five shares of 1e-12 · ‖A‖: σ₂₇ and on are dropped, σ₂₀ starts fp16, and σ₁₂ starts fp32.
    const [{ rank, numbers }] = stored.blocks;
    assertEquals([rank, numbers], [27, { fp64: 12 * 160 + 27, fp32: 8 * 160, fp16: 7 * 160 }]);
    assertLess(stored.bits, 0.7 * adaptiveDense(A, { lowRank: true, tolerance, fields: [] }).bits);
    assertGreater(distance(A, [A.to(fp32)]), 1e3 * tolerance);
  });

  it("stays dense where factors would be larger, or less accurate than is asked", () => {
    const G = gaussian(fp64, 12, 12),
      [block] = adaptiveDense(G, { lowRank: true, tolerance: 1e-6 }).blocks;
    assertEquals([block.rank, block.numbers], [undefined, { fp32: 144 }]);
    assertEquals(adaptiveDense(A, { lowRank: true }).toMatrix().toArray(), A.toArray());
  });
});

describe("block low-rank LU", () => {
  const n = 150,
    A = kernel(n),
    b = gaussian(fp64, n, 2),
    options = { lowRank: true, blockSize: 32 };

  it("has the backward error of its tolerance, in fewer bits as that grows", () => {
    const bits = [1e-12, 1e-8, 1e-4].map((tolerance) => {
      const stored = adaptiveDense(A, { ...options, tolerance }), factors = stored.lu();
      assertBounded(A, stored, tolerance);
      // (A + E) · X = I, so E = (I − A · X) · X⁻¹, and X⁻¹ is A but for second-order terms.
      const I = Matrix.identity(fp64, n), E = matmul(subtract(I, matmul(A, factors.solve(I))), A);
      assertLessOrEqual(norm(E) / norm(A), factors.errorBound);
      assertGreater(norm(E) / norm(A), factors.errorBound / 10);
      assertLessOrEqual(factors.errorBound, 2 * tolerance);
      assertLess(factors.growthFactor, 2);
      return factors.bits;
    });
    assert(bits[0] > bits[1] && bits[1] > bits[2] && bits[2] < 64 * n * n / 3);
  });

  it("takes fewer bits than in one field, and preconditions GMRES to full accuracy", () => {
    const [mixed, uniform] = [undefined, []].map((fields) =>
      adaptiveDense(A, { ...options, tolerance: 1e-6, fields }).lu()
    );
    assertLess(mixed.bits, 0.7 * uniform.bits);
    const { converged, iterations } = gmres(A, b.column(0), {
      preconditioner: mixed,
      tolerance: 1e-15,
    });
    assert(converged && iterations <= 3);
  });

  it("pivots within a block only, and says so", () => {
    const swap = Matrix.from(fp64, [[0, 1], [1, 0]]), x = Matrix.vector(fp64, [1, 2]);
    assertEquals(adaptiveDense(swap).lu().solve(x).toArray(), [[2], [1]]);
    assertThrows(
      () => adaptiveDense(swap, { blockSize: 1 }).lu(),
      SingularMatrixError,
      "larger blockSize",
    );
    const risky = Matrix.from(fp64, [[2 ** -30, 1], [1, 0]]);
    assertEquals(adaptiveDense(risky, { blockSize: 1 }).lu().growthFactor, 2 ** 30);
  });
});

describe("adaptiveDense", () => {
  it("is an operator in every field, equal to its dense form", () => {
    for (const field of FIELDS) {
      const A = fading(field, 11, 9, 0.2), X = gaussian(field, 9, 2), Y = gaussian(field, 11, 3);
      const tolerance = Math.sqrt(field.unitRoundoff), fields = [fp64, fp32, bf16, e5m2];
      for (const layout of [{ blockSize: 4 }, { lowRank: true }, { lowRank: true, blockSize: 5 }]) {
        const stored = adaptiveDense(A, { ...layout, tolerance, fields }),
          dense = stored.toMatrix();
        assertLessOrEqual(distance(A, [dense]), tolerance);
        assertLess(stored.bitsRatio, 1.001);
        assertLess(distance(stored.apply(X), [dense, X]), 4 * field.unitRoundoff);
        assertLess(
          distance(stored.applyTransposed(Y), [dense.transpose(), Y]),
          4 * field.unitRoundoff,
        );
      }
    }
  });

  it("shares nothing with its input, and takes zero and empty matrices", () => {
    const A = Matrix.identity(fp64, 2), stored = adaptiveDense(A, { fields: [] });
    A.set(0, 0, 5);
    stored.toMatrix().set(1, 1, 5);
    assertEquals(stored.toMatrix().toArray(), [[1, 0], [0, 1]]);
    for (const [m, n] of [[3, 3], [0, 0], [0, 2]]) {
      const { bits, bitsRatio, errorBound, apply } = adaptiveDense(Matrix.zeros(fp64, m, n), {
        lowRank: true,
      });
      assertEquals([bits, bitsRatio, errorBound, norm(apply(gaussian(fp64, n, 1)))], [0, 0, 0, 0]);
    }
  });

  it("counts the bits of each format", () => {
    const fields = [
      e4m3,
      e5m2,
      fp16,
      bf16.with({ rounding: "zero" }),
      tf32,
      counting(fp32),
      fp64,
      doubleDouble,
    ];
    assertEquals(fields.map(storageBits), [8, 8, 16, 16, 19, 32, 64, 128]);
  });

  it("names what is wrong with its arguments", () => {
    const A = gaussian(fp64, 3, 2), stored = adaptiveDense(A);
    assertThrows(() => adaptiveDense(A, { tolerance: 0 }), RangeError, "tolerance must be above 0");
    assertThrows(() => adaptiveDense(A, { fields: fp16 }), TypeError, "fields must be a list");
    assertThrows(() => adaptiveDense(A, { rank: 2 }), TypeError, 'no option "rank"');
    assertThrows(() => adaptiveDense(scaled(A, NaN)), RangeError, "A must be finite");
    assertThrows(() => stored.apply(A), TypeError, "2 rows");
    assertThrows(() => stored.applyTransposed(A.to(fp32)), TypeError, ".to(field)");
    assertThrows(() => stored.lu(), TypeError, "must be square");
    assertThrows(() => adaptiveDense(kernel(2)).lu().solve(A), TypeError, "B must have 2 rows");
  });
});
