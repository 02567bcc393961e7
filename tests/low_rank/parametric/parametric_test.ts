import {
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertNotEquals,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { SKETCH_KINDS } from "../../../lib/low_rank/sketch.ts";
import { denseOperator } from "../../../lib/matrix/operator.ts";
import {
  add,
  cholesky,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  OverflowError,
  parametricLowRank,
  pseudoinverse,
  scaled,
  SparseMatrix,
  svd,
} from "../../../mod.ts";
import { covariance } from "../../support/covariance.ts";
import { distance, FIELDS, gaussian } from "../../support/matrices.ts";

const u = fp64.unitRoundoff, NYSTROM = { method: "generalized-nystrom" };
const SKETCHING = [{ method: "randomized" }, NYSTROM];
const coefficients = (t) => [1, t, Math.cos(t)];
const sum = (terms) => (t) =>
  terms.map((B, i) => scaled(B, coefficients(t)[i])).reduce((X, Y) => add(X, Y));
const gap = (F, G) => distance(G.toMatrix(), [F.toMatrix()]);
const termsOf = (field, m, n) => [1, 2, 3].map((seed) => gaussian(field, m, n, seed));

describe("parametricLowRank", () => {
  const terms = termsOf(fp64, 40, 30), A = sum(terms), affine = { terms, coefficients };

  it("gives the defining formulas, worked in double-double", () => {
    const sketch = gaussian(fp64, 30, 6, 8), leftSketch = gaussian(fp64, 40, 9, 9);
    const [B, Omega, Psi] = [A(0.3), sketch, leftSketch].map((X) => X.to(doubleDouble));
    const X = matmul(B, Omega), Y = matmul(Psi.transpose(), B);
    // Rounding errors in the sketches grow by the condition number of what is inverted.
    const sizes = svd(matmul(Y, Omega)).S.toArray().flat(), limit = 8 * u * sizes[0] / sizes[5];
    const cases = [
      [{}, matmul(X, matmul(pseudoinverse(X), B))],
      [{ ...NYSTROM, leftSketch }, matmul(X, matmul(pseudoinverse(matmul(Y, Omega)), Y))],
    ];
    for (const [options, expected] of cases) {
      const at = (truncate) =>
        parametricLowRank(A, { ...options, rank: 4, sketch, truncate }).at(0.3);
      assertLess(distance(expected.to(fp64), [at(false).toMatrix()]), limit);
      const values = svd(expected.to(fp64)).S, { S } = at(true);
      assertLess(distance(values.block(0, 0, 4), [S]), limit);
    }
  });

  it("gets from the offline phase what it gets from A(t), for every kind and form", () => {
    const mixed = [terms[0], SparseMatrix.fromDense(terms[1]), denseOperator(terms[2])];
    // With 3 · 20 samples, the basis of the offline phase is the whole space.
    for (const [rank, oversample] of [[4, 3], [15, 5]]) {
      for (const method of SKETCHING) {
        for (const sketch of SKETCH_KINDS) {
          const options = { ...method, rank, oversample, sketch, seed: 3, truncate: false };
          const direct = parametricLowRank(A, options);
          for (const form of [terms, mixed]) {
            const online = parametricLowRank({ terms: form, coefficients }, options);
            for (const t of [0, -2.5]) assertLess(gap(online.at(t), direct.at(t)), 200 * u);
          }
        }
      }
    }
  });

  it("never touches a term online, however small the term and large its coefficient", () => {
    let products = 0;
    const tiny = denseOperator(scaled(terms[1], 1e-30));
    const counted = { ...tiny, apply: (X) => (products++, tiny.apply(X)) };
    const form = { terms: [terms[0], counted], coefficients: (t) => [1, 1e30 * t] };
    for (const method of SKETCHING) {
      const options = { ...method, rank: 3, truncate: false };
      const online = parametricLowRank(form, options);
      const direct = parametricLowRank((t) => add(terms[0], scaled(terms[1], t)), options);
      assertLess(gap(online.at(2), direct.at(2)), 200 * u);
    }
    assertEquals(products, 2);
  });

  it("recovers a matrix of low rank in every field, from more samples than it has rank", () => {
    for (const field of FIELDS) {
      const U = gaussian(field, 12, 2, 7);
      const low = termsOf(field, 2, 10).map((V) => matmul(U, V)), B = sum(low)(0.5);
      for (const method of [...SKETCHING, { method: "svd" }]) {
        const options = method.method === "svd" ? method : { ...method, oversample: 3 };
        const F = parametricLowRank({ terms: low, coefficients }, { ...options, rank: 2 }).at(0.5);
        assertEquals([F.field, F.rank], [field, 2]);
        assertLess(distance(B, [F.toMatrix()]), 30 * field.unitRoundoff, field.name);
      }
    }
  });

  it("takes zero and empty matrices, and ranks of 0 and beyond the size", () => {
    for (const method of [...SKETCHING, { method: "svd" }, { method: "aca", training: [1] }]) {
      for (
        const [B, rank, expected] of [
          [Matrix.zeros(fp64, 4, 4), 2, 0],
          [Matrix.zeros(fp64, 0, 0), 2, 0],
          [covariance(2, 0.5), 0, 0],
          [covariance(2, 0.5), 1e9, 4],
        ]
      ) {
        for (const form of [() => B, { terms: [B], coefficients: () => [1] }]) {
          const F = parametricLowRank(form, { ...method, rank }).at(1);
          assertEquals([F.rows, F.rank], [B.rows, expected]);
          if (rank > 0) assertLess(distance(B, [F.toMatrix()]), 50 * u);
        }
      }
    }
  });

  it("draws one sketch for all t, unless they are to be independent", () => {
    for (const method of SKETCHING) {
      const constant = { terms: [terms[0], denseOperator(terms[1])], coefficients: () => [1, 2] };
      const at = (t, independent, form = constant) =>
        parametricLowRank(form, { ...method, rank: 3, independent }).at(t);
      assertEquals(gap(at(0, false), at(1, false)), 0);
      assertGreater(gap(at(0, true), at(1, true)), 0.1);
      assertLess(gap(at(1, true), at(1, true, () => add(terms[0], scaled(terms[1], 2)))), 1e3 * u);
    }
  });

  it("gives results that later steps leave alone, also from sketches of many panels", () => {
    const tall = termsOf(fp64, 1500, 12);
    for (const method of SKETCHING) {
      const options = { ...method, rank: 4, oversample: 4, truncate: false };
      const online = parametricLowRank({ terms: tall, coefficients }, options), F = online.at(1);
      online.at(2);
      assertLess(gap(F, parametricLowRank(sum(tall), options).at(1)), 200 * u);
    }
  });

  it("prints its method and rank", () => {
    assertStringIncludes(Deno.inspect(parametricLowRank(A, { rank: 3 })), "method: randomized");
  });

  describe("update", () => {
    const options = { ...NYSTROM, rank: 5, truncate: false };
    const B = gaussian(fp64, 40, 30, 9), spike = SparseMatrix.from(fp64, 40, 30, [[3, 4, 5]]);
    const both = add(B, spike.toMatrix());

    it("of a term equals sketching the sum", () => {
      const streamed = parametricLowRank(affine, options), before = terms[1].toArray();
      for (const change of [B, spike]) streamed.update(change, { term: 1 });
      const direct = parametricLowRank(sum(terms.with(1, add(terms[1], both))), options);
      for (const t of [0, 0.7]) assertLess(gap(streamed.at(t), direct.at(t)), 200 * u);
      assertEquals(terms[1].toArray(), before);
    });

    it("at one t equals sketching the sum there, and changes no other t", () => {
      const streamed = parametricLowRank(A, options);
      for (const change of [B, spike]) streamed.update(change, { t: 0.7 });
      const direct = parametricLowRank((t) => t === 0.7 ? add(A(t), both) : A(t), options);
      for (const t of [0, 0.7]) assertLess(gap(streamed.at(t), direct.at(t)), 200 * u);
    });

    it("loses nothing when it fails", () => {
      const narrow = termsOf(fp16, 40, 30), huge = Matrix.generate(fp16, 40, 30, () => 2000);
      for (
        const [form, where] of [[{ terms: narrow, coefficients }, { term: 0 }], [sum(narrow), {
          t: 1,
        }]]
      ) {
        const streamed = parametricLowRank(form, options), before = streamed.at(1);
        assertThrows(() => streamed.update(huge, where), OverflowError, "fp16");
        assertThrows(() => streamed.update(B, where), TypeError, "B must be 40×30 in fp16");
        assertEquals(gap(streamed.at(1), before), 0);
      }
    });
  });

  describe("by cross approximation", () => {
    const G = gaussian(fp64, 20, 20), H = gaussian(fp64, 20, 20, 2);
    const [P, Q] = [G, H].map((X) => matmul(X, X.transpose()));

    it("is pivoted Cholesky if it trains on one value", () => {
      const { L, rowOrder } = cholesky(P, { rank: 6 });
      const F = Matrix.generate(fp64, 20, 6, (i, j) => L.get(rowOrder.indexOf(i), j));
      const options = { method: "aca", rank: 6, training: [0] };
      for (
        const form of [
          (t) => add(P, scaled(Q, t)),
          { terms: [SparseMatrix.fromDense(P), Q], coefficients: (t) => [1, t] },
        ]
      ) {
        const found = parametricLowRank(form, options).at(0).toMatrix();
        assertLess(distance(found, [F, F.transpose()]), 50 * u);
      }
    });

    it("gives each column to the training value that is worst off", () => {
      const entries = (t) => t === 0 ? [9, 3, 0, 0, 0] : [0, 0, 5, 2, 0.5];
      const D = (t) => Matrix.generate(fp64, 5, 5, (i, j) => i === j ? entries(t)[i] : 0);
      const approximation = parametricLowRank(D, { method: "aca", rank: 3, training: [0, 1] });
      assertEquals([0, 1].map((t) => approximation.at(t).S.toArray().flat()), [[9, 3], [5]]);
    });

    it("refuses what is not a stored semidefinite matrix", () => {
      const run = (B) => () =>
        parametricLowRank(() => B, { method: "aca", rank: 2, training: [1] });
      assertThrows(run(G), RangeError, "A(1) must be symmetric");
      assertThrows(run(terms[0]), TypeError, "square");
      assertThrows(run(denseOperator(P)), TypeError, "operator");
      assertThrows(run(scaled(P, -1)), NotPositiveDefiniteError, "A(1)");
      for (const rows of [[[0, 1], [1, 0]], [[1, 2], [2, 1]], [[1, 1, 1], [1, 1, 5], [1, 5, 1]]]) {
        assertThrows(run(Matrix.from(fp64, rows)), NotPositiveDefiniteError, "A(1)");
      }
    });
  });

  describe("l2Error", () => {
    it("is the trapezoid rule on 300 points, for any form of A and at any scale", () => {
      for (const size of [1, 1e200]) {
        const D = SparseMatrix.from(fp64, 2, 260, [[0, 0, 3 * size], [1, 259, 4 * size]]);
        const nothing = parametricLowRank(() => Matrix.zeros(fp64, 2, 260), {
          rank: 0,
          method: "svd",
        });
        const B = { terms: [size === 1 ? D.toMatrix() : D], coefficients: (t) => [t] };
        const points = size === 1 ? undefined : 3, h = 2 / ((points ?? 300) - 1);
        const error = nothing.l2Error(B, { interval: [0, 2], points }) / size;
        assertAlmostEquals(error, 5 * Math.sqrt(8 / 3 + h * h / 3), 1e-11);
      }
    });

    it("measures a narrow approximation against a wide A", () => {
      const B = covariance(2, 0.5), narrow = parametricLowRank(() => B.to(fp32), { rank: 4 });
      const error = narrow.l2Error(() => B, { interval: [0, 1], points: 2 });
      assertNotEquals(error, 0);
      assertLess(error, 10 * fp32.unitRoundoff);
    });
  });

  it("names the cause of bad input", () => {
    const make = (form, options = {}) => parametricLowRank(form, { rank: 2, ...options });
    const changing = make((t) => gaussian(fp64, 4, 4 + t));
    const cases = [
      [() => make(terms[0]), "use lowRank"],
      [() => make({ terms: [terms[0], gaussian(fp32, 40, 30)], coefficients }), "terms[1] must be"],
      [() => make({ terms, coefficients: () => [1] }).at(0), "3 values"],
      [() => make({ terms, coefficients: (t) => [1, 1 / t, 1] }).at(0), "coefficients(0) must be"],
      [() => make(() => [[1]]).at(0), "A(0) must be a matrix"],
      [() => make(() => Matrix.from(fp64, [[1, NaN]])).at(2), "entry (0, 1) is NaN"],
      [() => [changing.at(0), changing.at(1)], "A(1) must be 4×4"],
      [() => make(() => ({ ...denseOperator(A(0)), applyTransposed: undefined })).at(0), "applyTr"],
      [() => make(() => Matrix.generate(fp16, 9, 9, () => 6e4)).at(0), "overflowed in fp16"],
      [() => make(A).at(NaN), "t must be a finite number"],
      [() => make(A, { rank: undefined }), "rank must be"],
      [() => make(A, { tolerance: 1 }), 'no option "tolerance"'],
      [() => make(A, { cutoff: 0.1 }), 'cutoff needs method: "generalized-nystrom" or "aca"'],
      [() => make(A, { method: "aca" }), "training"],
      [() => make(A, { sketch: "srht" }), "sketch must be one of"],
      [() => make(A, { sketch: gaussian(fp64, 30, 4), independent: true }), "independent"],
      [() => make(A).update(terms[0], { t: 0 }), "generalized-nystrom"],
      [() => make(affine, NYSTROM).update(terms[0], { t: 0 }), "it takes term"],
      [() => make(affine, NYSTROM).update(terms[0], { term: 3 }), "from 0 to 2"],
      [() => make(A).l2Error(A, { interval: [1, 0] }), "a < b"],
      [() => make(A).l2Error(() => gaussian(fp64, 2, 2), { interval: [0, 1] }), "must be 40×30"],
    ];
    for (const [run, message] of cases) assertThrows(run, Error, message);
  });
});
