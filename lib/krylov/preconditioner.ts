// What a caller may give as a preconditioner, and how it is applied across fields.
import { OverflowError, PackedFactors } from "../factor/mod.ts";
import type { Field } from "../field/mod.ts";
import {
  allFinite,
  asOperator,
  changedCopy,
  columnScales,
  fill,
  map,
  type Matrix,
  type Operator,
} from "../matrix/mod.ts";

/**
 * An approximate inverse M⁻¹: a factorization of M, such as `lu` or `cholesky` gives, or a matrix,
 * operator or function that applies M⁻¹. A function works in the field of the vectors. The others
 * work in their own: each vector is scaled, rounded into that field, and brought back.
 */
export type PreconditionerLike<T> =
  | { solve(B: Matrix<unknown>): Matrix<unknown> }
  | Matrix<unknown>
  | Operator<unknown>
  | ((X: Matrix<T>) => Matrix<unknown>);

/** `apply` on columns of any field and size, which reach it in `field` with entries near 1. */
export function across<S>(
  field: Field<S>,
  apply: (X: Matrix<S>) => Matrix<unknown>,
): <T>(X: Matrix<T>) => Matrix<T> {
  return (X) => {
    if (!allFinite(X)) return X.clone();
    const sizes = columnScales(X);
    return map(apply(map(X.clone(), "div", sizes).to(field)).to(X.field), "mul", sizes);
  };
}

/** Factors throw where their solution overflows. An iteration takes a result that is not finite instead. */
function unchecked(solve: (X: Matrix<unknown>) => Matrix<unknown>): typeof solve {
  return (X) => {
    try {
      return solve(X);
    } catch (error) {
      if (!(error instanceof OverflowError)) throw error;
      return fill(X.clone(), X.field.fromNumber(NaN));
    }
  };
}

/** The operator M⁻¹ in its own field, checked against the right-hand sides b. */
export function inverseOperator<T>(
  M: PreconditionerLike<T>,
  name: string,
  b: Matrix<T>,
): Operator<unknown> {
  if (typeof M !== "function" && (typeof M !== "object" || M === null)) {
    throw new TypeError(`${name} must be a factorization, a matrix, an operator or a function`);
  }
  const n = b.rows;
  const given = "solve" in M
    ? {
      ...{ field: "field" in M ? M.field as Field<unknown> : b.field, rows: n, cols: n },
      apply: unchecked((X) => M.solve(X)),
      applyTransposed: M instanceof PackedFactors
        ? (X: Matrix<unknown>) => changedCopy(X, (Y) => M.solveInPlace(Y, true))
        : undefined,
    }
    : M as Operator<unknown>;
  const operator = asOperator<unknown>(given, name, b);
  if (operator.rows === n && operator.cols === n) return operator;
  throw new TypeError(`${name} must be ${n}×${n}, but it is ${operator.rows}×${operator.cols}`);
}
