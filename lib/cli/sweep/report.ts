import { aligned } from "../../matrix/mod.ts";
import { facts, rangeSection, runsSection, type Section, type Sources } from "./layout.ts";
import type { Study } from "./study.ts";

/** Lines of up to 96 characters, broken at spaces. */
const LINE = /\S.{0,95}(?= |$)|\S+/g;

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

function linesOf({ headings, cells, flushRight, notes }: Section): string[] {
  const table = aligned([headings, ...cells], flushRight);
  return [...indented(table), "", ...indented(notes.flatMap((note) => note.match(LINE)!)), ""];
}

/** A study for the terminal. Its last line is the answer. */
export function report(study: Study, sources: Sources): string {
  return [
    ...indented(aligned(facts(study, sources), [false, false])),
    "",
    ...linesOf(runsSection(study)),
    ...linesOf(rangeSection(study)),
    study.message,
    "",
  ].join("\n");
}
