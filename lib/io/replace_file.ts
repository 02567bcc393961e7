// Writing a file so that its path holds the old contents or all of the new, and nothing is left
// beside it if the work is cut off.
import { readFileSync, rmSync, type Stats } from "node:fs";
import { type FileHandle, open, readlink, realpath, rename, rm, stat } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import process from "node:process";
import { isatty } from "node:tty";

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** The file that a write to `path` replaces, if there is one. Throws if it must not be replaced. */
async function destination(path: string): Promise<{ target: string; old?: Stats }> {
  const old = await stat(path).catch((error) => {
    if (error.code !== "ENOENT" || path.endsWith("/")) throw error;
  });
  if (!old) {
    const link = await readlink(path).catch(() => undefined);
    return link ? destination(resolve(await realpath(dirname(path)), link)) : { target: path };
  }
  if (old.isDirectory()) throw new Error("it is a folder");
  if (old.isFile()) {
    // A rename asks only for the folder's permission, and the superuser may open anything.
    if ((old.mode & 0o222) === 0) {
      throw new Error("it is read-only: choose another name, or make it writable");
    }
    await (await open(path, "a")).close();
  }
  return { target: await realpath(path).catch(() => path), old };
}

const draftBeside = (target: string): string =>
  join(dirname(target), `.mixfield-${crypto.randomUUID()}.tmp`);

/** An open file beside `target` that has no name, so that it goes however the process ends. */
function namelessFile(target: string): Promise<FileHandle> {
  return withDraft(target, (draft) => open(draft, "wx+", 0o600));
}

/** Whether this process may have been started by nohup. Node undoes nohup as it starts. */
function mayIgnoreHangups(): boolean {
  if (typeof Deno === "undefined") return false;
  // Only Linux tells, and Deno lets us ask only with all permissions. No prompt must appear.
  if (Deno.permissions.querySync({ name: "read" }).state === "granted") {
    try {
      // SIGHUP is the lowest bit of the mask.
      return /^SigIgn:.*[13579bdf]$/m.test(readFileSync("/proc/self/status", "utf8"));
    } catch {
      // Then the terminal decides.
    }
  }
  // nohup never leaves the output on a terminal.
  return Deno.build.os !== "windows" && !isatty(1) && !isatty(2);
}

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** The drafts that have a name at this moment. */
const drafts = new Set<string>();
let heldSignal: string | undefined;

function removeDrafts(): void {
  for (const draft of drafts) rmSync(draft, { force: true });
}

/** A signal is left to the program if that listens for it too. */
const LISTENERS = STOP_SIGNALS.map((signal) => {
  const hold = (): void => void (process.listenerCount(signal) === 1 && (heldSignal = signal));
  return [signal, hold] as const;
});
let listening: typeof LISTENERS = [];

/** Gives `work` a free name beside `target`. An interruption waits until the name is gone again. */
async function withDraft<R>(target: string, work: (draft: string) => Promise<R>): Promise<R> {
  const draft = draftBeside(target);
  if (drafts.add(draft).size === 1) {
    process.on("exit", removeDrafts);
    // In Deno a listener for any signal undoes nohup for good, which could cost a whole run.
    listening = mayIgnoreHangups() ? [] : LISTENERS;
    for (const [signal, hold] of listening) process.on(signal, hold);
  }
  try {
    return await work(draft);
  } finally {
    await rm(draft, { force: true }).catch(() => {});
    if (drafts.delete(draft) && drafts.size === 0) {
      process.off("exit", removeDrafts);
      for (const [signal, hold] of listening) process.off(signal, hold);
      const signal = heldSignal;
      heldSignal = undefined;
      if (signal) process.kill(process.pid, signal);
    }
  }
}

async function append(file: FileHandle, chunks: Chunks): Promise<void> {
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) at += (await file.write(chunk.subarray(at))).bytesWritten;
  }
}

const PIECE = 2 ** 20;

/** Each piece is overwritten by the next. */
async function* contentsOf(file: FileHandle): AsyncGenerator<Uint8Array> {
  const piece = new Uint8Array(Math.min((await file.stat()).size + 1, PIECE));
  for (let at = 0, count; (count = (await file.read(piece, 0, piece.length, at)).bytesRead) > 0;) {
    yield piece.subarray(0, count);
    at += count;
  }
}

async function closing(file: FileHandle, work: (file: FileHandle) => Promise<void>): Promise<void> {
  try {
    await work(file);
  } finally {
    await file.close();
  }
}

/** Throws what `replaceFile` would, as far as that is known before there is anything to write. */
export async function checkWritable(path: string): Promise<void> {
  const { target, old } = await destination(path);
  if (!old || old.isFile()) await (await namelessFile(target)).close();
}

/**
 * Writes `chunks` to `path`. A link stays a link, and a file keeps its permissions. The slow part,
 * making the chunks, fills a nameless file, which is then copied to a draft and renamed.
 */
export async function replaceFile(path: string, chunks: Chunks): Promise<void> {
  const { target, old } = await destination(path);
  // A rename would put a file in the place of a pipe or a device.
  if (old && !old.isFile()) return closing(await open(target, "w"), (file) => append(file, chunks));

  await closing(await namelessFile(target), async (whole) => {
    await append(whole, chunks);
    await withDraft(target, async (draft) => {
      await closing(await open(draft, "wx"), async (file) => {
        if (old) await file.chmod(old.mode & 0o777);
        await append(file, contentsOf(whole));
        await file.sync();
      });
      await rename(draft, target);
    });
  });
}
