// Reads the values of options: counts, lists, fields, and the factorizations and pivotings, which are
// a name and then any parameters, as in threshold:tau=0.5.
import { InvalidArgumentError } from "npm:commander@14.0.3";
import {
  METHOD_NAMES,
  METHODS,
  PIVOTING_PARAMETERS,
  SYMMETRIC_PIVOT_RULES,
} from "../factor/mod.ts";
import type { AnyField } from "../field/mod.ts";
import { type FactorOptions, hasFactors } from "../solve/mod.ts";
import { fieldNamed } from "./field_names.ts";

/** Reads the value of an option that counts something. */
export function wholeNumber(text: string): number {
  if (/^\d+(e\d+)?$/i.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Give a whole number.");
}

/** Reads a count that cannot be zero. */
export function positiveCount(text: string, advice = "Give a whole number from 1 up."): number {
  if (wholeNumber(text) > 0) return Number(text);
  throw new InvalidArgumentError(advice);
}

/** The parts of a text between its commas. */
export const itemsOf = (text: string): string[] => text.split(",").map((item) => item.trim());

/** Reads a list of names. A repeated option adds to it. */
export function names(text: string, earlier: string[] = []): string[] {
  if (!itemsOf(text).includes("")) return [...earlier, ...itemsOf(text)];
  throw new InvalidArgumentError("Give names with commas between them.");
}

/**
 * The fields that the given options name. Two options that name the same stochastic field share
 * it, as they would in a program.
 */
export async function fieldsOf<Key extends string>(
  options: Partial<Record<NoInfer<Key>, string>>,
  keys: readonly Key[],
): Promise<Partial<Record<Key, AnyField>>> {
  const fields: Partial<Record<Key, AnyField>> = {}, known = new Map<string, AnyField>();
  for (const key of keys) {
    const name = options[key];
    if (name === undefined) continue;
    const field = await fieldNamed(name).catch((cause: Error) => {
      throw new RangeError(`--${key}: ${cause.message}`, { cause });
    });
    if (!known.has(field.name)) known.set(field.name, field);
    fields[key] = known.get(field.name);
  }
  return fields;
}

/** What `--pivoting` gives. */
export type PivotingFlag = NonNullable<FactorOptions["pivoting"]>;
/** What `--factorization` gives. */
export type FactorizationFlag = NonNullable<FactorOptions["factorization"]>;

const PIVOTINGS = [...new Set([PIVOTING_PARAMETERS, SYMMETRIC_PIVOT_RULES].flatMap(Object.keys))];

type Setting = [key: string, text: string];

function valueOf([key, text]: Setting): unknown {
  if (text === "true" || text === "false") return text === "true";
  if (!text.startsWith("[")) return Number.isNaN(Number(text)) ? text : Number(text);
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidArgumentError(`Write ${key} as a list of numbers, such as [2,4].`);
  }
}

function parsed(text: string, known: readonly string[]): { name: string; settings: Setting[] } {
  const [first, ...rest] = text.split(":").map((part) => part.trim()), name = first.toLowerCase();
  if (!known.includes(name)) throw new InvalidArgumentError(`Choose from ${known.join(", ")}.`);
  const settings = rest.map((part): Setting => {
    const [, key, value] = /^([a-z][\w-]*)\s*=\s*(\S.*)$/i.exec(part) ?? [];
    if (key) return [key.replace(/-(\w)/g, (_, letter) => letter.toUpperCase()), value];
    throw new InvalidArgumentError(`Write each parameter as ${name}:key=value.`);
  });
  const repeated = settings.find(([key], k) =>
    key === "kind" || settings.findIndex(([other]) => other === key) < k
  );
  if (repeated) throw new InvalidArgumentError(`Give ${repeated[0]} only once.`);
  return { name, settings };
}

function choice(kind: string, parameters: [string, unknown][]): unknown {
  return parameters.length === 0 ? kind : { kind, ...Object.fromEntries(parameters) };
}

const withValues = (settings: Setting[]): [string, unknown][] =>
  settings.map((setting) => [setting[0], valueOf(setting)]);

/** Reads a pivoting strategy. The library checks its parameters. */
export function pivotingNamed(text: string): PivotingFlag {
  const { name, settings } = parsed(text, PIVOTINGS);
  return choice(name, withValues(settings)) as PivotingFlag;
}

/**
 * Reads a factorization, or one of `others`. If it has `pivoting=NAME`, the later parameters that are
 * not its own go to that strategy.
 */
export function factorizationNamed(
  text: string,
  others: readonly string[] = [],
): FactorizationFlag {
  const { name, settings } = parsed(text, [...others, ...METHOD_NAMES]);
  if (!hasFactors(name)) {
    if (settings.length === 0) return name as FactorizationFlag;
    throw new InvalidArgumentError(`${name} has no parameters.`);
  }
  const at = settings.findIndex(([key]) => key === "pivoting");
  const inner = settings.filter(([key], k) =>
    at >= 0 && k > at && !METHODS[name].parameters.includes(key)
  );
  const own = withValues(settings.filter((setting) => !inner.includes(setting)));
  if (at >= 0) own[at][1] = choice(parsed(settings[at][1], PIVOTINGS).name, withValues(inner));
  return choice(name, own) as FactorizationFlag;
}

/** A line for each name, with the parameters that it takes. */
function listed(parameters: Readonly<Record<string, readonly string[]>>): string {
  const groups = Map.groupBy(Object.keys(parameters), (name) => parameters[name].join(", "));
  return [...groups].map(([keys, group]) => `  ${group.join(", ")}${keys && ` (${keys})`}`).join(
    "\n",
  );
}

/** What `--help` says of both flags. */
export const CHOICE_HELP = `Factorizations (with parameters as in beam:blockSize=32:woodbury=true):
${
  listed(
    Object.fromEntries(METHOD_NAMES.map((name) => [
      name,
      METHODS[name].parameters.filter((key) => key !== "update"),
    ])),
  )
}

Pivoting of lu, and but for pairwise and parallel kinds of gauss-jordan
(with parameters as in threshold:tau=0.5):
${listed(PIVOTING_PARAMETERS)}

Pivoting of ldlt and symmetric-butterfly:
${listed({ "bunch-kaufman": [], rook: [], tile: ["blockSize"], none: ["blockSize"] })}`;
