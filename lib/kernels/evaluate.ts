// Runs a recorded expression as one kernel. It stands apart from `Kernels`, so that a program without
// expressions carries neither it nor the elementary functions.
import { descriptionOf, type DoubleDouble, type Elementary, fp64 } from "../field/mod.ts";
import { vectorField } from "./arithmetic/elementary.ts";
import type { Relation } from "./expression.ts";
import type { Kernels } from "./kernels.ts";
import type { Loop } from "./loops/loop.ts";
import type { Spacing } from "./loops/operand.ts";
import { type FieldOn, NoKernelError, recordedLoop } from "./loops/recorded.ts";
import type { Recording, Step } from "./recording.ts";
import { type CompiledKernels, isBetterTurned, turned } from "./runtime/compiled.ts";
import { withWorkspace } from "./runtime/heap.ts";
import { bytesToStage, launch } from "./runtime/launch.ts";
import type { Library } from "./runtime/library.ts";
import { MOST_WORDS } from "./runtime/pool.ts";
import { heapView, moveEntries, storeOf } from "./runtime/staging.ts";
import { newStore } from "./store.ts";
import { entry, indexOf, part, reshaped, setEntry, transposed, type View } from "./view.ts";

/** The most expressions that are remembered. The oldest make room. */
const MOST_FORMULAS = 256;
/** So many layouts of an expression's operands get a loop of their own. The others share one. */
const MOST_LAYOUTS = 8;
/** Wasm engines allow a function 1000 parameters, and a matrix takes five. */
const MOST_INPUTS = 190;

/** What all recordings with the same steps share, in one number system. */
interface Formula {
  readonly system: string;
  readonly inputs: number;
  readonly steps: readonly Step[];
  /** By the layout of the operands. */
  readonly loops: Map<string, Loop>;
  /** Those that cannot make a kernel of it. */
  readonly refused: WeakSet<Library>;
}

/** By a hash of their steps, which is several times quicker to make than a text. */
const formulas = new Map<number, Formula>();

const mixed = (hash: number, x: number): number => Math.imul(hash ^ x, 0x1000193);

function hashOf(system: string, inputs: number, steps: readonly Step[]): number {
  let hash = inputs;
  for (let k = 0; k < system.length; k++) hash = mixed(hash, system.charCodeAt(k));
  for (const { name, operands } of steps) {
    for (let k = 0; k < name.length; k++) hash = mixed(hash, name.charCodeAt(k));
    for (const place of operands) hash = mixed(hash, place);
  }
  return hash >> 2;
}

const isSameStep = (a: Step, b: Step): boolean =>
  a.name === b.name && a.operands.every((place, k) => place === b.operands[k]);

function formulaOf<T>({ inputs, steps }: Recording<T>, system: string): Formula {
  const hash = hashOf(system, inputs, steps), known = formulas.get(hash);
  // Both lists end at their only "return", so they differ before the shorter one runs out.
  const isKnown = known?.system === system && known.inputs === inputs &&
    known.steps.every((step, k) => isSameStep(step, steps[k]));
  if (isKnown) return known;
  if (formulas.size === MOST_FORMULAS) formulas.delete(formulas.keys().next().value!);
  const formula = { system, inputs, steps, loops: new Map(), refused: new WeakSet() };
  formulas.set(hash, formula);
  return formula;
}

const spacingOf = <T>(A: View<T>): Spacing =>
  A.rowStride === 1 || A.rows === 1 ? "unit" : A.rowStride === 0 ? "repeat" : "any";

function loopOf<T>({ steps, loops }: Formula, views: View<T>[]): Loop {
  const isColumn = views[0].cols === 1;
  let layout = isColumn ? "|" : "";
  for (const A of views) layout += spacingOf(A)[0];
  if (loops.size >= MOST_LAYOUTS && !loops.has(layout)) layout = "";
  let loop = loops.get(layout);
  if (loop === undefined) {
    const description = descriptionOf(views[0].field)!;
    const fieldOn: FieldOn = (math, doubt) => vectorField(description, math, doubt);
    const spacings = views.map((A) => layout ? spacingOf(A) : "any");
    loops.set(
      layout,
      loop = recordedLoop(steps, spacings, isColumn && layout !== "", fieldOn) as Loop,
    );
  }
  return loop;
}

/** Entry (i, j) of the result, from the scalar operations. */
function replayed<T>(
  f: Elementary<T>,
  { steps, constants }: Recording<T>,
  inputs: readonly View<T>[],
  i: number,
  j: number,
): T {
  const values = inputs.map((A) => entry(A, i, j));
  const operand = (place: number): T => place < 0 ? constants[~place] as T : values[place];
  for (const { name, operands } of steps) {
    const [a, b, c, d] = operands.map(operand);
    if (name === "return") values.push(a);
    else if (operands.length === 4) values.push(f.select(a, name as Relation, b, c, d));
    else values.push(f[name as "fma"](a, b, c));
  }
  return values.at(-1)!;
}

/** The constants as `recordedLoop` takes them, in the workspace. */
function constantsOf<T>(
  { field, stream }: CompiledKernels<T>,
  { steps, constants }: Recording<T>,
): View<number> {
  const words = typeof field.one === "number" ? 1 : 2;
  const column = heapView(fp64, "f64", words * constants.length || 1, 1);
  for (const { name, operands } of steps) {
    for (const place of operands) {
      if (place >= 0) continue;
      const given = constants[~place];
      const x = name === "fromNumber" && !stream ? field.fromNumber(given as number) : given;
      setEntry(column, words * ~place, 0, words === 1 ? x as number : (x as DoubleDouble).hi);
      if (words === 2) setEntry(column, 2 * ~place + 1, 0, (x as DoubleDouble).lo);
    }
  }
  return column;
}

/** Whether each column of A follows the last at the stride of its entries. */
const isOneRun = <T>(A: View<T>): boolean => A.colStride === A.rows * A.rowStride;

/** The steps that JavaScript does in one instruction, and so many of them in the time of a copy to the heap. */
const LIGHT_STEPS: readonly string[] = ["add", "sub", "mul", "neg", "abs", "fromNumber", "return"];
const STEPS_PER_COPY = 4;

/** The kernels for an expression. A short one in fp64 is done in JavaScript before Wasm has its operands. */
function libraryOf<T>(
  kernels: CompiledKernels<T>,
  { inputs, steps }: Recording<T>,
  X: View<T>,
): Library {
  const library = kernels.compiledFor(X.rows * X.cols);
  if (bytesToStage(library, X) === 0) return library;
  const isLight = library.math.isHardware && library.math.element === "f64" &&
    steps.length <= STEPS_PER_COPY * (inputs + 1) &&
    steps.every(({ name }) => LIGHT_STEPS.includes(name));
  return isLight && kernels.small || library;
}

/** One evaluation. */
interface Call<T> {
  readonly kernels: CompiledKernels<T>;
  readonly library: Library;
  readonly f: Elementary<T>;
  readonly recording: Recording<T>;
  readonly formula: Formula;
  readonly constants: View<number>;
}

/** Runs the kernel on an output and its inputs. */
function run<T>(call: Call<T>, views: View<T>[]): void {
  const { kernels, library, recording } = call;
  if (views[0].cols > 1 && views.every(isOneRun)) {
    views = views.map((A) => reshaped(A, A.offset, A.rows * A.cols, 1, A.rowStride, 0));
  }
  const X = views[0], { rows, cols } = X, turn = isBetterTurned(X, views[1]);
  const operands = turn ? views.map(transposed) : views;
  const loop = loopOf(call.formula, operands);
  const args = [...operands, call.constants];
  const counters = kernels.reserve(library, loop, args, X, 0);
  if (counters) {
    const fitsThreads = 5 * args.length + 6 <= MOST_WORDS;
    const cost = fitsThreads ? rows * cols * recording.steps.length * kernels.cost : 0;
    launch(library, loop, args, turn ? turned(counters) : counters, { cost });
  } else if (rows * cols === 1) {
    setEntry(X, 0, 0, replayed(call.f, recording, views.slice(1), 0, 0));
  } else {
    // Close in on the one entry at which the stream changes its step.
    const [i, j] = cols > 1 ? [0, cols >> 1] : [rows >> 1, 0];
    run(call, views.map((A) => part(A, 0, 0, i || rows, j || cols)));
    run(call, views.map((A) => part(A, i, j, rows - i, cols - j)));
  }
}

/** As `run` for double-double, whose kernel leaves its rare cases as NaN to the scalar operations. */
function runPairs<T>(call: Call<T>, X: View<T>, inputs: readonly View<T>[]): void {
  const { field, rows, cols } = X;
  const Y = inputs.some((A) => A.store === X.store)
    ? reshaped({ field, store: newStore(field, rows * cols) }, 0, rows, cols, 1, rows)
    : X;
  run(call, [Y, ...inputs]);
  const { array } = storeOf(Y);
  for (let j = 0; j < cols; j++) {
    for (let i = 0; i < rows; i++) {
      if (!Number.isNaN(array[2 * indexOf(Y, i, j)])) continue;
      setEntry(Y, i, j, replayed(call.f, call.recording, inputs, i, j));
    }
  }
  if (Y !== X) moveEntries(X, Y);
}

/**
 * X ← recording(…inputs), with the bits of the scalar operations of `f` in column order. Says whether it
 * could: if not, nothing is changed. The kernels must be compiled ones, and all shapes the same and not
 * empty. X must not overlap an input except entry for entry.
 */
export function evaluate<T>(
  all: Kernels<T>,
  f: Elementary<T>,
  recording: Recording<T>,
  X: View<T>,
  inputs: readonly View<T>[],
): boolean {
  const kernels = (all.own ?? all) as CompiledKernels<T>;
  const library = libraryOf(kernels, recording, X);
  const formula = formulaOf(recording, kernels.system.key);
  if (inputs.length > MOST_INPUTS || formula.refused.has(library)) return false;
  try {
    withWorkspace(() => {
      const constants = constantsOf(kernels, recording);
      const call = { kernels, library, f, recording, formula, constants };
      if (library.math.element === "pair") runPairs(call, X, inputs);
      else run(call, [X, ...inputs]);
    });
    return true;
  } catch (error) {
    if (!(error instanceof NoKernelError)) throw error;
    formula.refused.add(library);
    return false;
  }
}
