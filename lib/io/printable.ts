// File names and contents end up in messages, and messages end up on terminals.

/** Controls, invisible characters such as those that reverse text, and line separators. */
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

function escaped(character: string): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return character.split("").map(escape).join("");
}

/** `text` on one line, with each unprintable character as an escape that is also valid in JSON. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, escaped);
}

const LONGEST_EXCERPT = 40;

/** The start of a user's text, in quotes. What only looks like a space is escaped too. */
export function quoted(text: string): string {
  const excerpt = printable(text.slice(0, LONGEST_EXCERPT)).replace(/[^\S ]/g, escaped);
  return `"${excerpt}${text.length > LONGEST_EXCERPT ? "…" : ""}"`;
}
