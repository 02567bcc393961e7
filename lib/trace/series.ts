// f(A) by a polynomial that is fixed in advance from bounds on the spectrum: Chebyshev interpolation
// as in Han, Malioutov and Shin, "Large-scale log-determinant computation through stochastic Chebyshev
// expansions", or the Taylor series of the logarithm.
import { evaluator, ratio, type ScalarFunction } from "../field/mod.ts";
import {
  divide,
  map,
  Matrix,
  type Operator,
  scale,
  scratchCopy,
  withWorkspace,
} from "../matrix/mod.ts";
import { centred, type OnInterval, resolvedInterpolant } from "./chebyshev.ts";
import { type Allowance, type Forms, type Integrand, MAX_STEPS, type Stopping } from "./forms.ts";
import { outside, type Spectrum } from "./rules.ts";
import { columnDots, columnNorms } from "./sums.ts";

/** Σ cₖ · pₖ(M) with M = (A − centre · I) / radius, where no pₖ exceeds 1 in size on [−1, 1]. */
interface Series<T> {
  readonly coefficients: T[];
  /** A bound on the sum of |cₖ| over the terms that are not listed. */
  readonly rest: number;
}

function chebyshev<T>(f: OnInterval<T>, cap: number): Series<T> {
  const { coefficients, resolved } = resolvedInterpolant(f, 0, cap), half = coefficients.length / 2;
  if (resolved) return { coefficients: coefficients.slice(0, half), rest: 0 };
  // What the nodes cannot resolve is taken to be as large as the upper half of what they can.
  const sizes = coefficients.slice(half).map((c) => Math.abs(f.field.toNumber(c)));
  return { coefficients, rest: 2 * sizes.reduce((a, b) => a + b) };
}

/** log(centre + radius · t) = log centre − Σ (−ρ·t)ᵏ / k, with ρ = radius / centre. */
function taylor<T>(f: OnInterval<T>, cap: number): Series<T> {
  const { field, at: log } = f, range = centred(f);
  const step = field.neg(field.div(range.radius, range.centre)), rho = -field.toNumber(step);
  const coefficients = [log(range.centre)];
  for (let k = 1, power = step; k <= cap; k++, power = field.mul(power, step)) {
    coefficients.push(field.neg(field.div(power, field.fromNumber(k))));
  }
  return { coefficients, rest: rho ** (cap + 1) / ((cap + 1) * (1 - rho)) };
}

/** f(A), by a series of the given kind. The Taylor series takes f to be the logarithm. */
export function bySeries<T>(
  A: Operator<T>,
  f: ScalarFunction<T>,
  kind: "chebyshev" | "taylor",
  { spectrum, steps, maxSteps = MAX_STEPS }: Stopping<T> & { readonly spectrum: Spectrum },
): Integrand<T> {
  const { field } = A, size = (x: T): number => Math.abs(field.toNumber(x));
  const [low, high] = spectrum.map((end) => field.fromNumber(end)), limit = steps ?? maxSteps;
  const on = { field, at: evaluator(field, f), low, high }, range = centred(on);
  const series = (kind === "taylor" ? taylor : chebyshev)(on, limit);
  const { coefficients } = series, cap = Math.min(limit, coefficients.length - 1);

  const tails = coefficients.map(() => series.rest);
  for (let k = tails.length - 2; k >= 0; k--) tails[k] = tails[k + 1] + size(coefficients[k + 1]);
  // Rounding perturbs M by about u · ‖A‖ / radius, and term k feels that k times over.
  const reach = 1 + ratio(field, range.centre, range.radius);
  const rounding = 4 * field.unitRoundoff *
    coefficients.slice(0, cap + 1).reduce((sum, c, k) => sum + size(c) * (1 + k * reach), 0);

  /** Shows `use` each pₖ(M) · X in turn until it returns true, and returns that k. */
  function eachTerm(X: Matrix<T>, use: (P: Matrix<T>, k: number) => boolean): number {
    const lengths = columnNorms(X);
    let previous = X, current = X, k = 0;
    for (; !use(current, k) && k < cap; k++) {
      const next = A.apply(current);
      withWorkspace(() => map(next, "sub", scale(scratchCopy(current), range.centre)));
      divide(next, range.radius);
      if (kind === "chebyshev" && k > 0) map(map(next, "add", next), "sub", previous);
      [previous, current] = [current, next];
    }
    if (columnNorms(current).every((x, j) => ratio(field, x, lengths[j]) < 2)) return k;
    throw outside(spectrum);
  }

  function forms(X: Matrix<T>, tolerance: Allowance<T>): Forms<T> {
    const squares = columnNorms(X).map((x) => size(x) ** 2), values = squares.map(() => field.zero);
    const truncation = (k: number, j: number) =>
      tails[k] <= rounding / 2 ? 0 : tails[k] * squares[j];
    let converged = false;
    const degree = eachTerm(X, (P, k) => {
      columnDots(X, P).forEach((y, j) => values[j] = field.fma(coefficients[k], y, values[j]));
      const allowed = typeof tolerance === "number" ? tolerance : tolerance(values);
      converged = values.every((_, j) => truncation(k, j) <= allowed);
      return converged && steps === undefined;
    });
    const found = values.map((value, j) => {
      const error = (tails[degree] + rounding) * squares[j];
      return { value, below: error, above: error, truncation: truncation(degree, j) };
    });
    return { forms: found, steps: degree, converged };
  }

  function image(X: Matrix<T>, tolerance: Allowance<T>): Matrix<T> {
    const Y = Matrix.zeros(field, X.rows, X.cols), degree = forms(X, tolerance).steps;
    eachTerm(X, (P, k) => {
      withWorkspace(() => map(Y, "add", scale(scratchCopy(P), coefficients[k])));
      return k === degree;
    });
    return Y;
  }
  return { forms, image };
}
