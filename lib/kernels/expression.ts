// Entrywise expressions. Each is written once against `Calculator`, and so runs on a field's scalars in
// the reference loops, and on vectors in a compiled kernel.
import type { Relation } from "../field/mod.ts";

export type { Relation };

/** Whether each relation holds, given the result of `Field.compare`. */
export const HOLDS: Readonly<Record<Relation, (order: number) => boolean>> = {
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  "==": (order) => order === 0,
  "!=": (order) => order !== 0,
  ">=": (order) => order >= 0,
  ">": (order) => order > 0,
};

/** The operations of a field on values that an expression cannot look into. */
export interface Calculator<V> {
  add(a: V, b: V): V;
  sub(a: V, b: V): V;
  mul(a: V, b: V): V;
  div(a: V, b: V): V;
  sqrt(a: V): V;
  neg(a: V): V;
  abs(a: V): V;
  /** b if it is greater than a or NaN, and else a. */
  max(a: V, b: V): V;
  select(a: V, relation: Relation, b: V, then: V, otherwise: V): V;
}

/**
 * The new value of an entry x, from its old one and from the entries of other matrices at its place.
 * It must be pure. Keep the function: its kernels are found by its identity.
 */
export type Expression = <V>(f: Calculator<V>, x: V, ...others: V[]) => V;

/** The everyday expressions of x and one other entry. */
export const MAP_OPERATIONS = {
  add: (f, x, y) => f.add(x, y),
  sub: (f, x, y) => f.sub(x, y),
  mul: (f, x, y) => f.mul(x, y),
  div: (f, x, y) => f.div(x, y),
  addAbs: (f, x, y) => f.add(x, f.abs(y)),
  maxAbs: (f, x, y) => f.max(x, f.abs(y)),
  abs: (f, _, y) => f.abs(y),
  neg: (f, _, y) => f.neg(y),
} as const satisfies Record<string, Expression>;

/** The name of an everyday expression. */
export type MapOperation = keyof typeof MAP_OPERATIONS;

/** Whether an expression of x and `count` other entries takes a root, and whether it needs x. */
export function needsOf(
  expression: Expression,
  count: number,
): { takesRoot: boolean; readsX: boolean } {
  let takesRoot = false;
  // Each value here only says whether it depends on x.
  const tracer = new Proxy({} as Calculator<boolean>, {
    get: (_, name: string) => (...operands: unknown[]): boolean => {
      takesRoot ||= name === "sqrt";
      return operands.includes(true);
    },
  });
  const readsX = expression(tracer, true, ...Array<boolean>(count).fill(false));
  return { takesRoot, readsX };
}
