// The Nyström method of one machine, with the rows of the sketch and of the sample spread over the
// ranks. Each draws its own rows of the one sketch that the seed names.
import { svd } from "../../factor/mod.ts";
import {
  checkedSettings,
  gershgorin,
  ImplicitMatrix,
  type Nystrom,
  nystromBy,
  type NystromOptions,
  partOf,
  plainRowSums,
  plannedSample,
  type Team,
} from "../../low_rank/mod.ts";
import { copyInto, matmul, Matrix, maxAbs, norm, stacked, tabulate } from "../../matrix/mod.ts";
import { Blocks } from "../matrix/blocks.ts";
import { together } from "../messages/faults.ts";
import type { Group } from "../messages/group.ts";
import { discard } from "../messages/parcel.ts";
import { kernelProduct } from "./kernel_product.ts";
import { orthonormalize, throughQr } from "./tall_qr.ts";

const BATCH_ENTRIES = 2 ** 17, MOST_BATCHES = 16;

function teamOf<T>(all: Group, A: Blocks<T> | ImplicitMatrix<T>): Team<T> {
  const { field, rows: order } = A, [start, count] = partOf(order, all.size, all.rank);
  function aligned<R>(result: R): R {
    all.align(field);
    return result;
  }
  function whole(X: Matrix<T>): Matrix<T> {
    const joined = Matrix.zeros(field, order, X.cols);
    // A few columns at a time, or the messages would take more memory than the result.
    const width = Math.max(Math.ceil(X.cols / MOST_BATCHES), Math.ceil(BATCH_ENTRIES / order));
    for (let j = 0; j < X.cols; j += width) {
      const own = X.block(0, j, count, Math.min(width, X.cols - j)), parts = all.allGather(own);
      parts.forEach((part, rank) =>
        copyInto(joined.block(partOf(order, all.size, rank)[0], j, part.rows, part.cols), part)
      );
      discard(parts.filter((part) => part !== own));
    }
    return aligned(joined);
  }
  const everyones = (x: T): Matrix<T> =>
    aligned(stacked(all.allGather(tabulate(field, 1, 1, () => x))));
  const inner: Team<T>["inner"] = (X, Y) => aligned(all.combined(matmul(X.transpose(), Y), "add"));

  const sample: Team<T>["sample"] = (X, plan, onShare) => {
    if (A instanceof ImplicitMatrix) return kernelProduct(all, A, X, plan, onShare);
    // Rank (i, j) of the grid takes Aᵢⱼ · Xⱼ, and those are summed along its row.
    const { local } = A, Xj = A.across.ownRows(whole(X));
    const terms = local.rows * local.cols === 0
      ? together(all, () => Matrix.zeros(field, local.rows, X.cols))
      : together(all, () => plannedSample(local, Xj, plan));
    return A.alongRows(terms, "add").block(start, 0, count);
  };

  return {
    ...{ order, start, count, whole, inner, sample },
    norm: (X) => norm(everyones(norm(X))),
    maxAbs: (X) => maxAbs(everyones(maxAbs(X))),
    total: (terms) => all.combined(terms, "add"),
    ceiling: () =>
      A instanceof Blocks ? gershgorin(A.alongRows(plainRowSums(A.local), "add")) : Infinity,
    orthonormalize: (X) => void orthonormalize(all, X),
    svd(F) {
      const S = throughQr(all, F, (R) => {
        const { U, S } = svd(R);
        return [U, S];
      });
      return { U: F, S };
    },
    together: (work) => aligned(together(all, work)),
    times: (X) => sample(X, { product: field, accumulate: field, scaling: false }, () => {}),
    products(X, plan, onShare) {
      const Y = sample(X, plan, onShare);
      return { Y, B: inner(X, Y) };
    },
    diagonal: () =>
      A instanceof Blocks ? A.diagonal() : whole(A.block(start, start, count, count).diagonal()),
  };
}

/** The approximation of a distributed or a kernel matrix. */
export function spreadNystrom<T>(all: Group, A: unknown, options: NystromOptions<T>): Nystrom<T> {
  if (!(A instanceof Blocks || A instanceof ImplicitMatrix)) {
    throw new TypeError(
      "A must be a distributed or a kernel matrix: make one with mpi.generate, await " +
        "mpi.readMatrix, or kernelMatrix",
    );
  }
  const settings = checkedSettings<T>(A, options);
  if (options.grid !== undefined) {
    throw new TypeError("grid lets one process play several: leave it out, since these are real");
  }
  if (A instanceof Blocks) A.checkFinite("A");
  all.align(A.field);
  return nystromBy(teamOf<T>(all, A), A, settings);
}
