// Users' expressions against NumPy and against a loop by hand. Each contender makes a new result, unless
// its name says "into".
import { entrywise, type EntrywiseCallback, type Field, fp16, fp64, type Matrix } from "../mod.ts";
import { compare, type Contender, contender, gaussian, plain } from "./support/compare.ts";
import { entriesOf, fromEntries } from "./support/lapack.ts";
import { natively } from "./support/native.ts";
import { numpyExpression, python } from "./support/peers.ts";

type Inputs = Matrix<number>[];
type Result = Matrix<number>;

/** A number of fp16, so that all contenders have the same one. */
const A = 0.625;

const inputs = (field: Field<number>, side: number) => (): Inputs =>
  [1, 2, 3].map((seed) => gaussian(field, side, side, seed));

/** The largest error of an entry, over so many roundings of the sizes of its terms. */
const within =
  (roundings: number, terms: (x: number, y: number, z: number) => number[]) =>
  (given: Inputs, result: Result): number => {
    const [x, y, z] = given.map((X) => entriesOf(X.to(fp64)));
    const { unitRoundoff, smallestNormal } = given[0].field;
    return entriesOf(result.to(fp64)).reduce((worst, actual, k) => {
      const [a, b] = terms(x[k], y[k], z[k]), size = Math.abs(a) + Math.abs(b) + smallestNormal!;
      return Math.max(worst, Math.abs(actual - (a + b)) / (roundings * unitRoundoff * size));
    }, 0);
  };

const ours = (callback: EntrywiseCallback) => (given: Inputs): Contender<Result> =>
  plain(() => entrywise(callback, ...given));

const oursInto = (callback: EntrywiseCallback) => (given: Inputs): Contender<Result> => {
  const into = given[0].clone();
  return plain(() => entrywise(callback, ...given, { into }));
};

const withNumpy = (expression: string) =>
  python !== undefined && ((given: Inputs) => numpyExpression(expression, given, "float16"));

function loop(out: Float64Array, x: Float64Array, y: Float64Array, z: Float64Array): Float64Array {
  for (let k = 0; k < out.length; k++) out[k] = A * x[k] + y[k] * z[k];
  return out;
}

const byHand = (reuses: boolean) => (given: Inputs): Contender<Result> => {
  const [x, y, z] = given.map(entriesOf), into = x.slice();
  return contender({
    run: () => loop(reuses ? into : new Float64Array(x.length), x, y, z),
    read: (out) => fromEntries(out, given[0].rows),
  });
};

const products: EntrywiseCallback = (f, x, y, z) => f.add(f.mul(f.fromNumber(A), x), f.mul(y, z));
const checkProducts = within(2, (x, y, z) => [A * x, y * z]);

compare<Inputs, Result>("a·x + y·z in fp16, a million entries", {
  runs: 20,
  input: inputs(fp16, 1000),
  check: checkProducts,
  contenders: {
    Mixfield: ours(products),
    "Mixfield native": natively(ours(products)),
    NumPy: withNumpy(`${A} * A + B * C`),
  },
});

compare<Inputs, Result>("a·x + y·z in fp64, a million entries", {
  runs: 40,
  input: inputs(fp64, 1000),
  check: checkProducts,
  contenders: {
    Mixfield: ours(products),
    "Mixfield native": natively(ours(products)),
    "JavaScript loop": byHand(false),
    "Mixfield, into": oursInto(products),
    "JavaScript loop, into": byHand(true),
  },
});

const decay: EntrywiseCallback = (f, x, y, z) => f.add(f.mul(x, f.exp(y)), z);

compare<Inputs, Result>("x·exp(y) + z in fp16, a million entries", {
  runs: 20,
  input: inputs(fp16, 1000),
  check: within(4, (x, y, z) => [x * Math.exp(y), z]),
  contenders: {
    Mixfield: ours(decay),
    "Mixfield native": natively(ours(decay)),
    NumPy: withNumpy("A * np.exp(B) + C"),
  },
});

for (const field of [fp64, fp16]) {
  compare<Inputs, Result>(`a·x + y·z in ${field.name}, 100 entries`, {
    batch: 1000,
    runs: 50,
    input: inputs(field, 10),
    check: checkProducts,
    contenders: { Mixfield: ours(products), "Mixfield, into": oursInto(products) },
  });
}
