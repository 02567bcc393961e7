// A large file in pieces, for a reader that keeps only some of its entries.
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { accessError, MatrixFileError } from "./errors.ts";
import { DAMAGED } from "./gzip.ts";
import { overLimit } from "./limits.ts";
import { parseMatrixMarket, readHeader } from "./matrix_market/parse.ts";
import { npyOf, streamNpy, withNamedType } from "./numpy/npy.ts";
import { type ReadOptions, settingsOf } from "./options.ts";
import { readEntries, warn, withFileErrors } from "./read_matrix.ts";
import { recognize } from "./signatures.ts";
import type { EntrySink } from "./sink.ts";
import { type Contents, isGzip, locate, type MatrixSource } from "./source.ts";
import { Scanner } from "./text/scanner.ts";
import { refuseVariable } from "./variables.ts";

/** The bytes that are held at a time. The header of a .npy file is never longer. */
export const PIECE = 2 ** 16;

const LF = 10, CR = 13, END_OF_TEXT = 0x1a;

/** Where a piece may end within some bytes, or 0 if it needs more of them. */
type Cut = (bytes: Uint8Array) => number;

/** After the last whole line. A CR near the end may be the start of a longer line ending. */
const afterLines: Cut = (bytes) =>
  bytes.lastIndexOf(LF) + 1 || bytes.subarray(0, -2).lastIndexOf(CR) + 1;

/** A file that can be read again and again. */
class LocalFile {
  isPacked = false;

  constructor(readonly path: string | URL, readonly name: string, readonly maxBytes: number) {}

  /** The unpacked bytes from `start` on. */
  async *#chunks(start: number): AsyncGenerator<Uint8Array> {
    const file = createReadStream(this.path, { highWaterMark: PIECE });
    const closed = new Promise<void>((resolve) => file.once("close", resolve));
    try {
      const stream = this.isPacked
        ? pipeline(file, createGunzip({ chunkSize: PIECE }), () => {})
        : file;
      for await (const chunk of stream as AsyncIterable<Uint8Array>) {
        if (start < chunk.length) yield chunk.subarray(Math.max(start, 0));
        start -= chunk.length;
      }
    } catch (cause) {
      const isSystems = !this.isPacked || "syscall" in (cause as Error);
      throw isSystems
        ? accessError(this.name, "read", cause)
        : new MatrixFileError(this.name, DAMAGED, { cause });
    } finally {
      file.destroy();
      await closed;
    }
  }

  /** The same, cut anew. Each piece is overwritten by the next. */
  async *pieces(start: number, cut: Cut): AsyncGenerator<Uint8Array> {
    let held = new Uint8Array(2 * PIECE), length = 0, wanted = PIECE;
    for await (const chunk of this.#chunks(start)) {
      if (length + chunk.length > held.length) {
        if (length > this.maxBytes) {
          throw new MatrixFileError(this.name, `it has a line of ${overLimit(this.maxBytes)}`);
        }
        const more = new Uint8Array(2 * (length + chunk.length));
        more.set(held);
        held = more;
      }
      held.set(chunk, length);
      if ((length += chunk.length) < wanted) continue;
      const end = cut(held.subarray(0, length));
      if (end > 0) yield held.subarray(0, end);
      held.copyWithin(0, end, length);
      length -= end;
      // A long line is not searched again for every chunk.
      wanted = Math.max(PIECE, 2 * length);
    }
    yield held.subarray(0, length);
  }

  /** The first piece, which is shorter than `PIECE` only if it is all there is. */
  async head(): Promise<Uint8Array> {
    const first = this.pieces(0, ({ length }) => length);
    const { value: bytes } = await first.next();
    await first.return(undefined);
    if (this.isPacked || !isGzip(bytes)) return bytes;
    this.isPacked = true;
    return this.head();
  }
}

async function localFile(source: MatrixSource, maxBytes: number): Promise<LocalFile | undefined> {
  if (!(typeof source === "string" || source instanceof URL) || source === "-") return;
  const path = locate(source);
  if (path instanceof URL && path.protocol !== "file:") return;
  const found = await stat(path).catch(() => undefined);
  return found?.isFile() ? new LocalFile(path, String(source), maxBytes) : undefined;
}

function hasHeader(file: Contents): boolean {
  try {
    return Boolean(readHeader(new Scanner(file)));
  } catch {
    return false;
  }
}

/**
 * As `readEntries`, but of a Matrix Market or .npy file on disk, gzipped or not, it holds only a
 * piece at a time, so that `maxBytes` does not limit its size. Anything else is loaded whole, as is
 * text in UTF-16, or with more comments above its size line than fit in a piece.
 */
export async function streamEntries<T>(
  source: MatrixSource,
  sink: EntrySink<T>,
  options: ReadOptions<T> = {},
): Promise<void> {
  const settings = settingsOf(options, "readMatrix");
  const local = await localFile(source, settings.maxBytes), head = await local?.head();
  if (local && head && head.length >= PIECE) {
    const { name } = local, { file: { bytes }, format } = recognize({ name, bytes: head });
    if (format === "NumPy .npy") {
      return await withFileErrors(name, () => {
        refuseVariable(settings);
        const doubts: string[] = [], array = withNamedType(npyOf(head), settings, doubts);
        const start = head.length - array.data.length;
        warn(name, doubts, settings);
        const data = (size: number): AsyncIterable<Uint8Array> =>
          local.pieces(start, ({ length }) => length - length % size);
        return streamNpy(array, settings.field, sink, data);
      });
    }
    const first = { name, bytes: bytes.subarray(0, afterLines(bytes)) };
    if (format === "Matrix Market" && bytes.buffer === head.buffer && hasHeader(first)) {
      const start = bytes.byteOffset + first.bytes.length;
      const rest = async function* (): AsyncGenerator<Uint8Array> {
        for await (const piece of local.pieces(start, afterLines)) {
          yield piece.at(-1) === END_OF_TEXT ? piece.subarray(0, -1) : piece;
        }
      };
      return void await withFileErrors(name, () => parseMatrixMarket(first, settings, sink, rest));
    }
  }
  await readEntries(source, sink, options);
}
