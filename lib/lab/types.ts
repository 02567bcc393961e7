import type { AnyField } from "../field/mod.ts";

/** The values to try for each parameter of an experiment. */
export type SweepParameters = Readonly<Record<string, readonly unknown[]>>;

/** What one run is told besides its field: a value of each parameter, and its seed. */
export type SweepSetting<P extends SweepParameters> =
  & { readonly [Name in keyof P]: P[Name][number] }
  & { readonly seed: number };

/** The options of {@linkcode sweep}. */
export interface SweepOptions<P extends SweepParameters> {
  /** The fields to run in. */
  readonly fields: readonly AnyField[];
  /**
   * Each run is repeated with each of these, which also seeds a stochastic field. Without them, such
   * a field keeps its own seed, the experiment is told 0, and the table has no column `seed`.
   */
  readonly seeds?: readonly number[];
  /**
   * Lists of values, such as `{ n: [10, 100] }`. Every combination is run. A value such as
   * `{ kind: "threshold", tau: 0.5 }` goes into the table as the text `threshold:tau=0.5`.
   */
  readonly parameters?: P;
  /** Is told of each run as it starts, in a few words. */
  readonly onProgress?: (stage: string) => void;
}

/** The columns that a return value gives: `value` for a scalar, and else its own members. */
export type SweepColumns<R> = R extends readonly (infer Item)[] ? SweepColumns<Item>
  : R extends object ? R
  : { value: R };

/** One row of a sweep. After a breakdown it has none of the experiment's columns. */
export type SweepRow<R, P extends SweepParameters> =
  & {
    /** The name of the field. */
    readonly field: string;
    /** The unit roundoff of the field. */
    readonly unitRoundoff: number;
    /** The seed, if `seeds` were given. */
    readonly seed?: number;
    /** Why the run broke down, if it did. */
    readonly breakdown?: string;
  }
  & {
    readonly [Name in keyof P]: Extract<P[Name][number], { kind: string }> extends never
      ? P[Name][number]
      : Exclude<P[Name][number], { kind: string }> | string;
  }
  & Readonly<Partial<Omit<SweepColumns<R>, keyof P | "field" | "seed" | "unitRoundoff">>>;

/** What {@linkcode sweep} returns. */
export interface SweepTable<Row> {
  /** The names under which some row has a parameter, a number of any field, a string or a boolean. */
  readonly columns: readonly string[];
  /** The names of the parameters. */
  readonly parameters: readonly string[];
  /** Plain objects, in the order of the runs: by field, then by parameters, then by seed. */
  readonly rows: readonly Row[];
  /** The whole table as aligned text. `console.log` leaves out the middle of a long one. */
  toString(): string;
}
