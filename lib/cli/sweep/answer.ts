// The closing line of a sweep: how low can one go?
import { type AnyField, type FloatField, precisionOf } from "../../field/mod.ts";

/** What the answer needs to know of a run. */
interface Outcome {
  readonly field: string;
  readonly method: string;
  readonly converged: boolean;
  readonly predicted?: boolean;
  readonly history: readonly { readonly innerIterations: number }[];
}

/** The answer, for programs and for people. */
export interface Answer {
  /** For each method, or method on a factorization, the lowest field in which it converged with every seed. */
  readonly lowest: Readonly<Record<string, string | null>>;
  readonly message: string;
}

/** The name under which a run is compared with others: its method, and its factorization if those vary. */
export function seriesOf(
  { method, factorization }: { method: string; factorization: string },
  factorizations: readonly string[],
): string {
  return factorizations.length > 1 ? `${method} on ${factorization}` : method;
}

/** From low to high: by the bits of the significand, whatever the rounding, and then by range. */
function compareFields(a: AnyField, b: AnyField): number {
  const bits = (field: AnyField): number =>
    (field as Partial<FloatField>).options?.precision ?? precisionOf(field);
  return bits(a) - bits(b) || (a.largest ?? Infinity) - (b.largest ?? Infinity) || 0;
}

const LIST = new Intl.ListFormat("en-GB");

/** Sums up the runs on a system of order n. The fields have the names that the runs give them. */
export function answerFor(
  runs: readonly Outcome[],
  fields: readonly AnyField[],
  n: number,
): Answer {
  const names = fields.toSorted(compareFields).map(({ name }) => name);
  const methods = [...new Set(runs.map(({ method }) => method))];
  const runsOf = (field: string, method: string): Outcome[] =>
    runs.filter((run) => run.field === field && run.method === method);
  const lowest = Object.fromEntries(methods.map((method) => [
    method,
    names.find((field) => runsOf(field, method).every((run) => run.converged)) ?? null,
  ]));
  const reaching = (field: string | null): string[] => methods.filter((m) => lowest[m] === field);

  const [best, ...higher] = names.filter((field) => reaching(field).length > 0);
  if (best === undefined) {
    const message =
      "No field converged. Try wider ones, or raise --max-steps and --max-iterations.";
    return { lowest, message };
  }
  const isProved = reaching(best).some((method) => runsOf(best, method)[0].predicted);
  const hedge = isProved ? "as theory predicts" : "though theory does not promise it";
  const isExhaustive = !isProved &&
    reaching(best).every((method) =>
      runsOf(best, method).some((run) => run.history.some((step) => step.innerIterations >= n))
    );
  const sentences = [
    `The lowest field that converges is ${best}, with ${LIST.format(reaching(best))}, ${hedge}.`,
    ...isExhaustive ? [`A step took all ${n} iterations, which need no factors at all.`] : [],
    ...higher.map((field) => `With ${LIST.format(reaching(field))} it is ${field}.`),
    ...reaching(null).length > 0 ? [`With ${LIST.format(reaching(null))} there is none.`] : [],
  ];
  return { lowest, message: sentences.join(" ") };
}
