import { checkChoice, checkCount, checkOptions, type Matrix } from "../../matrix/mod.ts";
import { checkNoOverflow } from "../errors.ts";
import { eliminateSymmetric, type SymmetricPivots } from "./eliminate.ts";
import { SYMMETRIC_PIVOT_RULES } from "./pivoting.ts";
import { eliminateByTiles } from "./tiles.ts";

/** The options of {@linkcode ldlt}. */
export interface LdltOptions {
  /**
   * - `"bunch-kaufman"`, the default, is stable, though the entries of L have no bound.
   * - `"rook"` searches further, and keeps them below 2.8.
   * - `"tile"` is Bunch-Kaufman within diagonal tiles of order `blockSize`, 250 by default.
   * - `"none"` takes the diagonal as it comes, and works by tiles if it is given a `blockSize`.
   *
   * The last two can be unstable, or break down.
   */
  readonly pivoting?:
    | "bunch-kaufman"
    | "rook"
    | "tile"
    | "none"
    | { readonly kind: "bunch-kaufman" | "rook" }
    | { readonly kind: "tile" | "none"; readonly blockSize?: number };
}

const TILE = 250;

/** Checks the pivoting, and gives its name and the order of its tiles, if it has any. */
export function symmetricPivoting(
  { pivoting = "bunch-kaufman" }: LdltOptions,
): { kind: keyof typeof SYMMETRIC_PIVOT_RULES; blockSize?: number } {
  const given = typeof pivoting === "object" && pivoting !== null ? pivoting : { kind: pivoting };
  const { kind } = given, tiled = kind === "tile" || kind === "none";
  checkChoice(kind, Object.keys(SYMMETRIC_PIVOT_RULES), "The pivoting of LDLᵀ");
  checkOptions(given, tiled ? ["kind", "blockSize"] : ["kind"], `"${kind}" pivoting`);
  const { blockSize = kind === "tile" ? TILE : undefined } = given as { blockSize?: number };
  if (blockSize !== undefined) checkCount(blockSize, "blockSize", 1);
  return { kind, blockSize };
}

/** Overwrites W as `eliminateSymmetric` does, in the way that the options ask for. */
export function ldltInPlace<T>(W: Matrix<T>, options: LdltOptions): SymmetricPivots {
  const { kind, blockSize } = symmetricPivoting(options), rule = SYMMETRIC_PIVOT_RULES[kind];
  const pivots = blockSize ? eliminateByTiles(W, rule, blockSize) : eliminateSymmetric(W, rule);
  checkNoOverflow(W, "the LDLᵀ factors");
  return pivots;
}
