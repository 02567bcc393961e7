// `solve` of one machine, run by every rank on whole vectors. Only A and its factors are spread, and
// their products give the same bits everywhere, so all ranks take the same branches.
import type { Pivoting } from "../../factor/mod.ts";
import { type AnyField, isZero } from "../../field/mod.ts";
import {
  addProduct,
  type AnyMatrix,
  checkRightSide,
  copyInto,
  map,
  Matrix,
  scratch,
  scratchCopy,
  shapeOf,
  tabulate,
} from "../../matrix/mod.ts";
import {
  choicesFrom,
  type Coefficients,
  type Equilibration,
  equilibration,
  inPanels,
  powersBelow,
  type Scales,
  solved,
  type SolveOptions,
  type SolveResult,
  type Storage,
} from "../../solve/mod.ts";
import { eliminateOnGrid, GridFactors } from "../lu/lu.ts";
import { type Rule, ruleOf } from "../lu/panel.ts";
import { Blocks } from "../matrix/blocks.ts";

class GridCoefficients implements Coefficients {
  readonly stored: AnyMatrix;
  readonly terms: number;
  readonly effort: number;
  readonly #A: Blocks<unknown>;
  #lost: boolean[] = [];

  constructor(
    readonly original: Blocks<unknown>,
    carrier: AnyField,
    readonly rule: Rule,
    readonly onProgress?: (stage: string) => void,
  ) {
    this.stored = scratch(carrier, original.local.rows, original.local.cols);
    this.#A = new Blocks(original, this.stored);
    this.terms = this.effort = original.rows;
  }

  multiply(C: AnyMatrix, X: AnyMatrix, sign: 1 | -1, transposed = false): AnyMatrix {
    return copyInto(C, (transposed ? this.#A.transposed() : this.#A).multiplied(C, X, sign));
  }

  /** |A| · X */
  #absProduct(X: AnyMatrix): AnyMatrix {
    const A = this.#A,
      own = A.across.ownRows(X),
      sums = Matrix.zeros(A.field, A.local.rows, X.cols);
    inPanels(A.local, (panel, j) => {
      addProduct(sums, map(scratchCopy(panel), "abs", panel), own.block(j, 0, panel.cols));
    });
    return A.alongRows(sums, "add");
  }

  addAbsProduct(C: AnyMatrix, X: AnyMatrix): void {
    map(C, "add", this.#absProduct(X));
  }

  rowMaxima(): AnyMatrix {
    return this.#A.rowMaxima();
  }

  equilibrate(given?: Scales<unknown>): Equilibration<unknown> {
    const A = this.#A, { field, local, down, across } = A, columns = A.transposed();
    const rowSums = (): AnyMatrix => this.#absProduct(tabulate(field, A.rows, 1, () => field.one));
    copyInto(local, this.original.local);
    const R = given?.R ?? powersBelow(A.rowMaxima()), ownR = down.ownRows(R);
    inPanels(local, (panel) => map(panel, "div", ownR));
    const before = rowSums(), sizes = columns.rowMaxima(), S = given?.S ?? powersBelow(sizes);
    const ownS = across.ownRows(S);
    inPanels(local, (panel, j) => map(panel, "div", ownS.block(j, 0, panel.cols).transpose()));

    const isBlank = (x: AnyMatrix): boolean[] =>
      Array.from({ length: x.rows }, (_, j) => isZero(x.field, x.get(j, 0)));
    const blank = isBlank(sizes);
    const wasBlank = blank.includes(true) ? isBlank(this.original.transposed().rowMaxima()) : blank;
    this.#lost = blank.map((is, j) => is && !wasBlank[j]);
    return equilibration({ R, S }, { before, after: rowSums() }, map(sizes, "div", S));
  }

  lostColumn(j: number): boolean {
    return this.#lost[j];
  }

  storage(field: AnyField): Storage {
    const A = this.#A, { local } = A, packed = scratch(field, local.rows, local.cols);
    return {
      packed,
      factor: ({ entries }) => {
        inPanels(local, (panel, j) => {
          const copy = entries ? scratchCopy(panel) : panel;
          entries?.(copy);
          copyInto(packed.block(0, j, panel.rows, panel.cols), copy);
        });
        A.all.align(A.field);
        const show = (share: number): void =>
          this.onProgress?.(`LU factorization in ${field.name}, ${Math.floor(100 * share)}%`);
        const pivots = eliminateOnGrid(new Blocks(A, packed), this.rule, show);
        return (copy) => new GridFactors(new Blocks(A, copy), pivots);
      },
    };
  }
}

/** Solves A · x = b for the b of rank 0. */
export function solveOnGrid<T>(A: Blocks<T>, b: Matrix<T>, given: SolveOptions<T>): SolveResult<T> {
  const { all, field, rows, cols } = A;
  if (rows !== cols) throw new TypeError(`A must be square, but it is ${shapeOf(A)}`);
  const { factorization: name } = choicesFrom(given, field);
  if (!["auto", "lu", "none", "own"].includes(name)) {
    const asked = given.method === "cg-ir" ? 'the method "cg-ir"' : `the factorization "${name}"`;
    throw new RangeError(`Across ranks, solve factors by LU alone: leave out ${asked}`);
  }
  const { onStep, stopping } = given;
  const options: SolveOptions<T> = {
    ...given,
    ...name === "auto" && { factorization: "lu" },
    // A rule that looks at the clock would stop the ranks at different steps.
    onStep: onStep && ((step, x) => all.firstValue(onStep(step, x) !== false)),
    ...typeof stopping === "function" &&
      { stopping: (step, x) => all.firstValue(stopping(step, x)) },
  };
  const choices = choicesFrom(options, field), { pivoting, update } = choices.parameters;
  if (update) throw new TypeError("Across ranks, LU takes no update: set factor to a narrow field");
  if (choices.structure !== "general") {
    throw new RangeError('Across ranks, solve takes A to be general: leave out the method "cg-ir"');
  }
  const rule = ruleOf(pivoting as Pivoting<unknown>);
  checkRightSide(A, b, "b");
  A.checkFinite("A");
  const { factor, residual, krylov, product, substitution } = options;
  for (const used of new Set([field, factor, residual, krylov, product, substitution])) {
    if (used) all.align(used);
  }
  const coefficients = (carrier: AnyField): Coefficients =>
    new GridCoefficients(A as Blocks<unknown>, carrier, rule, options.onProgress);
  const [common] = all.broadcast(field, { matrices: [b] }, 0).matrices;
  return solved({ field, rows, cols, coefficients }, common, choices, options);
}
