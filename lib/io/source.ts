// From whatever the user names to the bytes of a file, for every format.
import { open } from "node:fs/promises";
import { accessError, MatrixFileError } from "./errors.ts";
import { overLimit } from "./limits.ts";

/** A path, a `file:` or `http(s):` URL, or the contents of a file. */
export type MatrixSource = string | URL | Uint8Array | ArrayBuffer;

/** The unpacked contents of a file, and its name for messages. */
export interface Contents {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** A string that spells a URL as that URL, and anything else as it is. */
export function locate(place: string | URL): string | URL {
  const isUrl = typeof place === "string" && /^(file|https?):\/\//i.test(place);
  return isUrl && URL.canParse(place) ? new URL(place) : place;
}

/** Fetches `source` and unpacks it if it is gzipped, never holding much more than `maxBytes`. */
export async function load(source: MatrixSource, maxBytes: number): Promise<Contents> {
  if (source instanceof ArrayBuffer) source = new Uint8Array(source);
  if (source instanceof Uint8Array) return await unpacked("<bytes>", source, maxBytes);
  if (typeof source !== "string" && !(source instanceof URL)) {
    throw new TypeError("A matrix is read from a path, a URL, a Uint8Array or an ArrayBuffer");
  }
  if (typeof source === "string" && /^\s*%+MatrixMarket\s/i.test(source)) {
    throw new TypeError("A string is taken as a path: pass text as new TextEncoder().encode(text)");
  }
  const name = String(source), place = locate(source);
  const tooLarge = new MatrixFileError(name, `its size is ${overLimit(maxBytes)}`);
  const isRemote = place instanceof URL && place.protocol !== "file:";
  const chunks = isRemote ? download(place) : fileChunks(place, maxBytes, tooLarge);
  const bytes = await collect(chunks, maxBytes, tooLarge).catch((cause) => {
    throw accessError(name, "read", cause);
  });
  return await unpacked(name, bytes, maxBytes);
}

async function* download(url: URL): AsyncGenerator<Uint8Array> {
  const response = await fetch(url);
  if (!response.ok) {
    await response.body?.cancel();
    throw new Error(`the server answered ${response.status} ${response.statusText}`);
  }
  yield* response.body ?? [];
}

/** A pipe has no size, so it is read in pieces of this length. */
const PIPE_CHUNK = 2 ** 16, LONGEST_READ = 2 ** 30;

async function* fileChunks(
  path: string | URL,
  maxBytes: number,
  tooLarge: Error,
): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  try {
    let left = (await file.stat()).size;
    if (left > maxBytes) throw tooLarge;
    for (;;) {
      const chunk = new Uint8Array(Math.min(Math.max(left, PIPE_CHUNK), LONGEST_READ));
      const { bytesRead } = await file.read(chunk, 0, chunk.length, null);
      if (bytesRead === 0) return;
      yield 2 * bytesRead < chunk.length ? chunk.slice(0, bytesRead) : chunk.subarray(0, bytesRead);
      left -= bytesRead;
    }
  } finally {
    await file.close();
  }
}

async function collect(
  chunks: AsyncIterable<Uint8Array>,
  maxBytes: number,
  tooLarge: Error,
): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    if ((length += chunk.length) > maxBytes) throw tooLarge;
    parts.push(chunk);
  }
  if (parts.length === 1) return parts[0];
  const bytes = new Uint8Array(length);
  parts.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
  return bytes;
}

/** A piece of gzip can grow a thousandfold, so the limit is checked after each small one. */
const GZIP_CHUNK = 2 ** 14;

async function unpacked(name: string, bytes: Uint8Array, maxBytes: number): Promise<Contents> {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return { name, bytes };
  let at = 0;
  const pieces = new ReadableStream<BufferSource>({
    pull: (stream) =>
      at < bytes.length ? stream.enqueue(bytes.slice(at, at += GZIP_CHUNK)) : stream.close(),
  });
  const tooLarge = new MatrixFileError(name, `it unpacks to ${overLimit(maxBytes)}`);
  try {
    const chunks = pieces.pipeThrough(new DecompressionStream("gzip"));
    return { name, bytes: await collect(chunks, maxBytes, tooLarge) };
  } catch (cause) {
    if (cause === tooLarge) throw cause;
    const problem = "its gzip data is damaged, cut short, or in several parts (try gunzip on it)";
    throw new MatrixFileError(name, problem, { cause });
  }
}
