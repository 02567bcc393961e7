// The ways to choose columns, all on a compressed copy of the matrix.
import { lu, pivotedQr, svd } from "../../../factor/mod.ts";
import {
  columnsAt,
  columnsOf,
  exponentBelow,
  keepTriangle,
  type Matrix,
  norm2,
  scratchCopy,
  shiftRows,
  unswapRows,
  valuesOf,
  withWorkspace,
} from "../../../matrix/mod.ts";
import { ratio } from "../../../field/mod.ts";
import { Random } from "../../../random/random.ts";
import { leftSvd } from "../../long_columns.ts";
import { SWAPPING, type SwapRule } from "../options.ts";
import type { Effort } from "../result.ts";
import { NEGLIGIBLE, noiseOf, Spectrum } from "../spectrum.ts";
import type { ColumnMethod } from "../types.ts";
import { type ColumnSearch, searchColumns } from "./derandomized.ts";
import { sampleColumns } from "./sampling.ts";
import { strongFactor, swapColumns } from "./volume.ts";

/** The columns of a matrix in an orthonormal basis of its numerical range, and its singular values. */
export interface ColumnProblem<T> {
  readonly W: Matrix<T>;
  readonly spectrum: Spectrum<T>;
}

/**
 * Compresses A, which is in range, so that a step costs only what its numerical rank demands. The
 * columns are levelled first: a short one may be chosen too, and must keep its direction.
 */
export function columnProblem<T>(A: Matrix<T>): ColumnProblem<T> {
  const { field } = A, noise = noiseOf(A);
  const W = withWorkspace(() => {
    const R = scratchCopy(A), exponents = columnsOf(R).map((x) => exponentBelow(field, norm2(x)));
    shiftRows(R.transpose(), exponents.map((e) => -e));
    const { pivots } = pivotedQr(R);
    const matters = (x: T): boolean => ratio(field, x, field.one) > NEGLIGIBLE * noise;
    const rows = valuesOf(R.diagonal()).findLastIndex(matters) + 1;
    const kept = keepTriangle(R.block(0, 0, rows), "upper");
    return shiftRows(unswapRows(kept.transpose(), pivots), exponents).transpose().clone();
  });
  return { W, spectrum: new Spectrum(leftSvd(W).S, noise) };
}

/** Chosen columns. Their error is at most `factor` times the best of their rank. */
export interface ColumnChoice extends Effort {
  readonly cols: number[];
  readonly factor: number;
}

/** Runs with one `seed` draw apart if they differ in `side`. */
type Plan = SwapRule & { readonly seed?: number; readonly side?: number };
type Choose = <T>(problem: ColumnProblem<T>, k: number, plan: Plan) => ColumnChoice;

function searching(manner: ColumnSearch): Choose {
  return ({ W, spectrum }, k) => ({
    ...searchColumns(W, k, spectrum, manner),
    factor: manner === "greedy" ? Infinity : Math.sqrt(k + 1),
  });
}

/** Chooses among the k leading right singular vectors Vᵀ. The factor is ‖Vᵀ(:, cols)⁻¹‖₂. */
function interpolating(
  pick: <T>(Vt: Matrix<T>, plan: Plan) => Omit<ColumnChoice, "factor">,
): Choose {
  return ({ W }, k, plan) => {
    const { field } = W, Vt = svd(W).V.block(0, 0, W.cols, k).transpose(), choice = pick(Vt, plan);
    const { S } = svd(columnsAt(Vt, choice.cols), { vectors: false });
    return { ...choice, factor: ratio(field, field.one, S.get(k - 1, 0)) };
  };
}

/**
 * DEIM is partial pivoting on V. Singular vectors are far less accurate than their field, so entries
 * that share a quarter of their digits count as tied, and leave the order alone.
 */
function greedyVolume<T>(Vt: Matrix<T>): { cols: number[] } {
  const tau = 1 - Vt.field.unitRoundoff ** (1 / 4);
  const { rowOrder } = lu(Vt.transpose(), { pivoting: { kind: "threshold", tau, owners: 1 } });
  return { cols: rowOrder.slice(0, Vt.rows) };
}

/** Each method, with the options that it takes. */
export const COLUMN_METHODS: Record<ColumnMethod, { choose: Choose; takes?: readonly string[] }> = {
  "early-stop": { choose: searching("early-stop") },
  "full": { choose: searching("full") },
  "charpoly": { choose: searching("charpoly") },
  "greedy": { choose: searching("greedy") },
  "volume-sampling": {
    takes: ["seed"],
    choose: ({ W, spectrum }, k, { seed = 0, side = 0 }) => ({
      cols: sampleColumns(W, k, spectrum.noise, new Random(seed).stream(side)),
      factor: Infinity,
    }),
  },
  "strong-rrqr": {
    takes: SWAPPING,
    choose: ({ W }, k, rule) => ({
      ...swapColumns(W, k, rule),
      factor: strongFactor(k, W.cols, rule),
    }),
  },
  "maxvol": {
    takes: SWAPPING,
    choose: interpolating((Vt, rule) => swapColumns(Vt, Vt.rows, rule)),
  },
  "deim": { choose: interpolating(greedyVolume) },
};

/** Up to `rank` columns, but no more than the numerical rank, with the bound on their relative error. */
export function chooseColumns<T>(
  problem: ColumnProblem<T>,
  rank: number,
  plan: Plan & { readonly method: ColumnMethod },
): ColumnChoice & { readonly bound: number } {
  const { spectrum } = problem, k = Math.min(rank, spectrum.rank);
  const choice = k === 0
    ? { cols: [], factor: 1 }
    : COLUMN_METHODS[plan.method].choose(problem, k, plan);
  return { ...choice, bound: spectrum.bound(choice.cols.length, choice.factor) };
}
