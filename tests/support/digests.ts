// Digests that pin the bits of results in simulated fields. Run as a script, this prints the record
// that tests/digests.txt holds.
import { createHash } from "node:crypto";
import { Matrix, setThreads, SparseMatrix, Tensor } from "../../mod.ts";
import { cases } from "./digest_cases.ts";

export { cases, largeCases } from "./digest_cases.ts";

/** Appends the numbers in a result, with the sizes that tell one shape from another. */
function flatten(value: unknown, numbers: number[]): void {
  if (typeof value === "number" || typeof value === "boolean") {
    numbers.push(Number(value));
  } else if (Array.isArray(value)) {
    numbers.push(value.length);
    for (const item of value) flatten(item, numbers);
  } else if (value instanceof Matrix) {
    numbers.push(value.rows, value.cols);
    for (let j = 0; j < value.cols; j++) {
      for (let i = 0; i < value.rows; i++) flatten(value.get(i, j), numbers);
    }
  } else if (value instanceof SparseMatrix) {
    flatten(value.toMatrix(), numbers);
  } else if (value instanceof Tensor) {
    flatten([value.shape, value.matricize([0])], numbers);
  } else if (typeof value === "object" && value !== null && "hi" in value && "lo" in value) {
    flatten([value.hi, value.lo], numbers);
  } else {
    throw new TypeError(`A case returns numbers, matrices, tensors or lists of them, not ${value}`);
  }
}

/** A hash of every bit of a result. All NaNs count as one, since processors differ in theirs. */
export function digest(result: unknown): string {
  const numbers: number[] = [];
  flatten(result, numbers);
  const bytes = new DataView(new ArrayBuffer(8 * numbers.length));
  numbers.forEach((x, k) =>
    Number.isNaN(x) ? bytes.setInt32(8 * k, -1) : bytes.setFloat64(8 * k, x)
  );
  return createHash("sha256").update(new Uint8Array(bytes.buffer)).digest("hex").slice(0, 16);
}

/** The recorded digests, by the name of the case. */
export function recorded(): Map<string, string> {
  const lines = Deno.readTextFileSync(new URL("../digests.txt", import.meta.url)).trim();
  return new Map(lines.split(/\r?\n/).map((line) => line.split(" ") as [string, string]));
}

/**
 * Runs the cases on the kernels and threads that are set now, and gives a line for each that throws
 * or differs from the record.
 */
export function differences(names: Iterable<string> = cases.keys()): string[] {
  const record = recorded();
  return [...names].flatMap((name) => {
    try {
      const found = digest(cases.get(name)!());
      return found === record.get(name) ? [] : [`${name} ${found}, recorded ${record.get(name)}`];
    } catch (error) {
      return [`${name} threw ${error}`];
    }
  });
}

if (import.meta.main) {
  setThreads(1);
  for (const [name, run] of cases) console.log(name, digest(run()));
}
