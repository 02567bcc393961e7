// How a command talks to its user: results, errors, progress and the exit status.
import { printable } from "../io/internal.ts";
import type { NativeKernels } from "../native/mod.ts";

/** Where a command's text goes. Writes take effect at once, even in the middle of a computation. */
export interface Terminal {
  /** Writes results. */
  out(text: string): void;
  /** Writes errors and progress. */
  err(text: string): void;
  /** The width of the screen that `err` writes to, or undefined if it goes to a file or a pipe. */
  readonly columns?: number;
}

/** Says on one line what went wrong. */
export function complain(terminal: Terminal, message: string): void {
  terminal.err(`mixfield: ${printable(message)}\n`);
}

const encoder = new TextEncoder();

function write(stream: { writeSync(bytes: Uint8Array): number }, text: string): void {
  const bytes = encoder.encode(text);
  try {
    for (let at = 0; at < bytes.length;) at += stream.writeSync(bytes.subarray(at));
  } catch (error) {
    // A reader such as `head` has seen enough.
    if (!(error instanceof Deno.errors.BrokenPipe)) throw error;
  }
}

/** Standard output and standard error. */
export function processTerminal(): Terminal {
  return {
    out: (text) => write(Deno.stdout, text),
    err: (text) => write(Deno.stderr, text),
    columns: Deno.stderr.isTerminal() ? screenWidth() : undefined,
  };
}

const USUAL_WIDTH = 80;

function screenWidth(): number {
  try {
    return Deno.consoleSize().columns || USUAL_WIDTH;
  } catch {
    return USUAL_WIDTH;
  }
}

/** Work that ends within this many milliseconds leaves nothing in a log. */
const QUIET_TIME = 1000;

const CLEAR_LINE = "\r\x1b[K";

/**
 * Says what a command is doing. A screen gets one line that is rewritten and finally erased. A log
 * gets a line for each stage, once the work has proved long or is expected to be. Stages that
 * differ only in a count, as steps do, get a line a second at most.
 */
export class Progress {
  readonly #start: number;
  #isLong = false;
  #current: [stage: string, detail: string] = ["", ""];
  #logged = { kind: "", at: 0 };

  constructor(readonly terminal: Terminal, readonly now: () => number = () => performance.now()) {
    this.#start = now();
  }

  /** No timer fires during a computation, so a long first stage must be announced beforehand. */
  expectLongWork(): void {
    this.#isLong = true;
  }

  /** Announces the stage that now begins. A log treats a new `detail` of it as it does a new count. */
  show(stage: string, detail = ""): void {
    this.#current = [stage, detail];
    const elapsed = this.now() - this.#start, { columns } = this.terminal;
    const line = `[${(elapsed / 1000).toFixed(1)} s] ${
      printable(detail ? `${stage}: ${detail}` : stage)
    }`;
    if (columns !== undefined) return this.terminal.err(CLEAR_LINE + line.slice(0, columns - 1));

    const kind = stage.replace(/\b\d+\b/g, "");
    const isNews = kind !== this.#logged.kind || elapsed - this.#logged.at > QUIET_TIME;
    if (!isNews || !(this.#isLong || elapsed > QUIET_TIME)) return;
    this.#logged = { kind, at: elapsed };
    this.terminal.err(`${line}\n`);
  }

  /** Shows `detail` beside the current stage for as long as `work` runs. */
  during<R>(detail: string, work: () => R): R {
    const before = this.#current;
    this.show(before[0], detail);
    const result = work();
    if (this.terminal.columns === undefined) this.#current = before;
    else this.show(...before);
    return result;
  }

  /** Leaves the screen ready for results. */
  clear(): void {
    if (this.terminal.columns !== undefined) this.terminal.err(CLEAR_LINE);
  }
}

/** The exit statuses. */
export const Status = { done: 0, noAnswer: 1, badInput: 2 } as const;

/** What a command works with. */
export interface Context {
  readonly terminal: Terminal;
  readonly progress: Progress;
  /** The exit status, unless the command throws. */
  status: number;
  /** Those that `--native` has started. */
  native?: NativeKernels;
}
