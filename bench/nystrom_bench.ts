// The Nyström method against its one big product, and the memory of a kernel matrix.
import {
  cg,
  fp32,
  fp64,
  kernelMatrix,
  type KernelMatrixOptions,
  matmul,
  type Matrix,
  type Nystrom,
  nystrom,
} from "../mod.ts";
import { compare, contender, gap, gaussian, lazy, plain } from "./support/compare.ts";

const N = 4000, RANK = 100;
const problem = lazy(() => {
  const K = kernelMatrix(gaussian(fp64, N, 3)), X = gaussian(fp64, N, RANK, 2);
  return { K, A: K.toMatrix(), X };
});
type Problem = ReturnType<typeof problem>;

/** A result is checked by its product with X. */
const approximation = (run: () => Nystrom<number>, X: Matrix<number>) =>
  contender({ run, read: (result: Nystrom<number>) => result.apply(X) });

compare(`Nyström, n = ${N}, rank ${RANK}`, {
  input: problem,
  // The eigenvalues of this kernel that rank 100 leaves out are below 1e-4 of the first.
  check: ({ A, X }: Problem, Y: Matrix<number>, name) =>
    gap([A, X], [Y]) / (name.startsWith("nystrom") ? 1e-3 : 1e-13),
  contenders: {
    "its one big product": ({ A, X }) => plain(() => matmul(A, X)),
    "nystrom, at most twice that": ({ A, X }) => approximation(() => nystrom(A, { rank: RANK }), X),
    "nystrom, product in fp32": ({ A, X }) =>
      approximation(() => nystrom(A, { rank: RANK, product: fp32 }), X),
    "the product with A made from its points": ({ K, X }) => plain(() => K.apply(X)),
  },
});

compare("The Gaussian kernel on 2000 points in 7 dimensions, times a vector", {
  input: () => ({ points: gaussian(fp64, 2000, 7), x: gaussian(fp64, 2000, 1, 2) }),
  check: ({ points, x }, y: Matrix<number>) =>
    gap([kernelMatrix(points, { width: 1 }).toMatrix(), x], [y]) / 1e-13,
  contenders: Object.fromEntries(
    Object.entries<KernelMatrixOptions<number>>({
      "built in": { width: 1 },
      "with a width for each column": { width: Array(7).fill(1) },
      "as an expression": {
        expression: (f, x, y) =>
          f.exp(
            x.map((a, p) => f.sub(a, y[p])).reduce((sum, t) => f.sub(sum, f.mul(t, t)), f.zero),
          ),
      },
      "as a function": {
        kernel: (x, y) => Math.exp(x.reduce((sum, a, p) => sum - (a - y[p]) ** 2, 0)),
      },
    }).map(([name, options]) => [name, ({ points, x }: Record<string, Matrix<number>>) => {
      const K = kernelMatrix(points, options);
      return plain(() => K.apply(x));
    }]),
  ),
});

compare("cg on a shifted Matérn kernel, n = 1000, 16 right-hand sides", {
  input: () => ({
    A: kernelMatrix(gaussian(fp64, 1000, 3), { kernel: "matern52" }).shifted(10),
    B: gaussian(fp64, 1000, 16, 2),
  }),
  check: ({ A, B }, X: Matrix<number>) => gap([A.toMatrix(), X], [B]) / 1e-7,
  contenders: {
    "together": ({ A, B }) => plain(() => cg(A, B).x),
    "in turn": ({ A, B }) => plain(() => cg(A, B, { blockSize: 1 }).x),
  },
});

/** The peak memory in MB of a process that works on n points. */
function megabytesFor(n: number): number {
  const script = import.meta.resolve("./scripts/kernel_memory.ts");
  const args = ["run", "--no-config", "--allow-all", script, String(n)];
  const { success, stdout, stderr } = new Deno.Command(Deno.execPath(), { args }).outputSync();
  if (!success) throw new Error(new TextDecoder().decode(stderr));
  const [megabytes, seconds, error] = JSON.parse(new TextDecoder().decode(stdout));
  console.error(`${n} points: ${megabytes.toFixed(0)} MB, ${seconds.toFixed(1)} s, error ${error}`);
  if (!(error < 0.05)) throw new Error(`The approximation on ${n} points is wrong`);
  return megabytes;
}

// `deno bench` would repeat these long runs, of which only the memory matters.
if (Deno.env.get("MIXFIELD_SLOW")) {
  const [quarter, half, whole] = [12_500, 25_000, 50_000].map(megabytesFor);
  if (whole >= 500) throw new Error(`50,000 points took ${whole} MB, over the limit of 500`);
  // Linear growth makes the second rise twice the first, and quadratic growth four times.
  if (whole - half > 3 * (half - quarter)) {
    throw new Error("The memory grows faster than the points");
  }
}
