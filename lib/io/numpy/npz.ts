// NumPy's .npz format, a zip archive of .npy files, and the five layouts of a sparse matrix that
// scipy.sparse.save_npz puts in one.
import {
  type FileEntry,
  Uint8ArrayReader,
  ZipReader,
} from "npm:@zip.js/zip.js@2.24.0/lib/zip-core.js";
import type { Field } from "../../field/mod.ts";
import { checkLength, indexAt, listCompressed, matrixShape, type Put, putter } from "../binary.ts";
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
import {
  LONGEST_HEADER,
  type Npy,
  npyOf,
  numbersOf,
  otherContents,
  readNpy,
  withNamedType,
} from "./npy.ts";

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

/** What a layout works from. */
interface Parts {
  readonly rows: number;
  readonly cols: number;
  readonly data: Npy;
  readonly count: number;
  arrayNamed(name: string): Promise<Npy>;
}

/** Whether an archive holds the parts of one sparse matrix. */
function isSparseArchive(names: ReadonlyMap<string, unknown>): boolean {
  return ["format", "shape", "data"].every((name) => names.has(name));
}

/** Where the number with the given indices is stored. */
function placeIn({ shape, order }: Npy, ...indices: number[]): number {
  const step = (place: number, index: number, k: number): number => place * shape[k] + index;
  return order === "row" ? indices.reduce(step, 0) : indices.reduceRight(step, 0);
}

function checkIndices(array: Npy, count: number, name: string): void {
  if (array.shape.length === count) return;
  throw new RangeError(`its array "${name}" has ${array.shape.length} indices, not ${count}`);
}

async function compressed(parts: Parts, by: "row" | "column", put: Put): Promise<void> {
  const starts = numbersOf(await parts.arrayNamed("indptr"));
  const indices = numbersOf(await parts.arrayNamed("indices"));
  listCompressed({ ...parts, by, starts, indices }, put);
}

async function coordinates({ rows, cols, count, arrayNamed }: Parts, put: Put): Promise<void> {
  const rowOf = numbersOf(await arrayNamed("row")), columnOf = numbersOf(await arrayNamed("col"));
  checkLength(rowOf.length, count, "row indices");
  checkLength(columnOf.length, count, "column indices");
  for (let k = 0; k < count; k++) {
    put(indexAt(rowOf, k, rows, "row"), indexAt(columnOf, k, cols, "column"), k);
  }
}

function blocks(parts: Parts, put: Put): Promise<void> {
  const { data } = parts, [count, height, width] = data.shape;
  checkIndices(data, 3, "data");
  const rows = parts.rows / height, cols = parts.cols / width;
  if (!Number.isInteger(rows) || !Number.isInteger(cols)) {
    throw new RangeError(`its ${height}×${width} blocks do not fill ${parts.rows}×${parts.cols}`);
  }
  return compressed({ ...parts, rows, cols, count }, "row", (I, J, k) => {
    for (let i = 0; i < height; i++) {
      for (let j = 0; j < width; j++) put(I * height + i, J * width + j, placeIn(data, k, i, j));
    }
  });
}

/**
 * Number j of a stored diagonal lies in column j. Those that fall outside the matrix are padding.
 */
async function diagonals({ rows, cols, data, arrayNamed }: Parts, put: Put): Promise<void> {
  const offsets = numbersOf(await arrayNamed("offsets")), [count, length] = data.shape;
  checkIndices(data, 2, "data");
  checkLength(offsets.length, count, "offsets");
  for (let d = 0; d < count; d++) {
    const offset = offsets.at(d), end = Math.min(cols, length, rows + offset);
    if (!Number.isInteger(offset)) throw new RangeError(`offset ${d + 1} is ${offset}`);
    for (let j = Math.max(offset, 0); j < end; j++) put(j - offset, j, placeIn(data, d, j));
  }
}

const LAYOUTS = new Map<string, (parts: Parts, put: Put) => Promise<void>>([
  ["csr", (parts, put) => compressed(parts, "row", put)],
  ["csc", (parts, put) => compressed(parts, "column", put)],
  ["coo", coordinates],
  ["bsr", blocks],
  ["dia", diagonals],
]);

/** Hands the entries of the archive's matrix to `sink`. */
async function readSparseArchive<T>(
  arrayNamed: (name: string) => Promise<Npy>,
  field: Field<T>,
  sink: EntrySink<T>,
): Promise<void> {
  // The name is stored as bytes or as UTF-32.
  const letters = (await arrayNamed("format")).data.subarray(0, 64).filter(Boolean);
  const format = String.fromCharCode(...letters), layout = LAYOUTS.get(format);
  if (!layout) throw new RangeError(`its sparse format, ${quoted(format)}, is not one of SciPy's`);

  const sizes = numbersOf(await arrayNamed("shape"));
  if (sizes.length !== 2) {
    throw new RangeError(`its sparse array has ${sizes.length} indices: reshape it to have two`);
  }
  const [rows, cols] = matrixShape([sizes.at(0), sizes.at(1)]);
  const data = await arrayNamed("data"), values = numbersOf(data), count = values.length;
  sink.start(rows, cols, count);
  await layout({ rows, cols, data, count, arrayNamed }, putter(values, field, sink));
}
