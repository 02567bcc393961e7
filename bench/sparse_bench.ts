import * as math from "npm:mathjs@15.3.0";
import {
  doubleDouble,
  type Field,
  fp16,
  fp32,
  fp64,
  matmul,
  Matrix,
  norm,
  Random,
  SparseMatrix,
  subtract,
} from "../mod.ts";
import { compare, type Contender, contender, gaussian, plain } from "./support/compare.ts";
import { entriesOf } from "./support/lapack.ts";

type Problem = [SparseMatrix<number>, Matrix<number>];
type Result = Matrix<unknown>;

/** Random entries on a grid of the given side, each node tied to those at the given offsets. */
function stencil(side: number, offsets: number[][]): SparseMatrix<number> {
  const n = side ** offsets[0].length, random = new Random(1), entries: number[][] = [];
  for (let i = 0; i < n; i++) {
    for (const offset of offsets) {
      const place = offset.map((step, axis) => Math.floor(i / side ** axis) % side + step);
      if (place.some((x) => x < 0 || x >= side)) continue;
      entries.push([i, place.reduceRight((j, x) => j * side + x), random.normal()]);
    }
  }
  return SparseMatrix.from(fp64, n, n, entries);
}

const ours = <T>(field: Field<T>) => ([S, x]: Problem): Contender<Result> => {
  const A = S.to(field), y = x.to(field);
  return plain(() => matmul(A, y));
};

/** Declaring the type of the entries, and passing a plain vector, is its fastest way. */
function withMathjs([S, x]: Problem): Contender<Result> {
  const { starts, columns, values } = S.transpose();
  // Its type declarations leave this class out.
  const { SparseMatrix: Compressed } = math as unknown as {
    SparseMatrix: new (data: object) => math.Matrix;
  };
  const A = new Compressed({
    ...{ values: [...entriesOf(values)], index: [...columns], ptr: [...starts] },
    ...{ size: [S.rows, S.cols], datatype: "number" },
  });
  const vector = math.matrix([...entriesOf(x)], "dense", "number");
  return contender({
    run: () => math.multiply(A, vector),
    read: (y) => Matrix.from(fp64, y.toArray() as number[][]),
  });
}

/** The relative error of y, against sums in double-double that no kernel has touched. */
function errorOf([S, x]: Problem, y: Result): number {
  const dd = doubleDouble, exact = Matrix.zeros(dd, S.rows, 1);
  for (const [i, j, a] of S.entries()) {
    exact.set(i, 0, dd.fma(dd.fromNumber(a), dd.fromNumber(x.get(j, 0)), exact.get(i, 0)));
  }
  return norm(subtract(y.to(dd), exact)).hi / norm(exact).hi;
}

const STEPS = [-1, 0, 1];
const CROSS = [[0, -1], [-1, 0], [0, 0], [1, 0], [0, 1]];
const CUBE = STEPS.flatMap((a) => STEPS.flatMap((b) => STEPS.map((c) => [a, b, c])));

for (const [side, offsets] of [[200, CROSS], [20, CUBE]] as const) {
  const n = side ** offsets[0].length;
  compare<Problem, Result>(`sparse product, ${offsets.length}-point stencil, n = ${n}`, {
    batch: 20,
    input: () => [stencil(side, offsets), gaussian(fp64, n, 1)],
    check: (problem, y) => errorOf(problem, y) / (Math.sqrt(offsets.length) * y.field.unitRoundoff),
    contenders: {
      Mixfield: ours(fp64),
      mathjs: withMathjs,
      "Mixfield fp32": ours(fp32),
      "Mixfield fp16": ours(fp16),
      "Mixfield double-double": ours(doubleDouble),
    },
  });
}
