import { BYTES, type Element } from "../../store.ts";
import type { Code, Int, Vec } from "./code.ts";

/** A few entries of a matrix, one in each lane: one vector, or two for double-double. */
export type Value = readonly Vec[];

/** How the entries of a column lie in memory: side by side, all the same one, or any way at all. */
export type Spacing = "unit" | "repeat" | "any";

/** `count` entries down a column, `skip` rows below some address. */
export interface Strip {
  readonly skip: number;
  readonly count: number;
}

/** One entry, which a load repeats in every lane. */
export const SINGLE: Strip = { skip: 0, count: 1 };

/** How many entries fill a vector. */
export function lanesOf(element: Element): number {
  return element === "f32" ? 4 : 2;
}

/** Cuts a run of rows into strips of `lanes` entries. A shorter run is one strip. */
export function stripsOf(size: number, lanes: number): Strip[] {
  const count = Math.min(size, lanes);
  return Array.from({ length: size / count }, (_, v) => ({ skip: v * count, count }));
}

/** Emits the loads and stores of a matrix in Wasm memory. Steps are in bytes. */
export class Operand {
  readonly rowStep: Int;

  constructor(
    readonly code: Code,
    readonly element: Element,
    readonly address: Int,
    rowStep: Int,
    readonly colStep: Int,
    readonly spacing: Spacing,
  ) {
    this.rowStep = spacing === "unit" ? BYTES[element] : spacing === "repeat" ? 0 : rowStep;
  }

  /** The transpose, whose columns have the given spacing. */
  transposed(spacing: Spacing): Operand {
    return new Operand(this.code, this.element, this.address, this.colStep, this.rowStep, spacing);
  }

  /** The address of entry (i, j). */
  at(i: Int, j: Int): Int {
    return this.code.advance(this.code.advance(this.address, j, this.colStep), i, this.rowStep);
  }

  /** Entry (i, j) in every lane. */
  entry(i: Int, j: Int): Value {
    return this.load(this.at(i, j), SINGLE);
  }

  /** Loads a strip into the first lanes. */
  load(address: Int, { skip, count }: Strip): Value {
    const { code, element } = this;
    const place = (lane: number): [Int, number] => this.#place(address, skip + lane);
    const [first, offset] = place(0), size = element === "f32" ? 32 : 64;
    if (count === 1 || this.spacing === "repeat") {
      const words = element === "pair" ? [0, 8] : [0];
      return words.map((word) => code.load(`v128.load${size}_splat`, first, offset + word));
    }
    if (element === "pair") {
      return regrouped(code, [0, 1].map((lane) => code.load("v128.load", ...place(lane))));
    }
    if (this.spacing === "unit") {
      return [code.load(count * size === 128 ? "v128.load" : "v128.load64_splat", first, offset)];
    }
    let value = code.load(`v128.load${size}_splat`, first, offset);
    for (let lane = 1; lane < count; lane++) {
      value = code.load(`v128.load${size}_lane`, ...place(lane), value, lane);
    }
    return [value];
  }

  /** Loads the entry at each address into a lane of its own. */
  gather([first, ...rest]: readonly Int[]): Value {
    const { code, element } = this;
    if (element === "pair" && rest.length > 0) {
      return regrouped(code, [first, rest[0]].map((address) => code.load("v128.load", address, 0)));
    }
    const name = element === "f32" ? "v128.load32_lane" : "v128.load64_lane";
    return rest.reduce<Value>(
      ([value], address, lane) => [code.load(name, address, 0, value, lane + 1)],
      this.load(first, SINGLE),
    );
  }

  /** Stores the first lanes as a strip. */
  store(address: Int, { skip, count }: Strip, value: Value): void {
    const { code, element } = this;
    const place = (lane: number): [Int, number] => this.#place(address, skip + lane);
    const size = element === "f32" ? 32 : 64;
    if (element === "pair") {
      const entries = regrouped(code, value).slice(0, count);
      entries.forEach((pair, lane) => code.store("v128.store", ...place(lane), pair));
    } else if (this.spacing === "unit" && count * size === 128) {
      code.store("v128.store", ...place(0), value[0]);
    } else if (this.spacing === "unit" && count * size === 64) {
      code.store("v128.store64_lane", ...place(0), value[0], 0);
    } else {
      for (let lane = 0; lane < count; lane++) {
        code.store(`v128.store${size}_lane`, ...place(lane), value[0], lane);
      }
    }
  }

  /** A base and a constant offset for the entry `rows` below an address. */
  #place(address: Int, rows: number): [Int, number] {
    return typeof this.rowStep === "number"
      ? [address, rows * this.rowStep]
      : [this.code.advance(address, rows, this.rowStep), 0];
  }
}

/** Turns two (hi, lo) entries into a vector of high words and one of low words, or back. */
function regrouped(code: Code, [a, b]: Value): Vec[] {
  return [code.shuffle(a, b, [0, 1, 4, 5]), code.shuffle(a, b, [2, 3, 6, 7])];
}
