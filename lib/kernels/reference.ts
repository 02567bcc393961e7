// The plain loops. They define what each kernel computes, and serve any field without a generator.
import { converter, type Field } from "../field/mod.ts";
import { type Calculator, HOLDS } from "./expression.ts";
import type { Kernels } from "./kernels.ts";
import { entry, setEntry, type View } from "./view.ts";

/** The kernels of `field`, written with its scalar operations alone. */
export function referenceKernels<T>(field: Field<T>): Kernels<T> {
  const isNaN = (x: T): boolean => Number.isNaN(field.compare(x, x));

  const operations: Calculator<T> = {
    add: (x, y) => field.add(x, y),
    sub: (x, y) => field.sub(x, y),
    mul: (x, y) => field.mul(x, y),
    div: (x, y) => field.div(x, y),
    sqrt: (x) => field.sqrt(x),
    abs: (x) => field.abs(x),
    neg: (x) => field.neg(x),
    max: (x, y) => field.compare(y, x) > 0 || isNaN(y) ? y : x,
    select: (x, relation, y, then, otherwise) =>
      HOLDS[relation](field.compare(x, y)) ? then : otherwise,
  };

  return {
    compiled: false,
    cost: typeof field.one === "number" ? 500 : 5000,

    gemm(C, A, B, sign) {
      const accumulate = sign > 0 ? operations.add : operations.sub;
      for (let j = 0; j < C.cols; j++) {
        for (let i = 0; i < C.rows; i++) {
          let c = entry(C, i, j);
          for (let p = 0; p < A.cols; p++) {
            c = accumulate(c, field.mul(entry(A, i, p), entry(B, p, j)));
          }
          setEntry(C, i, j, c);
        }
      }
    },

    addSquaredDistances(C, A, B) {
      for (let j = 0; j < C.cols; j++) {
        for (let i = 0; i < C.rows; i++) {
          for (let p = 0; p < A.cols; p++) {
            const gap = field.sub(entry(A, i, p), entry(B, p, j));
            setEntry(C, i, j, field.add(entry(C, i, j), field.mul(gap, gap)));
          }
        }
      }
    },

    substitute(L, B, unitDiagonal) {
      for (let j = 0; j < B.cols; j++) {
        for (let i = 0; i < B.rows; i++) {
          let x = entry(B, i, j);
          for (let p = 0; p < i; p++) x = field.sub(x, field.mul(entry(L, i, p), entry(B, p, j)));
          setEntry(B, i, j, unitDiagonal ? x : field.div(x, entry(L, i, i)));
        }
      }
    },

    map(expression, X, ...others) {
      const values = others.map(() => field.zero);
      for (let j = 0; j < X.cols; j++) {
        for (let i = 0; i < X.rows; i++) {
          for (let k = 0; k < others.length; k++) values[k] = entry(others[k], i, j);
          setEntry(X, i, j, expression(operations, entry(X, i, j), ...values));
        }
      }
    },

    copy<S>(X: View<T>, Y: View<S>) {
      const round = converter(Y.field, field);
      for (let j = 0; j < X.cols; j++) {
        for (let i = 0; i < X.rows; i++) setEntry(X, i, j, round(entry(Y, i, j)));
      }
    },

    argmax(A) {
      let place = 0, largest = field.zero;
      for (let j = 0; j < A.cols; j++) {
        for (let i = 0; i < A.rows; i++) {
          const size = field.abs(entry(A, i, j)), order = field.compare(size, largest);
          if (Number.isNaN(order)) return i + j * A.rows;
          if (order > 0) [place, largest] = [i + j * A.rows, size];
        }
      }
      return place;
    },

    swapRows(A, pivots, from, to) {
      for (let j = 0; j < A.cols; j++) {
        for (let k = from; k < to; k++) {
          const kept = entry(A, k, j);
          setEntry(A, k, j, entry(A, pivots[k], j));
          setEntry(A, pivots[k], j, kept);
        }
      }
    },
  };
}
