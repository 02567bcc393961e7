import { assertEquals, assertLessOrEqual, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bandOrdering } from "../../../lib/factor/band_ordering.ts";
import { fp64, reverseCuthillMcKee, SparseMatrix } from "../../../mod.ts";
import { grid, ragged, renamed, shuffled } from "../../matrix/sparse/support.ts";

/** The bandwidths of S in its RCM order, after a check of what was reported. */
function bandwidths(S) {
  const { order, lower, upper } = reverseCuthillMcKee(S);
  assertEquals(order.toSorted((a, b) => a - b), [...Array(S.rows).keys()]);
  const offsets = [...S.entries()].map(([i, j]) => order.indexOf(i) - order.indexOf(j));
  assertEquals([lower, upper], [Math.max(0, ...offsets), Math.max(0, ...offsets.map((d) => -d))]);
  return [lower, upper];
}

describe("reverseCuthillMcKee", () => {
  it("finds the band of a shuffled path or grid", () => {
    for (const seed of [1, 2, 3]) {
      assertEquals(bandwidths(renamed(grid(fp64, 1, 90), shuffled(90, seed))), [1, 1]);
      assertLessOrEqual(bandwidths(renamed(grid(fp64, 30, 7), shuffled(210, seed)))[0], 8);
    }
  });

  it("takes components one at a time, lone nodes included", () => {
    const paths = [...grid(fp64, 1, 60).entries()].filter(([i, j]) =>
      Math.floor(i / 7) === Math.floor(j / 7)
    );
    assertEquals(bandwidths(renamed(SparseMatrix.from(fp64, 70, 70, paths), shuffled(70))), [1, 1]);
    for (const n of [0, 1, 5]) assertEquals(bandwidths(SparseMatrix.from(fp64, n, n, [])), [0, 0]);
  });

  it("follows an entry in both directions", () => {
    const chain = SparseMatrix.from(
      fp64,
      40,
      40,
      Array.from({ length: 39 }, (_, i) => [i + 1, i, 1]),
    );
    assertEquals(bandwidths(renamed(chain, shuffled(40))).toSorted(), [0, 1]);
    bandwidths(ragged(fp64, 30, 30));
  });

  it("puts the hub of a star near the end, where it causes no fill", () => {
    const star = SparseMatrix.from(fp64, 9, 9, Array.from({ length: 9 }, (_, j) => [0, j, 1]));
    assertEquals(reverseCuthillMcKee(star).order[7], 0);
  });

  it("gives way to the order as given where that is no wider", () => {
    const S = grid(fp64, 3, 20);
    assertEquals(bandOrdering(S), { order: [...Array(60).keys()], lower: 3, upper: 3 });
    assertLessOrEqual(bandOrdering(grid(fp64, 20, 3)).lower, 4);
  });

  it("refuses what is not a square sparse matrix", () => {
    assertThrows(() => reverseCuthillMcKee(ragged(fp64, 2, 3)), TypeError, "must be square");
    assertThrows(() => reverseCuthillMcKee(Promise.resolve()), TypeError, "await it first");
  });
});
