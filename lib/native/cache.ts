// Built kernels on disk. They are code that we load, so nobody but the user may be able to change them.
// An entry is a shared library, named by a hash of all that went into it, and a file with its checksum.
import { createHash, randomBytes } from "node:crypto";
import { dirname, join } from "node:path";
import type { Compiler } from "./compiler.ts";

/** Names the layout of an entry. One of another layout is never found, and is built again. */
const VERSION = "mixfield kernel 1";
/** With more files than this, at some 20 KB for each pair, the older half is removed. */
const MOST_FILES = 8192;
/** A folder of a build that is older than this was left by a process that was killed. */
const LONGEST_BUILD = 3600e3;

const OWN_FILE = /^([0-9a-f]{64}\.(so|sha256)|build-\w+)$/;
const GROUP_WRITES = 0o020, OTHERS_WRITE = 0o002, STICKY = 0o1000;

const hashOf = (data: string | Uint8Array): string =>
  createHash("sha256").update(data).digest("hex");

/** The value of `action`, or undefined if the file system refuses it. A lack of permission still throws. */
function unlessRefused<R>(action: () => R): R | undefined {
  try {
    return action();
  } catch (error) {
    if (error instanceof Deno.errors.NotCapable) throw error;
    return undefined;
  }
}

/** The usual place of the user's caches, if there is a home. */
export function defaultCache(): string | undefined {
  function under(variable: string, ...path: string[]): string | undefined {
    const start = Deno.env.get(variable);
    return start ? join(start, ...path) : undefined;
  }
  const inHome = Deno.build.os === "darwin" ? "Library/Caches" : ".cache";
  return under("MIXFIELD_CACHE") ?? under("XDG_CACHE_HOME", "mixfield") ??
    under("HOME", inHome, "mixfield");
}

/** A new folder among the temporary files, for when the cache cannot be written to. */
function temporaryFolder(): string {
  const folder = unlessRefused(() => Deno.makeTempDirSync({ prefix: "mixfield-" }));
  if (folder) return folder;
  throw new Error(
    "Native kernels need a folder to be built in, but neither the cache nor the temporary folder " +
      "can be written to. Set MIXFIELD_CACHE or TMPDIR to a folder of your own",
  );
}

/** The owner of a new file in a folder. It is asked while open, so that nobody can swap it. */
function ownerOfNewFile(folder: string): number | null {
  const path = join(folder, `build-${randomBytes(8).toString("hex")}`);
  const file = Deno.openSync(path, { createNew: true, write: true, mode: 0o600 });
  try {
    return file.statSync().uid;
  } finally {
    file.close();
    Deno.removeSync(path);
  }
}

/** The id of this user. Asking the system takes one more permission, which we do not demand. */
function userId(cache: string): number | null {
  const { state } = Deno.permissions.querySync({ name: "sys", kind: "uid" });
  const id = state === "granted" ? Deno.uid() : unlessRefused(() => ownerOfNewFile(cache));
  if (id !== undefined) return id;
  const folder = temporaryFolder();
  try {
    return ownerOfNewFile(folder);
  } finally {
    Deno.removeSync(folder);
  }
}

/** Throws if another user could change what is in a folder, or put another folder in its place. */
function checkPrivate(folder: string, user: number | null): void {
  for (let path = folder;; path = dirname(path)) {
    const { uid, mode } = Deno.statSync(path), isCache = path === folder;
    // In a sticky folder, such as the one for temporary files, only the owner can rename a thing.
    const open = isCache
      ? mode! & (GROUP_WRITES | OTHERS_WRITE)
      : mode! & OTHERS_WRITE && !(mode! & STICKY);
    const foreign = uid !== user && uid !== 0;
    if (open || foreign) {
      throw new Error(
        `The cache of native kernels, ${folder}, is refused: it holds code that would be run, and ` +
          (foreign
            ? `${path} belongs to another user. S`
            : `others can write to ${path}. Run chmod go-w on that, or s`) +
          "et MIXFIELD_CACHE to a folder of your own",
      );
    }
    if (path === dirname(path)) return;
  }
}

/** Opens a library that was just built, or says what to do if the system will not load it. */
function openBuilt<R>(path: string, open: (path: string) => R): R {
  try {
    return open(path);
  } catch (cause) {
    if (cause instanceof Deno.errors.NotCapable) throw cause;
    throw new Error(
      "A native kernel was built but cannot be loaded. Set CC to a compiler for this machine, and " +
        "MIXFIELD_CACHE to a folder on a disk that is not mounted noexec. The system said: " +
        (cause as Error).message,
      { cause },
    );
  }
}

/** Builds C sources, or finds them built. */
export class KernelCache {
  /** Undefined if there is none to be had. Every kernel is then built anew. */
  readonly folder: string | undefined;
  readonly #user: number | null = null;
  #tidied = false;

  constructor(readonly compiler: Compiler, folder: string | undefined) {
    this.folder = folder && unlessRefused(() => {
      unlessRefused(() => Deno.mkdirSync(folder, { recursive: true, mode: 0o700 }));
      return Deno.statSync(folder).isDirectory ? Deno.realPathSync(folder) : undefined;
    });
    if (this.folder) checkPrivate(this.folder, this.#user = userId(this.folder));
  }

  /** Hands the path of the library for a source to `open`. The path may be gone once that returns. */
  load<R>(source: string, open: (path: string) => R): R {
    const { compiler } = this;
    // The folder may have been deleted since it was checked, and another put in its place.
    const folder = this.folder &&
      unlessRefused(() => (checkPrivate(this.folder!, this.#user), this.folder));
    const entry = folder && join(folder, hashOf([VERSION, compiler.identity, source].join("\0")));
    const found = entry && this.#isSound(entry)
      ? unlessRefused(() => open(`${entry}.so`))
      : undefined;
    if (found) return found;

    // Building inside the cache lets a rename put the result in place, which no reader can see half done.
    const inside = folder &&
      unlessRefused(() => Deno.makeTempDirSync({ dir: folder, prefix: "build-" }));
    const place = inside || temporaryFolder();
    try {
      const built = compiler.build(source, place), opened = openBuilt(built, open);
      if (inside) unlessRefused(() => this.#keep(built, entry!));
      return opened;
    } finally {
      unlessRefused(() => Deno.removeSync(place, { recursive: true }));
    }
  }

  /** Loading a library that is cut short would end the process, so its checksum comes first. */
  #isSound(entry: string): boolean {
    return unlessRefused(() => {
      const { isFile, uid, mode } = Deno.lstatSync(`${entry}.so`);
      return isFile && (uid === this.#user || uid === 0) &&
        !(mode! & (GROUP_WRITES | OTHERS_WRITE)) &&
        hashOf(Deno.readFileSync(`${entry}.so`)) === Deno.readTextFileSync(`${entry}.sha256`);
    }) ?? false;
  }

  #keep(built: string, entry: string): void {
    Deno.chmodSync(built, 0o700);
    Deno.writeTextFileSync(`${built}.sha256`, hashOf(Deno.readFileSync(built)), { mode: 0o600 });
    Deno.renameSync(built, `${entry}.so`);
    Deno.renameSync(`${built}.sha256`, `${entry}.sha256`);
    if (!this.#tidied) this.#tidy(dirname(entry));
    this.#tidied = true;
  }

  /** Removes abandoned builds, and old entries if there are too many. Other files are left alone. */
  #tidy(folder: string): void {
    const names = [...Deno.readDirSync(folder)].map(({ name }) => name).filter((name) =>
      OWN_FILE.test(name)
    );
    const isFull = names.length > MOST_FILES;
    const dated = names.filter((name) => isFull || name.startsWith("build-")).map((name) => {
      const path = join(folder, name),
        time = unlessRefused(() => Deno.lstatSync(path).mtime?.getTime());
      return { path, isBuild: name.startsWith("build-"), age: Date.now() - (time ?? Date.now()) };
    });
    dated.sort((a, b) => a.age - b.age).forEach(({ path, isBuild, age }, rank) => {
      if (isBuild ? age > LONGEST_BUILD : rank >= MOST_FILES / 2) {
        unlessRefused(() => Deno.removeSync(path, { recursive: true }));
      }
    });
  }
}
