// What a method of cross approximation is given, and what it gives back.
import type { Matrix } from "../../../matrix/mod.ts";
import type { SwapRule } from "../options.ts";
import type { Effort, Outcome } from "../result.ts";
import type { CrossMethod } from "../types.ts";
import type { CrossFactors, Indices } from "./elimination.ts";
import type { Entries } from "./entries.ts";

/** The checked options. */
export interface CrossPlan<T> extends SwapRule {
  readonly method: CrossMethod;
  readonly rank: number;
  readonly start?: Indices;
  readonly update: boolean;
  readonly denominator?: Entries<T>;
  readonly whiten: boolean;
  readonly blockSize: number;
}

/** A cross, with its own `rows` and `cols` in the order in which they were chosen. */
export interface Cross<T>
  extends Indices, Effort, Pick<Outcome<T>, "error" | "errorKind" | "bound" | "norm" | "exponent"> {
  /** log₂ of the norm of A / 2^exponent. */
  readonly size: number;
  /** Of A / 2^exponent. They lack any index at which the cross turned out singular. */
  readonly factors: CrossFactors<T>;
  /** The columns and rows of A, in the order of `factors`. */
  readonly C: Matrix<T>;
  readonly R: Matrix<T>;
}
