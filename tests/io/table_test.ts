import { assertEquals, assertRejects } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Buffer } from "node:buffer";
import { bigNumber } from "../../lib/field/bignumber.ts";
import { MatrixFileError, readMatrix, readPoints } from "../../lib/io/mod.ts";
import { doubleDouble, fp16 } from "../../mod.ts";
import { encode } from "./files.ts";

const read = (file, options?) =>
  readMatrix(typeof file === "string" ? encode(file) : file, { onWarning() {}, ...options });
const rowsOf = async (file, options?) => (await read(file, options)).toArray();

const ROWS = [[1.5, -2, 300], [4, 0.25, -6]], CSV = "1.5,-2,3e2\n4,0.25,-6\n";
const NAMED = "größe,a,b,c\né,1.5,-2,3e2\nñ,4,0.25,-6\n";
const utf16 = (text: string) => Buffer.from(text, "utf16le");

describe("a table as people save it", () => {
  const forms = {
    "commas": [CSV, CSV.trimEnd(), CSV.replaceAll(",", " , ")],
    "tabs or bars": [CSV.replaceAll(",", "\t"), CSV.replaceAll(",", "|")],
    "blanks": ["  1.5   -2  3e2\n  4   0.25   -6 ", "1.5\t-2 3e2\n4 \t0.25\t-6"],
    "a byte-order mark": [`\ufeff${CSV}`, `\ufeff${NAMED}`],
    "UTF-16": [CSV, `\ufeff${NAMED}`].flatMap((text) => [utf16(text), utf16(text).swap16()]),
    "a legacy code page": [NAMED, CSV.replaceAll("-", "\x96"), `\x8d\x73\x97\xf1\n${CSV}`]
      .map((text) => Buffer.from(text, "latin1")),
    "any line ending": ["\r\n", "\r", "\r\r\n"].map((ending) => CSV.replaceAll("\n", ending)),
    "decimal commas": [
      "1,5;-2;3e2\n4;0,25;-6",
      "1,5\t-2\t300\n4\t,25\t-6",
      "1,5 -2,0 300\n4 0,25 -6",
    ],
    "a declared separator": [`sep=:\n${CSV.replaceAll(",", ":")}`],
    "quoted numbers": [
      '"1.5","-2","3e2"\n4, "0.25" ,-6',
      '"1,5",-2,300\n4,"0,25",-6',
      "'1.5',-2,300\n4,.25,-6",
    ],
    "a title": [
      "Stiffness",
      "Stiffness,,",
      "Run 3, March 2024\n",
      "Exported,2024-01-31\nn,3",
      "2024 results",
    ]
      .map((title) => `${title}\n${CSV}`),
    "a title above blanks": ["My matrix", "A 2 x 3 test matrix", "Matrix A 2024", "A ="]
      .map((title) => `${title}\n${CSV.replaceAll(",", " ")}`),
    "comments": ['# 1,2,3 "\n% 4,5,6\n// x\n', "# x\n".repeat(500)].map((it) => it + CSV + it),
    "a header": [
      "a,b,c",
      '"a, 1","b\n""2""",c',
      "x,y,2020",
      "A title\n\na,b,c\nm,kg,s",
      '<b>&",=1+1,c',
    ]
      .map((header) => `${header}\n${CSV}`),
    "row names": [
      "x,1.5,-2,300\nRow 2,4,0.25,-6",
      "2024-01-01,1.5,-2,300\n2024-01-02,4,0.25,-6",
      "Row 1\t1.5\t-2\t300\nRow 2\t4\t0.25\t-6",
      NAMED,
      ",2019,2020,2021\nOslo,1.5,-2,300\nRome,4,0.25,-6",
    ],
    "the habits of pandas": [
      ",0,1,2\n0,1.5,-2,300\n1,4,0.25,-6",
      ",a,b,c\n7,1.5,-2,300\n3,4,0.25,-6",
    ],
    "the habits of R": [
      '"","V1","V2","V3"\n"1",1.5,-2,300\n"2",4,0.25,-6',
      '"V1" "V2" "V3"\n"1" 1.5 -2 300\n"2" 4 0.25 -6',
      '"";"V1";"V2";"V3"\n"1";1,5;-2;300\n"2";4;0,25;-6',
      "     [,1] [,2] [,3]\n[1,]  1.5   -2  300\n[2,]    4 0.25   -6",
    ],
    "empty rows": [`\n\n${CSV.replaceAll("\n", "\n \n,,\n")}`],
    "trailing separators": [
      CSV.replaceAll("\n", ",\n"),
      CSV.replace("\n", ",,\n"),
      "1.5,-2,300\n4,0.25,-6,",
    ],
    "a margin": [
      ",,,,\n,a,b,c,\n,1.5,-2,300,\n,4,0.25,-6,",
      "|a|b|c|\n|---|---|---|\n|1.5|-2|300|\n|4|.25|-6|",
    ],
    "any letter case": [CSV.toUpperCase(), CSV.replace("e", "D+0")],
    "a Unicode minus": [CSV.replaceAll("-", "−"), CSV.replace("0.25", "25e−2")],
  };
  for (const [name, files] of Object.entries(forms)) {
    it(`is read with ${name}`, async () => {
      for (const file of files) assertEquals(await rowsOf(file), ROWS, String(file));
    });
  }

  it("is read when its numbers could be taken for something else", async () => {
    const cases = [
      ["7", [[7]]],
      ["1 2;\n3 4;\n\x1a", [[1, 2], [3, 4]]],
      ["Run 3\n\n1 2\n3 4", [[1, 2], [3, 4]]],
      ["1,2", [[1, 2]]],
      ["1 234\n5 678", [[1, 234], [5, 678]]],
      ["\t1 234\n\t5 678", [[1, 234], [5, 678]]],
      ["```csv\n1,2\n```", [[1, 2]]],
      ["1,234\n5,678", [[1, 234], [5, 678]]],
      ["My matrix\n1,2\n3,4", [[1, 2], [3, 4]]],
      ["0,1,2\n3,4,5\n6,7,8\n9,10,11", [[0, 1, 2], [3, 4, 5], [6, 7, 8], [9, 10, 11]]],
      ["b\n1.5\n\n2", [[1.5], [2]]],
      ["NaN,-INF\n1,Infinity", [[NaN, -Infinity], [1, Infinity]]],
      ['"1,234.5","2,000"\n"1,000,000",1', [[1234.5, 2000], [1e6, 1]]],
      ["1.234,5;2.000\n1\u202f000,5;1'000", [[1234.5, 2000], [1000.5, 1000]]],
    ];
    for (const [text, rows] of cases) assertEquals(await rowsOf(text), rows, text);
  });

  it("keeps every digit", async () => {
    const digits = "1.2345678901234567890123456789012345678901", big = bigNumber({ digits: 50 });
    for (const field of [doubleDouble, big]) {
      const A = await read(`${digits.replace(".", ",")};1\n`, { field });
      assertEquals(field.compare(A.get(0, 0), field.parse(digits)), 0);
      assertEquals(field.compare(A.get(0, 0), field.fromNumber(+digits)) === 0, false);
    }
  });

  it("counts lines across a long file, and gives names in a code page", async () => {
    const long = `${"1.25,2.5\r\n".repeat(7000)}3,x\r\n`;
    await assertRejects(() => read(long), MatrixFileError, "line 7001, column 2");
    assertEquals((await readPoints(Buffer.from("größe,b\n1,2", "latin1"))).names, ["größe", "b"]);
  });
});

describe("a faulty table", () => {
  const cases = [
    ["1,2,3\n4,,6", 2, 2, "the cell is empty"],
    ["1,,3\n4,,6", 1, 2, "the cell is empty"],
    [",2,3\n4,5,6\n7,8,9", 1, 1, "the cell is empty"],
    ["1\t2\t3\n4\t\t6", 2, 2, "the cell is empty"],
    ["1,2,\n4,5,6", 1, 3, "the cell is empty"],
    ["a,b\n1,\n3,", 2, 2, 'the cell under "b" is empty'],
    ['1\n""\n3', 2, 1, "the cell is empty"],
    ["a,b,c\nx,,\ny,1,2\nz,3,4", 2, 2, "is empty"],
    ["1,2,3\n4,5", 2, 3, "this row has 2 cells, but line 1 has 3"],
    ["1 2\n3 4 5\n6 7", 2, 3, "this row has 3 cells"],
    ["x,1\ny,2,3\nz,4,5", 2, 3, "this row has 3 cells"],
    ["2\n1 2\n3 4", 2, 2, "set skipLines: 1"],
    ["1,2\n3,4\nThe end", 3, 2, "this row has 1 cell"],
    ["1,x,3\n4,5,6", 1, 2, '"x" is not a number'],
    ["NA,NA\n1,2", 1, 1, '"NA" is not a number'],
    ["x,NA,NA\ny,1,2", 1, 2, '"NA" is not a number'],
    ["1,2\n#N/A,4", 2, 1, '"#N/A" is not a number'],
    ...["#NV", "#N/D", "#Н/Д", "#¡DIV/0!", "#ДЕЛ/0!"].flatMap((error) => [
      [`1;2\n${error};4\n5;6`, 2, 1, `"${error}" is not a number`],
      [`1\n${error}\n5`, 2, 1, `"${error}" is not a number`],
    ]),
    ["1,2\n######,4\n5,6", 2, undefined, "may start a comment or a row"],
    ["1\n######\n5", 2, undefined, "may start a comment or a row"],
    ["b\n######\n1\n5", 2, undefined, "may start a comment or a row"],
    ["#1 5 6\n#checked by me\nx 1 2\ny 3 4", 1, undefined, "may start a comment or a row"],
    ["A =\n\n  1.0e+03 *\n\n  1.0 2.0 5.0\n  3.0 4.0 6.0", 3, undefined, "scales the numbers"],
    ["1.0e-03 *\n1.5\n2.5", 1, undefined, "scales the numbers"],
    ["A = [1 2 3\n4 5 6\n7 8 9", 1, undefined, 'delete "A = ["'],
    ["b = [1\n4\n7", 1, undefined, 'delete "b = ["'],
    ["1/2,1/3\n1,2", 1, 1, '"1/2" is not a number'],
    ["$1,2\n$3,4", 1, 1, '"$1" is not a number'],
    ["１,２\n3,4", 1, 1, "is not a number"],
    ["TRUE,2\nFALSE,4", 1, 1, '"TRUE" is not a number'],
    ["1,2\n3,4-2i", 2, 2, "the matrix is complex"],
    ["1+2j,2\n3j,4", 1, 1, "the matrix is complex"],
    ["1,5;2\n3;4.5", 1, 1, "has a point"],
    ["1,2\n3,1e6", 2, 2, "overflows fp16"],
    ['1,2\n"3,4\n5,6', 2, undefined, "never closed"],
    ['1,2\n3,"4\x1b[2J"', 2, 2, '"4\\u001b[2J"'],
    [" \n", undefined, undefined, "the file is empty"],
    ["a,b\n", undefined, undefined, "no numbers"],
  ];
  for (const [text, line, column, message] of cases) {
    it(`says of ${JSON.stringify(text)}: ${message}`, async () => {
      const error = await assertRejects(
        () => read(text, { field: fp16 }),
        MatrixFileError,
        message,
      );
      assertEquals([error.line, error.column], [line, column]);
    });
  }
});

describe("an ambiguous table", () => {
  const cases = [
    ["1,234;5", [{ decimal: "," }, [[1.234, 5]]], [{ decimal: "." }, [[1234, 5]]]],
    ["1.234;5", [{ decimal: "," }, [[1234, 5]]], [{ decimal: "." }, [[1.234, 5]]]],
    ["1,5;1.000", [{ decimal: "," }, [[1.5, 1000]]]],
    ["b\n1,5\n2,25", [{ decimal: "," }, [[1.5], [2.25]]], [{ separator: "," }, [[1, 5], [2, 25]]]],
    ["1,05\n-0,5", [{ decimal: "," }, [[1.05], [-0.5]]]],
    ["1,5\n2\n3,25", [{ decimal: "," }, [[1.5], [2], [3.25]]]],
    ["0,1\n0.5,2.5", [{ header: true }, [[0.5, 2.5]]], [{ header: false }, [[0, 1], [0.5, 2.5]]]],
    ["city,2019,2020\nOslo,1,2", [{ header: true }, [[1, 2]]]],
    ["10%,20%\n1,2", [{ header: true }, [[1, 2]]]],
    ["0-9,1\n10-19,2", [{ rowNames: true }, [[1], [2]]]],
    ["a b\n1 5 6\n2 7 8", [{ rowNames: true }, [[5, 6], [7, 8]]], [{ rowNames: false }, [
      [1, 5, 6],
      [2, 7, 8],
    ]]],
    ["a,b\n7,1.5,2.5\n3,0.5,4.5", [{ rowNames: true }, [[1.5, 2.5], [0.5, 4.5]]]],
    ["a,1\nTotal,2", [{ rowNames: true }, [[1], [2]]]],
    ...["% change", "# of units", "#1", "//x"].map((name) => [
      `,a,b\nsales,1,2\n${name},3,"4,5"\ncost,5,6`,
      [{ comments: true }, [[1, 2], [5, 6]]],
      [{ comments: false }, [[1, 2], [3, 4.5], [5, 6]]],
    ]),
    ["%CV 1 2\nmean 3 4", [{ comments: false }, [[1, 2], [3, 4]]], [{ comments: true }, [[3, 4]]]],
    ["size: 2 2\n1 2\n3 4", [{ skipLines: 1 }, [[1, 2], [3, 4]]]],
    ["2 2\n1.5 2.5\n3.5 4.5", [{ header: true }, [[1.5, 2.5], [3.5, 4.5]]]],
    ["2\n1.5\n2.5", [{ header: true }, [[1.5], [2.5]]], [{ header: false }, [[2], [1.5], [2.5]]]],
    ["2 3\n1 2 3\n4 5 6", [{ skipLines: 1 }, [[1, 2, 3], [4, 5, 6]]]],
    ["2 2 3\n1 1 5\n2 1 6\n2 2 7", [{ header: false }, [[2, 2, 3], [1, 1, 5], [2, 1, 6], [
      2,
      2,
      7,
    ]]]],
  ];
  for (const [text, ...readings] of cases) {
    it(`names the option that settles ${JSON.stringify(text)}`, async () => {
      for (const [options, rows] of readings) {
        const [[name, value]] = Object.entries(options);
        await assertRejects(
          () => read(text),
          MatrixFileError,
          `set ${name}: ${JSON.stringify(value)}`,
        );
        assertEquals(await rowsOf(text, options), rows);
      }
    });
  }

  const doubts = [
    ["1,5", [[1, 5]], { decimal: "," }, [[1.5]]],
    ["1,5\n-2,25\n1,5e3", [[1, 5], [-2, 25], [1, 5000]], { decimal: "," }, [[1.5], [-2.25], [
      1500,
    ]]],
    ["1.234,5", [[1.234, 5]], { decimal: "," }, [[1234.5]]],
    ["2 2\n1 2\n3 4", [[2, 2], [1, 2], [3, 4]], { header: true }, [[1, 2], [3, 4]]],
    ["2\n5\n7", [[2], [5], [7]], { header: true }, [[5], [7]]],
    ["0,1,2\n5,3,8", [[0, 1, 2], [5, 3, 8]], { header: true }, [[5, 3, 8]]],
    ["1,0.5\n2,0.25", [[1, 0.5], [2, 0.25]], { rowNames: true }, [[0.5], [0.25]]],
    ["0 9\n1 7\n2 8", [[0, 9], [1, 7], [2, 8]], { rowNames: true }, [[9], [7], [8]]],
    ["17;0,5\n40;1\n41;2", [[17, 0.5], [40, 1], [41, 2]], { rowNames: true }, [[0.5], [1], [2]]],
    ["ID,x\n9,4\n3,5", [[9, 4], [3, 5]], { rowNames: true }, [[4], [5]]],
  ];
  for (const [text, rows, options, settled] of doubts) {
    it(`reads ${JSON.stringify(text)}, and warns of the other reading`, async () => {
      const warnings = [], onWarning = (message) => warnings.push(message);
      const [[name, value]] = Object.entries(options),
        cure = `set ${name}: ${JSON.stringify(value)}`;
      assertEquals(await rowsOf(text, { onWarning }), rows);
      assertEquals(await rowsOf(text, { onWarning, ...options }), settled);
      const other = name === "decimal" ? { separator: "," } : { [name]: false };
      assertEquals(await rowsOf(text, { onWarning, ...other }), rows);
      assertEquals(warnings.map((message) => message.includes(cure)), [true]);
      assertEquals(
        (await readPoints(encode(text))).notices.filter((it) => it.includes(cure)).length,
        1,
      );
    });
  }

  it("warns on the console by default, and not of plain matrices", async () => {
    const { warn } = console, warnings = [];
    console.warn = (message) => warnings.push(message);
    try {
      for (const text of ["1 2\n2 4", "1,2,3\n4,5,6\n7,8,9", "1, 5", "a,b\n1,5", "0.5,1", "1,5"]) {
        await readMatrix(encode(text));
      }
    } finally {
      console.warn = warn;
    }
    assertEquals(warnings.map((message) => message.slice(0, 22)), ['<bytes>: "1,5" is read']);
  });

  it("asks nothing of comments and titles that cannot be rows", async () => {
    const texts = [
      "# rate,100\n1,2\n#5,6\n3,4",
      "#NAME of the run\n#### notes\n1 2\n3 4",
      "# rate,100,200\n,a,b\nx,1,2\n# checked twice\ny,3,4",
      "x 1 2\n# z 5 6\ny 3 4",
      "n = 2\n1 2\n3 4",
      ",1,2\n# was,5,6\n,3,4",
      "# size: 2 2\n1 2\n3 4",
      "size: 2 2\n\n1 2\n3 4",
    ];
    for (const text of texts) assertEquals(await rowsOf(text), [[1, 2], [3, 4]], text);
    for (const text of ["n = 2\n1\n3", "######\n1\n# checked\n3"]) {
      assertEquals(await rowsOf(text), [[1], [3]], text);
    }
    assertEquals(await rowsOf("# a b\n#\n1 2\n3 4", { ignore: ["a"] }), [[2], [4]]);
    assertEquals(await rowsOf("t=0 1\n1 2\n3 4", { header: true }), [[1, 2], [3, 4]]);
  });

  it("keeps a first row of whole numbers that does not stand out as the size", async () => {
    for (const [first, last] of [[[2, 2], 4], [[3, 2], 4.5], [[2, 5], 4.5]]) {
      const rows = [first, [1.5, 2.5], [3.5, last]];
      assertEquals(await rowsOf(rows.join("\n")), rows);
    }
  });

  it("loses a column of text only when asked, and holds to the options that it is given", async () => {
    await assertRejects(
      () => read("x,kind\n1,a\n2,b"),
      MatrixFileError,
      "list the column in ignore",
    );
    assertEquals(await rowsOf("x,kind\n1,a\n2,b", { ignore: ["kind"] }), [[1], [2]]);
    await assertRejects(() => read("1.5;2", { decimal: "," }), MatrixFileError, 'decimal mark ","');
    await assertRejects(() => read("a,1", { rowNames: false }), MatrixFileError, "not a number");
    for (const options of [{ decimal: ";" }, { separator: "1" }, { skipLines: -1 }]) {
      await assertRejects(() => read("1", options), RangeError, Object.keys(options)[0]);
    }
  });
});
