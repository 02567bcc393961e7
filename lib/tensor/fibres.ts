// Tucker approximation by fibres: Algorithm 4 of Cortinovis and Kressner, "Low-rank approximation in
// the Frobenius norm by column and row subset selection", for any number of modes.
import { SingularMatrixError, zeroOnDiagonal } from "../factor/mod.ts";
import {
  chooseColumns,
  columnProblem,
  inRange,
  projection,
  type SelectionStatus,
  solvedBy,
  type Spectrum,
  verdict,
} from "../low_rank/mod.ts";
import { checkChoice, checkOptions, columnsAt, type Matrix, shortNumber } from "../matrix/mod.ts";
import { checkGoal, cutsFor, errorOf, full, type TensorTruncation } from "./algorithms.ts";
import { checkFiniteTensor, matricize, tensorize, withFibres } from "./dense.ts";
import type { Tensor } from "./tensor.ts";
import { TensorNetwork } from "./tensor_network.ts";
import {
  assemble,
  levelled,
  type Node,
  type Scaled,
  scaledBy,
  timesPowerOfTwo,
  treeOf,
} from "./tree.ts";

/** The options of {@linkcode lowRankTensor} for fibres. It needs `rank`, `tolerance` or both. */
export interface FibreOptions extends TensorTruncation {
  /** Chooses this form. */
  readonly method: "fibres";
  /** The only format that it has. */
  readonly format?: "tucker";
  /** The method of `selectColumns` that picks the fibres. The default is `"early-stop"`. */
  readonly selection?: "early-stop" | "full";
}

/** A Tucker network whose factors are orthonormal bases of some fibres of a tensor X. */
export interface FibreTucker<T> extends TensorNetwork<T> {
  /** `fibres[mode]` lists the chosen columns of `X.matricize([mode])`. */
  readonly fibres: number[][];
  /** ‖X − `toTensor()`‖ / ‖X‖ in the Frobenius norm, measured in the field of X. */
  readonly error: number;
  /** What the method guarantees for `error`, rounding included. */
  readonly bound: number;
  /** Whether `status` is `"converged"` or `"rank-lowered"`. */
  readonly converged: boolean;
  /** Why it ended. `"rank-limit"`: `rank` or the numerical rank ran out before the tolerance was met. */
  readonly status: SelectionStatus | "rank-limit";
  /** The same in words, with what to try. */
  readonly message: string;
  /**
   * The same tensor with the fibres themselves as factors. Its core is ill-conditioned, so once
   * `error` is below about √u, this form gets worse as the rank rises.
   *
   * @throws {SingularMatrixError} If it would be off by more than both `bound` and √u.
   * @throws {OverflowError} If that core does not fit in the field.
   */
  inFibres(): TensorNetwork<T>;
}

type Report = Pick<FibreTucker<unknown>, "fibres" | "error" | "bound" | "status" | "message">;

/** Fibres of X, and the R that gives them from their basis, but for the scale of X. */
interface Factor<T> {
  readonly fibres: Matrix<T>;
  readonly R: Matrix<T>;
}

function tucker<T>(core: Scaled<T>, factors: Matrix<T>[]): Node<T> {
  const nodes = factors.map((F) => scaledBy(tensorize(F, [F.rows, F.cols])));
  return assemble(treeOf("tucker", { order: factors.length }), [core, ...nodes]);
}

class FibreTuckerResult<T> extends TensorNetwork<T> implements FibreTucker<T> {
  readonly fibres: number[][];
  readonly error: number;
  readonly bound: number;
  readonly converged: boolean;
  readonly status: Report["status"];
  readonly message: string;
  readonly #root: Node<T>;
  readonly #factors: Factor<T>[];
  /** X over 2 to this power is in range. */
  readonly #scale: number;

  constructor(root: Node<T>, factors: Factor<T>[], scale: number, report: Report) {
    super(root);
    ({ fibres: this.fibres, error: this.error, bound: this.bound } = report);
    ({ status: this.status, message: this.message } = report);
    this.converged = this.status === "converged" || this.status === "rank-lowered";
    [this.#root, this.#factors, this.#scale] = [root, factors, scale];
  }

  inFibres(): TensorNetwork<T> {
    const core = this.#factors.reduce((G, { R }, mode) => {
      // Only a zero tensor has a zero fibre, and its core is zero too.
      if (zeroOnDiagonal(R) >= 0) return G;
      const solved = solvedBy(R, matricize(G, [mode]), "the core");
      return levelled(scaledBy(withFibres(G, mode, solved), G.exponent - this.#scale));
    }, levelled(scaledBy(this.nodes[0], this.exponent)));
    const { field } = this, root = tucker(core, this.#factors.map(({ fibres }) => fibres));
    const [usual, other] = [this.#root, root].map((N) => timesPowerOfTwo(N, -this.#scale));
    const loss = errorOf(full(usual), other);
    if (loss <= Math.max(this.bound, Math.sqrt(field.unitRoundoff))) return new TensorNetwork(root);
    throw new SingularMatrixError(
      `The fibres are so nearly dependent that in ${field.name} their form errs by ` +
        `${shortNumber(loss)}: keep the orthonormal factors, or use a lower rank or a wider field`,
    );
  }

  override toString(): string {
    return `${super.toString()}\n  status: ${this.status}\n  message: ${this.message}`;
  }
}

/** The least rank whose guarantee meets the tolerance, or else the numerical rank. */
function rankFor<T>(spectrum: Spectrum<T>, tolerance: number): number {
  let k = 1;
  while (k < spectrum.rank && Math.sqrt(k + 1) * spectrum.tail(k) > tolerance) k++;
  return k;
}

/** The form of `lowRankTensor` that picks fibres. */
export function tuckerByFibres<T>(X: Tensor<T>, options: FibreOptions): FibreTucker<T> {
  const name = 'lowRankTensor with method: "fibres"', order = X.shape.length;
  checkOptions(options, ["method", "format", "rank", "tolerance", "selection"], name);
  const { format = "tucker", selection = "early-stop", tolerance } = options;
  checkChoice(format, ["tucker"], `The format of ${name}`);
  checkChoice(selection, ["early-stop", "full"], "selection");
  checkGoal(options, order, name);
  checkFiniteTensor(X, "X");

  const { A: entries, exponent } = inRange(X.entries), Y = { shape: X.shape, entries };
  let core = Y;
  const modes = cutsFor(options, order).map((cut, mode) => {
    const A = matricize(Y, [mode]), problem = columnProblem(A), most = cut.rank ?? Infinity;
    const wanted = tolerance === undefined
      ? most
      : Math.min(most, rankFor(problem.spectrum, cut.tolerance!));
    const choice = chooseColumns(problem, wanted, { method: selection, gain: 1, maxSteps: 0 });
    // No edge may vanish, even in a zero tensor.
    const cols = choice.cols.length > 0 ? choice.cols : [0];
    const { Q, R, coordinates } = projection(columnsAt(A, cols), matricize(core, [mode]));
    core = withFibres(core, mode, coordinates);
    const fibres = columnsAt(matricize(X, [mode]), cols);
    return { cols, wanted, bound: choice.bound, Q, R, fibres };
  });

  const root = tucker(scaledBy(core), modes.map(({ Q }) => Q)), error = errorOf(Y, root);
  const bound = Math.hypot(...modes.map((mode) => mode.bound));
  const { wanted = 0, cols = [] } = modes.find((mode) => mode.cols.length < mode.wanted) ?? {};
  const [status, message] = tolerance !== undefined && error > tolerance
    ? [
      "rank-limit" as const,
      `A relative error of ${shortNumber(error)} misses the tolerance ${shortNumber(tolerance)}: ` +
      "allow more with rank, use a wider field, or ask for less",
    ]
    : verdict(X.field, { error, bound, wanted, rank: cols.length });
  const report = { fibres: modes.map((mode) => mode.cols), error, bound, status, message };
  return new FibreTuckerResult(timesPowerOfTwo(root, exponent), modes, exponent, report);
}
