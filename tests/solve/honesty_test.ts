import { assert, assertEquals, assertGreater, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigFloat } from "../../lib/field/big_float.ts";
import {
  bf16,
  BreakdownError,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  Random,
  solve,
  SparseMatrix,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { conditioned, errorAgainst, SPECTRUM_NAMES } from "./problems.ts";

const EFFORT = Number(Deno.env.get("MIXFIELD_EFFORT") ?? 1);

/** Solves, and fails if the report claims too much. Gives undefined for a breakdown. */
function honestly(A, b, options, errorOf, label) {
  let result;
  try {
    result = solve(A, b, options);
  } catch (error) {
    if (error instanceof BreakdownError) return undefined;
    throw error;
  }
  const u = A.field.unitRoundoff, error = errorOf(result.x);
  label += ` ${Object.values(options).map((value) => value.name ?? value)}: ${result.message}`;
  assertLessOrEqual(error, 2 * result.forwardErrorEstimate, label);
  if (result.converged && !options.residual) assertLessOrEqual(error, 4 * u, label);
  return result;
}

const CHOICES = [
  { factor: fp32 },
  { factor: fp32, method: "lu-ir" },
  { factor: fp32, method: "lu-ir", residual: fp64 },
  { factor: fp32, method: "gmres-ir", residual: fp64 },
  { factor: fp16, method: "gmres-ir", innerTolerance: 1e-3 },
  { factor: bf16.with({ rounding: "stochastic" }) },
  { factor: fp64, method: "lu-ir", residual: fp64, scaling: false },
];

const OTHERS = [
  { factor: fp32, method: "fgmres" },
  { factor: fp32, method: "fbsmr" },
  { factor: bf16, method: "gmres-ir", innerTolerance: 0.3 },
  { factorization: "none", innerTolerance: 0.1 },
  { factorization: "none", innerTolerance: 0.1, residual: fp64 },
  { factorization: "none", maxInnerIterations: 2 },
  { factor: fp32, residual: fp64, correction: (r, precondition) => precondition(r) },
];

const SYMMETRIC = [
  { factor: fp16, method: "cg-ir" },
  { factor: fp32, factorization: "ldlt" },
];

describe("the report of solve", () => {
  it("never claims too much, for κ from 1 to 1e18", () => {
    for (let seed = 0; seed < 57 * EFFORT; seed++) {
      const digits = seed % 19, n = 3 + (7 * seed) % 22, spectrum = SPECTRUM_NAMES[seed % 3];
      const A = conditioned(n, 10 ** digits, { seed, spectrum, symmetric: seed % 4 === 0 });
      // A b = A · x with a modest x hides the error from the residual.
      const g = gaussian(fp64, n, 1, seed), b = seed % 2 ? g : matmul(A, g);
      const errorOf = errorAgainst(A, b), label = `seed ${seed}`;
      const plain = honestly(A, b, {}, errorOf, label);
      if (digits <= 14) assert(plain.converged, `${label}: ${plain.message}`);
      for (const options of CHOICES) honestly(A, b, options, errorOf, label);
    }
  });

  it("never claims too much in narrow working fields", () => {
    let converged = 0;
    const fields = [
      fp32,
      fp16,
      bf16,
      fp16.with({ rounding: "stochastic" }),
      fp16.with({ rounding: "up" }),
    ];
    for (let seed = 0; seed < 60 * EFFORT; seed++) {
      const field = fields[seed % 5],
        n = 2 + seed % 17,
        kappa = field.unitRoundoff ** (-(seed % 12) / 8);
      const A = conditioned(n, kappa, { seed }).to(field), b = gaussian(field, n, 2, seed);
      let errorOf;
      try {
        errorOf = errorAgainst(A, b);
      } catch {
        continue; // Rounding made A exactly singular.
      }
      converged += honestly(A, b, {}, errorOf, `seed ${seed}`)?.converged ? 1 : 0;
      honestly(A, b, { residual: field }, errorOf, `seed ${seed}`);
    }
    assertGreater(converged, 25 * EFFORT);
  });

  it("never claims too much when rows, columns and unknowns are wildly scaled", () => {
    let converged = 0;
    for (let seed = 0; seed < 40 * EFFORT; seed++) {
      const random = new Random(seed), n = 2 + seed % 9, spread = [3, 10, 40, 140][seed % 4];
      const scales = () =>
        Array.from({ length: n }, () => 10 ** (spread * (2 * random.uniform() - 1)));
      const [r, c] = [scales(), scales()], core = conditioned(n, 10 ** (seed % 7), { seed });
      const sparse = (i, j) => seed % 3 === 0 && i !== j && (i + 2 * j) % 3 === 0;
      const A = Matrix.generate(
        fp64,
        n,
        n,
        (i, j) => sparse(i, j) ? 0 : r[i] * core.get(i, j) * c[j],
      );
      const g = gaussian(fp64, n, 1, seed), b = seed % 5 < 2 ? matmul(A, g) : g;
      const errorOf = errorAgainst(A, b, bigFloat(2500));
      converged += honestly(A, b, {}, errorOf, `seed ${seed}`)?.converged ? 1 : 0;
      for (const options of CHOICES.slice(0, 3)) honestly(A, b, options, errorOf, `seed ${seed}`);
    }
    assertGreater(converged, 30 * EFFORT);
  });

  it("never claims too much with the other methods, weak inner solvers or own parts", () => {
    const converged = new Set();
    // The first four fooled a probe that took an inner Krylov method for a linear map.
    const seeds = [10, 22, 66, 88, ...Array.from({ length: 9 * EFFORT }, (_, k) => 2 * k + k % 2)];
    for (const seed of seeds) {
      const n = 3 + (7 * seed) % 22,
        symmetric = seed % 2 === 0,
        spectrum = SPECTRUM_NAMES[seed % 3];
      const A = conditioned(n, 10 ** (seed % 19), { seed, spectrum, symmetric });
      const g = gaussian(fp64, n, 1, seed), b = seed % 5 < 2 ? g : matmul(A, g);
      const errorOf = errorAgainst(A, b);
      [...OTHERS, ...symmetric ? SYMMETRIC : []].forEach((options, k) => {
        if (honestly(A, b, options, errorOf, `seed ${seed}`)?.converged) converged.add(k);
      });
      honestly(SparseMatrix.fromDense(A), b, {}, errorOf, `seed ${seed}, sparse`);
    }
    assertEquals(converged.size, OTHERS.length + SYMMETRIC.length);
  });

  it("sees a direction that coarse factors are blind to", () => {
    // b lies in the range of a singular A, so every correction shrinks to nothing.
    const A = Matrix.from(fp64, [[3, 7, 10], [11, 13, 24], [17, 5, 22]]),
      b = matmul(A, Matrix.vector(fp64, [1, 2, 0]));
    A.set(2, 2, 22 + 2 ** -40);
    for (const residual of [undefined, fp64]) {
      const result = solve(A, b, { factor: fp32, method: "lu-ir", residual });
      assertLessOrEqual(result.backwardError, 2 ** -40);
      assert(!result.converged && result.forwardErrorEstimate === Infinity, result.message);
    }
  });
});
