import { resolve } from "node:path";
import { type Study, study } from "../lib/cli/sweep/study.ts";
import { readMatrix } from "../lib/io/mod.ts";
import { bf16, fp16, fp32, fp64, lu, Matrix, norm, subtract } from "../mod.ts";
import { compare, type Contender, contender, plain } from "./support/compare.ts";

const root = Deno.env.get("MIXFIELD_DATA");
const bus = root ? await readMatrix(resolve(root, "data/matrices/494_bus.mtx")) : undefined;
if (!bus) console.warn("Skipped: the sweep needs data/matrices/494_bus.mtx under MIXFIELD_DATA");

/** A whole study, or the factor U. */
type Result = Study | Matrix<number>;

/** All that `mixfield sweep` computes with its default fields and methods. */
function wholeSweep(A: Matrix<number>): Contender<Result> {
  const b = Matrix.generate(fp64, A.rows, 1, () => 1);
  const fields = [bf16, fp16, fp16.with({ rounding: "stochastic" }), fp32];
  return plain(() => study(A, b, { fields }));
}

/** LU with partial pivoting, column by column, every operation rounded. */
function withF16round(A: Matrix<number>): Contender<Result> {
  const n = A.rows, entries = Float64Array.from(A.transpose().toArray().flat());
  function run(): Float64Array {
    const a = entries.map(Math.f16round);
    for (let k = 0; k < n; k++) {
      let p = k;
      for (let i = k + 1; i < n; i++) if (Math.abs(a[i + k * n]) > Math.abs(a[p + k * n])) p = i;
      for (let j = 0; j < n; j++) [a[k + j * n], a[p + j * n]] = [a[p + j * n], a[k + j * n]];
      const pivot = a[k + k * n] || 1;
      for (let i = k + 1; i < n; i++) a[i + k * n] = Math.f16round(a[i + k * n] / pivot);
      for (let j = k + 1; j < n; j++) {
        const factor = a[k + j * n];
        for (let i = k + 1; i < n; i++) {
          a[i + j * n] = Math.f16round(a[i + j * n] - Math.f16round(a[i + k * n] * factor));
        }
      }
    }
    return a;
  }
  return contender({
    run,
    read: (a) => Matrix.generate(fp64, n, n, (i, j) => i <= j ? a[i + j * n] : 0),
  });
}

compare<Matrix<number>, Result>("sweep of four fields, 494_bus", {
  input: () => bus!,
  check(A, result) {
    // The loop must give the very bits of the library's LU.
    if (result instanceof Matrix) {
      return norm(subtract(result, lu(A.to(fp16)).U.to(fp64)), "max") === 0 ? 0 : Infinity;
    }
    const { rows, lowest } = result;
    if (lowest["gmres-ir"] !== "bf16" || lowest["lu-ir"] !== "fp32") return Infinity;
    const errors = rows.filter((run) => run.converged).map((run) => run.forwardError!);
    return Math.max(...errors) / (4 * fp64.unitRoundoff);
  },
  contenders: {
    "one fp16 LU as a Math.f16round loop": !!bus && withF16round,
    "Mixfield, the whole sweep": !!bus && wholeSweep,
  },
});
