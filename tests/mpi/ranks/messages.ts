import { assert, assertEquals, assertRejects, assertThrows } from "@std/assert";
import { bigFloat } from "../../../lib/field/big_float.ts";
import { MatrixFileError } from "../../../lib/io/mod.ts";
import { coreCount } from "../../../lib/kernels/runtime/threads.ts";
import { threadLimit } from "../../../lib/kernels/runtime/threads.ts";
import { openJob } from "../../../lib/mpi/job.ts";
import { add, cg, counting, doubleDouble, fp16, fp32, fp64, matmul, Matrix } from "../../../mod.ts";
import { distance, gaussian } from "./matrices.ts";
import { assertSame, assertShared, GRIDS, mpi, rank, size, spread } from "./support.ts";

const last = size - 1, ranks = Array.from({ length: size }, (_, k) => k);
const number = (x: number, field = fp64) => Matrix.from(field, [[x]]);

export const MESSAGES = {
  "sums in the field, pairwise"() {
    // In fp16, 2048 + 1 is 2048. So one by one the ones are all lost, and in pairs two are kept.
    const own = number(rank === 0 ? 2048 : 1, fp16), sum = size === 4 ? 2050 : 2048;
    assertEquals(mpi.allReduce(own).get(0, 0), sum);
    assertEquals(mpi.reduce(own)?.get(0, 0), rank === 0 ? sum : undefined);
    assertEquals(own.get(0, 0), rank === 0 ? 2048 : 1);
    const terms = ranks.map((r) => gaussian(doubleDouble, 2, 3, r));
    const pair = (k: number) => terms.slice(k, k + 2).reduce((X, Y) => add(X, Y));
    assertSame(mpi.allReduce(terms[rank]), size > 2 ? add(pair(0), pair(2)) : pair(0));
    const noisy = fp16.with({ rounding: "stochastic", seed: 1 });
    assertShared(mpi.allReduce(gaussian(noisy, 9 + rank, 9, rank).block(0, 0, 9)));
  },

  "splits into rows and columns"() {
    for (const [rows, cols] of GRIDS) {
      const { row, column } = mpi.split([rows, cols]),
        sumOf = (list) => list.reduce((a, b) => a + b);
      assertEquals([column.rank, row.rank], [Math.floor(rank / cols), rank % cols]);
      const inRow = ranks.filter((r) => Math.floor(r / cols) === column.rank);
      assertEquals(row.allReduce(number(rank)).get(0, 0), sumOf(inRow));
      const inColumn = ranks.filter((r) => r % cols === row.rank);
      assertEquals(column.allReduce(number(rank)).get(0, 0), sumOf(inColumn));
    }
    assertThrows(() => mpi.split([size, 2]), RangeError, `each of the ${size} ranks`);
    assertThrows(() => mpi.send(number(1), size), RangeError, "to must be a rank");
  },

  "counts messages, words and rounds"() {
    const { messages, words, rounds } = mpi.count(() =>
      mpi.broadcast(fp64, Matrix.zeros(fp64, 3, 5))
    );
    const total = mpi.allReduce(Matrix.vector(fp64, [messages, words]));
    assertEquals(total.toArray(), [[last], [15 * last]]);
    if (rank === 0) assertEquals(rounds, Math.ceil(Math.log2(size)));
  },

  "delivers a long message while its sender makes no call"() {
    if (size === 1) return;
    const { all } = openJob(), folder = all.firstValue(rank === 0 && Deno.makeTempDirSync());
    // It is longer than the buffers of a socket.
    const X = Matrix.zeros(fp64, 2000, 1000), timer = new Int32Array(new SharedArrayBuffer(4));
    if (rank === 0) {
      X.set(1999, 999, 7);
      mpi.send(X, last);
      for (const limit = Date.now() + 30_000; [...Deno.readDirSync(folder)].length === 0;) {
        assert(Date.now() < limit, "The message has not arrived");
        Atomics.wait(timer, 0, 0, 5);
      }
    } else if (rank === last) {
      assertEquals(mpi.receive(fp64, 0).get(1999, 999), 7);
      Deno.writeTextFileSync(`${folder}/arrived`, "");
    }
    mpi.barrier();
    if (rank === 0) Deno.removeSync(folder, { recursive: true });
  },

  "shares the cores of the host"() {
    assertEquals(threadLimit(), Math.max(1, Math.floor(coreCount() / size)));
  },

  "builds only its own blocks"() {
    for (const grid of GRIDS) {
      const asked = [],
        A = mpi.generate(fp64, 11, 7, (i, j) => (asked.push([i, j]), 100 * i + j), {
          grid,
          blockSize: 3,
        });
      const owner = ([i, j]) => (i / 3 | 0) % grid[0] * grid[1] + (j / 3 | 0) % grid[1];
      assert(asked.every((place) => owner(place) === rank));
      assertEquals(mpi.allReduce(number(asked.length)).get(0, 0), 77);
      assertEquals(A.local.toArray(), A.localRows.map((i) => A.localCols.map((j) => 100 * i + j)));
      assertSame(A.toMatrix(), Matrix.generate(fp64, 11, 7, (i, j) => 100 * i + j));
    }
  },

  async "reads only its own blocks"() {
    const file = new TextEncoder().encode(
      "%%MatrixMarket matrix coordinate real symmetric\n3 3 3\n1 1 2049\n3 2 -1\n3 2 -2\n",
    );
    const A = await mpi.readMatrix(file, { field: fp16, blockSize: 1 });
    assertEquals(A.toMatrix().toArray(), [[2048, 0, 0], [0, 0, -3], [0, -3, 0]]);
    assertEquals(mpi.allReduce(number(A.local.rows * A.local.cols)).get(0, 0), 9);
    await assertRejects(
      () => mpi.readMatrix(file, { maxBytes: 70, blockSize: 3 }),
      MatrixFileError,
    );
  },

  async "throws one rank's error at all"() {
    const source = rank === last ? "no such file.mtx" : new TextEncoder().encode(
      "%%MatrixMarket matrix array real general\n1 1\n1\n",
    );
    await assertRejects(() => mpi.readMatrix(source), MatrixFileError, "no such file.mtx");
    const bad = (i, j) => i === 3 && j === 2 ? "text" : 0;
    assertThrows(() => mpi.generate(fp64, 4, 4, bad, { blockSize: 1 }), TypeError, "Entry (3, 2)");
    const A = mpi.generate(fp64, 4, 4, (i, j) => i === 3 && j === 2 ? NaN : 1, { blockSize: 1 });
    for (const method of [mpi.lu, mpi.qr]) {
      assertThrows(() => method(A), RangeError, "(3, 2) is NaN");
    }
    assertThrows(() => mpi.lu(number(1)), TypeError, "must be a distributed matrix");
  },
};

/** What does not depend on the number of ranks, once there are several. */
export const CONTENTS = {
  "passes every digit of any field, from views too"() {
    for (const field of [fp64, fp32, fp16, doubleDouble, bigFloat(90), counting(fp64)]) {
      const third = (k: number) => field.div(field.fromNumber(k), field.fromNumber(3));
      const of = (r: number) =>
        Matrix.generate(field, 4, r + 2, (i, j) => i + j ? third(i - 7 * j + r) : -Infinity)
          .block(0, 0, 3, r).transpose();
      assertSame(mpi.broadcast(field, rank === last ? of(last) : undefined, last), of(last));
      const parts = mpi.gather(of(rank), last);
      assertEquals(parts?.length, rank === last ? size : undefined);
      parts?.forEach((part, r) => assertSame(part, of(r)));
      mpi.send(of(rank), (rank + 1) % size);
      assertSame(mpi.receive(field, (rank + last) % size), of((rank + last) % size));
    }
  },

  "joins the pieces of a long message"() {
    const { wire } = openJob().all, usual = wire.longestPiece, X = gaussian(fp64, 50, 41);
    wire.longestPiece = 1001;
    assertSame(mpi.broadcast(fp64, rank === 0 ? X : undefined), X);
    wire.longestPiece = usual;
  },

  "is an operator for the methods of one machine"() {
    const A = gaussian(fp64, 13, 9), X = gaussian(fp64, 13, 2, 2), D = spread(A, { blockSize: 2 });
    assert(distance(D.applyTransposed(X), [A.transpose(), X]) < 13 * fp64.unitRoundoff);
    const S = matmul(A.transpose(), A), b = gaussian(fp64, 9, 1);
    assert(distance(b, [S, cg(spread(S, { blockSize: 2 }), b, { tolerance: 1e-13 }).x]) < 1e-12);
  },
};
