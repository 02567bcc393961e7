import {
  exactValue,
  type Field,
  isFiniteIn,
  isZero,
  writeDecimal,
  writeNumber,
} from "../field/mod.ts";
import { entry, type View } from "../kernels/mod.ts";

const DIGITS = 6;
/** Rows or columns shown at each end of a large matrix. */
const EDGE = 4;
const GAP = -1;

function shown(count: number): number[] {
  if (count <= 2 * EDGE + 2) return Array.from({ length: count }, (_, i) => i);
  const edge = Array.from({ length: EDGE }, (_, i) => i);
  return [...edge, GAP, ...edge.map((i) => count - EDGE + i)];
}

/** A value to six digits. */
export function cellText<T>(field: Field<T>, x: T): string {
  const plain = isZero(field, x) || !isFiniteIn(field, x);
  return plain ? writeNumber(field.toNumber(x)) : writeDecimal(exactValue(field, x), DIGITS);
}

/** A matrix as a short aligned table under a line with its size and field. */
export function display<T>(A: View<T>): string {
  const { field } = A;
  function cell(i: number, j: number): string {
    return i === GAP || j === GAP ? "…" : cellText(field, entry(A, i, j));
  }
  const columns = shown(A.cols);
  const cells = shown(A.cols === 0 ? 0 : A.rows).map((i) => columns.map((j) => cell(i, j)));
  const widths = columns.map((_, j) => Math.max(...cells.map((row) => row[j].length)));
  const lines = cells.map((row) => row.map((text, j) => text.padStart(widths[j] + 2)).join(""));
  return [`Matrix ${A.rows}×${A.cols} ${field.name}`, ...lines].join("\n");
}
