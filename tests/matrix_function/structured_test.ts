import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { readSparse } from "../../lib/io/mod.ts";
import { splitFunction } from "../../lib/matrix_function/banded.ts";
import { storedShiftable } from "../../lib/krylov/mod.ts";
import { projectUpdate } from "../../lib/matrix_function/update.ts";
import {
  add,
  BreakdownError,
  ConvergenceError,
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
  matrixFunctionUpdate,
  norm,
  Random,
  scaled,
  SingularMatrixError,
  SparseMatrix,
  subtract,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";
import { dataPath, needsData } from "../support/needs.ts";
import {
  anderson,
  band,
  fermiDirac,
  fractional,
  gmrf,
  hamiltonian,
  tridiagonal,
} from "./examples.ts";
import {
  assertNear,
  dense,
  errorOf,
  generalGeometric,
  geometric,
  scalarGeometric,
  traceOf,
} from "./support.ts";

const DIVIDE = { method: "divide-and-conquer" };
const small = (rows, cols, seed) => scaled(gaussian(fp64, rows, cols, seed), 0.5 / Math.sqrt(rows));
const symmetric = (n) => add(small(n, n, 1), small(n, n, 1).transpose());
const shifted = (A, sigma) => add(A, scaled(Matrix.identity(A.field, A.rows), sigma));
const changed = (A, { B, J, C = B }) => add(A, matmul(J ? matmul(B, J) : B, C.transpose()));
const difference = (f, A, change) => subtract(f(changed(A, change)), f(A));
/** A band of random entries around the given diagonal. */
function randomBand(n, b, diagonal, isSymmetric) {
  const G = gaussian(fp64, n, n), at = (i, j) => G.get(...isSymmetric && i < j ? [j, i] : [i, j]);
  return band(fp64, n, b, (i, j) => at(i, j) / (2 * b + 1) + (i === j ? diagonal : 0));
}

describe("matrixFunctionUpdate", () => {
  const n = 40, B = small(n, 2, 2), C = small(n, 2, 3), J = Matrix.from(fp64, [[1, 2], [2, -1]]);

  it("is exact after m steps to degree m and no further, and its trace to degree 2m", () => {
    const A = symmetric(n);
    for (const steps of [1, 2, 4]) {
      const run = (m) => [
        matrixFunctionUpdate(A, scalarGeometric(m), { B, J }, { steps }),
        difference((M) => geometric(M, m), A, { B, J }),
      ];
      assertNear(...run(steps), 1e-13);
      assertGreater(errorOf(...run(steps + 1)), 1e-4);
      const [within, beyond] = [2 * steps, 2 * steps + 1].map(run).map(([update, exact]) =>
        Math.abs(update.trace - traceOf(exact))
      );
      assertLess(within, 1e-12);
      assertGreater(beyond, 1e-7);
    }
  });

  it("is exact to degree m for a general matrix", () => {
    const A = small(n, n, 4), settings = { steps: 3, tolerance: 0, maxSteps: 3 };
    const [within, beyond] = [3, 4].map((m) => {
      const { U, X, V } = projectUpdate(
        storedShiftable(A),
        generalGeometric(m),
        { B, J, C },
        settings,
      );
      return errorOf(
        matmul(matmul(U, X), V.transpose()),
        difference((M) => geometric(M, m), A, { B, J, C }),
      );
    });
    assertLess(within, 1e-14);
    assertGreater(beyond, 1e-3);
  });

  it("is exact for a rational function with its poles", () => {
    const A = symmetric(n), poles = [-3, Infinity, 4, -3];
    const f = (x) => scalarGeometric(4)(x) / ((x + 3) ** 2 * (x - 4));
    const exact = difference(
      (M) =>
        [3, 3, -4].reduce((P, sigma) => matmul(P, inverse(shifted(M, sigma))), geometric(M, 4)),
      A,
      { B, J },
    );
    for (const input of [A, SparseMatrix.fromDense(A), HssMatrix.from(A, { blockSize: 10 })]) {
      assertNear(matrixFunctionUpdate(input, f, { B, J }, { poles, steps: 4 }), exact, 1e-12);
    }
    assertGreater(errorOf(matrixFunctionUpdate(A, f, { B, J }, { poles, steps: 3 }), exact), 1e-4);
  });

  it("agrees with the formula of Sherman and Morrison", () => {
    const A = shifted(small(n, n, 4), 2), exact = difference(inverse, A, { B, J, C });
    for (const options of [{}, { poles: [0], steps: 1 }]) {
      assertNear(matrixFunctionUpdate(A, "inverse", { B, J, C }, options), exact, 1e-13);
    }
  });

  it("meets its tolerance for each function, symmetric or not", () => {
    for (
      const [A, change] of [[shifted(symmetric(n), 2), { B }], [shifted(small(n, n, 4), 2), {
        B,
        J,
        C,
      }]]
    ) {
      for (const f of ["exp", "log", "sqrt", "inverse-sqrt"]) {
        const update = matrixFunctionUpdate(A, f, change),
          exact = difference((M) => matrixFunction(M, f), A, change);
        assert(update.converged);
        assertLess(update.U.cols, n);
        assertNear(update, exact, 1e-7, f);
        assertNear(update.apply(C), matmul(exact, C), 1e-6);
      }
    }
  });

  it("needs far fewer steps with finite poles, and says when it ran out", () => {
    const A = tridiagonal(200, () => 2), change = { B: small(200, 1, 2) };
    const run = (poles) => matrixFunctionUpdate(A, "inverse-sqrt", change, { poles, maxSteps: 60 });
    const [polynomial, extended, rational] = ["polynomial", "extended", [-1e-3, -0.03, -1]].map(
      run,
    );
    assertEquals([polynomial.converged, extended.converged, polynomial.steps], [false, true, 60]);
    assertLess(rational.steps, extended.steps);
    assertNear(
      rational,
      difference((M) => matrixFunction(M, "inverse-sqrt"), A.toMatrix(), change),
      1e-8,
    );
    assertStringIncludes(Deno.inspect(polynomial), "converged: false");
    assertEquals([polynomial.status, extended.status], ["iteration-limit", "converged"]);
    assertStringIncludes(polynomial.message, "Did not converge in 60 iterations");
    assertStringIncludes(polynomial.message, "raise maxSteps");
    assertStringIncludes(extended.message, `Converged in ${extended.steps} iterations`);
    assertStringIncludes(extended.message, extended.history.at(-1).change.toExponential(1));
  });

  it("has a message also where there is no change to report", () => {
    const A = tridiagonal(20, () => 2), change = { B: small(20, 1, 2) };
    const closed = matrixFunctionUpdate(A, "inverse", change);
    assertEquals(closed.status, "converged");
    assertStringIncludes(closed.message, "Woodbury");
    const single = matrixFunctionUpdate(A, "exp", change, { steps: 1 });
    assertEquals(single.status, "iteration-limit");
    assertStringIncludes(single.message, "in 1 iteration: raise steps");
  });

  it("is not fooled by an exponential that vanishes on the first spaces", () => {
    const A = scaled(tridiagonal(30, () => 2).toMatrix(), -2000),
      change = { B: scaled(small(30, 1, 2), 5) };
    assertNear(
      matrixFunctionUpdate(A, "exp", change),
      difference((M) => matrixFunction(M, "exp"), A, change),
      1e-7,
    );
  });

  it("deflates dependent, zero and missing columns", () => {
    const A = symmetric(n), twice = Matrix.generate(fp64, n, 3, (i, j) => j * B.get(i, 0));
    const update = matrixFunctionUpdate(A, "exp", { B: twice });
    assertEquals(update.U.cols, update.steps);
    assertNear(update, difference((M) => matrixFunction(M, "exp"), A, { B: twice }), 1e-7);
    for (const cols of [0, 2]) {
      const none = matrixFunctionUpdate(A, "exp", { B: Matrix.zeros(fp64, n, cols) });
      assertEquals([none.converged, none.trace, norm(none.toMatrix())], [true, 0, 0]);
    }
  });

  it("names what is wrong", () => {
    const A = Matrix.identity(fp64, n);
    assertThrows(() => matrixFunctionUpdate(A, "exp", B), TypeError, "{ B, J, C }");
    assertThrows(() => matrixFunctionUpdate(A, "exp", { B, J: B }), TypeError, "40×2, 40×2, 40×2");
    assertThrows(() => matrixFunctionUpdate(A, Math.cos, { B, C }), TypeError, "leave out C");
    assertThrows(
      () => matrixFunctionUpdate(A, "exp", { B }, { poles: [1] }),
      SingularMatrixError,
      "pole 1",
    );
    assertThrows(() => matrixFunctionUpdate(scaled(A, -1), "log", { B }), DomainError);
  });
});

describe("HssMatrix", () => {
  const n = 75, X = gaussian(fp64, n, 2);
  const A = Matrix.generate(fp64, n, n, (i, j) => 1 / (i - j + 0.4));
  const S = randomBand(n, 2, 0, true);

  it("multiplies, adds and solves as the dense matrix does", () => {
    for (const [field, m] of [[fp64, n], [fp32, 37], [doubleDouble, 27]]) {
      const [P, Q] = [A, S.toMatrix()].map((M) => M.block(0, 0, m, m).to(field));
      const Y = X.block(0, 0, m).to(field), limit = 200 * field.unitRoundoff;
      const H = HssMatrix.from(P, { blockSize: 10 }),
        K = HssMatrix.from(SparseMatrix.fromDense(Q), { blockSize: 10 });
      assertEquals([H.symmetric, K.symmetric, K.rank], [false, true, 4]);
      assertNear(H.diagonal(), P.diagonal(), limit);
      assertNear(H.apply(Y), matmul(P, Y), limit);
      assertNear(H.applyTransposed(Y), matmul(P.transpose(), Y), limit);
      assertNear(H.add(K.scaled(-3)), add(P, scaled(Q, -3)), limit);
      assertNear(H.multiply(K), matmul(P, Q), limit);
      assertNear(K.multiply(K), matmul(Q, Q), limit);
      assertNear(matmul(P, H.solve(Y)), Y, limit);
    }
  });

  it("trades rank for accuracy, and recompresses a sum", () => {
    const [coarse, fine] = [1e-3, 1e-7].map((tolerance) =>
      HssMatrix.from(A, { blockSize: 10, tolerance })
    );
    assertLess(coarse.rank, fine.rank - 4);
    assertNear(coarse, A, 1e-3);
    assertNear(fine, A, 1e-7);
    assertLessOrEqual(fine.add(fine).rank, fine.rank);
    assertEquals(Deno.inspect(coarse), `75×75 HSS matrix in fp64, of rank ${coarse.rank}`);
  });

  it("solves with singular diagonal blocks, and refuses a singular matrix", () => {
    const T = tridiagonal(74, () => 0), b = X.block(0, 0, 74);
    assertNear(T.apply(HssMatrix.from(T, { blockSize: 5 }).solve(b)), b, 5e-14);
    assertThrows(
      () => HssMatrix.from(tridiagonal(n, () => 0), { blockSize: 5 }).solve(X),
      SingularMatrixError,
    );
    assertThrows(
      () => HssMatrix.from(A).add(HssMatrix.from(A, { blockSize: 10 })),
      TypeError,
      "blockSize",
    );
  });

  it("runs Padé's and Newton's methods in its own arithmetic", () => {
    for (const T of [randomBand(28, 1, 2, true), randomBand(28, 1, 2, false)]) {
      const H = HssMatrix.from(T, { blockSize: 7 });
      for (const [f, method] of [["exp", "scaling-and-squaring"], ["sqrt", "newton"]]) {
        const F = matrixFunction(H, f, { method });
        assertEquals(F.symmetric, H.symmetric);
        assertNear(F, matrixFunction(T, f), 1e-8, f);
      }
    }
  });
});

describe("divide and conquer", () => {
  it("is exact after m steps to degree m and no further, and its trace to degree 2m", () => {
    const A = randomBand(96, 2, 0, true);
    for (const cut of ["rank-2b", "rank-b"]) {
      const run = (m, part?) =>
        matrixFunction(A, scalarGeometric(m), {
          ...DIVIDE,
          cut,
          part,
          blockSize: 24,
          steps: 3,
          tolerance: 0,
        });
      assertNear(run(3), geometric(A, 3), 1e-14);
      assertGreater(errorOf(run(4), geometric(A, 4)), 1e-5);
      assertAlmostEquals(run(6, "trace"), traceOf(geometric(A, 6)), 1e-12);
      assertGreater(Math.abs(run(8, "trace") - traceOf(geometric(A, 8))), 1e-7);
    }
  });

  it("gives the inverse root of the GMRF example to 1e-8, with a rank near the thesis's 14", () => {
    const A = gmrf(512),
      F = matrixFunction(A, "inverse-sqrt", { ...DIVIDE, cut: "rank-b", tolerance: 1e-8 });
    assertNear(F, matrixFunction(A, "inverse-sqrt"), 1e-8);
    assertAlmostEquals(F.rank, 14, 2);
  });

  it("gives each part of each function of a general band, with either cut", () => {
    const A = randomBand(50, 2, 2, false), options = { ...DIVIDE, blockSize: 16 };
    for (const f of ["exp", "log", "inverse"]) {
      const exact = matrixFunction(A, f);
      assertNear(matrixFunction(A, f, options), exact, 2e-8, f);
      assertNear(
        matrixFunction(A, f, { ...options, cut: "rank-b", part: "diagonal" }),
        exact.diagonal(),
        1e-8,
        f,
      );
      assertAlmostEquals(
        matrixFunction(A, f, { ...options, part: "trace" }) / traceOf(exact),
        1,
        1e-8,
      );
    }
  });

  it("handles fractional diffusion, also by scaling and squaring back as for Merton's model", () => {
    const A = fractional(128),
      stiff = scaled(A, 129 ** 1.5 / 8),
      skew = scaled(fractional(96, 1, 3), 2);
    assertNear(
      matrixFunction(A, "exp", { ...DIVIDE, blockSize: 32 }),
      matrixFunction(A, "exp"),
      2e-8,
    );
    assertNear(
      matrixFunction(stiff, "exp", { ...DIVIDE, blockSize: 64, poles: [10] }),
      matrixFunction(stiff, "exp"),
      2e-8,
    );
    let F = matrixFunction(HssMatrix.from(skew, { blockSize: 48 }).scaled(1 / 16), "exp", {
      tolerance: 1e-12,
    });
    for (let k = 0; k < 4; k++) F = F.multiply(F);
    assertNear(F, matrixFunction(skew, "exp"), 2e-11);
  });

  it("gives the charge densities of the model Hamiltonian", () => {
    const H = hamiltonian(100), part = "diagonal";
    assertNear(
      matrixFunction(H, "sign", { ...DIVIDE, blockSize: 25, part }),
      matrixFunction(H, "sign", { part }),
      1e-10,
    );
  });

  it("stops at the rounding errors of a narrow field, and where exp underflows", () => {
    const A = tridiagonal(200, () => 3), options = { ...DIVIDE, blockSize: 50 };
    const F = matrixFunction(A.to(fp16), "exp", options);
    assertNear(F, matrixFunction(A, "exp"), 2 * Math.sqrt(fp16.unitRoundoff));
    assertLess(F.rank, 12);
    const graded = tridiagonal(200, (i) => -10 * i);
    assertNear(
      matrixFunction(graded, "exp", { ...options, maxSteps: 30 }),
      matrixFunction(graded, "exp"),
      1e-8,
    );
  });

  it("says on which block it failed", () => {
    const options = { ...DIVIDE, blockSize: 25 };
    assertThrows(
      () => matrixFunction(tridiagonal(50, () => 0), "sign", options),
      DomainError,
      "rows 0 to 24",
    );
    assertThrows(
      () => matrixFunction(tridiagonal(50, () => 2), "sqrt", { ...options, maxSteps: 3 }),
      ConvergenceError,
      "3 steps",
    );
    assertThrows(
      () => matrixFunction(tridiagonal(50, () => 1e-9), "inverse", options),
      BreakdownError,
      "swamp",
    );
  });
});

describe("functions of graphs", () => {
  it("agree with the dense function on a shuffled ladder and on a graph with no good cut", () => {
    const random = new Random(3), n = 150, name = (i) => 7 * i % n;
    const ladder = Array.from({ length: n - 2 }, (_, i) => [[i, i + 2], [i, i ^ 1]]).flat();
    const tangle = Array.from(
      { length: 2 * n },
      () => [0, 0].map(() => Math.floor(n * random.uniform())),
    );
    for (const edges of [ladder, tangle, []]) {
      const A = SparseMatrix.from(
        fp64,
        n,
        n,
        edges.flatMap(([i, j]) => [[name(i), name(j), 0.5], [name(j), name(i), 0.5]]),
      );
      const exact = matrixFunction(A, "exp"), options = { method: "graph", blockSize: 40 };
      assertNear(
        matrixFunction(A, "exp", { ...options, part: "diagonal" }),
        exact.diagonal(),
        1e-8,
      );
      assertNear(
        matrixFunction(A, "exp", { method: "gauss", part: "diagonal" }),
        exact.diagonal(),
        1e-8,
      );
      assertAlmostEquals(
        matrixFunction(A, "exp", { ...options, part: "trace" }) / traceOf(exact),
        1,
        1e-9,
      );
    }
  });

  it("refuse an indefinite matrix as the dense function does", () => {
    const options = { method: "gauss", part: "diagonal" };
    assertThrows(() => matrixFunction(tridiagonal(9, () => 1), "log", options), DomainError);
  });

  it("give every subgraph centrality of minnesota within 1e-8", needsData(), async () => {
    const A = await readSparse(dataPath("data/matrices/minnesota.mtx")), n = A.rows;
    // The Taylor series counts walks. It has no negative terms, and stays near its starting node.
    const neighbours = Array.from({ length: n }, () => []);
    for (const [i, j, weight] of A.entries()) neighbours[i].push([j, weight]);
    const exact = Matrix.generate(fp64, n, 1, (start) => {
      let walks = new Map([[start, 1]]), sum = 0;
      for (let k = 0, factorial = 1; k < 12; k++, factorial *= 2 * k * (2 * k - 1)) {
        const next = new Map();
        for (const [i, count] of walks) {
          for (const [j, weight] of neighbours[i]) next.set(j, (next.get(j) ?? 0) + weight * count);
        }
        for (const [i, count] of walks) {
          sum += count * (count + (next.get(i) ?? 0) / (2 * k + 1)) / factorial;
        }
        walks = next;
      }
      return sum;
    });
    const found = matrixFunction(A, "exp", { method: "graph", part: "diagonal" });
    assertLess(norm(subtract(found, exact), "max"), 1e-8);
  });
});

describe("banded matrices", () => {
  it("are split exactly to degree m = ⌊s / 2b⌋ and no further, and the diagonal to 2m + 1", () => {
    for (const [b, s, n] of [[1, 6, 40], [2, 9, 46], [3, 6, 31]]) {
      const m = Math.floor(s / (2 * b));
      for (const isSymmetric of [true, false]) {
        const A = randomBand(n, b, 0, isSymmetric);
        const run = (k) =>
          isSymmetric
            ? matrixFunction(A, scalarGeometric(k), { method: "split", blockSize: s })
            : splitFunction(A, generalGeometric(k), s);
        const diagonalError = (k) => errorOf(dense(run(k)).diagonal(), geometric(A, k).diagonal());
        assertNear(run(m), geometric(A, m), 1e-14);
        assertGreater(errorOf(run(m + 1), geometric(A, m + 1)), 1e-6);
        assertLess(diagonalError(2 * m + 1), 1e-14);
        assertGreater(diagonalError(2 * m + 2), 1e-10);
      }
    }
  });

  it("give the Anderson example to 4.5e-7 with 47 nonzeros a row, and Chebyshev about the same", () => {
    const A = anderson(512), exact = matrixFunction(A, fermiDirac);
    for (const options of [{ blockSize: 32 }, { tolerance: 1e-5 }]) {
      const F = matrixFunction(A, fermiDirac, { method: "split", ...options });
      assertEquals(F.nonzeros / 512, 47);
      assertAlmostEquals(errorOf(F, exact), 4.5e-7, 0.3e-7);
    }
    const P = matrixFunction(A, fermiDirac, { method: "chebyshev", steps: 24, spectrum: [-2, 3] });
    assertAlmostEquals(errorOf(P, exact), 1.5e-7, 0.5e-7);
  });

  it("get larger blocks only where the function decays slowly", () => {
    const n = 300, A = tridiagonal(n, (i) => 2 + i / (n - 1));
    const F = matrixFunction(A, "sqrt", { method: "split", tolerance: 1e-8 });
    assertNear(F, matrixFunction(A, "sqrt"), 2e-9);
    assertGreater(F.starts[1], 2 * (F.nonzeros - F.starts[n - 1]));
    const general = randomBand(200, 3, 2, false);
    assertNear(
      matrixFunction(general, "log", { method: "split", blockSize: 4, tolerance: 1e-6 }),
      matrixFunction(general, "log"),
      1e-6,
    );
  });

  it("suit Chebyshev better than splitting, unless an eigenvalue lies far out", () => {
    const errors = (A) =>
      [{ method: "chebyshev", steps: 9 }, { method: "split", blockSize: 12 }]
        .map((options) => errorOf(matrixFunction(A, "exp", options), matrixFunction(A, "exp")));
    assertLess(...errors(tridiagonal(120, () => 2)));
    assertGreater(...errors(tridiagonal(120, (i) => i === 0 ? 10 : 2)));
  });

  it("keep Chebyshev's tolerance on a loose interval, or say that it is too loose", () => {
    const A = tridiagonal(30, () => 2), method = "chebyshev";
    const F = matrixFunction(A, "exp", { method, spectrum: [-15, 15] });
    assertNear(F, matrixFunction(A, "exp"), 1e-7);
    // The eigenvalues of this star reach √59, and Gershgorin's bound is 59.
    const star = Matrix.generate(fp64, 60, 60, (i, j) => +(i * j === 0 && i !== j));
    assertThrows(() => matrixFunction(star, "exp", { method }), BreakdownError, "tighter spectrum");
    assertThrows(() => matrixFunction(A, "exp", { method, maxSteps: 3 }), ConvergenceError, "to 3");
  });

  it("refuse blocks and intervals that are too small", () => {
    const A = randomBand(40, 3, 0, true), chebyshev = { method: "chebyshev" };
    assertThrows(
      () => matrixFunction(A, "exp", { method: "split", blockSize: 5 }),
      RangeError,
      "twice the bandwidth",
    );
    assertThrows(
      () => matrixFunction(A, "exp", { ...chebyshev, spectrum: [-0.1, 0.1] }),
      RangeError,
      "widen",
    );
    assertThrows(() => matrixFunction(A, "log", chebyshev), DomainError, "not defined on all");
  });
});

describe("the structured methods", () => {
  it("meet their default tolerance in narrow, wide and wrapped fields", () => {
    const S = tridiagonal(40, (i) => 4 + i % 3), exact = matrixFunction(S.to(doubleDouble), "log");
    for (const field of [fp16, fp32, doubleDouble, counting(fp32)]) {
      const A = S.to(field), limit = 2 * Math.sqrt(field.unitRoundoff);
      for (
        const options of [{ ...DIVIDE, blockSize: 20 }, { method: "split" }, {
          method: "chebyshev",
        }]
      ) {
        assertNear(
          matrixFunction(A, "log", options),
          exact,
          limit,
          `${field.name} ${options.method}`,
        );
      }
    }
  });
});
