import { assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import { doubleDouble, eigh, fp64, Matrix } from "../../../mod.ts";
import { FIELDS, gaussian, sizesFor } from "../../support/matrices.ts";
import {
  assertValues,
  banded,
  BANDS,
  checkEigh,
  limit,
  mirrored,
  numbers,
  SPECTRA,
  withValues,
} from "./support.ts";

const SIZES = [0, 1, 2, 3, 8, 9, 12, 13, 24, 25, 26, 31, 32, 33, 34, 64, 65, 66];

describe("eigh", () => {
  for (const field of FIELDS) {
    const u = field.unitRoundoff, slow = field.largest === undefined;
    // Errors of n · u that all have one sign leave nothing to check beyond this.
    const reach = (sizes) => sizesFor(field, sizes).filter((n) => u < 2 ** -7 || n <= 13);

    it(`rebuilds matrices around every block size in ${field.name}`, () => {
      for (const n of reach(SIZES)) checkEigh(mirrored(gaussian(field, n, n, n)));
    });

    it(`sorts a diagonal matrix exactly in ${field.name}`, () => {
      for (const n of sizesFor(field, SIZES)) {
        const values = checkEigh(Matrix.generate(field, n, n, (i, j) => i === j ? n - i : 0));
        assertEquals(numbers(values), Array.from({ length: n }, (_, i) => i + 1));
      }
      assertEquals(numbers(checkEigh(Matrix.zeros(field, 14, 14))), Array(14).fill(0));
    });

    it(`finds hard spectra in ${field.name}`, () => {
      for (const n of slow ? [5] : reach([13, field === doubleDouble ? 16 : 40])) {
        for (const [name, spectrum] of Object.entries(SPECTRA)) {
          checkEigh(mirrored(withValues(n, n, spectrum(n, u), 1, true).to(field)), name);
        }
        for (const [name, band] of Object.entries(BANDS)) {
          checkEigh(mirrored(banded(n, band(n, u), true).to(field)), name);
        }
      }
    });

    it(`gives the same values without the vectors in ${field.name}`, () => {
      for (const n of slow ? [14] : reach([1, 5, 13, 40])) {
        const A = mirrored(gaussian(field, n, n)), alone = eigh(A, { vectors: false });
        assertEquals(Object.keys(alone), ["values"]);
        assertValues(alone.values, checkEigh(A), limit(field, n));
      }
    });
  }

  it("finds a given spectrum through several levels of merges", () => {
    const n = 150;
    for (const spectrum of Object.values(SPECTRA)) {
      const value = (i) => (i % 7 ? 1 : -1) * spectrum(n, fp64.unitRoundoff)(i);
      const A = withValues(n, n, value, 1, true);
      const expected = Array.from({ length: n }, (_, i) => value(i)).sort((a, b) => a - b);
      assertValues(checkEigh(A), expected, limit(fp64, n));
      assertValues(eigh(A, { vectors: false }).values, expected, limit(fp64, n));
    }
    for (const band of Object.values(BANDS)) checkEigh(banded(n, band(n, fp64.unitRoundoff), true));
  });

  it("finds the integer spectrum of Clement's matrix", () => {
    const n = 101, expected = Array.from({ length: n }, (_, i) => 2 * i - 100);
    assertValues(eigh(banded(n, BANDS.Clement(n), true)).values, expected, 10);
  });

  it("reaches the digits of a wide field on cycles and on the second difference", () => {
    const exact = bigNumber({ digits: 130 }), pi = exact.one.neg().acos(), n = 15;
    const expected = Matrix.generate(
      exact,
      n,
      1,
      (k) => pi.times(k + 1).div(n + 1).cos().times(-2).plus(2),
    );
    for (const field of [doubleDouble, bigNumber({ digits: 100 })]) {
      const { values } = eigh(banded(n, BANDS.Toeplitz(), true).to(field), { vectors: false });
      assertValues(values, expected, 10);
    }
    for (const digits of [20, 64, 300]) {
      const adjacent = (i, j) => [1, 5].includes(Math.abs(i - j)) ? 1 : 0;
      const cycle = Matrix.generate(bigNumber({ digits }), 6, 6, adjacent);
      assertValues(eigh(cycle).values, [-2, -1, -1, 1, 1, 2], 10);
    }
  });

  it("reads the lower triangle of a matrix that rounding has left unsymmetric", () => {
    const A = mirrored(gaussian(fp64, 40, 40)), B = A.clone();
    B.set(1, 30, A.get(1, 30) + 2e-15);
    const before = B.toArray();
    assertEquals(eigh(B).vectors.toArray(), eigh(A).vectors.toArray());
    assertEquals(B.toArray(), before);
  });

  it("names what is wrong with its arguments", () => {
    const A = Matrix.from(fp64, [[1, 2], [3, 4]]);
    assertThrows(() => eigh(A), RangeError, "entry (1, 0) is 3 and (0, 1) is 2");
    assertThrows(() => eigh(A.column(0)), TypeError, "must be square");
    assertThrows(() => eigh(A, { vector: false }), TypeError, 'no option "vector"');
    for (const bad of [NaN, -Infinity]) {
      A.set(0, 1, bad);
      assertThrows(() => eigh(A), RangeError, `entry (0, 1) is ${bad}`);
    }
  });
});
