// What does not fit in a field. Counting the exceptions of each operation would need the reference
// loops. This counts entries instead, in A and in one accurate factorization that serves all fields.
import { cholesky, lu } from "../../factor/mod.ts";
import { type AnyField, isZero } from "../../field/mod.ts";
import { entry, Matrix, withWorkspace } from "../../matrix/mod.ts";
import { liftFor, setUp } from "../../solve/mod.ts";
import { referenceField } from "./reference.ts";

/** How many nonzero entries lie above a field's largest number, or below its smallest normal one. */
export interface RangeCounts {
  /** In A as it was given. */
  readonly overflows: number;
  readonly underflows: number;
  /** In the factors of A, scaled as `solve` first scales it for that field. */
  readonly factorOverflows: number;
  readonly factorUnderflows: number;
}

/** The sizes of the nonzero entries. */
function sizesOf<T>(X: Matrix<T>): Float64Array {
  const { field, rows, cols } = X, sizes = new Float64Array(rows * cols);
  let count = 0;
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) {
      const x = entry(X, i, j);
      if (x !== 0 && !isZero(field, x)) sizes[count++] = Math.abs(field.toNumber(x));
    }
  }
  return sizes.slice(0, count);
}

/** The entries of a matrix that grows by 2^(share · k) when A grows by 2^k. */
interface Part {
  readonly sizes: Float64Array;
  readonly share: number;
}

function outside(parts: readonly Part[], field: AnyField, lift: number): [number, number] {
  const { largest = Infinity, smallestNormal = 0 } = field;
  let above = 0, below = 0;
  for (const { sizes, share } of parts) {
    const scale = 2 ** (share * lift), top = largest / scale, bottom = smallestNormal / scale;
    for (const size of sizes) {
      if (size > top) above++;
      else if (size < bottom) below++;
    }
  }
  return [above, below];
}

function factorsOf<T>(A: Matrix<T>, kind: "lu" | "cholesky"): Part[] {
  if (kind === "cholesky") return [{ sizes: sizesOf(cholesky(A).L), share: 1 / 2 }];
  const { L, U } = lu(A);
  return [{ sizes: sizesOf(L), share: 0 }, { sizes: sizesOf(U), share: 1 }];
}

/** Factors A once, and gives a function that counts for any field. */
export function rangeCounter<T>(
  A: Matrix<T>,
  { scaling, factorization }: { scaling: boolean; factorization: "lu" | "cholesky" },
): (field: AnyField) => RangeCounts {
  const given = [{ sizes: sizesOf(A), share: 0 }], accurate = referenceField(A.field);
  const structure = factorization === "cholesky" ? "definite" : "general";
  const { factors, size } = withWorkspace(() => {
    const system = setUp(A, Matrix.zeros(A.field, A.rows, 1), accurate, { scaling, structure });
    const scaled = (system.A.stored as Matrix<unknown>).to(accurate);
    return {
      factors: factorsOf(scaled, factorization),
      size: system.equilibration.scaled.log2Largest,
    };
  });
  return (field) => {
    const lift = scaling ? liftFor(field, size) ?? 0 : 0;
    const [overflows, underflows] = outside(given, field, 0);
    const [factorOverflows, factorUnderflows] = outside(factors, field, lift);
    return { overflows, underflows, factorOverflows, factorUnderflows };
  };
}
