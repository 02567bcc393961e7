// Callbacks that overwrite their arguments, keep them, and return the same matrix each time.
import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { randomSpd } from "../../lib/gallery/mod.ts";
import {
  cg,
  estimateTrace,
  fp16,
  fp64,
  gmres,
  inverse,
  leastSquares,
  logDet,
  lowRank,
  lu,
  matmul,
  Matrix,
  newton,
  nystrom,
  parametricLowRank,
  quadraticForm,
  scaled,
  solve,
  stability,
  subtract,
} from "../../mod.ts";
import { gaussian } from "../support/matrices.ts";

function overwrite(X, value) {
  for (let i = 0; i < X.rows; i++) for (let j = 0; j < X.cols; j++) X.set(i, j, value(i, j));
  return X;
}
const sameKind = (X, Y) => X.field === Y.field && X.rows === Y.rows && X.cols === Y.cols;
const matricesIn = (args) => args.filter((X) => X instanceof Matrix);

/** Each makes a well-behaved callback into one with a habit. `kept` collects what it holds on to. */
const HABITS = {
  overwrites: (f) => (...args) => {
    const Y = f(...args), [X, ...others] = matricesIn(args);
    for (const Z of others) overwrite(Z, () => NaN);
    if (X && Y instanceof Matrix && sameKind(X, Y)) return overwrite(X, (i, j) => Y.get(i, j));
    if (X) overwrite(X, () => NaN);
    return Y;
  },
  reuses(f) {
    const outputs = [];
    return (...args) => {
      const Y = f(...args);
      if (!(Y instanceof Matrix)) return Y;
      if (!outputs.some((Z) => sameKind(Z, Y))) outputs.push(Y.clone());
      return overwrite(outputs.find((Z) => sameKind(Z, Y)), (i, j) => Y.get(i, j));
    };
  },
  keeps: (f, kept) => (...args) => {
    const Y = f(...args);
    for (const X of matricesIn([...args, Y])) kept.push([X, X.toArray()]);
    return Y;
  },
};

/** Calls of the library by name. `as` gives each of their callbacks its habit. */
function callsFor(seed) {
  const n = 8, A = randomSpd(fp64, n, { condition: 20, seed }), b = gaussian(fp64, n, 1, seed);
  const rough = inverse(A.to(fp16)).to(fp64);
  const by = (M) => (X) => matmul(M.to(X.field), X);
  const operator = (as, M = A) => ({
    ...{
      field: M.field,
      rows: n,
      cols: n,
      apply: as(by(M)),
      applyTransposed: as(by(M.transpose())),
    },
    to: (field) => operator(as, M.to(field)),
  });
  const minus = (x, c) => subtract(c.to(x.field), by(A)(x));
  const family = (A, method) =>
    parametricLowRank(A, { rank: 2, method, ...method === "aca" && { training: [1, 2] } }).at(3)
      .toMatrix();
  const trace = (options) => (as) => estimateTrace(operator(as), { samples: 6, ...options }).value;
  return {
    gmres: (as) => gmres(as(by(A)), b, { preconditioner: as(by(rough)), flexible: true }).x,
    split: (as) =>
      gmres(A, b, { preconditioner: { left: operator(as, rough), right: operator(as) } }).x,
    cg: (as) => cg(operator(as), b, { preconditioner: { field: fp64, solve: as(by(rough)) } }).x,
    trace: trace({}),
    power: trace({ power: 4 }),
    hutch: trace({ method: "hutch++", function: "sqrt" }),
    chebyshev: trace({ function: "log", quadrature: "chebyshev", spectrum: [0.01, 2], steps: 5 }),
    logDet: (as) => logDet(operator(as), { samples: 2 }).value,
    form: (as) => quadraticForm(as(by(A)), b, "inverse").value,
    nystrom: (as) => nystrom(operator(as), { rank: 3 }).toMatrix(),
    narrow: (as) => nystrom(operator(as), { rank: 3, product: fp16 }).toMatrix(),
    lowRank: (as) => lowRank(operator(as), { rank: 2 }).toMatrix(),
    adaptive: (as) => lowRank(operator(as), { tolerance: 0.3 }).toMatrix(),
    affine: (as) =>
      family(
        { terms: [operator(as), operator(as, rough)], coefficients: (t) => [1, t] },
        "generalized-nystrom",
      ),
    family: (as) => family(as((t) => scaled(A, t)), "aca"),
    preconditioner: (as) => solve(A, b, { preconditioner: operator(as, rough) }).x,
    parts: (as) =>
      solve(A, b, {
        ...{
          factor: fp16,
          correction: as((r, precondition) => precondition(r)),
          residualOf: as(minus),
        },
        ...{ onStep: as(() => true), stopping: as(({ step }) => step === 3) },
      }).x,
    leastSquares: (as) => leastSquares(A.block(0, 0, n, 3), b, { onStep: as(() => true) }).x,
    newton: (as) =>
      newton(as((x) => minus(x, b)), as((x) => scaled(A.to(x.field), -1)), b, { factor: fp16 }).x,
    pivoting: (as) =>
      lu(A, { pivoting: { width: 2, choose: as((X) => ({ rows: [X.rows - 1] })) } }).U,
    stability: (as) =>
      stability(A, { field: fp64, solve: as(by(rough)) }, { b: b.clone() }).backwardError,
  };
}

describe("a callback", () => {
  Object.entries(HABITS).forEach(([habit, adopt], seed) => {
    it(`that ${habit} changes no result`, () => {
      const plain = (result) => result instanceof Matrix ? result.toArray() : result;
      for (const [name, call] of Object.entries(callsFor(seed))) {
        const kept = [], expected = plain(call((f) => f));
        assert([expected].flat(2).every(Number.isFinite), name);
        assertEquals(plain(call((f) => adopt(f, kept))), expected, name);
        for (const [X, entries] of kept) assertEquals(X.toArray(), entries, name);
      }
    });
  });

  it("that scales its argument in place gives the trace", () => {
    const d = [1.5, 2, 2.6, 3, 4], apply = (X) => overwrite(X, (i, j) => d[i] * X.get(i, j));
    assertAlmostEquals(estimateTrace({ field: fp64, rows: 5, cols: 5, apply }).value, 13.1, 1e-14);
  });
});
