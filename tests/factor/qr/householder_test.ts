import { assertAlmostEquals, assertEquals, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  accumulateReflectors,
  applyReflectors,
  householderQr,
  makeReflector,
} from "../../../lib/factor/qr/householder.ts";
import { keepTriangle } from "../../../lib/matrix/structure.ts";
import { e4m3, fp16, fp64, Matrix } from "../../../mod.ts";
import { distance, gaussian } from "../../support/matrices.ts";
import { limit, orthogonalityLoss } from "./support.ts";

describe("makeReflector", () => {
  it("gives one reflector for a vector at every scale of its field", () => {
    const exponents = [[fp64, -1074, 1021], [fp16, -24, 13], [e4m3, -9, 6]] as const;
    for (const [field, least, most] of exponents) {
      for (const e of [least, least + 3, 0, most]) {
        const x = Matrix.vector(field, [3 * 2 ** e, 4 * 2 ** e]), tau = makeReflector(x);
        assertEquals(x.toArray(), [[-5 * 2 ** e], [0.5]], `${field.name} at 2^${e}`);
        assertEquals(tau, field.fromNumber(1.6));
      }
    }
  });

  it("stays orthogonal where the length is subnormal, or too large for the field", () => {
    for (const size of [2 ** -24, 60000]) {
      const x = Matrix.vector(fp16, [size, size]), tau = makeReflector(x);
      assertAlmostEquals(tau * (1 + x.get(1, 0) ** 2), 2, 6 * fp16.unitRoundoff);
    }
  });

  it("leaves a vector alone that has nothing to clear", () => {
    const x = Matrix.vector(fp64, [-2, 0]);
    assertEquals([makeReflector(x), x.toArray()], [0, [[-2], [0]]]);
  });
});

describe("a sequence of reflectors", () => {
  it("is made, applied and accumulated in a transposed view at an offset", () => {
    for (const [m, n] of [[12, 7], [50, 45], [85, 90]]) {
      const host = gaussian(fp64, n + 2, m + 1), edge = host.row(0).toArray();
      const V = host.block(2, 1).transpose(), A = V.clone(), taus = householderQr(V);
      const R = keepTriangle(V.clone(), "upper"), bound = limit(fp64, m);
      const Q = accumulateReflectors(V, taus, gaussian(fp64, m, m));
      assertEquals(host.row(0).toArray(), edge);
      assertLessOrEqual(distance(A, [Q, R]), bound);
      assertLessOrEqual(orthogonalityLoss(Q), bound);
      for (const cols of [1, 10, 11]) {
        const first = accumulateReflectors(V, taus, gaussian(fp64, m, cols));
        assertLessOrEqual(distance(Q.block(0, 0, m, cols), [first]), bound);
        for (const transposed of [false, true]) {
          const B = gaussian(fp64, cols, m).transpose(), X = B.clone();
          applyReflectors(V, taus, X, transposed);
          assertLessOrEqual(distance(X, [transposed ? Q.transpose() : Q, B]), bound);
        }
      }
    }
  });
});
