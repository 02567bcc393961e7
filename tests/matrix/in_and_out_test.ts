import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import * as math from "npm:mathjs@15.3.0";
import { jsonLine } from "../../lib/cli/output.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import {
  bf16,
  counting,
  doubleDouble as dd,
  e4m3,
  floatField,
  fp16,
  fp32,
  fp64,
  fromMathjs,
  Matrix,
  SparseMatrix,
  toMathjs,
  transferable,
} from "../../mod.ts";
import { read } from "../support/project.ts";
import { rational } from "../support/rational.ts";

const big = bigNumber({ digits: 30 });
const stochastic = () => fp16.with({ rounding: "stochastic", seed: 7 });
const third = (field) => field.div(field.one, field.fromNumber(3));
const throughText = (A, options?) => Matrix.fromJSON(JSON.parse(JSON.stringify(A)), options);

/** The size and the entries, in a form that tells −0 from 0 and compares NaN. */
const bits = (A) => [A.rows, A.cols, ...[...A].map((x) => math.isBigNumber(x) ? x.valueOf() : x)];

/** Awkward values, as a transposed view inside a larger matrix. */
function awkward(field) {
  const values = [NaN, Infinity, -Infinity, -0, 0, 5e-324, 2 ** -24, 1e300, -0.1];
  const value = (k) => k < values.length ? field.fromNumber(values[k]) : third(field);
  return Matrix.generate(field, 3, 6, (i, j) => value((i + 2 * j) % 10)).block(1, 1).transpose();
}

describe("typed arrays", () => {
  it("go in and out in either order, rounded as single entries are", () => {
    for (const field of [fp64, fp32, fp16, dd, big]) {
      for (const [m, n] of [[0, 3], [1, 1], [2, 3], ...field === big ? [] : [[37, 21]]]) {
        for (const Type of [Float64Array, Float32Array, Int16Array]) {
          const data = Type.from({ length: m * n + 1 }, (_, k) => 2049.1 - 7 * k).subarray(1);
          const rounded = Array.from(data, (x) => field.toNumber(field.fromNumber(x)));
          for (const order of ["column", "row"]) {
            const A = Matrix.fromTypedArray(field, m, n, data, { order });
            const at = (i, j) => data[order === "row" ? i * n + j : i + j * m];
            assertEquals(bits(A), bits(Matrix.generate(field, m, n, at)));
            assertEquals([...A.toTypedArray({ order })], rounded);
          }
        }
      }
    }
  });

  it("take the draws of a loop over the columns", () => {
    const data = Float64Array.from({ length: 600 }, (_, k) => k / 7);
    assertEquals(
      bits(Matrix.fromTypedArray(stochastic(), 20, 30, data, { order: "row" })),
      bits(Matrix.generate(stochastic(), 20, 30, (i, j) => data[30 * i + j])),
    );
  });

  it("share nothing, and have a buffer of their own", () => {
    for (const n of [2, 600]) {
      const data = new Float64Array(n).fill(1), A = Matrix.fromTypedArray(fp64, n, 1, data);
      const out = A.toTypedArray();
      data[0] = out[0] = 5;
      assertEquals([A.get(0, 0), out.buffer.byteLength], [1, 8 * n]);
    }
  });

  it("are as narrow as the field allows, and hold only a view's entries", () => {
    const A = Matrix.from(fp64, [[1, 2, 3], [4, 5, 6]]);
    assertEquals(A.to(bf16).block(0, 1).toTypedArray(), Float32Array.of(2, 5, 3, 6));
    assertEquals(A.block(0, 1).toTypedArray({ order: "row" }), Float64Array.of(2, 3, 5, 6));
    assertEquals(A.to(rational).diagonal().toTypedArray(), Float64Array.of(1, 5));
  });

  it("refuse what does not fit", () => {
    const from = (...rest) => () => Matrix.fromTypedArray(fp64, ...rest);
    assertThrows(
      from(2, 2, new Float32Array(3)),
      TypeError,
      "4 numbers, but got Float32Array of length 3",
    );
    for (const data of [[1], new BigInt64Array(1), new ArrayBuffer(8), undefined]) {
      assertThrows(from(1, 1, data), TypeError, "needs a typed array");
    }
    assertThrows(from(-1, -1, new Float64Array(1)), RangeError, "integers from 0");
    for (const options of ["row", { order: "C" }, { ordre: "row" }]) {
      assertThrows(from(1, 1, new Float64Array(1), options), TypeError, '{ order: "row" }');
      assertThrows(() => Matrix.zeros(fp64, 1, 1).toTypedArray(options), TypeError, "order");
    }
  });
});

describe("iteration", () => {
  it("gives the field's values, column by column", () => {
    const A = Matrix.from(fp16, [[1, 2], [3, 4]]);
    assertEquals(Float64Array.from(A), Float64Array.of(1, 3, 2, 4));
    assertEquals([...A.to(dd).transpose().column(1)], [{ hi: 3, lo: 0 }, { hi: 4, lo: 0 }]);
  });

  it("does not make a matrix pass for a list", () => {
    const A = Matrix.zeros(fp64, 3, 3);
    assertThrows(() => SparseMatrix.from(fp64, 3, 3, A), TypeError, "fromDense");
    assertThrows(() => Matrix.from(fp64, A), TypeError, "array of rows");
    assertThrows(() => Matrix.vector(fp64, A.column(0)), TypeError);
  });
});

describe("JSON and messages", () => {
  const simulated = [floatField({ precision: 24, emax: 127 }), fp64.with({ rounding: "up" })];

  it("keep the field and every bit of a view", () => {
    for (const field of [fp64, fp32, fp16, e4m3, ...simulated, dd, big]) {
      const A = awkward(field), { data, transfer } = transferable(A);
      const posted = Matrix.fromJSON(structuredClone(data, { transfer }));
      assertEquals(transfer.map((buffer) => buffer.byteLength), field === big ? [] : [0]);
      for (const B of [throughText(A), posted]) {
        assertStrictEquals(B.field, field);
        assertEquals(bits(B), bits(A));
      }
    }
    assertEquals(Matrix.identity(fp64, 99).block(5, 5, 1, 1).toJSON().entries, [1]);
    assertEquals(bits(throughText(Matrix.zeros(dd, 0, 3))), [0, 3]);
  });

  it("make a stochastic field again, or share one, and take no draw", () => {
    const draws = (field) => Array.from({ length: 40 }, () => field.fromNumber(0.1));
    const A = Matrix.generate(stochastic(), 20, 20, (i, j) => i / (j + 1));
    const B = throughText(A), C = throughText(A, { field: B.field });
    throughText(B);
    assertStrictEquals(C.field, B.field);
    assertEquals([bits(B), bits(C)], [bits(A), bits(A)]);
    assertEquals(draws(B.field), draws(stochastic()));
  });

  it("need a user's own field, even under the name of one of ours", () => {
    const own = [{ ...fp16, add: (a, b) => a + b }, { ...fp16, name: "mine" }, { ...big }];
    for (const field of [...own, counting(dd), rational]) {
      const A = field === rational
        ? Matrix.generate(field, 1, 2, () => third(field))
        : awkward(field);
      assertThrows(() => throughText(A), TypeError, `is in ${field.name}: give that field`);
      assertEquals(bits(throughText(A, { field })), bits(A));
    }
  });

  it("read the stored sample of version 1, and write it again", () => {
    const sample = JSON.parse(read("tests/matrix/matrices_v1.json"));
    const expected = {
      fp64: [2, 3, 0.1, -0, Infinity, -Infinity, NaN, 5e-324],
      stochastic: [1, 2, fp16.fromNumber(0.1), 65504],
      doubleDouble: [2, 1, { hi: 1, lo: 1e-300 }, { hi: -0, lo: 0 }],
      bigNumber: [2, 1, big.sqrt(big.parse("2")).valueOf(), "-1e+5000"],
      own: [1, 1, third(rational)],
    };
    for (const [name, values] of Object.entries(expected)) {
      const A = Matrix.fromJSON(sample[name], name === "own" ? { field: rational } : {});
      assertEquals(bits(A), values);
      assertEquals(JSON.parse(JSON.stringify(A)), sample[name]);
    }
  });

  it("refuse what is damaged, newer or of another field, and round what was edited", () => {
    const json = Matrix.vector(fp16, [1, 2]).toJSON();
    const open = (changes, options?) => () => Matrix.fromJSON({ ...json, ...changes }, options);
    assertThrows(() => Matrix.fromJSON(JSON.stringify(json)), TypeError, "parse any text first");
    assertThrows(open({ version: 2 }), RangeError, "update Mixfield");
    assertThrows(open({ rows: 1e12 }), TypeError, "damaged");
    assertThrows(open({ entries: "12" }), TypeError, "damaged");
    assertThrows(open({ entries: [1, null] }), SyntaxError, '"null"');
    assertThrows(open({}, { field: fp32 }), TypeError, "is in fp16");
    assertThrows(open({}, fp16), TypeError, "{ field }");
    assertEquals([...open({ entries: [1, 2049] })()], [1, 2048]);
  });

  it("leave the command line its plain rows", () => {
    const x = Matrix.vector(fp64, [1, NaN]);
    assertEquals(jsonLine({ x, all: [x.to(dd)] }), '{"x":[[1],["NaN"]],"all":[[["1"],["NaN"]]]}\n');
  });
});

describe("mathjs", () => {
  it("gets matrices that it can compute with, and gives them back whole", () => {
    for (const field of [fp16, fp64, dd, big]) {
      const A = awkward(field);
      assertEquals(bits(fromMathjs(field, toMathjs(A, math))), bits(A));
    }
    const exact = {
      ...rational,
      toExact: (x) => ({ numerator: x.n, denominator: x.d, exponent: 0 }),
    };
    const H = Matrix.generate(exact, 2, 2, (i, j) => rational.parse(`-1/${i + j + 1}`));
    assert(math.equal(math.det(toMathjs(H, math)), math.fraction(1, 12)));
    assertEquals(bits(fromMathjs(exact, toMathjs(H, math))), bits(H));
    for (const size of [[0, 3], [3, 0]]) {
      assertEquals(bits(fromMathjs(fp64, toMathjs(Matrix.zeros(fp64, ...size), math))), size);
    }
  });

  it("has each kind of scalar rounded once", () => {
    const above = [
      math.bignumber("2049.00000000000000000001"),
      math.fraction(2049n * 10n ** 20n + 1n, 10n ** 20n),
    ];
    assertEquals(bits(fromMathjs(fp16, math.matrix([...above, 2049]))), [3, 1, 2050, 2050, 2048]);
    assertEquals(fromMathjs(dd, math.matrix([2n ** 70n + 1n])).get(0, 0), { hi: 2 ** 70, lo: 1 });
    assertEquals(fromMathjs(fp64, math.sparse([[0, 2], [3, 0]])).toArray(), [[0, 2], [3, 0]]);
  });

  it("is told what is not a real matrix", () => {
    assertThrows(() => fromMathjs(fp64, math.matrix([[1, math.i]])), TypeError, "type Complex");
    assertThrows(() => fromMathjs(fp64, math.zeros(2, 2, 2)), TypeError, "2×2×2");
    assertThrows(() => fromMathjs(fp64, [[1]]), TypeError, "math.matrix(rows)");
    assertThrows(() => toMathjs(Matrix.zeros(fp64, 1, 1)), TypeError, "toMathjs(A, math)");
  });
});

describe("the entries that iteration gives", () => {
  it("make a matrix again, with both words of a double-double", () => {
    const third = dd.div(dd.one, dd.fromNumber(3)), x = Matrix.generate(dd, 2, 1, () => third);
    assertEquals([...Matrix.vector(dd, [...x, 2])], [third, third, dd.fromNumber(2)]);
    assertThrows(() => Matrix.vector(fp16, [third]), TypeError, "convert");
    assertThrows(() => Matrix.vector({ ...dd }, [[1], [2]]), TypeError, "Entry (0, 0)");
  });
});
