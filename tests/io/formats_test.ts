import { assert, assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { MatrixFileError, readMatrix, readPoints, readSparse } from "../../lib/io/mod.ts";
import { bf16, counting, doubleDouble, e4m3, fp16, fp64, Random } from "../../mod.ts";
import { encode, market } from "./files.ts";
import {
  csrArchive,
  doubles,
  harwellBoeing,
  integers,
  level4,
  matlab,
  npy,
  packed,
  RUA,
  zip,
} from "./samples.ts";

const ROWS = [[1.5, 0, 2], [0, -3, 0]], mat = matlab();
const bytesOf = (file) => typeof file === "string" ? encode(file) : file;
const rowsOf = async (file, options?) =>
  (await readMatrix(bytesOf(file), { onWarning() {}, ...options })).toArray();
const refuses = (file, message: string, options?) =>
  assertRejects(() => readMatrix(bytesOf(file), options), MatrixFileError, message);

const sparseIn = (m, name = "") => m.sparse(name, [2, 3], [0, 1, 0], [0, 1, 2, 3], [1.5, -3, 2]);
const problemIn = (m) =>
  m.struct("Problem", { b: m.dense("", [2, 1], [7, -8], "Int16"), A: sparseIn(m) });

/** ROWS in every format. */
const FILES = Object.entries({
  "Matrix Market": market("coordinate real general", "2 3 3", "1 1 1.5", "2 2 -3", "1 3 2"),
  "Harwell-Boeing": RUA,
  "dense MATLAB": mat.file(mat.dense("A", [2, 3], [1.5, 0, 0, -3, 2, 0])),
  "MATLAB with a struct": mat.file(problemIn(mat)),
  "compressed MATLAB": mat.file(mat.compressed(problemIn(mat))),
  "big-endian MATLAB": matlab(false).file(problemIn(matlab(false))),
  "Level 4 MATLAB": level4("A", [2, 3], [1.5, 0, 0, -3, 2, 0]),
  "sparse Level 4 MATLAB": level4("A", [4, 3], [1, 2, 1, 2, 1, 2, 3, 3, 1.5, -3, 2, 0], {
    kind: 2,
    little: false,
  }),
  ".npy": doubles([2, 3], ROWS.flat()),
  ".npz": zip({ "A.npy": doubles([2, 3], ROWS.flat()), "n.npy": integers(2) }),
  "sparse .npz": csrArchive(),
  "CSV": 'Title\n,a,"b, c",d\r\nx,1.5,0,2\r\n"y",0,-3e0,"0"\r\n',
  "semicolons": "1,5;0;2\n0;-3;0\n",
  "blanks": "# note\n 1.5  0 2\n 0   -3 0\n",
}).map(([name, file]) => [name, new Uint8Array(bytesOf(file))]);

describe("every format", () => {
  it("is known by its content, gzipped or not, and read into any field", async () => {
    for (const [name, bytes] of FILES) {
      for (const field of [fp64, fp16, doubleDouble, counting(fp64)]) {
        assertEquals(await rowsOf(bytes, { field }), ROWS, name);
      }
      const parts = [bytes.subarray(0, -9), bytes.subarray(-9)];
      assertEquals(await rowsOf(gzipSync(bytes)), ROWS, name);
      assertEquals(await rowsOf(Buffer.concat(parts.map((part) => gzipSync(part)))), ROWS, name);
      assertEquals((await readSparse(ReadableStream.from(parts))).toMatrix().toArray(), ROWS, name);
      assertEquals((await readPoints(bytes)).points.toArray(), ROWS, name);
    }
  });

  const trials = Deno.env.get("MIXFIELD_SLOW") ? 10000 : 120;
  for (const [name, sample] of FILES) {
    it(`ends in a matrix or a MatrixFileError for cut and damaged ${name}`, async () => {
      const random = new Random(1), below = (n: number) => random.integer(n);
      const likely = [0, 1, 127, 128, 255, ...encode('09-.,e \n"(')];
      let refused = 0;
      for (let k = 0; k < trials; k++) {
        const bytes = sample.slice(0, k % 5 === 0 ? below(sample.length) : undefined);
        for (let changes = k % 5 && 1 + k % 3; changes > 0; changes--) {
          bytes[below(bytes.length)] = k % 2 ? below(256) : likely[below(likely.length)];
        }
        const read = [readMatrix, readSparse, readPoints][below(3)];
        await read(bytes, { field: k % 4 ? fp64 : fp16, maxBytes: 2 ** 20, onWarning() {} }).catch(
          (error) => {
            assert(error instanceof MatrixFileError, error.stack);
            // The engine's own errors must not pass for findings.
            assert(
              !/Invalid|out of bounds|outside the bounds|undefined/.test(error.message),
              error.message,
            );
            refused++;
          },
        );
      }
      assert(refused > trials / 10 && refused < trials, `${refused} refused`);
    });
  }

  it("is refused wherever it is cut, unless it is text that may end there", async () => {
    for (const [, bytes] of FILES.filter(([name]) => /MATLAB|np[yz]/.test(name))) {
      for (let length = 0; length < bytes.length; length += 13) {
        await refuses(bytes.slice(0, length), "");
      }
    }
    for (let length = RUA.indexOf("1234"); length < RUA.length - 1; length++) {
      await refuses(RUA.slice(0, length), "line", { variable: "x" });
    }
  });

  it("refuses a variable where there are none, and lists those that there are", async () => {
    for (const [name, bytes] of FILES) {
      const isNamed = /MATLAB|Boeing|^\.npz/.test(name);
      await refuses(bytes, isNamed ? "A (2×3)" : "leave out variable", { variable: "Z" });
    }
  });

  it("says what other files are, and how to save them again", async () => {
    const octave =
      "# Created by Octave\n# name: A\n# type: matrix\n# rows: 1\n# columns: 2\n 1 2\n";
    assertEquals(await rowsOf(octave), [[1, 2]]);
    const cases = [
      [
        "MATLAB 7.3 MAT-file",
        "v7.3 file, which is HDF5: in MATLAB or Octave, load it and run save('A.mat', 'A', '-v7')",
      ],
      [gzipSync(encode(`${"A/A.mtx".padEnd(257, "\0")}ustar\0`)), "a tar archive: unpack it"],
      [zip({ "xl/workbook.xml": encode("<x/>") }), "save the sheet as CSV"],
      [zip({ "A.mtx": encode("1") }), '"A.mtx": unpack it'],
      [Uint8Array.of(0x80, 4, 0x95), "pickle"],
      ["<!DOCTYPE html>\n<html>", "a web page"],
      ["12\0\x01\0\0", "binary data"],
      [octave + octave, "Octave's own text"],
      [octave.replace("matrix", "sparse matrix"), "Octave's own text"],
    ];
    for (const [file, message] of cases) await refuses(file, message);
  });
});

describe("the limits", () => {
  it("refuse a header that claims 10⁹×10⁹", async () => {
    const n = 1e9,
      files = [
        market("coordinate real general", `${n} ${n} 0`),
        harwellBoeing(`RUA ${n} ${n} 0`, "(4I1) (3I1) (2D10.3)"),
        doubles([n, n], []),
        zip({ "A.npy": doubles([n, n], []) }),
        csrArchive({ "shape.npy": integers(n, n) }),
        mat.file(mat.dense("A", [n, n], [1])),
        mat.file(mat.compressed(mat.sparse("A", [n, n], [], [0], []))),
      ];
    for (const file of files.map(bytesOf)) {
      for (const read of [readMatrix, readSparse]) {
        await assertRejects(() => read(file), MatrixFileError, "more than the limit of 2 GiB");
      }
    }
  });

  it("refuse an archive by the size that it states, and hold it to that size", async () => {
    const zeros = npy("<f8", [2 ** 17, 1], Buffer.alloc(2 ** 20)), maxBytes = 2 ** 19;
    const array = mat.array(6, "A", [2 ** 17, 1], mat.element(9, Buffer.alloc(2 ** 20)));
    for (
      const file of [gzipSync(zeros), zip({ "A.npy": zeros }), mat.file(mat.compressed(array))]
    ) {
      assertEquals((await readMatrix(file)).rows, 2 ** 17);
      await refuses(file, "unpacks to 1 MiB, more than the limit of 512 KiB", { maxBytes });
    }
    await refuses(Buffer.concat([gzipSync(zeros), gzipSync("")]), "unpacks to more", { maxBytes });
    await refuses(zip({ "A.npy": zeros }, 1000), "zip data is damaged");
    array.writeUInt32LE(1000, 4);
    await refuses(mat.file(mat.compressed(array)), "compressed data is damaged");
  });

  it("tell a size from a limit that rounds to the same, and name the limit of a number", async () => {
    const file = market("coordinate real general", "16384 16385 0");
    await refuses(file, "takes 2147614720 bytes, more than the limit of 2147483648 bytes");
    const zeros = npy("<f8", [2 ** 17], Buffer.alloc(2 ** 20)), maxBytes = 2 ** 20;
    for (const file of [gzipSync(zeros), zip({ "A.npy": zeros })]) {
      await refuses(file, `${zeros.length} bytes, more than the limit of ${maxBytes}`, {
        maxBytes,
      });
    }
    const long = `0.${"3".repeat(100_000)}`;
    for (const file of [long, `1,2\n${long},3`, market("array real general", "1 1", long)]) {
      await refuses(file, "longer than the limit of 100000 characters for a number");
    }
  });

  it("stop a stream that has no end, a dense table, and structs without a bottom", async () => {
    const endless = new ReadableStream({ pull: (stream) => stream.enqueue(encode("1\n")) });
    await refuses(endless, "its size is more than the limit", { maxBytes: 100 });
    await refuses("1,2\n3,4", "a dense 2×2 matrix in fp64 takes 32 bytes", { maxBytes: 31 });
    const deep = Array(40).fill().reduce((a) => mat.struct("s", { a }), sparseIn(mat));
    await refuses(mat.file(deep), "nest over 32 deep");
  });
});

describe("binary files", () => {
  it("round each number once, and refuse one that overflows", async () => {
    assertEquals(await rowsOf(doubles([1], [1 + 2 ** -8 + 2 ** -40]), { field: bf16 }), [[
      1.0078125,
    ]]);
    const tie = npy("<i8", [1], packed("BigInt64", [2n ** 60n + 2n ** 52n + 1n]));
    assertEquals(await rowsOf(tie, { field: bf16 }), [[2 ** 60 + 2 ** 53]]);
    const field = fp16.with({ saturate: true });
    await refuses(doubles([2, 2], [1, 2, 1e6, 4]), "row 2, column 1: 1000000 overflows", { field });
    await refuses(doubles([1], [Infinity]), "overflows e4m3", { field: e4m3 });
  });

  it("name the place of a fault", async () => {
    const damaged = zip({ "A.npy": doubles([2], [1, 2]) });
    for (const at of [14, damaged.indexOf("PK\x01\x02") + 16]) damaged[at] ^= 1;
    const cases = [
      [doubles([2, 2], [1, 2, 3]), "ends after 3 of its 4 entries"],
      [doubles([2], [1, 2, 3]), "promises 2 entries, but 8 more bytes follow"],
      [npy("|O", [1], encode("cos\nsystem\n")), "never opened"],
      [doubles(["print(1)"], []), "header is damaged"],
      [damaged, "zip data is damaged"],
      [csrArchive({ "indices.npy": integers(0, 3, 1) }), "stored entry 2 has the column index 3"],
      [csrArchive({ "indptr.npy": integers(0, 4, 3) }), "row pointer 2 is 4"],
      [csrArchive({ "indptr.npy": integers(0, 2, 4) }), "after 3 of its 4 stored entries"],
      [mat.file(mat.dense("A", [2, 1], [1, 2, 3])), 'variable "A": its header promises 2 entries'],
      [mat.file(mat.sparse("A", [2, 1], [2], [0, 1], [1])), "the row index 2"],
      [mat.file(sparseIn(mat, "A")).subarray(0, -8), "the variable at byte 128: it is cut short"],
      [mat.file(mat.array(0x806, "Z", [1, 2]), sparseIn(mat, "b")), "Z (1×2), b (2×3)"],
      [mat.file(mat.array(4, "s", [1, 2])), "it holds text, not a matrix"],
    ];
    for (const [file, message] of cases) await refuses(file, message);
  });

  it("of Level 4 have six types and two byte orders, and may hold several variables", async () => {
    for (const type of ["Float64", "Float32", "Int32", "Int16", "Uint16", "Uint8"]) {
      for (const little of [true, false]) {
        const file = Buffer.concat([
          level4("A", [1, 2], [7, 200], { type, little }),
          level4("title", [1, 2], [104, 105], { type, little, kind: 1 }),
          level4("Z", [1, 2], [1, 2, 3, 4], { type, little, imaginary: 1 }),
          level4("S", [2, 3], [2, 2, 1, 2, 9, 0], { type, little, kind: 2 }),
        ]);
        assertEquals(await rowsOf(file, { variable: "A" }), [[7, 200]]);
        assertEquals(await rowsOf(file, { variable: "S" }), [[0, 0], [9, 0]]);
        await refuses(file, "is complex", { variable: "Z" });
        await refuses(file, "A (1×2), Z (1×2), S (2×2)");
      }
    }
    await refuses(level4("A", [1, 1], [1], { machine: 2 }), "VAX D numbers");
    await refuses(level4("S", [2, 3], [3, 2, 1, 2, 9, 0], { kind: 2 }), "row index 3");
  });

  it("of Level 4 give back random matrices, full or sparse, among other variables", async () => {
    const random = new Random(4), below = (n: number) => random.integer(n);
    const entries = {
      Float64: () => (below(2 ** 30) - 2 ** 29) / 3,
      Float32: () => Math.fround((below(2 ** 30) - 2 ** 29) / 3),
      Int32: () => 4 * (below(2 ** 30) - 2 ** 29),
      Int16: () => below(2 ** 16) - 2 ** 15,
      Uint16: () => below(2 ** 16),
      Uint8: () => below(2 ** 8),
    };
    for (let trial = 0; trial < 100; trial++) {
      const little = below(2) === 0;
      const variables = Array.from({ length: 1 + below(3) }, (_, k) => {
        const [type, entry] = Object.entries(entries)[below(6)], m = 1 + below(5), n = 1 + below(5);
        const name = "v".repeat(1 + below(9)) + k, all = [];
        const rows = Array.from(
          { length: m },
          () => Array.from({ length: n }, () => below(2) && entry()),
        );
        for (let j = 0; j < n; j++) {
          for (let i = 0; i < m; i++) all.push([i + 1, j + 1, rows[i][j]]);
        }
        const listed = [...all.filter(([, , x]) => x !== 0), [m, n, 0]];
        const triplets = [0, 1, 2].flatMap((c) => listed.map((triplet) => triplet[c]));
        const bytes = below(2)
          ? level4(name, [m, n], all.map(([, , x]) => x), { type, little })
          : level4(name, [listed.length, 3], triplets, { type, little, kind: 2 });
        return { name, rows, bytes };
      });
      const file = Buffer.concat(variables.map(({ bytes }) => bytes));
      for (const { name: variable, rows } of variables) {
        assertEquals(await rowsOf(file, { variable }), rows);
        assertEquals((await readSparse(file, { variable })).toMatrix().toArray(), rows);
      }
    }
  });

  it("of random raw bytes are the leading bits of a wider format", async () => {
    const random = new Random(5), wide = new DataView(new ArrayBuffer(4));
    const formats = [
      ["bfloat16", "Uint16", 16, (code) => (wide.setUint16(0, code), wide.getFloat32(0))],
      ["float16", "Uint16", 16, (code) => (wide.setUint16(0, code), wide.getFloat16(0))],
      ["float8_e5m2", "Uint8", 8, (code) => (wide.setUint16(0, code << 8), wide.getFloat16(0))],
    ];
    for (let trial = 0; trial < 60; trial++) {
      const [dtype, type, bits, valueOf] = formats[trial % 3], order = "<>|"[random.integer(3)];
      const shape = [1 + random.integer(9), 1 + random.integer(9)];
      const codes = Array.from({ length: shape[0] * shape[1] }, () => random.integer(2 ** bits));
      const file = npy(`${order}V${bits / 8}`, shape, packed(type, codes, order !== ">"));
      assertEquals((await rowsOf(file, { dtype })).flat(), codes.map(valueOf));
      await refuses(file, "set dtype");
    }
  });

  it("of raw bytes are read in the format that the caller names", async () => {
    const halves = npy("<V2", [3], packed("Uint16", [0x3fc0, 0xc2f7, 1]));
    const values = [[1.5], [-123.5], [2 ** -133]];
    for (const file of [halves, zip({ "A.npy": halves })]) {
      await refuses(file, 'set dtype: "bfloat16"');
      assertEquals(await rowsOf(file, { dtype: "bfloat16" }), values);
      assertEquals(await rowsOf(file, { field: bf16 }), values);
    }
    await refuses(halves, "cannot be float8_e5m2", { dtype: "float8_e5m2" });

    const bytes = (type: string) => npy(type, [4], Uint8Array.of(1, 0x7c, 0x80, 0xff));
    const formats = {
      float8_e4m3fn: [2 ** -9, 384, -0, NaN],
      float8_e5m2: [2 ** -16, Infinity, -0, NaN],
      float8_e4m3fnuz: [2 ** -10, 192, NaN, -240],
      float8_e5m2fnuz: [2 ** -17, 32768, NaN, -57344],
    };
    for (const [dtype, values] of Object.entries(formats)) {
      for (const type of ["<V1", "|u1"]) {
        assertEquals((await rowsOf(bytes(type), { dtype })).flat(), values);
      }
    }
    assertEquals((await rowsOf(bytes("<f1"))).flat(), formats.float8_e5m2);
    await refuses(bytes("<V1"), 'set dtype: "float8_e4m3fn"', { field: fp16 });
    const warnings = [], options = { field: e4m3, onWarning: (text) => warnings.push(text) };
    assertEquals((await rowsOf(bytes("<V1"), options)).flat(), formats.float8_e4m3fn);
    assertEquals(warnings.length, 1);
  });

  it("follow MATLAB's habits: small types for doubles, and logical bytes tagged as doubles", async () => {
    assertEquals(await rowsOf(mat.file(problemIn(mat)), { variable: "Problem.b" }), [[7], [-8]]);
    const places = [[0, 1], [0, 2]].map((values) => mat.numbers("Int32", values));
    const logical = mat.array(0x205, "L", [2, 1], ...places, mat.element(9, Uint8Array.of(1, 1)));
    assertEquals(await rowsOf(mat.file(logical, mat.dense("", [1, 2], [0, 0]))), [[1], [1]]);
  });
});

describe("Harwell-Boeing files", () => {
  const column = (format: string, count: number, ...lines: string[]) =>
    harwellBoeing(
      `RRA ${count} 1 ${count}`,
      `(2I1) (9I1) ${format}`,
      `1${count + 1}`,
      "123456789".slice(0, count),
      ...lines,
    );
  const square = (type: string, ...lines: string[]) =>
    harwellBoeing(`${type} 2 2 2 0`, "(3I2) (2I2) (2F4.1)", ...lines);

  it("are read as Fortran reads them", async () => {
    const cases = [
      ["(3D8.1)", ["-1.5D+02-2.5d-01 1.0E 01"], [-150, -0.25, 10]],
      ["(2E9.2E3)", [" 0.25-100 0.50+100"], [0.25e-100, 0.5e100]],
      ["(2F5.2)", ["  125-1.25"], [1.25, -1.25]],
      ["(1P2E7.1)", ["   25.0 2.5E+0"], [2.5, 2.5]],
      ["( 2(1X, ES7.1) )", [" 1.5E+00 2.5E+00", " 3.5E+00"], [1.5, 2.5, 3.5]],
      ["(2F4.1)", [`${"-1.5-2.5".padEnd(72)}CARD0001`], [-1.5, -2.5]],
      ["(2E20.12)", ["3 0.5", "7"], [3, 0.5, 7]],
      ["(4F4.1)", ["10.5 12.25"], [10.5, 12.25]],
      ["(3F4.1)", [" 1.0 2.0 3.0", " 4.0 2.0 3.0"], [1, 2, 3, 4]],
      ["(3F4.1)", ["-1.5-2.5 3.5"], [-1.5, -2.5]],
      ["(1X,4E11.4)", [" -1.5000E+00-2.5000E+00"], [-1.5, -2.5]],
      ["(4(E11.4,1X))", ["-1.5000E+00  2.5000E+00 "], [-1.5, 2.5]],
      ["(3F4.1)", [" 1.0     3.0", " 4.0        "], [1, 0, 3, 4, 0]],
      ["(2F4.1)", [" 1.0 2.0", "        ", " 5.0"], [1, 2, 0, 0, 5]],
      ["(2F4.1)", [" 1.0 2.0", "", " 3.0 4.0"], [1, 2, 3, 4]],
      ["(4F6.2)", ["150   -25   "], [1.5, -0.25]],
      ["(BZ,2F4.1)", ["15  -1 5"], [150, -10.5]],
      ["(3E8.1)", ["- 1.5E+1 1.0E+ 1   1 5.0"], [-15, 10, 15]],
      ["(F3.1,2(1X,F4.2)/T3,F2.1)", ["125 1250 -125", "**25", " 1250"], [
        12.5,
        12.5,
        -1.25,
        2.5,
        12.5,
      ]],
      ["(3F24.1)", [`${"1.5".padStart(24).repeat(3)}00000007`], [1.5, 1.5, 1.5]],
    ];
    for (const [format, lines, values] of cases) {
      assertEquals((await rowsOf(column(format, values.length, ...lines))).flat(), values, format);
    }
    const A = await readMatrix(encode(column("(D7.1)", 1, "1.0D-01")), { field: doubleDouble });
    assertEquals(A.get(0, 0), doubleDouble.parse("0.1"));
    assertEquals(await rowsOf(RUA.toLowerCase().replaceAll("\n", "  \r\n")), ROWS);
    assertEquals(await rowsOf(RUA.replace(/.*/, "")), ROWS);
  });

  it("may number every card, and leave a count of the header blank", async () => {
    const counts = (...list) => list.map((count) => `${count}`.padStart(14)).join("");
    const cards = [
      "A title",
      counts(3, 1, 1, 1),
      `RUA${" ".repeat(11)}${counts(2, 1, 2)}`,
      "(16I3)          (16I3)          (4F6.2)",
      "  1  3  3  3",
      "  1  2  9",
      "  1.50 -2.50",
    ];
    for (const mark of ["0000000", "MATRIX "]) {
      const file = cards.map((card, k) => `${card.padEnd(72)}${mark}${k}\n`).join("");
      assertEquals(await rowsOf(file), [[1.5], [-2.5]]);
    }
    assertEquals(
      await rowsOf(RUA.replace("   9   1   1   1   3", counts("", 1, 1, "", 3)), { variable: "b" }),
      [[1], [-2.5]],
    );
  });

  it("warn of a line that may not mean what Fortran makes of it", async () => {
    for (
      const [line, values, words] of [[" 1.0", [1, 0], "ends before"], [
        "15  2.5",
        [1.5, 2.5],
        "without a point",
      ]]
    ) {
      let said = "";
      const rows = await rowsOf(column("(2F4.1)", 2, line), { onWarning: (text) => said += text });
      assertEquals(rows.flat(), values);
      assert(said.includes("line 7") && said.includes(words), said);
    }
  });

  it("warn of whole numbers from C, and keep those that are not flush right", async () => {
    const cases = [
      ["(1E20.12)", ["1", "-2", "3.5"], [1, -2, 3.5]],
      ["(1E12.4)", ["30", "-2"], [30, -2]],
      ["(3E12.6)", ["0.5         -2          1e-05       "], [0.5, -2, 1e-5]],
      ["(2E12.6)", ["         0.5          -2"], [0.5, -2e-6]],
      ["(2E12.6)", ["         0.5       1e-05"], [0.5, 1e-11]],
    ];
    for (const [format, lines, values] of cases) {
      const said = [], onWarning = (text) => said.push(text);
      const rows = await rowsOf(column(format, values.length, ...lines), { onWarning });
      assertEquals([rows.flat(), said.length], [values, 1]);
    }
  });

  it("warn of a number that is too wide for its field", async () => {
    for (
      const [format, count, line] of [["(3F5.1)", 3, "  1.01234.5   25"], [
        "(2E8.1)",
        2,
        "-1.5E+01-2.5E+100",
      ]]
    ) {
      let said = "";
      await rowsOf(column(format, count, line), { onWarning: (text) => said += text });
      assert(said.includes("cross the bounds"), format);
    }
  });

  it("give back random numbers in random formats", async () => {
    const random = new Random(7), below = (n: number) => random.integer(n);
    for (let trial = 0; trial < 300; trial++) {
      const perLine = 1 + below(4), width = 10 + below(4), decimals = below(4), scale = below(2);
      const edit = `${"EFDG"[below(4)]}${width}.${decimals}`, count = 1 + below(8);
      const [repeat, lead, gap] = [
        [`${perLine}${edit}`, "", ""],
        [`1X,${perLine}${edit}`, " ", ""],
        [`${perLine}(${edit},1X)`, "", " "],
        [`${perLine}(2X,${edit})`, "  ", "  "],
      ][below(4)];
      const pad = below(2) ? "padStart" : "padEnd", isNumbered = below(2);
      const values = [], lines = [];
      while (values.length < count) {
        const fields = Array.from({ length: perLine }, () => {
          const n = below(1999) - 999,
            [text, value] = [
              ["", "0"],
              [`${n}`, `${n}e-${decimals + scale}`],
              [`${n}.5`, `${n}.5e-${scale}`],
              [`${n}.25${["E-", "D-", "-"][below(3)]}2`, `${n}.25e-2`],
            ][below(4)];
          values.push(Number(value));
          return text[pad](width);
        });
        const line = lead + fields.join(gap);
        lines.push(isNumbered ? `${line.padEnd(72)}0000000${lines.length}` : line);
      }
      const file = column(`(${scale}P,${repeat})`, count, ...lines);
      assertEquals((await rowsOf(file)).flat(), values.slice(0, count), file);
    }
  });

  it("have a symmetry, a pattern or integers", async () => {
    assertEquals(await rowsOf(square("rsa", " 1 3 3", " 1 2", " 4.0-1.0")), [[4, -1], [-1, 0]]);
    assertEquals(await rowsOf(square("RZA", " 1 3 3", " 1 2", " 0.0 1.0")), [[0, -1], [1, 0]]);
    assertEquals(await rowsOf(square("PSA", " 1 3 3", " 1 2")), [[1, 1], [1, 0]]);
    assertEquals(await rowsOf(column("(2I2)", 2, "12-3").replace("RRA", "ira")), [[12], [-3]]);
  });

  it("give their right-hand sides by name", async () => {
    for (
      const [variable, values] of Object.entries({ b: [1, -2.5], guess: [0, 0.5], x: [10, -4] })
    ) {
      assertEquals((await rowsOf(RUA, { variable })).flat(), values);
    }
    const sparse = RUA.replace(/FGX.*/, "M   2   1").replace(/ 1\.0-2[^]*/, "112\n2\n 7.0\n");
    assertEquals(await rowsOf(sparse, { variable: "b" }), [[0, 0], [0, 7]]);
  });

  it("name the line of a fault", async () => {
    const cases = [
      [square("CUA"), "line 3: the matrix is complex"],
      [square("RSE"), "not assembled"],
      [column("(2A4)", 1), 'line 4: the Fortran format "(2A4)"'],
      [square("RUA", " 0 1 2"), "line 5: column pointer 1 should be 1"],
      [square("RUA", " 1 2 2"), "line 5: column pointer 3 should be 3"],
      [square("RUA", " 1 2 3", " 1 3"), "line 6: a row index should be from 1 to 2"],
      [square("RUA", " 1 2 3", " 1 2"), "ends after 0 of its 2 values"],
      [column("(2E20.12)", 2, "1 2 3"), "line 7: this line should have 2"],
      [column("(2F4.1)", 3, " 1.0 2.0 3.0", " 4.0"), "line 7: this line should have 2"],
      [column("(2F4.1)", 2, " 1.0 2.0 3.0", " 4.0"), "line 8: all that the header promises"],
      [column("(9999(9999(F4.1)))", 1), "line 4: the Fortran format"],
      [square("RUA", " 1 2 3", " 1 2", " 1.0 2.0", " 3.0"), "line 8: all that the header promises"],
      [square("RUA", " 1 2 3", " 1 2", " 1.0****"), 'line 7: "****" is not a number'],
      [square("RSA", " 1 2 3", " 2 1", " 1.0 1.0"), "mirrors the one on line 7"],
      [column("(E9.3)", 1, "1.250E+10").slice(0, -2), "cut short"],
    ];
    for (const [file, message] of cases) await refuses(file, message);
  });
});
