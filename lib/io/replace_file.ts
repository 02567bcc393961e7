import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join } from "node:path";

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/**
 * Writes `chunks` beside `path` and then renames them onto it, so that `path` is at all times the
 * old file or the whole new one. A link stays a link, and a file keeps its permissions.
 */
export async function replaceFile(path: string, chunks: Chunks): Promise<void> {
  const target = await realpath(path).catch(() => path);
  const old = await stat(target).catch(() => undefined);
  // A rename would put a file in the place of a pipe or a device.
  if (old && !old.isFile()) return await write(target, "w", chunks);

  const draft = join(dirname(target), `.mixfield-${crypto.randomUUID()}.tmp`);
  try {
    await write(draft, "wx", chunks, old?.mode);
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw error;
  }
}

async function write(
  path: string,
  flags: "w" | "wx",
  chunks: Chunks,
  mode?: number,
): Promise<void> {
  const file = await open(path, flags);
  try {
    if (mode !== undefined) await file.chmod(mode & 0o777);
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) {
        at += (await file.write(chunk.subarray(at))).bytesWritten;
      }
    }
    if (flags === "wx") await file.sync();
  } finally {
    await file.close();
  }
}
