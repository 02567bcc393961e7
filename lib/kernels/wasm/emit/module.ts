import { Code, unsigned, type Word } from "./code.ts";

/** The most pages that a 32-bit Wasm memory can have. */
export const MOST_PAGES = 65536;

const sized = (bytes: number[]): number[] => unsigned(bytes.length).concat(bytes);
const list = (items: number[][]): number[] => unsigned(items.length).concat(...items);
const section = (id: number, items: number[][]): number[] => [id].concat(sized(list(items)));
const name = (text: string): number[] => sized([...text].map((letter) => letter.charCodeAt(0)));

/** A Wasm module that imports `env.memory` and exports its last function as `run`. */
export class ModuleBuilder {
  readonly #functions: Code[] = [];

  /** Adds a function, and gives the index by which later ones call it. */
  add(parameterCount: number, write: (code: Code, ...parameters: Word[]) => void): number {
    const code = new Code(parameterCount);
    write(code, ...code.parameters);
    return this.#functions.push(code) - 1;
  }

  /** The index of the function that was added last. */
  get last(): number {
    return this.#functions.length - 1;
  }

  /** The binary module, for a memory that is shared or not. Profilers show the label. */
  encode(shared: boolean, label: string): Uint8Array<ArrayBuffer> {
    const functions = this.#functions, bodies = functions.map((code) => code.encode());
    // Each hint is a place, the length 1, and 0 for "unlikely". Older engines skip the section.
    const hints = bodies.flatMap(({ rare }, index) =>
      rare.length ? [[...unsigned(index), ...list(rare.map((at) => [...unsigned(at), 1, 0]))]] : []
    );
    const signature = (code: Code): number[] => [
      0x60,
      ...sized(code.parameters.map(({ type }) => type)),
      ...sized(code.returnsValue ? [0x7f] : []),
    ];
    // A minimum above zero spares the engine half of each bounds check.
    const limits = shared ? [0x03, 1, ...unsigned(MOST_PAGES)] : [0x00, 1];
    return new Uint8Array([0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, functions.map(signature)),
      section(2, [[...name("env"), ...name("memory"), 0x02, ...limits]]),
      section(3, functions.map((_, index) => unsigned(index))),
      section(7, [[...name("run"), 0x00, ...unsigned(functions.length - 1)]]),
      [0, ...sized([...name("metadata.code.branch_hint"), ...list(hints)])],
      section(10, bodies.map(({ bytes }) => sized(bytes))),
      [0, ...sized([...name("name"), 0, ...sized(name(label))])],
    ));
  }
}
