import { printable } from "../io/internal.ts";
import type { Terminal } from "./terminal.ts";

/** Work that ends within this many milliseconds leaves nothing in a log. */
const PATIENCE = 1000;

const CLEAR_LINE = "\r\x1b[K";

/**
 * Says what a command is doing. A screen gets one line that is rewritten and finally erased. A log
 * gets a line for each stage, once the work has proved long or is expected to be. Stages that
 * differ only in a count, as steps do, get a line a second at most.
 */
export class Progress {
  readonly #start: number;
  #isLong = false;
  #logged = { kind: "", at: 0 };

  constructor(readonly terminal: Terminal, readonly now: () => number = () => performance.now()) {
    this.#start = now();
  }

  /** No timer fires during a computation, so a long first stage must be announced beforehand. */
  expectLongWork(): void {
    this.#isLong = true;
  }

  /** Announces the stage that now begins. A new `detail` of it is no more news than a new count. */
  show(stage: string, detail = ""): void {
    const elapsed = this.now() - this.#start, { columns } = this.terminal;
    const line = `[${(elapsed / 1000).toFixed(1)} s] ${
      printable(detail ? `${stage}: ${detail}` : stage)
    }`;
    if (columns !== undefined) return this.terminal.err(CLEAR_LINE + line.slice(0, columns - 1));

    const kind = stage.replace(/\b\d+\b/g, "");
    const isNews = kind !== this.#logged.kind || elapsed - this.#logged.at > PATIENCE;
    if (!isNews || !(this.#isLong || elapsed > PATIENCE)) return;
    this.#logged = { kind, at: elapsed };
    this.terminal.err(`${line}\n`);
  }

  /** Leaves the screen ready for results. */
  clear(): void {
    if (this.terminal.columns !== undefined) this.terminal.err(CLEAR_LINE);
  }
}
