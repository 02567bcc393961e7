// The factors of the scaled matrix Â, in a field that may be too narrow for it in range or in
// precision. See sections 7.4 and 7.5 of Higham and Mary, "Mixed precision algorithms in numerical
// linear algebra".
import {
  BandFactors,
  BandLayout,
  factorBand,
  type Factors,
  type Method,
  type MethodName,
  METHODS,
  ModifiedFactors,
  NotPositiveDefiniteError,
  OverflowError,
  type Parameters,
} from "../factor/mod.ts";
import { type AnyField, powerOfTwo } from "../field/mod.ts";
import {
  allFinite,
  type AnyMatrix,
  axpy,
  columnScales,
  copyInto,
  entry,
  fill,
  map,
  Matrix,
  maxAbs,
  scale,
  scratch,
  scratchCopy,
  setEntry,
  type SparseMatrix,
  type Stored,
  tabulate,
  withValues,
  withWorkspace,
} from "../matrix/mod.ts";
import { type Adjustment, diagonalOf, inPanels, orderingOf, type Storage } from "./coefficients.ts";
import type { System } from "./system.ts";
import type { FactorizationName, FactorOptions } from "./types.ts";

/** After an overflow, the work is redone with numbers that are 2^BACKOFF times smaller. */
const BACKOFF = 4, MAX_BACKOFFS = 4;

/** Multiplies X by 2^k. */
function lifted(X: AnyMatrix, k: number): AnyMatrix {
  return k === 0 ? X : scale(X, powerOfTwo(X.field, k));
}

/** An approximate inverse of Â. */
export interface Preconditioner {
  readonly kind: FactorizationName | "own";
  /** The field that it is applied in, if it has one. */
  readonly field?: AnyField;
  /** The c of a shifted Cholesky factorization. */
  readonly shift?: number;
  /** What is known of modified pivots, if the factorization makes any. */
  readonly modified?: { readonly modifications: number; readonly woodbury: boolean };
  /** Whether it can be applied transposed. */
  readonly transposes: boolean;
  /** An approximation to Â⁻¹ · X or Â⁻ᵀ · X in the field of X. It is not finite if it overflowed. */
  apply(X: AnyMatrix, transposed: boolean): AnyMatrix;
  /** The same, applied in another field if that is possible. It lasts as long as the workspace. */
  to(field: AnyField): Preconditioner;
}

/** No preconditioner. */
export const IDENTITY: Preconditioner = {
  kind: "none",
  transposes: true,
  apply: (X) => X.clone(),
  to: () => IDENTITY,
};

/** What is needed to solve with the packed factors of 2^lift · Â. */
interface FactorInfo {
  readonly kind: FactorizationName;
  readonly asFactors: (packed: AnyMatrix) => Factors<unknown>;
  readonly lift: number;
  /**
   * The exponent that a right-hand side is given: halfway to that of the factors, so that it and the
   * solution lie equally far from the ends of the range.
   */
  readonly level: number;
  readonly shift?: number;
}

/** The factors of Â in a field of their own. They last as long as `packed` does. */
export class Factored implements Preconditioner {
  readonly kind: FactorizationName;
  readonly field: AnyField;
  readonly shift?: number;
  readonly transposes = true;
  readonly #factors: Factors<unknown>;

  constructor(readonly packed: AnyMatrix, readonly info: FactorInfo) {
    this.kind = info.kind;
    this.field = packed.field;
    this.shift = info.shift;
    this.#factors = info.asFactors(packed);
  }

  get modified(): Preconditioner["modified"] {
    if (!(this.#factors instanceof ModifiedFactors)) return undefined;
    const { modifications, woodbury } = this.#factors;
    return { modifications, woodbury };
  }

  /** The same factors with the Woodbury correction, if they have modifications that it would undo. */
  corrected(): Factored | undefined {
    const factors = this.#factors;
    if (!(factors instanceof ModifiedFactors) || factors.woodbury || factors.modifications === 0) {
      return undefined;
    }
    return new Factored(this.packed, { ...this.info, asFactors: factors.corrected() });
  }

  to(field: AnyField): Factored {
    return field === this.field ? this : new Factored(scratchCopy(this.packed, field), this.info);
  }

  apply(X: AnyMatrix, transposed: boolean): AnyMatrix {
    if (!allFinite(X)) return X.clone();
    const sizes = columnScales(X), normalized = map(X.clone(), "div", sizes);
    return withWorkspace(() => {
      const Y = scratch(this.field, X.rows, X.cols);
      for (let backoffs = 0;; backoffs++) {
        const level = this.info.level - BACKOFF * backoffs;
        this.#factors.solveInPlace(
          copyInto(Y, level ? lifted(normalized.clone(), level) : normalized),
          transposed,
        );
        if (backoffs === MAX_BACKOFFS || allFinite(Y)) {
          return map(lifted(Y.to(X.field), this.info.lift - level), "mul", sizes);
        }
      }
    });
  }
}

// Where the factors of a dense or a sparse Â lie, and how Â gets there.

function loadDense(W: AnyMatrix, A: AnyMatrix, { entries, diagonal }: Adjustment): void {
  // A panel at a time, so that no second copy of Â is needed.
  if (entries) {
    inPanels(A, (panel, j) => {
      const copy = scratchCopy(panel);
      entries(copy);
      copyInto(W.block(0, j, W.rows, panel.cols), copy);
    });
  } else copyInto(W, A);
  if (diagonal) copyInto(W.diagonal(), diagonal);
}

function adjusted(A: SparseMatrix<unknown>, adjustment: Adjustment): SparseMatrix<unknown> {
  const { entries, diagonal } = adjustment;
  if (!entries && !diagonal) return A;
  const values = A.values.clone();
  entries?.(values);
  for (let i = 0; diagonal && i < A.rows; i++) {
    setEntry(values, A.columns.indexOf(i, A.starts[i]), 0, diagonal.get(i, 0));
  }
  return withValues(A, values);
}

function room(A: Stored<unknown>, field: AnyField, height: number, width = A.rows): AnyMatrix {
  try {
    return scratch(field, height, width);
  } catch (cause) {
    if (A instanceof Matrix || !(cause instanceof RangeError)) throw cause;
    throw new RangeError(
      `The factors of this sparse matrix would take ${height}×${width} entries in ${field.name}, ` +
        'which do not fit in memory: use factorization: "none", or a preconditioner',
      { cause },
    );
  }
}

/** Band storage for a sparse Â if the factorization has that form, and dense storage otherwise. */
function storageFor(
  A: Stored<unknown>,
  field: AnyField,
  factorizer: Method,
  parameters: Parameters,
): Storage {
  const method = factorizer.banded?.(parameters);
  if (!(A instanceof Matrix) && method) {
    const layout = new BandLayout(orderingOf(A), method), packed = room(A, field, layout.height);
    return {
      packed,
      factor(adjustment) {
        const structure = factorBand(packed, layout, adjusted(A, adjustment));
        return (copy) => new BandFactors(copy, structure);
      },
    };
  }
  const n = A.rows, order = factorizer.order?.(n, parameters) ?? n;
  const packed = room(A, field, order, order);
  return {
    packed,
    factor(adjustment) {
      if (A instanceof Matrix) loadDense(packed.block(0, 0, n, n), A, adjustment);
      else {
        fill(packed, field.zero);
        for (const [i, j, a] of adjusted(A, adjustment).to(field).entries()) {
          setEntry(packed, i, j, a);
        }
      }
      return factorizer.inPlace(packed, parameters, { n });
    },
  };
}

/** The share of a narrow field's largest number that A may fill, unless the caller sets it. */
const THETA = 0.1;
/** The first shift after a failure, in units of roundoff. */
const FIRST_SHIFT = 2;

/** Replaces each entry that is larger than `limit` by `limit`, with its sign. */
function clamp(X: AnyMatrix, limit: number): void {
  const { field } = X, top = field.fromNumber(limit), bottom = field.neg(top);
  for (let j = 0; j < X.cols; j++) {
    if (field.compare(maxAbs(X.column(j)), top) <= 0) continue;
    for (let i = 0; i < X.rows; i++) {
      if (field.compare(entry(X, i, j), top) > 0) setEntry(X, i, j, top);
      else if (field.compare(entry(X, i, j), bottom) < 0) setEntry(X, i, j, bottom);
    }
  }
}

function checkFits<T>({ A, carrier }: System<T>, field: AnyField): void {
  if (allFinite(tabulate(carrier, 1, 1, () => maxAbs(A.rowMaxima())).to(field))) return;
  throw new OverflowError(`A does not fit in ${field.name}: leave scaling on`);
}

/** The exponent that lifts entries up to 2^size toward θ times the top of the range, if need be. */
export function liftFor(field: AnyField, size: number, theta?: number): number | undefined {
  const { largest = Infinity, smallestNormal = 0, unitRoundoff: u } = field;
  const lifts = Number.isFinite(largest + size) && (smallestNormal > u ** 2 || theta !== undefined);
  return lifts ? Math.floor(Math.log2((theta ?? THETA) * largest) - size) : undefined;
}

/**
 * Factors Â in `field`.
 *
 * In a field whose underflow threshold matters, such as fp16, Â is first lifted toward θ times the
 * top of the range, as in Algorithm 7.5, but by a power of two. If growth then overflows, it is
 * lifted less, unless the caller set θ. With `clamp` it is cut off at that level instead.
 *
 * Cholesky takes Â + c · u · diag(Â), as in Algorithm 7.6, and doubles c when it fails.
 *
 * @param mayShift Whether a failure without a shift leads to a first one.
 * @throws {BreakdownError} If the factorization fails.
 */
export function factorIn<T>(
  system: System<T>,
  field: AnyField,
  { kind, parameters }: { kind: MethodName; parameters: Parameters },
  options: FactorOptions,
  mayShift: boolean,
): Factored {
  const { largest = Infinity, unitRoundoff: u } = field;
  const { stored } = system.A, ceiling = (options.theta ?? THETA) * largest;
  const clamps = options.clamp && ceiling < Infinity;
  const original = system.equilibration.scaled.log2Largest;
  const size = clamps ? Math.min(original, Math.log2(ceiling)) : original;
  const lifts = system.options.scaling && liftFor(field, size, options.theta) !== undefined;
  if (!system.options.scaling && !clamps) checkFits(system, field);
  const storage = system.A.storage?.(field, parameters) ??
    storageFor(stored, field, METHODS[kind], parameters);

  function factorWith(shift: number, backoffs: number): Factored {
    const shifted = size + Math.log2(1 + shift * u);
    const lift = lifts ? liftFor(field, shifted, options.theta)! - BACKOFF * backoffs : 0;
    const entries: Adjustment["entries"] = clamps
      ? (X) => clamp(X, ceiling)
      : lift === 0
      ? undefined
      : (X) => lifted(X, lift);
    const diagonal = shift > 0 ? diagonalOf(stored) : undefined;
    if (diagonal) {
      entries?.(diagonal);
      axpy(diagonal, diagonal.field.fromNumber(shift * u), diagonal.clone());
    }
    const asFactors = storage.factor({ entries, diagonal });
    asFactors(storage.packed).checkInvertible();
    const level = Number.isFinite(size) ? Math.floor((size + lift) / 2) : 0;
    return new Factored(storage.packed, { kind, asFactors, lift, level, shift });
  }

  // A shift that rounding errors could not call for would only hide an indefinite matrix.
  const mostShift = Math.min(8 * system.n, 1 / (2 * u));
  for (let shift = options.shift ?? 0, backoffs = 0;;) {
    try {
      return factorWith(shift, backoffs);
    } catch (error) {
      const next = 2 * shift ||
        (mayShift && options.shift === undefined && u > 0 ? FIRST_SHIFT : 0);
      const mayBackOff = lifts && options.theta === undefined && backoffs < MAX_BACKOFFS;
      if (error instanceof NotPositiveDefiniteError && next > 0 && next <= mostShift) shift = next;
      else if (error instanceof OverflowError && mayBackOff) backoffs++;
      else throw error;
    }
  }
}
