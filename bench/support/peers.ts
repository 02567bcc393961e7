// The other libraries, each given its data in its own format before the clock starts.
import { fp64, Matrix } from "../../mod.ts";
import { type Contender, contender } from "./compare.ts";
import { entriesOf, fromEntries } from "./lapack.ts";
import { np } from "./libraries.ts";

// The default heap is too small for the larger cases, which would fall back to plain JavaScript.
np.configureWasm({ maxMemory: 2 ** 30 });

/** A matrix for numpy-ts. */
export const toNumpyTs = (A: Matrix<number>, type: "float32" | "float64" = "float64"): np.NDArray =>
  np.array(A.toArray(), type);

/** An array that numpy-ts has made. */
export interface NumpyTsArray {
  readonly ndim: number;
  toArray(): unknown;
  dispose(): void;
}

/** A result of numpy-ts. */
export function fromNumpyTs(A: NumpyTsArray): Matrix<number> {
  const rows = A.toArray();
  return A.ndim === 1
    ? Matrix.vector(fp64, rows as number[])
    : Matrix.from(fp64, rows as number[][]);
}

/** A call of numpy-ts that gives one array. */
export const numpyTs = (
  run: () => NumpyTsArray,
): Contender<Matrix<number>> =>
  contender({ run, read: fromNumpyTs, release: (result) => result.dispose() });

/** A result of ml-matrix. */
export const fromMl = (A: { to2DArray(): number[][] }): Matrix<number> =>
  Matrix.from(fp64, A.to2DArray());

const SERVER = `
import sys, numpy as np
n, kind = int(sys.argv[1]), getattr(np, sys.argv[2])
read = lambda: np.frombuffer(sys.stdin.buffer.read(8 * n * n)).reshape(n, n).T.astype(kind, order="C")
operands = {name: read() for name in "ABC"[:int(sys.argv[4])]}
run = eval("lambda: " + sys.argv[3], {"np": np, **operands})
while command := sys.stdin.buffer.read(1):
    if command == b"r":
        result = run()
    sys.stdout.buffer.write(b"." if command == b"r" else result.T.astype(np.float64).tobytes())
    sys.stdout.buffer.flush()
`;

/** A Python that has NumPy, if there is one. */
export const python = ["/usr/bin/python3", "python3"].find((path) => {
  try {
    return new Deno.Command(path, { args: ["-c", "import numpy"] }).outputSync().success;
  } catch {
    return false;
  }
});

/** NumPy's A @ B. */
export const numpyProduct = (
  A: Matrix<number>,
  B: Matrix<number>,
  type: string,
): Promise<Contender<Matrix<number>>> => numpyExpression("A @ B", [A, B], type);

/**
 * An expression of the square matrices A, B and C in NumPy, on one thread, in a process that stays up. A
 * round trip takes under 0.1 ms.
 */
export async function numpyExpression(
  expression: string,
  operands: Matrix<number>[],
  type: string,
): Promise<Contender<Matrix<number>>> {
  const [A] = operands;
  const child = new Deno.Command(python!, {
    args: ["-c", SERVER, String(A.rows), type, expression, String(operands.length)],
    env: { OPENBLAS_NUM_THREADS: "1" },
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  globalThis.addEventListener("unload", () => child.kill());
  const writer = child.stdin.getWriter(), reader = child.stdout.getReader();
  for (const M of operands) await writer.write(new Uint8Array(entriesOf(M).buffer));

  async function ask(command: string, length: number): Promise<ArrayBuffer> {
    await writer.write(new TextEncoder().encode(command));
    const bytes = new Uint8Array(length);
    for (let have = 0; have < length;) {
      const { value } = await reader.read();
      if (!value) throw new Error("Python ended early");
      bytes.set(value, have);
      have += value.length;
    }
    return bytes.buffer;
  }
  return contender({
    run: () => ask("r", 1),
    read: async () => fromEntries(new Float64Array(await ask("c", 8 * A.rows ** 2)), A.rows),
  });
}
