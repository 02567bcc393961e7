import { type Kernels, reversed, transposed, type TypedStore, type View } from "../kernels/mod.ts";

type Buffer = Float32Array<ArrayBuffer> | Float64Array<ArrayBuffer>;
type Operand = [entries: Buffer, stride: number];

/** The routines of one precision, with the arguments of CBLAS. */
export interface Routines {
  gemm(
    ...args: [
      ...[number, number, number, number, number, number, number],
      ...Operand,
      ...Operand,
      number,
      ...Operand,
    ]
  ): void;
  gemv(
    ...args: [
      ...[number, number, number, number, number],
      ...Operand,
      ...Operand,
      number,
      ...Operand,
    ]
  ): void;
  /** Is called before each of them. */
  prepare(): void;
}

const COLUMN_MAJOR = 102, AS_IS = 111, TRANSPOSED = 112;
/** A product with fewer terms is done before a foreign call has got going. */
const FEWEST_TERMS = 4096;
/** How much faster than WebAssembly's vectors the processor's own usually are. */
const SPEEDUP = 3;

const entriesOf = (A: View<number>): Buffer =>
  (A.store as TypedStore<number>).array.subarray(A.offset) as Buffer;

/** A's entries and leading dimension, if BLAS can take it as a column-major matrix. */
function columnMajor(A: View<number>): Operand | undefined {
  const stride = A.cols === 1 ? A.rows : A.colStride;
  const fits = (A.rowStride === 1 || A.rows === 1) && stride >= A.rows && stride < 2 ** 31;
  return fits ? [entriesOf(A), stride] : undefined;
}

/** A as BLAS takes an input, with the flag that says whether it is stored transposed. */
function input(A: View<number>): [flag: number, Operand] | undefined {
  const plain = columnMajor(A), operand = plain ?? columnMajor(transposed(A));
  return operand && [plain ? AS_IS : TRANSPOSED, operand];
}

/** Does C ← C ± A · B, unless BLAS cannot take the layout. Says whether it did. */
function multiply(
  blas: Routines,
  C: View<number>,
  A: View<number>,
  B: View<number>,
  sign: number,
): boolean {
  // Back substitution reverses the order of the terms, which BLAS is free to choose anyway.
  if (A.colStride < 0) [A, B] = [reversed(A, false, true), reversed(B, true, false)];
  if (C.cols > 1 && (C.rows === 1 || C.rowStride !== 1)) {
    [C, A, B] = [transposed(C), transposed(B), transposed(A)];
  }
  const a = input(A), b = input(B), c = columnMajor(C);
  blas.prepare();
  if (a && C.cols === 1 && B.rowStride > 0 && C.rowStride > 0) {
    const [m, n] = a[0] === AS_IS ? [A.rows, A.cols] : [A.cols, A.rows];
    blas.gemv(
      COLUMN_MAJOR,
      a[0],
      m,
      n,
      sign,
      ...a[1],
      entriesOf(B),
      B.rowStride,
      1,
      entriesOf(C),
      C.rowStride,
    );
    return true;
  }
  if (!a || !b || !c) return false;
  blas.gemm(COLUMN_MAJOR, a[0], b[0], C.rows, C.cols, A.cols, sign, ...a[1], ...b[1], 1, ...c);
  return true;
}

/** The given kernels, with BLAS for the products, which is where the time goes. */
export function nativeKernels(own: Kernels<number>, blas: Routines): Kernels<number> {
  return {
    compiled: own.compiled,
    cost: own.cost / SPEEDUP,
    gemm(C, A, B, sign) {
      const large = C.rows * C.cols * A.cols >= FEWEST_TERMS;
      if (!large || !multiply(blas, C, A, B, sign)) own.gemm(C, A, B, sign);
    },
    own,
    addSquaredDistances: own.addSquaredDistances.bind(own),
    substitute: own.substitute.bind(own),
    map: own.map.bind(own),
    copy: own.copy.bind(own),
    argmax: own.argmax.bind(own),
    swapRows: own.swapRows.bind(own),
    eliminate: own.eliminate?.bind(own),
  };
}
