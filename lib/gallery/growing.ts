// Matrices on which some way of pivoting has exponential growth.
import { exactDifference, exactOf, exactQuotient } from "../field/mod.ts";
import type { ClassicalName } from "./names.ts";
import { type Entry, type Family, plus, requireOrder, requireParameter } from "./rule.ts";

const wilkinson = (n: number, i: number, j: number): number =>
  i === j || j === n ? 1 : i > j ? -1 : 0;

/** W(α, β) of Lindquist, Gates, Luszczek and Dongarra, "Threshold pivoting for dense LU factorization". */
function perturbed(n: number, [alpha, beta]: readonly number[], i: number, j: number): Entry {
  if (j === 1 && i === 1) return plus(1, alpha);
  return j === 1 && i === n ? plus(-1, -beta) : wilkinson(n, i, j);
}

/** A block, as its multiples of the identity, of the matrix of ones and of Wilkinson's matrix. */
type Block = readonly [identity: number, ones: number, wilkinson: number];
const O: Block = [0, 0, 0], I: Block = [1, 0, 0], E: Block = [0, 1, 0], W: Block = [0, 0, 1];

/** Equation 3.1 of Grigori, Demmel and Xiang, "CALU: a communication optimal LU factorization algorithm". */
function volkov(name: string, blocks: readonly (readonly Block[])[]): Family {
  return {
    rows: (n) => 3 * n,
    rule(n) {
      requireOrder(n % 2 === 0, name, "even", n);
      const b = n / 2;
      return (i, j) => {
        const [identity, ones, w] = blocks[Math.ceil(i / b) - 1][Math.ceil(j / b) - 1];
        const p = (i - 1) % b + 1, q = (j - 1) % b + 1;
        return (p === q ? identity : 0) + ones + w * wilkinson(b, p, q);
      };
    },
  };
}

/** The families by name. */
export const GROWING: Partial<Record<ClassicalName, Family>> = {
  // Foster, "Gaussian elimination with partial pivoting can fail in practice", for c = 1, kh = 2/3.
  foster: {
    rule: (n) => (i, j) => {
      if (j === 1) return i === 1 ? 1 : [-1, 3];
      if (j === n) return i === n ? [-1, 3] : -1;
      return i === j ? [2, 3] : i > j ? [-2, 3] : 0;
    },
  },
  "volkov-partial": volkov("volkov-partial", [[I, E], [O, I], [O, O], [I, O], [I, [2, 0, 0]], [O, [
    0,
    0,
    2,
  ]]]),
  "volkov-tournament": volkov("volkov-tournament", [[I, E], [O, W], [O, O], [I, O], [O, W], [[
    -1,
    0,
    0,
  ], [2, -1, 0]]]),
  wilkinson: {
    parameter: [1],
    rule: (n, [tau]) => (i, j) => i === j && j < n ? tau : wilkinson(n, i, j),
  },
  "wilkinson-perturbed": {
    parameter: [0, 0.25],
    rule: (n, pair) => (i, j) => perturbed(n, pair, i, j),
  },
  // Equation 3.9 of the paper on CALU.
  "wilkinson-sparse": {
    parameter: [4],
    rule(n, [b]) {
      requireParameter(Number.isInteger(b) && b > 0, "wilkinson-sparse", "a positive integer", b);
      requireOrder(
        n > 1 && (n - 1) % b === 0,
        "wilkinson-sparse",
        `a positive multiple of ${b}, plus 1`,
        n,
      );
      return (i, j) => {
        if (i === n || j === n) return (i === 1 || j === n - 1) ? 1 : 0;
        return i === j ? 1 : i > j && Math.ceil(i / b) - Math.ceil(j / b) <= 1 ? -1 : 0;
      };
    },
  },
  "wilkinson-swapped": {
    parameter: [0.25, 0],
    rule: (n, pair) => (i, j) => perturbed(n, pair, i === 1 ? n : i === n ? 1 : i, j),
  },
  // Wright, "A collection of problems for which Gaussian elimination with partial pivoting is unstable".
  wright: {
    parameter: [0.3],
    rule(n, [h]) {
      requireOrder(n % 2 === 0 && n > 2, "wright", "even and above 2", n);
      const decay = exactDifference(exactQuotient(exactOf(h), exactOf(6)), exactOf(1));
      return (i, j) => {
        if (Math.ceil(i / 2) === Math.ceil(j / 2) + 1) return i === j + 2 ? decay : -h;
        return i === j || j === i + n - 2 ? 1 : 0;
      };
    },
  },
};
