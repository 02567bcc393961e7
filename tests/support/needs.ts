// Tests that need something from outside are skipped without it, unless MIXFIELD_REQUIRE names it.
import { resolve } from "node:path";

const required = (Deno.env.get("MIXFIELD_REQUIRE") ?? "").split(/[\s,]+/);

/** Options for `it`: skips the test if `what` is absent, and fails if it is also required. */
export function needs(what: string, present: boolean) {
  if (!present && required.includes(what)) {
    throw new Error(`MIXFIELD_REQUIRE names "${what}", which this machine lacks`);
  }
  return { ignore: !present };
}

const root = Deno.env.get("MIXFIELD_DATA");

/** A path under MIXFIELD_DATA. */
export const dataPath = (path: string) => resolve(root ?? ".", path);

export function needsData() {
  try {
    return needs("data", !!root && Deno.statSync(dataPath("data")).isDirectory);
  } catch {
    return needs("data", false);
  }
}
