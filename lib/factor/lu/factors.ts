import {
  fill,
  keepTriangle,
  type Matrix,
  shapeOf,
  swapRows,
  unswapRows,
} from "../../matrix/mod.ts";
import { SingularMatrixError } from "../errors.ts";
import { PackedFactors, productOf } from "../factors.ts";
import { substitute, zeroOnDiagonal } from "../triangular.ts";
import type { Exchanges } from "./eliminate.ts";

/** What there is to know of an elimination besides the matrix that it overwrote. */
export interface Eliminated {
  readonly exchanges: Exchanges;
  /** Makes a solver of that matrix, or of a copy in any field. */
  unpack<S>(packed: Matrix<S>): LuFactors<S>;
}

/** The outcome of `eliminate`, as a solver. */
export class LuFactors<T> extends PackedFactors<T> {
  readonly #LU: Matrix<T>;
  readonly #exchanges: Exchanges;

  constructor(LU: Matrix<T>, exchanges: Exchanges) {
    super(LU);
    this.#LU = LU;
    this.#exchanges = exchanges;
  }

  solveInPlace(B: Matrix<T>, transposed: boolean): void {
    const { rows, cols } = this.#exchanges, LU = transposed ? this.#LU.transpose() : this.#LU;
    const before = transposed ? cols : rows, after = transposed ? rows : cols;
    if (before) swapRows(B, before);
    substitute(LU, "lower", B, !transposed);
    substitute(LU, "upper", B, transposed);
    if (after) unswapRows(B, after);
  }

  /** A new matrix that holds L. */
  lower(): Matrix<T> {
    const columns = this.#LU.block(0, 0, this.#LU.rows, this.#exchanges.rows.length);
    const L = keepTriangle(columns.clone(), "lower");
    fill(L.diagonal(), this.field.one);
    return L;
  }

  /** The determinant, times 2^shift. */
  determinant(shift = 0): T {
    this.#checkSquare();
    const { field } = this, { rows, cols = [] } = this.#exchanges;
    const product = productOf(field, Array.from(rows, (_, k) => this.#LU.get(k, k)), [], shift);
    const swaps = [...rows, ...cols].filter((other, k) => other !== k % rows.length).length;
    return swaps % 2 === 0 || product === field.zero ? product : field.neg(product);
  }

  checkInvertible(): void {
    this.#checkSquare();
    const k = zeroOnDiagonal(this.#LU);
    if (k < 0) return;
    const advice = this.field.unitRoundoff === 0
      ? ""
      : "; if rounding caused that, use a wider field";
    throw new SingularMatrixError(
      `The matrix is singular in ${this.field.name}: pivot ${k} is zero, so column ${k} depends ` +
        `on those before it${advice}`,
      k,
    );
  }

  #checkSquare(): void {
    if (this.#LU.rows === this.#LU.cols) return;
    throw new TypeError(
      `The factored matrix must be square for this, but it is ${shapeOf(this.#LU)}`,
    );
  }
}
