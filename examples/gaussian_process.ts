// Gaussian process regression of the last column of a CSV file on its other numeric columns.
// Usage: deno run --allow-read --allow-env examples/gaussian_process.ts FILE [ROWS]
import { cg, cholesky, type Field, fp16, fp32, fp64, kernelMatrix } from "@mixfield/linalg";
import { logDet, matmul, Matrix, norm, nystrom, subtract } from "@mixfield/linalg";
import { readPoints } from "@mixfield/linalg/io";

const [file, rows = "Infinity"] = Deno.args;
if (!file) throw new Error("Give a CSV file, and perhaps how many of its rows to use");
const { points: table } = await readPoints(file), count = Math.min(table.rows, Number(rows));
if (!(count >= 10 && table.cols >= 2)) throw new Error("Give 10 rows and 2 columns, or more");
const m = Math.min(32, Math.ceil(count / 10)), n = count - m; // The last m rows are predicted.
const d = table.cols - 1, shift = 0.5; // The variance of the noise, where that of y is 1.

const columns = table.block(0, 0, n).transpose().toArray().map((values) => {
  const mean = values.reduce((sum, x) => sum + x) / n;
  return { mean, spread: Math.sqrt(values.reduce((sum, x) => sum + (x - mean) ** 2, 0) / n) || 1 };
});
const y = (i: number) => (table.get(i, d) - columns[d].mean) / columns[d].spread;
const kernel = { kernel: "matern52", width: columns.slice(0, d).map((c) => 4 * c.spread) } as const;

/** Makes the kernel in `low`, and solves in `field`: by Cholesky, or with products alone. */
function fit(low: Field<number>, field: Field<number>, dense = false) {
  const X = table.block(0, 0, n, d).to(low), A = kernelMatrix(X, kernel).to(field).shifted(shift);
  const k = kernelMatrix(X, { ...kernel, against: table.block(n, 0, m, d).to(low) }).toMatrix();
  const B = Matrix.generate(field, n, 1 + m, (i, j) => j === 0 ? y(i) : k.get(i, j - 1));
  let Z: Matrix<number>, logarithm: number, status = "factored";
  if (dense) {
    const stored = A.toMatrix();
    [Z, logarithm] = [cholesky(stored).solve(B), logDet(stored, { method: "cholesky" }).value];
  } else {
    const K = kernelMatrix(X.to(field), kernel); // Narrow entries would make it indefinite.
    const preconditioner = nystrom(K, { rank: Math.ceil(n / 12) }).preconditioner({ shift });
    const found = cg(A, B, { preconditioner });
    [Z, status] = [found.x, `${found.status} after ${found.iterations} iterations`];
    logarithm = logDet(A, { preconditioner, samples: 30 }).value;
  }
  // Bᵀ · Z holds yᵀ · Z₀, the predicted means, and on its diagonal 1 less their variances.
  const G = matmul(B.to(fp64).transpose(), Z.to(fp64));
  const likelihood = -(G.get(0, 0) + logarithm + n * Math.log(2 * Math.PI)) / 2;
  return { means: G.block(1, 0, m, 1), explained: G.block(1, 1).diagonal(), likelihood, status };
}

const exact = fit(fp64, fp64, true), truth = Matrix.generate(fp64, m, 1, (i) => y(n + i));
const gap = (A: Matrix<number>, B: Matrix<number>) => norm(subtract(A, B), "max").toExponential(1);
console.log("kernel\terror\tlog p(y)\tmeans\tvariances");
for (const [low, field] of [[], [fp64, fp64], [fp32, fp32], [fp16, fp32]]) {
  const { means, explained, likelihood, status } = low ? fit(low, field) : exact;
  const error = columns[d].spread * norm(subtract(means, truth)) / Math.sqrt(m);
  const figures = [low?.name ?? "dense", error.toFixed(4), likelihood.toFixed(3)];
  const gaps = [gap(means, exact.means), gap(explained, exact.explained)];
  console.log([...figures, ...gaps, status].join("\t"));
}
