// The loops of Gaussian elimination: the search for a pivot, row exchanges, a panel, and substitution.
import { type Arithmetic, noDraw, type Value } from "../arithmetic/arithmetic.ts";
import type { Int } from "../ir/code.ts";
import type { Machine } from "../ir/form.ts";
import { listOf } from "../ir/list.ts";
import type { Vector } from "../ir/vector.ts";
import { BYTES } from "../store.ts";
import type { Draws } from "./counters.ts";
import { FLAG, indices, INT, loop, matrix, type Writer } from "./loop.ts";
import { assign, type Operand, variable } from "./operand.ts";

/** In a column of up to so many entries, new largest ones are so frequent that a second pass costs less. */
const SHORT_COLUMN = 512;

/**
 * A size just under that of the largest entry of a column, found without a branch. Starting from it, the search
 * meets a larger entry about once, where each such meeting costs a mispredicted branch.
 */
function justUnderLargest({ code, lanes }: Writer, A: Operand): Vector {
  const [zero] = A.zeros(), wide = zero.variable(2 * lanes), single = zero.variable();
  code.runs(0, A.rows, [2 * lanes, 1], (i, count) => {
    const most = count > 1 ? wide : single;
    most.set(most.max(A.load(i, 0, count)[0].abs()));
  });
  const most = wide.reduce((a, b) => a.max(b)).max(single);
  return most.bits().add(most.gt(0).bits()).float();
}

/** Finds i + j · rows for the first NaN of A, or else for its first entry of largest size. */
function findLargest(writer: Writer, A: Operand): Int {
  const { code, math, lanes } = writer;
  const largest = variable(A.zeros(), 1), place = code.variable(0);
  if (lanes > 1) {
    const isShort = code.times(
      code.int("le", A.rows, SHORT_COLUMN),
      A.cols === 1 ? 1 : code.int("eq", A.cols, 1),
    );
    code.when(isShort, () => largest[0].set(justUnderLargest(writer, A)));
  }
  const exceeds = (sizes: Value): Int => math.atMost(sizes, largest).not().any();
  code.loop(0, A.cols, 1, (j) => {
    const column = A.block(0, j);
    function visit(i: Int): void {
      const size = math.abs(column.load(i, 0));
      // Everything exceeds a NaN, but the first one stays.
      code.when(exceeds(size), () =>
        code.when(math.atMost(largest, largest).any(), () => {
          assign(largest, size);
          code.set(place, code.plus(i, code.times(j, A.rows)));
        }));
    }
    // A new largest entry is rare, so most runs are passed over with one test.
    code.runs(
      0,
      A.rows,
      [lanes > 1 ? Math.max(A.cols === 1 ? 4 : 8, 2 * lanes) : 1, 1],
      (i, count) => {
        if (count === 1) return visit(i);
        code.when(exceeds(math.abs(column.load(i, 0, count))), () => {
          code.loop(i, code.plus(i, count), 1, visit);
        });
      },
    );
  });
  return place;
}

/** Returns i + j · rows for the first NaN of A, or else for its first entry of largest size. */
export const search = /* @__PURE__ */ loop(
  "search",
  () => [matrix("read", { spacing: "actual" })],
  (writer, A) => writer.code.return(findLargest(writer, A)),
);

/** Exchanges the first entries of two blocks. */
function swap(here: Operand, there: Operand): void {
  const kept = here.load(0, 0);
  here.store(0, 0, there.load(0, 0));
  there.store(0, 0, kept);
}

/** For each p in turn, exchanges row `first` + p of A with the row that entry p of the list names. */
export const exchange = /* @__PURE__ */ loop(
  "exchange",
  () => [matrix("update", { across: "cols" }), indices("read"), INT],
  ({ code, lanes }, A, pivots, first) => {
    // Many exchanges touch most cache lines of a column, and those come far sooner if read in order.
    const line = 64 / BYTES[A.element],
      isDense = code.int("le", A.rows, code.times(pivots.rows, 3 * line));
    code.runs(0, A.cols, lanes > 1 ? [4, 1] : [1], (j, size) => {
      const columns = listOf(size, (c) => A.block(0, code.plus(j, c)));
      if (lanes > 1) {
        code.loop(first, code.times(A.rows, isDense), line, (i) => {
          for (const column of columns) column.prefetch(i, 0);
        });
      }
      code.loop(0, pivots.rows, 1, (p) => {
        const rows = [code.plus(first, p), pivots.index(p)];
        for (const column of columns) {
          const [here, there] = rows.map((i) => column.block(i, 0));
          swap(here, there);
        }
      });
    });
  },
);

/** Step k on the columns before `end`: a few multipliers stay in registers while their rows are updated. */
function eliminateBelow(
  { code, math, sizes }: Writer,
  A: Operand,
  k: Int,
  end: Int,
  draws: Draws,
): void {
  const next = code.plus(k, 1), rows = code.minus(A.rows, next), cols = code.minus(end, next);
  const pivot = A.load(k, k),
    column = A.block(next, k),
    row = A.block(k, next),
    trailing = A.block(next, next);
  const divisions = draws.inColumnOrder(rows, 0, 1),
    updates = draws.past(0, rows).inColumnOrder(rows, 1, 0);
  code.runs(0, rows, sizes(2, 2), (i, count) => {
    const here = column.block(i, 0), strip = trailing.block(i, 0);
    const multipliers = math.div(here.load(0, 0, count), pivot, divisions.at(i, 0, count).after(0));
    here.store(0, 0, multipliers, count);
    code.loop(0, cols, 1, (j) => {
      const target = strip.block(0, j), draw = updates.at(i, j, count).term(0);
      const rest = math.madd(target.load(0, 0, count), multipliers, row.load(0, j), -1, draw);
      target.store(0, 0, math.finish(rest), count);
    });
  });
  draws.skip(code.times(rows, cols), rows);
}

/** Steps whose updates of the later columns are made in one pass, if the arithmetic is the hardware's. */
const DELAYED = 4;

/** Those steps, from step k on, for all later columns. Each entry still takes them in order. */
function updateLater({ code, math, lanes }: Writer, A: Operand, k: Int): void {
  const steps = listOf(DELAYED, (p) => p), rows = code.minus(A.rows, k);
  const L = steps.map((p) => A.block(k, code.plus(k, p)));
  const less = (c: Value, l: Value, u: Value): Value => math.madd(c, l, u, -1, noDraw);
  code.runs(code.plus(k, DELAYED), A.cols, [2, 1], (j, width) => {
    const columns = listOf(width, (c) => {
      const target = A.block(k, code.plus(j, c)), u: Value[] = [];
      for (const i of steps) {
        u.push(u.reduce((x, known, p) => less(x, L[p].load(i, 0), known), target.load(i, 0)));
        if (i > 0) target.store(i, 0, u[i]);
      }
      return { target, u };
    });
    code.runs(DELAYED, rows, [lanes, 1], (i, count) => {
      const places = columns.map(({ target }) => target.block(i, 0));
      const sums = steps.reduce((sums, p) => {
        const l = L[p].load(i, 0, count);
        return sums.map((sum, c) => less(sum, l, columns[c].u[p]));
      }, places.map((place) => place.load(0, 0, count)));
      places.forEach((place, c) => place.store(0, 0, sums[c], count));
    });
  });
}

/**
 * Elimination with partial pivoting, one step for each entry of the list, which gets the pivot's row plus
 * `first`. Returns how many steps it took, which is fewer if a pivot is zero or not finite.
 */
export const panel = /* @__PURE__ */ loop(
  "panel",
  () => [matrix("update", { spacing: "unit" }), indices("update"), INT],
  (writer, A, pivots, first) => {
    const { code, math } = writer, draws = writer.draws.movable(), steps = pivots.rows;
    const delays = math.isHardware;

    /** Makes the updates of steps `from` to `to` that the columns from `end` on still wait for. */
    function catchUp(from: Int, to: Int, end: Int): void {
      code.loop(
        end,
        A.cols,
        1,
        (j) =>
          code.loop(from, to, 1, (k) =>
            code.loop(code.plus(k, 1), A.rows, 1, (i) => {
              A.store(i, j, math.madd(A.load(i, j), A.load(i, k), A.load(k, j), -1, noDraw));
            })),
      );
    }

    function takeSteps(from: Int, to: Int, end: Int): void {
      code.loop(from, to, 1, (k) => {
        const p = code.plus(k, findLargest(writer, A.block(k, k, code.minus(A.rows, k), 1)));
        const size = A.load(p, k)[0].abs();
        code.seldom(size.gt(0).and(size.lt(Infinity)).not().any(), () => {
          if (delays) catchUp(from, k, end);
          code.return(k);
        });
        pivots.setIndex(k, code.plus(first, p));
        const upper = A.block(k, 0), lower = A.block(p, 0);
        code.loop(0, code.times(A.cols, code.int("ne", p, k)), 1, (j) => {
          swap(upper.block(0, j), lower.block(0, j));
        });
        eliminateBelow(writer, A, k, end, draws);
      });
    }

    if (!delays) takeSteps(0, steps, A.cols);
    else {
      code.loop(0, steps, DELAYED, (k) => {
        // A last, shorter group delays nothing.
        const next = code.plus(k, DELAYED),
          end = code.variable(next),
          isWhole = code.int("le", next, steps);
        code.when(code.int("eq", isWhole, 0), () => code.set(end, A.cols));
        takeSteps(k, code.int("min", next, steps), end);
        code.when(isWhole, () => updateLater(writer, A, k));
      });
    }
    code.return(steps);
  },
);

/** How many right-hand sides are solved for side by side. */
function sidesOf(math: Arithmetic, machine: Machine): number {
  return machine.vectorBytes === 0 ? 1 : (math.isHardware ? 8 : 3) * math.width;
}

/**
 * Forward substitution with one right-hand side in each lane, given Bᵀ, L and whether the diagonal is
 * one. Solved rows are kept side by side in the scratch space.
 */
export const substitution = /* @__PURE__ */ loop(
  "substitute",
  () => [matrix("update", { down: "rows", spacing: "actual" }), matrix("read"), FLAG],
  ({ code, math, lanes, draws, scratch }, Bt, L, unitDiagonal) => {
    const width = sidesOf(math, code.machine);
    code.runs(0, Bt.rows, [width, lanes, 1], (side, count) => {
      const sides = Bt.block(side, 0), next = draws.from(side, 0).movable();
      const solved = count > 1 ? scratch.packed(count, L.rows) : sides;
      // A single side takes a few rows at a time instead, if it draws nothing, so that their sums overlap.
      code.runs(0, L.rows, count === 1 && math.isHardware ? [4, 1] : [1], (top, height) => {
        const entries = next.at(0, 0, count);
        const rows = listOf(height, (r) => {
          const i = code.plus(top, r), here = sides.block(0, i);
          return { i, here, row: L.block(i, 0), sum: variable(here.load(0, 0, count), count) };
        });
        function subtract(from: typeof rows, p: Int, x: Value): void {
          for (const { row, sum } of from) {
            assign(sum, math.madd(sum, x, row.load(0, p), -1, entries.term(p)));
          }
        }
        code.loop(0, top, 1, (p) => subtract(rows, p, solved.load(0, p, count)));
        rows.forEach(({ i, here, row, sum }, r) => {
          const x = unitDiagonal
            ? math.finish(sum)
            : math.div(math.finish(sum), row.load(0, i), entries.after(i));
          if (count > 1) solved.store(0, i, x, count);
          here.store(0, 0, x, count);
          subtract(rows.slice(r + 1), i, x);
          next.skip(i, 1);
        });
      });
    });
  },
  (math, machine, args) =>
    args[0].rows === 1 || machine.vectorBytes === 0 ? 0 : sidesOf(math, machine) * args[1].rows,
);
