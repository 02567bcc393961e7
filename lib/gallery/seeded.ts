// The named test matrices that are random.
import { converter, type Field, hypot, isZero } from "../field/mod.ts";
import { divide, dot, matmul, type Matrix, norm2, rotate } from "../matrix/mod.ts";
import type { Random } from "../random/random.ts";
import {
  type ClassicalName,
  type Entry,
  type Family,
  plus,
  requireParameter,
  type RuleContext,
  symmetric,
} from "./family.ts";
import { buildingField, haar, withValues } from "./random.ts";

const normals = (n: number, random: Random): number[] =>
  Array.from({ length: n }, () => random.normal());
const uniforms = (n: number, random: Random): number[] =>
  Array.from({ length: n }, () => random.uniform());

/**
 * A matrix with columns of length 1 and singular values in the given proportions. As in Davies and
 * Higham, "Numerically stable generation of correlation matrices and their factors", each rotation of
 * a short column with a long one gives one of them length 1.
 */
function withUnitColumns<T>(field: Field<T>, values: number[], random: Random): Matrix<T> {
  const n = values.length,
    X = withValues(haar(field, n, n, random), values, haar(field, n, n, random));
  const squares = values.reduce(
    (sum, x) => field.fma(field.fromNumber(x), field.fromNumber(x), sum),
    field.zero,
  );
  divide(X, field.sqrt(field.div(squares, field.fromNumber(n))));
  const excess = (j: number): T => field.sub(dot(X.column(j), X.column(j)), field.one);
  const sign = (x: T): number => Math.sign(field.compare(x, field.zero));
  const excesses = values.map((_, j) => excess(j));
  for (let i = 0; i < n; i++) {
    const x = X.column(i), a = excesses[i];
    const j = excesses.findIndex((other, k) => k > i && sign(other) === -sign(a));
    if (j > i && !isZero(field, a)) {
      const y = X.column(j), overlap = dot(x, y);
      const root = field.sqrt(field.sub(field.mul(overlap, overlap), field.mul(a, excesses[j])));
      const t = field.div(
        field.neg(a),
        field.add(overlap, sign(overlap) < 0 ? field.neg(root) : root),
      );
      const c = field.div(field.one, hypot(field, field.one, t));
      rotate(x, y, c, field.mul(c, t));
      excesses[j] = excess(j);
    }
    divide(x, norm2(x));
  }
  return X;
}

function entriesOf<T>(X: Matrix<T>, { wide }: RuleContext): (i: number, j: number) => Entry {
  const widen = converter(X.field, wide);
  return (i, j) => ({ wide: widen(X.get(i - 1, j - 1)) });
}

/** Table 2.1 of Baboulin's habilitation thesis: uniform entries, with a rule for the diagonal. */
function uniformBut(diagonal: (x: number, i: number) => Entry): Family {
  return symmetric((_n, _, { random }) => (i, j) =>
    i === j ? diagonal(random.uniform(), i) : random.uniform()
  );
}

/** The families by name. */
export const SEEDED: Partial<Record<ClassicalName, Family>> = {
  cauchy: {
    rule(n, _, { wide, random }) {
      const [x, y] = [0, 1].map(() => normals(n, random).map((t) => wide.fromNumber(t)));
      return (i, j) => ({ wide: wide.div(wide.one, wide.add(x[i - 1], y[j - 1])) });
    },
  },
  circul: {
    rule(n, _, { random }) {
      const row = normals(n, random);
      return (i, j) => row[(j - i + n) % n];
    },
  },
  compan: {
    rule(n, _, { random }) {
      const p = normals(n + 1, random);
      return (i, j) => i === 1 ? [-p[j], p[0]] : i === j + 1 ? 1 : 0;
    },
  },
  compar: {
    parameter: [0],
    rule(n, [kind], { random }) {
      requireParameter(kind === 0 || kind === 1, "compar", "0 or 1", kind);
      const rows = Array.from({ length: n }, () => normals(n, random).map(Math.abs));
      const largest = rows.map((row, i) =>
        row.reduce((most, x, j) => j === i ? most : Math.max(most, x), 0)
      );
      return (i, j) =>
        i === j ? rows[i - 1][j - 1] : kind === 0 ? -rows[i - 1][j - 1] : -largest[i - 1];
    },
  },
  demmel: {
    rule: (n, _, { random }) => (i, j) =>
      10 ** (14 * (i - 1) / n) * ((i === j ? 1 : 0) + 1e-7 * random.uniform()),
  },
  fiedler: symmetric((n, _, { wide, random }) => {
    const x = normals(n, random).map((t) => wide.fromNumber(t));
    return (i, j) => ({ wide: wide.abs(wide.sub(x[i - 1], x[j - 1])) });
  }),
  hankel: symmetric((n, _, { random }) => {
    const values = normals(2 * n - 1, random);
    return (i, j) => values[i + j - 2];
  }),
  house: symmetric((n, _, { wide, random }) => {
    // The reflector that takes a normal vector to a multiple of the first axis.
    const v = normals(n, random).map((t) => wide.fromNumber(t));
    const square = (): unknown => v.reduce((sum, x) => wide.fma(x, x, sum), wide.zero);
    const length = wide.sqrt(square());
    v[0] = wide.compare(v[0], wide.zero) < 0 ? wide.sub(v[0], length) : wide.add(v[0], length);
    const beta = wide.div(wide.fromNumber(-2), square());
    return (i, j) => ({
      wide: wide.fma(wide.mul(beta, v[i - 1]), v[j - 1], i === j ? wide.one : wide.zero),
    });
  }),
  invhess: {
    rule(n, _, { random }) {
      const y = uniforms(n - 1, random);
      return (i, j) => i >= j ? j : y[i - 1];
    },
  },
  pei: symmetric((_n, _, { random }) => {
    const diagonal = plus(random.normal(), 1);
    return (i, j) => i === j ? diagonal : 1;
  }),
  "rand-dominant": {
    rule: (n, _, { random }) => (i, j) => i === j ? plus(random.uniform(), n) : random.uniform(),
  },
  rand0: uniformBut((x) => x),
  rand1: uniformBut(() => 0),
  rand2: uniformBut((x, i) => i % 4 === 1 ? 0 : x),
  rand3: uniformBut((x) => [x, 1000]),
  randcolu: {
    rule(n, _, context) {
      const { field, random } = context;
      return entriesOf(withUnitColumns(buildingField(field), uniforms(n, random), random), context);
    },
  },
  randcorr: symmetric((n, _, context) => {
    const { field, random } = context;
    const X = withUnitColumns(buildingField(field), uniforms(n, random).map(Math.sqrt), random);
    const gram = entriesOf(matmul(X.transpose(), X), context);
    return (i, j) => i === j ? 1 : gram(i, j);
  }),
  sprandn: {
    parameter: [0.02],
    rule(_, [density], { random }) {
      requireParameter(density >= 0 && density <= 1, "sprandn", "from 0 to 1", density);
      return () => random.uniform() < density ? random.normal() : 0;
    },
  },
  toeppd: symmetric((n, _, { random }) => {
    const weights = uniforms(n, random), turns = uniforms(n, random);
    const values = weights.map((_, gap) =>
      weights.reduce((sum, w, k) => sum + w * Math.cos(2 * Math.PI * (turns[k] * gap % 1)), 0)
    );
    return (i, j) => values[i - j];
  }),
  // Appendix F of Khabou, Demmel, Grigori and Gu, "LU factorization with panel rank revealing pivoting
  // and its communication avoiding version".
  "wilkinson-generalized": {
    parameter: [2],
    rule(n, [rank], { random }) {
      requireParameter(
        Number.isInteger(rank) && rank > 0,
        "wilkinson-generalized",
        "a positive integer",
        rank,
      );
      const [u, v] = [0, 1].map(() => Array.from({ length: n }, () => uniforms(rank, random)));
      const product = (i: number, j: number): number =>
        u[j].reduce((sum, x, k) => sum + x * v[i][k], 0);
      const largest = u.map((_, j) =>
        v.reduce((most, _, i) => i > j ? Math.max(most, product(i, j)) : most, 0)
      );
      return (i, j) =>
        i === j || j === n
          ? 1
          : i < j
          ? 0
          : -product(i - 1, j - 1) / (largest[j - 1] * (1 + 1 / n));
    },
  },
};
