// Parts that the caller supplies. They work on A · x = b as given, and are fitted here to the scaled
// system, whose inverse is S · A⁻¹ · R.
import {
  across,
  type Centred,
  centredOperator,
  inverseOperator,
  type PreconditionerLike,
} from "../krylov/mod.ts";
import {
  allFinite,
  checkMatrix,
  checkSameField,
  copyInto,
  map,
  type Matrix,
  type Operator,
  shapeOf,
  shiftRows,
} from "../matrix/mod.ts";
import type { Corrector } from "./correction.ts";
import type { AnyMatrix } from "../refinement/mod.ts";
import type { Preconditioner } from "./factors/preconditioner.ts";
import type { System } from "./system/system.ts";
import type { SolveOptions } from "./types.ts";

type Linear = (X: AnyMatrix) => AnyMatrix;

/** X ↦ after op f(before op X), with the scaling done in a field that holds both it and X. */
function between(before: AnyMatrix, f: Linear, after: AnyMatrix, op: "mul" | "div"): Linear {
  return (X) => {
    const field = X.field.unitRoundoff < before.field.unitRoundoff ? X.field : before.field;
    return map(f(map(X.to(field), op, before.to(field))), op, after.to(field)).to(X.field);
  };
}

/** What the caller's function `name` gave, if it has the shape of `like`. */
function checked(Y: AnyMatrix, like: AnyMatrix, name: string): AnyMatrix {
  checkMatrix(Y, `The result of ${name}`);
  if (shapeOf(Y) === shapeOf(like)) return Y;
  throw new TypeError(`${name} must give a ${shapeOf(like)} matrix, but it gave ${shapeOf(Y)}`);
}

/** `across` for an operator, which is scaled into range if it overflows on columns with entries near 1. */
function inRange(M: Operator<unknown>): Linear {
  const plain = across(M.field, M.apply);
  let centred: Centred<Operator<unknown>> | undefined;
  return (X) => {
    const Y = plain(X);
    if (allFinite(Y) || !allFinite(X)) return Y;
    centred ??= centredOperator(M, 0);
    return shiftRows(across(M.field, centred.scaled.apply)(X), [-centred.exponent]);
  };
}

/** The caller's approximation to A⁻¹, as one to Â⁻¹. */
export function ownPreconditioner<T>(system: System<T>, M: PreconditionerLike<T>): Preconditioner {
  const { R, S } = system.equilibration;
  const inverse = inverseOperator(M, "preconditioner", system.originalB);
  const { field, applyTransposed } = inverse;
  const forward = between(R, inRange(inverse), S, "mul");
  const backward = applyTransposed &&
    between(S, inRange({ ...inverse, apply: applyTransposed }), R, "mul");
  const own: Preconditioner = {
    kind: "own",
    field,
    transposes: backward !== undefined,
    apply: (X, transposed) => (transposed ? backward! : forward)(X),
    to: () => own,
  };
  return own;
}

/** The caller's solver of A · d = r, which is handed one column at a time, and M to use. */
export function ownCorrector<T>(
  system: System<T>,
  correction: NonNullable<SolveOptions<T>["correction"]>,
  M: Preconditioner,
): Corrector {
  const { R, S } = system.equilibration;
  const inverse = between(R, (X) => M.apply(X, false), S, "div");
  function precondition(v: AnyMatrix): Matrix<T> {
    checkSameField<unknown>(system.originalB, v, "The argument of precondition");
    if (v.rows === system.n) return inverse(v) as Matrix<T>;
    throw new TypeError(`precondition takes ${system.n} rows, but it was given ${shapeOf(v)}`);
  }
  const one = across(system.working, (r) => checked(correction(r, precondition), r, "correction"));
  const scaled = between(R, one, S, "mul");
  return {
    transposes: false,
    adaptive: true,
    solve(r) {
      const d = r.clone();
      for (let j = 0; j < r.cols; j++) copyInto(d.column(j), scaled(r.column(j)));
      return { d };
    },
  };
}

/** The caller's b − A · x, as a residual of the scaled system. */
export function ownResidual<T>(
  system: System<T>,
  residualOf: NonNullable<SolveOptions<T>["residualOf"]>,
): (x: AnyMatrix) => AnyMatrix {
  const b = system.originalB;
  return (x) =>
    system.scaledResidual(checked(residualOf(x.to(b.field), b.clone()), b, "residualOf"));
}
