import { assert, assertAlmostEquals, assertEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import { evaluator } from "../../lib/field/functions.ts";
import {
  bf16,
  DomainError,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  HssMatrix,
  matmul,
  Matrix,
  matrixFunction,
  matrixFunctionUpdate,
  qr,
  Random,
  scaled,
  SingularMatrixError,
  SparseMatrix,
  svd,
} from "../../mod.ts";
import { gaussian, reordered } from "../support/matrices.ts";
import { assertNear, dense } from "./support.ts";

const of = (rows, f, field = fp64, options?) =>
  dense(matrixFunction(Matrix.from(field, rows), f, options));
const wide = bigFloat(300);

function shuffled(A, random) {
  const keys = Array.from({ length: A.rows }, () => random.uniform());
  const order = keys.map((_, i) => i).sort((i, j) => keys[i] - keys[j]);
  return (X) => reordered(X, order, order);
}

/** Each entry is within so many roundings of its own size, or has underflowed. */
function assertEntries(X, exact, roundings, what = "") {
  const { unitRoundoff: u, smallestNormal = 0 } = X.field, rows = X.to(fp64).toArray();
  exact.to(fp64).toArray().forEach((row, i) =>
    row.forEach((x, j) => {
      const limit = roundings * Math.max(u, 2 ** -53) * Math.max(Math.abs(x), smallestNormal);
      assertAlmostEquals(rows[i][j], x, limit, `${what} (${i}, ${j})`);
    })
  );
}

/** Parlett's recurrence in 300 bits, for an upper triangle with distinct eigenvalues. */
function parlett(A, name) {
  const R = A.to(wide), F = Matrix.zeros(wide, R.rows, R.rows), { add, sub, mul, div } = wide;
  for (let j = 0; j < R.rows; j++) {
    F.set(j, j, evaluator(wide, name)(R.get(j, j)));
    for (let i = j - 1; i >= 0; i--) {
      let sum = wide.zero;
      for (let k = i; k < j; k++) {
        sum = add(sum, sub(mul(F.get(i, k), R.get(k, j)), mul(R.get(i, k + 1), F.get(k + 1, j))));
      }
      F.set(i, j, div(sum, sub(R.get(i, i), R.get(j, j))));
    }
  }
  return F;
}

describe("the function of a triangular matrix", () => {
  it("has log 2 in its corner, however large the rest", () => {
    const A = Matrix.from(fp32, [[2, 0, 0], [1e4, 3, 0], [1e4, 1e4, 5]]);
    for (const options of [{}, { method: "scaling-and-squaring" }, { method: "split" }]) {
      const F = dense(matrixFunction(A, "log", options));
      assertEquals(F.get(0, 0), Math.fround(Math.LN2));
      assertEntries(F, parlett(A.transpose(), "log").transpose(), 30);
    }
  });

  it("follows a stiff decay chain, entry by entry", () => {
    const stiff = [0.49, 3.3e10, 4.2e20, 0];
    for (const [field, rates] of [[fp64, stiff], [fp32, stiff], [fp16, [0.01, 6e4, 0]]]) {
      const n = rates.length;
      const A = Matrix.generate(field, n, n, (i, j) => ([-1, 1][i - j] ?? 0) * rates[j]);
      const exact = parlett(A.transpose(), "exp").transpose();
      for (const method of [undefined, "scaling-and-squaring"]) {
        const F = matrixFunction(A, "exp", { method });
        assertEquals(F.get(0, 0), field.fromNumber(Math.exp(A.get(0, 0))));
        assertEntries(F, exact, 30, field.name);
      }
    }
  });

  it("is right in any order of the rows, for every function and field", () => {
    const random = new Random(3), n = 5;
    for (const field of [fp64, fp32, fp16, bf16, doubleDouble]) {
      for (const f of ["exp", "log", "sqrt", "inverse-sqrt", "inverse", "sign"]) {
        const large = field === fp16 ? 4 : 1e4, side = f === "exp" || f === "sign" ? -1 : 1;
        const R = Matrix.generate(
          field,
          n,
          n,
          (i, j) => i === j ? side ** i * (1 + i) : i < j ? large * random.normal() : 0,
        );
        const mix = shuffled(R, random), A = mix(R), exact = mix(parlett(R, f));
        const F = matrixFunction(A, f), at = evaluator(field, f);
        const diagonal = Array.from({ length: n }, (_, i) => [field.toNumber(at(A.get(i, i)))]);
        assertNear(F, exact, 40 * field.unitRoundoff, `${f} in ${field.name}`);
        assertEquals(F.diagonal().toArray(), diagonal);
        const options = { method: "divide-and-conquer", blockSize: 2, part: "diagonal" };
        assertEquals(matrixFunction(SparseMatrix.fromDense(A), f, options).toArray(), diagonal);
      }
    }
  });

  it("is exact on the diagonal with a named method too", () => {
    assertEquals(of([[4, 0], [1e3, 9]], "sqrt", fp32, { method: "newton" }).get(1, 1), 3);
    assertEquals(of([[1, 0], [1e9, 1]], "exp", fp64, { method: "toeplitz" }).get(0, 0), Math.E);
  });

  it("is right in HSS form, where Krylov spaces would lose the slow rates", () => {
    const rates = [0.49, 3.3e10, 4.2e20, 0];
    const A = Matrix.generate(fp64, 4, 4, (i, j) => ([-1, 1][i - j] ?? 0) * rates[j]);
    const exact = parlett(A.transpose(), "exp").transpose(),
      H = HssMatrix.from(A, { blockSize: 2 });
    assertNear(
      matrixFunction(A, "exp", { method: "divide-and-conquer", blockSize: 1 }),
      exact,
      1e-14,
    );
    assertNear(matrixFunction(H, "exp"), exact, 1e-14);
    assertNear(matrixFunction(H, "exp", { method: "scaling-and-squaring" }), exact, 1e-14);
  });

  it("keeps a tiny entry beside the diagonal", () => {
    assertEntries(of([[1, 1e-20], [0, 1]], "log"), Matrix.from(fp64, [[0, 1e-20], [0, 0]]), 4);
  });

  it("reads its domain off the diagonal", () => {
    assertEquals(of([[0, 1], [0, 1]], "sqrt").toArray(), [[0, 1], [0, 1]]);
    assertEquals(of([[1, 0], [1e9, -1e-30]], "sign").get(1, 1), -1);
    assertThrows(() => of([[1, 0], [1, 0]], "log"), DomainError, "has 0");
    assertThrows(() => of([[1, 0], [1, 0]], "inverse"), SingularMatrixError, "eigenvalue 0");
  });
});

describe("the function of a graded matrix", () => {
  const rotation = [[-1e7, 0, 0], [0, 0, 1], [0, -1, 0]], [c, s] = [Math.cos(1), Math.sin(1)];

  it("sees a rotation beside a large entry", () => {
    const exact = Matrix.from(fp64, [[0, 0, 0], [0, c, s], [0, -s, c]]);
    for (const method of [undefined, "scaling-and-squaring", "split", "divide-and-conquer"]) {
      assertEntries(of(rotation, "exp", fp32, { method }), exact, 8, method);
    }
    const cut = [[-1e7, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 0]];
    const F = of(cut, "exp", fp32, { method: "divide-and-conquer", blockSize: 2 });
    assertAlmostEquals(F.get(1, 2), s, 1e-6);
    assert(!HssMatrix.from(Matrix.from(fp32, rotation)).symmetric);
  });

  it("sees a rotation that is as small as a rounding of the diagonal", () => {
    const F = of([[-64, 2 ** -15], [-(2 ** -15), -64]], "exp", fp32);
    assertAlmostEquals(F.get(0, 1) / Math.exp(-64) * 2 ** 15, 1, 4 * 64 * fp32.unitRoundoff);
  });

  it("does not depend on the units of the unknowns", () => {
    const n = 4, powers = [2, 0, 1, 2];
    for (
      const [field, step] of [[fp64, 2 ** -24], [fp32, 2 ** -14], [bf16, 2 ** -10], [fp16, 2 ** -5]]
    ) {
      const B = Matrix.generate(field, n, n, (i, j) => i === j ? 1.5 : i > j ? 0.375 : 0.25);
      const inUnits = (X) =>
        Matrix.generate(fp64, n, n, (i, j) => X.get(i, j) * step ** (powers[i] - powers[j]));
      for (const f of ["exp", "log", "sqrt", "inverse-sqrt"]) {
        const exact = inUnits(matrixFunction(B.to(doubleDouble), f).to(fp64));
        assertNear(
          matrixFunction(inUnits(B).to(field), f),
          exact,
          30 * field.unitRoundoff,
          `${f} in ${field.name}`,
        );
      }
    }
  });

  it("keeps the small eigenvalues of a definite matrix, in any order of the rows", () => {
    const random = new Random(3), n = 4;
    for (const [field, step] of [[fp64, 1e-2], [fp64, 1e-7], [fp32, 1e-2], [fp16, 1 / 5]]) {
      for (const f of ["log", "inverse-sqrt", "sign"]) {
        const graded = Matrix.generate(field, n, n, (i, j) => (i === j ? 3 : 1) * step ** (i + j));
        const A = shuffled(graded, random)(graded), exact = matrixFunction(A.to(wide), f);
        const limit = 30 * field.unitRoundoff, what = `${f} in ${field.name}`;
        assertNear(matrixFunction(A, f), exact, limit, what);
        const trace = exact.diagonal().to(fp64).toArray().reduce((sum, [x]) => sum + x, 0);
        assertAlmostEquals(matrixFunction(A, f, { part: "trace" }) / trace, 1, limit, what);
      }
    }
  });

  it("is refused by the methods that need a structure which it lacks", () => {
    const A = Matrix.from(fp32, rotation), B = gaussian(fp32, 3, 1);
    assertThrows(() => matrixFunction(A, Math.cos), RangeError, "symmetric");
    assertThrows(() => matrixFunctionUpdate(A, Math.cos, { B }), RangeError, "symmetric");
    for (const method of ["eigen", "chebyshev", "graph", "gauss"]) {
      assertThrows(() => matrixFunction(A, "exp", { method, part: "trace" }), Error, "symmetric");
    }
    assertThrows(() => of([[0, 1e8], [0, 1]], "exp", fp32, { method: "toeplitz" }), Error, "along");
  });

  it("is right in its small part, coupled to the large one or not", () => {
    const random = new Random(5), n = 4;
    for (const field of [fp64, fp32, bf16, fp16]) {
      for (const [above, below] of [[0, 0], [1, 0], [0, 1], [1, 1]]) {
        for (const [f, side] of [["exp", -1], ["log", 1], ["sqrt", 1], ["sign", -1]]) {
          const graded = Matrix.generate(field, n, n, (i, j) => {
            if (i + j === 0) return side * 4 / field.unitRoundoff;
            return (i === 0 ? above : j === 0 ? below : 1) * random.normal() / 3 + 2 * +(i === j);
          });
          const mix = shuffled(graded, random), small = graded.block(1, 1).to(doubleDouble);
          // The coupling changes the small part by less than a rounding.
          const marks = mix(Matrix.generate(fp64, n, n, (i, j) => +(i > 0 && j > 0)));
          const F = matrixFunction(mix(graded), f), inner = matrixFunction(small, f);
          const exact = Matrix.generate(
            doubleDouble,
            n,
            n,
            (i, j) => i * j > 0 ? inner.get(i - 1, j - 1) : 0,
          );
          const part = Matrix.generate(field, n, n, (i, j) => marks.get(i, j) * F.get(i, j));
          // The largest entry a takes s roots to fall to 3/2, so 2ˢ is 2.5 to 5 times log a. A
          // rounding in root k counts 2ᵏ times, and all of them 2ˢ⁺¹ times: 5 to 10 times log a.
          const growth = f === "log" ? Math.log(graded.get(0, 0)) / 4 : 1;
          assertNear(part, mix(exact), 30 * growth * field.unitRoundoff, `${f} in ${field.name}`);
        }
      }
    }
  });
});

describe("the root of a semidefinite matrix", () => {
  it("keeps all its digits", () => {
    const rows = [[4, 2, 6], [2, 1, 3], [6, 3, 9]];
    assertEntries(of(rows, "sqrt"), scaled(Matrix.from(fp64, rows), 14 ** -0.5), 16);
    assertAlmostEquals(of(rows, "sqrt", fp64, { part: "trace" }), Math.sqrt(14), 1e-14);
    const byGauss = { method: "gauss", part: "trace", tolerance: 1e-15 };
    assertAlmostEquals(of(rows, "sqrt", fp64, byGauss), Math.sqrt(14), 1e-14);
  });

  it("keeps a small eigenvalue that is truly there", () => {
    assertAlmostEquals(of([[1, 1e-12], [1e-12, 1e-20]], "sqrt").get(1, 1), 9.9994999875e-11, 1e-20);
  });

  it("is right at each rank, graded or not", () => {
    const random = new Random(7), n = 5;
    for (const field of [fp64, fp32, fp16, doubleDouble]) {
      for (let rank = 1; rank <= n; rank++) {
        for (const step of [1, field.unitRoundoff ** 0.15]) {
          // A = B · Bᵀ, so the singular values of B give the root with no cancellation.
          const mix = shuffled({ rows: n }, random), { Q } = qr(gaussian(wide, n, rank, rank));
          const grades = mix(Matrix.generate(wide, n, n, (i, j) => i === j ? step ** i : 0));
          const B = matmul(grades, Q), { U, S } = svd(B);
          const D = Matrix.generate(wide, rank, rank, (i, j) => i === j ? S.get(i, 0) : 0);
          const A = matmul(B, B.transpose()).to(field), exact = matmul(matmul(U, D), U.transpose());
          const limit = 30 * field.unitRoundoff, what = `rank ${rank} in ${field.name}`;
          assertNear(matrixFunction(A, "sqrt"), exact, limit, what);
          assertNear(
            matrixFunction(A, "sqrt", { part: "diagonal" }),
            exact.diagonal(),
            limit,
            what,
          );
        }
      }
    }
  });

  it("gets each diagonal entry of a graded root right, in any order of the rows", () => {
    const random = new Random(9), n = 4;
    for (const [field, step] of [[fp64, 1e-10], [fp64, 1e-3], [fp32, 1e-3]]) {
      const G = gaussian(field, n, 3 * n), H = matmul(G, G.transpose());
      const graded = Matrix.generate(field, n, n, (i, j) => H.get(i, j) * step ** (i + j));
      const A = shuffled(H, random)(graded), exact = matrixFunction(A.to(wide), "sqrt");
      assertEntries(matrixFunction(A, "sqrt").diagonal(), exact.diagonal(), 60);
    }
  });

  it("takes small entries that are all rounding errors for zero", () => {
    const { Q } = qr(gaussian(fp64, 6, 6)), V = Q.block(0, 0, 6, 2);
    const A = matmul(Q.transpose(), matmul(matmul(V, V.transpose()), Q));
    assertNear(matmul(matrixFunction(A, "sqrt"), matrixFunction(A, "sqrt")), A, 1e-14);
  });
});
