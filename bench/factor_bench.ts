import { randomSpd } from "../lib/gallery/mod.ts";
import { add, cholesky, eigh, fp64, Matrix, qr, svd } from "../mod.ts";
import {
  compare,
  type Contender,
  contender,
  gap,
  gaussian,
  type Group,
} from "./support/compare.ts";
import { ml, np } from "./support/libraries.ts";
import { fromMl, fromNumpyTs, type NumpyTsArray, toNumpyTs } from "./support/peers.ts";

type Dense = Matrix<number>;
/** Matrices whose product is A, and those among them that are orthogonal. */
type Factors = { product: Dense[]; orthogonal: Dense[] };

function factorizations(
  title: string,
  n: number,
  flops: number,
  input: () => Dense,
  contenders: Group<Dense, Factors>["contenders"],
): void {
  compare<Dense, Factors>(`${title}, n = ${n}`, {
    flops,
    input,
    check(A, { product, orthogonal }) {
      const losses = orthogonal.map((Q) => gap([Q.transpose(), Q], [Matrix.identity(fp64, n)]));
      return Math.max(gap(product, [A]), ...losses) / (30 * n * fp64.unitRoundoff);
    },
    contenders,
  });
}

const diagonal = (d: Dense): Dense =>
  Matrix.generate(fp64, d.rows, d.rows, (i, j) => i === j ? d.get(i, 0) : 0);
const asCholesky = ([L]: Dense[]): Factors => ({ product: [L, L.transpose()], orthogonal: [] });
const asQr = ([Q, R]: Dense[]): Factors => ({ product: [Q, R], orthogonal: [Q] });
const asSvd = ([U, S, V]: Dense[]): Factors => ({
  product: [U, diagonal(S), V.transpose()],
  orthogonal: [U, V],
});
const asEigen = ([values, V]: Dense[]): Factors => asSvd([V, values, V]);

type Read = (parts: Dense[]) => Factors;

const ours = (run: (A: Dense) => Dense[], read: Read) => (A: Dense): Contender<Factors> =>
  contender({ run: () => run(A), read });

const withNumpyTs =
  (run: (A: np.NDArray) => object, read: Read) => (A: Dense): Contender<Factors> => {
    const a = toNumpyTs(A);
    return contender({
      run: () => Object.values(run(a)) as NumpyTsArray[],
      read: (parts) => read(parts.map(fromNumpyTs)),
      release: (parts) => parts.forEach((part) => part.dispose()),
    });
  };

const withMl =
  (run: (A: ml.Matrix) => ml.Matrix[], read: Read) => (A: Dense): Contender<Factors> => {
    const a = new ml.Matrix(A.toArray());
    return contender({ run: () => run(a), read: (parts) => read(parts.map(fromMl)) });
  };

factorizations("Cholesky", 1000, 1000 ** 3 / 3, () => randomSpd(fp64, 1000, { condition: 100 }), {
  Mixfield: ours((A) => [cholesky(A).L], asCholesky),
  "numpy-ts": withNumpyTs((A) => [np.linalg.cholesky(A)], asCholesky),
  "ml-matrix": withMl((A) => [new ml.CholeskyDecomposition(A).lowerTriangularMatrix], asCholesky),
});

const n = 500, square = (): Dense => gaussian(fp64, n, n);

factorizations("QR with Q", n, 8 * n ** 3 / 3, square, {
  Mixfield: ours((A) => {
    const { Q, R } = qr(A);
    return [Q, R];
  }, asQr),
  "numpy-ts": withNumpyTs((A) => np.linalg.qr(A), asQr),
  "ml-matrix": withMl((A) => {
    const { orthogonalMatrix, upperTriangularMatrix } = new ml.QrDecomposition(A);
    return [orthogonalMatrix, upperTriangularMatrix];
  }, asQr),
});

// The counts of the last two are nominal: the reduction, divide and conquer without deflation, and
// carrying the vectors back.
factorizations("SVD with vectors", n, 28 * n ** 3 / 3, square, {
  Mixfield: ours((A) => {
    const { U, S, V } = svd(A);
    return [U, S, V];
  }, asSvd),
  "numpy-ts": withNumpyTs(
    (A) => np.linalg.svd(A, false),
    ([U, S, Vt]) => asSvd([U, S, Vt.transpose()]),
  ),
  "ml-matrix": withMl((A) => {
    const it = new ml.SingularValueDecomposition(A);
    return [it.leftSingularVectors, ml.Matrix.columnVector(it.diagonal), it.rightSingularVectors];
  }, asSvd),
});

factorizations(
  "symmetric eigenvectors",
  n,
  14 * n ** 3 / 3,
  () => add(square(), square().transpose()),
  {
    Mixfield: ours((A) => {
      const { values, vectors } = eigh(A);
      return [values, vectors];
    }, asEigen),
    // It takes a minute, and its result then fails the check.
    "numpy-ts": Deno.env.has("MIXFIELD_SLOW") && withNumpyTs((A) => np.linalg.eigh(A), asEigen),
    "ml-matrix": withMl((A) => {
      const it = new ml.EigenvalueDecomposition(A, { assumeSymmetric: true });
      return [ml.Matrix.columnVector(it.realEigenvalues), it.eigenvectorMatrix];
    }, asEigen),
  },
);
