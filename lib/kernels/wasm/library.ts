import type { Arithmetic } from "./arithmetic/arithmetic.ts";
import type { ModuleBuilder } from "./emit/module.ts";
import { Program } from "./program.ts";

type Variant = string | number | boolean | undefined;
type Generator<V extends Variant[]> = (
  module: ModuleBuilder,
  arithmetic: Arithmetic,
  ...variant: V
) => void;

interface Node {
  program?: Program;
  readonly children: Map<unknown, Node>;
}

const root: Node = { children: new Map() };

function child(node: Node, key: unknown): Node {
  let found = node.children.get(key);
  if (found === undefined) node.children.set(key, found = { children: new Map() });
  return found;
}

/** One variant of a generator for one arithmetic. Fields that differ only in their seed share it. */
export function programFor<V extends Variant[]>(
  generate: Generator<V>,
  arithmetic: Arithmetic,
  ...variant: V
): Program {
  let node = child(child(root, arithmetic.key), generate);
  for (const key of variant) node = child(node, key);
  return node.program ??= new Program(
    [generate.name, arithmetic.key, ...variant].join(" "),
    (module) => generate(module, arithmetic, ...variant),
  );
}
