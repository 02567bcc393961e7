import { factorPanel, ruleOf } from "../../../lib/mpi/lu/panel.ts";
import { Faults } from "../../../lib/mpi/messages/faults.ts";
import { fp64, kernelMatrix, luCost, Matrix } from "../../../mod.ts";
import { luModel, nystromModel } from "../model.ts";
import { gaussian } from "./matrices.ts";
import { GRIDS, mpi, size, SLOW, spread } from "./support.ts";
import { assertAlmostEquals, assertEquals, assertGreater, assertLess } from "@std/assert";

/** The most rounds of any rank, and the mean of the rest. */
function costOf(work) {
  const { result, ...own } = mpi.count(work), counts = Matrix.zeros(fp64, 3, size);
  [own.rounds, own.messages, own.words].forEach((count, i) => counts.set(i, mpi.rank, count));
  const [rounds, ...others] = mpi.allReduce(counts).toArray();
  const [messages, words] = others.map((list) => list.reduce((a, b) => a + b) / size);
  return { result, rounds: Math.max(...rounds), messages, words };
}

const assertNear = (count: number, model: number, share: number) =>
  assertAlmostEquals(count, model, share * model);

const levels = Math.log2(size), b = 8;

export const COSTS = {
  "takes log₂P rounds for a tournament panel, and b times that for partial pivoting"() {
    const panelOf = (pivoting) => {
      const { local, down, all } = spread(gaussian(fp64, 200, b), {
        grid: [size, 1],
        blockSize: b,
      });
      return costOf(() => factorPanel(local, 0, down, ruleOf(pivoting), new Faults(all)));
    };
    const tournament = panelOf("tournament"), partial = panelOf("partial");
    // Three ranks cannot form a butterfly. They go up a tree and down again.
    const rounds = size === 3 ? 3 : levels;
    assertEquals([tournament.rounds, partial.rounds], [rounds, b * rounds]);
    if (size === 3) return;
    const paper = luCost(200, b, { pivoting: "tournament", processors: [size, 1], blockSize: b });
    assertEquals(tournament.messages, paper.messages);
    // Beside the paper's words go the candidates' indices, and the diagonal block once to each rank.
    assertEquals(tournament.words, paper.words + b * levels + b * b * (size - 1) / size);
  },

  "sends what the models say for a whole LU, and less with a threshold"() {
    if (size < (SLOW ? 2 : 4)) return;
    const n = 128, A = gaussian(fp64, n, n);
    for (const grid of GRIDS.slice(1)) {
      const D = spread(A, { grid, blockSize: b });
      const [partial, tournament, threshold] = ["partial", "tournament", "threshold"]
        .map((pivoting) => costOf(() => mpi.lu(D, { pivoting })));
      assertLess(
        threshold.result.exchanges.betweenOwners,
        partial.result.exchanges.betweenOwners / 3,
      );
      assertLess(threshold.words, 0.8 * partial.words);
      if (size === 3) continue;
      for (const [pivoting, cost] of Object.entries({ partial, tournament })) {
        const own = luModel(n, b, grid, pivoting);
        const paper = luCost(n, n, { pivoting, processors: grid, blockSize: b });
        // The checks of the input and the result take five all-reduces.
        const rounds = cost.rounds - 5 * levels;
        assertNear(rounds, own.rounds, 0.06);
        assertNear(cost.words, own.words, 0.15);
        assertLess(rounds, paper.messages + 1);
        assertGreater(rounds, 0.4 * paper.messages);
        // The paper adds up the words along the critical path, and these are one rank's.
        assertLess(cost.words, paper.words);
        assertGreater(cost.words, 0.25 * paper.words);
      }
    }
  },

  "sends what the model says for the Nyström method"() {
    if (size < 4) return;
    const K = kernelMatrix(gaussian(fp64, 600, 2)), model = nystromModel(600, 6, size);
    const { messages, words } = costOf(() => mpi.nystrom(K, { rank: 6 }));
    assertNear(messages, model.messages, 0.1);
    assertNear(words, model.words, 0.1);
  },
};
