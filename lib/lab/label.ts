// A choice with parameters as one word, such as threshold:tau=0.5. The command line reads the same.
import { type Operator, shapeOf } from "../matrix/mod.ts";

/** Whether a value is a choice with parameters, as a pivoting or a factorization can be. */
export function isKinded(value: unknown): value is { readonly kind: string } {
  return typeof value === "object" && value !== null && "kind" in value &&
    typeof value.kind === "string" && Object.getPrototypeOf(value) === Object.prototype;
}

/** Anything deeper is left out, so that a circle has an end. */
const DEPTH = 6;

function settingsOf(record: object, depth: number): string[] {
  const entries = Object.entries(record).filter(([key, value]) =>
    key !== "kind" && value !== undefined
  );
  // What follows a choice within a choice is read as its own, so it goes last.
  return [false, true].flatMap((last) => entries.filter(([, value]) => isKinded(value) === last))
    .map(([key, value]) => `${key}=${labelOf(value, depth - 1)}`);
}

/** A name, a choice, or the value of a parameter, as text. */
export function labelOf(value: unknown, depth = DEPTH): string {
  if (typeof value === "function") return value.name || "function";
  if (typeof value !== "object" || value === null) return String(value);
  if (depth === 0) return "…";
  if (isKinded(value)) return [value.kind, ...settingsOf(value, depth)].join(":");
  if (Array.isArray(value)) {
    const itemOf = (x: unknown): string =>
      typeof x === "string" ? JSON.stringify(x) : labelOf(x, depth - 1);
    return `[${value.map(itemOf).join(",")}]`;
  }
  if ("field" in value && "rows" in value) return shapeOf(value as Operator<unknown>);
  if ("choose" in value) return "own";
  return "name" in value ? String(value.name) : `(${settingsOf(value, depth).join(":")})`;
}
