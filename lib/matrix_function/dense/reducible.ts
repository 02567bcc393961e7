// Functions of a matrix that is triangular, or block triangular, in some order of its rows and columns.
// Each diagonal block of f(A) is f of that block of A, whatever the size of the other entries.
import { DomainError, evaluator, type FunctionName, inDomain, isZero } from "../../field/mod.ts";
import {
  checkNoOverflow,
  overflowIn,
  placesIn,
  SingularMatrixError,
  substitute,
} from "../../factor/mod.ts";
import {
  changedCopy,
  columnsAt,
  copyInto,
  isGraded,
  map,
  Matrix,
  rowsAt,
  scratchCopy,
  SparseMatrix,
  type Stored,
  tabulate,
} from "../../matrix/mod.ts";
import { log2Max } from "../blocks.ts";
import { denseAlgebra } from "./algebra.ts";
import { logarithm } from "./logarithm.ts";
import { requirementOf } from "./newton.ts";
import { stiffExponential } from "./stiff.ts";
import { triangularSign } from "./triangular.ts";

/**
 * The indices of each diagonal block, in an order that makes A block upper triangular. They are the
 * strong components of its graph: Tarjan, "Depth-first search and linear graph algorithms".
 */
export function diagonalBlocks<T>(A: Stored<T>): number[][] {
  const { field, rows: n } = A, all = Array.from({ length: n }, (_, i) => i);
  const meetsFirst = (i: number): boolean =>
    i === 0 || !(isZero(field, A.get(i, 0)) || isZero(field, A.get(0, i)));
  if (n > 0 && all.every(meetsFirst)) return [all];

  // Searching the transpose finishes the blocks from first to last, and keeps an upper triangle as is.
  const { starts, columns } = A instanceof Matrix
    ? SparseMatrix.fromDense(A.transpose())
    : A.transpose();
  const next = starts.slice(), depth = new Int32Array(n).fill(-1), low = new Int32Array(n);
  const blocks: number[][] = [], open: number[] = [];
  for (const root of all) {
    for (const path = depth[root] < 0 ? [root] : []; path.length > 0;) {
      const i = path.at(-1)!;
      if (depth[i] < 0) low[i] = depth[i] = open.push(i) - 1;
      if (next[i] === starts[i + 1]) {
        path.pop();
        if (low[i] < depth[i]) continue;
        blocks.push(open.splice(depth[i]).sort((a, b) => a - b));
        for (const done of blocks.at(-1)!) low[done] = n;
      } else if (depth[columns[next[i]]] < 0) path.push(columns[next[i]]);
      else low[i] = Math.min(low[i], low[columns[next[i]++]]);
    }
  }
  return blocks;
}

const submatrix = <T>(A: Matrix<T>, indices: number[]): Matrix<T> =>
  columnsAt(rowsAt(A, indices), indices);

/** Whether A has several blocks, some of which are far smaller than its largest entry. */
export function hasFaintBlocks<T>(A: Matrix<T>, blocks: number[][]): boolean {
  if (blocks.length < 2) return false;
  return isGraded(A.field, [log2Max(A), ...blocks.map((block) => log2Max(submatrix(A, block)))]);
}

/** f(A), by `whole` on the block upper triangular form and then by `part` on each diagonal block. */
export function byBlocks<T>(
  A: Matrix<T>,
  blocks: number[][],
  whole: (R: Matrix<T>) => Matrix<T>,
  part?: (D: Matrix<T>) => Matrix<T>,
): Matrix<T> {
  const order = blocks.flat(), R = submatrix(A, order), F = whole(R);
  for (let k = 0, at = 0; part && k < blocks.length; at += blocks[k++].length) {
    const size = blocks[k].length;
    copyInto(F.block(at, at, size, size), part(R.block(at, at, size, size)));
  }
  return submatrix(F, Array.from(placesIn(order)));
}

/** The diagonal of f(A), as a column, for an A that is triangular in some order. */
export function triangularDiagonal<T>(A: Stored<T>, f: FunctionName): Matrix<T> {
  const { field } = A, at = evaluator(field, f);
  let zeros = 0;
  return tabulate(field, A.rows, 1, (i) => {
    const x = A.get(i, i);
    // Two zeros may belong to a Jordan block, which has no square root.
    if (!inDomain(field, f, x) || (f === "sqrt" && isZero(field, x) && ++zeros > 1)) {
      const found = `${field.toNumber(x)}: it is triangular, with that on its diagonal`;
      throw f === "inverse"
        ? new SingularMatrixError(`The matrix is singular, with the eigenvalue ${found}`)
        : new DomainError(`${requirementOf(f)}, but this one has ${found}`);
    }
    try {
      return at(x);
    } catch {
      throw overflowIn(field, `${f} of the eigenvalue ${field.toNumber(x)}`);
    }
  });
}

/** The root by columns: Björck and Hammarling, "A Schur method for the square root of a matrix". */
function upperRoot<T>(R: Matrix<T>): Matrix<T> {
  const roots = triangularDiagonal(R, "sqrt");
  return changedCopy(R, (U) => {
    for (let j = 1; j < R.rows; j++) {
      const before = U.block(0, 0, j, j);
      map(copyInto(before.diagonal(), roots.block(0, 0, j)), "add", roots.row(j));
      substitute(before, "upper", U.block(0, j, j, 1));
    }
    copyInto(U.diagonal(), roots);
    checkNoOverflow(U, "the square root");
  });
}

function upperInverse<T>(R: Matrix<T>): Matrix<T> {
  return changedCopy(
    Matrix.identity(R.field, R.rows),
    (X) => substitute(scratchCopy(R), "upper", X),
  );
}

const OF_UPPER: Record<FunctionName, <T>(R: Matrix<T>) => Matrix<T>> = {
  "exp": (R) => stiffExponential(R, true),
  "log": (R) => logarithm(denseAlgebra(R.field, R.rows), R, upperRoot),
  "sqrt": upperRoot,
  "inverse-sqrt": (R) => upperInverse(upperRoot(R)),
  "inverse": upperInverse,
  "sign": triangularSign,
};

/** f(R) for an upper triangular R, with f of each entry on the diagonal. */
export function upperFunction<T>(R: Matrix<T>, f: FunctionName): Matrix<T> {
  const diagonal = triangularDiagonal(R, f), F = OF_UPPER[f](R);
  copyInto(F.diagonal(), diagonal);
  return checkNoOverflow(F, "the matrix function");
}
