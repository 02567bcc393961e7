import type { Value } from "../arithmetic/arithmetic.ts";
import type { Code, Int, Pointer } from "../ir/code.ts";
import { lanesOf } from "../ir/form.ts";
import { listOf } from "../ir/list.ts";
import { Vector } from "../ir/vector.ts";
import { type Element, LAYOUTS } from "../store.ts";

/** How the entries of a column lie in memory: side by side, all the same one, or any way at all. */
export type Spacing = "unit" | "repeat" | "any";

/** A matrix as a loop sees it. It writes the loads and stores of runs of entries down a column. */
export class Operand {
  /** The step of a pointer from one row to the next. */
  readonly rowStep: Int;
  /** The type of the words of an entry, and how many it has. */
  readonly #layout: (typeof LAYOUTS)[Element];

  constructor(
    readonly code: Code,
    readonly element: Element,
    readonly pointer: Pointer,
    readonly rows: Int,
    readonly cols: Int,
    rowStep: Int,
    readonly colStep: Int,
    readonly spacing: Spacing,
  ) {
    this.#layout = LAYOUTS[element];
    this.rowStep = spacing === "unit" ? this.entryStep : spacing === "repeat" ? 0 : rowStep;
  }

  /** The step of a pointer over one entry. */
  get entryStep(): number {
    const { word, words } = this.#layout;
    return words * this.code.stepOf(word);
  }

  /** How many entries fill a register. */
  get lanes(): number {
    return lanesOf(this.code.machine, this.#layout.word);
  }

  /** The address of entry (i, j). */
  address(i: Int, j: Int): Pointer {
    return this.code.advance(this.code.advance(this.pointer, j, this.colStep), i, this.rowStep);
  }

  /**
   * The block that starts at (i, j). Taking it outside an inner loop keeps the arithmetic of its address
   * out of that loop.
   */
  block(i: Int, j: Int, rows: Int = this.rows, cols: Int = this.cols): Operand {
    const { code, element, rowStep, colStep, spacing } = this;
    return new Operand(code, element, this.address(i, j), rows, cols, rowStep, colStep, spacing);
  }

  /** The transpose, whose columns are known to have the given spacing. */
  transposed(spacing: Spacing = "any"): Operand {
    const { code, element, pointer, rows, cols, rowStep, colStep } = this;
    return new Operand(code, element, pointer, cols, rows, colStep, rowStep, spacing);
  }

  /** The same memory as a matrix whose columns of `rows` entries follow each other. */
  packed(rows: Int, cols: Int): Operand {
    const { code, element, pointer, entryStep } = this;
    return new Operand(code, element, pointer, rows, cols, 0, code.times(rows, entryStep), "unit");
  }

  /** The `count` entries from (i, j) down. A single entry fills every lane. */
  load(i: Int, j: Int, count = 1): Value {
    const top = this.address(i, j), { words } = this.#layout;
    if (this.spacing === "repeat") return this.gather([top]);
    if (!this.#fillsRegisters(count)) return this.gather(this.#column(top, count));
    const all = this.code.load(top, count * words);
    return words === 1 ? [all] : all.unzip();
  }

  /** The entry at each address, in a lane of its own. */
  gather(addresses: readonly Pointer[]): Value {
    const { code } = this, { word, words } = this.#layout;
    if (words === 1 || words !== this.lanes || addresses.length === 1) {
      return this.#wordAddresses(addresses).map((places) => code.gather(places));
    }
    // Where an entry fills a register, two shuffles cost less than a load for each word.
    const parts = addresses.flatMap((address) => code.load(address, words).parts);
    return new Vector(code, word, parts, words * addresses.length).unzip();
  }

  /** Stores `count` entries from (i, j) down. */
  store(i: Int, j: Int, value: Value, count = 1): void {
    const { code } = this, top = this.address(i, j), [first, second] = value;
    if (this.#fillsRegisters(count)) {
      code.store(top, second ? first.zip(second, count) : first, count * value.length);
    } else {
      this.#wordAddresses(this.#column(top, count)).forEach((places, w) =>
        code.scatter(places, value[w])
      );
    }
  }

  /**
   * The same column as `height` first words, then as many second words. Entries that are stored so need no
   * shuffle when they are loaded.
   */
  planes(height: number): Pick<Operand, "load" | "store"> {
    const { code, pointer } = this, { word, words } = this.#layout;
    const plain = new Operand(code, word === "i32" ? "index" : word, pointer, 0, 0, 0, 0, "unit");
    const place = (i: Int, w: number): Int => code.plus(i, w * height);
    return {
      load: (i, _, count) => listOf(words, (w) => plain.load(place(i, w), 0, count)[0]),
      store: (i, _, value, count) =>
        value.forEach((x, w) => plain.store(place(i, w), 0, [x], count)),
    };
  }

  /** Zeros of this kind of entry. */
  zeros(): Value {
    const { word, words } = this.#layout;
    return Array(words).fill(this.code.constant(word, 0));
  }

  /** Entry i of a list of indices. */
  index(i: Int): Int {
    return this.code.value("loadInt", "int", [this.address(i, 0)]);
  }

  /** Sets entry i of a list of indices. */
  setIndex(i: Int, value: Int): void {
    this.code.effect("storeInt", [this.address(i, 0), value]);
  }

  /** Asks for the cache line of entry (i, j). */
  prefetch(i: Int, j: Int): void {
    this.code.effect("prefetch", [this.address(i, j)]);
  }

  #fillsRegisters(count: number): boolean {
    return this.spacing === "unit" && count % this.lanes === 0;
  }

  #column(top: Pointer, count: number): Pointer[] {
    return listOf(count, (i) => this.code.advance(top, i, this.rowStep));
  }

  /** For each word of an entry, its address in each of the given entries. */
  #wordAddresses(addresses: readonly Pointer[]): Pointer[][] {
    const { code } = this, { word, words } = this.#layout;
    return listOf(
      words,
      (w) => addresses.map((address) => code.advance(address, w, code.stepOf(word))),
    );
  }
}

/** A value of `count` lanes that a loop can change with `assign`. */
export function variable(value: Value, count: number): Value {
  return value.map((word) => word.variable(count));
}

/** Changes a variable. */
export function assign(target: Value, value: Value): void {
  target.forEach((word, w) => word.set(value[w]));
}
