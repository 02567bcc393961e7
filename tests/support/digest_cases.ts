// The computations whose bits are pinned. They must give the same bits on every machine, so none may
// rest on products in plain fp32, fp64 or double-double, whose kernels fuse and reorder: where a
// method wants a wider field, it is given a simulated one. A case returns named members, never a
// whole result, and leaves out condition estimates and error bounds.
import * as M from "../../mod.ts";

const { bf16, e4m3, e5m2, floatField, fp16, Matrix, matmul, SparseMatrix } = M;
const single = floatField({ precision: 24, emax: 127 });
const double = floatField({ precision: 53, emax: 1023 });

/** A stochastic field is made anew for each case, so that its draws start from the seed. */
const FIELDS = {
  "fp16": () => fp16,
  "bf16": () => bf16,
  "e4m3": () => e4m3,
  "single": () => single,
  "double": () => double,
  "p40": () => floatField({ precision: 40, emax: 255 }),
  "fp16-up": () => fp16.with({ rounding: "up" }),
  "bf16-down": () => bf16.with({ rounding: "down" }),
  "single-zero": () => single.with({ rounding: "zero" }),
  "double-up": () => double.with({ rounding: "up" }),
  "fp16-flush": () => fp16.with({ subnormals: false }),
  "e5m2-saturate": () => e5m2.with({ saturate: true }),
  "fp16-stochastic": () => fp16.with({ rounding: "stochastic", seed: 1 }),
  "bf16-flush-stochastic": () => bf16.with({ rounding: "stochastic", subnormals: false }),
  "single-stochastic": () => single.with({ rounding: "stochastic", seed: 2 }),
  "p40-stochastic": () => floatField({ precision: 40, emax: 255, rounding: "stochastic", seed: 3 }),
  "double-double": () => M.doubleDouble,
};
const SIMULATED = Object.keys(FIELDS).filter((name) => name !== "double-double");
const HALF = ["fp16", "fp16-stochastic"], SINGLE = ["single", "single-stochastic"];

/** Each case by its name, `what@field`. It can be run any number of times, in any order. */
export const cases = new Map<string, () => unknown>();

/** Shows where a stochastic field is in its stream: each tie goes the way of one more draw. */
const nextDraws = (F) =>
  Array.from({ length: 24 }, () => F.fromNumber(1 + 2 ** -F.options.precision));

/** Adds a case for each field. In a stochastic one it also pins how many draws were used. */
function pin(name, fields, run) {
  for (const field of fields) {
    cases.set(`${name}@${field}`, () => {
      const F = FIELDS[field](), result = run(F);
      return F.options?.rounding === "stochastic" ? [result, nextDraws(F)] : result;
    });
  }
}

/** Adds a case for each named set of options. */
function pinEach(name, fields, variants, run) {
  for (const [variant, options] of Object.entries(variants)) {
    pin(`${name}/${variant}`, fields, (F) => run(F, options));
  }
}

/** One variant for each value of an option. */
const each = (option, values) => Object.fromEntries(values.map((v) => [v, { [option]: v }]));

const members = (result, names) => names.split(" ").map((name) => result[name]);

// Inputs. They use only operations that IEEE 754 specifies to the last bit.

/** Numbers in (−1, 1) from the generator of Park and Miller. */
function numbers(seed) {
  let state = 1234567 * seed;
  return () => (state = state * 48271 % 2147483647) / 1073741823.5 - 1;
}

function table(rows, cols, seed) {
  const next = numbers(seed);
  return Array.from({ length: rows }, () => Array.from({ length: cols }, next));
}

/** Rounds to nearest, so that an input takes no draws and a symmetric one stays symmetric. */
function nearest(F) {
  return F.options ? F.with({ rounding: "nearest" }).fromNumber : (x) => x;
}

function matrix(F, rows, cols, entry) {
  const round = nearest(F);
  return Matrix.generate(F, rows, cols, (i, j) => round(entry(i, j)));
}

function random(F, rows, cols, seed = 1) {
  const a = table(rows, cols, seed);
  return matrix(F, rows, cols, (i, j) => a[i][j]);
}

/** Well conditioned, with its large entries off the diagonal so that rows are exchanged. */
function general(F, n) {
  const a = table(n, n, 2);
  return matrix(F, n, n, (i, j) => a[i][j] + (j === (i + 2) % n ? Math.sqrt(2 * n) : 0));
}

/** With a `shift` of 1 its eigenvalues lie near 1; with 0 it is indefinite. */
function symmetric(F, n, shift = 1) {
  const a = table(n, n, 3), scale = 3 * Math.sqrt(n);
  return matrix(F, n, n, (i, j) => (a[i][j] + a[j][i]) / scale + (i === j ? shift : 0));
}

function dominant(F, n) {
  const a = table(n, n, 4);
  return matrix(F, n, n, (i, j) => a[i][j] / Math.sqrt(2 * n) + (i === j ? 1.5 : 0));
}

/** Its singular values fall off geometrically. A square one is positive semidefinite. */
function decaying(F, rows, cols) {
  const u = table(rows, 14, 5), v = rows === cols ? u : table(cols, 14, 6);
  return matrix(F, rows, cols, (i, j) => u[i].reduceRight((s, x, k) => s / 2 + x * v[j][k], 0));
}

/** Symmetric positive definite, of bandwidth 2. */
function band(F, n) {
  const a = table(n, n, 7);
  const entry = (i, j) => i === j ? 2 + a[i][i] / 4 : (a[i][j] + a[j][i]) / 5;
  return SparseMatrix.fromDense(matrix(F, n, n, (i, j) => Math.abs(i - j) > 2 ? 0 : entry(i, j)));
}

function sparse(F, rows, cols) {
  const a = table(rows, cols, 8), b = table(rows, cols, 9);
  const entry = (i, j) => i !== 2 && b[i][j] > 0.6 ? a[i][j] : 0;
  return SparseMatrix.fromDense(matrix(F, rows, cols, entry));
}

/** Columns near overflow, near underflow and near 1, and a few zeros, infinities and NaNs. */
function extreme(F, rows, cols, seed) {
  const a = table(rows, cols, seed), { largest, smallestNormal } = F;
  const scales = [1, largest, smallestNormal, Math.sqrt(largest), Math.sqrt(smallestNormal)];
  const special = [0, -0, Infinity, -Infinity, NaN, largest, smallestNormal];
  const entry = (i, j) => i === seed && j < 7 ? special[j] : a[i][j] * scales[j % 5];
  return matrix(F, rows, cols, entry);
}

// Kernels, in every kind of field

const SHAPES = [[1, 1, 1], [3, 3, 3], [1, 130, 1], [65, 17, 1], [1, 17, 65], [17, 1, 17], [
  33,
  65,
  17,
]];
const KINDS = ["frobenius", "one", "infinity", "max"];
const entrywise = (A, B) => [M.add(A, B), M.subtract(A, B), M.scaled(A, 0.3)];

pin(
  "matmul/shapes",
  SIMULATED,
  (F) => SHAPES.map(([m, k, n]) => matmul(random(F, m, k), random(F, k, n, 2))),
);
pin("matmul/views", SIMULATED, (F) => {
  const A = random(F, 37, 37), B = A.block(1, 2, 17, 19), C = A.block(5, 3, 17, 19);
  return [matmul(B.transpose(), C), matmul(B, C.transpose()), matmul(A.row(3), A.diagonal())];
});
pin("matmul/extreme", SIMULATED, (F) => {
  const A = extreme(F, 17, 15, 1), B = extreme(F, 17, 15, 2);
  return [matmul(A.block(2, 0).transpose(), B.block(2, 0)), matmul(A, random(F, 15, 9))];
});
pin("matmul/long", HALF, (F) => matmul(random(F, 9, 1100), random(F, 1100, 7, 2)));
pin(
  "entrywise/shapes",
  SIMULATED,
  (F) =>
    [[1, 1], [3, 3], [130, 1], [17, 5]].map(([m, n]) =>
      entrywise(random(F, m, n), random(F, m, n, 2))
    ),
);
pin("entrywise/views", HALF, (F) => {
  const A = random(F, 19, 19), B = A.block(1, 2, 17, 17);
  return [
    entrywise(B, B.transpose()),
    entrywise(A.row(1), A.row(2)),
    M.add(A.diagonal(), A.column(4)),
  ];
});
pin("entrywise/extreme", SIMULATED, (F) => entrywise(extreme(F, 17, 15, 1), extreme(F, 17, 15, 2)));
pin("entrywise/thirds", ["double-double"], (F) => {
  const third = (seed) => {
    const next = numbers(seed);
    return Matrix.generate(F, 17, 17, () => F.div(F.fromNumber(next()), F.fromNumber(3)));
  };
  const A = third(1), B = third(2);
  return [M.add(A, B), M.subtract(A, B.transpose()), [fp16, single, double].map((G) => A.to(G))];
});
pin("convert", Object.keys(FIELDS), (F) => {
  const A = random(double, 17, 19), E = extreme(single, 9, 15, 1), B = A.to(F);
  return [B, A.transpose().to(F), E.to(F), extreme(fp16, 9, 15, 2).to(F), B.to(bf16), B.to(double)];
});
pin("scalars", SIMULATED, (F) =>
  table(20, 3, 1).map((row) => {
    const [a, b, c] = row.map((x) => F.fromNumber(x));
    return [F.add(a, b), F.sub(a, b), F.mul(a, b), F.div(a, b), F.sqrt(F.abs(a)), F.fma(a, b, c)];
  }));
pin("norm", [...HALF, "bf16", "p40", "fp16-up"], (F) => {
  const A = random(F, 65, 17),
    all = [A, A.transpose(), A.row(2), random(F, 130, 1), sparse(F, 17, 33)];
  return all.map((X) => KINDS.map((kind) => M.norm(X, kind)));
});
pin("norm/extreme", HALF, (F) => {
  const A = extreme(F, 17, 5, 1), all = [A, A.block(2, 2, 15, 1), A.block(2, 3, 15, 1)];
  return all.map((X) => KINDS.map((kind) => M.norm(X, kind)));
});
pin("sparse/products", SIMULATED, (F) => {
  const A = sparse(F, 33, 65);
  return [
    A.apply(random(F, 65, 1)),
    matmul(A, random(F, 65, 5)),
    A.applyTransposed(random(F, 33, 3)),
  ];
});
pin("sparse/many-columns", HALF, (F) => sparse(F, 65, 130).apply(random(F, 130, 33)));
pin("lu/kernel", SIMULATED, (F) => {
  const factors = M.lu(general(F, 17));
  return [members(factors, "L U rowOrder"), factors.solve(random(F, 17, 3))];
});
pinEach("matmul/mixed", SINGLE, {
  low: { low: fp16 },
  unscaled: { low: e4m3, accumulate: fp16, scaling: false },
  accumulate: { accumulate: double },
  words: { low: bf16, words: 3 },
  fast: { low: fp16, words: 2, fast: true },
  blocks: { low: fp16, accumulate: fp16, blockSize: 8, combine: single },
  zeroMean: { zeroMean: true, combine: double },
}, (F, options) => matmul(random(F, 17, 65), random(F, 65, 9, 2), options));
pin(
  "matmul/mixed/low-field",
  [...HALF, "bf16"],
  (F) => [1, 9].map((n) => matmul(random(single, 17, 65), random(single, 65, n, 2), { low: F })),
);
pin(
  "matmul/mixed/wide-sums",
  HALF,
  (F) => [1, 9].map((n) => matmul(random(F, 17, 65), random(F, 65, n, 2), { accumulate: single })),
);

// Factorizations

const solved = (factors, A) => factors.solve(random(A.field, A.rows, 2, 9));

pinEach("lu", HALF, {
  ...each("pivoting", ["partial", "column", "complete", "rook", "monitored", "threshold"]),
  ...Object.fromEntries(
    ["tournament", "batched", "prrp", "pairwise", "parallel", "prrp-pairwise", "prrp-parallel"]
      .map((kind) => [kind, { pivoting: { kind, blockSize: 4, leaves: 2 } }]),
  ),
  flat: { pivoting: { kind: "tournament", blockSize: 4, leaves: 3, tree: "flat" } },
  owners: { pivoting: { kind: "threshold", tau: 0.1, owners: 3, blockSize: 2 } },
  growth: { trackGrowth: true },
  update: { update: { low: fp16, accumulate: single, panel: 4 } },
}, (F, options) => {
  const A = random(F, 19, 19), factors = M.lu(A, options);
  return [members(factors, "U rowOrder columnOrder growthFactor"), solved(factors, A)];
});
pin("lu/none", HALF, (F) => members(M.lu(dominant(F, 17), { pivoting: "none" }), "L U"));
pin(
  "lu/sizes",
  HALF,
  (F) => [1, 3, 65].map((n) => members(M.lu(general(F, n).transpose()), "L U rowOrder")),
);
pinEach("cholesky", HALF, {
  recursive: {},
  left: { form: "left-looking", blockSize: 8 },
  complete: { pivoting: "complete" },
}, (F, options) => {
  const A = symmetric(F, 33), factors = M.cholesky(A, options);
  return [factors.L, solved(factors, A)];
});
pinEach("ldlt", HALF, each("pivoting", ["bunch-kaufman", "rook", "tile", "none"]), (F, options) => {
  const A = symmetric(F, 19, options.pivoting === "none" ? 1 : 0), factors = M.ldlt(A, options);
  return [members(factors, "L D rowOrder"), factors.inertia.negative, solved(factors, A)];
});
pinEach("factorize", HALF, {
  ...each("method", ["gauss-jordan", "butterfly", "symmetric-butterfly"]),
  "gauss-huard": { method: "gauss-huard", blockSize: 4 },
  beam: { method: "beam", blockSize: 4, tolerance: 0.3, woodbury: true },
  stewart: { method: "stewart", woodbury: true },
}, (F, options) => {
  const A = options.method.endsWith("butterfly") ? symmetric(F, 17) : general(F, 17);
  return solved(M.factorize(A, options), A);
});
pinEach("qr", HALF, {
  ...each("method", ["householder", "cgs", "mgs", "cgs2", "cholesky", "svqr"]),
  full: { full: true },
  pivoted: { pivoting: "column" },
  rank: { rank: 4 },
  mixed: { method: "cholesky", low: fp16, accumulate: single },
}, (F, options) => members(M.qr(random(F, 33, 9), options), "Q R columnOrder"));
pin("qr/blocked", [...HALF, "p40"], (F) => {
  const A = random(F, 70, 65), factors = M.qr(A);
  return [factors.R, factors.applyQ(random(F, 70, 2), { transposed: true })];
});
pin("qr/solve", HALF, (F) => M.qr(random(F, 33, 9)).solve(random(F, 33, 2, 2)));
pin("eigh", [...HALF, "p40"], (F) => [
  [1, 3, 17].map((n) => members(M.eigh(symmetric(F, n, 0)), "values vectors")),
  M.eigh(symmetric(F, 17), { vectors: false }).values,
]);
pin("eigh/65", ["single"], (F) => members(M.eigh(symmetric(F, 65, 0)), "values vectors"));
pin("svd", [...HALF, "p40"], (F) => [
  [[3, 3], [17, 13], [5, 33]].map(([m, n]) => members(M.svd(random(F, m, n)), "U S V")),
  M.svd(random(F, 17, 17), { vectors: false }).S,
]);
pin("svd/65", ["single"], (F) => members(M.svd(random(F, 65, 65)), "U S V"));
pin("pseudoinverse", HALF, (F) => [M.pseudoinverse(random(F, 17, 5)), M.rank(random(F, 17, 5))]);
pinEach(
  "inverse",
  HALF,
  each("method", ["lu", "gauss-jordan", "recursive-gauss-jordan"]),
  (F, options) => M.inverse(general(F, 17), options),
);
pin("determinant", HALF, (F) => M.determinant(dominant(F, 9)));
pinEach(
  "triangular",
  HALF,
  {
    ...each("triangle", ["lower", "upper"]),
    unit: { triangle: "lower", unitDiagonal: true },
  },
  (F, options) => [1, 5].map((n) => M.solveTriangular(dominant(F, 65), random(F, 65, n), options)),
);
pinEach("banded", HALF, {
  ...each("factorization", ["lu", "cholesky"]),
  rcm: { ordering: "rcm" },
}, (F, options) => {
  const A = band(F, 33), factors = M.banded(A, options);
  return [factors.order, solved(factors, A)];
});

// Krylov methods

const KRYLOV = "x iterations";
const jacobi = (A) => M.blockJacobi(A, { blockSize: 3, fields: [fp16] });

pinEach(
  "cg",
  [...HALF, "single"],
  { plain: {}, flexible: { flexible: true } },
  (F, options) => members(M.cg(symmetric(F, 33), random(F, 33, 1), options), KRYLOV),
);
pinEach("gmres", [...HALF, "single"], {
  ...each("orthogonalization", ["mgs", "cgs"]),
  restart: { restart: 3 },
  mixed: { basis: fp16, product: single },
}, (F, options) => members(M.gmres(dominant(F, 33), random(F, 33, 1), options), KRYLOV));
pin("cg/block-jacobi", ["single"], (F) => {
  const A = band(F, 33);
  return members(M.cg(A, random(F, 33, 1), { preconditioner: jacobi(A) }), KRYLOV);
});
pinEach(
  "gmres/preconditioned",
  SINGLE,
  { fixed: {}, flexible: { flexible: true } },
  (F, options) => {
    const A = general(F, 17), preconditioner = M.lu(A.to(bf16));
    return members(M.gmres(A, random(F, 17, 1), { preconditioner, ...options }), KRYLOV);
  },
);

// Refinement. Its condition estimates take draws too, so the iterates are pinned, not the draws.

/** The first iterates of a method that reports its steps. */
function iterates(run) {
  const seen = [];
  run((_, x) => void (x && seen.push(x.clone())));
  return seen.slice(0, 2);
}

const THREE = { factor: fp16, residual: double };

pinEach("solve", ["single"], {
  ...each("method", ["lu-ir", "gmres-ir", "cg-ir", "fgmres", "fbsmr"]),
  ...each("factorization", ["lu", "cholesky", "ldlt", "gauss-jordan", "butterfly"]),
  ...each("stopping", ["componentwise", "halving"]),
  bf16: { factor: bf16, scaling: false },
  update: { factorization: "lu", update: { low: fp16, accumulate: single, panel: 4 } },
  five: { method: "gmres-ir", factor: bf16, krylov: fp16, product: single },
}, (F, options) => {
  const A = symmetric(F, 17), b = random(F, 17, 1);
  let result;
  const first = iterates((onStep) => result = M.solve(A, b, { ...THREE, ...options, onStep }));
  return [first, members(result, "x steps")];
});
pin(
  "solve/general",
  ["fp16", "single"],
  (F) => members(M.solve(general(F, 33), random(F, 33, 2), THREE), "x steps"),
);
pin(
  "solve/sparse",
  ["single"],
  (F) => members(M.solver(band(F, 33), THREE).solve(random(F, 33, 1)), "x steps"),
);
cases.set("solve/factor@fp16-stochastic", () => {
  const A = general(single, 17), b = random(single, 17, 1), factor = FIELDS["fp16-stochastic"]();
  return iterates((onStep) => M.solve(A, b, { ...THREE, factor, substitution: single, onStep }));
});
pinEach(
  "least-squares",
  ["single"],
  each("method", [
    "ls-ir",
    "gmres-lsir",
    "ls-normal-gmres-ir",
    "fgmres-wlsir-left",
    "fgmres-wlsir-split",
  ]),
  (F, options) => {
    const A = random(F, 33, 5), b = random(F, 33, 1, 2);
    const weights = options.method.includes("wlsir")
      ? table(1, 33, 3)[0].map((w) => 2 + w)
      : undefined;
    let result;
    const first = iterates((onStep) =>
      result = M.leastSquares(A, b, { ...THREE, ...options, weights, onStep })
    );
    return [first, members(result, "x steps rank")];
  },
);
pin(
  "least-squares/wide",
  ["single"],
  (F) => M.leastSquares(random(F, 5, 17), random(F, 5, 1, 2), THREE).x,
);
pin(
  "least-squares/total",
  ["single"],
  (F) => M.totalLeastSquares(random(F, 17, 3), random(F, 17, 1, 2)).x,
);
pinEach(
  "newton",
  ["single"],
  { plain: THREE, frozen: { ...THREE, frozen: true } },
  (F, options) => {
    // The equations x_i² + x_(i+1) = 3 + i/4, with the index taken cyclically.
    const value = (x) => {
      const { add, fromNumber, mul, sub } = x.field, at = (i) => x.get(i % 5, 0);
      return Matrix.generate(
        x.field,
        5,
        1,
        (i) => sub(add(mul(at(i), at(i)), at(i + 1)), fromNumber(3 + i / 4)),
      );
    };
    const jacobian = (x) =>
      Matrix.generate(
        x.field,
        5,
        5,
        (i, j) => i === j ? 2 * x.get(i, 0) : Number(j === (i + 1) % 5),
      );
    return members(
      M.newton(
        value,
        jacobian,
        matrix(F, 5, 1, () => 1.5),
        options,
      ),
      "x steps",
    );
  },
);
pin("newton/eigenpair", ["single"], (F) => {
  const A = symmetric(F, 9, 0);
  return members(
    M.refineEigenpair(A, M.eigh(A.to(fp16)), { ...THREE, index: 0 }),
    "value vector steps",
  );
});
pin("newton/triplet", ["single"], (F) => {
  const A = random(F, 9, 5);
  return members(
    M.refineSingularTriplet(A, M.svd(A.to(fp16)), { ...THREE, index: 0 }),
    "value left right steps",
  );
});

// Compressed storage

const STORAGE = { fields: [single, fp16, bf16], tolerance: 1e-3 };

pin("adaptive-sparse", SINGLE, (F) => {
  const A = M.adaptiveSparse(sparse(F, 33, 33), STORAGE);
  return [A.buckets.map((bucket) => bucket.nonzeros), A.apply(random(F, 33, 2))];
});
pinEach("adaptive-dense", SINGLE, each("lowRank", [false, true]), (F, options) => {
  const entry = (i, j) => i === j ? 4 : 1 / (1 + (i - j) * (i - j));
  const A = M.adaptiveDense(matrix(F, 33, 33, entry), { ...STORAGE, blockSize: 11, ...options });
  return [A.bits, A.toMatrix(), A.apply(random(F, 33, 2)), solved(A.lu(), A)];
});

// Low rank. Gaussian sketches are rounded to 24 bits or fewer, which hides the last bit of a cosine.

pinEach(
  "sketch",
  HALF,
  each("kind", ["gaussian", "rademacher", "hadamard", "sparse-sign"]),
  (F, options) => {
    const S = M.sketch(F, 33, 9, { seed: 5, ...options });
    return [S.toMatrix(), S.apply(random(F, 9, 3)), S.applyTransposed(random(F, 33, 3))];
  },
);
pinEach("low-rank", SINGLE, {
  ...Object.fromEntries(
    ["svd", "qr", "randomized", "generalized-nystrom"].map((
      method,
    ) => [method, { method, rank: 4 }]),
  ),
  power: { method: "randomized", rank: 4, power: 2, sketch: "hadamard" },
  product: { method: "randomized", rank: 4, product: { low: fp16 }, qr: { method: "cgs2" } },
  tolerance: { method: "randomized", tolerance: 1e-2, blockSize: 4 },
  refined: { method: "qr", tolerance: 1e-3, low: bf16 },
}, (F, options) => members(M.lowRank(decaying(F, 33, 19), options), "U S V rank"));
pinEach(
  "columns",
  SINGLE,
  each("method", [
    "early-stop",
    "full",
    "charpoly",
    "greedy",
    "volume-sampling",
    "strong-rrqr",
    "maxvol",
    "deim",
  ]),
  (F, options) =>
    members(M.selectColumns(decaying(F, 13, 9), { rank: 3, ...options }), "cols coefficients"),
);
pin("cur", SINGLE, (F) => members(M.cur(decaying(F, 13, 9), { rank: 3 }), "rows cols U"));
pinEach(
  "cross",
  SINGLE,
  each("method", [
    "early-stop",
    "full",
    "alternating",
    "aca",
    "aca-swap",
    "maxvol",
    "strong-rrlu",
    "aca-diagonal",
    "aca-spsd",
    "maxvol-spsd",
    "cca-early-stop",
    "cca",
    "cca2",
    "quasi-cca",
  ]),
  (F, options) =>
    members(M.crossApproximation(decaying(F, 9, 9), { rank: 3, ...options }), "rows cols U"),
);
pin("cross/function", ["single"], (F) => {
  const cross = M.crossApproximation((x, y) => 1 / (3 + x + y), { field: F, rank: 3, samples: 17 });
  return [cross.x, cross.y, cross.at(0.25, 0.5)];
});
pinEach("nystrom", SINGLE, {
  ...each("method", ["shifted", "truncated-core", "cholesky"]),
  mixed: { product: fp16, accumulate: single },
  sparse: { sketch: "sparse-sign", oversample: 3 },
}, (F, options) => {
  const result = M.nystrom(decaying(F, 33, 33), { rank: 4, ...options });
  return [result.U, result.values, result.preconditioner({ shift: 0.25 }).apply(random(F, 33, 1))];
});
pinEach(
  "parametric",
  SINGLE,
  each("method", ["randomized", "generalized-nystrom"]),
  (F, options) => {
    const terms = [decaying(F, 17, 13), random(F, 17, 13)], coefficients = (t) => [1, t / 64];
    return M.parametricLowRank({ terms, coefficients }, { rank: 3, ...options }).at(0.5).toMatrix();
  },
);
// The exponential is taken in a plain wider field. Rounding from fp64 to 24 bits hides its last
// bits, but rounding from fp32 to fp16 would not.
pin("kernel-matrix/gaussian", SINGLE, (F) => {
  const K = M.kernelMatrix(random(F, 33, 3), { width: 1 });
  return [K.toMatrix(), K.apply(random(F, 33, 2))];
});
pin("kernel-matrix/own", HALF, (F) => {
  const kernel = (x, y) => F.add(F.mul(x[0], y[0]), F.mul(x[1], y[1]));
  return M.kernelMatrix(random(F, 17, 2), { kernel, against: random(F, 9, 2, 2) }).apply(
    random(F, 9, 2),
  );
});

// Tensors

function tensor(F, shape) {
  const round = nearest(F);
  return M.Tensor.generate(
    F,
    shape,
    (...at) => round(1 / at.reduce((s, i, k) => s + i * (k + 1), 1)),
  );
}

pin("tensor/dense", HALF, (F) => {
  const X = tensor(F, [3, 5, 4]);
  return [X.modeProduct(random(F, 2, 5), 1), X.contract(X, [0, 2]), X.add(X.scaled(0.3)), X.norm()];
});
pinEach("tensor", SINGLE, {
  ...each("format", ["tucker", "tensor-train", "hierarchical-tucker"]),
  refined: { format: "tensor-train", low: fp16, tolerance: 1e-4 },
}, (F, options) => {
  const X = M.lowRankTensor(tensor(F, [3, 5, 4, 3]), { tolerance: 1e-2, ...options });
  return [X.ranks, X.nodes, X.toTensor(), X.norm()];
});
pinEach("tensor/round", SINGLE, each("method", ["svd", "gram"]), (F, options) => {
  const X = M.lowRankTensor(tensor(F, [4, 5, 4]), { format: "tensor-train", rank: 3 });
  return X.add(X.scaled(0.3)).round({ rank: 2, ...options }).nodes;
});
pin(
  "tensor/fibres",
  SINGLE,
  (F) =>
    members(M.lowRankTensor(tensor(F, [4, 5, 4]), { method: "fibres", rank: 2 }), "fibres nodes"),
);

// Matrix functions and traces

for (const f of ["exp", "log", "sqrt", "inverse-sqrt", "inverse", "sign"]) {
  pin(
    `function/symmetric/${f}`,
    SINGLE,
    (F) => M.matrixFunction(symmetric(F, 9, f === "sign" ? 0 : 1), f),
  );
  pin(`function/general/${f}`, SINGLE, (F) => M.matrixFunction(dominant(F, 9), f));
}
pinEach("function/banded", SINGLE, {
  "divide-and-conquer": { method: "divide-and-conquer", blockSize: 8 },
  split: { method: "split", blockSize: 8 },
  chebyshev: { method: "chebyshev", spectrum: [0.5, 3.5] },
  graph: { method: "graph", part: "diagonal" },
  gauss: { method: "gauss", part: "trace" },
}, (F, options) => {
  const result = M.matrixFunction(band(F, 19), "exp", { tolerance: 1e-3, ...options });
  return result instanceof M.HssMatrix ? result.toMatrix() : result;
});
pinEach("function/update", SINGLE, each("poles", ["polynomial", "extended"]), (F, options) => {
  const update = M.matrixFunctionUpdate(band(F, 19), "sqrt", { B: random(F, 19, 1) }, {
    steps: 4,
    ...options,
  });
  return members(update, "U X trace steps");
});
pin("hss", SINGLE, (F) => {
  const H = M.HssMatrix.from(band(F, 19), { blockSize: 5, tolerance: 1e-4 });
  return [H.apply(random(F, 19, 2)), solved(H, H), H.multiply(H).add(H).toMatrix()];
});
pinEach(
  "trace",
  SINGLE,
  {
    ...each("probe", ["rademacher", "gaussian", "sphere"]),
    "hutch++": { method: "hutch++" },
    probing: { method: "probing", period: 3, samples: undefined },
    "unit-vectors": { method: "unit-vectors", samples: undefined },
    power: { power: 3 },
    exp: { function: "exp", steps: 4 },
  },
  (F, options) =>
    members(M.estimateTrace(band(F, 19), { samples: 9, ...options }), "value products"),
);
pinEach("log-det", SINGLE, {
  lanczos: { method: "hutchinson", samples: 4, steps: 5 },
  chebyshev: {
    method: "hutchinson",
    samples: 4,
    steps: 5,
    quadrature: "chebyshev",
    spectrum: [0.25, 2],
  },
  taylor: { method: "hutchinson", samples: 4, steps: 5, quadrature: "taylor", spectrum: [0.25, 2] },
}, (F, options) => M.logDet(symmetric(F, 17), options).value);
// Its condition estimate would take draws in a stochastic field.
pin(
  "log-det/cholesky",
  ["fp16", "single"],
  (F) => M.logDet(symmetric(F, 17), { method: "cholesky" }).value,
);
pin(
  "quadratic-form",
  [...HALF, "single"],
  (F) => members(M.quadraticForm(band(F, 19), random(F, 19, 1), "inverse"), "value steps"),
);

// The same methods in the narrow range of fp16

pin(
  "narrow/low-rank",
  HALF,
  (F) => members(M.lowRank(decaying(F, 33, 19), { method: "randomized", rank: 4 }), "U S V"),
);
pin(
  "narrow/nystrom",
  HALF,
  (F) => members(M.nystrom(decaying(F, 33, 33), { rank: 4 }), "U values"),
);
pin(
  "narrow/function",
  HALF,
  (F) => ["exp", "sqrt"].map((f) => M.matrixFunction(dominant(F, 9), f)),
);
pin("narrow/trace", HALF, (F) => M.estimateTrace(band(F, 19), { samples: 9 }).value);

// Sweeps

cases.set("sweep", () => {
  const experiment = (F, { n }) => ({ size: M.norm(M.lu(general(F, n)).U) });
  const fields = [bf16, FIELDS["fp16-stochastic"]()];
  return M.sweep(experiment, { fields, parameters: { n: [3, 9] }, seeds: [1, 2] }).rows.map((row) =>
    row.size
  );
});

// Work that is large enough to be shared between threads

pin(
  "large/matmul",
  [...HALF, "p40"],
  (F) => matmul(random(F, 130, 65), random(F, 97, 65, 2).transpose()),
);
pin("large/matvec", HALF, (F) => matmul(random(F, 401, 330), random(F, 330, 1, 2)));
pin(
  "large/mixed",
  ["single"],
  (F) => matmul(random(F, 130, 65), random(F, 65, 97, 2), { low: fp16 }),
);
pin("large/lu", HALF, (F) => members(M.lu(general(F, 193)), "L U rowOrder"));
pin("large/cholesky", HALF, (F) => M.cholesky(symmetric(F, 193)).L);
pin(
  "large/triangular",
  HALF,
  (F) => M.solveTriangular(dominant(F, 65), random(F, 65, 130), { triangle: "lower" }),
);

/** The names of the cases that are shared between threads when there are several. */
export const largeCases = [...cases.keys()].filter((name) => name.startsWith("large/"));
