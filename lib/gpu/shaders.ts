// The two shaders, for the product A · B and for α · X + β · Y, and the choice of the fastest tiles.
import { type FloatField, fp16, fp32 } from "../field/mod.ts";
import { type Batch, candidatesFor, type Device, LEAST_SIZE, type Shader } from "./device.ts";
import { type Piece, Resident, strideOf } from "./gpu_matrix.ts";
import type { GpuTiles } from "./types.ts";

/** WGSL for the values of the fp16 bits in the low halves of four words. Its `unpack2x16float` may flush subnormals. */
const FROM_HALVES = `
fn fromHalves(halves: vec4<u32>) -> vec4<f32> {
  let size = halves & vec4(0x7fffu);
  let rebias = select(vec4(112u << 23u), vec4(224u << 23u), size >= vec4(0x7c00u));
  let subnormal = bitcast<vec4<u32>>(vec4<f32>(size) * 0x1p-24f);
  let bits = select((size << vec4(13u)) + rebias, subnormal, size < vec4(0x400u));
  return bitcast<vec4<f32>>(bits | ((halves & vec4(0x8000u)) << vec4(16u)));
}`;

/**
 * WGSL that rounds the bits of an fp32 value to those of the nearest fp16 value, ties to even. Its own
 * conversions may round either way, and give anything on overflow.
 */
const TO_HALF = `
fn toHalf(bits: u32) -> u32 {
  let signBit = (bits >> 16u) & 0x8000u;
  let size = bits & 0x7fffffffu;
  if (size > 0x7f800000u) { return 0x7e00u; }
  let exponent = size >> 23u;
  let wide = select((size & 0x7fffffu) | 0x800000u, size - (112u << 23u), exponent > 112u);
  let lost = 126u - clamp(exponent, 101u, 113u);
  let rounded = (wide + (1u << (lost - 1u)) - 1u + ((wide >> lost) & 1u)) >> lost;
  return signBit | min(rounded, 0x7c00u);
}`;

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
 * each invocation moves 4×4 blocks, which it transposes if the stored vectors run along k.
 */
function loadSlice(name: "a" | "b", length: string, first: string, tiles: GpuTiles): string {
  const across = tiles.size / 4, invocations = (tiles.size / tiles.block) ** 2;
  return `
    for (var t = index; t < ${across}u * ((terms + 3u) / 4u); t += ${invocations}u) {
      let p = ${first} + t % ${across}u;
      let q = start / 4u + t / ${across}u;
      var block = Block();
      if (4u * p < ${length}) {
        let stride = params.${name}Stride;
        let isTransposed = params.${name}Transposed != 0u;
        let at = select(4u * q * stride + p, 4u * p * stride + q, isTransposed);
        block = Block(${upTo(4).map((d) => `widen(${name}[at + ${d}u * stride])`).join(", ")});
        if (isTransposed) { block = transpose(block); }
      }
      let to = t / ${across}u * ${4 * across}u + t % ${across}u;
      ${upTo(4).map((d) => `${name}Slice[to + ${d * across}u] = block[${d}];`).join("\n      ")}
    }`;
}

/**
 * The shader of the product. Each workgroup takes slices of A and B into its memory, and each
 * invocation adds them into a block of registers, one term at a time and in index order.
 *
 * The sums are stored in fp32, which holds fp16 exactly, so a later dispatch can go on with them.
 * Neighbouring invocations own neighbouring vectors, so that they read different memory banks.
 */
function gemmSource(stored: FloatField, accumulate: FloatField, tiles: GpuTiles): string {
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

struct Params { m: u32, n: u32, k: u32, continues: u32, aStride: u32, aTransposed: u32, bStride: u32, bTransposed: u32 }
@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> a: array<Stored>;
@group(0) @binding(2) var<storage, read> b: array<Stored>;
@group(0) @binding(3) var<storage, read_write> c: array<vec4<f32>>;
var<workgroup> aSlice: array<Four, ${across * depth}>;
var<workgroup> bSlice: array<Four, ${across * depth}>;

// Past the edge lie the sums of other invocations. Even to read and drop them would be a data race.
fn sumsAt(p: u32, j: u32) -> Four {
  if (4u * p >= params.m || j >= params.n) { return Four(); }
  return Four(c[j * ((params.m + 3u) / 4u) + p]);
}

// The padding stays zero, even where an infinity has met a padded zero.
fn store(p: u32, j: u32, sums: Four) {
  if (4u * p < params.m && j < params.n) {
    let inside = 4u * p + vec4(0u, 1u, 2u, 3u) < vec4(params.m);
    c[j * ((params.m + 3u) / 4u) + p] = select(vec4<f32>(), vec4<f32>(sums), inside);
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
  if (params.continues != 0u) {
    ${each((c, ...at) => `${c} = sumsAt(${place(...at)});`)}
  }
  for (var start = 0u; start < params.k; start += ${depth}u) {
    let terms = min(${depth}u, params.k - start);
    ${loadSlice("a", "params.m", `group.x * ${across}u`, tiles)}
    ${loadSlice("b", "params.n", `group.y * ${across}u`, tiles)}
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
 * A · B in a new fp32 matrix that lasts as long as the params. A and B share a field, which is fp16 if
 * `accumulate` is.
 */
export function gemm(
  batch: Batch,
  A: Resident,
  B: Resident,
  accumulate: FloatField,
  tiles: GpuTiles = batch.device.tiles,
): Resident {
  const { size, block, depth } = tiles, C = Resident.zeros(batch, fp32, A.rows, B.cols);
  const shader: Shader = {
    name: `gemm ${A.field.name} ${accumulate.name} ${size} ${block} ${depth}`,
    source: () => gemmSource(A.field, accumulate, tiles),
  };
  const layout = (X: Piece): number[] => [strideOf(X) / 4, Number(X.transposed)];
  C.eachPiece(({ buffer, rows, cols }, i, j) => {
    for (let k = 0; k < A.cols; k += batch.device.side) {
      const a = A.piece(i, k), b = B.transpose().piece(j, k);
      batch.dispatch(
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

/** A multiple of a matrix. */
type Term = readonly [factor: number, X: Resident];

const entryOf = (name: string): string => `
fn ${name}Term(i: u32, j: u32) -> f32 {
  let at = i * params.${name}Down + j * params.${name}Across;
  if (params.${name}Half == 0u) { return params.${name}Factor * bitcast<f32>(${name}[at]); }
  return params.${name}Factor * fromHalves(vec4(${name}[at / 2u] >> (16u * (at % 2u)))).x;
}`;

/**
 * α · X + β · Y in fp32, which also converts between fp32 and fp16. An invocation takes two rows, since
 * two halves share a word.
 */
const COMBINE: Shader = {
  name: "combine",
  source: () => `
struct Params {
  m: u32, n: u32, stride: u32, zHalf: u32, terms: u32,
  xFactor: f32, xHalf: u32, xDown: u32, xAcross: u32,
  yFactor: f32, yHalf: u32, yDown: u32, yAcross: u32,
}
@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> x: array<u32>;
@group(0) @binding(2) var<storage, read> y: array<u32>;
@group(0) @binding(3) var<storage, read_write> z: array<u32>;
${FROM_HALVES}
${TO_HALF}
${entryOf("x")}
${entryOf("y")}

fn bitsAt(i: u32, j: u32) -> u32 {
  if (i >= params.m) { return 0u; }
  var sum = xTerm(i, j);
  if (params.terms == 2u) { sum += yTerm(i, j); }
  return bitcast<u32>(sum);
}

@compute @workgroup_size(${LEAST_SIZE}, ${LEAST_SIZE})
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
  let i = 2u * id.x;
  if (i >= params.m || id.y >= params.n) { return; }
  let pair = vec2(bitsAt(i, id.y), bitsAt(i + 1u, id.y));
  let at = id.y * params.stride + i;
  if (params.zHalf != 0u) {
    z[at / 2u] = toHalf(pair.x) | (toHalf(pair.y) << 16u);
  } else {
    z[at] = pair.x;
    z[at + 1u] = pair.y;
  }
}`,
};

const bitsOf = (x: number): number => new Uint32Array(Float32Array.of(x).buffer)[0];

/** The sum of one or two terms, rounded into `field`, in a matrix that lasts as long as the params. */
export function combine(batch: Batch, field: FloatField, first: Term, second?: Term): Resident {
  const Z = Resident.zeros(batch, field, first[1].rows, first[1].cols);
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
    batch.dispatch(
      COMBINE,
      [z.rows, z.cols, strideOf(z), Number(field === fp16), second ? 2 : 1, ...layouts],
      [...terms.map(([, X]) => X.piece(i, j).buffer), z.buffer],
      Math.ceil(z.rows / (2 * LEAST_SIZE)),
      Math.ceil(z.cols / LEAST_SIZE),
    );
  });
  return Z;
}

/** The order of the product doubles from the first until a run takes this many milliseconds. */
const FIRST_ORDER = 256, LONG_ENOUGH = 40;
/** Past the side of a piece, a run grows by repeating the product, up to this many times. */
const MOST_REPEATS = 64;
const RUNS = 2;

/**
 * The milliseconds for products of fp16 matrices, with each kind of sum that the device has: the
 * best tiles for one kind can take twice as long for the other.
 */
async function timed(device: Device, tiles: GpuTiles, n: number, repeats: number): Promise<number> {
  const start = performance.now();
  await device.run((batch) => {
    const A = Resident.zeros(batch, fp16, n, n);
    for (let k = 0; k < repeats; k++) {
      if (device.hasF16) gemm(batch, A, A, fp16, tiles).free();
      if (k > 0) gemm(batch, A, A, fp32, tiles).free();
    }
    return batch.fetch(gemm(batch, A, A, fp32, tiles).buffers[0], 4);
  });
  return performance.now() - start;
}

/** The fastest of the candidates. */
export async function fastestTiles(device: Device): Promise<GpuTiles> {
  const candidates = candidatesFor(device.raw.limits);
  // The first run of a shader compiles it.
  for (const tiles of candidates) await timed(device, tiles, 4, 1);
  let n = Math.min(FIRST_ORDER, device.side), repeats = 1;
  while (repeats < MOST_REPEATS && await timed(device, device.tiles, n, repeats) < LONG_ENOUGH) {
    if (2 * n <= device.side) n *= 2;
    else repeats *= 4;
  }
  let best = device.tiles, least = Infinity;
  for (let run = 0; run < RUNS; run++) {
    for (const tiles of candidates) {
      const time = await timed(device, tiles, n, repeats);
      if (time < least) [best, least] = [tiles, time];
    }
  }
  return Object.freeze({ ...best });
}
