// The ways to factor a square matrix, for `factorize` and for `solve`. Another one needs an entry here
// and in `FactorizationParameters`: scaling, refinement, the error estimate and the commands follow.
import { isZero } from "../../field/mod.ts";
import { checkChoice, checkCount, checkOptions, type Matrix, maxAbs } from "../../matrix/mod.ts";
import { Random } from "../../random/random.ts";
import type { BandMethod } from "../banded/storage.ts";
import {
  butterflyInPlace,
  paddedOrder,
  symmetricButterflyInPlace,
} from "../butterfly/butterfly.ts";
import { checkForm, CholeskyFactors, choleskyInForm } from "../cholesky/factor.ts";
import { SingularMatrixError } from "../errors.ts";
import type { Job, Unpack } from "../factors.ts";
import { gaussHuardInPlace } from "../gauss_jordan/huard.ts";
import { gaussJordanInPlace } from "../gauss_jordan/jordan.ts";
import { LdltFactors } from "../ldlt/factors.ts";
import { ldltInPlace, symmetricPivoting } from "../ldlt/in_place.ts";
import { luInPlace } from "../lu/in_place.ts";
import { checkPivoting, type Pivoting, pivotStrategy } from "../lu/pivoting.ts";
import { beamInPlace } from "../modified/beam.ts";
import { stewartInPlace } from "../modified/stewart.ts";
import type { FactorizationParameters, MethodName } from "./types.ts";

/** The parameters of a method that is chosen at run time. */
export type Parameters = Readonly<Record<string, unknown>>;

/** One way to factor. */
export interface Method<P = Parameters> {
  /** Its name in messages. */
  readonly label: string;
  /** What it needs of the matrix. */
  readonly structure: "general" | "symmetric" | "definite";
  /** The names of its parameters. */
  readonly parameters: readonly string[];
  /** Throws unless their values are valid. */
  check?(parameters: P): void;
  /** The order of its factors, if that can exceed n. */
  order?(n: number, parameters: P): number;
  /** Overwrites W, which has that order and A in its top left corner, with the factors. */
  inPlace(W: Matrix<unknown>, parameters: P, job: Job<unknown>): Unpack;
  /** Whether it counts as backward stable with these parameters, as the theory of refinement assumes. */
  isStable?(parameters: P): boolean;
  /** Its form for band storage, if it has one with these parameters. */
  banded?(parameters: P): BandMethod | undefined;
}

function checkRange(value: unknown, name: string, holds: boolean, range: string): void {
  if (value === undefined || (typeof value === "number" && holds)) return;
  throw new RangeError(`${name} must be a number ${range}, but it is ${value}`);
}

function checkWoodbury(woodbury: unknown = false): void {
  if (typeof woodbury === "boolean" || woodbury === "auto") return;
  throw new TypeError(
    `woodbury must be true, false or "auto", but it is ${JSON.stringify(woodbury)}`,
  );
}

function checkButterfly({ depth = 1, seed = 0 }: FactorizationParameters["butterfly"]): void {
  checkCount(depth, "depth", 1);
  new Random(seed);
}

/** For a method that would cover up a row or a column of zeros: refuses one before it starts. */
function refusingBlanks<P>(inPlace: Method<P>["inPlace"]): Method<P>["inPlace"] {
  return (W, parameters, job) => {
    const { field } = W, A = W.block(0, 0, job.n, job.n);
    for (let k = 0; k < job.n; k++) {
      if (!isZero(field, A.get(k, k))) continue;
      const line = (["column", "row"] as const).find((line) => isZero(field, maxAbs(A[line](k))));
      if (line === undefined) continue;
      throw new SingularMatrixError(
        `The matrix is singular in ${field.name}: ${line} ${k} is zero`,
        k,
      );
    }
    return inPlace(W, parameters, job);
  };
}

function nameOf(pivoting: Pivoting<unknown> = "partial"): string {
  return typeof pivoting === "string" ? pivoting : "kind" in pivoting ? pivoting.kind : "own";
}

const STABLE_PIVOTING = ["partial", "column", "complete", "rook", "monitored"];

const TABLE: { [Name in MethodName]: Method<FactorizationParameters[Name]> } = {
  lu: {
    label: "LU",
    structure: "general",
    parameters: ["pivoting", "update"],
    check: ({ pivoting = "partial" }) => checkPivoting(pivoting),
    inPlace: (W, parameters) => luInPlace(W, parameters),
    isStable: ({ pivoting }) => STABLE_PIVOTING.includes(nameOf(pivoting)),
    banded: ({ pivoting, update }) => nameOf(pivoting) === "partial" && !update ? "lu" : undefined,
  },
  cholesky: {
    label: "Cholesky",
    structure: "definite",
    parameters: ["form", "blockSize"],
    check: checkForm,
    inPlace(W, form) {
      choleskyInForm(W, form);
      return (L) => new CholeskyFactors(L);
    },
    isStable: () => true,
    banded: ({ form }) => form === undefined ? "cholesky" : undefined,
  },
  ldlt: {
    label: "LDLᵀ",
    structure: "symmetric",
    parameters: ["pivoting"],
    check: symmetricPivoting,
    inPlace(W, options) {
      const pivots = ldltInPlace(W, options);
      return (LD) => new LdltFactors(LD, pivots);
    },
    isStable: (options) => ["bunch-kaufman", "rook"].includes(symmetricPivoting(options).kind),
  },
  stewart: {
    label: "Stewart",
    structure: "general",
    parameters: ["tau", "woodbury"],
    check({ tau, woodbury }) {
      checkRange(tau, "tau", tau! > 0 && tau! <= 1, "above 0 and at most 1");
      checkWoodbury(woodbury);
    },
    inPlace: refusingBlanks(stewartInPlace),
  },
  beam: {
    label: "BEAM",
    structure: "general",
    parameters: ["blockSize", "tolerance", "woodbury"],
    check({ blockSize = 1, tolerance, woodbury }) {
      checkCount(blockSize, "blockSize", 1);
      checkRange(tolerance, "tolerance", tolerance! >= 0 && tolerance! < 1, "from 0 to below 1");
      checkWoodbury(woodbury);
    },
    inPlace: refusingBlanks(beamInPlace),
  },
  butterfly: {
    label: "butterfly LU",
    structure: "general",
    parameters: ["depth", "seed"],
    check: checkButterfly,
    order: paddedOrder,
    inPlace: refusingBlanks(butterflyInPlace),
  },
  "symmetric-butterfly": {
    label: "butterfly LDLᵀ",
    structure: "symmetric",
    parameters: ["depth", "seed", "pivoting"],
    check(parameters) {
      checkButterfly(parameters);
      symmetricPivoting(parameters);
    },
    order: paddedOrder,
    inPlace: refusingBlanks(symmetricButterflyInPlace),
  },
  "gauss-jordan": {
    label: "Gauss-Jordan",
    structure: "general",
    parameters: ["pivoting"],
    check: ({ pivoting = "partial" }) => pivotStrategy(pivoting),
    inPlace: gaussJordanInPlace,
  },
  "gauss-huard": {
    label: "Gauss-Huard",
    structure: "general",
    parameters: ["blockSize"],
    check: ({ blockSize = 1 }) => checkCount(blockSize, "blockSize", 1),
    inPlace: gaussHuardInPlace,
  },
};

/** The methods, by name. */
export const METHODS: Readonly<Record<MethodName, Method>> = TABLE;

/** Their names. */
export const METHOD_NAMES = Object.keys(TABLE) as readonly MethodName[];

/** Throws unless `name`, the value of the option `option`, is a method that takes these parameters. */
export function checkMethod(name: MethodName, parameters: Parameters, option: string): Method {
  checkChoice(name, METHOD_NAMES, option);
  const method = METHODS[name];
  checkOptions(parameters, method.parameters, `"${name}"`);
  method.check?.(parameters);
  return method;
}
