// Quadratic forms xᵀ · f(A) · x by Lanczos quadrature, with as many steps as a tolerance asks for.
import type { ScalarFunction } from "../field/mod.ts";
import { map, Matrix, type Operator, scratchCopy, withWorkspace } from "../matrix/mod.ts";
import {
  type Form,
  type Forms,
  type Integrand,
  MAX_STEPS,
  type Stopping,
  underflowError,
} from "./forms.ts";
import { Lanczos, leading, type Recurrence, scaleColumns } from "./lanczos.ts";
import { Rules, type RuleValue } from "./rules.ts";

/**
 * Twice the change in the Gauss rule over the last third of the steps. That is the very error if it
 * falls as 1/m, as it does at first for an ill-conditioned A, and more than it otherwise.
 */
function recentChange<T>(rules: Rules<T>, recurrence: Recurrence<T>, now: RuleValue<T>): number {
  const { field, f } = rules, m = recurrence.d.length;
  if (m === 1) return Infinity;
  const earlier = rules.gauss(leading(recurrence, Math.max(1, m - 2 * Math.ceil(m / 6))));
  const change = 2 * Math.abs(field.toNumber(field.sub(now.value, earlier.value)));
  // A steep f is tiny at every node until they reach the eigenvalues that matter, and so is the
  // change. It says nothing before a first digit has settled.
  if (change < now.mass / 2 || (change > 0 && change <= now.rounding())) return change;
  if (f !== "exp") return typeof f === "function" && change > 0 ? Infinity : change;
  // The highest node nears its limit as 1/m², so it has less to rise than it rose of late.
  return Math.max(change, Math.exp(now.top + 3 * (now.top - earlier.top)));
}

function formOf<T>(rules: Rules<T>, recurrence: Recurrence<T>): Form<T> {
  const { field } = rules, { d, length, ended } = recurrence;
  if (d.length === 0) return { value: field.zero, below: 0, above: 0, truncation: 0 };
  const band = leading(recurrence, d.length), gauss = rules.gauss(band);
  const lobatto = ended ? undefined : rules.lobatto(band);
  const gap = lobatto ? field.toNumber(field.sub(lobatto.value, gauss.value)) : 0;
  const change = ended || rules.encloses ? 0 : recentChange(rules, recurrence, gauss);
  const error = Math.max(Math.abs(gap), change), rounding = gauss.rounding();

  const size = field.toNumber(length), scaled = (x: number): number => size * (size * x);
  const value = field.mul(length, field.mul(length, gauss.value));
  const unseen = gauss.atPole ? Infinity : underflowError(field, value, gauss.value);
  return {
    value,
    below: scaled(Math.max(-gap, change) + rounding) + unseen,
    above: scaled(Math.max(gap, change) + rounding) + unseen,
    truncation: error <= rounding ? 0 : scaled(error),
  };
}

/** Advances `lanczos` until each of its forms is as good as asked. */
function integrate<T>(
  lanczos: Lanczos<T>,
  f: ScalarFunction<T>,
  { tolerance = 0, steps, maxSteps = MAX_STEPS, spectrum }: Stopping<T>,
): Forms<T> {
  const rules = new Rules(lanczos.current.field, f, spectrum), cap = steps ?? maxSteps;
  const forms: Form<T>[] = [];
  let allowed = typeof tolerance === "number" ? tolerance : Infinity;
  const isGood = (form?: Form<T>): boolean => form !== undefined && form.truncation <= allowed;

  // The counts are even, since an odd rule on a symmetric spectrum has a node at 0.
  for (let m = steps ?? 4;; m += 2 * Math.max(1, m >> 3)) {
    lanczos.advanceTo(Math.min(m, cap));
    const last = m >= cap || lanczos.ended;
    // An eigenproblem may cost more than the steps did, so the first failure ends the round.
    const complete = lanczos.recurrences.every((recurrence, j) => {
      const stale = last ? forms[j]?.truncation !== 0 : !isGood(forms[j]);
      if (stale) forms[j] = formOf(rules, recurrence);
      return isGood(forms[j]) || last;
    });
    if (!complete) continue;
    if (typeof tolerance === "function") allowed = tolerance(forms.map(({ value }) => value));
    const converged = forms.every(isGood);
    if (converged || last) return { forms, steps: lanczos.steps, converged };
  }
}

/** xᵀ · f(A) · x for each column x of X and a symmetric A, with no checks of the arguments. */
export function lanczosQuadrature<T>(
  A: Operator<T>,
  X: Matrix<T>,
  f: ScalarFunction<T>,
  stopping: Stopping<T> = {},
): Forms<T> {
  return withWorkspace(() => integrate(new Lanczos(A, X), f, stopping));
}

/** The directions of f(A) · X. The basis is made a second time, so that it need not be kept. */
function lanczosImage<T>(
  A: Operator<T>,
  X: Matrix<T>,
  f: ScalarFunction<T>,
  stopping: Stopping<T>,
): Matrix<T> {
  const { field } = X, rules = new Rules(field, f), Y = Matrix.zeros(field, X.rows, X.cols);
  const coordinates = withWorkspace(() => {
    const lanczos = new Lanczos(A, X), { steps } = integrate(lanczos, f, stopping);
    // A vector needs twice the steps of a form for a polynomial of the same degree.
    lanczos.advanceTo(Math.min(2 * steps, stopping.steps ?? stopping.maxSteps ?? MAX_STEPS));
    return lanczos.recurrences.map((each) =>
      each.d.length === 0 ? [] : rules.firstColumn(leading(each, each.d.length))
    );
  });
  return withWorkspace(() => {
    const lanczos = new Lanczos(A, X);
    for (let k = 0; coordinates.some(({ length }) => k < length); k++) {
      lanczos.advanceTo(k);
      const weights = coordinates.map((column) => column[k] ?? field.zero);
      withWorkspace(() =>
        map(Y, "add", scaleColumns(scratchCopy(lanczos.current), "mul", weights))
      );
    }
    return Y;
  });
}

/** f(A), by Lanczos. */
export function byLanczos<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  stop: Stopping<T>,
): Integrand<T> {
  return {
    forms: (X, tolerance) => lanczosQuadrature(A, X, f, { ...stop, tolerance }),
    image: (X, tolerance) => lanczosImage(A, X, f, { ...stop, tolerance }),
  };
}
