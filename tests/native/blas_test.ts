import {
  assert,
  assertEquals,
  assertLessOrEqual,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { kernelsFor } from "../../lib/kernels/lookup.ts";
import { referenceKernels } from "../../lib/kernels/reference.ts";
import { reversed } from "../../lib/kernels/view.ts";
import { nativeKernels } from "../../lib/native/blas_kernels.ts";
import { useNativeBlas } from "../../lib/native/mod.ts";
import { cholesky, fp16, fp32, fp64, lu, matmul, Matrix, qr, solve } from "../../mod.ts";
import { inFolder } from "../io/files.ts";
import { distance, gaussian, reordered } from "../support/matrices.ts";
import { needs } from "../support/needs.ts";
import { runScript } from "../support/script.ts";
import { needsBlas, needsCc, succeeds } from "./support.ts";

/** Debian's libopenblas64-0. */
const WIDE = "libopenblas64.so.0";
const needsWide = needs("blas64", succeeds(() => Deno.dlopen(WIDE, {})));
const needsBoth = { ignore: needsBlas.ignore || needsWide.ignore };

/** A library with no more than the routines that are asked for. */
const SMALL_BLAS = `
  void cblas_dgemm(void) {}
  void cblas_sgemm(void) {}
  void cblas_sgemv(void) {}
  void cblas_dgemv(int order, int transpose, INT m, INT n, double alpha, double *A, INT lda,
                   double *x, INT incx, double beta, double *y, INT incy) {
    for (INT j = 0; j < n; j++)
      for (INT i = 0; i < m; i++) y[i * incy] += alpha * A[i + j * lda] * x[j * incx];
  }`;

describe("useNativeBlas", () => {
  it("multiplies views of every layout exactly", needsBlas, () => {
    using _ = useNativeBlas();
    for (const field of [fp64, fp32]) {
      const whole = (rows, cols) =>
        Matrix.generate(field, rows, cols, (i, j) => (i * i + 3 * j) % 7 - 3);
      const layouts = [
        (m, n) => whole(m + 3, n + 1).block(2, 1, m, n),
        (m, n) => whole(n + 2, m).block(1, 0, n, m).transpose(),
        (m, n) => new Matrix(reversed(whole(m, n), false, true)),
        (m, n) => new Matrix(reversed(whole(m, n), true, false)),
      ];
      for (const [m, n, k] of [[19, 17, 23], [70, 1, 65], [1, 70, 65], [70, 65, 1], [1, 1, 4100]]) {
        for (let code = 0; code < 64; code++) {
          const [C, A, B] = [[m, n], [m, k], [k, n]].map((shape, t) =>
            layouts[(code >> 2 * t) & 3](...shape)
          );
          const expected = C.clone(), sign = code % 3 ? 1 : -1;
          referenceKernels(field).gemm(expected, A, B, sign);
          kernelsFor(field).gemm(C, A, B, sign);
          assertEquals(String(C.toArray()), String(expected.toArray()), `${m} ${n} ${k} ${code}`);
        }
      }
    }
  });

  it("hands the products of a factorization to BLAS", () => {
    const calls = { gemm: 0, gemv: 0 }, count = (name) => () => calls[name]++;
    const kernels = nativeKernels(kernelsFor(fp64), {
      gemm: count("gemm"),
      gemv: count("gemv"),
      prepare() {},
    });
    const A = gaussian(fp64, 70, 70), back = (X, rows) => reversed(X, rows, !rows);
    kernels.gemm(A.clone(), A.transpose(), A, 1);
    kernels.gemm(A.clone(), back(A, false), back(A, true), -1);
    kernels.gemm(A.clone().row(0), A.row(1), A, -1);
    assertEquals(calls, { gemm: 2, gemv: 1 });
  });

  it("factors and solves as accurately, and can be undone", needsBlas, () => {
    const n = 150, A = gaussian(fp64, n, n), b = gaussian(fp64, n, 1, 2), limit = n * 2 ** -53;
    const before = [kernelsFor(fp64), kernelsFor(fp16)], expected = solve(A, b).x;
    const replaced = useNativeBlas(), blas = useNativeBlas();
    replaced.close();
    assert(kernelsFor(fp64) !== before[0] && kernelsFor(fp16) === before[1]);
    const { L, U, rowOrder } = lu(A),
      { Q, R } = qr(A),
      S = matmul(A, A.transpose()),
      C = cholesky(S).L;
    const { x, converged } = solve(A, b, { factor: fp32 });
    blas.close();
    assert(converged && kernelsFor(fp64) === before[0]);
    assertLessOrEqual(distance(reordered(A, rowOrder), [L, U]), limit);
    assertLessOrEqual(distance(A, [Q, R]), limit);
    assertLessOrEqual(distance(S, [C, C.transpose()]), limit);
    assertLessOrEqual(distance(expected, [x]), 2 ** -52);
  });

  it("refuses 64-bit integers, and keeps the BLAS that is in use", needsBoth, () => {
    using _ = useNativeBlas();
    const before = kernelsFor(fp64);
    assertThrows(() => useNativeBlas({ path: WIDE }), Error, "is a BLAS with 64-bit integers");
    assert(kernelsFor(fp64) === before);
  });

  it(
    "tells the width of integers under any name, and finds Fedora's library",
    needsCc,
    () =>
      inFolder(async (folder) => {
        const build = (name, ...flags) => {
          const args = [
            "-shared",
            "-fPIC",
            ...flags,
            "-o",
            `${folder}/${name}`,
            `${folder}/blas.c`,
          ];
          assert(new Deno.Command("cc", { args }).outputSync().success);
          return `${folder}/${name}`;
        };
        await Deno.writeTextFile(`${folder}/blas.c`, SMALL_BLAS);
        const path = build("libopenblasp.so.0", "-DINT=long");
        assertThrows(() => useNativeBlas({ path }), Error, "is a BLAS with 64-bit integers");
        // The search passes over that one.
        build("libopenblaso.so.0", "-DINT=int");
        const module = JSON.stringify(import.meta.resolve("../../lib/native/library.ts"));
        const { stdout } = await new Deno.Command(Deno.execPath(), {
          args: ["eval", `console.log((await import(${module})).openLibrary().name)`],
          env: { LD_LIBRARY_PATH: folder },
        }).output();
        assertEquals(new TextDecoder().decode(stdout), "libopenblaso.so.0\n");
      }),
  );

  it("says what to install, or what to allow", async () => {
    assertThrows(() => useNativeBlas({ path: "no-such-blas.so" }), Error, "Install OpenBLAS");
    const text = await runScript(
      `try { useNativeBlas(); } catch (error) { console.log(error.message); }`,
      {
        before: `import { useNativeBlas } from ${
          JSON.stringify(import.meta.resolve("../../lib/native/mod.ts"))
        };`,
      },
    );
    assertStringIncludes(text, "--allow-ffi");
  });
});
