// Cross approximation by derandomized volume sampling: Algorithm 3 of Cortinovis and Kressner,
// "Low-rank approximation in the Frobenius norm by column and row subset selection", and the
// alternating search that follows from Lemma 4.7 of Cortinovis's thesis.
import { checkNoOverflow, svd } from "../../../factor/mod.ts";
import {
  argmax,
  columnsOf,
  divide,
  dot,
  type Matrix,
  maxAbs,
  norm2,
  scratchCopy,
  valuesOf,
  weighted,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { ratio } from "../../../field/mod.ts";
import { byChasing } from "../columns/derandomized.ts";
import { quotient } from "../quotients.ts";
import { eliminatedValues } from "../rank_one.ts";
import type { Effort } from "../result.ts";
import { falling } from "../search.ts";
import type { Spectrum } from "../spectrum.ts";
import { Elimination, type Indices } from "./elimination.ts";

type Place = readonly [i: number, j: number];

/** The entries of B that are `usable`, largest first. The first often does, so it waits to sort. */
function* entriesOf<T>(B: Matrix<T>, usable: (x: T) => boolean): Generator<Place> {
  const placeOf = (p: number): Place => [p % B.rows, Math.floor(p / B.rows)], first = argmax(B);
  if (!usable(B.get(...placeOf(first)))) return;
  yield placeOf(first);
  const values = columnsOf(B).flatMap(valuesOf);
  for (const p of falling(B.field, values)) if (p !== first && usable(values[p])) yield placeOf(p);
}

/** The scores of a residual B's columns and entries, where `later` pivots are to follow. */
function scoresOf<T>(B: Matrix<T>, later: number, size: T) {
  const { field } = B, all = svd(B);
  // Values that are only rounding errors would cost time, and change no score by more than that.
  const sigma = valuesOf(all.S).filter((x, l) =>
    l <= later || ratio(field, x, size) > field.unitRoundoff
  );
  const r = sigma.length, S = all.S.block(0, 0, r), U = all.U.block(0, 0, B.rows, r).transpose();
  const [X, Y] = [all.V.block(0, 0, B.cols, r), U.transpose()].map((F) =>
    weighted(F, S).transpose()
  );
  const ofDirection = byChasing(S, later);
  return {
    column: (j: number): T | undefined => ofDirection(X.column(j)),
    entry: ([i, j]: Place): T | undefined =>
      withWorkspace(() => {
        const x = X.column(j), y = divide(scratchCopy(Y.column(i)), dot(U.column(i), x));
        const values = eliminatedValues(field, sigma, valuesOf(x), valuesOf(y));
        return values && quotient(field, values, later);
      }),
  };
}

/** k pivots in A, with an error within k + 1 of the best in the Frobenius norm. */
export function searchCross<T>(
  A: Matrix<T>,
  k: number,
  spectrum: Spectrum<T>,
  manner: "early-stop" | "full" | "alternating",
): Indices & Effort {
  const { field } = A, run = new Elimination(A, k), B = run.residual, largest = maxAbs(A);
  const search = spectrum.search(k, k + 1, manner === "early-stop");
  const usable = (x: T): boolean => ratio(field, x, largest) > field.unitRoundoff;

  function pivot(later: number): Place | undefined {
    const score = scoresOf(checkNoOverflow(B, "the residual"), later, spectrum.size);
    if (manner !== "alternating") return search.pick(entriesOf(B, usable), later + 1, score.entry);
    const columns = columnsOf(B);
    const open = falling(field, columns.map(norm2)).filter((j) => usable(maxAbs(columns[j])));
    const j = search.pick(open, Math.sqrt((later + 1) * (later + 2)), score.column);
    if (j === undefined) return undefined;
    const below = Array.from(entriesOf(columns[j], usable), ([i]): Place => [i, j]);
    return search.pick(below, later + 1, score.entry);
  }

  for (let later = k - 1; later >= 0; later--) {
    const place = pivot(later);
    if (place === undefined) break;
    run.step(...place);
  }
  return { rows: run.rows, cols: run.cols, examined: search.examined };
}
