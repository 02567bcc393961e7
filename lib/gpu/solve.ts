// `solve`, with LU factors whose trailing updates are taken on the device: section 7.3 of Higham and
// Mary, "Mixed precision algorithms in numerical linear algebra". Panels and refinement stay here.
import {
  BreakdownError,
  checkNoOverflow,
  eliminateByPanels,
  type Exchanges,
  LuFactors,
  OverflowError,
  type PivotStrategy,
  pivotStrategy,
  trailingUpdate,
} from "../factor/mod.ts";
import { type AnyField, fp16, fp32 } from "../field/mod.ts";
import {
  allFinite,
  checkOptions,
  checkRightSide,
  map,
  Matrix,
  readable,
  shifted,
  type Stored,
  withWorkspace,
} from "../matrix/mod.ts";
import {
  checked,
  type Choices,
  type FactorCache,
  Factored,
  liftFor,
  setUp,
  solved,
  type SolveResult,
} from "../solve/mod.ts";
import type { Device } from "./device.ts";
import { type DevicePlan, devicePlan, multiply } from "./products.ts";
import type { GpuSolveOptions, GpuSolveResult } from "./types.ts";

/** The options of `solve` that go with these factors. */
export const SOLVE_OPTIONS: readonly (keyof GpuSolveOptions)[] = [
  ...[
    "update",
    "factor",
    "pivoting",
    "scaling",
    "method",
    "residual",
    "krylov",
    "product",
  ] as const,
  ...["substitution", "maxSteps", "innerTolerance", "maxInnerIterations"] as const,
  ...["orthogonalization", "correction", "residualOf", "stopping", "onStep", "onProgress"] as const,
];

/** Each update brings a whole Schur complement back, so panels are wider than on the CPU. */
const panelFor = (n: number): number => 32 * Math.min(8, Math.max(1, Math.round(n / 256)));

/** How to factor. */
interface Elimination {
  readonly field: AnyField;
  readonly strategy: PivotStrategy<unknown>;
  readonly panel: number;
  readonly plan: DevicePlan;
  readonly onProgress?: (stage: string) => void;
}

/** Overwrites W with its factors. */
async function eliminate(device: Device, W: Matrix<unknown>, how: Elimination): Promise<Exchanges> {
  const { field, strategy, panel, plan, onProgress } = how;
  const stage = `LU factorization in ${field.name} on the GPU`;
  onProgress?.(stage);
  for (const steps = eliminateByPanels(W, strategy, panel);;) {
    const next = steps.next();
    if (next.done) return next.value;
    const { C, L, U } = next.value, product = await multiply(device, L, U, plan, field);
    if (!plan.scaling && !allFinite(product)) {
      const { name } = plan.low ?? plan.accumulate;
      throw new OverflowError(`A trailing update from ${name} overflowed: leave scaling on`);
    }
    map(C, "sub", product);
    onProgress?.(`${stage}, ${Math.floor(100 * (1 - (C.rows / W.rows) ** 3))}%`);
  }
}

/** The factors of the scaled A, where `solved` looks for them. */
async function factored<T>(
  device: Device,
  A: Stored<T>,
  b: Matrix<T>,
  choices: Choices,
  how: Elimination,
): Promise<FactorCache> {
  const { W, carrier, lift, size } = withWorkspace(() => {
    const { A: { stored }, carrier, equilibration } = setUp(A, b, choices.residual, choices);
    const size = equilibration.scaled.log2Largest;
    const lift = choices.scaling ? liftFor(how.field, size) ?? 0 : 0;
    const W = shifted(stored instanceof Matrix ? stored : stored.toMatrix(), lift, how.field);
    return { W, carrier: carrier.name, lift, size };
  });
  if (!allFinite(W)) {
    throw new OverflowError(`A does not fit in ${how.field.name}: leave scaling on`);
  }
  const exchanges = await eliminate(device, W, how);
  const asFactors = (LU: Matrix<unknown>): LuFactors<unknown> => new LuFactors(LU, exchanges);
  asFactors(checkNoOverflow(W, "the LU factors")).checkInvertible();
  const level = Math.floor((size + lift) / 2);
  return { kept: { carrier, factors: new Factored(W, { kind: "lu", asFactors, lift, level }) } };
}

function withDeviceNote<T>(
  result: SolveResult<T>,
  onDevice: boolean,
  note?: string,
): GpuSolveResult<T> {
  const message = note ? `${result.message} ${note}` : result.message;
  return readable({ ...result, message, onDevice }, "SolveResult");
}

/** The work of `gpu.solve`. */
export async function solve<T>(
  device: Device,
  A: Stored<T>,
  b: Matrix<T>,
  options: GpuSolveOptions<T>,
): Promise<GpuSolveResult<T>> {
  checkOptions(options, SOLVE_OPTIONS, "gpu.solve");
  const { update = {}, ...rest } = options, { factor: field = fp32, onProgress } = options;
  const settings = { ...rest, factorization: "lu" } as const, choices = checked(A, settings);
  checkRightSide(A, b, "b");
  const { low = fp16, accumulate = fp32, panel = panelFor(A.rows) } = update ?? {};
  const product = update instanceof Object ? { ...update, low, accumulate, panel } : update;
  const plan = devicePlan(device, field, product, "update", ["panel"]);
  const strategy = pivotStrategy(options.pivoting ?? "partial");
  trailingUpdate(field, product, strategy); // Checks the panel, and that the pivots lie within it.
  if (b.rows * b.cols === 0) return withDeviceNote(solved(A, b, choices, settings), false);

  const onCpu = "The factors from the GPU would not do, so these are the CPU's.";
  let factors: FactorCache;
  try {
    factors = await factored(device, A, b, choices, { field, strategy, panel, plan, onProgress });
  } catch (error) {
    if (options.factor || !(error instanceof BreakdownError)) throw error;
    return withDeviceNote(solved(A, b, choices, settings), false, onCpu);
  }
  const result = solved(A, b, choices, settings, factors),
    onDevice = result.fields.factor === field.name;
  const updates = A.rows > panel
    ? `The updates were ${(plan.low ?? plan.accumulate).name} products on the GPU.`
    : "A fits in one panel, so the GPU had no update to take.";
  return withDeviceNote(result, onDevice, onDevice ? updates : onCpu);
}
