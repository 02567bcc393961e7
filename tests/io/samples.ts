// Small files of the binary formats and of Harwell-Boeing, put together by hand.
import { Buffer } from "node:buffer";
import { crc32, deflateRawSync, deflateSync } from "node:zlib";

const latin1 = (text: string) => Buffer.from(text, "latin1");

/** Numbers of a type such as "Uint32". */
export function packed(type: string, values: number[], little = true) {
  const size = Number(/\d+/.exec(type)) / 8,
    bytes = Buffer.from(new ArrayBuffer(size * values.length));
  values.forEach((x, k) => new DataView(bytes.buffer)[`set${type}`](k * size, x, little));
  return bytes;
}

export function npy(descr: string, shape: unknown[], data: Uint8Array) {
  const header = `{'descr': '${descr}', 'fortran_order': False, 'shape': (${shape},), }\n`;
  return Buffer.concat([
    latin1("\x93NUMPY\x01\0"),
    packed("Uint16", [header.length]),
    latin1(header),
    data,
  ]);
}

export const doubles = (shape: number[], values: number[]) =>
  npy("<f8", shape, packed("Float64", values));
export const integers = (...values: number[]) =>
  npy("<i4", [values.length], packed("Int32", values));

/** An archive of deflated members. Each may `claim` another size than it has. */
export function zip(members: Record<string, Uint8Array>, claim?: number) {
  const parts = [], directory = [];
  let at = 0;
  for (const [name, data] of Object.entries(members)) {
    const body = deflateRawSync(data);
    const facts = Buffer.concat([
      packed("Uint16", [20, 0, 8, 0, 33]),
      packed("Uint32", [crc32(data), body.length, claim ?? data.length]),
      packed("Uint16", [name.length, 0]),
    ]);
    directory.push(
      latin1("PK\x01\x02\x14\0"),
      facts,
      Buffer.alloc(10),
      packed("Uint32", [at]),
      latin1(name),
    );
    at += parts[parts.push(Buffer.concat([latin1("PK\x03\x04"), facts, latin1(name), body])) - 1]
      .length;
  }
  const count = parts.length, listing = Buffer.concat(directory);
  const end = [packed("Uint16", [0, 0, count, count]), packed("Uint32", [listing.length, at])];
  return Buffer.concat([...parts, listing, latin1("PK\x05\x06"), ...end, Buffer.alloc(2)]);
}

/** [[1.5, 0, 2], [0, -3, 0]] as SciPy saves it, with some parts replaced. */
export const csrArchive = (changes = {}) =>
  zip({
    "format.npy": npy("|S3", [1], latin1("csr")),
    "shape.npy": integers(2, 3),
    "data.npy": doubles([3], [1.5, 2, -3]),
    "indices.npy": integers(0, 2, 1),
    "indptr.npy": integers(0, 2, 3),
    ...changes,
  });

/** The makers of a MAT-file's pieces in one byte order. */
export function matlab(little = true) {
  const CODES = { Uint8: 2, Int16: 3, Int32: 5, Uint32: 6, Float64: 9 };
  const element = (code: number, data: Uint8Array) =>
    data.length > 0 && data.length <= 4
      ? Buffer.concat([packed("Uint32", [code + data.length * 2 ** 16], little), data], 8)
      : Buffer.concat(
        [packed("Uint32", [code, data.length], little), data],
        8 + 8 * Math.ceil(data.length / 8),
      );
  const numbers = (type: string, values: number[]) =>
    element(CODES[type], packed(type, values, little));
  const array = (flags: number, name: string, shape: number[], ...rest: Uint8Array[]) =>
    element(
      14,
      Buffer.concat([
        numbers("Uint32", [flags, 0]),
        numbers("Int32", shape),
        element(1, latin1(name)),
        ...rest,
      ]),
    );
  return {
    ...{ element, numbers, array },
    dense: (name, shape, values, type = "Float64") => array(6, name, shape, numbers(type, values)),
    sparse: (name, shape, rows, starts, values) =>
      array(
        5,
        name,
        shape,
        numbers("Int32", rows),
        numbers("Int32", starts),
        numbers("Float64", values),
      ),
    struct(name, members) {
      const names = latin1(Object.keys(members).map((key) => key.padEnd(8, "\0")).join(""));
      return array(
        2,
        name,
        [1, 1],
        numbers("Int32", [8]),
        element(1, names),
        ...Object.values(members),
      );
    },
    compressed(piece) {
      const data = deflateSync(piece);
      return Buffer.concat([packed("Uint32", [15, data.length], little), data]);
    },
    file: (...pieces) =>
      Buffer.concat([
        latin1("MATLAB 5.0 MAT-file".padEnd(124) + (little ? "\0\x01IM" : "\x01\0MI")),
        ...pieces,
      ]),
  };
}

/** One variable of a Level 4 MAT-file. Its `kind` is 0 for full, 1 for text and 2 for sparse. */
export function level4(name: string, shape: number[], values: number[], options = {}) {
  const { type = "Float64", little = true, kind = 0, imaginary = 0, machine = +!little } = options;
  const code = ["Float64", "Float32", "Int32", "Int16", "Uint16", "Uint8"].indexOf(type);
  const head = [1000 * machine + 10 * code + kind, ...shape, imaginary, name.length + 1];
  return Buffer.concat([
    packed("Int32", head, little),
    latin1(`${name}\0`),
    packed(type, values, little),
  ]);
}

/** A Harwell-Boeing file with the given third line, and those that follow it. */
export const harwellBoeing = (...lines: string[]) =>
  [
    "A title, with 2 numbers: 1",
    `   9   1   1   1   ${/^[FM]/.test(lines[2]) ? 3 : 0}`,
    ...lines,
    "",
  ].join("\n");

/** [[1.5, 0, 2], [0, -3, 0]] in fields that run together, with a right-hand side, a guess and x. */
export const RUA = harwellBoeing(
  "RRA          2     3     3     0",
  "(4I1)   (3I1)   (1P,2D10.3)   (2F4.1)",
  "FGX          1     0",
  ...["1234", "121", " 1.500D+00-3.000D+00", " 2.000D+00", " 1.0-2.5", " 0.0 0.5", "10.0-4.0"],
);
