// TSQR: Demmel, Grigori, Hoemmen and Langou, "Communication-optimal parallel and sequential QR and LU
// factorizations". Each rank factors its rows, and the triangles meet in pairs along a tree.
import {
  applyReflectors,
  checkNoOverflow,
  householderQr,
  type Qr,
  qr,
  reflectorGrowth,
  scaleBack,
} from "../../factor/mod.ts";
import {
  copyInto,
  fill,
  keepTriangle,
  Matrix,
  maxAbs,
  readable,
  scaleIntoRange,
  scratchCopy,
  shapeOf,
  stacked,
  withWorkspace,
} from "../../matrix/mod.ts";
import { Blocks, redistributed } from "../matrix/blocks.ts";
import { Faults } from "../messages/faults.ts";
import type { Group } from "../messages/group.ts";

/** The QR factorization of a rank's own rows. It lasts as long as the workspace, and makes no garbage. */
function leafOf<T>(X: Matrix<T>): { R: Matrix<T>; replaceByQ(W: Matrix<T>): void } {
  const V = scratchCopy(X), exponent = scaleIntoRange(V, maxAbs(V), reflectorGrowth(V.rows));
  const taus = householderQr(V), R = keepTriangle(V.block(0, 0, taus.length).clone(), "upper");
  scaleBack(checkNoOverflow(R, "R"), exponent, "R");
  function replaceByQ(W: Matrix<T>): void {
    copyInto(fill(X, X.field.zero).block(0, 0, W.rows), W);
    applyReflectors(V, taus, X, false);
  }
  return { R, replaceByQ };
}

/**
 * Factors the tall matrix of which each rank of a group gives some rows X, and overwrites those with
 * the rows of Q · W. Rank 0 computes a square W from R, and beside it the result, which every rank gets.
 */
export function throughQr<T>(
  group: Group,
  X: Matrix<T>,
  atRoot: (R: Matrix<T>) => [W: Matrix<T>, small: Matrix<T>],
): Matrix<T> {
  return withWorkspace(() => {
    const { field } = X, { parent, children } = group.tree(0), faults = new Faults(group);
    // After a failure the messages still travel, empty.
    const none = Matrix.zeros(field, 0, X.cols);
    const leaf = faults.attempt(() => leafOf(X)), nodes: { factors?: Qr<T>; split: number }[] = [];
    let R = leaf?.R ?? none;
    for (const child of children) {
      const pair = stacked([R, group.receive(field, child).matrices[0]]);
      const factors = faults.attempt(() => qr(pair));
      nodes.push({ factors, split: R.rows });
      R = factors?.R ?? none;
    }
    if (parent !== undefined) group.send({ matrices: [R] }, parent);

    let parts: readonly Matrix<T>[] | undefined = parent === undefined
      ? faults.attempt(() => atRoot(R))
      : group.receive(field, parent).matrices;
    for (const child of children.reverse()) {
      const { factors, split } = nodes.pop()!, [W, small] = parts ?? [];
      const both = W && faults.attempt(() => factors!.applyQ(W));
      group.send({ matrices: both ? [both.block(split, 0), small] : [] }, child);
      parts = both && [both.block(0, 0, split), small];
    }
    const [W, small] = parts ?? [];
    if (W) faults.attempt(() => leaf!.replaceByQ(W));
    faults.agree();
    group.align(field);
    return small;
  });
}

/** Overwrites this rank's rows X with those of Q, and gives all of R. */
export function orthonormalize<T>(group: Group, X: Matrix<T>): Matrix<T> {
  return throughQr(group, X, (R) => [Matrix.identity(X.field, R.rows), R]);
}

/** A = Q · R, with Q in the layout of A. */
export function tallQr<T>(A: Blocks<T>): { Q: Blocks<T>; R: Matrix<T> } {
  if (A.rows < A.cols) {
    throw new TypeError(`Tall-skinny QR needs no fewer rows than columns, but A is ${shapeOf(A)}`);
  }
  A.checkFinite("A");
  const tall = redistributed(A, { grid: [A.all.size, 1], blockSize: A.blockSize });
  const Q = tall === A ? A.local.clone() : tall.local, R = orthonormalize(A.all, Q);
  return readable({ Q: redistributed(new Blocks(tall, Q), A), R }, "DistributedQr");
}
