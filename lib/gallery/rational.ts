// The classical test matrices with rational entries, among them those on which pivoting fails.
import {
  type Exact,
  exactDifference,
  exactOf,
  exactProduct,
  exactQuotient,
  exactSum,
} from "../field/mod.ts";
import {
  type ClassicalName,
  type Entry,
  type Family,
  plus,
  requireOrder,
  requireParameter,
  symmetric,
} from "./family.ts";

const integer = (numerator: bigint): Exact => ({ numerator, denominator: 1n, exponent: 0 });

/** x⁰, …, x^(count − 1), exactly. */
function powers(x: Exact, count: number): Exact[] {
  const list = [integer(1n)];
  while (list.length < count) list.push(exactProduct(list.at(-1)!, x));
  return list;
}

function binomial(n: number, k: number): bigint {
  let result = 1n;
  for (let t = 1; t <= k; t++) result = result * BigInt(n - k + t) / BigInt(t);
  return result;
}

function parity(bits: number): number {
  return bits === 0 ? 0 : 1 - parity(bits & (bits - 1));
}

/** The families by name. */
export const FAMILIES: Partial<Record<ClassicalName, Family>> = {
  cauchy: symmetric(() => (i, j) => [1, i + j]),
  circul: { rule: (n) => (i, j) => (j - i + n) % n + 1 },
  clement: { rule: (n) => (i, j) => j === i + 1 ? i : i === j + 1 ? n - j : 0 },
  dorr: {
    parameter: [0.01],
    rule(n, [theta]) {
      const diffusion = exactProduct(exactOf(theta), exactOf((n + 1) ** 2));
      const entry = (times: number, drift: number): Exact =>
        exactSum(exactProduct(diffusion, exactOf(times)), exactOf(drift));
      return (i, j) => {
        const drift = (n + 1) / 2 - i;
        if (Math.abs(i - j) > 1) return 0;
        return i === j ? entry(2, Math.abs(drift)) : entry(-1, -Math.max((j - i) * drift, 0));
      };
    },
  },
  fiedler: symmetric(() => (i, j) => Math.abs(i - j)),
  forsythe: {
    parameter: [2 ** -26],
    rule: (n, [alpha]) => (i, j) => i === n && j === 1 ? alpha : j === i + 1 ? 1 : 0,
  },
  frank: { rule: (n) => (i, j) => j >= i - 1 ? n + 1 - Math.max(i, j) : 0 },
  grcar: { rule: () => (i, j) => i === j + 1 ? -1 : j >= i && j <= i + 3 ? 1 : 0 },
  hadamard: symmetric((n) => {
    requireOrder((n & (n - 1)) === 0, "hadamard", "a power of two", n);
    return (i, j) => 1 - 2 * parity((i - 1) & (j - 1));
  }),
  hilbert: symmetric(() => (i, j) => [1, i + j - 1]),
  invhess: { rule: () => (i, j) => i >= j ? j : -i },
  jordbloc: {
    parameter: [1],
    rule: (_, [lambda]) => (i, j) => i === j ? lambda : j === i + 1 ? 1 : 0,
  },
  kahan: {
    parameter: [1.2],
    rule(n, [angle]) {
      const diagonal = powers(exactOf(Math.sin(angle)), n);
      const above = diagonal.map((s) => exactProduct(s, exactOf(-Math.cos(angle))));
      return (i, j) => i > j ? 0 : (i === j ? diagonal : above)[i - 1];
    },
  },
  kms: symmetric((n, [rho]) => {
    const list = powers(exactOf(rho), n);
    return (i, j) => list[Math.abs(i - j)];
  }, [0.5]),
  lehmer: symmetric(() => (i, j) => [Math.min(i, j), Math.max(i, j)]),
  lotkin: { rule: () => (i, j) => i === 1 ? 1 : [1, i + j - 1] },
  maxij: symmetric(() => Math.max),
  minij: symmetric(() => Math.min),
  moler: symmetric(() => (i, j) => i === j ? i : Math.min(i, j) - 2),
  parter: { rule: () => (i, j) => [2, 2 * (i - j) + 1] },
  pascal: symmetric(() => (i, j) => integer(binomial(i + j - 2, Math.min(i, j) - 1))),
  pei: symmetric((_, [alpha]) => (i, j) => i === j ? plus(alpha, 1) : 1, [1]),
  poisson: symmetric((n) => {
    const side = Math.round(Math.sqrt(n));
    requireOrder(
      side * side === n,
      "poisson",
      "a square, for a point at each node of a square grid",
      n,
    );
    return (i, j) => {
      const gap = Math.abs(i - j);
      return gap === 0 ? 4 : gap === side || (gap === 1 && Math.min(i, j) % side !== 0) ? -1 : 0;
    };
  }),
  riemann: { rule: () => (i, j) => (j + 1) % (i + 1) === 0 ? i : -1 },
  ris: symmetric((n) => (i, j) => [1, 2 * (n - i - j) + 3]),
  toeppen: { rule: () => (i, j) => [1, -10, 0, 10, 1][j - i + 2] ?? 0 },
  tridiagonal: symmetric(() => (i, j) => i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0),
  vandermonde: {
    rule(n) {
      const node = (i: number): Exact => exactQuotient(exactOf(i), exactOf(Math.max(n - 1, 1)));
      const rows = Array.from({ length: n }, (_, i) => powers(node(i), n));
      return (i, j) => rows[i - 1][j - 1];
    },
  },
  "wilkinson-eigen": symmetric((n) => (i, j) =>
    i === j ? Math.abs((n + 1) / 2 - i) : Math.abs(i - j) === 1 ? 1 : 0
  ),
  // The paper on BEAM names a = 1, but the failures that it reports appear only for a = 0.
  zielke: {
    parameter: [0],
    rule(n, [a]) {
      const below = plus(a, 1), corner = plus(a, -1);
      return (i, j) => i > j ? below : i === 1 && j === n && n > 1 ? corner : a;
    },
  },
};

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

const MINUS_I: Block = [-1, 0, 0], TWO_I: Block = [2, 0, 0], TWO_W: Block = [0, 0, 2];
const TWO_I_MINUS_E: Block = [2, -1, 0];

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

/** The families on which some way of pivoting has exponential growth. */
export const GROWING: Partial<Record<ClassicalName, Family>> = {
  // Foster, "Gaussian elimination with partial pivoting can fail in practice", for c = 1, kh = 2/3.
  foster: {
    rule: (n) => (i, j) => {
      if (j === 1) return i === 1 ? 1 : [-1, 3];
      if (j === n) return i === n ? [-1, 3] : -1;
      return i === j ? [2, 3] : i > j ? [-2, 3] : 0;
    },
  },
  "volkov-partial": volkov("volkov-partial", [
    [I, E],
    [O, I],
    [O, O],
    [I, O],
    [I, TWO_I],
    [O, TWO_W],
  ]),
  "volkov-tournament": volkov("volkov-tournament", [
    [I, E],
    [O, W],
    [O, O],
    [I, O],
    [O, W],
    [MINUS_I, TWO_I_MINUS_E],
  ]),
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
