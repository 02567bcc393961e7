// One linear system, factored in each field in turn and refined to fp64.
import {
  bf16,
  doubleDouble,
  e4m3,
  fp16,
  fp32,
  fp64,
  lu,
  norm,
  solve,
  subtract,
  tf32,
} from "@mixfield/linalg";
import { randomMatrix, randsvd } from "@mixfield/linalg/gallery";

const n = 200, condition = 1e3;
const A = randsvd(fp64, n, n, { condition, seed: 1 }), b = randomMatrix(fp64, n, 1, { seed: 2 });

// A far more accurate solution, to measure the true errors against.
const exact = lu(A.to(doubleDouble)).solve(b.to(doubleDouble));

const row = (cells: (string | number)[]): string =>
  cells.map((cell, k) => k < 2 ? String(cell).padEnd(k ? 9 : 17) : String(cell).padStart(10)).join(
    "",
  );

console.log(`Solving a ${n}×${n} system with condition number ${condition}, to fp64 accuracy.\n`);
console.log(
  row(["factors in", "method", "steps", "GMRES", "at first", "error", "estimate", "time"]),
);

for (const factor of [fp64, fp32, tf32, fp16, fp16.with({ rounding: "stochastic" }), bf16, e4m3]) {
  solve(A.block(0, 0, 80, 80), b.block(0, 0, 80), { factor }); // Compiles the field's kernels.
  const start = performance.now();
  const { x, converged, method, steps, history, forwardErrorEstimate } = solve(A, b, { factor });
  const time = performance.now() - start;

  const error = norm(subtract(x.to(doubleDouble), exact), "max").hi / norm(exact, "max").hi;
  const iterations = history.reduce((sum, step) => sum + step.innerIterations, 0);
  const errors = [history[0].correction, error, forwardErrorEstimate].map((e) =>
    e.toExponential(1)
  );
  console.log(
    row([
      factor.name,
      converged ? method : "failed",
      steps,
      iterations,
      ...errors,
      `${time.toFixed(0)} ms`,
    ]),
  );
}

console.log(`
"at first" is the size of the first correction: about the error of the factors alone.
"error" is the true relative error of x, and "estimate" is what solve said it was.`);
