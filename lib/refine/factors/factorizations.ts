// The factorizations that `solve` can refine with. Another one needs an entry here and a name in
// `FactorizationName`: scaling, every method, the error estimate and keeping then work with it.
import type { BandMethod } from "../../factor/banded/storage.ts";
import { CholeskyFactors, choleskyInPlace } from "../../factor/cholesky/factor.ts";
import { checkNoOverflow } from "../../factor/errors.ts";
import type { PackedFactors } from "../../factor/factors.ts";
import { eliminateSymmetric } from "../../factor/ldlt/eliminate.ts";
import { LdltFactors } from "../../factor/ldlt/factors.ts";
import { SYMMETRIC_PIVOT_RULES } from "../../factor/ldlt/pivoting.ts";
import { eliminate } from "../../factor/lu/eliminate.ts";
import { LuFactors } from "../../factor/lu/factors.ts";
import { pivotStrategy } from "../../factor/lu/pivoting.ts";
import { trailingUpdate } from "../../factor/lu/update.ts";
import type { AnyMatrix } from "../engine/sizes.ts";
import type { Structure } from "../system/system.ts";
import type { FactorizationName, FactorOptions } from "../types.ts";

/** Makes a solver of the packed factors, or of a copy of them in any field. */
export type Unpack = (packed: AnyMatrix) => PackedFactors<unknown>;

/** One way to factor. */
export interface Factorizer {
  /** Its name in messages. */
  readonly label: string;
  /** What it needs of the matrix. */
  readonly structure: Structure;
  /** The options that belong to it alone. */
  readonly options: readonly (keyof FactorOptions)[];
  /** Overwrites a dense W with its factors. */
  inPlace(W: AnyMatrix, options: FactorOptions): Unpack;
  /** Its form for band storage, if it has one with these options. */
  banded?(options: FactorOptions): BandMethod | undefined;
}

/** A factorization that has factors. */
export type FactorizerName = Exclude<FactorizationName, "none">;

/** The factorizations, by name. */
export const FACTORIZERS: Record<FactorizerName, Factorizer> = {
  lu: {
    label: "LU",
    structure: "general",
    options: ["pivoting", "update"],
    inPlace(W, { pivoting = "partial", update }) {
      const strategy = pivotStrategy(pivoting);
      const product = update && trailingUpdate(W.field, update, strategy);
      const exchanges = eliminate(W, strategy, undefined, product);
      checkNoOverflow(W, "the LU factors");
      return (LU) => new LuFactors(LU, exchanges);
    },
    banded({ pivoting = "partial", update }) {
      const name = typeof pivoting === "object" && "kind" in pivoting ? pivoting.kind : pivoting;
      return name === "partial" && !update ? "lu" : undefined;
    },
  },
  cholesky: {
    label: "Cholesky",
    structure: "definite",
    options: ["shift"],
    inPlace(W) {
      choleskyInPlace(W);
      return (L) => new CholeskyFactors(L);
    },
    banded: () => "cholesky",
  },
  ldlt: {
    label: "LDLᵀ",
    structure: "symmetric",
    options: [],
    inPlace(W) {
      const pivots = eliminateSymmetric(W, SYMMETRIC_PIVOT_RULES["bunch-kaufman"]);
      checkNoOverflow(W, "the LDLᵀ factors");
      return (LD) => new LdltFactors(LD, pivots);
    },
  },
};
