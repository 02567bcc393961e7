import {
  assertEquals,
  assertGreater,
  assertLess,
  assertNotEquals,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  bf16,
  fp16,
  fp64,
  matmul,
  Matrix,
  norm,
  qr,
  Random,
  scaled,
  subtract,
} from "../../../mod.ts";
import { distance, gaussian } from "../../support/matrices.ts";

/** Gram-Schmidt in scalar operations, with every sum from the first term to the last. */
function textbook(A, modified) {
  const f = A.field, Q = [], dot = (x, y) => x.reduce((sum, a, i) => f.add(sum, f.mul(a, y[i])), 0);
  for (const a of A.transpose().toArray()) {
    let v = a;
    for (const q of Q) {
      const r = dot(q, modified ? v : a);
      v = v.map((x, i) => f.sub(x, f.mul(q[i], r)));
    }
    const length = f.sqrt(dot(v, v));
    Q.push(v.map((x) => f.div(x, length)));
  }
  return Q;
}

function loss(Q) {
  const W = Q.to(fp64);
  return norm(subtract(matmul(W.transpose(), W), Matrix.identity(fp64, Q.cols)));
}

describe("the order of the sums in qr", () => {
  it("can be that of the textbook, bit for bit", () => {
    const random = new Random(9);
    for (const field of [fp16, bf16, fp16.with({ rounding: "zero" })]) {
      for (const [m, n] of [[3 + random.integer(9), 3], [300 + random.integer(300), 5], [50, 35]]) {
        const A = gaussian(field, m, n, m);
        for (const method of ["cgs", "mgs"]) {
          const { Q } = qr(A, { method, order: "recursive" });
          assertEquals(
            Q.transpose().toArray(),
            textbook(A, method === "mgs"),
            `${field.name} ${m}`,
          );
        }
      }
    }
  });

  it("decides the loss of orthogonality of long columns in fp16", () => {
    const A = gaussian(fp16, 4000, 8);
    for (const options of [{ method: "mgs" }, { method: "cgs" }, {}, { pivoting: "column" }]) {
      const usual = qr(A, options), recursive = qr(A, { ...options, order: "recursive" });
      assertEquals(qr(A, { ...options, order: "pairwise" }).R.toArray(), usual.R.toArray());
      assertNotEquals(recursive.R.toArray(), usual.R.toArray());
      if (!options.method) continue;
      assertLess(loss(usual.Q), 0.01);
      assertGreater(loss(recursive.Q), 0.1);
    }
  });

  it("keeps the squares in range either way", () => {
    for (const size of [2 ** 12, 2 ** -11]) {
      const A = scaled(gaussian(fp16, 12, 3), size);
      for (const method of ["householder", "cgs", "mgs", "cgs2", "cholesky", "svqr"]) {
        const { Q, R } = qr(A, { method, order: "recursive" });
        assertLess(Math.max(distance(A, [Q, R]), loss(Q)), 16 * fp16.unitRoundoff, method);
      }
    }
    assertThrows(() => qr(gaussian(fp16, 2, 2), { order: "textbook" }), RangeError, '"recursive"');
  });
});
