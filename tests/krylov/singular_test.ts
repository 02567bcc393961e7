// Every iteration on a system that has no solution.
import { assert, assertAlmostEquals, assertEquals, assertLessOrEqual } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomMatrix, randomSpd } from "../../lib/gallery/mod.ts";
import {
  bf16,
  blockJacobi,
  cg,
  estimateTrace,
  fp16,
  fp32,
  fp64,
  gmres,
  leastSquares,
  lu,
  matmul,
  Matrix,
  newton,
  norm,
  qr,
  quadraticForm,
  solve,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { distance, gaussian } from "../support/matrices.ts";

const neumann = (field, n) =>
  Matrix.generate(
    field,
    n,
    n,
    (i, j) => i === j ? (i % (n - 1) ? 2 : 1) : Math.abs(i - j) === 1 ? -1 : 0,
  );
/** The Neumann Laplacian of an m×m grid. */
function grid(m) {
  const L = neumann(fp64, m), parts = (k) => [Math.floor(k / m), k % m];
  return Matrix.generate(fp64, m * m, m * m, (p, q) => {
    const [[i, j], [k, l]] = [parts(p), parts(q)];
    return (i === k ? L.get(j, l) : 0) + (j === l ? L.get(i, k) : 0);
  });
}
const first = (field, n) => Matrix.identity(field, n).column(0);
const counted = (field) => Matrix.from(field, [[1, 2, 3], [4, 5, 6], [7, 8, 9]]);

/** A projection of rank n − nullity, stretched a little, with a b and the least relative residual. */
function inconsistent(n, nullity, seed) {
  const { Q } = qr(gaussian(fp64, n, n, seed)),
    range = Q.block(0, nullity),
    b = gaussian(fp64, n, 1, seed + 50);
  const G = Matrix.generate(fp64, n, n - nullity, (i, j) => range.get(i, j) * (1 + j / n));
  const P = matmul(G, G.transpose());
  const A = Matrix.generate(fp64, n, n, (i, j) => P.get(Math.max(i, j), Math.min(i, j)));
  for (let i = 0; i < n; i++) b.set(i, 0, b.get(i, 0) + 4 * Q.get(i, 0));
  return { A, b, least: distance(b, [range, range.transpose(), b]) };
}

describe("an inconsistent system", () => {
  it("gives gmres and cg the status singular, and the least residual", () => {
    const cases = [[gmres, counted(fp64), 6], [gmres, neumann(fp64, 50), 50], [
      cg,
      neumann(fp64, 50),
      50,
    ]];
    for (const [method, A, square] of cases) {
      const b = first(fp64, A.rows);
      for (const options of [{ maxIterations: 2 * A.rows + 20 }, { normOfA: 4 }]) {
        const { x, converged, status, message } = method(A, b, options);
        assertEquals([converged, status], [false, "singular"]);
        assert(message.includes("singular"));
        assertAlmostEquals(distance(b, [A, x]), square ** -0.5, 1e-12);
        assertLessOrEqual(norm(x, "max"), A.rows);
      }
    }
    assertAlmostEquals(
      gmres(counted(fp16), first(fp16, 3)).residual,
      6 ** -0.5,
      4 * fp16.unitRoundoff,
    );
  });

  it("does so at random, in each field and for each kind of A", () => {
    const kinds = [
      (A) => A,
      (A) => SparseMatrix.fromDense(A),
      (A) => (X) => matmul(A, X),
    ];
    for (let seed = 0; seed < 9; seed++) {
      const field = [fp64, fp32, fp16][seed % 3],
        problem = inconsistent(4 + seed, 1 + seed % 2, seed);
      const A = problem.A.to(field), b = problem.b.to(field);
      for (const method of [gmres, cg]) {
        const { x, status } = method(kinds[Math.floor(seed / 3)](A), b, { maxIterations: 30 });
        assertEquals(status, "singular", `${method.name} with seed ${seed}`);
        assertAlmostEquals(distance(b, [A, x]), problem.least, Math.sqrt(field.unitRoundoff));
        assertLessOrEqual(norm(x, "max"), field.unitRoundoff ** -0.5);
      }
    }
  });

  it("leaves no long x behind when b is only just outside the range", () => {
    const A = grid(10),
      b = Matrix.generate(fp64, 100, 1, (i) => i === 0 ? 1.0001 : i === 7 ? -1 : 0);
    const { x, status, residual } = gmres(A, b, { restart: 70, maxIterations: 210 });
    assertEquals(status, "singular");
    assertAlmostEquals(residual, 1e-5 / norm(b), 1e-10);
    assertLessOrEqual(norm(x, "max"), 10);
  });

  it("is seen through a preconditioner that is nearly singular itself", () => {
    const { A, b } = inconsistent(6, 1, 1), preconditioner = lu(A.to(fp32));
    const { x, status } = gmres(A, b, { preconditioner, flexible: true, maxIterations: 30 });
    assertEquals(status, "singular");
    assertLessOrEqual(distance(b, [A, x]), 1);
  });

  it("is told from a consistent one, and from one that is only badly scaled", () => {
    const A = neumann(fp64, 12), b = matmul(A, gaussian(fp64, 12, 1));
    for (const method of [gmres, cg]) {
      assertEquals(method(A, b).status, "converged");
      const { x, status } = method(
        Matrix.from(fp64, [[1, 0], [0, 1e-20]]),
        Matrix.vector(fp64, [1, 1]),
      );
      assertEquals(status, "converged");
      assertAlmostEquals(x.get(1, 0) / 1e20, 1, 1e-7);
    }
    assertEquals(gmres(A, b, { tolerance: 1e-20, maxIterations: 24 }).status, "iteration-limit");
  });

  it("is named by refinement without factors, and solved by least squares", () => {
    const A = neumann(fp64, 7), b = first(fp64, 7);
    for (const method of ["gmres-ir", "fgmres", "fbsmr", "cg-ir"]) {
      const { x, status } = solve(A, b, { method, factorization: "none" });
      assertEquals(status, "singular", method);
      assertAlmostEquals(distance(b, [A, x]), 7 ** -0.5, 1e-12);
    }
    assertAlmostEquals(distance(b, [A, leastSquares(A, b).x]), 7 ** -0.5, 1e-12);
  });

  it("does not let Newton's method run away", () => {
    for (let seed = 0; seed < 4; seed++) {
      const problem = inconsistent(5, 1, seed), A = problem.A.to(fp32), b = problem.b.to(fp32);
      const F = (x) => subtract(matmul(A.to(x.field), x), b.to(x.field));
      const { x, converged } = newton(F, (x) => A.to(x.field), Matrix.zeros(fp32, 5, 1), {
        maxSteps: 30,
      });
      assertEquals([converged, norm(x)], [false, 0]);
    }
    // t² + p · t + q
    const root = (p, q, start) =>
      newton(
        (x) =>
          Matrix.generate(x.field, 1, 1, () => {
            const { field: f } = x, t = x.get(0, 0);
            return f.fma(t, f.add(t, f.fromNumber(p)), f.fromNumber(q));
          }),
        (x) => Matrix.generate(x.field, 1, 1, () => 2 * x.toArray()[0][0] + p),
        Matrix.vector(fp64, [start]),
      );
    assertLessOrEqual(norm(root(0, 1, 0.3).x), 0.3);
    const fromZero = root(1, -1, 0);
    assert(fromZero.converged, fromZero.message);
    assertAlmostEquals(fromZero.x.get(0, 0), (Math.sqrt(5) - 1) / 2, 2 ** -52);
  });

  it("gives the least residual under a preconditioner", () => {
    const A = neumann(fp64, 20), preconditioner = blockJacobi(A, { blockSize: 4 });
    for (const method of [cg, gmres]) {
      const { status, residual } = method(A, first(fp64, 20), { preconditioner });
      assertEquals(status, "singular");
      assertAlmostEquals(residual, 20 ** -0.5, 1e-6);
    }
  });

  it("is named after short restarts on an operator in a narrow field", () => {
    const A = neumann(fp16, 8);
    assertEquals(gmres((x) => matmul(A, x), first(fp16, 8), { restart: 2 }).status, "singular");
  });

  it("is not made out of a matrix that is only ill conditioned", () => {
    const A = randomSpd(fp64, 18, { condition: 0.4 / fp16.unitRoundoff, seed: 1 }).to(fp16);
    const x = gaussian(fp16, 18, 1), { converged, interval } = quadraticForm(A, x, "log");
    const { value } = quadraticForm(A.to(fp64), x.to(fp64), "log");
    assert(converged && interval[0] < value && value < interval[1]);
    const B = randomSpd(fp64, 10, { condition: 1 / bf16.unitRoundoff, seed: 1 }).to(bf16);
    const b = randomMatrix(bf16, 10, 1, { seed: 10 });
    assert(cg((v) => matmul(B, v), b, { normOfA: 1 }).converged);
  });

  it("has no finite logarithm or inverse by Lanczos", () => {
    for (const [field, f] of [[fp64, "log"], [fp16, "inverse"], [fp16, "log"], [bf16, "log"]]) {
      const { converged, interval } = quadraticForm(neumann(field, 50), first(field, 50), f);
      assertEquals([converged, interval], [false, [-Infinity, Infinity]]);
    }
    const D = Matrix.from(fp16, [[1, 0], [0, 3.75 * fp16.unitRoundoff]]);
    const { converged, message } = estimateTrace(D, { function: "inverse", samples: 2 });
    assert(!converged && message.includes("singular"), message);
  });
});
