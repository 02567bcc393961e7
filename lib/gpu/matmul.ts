// α · A · B + β · C, for operands on the CPU or on the device.
import { type AnyField, checkField, fp16, fp32, widerField } from "../field/mod.ts";
import { checkMatrix, map, Matrix, scale, shapeOf } from "../matrix/mod.ts";
import type { Batch, Device } from "./device.ts";
import { DeviceMatrix, handedOver, isOnDevice, Resident } from "./gpu_matrix.ts";
import { type DevicePlan, devicePlan, multiply } from "./products.ts";
import { combine, gemm } from "./shaders.ts";
import type { GpuMatmulOptions, GpuMatrix } from "./types.ts";

/** A matrix on the host or on the device. */
type EitherMatrix = Matrix<unknown> | GpuMatrix;

/** The checked arguments. C is left out if β is zero, so that its entries are never read. */
interface Call<M> {
  readonly A: M;
  readonly B: M;
  readonly C?: M;
  readonly alpha: number;
  readonly beta: number;
  readonly output: AnyField;
  readonly plan: DevicePlan;
}

function checkOperand(X: EitherMatrix, name: string): void {
  if (!(X instanceof DeviceMatrix)) checkMatrix(X as Matrix<unknown>, name);
}

function checkIn(field: AnyField, X: EitherMatrix, name: string, other: string): void {
  if (X.field === field) return;
  throw new TypeError(
    `${name} is in ${X.field.name}, but ${other} is in ${field.name}: convert one with .to(field)`,
  );
}

function checked(
  device: Device,
  A: EitherMatrix,
  B: EitherMatrix,
  options: GpuMatmulOptions<unknown>,
): Call<EitherMatrix> {
  checkOperand(A, "A");
  checkOperand(B, "B");
  checkIn(A.field, B, "B", "A");
  if (A.cols !== B.rows) {
    throw new TypeError(
      `Cannot multiply ${shapeOf(A)} by ${
        shapeOf(B)
      }: B needs ${A.cols} rows, one for each column of A`,
    );
  }
  const plan = devicePlan(device, A.field, options, "gpu.matmul", ["alpha", "beta", "C", "output"]);
  const { C, alpha = 1, beta = 1, output = C?.field ?? A.field } = options;
  for (const [name, value] of Object.entries({ alpha, beta })) {
    if (!Number.isFinite(value)) {
      throw new RangeError(`${name} must be a finite number, but it is ${value}`);
    }
  }
  checkField(output, "output");
  if (C !== undefined) {
    checkOperand(C, "C");
    checkIn(output, C, "C", "the output");
    if (C.rows !== A.rows || C.cols !== B.cols) {
      throw new TypeError(`C must be ${A.rows}×${B.cols} like A · B, but it is ${shapeOf(C)}`);
    }
  } else if (options.beta !== undefined) {
    throw new TypeError("beta multiplies C: give C too, or leave beta out");
  }
  return { A, B, C: beta === 0 ? undefined : C, alpha, beta, output, plan };
}

/** A factor that overflows or underflows would spoil a result that is well within the range. */
function checkFactors({ alpha, beta }: Call<EitherMatrix>, field: AnyField): void {
  for (const [name, x] of Object.entries({ alpha, beta })) {
    const change = Math.abs(field.toNumber(field.fromNumber(x)) - x);
    if (change <= 2 * field.unitRoundoff * Math.abs(x)) continue;
    throw new RangeError(
      `${name} = ${x} does not fit in ${field.name}, in which it is applied: scale the matrices`,
    );
  }
}

/** The product comes back to be unscaled, so α and β are applied here, in fp32 or a wider output. */
async function fromHost(device: Device, call: Call<Matrix<unknown>>): Promise<Matrix<unknown>> {
  const { A, B, C, alpha, beta, output, plan } = call;
  if (alpha === 1 && !C) return await multiply(device, A, B, plan, output);
  const field = output.unitRoundoff > fp32.unitRoundoff ? widerField(output) : output;
  checkFactors(call, field);
  const addend = C && scale(C.to(field), field.fromNumber(beta));
  const sum = scale(await multiply(device, A, B, plan, field), field.fromNumber(alpha));
  return (addend ? map(sum, "add", addend) : sum).to(output);
}

function onDevice(batch: Batch, call: Call<EitherMatrix>): Resident {
  const { A, B, C, alpha, beta, output, plan: { low = fp32, accumulate, stored } } = call;
  if (!isOnDevice(A.field) || !isOnDevice(output) || !isOnDevice(low)) {
    const { name } = [A.field, output, low].find((field) => !isOnDevice(field))!;
    throw new TypeError(
      `Beside a matrix on the GPU every field is fp16 or fp32, but one is ${name}`,
    );
  }
  checkFactors(call, fp32);
  const there = (X: EitherMatrix, name: string): Resident =>
    X instanceof DeviceMatrix
      ? X.on(batch.device, name)
      : Resident.from(batch, X as Matrix<unknown>, X.field === fp16 ? fp16 : fp32);
  const rounded = (X: Resident): Resident =>
    stored === fp16 && X.field !== fp16 ? combine(batch, fp16, [1, X]) : X;
  const P = gemm(batch, rounded(there(A, "A")), rounded(there(B, "B")), accumulate);
  if (alpha === 1 && !C && output === fp32) return P;
  return combine(batch, output, [alpha, P], C && [beta, there(C, "C")]);
}

/** The work of `gpu.matmul`. */
export async function matmul(
  device: Device,
  A: EitherMatrix,
  B: EitherMatrix,
  options: GpuMatmulOptions<unknown> = {},
): Promise<EitherMatrix> {
  const call = checked(device, A, B, options);
  if ([A, B, call.C ?? A].every((X) => X instanceof Matrix)) {
    return await fromHost(device, call as Call<Matrix<unknown>>);
  }
  const cpuOption = call.plan.words > 1 ? "words" : options.scaling ? "scaling" : undefined;
  if (cpuOption) {
    throw new TypeError(
      `${cpuOption} is done on the CPU, so it needs matrices that are not uploaded`,
    );
  }
  const stays = A instanceof DeviceMatrix && B instanceof DeviceMatrix;
  return await device.run<EitherMatrix>((batch) => {
    const result = onDevice(batch, call);
    return stays ? handedOver(batch, result) : result.fetch(batch);
  });
}
