// Column selection by derandomized volume sampling: Algorithm 1 of Cortinovis and Kressner, "Low-rank
// approximation in the Frobenius norm by column and row subset selection".
import { applyReflector, makeReflector } from "../../../factor/mod.ts";
import {
  addProduct,
  columnOf,
  columnsOf,
  divide,
  dot,
  fill,
  map,
  type Matrix,
  norm2,
  scratchCopy,
  scratchZeros,
  valuesOf,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { hypot, isZero, ratio } from "../../../field/mod.ts";
import { leftSvd } from "../../long_columns.ts";
import { quotient, quotients } from "../quotients.ts";
import { projectedValues } from "../rank_one.ts";
import { falling, Search } from "../search.ts";
import { NEGLIGIBLE, type Spectrum } from "../spectrum.ts";

/**
 * Takes the singular values of a residual, and the number j of columns to choose after this one. The
 * score of a unit vector q is √(eⱼ₊₁ / eⱼ) for (I − q · qᵀ) · diag(S).
 */
type Scoring = <T>(S: Matrix<T>, j: number) => (q: Matrix<T>) => T | undefined;

/** Scores from updated singular values. */
export const byChasing: Scoring = (S, j) => {
  const { field } = S, sigma = valuesOf(S);
  return (q) => {
    const values = projectedValues(field, sigma, valuesOf(q));
    return values && quotient(field, values, j);
  };
};

/**
 * Scores from updated coefficients, as in Deshpande and Rademacher, "Efficient volume sampling for
 * row/column subset selection": eⱼ loses Σ qₗ² · σₗ² · eⱼ₋₁(all but σₗ), which can cancel all its digits.
 */
const byCoefficients: Scoring = <T>(S: Matrix<T>, j: number) => {
  const { field } = S, sigma = valuesOf(S), whole = quotients(field, sigma, j)[j];
  const others = sigma.map((_, l) => quotients(field, sigma.toSpliced(l, 1), j));
  // The share of eⱼ₊₁, and of eⱼ, that lies in the terms with σₗ.
  const shares = [j, j - 1].map((order) =>
    columnOf(
      field,
      sigma.map((x, l) => {
        if (order < 0 || isZero(field, x)) return field.zero;
        const root = field.div(x, hypot(field, others[l][order], x));
        return field.mul(root, root);
      }),
    )
  );
  return (q: Matrix<T>) => {
    const squares = map(scratchCopy(q), "mul", q);
    const [top, bottom] = shares.map((lost) => field.sub(field.one, dot(squares, lost)));
    return field.mul(whole, field.sqrt(field.abs(field.div(top, bottom))));
  };
};

/**
 * Takes up to k columns of W. `choose` is given their residual B, its column norms, and the places
 * of the columns in which more than `noise` is left, longest first.
 */
export function eachColumn<T>(
  W: Matrix<T>,
  k: number,
  noise: number,
  choose: (B: Matrix<T>, norms: T[], candidates: number[], step: number) => number | undefined,
): number[] {
  const { field } = W, cols: number[] = [];
  return withWorkspace(() => {
    let B = scratchCopy(W), original: T[] | undefined;
    while (cols.length < k && B.rows > 0) {
      const norms = columnsOf(B).map(norm2), first = original ??= norms;
      const isLeft = (i: number): boolean => ratio(field, norms[i], first[i]) > NEGLIGIBLE * noise;
      const candidates = falling(field, norms).filter(isLeft);
      const j = withWorkspace(() => choose(B, norms, candidates, cols.length));
      if (j === undefined) break;
      cols.push(j);
      // A reflector projects the column out as a new QR factorization of all chosen ones would.
      const v = scratchCopy(B.column(j));
      applyReflector(v, makeReflector(v), B);
      B = B.block(1, 0);
      fill(B.column(j), field.zero);
    }
    return cols;
  });
}

/** The searches. `"greedy"` takes each step for the last. */
export type ColumnSearch = "early-stop" | "full" | "charpoly" | "greedy";

/** k columns of W, and how many were scored. */
export function searchColumns<T>(
  W: Matrix<T>,
  k: number,
  spectrum: Spectrum<T>,
  manner: ColumnSearch,
): { readonly cols: number[]; readonly examined: number } {
  // The baseline is left as it was published: it takes the first of the least scores.
  const published = manner === "charpoly", scoring = published ? byCoefficients : byChasing;
  const search = published
    ? new Search(W.field, spectrum.size)
    : spectrum.search(k, Math.sqrt(k + 1), manner === "early-stop");
  const cols = eachColumn(W, k, spectrum.noise, (B, norms, candidates, step) => {
    const { U, S } = leftSvd(B), later = manner === "greedy" ? 0 : k - step - 1;
    const score = scoring(S, later), Ut = scratchCopy(U).transpose();
    if (published) candidates.sort((i, j) => i - j);
    return search.pick(candidates, Math.sqrt(later + 1), (i) =>
      withWorkspace(() => {
        const direction = divide(scratchCopy(B.column(i)), norms[i]);
        return score(addProduct(scratchZeros(B.field, S.rows, 1), Ut, direction));
      }));
  });
  return { cols, examined: search.examined };
}
