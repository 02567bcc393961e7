// The system that refinement works on. A · x = b becomes Â · y = b̂, with Â = R⁻¹ · A · S⁻¹,
// b̂ = R⁻¹ · b / β and y = S · x / β. All scales are powers of two, so it is the same system, but its
// residuals neither overflow nor underflow.
import { bigFloat } from "../field/big_float.ts";
import type { AnyField, Field } from "../field/field.ts";
import { fp64 } from "../field/float_field.ts";
import { isZero, log2Abs, precisionOf } from "../field/scalars.ts";
import { fitsInFp64 } from "../field/description.ts";
import { allFinite } from "../matrix/checks.ts";
import { type Matrix, tabulate } from "../matrix/matrix.ts";
import { mixedProduct } from "../matrix/mixed.ts";
import { maxAbs } from "../matrix/norms.ts";
import { copyInto, divide, map } from "../matrix/operations.ts";
import { scratchCopy } from "../matrix/scratch.ts";
import { asymmetry } from "../matrix/structure.ts";
import { type AnyMatrix, log2Sizes, log2Sum, worstRatio } from "./engine/sizes.ts";
import { columnScales } from "../matrix/scaling.ts";
import { equilibrate, type Equilibration, symmetricScales } from "./equilibrate.ts";

/**
 * Whether no column of `original` came near underflow when its rows were scaled. Column j of `scaled`
 * has since been divided by entry j of S.
 */
function keepsDigits(scaled: AnyMatrix, original: AnyMatrix, S?: AnyMatrix): boolean {
  const { field } = scaled, floor = 0.75 * Math.log2(field.smallestNormal ?? 0);
  const isBlank = (x: AnyMatrix): boolean =>
    isZero(x.field, x.get(0, 0)) && isZero(x.field, maxAbs(x));
  return log2Sizes(S?.transpose() ?? scaled).every((size, j) =>
    (size >= floor && !isBlank(scaled.column(j))) || isBlank(original.column(j))
  );
}

/** How to set a system up. */
export interface SystemOptions {
  readonly scaling: boolean;
  /** Whether to look for a symmetric matrix with a positive diagonal, or to take it for one. */
  readonly symmetric: boolean | "look";
}

/** A scaled system over the working field T. It lasts as long as the workspace that it was made in. */
export class System<T> {
  readonly working: Field<T>;
  /** Â, in the carrier: a field that holds the scaled working values. */
  readonly A: AnyMatrix;
  /** b̂, in the carrier. */
  readonly b: AnyMatrix;
  /** Whether Â is symmetric and passes the cheap tests for a definite matrix. */
  readonly mayBeDefinite: boolean;
  readonly equilibration: Equilibration<unknown>;
  /** β for each right-hand side, as a row. */
  readonly beta: AnyMatrix;
  /** Whether the scaling came so near the end of the carrier's range that it may have lost digits. */
  readonly strained: boolean;
  readonly #log2b: number[];

  constructor(
    A: Matrix<T>,
    b: Matrix<T>,
    readonly carrier: AnyField,
    readonly options: SystemOptions,
  ) {
    const { scaling, symmetric } = options;
    const ones = (rows: number, cols: number): AnyMatrix =>
      tabulate(carrier, rows, cols, () => carrier.one);
    this.working = A.field;
    this.A = scratchCopy(A, carrier);
    this.#log2b = log2Sizes(b);

    let scales = symmetric ? symmetricScales(this.A) : undefined;
    if (scales && symmetric === "look" && asymmetry(this.A, () => false)) scales = undefined;
    this.mayBeDefinite = scales !== undefined;
    this.equilibration = equilibrate(
      this.A,
      scaling ? scales : { R: ones(A.rows, 1), S: ones(A.rows, 1) },
    );
    // A definite matrix has its largest entry on the diagonal, which is now below 4.
    if (scaling && scales && !(this.equilibration.scaled.log2Largest < 2)) {
      this.mayBeDefinite = false;
      this.equilibration = equilibrate(copyInto(this.A, A));
    }

    const { R, S } = this.equilibration;
    this.b = map(b.to(carrier), "div", R);
    const fits = allFinite(this.b);
    this.beta = scaling && fits ? columnScales(this.b) : ones(1, b.cols);

    this.strained = scaling && !(fits && keepsDigits(this.b, b) && keepsDigits(this.A, A, S));
    map(this.b, "div", this.beta);
  }

  /** The order of the system. */
  get n(): number {
    return this.A.rows;
  }

  /** The y for an x in the working field. */
  scaled(x: AnyMatrix): AnyMatrix {
    return map(map(x.to(this.carrier), "div", this.beta), "mul", this.equilibration.S);
  }

  /** The x for a y, still in the carrier. */
  unscaled(y: AnyMatrix): AnyMatrix {
    return map(map(y.to(this.carrier), "div", this.equilibration.S), "mul", this.beta);
  }

  /** c − Â · y, in `field`. */
  residual(c: AnyMatrix, y: AnyMatrix, field: AnyField): AnyMatrix {
    return mixedProduct(c.to(field), this.A, y.to(field), -1);
  }

  /** The normwise backward error of x in the original system, given its scaled residual r. */
  backwardError(x: Matrix<T>, r: AnyMatrix): number {
    const { R, log2Norm } = this.equilibration, top = maxAbs(R);
    const weighted = map(r.to(this.carrier), "mul", divide(R.clone(), top));
    const shifts = log2Sizes(this.beta).map((beta) => beta + log2Abs(this.carrier, top));
    return worstRatio(
      log2Sizes(weighted).map((size, j) => size + shifts[j]),
      log2Sizes(x).map((size, j) => log2Sum(log2Norm + size, this.#log2b[j])),
    );
  }
}

/**
 * Sets up A · x = b. The carrier is fp64 where that holds the working values exactly: only powers of
 * two are applied in it, so nothing is gained or lost. Otherwise it is the field of the residuals.
 */
export function setUp<T>(
  A: Matrix<T>,
  b: Matrix<T>,
  residual: AnyField,
  options: SystemOptions,
): System<T> {
  const system = new System(A, b, fitsInFp64(A.field) ? fp64 : residual, options);
  if (!system.strained) return system;
  return new System(A, b, bigFloat(Math.max(precisionOf(residual), 64)), options);
}
