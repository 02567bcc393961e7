// Typed arrays in and out, on a million entries. The target is twice the time of `slice()`.
import { fp16, fp32, fp64, Matrix } from "../mod.ts";
import { compare, contender, gaussian, plain } from "./support/compare.ts";

const N = 1000;

for (const field of [fp64, fp32, fp16]) {
  for (const order of ["column", "row"] as const) {
    /** The entries in that order, by way of plain arrays. */
    const listed = (A: Matrix): number[] =>
      order === "row" ? A.toArray().flat() : A.transpose().toArray().flat();
    compare(`typed arrays by ${order}s, ${field.name}, ${N}×${N}`, {
      runs: 30,
      input() {
        const A = gaussian(field, N, N);
        return {
          A,
          data: field === fp64 ? new Float64Array(listed(A)) : new Float32Array(listed(A)),
        };
      },
      check: ({ data }, result: ArrayLike<number>) =>
        data.every((x, k) => x === result[k]) ? 0 : Infinity,
      contenders: {
        "slice()": ({ data }) => plain(() => data.slice()),
        fromTypedArray: ({ data }) =>
          contender({
            run: () => Matrix.fromTypedArray(field, N, N, data, { order }),
            read: listed,
          }),
        toTypedArray: ({ A }) => plain(() => A.toTypedArray({ order })),
      },
    });
  }
}
