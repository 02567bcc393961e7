// The public types of the MPI entry point.
import type { Lu } from "../factor/mod.ts";
import type { Field } from "../field/mod.ts";
import type { MatrixSource, ReadOptions } from "../io/internal.ts";
import type { KernelMatrix, Nystrom, NystromOptions } from "../low_rank/mod.ts";
import type { Matrix, Operator } from "../matrix/mod.ts";
import type { SolveOptions, SolveResult } from "../solve/mod.ts";

/** What one rank has sent. */
export interface Traffic {
  /** Its messages. A collective operation is made of several. */
  readonly messages: number;
  /** The entries and indices in them. */
  readonly words: number;
  /** The longest chain of messages, each sent after the one before, that has led to this rank. */
  readonly rounds: number;
}

/**
 * Some ranks, which pass matrices in any field. Apart from `send` and `receive`, all of them must make
 * each call, in the same order. If they do not, the job ends with a message that says so.
 */
export interface Communicator {
  /** The number of this process among them, from 0. */
  readonly rank: number;
  /** How many they are. */
  readonly size: number;
  /** Sends a copy of X, without waiting for the receiver. */
  send<T>(X: Matrix<T>, to: number): void;
  /** Waits for the next matrix that the rank `from` sends to this one. */
  receive<T>(field: Field<T>, from: number): Matrix<T>;
  /** The X of the rank `root`, 0 by default. What the others pass is ignored. */
  broadcast<T>(field: Field<T>, X: Matrix<T> | undefined, root?: number): Matrix<T>;
  /** The sum of every rank's X in its field, pairwise in a fixed order, at `root` alone. */
  reduce<T>(X: Matrix<T>, root?: number): Matrix<T> | undefined;
  /** That sum, with the same bits at every rank. */
  allReduce<T>(X: Matrix<T>): Matrix<T>;
  /** Every rank's X, whatever its shape, at `root` alone. */
  gather<T>(X: Matrix<T>, root?: number): Matrix<T>[] | undefined;
  /** Waits until all ranks have come here. */
  barrier(): void;
  /** The row and the column that this rank is in, when the ranks fill a grid row by row. */
  split(grid: readonly [rows: number, cols: number]): {
    readonly row: Communicator;
    readonly column: Communicator;
  };
}

/** How a matrix is dealt out: block (I, J) goes to place (I mod rows, J mod cols) of the grid. */
export interface Layout {
  /** The rows and columns of ranks. By default it is as square as can be, and not tall. */
  readonly grid?: readonly [rows: number, cols: number];
  /** The side of a block, and so the width of a panel of LU. The default is 64. */
  readonly blockSize?: number;
}

/**
 * A matrix of which each rank holds only its blocks. As an operator it takes and gives whole vectors,
 * the same at every rank. All ranks must call its methods together.
 */
export interface DistributedMatrix<T> extends Required<Operator<T>>, Required<Layout> {
  /** This rank's blocks, packed. A change to it is one to the matrix. */
  readonly local: Matrix<T>;
  /** Row i of `local` is part of row `localRows[i]`. */
  readonly localRows: number[];
  /** Column j of `local` is part of column `localCols[j]`. */
  readonly localCols: number[];
  /** A copy in another field, each entry rounded once. */
  to<U>(field: Field<U>): DistributedMatrix<U>;
  /** All of it, at every rank. It is for a matrix that is small enough. */
  toMatrix(): Matrix<T>;
}

/** The kinds of pivoting that run across ranks. A tournament has a leaf for each row of the grid. */
export type DistributedPivoting =
  | "partial"
  | "threshold"
  | "tournament"
  | { readonly kind: "partial" | "tournament" }
  | { readonly kind: "threshold"; readonly tau?: number; readonly prefer?: "diagonal" | "owner" };

/** The factorization P · A = L · U of a distributed m×n matrix, with k = min(m, n). */
export interface DistributedLu<T> {
  /** m×k, lower triangular with ones on the diagonal. */
  readonly L: DistributedMatrix<T>;
  /** k×n, upper triangular. */
  readonly U: DistributedMatrix<T>;
  /** Row i of L · U is row `rowOrder[i]` of A. */
  readonly rowOrder: number[];
  /** Whether a pivot is exactly zero. */
  readonly singular: boolean;
  /** The largest entry of U over the largest of A. */
  readonly growthFactor: number;
  /** How many times two rows changed places, within a rank and between two. */
  readonly exchanges: NonNullable<Lu<T>["exchanges"]>;
  /** A⁻¹ · B without refinement, for a whole B that is the same at every rank. */
  solve(B: Matrix<T>): Matrix<T>;
  /** The determinant of A. */
  determinant(): T;
}

/** All the ranks of a job. Every rank must make each call, and gets the same result or error. */
export interface Mpi extends Communicator {
  /** Runs `work`, and counts what this rank sends in it, through any communicator. */
  count<R>(work: () => R): Traffic & { readonly result: R };
  /** As `Matrix.generate`, but each rank asks only for its own entries. */
  generate<T>(
    field: Field<T>,
    rows: number,
    cols: number,
    value: (i: number, j: number) => NoInfer<T> | number,
    layout?: Layout,
  ): DistributedMatrix<T>;
  /**
   * As `readMatrix`. Each rank goes through the file, and keeps its own blocks, of at most `maxBytes`.
   * A Matrix Market or .npy file on disk is read in pieces, and any other is loaded whole.
   */
  readMatrix<T = number>(
    source: MatrixSource,
    options?: ReadOptions<T> & Layout,
  ): Promise<DistributedMatrix<T>>;
  /** A · B, in the layout of A. The terms come in index order, as on one machine. */
  matmul<T>(A: DistributedMatrix<T>, B: DistributedMatrix<T>): DistributedMatrix<T>;
  /** Tall-skinny QR, by Householder's method along a tree. Q is laid out as A is, and R is whole. */
  qr<T>(A: DistributedMatrix<T>): { readonly Q: DistributedMatrix<T>; readonly R: Matrix<T> };
  /** Gaussian elimination. The default pivoting is `"partial"`. */
  lu<T>(
    A: DistributedMatrix<T>,
    options?: { readonly pivoting?: DistributedPivoting },
  ): DistributedLu<T>;
  /** As `solve`, always with LU factors. It takes the b of rank 0, and every rank gets all of x. */
  solve<T>(
    A: DistributedMatrix<T>,
    b: Matrix<T>,
    options?: SolveOptions<NoInfer<T>>,
  ): SolveResult<T>;
  /** As `nystrom`, for a distributed matrix, or for a kernel matrix that every rank has made alike. */
  nystrom<T>(
    A: DistributedMatrix<T> | KernelMatrix<T>,
    options: Omit<NystromOptions<NoInfer<T>>, "grid">,
  ): Nystrom<T>;
  /** Waits for all ranks, and ends MPI for good. The end of the program does the same. */
  close(): void;
}
