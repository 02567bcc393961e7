import * as math from "npm:mathjs@15.3.0";
import { bf16, doubleDouble, type Field, fp16, fp32, fp64, matmul, Matrix } from "../mod.ts";
import {
  compare,
  type Contender,
  contender,
  gap,
  gaussian,
  type Group,
  plain,
} from "./support/compare.ts";
import { entriesOf, fromEntries } from "./support/lapack.ts";
import { jax, ml, np } from "./support/libraries.ts";
import { fromMl, numpyProduct, numpyTs, python, toNumpyTs } from "./support/peers.ts";

type Pair = [Matrix<number>, Matrix<number>];
type Result = Matrix<unknown>;

/** A group of n×n products of matrices in `field`. `roundoff` gives a contender's, if it differs. */
function products(
  title: string,
  field: Field<number>,
  n: number,
  contenders: Group<Pair, Result>["contenders"],
  { batch = 1, roundoff = {} as Record<string, number> } = {},
): void {
  compare<Pair, Result>(`${title}, n = ${n}`, {
    flops: 2 * n ** 3,
    batch,
    input: () => [gaussian(field, n, n, 1), gaussian(field, n, n, 2)],
    // Sums of n random terms err by about 0.3 √n u.
    check: (factors, C, name) =>
      gap([C], factors) / (Math.sqrt(n) * (roundoff[name] ?? field.unitRoundoff)),
    contenders,
  });
}

const ours = <T>(field: Field<T>, threads?: number | null) => (pair: Pair): Contender<Result> => {
  const [A, B] = pair.map((M) => M.to(field));
  return plain(() => matmul(A, B), threads);
};

const withNumpyTs = (type: "float32" | "float64") => (pair: Pair): Contender<Result> => {
  const [A, B] = pair.map((M) => toNumpyTs(M, type));
  return numpyTs(() => np.matmul(A, B));
};

function withMl(pair: Pair): Contender<Result> {
  const [A, B] = pair.map((M) => new ml.Matrix(M.toArray()));
  return contender({ run: () => A.mmul(B), read: fromMl });
}

function withMathjs(pair: Pair): Contender<Result> {
  const [A, B] = pair.map((M) => math.matrix(M.toArray(), "dense", "number"));
  return contender({
    run: () => math.multiply(A, B),
    read: (C) => Matrix.from(fp64, C.toArray() as number[][]),
  });
}

async function withJax(pair: Pair): Promise<Contender<Result>> {
  await jax.init("wasm");
  jax.defaultDevice("wasm");
  const n = pair[0].rows, product = jax.jit((A: jax.Array, B: jax.Array) => jax.numpy.matmul(A, B));
  const [A, B] = pair.map((M) =>
    jax.numpy.array(Float32Array.from(entriesOf(M.transpose()))).reshape([n, n])
  );
  return contender({
    run: () => product(A.ref, B.ref).blockUntilReady(),
    read: async (C: jax.Array) => fromEntries(await C.ref.data(), n).transpose(),
    release: (C) => C.dispose(),
  });
}

const withNumpy = (type: string) => !!python && (([A, B]: Pair) => numpyProduct(A, B, type));

/** The loop that one would write by hand, in the order that suits the cache. */
function withF16round(pair: Pair): Contender<Result> {
  const [a, b] = pair.map(entriesOf), n = pair[0].rows;
  function run(): Float64Array {
    const c = new Float64Array(n * n);
    for (let j = 0; j < n; j++) {
      for (let p = 0; p < n; p++) {
        const factor = b[p + j * n];
        for (let i = 0; i < n; i++) {
          c[i + j * n] = Math.f16round(c[i + j * n] + Math.f16round(a[i + p * n] * factor));
        }
      }
    }
    return c;
  }
  return contender({ run, read: (c) => fromEntries(c, n) });
}

products("product, fp64", fp64, 1000, {
  Mixfield: ours(fp64),
  "numpy-ts": withNumpyTs("float64"),
  "ml-matrix": withMl,
  NumPy: withNumpy("float64"),
});
products("product, fp32", fp32, 1000, {
  Mixfield: ours(fp32),
  "numpy-ts": withNumpyTs("float32"),
  NumPy: withNumpy("float32"),
});
products("product, fp32, default threads", fp32, 1024, {
  Mixfield: ours(fp32, null),
  "jax-js": withJax,
});
products("product, fp64, threads", fp64, 2000, {
  "two threads": ours(fp64, 2),
  "one thread": ours(fp64),
});

const noisy = { rounding: "stochastic", seed: 1 } as const;
products("product, every operation rounded", fp16, 512, {
  "Math.f16round loop": withF16round,
  fp16: ours(fp16),
  "fp16 stochastic": ours(fp16.with(noisy)),
  bf16: ours(bf16),
  "bf16 stochastic": ours(bf16.with(noisy)),
}, { roundoff: { "fp16 stochastic": 2 ** -10, bf16: 2 ** -8, "bf16 stochastic": 2 ** -7 } });
products("product, fp16", fp16, 256, {
  Mixfield: ours(fp16),
  "NumPy float16": withNumpy("float16"),
});
products("product, double-double", fp64, 256, {
  Mixfield: ours(doubleDouble),
  "Mixfield fp64": ours(fp64),
  "NumPy longdouble": withNumpy("longdouble"),
  mathjs: withMathjs,
}, { roundoff: { Mixfield: doubleDouble.unitRoundoff } });

for (const n of [4, 16, 64]) {
  products("small product", fp64, n, {
    Mixfield: ours(fp64, null),
    "ml-matrix": withMl,
    "numpy-ts": withNumpyTs("float64"),
    mathjs: withMathjs,
  }, { batch: 4096 / n });
}
