// Which matrix is meant, in a file that may hold several.
import type { Field } from "../field/mod.ts";
import { quoted } from "./printable.ts";
import type { Settings } from "./options.ts";
import type { EntrySink } from "./sink.ts";

/** What a parser has to say besides the entries. */
export interface Findings {
  /** The matrix that was read, if it has a name. */
  readonly variable?: string;
  /** The file's other matrices, in words. */
  readonly others?: string;
  /** Those of the columns of a table, if it has a header. */
  readonly names?: readonly string[];
  /** What was left out of a table. */
  readonly notices?: readonly string[];
  /** Where the file may mean something else than was read, and how to settle that. */
  readonly doubts?: readonly string[];
}

/** Something with a name in a file. */
export interface Variable {
  readonly name: string;
  /** Its sizes if it holds numbers, and else what it is, such as "text". */
  readonly shape: readonly number[] | string;
  /** Hands over its entries. Throws a `RangeError` if they cannot be used. */
  read<T>(field: Field<T>, sink: EntrySink<T>): void | Promise<void>;
}

/** More than a workspace has, and few enough to list at once. */
const MOST_VARIABLES = 100_000, MOST_LISTED = 30;

/** Throws if a file has so many variables that their list alone would fill the memory. */
export function checkVariableCount(count: number): void {
  if (count <= MOST_VARIABLES) return;
  throw new RangeError(`it has over ${MOST_VARIABLES} variables: save the matrix by itself`);
}

/** A variable that holds no numbers. `what` says what it holds, and `cure` what to do. */
export function unreadable(name: string, what: string, cure = "save a numeric array"): Variable {
  return {
    name,
    shape: what,
    read() {
      throw new RangeError(`it holds ${what}, not a matrix: ${cure}`);
    },
  };
}

function listOf(variables: readonly Variable[]): string {
  const items = variables.slice(0, MOST_LISTED).map(({ name, shape }) =>
    `${/^[\w.(){}]{1,200}$/.test(name) ? name : quoted(name)} ` +
    `(${typeof shape === "string" ? shape : shape.join("×") || "a number"})`
  );
  const more = variables.length - items.length;
  return items.join(", ") + (more > 0 ? ` and ${more} more` : "");
}

const isNumeric = ({ shape }: Variable): boolean => typeof shape !== "string";

/**
 * The matrices among `variables`. Single numbers and empty arrays count only if nothing else does.
 */
function matricesAmong(variables: readonly Variable[]): Variable[] {
  const numeric = variables.filter(isNumeric);
  const larger = numeric.filter(({ shape }) => (shape as number[]).reduce((a, b) => a * b, 1) > 1);
  return larger.length > 0 ? larger : numeric;
}

function choose(variables: readonly Variable[], wanted?: string, usual?: string): Variable {
  const named = variables.findLast(({ name }) => name === (wanted ?? usual));
  if (named) return named;
  // The name of a struct or a cell array stands for what is in it.
  const within = variables.filter(({ name }) =>
    wanted === undefined || (name.startsWith(wanted) && /^[.({]/.test(name.slice(wanted.length)))
  );
  const matrices = matricesAmong(within);
  if (matrices.length === 1) return matrices[0];
  if (matrices.length > 1) {
    const main = matrices.find(({ name }) => name === usual);
    if (main) return main;
    throw new RangeError(
      `it holds several matrices, ${listOf(matrices)}: choose one with variable`,
    );
  }
  if (within.length === 1) return within[0];
  const contents = variables.length === 0 ? "it is empty" : `it holds ${listOf(variables)}`;
  throw new RangeError(`it has no matrix${wanted ? ` ${quoted(wanted)}` : ""}: ${contents}`);
}

/** Reads the variable that was asked for, or else the `usual` one, or else the only matrix. */
export async function readVariable<T>(
  variables: readonly Variable[],
  { field, variable }: Settings<T>,
  sink: EntrySink<T>,
  usual?: string,
): Promise<Findings> {
  const chosen = choose(variables, variable, usual);
  try {
    await chosen.read(field, sink);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new RangeError(`variable ${quoted(chosen.name)}: ${cause.message}`, { cause });
  }
  const others = matricesAmong(variables).filter((other) => other !== chosen);
  return { variable: chosen.name, others: listOf(others) || undefined };
}

/** Throws if a variable was asked of a file that holds one matrix without a name. */
export function refuseVariable({ variable }: { readonly variable?: string }): void {
  if (variable === undefined) return;
  throw new RangeError(
    `it holds one matrix without a name, so it has no ${quoted(variable)}: leave out variable`,
  );
}
