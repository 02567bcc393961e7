// K · X for a kernel matrix, where each rank has a stretch of the rows of X and gets those of the
// product. The stretches go round a ring. Of a symmetric K each entry is made once, as on one machine:
// a rank multiplies a block and its mirror image, and sends the second product back.
import type { Field } from "../../field/mod.ts";
import {
  type ImplicitMatrix,
  type OnShare,
  partOf,
  plannedSample,
  type Precisions,
  type Sampled,
} from "../../low_rank/mod.ts";
import { map, Matrix, scratch, stacked, withWorkspace } from "../../matrix/mod.ts";
import { Faults } from "../messages/faults.ts";
import type { Group } from "../messages/group.ts";
import { discard } from "../messages/parcel.ts";

/** [0 K; Kᵀ 0] */
function mirrored<T>(K: ImplicitMatrix<T>, onShare: OnShare): Sampled<T> {
  const order = K.rows + K.cols;
  return {
    ...{ field: K.field, rows: order, cols: order },
    apply: (X) => K.applyMirrored(X, onShare),
    to: <U>(field: Field<U>) => mirrored(K.to(field), onShare) as never,
  };
}

/** This rank's rows of K · X. */
export function kernelProduct<T>(
  all: Group,
  K: ImplicitMatrix<T>,
  X: Matrix<T>,
  plan: Precisions,
  onShare: OnShare,
): Matrix<T> {
  const { rank, size } = all, { field, cols } = X, n = K.rows, symmetric = K.isSymmetric();
  const [start, count] = partOf(n, size, rank), faults = new Faults(all);
  let done = 0;
  function sample(A: (onShare: OnShare) => Sampled<T>, Z: Matrix<T>, entries: number): Matrix<T> {
    const show: OnShare = (share) => onShare((done + share * entries) / (count * n)),
      block = A(show);
    const Y = entries > 0 ? faults.attempt(() => plannedSample(block, Z, plan, show)) : undefined;
    done += entries;
    return Y ?? Matrix.zeros(field, block.rows, cols);
  }
  function pass(Z: Matrix<T>, to: number, from: number): Matrix<T> {
    all.send({ matrices: [Z] }, to);
    return all.receive(field, from).matrices[0];
  }

  const neighbours = (
    step: number,
  ): [behind: number, ahead: number] => [(rank - step + size) % size, (rank + step) % size];

  // The first stretch travels while the ranks are still in step, which spares them one wait.
  const next = size > 1 ? pass(X, ...neighbours(1)) : X;
  const Y = sample(() => K.block(start, start, count, count), X, count * count);
  for (let step = 1; step <= (symmetric ? size >> 1 : size - 1); step++) {
    const [behind, ahead] = neighbours(step), [first] = partOf(n, size, ahead);
    const Z = step === 1 ? next : pass(X, behind, ahead);
    if (!symmetric) {
      map(Y, "add", sample(() => K.block(start, first, count, Z.rows), Z, count * Z.rows));
      discard([Z]);
      continue;
    }
    // Opposite ranks have the same block, and each takes half of the lower one's rows.
    const rows = ahead === behind && rank < ahead ? count >> 1 : count;
    const skipped = ahead === behind && rank > ahead ? Z.rows >> 1 : 0;
    const block = K.block(start, first + skipped, rows, Z.rows - skipped);
    const both = withWorkspace(() => {
      const sides = stacked([X.block(0, 0, rows), Z.block(skipped, 0)], scratch);
      return sample((show) => mirrored(block, show), sides, 2 * rows * block.cols);
    });
    discard([Z]);
    map(Y.block(0, 0, rows), "add", both.block(0, 0, rows));
    const returned = pass(both.block(rows, 0), ahead, behind);
    map(Y.block(count - returned.rows, 0), "add", returned);
    discard([returned]);
  }
  faults.agree();
  all.align(field);
  return Y;
}
