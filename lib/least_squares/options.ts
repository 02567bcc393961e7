import { type AnyField, checkField } from "../field/mod.ts";
import { checkChoice, checkCount, checkOptions } from "../matrix/mod.ts";
import { LEAST_SQUARES_METHODS, type LeastSquaresOptions } from "./types.ts";

const FIELDS = ["factor", "residual", "krylov", "product"] as const;
const SHARES = ["rankTolerance", "innerTolerance"] as const;
const CALLBACKS = ["onStep", "onProgress"] as const;
const GMRES_OPTIONS = ["krylov", "product", "innerTolerance", "maxInnerIterations"] as const;

/** Throws unless the options of `leastSquares` make sense, but for the weights. */
export function checkLeastSquaresOptions(options: LeastSquaresOptions, working: AnyField): void {
  checkOptions(
    options,
    ["weights", "method", ...FIELDS, ...SHARES, "maxSteps", "maxInnerIterations", ...CALLBACKS],
    "leastSquares",
  );
  const { method = "auto", residual = working } = options;
  checkChoice(method, ["auto", ...LEAST_SQUARES_METHODS], "method");
  checkCount(options.maxSteps ?? 0, "maxSteps");
  checkCount(options.maxInnerIterations ?? 1, "maxInnerIterations", 1);
  for (const name of FIELDS) {
    const field = options[name];
    if (field === undefined) continue;
    checkField(field, name);
    if (field.unitRoundoff > 0 && working.unitRoundoff > 0) continue;
    throw new TypeError(
      `${name} cannot be set where a field is exact, since refinement takes square roots: ` +
        "leave it out, or use fields that round",
    );
  }
  for (const name of SHARES) {
    const share = options[name] ?? 0;
    if (typeof share === "number" && share >= 0 && share < 1) continue;
    throw new RangeError(`${name} must be a number from 0 to below 1, but it is ${share}`);
  }
  if (working.unitRoundoff === 0 && options.rankTolerance) {
    throw new RangeError(`rankTolerance must be 0 in ${working.name}, which is exact`);
  }
  for (const name of CALLBACKS) {
    if (options[name] === undefined || typeof options[name] === "function") continue;
    throw new TypeError(`${name} must be a function`);
  }
  const idle = GMRES_OPTIONS.find((name) => options[name] !== undefined);
  if (method === "ls-ir" && idle) {
    throw new TypeError(
      `${idle} is a setting of GMRES: leave it out, or use the method "gmres-lsir"`,
    );
  }
  // The factor 2 admits the same format in another rounding mode.
  if (residual.unitRoundoff > 2 * working.unitRoundoff) {
    throw new RangeError(
      `Residuals in ${residual.name} would be less precise than x in ${working.name}: ` +
        "use a wider field for them, or convert A and b with .to(field)",
    );
  }
}
