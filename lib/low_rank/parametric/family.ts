// A parameter-dependent matrix as the user gave it, with everything that it returns checked.
import { checkNoOverflow } from "../../factor/mod.ts";
import {
  asOperator,
  checkFinite,
  fill,
  isStored,
  map,
  Matrix,
  type Operator,
  scale,
  scratchCopy,
  type Shaped,
  shapeOf,
  withWorkspace,
} from "../../matrix/mod.ts";
import type { AffineMatrix, ParametricMatrix } from "./types.ts";

/** A dense matrix, a sparse one or an operator. */
export type Value<T> = Matrix<T> | Operator<T>;

/** A(t) at any t. */
export interface Family<T> {
  at(t: number): Value<T>;
  readonly affine?: Affine<T>;
}

/** The terms, and their coefficients as a column. */
export interface Affine<T> {
  readonly terms: readonly Value<T>[];
  readonly coefficients: (t: number) => Matrix<T>;
}

/** Throws unless t is a finite number. */
export function checkParameter(t: number, name = "t"): void {
  if (!Number.isFinite(t)) throw new RangeError(`${name} must be a finite number, but it is ${t}`);
}

/** The field and sizes of B, which do not keep B alive. */
export function outlineOf<T>({ field, rows, cols }: Shaped<T>): Shaped<T> {
  return { field, rows, cols };
}

/** Throws unless B is a finite matrix or an operator, with the shape and field of `like` if given. */
export function checkValue<T>(B: Value<T>, name: string, like: Shaped<T> = B): Value<T> {
  if (isStored(B)) checkFinite(B, name);
  else asOperator(B, name);
  if (B.field === like.field && B.rows === like.rows && B.cols === like.cols) return B;
  throw new TypeError(
    `${name} must be ${shapeOf(like)} in ${like.field.name}, but it is ${shapeOf(B)} in ` +
      `${B.field.name}: check its shape, or convert it with .to(field)`,
  );
}

/** The `count` columns of B from `left` on. They may be a view of B. */
export function columnsOf<T>(B: Value<T>, left: number, count: number): Matrix<T> {
  if (B instanceof Matrix) return B.block(0, left, B.rows, count);
  const units = Matrix.zeros(B.field, B.cols, count);
  fill(units.block(left, 0).diagonal(), B.field.one);
  return asOperator(B, "A").apply(units);
}

/** Σ φᵢ · part(i), as a new matrix. */
export function combination<T>(phi: Matrix<T>, part: (i: number) => Matrix<T>): Matrix<T> {
  const sum = scale(part(0).clone(), phi.get(0, 0));
  for (let i = 1; i < phi.rows; i++) {
    const X = part(i);
    withWorkspace(() => map(sum, "add", scale(scratchCopy(X), phi.get(i, 0))));
  }
  return checkNoOverflow(sum, "the sum of the terms");
}

function sumOf<T>(terms: readonly Value<T>[], phi: Matrix<T>): Value<T> {
  if (terms.every((B) => B instanceof Matrix)) return combination(phi, (i) => terms[i]);
  const parts = terms.map((B, i) => asOperator(B, `terms[${i}]`));
  return {
    ...outlineOf(terms[0]),
    apply: (X) => combination(phi, (i) => parts[i].apply(X)),
    applyTransposed: parts.every((B) => B.applyTransposed)
      ? (X) => combination(phi, (i) => parts[i].applyTransposed!(X))
      : undefined,
  };
}

/** Apart from the terms, so that they can be freed once they are sketched. */
function coefficientsOf<T>(
  given: AffineMatrix<T>["coefficients"],
  { field }: Shaped<T>,
  count: number,
): Affine<T>["coefficients"] {
  return (t) => {
    const list = given(t), name = `coefficients(${t})`;
    if (list?.length !== count) {
      throw new TypeError(`${name} must give an array of ${count} values, one for each term`);
    }
    const phi = Matrix.generate(field, count, 1, (i) => list[i]);
    checkFinite(phi, name);
    return phi;
  };
}

/** The family that an argument stands for. */
export function familyOf<T>(A: ParametricMatrix<T>): Family<T> {
  if (typeof A === "function") {
    let first: Shaped<T> | undefined;
    return {
      at(t) {
        const B = checkValue(A(t), `A(${t})`, first);
        first ??= outlineOf(B);
        return B;
      },
    };
  }
  if (!Array.isArray(A?.terms) || A.terms.length === 0 || typeof A.coefficients !== "function") {
    throw new TypeError(
      "A must be a function of t, or { terms, coefficients } with an array of one or more " +
        "matrices and a function of t. For a single matrix, use lowRank",
    );
  }
  const terms = A.terms.map((B: Value<T>, i) => checkValue(B, `terms[${i}]`, A.terms[0]));
  const coefficients = coefficientsOf(A.coefficients, terms[0], terms.length);
  return { at: (t) => sumOf(terms, coefficients(t)), affine: { terms, coefficients } };
}
