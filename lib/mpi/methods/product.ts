// Van de Geijn and Watts, "SUMMA: scalable universal matrix multiplication algorithm".
import {
  addProduct,
  checkSameField,
  fill,
  type Matrix,
  produced,
  shapeOf,
} from "../../matrix/mod.ts";
import { Blocks, redistributed } from "../matrix/blocks.ts";

/** This rank's rows of the block column of A that starts at k, from the rank in its row that has it. */
function blockColumn<T>(
  { field, local, across, cols, blockSize }: Blocks<T>,
  k: number,
): Matrix<T> {
  const own = across.owns(k)
    ? { matrices: [local.block(0, across.before(k), local.rows, Math.min(blockSize, cols - k))] }
    : undefined;
  return across.group.broadcast(field, own, across.owner(k)).matrices[0];
}

/** A · B, in the layout of A. */
export function product<T>(A: Blocks<T>, given: Blocks<T>): Blocks<T> {
  checkSameField(A, given.local, "B");
  if (A.cols !== given.rows) {
    throw new TypeError(`Cannot multiply a ${shapeOf(A)} matrix by a ${shapeOf(given)} one`);
  }
  const { all, field, down } = A, B = redistributed(given, A), { across } = B;
  const local = produced(field, down.count, across.count, (C) => {
    fill(C, field.zero);
    for (let k = 0; k < A.cols; k += A.blockSize) {
      addProduct(C, blockColumn(A, k), blockColumn(B.transposed(), k).transpose());
    }
  });
  all.align(field);
  return new Blocks({ all, down, across }, local);
}
