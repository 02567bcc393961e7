// The product on the device. Each workgroup takes slices of A and B into its memory, and each
// invocation adds them into a block of registers, one term at a time and in index order.
import { type FloatField, fp16, fp32 } from "../../field/mod.ts";
import { FROM_HALVES } from "../device/half.ts";
import type { Job, Shader } from "../device/job.ts";
import { type Piece, Resident, strideOf } from "../device/resident.ts";
import type { GpuTiles } from "../device/tiles.ts";

const upTo = (n: number): number[] => Array.from({ length: n }, (_, i) => i);

/** The type of four stored entries, and the function that makes a vector of them. */
function storageOf(stored: FloatField, accumulate: FloatField): string {
  if (stored === accumulate) {
    return "alias Stored = Four;\nfn widen(x: Stored) -> Four { return x; }";
  }
  // Halves are read as 32-bit words, which needs no `shader-f16`.
  return `${FROM_HALVES}
alias Stored = vec2<u32>;
fn widen(x: Stored) -> Four { return fromHalves(x.xxyy >> vec4(0u, 16u, 0u, 16u)); }`;
}

/**
 * Copies a slice of an operand into workgroup memory. Both A and Bᵀ are seen as `length`×k, and
 * each invocation moves 4×4 blocks, which it turns if the stored vectors run along k.
 */
function loadSlice(name: "a" | "b", length: string, first: string, tiles: GpuTiles): string {
  const across = tiles.size / 4, invocations = (tiles.size / tiles.block) ** 2;
  return `
    for (var t = index; t < ${across}u * ((terms + 3u) / 4u); t += ${invocations}u) {
      let p = ${first} + t % ${across}u;
      let q = start / 4u + t / ${across}u;
      var block = Block();
      if (4u * p < ${length}) {
        let stride = job.${name}Stride;
        let turned = job.${name}Turned != 0u;
        let at = select(4u * q * stride + p, 4u * p * stride + q, turned);
        block = Block(${upTo(4).map((d) => `widen(${name}[at + ${d}u * stride])`).join(", ")});
        if (turned) { block = transpose(block); }
      }
      let to = t / ${across}u * ${4 * across}u + t % ${across}u;
      ${upTo(4).map((d) => `${name}Slice[to + ${d * across}u] = block[${d}];`).join("\n      ")}
    }`;
}

/**
 * The sums are stored in fp32, which holds fp16 exactly, so a later dispatch can go on with them.
 * Neighbouring invocations own neighbouring vectors, so that they read different memory banks.
 */
function source(stored: FloatField, accumulate: FloatField, tiles: GpuTiles): string {
  const { size, block, depth } = tiles, side = size / block, across = size / 4;
  const scalar = accumulate === fp16 ? "f16" : "f32", vectors = upTo(block / 4);
  /** A line for each register, which holds rows 4i to 4i + 3 of column 4j + lane of the block. */
  const each = (line: (c: string, i: number, j: number, lane: number) => string): string =>
    vectors.flatMap((j) =>
      upTo(4).flatMap((lane) => vectors.map((i) => line(`c${i}_${4 * j + lane}`, i, j, lane)))
    ).join("\n    ");
  const place = (i: number, j: number, lane: number): string =>
    `x + ${i * side}u, 4u * (y + ${j * side}u) + ${lane}u`;

  return `${accumulate === fp16 ? "enable f16;" : ""}
alias Four = vec4<${scalar}>;
alias Block = mat4x4<${scalar}>;
${storageOf(stored, accumulate)}

struct Job { m: u32, n: u32, k: u32, goesOn: u32, aStride: u32, aTurned: u32, bStride: u32, bTurned: u32 }
@group(0) @binding(0) var<uniform> job: Job;
@group(0) @binding(1) var<storage, read> a: array<Stored>;
@group(0) @binding(2) var<storage, read> b: array<Stored>;
@group(0) @binding(3) var<storage, read_write> c: array<vec4<f32>>;
var<workgroup> aSlice: array<Four, ${across * depth}>;
var<workgroup> bSlice: array<Four, ${across * depth}>;

// Past the edge lie the sums of other invocations. Even to read and drop them would be a data race.
fn sumsAt(p: u32, j: u32) -> Four {
  if (4u * p >= job.m || j >= job.n) { return Four(); }
  return Four(c[j * ((job.m + 3u) / 4u) + p]);
}

// The padding stays zero, even where an infinity has met a padded zero.
fn store(p: u32, j: u32, sums: Four) {
  if (4u * p < job.m && j < job.n) {
    let inside = 4u * p + vec4(0u, 1u, 2u, 3u) < vec4(job.m);
    c[j * ((job.m + 3u) / 4u) + p] = select(vec4<f32>(), vec4<f32>(sums), inside);
  }
}

@compute @workgroup_size(${side}, ${side})
fn main(
  @builtin(workgroup_id) group: vec3<u32>,
  @builtin(local_invocation_id) own: vec3<u32>,
  @builtin(local_invocation_index) index: u32,
) {
  let x = group.x * ${across}u + own.x;
  let y = group.y * ${across}u + own.y;
  ${each((c) => `var ${c} = Four();`)}
  if (job.goesOn != 0u) {
    ${each((c, ...at) => `${c} = sumsAt(${place(...at)});`)}
  }
  for (var start = 0u; start < job.k; start += ${depth}u) {
    let terms = min(${depth}u, job.k - start);
    ${loadSlice("a", "job.m", `group.x * ${across}u`, tiles)}
    ${loadSlice("b", "job.n", `group.y * ${across}u`, tiles)}
    workgroupBarrier();
    for (var at = 0u; at < ${across}u * terms; at += ${across}u) {
      ${vectors.map((i) => `let a${i} = aSlice[at + own.x + ${i * side}u];`).join("\n      ")}
      ${vectors.map((j) => `let b${j} = bSlice[at + own.y + ${j * side}u];`).join("\n      ")}
      ${each((c, i, j, lane) => `${c} += a${i} * b${j}[${lane}];`)}
    }
    workgroupBarrier();
  }
  ${each((c, ...at) => `store(${place(...at)}, ${c});`)}
}`;
}

/**
 * A · B in a new fp32 matrix that lasts as long as the job. A and B share a field, which is fp16 if
 * `accumulate` is.
 */
export function gemm(
  job: Job,
  A: Resident,
  B: Resident,
  accumulate: FloatField,
  tiles: GpuTiles = job.device.tiles,
): Resident {
  const { size, block, depth } = tiles, C = Resident.zeros(job, fp32, A.rows, B.cols);
  const shader: Shader = {
    name: `gemm ${A.field.name} ${accumulate.name} ${size} ${block} ${depth}`,
    source: () => source(A.field, accumulate, tiles),
  };
  const layout = (X: Piece): number[] => [strideOf(X) / 4, Number(X.transposed)];
  C.eachPiece(({ buffer, rows, cols }, i, j) => {
    for (let k = 0; k < A.cols; k += job.device.side) {
      const a = A.piece(i, k), b = B.transpose().piece(j, k);
      job.dispatch(
        shader,
        [rows, cols, a.cols, Number(k > 0), ...layout(a), ...layout(b)],
        [a.buffer, b.buffer, buffer],
        Math.ceil(rows / size),
        Math.ceil(cols / size),
      );
    }
  });
  return C;
}
