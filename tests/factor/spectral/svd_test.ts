import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import { doubleDouble, fp16, fp32, fp64, Matrix, svd } from "../../../mod.ts";
import { FIELDS, gaussian, sizesFor } from "../../support/matrices.ts";
import {
  assertValues,
  banded,
  BANDS,
  checkSvd,
  limit,
  numbers,
  SPECTRA,
  withValues,
} from "./support.ts";

describe("svd", () => {
  for (const field of FIELDS) {
    const u = field.unitRoundoff, slow = field.largest === undefined;
    // Errors of n · u that all have one sign leave nothing to check beyond this.
    const reach = (sizes) => sizesFor(field, sizes).filter((n) => u < 2 ** -7 || n <= 13);

    it(`rebuilds matrices around every block size in ${field.name}`, () => {
      for (const n of reach([1, 2, 3, 8, 9, 12, 13, 24, 25, 26, 31, 32, 33, 34, 64, 65, 66])) {
        checkSvd(gaussian(field, n, n, n));
        if (slow && n > 3) continue;
        checkSvd(gaussian(field, n + 3, n, n));
        checkSvd(gaussian(field, n, n + 1, n));
      }
    });

    it(`finds hard spectra in ${field.name}`, () => {
      for (const n of slow ? [5] : reach([13, field === doubleDouble ? 16 : 40])) {
        for (const [name, spectrum] of Object.entries(SPECTRA)) {
          checkSvd(withValues(n + 2, n, spectrum(n, u)).to(field), name);
        }
        for (const [name, band] of Object.entries(BANDS)) {
          checkSvd(banded(n, band(n, u), false).to(field), name);
        }
      }
    });

    it(`gives the same values without the vectors in ${field.name}`, () => {
      for (const n of slow ? [14] : reach([1, 5, 13, 40])) {
        const A = gaussian(field, n, n + 2), alone = svd(A, { vectors: false });
        assertEquals(Object.keys(alone), ["S"]);
        assertValues(alone.S, checkSvd(A), limit(field, n));
      }
    });

    it(`solves the matrices that have broken other libraries in ${field.name}`, () => {
      const root = (x) => field.sqrt(field.fromNumber(x)), row = [-0.5, -0.5, 1, -1.5, 1.5, 0];
      const cases = [
        [[[1, 0, 0, 0], [0, 2, 1, 0], [0, 1, 2, 0], [0, 0, 0, -1]], [3, 1, 1, 1]],
        [[[0, 0], [1, -1]], [root(2), 0]],
        [[row, row.map((x) => -x)], [root(12), 0]],
        [[[0, 0, 0], [0, 0, 0]], [0, 0]],
      ];
      for (const [rows, values] of cases) {
        const expected = Matrix.generate(field, values.length, 1, (i) => values[i]);
        assertValues(checkSvd(Matrix.from(field, rows)), expected, 6);
      }
      for (const [m, n] of [[10, 0], [0, 10], [0, 0]]) checkSvd(Matrix.zeros(field, m, n));
      assert(numbers(checkSvd(Matrix.zeros(field, 15, 14))).every((x) => x === 0));
    });
  }

  it("factors very tall and very wide matrices, on both sides of the switch to QR first", () => {
    for (const field of [fp64, fp32, fp16]) {
      for (const [m, n] of [[99, 50], [100, 50], [409, 10], [410, 10], [7, 600], [4096, 1]]) {
        checkSvd(gaussian(field, m, n));
      }
      checkSvd(withValues(200, 30, (i) => i < 4 ? 1 : 0).to(field));
    }
  });

  it("finds a given spectrum through several levels of merges", () => {
    const n = 150;
    for (const spectrum of Object.values(SPECTRA)) {
      const value = spectrum(n, fp64.unitRoundoff), A = withValues(n, n, value);
      const expected = Array.from({ length: n }, (_, i) => value(i)).sort((a, b) => b - a);
      assertValues(checkSvd(A), expected, limit(fp64, n));
      assertValues(svd(A, { vectors: false }).S, expected, limit(fp64, n));
    }
    for (const band of Object.values(BANDS)) checkSvd(banded(n, band(n, fp64.unitRoundoff), false));
  });

  it("returns the entries of a diagonal matrix exactly, zeros and tiny ones too", () => {
    const d = Array.from({ length: 41 }, (_, i) => i % 5 ? (-10) ** -i : 0);
    const A = Matrix.generate(fp64, 41, 41, (i, j) => i === j ? d[i] : 0);
    assertEquals(numbers(checkSvd(A)), d.map(Math.abs).sort((a, b) => b - a));
  });

  it("keeps a value that the Gram matrix would lose", () => {
    const { S } = svd(Matrix.from(fp64, [[1, 1], [1e-12, 0], [0, 1e-12]]));
    assertValues(S.block(1, 0), [1e-12], 8);
  });

  it("reaches the digits of a wide field on the bidiagonal of ones", () => {
    // Its values are 2 · cos(kπ / (2n + 1)).
    const exact = bigNumber({ digits: 130 }), pi = exact.one.neg().acos(), n = 14;
    const expected = Matrix.generate(
      exact,
      n,
      1,
      (k) => pi.times(k + 1).div(2 * n + 1).cos().times(2),
    );
    for (const field of [doubleDouble, bigNumber({ digits: 100 })]) {
      const { S } = svd(banded(n, BANDS.ones(), false).to(field), { vectors: false });
      assertValues(S, expected, 10);
    }
  });

  it("leaves its argument alone, and takes views", () => {
    const A = gaussian(fp64, 20, 30), before = A.toArray();
    checkSvd(A.block(2, 3, 15, 20).transpose());
    assertEquals(A.toArray(), before);
  });

  it("names what is wrong with its arguments", () => {
    const A = gaussian(fp64, 2, 3);
    assertThrows(() => svd([[1]]), TypeError, "must be a Matrix");
    assertThrows(() => svd(A, { full: true }), TypeError, 'no option "full"');
    assertThrows(() => svd(A, { vectors: "no" }), TypeError, "true or false");
    for (const bad of [NaN, Infinity]) {
      A.set(0, 2, bad);
      assertThrows(() => svd(A), RangeError, `entry (0, 2) is ${bad}`);
    }
  });
});
