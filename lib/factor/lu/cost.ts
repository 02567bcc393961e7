// What LU costs in messages, words and operations.
// The models of Tables 5.1, 5.2 and 6.1 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU
// factorization algorithm", and of Tables 4.1 and 4.2 of Khabou, Demmel, Grigori and Gu, "LU
// factorization with panel rank revealing pivoting and its communication avoiding version".

import { checkChoice, checkCount, checkOptions, readable } from "../../matrix/mod.ts";

/** The problem and the machine for {@linkcode luCost}. Give either `processors` or `memory`. */
export interface LuCostOptions {
  /** The default is `"partial"`. */
  readonly pivoting?: "partial" | "tournament" | "prrp";
  /** A parallel machine: a grid [rows, columns] of processors, or a count for the best grid. */
  readonly processors?: number | readonly [number, number];
  /**
   * The side of the blocks that are dealt out to the grid, and the width of a panel. The default
   * is the best one for a tournament. A matrix no wider than this is a single panel, as in TSLU.
   */
  readonly blockSize?: number;
  /** A sequential machine, with so many words of fast memory. It runs a flat tournament. */
  readonly memory?: number;
}

/** Counts along the critical path. */
export interface LuCost {
  /** Messages sent, or blocks moved between fast and slow memory. */
  readonly messages: number;
  /** Numbers in those messages. */
  readonly words: number;
  /** Arithmetic operations. */
  readonly flops: number;
  /** The order of what any LU factorization needs on this machine, without its constants. */
  readonly lowerBound: {
    readonly messages: number;
    readonly words: number;
    readonly flops: number;
  };
  /** The grid of a parallel machine. The best one need not have whole sides. */
  readonly processors?: readonly [number, number];
  /** The block size on a parallel machine. */
  readonly blockSize?: number;
}

type Counts = LuCost["lowerBound"];

type Strategy = NonNullable<LuCostOptions["pivoting"]>;

const eliminationFlops = (m: number, n: number): number => m * n ** 2 - n ** 3 / 3;

/** One m×b panel on P processors. */
function panelCounts(strategy: Strategy, m: number, b: number, P: number): Counts {
  const levels = Math.log2(P), messages = levels, words = b ** 2 * levels;
  switch (strategy) {
    case "partial":
      return { messages: 2 * b * levels, words: words / 2, flops: eliminationFlops(m, b) / P };
    case "tournament":
      return { messages, words, flops: 2 * m * b ** 2 / P + b ** 3 / 3 * (5 * levels - 1) };
    case "prrp":
      return { messages, words, flops: 4 * m * b ** 2 / P + b ** 3 / 3 * (10 * levels - 2) };
  }
}

function gridCounts(
  strategy: Strategy,
  m: number,
  n: number,
  b: number,
  Pr: number,
  Pc: number,
): Counts {
  const down = Math.log2(Pr), across = Math.log2(Pc), panels = n / b, area = m * n - n ** 2 / 2;
  const words = 3 * n ** 2 / (2 * Pc) * down + area / Pr * across;
  const flops = eliminationFlops(m, n) / (Pr * Pc) + n ** 2 * b / (2 * Pc);
  switch (strategy) {
    case "partial":
      return {
        messages: (2 * n + 4 * panels) * down + 3 * panels * across,
        words: words + n * b / 2 * down,
        flops: flops + area * b / Pr,
      };
    case "tournament":
      return {
        messages: 3 * panels * (down + across),
        words: words + n * b * down,
        flops: flops + 2 * area * b / Pr + n * b ** 2 / 3 * (5 * down - 1),
      };
    case "prrp":
      return {
        messages: panels * (3 * down + 2 * across),
        words: words + n * b * down,
        flops: flops + 4 * area * b / Pr + 10 * n * b ** 2 / 3 * down,
      };
  }
}

function gridOf(m: number, n: number, processors: number | readonly number[]): [number, number] {
  if (Array.isArray(processors)) {
    if (processors.length !== 2) throw new TypeError("A grid of processors is [rows, columns]");
    processors.forEach((side) => checkCount(side, "Each side of the grid of processors", 1));
    return [processors[0], processors[1]];
  }
  const P = processors as number, Pr = Math.min(P, Math.sqrt(m * P / n));
  checkCount(P, "processors", 1);
  return [Pr, P / Pr];
}

function parallel(m: number, n: number, strategy: Strategy, options: LuCostOptions): LuCost {
  const [Pr, Pc] = gridOf(m, n, options.processors!), P = Pr * Pc;
  if (options.blockSize !== undefined) checkCount(options.blockSize, "blockSize", 1);
  const best = Math.max(1, Math.sqrt(m * n / P) / Math.max(1, Math.log2(Pr ** 2)) ** 2);
  const b = Math.min(options.blockSize ?? best, n);
  // A single panel is never cut into columns, so all of a count of processors share its rows.
  const tall = typeof options.processors === "number" ? P : Pr, single = b === n;
  const moves = P > 1 ? 1 : 0;
  return {
    ...single ? panelCounts(strategy, m, n, tall) : gridCounts(strategy, m, n, b, Pr, Pc),
    lowerBound: {
      // The bounds level off once each processor can hold n whole rows.
      messages: moves * Math.max(1, Math.sqrt(n * P / m)),
      words: moves * Math.min(n ** 2, Math.sqrt(m * n ** 3 / P)),
      flops: eliminationFlops(m, n) / P,
    },
    processors: single ? [tall, 1] : [Pr, Pc],
    blockSize: b,
  };
}

function sequential(m: number, n: number, M: number): LuCost {
  const root = Math.sqrt(M), flops = eliminationFlops(m, n), area = m * n - n ** 2 / 2;
  if (2 * n ** 2 <= M) {
    // The pivot rows go back one by one (variant 1), unless whole blocks take fewer messages.
    const reads = m * n / (M - n ** 2), byRows = n <= 2 * reads;
    return {
      messages: byRows ? 3 * reads + n : 5 * reads,
      words: byRows ? 3 * m * n + 2 * n ** 2 : 5 * m * n,
      flops: 2 * m * n ** 2 - n ** 3 / 3,
      lowerBound: { messages: m * n / M, words: m * n, flops },
    };
  }
  const words = m * n ** 2 / root;
  return {
    messages: 15 / 2 * (Math.sqrt(3) * words + m * n) / M,
    words: 5 * Math.sqrt(3) / 2 * flops / root + 5 * area,
    flops: flops + 2 * area * root / Math.sqrt(3),
    lowerBound: { messages: words / M, words, flops },
  };
}

/**
 * What the LU factorization of an m×n matrix, m ≥ n, costs in messages, words and operations, by the
 * models of the papers on communication-avoiding LU. They leave out terms of lower order.
 *
 * @example
 * ```ts
 * import { luCost } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const machine = { processors: [8, 8], blockSize: 64 } as const;
 * assertEquals(luCost(4096, 4096, { ...machine, pivoting: "tournament" }).messages, 1152);
 * assertEquals(luCost(4096, 4096, { ...machine, pivoting: "partial" }).messages, 25920);
 * ```
 */
export function luCost(rows: number, cols: number, options: LuCostOptions): LuCost {
  checkCount(cols, "cols", 1);
  checkCount(rows, "rows, which the models take to be at least cols,", cols);
  checkOptions(options, ["pivoting", "processors", "blockSize", "memory"], "luCost");
  const { pivoting = "partial", processors, memory } = options;
  checkChoice(pivoting, ["partial", "tournament", "prrp"], "pivoting");
  if ((processors === undefined) === (memory === undefined)) {
    throw new TypeError("luCost needs either processors or memory, to say what the machine is");
  }
  if (memory === undefined) return readable(parallel(rows, cols, pivoting, options), "LuCost");
  checkCount(memory, "memory", 3);
  if (pivoting !== "tournament" || options.blockSize !== undefined) {
    throw new TypeError(
      'The model with memory is for pivoting: "tournament", and sets its own blockSize',
    );
  }
  return readable(sequential(rows, cols, memory), "LuCost");
}
