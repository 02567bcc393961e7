// The variables of a Level 4 MAT-file (MathWorks, "MAT-File Format"). Each is five integers, a
// name, and its numbers column after column.
import type { Field } from "../../field/mod.ts";
import {
  listDense,
  matrixShape,
  Numbers,
  type NumberType,
  putter,
  sizeOf,
  viewOf,
} from "../binary.ts";
import { COMPLEX } from "../errors.ts";
import type { EntrySink } from "../sink.ts";
import { decode } from "../text/lines.ts";
import { checkVariableCount, unreadable, type Variable } from "../variables.ts";

/** What the digits of the first integer stand for: its thousands, its tens and its units. */
const MACHINES = ["IEEE", "IEEE", "VAX D", "VAX G", "Cray"];
const TYPES: readonly NumberType[] = ["f8", "f4", "i4", "i2", "u2", "u1"];
const KINDS = ["full", "text", "sparse"] as const;

const HEADER = 20, LONGEST_NAME = 4096;

/** What a variable says of itself. */
interface Head {
  readonly machine: string;
  readonly type: NumberType;
  readonly kind: typeof KINDS[number];
  readonly rows: number;
  readonly cols: number;
  readonly isComplex: boolean;
  readonly nameLength: number;
  readonly isLittleEndian: boolean;
}

/** The header at the start of `bytes`, if they have one in either byte order. */
function headOf(bytes: Uint8Array): Head | undefined {
  if (bytes.length < HEADER) return;
  for (const isLittleEndian of [true, false]) {
    const [code, rows, cols, imaginary, nameLength] = [0, 4, 8, 12, 16]
      .map((at) => viewOf(bytes).getUint32(at, isLittleEndian));
    const machine = MACHINES[Math.floor(code / 1000)];
    const type = TYPES[Math.floor(code % 1000 / 10)], kind = KINDS[code % 10];
    if (machine && type && kind && imaginary <= 1 && nameLength > 0 && nameLength <= LONGEST_NAME) {
      const isComplex = imaginary === 1;
      return { machine, type, kind, rows, cols, isComplex, nameLength, isLittleEndian };
    }
  }
}

/** The format has no signature, so a file is known by a first header that makes sense. */
export const isLevel4 = (bytes: Uint8Array): boolean => headOf(bytes) !== undefined;

function full(name: string, { rows, cols, isComplex }: Head, numbers: Numbers): Variable {
  function read<T>(field: Field<T>, sink: EntrySink<T>): void {
    if (isComplex) throw new RangeError(COMPLEX);
    sink.start(rows, cols);
    listDense(rows, cols, "column", putter(numbers, field, sink));
  }
  return { name, shape: [rows, cols], read };
}

/**
 * A sparse matrix is stored as a table of row, column and value, with indices from 1. Its last row
 * gives the size of the matrix, and a fourth column holds imaginary parts.
 */
function sparse(name: string, head: Head, numbers: Numbers): Variable {
  const height = head.rows, count = height - 1;
  if (height === 0 || (head.cols !== 3 && head.cols !== 4)) {
    throw new RangeError(`it is damaged: a sparse matrix is not stored as ${height}×${head.cols}`);
  }
  const [rows, cols] = matrixShape([numbers.at(count), numbers.at(height + count)]);
  function indexOf(k: number, what: "row" | "column", size: number): number {
    const index = numbers.at(what === "row" ? k : height + k);
    if (Number.isInteger(index) && index >= 1 && index <= size) return index - 1;
    throw new RangeError(
      `stored entry ${k + 1} has the ${what} index ${index}, which is outside 1 to ${size}`,
    );
  }
  function read<T>(field: Field<T>, sink: EntrySink<T>): void {
    if (head.isComplex || head.cols === 4) throw new RangeError(COMPLEX);
    sink.start(rows, cols, count);
    const put = putter(numbers, field, sink);
    for (let k = 0; k < count; k++) {
      put(indexOf(k, "row", rows), indexOf(k, "column", cols), 2 * height + k);
    }
  }
  return { name, shape: [rows, cols], read };
}

/** The variables of a file. */
export function level4Variables(bytes: Uint8Array): Variable[] {
  const found: Variable[] = [];
  for (let at = 0; at < bytes.length;) {
    const fault = (what: string): Error => new RangeError(`the variable at byte ${at}: ${what}`);
    const head = headOf(bytes.subarray(at));
    if (!head) throw fault("its header is cut short or damaged");
    const { machine, type, kind, rows, cols, isComplex } = head;
    if (machine !== "IEEE") {
      throw fault(`it has ${machine} numbers: in MATLAB, load it and save it with '-v7'`);
    }
    const start = at + HEADER + head.nameLength;
    const end = start + rows * cols * sizeOf(type) * (isComplex && kind !== "sparse" ? 2 : 1);
    if (end > bytes.length) throw fault(`it is cut short within its ${rows}×${cols} numbers`);
    const [name] = decode(bytes.subarray(at + HEADER, start)).split("\0");
    const numbers = new Numbers(bytes.subarray(start, end), type, head.isLittleEndian);
    const variable = kind === "text"
      ? unreadable(name, "text")
      : (kind === "full" ? full : sparse)(name, head, numbers);
    checkVariableCount(found.push(variable));
    at = end;
  }
  return found;
}
