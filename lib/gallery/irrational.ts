// The classical test matrices whose entries are computed in a wider field.
import { type Field, isZero } from "../field/mod.ts";
import {
  type ClassicalName,
  type Family,
  requireOrder,
  requireParameter,
  symmetric,
} from "./family.ts";

/** The sum of a series whose terms fall in size, each given by the one before it. */
function series<T>(field: Field<T>, first: T, next: (term: T, k: number) => T): T {
  const unit = field.fromNumber(field.unitRoundoff);
  let sum = first;
  for (
    let k = 1, term = first;
    field.compare(field.abs(term), field.abs(field.mul(unit, sum))) > 0;
    k++
  ) {
    term = next(term, k);
    sum = field.add(sum, term);
  }
  return sum;
}

/** π = 6 · arcsin ½ */
function piIn<T>(field: Field<T>): T {
  const fromNumber = (x: number): T => field.fromNumber(x);
  return series(
    field,
    fromNumber(3),
    (term, k) =>
      field.div(field.mul(term, fromNumber((2 * k - 1) ** 2)), fromNumber(8 * k * (2 * k + 1))),
  );
}

/** sin x, for |x| ≤ π/2. */
function sine<T>(field: Field<T>, x: T): T {
  const square = field.mul(x, x);
  return series(
    field,
    x,
    (term, k) => field.div(field.mul(term, square), field.fromNumber(-2 * k * (2 * k + 1))),
  );
}

/** sin(π · p / q), for integers p and q > 0. The reduction of the angle is exact, so zeros and symmetries are too. */
function sinePi<T>(field: Field<T>, pi: T, p: number, q: number): T {
  const rest = Math.abs(p) % q, near = Math.min(rest, q - rest);
  if (near === 0) return field.zero;
  const x = field.div(field.mul(pi, field.fromNumber(near)), field.fromNumber(q));
  const size = 2 * near === q ? field.one : sine(field, x);
  return (p < 0) === (Math.abs(p) % (2 * q) > q) ? size : field.neg(size);
}

const listOf = <T>(length: number, value: (k: number) => T): T[] =>
  Array.from({ length }, (_, k) => value(k));

/** The families by name. */
export const COMPUTED: Partial<Record<ClassicalName, Family>> = {
  chebspec: {
    parameter: [0],
    rule(n, [dropped], { wide }) {
      requireParameter(dropped === 0 || dropped === 1, "chebspec", "0 or 1", dropped);
      const last = n - 1 + dropped, pi = piIn(wide);
      if (last === 0) return () => 0;
      const x = listOf(last + 1, (k) => sinePi(wide, pi, last - 2 * k, 2 * last));
      const weight = (k: number): number => (k === 0 || k === last ? 2 : 1) * (-1) ** k;
      return (i, j) => {
        const p = i - 1 + dropped, q = j - 1 + dropped;
        if (p !== q) {
          return { wide: wide.div(wide.fromNumber(weight(p) / weight(q)), wide.sub(x[p], x[q])) };
        }
        if (p === 0 || p === last) return [(p === 0 ? 1 : -1) * (2 * last ** 2 + 1), 6];
        const gap = wide.sub(wide.mul(x[p], x[p]), wide.one);
        return 2 * p === last ? 0 : { wide: wide.div(x[p], wide.add(gap, gap)) };
      };
    },
  },
  chebvand: {
    rule(n, _, { wide }) {
      let before = wide.one, current = wide.one, x = wide.one;
      // The entries of a column are asked for in turn, and follow Chebyshev's recurrence.
      return (i, j) => {
        if (i === 1) {
          x = wide.div(wide.fromNumber(j - 1), wide.fromNumber(Math.max(n - 1, 1)));
          [before, current] = [x, wide.one];
        } else [before, current] = [current, wide.sub(wide.mul(wide.add(x, x), current), before)];
        return { wide: current };
      };
    },
  },
  // I + θ · P, where P projects away from the three vectors that Higham's norm estimator tries first.
  condex: symmetric((n, [theta], { wide }) => {
    requireOrder(n >= 4, "condex", "at least 4", n);
    const of = (x: number): unknown => wide.fromNumber(x);
    const b = listOf(n - 1, (k) => (-1) ** k * (n + k)), sum = b.reduce((s, x) => s + x);
    const c = b.map((x) => of((n - 1) * x - sum));
    const length = c.reduce((s, x) => wide.fma(x, x, s), wide.zero),
      mean = wide.div(wide.one, of(n - 1));
    return (i, j) => {
      if (j === 1) return i === 1 ? 1 : 0;
      const own = of(i === j ? 1 : 0), along = wide.div(wide.mul(c[i - 2], c[j - 2]), length);
      return { wide: wide.fma(of(theta), wide.sub(own, wide.add(mean, along)), own) };
    };
  }, [100]),
  orthog: symmetric((n, _, { wide }) => {
    const pi = piIn(wide), size = wide.sqrt(wide.div(wide.fromNumber(2), wide.fromNumber(n + 1)));
    const values = listOf(
      2 * (n + 1),
      (k) => ({ wide: wide.mul(size, sinePi(wide, pi, k, n + 1)) }),
    );
    return (i, j) => values[i * j % values.length];
  }),
  prolate: symmetric((n, [w], { wide }) => {
    const pi = piIn(wide);
    const values = listOf(n, (k) => {
      // 2wk is exact in the wide field, and so is what it leaves over a whole number.
      const angle = wide.mul(wide.fromNumber(2 * (w % 1)), wide.fromNumber(k));
      const whole = Math.round(wide.toNumber(angle)),
        rest = wide.sub(angle, wide.fromNumber(whole));
      if (k === 0 || isZero(wide, rest)) return k === 0 ? 2 * w : 0;
      const below = wide.mul(pi, wide.fromNumber(whole % 2 === 0 ? k : -k));
      return { wide: wide.div(sine(wide, wide.mul(pi, rest)), below) };
    });
    return (i, j) => values[i - j];
  }, [0.25]),
};
