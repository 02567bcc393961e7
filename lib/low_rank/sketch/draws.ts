// Random numbers in bulk. `Random.normal` spends two block functions, a logarithm and a cosine on
// each number, which would make a sketch cost as much as its product. These spend 32 bits or fewer.
import type { Random } from "../../random/random.ts";
import { threefry, type Words } from "../../random/threefry.ts";

/** Fills `out` with the draws `start`, `start` + 1, … of the sequence that a fresh `random` names. */
export type Draws = (random: Random, start: number, out: Float64Array) => void;

const keyOf = (random: Random): Words => [random.integer(2 ** 32), random.integer(2 ** 32)];

/** Independent signs, ±1. */
export const signs: Draws = (random, start, out) => {
  const key = keyOf(random);
  for (let k = 0; k < out.length;) {
    const words = threefry(key, Math.floor((start + k) / 64), 0);
    for (let bit = (start + k) % 64; bit < 64 && k < out.length; bit++) {
      out[k++] = 1 - 2 * ((words[bit >> 5] >>> (bit & 31)) & 1);
    }
  }
};

/** The ziggurat: 256 layers of this area cover exp(−x²/2), and the lowest ends in a tail. */
const LAYERS = 256, AREA = 0.004928673233974655, TAIL = 3.654152885361009;

const density = (x: number): number => Math.exp(-x * x / 2);

let widths: Float64Array | undefined;

/** The width of each layer from the bottom up, and a last 0. */
function layerWidths(): Float64Array {
  const x = new Float64Array(LAYERS + 1);
  x[0] = AREA / density(TAIL);
  x[1] = TAIL;
  for (let k = 1; k < LAYERS - 1; k++) {
    x[k + 1] = Math.sqrt(-2 * Math.log(density(x[k]) + AREA / x[k]));
  }
  return x;
}

/** Settles a point x that is not plainly under the curve, with further draws of its own. */
function settled(x: number, layer: number, edges: Float64Array, spare: Random): number {
  if (layer > 0) {
    const low = density(edges[layer]), high = density(edges[layer + 1]);
    // Starting over would give a fresh normal number, so any such number will do.
    return low + spare.uniform() * (high - low) < density(x) ? x : spare.normal();
  }
  for (;;) {
    const beyond = -Math.log(1 - spare.uniform()) / TAIL;
    if (-2 * Math.log(1 - spare.uniform()) > beyond ** 2) return Math.sign(x) * (TAIL + beyond);
  }
}

/**
 * Standard normal numbers, after Marsaglia and Tsang, "The ziggurat method for generating random
 * variables". Of each word, 8 bits choose the layer and the other 24 the place in it.
 */
export const normals: Draws = (random, start, out) => {
  const key = keyOf(random), edges = widths ??= layerWidths();
  for (let k = 0; k < out.length;) {
    const words = threefry(key, (start + k) >>> 1, 0);
    for (let half = (start + k) & 1; half < 2 && k < out.length; half++, k++) {
      const word = words[half] | 0, layer = word & (LAYERS - 1);
      const x = ((word >> 8) + 0.5) / 2 ** 23 * edges[layer];
      out[k] = Math.abs(x) < edges[layer + 1]
        ? x
        : settled(x, layer, edges, random.stream(start + k));
    }
  }
};
