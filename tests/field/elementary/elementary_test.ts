import { assert, assertEquals, assertStrictEquals, assertThrows } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { bigNumber } from "../../../lib/field/bignumber.ts";
import * as M from "../../../mod.ts";
import { read } from "../../support/project.ts";
import { rational } from "../../support/rational.ts";
import { bare } from "../formats.ts";

const { elementary, counting, floatField, fp16, bf16, e4m3, e5m2, fp32, fp64, doubleDouble } = M;
const VALUES = [-Infinity, -2, -0, 0, 2, 3, Infinity, NaN];

describe("elementary", () => {
  it("keeps the field's own members, and is made once", () => {
    const f = elementary(fp16);
    assertEquals([f.name, f.largest, f.add(2048, 1)], ["fp16", 65504, 2048]);
    assertStrictEquals(elementary(fp16), f);
    assertStrictEquals(elementary(f), f);
    assertThrows(() => elementary("fp16"), TypeError, "must be a field");
  });

  it("serves a field that is a class with private members", () => {
    class Own {
      #inner = fp32;
      static {
        for (const [key, member] of Object.entries(bare(fp32))) {
          Own.prototype[key] = typeof member !== "function" ? member : function (...operands) {
            return this.#inner[key](...operands);
          };
        }
      }
    }
    const { exp, add } = elementary(new Own());
    assertEquals(add(exp(1), 0), Math.fround(Math.E));
  });

  it("has the min, max and comparisons of JavaScript in every field", () => {
    for (const field of [fp16, doubleDouble, bigNumber({ digits: 20 })]) {
      const f = elementary(field);
      for (const [a, b] of VALUES.flatMap((a) => VALUES.map((b) => [a, b]))) {
        const x = f.fromNumber(a), y = f.fromNumber(b);
        assertStrictEquals(f.toNumber(f.min(x, y)), Math.min(a, b));
        assertStrictEquals(f.toNumber(f.max(x, y)), Math.max(a, b));
        assertEquals(
          ["<", "<=", "==", "!=", ">=", ">"].map((is) =>
            f.select(x, is, y, f.one, f.zero) === f.one
          ),
          [a < b, a <= b, a === b, a !== b, a >= b, a > b],
        );
      }
    }
    assertThrows(() => elementary(fp16).select(1, "===", 1, 2, 3), RangeError, '"==="');
  });

  it("takes no draw where it rounds nothing", () => {
    const [f, g] = [1, 2].map(() => elementary(fp16.with({ rounding: "stochastic" })));
    f.select(
      f.min(1, 2),
      "<",
      f.max(1, 2),
      f.ulp(1),
      f.nextUp(f.fromBits(f.toBits(f.nextDown(1)))),
    );
    const thirds = (field) => Array.from({ length: 40 }, () => field.div(1, 3));
    assertEquals(thirds(f), thirds(g));
  });

  it("gives a counting field the same results, and its exceptions", () => {
    for (const rounding of ["nearest", "up", "stochastic"]) {
      const watched = counting(fp16.with({ rounding })), f = elementary(watched);
      const results = (f) => [-Infinity, -30, 2 ** -20, 1, 12, Infinity].map(f.exp);
      assertEquals(results(f), results(elementary(fp16.with({ rounding }))));
      f.add(1, 1);
      const { add, conversions, overflows, underflows } = watched.counts;
      assertEquals([add, conversions, overflows, underflows], [1, 6, 1, 1]);
    }
  });

  it("gives an exact field whole powers and special cases, and refuses the rest", () => {
    const f = elementary(rational), over = (a, b) => f.div(f.fromNumber(a), f.fromNumber(b));
    assertEquals(f.pow(over(-2, 3), over(-5, 1)), over(-243, 32));
    assertThrows(() => f.pow(over(2, 3), over(1e300, 1)), RangeError, "too long");
    assertEquals([f.exp(f.zero), f.log(f.one)], [f.one, f.zero]);
    assertThrows(() => f.exp(f.one), TypeError, "use a field that rounds");
  });

  it("reaches the ends of BigNumber's range", () => {
    const big = bigNumber({ digits: 20 });
    for (const field of [big, { ...big, fromExact: undefined }]) {
      const f = elementary(field), at = (name, ...xs) => f.format(f[name](...xs.map(f.parse)));
      // The expected digits are those of decimal.js, which has its own algorithms.
      assertEquals(at("exp", "-1e12"), big.parse("-1e12").exp().valueOf());
      assertEquals(at("log", "3e5000000000"), big.parse("3e5000000000").ln().valueOf());
      assertEquals(at("pow", "-10", "123456789"), "-1e+123456789");
      assertEquals([at("exp", "1e99999999"), at("exp", "-1e17")], ["Infinity", "0"]);
      assertEquals([at("pow", "-1", "1e99999999"), at("pow", "2", "1e-99999999")], ["1", "1"]);
      assertEquals([at("sin", "1e-99999999"), at("tanh", "1e99999999")], ["1e-99999999", "1"]);
      assertThrows(() => at("cos", "1e99999999"), RangeError, "too large");
    }
  });

  it("calls no function whose bits an engine may choose", () => {
    for (const file of ["approximations", "doubles", "elementary", "encoding", "series"]) {
      const used = read(`lib/field/${file}.ts`).match(/Math\.[a-z]\w*/g) ?? [];
      const inexact = used.filter((name) =>
        !/\.(abs|min|max|floor|ceil|round|sign|clz32)$/.test(name)
      );
      assertEquals(inexact, [], file);
    }
  });
});

describe("the numbers of a binary format", () => {
  it("have the bits of the processor's", () => {
    const view = new DataView(new ArrayBuffer(8)), random = new M.Random(1);
    for (const [field, width] of [[fp16, 16], [fp32, 32], [fp64, 64]]) {
      const f = elementary(field),
        edges = [0, -0, Infinity, -field.largest, field.smallestNormal / 4];
      const some = Array.from({ length: 200 }, () => field.fromNumber(random.normal() ** 9));
      for (const x of [...edges, ...some]) {
        view[`setFloat${width}`](0, x);
        const bits = view.getBigUint64(0) >> BigInt(64 - width);
        assertEquals(f.toBits(x), bits);
        assertStrictEquals(f.fromBits(bits), x);
      }
    }
    assertEquals([e4m3, fp16, bf16].map((f) => elementary(f).toBits(NaN)), [
      0x7fn,
      0x7e00n,
      0x7fc0n,
    ]);
    assertEquals([0x7e, 0x7f, 0xff].map(elementary(e4m3).fromBits), [448, NaN, NaN]);
    assertEquals(elementary(M.tf32).toBits(-2), 0x60000n);
  });

  it("follow one another in the order of their bits", () => {
    for (const field of [e4m3, e5m2, floatField({ precision: 2, emax: 3 })]) {
      const f = elementary(field);
      for (let code = 0n, x = 0; x < field.largest; code++) {
        const next = f.fromBits(code + 1n);
        assertEquals([f.nextUp(x), f.nextDown(-x), f.ulp(-x)], [next, -next, next - x]);
        assertStrictEquals(f.nextDown(next), x);
        assertStrictEquals(f.nextUp(-next), -x);
        x = next;
      }
    }
  });

  it("end as the format's options say", () => {
    const f = elementary(fp16), held = elementary(fp16.with({ saturate: true, subnormals: false }));
    assertEquals([65504, Infinity, -Infinity, NaN].map(f.nextUp), [
      Infinity,
      Infinity,
      -65504,
      NaN,
    ]);
    assertEquals([65504, -Infinity, NaN].map(f.ulp), [32, Infinity, NaN]);
    assertEquals([65504, 0, -(2 ** -14)].map(held.nextUp), [65504, 2 ** -14, -0]);
    assertEquals([held.ulp(2 ** -14), held.fromBits(1), held.fromBits(0x7c00)], [
      2 ** -14,
      0,
      65504,
    ]);
    assert(Number.isNaN(elementary(e4m3).nextUp(448)));
    assertEquals(elementary(fp64).nextDown(2 ** -1022), 2 ** -1022 - Number.MIN_VALUE);
  });

  it("refuse what is not theirs", () => {
    const f = elementary(fp16);
    for (const x of [0.1, 65536, 2 ** -25, "1"]) {
      assertThrows(() => f.toBits(x), RangeError, "fromNumber");
    }
    for (const bits of [-1, 65536n, 0.5, "1"]) {
      assertThrows(() => f.fromBits(bits), RangeError, "2^16");
    }
    const gapped = elementary(floatField({ precision: 3, emax: 2 }));
    assertThrows(() => gapped.fromBits(0b10100), RangeError, "emax");
    assertEquals(elementary(doubleDouble).ulp, undefined);
  });
});
