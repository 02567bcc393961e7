import { assert, assertAlmostEquals, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import {
  eliminatedValues,
  projectedValues,
  quotients,
} from "../../../lib/low_rank/select/search.ts";
import { updatedTraces } from "../../../lib/low_rank/select/semidefinite.ts";
import {
  counting,
  crossApproximation,
  cur,
  doubleDouble,
  floatField,
  fp16,
  fp32,
  fp64,
  kernelMatrix,
  lowRankTensor,
  matmul,
  Matrix,
  NotPositiveDefiniteError,
  OverflowError,
  qr,
  scaled,
  selectColumns,
  SingularMatrixError,
  SparseMatrix,
  subtract,
  svd,
  Tensor,
} from "../../../mod.ts";
import { distance, gaussian } from "../../support/matrices.ts";
import {
  assertAtMost,
  columnResidual,
  crossResidual,
  hilbert,
  neighbours,
  part,
  range,
  singularValues,
  size,
  sorted,
  subsets,
  tail,
  volume,
} from "./support.ts";

const u = fp64.unitRoundoff;
const COLUMNS = "early-stop full charpoly greedy volume-sampling strong-rrqr maxvol deim".split(
  " ",
);
const GENERAL = "early-stop full alternating aca aca-swap maxvol strong-rrlu".split(" ");
const DEFINITE = "aca-spsd maxvol-spsd cca-early-stop cca cca2 quasi-cca".split(" ");
const CALLS = [
  ...COLUMNS.map((method) => [cur, method]),
  [selectColumns, "early-stop"],
  ...[...GENERAL, "aca-diagonal", ...DEFINITE].map((method) => [crossApproximation, method]),
];

const column = (x) => x.toArray().flat();
const gram = (G) => matmul(G, G.transpose());
const diagonal = (values) =>
  Matrix.generate(fp64, values.length, values.length, (i, j) => i === j ? values[i] : 0);
/** Random, with singular values that fall by about `decay` each. */
const graded = (m, n, decay, seed) =>
  matmul(
    matmul(gaussian(fp64, m, m, seed), diagonal(range(m).map((i) => decay ** i))),
    gaussian(fp64, m, n, seed + 100),
  );
const columnVolume = (A, cols) => volume(qr(part(A, undefined, cols)).R, range(cols.length));

describe("the parts of a score", () => {
  it("quotients of symmetric polynomials work where the polynomials underflow", () => {
    const sigma = range(30).map((i) => 100 * 0.65 ** i), big = bigNumber({ digits: 30 });
    const e = range(27).map((j) => j ? big.zero : big.one);
    for (const x of sigma) {
      for (let j = 26; j > 0; j--) e[j] = big.fma(big.fromNumber(x * x), e[j - 1], e[j]);
    }
    assertAtMost(big.toNumber(e[25]), 2 ** -25);
    for (const field of [fp64, fp32, fp16]) {
      quotients(field, sigma.map((x) => field.fromNumber(x)), 25).forEach((rho, j) => {
        const exact = big.toNumber(big.sqrt(big.div(e[j + 1], e[j])));
        assertAlmostEquals(rho / exact, 1, 20 * field.unitRoundoff);
      });
    }
  });

  it("bulge chasing gives the singular values of the changed matrix", () => {
    for (const n of [1, 2, 3, 4, 5, 9, 40]) {
      const sigma = range(n).map((i) => 0.8 ** i), S = diagonal(sigma);
      const [x, y] = [1, 2].map((seed) => gaussian(fp64, n, 1, seed));
      if (n > 4) x.set(3, 0, 0);
      const q = scaled(x, 1 / size(x));
      const singular = scaled(
        y,
        1 / column(x).reduce((s, a, i) => s + a * y.get(i, 0) / sigma[i], 0),
      );
      const cases = [
        [projectedValues(fp64, sigma, column(x)), matmul(gram(q), S)],
        [
          eliminatedValues(fp64, sigma, column(x), column(singular)),
          matmul(x, singular.transpose()),
        ],
      ];
      for (const [found, change] of cases) {
        const exact = singularValues(subtract(S, change));
        assertEquals(found.length, n - 1);
        found.forEach((value, i) => assertAlmostEquals(value, exact[i], 4 * n * u * exact[0]));
      }
    }
  });

  it("costs a multiple of n², not n³", () => {
    const [small, large] = [20, 40].map((n) => {
      const field = counting(fp64), sigma = range(n).map((i) => 1 / (i + 1));
      eliminatedValues(field, sigma, sigma.map(Math.cos), sigma.map(Math.sin));
      return Object.values(field.counts).reduce((a, b) => a + b);
    });
    assertAtMost(large / small, 4.5);
  });

  it("batched Lanczos steps give the traces of powers", () => {
    const R = gram(gaussian(fp64, 7, 7)), U = gaussian(fp64, 7, 3, 2);
    updatedTraces(R, U, 6).forEach((traces, j) => {
      const B = subtract(R, gram(U.column(j)));
      column(traces).reduce((power, found, p) => {
        const exact = column(power.diagonal()).reduce((a, b) => a + b);
        assertAlmostEquals(found, exact, 50 * u * size(R) ** (p + 1));
        return matmul(power, B);
      }, B);
    });
  });
});

describe("against brute force", () => {
  it("a full search starts where the expected error of volume sampling is least", () => {
    const A = graded(4, 5, 0.6, 3), k = 3;
    const least = (outcomes, keys) => {
      const expected = keys.map((key) => {
        const own = outcomes.filter(({ has }) => has(key)),
          total = (f) => own.reduce((s, o) => s + f(o), 0);
        return total((o) => o.weight * o.error ** 2) / total((o) => o.weight);
      });
      return keys[expected.indexOf(Math.min(...expected))];
    };
    const ofColumns = subsets(5, k).map((cols) => ({
      has: (j) => cols.includes(j),
      weight: 4 ** columnVolume(A, cols),
      error: size(columnResidual(A, cols)),
    }));
    for (const method of ["full", "charpoly"]) {
      assertEquals(selectColumns(A, { rank: k, method }).cols[0], least(ofColumns, range(5)));
    }
    const ofCrosses = subsets(4, k).flatMap((rows) =>
      subsets(5, k).map((cols) => ({
        has: ([i, j]) => (i < 0 || rows.includes(i)) && cols.includes(j),
        weight: 4 ** volume(A, rows, cols),
        error: size(crossResidual(A, { rows, cols })),
      }))
    );
    const first = ({ rows, cols }) => [rows[0], cols[0]];
    const places = range(4).flatMap((i) => range(5).map((j) => [i, j]));
    assertEquals(
      first(crossApproximation(A, { rank: k, method: "full" })),
      least(ofCrosses, places),
    );
    const [, j] = least(ofCrosses, range(5).map((j) => [-1, j]));
    assertEquals(
      first(crossApproximation(A, { rank: k, method: "alternating" })),
      least(ofCrosses, range(4).map((i) => [i, j])),
    );
  });

  it("volume sampling draws each set as often as its squared volume", () => {
    const A = graded(3, 4, 0.7, 5), sets = subsets(4, 2), runs = 300;
    const weights = sets.map((cols) => 4 ** columnVolume(A, cols));
    const draws = range(runs).map((seed) =>
      sorted(selectColumns(A, { rank: 2, method: "volume-sampling", seed }).cols).join()
    );
    sets.forEach((cols, i) => {
      const p = weights[i] / weights.reduce((a, b) => a + b);
      const count = draws.filter((drawn) => drawn === cols.join()).length;
      assertAlmostEquals(count, runs * p, 1 + 3.5 * Math.sqrt(runs * p * (1 - p)));
    });
  });

  it("swaps of columns and of crosses end where no neighbour gains", () => {
    const gain = 1.001, most = Math.log2(gain), swaps = {};
    for (const seed of range(8)) {
      const A = graded(7, 9, 0.8, seed), rank = 3, sigma = singularValues(A);
      const run = (call, method) => {
        const start = method === "aca-swap" ? range(rank) : undefined;
        const result = call(A, { rank, method, gain, ...start && { start } }),
          name = `${call.name} ${method}`;
        swaps[name] = (swaps[name] ?? 0) + result.swaps;
        assertAtMost(result.error, result.bound, name);
        return result;
      };
      const isPeak = (list, n, worth) =>
        assertAtMost(Math.max(...neighbours(list, n).map(worth)) - worth(list), most);

      const strong = run(selectColumns, "strong-rrqr").cols;
      isPeak(strong, 9, (cols) => columnVolume(A, cols));
      const spectral = singularValues(columnResidual(A, strong))[0];
      assertAtMost(spectral, Math.sqrt(1 + gain ** 2 * 3 * 6) * sigma[3]);
      isPeak(run(selectColumns, "maxvol").cols, 9, (J) => volume(svd(A).V, J, range(3)));
      const { rows, cols } = run(crossApproximation, "maxvol");
      isPeak(rows, 7, (I) => volume(A, I, cols));
      isPeak(cols, 9, (J) => volume(A, rows, J));
      const lu = run(crossApproximation, "strong-rrlu");
      isPeak(lu.cols, 9, (J) => columnVolume(A, J));
      isPeak(lu.rows, 7, (I) => volume(A, I, lu.cols));

      const cross = run(crossApproximation, "aca-swap");
      const E = column(crossResidual(A, cross)).map(Math.abs), worst = E.indexOf(Math.max(...E));
      const [I, J] = [[...cross.rows, Math.floor(worst / 9)], [...cross.cols, worst % 9]];
      const all = range(16).map((p) => volume(A, I.toSpliced(p >> 2, 1), J.toSpliced(p & 3, 1)));
      assertAtMost(Math.max(...all) - volume(A, cross.rows, cross.cols), most);
    }
    assert(Object.values(swaps).every((count) => count > 0), JSON.stringify(swaps));
  });

  it("a semidefinite or dominant matrix has its largest volume on the diagonal", () => {
    const G = gaussian(fp64, 5, 5, 4), sets = subsets(5, 2);
    const dominant = Matrix.generate(fp64, 5, 5, (i, j) => {
      return i === j ? size(G.row(i), "infinity") : G.get(i, j);
    });
    for (const A of [gram(G), dominant]) {
      const all = sets.flatMap((rows) => sets.map((cols) => volume(A, rows, cols)));
      assertEquals(Math.max(...sets.map((set) => volume(A, set))), Math.max(...all));
    }
  });

  it("principal swaps end at a local maximum, which is mostly the global one", () => {
    const n = 9, rank = 4, gain = 1 + 1e-9;
    let global = 0;
    for (const seed of range(10)) {
      // Their diagonals vary, which a wrong formula for the gain needs in order to show.
      const A = gram(graded(n, n, 0.8, seed)), B = gram(gaussian(fp64, n, 2 * n, seed + 50));
      for (const denominator of [undefined, B]) {
        const worth = (J) => volume(A, J) - (denominator ? volume(B, J) : 0);
        const options = { rank, method: "maxvol-spsd", gain, denominator };
        const [updated, fresh] = [true, false].map((update) =>
          crossApproximation(A, { ...options, start: range(rank), update })
        );
        assertEquals([updated.cols, updated.swaps], [fresh.cols, fresh.swaps]);
        const { cols } = crossApproximation(A, options);
        for (const J of [cols, updated.cols]) {
          assertAtMost(Math.max(...neighbours(J, n).map(worth)), worth(J) + Math.log2(gain));
        }
        if (denominator) continue;
        const E = crossResidual(A, { rows: cols, cols }), next = singularValues(A)[rank];
        assertAtMost(size(E, "max"), gain * (rank + 1) * next);
        assertAtMost(singularValues(E)[0], (1 + gain * rank * (n - rank)) * next);
        global += Number(Math.max(...subsets(n, rank).map(worth)) - worth(cols) < 1e-9);
      }
    }
    assertAtMost(8, global);
  });

  it("greedy steps take the largest quotient of volumes", () => {
    const A = gram(graded(8, 8, 0.8, 1)), B = gram(gaussian(fp64, 8, 16, 2));
    const { cols } = crossApproximation(A, { rank: 4, method: "aca-spsd", denominator: B });
    cols.forEach((j, k) => {
      const before = cols.slice(0, k), open = range(8).filter((h) => !before.includes(h));
      const worth = open.map((h) => volume(A, [...before, h]) - volume(B, [...before, h]));
      assertEquals(j, open[worth.indexOf(Math.max(...worth))]);
    });
  });
});

describe("every method", () => {
  const FIELDS = [fp64, fp16, doubleDouble, counting(fp32)];
  const definite = gram(graded(7, 7, 0.8, 2));

  it("gives rows and columns of A, and a true error within its bound, in any field", () => {
    for (const field of FIELDS) {
      const tolerance = 60 * field.unitRoundoff, X = gaussian(field, 7, 2, 3);
      for (const [call, method] of CALLS) {
        const general = call !== crossApproximation || GENERAL.includes(method);
        const A = (general ? graded(7, 7, 0.7, 1) : definite).to(field), before = A.toArray();
        const result = call(A, { rank: 3, method }), what = `${method} in ${field.name}`;
        const { C, U, R, rows, cols, coefficients } = result, whole = result.toMatrix();
        assertEquals([result.status, result.method, A.toArray()], ["converged", method, before]);
        assertEquals(C.toArray(), part(A, undefined, cols).toArray());
        if (R) assertEquals(R.toArray(), part(A, rows).toArray());
        assertAtMost(distance(whole, R ? [C, U, R] : [C, coefficients]), tolerance, what);
        assertAtMost(distance(result.apply(X), [whole, X]), tolerance, what);
        assertAtMost(distance(result.applyTransposed(X), [whole.transpose(), X]), tolerance, what);
        const measure = (M) =>
          result.norm === "nuclear" ? size(M.diagonal(), "one") : size(M, result.norm);
        const error = measure(subtract(A, whole)) / measure(A);
        assertAlmostEquals(result.error, error, Math.max(tolerance, 4 * u), what);
        assertAtMost(error, result.bound, what);
      }
    }
  });

  it("lowers a rank past the numerical one, and says so", () => {
    const G = gaussian(fp64, 6, 2), repeated = part(gram(G), [0, 1, 1, 2, 3], [0, 1, 1, 2, 3]);
    const cases = [[repeated, 2], [repeated.to(fp16), 2], [diagonal([0, 3]), 1], [
      diagonal([2]),
      1,
    ]];
    for (const [A, rank] of [...cases, [diagonal([0, 0]), 0], [diagonal([]), 0]]) {
      for (const [call, method] of CALLS) {
        const result = call(A, { rank: 9, method });
        assertEquals(
          [result.rank, result.status, result.converged],
          [rank, "rank-lowered", true],
          method,
        );
        assertMatch(result.message, new RegExp(`lowered from 9 to ${rank}`));
        assertAtMost(distance(A, [result.toMatrix()]), 20 * A.field.unitRoundoff, method);
        assertAtMost(result.error, result.bound, method);
      }
    }
  });

  it("chooses the same at either end of the range", () => {
    const ends = [[fp64, -900], [fp64, 900], [fp16, -6], [fp16, 8]];
    for (const [field, e] of ends) {
      const A = scaled(definite, 200 / size(definite, "max")).to(field);
      for (const [call, method] of CALLS) {
        const [usual, far] = [A, scaled(A, 2 ** e)].map((M) => call(M, { rank: 2, method }));
        assertEquals([far.cols, far.error], [usual.cols, usual.error], `${method} at 2^${e}`);
        assertAtMost(
          distance(scaled(usual.toMatrix(), 2 ** e), [far.toMatrix()]),
          field.unitRoundoff,
        );
      }
    }
    const tiny = Matrix.from(fp16, [[2 ** -20]]);
    for (const call of [cur, crossApproximation]) {
      assertThrows(() => call(tiny, { rank: 1 }), OverflowError, "U overflowed");
    }
  });

  it("keeps its guarantee at high ranks in fp32 and fp16", () => {
    for (const [field, decay] of [[fp32, 0.7], [fp16, 0.93]]) {
      const { U, V } = svd(gaussian(fp64, 36, 48));
      const sigma = range(36).map((i) => decay ** i);
      const A = matmul(matmul(U, diagonal(sigma)), V.transpose()).to(field), rank = 26;
      const columns = selectColumns(A, { rank }), cross = crossApproximation(A, { rank });
      assertEquals([columns.status, cross.status], ["converged", "converged"]);
      assertAtMost(size(columnResidual(A, columns.cols)), Math.sqrt(rank + 1) * tail(sigma, rank));
      assertAtMost(size(crossResidual(A, cross)), (rank + 1) * tail(sigma, rank));
      assertAtMost(columns.examined + cross.examined, 3 * rank);
    }
  });

  it("keeps the direction of a column that is far shorter than the others", () => {
    // The last column is nearly the best direction, and would be just that without its last entry.
    const A = Matrix.from(fp64, [[1, 1, 1e-12], [1e-9, -1e-9, 0], [0, 0, 1e-17]]);
    assertEquals(selectColumns(A, { rank: 1, method: "full" }).status, "converged");
  });

  it("prefers long columns and large pivots where all scores are rounding errors", () => {
    // Of rank 2, and its first two columns are nearly one.
    const G = Matrix.from(fp64, [[1, 0.3], [1, 0.3 + 1e-6], [0.7, 0.9], [0.1, 1.1], [1.3, 0.2]]);
    for (
      const [call, method] of [[cur, "full"], [crossApproximation, "full"], [
        crossApproximation,
        "cca",
      ]]
    ) {
      const { C, U, R } = call(gram(G), { rank: 2, method });
      assertAtMost(distance(gram(G), [C, U, R]), 20 * u, method);
    }
  });

  it("says when the product C · U · R is less accurate than its error", () => {
    for (const A of [hilbert(16), scaled(hilbert(16), 2 ** 600)]) {
      for (const [call, method] of [[cur], [crossApproximation], [crossApproximation, "aca"]]) {
        assert(!call(A, { rank: 4, method }).message.includes("C · U · R"));
        const { C, U, R, error, norm, message } = call(A, { rank: 11, method });
        const loss = size(subtract(A, matmul(matmul(C, U), R)), norm) / size(A, norm);
        assertAtMost(1e3 * error, loss);
        assertAlmostEquals(Math.log10(Number(message.match(/about (\S+):/)[1]) / loss), 0, 1);
      }
    }
  });

  it("says when its swaps ran out", () => {
    for (const method of ["aca-swap", "maxvol", "maxvol-spsd"]) {
      const result = crossApproximation(hilbert(30), {
        rank: 2,
        method,
        start: [28, 29],
        maxSteps: 1,
      });
      const { status, converged, swaps, bound } = result;
      assertEquals([status, converged, swaps, bound], ["step-limit", false, 1, Infinity], method);
    }
  });
});

describe("matrices that are not stored", () => {
  it("are read in the diagonal and a few columns", () => {
    const n = 3000, rank = 12;
    let reads = 0;
    const get = (i, j) => (reads++, Math.exp(-0.3 * Math.abs(i - j) / n));
    const A = { field: fp64, rows: n, cols: n, get };
    const { norm, errorKind } = crossApproximation(A, { rank, method: "aca-spsd" });
    assertEquals([norm, errorKind, reads], ["nuclear", "estimated", (rank + 6) * n]);
    reads = 0;
    const { swaps } = crossApproximation(A, { rank, method: "maxvol-spsd" });
    assert(swaps > 0);
    assertAtMost(reads, (5 * rank + 2 * swaps + 6) * n);
  });

  it("cost a multiple of n, also where rounding errors have the largest quotients", () => {
    const [small, large] = [60, 240].map((n) => {
      const field = counting(fp64), of = (get) => ({ field, rows: n, cols: n, get });
      const A = of((i, j) => i !== j ? 0 : i < 3 ? 1 : 1e-20);
      const denominator = of((i, j) => i !== j ? 0 : i < 3 ? 1 : 1e-30);
      const compare = field.compare.bind(field);
      let comparisons = 0;
      field.compare = (a, b) => (comparisons++, compare(a, b));
      const { cols } = crossApproximation(A, { rank: 3, method: "aca-spsd", denominator });
      assertEquals(cols, [0, 1, 2]);
      return comparisons;
    });
    assertAtMost(large / small, 4.2);
  });

  const n = 40, implicit = (get, n) => ({ field: fp64, rows: n, cols: n, get });
  /** Of rank 1 and semidefinite, but for what `flaw` adds away from the first two columns and rows. */
  const flawed = (flaw) => implicit((i, j) => 1 + (Math.min(i, j) > 1 ? flaw(i, j) : 0), n);

  it("are taken to be semidefinite only if they are known to be", () => {
    const A = flawed((i, j) => Number(i === 7 && j === 20)),
      cross = crossApproximation(A, { rank: 2 });
    assertEquals([cross.method, cross.errorKind], ["early-stop", "measured"]);
    assertAtMost(distance(Matrix.generate(fp64, n, n, A.get), [cross.toMatrix()]), 20 * u);
    assertThrows(() => crossApproximation(A, { rank: 2, method: "cca" }), RangeError, "symmetric");

    const points = gaussian(fp64, 600, 2), against = gaussian(fp64, 600, 2, 9);
    assertEquals(crossApproximation(kernelMatrix(points), { rank: 2 }).method, "aca-spsd");
    const others = [{ against }, { kernel: () => 1 }].map((options) =>
      kernelMatrix(points, options)
    );
    for (const K of [...others, implicit(() => 1, 600)]) {
      assertThrows(() => crossApproximation(K, { rank: 2 }), TypeError, "name a method");
    }
  });

  it("are checked away from their pivots too", () => {
    const run = (flaw, more) =>
      crossApproximation(flawed(flaw), { rank: 3, method: "aca-spsd", ...more });
    for (const more of [{}, { denominator: Matrix.identity(fp64, n), whiten: true }]) {
      assertThrows(() => run((i, j) => Number(j === i + 1), more), RangeError, "must be symmetric");
      assertThrows(
        () => run((i, j) => Number(Math.abs(i - j) > 9), more),
        NotPositiveDefiniteError,
      );
    }
    // Too slight to rule out rounding errors, but the diagonal alone would give an error of 0.
    const slight = run((i, j) => i === j ? 0 : 1e-9);
    assertEquals(slight.status, "bound-missed");
    assertAtMost(1e-11, slight.error);
  });

  it("give what their dense form gives", () => {
    // A simulated field: fp64 may fuse operations in a large block of K and not in a small one.
    const field = floatField({ precision: 24, emax: 127 });
    const K = kernelMatrix(gaussian(field, 30, 2)), dense = K.toMatrix();
    const forms = [K, SparseMatrix.fromDense(dense), { ...K, get: (i, j) => dense.get(i, j) }];
    for (const method of ["early-stop", "aca-diagonal", "maxvol-spsd", "cca-early-stop"]) {
      const expected = crossApproximation(dense, { rank: 5, method }).toMatrix().toArray();
      for (const A of forms) {
        assertEquals(crossApproximation(A, { rank: 5, method }).toMatrix().toArray(), expected);
      }
    }
  });
});

describe("a function", () => {
  it("is matched on the lines through its pivots, on any rectangle and in any field", () => {
    const dd = doubleDouble, f = (x, y) => dd.div(dd.one, dd.add(x, y));
    const cross = crossApproximation(f, { rank: 40, field: dd, domain: [[1, 2], [3, 9]] });
    assertEquals(cross.status, "rank-lowered");
    const [x, y] = [1.2345, 7.5].map(dd.fromNumber);
    assertAtMost(Math.abs(dd.toNumber(dd.sub(cross.at(x, y), f(x, y)))), 50 * dd.unitRoundoff);
    const g = (x, y) => 1 / (3 + x + y * y), rough = crossApproximation(g, { rank: 2 });
    assertAlmostEquals(rough.at(rough.x[1], 0.3), g(rough.x[1], 0.3), 4 * u);
    assertAlmostEquals(rough.at(0.3, rough.y[1]), g(0.3, rough.y[1]), 4 * u);
    assertEquals(crossApproximation(() => 0, { rank: 2 }).at(0, 0), 0);
  });

  it("tells when its grid is too coarse", () => {
    const ridge = (x, y) => Math.exp(-100 * (x - y) ** 2);
    for (const rank of [9, 1e9]) {
      const { status, converged } = crossApproximation(ridge, { rank, samples: 9 });
      assertEquals([status, converged], ["grid-too-coarse", false]);
    }
  });
});

describe("Tucker by fibres", () => {
  const X = Tensor.generate(fp64, [5, 6, 7, 4], (i, j, k, l) => 1 / (1 + i + 2 * j + k * l));

  it("has a form whose factors are fibres, in any field", () => {
    for (const field of [fp64, fp16, doubleDouble]) {
      for (const selection of field === fp64 ? ["early-stop", "full"] : ["early-stop"]) {
        const Y = X.scaled(6e4).to(field), rank = [2, 2, 1, 2];
        const result = lowRankTensor(Y, { method: "fibres", rank, selection });
        const network = result.inFibres(), exact = Y.to(fp64);
        assertEquals([result.ranks, result.status], [rank, "converged"]);
        result.fibres.forEach((cols, mode) => {
          const fibres = part(Y.matricize([mode]), undefined, cols);
          assertEquals(network.nodes[mode + 1].toArray(), fibres.toArray());
        });
        for (const form of [result, network]) {
          const error = exact.subtract(form.to(fp64).toTensor()).norm() / exact.norm();
          assertAlmostEquals(error, result.error, 20 * Math.max(u, field.unitRoundoff));
        }
      }
    }
  });

  it("refuses that form where it has lost its digits", () => {
    const H = Tensor.generate(fp64, [12, 12, 12], (i, j, k) => 1 / (i + j + k + 1));
    const result = lowRankTensor(H, { method: "fibres", rank: 11 });
    assertAtMost(result.error, 1e-12);
    assertThrows(() => result.inFibres(), SingularMatrixError, "nearly dependent");
  });

  it("meets a tolerance, or says why not", () => {
    const { error, bound } = lowRankTensor(X, { method: "fibres", tolerance: 1e-2 });
    assert(0 < error && error <= bound && bound <= 1e-2);
    const short = lowRankTensor(X, { method: "fibres", tolerance: 1e-9, rank: 2 });
    assertEquals([short.status, short.converged], ["rank-limit", false]);
    const zero = lowRankTensor(X.scaled(0), { method: "fibres", rank: 1 });
    assertEquals([zero.error, zero.inFibres().norm()], [0, 0]);
    const scalar = Tensor.generate(fp64, [], () => 3);
    assertEquals(lowRankTensor(scalar, { method: "fibres", rank: 1 }).inFibres().get(), 3);
  });
});

describe("bad input", () => {
  const A = hilbert(4), cross = (M, options) => crossApproximation(M, { rank: 2, ...options });
  const implicit = (M) => ({ field: fp64, rows: M.rows, cols: M.cols, get: (i, j) => M.get(i, j) });
  const skewed = Matrix.from(fp64, [[2, 1], [0, 2]]), X = Tensor.zeros(fp64, [2, 2, 2]);

  it("is named", () => {
    const cases = [
      [() => cur([[1]], { rank: 1 }), TypeError, "must be a Matrix"],
      [() => cur(A), TypeError, "needs a rank"],
      [() => cur(A, { rank: 1.5 }), RangeError, "rank must be an integer"],
      [() => cur(A, { rank: 1, tolerance: 1 }), TypeError, 'no option "tolerance"'],
      [() => cur(A, { rank: 1, seed: 1 }), TypeError, 'seed needs method: "volume-sampling"'],
      [() => cur(A, { rank: 1, method: "aca" }), RangeError, "method must be one of"],
      [() => cur(diagonal([1, NaN]), { rank: 1 }), RangeError, "entry (1, 1) is NaN"],
      [() => cross([[1]]), TypeError, "get(i, j)"],
      [() => cross({ ...implicit(A), get: () => NaN }), RangeError, "entry (0, 0) is NaN"],
      [() => cross(A, { method: "maxvol", gain: 1 }), RangeError, "above 1"],
      [() => cross(A, { method: "maxvol", start: [1, 1] }), RangeError, "2 different rows"],
      [() => cross(A, { method: "aca-spsd", whiten: true }), TypeError, "needs a dense or sparse"],
      [() => cross(A, { method: "aca-spsd", denominator: skewed }), TypeError, "must be 4×4"],
      [() => cross(implicit(A.block(1, 0)), { method: "aca-spsd" }), TypeError, "must be square"],
      [() => cross(skewed, { method: "cca" }), RangeError, "must be symmetric"],
      [() => cross(implicit(skewed), { method: "aca-spsd" }), RangeError, "must be symmetric"],
      [() => cross((x) => 1 / (1 - x)), RangeError, "at (1, -1) it is Infinity"],
      [() => cross((x) => x, { domain: [0, 1] }), RangeError, "two finite intervals"],
      [() => crossApproximation((x) => x), TypeError, "needs a rank"],
      [() => lowRankTensor(X, { method: "cross", rank: 1 }), RangeError, "method must be one of"],
      [() => lowRankTensor(X, { method: "fibres", rank: 1, low: fp16 }), TypeError, '"low"'],
      [() => lowRankTensor(X, { method: "fibres", rank: 1, format: [0] }), RangeError, '"tucker"'],
    ];
    for (const [call, kind, words] of cases) assertThrows(call, kind, words);
  });

  it("includes a matrix that is not in the class of the method", () => {
    for (const rows of [[[0, 1], [1, 0]], [[1, 2], [2, 1]], [[1, 0], [0, -0.01]]]) {
      const M = Matrix.from(fp64, rows);
      for (const method of DEFINITE) {
        assertThrows(() => cross(M, { method }), NotPositiveDefiniteError);
      }
      if (rows[0][1]) {
        assertThrows(() => cross(M, { method: "aca-diagonal" }), RangeError, "dominant");
      }
    }
    const ones = Matrix.generate(fp64, 4, 4, () => 1);
    for (const method of ["aca-swap", "maxvol", "maxvol-spsd"]) {
      assertThrows(() => cross(ones, { method, start: [0, 1] }), SingularMatrixError, "start");
    }
    for (const start of [undefined, [0, 1]]) {
      const options = { method: "maxvol-spsd", denominator: ones, start };
      assertThrows(() => cross(A, options), NotPositiveDefiniteError, "denominator");
    }
  });
});
