// Solves for several columns that advance together. A solve is a generator that yields each vector
// that it wants multiplied, so that one product with a block can serve them all.
import type { AnyField } from "../field/mod.ts";
import { allFinite, type Matrix, sideBySide } from "../matrix/mod.ts";
import type { Maps, Problem } from "./problem.ts";

/** Asks for A or a preconditioner to be applied to the column v. */
export interface Request<T> {
  readonly map: keyof Maps<T>;
  readonly v: Matrix<T>;
  /** The relative error that a product with A may have. Without it, the field is that of v. */
  readonly allowed?: number;
}

/** The answer to a request, and the field that it was computed in. */
export interface Reply<T> {
  readonly w: Matrix<T>;
  readonly field: AnyField;
}

/** A cycle that yields its requests, is given each product, and returns an R. */
export type Asking<T, R> = Generator<Request<T>, R, Matrix<T>>;

/** A solve for one column, which is also told the field of each product. */
export type Solving<T, R> = Generator<Request<T>, R, Reply<T>>;

/** Runs a cycle by itself. */
export function answered<T, R>(maps: Maps<T>, run: Asking<T, R>): R {
  let next = run.next();
  while (!next.done) next = run.next(maps[next.value.map]!(next.value.v));
  return next.value;
}

function reply<T>(problem: Problem<T>, { map, v, allowed }: Request<T>): Reply<T> {
  return allowed === undefined
    ? { w: problem[map]!(v), field: v.field }
    : problem.inexact(v, allowed);
}

/** Answers requests of one kind by one product, as accurate as the most demanding of them needs. */
function replies<T>(problem: Problem<T>, requests: Request<T>[]): Reply<T>[] {
  const v = requests.length > 1 && sideBySide(requests.map(({ v }) => v));
  // A column that has overflowed must not spoil the others.
  if (!v || !allFinite(v)) return requests.map((request) => reply(problem, request));
  const least = requests.reduce((a, b) => b.allowed! < a.allowed! ? b : a);
  const { w, field } = reply(problem, { ...least, v });
  return requests.map((_, j) => ({ w: w.column(j).clone(), field }));
}

/** Runs the solves to their ends. They wait for each other at every product with A. */
export function inLockstep<T, R>(problem: Problem<T>, runs: Solving<T, R>[]): R[] {
  const states = runs.map((run) => run.next());
  if (runs.length === 1) {
    let [next] = states;
    while (!next.done) next = runs[0].next(reply(problem, next.value));
    return [next.value];
  }
  // Requests of one kind share a product, and the lowest kind is served first. A true residual is a
  // kind of its own only where the iterations multiply in other fields.
  const kindOf = ({ map, v, allowed }: Request<T>): number =>
    ["left", "right", "apply"].indexOf(map) +
    Number(allowed !== undefined && problem.fields.some((field) => field !== v.field));
  for (;;) {
    const waiting = states.flatMap((state, k) => state.done ? [] : [{ k, request: state.value }]);
    if (waiting.length === 0) return states.map(({ value }) => value as R);
    const first = waiting.reduce(
      (least, { request }) => Math.min(least, kindOf(request)),
      Infinity,
    );
    const served = waiting.filter(({ request }) => kindOf(request) === first);
    const answers = replies(problem, served.map(({ request }) => request));
    served.forEach(({ k }, j) => states[k] = runs[k].next(answers[j]));
  }
}
