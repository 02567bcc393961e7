// α · X + β · Y on the device, in fp32. It also converts between fp32 and fp16.
import { type FloatField, fp16 } from "../../field/mod.ts";
import { FROM_HALVES, TO_HALF } from "../device/half.ts";
import type { Job, Shader } from "../device/job.ts";
import { Resident, strideOf } from "../device/resident.ts";
import { LEAST_SIZE } from "../device/tiles.ts";

/** A multiple of a matrix. */
export type Term = readonly [factor: number, X: Resident];

const entryOf = (name: string): string => `
fn ${name}Term(i: u32, j: u32) -> f32 {
  let at = i * job.${name}Down + j * job.${name}Across;
  if (job.${name}Half == 0u) { return job.${name}Factor * bitcast<f32>(${name}[at]); }
  return job.${name}Factor * fromHalves(vec4(${name}[at / 2u] >> (16u * (at % 2u)))).x;
}`;

/** An invocation takes two rows, since two halves share a word. */
const COMBINE: Shader = {
  name: "combine",
  source: () => `
struct Job {
  m: u32, n: u32, stride: u32, zHalf: u32, terms: u32,
  xFactor: f32, xHalf: u32, xDown: u32, xAcross: u32,
  yFactor: f32, yHalf: u32, yDown: u32, yAcross: u32,
}
@group(0) @binding(0) var<uniform> job: Job;
@group(0) @binding(1) var<storage, read> x: array<u32>;
@group(0) @binding(2) var<storage, read> y: array<u32>;
@group(0) @binding(3) var<storage, read_write> z: array<u32>;
${FROM_HALVES}
${TO_HALF}
${entryOf("x")}
${entryOf("y")}

fn bitsAt(i: u32, j: u32) -> u32 {
  if (i >= job.m) { return 0u; }
  var sum = xTerm(i, j);
  if (job.terms == 2u) { sum += yTerm(i, j); }
  return bitcast<u32>(sum);
}

@compute @workgroup_size(${LEAST_SIZE}, ${LEAST_SIZE})
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
  let i = 2u * id.x;
  if (i >= job.m || id.y >= job.n) { return; }
  let pair = vec2(bitsAt(i, id.y), bitsAt(i + 1u, id.y));
  let at = id.y * job.stride + i;
  if (job.zHalf != 0u) {
    z[at / 2u] = toHalf(pair.x) | (toHalf(pair.y) << 16u);
  } else {
    z[at] = pair.x;
    z[at + 1u] = pair.y;
  }
}`,
};

const bitsOf = (x: number): number => new Uint32Array(Float32Array.of(x).buffer)[0];

/** The sum of one or two terms, rounded into `field`, in a matrix that lasts as long as the job. */
export function combine(job: Job, field: FloatField, first: Term, second?: Term): Resident {
  const Z = Resident.zeros(job, field, first[1].rows, first[1].cols);
  const terms = [first, second ?? first];
  Z.eachPiece((z, i, j) => {
    const layouts = terms.flatMap(([factor, X]) => {
      const piece = X.piece(i, j), stride = strideOf(piece);
      return [
        bitsOf(factor),
        Number(X.field === fp16),
        ...piece.transposed ? [stride, 1] : [1, stride],
      ];
    });
    job.dispatch(
      COMBINE,
      [z.rows, z.cols, strideOf(z), Number(field === fp16), second ? 2 : 1, ...layouts],
      [...terms.map(([, X]) => X.piece(i, j).buffer), z.buffer],
      Math.ceil(z.rows / (2 * LEAST_SIZE)),
      Math.ceil(z.cols / LEAST_SIZE),
    );
  });
  return Z;
}
