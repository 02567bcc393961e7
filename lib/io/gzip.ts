// Unpacks a gzip file. It is loaded only when one is met.
import { createGunzip } from "node:zlib";
import { MatrixFileError } from "./errors.ts";
import { overLimit } from "./limits.ts";

/** The refusal of data that does not unpack. */
export const DAMAGED = "its gzip data is damaged or cut short";

/** Deflate never shrinks data by more than this factor. */
const BEST_RATIO = 1032;

/** Unpacks into `target` as far as it reaches, and counts the rest, up to just past `most`. */
async function unpack(packed: Uint8Array, target: Uint8Array, most: number): Promise<number> {
  const stream = createGunzip({ chunkSize: 2 ** 18 });
  stream.end(packed);
  let length = 0;
  for await (const chunk of stream as AsyncIterable<Uint8Array>) {
    if (length + chunk.length <= target.length) target.set(chunk, length);
    if ((length += chunk.length) > most) break;
  }
  return length;
}

/** The contents of a gzip file. Memory is taken only for a size that is within `maxBytes`. */
export async function gunzip(
  name: string,
  bytes: Uint8Array,
  maxBytes: number,
): Promise<Uint8Array> {
  // The last four bytes give the size, but only that of the last part, and modulo 2³².
  const stated = bytes.subarray(-4).reduceRight((size, byte) => 256 * size + byte, 0);
  const isPossible = stated <= BEST_RATIO * bytes.length;
  if (isPossible && stated > maxBytes) {
    const problem = `unless it is cut short, it unpacks to ${overLimit(maxBytes, stated)}`;
    throw new MatrixFileError(name, problem);
  }
  let target = new Uint8Array(isPossible ? stated : 0);
  const length = await unpack(bytes, target, maxBytes).catch((cause) => {
    throw new MatrixFileError(name, DAMAGED, { cause });
  });
  if (length > maxBytes) throw new MatrixFileError(name, `it unpacks to ${overLimit(maxBytes)}`);
  if (length > target.length) await unpack(bytes, target = new Uint8Array(length), maxBytes);
  return target.subarray(0, length);
}
