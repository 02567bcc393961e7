// The native target against OpenBLAS and its LAPACK, and against Wasm in the fields that those lack.
// Mixfield makes a new result each time. LAPACK overwrites a copy in memory that it has used before.
import { chooseTarget } from "../lib/kernels/mod.ts";
import { useNativeBlas } from "../lib/native/mod.ts";
import {
  add,
  bf16,
  cholesky,
  doubleDouble,
  e4m3,
  eigh,
  type Field,
  fp16,
  fp32,
  fp64,
  lu,
  matmul,
  Matrix,
  norm,
  qr,
  solve,
  subtract,
  svd,
} from "../mod.ts";
import { compare, type Contender, contender, gap, gaussian, plain } from "./support/compare.ts";
import { entriesOf, fromEntries, lapack } from "./support/lapack.ts";
import { natively } from "./support/native.ts";
import { numpyProduct, python } from "./support/peers.ts";

const u = fp64.unitRoundoff, RUNS = 7;
const doubles = (length: number) => new Float64Array(length);
const onBlas = <Input, Checked>(make: (input: Input) => Contender<Checked>) =>
  !!lapack && ((input: Input) => ({ ...make(input), within: useNativeBlas }));

for (
  const [field, routine, Entries] of [[fp64, "dgemm", Float64Array], [
    fp32,
    "sgemm",
    Float32Array,
  ]] as const
) {
  const n = 2000, ours = ([A, B]: Matrix[]) => plain(() => matmul(A, B));
  compare<Matrix[], Matrix>(`product, ${field.name}, native, n = ${n}`, {
    flops: 2 * n ** 3,
    runs: RUNS,
    input: () => [gaussian(field, n, n, 1), gaussian(field, n, n, 2)],
    check: (factors, C) => gap([C], factors) / (Math.sqrt(n) * field.unitRoundoff),
    contenders: {
      Mixfield: natively(ours),
      [routine]: !!lapack && ((pair) => {
        const [a, b] = pair.map((M) => new Entries(entriesOf(M))), c = new Entries(n * n);
        const run = () =>
          lapack!(routine, "N", "N", n, n, n, Entries.of(1), a, n, b, n, Entries.of(0), c, n);
        return contender({ run, read: () => fromEntries(c, n) });
      }),
      "Mixfield on BLAS": onBlas(ours),
    },
  });
}

/** Two lists of matrices with the same product. */
type Equation = [Matrix[], Matrix[]];
type Entries = Float64Array<ArrayBuffer>;

/** A group of one factorization. LAPACK's side gives the call on a copy of A, and how to read that copy. */
function factorization<Result>(
  title: string,
  n: number,
  flops: number,
  input: () => Matrix,
  ours: { run(A: Matrix): Result; read(result: Result, A: Matrix): Equation },
  routine: string,
  theirs: () => { run(work: Entries): void; read(W: Matrix, A: Matrix): Equation },
): void {
  compare<Matrix, Equation>(`${title}, native, n = ${n}`, {
    flops,
    runs: RUNS,
    input,
    check: (_, [left, right]) => gap(left, right) / (30 * n * u),
    contenders: {
      Mixfield: natively((A) =>
        contender({ run: () => ours.run(A), read: (result) => ours.read(result, A) })
      ),
      [routine]: !!lapack && ((A) => {
        const a = entriesOf(A), work = a.slice(), { run, read } = theirs();
        return contender({
          run: () => (work.set(a), run(work)),
          read: () => read(fromEntries(work, n), A),
        });
      }),
    },
  });
}

const part = (W: Matrix, keep: (i: number, j: number) => boolean, diagonal?: number): Matrix =>
  Matrix.generate(
    fp64,
    W.rows,
    W.cols,
    (i, j) => i === j ? diagonal ?? W.get(i, j) : keep(i, j) ? W.get(i, j) : 0,
  );
const lower = (W: Matrix, diagonal?: number) => part(W, (i, j) => i > j, diagonal);
const upper = (W: Matrix) => part(W, (i, j) => i < j);
const diagonalOf = (d: Matrix) =>
  Matrix.generate(fp64, d.rows, d.rows, (i, j) => i === j ? d.get(i, 0) : 0);
const reordered = <T>(A: Matrix<T>, order: number[]) =>
  Matrix.generate(A.field, A.rows, A.cols, (i, j) => A.get(order[i], j));

function definite(n: number): Matrix {
  const G = gaussian(fp64, n, n), A = add(G, G.transpose());
  for (let i = 0; i < n; i++) A.set(i, i, A.get(i, i) + 4 * Math.sqrt(n));
  return A;
}

{
  const n = 2000, square = () => gaussian(fp64, n, n);
  factorization(
    "LU",
    n,
    2 * n ** 3 / 3,
    square,
    {
      run: (A) => lu(A),
      read: ({ L, U, rowOrder }, A) => [[L, U], [reordered(A, rowOrder)]],
    },
    "dgetrf",
    () => {
      const pivots = new Int32Array(n);
      return {
        run: (work) => lapack!("dgetrf", n, n, work, n, pivots),
        read(W, A) {
          const order = Array.from(pivots.keys());
          pivots.forEach((p, k) => [order[k], order[p - 1]] = [order[p - 1], order[k]]);
          return [[lower(W, 1), upper(W)], [reordered(A, order)]];
        },
      };
    },
  );

  const asCholesky = (L: Matrix, A: Matrix): Equation => [[L, L.transpose()], [A]];
  factorization(
    "Cholesky",
    n,
    n ** 3 / 3,
    () => definite(n),
    { run: (A) => cholesky(A).L, read: asCholesky },
    "dpotrf",
    () => ({
      run: (work) => lapack!("dpotrf", "L", n, work, n),
      read: (W, A) => asCholesky(lower(W), A),
    }),
  );

  // Neither side forms Q.
  const asQr = (R: Matrix, A: Matrix): Equation => [[R.transpose(), R], [A.transpose(), A]];
  factorization(
    "QR",
    n,
    4 * n ** 3 / 3,
    square,
    { run: (A) => qr(A), read: ({ R }, A) => asQr(R, A) },
    "dgeqrf",
    () => {
      const scalars = doubles(n), space = doubles(128 * n);
      return {
        run: (work) => lapack!("dgeqrf", n, n, work, n, scalars, space, space.length),
        read: (W, A) => asQr(upper(W), A),
      };
    },
  );
}

{
  const n = 1000, space = doubles(6 * n * n), integers = new Int32Array(8 * n), values = doubles(n);
  const asSvd = (
    [U, S, V]: Matrix[],
    A: Matrix,
  ): Equation => [[U, diagonalOf(S), V.transpose()], [A]];
  factorization(
    "symmetric eigenvectors",
    n,
    14 * n ** 3 / 3,
    () => definite(n),
    {
      run(A) {
        const { values, vectors } = eigh(A);
        return [vectors, values, vectors];
      },
      read: asSvd,
    },
    "dsyevd",
    () => ({
      run: (work) =>
        lapack!(
          "dsyevd",
          "V",
          "L",
          n,
          work,
          n,
          values,
          space,
          space.length,
          integers,
          integers.length,
        ),
      read: (V, A) => asSvd([V, fromEntries(values, n), V], A),
    }),
  );

  factorization(
    "SVD with vectors",
    n,
    28 * n ** 3 / 3,
    () => gaussian(fp64, n, n),
    {
      run(A) {
        const { U, S, V } = svd(A);
        return [U, S, V];
      },
      read: asSvd,
    },
    "dgesdd",
    () => {
      const U = doubles(n * n), Vt = doubles(n * n);
      return {
        run: (work) =>
          lapack!("dgesdd", "S", n, n, work, n, values, U, n, Vt, n, space, space.length, integers),
        read: (_, A) =>
          asSvd([fromEntries(U, n), fromEntries(values, n), fromEntries(Vt, n).transpose()], A),
      };
    },
  );
}

{
  const n = 4000,
    ours = ([A, b]: Matrix[]) => plain(() => solve(A, b, { factor: fp32, residual: fp64 }).x);
  compare<Matrix[], Matrix>(`solve, fp32 factors and fp64 residuals, native, n = ${n}`, {
    flops: 2 * n ** 3 / 3,
    input: () => [gaussian(fp64, n, n), gaussian(fp64, n, 1, 2)],
    check: ([A, b], x) =>
      norm(subtract(b, matmul(A, x)), "max") / (norm(A, "infinity") * norm(x, "max")) /
      (2 * Math.sqrt(n) * u),
    contenders: {
      Mixfield: natively(ours),
      dgesv: !!lapack && ((system) => {
        const [a, b] = system.map(entriesOf),
          work = a.slice(),
          x = b.slice(),
          pivots = new Int32Array(n);
        const run = () => (work.set(a), x.set(b), lapack!("dgesv", n, 1, work, n, pivots, x, n));
        return contender({ run, read: () => fromEntries(x, n) });
      }),
      "Mixfield on BLAS": onBlas(ours),
    },
  });
}

/** Products and LU in one field on both targets. Every result must be that of Wasm. */
function againstWasm<T>(name: string, make: () => Field<T>): void {
  const n = 1000, isExact = make() as unknown !== doubleDouble;
  // A heavy diagonal keeps the elimination inside the range of e4m3.
  const input = () => {
    const G = gaussian(fp64, n, n);
    return Matrix.generate(fp64, n, n, (i, j) => i === j ? 64 : G.get(i, j) / 2);
  };
  const works: [string, number, (A: Matrix<T>) => () => Matrix<T>][] = [
    ["product", 2 * n ** 3, (A) => {
      const C = matmul(A, A);
      return () => C;
    }],
    ["LU", 2 * n ** 3 / 3, (A) => {
      const factors = lu(A);
      return () => factors.U;
    }],
  ];
  for (const [work, flops, run] of works) {
    const inputOf = work === "LU" ? input : () => gaussian(fp64, n, n);
    // The first run of each contender has a fresh field, and so the same draws.
    const ours = (A: Matrix) => {
      const own = A.to(make());
      return contender({ run: () => run(own), read: (result) => result() });
    };
    compare<Matrix, Matrix<T>>(`${work}, ${name}, native, n = ${n}`, {
      flops,
      input: inputOf,
      check(A, result) {
        const before = chooseTarget(undefined), difference = gap([result], [run(A.to(make()))()]);
        chooseTarget(before);
        return isExact
          ? (difference === 0 ? 0 : Infinity)
          : difference / (n * doubleDouble.unitRoundoff);
      },
      contenders: { Mixfield: natively(ours), "Mixfield in Wasm": ours },
    });
  }
}

for (const field of [fp16, bf16, e4m3]) {
  againstWasm(field.name, () => field);
  againstWasm(`${field.name} stochastic`, () => field.with({ rounding: "stochastic", seed: 1 }));
}
againstWasm("double-double", () => doubleDouble);

compare<Matrix[], Matrix>("product, fp16, native, n = 512", {
  flops: 2 * 512 ** 3,
  input: () => [gaussian(fp16, 512, 512, 1), gaussian(fp16, 512, 512, 2)],
  check: (factors, C) => gap([C], factors) / (Math.sqrt(512) * fp16.unitRoundoff),
  contenders: {
    Mixfield: natively(([A, B]) => plain(() => matmul(A, B))),
    "NumPy float16": !!python && (([A, B]) => numpyProduct(A, B, "float16")),
  },
});
