// The classical test matrices, as rules for their entries. Indices start at 1, as in the literature.
import { fromExactIn } from "../field/convert.ts";
import { exactOf, exactProduct, exactQuotient } from "../field/exact/rational.ts";
import type { Exact, Field } from "../field/field.ts";
import { precisionOf } from "../field/scalars.ts";

/** An exact value: a number as it stands, the quotient of two, or any rational. */
export type Entry = number | readonly [numerator: number, denominator: number] | Exact;

/** A family of square matrices. */
export interface Family {
  /** The default of the family's parameter, if it has one. */
  readonly parameter?: number;
  /** Whether each entry below the diagonal must have the very bits of its mirror image. */
  readonly symmetric?: boolean;
  /** Gives the rule for order n. Throws if there is no such matrix. */
  rule(n: number, parameter: number): (i: number, j: number) => Entry;
}

/** An entry, rounded once. */
export function rounded<T>(field: Field<T>, value: Entry): T {
  if (typeof value === "number") return field.fromNumber(value);
  if ("numerator" in value) return fromExactIn(field, value);
  // Dividing is quick, and rounds once if the field holds both integers.
  const limit = Math.min(2 ** (precisionOf(field) - 2), field.largest ?? Infinity);
  const [p, q] = value;
  if (value.every((x) => Number.isInteger(x) && Math.abs(x) <= limit)) {
    return field.div(field.fromNumber(p), field.fromNumber(q));
  }
  return fromExactIn(field, exactQuotient(exactOf(p), exactOf(q)));
}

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

function requireOrder(holds: boolean, name: string, what: string, n: number): void {
  if (!holds) throw new RangeError(`The order of "${name}" must be ${what}, but it is ${n}`);
}

const symmetric = (rule: Family["rule"], parameter?: number): Family => ({
  rule,
  parameter,
  symmetric: true,
});

/** The families by name. */
export const FAMILIES: Readonly<Record<ClassicalName, Family>> = {
  cauchy: symmetric(() => (i, j) => [1, i + j]),
  clement: { rule: (n) => (i, j) => j === i + 1 ? i : i === j + 1 ? n - j : 0 },
  fiedler: symmetric(() => (i, j) => Math.abs(i - j)),
  frank: { rule: (n) => (i, j) => j >= i - 1 ? n + 1 - Math.max(i, j) : 0 },
  grcar: { rule: () => (i, j) => i === j + 1 ? -1 : j >= i && j <= i + 3 ? 1 : 0 },
  hadamard: symmetric((n) => {
    requireOrder((n & (n - 1)) === 0, "hadamard", "a power of two", n);
    return (i, j) => 1 - 2 * parity((i - 1) & (j - 1));
  }),
  hilbert: symmetric(() => (i, j) => [1, i + j - 1]),
  kahan: {
    parameter: 1.2,
    rule(n, angle) {
      const diagonal = powers(exactOf(Math.sin(angle)), n);
      const above = diagonal.map((s) => exactProduct(s, exactOf(-Math.cos(angle))));
      return (i, j) => i > j ? 0 : (i === j ? diagonal : above)[i - 1];
    },
  },
  kms: symmetric((n, rho) => {
    const list = powers(exactOf(rho), n);
    return (i, j) => list[Math.abs(i - j)];
  }, 0.5),
  lehmer: symmetric(() => (i, j) => [Math.min(i, j), Math.max(i, j)]),
  lotkin: { rule: () => (i, j) => i === 1 ? 1 : [1, i + j - 1] },
  minij: symmetric(() => Math.min),
  moler: symmetric(() => (i, j) => i === j ? i : Math.min(i, j) - 2),
  parter: { rule: () => (i, j) => [2, 2 * (i - j) + 1] },
  pascal: symmetric(() => (i, j) => integer(binomial(i + j - 2, Math.min(i, j) - 1))),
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
  ris: symmetric((n) => (i, j) => [1, 2 * (n - i - j) + 3]),
  tridiagonal: symmetric(() => (i, j) => i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0),
  vandermonde: {
    rule(n) {
      const node = (i: number): Exact => exactQuotient(exactOf(i), exactOf(Math.max(n - 1, 1)));
      const rows = Array.from({ length: n }, (_, i) => powers(node(i), n));
      return (i, j) => rows[i - 1][j - 1];
    },
  },
  wilkinson: { rule: (n) => (i, j) => i === j || j === n ? 1 : i > j ? -1 : 0 },
  "wilkinson-eigen": symmetric((n) => (i, j) =>
    i === j ? Math.abs((n + 1) / 2 - i) : Math.abs(i - j) === 1 ? 1 : 0
  ),
};

/** The name of a classical test matrix. The gallery's page in the manual defines each. */
export type ClassicalName =
  | "cauchy"
  | "clement"
  | "fiedler"
  | "frank"
  | "grcar"
  | "hadamard"
  | "hilbert"
  | "kahan"
  | "kms"
  | "lehmer"
  | "lotkin"
  | "minij"
  | "moler"
  | "parter"
  | "pascal"
  | "poisson"
  | "ris"
  | "tridiagonal"
  | "vandermonde"
  | "wilkinson"
  | "wilkinson-eigen";
