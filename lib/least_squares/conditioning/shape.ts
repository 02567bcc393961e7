import { checkRounds } from "../../factor/mod.ts";
import {
  checkFinite,
  checkMatrix,
  checkRightSide,
  type Matrix,
  shapeOf,
} from "../../matrix/mod.ts";

/** Throws unless A and b are a finite problem for `name`: not wide, and with one right-hand side. */
export function checkTall<T>(A: Matrix<T>, b: Matrix<T>, name: string): void {
  checkMatrix(A, "A");
  checkRightSide(A, b, "b");
  checkFinite(A, "A");
  checkRounds(A.field, name);
  if (b.cols !== 1) {
    throw new TypeError(`b must be one column for ${name}, but it is ${shapeOf(b)}`);
  }
  if (A.cols > 0 && A.rows >= A.cols) return;
  throw new TypeError(
    `A must have a column, and at least as many rows as columns, for ${name}, but it is ${
      shapeOf(A)
    }`,
  );
}
