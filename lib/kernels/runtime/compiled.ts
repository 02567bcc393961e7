// The kernel interface on generated code. Each method picks a target by the size of the work, and a loop
// by the shape and the layout of its operands.
import { descriptionOf, type Field } from "../../field/mod.ts";
import { numberSystemOf } from "../arithmetic/mod.ts";
import type { Expression } from "../expression.ts";
import type { Kernels } from "../kernels.ts";
import { type Counters, NO_COUNTERS } from "../loops/counters.ts";
import { exchange, panel, search, substitution } from "../loops/elimination.ts";
import { copying, mapping } from "../loops/entrywise.ts";
import type { Arguments, Loop } from "../loops/loop.ts";
import { packedProduct } from "../loops/packed_product.ts";
import { columnProduct, dotProduct, rowProduct, squaredDistances } from "../loops/thin_product.ts";
import { entry, part, transposed, type View } from "../view.ts";
import { BYTES, elementOf, ON_HEAP, TypedStore } from "../store.ts";
import { Dispatcher } from "./dispatch.ts";
import { heap } from "./heap.ts";
import { bytesToStage, CACHED_BYTES, launch } from "./launch.ts";
import type { Library } from "./library.ts";
import { indexView, isRowMajor, moveEntries, storeOf } from "./staging.ts";
import { reachesArrays, scalarTarget, type Target, vectorTarget } from "./target.ts";

/**
 * Vectors gain little in searches and exchanges, and less in steps that each need the one before. So
 * JavaScript keeps such work up to this many times the usual size.
 */
const MOVES = 2, CHAINED = 12;
/** With a side of a product up to this, packing costs more than it saves. */
export const THIN = 4;
/** Nor does packing pay in a product with fewer terms than this. */
const FEW_TERMS = 4096;
/** What is staged at once for a large product, where copying is a small part of the work. */
const STAGED_BYTES = 1 << 27;
/** What loading each entry for a single use adds to the cost of a multiply-add. */
const THIN_COST = 1.5;
/** A copy of fewer entries is left to the engine. Wasm gains only on one of many. */
const FEW_MOVES = 256, MANY_MOVES = 1 << 14;
/** An exchange of two entries mostly waits for memory. */
const EXCHANGE_COST = 20;
const sizeOf = <T>(A: View<T>): number => A.rows * A.cols;

/** The counters of the transposed output. */
function turned(counters: Counters): Counters {
  return counters === NO_COUNTERS
    ? counters
    : { ...counters, rows: counters.cols, cols: counters.rows };
}

/** Whether to transpose entrywise work, so that vectors run along memory and never along a fold. */
function isBetterTurned<S, T>(X: View<T>, Y: View<S>): boolean {
  const foldsRows = X.rowStride === 0 && X.rows > 1, foldsCols = X.colStride === 0 && X.cols > 1;
  return foldsRows || foldsCols
    ? !foldsCols && X.cols > 1
    : isRowMajor(X) && (X.rows === 1 || Y.rowStride !== 1);
}

/** Whether a kernel beats the engine's own copy, which cannot transpose and is slow on shared memory. */
function kernelMovesSooner<S, T>(X: View<T>, Y: View<S>): boolean {
  if (sizeOf(X) < FEW_MOVES) return false;
  if (isRowMajor(X) !== isRowMajor(Y) || reachesArrays()) return true;
  return sizeOf(X) >= MANY_MOVES && storeOf(X).distance === ON_HEAP &&
    storeOf(Y).distance === ON_HEAP;
}

/** The loop for a product that is not packed. */
function thinLoop({ math, target }: Library, args: Arguments): Loop {
  const A = args[1] as View<unknown>, B = args[2] as View<unknown>;
  if (A.rowStride === 1 && A.rows > 1) {
    return target.machine.vectorBytes > 0 ? columnProduct : rowProduct;
  }
  const dots = math.reorders && A.colStride === 1 && B.rowStride === 1 && A.cols > THIN;
  return dots ? dotProduct : rowProduct;
}

/** The kernels of a built-in field. */
export class CompiledKernels<T> extends Dispatcher<T> implements Kernels<T> {
  readonly compiled = true;

  /** Runs an entrywise loop on X and its other arguments. Does nothing, and gives false, if `reserve` fails. */
  #entrywise(library: Library, loop: Loop, args: Arguments): boolean {
    const X = args[0] as View<T>, turn = isBetterTurned(X, (args[1] ?? X) as View<T>);
    if (turn) args = args.map((A) => typeof A === "object" ? transposed(A) : A);
    const counters = this.reserve(library, loop, args, X, 0);
    if (counters) launch(library, loop, args, turn ? turned(counters) : counters);
    return !!counters;
  }

  gemm(C: View<T>, A: View<T>, B: View<T>, sign: 1 | -1): void {
    const m = C.rows, n = C.cols, k = A.cols, terms = m * n * k;
    if (terms === 0) return;
    const library = this.libraryFor(terms);
    if (!library) return this.reference.gemm(C, A, B, sign);

    // Vectors run down the columns of C, so those should be the long or the contiguous side.
    const turn = Math.min(m, n) <= THIN && Math.max(m, n) > THIN ? m < n : isRowMajor(C);
    const thin = Math.min(m, n, k) <= THIN || terms < FEW_TERMS;
    const left = turn ? transposed(B) : A, other = turn ? A : B;
    // The packed product takes its right factor transposed.
    const right = turn === thin ? transposed(other) : other;
    const args = [turn ? transposed(C) : C, left, right, sign < 0];
    const loop: Loop = thin ? thinLoop(library, args) : packedProduct;
    const counters = this.reserve(library, loop, args, C, k);
    if (counters) {
      const plan = thin
        ? { cost: terms * (this.cost + THIN_COST), limit: CACHED_BYTES, choose: thinLoop }
        : { cost: terms * this.cost, limit: stagingLimit(library, args), choose: undefined };
      launch(library, loop, args, turn ? turned(counters) : counters, plan);
    } else if (m * n === 1) this.reference.gemm(C, A, B, sign);
    else {
      // The stream of draws changes its step within this product. Halve it, down to that one entry.
      const rows = n > 1 ? m : m >> 1, cols = n > 1 ? n >> 1 : 1;
      const [i, j] = n > 1 ? [0, cols] : [rows, 0];
      this.gemm(part(C, 0, 0, rows, cols), part(A, 0, 0, rows, k), part(B, 0, 0, k, cols), sign);
      this.gemm(
        part(C, i, j, m - i, n - j),
        part(A, i, 0, m - i, k),
        part(B, 0, j, k, n - j),
        sign,
      );
    }
  }

  addSquaredDistances(C: View<T>, A: View<T>, B: View<T>): void {
    const terms = sizeOf(C) * A.cols, library = this.libraryFor(terms), args = [C, A, B, false];
    if (terms === 0) return;
    const counters = library && this.reserve(library, squaredDistances, args, C, A.cols);
    if (counters) launch(library, squaredDistances as Loop, args, counters);
    else this.reference.addSquaredDistances(C, A, B);
  }

  substitute(L: View<T>, B: View<T>, unitDiagonal: boolean): void {
    if (sizeOf(B) === 0) return;
    const n = B.rows, terms = n * (n - 1) / 2;
    const library = this.libraryFor((terms + n) * B.cols, B.cols === 1 ? CHAINED : 1);
    const args = [transposed(B), L, unitDiagonal], shape = { rows: B.cols, cols: 1 };
    const counters = library && this.reserve(library, substitution, args, shape, terms, n);
    if (!counters) return this.reference.substitute(L, B, unitDiagonal);
    launch(library, substitution as Loop, args, counters, { cost: B.cols * n * n * this.cost });
  }

  map(expression: Expression, X: View<T>, ...others: View<T>[]): void {
    if (sizeOf(X) === 0) return;
    const library = this.libraryFor(sizeOf(X)),
      loop = library && mapping(expression, others.length);
    if (!loop?.suits(library!.math) || !this.#entrywise(library!, loop, [X, ...others])) {
      this.reference.map(expression, X, ...others);
    }
  }

  copy<S>(X: View<T>, Y: View<S>): void {
    if (sizeOf(X) === 0) return;
    const same = X.field === Y.field as unknown;
    if (same && !kernelMovesSooner(X, Y)) {
      return moveEntries(X, Y as View<unknown> as View<T>);
    }
    const library = Y.store instanceof TypedStore ? this.libraryFor(sizeOf(X)) : undefined;
    if (!library || !this.#entrywise(library, copying, [X, Y, !same])) this.reference.copy(X, Y);
  }

  argmax(A: View<T>): number {
    const m = A.rows, n = A.cols;
    const library = this.libraryFor(m * n, MOVES);
    if (!library) return this.reference.argmax(A);
    if (bytesToStage(library, A) <= CACHED_BYTES) {
      return launch(library, search, [m === 1 ? transposed(A) : A]);
    }

    const { field } = this, [i, j] = n > 1 ? [0, n >> 1] : [m >> 1, 0];
    const first = this.argmax(part(A, 0, 0, i || m, j || n));
    const second = i + j * m + this.argmax(part(A, i, j, m - i, n - j));
    const [a, b] = [first, second].map((place) =>
      field.abs(entry(A, place % m, Math.floor(place / m)))
    );
    return field.compare(b, a) <= 0 || Number.isNaN(field.compare(a, a)) ? first : second;
  }

  swapRows(A: View<T>, pivots: Int32Array, from: number, to: number): void {
    const exchanges = A.cols * (to - from);
    let library = this.libraryFor(exchanges, MOVES);
    // Staging would move every row to exchange a few.
    if (library && bytesToStage(library, A) > 0) library = this.small;
    if (!library || bytesToStage(library, A) > 0) {
      return this.reference.swapRows(A, pivots, from, to);
    }
    const plan = { cost: exchanges * EXCHANGE_COST };
    launch(library, exchange, [A, indexView(pivots, from, to), from], NO_COUNTERS, plan);
  }

  eliminate(A: View<T>, pivots: Int32Array, first: number): number {
    const stream = this.stream, { rows: m, cols: n } = A, steps = Math.min(m, n);
    // Without a library the caller eliminates step by step. In fp64 that gives the bits of this kernel
    // only if every step is small work too, so a larger panel is compiled from the first call on.
    const work = m * n * steps / 3;
    const library = this.isSmall(m * n)
      ? this.libraryFor(work, CHAINED)
      : this.compiledFor(work, CHAINED);
    if (!library || steps === 0 || A.rowStride !== 1 || bytesToStage(library, A) > CACHED_BYTES) {
      return 0;
    }
    const args = [A, indexView(pivots, first, first + steps), first];
    if (!stream) return launch(library, panel as Loop, args);

    // How many draws it takes is known only once it has stopped.
    const { term, entry } = library.programFor(panel, args).draws, { counter, step } = stream;
    if ((term + entry) * m * n * steps >= stream.remaining) return 0;
    const counters = {
      ...NO_COUNTERS,
      first: counter,
      step,
      terms: Math.imul(term, step),
      entries: Math.imul(entry, step),
    };
    const done = launch(library, panel as Loop, args, counters);
    for (let k = 1; k <= done; k++) stream.skip((m - k) * (entry + term * (n - k)));
    return done;
  }
}

/** The generated kernels that do the work of `kernels`, if there are any. */
export function generated<T>(kernels: Kernels<T>): CompiledKernels<T> | undefined {
  const own = kernels.own ?? kernels;
  return own instanceof CompiledKernels ? own : undefined;
}

/** How much of a packed product to stage at once: less if memory is short. */
function stagingLimit(library: Library, args: Arguments): number {
  const { math, target } = library,
    bytes = args.reduce<number>((sum, A) => sum + bytesToStage(library, A), 0);
  const packed = (packedProduct as Loop).scratch!(math, target.machine, args) *
    BYTES[math.element];
  let limit = Math.min(bytes, STAGED_BYTES);
  // Padding adds an eighth at most.
  while (limit > CACHED_BYTES && !heap().reserve(1.125 * limit + packed)) limit /= 2;
  return Math.max(limit, CACHED_BYTES);
}

/**
 * The generated kernels of a field, or undefined if no arithmetic or no target can serve it.
 *
 * @param only The target for all work. By default it is chosen by the size of each call.
 */
export function compiledKernels<T>(field: Field<T>, only?: Target): Kernels<T> | undefined {
  const description = descriptionOf(field);
  const system = description && numberSystemOf(description, elementOf(field)!);
  if (!system || !(only ?? scalarTarget() ?? vectorTarget())) return undefined;
  const stream = description.kind === "binary" ? description.stream : undefined;
  return new CompiledKernels(field, system, stream, only);
}
