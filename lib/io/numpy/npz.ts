// NumPy's .npz format: a zip archive of .npy files.
import {
  type FileEntry,
  Uint8ArrayReader,
  ZipReader,
} from "npm:@zip.js/zip.js@2.24.0/lib/zip-core.js";
import { overLimit } from "../limits.ts";
import type { Settings } from "../options.ts";
import { quoted } from "../printable.ts";
import type { EntrySink } from "../sink.ts";
import type { Contents } from "../source.ts";
import {
  checkVariableCount,
  type Findings,
  readVariable,
  refuseVariable,
  unreadable,
  type Variable,
} from "../variables.ts";
import { LONGEST_HEADER, type Npy, npyOf, otherContents, readNpy, withNamedType } from "./npy.ts";
import { isSparseArchive, readSparseArchive } from "./sparse.ts";

const damaged = (cause: unknown): RangeError =>
  new RangeError("its zip data is damaged, cut short or encrypted", { cause });

async function filesOf(bytes: Uint8Array): Promise<FileEntry[]> {
  const options = { useWebWorkers: false, checkSignature: true }, files: FileEntry[] = [];
  const entries = new ZipReader(new Uint8ArrayReader(bytes), options).getEntriesGenerator();
  for (;;) {
    const { done, value } = await entries.next().catch((cause) => Promise.reject(damaged(cause)));
    if (done) return files;
    if (!value.directory) checkVariableCount(files.push(value));
  }
}

/** The first `length` bytes of a member. If that is all of it, its checksum is verified. */
async function unpack(entry: FileEntry, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length), isPart = length < entry.uncompressedSize;
  let at = 0;
  const target = new WritableStream<Uint8Array>({
    write(chunk) {
      bytes.set(chunk.subarray(0, length - at), at);
      // Stopping here also stops a member that is larger than it claims to be.
      if ((at += chunk.length) > length) throw new Error("The rest is not wanted");
    },
  });
  await entry.getData(target).catch((cause) => {
    if (!(isPart && at > length)) throw damaged(cause);
  });
  return bytes.subarray(0, at);
}

function notNumPy(files: readonly FileEntry[]): RangeError {
  const names = files.map(({ filename }) => filename);
  if (names.length === 0) return new RangeError("it is an empty archive");
  return new RangeError(
    names.some((name) => /^(xl\/|content\.xml$)/.test(name))
      ? "this is a spreadsheet's workbook: save the sheet as CSV"
      : `this is a zip archive with no NumPy array, but ${quoted(names[0])}: unpack it first`,
  );
}

/** Hands the entries of one array of the archive, or of its sparse matrix, to `sink`. */
export async function parseNpz<T>(
  file: Contents,
  settings: Settings<T>,
  sink: EntrySink<T>,
): Promise<Findings> {
  const files = await filesOf(file.bytes);
  const members = new Map(
    files.filter(({ filename }) => filename.endsWith(".npy"))
      .map((entry) => [entry.filename.slice(0, -".npy".length), entry]),
  );
  if (members.size === 0) throw notNumPy(files);

  let unpacked = 0;
  async function arrayNamed(name: string): Promise<Npy> {
    const entry = members.get(name);
    if (!entry) throw new RangeError(`its sparse matrix lacks the array ${quoted(name)}`);
    if ((unpacked += entry.uncompressedSize) > settings.maxBytes) {
      throw new RangeError(`it unpacks to ${overLimit(settings.maxBytes, unpacked)}`);
    }
    return npyOf(await unpack(entry, entry.uncompressedSize));
  }

  const doubts: string[] = [];
  const valuesNamed = async (name: string): Promise<Npy> =>
    withNamedType(await arrayNamed(name), settings, doubts);

  if (isSparseArchive(members)) {
    refuseVariable(settings);
    await readSparseArchive(
      (name) => name === "data" ? valuesNamed(name) : arrayNamed(name),
      settings.field,
      sink,
    );
    return { doubts };
  }
  const variables: Variable[] = [];
  for (const [name, entry] of members) {
    const head = npyOf(await unpack(entry, Math.min(entry.uncompressedSize, LONGEST_HEADER)));
    const other = otherContents(head);
    variables.push(
      other ? unreadable(name, ...other) : {
        name,
        shape: head.shape,
        read: async (field, sink) => readNpy(await valuesNamed(name), field, sink),
      },
    );
  }
  return { ...await readVariable(variables, settings, sink), doubts };
}
