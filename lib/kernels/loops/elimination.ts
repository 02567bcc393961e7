// The loops of Gaussian elimination: the search for a pivot, row exchanges, a panel, and substitution.
import type { Arithmetic, Value } from "../arithmetic/arithmetic.ts";
import { MAP_OPERATIONS } from "../expression.ts";
import type { Int } from "../ir/code.ts";
import { lanesOf, type Machine } from "../ir/form.ts";
import { BYTES, LAYOUTS } from "../store.ts";
import { mapping } from "./entrywise.ts";
import { FLAG, indices, INT, loop, matrix } from "./loop.ts";
import { assign, variable } from "./operand.ts";
import { columnProduct } from "./thin_product.ts";

/** Returns i + j · rows for the first NaN of A, or else for its first entry of largest size. */
export const search = loop(
  "search",
  [matrix("read", { spacing: "actual" })],
  ({ code, math, lanes }, A) => {
    const largest = variable(math.abs(A.load(0, 0)), 1), place = code.variable(0);
    const ifAnyExceeds = (sizes: Value, bound: Value, then: () => void): void =>
      code.when(math.atMost(sizes, bound).not().any(), then);
    code.loop(0, A.cols, 1, (j) => {
      const column = A.block(0, j);
      function visit(i: Int): void {
        const size = math.abs(column.load(i, 0));
        ifAnyExceeds(size, largest, () => {
          assign(largest, size);
          code.set(place, code.plus(i, code.times(j, A.rows)));
          ifAnyExceeds(size, size, () => code.return(place));
        });
      }
      // A new largest entry is rare, so most runs are passed over with one test.
      code.runs(0, A.rows, [lanes > 1 ? Math.max(8, 2 * lanes) : 1, 1], (i, count) => {
        if (count === 1) return visit(i);
        ifAnyExceeds(math.abs(column.load(i, 0, count)), largest, () => {
          code.loop(i, code.plus(i, count), 1, visit);
        });
      });
    });
    code.return(place);
  },
);

/** For each p in turn, exchanges row `first` + p of A with the row that entry p of the list names. */
export const exchange = loop(
  "exchange",
  [matrix("update", { across: "cols" }), indices("read"), INT],
  ({ code, lanes }, A, pivots, first) => {
    // Many exchanges touch most cache lines of a column, and those come far sooner if read in order.
    const line = 64 / BYTES[A.element],
      isDense = code.int("le", A.rows, code.times(pivots.rows, 3 * line));
    code.runs(0, A.cols, lanes > 1 ? [4, 1] : [1], (j, size) => {
      const columns = Array.from({ length: size }, (_, c) => A.block(0, code.plus(j, c)));
      if (lanes > 1) {
        code.loop(first, code.times(A.rows, isDense), line, (i) => {
          for (const column of columns) column.prefetch(i, 0);
        });
      }
      code.loop(0, pivots.rows, 1, (p) => {
        const rows = [code.plus(first, p), pivots.index(p)];
        for (const column of columns) {
          const [here, there] = rows.map((i) => column.block(i, 0)), kept = here.load(0, 0);
          here.store(0, 0, there.load(0, 0));
          there.store(0, 0, kept);
        }
      });
    });
  },
);

/**
 * Elimination with partial pivoting, one step for each entry of the list, which gets the pivot's row plus
 * `first`. Returns how many steps it took, which is fewer if a pivot is zero or not finite.
 */
export const panel = loop(
  "panel",
  [matrix("update", { spacing: "unit" }), indices("update"), INT],
  ({ code, draws, call }, A, pivots, first) => {
    const next = draws.movable();
    code.loop(0, pivots.rows, 1, (k) => {
      const p = code.plus(k, call(search, [A.block(k, k, code.minus(A.rows, k), 1)]));
      const size = A.load(p, k)[0].abs();
      code.when(size.gt(0).and(size.lt(Infinity)).not().any(), () => code.return(k));
      pivots.setIndex(k, code.plus(first, p));
      code.loop(0, A.cols, 1, (j) => {
        const column = A.block(0, j), kept = column.load(k, 0);
        column.store(k, 0, column.load(p, 0));
        column.store(p, 0, kept);
      });

      const rest = code.plus(k, 1),
        rows = code.minus(A.rows, rest),
        cols = code.minus(A.cols, rest);
      const multipliers = A.block(rest, k, rows, 1),
        pivot = A.block(k, k).repeating("row", rows, 1);
      call(
        mapping(MAP_OPERATIONS.div, 1),
        [multipliers, pivot],
        () => next.inColumnOrder(rows, 0, 1),
      );
      next.skip(0, rows);
      call(
        columnProduct,
        [A.block(rest, rest, rows, cols), multipliers, A.block(k, rest, 1, cols), true],
        () => next.inColumnOrder(rows, 1, 0),
      );
      next.skip(code.times(rows, cols), 0);
    });
    code.return(pivots.rows);
  },
);

/** How many right-hand sides are solved for side by side. */
function sidesOf(math: Arithmetic, machine: Machine): number {
  const lanes = lanesOf(machine, LAYOUTS[math.element].word);
  return lanes === 1 ? 1 : (math.isHardware ? 8 : 4) * lanes;
}

/**
 * Forward substitution with one right-hand side in each lane, given Bᵀ, L and whether the diagonal is
 * one. Solved rows are kept side by side in the scratch space.
 */
export const substitution = loop(
  "substitute",
  [matrix("update", { down: "rows", spacing: "actual" }), matrix("read"), FLAG],
  ({ code, math, lanes, draws, scratch }, Bt, L, unitDiagonal) => {
    const width = sidesOf(math, code.machine), solved = scratch.packed(width, L.rows);
    code.runs(0, Bt.rows, [width, lanes, 1], (side, size) => {
      const count = Math.min(size, lanes), next = draws.from(side, 0).movable();
      code.loop(0, L.rows, 1, (i) => {
        const here = Bt.block(side, i), row = L.block(i, 0);
        const sums = Array.from({ length: size / count }, (_, v) => ({
          top: v * count,
          value: variable(here.load(v * count, 0, count), count),
          draws: next.at(v * count, 0, count),
        }));
        code.loop(0, i, 1, (p) => {
          const factor = row.load(0, p), source = solved.block(0, p);
          for (const { top, value, draws } of sums) {
            assign(value, math.madd(value, source.load(top, 0, count), factor, -1, draws.term(p)));
          }
        });
        const pivot = unitDiagonal ? undefined : row.load(0, i), kept = solved.block(0, i);
        for (const { top, value, draws } of sums) {
          const x = pivot
            ? math.div(math.finish(value), pivot, draws.after(i))
            : math.finish(value);
          kept.store(top, 0, x, count);
          here.store(top, 0, x, count);
        }
        next.skip(i, 1);
      });
    });
  },
  (math, machine, _, L) => sidesOf(math, machine) * L.rows,
);
