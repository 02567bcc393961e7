// What svd and eigh do at the ends of a field's range and precision.
import { assert, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import {
  bf16,
  BreakdownError,
  ConvergenceError,
  doubleDouble,
  e4m3,
  e5m2,
  eigh,
  fp16,
  fp32,
  fp64,
  Matrix,
  OverflowError,
  pseudoinverse,
  rank,
  scaled,
  svd,
} from "../../../mod.ts";
import { gaussian } from "../../support/matrices.ts";
import { rational } from "../../support/rational.ts";
import {
  assertValues,
  banded,
  BANDS,
  checkEigh,
  checkSvd,
  mirrored,
  numbers,
  SPECTRA,
  withValues,
} from "./support.ts";

const ROUNDINGS = ["nearest", "up", "down", "zero", "stochastic"];
const checkBoth = (A, label?) => [checkSvd(A, label), checkEigh(mirrored(A), label)];

describe("spectra at the limits of a field", () => {
  it("works just below overflow and just above underflow", () => {
    const narrow = [fp16, bf16].flatMap((f) => ROUNDINGS.map((rounding) => f.with({ rounding })));
    for (const field of [fp64, fp32, doubleDouble, ...narrow]) {
      for (const n of field.unitRoundoff < 2 ** -9 ? [4, 20] : [4]) {
        const A = withValues(n, n, (i) => (-1) ** i * (1 - i / n / 2), 1, true);
        for (const size of [field.largest * 0.8, field.smallestNormal * 8]) {
          checkBoth(scaled(A, size).to(field), `size ${size}`);
        }
      }
    }
  });

  it("works in fp8, up to its largest number and down to its subnormals", () => {
    for (const field of [e4m3, e5m2, e4m3.with({ rounding: "stochastic" })]) {
      for (const size of [2 ** Math.floor(Math.log2(field.largest / 4)), 1, field.smallestNormal]) {
        const A = scaled(Matrix.from(field, [[2, 1], [1, 2]]), size);
        assertValues(svd(A).S, [3 * size, size], 3);
        assertValues(eigh(A).values, [size, 3 * size], 3);
      }
    }
  });

  it("keeps the largest and the least number of a field", () => {
    for (const field of [fp64, fp32, fp16, bf16, e4m3, e5m2]) {
      for (const x of [field.largest, field.smallestNormal * field.unitRoundoff * 2]) {
        const A = Matrix.from(field, [[0, 0], [0, -x]]);
        assertEquals(numbers(svd(A).S), [x, 0]);
        assertEquals(numbers(eigh(A).values), [-x, 0]);
      }
    }
  });

  it("merges parts of very different sizes", () => {
    for (const field of [fp64, fp32, bf16]) {
      for (const factor of [2 ** -8, 2 ** -6, 1, 2 ** 10, 2 ** 30, 2 ** 60]) {
        const entries = (i) => (1 + i % 3) * (i < 8 ? 1 : factor * field.smallestNormal);
        checkBoth(banded(60, [entries, entries], true).to(field), `factor ${factor}`);
      }
    }
  });

  it("works beyond the range of a JavaScript number", () => {
    const field = bigNumber({ digits: 20 }), A = mirrored(gaussian(field, 13, 13));
    for (const size of ["1e5000", "1e-5000"].map(field.parse)) {
      const back = (x) => scaled(x, field.div(field.one, size)), B = scaled(A, size);
      assertValues(back(svd(B).S), svd(A).S, 20);
      assertValues(back(eigh(B).values), eigh(A).values, 20);
      assertEquals(rank(B), 13);
    }
  });

  it("reports a value that overflows, also where the field would saturate", () => {
    for (const field of [fp64, fp16, e4m3, fp16.with({ rounding: "zero" })]) {
      const A = Matrix.generate(field, 2, 2, () => field.largest);
      assertThrows(() => svd(A), OverflowError, `singular value overflowed in ${field.name}`);
      assertThrows(() => eigh(A), OverflowError, `eigenvalue overflowed in ${field.name}`);
    }
  });

  it("converges where underflow or directed rounding stalls the iteration", () => {
    const flushing = fp16.with({ subnormals: false });
    checkBoth(Matrix.generate(flushing, 33, 33, () => 1));
    checkBoth(Matrix.generate(flushing, 33, 33, (i, j) => 1 / (i + j + 1)));
    for (const rounding of ROUNDINGS) {
      const field = fp32.with({ rounding }), u = field.unitRoundoff;
      for (const name of ["a cluster", "repeated"]) {
        checkBoth(withValues(33, 33, SPECTRA[name](33, u), 2).to(field), name);
      }
      checkBoth(banded(33, BANDS["nearly the identity"](33, u), true).to(field));
    }
  });

  it("ends in finite numbers or a typed error where rounding errors swamp the matrix", () => {
    for (
      const field of [e4m3, e5m2].flatMap((f) => ROUNDINGS.map((r) => f.with({ rounding: r })))
    ) {
      const A = mirrored(gaussian(field, 30, 30));
      for (const decompose of [svd, eigh]) {
        let result;
        try {
          result = decompose(A);
        } catch (error) {
          assert(error instanceof BreakdownError && field.options.rounding !== "nearest", error);
          continue;
        }
        assert(Object.values(result).flatMap(numbers).every(Number.isFinite));
      }
    }
  });

  it("gives up on a field whose arithmetic is not what it claims", () => {
    const broken = { ...fp64, name: "broken", sqrt: (x) => 1.5 * Math.sqrt(x), div: () => 0.7 };
    const A = banded(4, BANDS.ones(), true).to(broken);
    assertThrows(() => eigh(A), ConvergenceError, "did not converge within 83 steps in broken");
  });

  it("refuses an exact field", () => {
    for (const f of [svd, eigh, rank, pseudoinverse]) {
      assertThrows(() => f(Matrix.identity(rational, 2)), TypeError, "is exact: convert");
    }
  });
});
