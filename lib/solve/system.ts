// The system that refinement works on. A · x = b becomes Â · y = b̂, with Â = R⁻¹ · A · S⁻¹,
// b̂ = R⁻¹ · b / β and y = S · x / β. All scales are powers of two, so it is the same system, but its
// residuals neither overflow nor underflow.
import { inField } from "../factor/mod.ts";
import {
  type AnyField,
  bigFloat,
  type Field,
  fitsInFp64,
  fp64,
  log2Abs,
  precisionOf,
} from "../field/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  asymmetry,
  columnScales,
  divide,
  map,
  Matrix,
  maxAbs,
  norm2,
  type Stored,
} from "../matrix/mod.ts";
import { log2Sizes, log2Sum, worstRatio } from "../refinement/mod.ts";
import {
  type Coefficients,
  DenseCoefficients,
  type Equilibration,
  ones,
  powersBelow,
  rootScales,
  type Scales,
  SparseCoefficients,
  type Spread,
  symmetricScales,
} from "./coefficients.ts";

/**
 * What A is taken for. The scaling keeps a `"definite"` or `"symmetric"` matrix symmetric, and
 * `"unknown"` looks whether it may be definite.
 */
type Structure = "general" | "symmetric" | "definite" | "unknown";

/** How to set a system up. */
export interface SystemOptions {
  readonly scaling: boolean;
  readonly structure: Structure;
}

/** Whether the first row of A starts as its first column does. Most asymmetry shows here already. */
function startsSymmetric(A: Stored<unknown>): boolean {
  for (let i = 1; i < Math.min(A.rows, 4); i++) {
    if (A.field.compare(A.get(i, 0), A.get(0, i)) !== 0) return false;
  }
  return true;
}

/** The scales that bring the diagonal into [1, 4), if A passes the cheap tests for a definite one. */
function definiteScales(A: Coefficients, structure: Structure): Scales<unknown> | undefined {
  if (structure !== "definite" && structure !== "unknown") return undefined;
  if (structure === "unknown" && !startsSymmetric(A.stored)) return undefined;
  const scales = symmetricScales(A.stored);
  return scales && structure === "unknown" && asymmetry(A.stored, () => false) ? undefined : scales;
}

/** A row whose largest entry is this many powers of two below 1 calls for another pass of scaling. */
const SMALL_ROW = 4;
/** Each pass halves the exponents that are left, so this many span any range. */
const PASSES = 16;

/**
 * Scales rows and columns alike until every row has an entry near 1, as in Knight, Ruiz and Uçar, "A
 * symmetry preserving algorithm for matrix scaling".
 */
function equilibrateSymmetric(A: Coefficients): Equilibration<unknown> {
  let found = A.equilibrate(rootScales(A.rowMaxima()));
  for (let pass = 1; pass < PASSES; pass++) {
    const maxima = powersBelow(A.rowMaxima());
    if (log2Sizes(maxima.transpose()).every((size) => size >= -SMALL_ROW)) break;
    const sizes = map(map(maxima, "mul", found.R), "mul", found.S);
    if (log2Sizes(sizes.transpose()).includes(-Infinity)) break;
    found = A.equilibrate(rootScales(sizes));
  }
  return found;
}

/** log₂ of the 2-norm of each column of X, which may be beyond the range of its field. */
function log2Lengths(X: AnyMatrix): number[] {
  const sizes = columnScales(X), Y = map(X.clone(), "div", sizes);
  return log2Sizes(sizes).map((size, j) => size + log2Abs(X.field, norm2(Y.column(j))));
}

interface ResidualScales {
  readonly rows: AnyMatrix;
  readonly log2Units: readonly number[];
}

/** A scaled system over the working field T. It lasts as long as the workspace that it was made in. */
export class System<T> {
  readonly working: Field<T>;
  /** The order of the system. */
  readonly n: number;
  /** Â, in the carrier: a field that holds the scaled working values. */
  readonly A: Coefficients;
  /** b̂, in the carrier. */
  readonly b: AnyMatrix;
  /** Whether Â is symmetric and passes the cheap tests for a definite matrix. */
  readonly mayBeDefinite: boolean;
  readonly equilibration: Equilibration<unknown>;
  /** β for each right-hand side, as a row. */
  readonly beta: AnyMatrix;
  /** Whether the scaling came so near the end of the carrier's range that it may have lost digits. */
  readonly mayLoseDigits: boolean;
  readonly #log2b: number[];
  #residualScales?: ResidualScales;

  constructor(
    A: Stored<T> | Spread<T>,
    readonly originalB: Matrix<T>,
    readonly carrier: AnyField,
    readonly options: SystemOptions,
  ) {
    const { scaling, structure } = options, n = this.n = A.rows, b = originalB;
    this.working = A.field;
    this.A = "coefficients" in A
      ? A.coefficients(carrier)
      : A instanceof Matrix
      ? new DenseCoefficients(A, carrier)
      : new SparseCoefficients(A, carrier);
    this.#log2b = log2Sizes(b);

    const definite = definiteScales(this.A, structure);
    this.mayBeDefinite = definite !== undefined;
    this.equilibration = scaling && structure === "symmetric"
      ? equilibrateSymmetric(this.A)
      : this.A.equilibrate(scaling ? definite : { R: ones(carrier, n), S: ones(carrier, n) });
    // A definite matrix has its largest entry on the diagonal, which is now below 4.
    if (scaling && definite && !(this.equilibration.scaled.log2Largest < 2)) {
      this.mayBeDefinite = false;
      this.equilibration = this.A.equilibrate();
    }

    this.b = map(b.to(carrier), "div", this.equilibration.R);
    const fits = allFinite(this.b);
    this.beta = scaling && fits ? columnScales(this.b) : ones(carrier, 1, b.cols);
    this.mayLoseDigits = scaling && !(fits && this.#keepsDigits());
    map(this.b, "div", this.beta);
  }

  /** Whether no column of b or A came near underflow when the rows were scaled. */
  #keepsDigits(): boolean {
    const { S } = this.equilibration, floor = 0.75 * Math.log2(this.carrier.smallestNormal ?? 0);
    const isSafe = (size: number): boolean => size >= floor && size > -Infinity;
    for (let j = 0; j < this.n; j++) {
      if (!isSafe(log2Abs(this.carrier, S.get(j, 0))) || this.A.lostColumn(j)) return false;
    }
    return log2Sizes(this.b).every((size, j) => isSafe(size) || this.#log2b[j] === -Infinity);
  }

  /** X / over · by, in the carrier, or in the field of X if that has more digits. */
  #rescaled(X: AnyMatrix, over: AnyMatrix, by?: AnyMatrix): AnyMatrix {
    const field = X.field.unitRoundoff < this.carrier.unitRoundoff ? X.field : this.carrier;
    const quotient = map(X.to(field), "div", inField(over, field));
    return by ? map(quotient, "mul", inField(by, field)) : quotient;
  }

  /** The y for an x. */
  scaled(x: AnyMatrix): AnyMatrix {
    return this.#rescaled(x, this.beta, this.equilibration.S);
  }

  /** The x for a y, not yet rounded to the working field. */
  unscaled(y: AnyMatrix): AnyMatrix {
    return this.#rescaled(y, this.equilibration.S, this.beta);
  }

  /** The residual of the scaled system for one of the original. */
  scaledResidual(r: AnyMatrix): AnyMatrix {
    return this.#rescaled(this.#rescaled(r, this.equilibration.R), this.beta);
  }

  /** c − Â · y, in `field`. */
  residual(c: AnyMatrix, y: AnyMatrix, field: AnyField): AnyMatrix {
    return this.A.multiply(c.to(field), inField(y, field), -1);
  }

  /** The norms of the original residual for a scaled one, as logarithms. */
  #log2Residual(r: AnyMatrix, log2Norms: (X: AnyMatrix) => number[]): number[] {
    const { rows, log2Units } = this.#residualScales ??= this.#scalesOfResiduals();
    return log2Norms(map(r.to(this.carrier), "mul", rows)).map((size, j) => size + log2Units[j]);
  }

  /** R · β, which may be out of range, as weights of at most 1 and a logarithm for each column. */
  #scalesOfResiduals(): ResidualScales {
    const { R } = this.equilibration, top = maxAbs(R), log2Top = log2Abs(this.carrier, top);
    return {
      rows: divide(R.clone(), top),
      log2Units: log2Sizes(this.beta).map((size) => size + log2Top),
    };
  }

  /** The normwise backward error of x in the original system, given its scaled residual r. */
  backwardError(x: AnyMatrix, r: AnyMatrix): number {
    const { log2Norm } = this.equilibration;
    return worstRatio(
      this.#log2Residual(r, log2Sizes),
      log2Sizes(x).map((size, j) => log2Sum(log2Norm + size, this.#log2b[j])),
    );
  }

  /** ‖b − A · x‖₂ / ‖b‖₂ in the original system, given the scaled residual r. */
  relativeResidual(r: AnyMatrix): number {
    if (!allFinite(r)) return Infinity;
    return worstRatio(this.#log2Residual(r, log2Lengths), this.#log2Residual(this.b, log2Lengths));
  }
}

/**
 * Sets up A · x = b. The carrier is fp64 where that holds the working values exactly: only powers of
 * two are applied in it, so nothing is gained or lost. Otherwise it is the field of the residuals.
 */
export function setUp<T>(
  A: Stored<T> | Spread<T>,
  b: Matrix<T>,
  residual: AnyField,
  options: SystemOptions,
): System<T> {
  const system = new System(A, b, fitsInFp64(A.field) ? fp64 : residual, options);
  if (!system.mayLoseDigits) return system;
  return new System(A, b, bigFloat(Math.max(precisionOf(residual), 64)), options);
}
