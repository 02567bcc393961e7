import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomSpd, randsvd } from "../../lib/gallery/mod.ts";
import { divide } from "../../lib/matrix/operations.ts";
import {
  add,
  cholesky,
  counting,
  doubleDouble as dd,
  eigh,
  fp16,
  fp32,
  fp64,
  inverse,
  matmul,
  Matrix,
  norm,
  refineEigenpair,
  refineSingularTriplet,
  scaled,
  subtract,
  svd,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";

const u = fp64.unitRoundoff, size = (X) => dd.toNumber(norm(X.to(dd), "infinity"));
const gap = (X, Y) => size(subtract(X.to(dd), Y.to(dd)));
const scalar = (field, value) => Matrix.generate(field, 1, 1, () => value);
const symmetric = (field, n, seed = 1) => {
  const G = gaussian(field, n, n, seed);
  return add(G, G.transpose());
};

/** The decomposition of a symmetric definite pencil, by way of B = L · Lᵀ. */
function pencil(A, B) {
  const W = inverse(cholesky(B).L), C = matmul(matmul(W, A), W.transpose());
  const { values, vectors } = eigh(scaled(add(C, C.transpose()), 0.5));
  return { values, vectors: matmul(W.transpose(), vectors) };
}

const pairOf = ({ values, vectors }, k) => ({ value: values.get(k, 0), vector: vectors.column(k) });

/** The errors of a result, against pair k of a decomposition in double-double. */
function errorsOf({ value, vector }, { values, vectors }, k) {
  const s = vector.toArray().findIndex(([x]) => x === 1);
  const x = divide(vectors.column(k).clone(), vectors.get(s, k));
  return [
    gap(vector, x) / size(x),
    gap(scalar(vector.field, value), values.row(k)) / size(values.row(k)),
  ];
}

describe("refineEigenpair", () => {
  it("takes pairs from fp16 to the last bit of fp64, one at a time or from a decomposition", () => {
    const A = symmetric(fp64, 16), rough = eigh(A.to(fp16)), exact = eigh(A.to(dd));
    for (const index of [0, 7, 15]) {
      for (const factor of [fp64, fp32, fp16]) {
        for (const [start, extra] of [[pairOf(rough, index), {}], [rough, { index }]]) {
          const result = refineEigenpair(A, start, { factor, ...extra });
          assert(result.converged, result.message);
          assertLessOrEqual(Math.max(...errorsOf(result, exact, index)), u);
          assertLess(result.backwardError, u);
        }
      }
    }
  });

  it("refines a symmetric definite pencil, within the bound (11.1) on the backward error", () => {
    const A = scaled(symmetric(fp64, 12), 1e3),
      B = scaled(randomSpd(fp64, 12, { condition: 1e4 }), 1e-5);
    const rough = pencil(A.to(fp32), B.to(fp32)), exact = pencil(A.to(dd), B.to(dd));
    for (const index of [0, 5, 11]) {
      for (const [start, extra] of [[pairOf(rough, index), {}], [rough, { index }]]) {
        const result = refineEigenpair(A, start, { B, ...extra }), x = result.vector.to(dd);
        assert(result.converged, result.message);
        assertLessOrEqual(Math.max(...errorsOf(result, exact, index)), u);
        const r = gap(matmul(A.to(dd), x), scaled(matmul(B.to(dd), x), result.value));
        const backward = r / ((size(A) + Math.abs(result.value) * size(B)) * size(x));
        assertLess(backward, u);
        assertLess(Math.abs(result.backwardError / backward - 1), 1e-6);
      }
    }
  });

  it("is held to n · u_r ‖J⁻¹‖ ‖A‖ by the residuals, near another eigenvalue", () => {
    const values = [1, 1 - 1e-7, 0.5, 0.4, 0.3, 0.2, 0.1, 0.05], A = randomSpd(fp64, 8, { values });
    const start = pairOf(eigh(A), 7), exact = eigh(A.to(dd));
    const plain = refineEigenpair(A, start, { residual: fp64 }),
      [error] = errorsOf(plain, exact, 7);
    assert(plain.converged);
    assertLess(error, 8 * u * 1e7 * size(A));
    assertGreater(error, 1e4 * u);
    assertLess(Math.abs(Math.log(plain.forwardErrorEstimate / error)), 0.1);
    assertLessOrEqual(Math.max(...errorsOf(refineEigenpair(A, start), exact, 7)), u);
  });

  it("refines a real eigenvalue of a matrix that is not symmetric", () => {
    const A = Matrix.from(fp64, [[0, 0, 2], [1, 0, 0], [0, 1, 0]]); // λ³ = 2
    const { value, converged } = refineEigenpair(A, {
      value: 1.2,
      vector: Matrix.vector(fp16, [8, 6, 5]),
    });
    assertEquals([value, converged], [1.2599210498948732, true]);
  });

  it("takes O(n²) operations a step from a decomposition, and O(n³) from a pair", () => {
    const growth = (whole) => {
      const [small, large] = [24, 48].map((n) => {
        const A = symmetric(fp64, n), rough = eigh(A.to(fp32)), factor = counting(fp64);
        let count;
        const onStep = () => (count = factor.counts.operations, false);
        refineEigenpair(A, whole ? rough : pairOf(rough, 0), {
          factor,
          onStep,
          index: whole ? 0 : undefined,
        });
        return count;
      });
      return large / small;
    };
    assertLess(growth(true), 4.2);
    assertGreater(growth(false), 7);
  });

  it("reports a multiple eigenvalue, with or without a second eigenvector", () => {
    const cycle = Matrix.generate(fp64, 6, 6, (i, j) => [1, 5].includes((i - j + 6) % 6) ? 1 : 0);
    const laplacian = subtract(cycle, Matrix.identity(fp64, 6)); // 0 is double
    const jordan = Matrix.from(fp64, [[3, 1, 0], [-1, 1, 0], [1, 2, 5]]);
    const results = [{}, { residual: fp64 }, { factor: fp16 }, { factor: dd }].flatMap((
      options,
    ) => [
      ...[cycle, laplacian].flatMap((A) =>
        [fp16, fp32, fp64].flatMap((low) => [
          refineEigenpair(A, eigh(A.to(low)), { index: 3, ...options }),
          refineEigenpair(A, pairOf(eigh(A.to(low)), 3), options),
        ])
      ),
      refineEigenpair(jordan, { value: 2.1, vector: Matrix.vector(fp64, [1, -0.9, 0.3]) }, options),
      refineEigenpair(
        Matrix.identity(fp64, 2),
        { value: 1, vector: gaussian(fp64, 2, 1) },
        options,
      ),
    ]);
    assertEquals(results.map(({ status }) => status), results.map(() => "singular"));
    for (const { message, forwardErrorEstimate, value } of results) {
      assertStringIncludes(message, "eigenvalue is multiple");
      assertEquals([forwardErrorEstimate, Number.isFinite(value)], [Infinity, true]);
    }
    assertEquals(refineEigenpair(cycle, eigh(cycle.to(fp16)), { index: 5 }).value, 2);
  });

  it("finds a zero eigenvalue, and takes a 1×1 matrix", () => {
    const A = Matrix.from(fp64, [[0, 1], [0, 3]]);
    const result = refineEigenpair(A, { value: 0.1, vector: Matrix.vector(fp64, [1, 0.1]) }, {
      factor: fp16,
    });
    assert(result.converged && Math.abs(result.value) < u);
    const one = Matrix.from(fp64, [[Math.PI]]);
    assertEquals(refineEigenpair(one, eigh(one.to(fp16)), { index: 0 }).value, Math.PI);
  });

  it("names what is wrong with its arguments", () => {
    const A = symmetric(fp64, 3),
      whole = eigh(A),
      pair = pairOf(whole, 0),
      zeros = Matrix.zeros(fp64, 3, 3);
    for (
      const [start, options, kind, message] of [
        [whole, {}, RangeError, "index must say which value to refine, from 0 to 2"],
        [pair, { index: 0 }, TypeError, "the start is not one"],
        [A, {}, TypeError, "The start must be { value, vector }"],
        [{ ...pair, value: "1" }, {}, TypeError, "value must be a number"],
        [{ ...pair, value: NaN }, {}, RangeError, "value must be finite"],
        [{ ...pair, vector: zeros.column(0) }, {}, RangeError, "vector must not be zero"],
        [{ ...pair, vector: A }, {}, TypeError, "vector must be 3×1"],
        [pair, { B: zeros }, RangeError, "B must not be zero"],
        [pair, { B: A.to(fp32) }, TypeError, ".to(field)"],
        [whole, { index: 0, B: gaussian(fp64, 3, 3) }, RangeError, "B must be symmetric"],
      ]
    ) assertThrows(() => refineEigenpair(A, start, options), kind, message);
  });
});

const tripletOf = ({ U, S, V }, k) => ({
  value: S.get(k, 0),
  left: U.column(k),
  right: V.column(k),
});

describe("refineSingularTriplet", () => {
  it("takes triplets from fp16 to the last bit of fp64, in any shape", () => {
    for (const [m, n] of [[14, 6], [5, 11], [7, 7]]) {
      const A = gaussian(fp64, m, n), rough = svd(A.to(fp16)), { U, S, V } = svd(A.to(dd));
      for (const index of [0, 3]) {
        const sign = Math.sign(matmul(rough.V.to(dd).transpose(), V).toArray()[index][index]);
        for (const factor of [fp64, fp16]) {
          for (const [start, extra] of [[tripletOf(rough, index), {}], [rough, { index }]]) {
            const result = refineSingularTriplet(A, start, { factor, ...extra });
            assert(result.converged, result.message);
            assertLessOrEqual(gap(scalar(fp64, result.value), S.row(index)), u * result.value);
            assertLessOrEqual(gap(result.left, scaled(U.column(index), sign)), u / 2);
            assertLessOrEqual(gap(result.right, scaled(V.column(index), sign)), u / 2);
          }
        }
      }
    }
  });

  it("gives a small singular value the digits that svd cannot", () => {
    const A = randsvd(fp64, 9, 6, { condition: 1e9 }),
      rough = svd(A),
      exact = svd(A.to(dd)).S.row(5);
    const { value } = refineSingularTriplet(A, rough, { index: 5 });
    assertGreater(gap(rough.S.row(5), exact), 1e5 * u * value);
    assertLess(gap(scalar(fp64, value), exact), 2 * u * value);
  });

  it("turns the left vector round if the value comes out negative", () => {
    const one = Matrix.vector(fp64, [1]);
    const { value, left } = refineSingularTriplet(scaled(one, -3), {
      value: 1,
      left: one,
      right: one,
    });
    assertEquals([value, left.get(0, 0)], [3, -1]);
  });

  it("reports a multiple value, and a zero one whose left vector is not unique", () => {
    const double = Matrix.from(fp64, [[1, 2], [2, -2], [2, 1]]),
      flat = Matrix.from(fp64, [[1, 2], [2, 4], [3, 6]]);
    for (const A of [double, flat]) {
      for (const low of [fp16, fp64]) {
        const rough = svd(A.to(low));
        const { converged, message } = refineSingularTriplet(A, rough, { index: 1 });
        assert(!converged);
        assertStringIncludes(message, "singular value is multiple");
        assertEquals(refineSingularTriplet(A, tripletOf(rough, 1)).status, "singular");
      }
    }
  });

  it("names what is wrong with its arguments", () => {
    const A = gaussian(fp64, 3, 2), whole = svd(A);
    assertThrows(() => refineSingularTriplet(A, whole, { index: 2 }), RangeError, "from 0 to 1");
    assertThrows(
      () => refineSingularTriplet(A.transpose(), whole, { index: 0 }),
      TypeError,
      "U must be 2×2",
    );
    assertThrows(
      () => refineSingularTriplet(A, { S: whole.S }),
      TypeError,
      "{ value, left, right }",
    );
  });
});

describe("both refinements", () => {
  it("work in every field", () => {
    for (const field of FIELDS) {
      const A = Matrix.from(field, [[1, 1], [1, -1]]),
        T = Matrix.from(field, [[1, 1], [0, 1], [1, 0]]);
      const results = [
        [refineEigenpair(A, eigh(A.to(fp16)), { index: 1 }), 2],
        [refineEigenpair(A, pairOf(eigh(A.to(fp16)), 1)), 2],
        [refineSingularTriplet(T, svd(T.to(fp16)), { index: 0 }), 3],
      ];
      for (const [{ value, converged, message }, square] of results) {
        assert(converged, `${field.name}: ${message}`);
        const error = field.sub(value, field.sqrt(field.fromNumber(square)));
        assertLessOrEqual(Math.abs(field.toNumber(error)), 2 * field.unitRoundoff);
      }
    }
  });

  it("give the same digits at any scale, with solves in fp16 and along a ramp", () => {
    const A = symmetric(fp64, 6), options = { index: 0, factor: fp16, ramp: [fp16, fp32] };
    const both = (A) => [
      refineEigenpair(A, eigh(A), options).value,
      refineSingularTriplet(A, svd(A), options).value,
    ];
    for (const power of [2 ** 1000, 2 ** -1000]) {
      assertEquals(both(scaled(A, power)), both(A).map((value) => value * power));
    }
  });
});
