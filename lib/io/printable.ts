// File names and contents end up in messages, and messages end up on terminals.

/** Controls, invisible characters such as those that reverse text, and line separators. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** `text` on one line, with each unprintable character as an escape that is also valid in JSON. */
export function printable(text: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return text.replace(UNPRINTABLE, (character) => character.split("").map(escape).join(""));
}

const LONGEST_EXCERPT = 40;

/** The start of a user's text, in quotes. */
export function quoted(text: string): string {
  return `"${printable(text.slice(0, LONGEST_EXCERPT))}${
    text.length > LONGEST_EXCERPT ? "…" : ""
  }"`;
}
