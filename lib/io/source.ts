// From whatever the user names to the bytes of a file, for every format.
import { readSync } from "node:fs";
import { open } from "node:fs/promises";
import { accessError, MatrixFileError } from "./errors.ts";
import { overLimit } from "./limits.ts";
import process from "node:process";

/** A path, `"-"` for standard input, a `file:` or `http(s):` URL, or the contents of a file. */
export type MatrixSource = string | URL | Uint8Array | ArrayBuffer | AsyncIterable<Uint8Array>;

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

/** Whether these are the first bytes of a gzip file. */
export const isGzip = (bytes: Uint8Array): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

/** Fetches `source` and unpacks it if it is gzipped, never holding much more than `maxBytes`. */
export async function load(source: MatrixSource, maxBytes: number): Promise<Contents> {
  const file = await fetched(
    source instanceof ArrayBuffer ? new Uint8Array(source) : source,
    maxBytes,
  );
  if (!isGzip(file.bytes)) return file;
  const { gunzip } = await import("./gzip.ts");
  return { name: file.name, bytes: await gunzip(file.name, file.bytes, maxBytes) };
}

async function fetched(
  source: Exclude<MatrixSource, ArrayBuffer>,
  maxBytes: number,
): Promise<Contents> {
  if (source instanceof Uint8Array) return { name: "<bytes>", bytes: source };
  const isPlace = typeof source === "string" || source instanceof URL;
  if (!isPlace && !(Symbol.asyncIterator in Object(source))) {
    throw new TypeError("A matrix is read from a path, a URL, bytes or a stream of bytes");
  }
  if (typeof source === "string" && /^\s*%+MatrixMarket\s|\d\r?\n/i.test(source)) {
    throw new TypeError("A string is taken as a path: pass text as new TextEncoder().encode(text)");
  }
  const name = source === "-" ? "standard input" : isPlace ? String(source) : "<stream>";
  const tooLarge = (): Error => new MatrixFileError(name, `its size is ${overLimit(maxBytes)}`);
  const chunks = isPlace ? chunksAt(locate(source), maxBytes, tooLarge) : source;
  const bytes = await collect(chunks, maxBytes, tooLarge).catch((cause) => {
    throw accessError(name, "read", cause);
  });
  return { name, bytes };
}

function chunksAt(
  place: string | URL,
  maxBytes: number,
  tooLarge: () => Error,
): AsyncIterable<Uint8Array> {
  if (place === "-") return standardInput();
  const isRemote = place instanceof URL && place.protocol !== "file:";
  return isRemote ? download(place) : fileChunks(place, maxBytes, tooLarge);
}

async function* standardInput(): AsyncGenerator<Uint8Array> {
  if (process.stdin.readableEnded) throw new Error("it has been read already, as another file");
  yield* process.stdin;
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
  tooLarge: () => Error,
): AsyncGenerator<Uint8Array> {
  const file = await open(path);
  try {
    let left = (await file.stat()).size;
    if (left > maxBytes) throw tooLarge();
    for (;;) {
      const chunk = new Uint8Array(Math.min(Math.max(left, PIPE_CHUNK), LONGEST_READ));
      // Deno reads a file several times faster in this way, but a pipe must not block its writer.
      const bytesRead = left > 0
        ? readSync(file.fd, chunk, 0, chunk.length, null)
        : (await file.read(chunk, 0, chunk.length, null)).bytesRead;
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
  tooLarge: () => Error,
): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    if (!(chunk instanceof Uint8Array)) {
      throw new Error("the stream gives something other than bytes");
    }
    if ((length += chunk.length) > maxBytes) throw tooLarge();
    parts.push(chunk);
  }
  if (parts.length === 1) return parts[0];
  const bytes = new Uint8Array(length);
  parts.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
  return bytes;
}
