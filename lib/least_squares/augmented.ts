// A least-squares problem as it was given, and the square system that refinement makes of it, after
// Björck, "Iterative refinement of linear least squares solutions I".
//
// With a tall B of full rank, K · z = c stands for
//
//   [ W⁻¹  B ] [ s ]   [ f ]
//   [ Bᵀ   0 ] [ y ] = [ g ].
//
// For a tall A, B is A, f is b and g is 0: y is the solution, and s its weighted residual. For a wide
// A, B is Aᵀ, f is 0, g is b and W is I: s is the shortest solution. All of it is scaled by powers of
// two, so that the columns of B and c have norms in [1, 2) and the weights lie in [1, 4).
import { checkRounds, inField } from "../factor/mod.ts";
import {
  type AnyField,
  bigFloat,
  type Exact,
  exactOf,
  exactProduct,
  exactSum,
  exactValue,
  finer,
  fitsInFp64,
  fp64,
  isUnbounded,
  isZero,
  log2Abs,
  precisionOf,
} from "../field/mod.ts";
import {
  addProduct,
  allFinite,
  type AnyMatrix,
  balanceColumns,
  checkedScalar,
  checkFinite,
  checkMatrix,
  checkRightSide,
  columnExponents,
  columnsAt,
  copyInto,
  extremes,
  fill,
  map,
  Matrix,
  maxAbs,
  mixedProduct,
  norm,
  norm2,
  shapeOf,
  shiftAll,
  shiftEntries,
  shiftRows,
  stacked,
  tabulate,
} from "../matrix/mod.ts";
import { log2Sizes, log2Sum, worstRatio } from "../refinement/mod.ts";

/** min ‖W^½ · (A · x − b)‖₂, with finite data in one field. The weights are a positive column. */
export interface Problem {
  readonly A: AnyMatrix;
  readonly b: AnyMatrix;
  readonly weights?: AnyMatrix;
}

/**
 * The field that holds scaled data. It is fp64 where that is exact: only powers of two are applied in
 * it, so nothing is gained or lost.
 */
export function carrierOf(data: AnyField, residual: AnyField): AnyField {
  return fitsInFp64(data) && !isUnbounded(residual) ? fp64 : residual;
}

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

function weightColumn(A: AnyMatrix, weights: AnyMatrix | ArrayLike<number>): AnyMatrix {
  if (weights instanceof Matrix) return weights;
  const isList = Array.isArray(weights) || ArrayBuffer.isView(weights);
  if (!isList || Array.from(weights).some((w) => typeof w !== "number")) {
    throw new TypeError("weights must be a column Matrix or an array of numbers, one for each row");
  }
  const { field } = A, column = Matrix.vector(field, weights);
  const lost = Array.from(weights).findIndex((w, i) => w !== 0 && isZero(field, column.get(i, 0)));
  if (lost < 0) return column;
  throw new RangeError(
    `Weight ${lost} is ${weights[lost]}, which is zero in ${field.name}: scale the weights`,
  );
}

/** Checks the weights, and leaves out the rows whose weight is zero. */
export function weighted(
  A: AnyMatrix,
  b: AnyMatrix,
  given?: AnyMatrix | ArrayLike<number>,
): Problem {
  if (given === undefined) return { A, b };
  const { field } = A, weights = weightColumn(A, given), kept: number[] = [];
  checkRightSide(A, weights, "weights");
  if (weights.cols !== 1) {
    throw new TypeError(`weights must be one column, but it is ${shapeOf(weights)}`);
  }
  for (let i = 0; i < A.rows; i++) {
    const w = weights.get(i, 0), sign = field.compare(w, field.zero);
    if (sign > 0) kept.push(i);
    if (sign >= 0) continue;
    throw new RangeError(`weights must not be negative, but entry (${i}, 0) is ${field.format(w)}`);
  }
  if (kept.length === A.rows) return { A, b, weights };
  if (kept.length === 0) throw new RangeError("weights are all zero: no row is left to fit");
  const rows = (X: AnyMatrix): AnyMatrix => columnsAt(X.transpose(), kept).transpose();
  return { A: rows(A), b: rows(b), weights: rows(weights) };
}

/** The problem with λ · ‖x‖₂² added. As a weight on rows of the identity, λ needs no square root. */
export function withRidge(problem: Problem, given: unknown): Problem {
  const { A, b } = problem, { field, rows, cols } = A;
  if (given === undefined || given === 0) return problem;
  const ridge = checkedScalar(field, given, "ridge", "from 0 up");
  if (isZero(field, ridge)) return problem;
  const all = (count: number, value: unknown): AnyMatrix =>
    fill(Matrix.zeros(field, count, 1), value);
  return {
    A: stacked([A, Matrix.identity(field, cols)]),
    b: stacked([b, Matrix.zeros(field, cols, b.cols)]),
    weights: stacked([problem.weights ?? all(rows, field.one), all(cols, ridge)]),
  };
}

/** The largest ‖W^½ · (b − A · x)‖₂ among the columns, computed in `field` unless that overflows. */
export function residualNorm(problem: Problem, x: AnyMatrix, field: AnyField): number {
  const { A, b, weights } = problem, exact = field.unitRoundoff === 0;
  // An exact field has no square roots.
  const r = mixedProduct(b.to(field), A, x.to(field), -1).to(exact ? bigFloat(64) : field);
  const rounding = r.field, w = weights?.to(rounding);
  if (w) map(r, "mul", tabulate(rounding, w.rows, 1, (i) => rounding.sqrt(w.get(i, 0))));
  const norms = tabulate(rounding, r.cols, 1, (j) => norm2(r.column(j)));
  if (allFinite(norms) || field.largest === undefined) return rounding.toNumber(maxAbs(norms));
  return residualNorm(problem, x, bigFloat(Math.max(precisionOf(field), 64)));
}

/** Whether Aᵀ · W · b is exactly zero for column j of b, so that its solution is. */
function isOrthogonal({ A, b, weights }: Problem, j: number): boolean {
  const at = (X: AnyMatrix, i: number, k: number): Exact => exactValue(X.field, X.get(i, k));
  for (let k = 0; k < A.cols; k++) {
    // Sums are kept apart by their denominators, which would otherwise multiply up.
    const sums = new Map<string, Exact>();
    for (let i = 0; i < A.rows; i++) {
      if (isZero(A.field, A.get(i, k)) || isZero(b.field, b.get(i, j))) continue;
      const plain = exactProduct(at(A, i, k), at(b, i, j));
      const term = weights ? exactProduct(plain, at(weights, i, 0)) : plain;
      const key = `${term.denominator}e${term.exponent}`, before = sums.get(key)?.numerator ?? 0n;
      sums.set(key, { ...term, numerator: before + term.numerator });
    }
    if ([...sums.values()].reduce(exactSum, exactOf(0)).numerator !== 0n) return false;
  }
  return true;
}

/** The share of the carrier's exponent range that the scales may span. */
const ROOM = 0.25;

function span(exponents: readonly number[]): number {
  const { least, most } = extremes(exponents);
  return most - least;
}

/** The scaled augmented system of a problem of full rank. */
export class Augmented {
  /** In the carrier. */
  readonly B: AnyMatrix;
  /** The right-hand sides, in the field of the residuals. */
  readonly c: AnyMatrix;
  /** A field with the precision of the residuals and the range of the carrier. */
  readonly wide: AnyField;
  /** The diagonals of W and W^½, in that field. */
  readonly weights?: { readonly whole: AnyMatrix; readonly roots: AnyMatrix };
  /** Row i of B has been multiplied by 2^rowsᵢ, about the root of its weight. */
  readonly rows?: readonly number[];
  /** Whether A is tall. */
  readonly tall: boolean;
  /** log₂ of ‖B‖∞ and of ‖B‖₁. */
  readonly log2Norms: { readonly infinity: number; readonly one: number };
  /** log₂ of the largest entry in each column of f, and of g. */
  readonly log2Sides: readonly (readonly number[])[];
  /** Whether the scaled data are exact, so that a wider field would give better residuals. */
  readonly exact: boolean;
  /** What an entry of the answer counts for in ‖x‖, at most 1. */
  readonly importance: AnyMatrix;
  readonly #exponent: (i: number, j: number) => number;

  constructor(problem: Problem, readonly residual: AnyField) {
    const { A, b } = problem, tall = this.tall = A.rows >= A.cols, B = tall ? A : A.transpose();
    const weights = tall ? problem.weights : undefined;
    const rows = this.rows = weights &&
      columnExponents(weights.transpose()).map((e) => Math.floor(e / 2));
    let carrier = carrierOf(A.field, residual);
    if (
      span(columnExponents(B)) + span(rows ?? []) > ROOM * Math.log2(carrier.largest ?? Infinity)
    ) {
      carrier = bigFloat(Math.max(precisionOf(residual), 64));
    }
    const wide = this.wide = carrier.largest === undefined ? carrier : finer(carrier, residual);

    this.B = B.to(carrier);
    const columns = balanceColumns(this.B, rows), given = b.to(wide);
    const sides = balanceColumns(given, tall ? rows : columns.map((e) => -e));
    this.c = Matrix.zeros(residual, B.rows + B.cols, b.cols);
    copyInto(this.parts(this.c)[tall ? 0 : 1], given);
    if (weights) {
      const whole = shiftRows(weights.to(wide), rows!.map((e) => -2 * e));
      this.weights = { whole, roots: tabulate(wide, B.rows, 1, (i) => wide.sqrt(whole.get(i, 0))) };
    }

    const own = tall ? columns : Array<number>(B.rows).fill(0), { least } = extremes(own);
    this.#exponent = (i, j) => sides[j] - own[i];
    this.importance = shiftRows(
      tabulate(carrier, own.length, 1, () => carrier.one),
      own.map((e) => least - e),
    );
    const log2Norm = (kind: "infinity" | "one"): number => log2Abs(carrier, norm(this.B, kind));
    this.log2Norms = { infinity: log2Norm("infinity"), one: log2Norm("one") };
    if (tall) this.#dropOrthogonalSides(problem, given.to(carrier));
    this.log2Sides = this.parts(this.c).map(log2Sizes);
    this.exact = fitsInFp64(A.field);
  }

  /** Rounding errors would swamp a solution that is exactly zero, so its side is made zero too. */
  #dropOrthogonalSides(problem: Problem, f: AnyMatrix): void {
    const { B, c } = this, { field } = B;
    const g = addProduct(Matrix.zeros(field, B.cols, f.cols), B.transpose(), this.weigh(f, "mul"));
    log2Sizes(g).forEach((size, j) => {
      const mayBeZero = size <= Math.log2(32 * B.rows * field.unitRoundoff);
      if (mayBeZero && isOrthogonal(problem, j)) fill(c.column(j), c.field.zero);
    });
  }

  /** Views of the upper and lower parts of z: s and y, or f and g. */
  parts(z: AnyMatrix): [AnyMatrix, AnyMatrix] {
    return [z.block(0, 0, this.B.rows), z.block(this.B.rows, 0)];
  }

  /** A view of the part of z that stands for x. */
  answer(z: AnyMatrix): AnyMatrix {
    return this.tall ? z.block(this.B.rows, 0) : z.block(0, 0, this.B.rows);
  }

  /** Multiplies or divides the rows of X by W, or by W^½. */
  weigh(X: AnyMatrix, operation: "mul" | "div", by: "whole" | "roots" = "whole"): AnyMatrix {
    return this.weights ? map(X, operation, inField(this.weights[by], X.field)) : X;
  }

  /** c ± K · z, in the field of c. */
  plusProduct(c: AnyMatrix, z: AnyMatrix, sign: 1 | -1): AnyMatrix {
    const sum = c.clone(), [f, g] = this.parts(sum);
    const [s, y] = this.parts(this.weights ? z.to(c.field) : inField(z, c.field));
    mixedProduct(g, this.B.transpose(), s, sign);
    map(mixedProduct(f, this.B, y, sign), sign > 0 ? "add" : "sub", this.weigh(s, "div"));
    return sum;
  }

  /** Bᵀ · W · B · y, in the field of y. */
  normalProduct(y: AnyMatrix): AnyMatrix {
    const { B } = this, image = mixedProduct(Matrix.zeros(y.field, B.rows, y.cols), B, y, 1);
    return mixedProduct(
      Matrix.zeros(y.field, B.cols, y.cols),
      B.transpose(),
      this.weigh(image, "mul"),
      1,
    );
  }

  /** A copy of z with its s multiplied by 2^e. */
  stretched(z: AnyMatrix, e: number): AnyMatrix {
    const copy = z.clone();
    if (e !== 0) shiftAll(copy.block(0, 0, this.B.rows), e);
    return copy;
  }

  /** The x for the answer in z. */
  unscaled(z: AnyMatrix): AnyMatrix {
    return shiftEntries(this.answer(z).to(this.wide), this.#exponent);
  }

  /** The answer for an x. */
  scaled(x: AnyMatrix): AnyMatrix {
    return shiftEntries(x.to(this.wide), (i, j) => -this.#exponent(i, j));
  }

  /** log₂‖x‖∞ for each column of an answer, less a constant that belongs to the column. */
  log2Lengths(answer: AnyMatrix): number[] {
    return log2Sizes(map(answer.to(this.B.field), "mul", this.importance));
  }

  /** The normwise backward error of z in each of the two block rows, given r = c − K · z. */
  backwardError(z: AnyMatrix, r: AnyMatrix): number {
    const { infinity, one } = this.log2Norms, [f0, g0] = this.log2Sides;
    const [S, Y] = this.parts(z), [F, G] = this.parts(r);
    const s = log2Sizes(S), y = log2Sizes(Y), f = log2Sizes(F), g = log2Sizes(G);
    const misfit = log2Sizes(
      map(F.clone(), "add", this.weights ? this.weigh(S.clone(), "div") : S),
    );
    return s.reduce((worst, _, j) => {
      const terms = [log2Sum(infinity + y[j], log2Sum(s[j], f0[j])), log2Sum(one + s[j], g0[j])];
      // Where the equations can be met, s is all rounding error, and s = 0 may serve better.
      const without = this.tall ? worstRatio([misfit[j]], terms) : Infinity;
      return Math.max(worst, Math.min(worstRatio([f[j], g[j]], terms), without));
    }, 0);
  }
}
