import {
  assert,
  assertEquals,
  assertGreater,
  assertLess,
  assertLessOrEqual,
  assertMatch,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { readPoints, readSparse } from "../../lib/io/mod.ts";
import { threadsFor } from "../../lib/mpi/job.ts";
import { openLibrary } from "../../lib/mpi/messages/library.ts";
import { piecesOf } from "../../lib/mpi/messages/wire.ts";
import { fp64, kernelMatrix, luCost, Matrix, nystrom, setThreads, solve } from "../../mod.ts";
import { dataPath, needs, needsData } from "../support/needs.ts";
import { filesUnder, read } from "../support/project.ts";
import { hasOpenMpi, mpirun, rankScript, WITH_ASSERTIONS } from "./launch.ts";
import { luModel, nystromModel } from "./model.ts";

const withMpi = needs("mpi", hasOpenMpi()),
  withBoth = { ignore: withMpi.ignore || needsData().ignore };
const slow = { ignore: withMpi.ignore || !Deno.env.get("MIXFIELD_SLOW") };
const u = fp64.unitRoundoff;
const POINTS = dataPath("data/features/abalone.csv");
const MATRICES = ["494_bus.mtx", "radfr1.mtx.gz"].map((name) => dataPath(`data/matrices/${name}`));

/** The examples that need `mpirun`, and that are therefore marked `ignore`, as modules. */
const EXAMPLES = ["docs/mpi.md", ...filesUnder("lib/mpi", ".ts")]
  .flatMap((path) => [...read(path).replace(/^ \* ?/gm, "").matchAll(/```ts ignore\n([^]*?)```/g)])
  .map(([, code]) => code.replace(/(?<=from ")@[^"]+/g, (name) => import.meta.resolve(name)))
  .map((code) => `data:application/typescript,${encodeURIComponent(code)}`);

setThreads(1);

function once(make) {
  let made;
  return () => made ??= make();
}

const serial = once(async () => ({
  values: nystrom(kernelMatrix((await readPoints(POINTS)).points), {
    rank: 12,
    oversample: 4,
    seed: 5,
  })
    .values.toArray().flat(),
  solved: await Promise.all(MATRICES.map(async (file) => {
    const A = await readSparse(file);
    return solve(A, Matrix.generate(fp64, A.rows, 1, () => 1));
  })),
}));

for (const ranks of [1, 2, 3, 4]) {
  const transport = ranks === 3 ? "tcp" : "memory";
  describe(`a job of ${ranks}, over ${transport}`, () => {
    const job = once(async () => {
      const data = withBoth.ignore ? {} : { points: POINTS, matrices: MATRICES };
      const work = JSON.stringify({ ...data, scripts: ranks === 2 ? EXAMPLES : [] });
      const { status, out, err } = await mpirun(ranks, [
        ...WITH_ASSERTIONS,
        rankScript("checks"),
        work,
      ], { transport });
      assertEquals(status, 0, err);
      const printed = out.trimEnd().split("\n");
      return { ...JSON.parse(printed.pop()), printed: printed.join("\n") };
    });

    if (ranks === 2) {
      it("runs the examples of the manual as they stand", withMpi, async () => {
        assertEquals(EXAMPLES.length, 2);
        const { printed } = await job();
        assertEquals(printed.match(/^Converged/gm).length, EXAMPLES.length);
        assertMatch(printed, /[1-9]\d* words sent/);
      });
    }

    it("passes the checks of its messages, methods and costs", withMpi, async () => {
      assertGreater((await job()).passed.length, 12);
    });

    it("finds the serial eigenvalues of a kernel on the abalone features", withBoth, async () => {
      const { values } = await serial(), found = (await job()).values;
      assertEquals(found.length, values.length);
      // The shift alone is several units of roundoff of the first eigenvalue.
      values.forEach((value, j) => assertLess(Math.abs(found[j] - value), 100 * u * values[0]));
    });

    it("solves 494_bus and radfr1 as accurately as one process", withBoth, async () => {
      for (const [k, expected] of (await serial()).solved.entries()) {
        const found = (await job()).solved[k], x = expected.x.toArray().flat();
        assert(found.converged && expected.converged, found.message);
        const gap = Math.max(...x.map((entry, i) => Math.abs(entry - found.x[i])));
        assertLessOrEqual(gap, 2 * u * Math.max(...x.map(Math.abs)));
        assertLessOrEqual(found.forwardErrorEstimate, 2 * expected.forwardErrorEstimate);
        assertLessOrEqual(found.backwardError, u);
      }
    });
  });
}

describe("a job that goes wrong ends with one message", () => {
  // Each job takes a second or two, so the commoner mistakes stand for the others.
  const CASES = [
    [withMpi, "throws", 2, /^Uncaught on rank 1: RangeError: Only one rank meets this/],
    [slow, "leaves", 2, /^Rank 0 waits for rank 1, which has ended, in barrier:/],
    [withMpi, "firstSkips", 2, /^Rank 1 waits for rank 0, which has ended, in toMatrix\(6×6 fp64/],
    [slow, "circle", 3, /^Rank 1 waits for rank 2 in receive; rank 2 waits for rank 1 in receive/],
    [
      withMpi,
      "otherCall",
      2,
      /^Rank \d called (allReduce, but rank 1 gather|barrier, but rank 0 allReduce)/,
    ],
    [slow, "otherOptions", 2, /^Rank \d called lu(?=.*partial)(?=.*tournament)/],
    [slow, "otherKernels", 2, /^Rank \d called lu.*-bit kernels with multiply-add/],
    [slow, "otherSize", 2, /^Rank \d called generate(?=.*4×4)(?=.*5×4)/],
    [withMpi, "lonelyBroadcast", 2, /^Rank 0 called broadcast\(root 0\), but rank 1 did not/],
    [withMpi, "unread", 2, /^Warning: rank 1 never received a matrix that rank 0 sent/],
  ];
  for (const [when, name, ranks, words] of CASES) {
    it(name, when, async () => {
      const options = { limit: 60, transport: "tcp" };
      const { status, out, err } = await mpirun(ranks, [rankScript("failing"), name], options);
      const messages = err.match(/^(Uncaught|Rank \d|Warning:).*/gm) ?? [];
      assertEquals([status, out, messages.length], [name === "unread" ? 0 : 1, "", 1], err);
      assertMatch(messages[0], words);
    });
  }
});

describe("MPI", () => {
  it("cuts a message into pieces that MPI can count", () => {
    const length = 2 ** 33 + 5, pieces = piecesOf(length);
    assertEquals([0, ...pieces.map(([, end]) => end)], [...pieces.map(([start]) => start), length]);
    assert(pieces.every(([start, end]) => end - start < 2 ** 31));
  });

  it("passes a matrix of over 2³¹ bytes", slow, async () => {
    assertEquals((await mpirun(2, [rankScript("long_message")])).out, "0 wrong\n");
  });

  it("shares only the cores that ranks have in common", () => {
    const seats = [["a", "ff"], ["a", "ff"], ["a", "0f"], ["a", "f00"], ["b", "ff"]]
      .map(([host, cores]) => ({ host, cores }));
    assertEquals([0, 3, 4].map((k) => threadsFor(seats[k], seats, k === 3 ? 4 : 8)), [2, 4, 8]);
  });

  it(
    "refuses a library that is missing, or is not Open MPI",
    { ignore: Deno.build.os !== "linux" },
    () => {
      assertThrows(() => openLibrary("libabsent.so"), Error, "Open MPI was not found");
      assertThrows(() => openLibrary("libm.so.6"), Error, "libm.so.6 is not Open MPI");
    },
  );

  it("has in its manual the figures of the models", () => {
    const n = 2 ** 17,
      b = 64,
      grid = [32, 32],
      manual = read("docs/mpi.md").replace(/ +/g, " ");
    const row = (messages: number, words: number) =>
      `| ${Math.round(messages).toLocaleString("en")} | ${
        Math.round(words / 1e6).toLocaleString("en")
      } million |`;
    const kernel = nystromModel(1e6, 100, 1024), rows = [row(kernel.messages, kernel.words)];
    for (const pivoting of ["partial", "tournament"]) {
      const own = luModel(n, b, grid, pivoting),
        paper = luCost(n, n, { pivoting, processors: grid, blockSize: b });
      rows.push(row(own.rounds, own.words), row(paper.messages, paper.words));
    }
    assertEquals(rows.filter((text) => !manual.includes(text)), []);
  });
});
