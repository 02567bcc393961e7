// What a device's arithmetic does where WGSL leaves it free, found by products with known answers.
import { type FloatField, fp16, fp32, type Rounding } from "../field/mod.ts";
import { Matrix, readable } from "../matrix/mod.ts";
import { Random } from "../random/random.ts";
import type { Device } from "./device.ts";
import { devicePlan, multiplyUnguarded } from "./products.ts";
import type { GpuArithmetic, GpuProbe } from "./types.ts";

/** A · B, with the operands and the sums in one format. */
export type Product = (A: Matrix<number>, B: Matrix<number>) => Promise<Matrix<number>>;

/** A sum of two products, as its four factors. */
type Sum = readonly [a: number, x: number, b: number, y: number];

/** Which of 1 + ¾ε, its negative, and the tie 1 + ½ε each mode rounds away from zero. */
const MODES: Readonly<Record<string, Rounding>> = {
  "true,true,false": "nearest",
  "true,false,true": "up",
  "false,true,false": "down",
  "false,false,false": "zero",
};

/** The order of the random product that a simulation must repeat, and the length of its sums. */
const ORDER = 12, TERMS = 40;

/** The value of each sum, from the diagonal of one product. */
async function evaluated<Name extends string>(
  product: Product,
  format: FloatField,
  sums: Record<Name, Sum>,
): Promise<Record<Name, number>> {
  const list = Object.values<Sum>(sums);
  const C = await product(
    Matrix.from(format, list.map(([a, , b]) => [a, b])),
    Matrix.from(format, list.map(([, x, , y]) => [x, y])).transpose(),
  );
  return Object.fromEntries(Object.keys(sums).map((name, i) => [name, C.get(i, i)])) as Record<
    Name,
    number
  >;
}

/** Whether sums in index order, in `field`, give every bit of a random product. */
async function repeats(
  product: Product,
  format: FloatField,
  field: FloatField,
  fused: boolean,
): Promise<boolean> {
  const random = new Random(1), draw = (): number => random.normal();
  const A = Matrix.generate(format, ORDER, TERMS, draw),
    B = Matrix.generate(format, TERMS, ORDER, draw);
  return (await product(A, B)).toArray().every((row, i) =>
    row.every((found, j) => {
      let sum = 0;
      for (let k = 0; k < TERMS; k++) {
        const a = field.fromNumber(A.get(i, k)), b = field.fromNumber(B.get(k, j));
        sum = fused ? field.fma(a, b, sum) : field.add(sum, field.mul(a, b));
      }
      return sum === found;
    })
  );
}

/** The arithmetic behind a product in `format`. */
export async function arithmeticOf(product: Product, format: FloatField): Promise<GpuArithmetic> {
  const { largest, smallestNormal } = format, ulp = 2 * format.unitRoundoff, big = 2 ** 10;
  const found = await evaluated(product, format, {
    above: [1, 1, 3 / 4, ulp],
    below: [-1, 1, -3 / 4, ulp],
    tie: [1, 1, 1 / 2, ulp],
    // (1 + ε)² − (1 + 2ε), lifted out of the subnormal range.
    square: [-big, 1 + 2 * ulp, big * (1 + ulp), 1 + ulp],
    tinyInput: [smallestNormal / 4, big, 0, 0],
    tinyResult: [smallestNormal, 1 / 4, 0, 0],
    huge: [largest, 1, largest, 1],
  });
  const away = [found.above, found.below, found.tie].map((x) => Math.abs(x) > 1);
  const rounding: Rounding | undefined = MODES[String(away)];
  const fused = found.square === big * ulp * ulp;
  const kept = [found.tinyInput / big, found.tinyResult].map((x) => x === smallestNormal / 4);
  const subnormals = kept.every(Boolean);

  const guess = rounding && format.with({ rounding, subnormals });
  const agrees = guess && kept[0] === kept[1] && found.huge === guess.add(largest, largest) &&
    await repeats(product, format, guess, fused);
  return {
    ...{ rounding: rounding ?? "other", fused, subnormals, infinities: found.huge === Infinity },
    field: agrees ? guess : undefined,
    matches: agrees ? guess.name + (fused ? " with fused multiply-add" : "") : "none",
  };
}

/** The work of `gpu.probe`. */
export async function probe(device: Device, adapter: string): Promise<GpuProbe> {
  function probed(format: FloatField): Promise<GpuArithmetic> {
    const plan = devicePlan(device, format, {}, "gpu.probe");
    return arithmeticOf((A, B) => multiplyUnguarded(device, A, B, plan, format), format);
  }
  const half = device.hasF16 ? await probed(fp16) : undefined;
  return readable({ adapter, fp16: half, fp32: await probed(fp32) }, "GpuProbe");
}
