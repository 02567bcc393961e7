import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLessOrEqual,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  classical,
  randomMatrix,
  randomOrthogonal,
  randomSpd,
  randsvd,
  spectrum,
} from "../../lib/gallery/mod.ts";
import { COMPUTED } from "../../lib/gallery/irrational.ts";
import { FAMILIES, GROWING } from "../../lib/gallery/rational.ts";
import { SEEDED } from "../../lib/gallery/seeded.ts";
import {
  bf16,
  cholesky,
  determinant,
  doubleDouble,
  e4m3,
  eigh,
  fp16,
  fp64,
  inverse,
  lu,
  matmul,
  Matrix,
  norm,
  OverflowError,
  scaled,
  svd,
} from "../../mod.ts";
import { distance, FIELDS, widened } from "../support/matrices.ts";
import { rational } from "../support/rational.ts";

const flat = (A) => A.toArray().flat();

describe("random test matrices", () => {
  it("have the spectra of the five modes", () => {
    const of = (mode) => spectrum(4, { condition: 8, mode });
    assertEquals([of("one-large"), of("one-small")], [[1, 1 / 8, 1 / 8, 1 / 8], [1, 1, 1, 1 / 8]]);
    of("geometric").forEach((x, i) => assertAlmostEquals(x, 2 ** -i, 2 ** -52));
    of("arithmetic").forEach((x, i) => assertAlmostEquals(x, 1 - 7 * i / 24, 2 ** -52));
    assertAlmostEquals(
      Math.log10(spectrum(2001, { condition: 1e10, mode: "random" })[1000]),
      -5,
      0.4,
    );
  });

  it("have the singular values and eigenvalues asked for, in every field", () => {
    for (const field of FIELDS) {
      const options = { condition: 50, mode: "random", seed: 4 },
        values = Matrix.vector(fp64, spectrum(6, options));
      const S = randomSpd(field, 6, options), limit = 8 * field.unitRoundoff;
      assertEquals(S.toArray(), S.transpose().toArray());
      cholesky(widened(S));
      for (const A of [randsvd(field, 9, 6, options), randsvd(field, 6, 9, options), S]) {
        const found = svd(widened(A), { vectors: false }).S;
        assertLessOrEqual(distance(found, [values]), limit, field.name);
      }
      const Q = randomOrthogonal(field, 4, 7);
      assertLessOrEqual(distance(Matrix.identity(field, 4), [Q, Q.transpose()]), limit);
    }
  });

  it("are one matrix in every field for a seed, and another for another seed", () => {
    const make = (field, seed) => randsvd(field, 5, 5, { condition: 10, seed });
    assertEquals(flat(make(fp16, 1)), flat(make(fp64, 1).to(fp16)));
    assertEquals(flat(make(rational, 1)), flat(make(fp64, 1)));
    assertLessOrEqual(distance(make(fp64, 1), [make(doubleDouble, 1)]), 2 ** -49);
    assertNotEquals(flat(make(fp64, 2)), flat(make(fp64, 1)));
  });

  it("follow their distributions", () => {
    const moments = {
      normal: [0, 1],
      uniform: [1 / 2, 1 / 3],
      centered: [0, 1 / 3],
      sign: [0, 1],
      binary: [1 / 2, 1 / 2],
    };
    const mean = (xs) => xs.reduce((a, b) => a + b) / xs.length;
    for (const [distribution, [first, second]] of Object.entries(moments)) {
      const xs = flat(randomMatrix(fp64, 200, 200, { distribution }));
      assertAlmostEquals(mean(xs), first, 0.02);
      assertAlmostEquals(mean(xs.map((x) => x * x)), second, 0.03);
    }
    // Householder's Q without the fix of signs has a first entry that is never positive.
    const corners = Array.from(
      { length: 400 },
      (_, seed) => randomOrthogonal(fp64, 3, 3, { seed }).get(0, 0),
    );
    assertAlmostEquals(mean(corners), 0, 0.12);
  });

  it("name the cause of bad input", () => {
    assertThrows(() => randsvd(fp64, 3, 3, {}), RangeError, "condition");
    assertThrows(() => randsvd(fp64, 3, 2, { values: [1] }), RangeError, "2 values");
    assertThrows(() => randsvd(fp64, 1, 1, { values: [1], condition: 2 }), TypeError, "condition");
    assertThrows(() => randomSpd(fp64, 2, { condition: 2, mode: 3 }), RangeError, '"geometric"');
    assertThrows(() => randomSpd(fp16, 1, { values: [1e6] }), OverflowError);
    assertEquals(randsvd(fp64, 0, 3, { condition: 2 }).cols, 3);
  });
});

describe("classical test matrices", () => {
  const exact = (name, n, options) => classical(rational, name, n, options);
  const det = (name, n, options) => rational.format(determinant(exact(name, n, options)));
  const eigenvalues = (name, n) => flat(eigh(classical(fp64, name, n), { vectors: false }).values);

  it("have their known determinants", () => {
    for (const name of ["frank", "minij", "moler", "pascal"]) assertEquals(det(name, 9), "1");
    assertEquals([det("hilbert", 4), det("lotkin", 3), det("cauchy", 3)], [
      "1/6048000",
      "1/720",
      "1/43200",
    ]);
    assertEquals([det("fiedler", 6), det("clement", 6), det("tridiagonal", 6)], [
      "-80",
      "-225",
      "7",
    ]);
    assertEquals([det("kms", 4), det("kms", 3, { parameter: 2 }), det("lehmer", 3)], [
      "27/64",
      "9",
      "5/12",
    ]);
    assertEquals([det("vandermonde", 3), det("grcar", 4)], ["1/4", "8"]);
  });

  it("have their known spectra and structure", () => {
    assertAlmostEquals(eigenvalues("poisson", 16)[0], 4 - 4 * Math.cos(Math.PI / 5), 1e-14);
    assertAlmostEquals(eigenvalues("wilkinson-eigen", 21)[19], 10.7461941829033, 1e-13);
    assertAlmostEquals(eigenvalues("ris", 20)[0], -Math.PI / 2, 1e-12);
    assertAlmostEquals(svd(classical(fp64, "parter", 20)).S.get(0, 0), Math.PI, 1e-12);
    const H = classical(fp16, "hadamard", 16), K = classical(fp64, "kahan", 9);
    assertEquals(flat(matmul(H.transpose(), H)), flat(scaled(Matrix.identity(fp16, 16), 16)));
    flat(matmul(K.transpose(), K).diagonal()).forEach((x) => assertAlmostEquals(x, 1, 1e-14));
    assertEquals(lu(classical(fp64, "wilkinson", 20)).growthFactor, 2 ** 19);
    assertEquals(inverse(exact("lehmer", 5)).toArray()[0].slice(2), [0, 0, 0]);
  });

  it("have these entries", () => {
    const known = {
      circul: [[1, 2, 3], [3, 1, 2], [2, 3, 1]],
      chebspec: [[1.5, -2, 0.5], [0.5, 0, -0.5], [-0.5, 2, -1.5]],
      chebvand: [[1, 1, 1], [0, 0.5, 1], [-1, -0.5, 1]],
      forsythe: [[0, 1, 0], [0, 0, 1], [2 ** -26, 0, 0]],
      foster: [[1, 0, -1], [-1 / 3, 2 / 3, -1], [-1 / 3, -2 / 3, -1 / 3]],
      invhess: [[1, -1, -1], [1, 2, -2], [1, 2, 3]],
      jordbloc: [[1, 1, 0], [0, 1, 1], [0, 0, 1]],
      maxij: [[1, 2, 3], [2, 2, 3], [3, 3, 3]],
      pei: [[2, 1, 1], [1, 2, 1], [1, 1, 2]],
      riemann: [[1, -1, 1], [-1, 2, -1], [-1, -1, 3]],
      toeppen: [[0, 10, 1], [-10, 0, 10], [1, -10, 0]],
      wright: [[1, 0, 1, 0], [0, 1, 0, 1], [-0.95, -0.3, 1, 0], [-0.3, -0.95, 0, 1]],
      zielke: [[0, 0, -1], [1, 0, 0], [1, 1, 0]],
    };
    for (const [name, rows] of Object.entries(known)) {
      assertEquals(classical(fp64, name, rows.length).toArray(), rows, name);
    }
    assertEquals(flat(classical(fp64, "dorr", 3, { parameter: 0.25 })), [
      9,
      -5,
      0,
      -4,
      8,
      -4,
      0,
      -5,
      9,
    ]);
    assertEquals(flat(classical(fp64, "prolate", 3).row(0)), [0.5, 1 / Math.PI, 0]);
    // The number 0.1 is (1 + 2⁻⁵⁴) / 10, so 2w · 5 is not whole, although it rounds to 1.
    assertEquals(classical(fp64, "prolate", 6, { parameter: 0.1 }).get(5, 0), -(2 ** -54) / 5);
    assertEquals(flat(classical(fp64, "wilkinson-swapped", 2, { parameter: [2, 3] })), [
      -4,
      1,
      3,
      1,
    ]);
    assertEquals(flat(classical(fp64, "chebspec", 2, { parameter: 1 })), [0, -0.5, 2, -1.5]);
    eigenvalues("condex", 6).forEach((x, k) => assertAlmostEquals(x, k < 3 ? 1 : 101, 1e-12));
  });

  it("have all the digits of a fine field where they are irrational", () => {
    for (const field of [doubleDouble, FIELDS.at(-1)]) {
      const I = Matrix.identity(field, 7), limit = 8 * field.unitRoundoff;
      for (const name of ["orthog", "house"]) {
        const Q = classical(field, name, 7);
        assertLessOrEqual(distance(I, [Q, Q]), limit, name);
      }
      const X = classical(field, "randcolu", 7), ones = Matrix.generate(field, 7, 1, () => 1);
      assertLessOrEqual(distance(ones, [matmul(X.transpose(), X).diagonal()]), limit);
    }
  });

  it("follow their seed if they are random, and have their structure", () => {
    const of = (name, seed = 1, n = 12) => classical(fp64, name, n, { seed });
    for (const name of Object.keys(SEEDED)) {
      assertEquals(flat(of(name)), flat(of(name)));
      assertNotEquals(flat(of(name, 1, 20)), flat(of(name, 2, 20)), name);
      assertEquals(flat(classical(bf16, name, 12, { seed: 1 })), flat(of(name).to(bf16)), name);
      assert(Number.isFinite(of(name, 1, 1).get(0, 0)));
    }
    const zeros = (name) => flat(of(name).diagonal()).filter((x) => x === 0).length;
    assertEquals(["rand0", "rand1", "rand2"].map(zeros), [0, 12, 3]);
    assertLessOrEqual(norm(of("rand3").diagonal(), "max"), 1e-3);
    for (const name of ["toeppd", "randcorr"]) cholesky(of(name));
    // A rotation keeps the eigenvalues, which are uniform about 1.
    const values = flat(eigh(of("randcorr", 1, 100), { vectors: false }).values);
    [10, 50, 90].forEach((k) => assertAlmostEquals(values[k], k / 50, 0.25));
    assertEquals(flat(of("hankel").block(1, 0, 11, 11)), flat(of("hankel").block(0, 1, 11, 11)));
    assertLessOrEqual(norm(inverse(of("invhess")).block(2, 0, 10, 1)), 1e-14);
    assertAlmostEquals(flat(of("sprandn", 1, 200)).filter((x) => x !== 0).length, 800, 100);
  });

  it("are rounded once, and stay symmetric under stochastic rounding", () => {
    for (const name of Object.keys({ ...FAMILIES, ...GROWING, ...COMPUTED })) {
      const n = name === "pascal" || name === "wilkinson-sparse" ? 5 : name in FAMILIES ? 16 : 6,
        A = exact(name, n);
      for (const field of [fp64, bf16, e4m3.with({ rounding: "up" })]) {
        assertEquals(flat(classical(field, name, n)), flat(A.to(field)), name);
      }
      const noisy = classical(bf16.with({ rounding: "stochastic" }), name, n);
      const isSymmetric = (B) => String(flat(B)) === String(flat(B.transpose()));
      assert(isSymmetric(noisy) === isSymmetric(A), name);
    }
  });

  it("name the cause of bad input", () => {
    assertThrows(() => classical(fp64, "hilb", 3), RangeError, '"hilbert"');
    assertThrows(() => classical(fp64, "hadamard", 12), RangeError, "power of two");
    assertThrows(() => classical(fp64, "poisson", 12), RangeError, "square");
    assertThrows(() => classical(fp64, "frank", 3, { parameter: 1 }), TypeError, "no parameter");
    assertThrows(() => classical(fp64, "frank", 3, { seed: 1 }), TypeError, "no seed");
    assertThrows(
      () => classical(fp64, "wilkinson-swapped", 3, { parameter: 1 }),
      TypeError,
      "pair",
    );
    assertThrows(() => classical(fp64, "wilkinson-sparse", 12), RangeError, "multiple of 4");
    assertThrows(() => classical(fp16, "pascal", 12), OverflowError, "pascal");
  });
});
