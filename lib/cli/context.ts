import type { Progress } from "./progress.ts";
import type { Terminal } from "./terminal.ts";

/** The exit statuses. */
export const Status = { done: 0, noAnswer: 1, badInput: 2 } as const;

/** What a command works with. */
export interface Context {
  readonly terminal: Terminal;
  readonly progress: Progress;
  /** The exit status, unless the command throws. */
  status: number;
}
