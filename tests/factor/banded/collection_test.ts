import { assertEquals, assertLess } from "@std/assert";
import { it } from "@std/testing/bdd";
import { readSparse } from "../../../lib/io/mod.ts";
import {
  banded,
  doubleDouble as dd,
  fp32,
  fp64,
  matmul,
  Matrix,
  norm,
  subtract,
} from "../../../mod.ts";
import { dataPath, needsData } from "../../support/needs.ts";

it("banded is backward stable on matrices from applications", needsData(), async () => {
  const cases = [
    ["matrices/s3rmq4m1.mtx.gz", fp32, "lu"],
    ["matrices/s3rmq4m1.mtx.gz", fp64, "cholesky"],
    ["matrices/494_bus.mtx", fp32, "cholesky"],
    ["matrices/radfr1.mtx.gz", fp64, "lu"],
    ["formats/west0479.mtx", fp64, "lu"],
  ];
  for (const [name, field, factorization] of cases) {
    const S = (await readSparse(dataPath(`data/${name}`))).to(field);
    const b = Matrix.generate(field, S.rows, 1, () => 1), factors = banded(S, { factorization });
    const x = factors.solve(b), r = subtract(b.to(dd), matmul(S.to(dd), x.to(dd)));
    const error = norm(r, "max").hi / (norm(S, "infinity") * norm(x, "max"));
    assertLess(error, 4 * field.unitRoundoff, name);
    if (S.rows === 5489) assertEquals(factors.lower, 191);
  }
});
