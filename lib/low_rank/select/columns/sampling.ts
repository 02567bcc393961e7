// Volume sampling, drawn exactly as in Kulesza and Taskar, "k-DPPs: fixed-size determinantal point
// processes": first k singular vectors, and then one column after another by what is left of them.
import { columnsAt, type Matrix, valuesOf } from "../../../matrix/mod.ts";
import { svd } from "../../../factor/mod.ts";
import { hypot, ratio } from "../../../field/mod.ts";
import type { Random } from "../../../random/random.ts";
import { include, quotients } from "../quotients.ts";
import { eachColumn } from "./derandomized.ts";

/** k places of S, each set as likely as the product of its squared values. */
function drawValues<T>(S: Matrix<T>, k: number, random: Random): number[] {
  const { field } = S, sigma = valuesOf(S), drawn: number[] = [];
  // after[l] holds the quotients of the values behind place l.
  const after = [quotients(field, [], k)];
  for (let l = sigma.length - 1; l > 0; l--) after.unshift(include(field, [...after[0]], sigma[l]));
  for (let l = 0; drawn.length < k; l++) {
    const rest = after[l][k - drawn.length - 1];
    const chance = ratio(field, sigma[l], hypot(field, rest, sigma[l])) ** 2;
    if (random.uniform() < chance || sigma.length - l === k - drawn.length) drawn.push(l);
  }
  return drawn;
}

/** k columns of W, each set as likely as its squared volume. */
export function sampleColumns<T>(W: Matrix<T>, k: number, noise: number, random: Random): number[] {
  const { S, V } = svd(W), basis = columnsAt(V, drawValues(S, k, random)).transpose();
  return eachColumn(basis, k, noise, (_, norms, candidates) => {
    const weights = candidates.map((i) => ratio(W.field, norms[i], norms[candidates[0]]) ** 2);
    let left = random.uniform() * weights.reduce((sum, weight) => sum + weight, 0);
    return candidates.find((_, place) => (left -= weights[place]) < 0) ?? candidates.at(-1);
  });
}
