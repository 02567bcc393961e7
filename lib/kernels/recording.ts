// Turns a user's callback into a list of steps, by calling it with a field that only takes notes. Plain
// JavaScript can look at a value in ways that leave no note, so the list is then checked on a few numbers.
import { type DoubleDouble, type Elementary, isMember } from "../field/mod.ts";
import { RoundingStream } from "../random/rounding_stream.ts";
import { HOLDS, type Relation } from "./expression.ts";

/** A function of some entries, written against a field. */
export type Callback<T> = (f: Elementary<T>, ...values: T[]) => T;

/** An operation of `Elementary`, where a relation stands for `select`. The last step is `"return"`. */
export type StepName = keyof typeof ROUGH | Relation | "return";

/** One operation. An operand k ≥ 0 counts the inputs and then the steps, and ~k is constant k. */
export interface Step {
  readonly name: StepName;
  readonly operands: readonly number[];
}

/** What a callback does. */
export interface Recording<T> {
  readonly inputs: number;
  readonly steps: readonly Step[];
  /** The numbers that `fromNumber` was given, and the values of the field that served as operands. */
  readonly constants: readonly (T | number)[];
}

/** The operations that can be recorded, as the probes do them: they need only be about right. */
const ROUGH = {
  fromNumber: (a: number) => a,
  add: (a: number, b: number) => a + b,
  sub: (a: number, b: number) => a - b,
  mul: (a: number, b: number) => a * b,
  div: (a: number, b: number) => a / b,
  fma: (a: number, b: number, c: number) => a * b + c,
  neg: (a: number) => -a,
  abs: (a: number) => Math.abs(a),
  sqrt: (a: number) => Math.sqrt(a),
  min: (a: number, b: number) => Math.min(a, b),
  max: (a: number, b: number) => Math.max(a, b),
  exp: (a: number) => Math.exp(a),
  expm1: (a: number) => Math.expm1(a),
  log: (a: number) => Math.log(a),
  log1p: (a: number) => Math.log1p(a),
  pow: (a: number, b: number) => a ** b,
  sin: (a: number) => Math.sin(a),
  cos: (a: number) => Math.cos(a),
  tanh: (a: number) => Math.tanh(a),
};

/** Each input takes each of these in turn, while its neighbours take others. */
const PROBES = [0, 0.75, NaN, 1, Infinity, -1, -Infinity, -0];
/** All inputs at once take each of so many of the first. */
const COMMON_PROBES = 2;
/** A C compiler takes seconds over so many. This also ends a loop that waits for a value to change. */
const MOST_STEPS = 1000;

/** An operation as the passes see it. */
interface Operation {
  readonly name: StepName;
  /** The number of its operands. */
  readonly count: number;
  readonly rough: (a: number, b: number, c: number, d: number) => number;
}

const RETURN: Operation = { name: "return", count: 1, rough: (a) => a };

/** One call of a callback. It is given each operation, and answers with its result. */
interface Pass {
  spoiled: boolean;
  step(operation: Operation, a: unknown, b?: unknown, c?: unknown, d?: unknown): unknown;
}

let current: Pass | undefined;

/** Gives up the recording, even if the callback catches the error. */
function spoil(): never {
  if (current) current.spoiled = true;
  throw new TypeError(
    "A value or the field of an entrywise callback was kept for later: the callback must be pure",
  );
}

/** A mistake that the scalar operations would turn into NaN without a word. */
class OperandError extends TypeError {}

/** Stands for an entry, or for what was computed from one. */
class Placeholder {
  constructor(readonly pass: Pass, readonly place: number) {}
  valueOf(): never {
    return spoil();
  }
  toString(): never {
    return spoil();
  }
  toJSON(): never {
    return spoil();
  }
  get hi(): never {
    return spoil();
  }
  get lo(): never {
    return spoil();
  }
}

class Recorder<T> implements Pass, Recording<T> {
  spoiled = false;
  readonly steps: Step[] = [];
  readonly constants: (T | number)[] = [];

  constructor(readonly field: Elementary<T>, readonly inputs: number) {}

  step({ name, count }: Operation, a: unknown, b?: unknown, c?: unknown, d?: unknown): unknown {
    if (this.steps.length === MOST_STEPS) spoil();
    const operands = [name === "fromNumber" ? this.#number(a) : this.#place(a)];
    if (count > 1) operands.push(this.#place(b));
    if (count > 2) operands.push(this.#place(c));
    if (count > 3) operands.push(this.#place(d));
    return new Placeholder(this, this.inputs + this.steps.push({ name, operands }) - 1);
  }

  #number(x: unknown): number {
    return typeof x === "number" ? -this.constants.push(x) : spoil();
  }

  #place(x: unknown): number {
    if (x instanceof Placeholder) return x.pass === this ? x.place : spoil();
    if (typeof x === "number" && typeof this.field.one !== "number") {
      throw new OperandError(
        `The number ${x} is no value of ${this.field.name}: write f.fromNumber(${x}) in the callback`,
      );
    }
    return isMember(this.field, x) ? -this.constants.push(x as T) : spoil();
  }
}

/** As `Object.is`, which engines call where they would compute this in place. */
const isSame = (x: unknown, y: number): boolean =>
  typeof x === "number" && (x === y ? y !== 0 || 1 / x === 1 / y : x !== x && y !== y);

/** Follows a recording on numbers, and is spoiled by any operation or operand that is not the recorded one. */
class Prober<T> implements Pass {
  spoiled = false;
  /** The inputs, and then the result of each step. */
  readonly values: number[] = [NaN];
  #next = 0;

  constructor(readonly recording: Recording<T>) {}

  step(
    { name, count, rough }: Operation,
    a: unknown,
    b?: unknown,
    c?: unknown,
    d?: unknown,
  ): unknown {
    const { inputs, steps } = this.recording, next = this.#next, step = steps[next];
    if (step.name !== name) spoil();
    const { operands } = step, x = this.#checked(a, operands[0]);
    if (name === "return") return this.#next = 0;
    const y = count > 1 ? this.#checked(b, operands[1]) : 0;
    const z = count > 2 ? this.#checked(c, operands[2]) : 0;
    const w = count > 3 ? this.#checked(d, operands[3]) : 0;
    this.#next++;
    // The probes are most of the time of a small call, so the commonest operations are done in place.
    return this.values[inputs + next] = name === "mul"
      ? x * y
      : name === "add"
      ? x + y
      : rough(x, y, z, w);
  }

  #checked(x: unknown, place: number): number {
    if (place < 0) return this.#constant(x, this.recording.constants[~place]);
    const expected = this.values[place];
    return isSame(x, expected) ? expected : spoil();
  }

  #constant(x: unknown, expected: unknown): number {
    if (typeof expected === "number") return isSame(x, expected) ? expected : spoil();
    const { hi, lo } = expected as DoubleDouble, pair = x as DoubleDouble | undefined;
    return isSame(pair?.hi, hi) && isSame(pair?.lo, lo) ? hi : spoil();
  }
}

/** The operations that can be recorded, by name. Each hands its operands to the current pass. */
function tracedOperations(): [string, unknown][] {
  const choices = new Map(
    Object.entries(HOLDS).map(([name, holds]): [string, Operation] => [name, {
      name: name as Relation,
      count: 4,
      rough: (a, b, then, otherwise) => holds(a === b ? 0 : a - b) ? then : otherwise,
    }]),
  );
  const select = (a: unknown, relation: string, b: unknown, then: unknown, otherwise: unknown) =>
    (current ?? spoil()).step(choices.get(relation) ?? spoil(), a, b, then, otherwise);
  return Object.entries(ROUGH).map(([name, rough]): [string, unknown] => {
    const operation = { name: name as StepName, count: rough.length, rough };
    return [
      name,
      (a: unknown, b: unknown, c: unknown) => (current ?? spoil()).step(operation, a, b, c),
    ];
  }).concat([["select", select]]);
}

const tracers = new WeakMap<object, unknown>();

/** A field like `f` whose operations are traced. Those that look at a value spoil the pass. */
function tracerOf<T>(f: Elementary<T>): Elementary<unknown> {
  if (!tracers.has(f)) {
    const kept = Object.entries(f).map(([name, member]) => {
      const looks = typeof member === "function" && name !== "parse" && name !== "fromExact";
      return [name, looks ? spoil : member];
    });
    tracers.set(f, Object.fromEntries([...kept, ...tracedOperations(), ["valueOf", spoil]]));
  }
  return tracers.get(f) as Elementary<unknown>;
}

function probedRecording<T>(
  f: Elementary<T>,
  callback: Callback<unknown>,
  inputs: number,
): Recording<T> | undefined {
  const tracer = tracerOf(f), recorder = current = new Recorder(f, inputs), values: unknown[] = [];
  for (let k = 0; k < inputs; k++) values.push(new Placeholder(recorder, k));
  recorder.step(RETURN, callback(tracer, ...values));
  if (recorder.spoiled) return undefined;

  const prober = current = new Prober(recorder), { length } = PROBES;
  for (let probe = 0; probe < length + (inputs > 1 ? COMMON_PROBES : 0); probe++) {
    for (let k = 0; k < inputs; k++) {
      values[k] = prober.values[k] = PROBES[(probe < length ? probe + k : probe) % length];
    }
    prober.step(RETURN, callback(tracer, ...values));
  }
  return prober.spoiled ? undefined : recorder;
}

/**
 * The steps of a callback on so many values of a built-in field. Gives undefined if they cannot stand in for
 * it: if it throws, looks at a value, changes from call to call, or rounds at random in a field of its own
 * choice. No stream of draws is moved.
 */
export function record<T>(
  f: Elementary<T>,
  callback: Callback<T>,
  inputs: number,
): Recording<T> | undefined {
  // A rare branch on a random number, as in dropout, would often pass all of the probes.
  if (String(callback).includes("Math.random")) return undefined;
  const outer = current;
  try {
    const { result, drew } = RoundingStream.aside(() =>
      probedRecording(f, callback as Callback<unknown>, inputs)
    );
    return drew ? undefined : result;
  } catch (error) {
    if (error instanceof OperandError) throw error;
    // The scalar loop meets the error again if the entries give cause for it.
    return undefined;
  } finally {
    current = outer;
  }
}
