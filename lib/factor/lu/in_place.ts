import type { Field } from "../../field/mod.ts";
import type { Matrix } from "../../matrix/mod.ts";
import { checkNoOverflow } from "../errors.ts";
import type { PackedFactors } from "../factors.ts";
import { eliminate, type Observer } from "./eliminate.ts";
import { type Eliminated, LuFactors } from "./factors.ts";
import { reduce } from "./pairwise/reduce.ts";
import { methodOf, type Pivoting, pivotStrategy } from "./pivoting.ts";
import type { PivotSummary } from "./strategy.ts";
import { trailingUpdate, type UpdateOptions } from "./update.ts";

/** The options that say how to eliminate. */
interface Options<T> {
  readonly pivoting?: Pivoting<T>;
  readonly update?: UpdateOptions;
}

/** An elimination, with what its strategy had to tell. */
export interface LuOutcome extends Eliminated {
  readonly summary?: PivotSummary;
}

/** One factorization whose options have been checked. */
export interface LuPlan<T> {
  /** The width of the strategy's panels. */
  readonly width: number;
  /** Overwrites W with its factors. */
  run(W: Matrix<T>, observe?: Observer<T>): LuOutcome;
}

/** The factorization that the options stand for. */
export function planLu<T>(
  field: Field<T>,
  { pivoting = "partial", update }: Options<T>,
): LuPlan<T> {
  const method = update === undefined ? methodOf(pivoting) : pivotStrategy(pivoting);
  const product = "choose" in method && update !== undefined
    ? trailingUpdate(field, update, method)
    : undefined;

  function factor(W: Matrix<T>, observe?: Observer<T>): LuOutcome {
    if (!("choose" in method)) return reduce(W, method, observe);
    const exchanges = eliminate(W, method, observe, product);
    return { exchanges, unpack: (LU) => new LuFactors(LU, exchanges), summary: method.summary?.() };
  }
  return {
    width: method.width,
    run(W, observe) {
      const outcome = factor(W, observe);
      checkNoOverflow(W, "the LU factors");
      return outcome;
    },
  };
}

/** Overwrites W with its factors. Returns what makes a solver of them, or of a copy in any field. */
export function luInPlace<T>(
  W: Matrix<T>,
  options: Options<T> = {},
): <S>(packed: Matrix<S>) => PackedFactors<S> {
  return planLu(W.field, options).run(W).unpack;
}
