// The large product, after Goto and van de Geijn, "Anatomy of high-performance matrix
// multiplication": blocks of A and B are packed for the caches, and a tile of C stays in registers.
import { type Arithmetic, noDraw, type Value } from "../arithmetic/arithmetic.ts";
import type { Int } from "../ir/code.ts";
import { lanesOf, type Machine } from "../ir/form.ts";
import { listOf } from "../ir/list.ts";
import { BYTES, LAYOUTS } from "../store.ts";
import { FLAG, INT, loop, matrix } from "./loop.ts";
import { assign, Operand, variable } from "./operand.ts";
import { productOf } from "./thin_product.ts";

/** A sliver of A that takes several cache lines for each term is asked for so many terms ahead. */
const AHEAD = 8;

/** The tile (mr×nr), and the blocks of A (mc×kc, for the second cache) and of B (kc×nc). */
type Blocking = Record<"mr" | "nr" | "mc" | "kc" | "nc", number>;

/** No choice here changes a simulated field's bits: each entry still takes its terms in order. */
function blockingOf(math: Arithmetic, machine: Machine): Blocking {
  const [vectors, nr] = math.tile[machine.registers > 16 ? 1 : 0];
  const mr = vectors * lanesOf(machine, LAYOUTS[math.element].word),
    kc = 2048 / BYTES[math.element];
  const mc = mr * Math.max(1, Math.floor(machine.cacheBytes / 2 / 2048 / mr));
  // The wider the vectors, the more it costs beside the product to pack A again for the next block of B.
  return { mr, nr, mc, kc, nc: nr * Math.floor((machine.vectorBytes > 16 ? 2048 : 1024) / nr) };
}

/** Packs a block into slivers of mr or of nr rows, each column after column and padded with zeros. */
const packing = /* @__PURE__ */ loop(
  "pack",
  () => [matrix("write", { spacing: "unit" }), matrix("read", { spacing: "actual" }), FLAG],
  ({ code, math, lanes }, target, source, isA) => {
    const { rows, cols: depth } = source, width = blockingOf(math, code.machine)[isA ? "mr" : "nr"];
    function sliver(i: Int, p: Int): Pick<Operand, "store"> {
      const column = target.block(code.plus(code.times(i, depth), code.times(p, width)), 0);
      return isA ? column.planes(width) : column;
    }
    const whole = width - width % lanes;
    function move(i: Int, p: Int): void {
      const from = source.block(i, p), to = sliver(i, p);
      if (whole > 0) to.store(0, 0, from.load(0, 0, whole), whole);
      for (let r = whole; r < width; r++) to.store(r, 0, from.load(r, 0));
    }

    // The inner loop follows the source through memory.
    const edge = code.minus(rows, code.int("rem", rows, width));
    if (source.spacing === "unit") {
      code.runs(0, depth, [4, 1], (p, size) => {
        code.loop(0, edge, width, (i) => {
          for (let q = 0; q < size; q++) move(i, code.plus(p, q));
        });
      });
    } else code.loop(0, edge, width, (i) => code.loop(0, depth, 1, (p) => move(i, p)));

    code.when(code.int("lt", edge, rows), () => {
      code.loop(0, depth, 1, (p) => {
        const to = sliver(edge, p);
        to.store(0, 0, target.zeros(), width);
        code.loop(edge, rows, 1, (i) => to.store(code.minus(i, edge), 0, source.load(i, p)));
      });
    });
  },
);

/**
 * Adds the terms of a packed sliver of A and a sliver of B, packed or not, into a tile of C. If `paired`, a
 * packed B is loaded two entries at a time, and used as it is and swapped. Two columns of sums then hold each
 * other's odd rows until the end.
 */
const tile = /* @__PURE__ */ loop(
  "tile",
  () => [...productOf({ spacing: "unit" }, { spacing: "unit" }), FLAG],
  ({ code, math, draws }, C, A, B, subtracts, paired) => {
    const { mr, nr } = blockingOf(math, code.machine), sign = subtracts ? -1 : 1;
    const { start, madd, finish } = math.longSums ?? { ...math, start: (c: Value): Value => c };
    // Starting from zero lets the sums run while C is still on its way from memory.
    const sums = listOf(nr, (j) => ({
      value: variable(math.reorders ? C.zeros() : start(C.load(0, j, mr)), mr),
      draws: draws.at(0, j, mr),
    }));
    const { prefetches } = code.machine, line = 64 / BYTES[C.element];
    for (let j = 0; prefetches && math.reorders && j < nr; j++) {
      for (let i = 0; i < mr + line; i += line) C.prefetch(Math.min(i, mr - 1), j);
    }

    const a = code.variable(A.pointer), b = code.variable(B.pointer);
    const sliver = new Operand(code, A.element, a, mr, 0, 0, mr * A.entryStep, "unit");
    code.runs(0, A.cols, [math.isHardware ? 4 : 1, 1], (p, size) => {
      for (let q = 0; q < size; q++) {
        const column = sliver.block(0, q).planes(mr).load(0, 0, mr);
        for (let i = 0; prefetches && mr >= 2 * line && i < mr; i += line) {
          sliver.prefetch(i, q + AHEAD);
        }
        const term = math.stochastic ? code.plus(p, q) : 0;
        let place = b, factor: Value = [];
        sums.forEach(({ value, draws }, j) => {
          if (paired) {
            factor = [j & 1 ? factor[0].swapped() : code.loadPair(code.advance(b, j, B.entryStep))];
          } else factor = B.gather([j > 0 ? place = code.advance(place, 1, B.colStep) : place]);
          assign(value, madd(value, column, factor, sign, draws.term(term)));
        });
        code.set(b, code.advance(b, 1, B.rowStep));
      }
      code.set(a, sliver.address(0, size));
    });

    sums.forEach(({ value }, j) => {
      if (paired) value = [value[0].withOdd(sums[j ^ 1].value[0])];
      const column = C.block(0, j);
      column.store(
        0,
        0,
        finish(math.reorders ? math.add(column.load(0, 0, mr), value, noDraw) : value),
        mr,
      );
    });
  },
);

/** X ← Y, for a part of a tile. */
const moving = /* @__PURE__ */ loop(
  "move",
  () => [matrix("write"), matrix("read")],
  ({ code, lanes }, X, Y) => {
    const isUnit = code.times(
      code.int("eq", X.rowStep, X.entryStep),
      code.int("eq", Y.rowStep, Y.entryStep),
    );
    code.loop(0, X.cols, 1, (j) => {
      const to = X.block(0, j), from = Y.block(0, j);
      const done = code.runs(0, code.times(X.rows, isUnit), [lanes], (i) => {
        to.packed(lanes, 1).store(i, 0, from.packed(lanes, 1).load(i, 0, lanes), lanes);
      });
      code.loop(done, X.rows, 1, (i) => to.store(i, 0, from.load(i, 0)));
    });
  },
);

/**
 * One block of C from a packed A and slivers of B. The sliver for column j lies j · `sliverStep` past the
 * first. A tile that is cut short or scattered is worked on in the scratch space.
 */
const block = /* @__PURE__ */ loop(
  "block",
  () => [...productOf({}, { spacing: "unit" }), FLAG, INT],
  ({ code, math, draws, scratch, call }, C, A, B, subtracts, paired, sliverStep) => {
    const { mr, nr } = blockingOf(math, code.machine), depth = A.cols;
    const spare = scratch.packed(mr, nr), scattered = code.int("ne", C.rowStep, C.entryStep);
    code.loop(0, C.cols, nr, (j) => {
      const cols = code.int("min", nr, code.minus(C.cols, j));
      const start = code.advance(B.pointer, j, sliverStep);
      const right = new Operand(code, B.element, start, depth, nr, B.rowStep, B.colStep, "any");
      code.loop(0, C.rows, mr, (i) => {
        const rows = code.int("min", mr, code.minus(C.rows, i)), here = C.block(i, j, rows, cols);
        const left = A.block(code.times(i, depth), 0);
        const run = (target: Operand): Int =>
          call(tile, [target, left, right, subtracts, paired], draws.from(i, j));
        const ragged = code.int("ne", code.times(rows, cols), mr * nr);
        code.when(code.plus(ragged, scattered), () => {
          call(moving, [spare.block(0, 0, rows, cols), here]);
          run(spare);
          call(moving, [here, spare]);
        }, () => run(here));
      });
    });
  },
);

/** C ← C ± A · B, given C, A and Bᵀ. The scratch space holds a spare tile, a block of A, and one of B. */
export const packedProduct = /* @__PURE__ */ loop(
  "packedProduct",
  () => productOf({}, { spacing: "actual" }, { down: "cols", across: "terms", spacing: "actual" }),
  ({ code, math, draws, scratch, call }, C, A, Bt, subtracts) => {
    const { mr, nr, mc, kc, nc } = blockingOf(math, code.machine), B = Bt.transposed();
    const { rows: m, cols: n } = C, k = A.cols, packedA = scratch.block(mr * nr, 0);
    const packedB = packedA.block(code.times(code.int("min", kc, k), mc), 0);
    // Packing B does not pay if it meets only a block or two of A, and its columns lie in order.
    const loadsPairs = math.reorders && code.machine.hasSlowLoads;
    const inPlace = Bt.spacing === "unit" ? 0 : code.int("le", m, loadsPairs ? mc : 2 * mc);
    code.loop(0, n, nc, (j) => {
      const cols = code.int("min", nc, code.minus(n, j));
      // The columns of B that stay in place come first. A last, narrow sliver is always packed.
      const kept = code.times(inPlace, code.minus(cols, code.int("rem", cols, nr)));
      const rest = code.plus(j, kept), restCols = code.minus(cols, kept);
      code.loop(0, k, kc, (p) => {
        const depth = code.int("min", kc, code.minus(k, p));
        call(packing, [packedB, Bt.block(rest, p, restCols, depth), false]);
        code.loop(0, m, mc, (i) => {
          const rows = code.int("min", mc, code.minus(m, i)), left = packedA.packed(rows, depth);
          const multiply = (
            first: Int,
            count: Int,
            right: Operand,
            paired: boolean,
            sliverStep: Int,
          ): Int =>
            call(
              block,
              [C.block(i, first, rows, count), left, right, subtracts, paired, sliverStep],
              draws.from(i, first, p),
            );
          call(packing, [packedA, A.block(i, p, rows, depth), true]);
          if (kept !== 0) multiply(j, kept, B.block(p, j), false, B.colStep);
          const slivers = packedB.packed(nr, depth).transposed();
          multiply(
            rest,
            restCols,
            slivers,
            loadsPairs,
            code.times(depth, B.entryStep),
          );
        });
      });
    });
  },
  (math, machine, [C, A]) => {
    const { mr, nr, mc, kc, nc } = blockingOf(math, machine);
    return mr * nr + (mc + Math.min(nc, C.cols + nr)) * Math.min(kc, A.cols);
  },
);
