import * as math from "npm:mathjs@15.3.0";
import {
  fp32,
  fp64,
  leastSquares,
  lu,
  matmul,
  Matrix,
  norm,
  qr,
  solve,
  type SolveOptions,
  subtract,
} from "../mod.ts";
import {
  compare,
  type Contender,
  contender,
  gaussian,
  type Group,
  plain,
} from "./support/compare.ts";
import { ml, np } from "./support/libraries.ts";
import { fromMl, numpyTs, toNumpyTs } from "./support/peers.ts";

type Vector = Matrix<number>;
type System = [Matrix<number>, Vector];

function systems(
  title: string,
  n: number,
  contenders: Group<System, Vector>["contenders"],
  batch = 1,
): void {
  compare<System, Vector>(`${title}, n = ${n}`, {
    flops: 2 * n ** 3 / 3,
    batch,
    runs: n <= 1000 ? 30 : n <= 2000 ? 15 : 3,
    input: () => [gaussian(fp64, n, n), gaussian(fp64, n, 1, 2)],
    check([A, b], x) {
      const error = norm(subtract(b, matmul(A, x)), "max") / (norm(A, "infinity") * norm(x, "max"));
      return error / (2 * Math.sqrt(n) * fp64.unitRoundoff);
    },
    contenders,
  });
}

const byLu = (threads?: number | null) => ([A, b]: System) => plain(() => lu(A).solve(b), threads);

const bySolve = (options: SolveOptions) => ([A, b]: System): Contender<Vector> =>
  plain(() => {
    const { x, converged, message } = solve(A, b, options);
    if (!converged) throw new Error(message);
    return x;
  });

const MIXED = { factor: fp32, residual: fp64 };

function withNumpyTs([A, b]: System): Contender<Vector> {
  const a = toNumpyTs(A), side = np.array(b.toArray().flat());
  return numpyTs(() => np.linalg.solve(a, side));
}

function withMl(system: System): Contender<Vector> {
  const [A, b] = system.map((M) => new ml.Matrix(M.toArray()));
  return contender({ run: () => new ml.LuDecomposition(A).solve(b), read: fromMl });
}

function withMathjs(system: System): Contender<Vector> {
  const [A, b] = system.map((M) => math.matrix(M.toArray(), "dense", "number"));
  return contender({
    run: () => math.lusolve(A, b),
    read: (x) => Matrix.from(fp64, x.toArray() as number[][]),
  });
}

systems("LU and solve, fp64", 1000, {
  Mixfield: byLu(),
  "numpy-ts": withNumpyTs,
  "ml-matrix": withMl,
  "Mixfield solve, no options": bySolve({}),
});
systems("LU and solve, fp64, threads", 2000, { "two threads": byLu(2), "one thread": byLu() });
systems("solve, fp32 factors and fp64 residuals", 4000, {
  Mixfield: bySolve(MIXED),
  "Mixfield fp64 LU": byLu(),
  "Mixfield solve, no options": bySolve({}),
});
for (const n of [4, 16, 64]) {
  const contenders = {
    Mixfield: byLu(null),
    "ml-matrix": withMl,
    "numpy-ts": withNumpyTs,
    mathjs: withMathjs,
  };
  systems("small LU and solve", n, contenders, 1024 / n);
}

// Refinement and its report may take at most 8 times the plain factorization and solve.
systems(
  "small solve with a report",
  4,
  { "Mixfield LU": byLu(), "Mixfield solve": bySolve({}) },
  1024,
);
compare<System, Vector>("small least squares with a report, 20×3", {
  batch: 256,
  runs: 30,
  input: () => [gaussian(fp64, 20, 3), gaussian(fp64, 20, 1, 2)],
  check([A, b], x) {
    const gradient = matmul(A.transpose(), subtract(b, matmul(A, x)));
    return norm(gradient) / (norm(A) * norm(b)) / (4 * fp64.unitRoundoff);
  },
  contenders: {
    "Mixfield QR": ([A, b]) => plain(() => qr(A).solve(b)),
    "Mixfield leastSquares": ([A, b]) =>
      plain(() => {
        const { x, converged, message } = leastSquares(A, b);
        if (!converged) throw new Error(message);
        return x;
      }),
  },
});
