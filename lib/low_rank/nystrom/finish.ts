// From the sample to eigenpairs and their errors, all in the field of A.
import { checkNoOverflow, shift as scaleBack } from "../../factor/mod.ts";
import {
  larger,
  map,
  matmul,
  type Matrix,
  norm,
  shiftRows,
  subtract,
  tabulate,
  valuesOf,
  withRoom,
} from "../../matrix/mod.ts";
import { fp64, isZero, ratio } from "../../field/mod.ts";
import { howFarOff, inCallersScale, probedNorm, skewOf } from "../value_errors.ts";
import { type Root, ROOTS } from "./core.ts";
import { checkDiagonal, probedSuspect, searchEntries } from "./indefinite.ts";
import { checkSymmetry, examiner, suspectDirection } from "./input_checks.ts";
import type { Settings } from "./options.ts";
import type { Sampled } from "./product.ts";
import { NystromResult } from "./result.ts";
import { probeExponent, type Sample } from "./sample.ts";
import type { Team } from "./team.ts";

/** The `rank` largest eigenpairs of F · Fᵀ − shift · I on the range of F, with none below zero. */
function eigenpairs<T>(
  { F, shift }: Root<T>,
  rank: number,
  team: Team<T>,
): { U: Matrix<T>; values: Matrix<T> } {
  team.together(() => checkNoOverflow(F, "the Nyström factor"));
  const { field } = F, { U, S } = team.svd(F);
  const value = (j: number): T =>
    larger(field, field.zero, field.sub(field.mul(S.get(j, 0), S.get(j, 0)), shift));
  return {
    U: rank < U.cols ? U.block(0, 0, U.rows, rank).clone() : U,
    values: tabulate(field, rank, 1, value),
  };
}

/**
 * ‖A − Â‖ / ‖A‖ from the probes, since ‖M · G‖² has the mean p · ‖M‖² for p Gaussian columns, and a
 * bound on ‖A − Â‖₂ in the scale of the sample.
 */
function probedError<T>(
  { G, AG, team }: Sample<T>,
  U: Matrix<T>,
  values: Matrix<T>,
): { errorEstimate: number; distance: number } {
  const { field, cols: p } = G, whole = team.norm(AG);
  if (p === 0) return { errorEstimate: Infinity, distance: Infinity };
  const kept = matmul(U, map(team.inner(U, G), "mul", values));
  const share = (M: Matrix<T>): number => ratio(field, team.norm(M), whole);
  // ‖Â‖ is known, so only the rest of ‖A‖ is left to chance.
  const known = ratio(field, norm(values), whole) * Math.sqrt(p) / 2 ** probeExponent(team.order);
  const size = Math.sqrt(known ** 2 + Math.max(0, 1 - share(kept) ** 2));
  const EG = subtract(AG, kept), error = share(EG) / size;
  return {
    errorEstimate: Number.isNaN(error) ? Infinity : error,
    distance: probedNorm(EG, team.total) * 2 ** probeExponent(team.order),
  };
}

/**
 * By Weyl's inequality, no eigenvalue of Â is further from that of A than their `distance` in the
 * 2-norm. Where that says little, it helps that those of A lie between 0 and a bound on its norm.
 */
function valueErrorsOf<T>(
  U: Matrix<T>,
  values: Matrix<T>,
  distance: number,
  team: Team<T>,
): number[] {
  const plain = values.to(fp64), skew = skewOf(U), noise = 2 * U.field.unitRoundoff * norm(plain);
  const ceiling = distance > plain.get(0, 0) ? team.ceiling() : Infinity;
  return valuesOf(plain).map((value) => {
    const bound = Math.min(distance + skew * value, Math.max(value, ceiling - value)) + noise;
    return inCallersScale(bound, 0, U.field, U.rows);
  });
}

/** In exact arithmetic A − Â is semidefinite, so its nuclear norm is its trace. */
function missingTrace<T>(diagonal: Matrix<T>, values: Matrix<T>): number {
  const field = withRoom(diagonal.field);
  const [whole, kept] = [diagonal, values].map((x) => norm(x.to(field), "one"));
  return ratio(field, field.sub(whole, kept), whole);
}

/** The approximation that a sample of A gives. An operator is used again only if it seems indefinite. */
export function finish<T>(
  A: Sampled<T>,
  sample: Sample<T>,
  settings: Settings<T>,
): NystromResult<T> {
  const { field } = A, { Y, exponent, team } = sample, { rank, method, product } = settings;
  const u = Math.max(field.unitRoundoff, product.unitRoundoff);
  checkSymmetry(A, sample);
  const examine = examiner(A, sample), diagonal = team.diagonal();
  const unscaled = diagonal?.clone();
  if (diagonal) shiftRows(diagonal, [-exponent]);

  const root: Root<T> = isZero(field, team.maxAbs(Y))
    ? { F: Y, shift: field.zero, weights: (v) => v }
    : ROOTS[method](sample, { rank, u, examine });
  const suspect = diagonal && suspectDirection(diagonal, sample, root, Math.sqrt(u));
  if (suspect) examine(suspect);
  if (unscaled) checkDiagonal(unscaled);
  const probed = probedSuspect(sample, u);
  if (probed) examine(probed);
  const { U, values } = eigenpairs(root, rank, team);

  const { errorEstimate, distance: scaledDistance } = probedError(sample, U, values);
  const distance = inCallersScale(scaledDistance, exponent, field, 0);
  const doubt = searchEntries(A, distance);
  const nuclearError = diagonal && missingTrace(diagonal, values);
  const floor = Math.sqrt(A.rows) * u, first = values.get(0, 0);
  let resolved = 0;
  while (resolved < rank && ratio(field, values.get(resolved, 0), first) > floor) resolved++;
  const shift = scaleBack(tabulate(field, 1, 1, () => root.shift), exponent, "The shift");
  const vectors = team.whole(U), found = scaleBack(values, exponent, "The largest eigenvalue");
  const valueErrors = valueErrorsOf(vectors, found, distance, team);
  const cure = settings.probes === 0
    ? "For sharper bounds, allow probes"
    : sample.X.cols < A.rows && resolved === rank
    ? "For better ones, raise oversample"
    : "For better ones, raise oversample or use wider fields";
  const message = [`Rank ${rank}`, howFarOff("eigenvalues", found, valueErrors, cure), doubt]
    .filter(Boolean).join(". ");
  return new NystromResult(vectors, found, {
    ...{ errorEstimate, nuclearError, valueErrors, resolved, method, message },
    ...{ stabilizer: field.toNumber(shift.get(0, 0)), product: product.name },
  });
}
