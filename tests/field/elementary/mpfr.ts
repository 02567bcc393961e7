// True values of the elementary functions, from MPFR by way of Python's gmpy2.
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Fraction, fractionOf, shifted } from "../../support/exact_rounding.ts";
import { needs } from "../../support/needs.ts";

const PYTHON = "/usr/bin/python3", SCRIPT = fileURLToPath(import.meta.resolve("./mpfr.py"));

export const withMpfr = needs(
  "mpfr",
  existsSync(PYTHON) && new Deno.Command(PYTHON, {
    args: ["-c", "import importlib.util as u; assert u.find_spec('gmpy2')"],
  }).outputSync().success,
);

export type Real = Fraction | number;

function written(x: Real, inFp64: boolean): string {
  if (typeof x !== "number") return x.join("/");
  if (!inFp64 && x !== 0 && Number.isFinite(x)) return fractionOf(x).join("/");
  return Object.is(x, -0) ? "-0" : String(x).replace("Infinity", "inf");
}

/** The value of each call, rounded to odd after `bits` bits or into fp64, so that it can be rounded again. */
export async function mpfr(calls: { name: string; operands: Real[] }[], bits: number | "fp64") {
  const child = new Deno.Command(PYTHON, { args: [SCRIPT], stdin: "piped", stdout: "piped" })
    .spawn();
  const lines = calls.map(({ name, operands }) =>
    [name, bits, ...operands.map((x) => written(x, bits === "fp64"))].join(" ")
  );
  const [{ success, stdout }] = await Promise.all([
    child.output(),
    new Blob([lines.join("\n")]).stream().pipeTo(child.stdin),
  ]);
  if (!success) throw new Error("MPFR gave no answer");
  return new TextDecoder().decode(stdout).trim().split("\n").map((line): Real => {
    const [m, e] = line.split(" ");
    return e === undefined ? Number(m) : shifted([BigInt(m), 1n], Number(e));
  });
}
