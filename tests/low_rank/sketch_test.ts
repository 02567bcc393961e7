import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { sampleColumns, sampleRows, SKETCH_KINDS, sketchFor } from "../../lib/low_rank/sketch.ts";
import { normals } from "../../lib/low_rank/sketch_patterns.ts";
import {
  counting,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  norm,
  qr,
  Random,
  sketch,
  SparseMatrix,
  subtract,
  svd,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";

describe("the normal draws", () => {
  const n = 2 ** 21, x = new Float64Array(n);
  normals(new Random(3), 0, x);

  it("have the normal distribution, out into the tail", () => {
    // Pr[x > edge], from a table of the error function.
    const tails = [
      [0, 0.5],
      [0.1, 0.460172163],
      [0.5, 0.308537539],
      [1, 0.158655254],
      [2, 0.022750132],
      [3, 1.349898e-3],
      [3.7, 1.077997e-4],
      [4, 3.16712e-5],
    ];
    for (const [edge, p] of tails) {
      for (const sign of [1, -1]) {
        let count = 0;
        for (let k = 0; k < n; k++) if (sign * x[k] > edge) count++;
        assertAlmostEquals(count, n * p, 4 * Math.sqrt(n * p * (1 - p)), `beyond ${sign * edge}`);
      }
    }
  });

  it("have variance 1, and no tie to their neighbours", () => {
    let squares = 0, neighbours = 0;
    for (let k = 1; k < n; k++) {
      squares += x[k] ** 2;
      neighbours += x[k] * x[k - 1];
    }
    assertAlmostEquals(squares / n, 1, 4 * Math.sqrt(2 / n));
    assertAlmostEquals(neighbours / n, 0, 4 / Math.sqrt(n));
  });
});

for (const kind of SKETCH_KINDS) {
  describe(`a ${kind} sketch`, () => {
    const made = (field, rows, cols, seed = 4) => sketch(field, rows, cols, { kind, seed });

    it("is the same in every field but for one rounding, and changes with the seed", () => {
      const exact = made(fp64, 37, 12).toMatrix();
      for (const field of FIELDS.filter(({ name }) => !name.includes("stochastic"))) {
        const expected = exact.to(field).toArray();
        assertEquals(made(field, 37, 12).toMatrix().toArray(), expected, field.name);
        assertEquals(made(fp16, 37, 12).to(field).toMatrix().toArray(), expected, field.name);
      }
      assertNotEquals(made(fp64, 37, 12, 5).toMatrix().toArray(), exact.toArray());
    });

    it("makes any block alone", () => {
      const whole = made(fp64, 300, 21).toMatrix();
      for (const place of [[0, 0, 1, 1], [63, 5, 131, 9], [299, 20], [7, 21], [300, 0], [1, 0]]) {
        assertEquals(
          made(fp64, 300, 21).block(...place).toArray(),
          whole.block(...place).toArray(),
        );
      }
    });

    if (kind !== "sparse-sign") {
      it("grows by more columns", () => {
        const wider = made(fp64, 50, 70).block(0, 0, 50, 9);
        assertEquals(wider.toArray(), made(fp64, 50, 9).toMatrix().toArray());
      });
    }

    it("embeds subspaces, even those of a few coordinates, as a Gaussian matrix does", () => {
      const d = 20, cols = 160;
      for (const n of [1024, 1025]) {
        const coordinates = Matrix.generate(fp64, n, d, (i, j) => +(i === j));
        const waves = Matrix.generate(fp64, n, d, (i, j) => Math.cos(Math.PI * (i + 0.5) * j / n));
        for (const Q of [coordinates, qr(waves).Q]) {
          for (let seed = 0; seed < 3; seed++) {
            const S = made(fp64, n, cols, seed);
            const sizes = svd(S.applyTransposed(Q)).S.toArray().map(([s]) => s / Math.sqrt(S.gain));
            // Davidson and Szarek: within (√d + t) / √cols of 1, but with probability 2 exp(−t²/2).
            const spread = (Math.sqrt(d) + 2) / Math.sqrt(cols);
            assertLess(sizes[0], 1 + spread);
            assertGreater(sizes[d - 1], 1 - spread);
          }
        }
      }
    });

    it("multiplies as its matrix does, by every route", () => {
      for (const field of [fp64, fp32, fp16, doubleDouble]) {
        for (const [m, n, cols] of [[3, 1, 2], [5, 20, 7], [99, 250, 130], [2, 300, 260]]) {
          const S = made(field, n, cols), G = S.toMatrix(), A = gaussian(field, m, n);
          const limit = Math.sqrt(n) * field.unitRoundoff;
          const exact = matmul(A.to(doubleDouble), G.to(doubleDouble));
          const gap = (Y) => norm(subtract(Y.to(doubleDouble), exact)).hi / norm(exact).hi;
          for (const form of m > 5 ? [A] : [A, SparseMatrix.fromDense(A)]) {
            assertLess(gap(sampleColumns(form, S)), limit);
            assertLess(gap(sampleRows(form.transpose(), S).transpose()), limit);
          }
          const x = G.row(0).transpose();
          assertEquals(S.apply(x).toArray(), matmul(G, x).toArray());
        }
      }
    });

    it("may be empty", () => {
      for (const [m, n, cols] of [[0, 256, 200], [3, 0, 2], [3, 4, 0], [3, 0, 200]]) {
        const Y = sampleColumns(Matrix.zeros(fp64, m, n), made(fp64, n, cols));
        assertEquals(Y.toArray(), Matrix.zeros(fp64, m, cols).toArray());
      }
    });
  });
}

describe("the structured sketches", () => {
  it("have orthogonal columns if Hadamard's order is a power of two", () => {
    const H = sketch(fp64, 64, 64, { kind: "hadamard" }).toMatrix();
    const expected = Matrix.generate(fp64, 64, 64, (i, j) => i === j ? 64 : 0);
    assertEquals(matmul(H.transpose(), H).toArray(), expected.toArray());
  });

  it("have as many signs in each row as were asked for", () => {
    for (const [cols, nonzeros, count] of [[30, undefined, 8], [30, 3, 3], [5, undefined, 5]]) {
      const S = sketch(fp64, 40, cols, { kind: "sparse-sign", nonzeros });
      for (const row of S.toMatrix().toArray()) {
        assertEquals(row.filter((x) => x !== 0).map(Math.abs), Array(count).fill(1));
      }
    }
  });

  it("save most of the arithmetic", () => {
    for (const kind of ["hadamard", "sparse-sign"]) {
      const field = counting(fp64);
      sketch(field, 512, 256, { kind }).applyTransposed(gaussian(field, 512, 2));
      assertLess(field.counts.mul, 512 * 256 * 2 / 6);
    }
  });
});

describe("the sketch option", () => {
  const request = { field: fp64, rows: 6, cols: 3, seed: 2 };

  it("draws what sketch() draws, and another sketch on another stream", () => {
    const expected = sketch(fp64, 6, 3, { seed: 2 }).toMatrix().toArray();
    assertEquals(sketchFor(undefined, request).dense.toArray(), expected);
    assertNotEquals(sketchFor(undefined, { ...request, stream: 1 }).dense.toArray(), expected);
  });

  it("keeps a given matrix as it was", () => {
    const G = gaussian(fp64, 6, 4), expected = G.toArray(), S = sketchFor(G, request);
    G.set(0, 0, 9);
    assertEquals(S.dense.toArray(), expected);
  });

  it("rounds stochastically only once", () => {
    const S = sketch(fp16.with({ rounding: "stochastic" }), 30, 4);
    assertEquals(S.toMatrix().block(3, 1).toArray(), S.block(3, 1).toArray());
    assertEquals(S.toMatrix().toArray(), S.toMatrix().toArray());
  });

  it("names what is wrong", () => {
    assertThrows(() => sketchFor("srht", request), RangeError, '"hadamard"');
    assertThrows(() => sketchFor([[1]], request), TypeError, "a dense Matrix");
    assertThrows(() => sketchFor(gaussian(fp32, 6, 3), request), TypeError, ".to(field)");
    assertThrows(() => sketchFor(gaussian(fp64, 6, 2), request), TypeError, "at least 3 columns");
    assertThrows(() => sketchFor(Matrix.generate(fp64, 6, 3, () => NaN), request), RangeError);
    const oneWay = { field: fp64, rows: 6, cols: 6, apply: (X) => X };
    assertThrows(() => sampleRows(oneWay, sketch(fp64, 6, 3)), TypeError, "applyTransposed");
    assertThrows(() => sketch(fp64, 6, -1), RangeError, "cols");
    assertThrows(() => sketch(fp64, 6, 3, { seed: 0.5 }), RangeError, "seed");
    assertThrows(() => sketch(fp64, 6, 3, { nonzeros: 2 }), TypeError, "sparse-sign");
    assertThrows(() => sketch(fp64, 6, 3).block(4, 0, 3), RangeError, "no 3×3 block");
    assertThrows(() => sketch(fp64, 6, 3).applyTransposed(gaussian(fp64, 3, 1)), TypeError);
    assert(Deno.inspect(sketch(fp16, 6, 3)).includes("6×3 fp16 gaussian"));
  });
});
