import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { kernelsFor } from "../../lib/kernels/lookup.ts";
import { referenceKernels } from "../../lib/kernels/reference.ts";
import { bf16, fp16, fp32, fp64 } from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";

describe("addSquaredDistances", () => {
  for (const base of [fp16, bf16, fp32, fp64]) {
    for (const rounding of ["nearest", "down", "stochastic"]) {
      it(`gives the bits of the reference loop in ${base.name}, rounding ${rounding}`, () => {
        const [compiled, plain] = [kernelsFor, referenceKernels].map((kernels) => {
          const field = base.with({ rounding });
          const A = gaussian(field, 21, 5, 1), B = gaussian(field, 5, 3, 2);
          const C = gaussian(field, 21, 3, 3), D = gaussian(field, 3, 21, 4).transpose();
          for (const X of [C, D]) kernels(field).addSquaredDistances(X, A, B);
          return [C.toArray(), D.toArray()];
        });
        assertEquals(compiled, plain);
      });
    }
  }
});
