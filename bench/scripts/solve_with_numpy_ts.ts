import * as np from "npm:numpy-ts@1.7.0";

const n = 100, ones = Array(n).fill(1);
const rows = ones.map((_, i) => ones.map((_, j) => Math.sin(i * j + i) + (i === j ? 9 : 0)));
console.log(JSON.stringify(np.linalg.solve(np.array(rows), np.array(ones)).toArray()));
