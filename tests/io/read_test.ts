import { assert, assertEquals, assertRejects, assertStrictEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { pathToFileURL } from "node:url";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { MatrixFileError, readMatrix } from "../../lib/io/mod.ts";
import { bf16, doubleDouble, e4m3, fp16, fp32, fp64, Random } from "../../mod.ts";
import { encode, gzip, inFolder, market, rowsOf } from "./files.ts";

const GENERAL = "coordinate real general";
const SAMPLE = market(GENERAL, "% größe", "2 3 3", "1 1 1.5", "2 1 -2e1", "1 3 .25");
const SAMPLE_ROWS = [[1.5, 0, 0.25], [-20, 0, 0]];

const column = (words: string[]) =>
  encode(market("array real general", `${words.length} 1`, words.join("\n")));
const valueIn = async (field, word: string) =>
  (await readMatrix(column([word]), { field })).get(0, 0);

async function assertRefused(text: string, line: number, includes: string, options = {}) {
  const error = await assertRejects(
    () => readMatrix(encode(text), options),
    MatrixFileError,
    includes,
  );
  assertEquals([error.file, error.line], ["<bytes>", line], error.message);
}

describe("readMatrix: variants", () => {
  const symmetric = [[1, 2, 3], [2, 4, 5], [3, 5, 6]], skew = [[0, -1, -2], [1, 0, 0], [2, 0, 0]];
  const cases: [string, string, number[][]][] = [
    ["coordinate T general", "2 3 2;2 1 7;1 3 -8", [[0, 0, -8], [7, 0, 0]]],
    ["coordinate T symmetric", "3 3 6;1 1 1;2 1 2;3 1 3;2 2 4;3 2 5;3 3 6", symmetric],
    ["coordinate T hermitian", "2 2 2;1 1 1;2 1 2", [[1, 2], [2, 0]]],
    ["coordinate T skew-symmetric", "3 3 3;2 1 1;3 1 2;2 2 0", skew],
    ["array T general", "2 3;1;2;3;4;5;6", [[1, 3, 5], [2, 4, 6]]],
    ["array T symmetric", "3 3;1;2;3;4;5;6", symmetric],
    ["array T skew-symmetric", "3 3;1;2;0", skew],
    ["array T skew-symmetric", "1 1", [[0]]],
    ["array T general", "2 0", [[], []]],
    ["coordinate T general", "0 0 0", []],
  ];
  for (const [kind, lines, rows] of cases) {
    it(`reads ${kind}: ${lines}`, async () => {
      for (const type of ["real", "double", "integer"]) {
        const bytes = encode(market(kind.replace("T", type), ...lines.split(";")));
        for (const field of [fp64, fp16, doubleDouble, bigNumber({ digits: 20 })]) {
          assertEquals((await readMatrix(bytes, { field })).toArray(), rows, field.name);
        }
      }
    });
  }

  it("reads a pattern as ones", async () => {
    const read = (symmetry) => rowsOf(market(`coordinate pattern ${symmetry}`, "2 2 1", "2 1"));
    assertEquals(await read("general"), [[0, 0], [1, 0]]);
    assertEquals(await read("symmetric"), [[0, 1], [1, 0]]);
    assertEquals(await read("skew-symmetric"), [[0, -1], [1, 0]]);
  });

  it("reads a vector as one column", async () => {
    const read = (rest: string) => rowsOf(`%%MatrixMarket vector ${rest}`);
    assertEquals(await read("array real general\n2\n3\n4"), [[3], [4]]);
    assertEquals(await read("coordinate real general\n2 1\n2 4"), [[0], [4]]);
    assertEquals(await read("coordinate pattern general\n2 1\n1"), [[1], [0]]);
  });

  it("sums repeated entries, in both halves of a symmetric matrix", async () => {
    const lines = ["2 2 4", "2 1 1", "1 1 5", "2 1 2", "1 1 5"];
    assertEquals(await rowsOf(market(GENERAL, ...lines)), [[10, 0], [3, 0]]);
    assertEquals(await rowsOf(market("coordinate real symmetric", ...lines)), [[10, 3], [3, 0]]);
  });

  it("takes each entry of a symmetric file from either triangle, but not from both", async () => {
    const kind = "coordinate real skew-symmetric";
    assertEquals(await rowsOf(market(kind, "3 3 2", "1 2 -1", "3 1 2")), skew);
    for (const kind of ["coordinate real symmetric", "coordinate real skew-symmetric"]) {
      const text = market(kind, "3 3 3", "2 1 1", "3 1 2", "1 2 1");
      await assertRefused(text, 5, "entry (1, 2) mirrors the one on line 3");
    }
  });
});

describe("readMatrix: text as people save it", () => {
  const forms = {
    "one % in the banner": SAMPLE.slice(1),
    "a title and comments above the banner": `My matrix\n% 1 2 3\n${SAMPLE}`,
    "upper case": SAMPLE.toUpperCase(),
    "CR LF": SAMPLE.replaceAll("\n", "\r\n"),
    "CR": SAMPLE.replaceAll("\n", "\r"),
    "blank lines": `\n${SAMPLE.replaceAll("\n", "\n \n\n")}`,
    "tabs and padding": SAMPLE.replaceAll(" ", " \t").replaceAll("\n", "  \n  "),
    "no last line ending": SAMPLE.trimEnd(),
    "comments among the entries": SAMPLE.replace("1.5\n", "1.5 % first\n% 9 9 9\n"),
    "a byte-order mark": `\ufeff${SAMPLE}`,
    "indices written as reals": SAMPLE.replace("2 1 -", "2.000e+00 1.0 -"),
    "a Unicode minus": SAMPLE.replace("-", "−"),
  };
  for (const [name, text] of Object.entries(forms)) {
    it(`reads ${name}`, async () => assertEquals(await rowsOf(text), SAMPLE_ROWS));
  }

  it("reads UTF-16 of either order, with or without a mark", async () => {
    for (const text of [SAMPLE, `\ufeff${SAMPLE}`]) {
      for (const little of [true, false]) {
        const view = new DataView(new ArrayBuffer(2 * text.length));
        [...text].forEach((c, k) => view.setUint16(2 * k, c.charCodeAt(0), little));
        assertEquals((await readMatrix(view.buffer)).toArray(), SAMPLE_ROWS);
      }
    }
  });

  it("keeps its place in a long file of ordinary and odd lines", async () => {
    const odd = ["", "% note\n", "\n", " +"],
      values = Array.from({ length: 1500 }, (_, k) => k / 8);
    const lead = (k: number) => k % 700 < 4 ? odd[k % 700] : "";
    const files = [
      market("array real general", "3 500", ...values.map((x, k) => lead(k) + x)),
      market(
        GENERAL,
        "3 500 1500",
        ...values.map((x, k) => `${lead(k)}${k % 3 + 1}\t${1 + (k / 3 | 0)} ${x} `),
      ),
    ];
    for (const ending of ["\n", "\r\n", "\r", "\r\r\n"]) {
      for (const text of files.map((file) => file.replaceAll("\n", ending))) {
        assertEquals((await readMatrix(encode(text))).transpose().toArray().flat(), values);
        await assertRefused(text.replace("187.125", "x"), 2 + 1498 + 6, '"x"');
      }
    }
    await assertRefused(files[1].replace("1\t500", "1\t501"), 2 + 1498 + 6, "column index 501");
  });

  it("counts lines with any ending", async () => {
    for (const ending of ["\n", "\r\n", "\r", "\r\r\n"]) {
      await assertRefused(SAMPLE.replace(".25", "x").replaceAll("\n", ending), 6, '"x"');
    }
  });
});

describe("readMatrix: numbers", () => {
  it("reads Fortran exponents", async () => {
    for (const field of [fp64, doubleDouble]) {
      const A = await readMatrix(column(["1.5D+02", "-2d-1", ".5D0", "0.25-100", "1.d300"]), {
        field,
      });
      assertEquals(A.toArray().flat(), [150, -0.2, 0.5, 0.25e-100, 1e300]);
    }
  });

  it("rounds to fp64 as Number does, ties and near ties included", async () => {
    const random = new Random(1), below = (n: number) => random.integer(n);
    const words = [
      ...["9007199254740993", "9007199254740993.0000000000001", "9007199254740992.9999999999999"],
      ...["1e23", "8.41e21", "5e-324", "2.4703282292062327e-324", "1.7976931348623157e308"],
      ...["2.2250738585072011e-308", "-0", "-0.0e5", "0e999", "1e-999", "+7.", "000.00100"],
    ];
    for (let k = 0; k < 12000; k++) {
      const digits = Array.from({ length: 1 + below(33) }, () => below(10)).join("");
      const point = below(digits.length + 1), power = k % 2 ? below(60) - 30 : below(600) - 330;
      words.push(`${digits.slice(0, point)}.${digits.slice(point)}e${power}`);
      // Halfway between two numbers, exactly or cut to 17 to 30 digits.
      const odd = 2n ** 53n + 2n * BigInt(below(2 ** 52)) + 1n, shift = below(70);
      const tie = String(odd * 5n ** BigInt(shift)), kept = tie.slice(0, 17 + below(14));
      const split = 1 + below(15);
      words.push(`${kept.slice(0, split)}.${kept.slice(split)}e${tie.length - split - shift}`);
    }
    const A = await readMatrix(column(words));
    words.forEach((word, i) => assertStrictEquals(A.get(i, 0), Number(word), word));
  });

  it("rounds once, straight into the field", async () => {
    // Through fp64 each of these would become a tie, and then round down.
    assertEquals(await valueIn(bf16, "1.00390625000000000000001"), 1.0078125);
    assertEquals(await valueIn(fp32, "16777217.00000000000001"), 16777218);
    assertEquals(await valueIn(doubleDouble, "9007199254740993"), { hi: 2 ** 53, lo: 1 });
    const big = bigNumber({ digits: 50 }), digits = "1.2345678901234567890123456789012345678901";
    assertEquals(big.format(await valueIn(big, `${digits}D+400`)), `${digits}e+400`);
  });

  it("keeps infinities and NaN that the file spells out", async () => {
    const A = await readMatrix(column(["inf", "-Infinity", "NaN"]), { field: fp16 });
    assertEquals(A.toArray().flat(), [Infinity, -Infinity, NaN]);
  });

  it("refuses an entry that overflows the field, however the field would hide it", async () => {
    const saturating = fp16.with({ saturate: true }), chopped = fp16.with({ rounding: "zero" });
    const cases = [
      [fp64, "1e309"],
      [fp64.with({ rounding: "zero" }), "1e309"],
      [doubleDouble, "-1e309"],
      [fp16, "65520"],
      [fp16, "1e999999999999"],
      [chopped, "1e6"],
      [saturating, "-1e6"],
      [saturating, "inf"],
      [e4m3, "465"],
      [e4m3, "inf"],
      [bigNumber({ digits: 9 }), "1e99999999999999999999"],
    ];
    for (const [field, word] of cases) {
      const text = market("array real general", "2 1", "1", word);
      await assertRefused(text, 4, `"${word}" overflows ${field.name}`, { field });
    }
    for (const field of [fp16, saturating, chopped]) {
      assertEquals(await valueIn(field, "65519"), 65504);
      const text = market(GENERAL, "1 1 2", "1 1 4e4", "1 1 4e4");
      await assertRefused(text, 4, "the sum of this repeated entry overflows", { field });
    }
  });

  it("refuses junk, also where a user's field would make NaN of it", async () => {
    const junk = ["1,5", "0x10", "1e", "1e+", ".", "-", "1.2.3", "--1", "1_0", "1-2", "e5", "2f"];
    for (const word of junk) {
      for (const field of [fp64, fp16, doubleDouble]) {
        await assertRefused(market(GENERAL, "1 1 1", `1 1 ${word}`), 3, "not a number", { field });
      }
    }
    const field = { ...fp64, parse: Number };
    await assertRefused(market(GENERAL, "1 1 1", "1 1 x"), 3, "not a number", { field });
    await assertRefused(market(GENERAL, "1 1 1", `1 1 ${"1".repeat(2e5)}`), 3, "than the limit");
  });
});

describe("readMatrix: faults", () => {
  const cases: [string, number, string][] = [
    [market("coordinate complex general", "1 1 1", "1 1 1 0"), 1, "the matrix is complex"],
    [market("coordinate real"), 1, "the banner has five words"],
    [market("coordinate real symetric"), 1, 'the banner has "symetric"'],
    [market("coordinate real general symmetric"), 1, 'an extra "symmetric"'],
    [market("array pattern general"), 1, "cannot be a pattern"],
    [market(GENERAL, "% only this"), 1, "ends before its size line"],
    [market(GENERAL, "2 2"), 2, 'should be "rows columns entries"'],
    [market("array real general", "2 2 4"), 2, 'should be "rows columns"'],
    [market(GENERAL, "-2 2 1"), 2, 'the number of rows, "-2", is not a whole number'],
    [market("array real symmetric", "2 3"), 2, "this one is 2×3"],
    [market(GENERAL, "1000000000 1000000000 0"), 2, "takes 6.939 EiB, more than the limit"],
    [market("array real general", "1000000000000 0"), 2, "more than the limit"],
    [market(GENERAL, `${"9".repeat(30)} 1 0`), 2, "is too large"],
    [market(GENERAL, "2 2 999999999999", "1 1 1"), 3, "ends after 1 of its 999999999999 entries"],
    [market("array real general", "2 1", "1"), 3, "ends after 1 of its 2 entries"],
    [market(GENERAL, "2 2 1", "1 1 1", "", "2 2 1"), 5, "promises 1 entry"],
    [market("array real symmetric", "2 2", "1", "2", "2", "4"), 6, "promises 3 entries"],
    [market(GENERAL, "2 3 1", "3 1 1"), 3, "the row index 3 is outside 1 to 2"],
    [market(GENERAL, "2 3 1", "1 4 1"), 3, "the column index 4 is outside 1 to 3"],
    [market(GENERAL, "2 2 1", "0 1 1"), 3, "counts from 1"],
    [market(GENERAL, "2 2 1", "1.5 1 1"), 3, "is not a whole number"],
    [market(GENERAL, "2 2 2", "1 1", "2 2 1"), 3, "this line ends early"],
    [market(GENERAL, "2 2 1", "1 1 1 2"), 3, 'this line goes on with "2"'],
    [market("coordinate pattern general", "2 2 1", "1 1 5"), 3, 'goes on with "5"'],
    [market("array real general", "2 2", "1 2", "3 4"), 3, "one value to a line"],
    [market("coordinate real skew-symmetric", "2 2 1", "2 2 1"), 3, "zero diagonal"],
    [market(GENERAL, "1 1 1", "1\u00a01 1"), 3, '"1\\u00a01"'],
    [market(GENERAL, "1 1 1", "1 1 \x1b[2J\u202e"), 3, '"\\u001b[2J\\u202e"'],
  ];
  for (const [text, line, includes] of cases) {
    it(`says: ${includes}`, () => assertRefused(text, line, includes));
  }

  it("ends in a matrix or a MatrixFileError on cut and damaged files", async () => {
    const random = new Random(2), below = (n: number) => random.integer(n);
    const samples = [SAMPLE, market("array real skew-symmetric", "3 3", "1", "2D1", "-3")]
      .map(encode);
    samples.push(await gzip(samples[0]));
    let refused = 0;
    for (let k = 0; k < 300; k++) {
      const sample = samples[k % 3];
      const bytes = sample.slice(0, k % 5 === 0 ? 1 + below(sample.length) : undefined);
      bytes[below(bytes.length)] = k % 2 ? below(256) : encode("09-.e \n%")[below(8)];
      await readMatrix(bytes, { field: k % 4 ? fp64 : fp16 }).catch((error) => {
        assert(error instanceof MatrixFileError, error.stack);
        refused++;
      });
    }
    assert(refused > 150 && refused < 300, `${refused} refused`);
  });

  it("refuses wrong arguments", async () => {
    await assertRejects(() => readMatrix(7), TypeError, "a path, a URL");
    await assertRejects(() => readMatrix(SAMPLE), TypeError, "taken as a path");
    await assertRejects(() => readMatrix("a", { field: "fp16" }), TypeError, "must be a field");
    await assertRejects(() => readMatrix("a", fp16), TypeError, "it takes field, maxBytes");
    await assertRejects(() => readMatrix("a", { maxBytes: NaN }), RangeError, "maxBytes");
  });
});

describe("readMatrix: sources", () => {
  it("reads paths and file URLs, and knows gzip by its content", () =>
    inFolder(async (folder) => {
      await Deno.writeFile(`${folder}/packed #1.mtx`, await gzip(encode(SAMPLE)));
      await Deno.writeTextFile(`${folder}/plain.mtx.gz`, SAMPLE);
      for (const path of [`${folder}/packed #1.mtx`, `${folder}/plain.mtx.gz`]) {
        for (const source of [path, pathToFileURL(path), pathToFileURL(path).href]) {
          assertEquals((await readMatrix(source)).toArray(), SAMPLE_ROWS);
        }
      }
    }));

  it("names a file that it cannot read", () =>
    inFolder(async (folder) => {
      const path = `${folder}/A.mtx`;
      await assertRejects(() => readMatrix(path), MatrixFileError, "no such file");
      await assertRejects(() => readMatrix(folder), MatrixFileError, "it is a folder");
      await Deno.writeTextFile(path, SAMPLE.replace("1.5", "?"));
      await assertRejects(() => readMatrix(path), MatrixFileError, `${path}, line 4: "?"`);
      await assertRejects(() => readMatrix(path, { maxBytes: 50 }), MatrixFileError, "its size is");
    }));

  it("downloads an http URL", async () => {
    const server = Deno.serve(
      { hostname: "127.0.0.1", port: 0, onListen() {} },
      (request) => new Response(SAMPLE, { status: request.url.endsWith("A.mtx") ? 200 : 404 }),
    );
    try {
      const root = `http://127.0.0.1:${server.addr.port}`;
      assertEquals((await readMatrix(new URL("A.mtx", root))).toArray(), SAMPLE_ROWS);
      await assertRejects(() => readMatrix(`${root}/B.mtx`), MatrixFileError, "answered 404");
    } finally {
      await server.shutdown();
    }
  });

  it("refuses gzip that is cut, damaged, or unpacks past the limit", async () => {
    const packed = await gzip(encode(SAMPLE));
    const badChecksum = packed.with(-6, packed.at(-6) ^ 1);
    for (const bytes of [packed.subarray(0, 40), packed.subarray(0, -3), badChecksum]) {
      await assertRejects(() => readMatrix(bytes), MatrixFileError, "gzip data is damaged");
    }
    const padded = await gzip(encode(SAMPLE + " ".repeat(2 ** 21)));
    assertEquals((await readMatrix(padded)).toArray(), SAMPLE_ROWS);
    await assertRejects(
      () => readMatrix(padded, { maxBytes: 2 ** 20 }),
      MatrixFileError,
      "unpacks to 2 MiB, more than the limit of 1 MiB",
    );
  });

  it("measures the dense matrix in its own field", async () => {
    const text = market(GENERAL, "100 100 0");
    assertEquals((await readMatrix(encode(text), { field: fp32, maxBytes: 40000 })).rows, 100);
    await assertRefused(text, 2, "raise maxBytes", { maxBytes: 40000 });
  });
});
