import { fp64, Matrix, solve } from "../../mod.ts";

const n = 100, ones = Array(n).fill(1);
const rows = ones.map((_, i) => ones.map((_, j) => Math.sin(i * j + i) + (i === j ? 9 : 0)));
console.log(
  JSON.stringify(solve(Matrix.from(fp64, rows), Matrix.vector(fp64, ones)).x.toArray().flat()),
);
