import { assert, assertAlmostEquals, assertEquals, assertLess, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { exp, log } from "../../lib/field/functions.ts";
import { schur } from "../../lib/matrix_function/schur.ts";
import { ratio } from "../../lib/field/field.ts";
import {
  add,
  ConvergenceError,
  convert,
  counting,
  DomainError,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  HssMatrix,
  inverse,
  matmul,
  Matrix,
  matrixFunction,
  OverflowError,
  qr,
  scaled,
  SparseMatrix,
} from "../../mod.ts";
import { FIELDS, gaussian } from "../support/matrices.ts";
import { fractional } from "./examples.ts";
import { assertNear, errorOf } from "./support.ts";

const of = (rows, f, field = fp64, options?) =>
  matrixFunction(Matrix.from(field, rows), f, options);
const decimal = bigNumber({ digits: 70 });

describe("exp and log of a number", () => {
  it("are within a rounding of decimal.js in every field", () => {
    for (const field of FIELDS) {
      for (const text of ["0.001", "0.7", "0.99", "1.01", "1.5", "2", "9.5"]) {
        const x = field.parse(text), wide = convert(x, field, decimal);
        for (const [f, exact] of [[exp, wide.exp()], [log, wide.ln()]]) {
          const error = convert(f(field, x), field, decimal).minus(exact);
          assertLess(
            ratio(decimal, error, exact),
            1.01 * field.unitRoundoff,
            `${field.name} ${text}`,
          );
        }
      }
    }
  });

  it("keep the digits of log near 1, reach past the range of fp64, and follow IEEE 754", () => {
    assertEquals(log(doubleDouble, { hi: 1, lo: 2 ** -200 }).hi, 2 ** -200);
    const huge = decimal.parse("3e1000");
    assertLess(ratio(decimal, log(decimal, huge).minus(huge.ln()), huge.ln()), 2e-69);
    assertEquals([0, -1, Infinity, 1].map((x) => log(fp32, x)), [-Infinity, NaN, Infinity, 0]);
  });
});

describe("matrixFunction of a dense matrix", () => {
  // The reference is V · f(Λ) · V⁻¹ in 70 digits. V has determinant 1, so A is exact in any field.
  const shear = Matrix.from(decimal, [[1, 1, 0, 0], [0, 1, 0, 1], [0, 0, 1, 0], [0, 0, -1, 1]]);
  const rotation = Matrix.generate(decimal, 4, 4, (i, j) => i === j ? 0.5 : -0.5);
  const built = (V, values) =>
    matmul(
      matmul(V, Matrix.generate(decimal, 4, 4, (i, j) => i === j ? values[i] : 0)),
      inverse(V),
    );
  const cases = {
    "exp": [[-3, -1, 1, 2], (x) => x.exp()],
    "log": [[1, 2, 4, 7], (x) => x.ln()],
    "sqrt": [[1, 2, 4, 7], (x) => x.sqrt()],
    "inverse-sqrt": [[1, 2, 4, 7], (x) => x.pow(-0.5)],
    "inverse": [[1, -2, 4, 7], (x) => x.pow(-1)],
    "sign": [[-3, 1, -1, 2], (x) => x.div(x.abs())],
  };
  for (const [name, [values, f]] of Object.entries(cases)) {
    it(`gives ${name} to the accuracy of every field, symmetric or not`, () => {
      for (const V of [shear, rotation]) {
        const A = built(V, values), exact = built(V, values.map((x) => f(decimal.fromNumber(x))));
        for (const field of [...FIELDS, bigFloat(180), counting(fp32)]) {
          const limit = (field.name.includes("zero") ? 32 : 24) * field.unitRoundoff;
          assertNear(matrixFunction(A.to(field), name), exact, limit, field.name);
        }
      }
    });
  }

  it("satisfies the defining identities with complex eigenvalues", () => {
    const n = 40, G = scaled(gaussian(fp64, n, n), 0.3), I = Matrix.identity(fp64, n);
    const E = matrixFunction(G, "exp"), root = matrixFunction(E, "sqrt");
    assertNear(matmul(E, matrixFunction(scaled(G, -1), "exp")), I, 1e-14);
    assertNear(matrixFunction(E, "log"), G, 2e-14);
    assertNear(root, matrixFunction(scaled(G, 0.5), "exp"), 1e-14);
    for (const method of ["lu", "gauss-jordan", "recursive-gauss-jordan"]) {
      const S = matrixFunction(G, "sign", { method: "newton", inverse: { method } });
      assertNear(matmul(S, S), I, 1e-12);
      assertNear(matmul(S, G), matrixFunction(matmul(G, G), "sqrt"), 1e-11);
    }
  });

  it("is accurate on defective, badly scaled and stiff matrices", () => {
    const near = (X, rows, limit = 2e-15) => assertNear(X, Matrix.from(fp64, rows), limit);
    const { E, LN2 } = Math;
    near(of([[0, 1, 0], [0, 0, 1], [0, 0, 0]], "exp"), [[1, 1, 0.5], [0, 1, 1], [0, 0, 1]]);
    near(of([[2, 1], [0, 2]], "log"), [[LN2, 0.5], [0, LN2]]);
    near(of([[4, 1], [0, 4]], "sqrt"), [[2, 0.25], [0, 2]]);
    near(of([[1, 1e8], [0, -1]], "exp"), [[E, 1e8 * Math.sinh(1)], [0, 1 / E]]);
    near(of([[1, 1e-10], [0, 1]], "log"), [[0, 1e-10], [0, 0]]);
    near(of([[4e200, 1e200], [0, 4e200]], "sqrt"), [[2e100, 0.25e100], [0, 2e100]]);
    near(of([[1e-200, 1e-200], [0, -1e-200]], "sign"), [[1, 1], [0, -1]]);
    assertAlmostEquals(of([[1, 1e8], [0, 2]], "log").get(1, 1), LN2, 1e-14);
    // Moler and Van Loan's example, with the eigenvalues −1 and −17.
    const a = Math.exp(-1), b = Math.exp(-17);
    near(of([[-49, 24], [-64, 31]], "exp"), [[3 * b - 2 * a, 1.5 * (a - b)], [
      4 * (b - a),
      3 * a - 2 * b,
    ]], 1e-13);
    assertEquals(of([[-60000, 60000], [0, -30000]], "exp", fp16).toArray().flat().map(Math.abs), [
      0,
      0,
      0,
      0,
    ]);
  });

  it("loses no more than the conditioning explains, where products and inverses alone do", () => {
    const n = 8, { Q } = qr(gaussian(doubleDouble, n, n));
    const rotated = (entry) =>
      matmul(matmul(Q, Matrix.generate(doubleDouble, n, n, entry)), Q.transpose());
    const jordan = (value) => rotated((i, j) => i === j ? value(i) : +(j === i + 1));
    const hump = rotated((i, j) => i === j ? -i : j === i + 1 && i < 2 ? 2000 : 0);
    const defective = jordan(() => 0.08);
    const cases = [
      ["sqrt", "newton", defective],
      ["inverse-sqrt", "newton", defective],
      ["log", "scaling-and-squaring", defective],
      ["sign", "newton", jordan((i) => i < 4 ? 0.1 : -0.1)],
      ["exp", "scaling-and-squaring", hump],
    ];
    for (const [f, method, wide] of cases) {
      // Rounding A to fp64, down or up, shows what one rounding error does to f(A).
      const exact = matrixFunction(wide, f, { method }), A = wide.to(fp64);
      const inherent = Math.max(...["down", "up"].map((rounding) => {
        const near = wide.to(fp64.with({ rounding })).to(doubleDouble);
        return errorOf(matrixFunction(near, f, { method }), exact);
      }));
      assertNear(matrixFunction(A, f), exact, 10 * inherent, f);
      assertLess(10 * inherent, errorOf(matrixFunction(A, f, { method }), exact), f);
    }
  });

  it("leaves a residual of a few roundings in the root of an ill-conditioned matrix", () => {
    for (const [field, bits] of [[fp64, 40], [fp32, 18], [doubleDouble, 80]]) {
      const V = gaussian(field, 7, 7), grade = (i) => 2 ** (-bits * Math.floor(i / 2) / 3);
      const pairs = (i, j) => i === j ? grade(i) : (i ^ 1) === j ? (i - j) * grade(i) : 0;
      const A = matmul(matmul(V, Matrix.generate(field, 7, 7, pairs)), inverse(V));
      const root = matrixFunction(A, "sqrt");
      assertNear(matmul(root, root), A, 50 * field.unitRoundoff, field.name);
    }
  });

  it("has a Schur form in every field, also where the usual shifts stall", () => {
    for (const field of FIELDS) {
      const cycle = Matrix.generate(field, 6, 6, (i, j) => +((i + 1) % 6 === j));
      for (const A of [cycle, gaussian(field, 2, 2), gaussian(field, 5, 5)]) {
        const { Q, R } = schur(A), limit = 20 * A.rows * field.unitRoundoff, rows = R.toArray();
        assertNear(matmul(matmul(Q, R), Q.transpose()), A, limit, field.name);
        assertNear(matmul(Q.transpose(), Q), Matrix.identity(field, A.rows), limit, field.name);
        const mayStay = (x, i, j) => j >= i || x === 0 || (j === i - 1 && x * rows[j][i] < 0);
        assert(rows.every((row, i) => row.every((x, j) => mayStay(x, i, j))), field.name);
      }
    }
  });

  it("takes a user's function in any field, and returns a symmetric result", () => {
    const G = gaussian(doubleDouble, 9, 9), A = add(G, G.transpose());
    const F = matrixFunction(A, (x) => doubleDouble.mul(x, x));
    assertNear(F, matmul(A, A), 1e-30);
    assertEquals(F.toArray(), F.transpose().toArray());
    assertEquals(of([[1]], Math.cos, fp16).get(0, 0), fp16.fromNumber(Math.cos(1)));
  });

  it("gives the diagonal and the trace, and takes sparse, zero and empty matrices", () => {
    for (const rows of [[[2, 1], [1, 3]], [[2, 1], [0, 3]]]) {
      const F = of(rows, "log"), S = SparseMatrix.fromDense(Matrix.from(fp64, rows));
      assertNear(matrixFunction(S, "log", { part: "diagonal" }), F.diagonal(), 1e-15);
      assertAlmostEquals(of(rows, "log", fp64, { part: "trace" }), Math.log(6 - rows[1][0]), 1e-15);
    }
    const methods = [
      undefined,
      "scaling-and-squaring",
      "toeplitz",
      "divide-and-conquer",
      "split",
      "chebyshev",
      "graph",
      "gauss",
    ];
    for (const method of methods) {
      for (const n of [0, 1, 3]) {
        assertAlmostEquals(
          matrixFunction(Matrix.zeros(fp64, n, n), "exp", { method, part: "trace" }),
          n,
          1e-15,
          method,
        );
      }
    }
    assertEquals(of([], "sqrt", fp64, { method: "newton" }).rows, 0);
  });

  it("tells a tiny eigenvalue from a rounded zero", () => {
    const singular = [[1, 2, 3], [2, 4, 6], [3, 6, 9]], root = of(singular, "sqrt");
    assertNear(matmul(root, root), Matrix.from(fp64, singular), 2e-15);
    for (const f of ["log", "inverse-sqrt", "sign"]) {
      for (const part of ["all", "trace"]) {
        assertThrows(() => of(singular, f, fp64, { part }), DomainError);
      }
    }
    assertAlmostEquals(of([[1, 0], [0, 1e-30]], "log").get(1, 1), Math.log(1e-30), 1e-13);
  });

  it("throws typed errors where the function does not exist or fit", () => {
    assertThrows(() => of([[1, 2], [2, 1]], "sqrt"), DomainError, "nonnegative eigenvalues");
    assertThrows(() => of([[-1, 1], [0, -1]], "log"), DomainError, "negative real axis");
    assertThrows(() => of([[0, 1], [0, 0]], "sqrt"), DomainError, "or at 0");
    assertThrows(() => of([[0, -1], [1, 0]], "sign"), DomainError, "imaginary axis");
    assertThrows(() => of([[-3, 1], [0, 2]], "sqrt"), DomainError, "this one has -3:");
    assertThrows(
      () => of([[-3, 1], [0, 2]], "sqrt", fp64, { method: "newton" }),
      ConvergenceError,
      "negative real axis",
    );
    assertThrows(
      () => of([[1, 1e9, 1], [0, 0, -3], [0, 1, 0]], "sign"),
      DomainError,
      "imaginary axis",
    );
    assertThrows(() => of([[-1]], Math.log), DomainError, "f is NaN");
    assertThrows(() => of([[12]], "exp", fp16), OverflowError, "fp16");
    assertThrows(() => of([[12, 1], [0, 1]], "exp", fp16), OverflowError, "fp16");
  });

  it("names what is wrong with an argument", () => {
    const I = Matrix.identity(fp64, 2), H = HssMatrix.from(I);
    const refuses = (text, A, f, options?) => {
      const error = assertThrows(() => matrixFunction(A, f, options), Error, text);
      assert(error instanceof TypeError || error instanceof RangeError);
    };
    refuses('"inverse-sqrt"', I, "cos");
    refuses("square", Matrix.zeros(fp64, 2, 3), "exp");
    refuses("(0, 0) is NaN", Matrix.from(fp64, [[NaN]]), "exp");
    refuses(
      "a function of your own, A must be symmetric",
      Matrix.from(fp64, [[1, 2], [3, 4]]),
      Math.cos,
    );
    refuses("a value of doubleDouble", I.to(doubleDouble), Math.cos);
    refuses('no option "tol"', I, "exp", { tol: 1 });
    refuses("tolerance has no use", I, "exp", { tolerance: 1e-3 });
    refuses("unless A is an HssMatrix", I, "sign", { method: "newton", tolerance: 1e-3 });
    refuses("when A is an HssMatrix", H, "exp", { blockSize: 4 });
    refuses("but not exp", I, "exp", { method: "newton" });
    refuses("needs part", I, "exp", { method: "graph" });
    refuses("poles must be", I, "exp", { method: "divide-and-conquer", poles: [] });
    refuses("tolerance must be", I, "exp", { method: "split", tolerance: NaN });
    refuses("constant along", Matrix.from(fp64, [[1, 2], [3, 4]]), "exp", { method: "toeplitz" });
  });

  it("finds the exponential of a Toeplitz matrix from its generators", () => {
    const A = scaled(fractional(14, 1, 3), 4), exact = matrixFunction(A.to(doubleDouble), "exp");
    for (const field of [fp64, fp32, doubleDouble]) {
      assertNear(
        matrixFunction(A.to(field), "exp", { method: "toeplitz" }),
        exact,
        2000 * field.unitRoundoff,
      );
    }
  });
});
