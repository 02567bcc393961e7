// The part of `@std/assert` that the tests use, on `node:assert`, for machines without JSR.
import nodeAssert from "node:assert";

export const AssertionError = nodeAssert.AssertionError;

export function fail(message = "Failed assertion"): never {
  nodeAssert.fail(message);
}

export function assert(condition: unknown, message?: string): asserts condition {
  if (!condition) fail(message ?? "Expected a truthy value");
}

export function assertFalse(condition: unknown, message?: string) {
  if (condition) fail(message ?? "Expected a falsy value");
}

// `@std/assert` takes 0 and -0 as equal in `assertEquals`, and `node:assert` does not.
function withoutNegativeZero(value: unknown): unknown {
  if (value === 0) return 0;
  if (Array.isArray(value)) return value.map(withoutNegativeZero);
  if (value && Object.getPrototypeOf(value) === Object.prototype) {
    return Object.fromEntries(Object.entries(value).map(([k, v]) => [k, withoutNegativeZero(v)]));
  }
  return value;
}

function labelled(message: string | undefined, check: () => void) {
  try {
    check();
  } catch (error) {
    fail(message ? `${message}: ${(error as Error).message}` : (error as Error).message);
  }
}

export function assertEquals<T>(actual: T, expected: T, message?: string) {
  labelled(
    message,
    () => nodeAssert.deepStrictEqual(withoutNegativeZero(actual), withoutNegativeZero(expected)),
  );
}

export function assertNotEquals<T>(actual: T, expected: T, message?: string) {
  labelled(
    message,
    () => nodeAssert.notDeepStrictEqual(withoutNegativeZero(actual), withoutNegativeZero(expected)),
  );
}

export function assertStrictEquals<T>(actual: unknown, expected: T, message?: string) {
  labelled(message, () => nodeAssert.strictEqual(actual, expected));
}

export function assertAlmostEquals(
  actual: number,
  expected: number,
  tolerance = Math.abs(expected) * 1e-7,
  message?: string,
) {
  if (Object.is(actual, expected) || Math.abs(actual - expected) <= tolerance) return;
  fail(`Expected ${actual} to be within ${tolerance} of ${expected}. ${message ?? ""}`);
}

const ordering = (words: string, holds: (a: number, b: number) => boolean) =>
  function (actual: number, expected: number, message?: string) {
    if (!holds(actual, expected)) fail(`Expected ${actual} ${words} ${expected}. ${message ?? ""}`);
  };

export const assertLess = ordering("<", (a, b) => a < b);
export const assertLessOrEqual = ordering("<=", (a, b) => a <= b);
export const assertGreater = ordering(">", (a, b) => a > b);
export const assertGreaterOrEqual = ordering(">=", (a, b) => a >= b);

export function assertStringIncludes(actual: string, expected: string, message?: string) {
  if (!actual.includes(expected)) {
    fail(`Expected "${actual}" to contain "${expected}". ${message ?? ""}`);
  }
}

export function assertMatch(actual: string, expected: RegExp, message?: string) {
  labelled(message, () => nodeAssert.match(actual, expected));
}

type ErrorClass<E> = abstract new (...args: never[]) => E;

function checked<E extends Error>(error: unknown, kind?: ErrorClass<E>, includes?: string): E {
  if (kind && !(error instanceof kind)) fail(`Expected a ${kind.name}, but got ${error}`);
  if (includes) assertStringIncludes((error as Error).message, includes);
  return error as E;
}

export function assertThrows<E extends Error>(
  run: () => unknown,
  kind?: ErrorClass<E>,
  includes?: string,
): E {
  try {
    run();
  } catch (error) {
    return checked(error, kind, includes);
  }
  fail("Expected the function to throw");
}

export function assertRejects<E extends Error>(
  run: () => PromiseLike<unknown>,
  kind?: ErrorClass<E>,
  includes?: string,
): Promise<E> {
  return Promise.resolve(run()).then(
    () => fail("Expected the function to reject"),
    (error) => checked(error, kind, includes),
  );
}
