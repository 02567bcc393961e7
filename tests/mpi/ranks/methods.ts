import { assert, assertEquals, assertLess, assertLessOrEqual, assertThrows } from "@std/assert";
import {
  counting,
  doubleDouble,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  lu,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  nystrom,
  OverflowError,
  qr,
  SingularMatrixError,
  solve,
} from "../../../mod.ts";
import { distance, gaussian } from "./matrices.ts";
import { assertSame, assertShared, GRIDS, mpi, size, SLOW, spread } from "./support.ts";

const u = fp64.unitRoundoff, TALL = [size, 1], KINDS = ["partial", "threshold", "tournament"];
const reordered = (A, rows) =>
  Matrix.generate(A.field, A.rows, A.cols, (i, j) => A.get(rows[i], j));
const noisy = () => fp32.with({ rounding: "stochastic", seed: 3 });

/** The winners of the binary tournament on the first b columns, with rows dealt out b at a time. */
function winners(A, b: number) {
  const play = (rows: number[]) =>
    lu(Matrix.generate(A.field, rows.length, b, (i, j) => A.get(rows[i], j))).rowOrder.slice(0, b)
      .map((i) => rows[i]);
  const all = Array.from({ length: A.rows }, (_, i) => i);
  const leaf = (r: number) => r < size ? play(all.filter((i) => (i / b | 0) % size === r)) : [];
  const pair = (r: number) => r < size ? play([...leaf(r), ...leaf(r + 1)]) : [];
  return play([...pair(0), ...pair(2)]);
}

export const SAME_BITS = {
  "multiplies to the bits of one machine"() {
    for (const grid of GRIDS) {
      for (
        const [field, m, k, n] of [[fp16, 13, 17, 11], [fp16, 1, 2, 1], [fp16, 2, 0, 2], [
          counting(fp64),
          5,
          7,
          4,
        ]]
      ) {
        const A = gaussian(field, m, k), B = gaussian(field, k, n, 2);
        const C = mpi.matmul(spread(A, { grid, blockSize: 3 }), spread(B, { blockSize: 2 }));
        assertSame(C.toMatrix(), matmul(A, B));
      }
    }
  },

  "has the bits of one machine's LU, with partial and threshold pivoting"() {
    const shapes = [
      [fp16, 25, 25, 11],
      [fp16, 23, 14, 3],
      [fp16, 10, 17, 4],
      [counting(fp64), 7, 7, 2],
      [fp16, 1, 1, 5],
      [fp16, 0, 0, 1],
    ];
    for (const grid of GRIDS) {
      for (const [field, m, n, blockSize] of shapes) {
        const A = gaussian(field, m, n, m), D = spread(A, { grid, blockSize });
        const thresholds = m === 23 ? [{ tau: 0.5 }, { tau: 0.25, prefer: "owner" }] : [];
        for (const rule of [undefined, ...thresholds]) {
          const pivoting = rule && { kind: "threshold", ...rule };
          const own = mpi.lu(D, { pivoting });
          const serial = lu(A, { pivoting: rule && { ...pivoting, owners: grid[0], blockSize } });
          assertEquals([own.rowOrder, own.growthFactor], [serial.rowOrder, serial.growthFactor]);
          assertSame(own.L.toMatrix(), serial.L);
          assertSame(own.U.toMatrix(), serial.U);
          if (rule) assertEquals(own.exchanges.betweenOwners, serial.exchanges.betweenOwners);
          if (m === n && m < 10) assertEquals(own.determinant(), serial.determinant());
        }
      }
    }
  },

  "settles ties as one machine does"() {
    const W = Matrix.generate(fp64, 12, 12, (i, j) => i === j || j === 11 ? 1 : i > j ? -1 : 0);
    assertEquals(mpi.lu(spread(W, { grid: TALL, blockSize: 2 })).growthFactor, 2 ** 11);
  },
};

export const TREES = {
  "factors a tall matrix by QR"() {
    for (
      const [field, m, n] of [[fp64, 53, 7], [fp64, 5, 5], [fp16, 30, 4], [doubleDouble, 9, 3]]
    ) {
      // Columns that are nearly dependent would show in Q, if the method were not stable.
      const A = m === 53
        ? Matrix.generate(field, m, n, (i, j) => 1 / (i + j + 40))
        : gaussian(field, m, n);
      const factors = mpi.qr(spread(A, { blockSize: 2 })),
        Q = factors.Q.toMatrix(),
        { R } = factors;
      const tolerance = 10 * field.unitRoundoff;
      assertLess(distance(A, [Q, R]), tolerance);
      assertLess(distance(Matrix.identity(field, n), [Q.transpose(), Q]), tolerance);
      assert(R.toArray().every((row, i) => row.slice(0, i).every((x) => x === 0)));
      assertShared(R);
      if (size === 1) assertSame(R, qr(A).R);
    }
    const huge = mpi.generate(fp16, 8, 1, () => 3e4, { blockSize: 1 });
    assertThrows(() => mpi.qr(huge), OverflowError);
  },

  "plays the tournament"() {
    const A = gaussian(fp64, 37, 37), b = gaussian(fp64, 37, 2, 2);
    for (const grid of GRIDS) {
      const factors = mpi.lu(spread(A, { grid, blockSize: 6 }), { pivoting: "tournament" });
      const LU = [factors.L.toMatrix(), factors.U.toMatrix()];
      assertLess(distance(reordered(A, factors.rowOrder), LU), 20 * u);
      assertLess(distance(b, [A, factors.solve(b)]), 1e4 * u);
      if (grid[0] === size) assertEquals(factors.rowOrder.slice(0, 6), winners(A, 6));
    }
  },

  "stays stable where columns depend on others, or nearly do"() {
    if (size === 1) return;
    const n = 32;
    for (const field of [fp64, fp16, noisy()]) {
      for (let seed = 0; seed < (SLOW ? 24 : 6); seed++) {
        const G = gaussian(fp64, n, n, seed), rest = seed % 2 * 100 * field.unitRoundoff;
        const dependent = (i, j) =>
          G.get(i, 0) * G.get(0, j) + G.get(i, 1) * G.get(1, j) + rest * G.get(i, j);
        const A = Matrix.generate(
          fp64,
          n,
          n,
          (i, j) => j < 2 || j > 5 ? G.get(i, j) : dependent(i, j),
        )
          .to(field);
        const { L, U, rowOrder, growthFactor } = mpi.lu(spread(A, { grid: TALL, blockSize: 8 }), {
          pivoting: "tournament",
        });
        assertLess(growthFactor, 12);
        assertLess(
          distance(reordered(A, rowOrder), [L.toMatrix(), U.toMatrix()]),
          n * field.unitRoundoff,
        );
      }
    }
  },

  "marks a singular matrix, and throws an overflow at every rank"() {
    const layout = { grid: GRIDS[GRIDS.length >> 1], blockSize: 2 };
    const A = mpi.generate(fp64, 9, 9, (i, j) => j === 5 ? 0 : Math.sin(i * j + i + j), layout);
    const W = mpi.generate(
      fp16,
      20,
      20,
      (i, j) => i === j || j === 19 ? 1 : i > j ? -1 : 0,
      layout,
    );
    for (const pivoting of KINDS) {
      const factors = mpi.lu(A, { pivoting });
      assert(factors.singular);
      assertEquals(
        assertThrows(() => factors.solve(gaussian(fp64, 9, 1)), SingularMatrixError).index,
        5,
      );
      assertThrows(() => mpi.lu(W, { pivoting }), OverflowError);
    }
    assertThrows(() => mpi.solve(A, gaussian(fp64, 9, 1)), SingularMatrixError, "column 5");
    assertThrows(() => mpi.lu(A, { pivoting: "rook" }), RangeError, "Across ranks");
    assertThrows(
      () => mpi.lu(A, { pivoting: { kind: "tournament", leaves: 2 } }),
      TypeError,
      "leaves",
    );
    assertThrows(
      () => mpi.solve(A, gaussian(fp64, 9, 1), { method: "cg-ir" }),
      RangeError,
      "by LU",
    );
  },
};

export const REFINEMENT = {
  "refines low-precision factors to the x of one machine"() {
    const n = 19, G = gaussian(fp64, n, n), b = gaussian(fp64, n, 1 + size % 2, 2);
    const A = Matrix.generate(fp64, n, n, (i, j) => G.get(i, j) * 10 ** (i - 2 * (j % 5)));
    const { x, conditionEstimate } = solve(A, b);
    [
      {},
      { factor: fp16, pivoting: "tournament" },
      { factor: fp16, method: "gmres-ir", pivoting: "threshold" },
      { factor: noisy(), method: "fgmres", krylov: noisy(), pivoting: "tournament" },
    ].forEach((options, k) => {
      // Each method compiles its own kernels, so the small jobs share them out.
      if (!SLOW && size !== [1, 1, 2, 2][k]) return;
      const result = mpi.solve(
        spread(A, { grid: GRIDS.at(-1 - k % GRIDS.length), blockSize: 4 }),
        b,
        options,
      );
      assert(result.converged, result.message);
      assertEquals(result.fields.factor, options.factor?.name ?? result.fields.factor);
      assertLessOrEqual(distance(x, [result.x]), 2 * u);
      assertLess(Math.abs(Math.log(result.conditionEstimate / conditionEstimate)), 1);
      assertShared(result.x);
    });
  },
};

export const VARIANTS = {
  "solves in other working fields"() {
    for (const field of [fp16, doubleDouble, noisy(), counting(fp32)]) {
      const A = Matrix.generate(fp64, 9, 9, (i, j) => (i * j) % 5 + (i === j ? 9 : 0));
      const x = Matrix.generate(fp64, 9, 1, (i) => i - 3);
      const result = mpi.solve(spread(A.to(field), { blockSize: 2 }), matmul(A, x).to(field));
      assert(result.converged, result.message);
      assertLessOrEqual(distance(x, [result.x]), field.unitRoundoff);
    }
    const stops = mpi.solve(
      spread(gaussian(fp64, 9, 9), { blockSize: 2 }),
      gaussian(fp64, 9, 1, 2),
      {
        factor: fp16,
        onStep: () => mpi.rank > 0,
      },
    );
    assertEquals(stops.status, "stopped");
  },

  "gives the Nyström approximation of one machine"() {
    const points = gaussian(fp64, 67, 2), K = kernelMatrix(points);
    const own = kernelMatrix(points, { kernel: (x, y) => (1 + x[0] * y[0] + x[1] * y[1]) ** 4 });
    for (
      const [A, more, tolerance] of [
        [K, {}, 1e3 * u],
        [own, { method: "truncated-core", sketch: "sparse-sign" }, 1e3 * u],
        [K.toMatrix(), { method: "cholesky", probes: 0 }, 1e3 * u],
        [K, { product: fp16, accumulate: fp32 }, 20 * fp16.unitRoundoff],
        [kernelMatrix(gaussian(fp64, 3, 2)), {}, 1e2 * u],
        [kernelMatrix(points, { kernel: "matern32", width: [1, 3] }).shifted(0.5), {}, 1e3 * u],
      ]
    ) {
      const options = { rank: 5, oversample: 3, seed: 4, ...more }, serial = nystrom(A, options);
      const result = mpi.nystrom(A instanceof Matrix ? spread(A, { blockSize: 5 }) : A, options);
      assertLess(distance(serial.toMatrix(), [result.toMatrix()]), tolerance);
      for (const name of ["errorEstimate", "nuclearError"]) {
        assert(result[name] === serial[name] || Math.abs(result[name] - serial[name]) < tolerance);
      }
      result.valueErrors.forEach((bound, j) => {
        const gap = Math.abs(bound - serial.valueErrors[j]) / serial.values.get(0, 0);
        assert(bound === serial.valueErrors[j] || gap < 100 * tolerance);
      });
      assertShared(result.U);
    }
    const rough = mpi.nystrom(kernelMatrix(points.to(noisy())), { rank: 5 });
    assertLess(
      distance(nystrom(K, { rank: 5 }).toMatrix(), [rough.toMatrix()]),
      1e3 * fp32.unitRoundoff,
    );
    assertShared(rough.U);
  },

  "refuses, at every rank, what the Nyström method cannot take"() {
    const of = (value) => mpi.generate(fp64, 12, 12, value, { blockSize: 2 });
    const indefinite = of((i, j) => i !== j ? 0 : i === 11 ? -1 : 2);
    assertThrows(() => mpi.nystrom(indefinite, { rank: 3 }), NotPositiveDefiniteError);
    assertThrows(
      () => mpi.nystrom(of((i, j) => i <= j ? 1 : 0), { rank: 3 }),
      RangeError,
      "symmetric",
    );
    const large = of((i, j) => i !== j ? 0 : i === 11 ? 1e6 : 1);
    assertThrows(() => mpi.nystrom(large, { rank: 3, product: fp16 }), OverflowError);
    assertEquals(mpi.nystrom(of(() => 0), { rank: 2 }).values.toArray(), [[0], [0]]);
  },
};
