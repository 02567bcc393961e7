import { printable } from "../io/internal.ts";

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
