// Logistic regression by gradient descent, with every operation in one field:
// deno run examples/logistic.ts
import { bf16, entrywise, type Field, fp16, fp32, fp64 } from "@mixfield/linalg";
import { matmul, Matrix, mean, Random, take } from "@mixfield/linalg";

const SAMPLES = 1024, FEATURES = 8, BATCH = 32, STEPS = 1500, RATE = 0.05;

/** Gaussian features, and labels of 0 or 1 that are drawn from a logistic model. */
export function dataset(): { X: Matrix; y: Matrix } {
  const random = new Random(1);
  const X = Matrix.generate(fp64, SAMPLES, FEATURES, () => random.normal());
  const z = matmul(X, Matrix.generate(fp64, FEATURES, 1, (j) => j % 2 ? 4 : -4));
  const label = (i: number): number => random.uniform() * (1 + Math.exp(-z.get(i, 0))) < 1 ? 1 : 0;
  return { X, y: Matrix.generate(fp64, SAMPLES, 1, label) };
}

/** The weights after stochastic gradient descent, with the same batches in every field. */
export function train<T>(X: Matrix<T>, y: Matrix<T>): Matrix<T> {
  const random = new Random(2), w = Matrix.zeros(X.field, X.cols, 1);
  for (let step = 0; step < STEPS; step++) {
    const rows = Array.from({ length: BATCH }, () => random.integer(X.rows)), B = take(X, rows);
    const errors = entrywise(
      (f, z, label) => f.sub(f.div(f.one, f.add(f.one, f.exp(f.neg(z)))), label),
      matmul(B, w),
      take(y, rows),
    );
    const gradient = matmul(B.transpose(), errors);
    entrywise((f, w, g) => f.sub(w, f.mul(f.fromNumber(RATE / BATCH), g)), w, gradient, {
      into: w,
    });
  }
  return w;
}

/** The mean cross-entropy, log(1 + exp z) − y · z, measured in fp64. */
export function loss<T>(X: Matrix, y: Matrix, w: Matrix<T>): number {
  const z = matmul(X, w.to(fp64));
  return mean(entrywise((f, z, y) => f.sub(f.log1p(f.exp(z)), f.mul(y, z)), z, y));
}

if (import.meta.main) {
  const { X, y } = dataset();
  const fields: Field<number>[] = [fp64, fp32, fp16, bf16, bf16.with({ rounding: "stochastic" })];
  for (const field of fields) {
    console.log(`${field.name}: loss ${loss(X, y, train(X.to(field), y.to(field))).toFixed(4)}`);
  }
}
