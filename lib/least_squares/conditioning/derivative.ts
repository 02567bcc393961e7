// The derivative of the solution of total least squares with respect to A and b, and three ways to its
// norm, from section 3.3.1 of Baboulin, "Fast and reliable solutions for numerical linear algebra
// solvers in high-performance computing".
import { svd } from "../../factor/mod.ts";
import { hypot } from "../../field/mod.ts";
import {
  addProduct,
  copyInto,
  divide,
  dot,
  map,
  matmul,
  Matrix,
  norm,
  norm2,
  scale,
  subtractProduct,
  tabulate,
} from "../../matrix/mod.ts";
import type { Random } from "../../random/random.ts";
import type { AnyMatrix } from "../../refinement/mod.ts";

/** The singular values and right vectors of a matrix. */
export interface RightSvd {
  readonly S: AnyMatrix;
  readonly V: AnyMatrix;
}

function twoNorm(M: AnyMatrix): number {
  return M.field.toNumber(svd(M, { vectors: false }).S.get(0, 0));
}

/** The derivative at a solution x of a generic problem. All of it is in one field. */
export class Derivative {
  /** The diagonals of D′ = 1 / (σ′ᵢ² − σₙ₊₁²) and of D = √(σᵢ² + σₙ₊₁²), as columns. */
  readonly #inverseGaps: AnyMatrix;
  readonly #lengths: AnyMatrix;
  /** √(‖x‖² + 1) */
  readonly #extent: number;

  /** Takes the SVDs of [A b] and of A. */
  constructor(
    readonly A: AnyMatrix,
    readonly b: AnyMatrix,
    readonly x: AnyMatrix,
    readonly whole: RightSvd,
    readonly own: RightSvd,
  ) {
    const { field, cols: n } = A, last = whole.S.get(n, 0);
    this.#inverseGaps = tabulate(field, n, 1, (i) => {
      const sigma = own.S.get(i, 0);
      return field.div(field.one, field.mul(field.sub(sigma, last), field.add(sigma, last)));
    });
    this.#lengths = tabulate(field, n, 1, (i) => hypot(field, whole.S.get(i, 0), last));
    this.#extent = Math.hypot(field.toNumber(norm2(x)), 1);
  }

  /** The bound that follows equation 3.18. */
  bound(): number {
    const { field, cols: n } = this.A;
    return this.#extent *
      field.toNumber(field.mul(this.#lengths.get(0, 0), this.#inverseGaps.get(n - 1, 0)));
  }

  /** Equation 3.18. */
  bySvd(): number {
    const n = this.A.cols, M = matmul(this.own.V.transpose(), this.whole.V.block(0, 0, n, n));
    return this.#extent *
      twoNorm(map(map(M, "mul", this.#inverseGaps), "mul", this.#lengths.transpose()));
  }

  /** The parts of equation 3.15: r, B⁻¹ = (Aᵀ·A − σₙ₊₁²·I)⁻¹ and D = B⁻¹ · (Aᵀ + 2·x·rᵀ / (1 + xᵀ·x)). */
  #parts(): Record<"r" | "inverse" | "D", AnyMatrix> {
    const { A, x, own: { V } } = this, { field } = A, r = subtractProduct(this.b.clone(), A, x);
    const inverse = matmul(map(V.clone(), "mul", this.#inverseGaps.transpose()), V.transpose());
    const weight = field.div(field.fromNumber(2), field.add(field.one, dot(x, x)));
    const D = matmul(
      inverse,
      addProduct(A.transpose().clone(), scale(x.clone(), weight), r.transpose()),
    );
    return { r, inverse, D };
  }

  /** Equation 3.16. Block j of the matrix is the derivative with respect to column j of [A b]. */
  byKronecker(): number {
    const { field, rows: m, cols: n } = this.A, { r, inverse, D } = this.#parts();
    const M = Matrix.zeros(field, n, m * (n + 1));
    for (let j = 0; j < n; j++) {
      const block = scale(copyInto(M.block(0, j * m, n, m), D), field.neg(this.x.get(j, 0)));
      addProduct(block, inverse.column(j), r.transpose());
    }
    copyInto(M.block(0, n * m), D);
    return twoNorm(M);
  }

  /** Algorithm 3.3.1, with y normalized too: its length is then κ itself, and κ² cannot overflow. */
  byPower(
    random: Random,
    tolerance: number,
    maxSteps: number,
  ): { norm: number; converged: boolean } {
    const { x } = this, { field, rows: n } = x, { r, inverse, D } = this.#parts();
    let y = Matrix.generate(field, n, 1, () => field.fromNumber(random.normal())), found = 0;
    for (let step = 0; step < maxSteps; step++) {
      const db = matmul(D.transpose(), divide(y, norm2(y)));
      const dA = subtractProduct(matmul(r, matmul(y.transpose(), inverse)), db, x.transpose());
      const nu = hypot(field, norm(dA), norm2(db));
      subtractProduct(divide(db, nu), divide(dA, nu), x);
      y = addProduct(matmul(D, db), inverse, matmul(dA.transpose(), r));
      const previous = found;
      found = field.toNumber(norm2(y));
      if (found <= previous * (1 + tolerance)) return { norm: found, converged: true };
    }
    return { norm: found, converged: false };
  }
}
