// The public class of tensor networks. It checks its arguments, and leaves the work to
// algorithms.ts.
import { checkRounds } from "../factor/mod.ts";
import { checkField, type Field, isFiniteIn } from "../field/mod.ts";
import {
  checkChoice,
  checkOptions,
  checkSameField,
  Inspectable,
  Matrix,
  norm,
  shiftAll,
} from "../matrix/mod.ts";
import {
  checkGoal,
  cutsFor,
  entryOf,
  full,
  merge,
  mergeCores,
  orthogonalize,
  round,
  roundByGram,
  split,
  sum,
  type TensorTruncation,
} from "./algorithms.ts";
import { checkFiniteTensor, checkIndex, checkModes, checkShapesAgree, shapeText } from "./dense.ts";
import { checkTensor, Tensor } from "./tensor.ts";
import {
  assemble,
  converted,
  fitsIn,
  levelled,
  mapCores,
  type Node,
  nodeCount,
  nodesOf,
  outerShape,
  ranksOf,
  replaced,
  scaledBy,
  type TensorFormat,
  type TensorTree,
  treeBelow,
  treeOf,
  treeText,
  withExponent,
} from "./tree.ts";

/** The options of {@linkcode TensorNetwork.round}. */
export interface RoundOptions extends TensorTruncation {
  /** `"svd"`, the default, errs by about max(`tolerance`, u). `"gram"` cannot get below about √u. */
  readonly method?: "svd" | "gram";
}

const ROUNDINGS = { svd: round, gram: roundByGram };

/** Scaling takes time in proportion to the exponent. */
const MOST_EXPONENT = 1 << 16;

/**
 * A tensor that is kept as small tensors on the nodes of a tree. Tucker, tensor train and
 * hierarchical Tucker are three such trees. Every operation returns a new network.
 *
 * @example
 * ```ts
 * import { fp64, lowRankTensor, Tensor } from "@mixfield/linalg";
 * import { assertEquals } from "@std/assert";
 *
 * const X = Tensor.generate(fp64, [9, 9, 9], (i, j, k) => i + j + k);
 * const train = lowRankTensor(X, { format: "tensor-train", tolerance: 1e-12 });
 * assertEquals([train.ranks, train.storedEntries], [[2, 2], 72]);
 * ```
 */
export class TensorNetwork<T> extends Inspectable {
  /** The number type of the nodes. */
  readonly field: Field<T>;
  /** The shape of the tensor that it stands for. */
  readonly shape: readonly number[];
  /** Which modes and children each node has. */
  readonly tree: TensorTree;
  /**
   * The nodes, from the root on. Each has a mode for each of its items in the tree and then, but for
   * the root, one for its parent.
   */
  readonly nodes: readonly Tensor<T>[];
  /** `ranks[k]` is the size of the edge between node k + 1 and its parent. */
  readonly ranks: readonly number[];
  /** The number of entries in all the nodes. */
  readonly storedEntries: number;
  /** The tensor is 2^exponent times the contracted nodes. It is 0 if the root fits in the field. */
  readonly exponent: number;
  readonly #root: Node<T>;

  /** @internal */
  constructor(root: Node<T>) {
    super();
    if (root?.core === undefined) {
      throw new TypeError("Make a network with TensorNetwork.from(format, nodes) or lowRankTensor");
    }
    this.field = root.core.entries.field;
    const whole = scaledBy(root.core, nodesOf(root).reduce((e, { core }) => e + core.exponent, 0));
    const top = whole.exponent !== 0 && fitsIn(this.field, whole) ? withExponent(whole, 0) : whole;
    // Copies, so that a user who sets an entry of a node changes no other network.
    this.#root = mapCores(root, ({ core }, number) => {
      const { shape, entries, exponent } = number === 0 ? top : scaledBy(core);
      return { shape, entries: entries.clone(), exponent };
    });
    this.shape = Object.freeze(outerShape(root));
    this.tree = treeBelow(root);
    this.nodes = Object.freeze(nodesOf(this.#root).map(({ core }) => new Tensor(core)));
    this.ranks = Object.freeze(ranksOf(root));
    this.storedEntries = this.nodes.reduce((count, node) => count + node.entries.rows, 0);
    this.exponent = top.exponent;
  }

  /**
   * The network with copies of the given nodes, times 2^exponent. A matrix is a node of two modes.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, Tensor, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const core = Tensor.from(fp64, [[[2]]]), u = Matrix.vector(fp64, [1, 3]);
   * assertEquals(TensorNetwork.from("tucker", [core, u, u, u]).get(1, 0, 1), 18);
   * ```
   */
  static from<T>(
    format: TensorFormat,
    nodes: readonly (Tensor<T> | Matrix<T>)[],
    exponent = 0,
  ): TensorNetwork<T> {
    if (!Array.isArray(nodes)) throw new TypeError("nodes must be an array of tensors");
    if (!Number.isInteger(exponent) || Math.abs(exponent) > MOST_EXPONENT) {
      throw new RangeError(
        `exponent must be an integer within ±${MOST_EXPONENT}, but it is ${exponent}`,
      );
    }
    const tree = treeOf(format, { nodes: nodes.length });
    if (nodes.length !== nodeCount(tree)) {
      throw new TypeError(
        `The tree ${treeText(tree)} has ${nodeCount(tree)} nodes, but ${nodes.length} are given`,
      );
    }
    const tensors: Tensor<T>[] = Array.from(
      nodes,
      (X) => X instanceof Matrix ? Tensor.tensorize(X, [X.rows, X.cols]) : X,
    );
    tensors.forEach((X, k) => {
      checkTensor(X, `Node ${k}`);
      checkSameField(tensors[0].entries, X.entries, `Node ${k}`, "root");
      checkFiniteTensor(X, `Node ${k}`);
    });
    return new TensorNetwork(assemble(tree, tensors.map((X, k) => scaledBy(X, k ? 0 : exponent))));
  }

  /**
   * Entry (i, j, …), without forming the tensor.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [1, 3]);
   * assertEquals(TensorNetwork.from("tensor-train", [u, u]).get(1, 1), 9);
   * ```
   */
  get(...index: number[]): T {
    checkIndex(index, this.shape);
    return entryOf(this.#root, index);
  }

  /**
   * The dense tensor that it stands for.
   *
   * @throws {OverflowError} If an entry is too large for the field.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [1, 3]);
   * assertEquals(TensorNetwork.from([0, [1]], [u, u]).toTensor().toArray(), [[1, 3], [3, 9]]);
   * ```
   */
  toTensor(): Tensor<T> {
    return new Tensor(full(this.#root));
  }

  /**
   * A copy in another field, each entry of each node rounded once. A node that would leave the range
   * is scaled into it.
   *
   * @example
   * ```ts
   * import { fp16, fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [2 ** 30]), v = Matrix.vector(fp64, [2 ** -28]);
   * assertEquals(TensorNetwork.from([0, [1]], [u, v]).to(fp16).get(0, 0), 4);
   * ```
   */
  to<U>(field: Field<U>): TensorNetwork<U> {
    checkField(field);
    return new TensorNetwork(mapCores(this.#root, ({ core }) => converted(core, field)));
  }

  /**
   * The Frobenius norm, by orthogonalization. It overflows only if the field cannot hold it.
   *
   * @example
   * ```ts
   * import { fp16, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp16, [3, 4]);
   * assertEquals(TensorNetwork.from([0, [1]], [u, u]).norm(), 25);
   * ```
   */
  norm(): T {
    const { entries, exponent } = levelled(orthogonalize(this.#root).core);
    return shiftAll(Matrix.generate(this.field, 1, 1, () => norm(entries)), exponent).get(0, 0);
  }

  /**
   * The sum with a network on the same tree. The ranks add up, unless only one node differs.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const [A, B] = [[1, 2], [3, 4]].map((values) => {
   * const u = Matrix.vector(fp64, values);
   * return TensorNetwork.from([0, [1]], [u, u]);
   * });
   * assertEquals([A.add(B).ranks, A.add(B).get(1, 1)], [[2], 20]);
   * ```
   */
  add(Y: TensorNetwork<T>): TensorNetwork<T> {
    return new TensorNetwork(sum(this.#root, this.#rootOf(Y), 1));
  }

  /**
   * This network minus one on the same tree.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [1, 3]), A = TensorNetwork.from([0, [1]], [u, u]);
   * assertEquals(A.subtract(A).norm(), 0);
   * ```
   */
  subtract(Y: TensorNetwork<T>): TensorNetwork<T> {
    return new TensorNetwork(sum(this.#root, this.#rootOf(Y), -1));
  }

  /**
   * α times this network. A JavaScript number is first rounded into the field.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [1, 3]);
   * assertEquals(TensorNetwork.from([0, [1]], [u, u]).scaled(2).get(1, 1), 18);
   * ```
   */
  scaled(alpha: T | number): TensorNetwork<T> {
    const factor = Tensor.generate(this.field, [], () => alpha), { core, edges } = this.#root;
    if (!isFiniteIn(this.field, factor.get())) {
      throw new RangeError(`alpha must be finite in ${this.field.name}, but it is ${alpha}`);
    }
    return new TensorNetwork({ core: mergeCores(core, scaledBy(factor), [], []), edges });
  }

  /**
   * The same tensor, with every node orthonormal toward its parent and the norm in the root.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [3, 4]);
   * assertEquals(TensorNetwork.from([0, [1]], [u, u]).orthogonalize().nodes[0].norm(), 25);
   * ```
   */
  orthogonalize(): TensorNetwork<T> {
    return new TensorNetwork(orthogonalize(this.#root));
  }

  /**
   * A network on the same tree with its ranks cut to `rank` or to `tolerance`.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const U = Matrix.from(fp64, [[1, 2], [2, 4], [3, 6]]);
   * assertEquals(TensorNetwork.from([0, [1]], [U, U]).round({ tolerance: 1e-12 }).ranks, [1]);
   * ```
   */
  round(options: RoundOptions): TensorNetwork<T> {
    checkOptions(options, ["rank", "tolerance", "method"], "round");
    const { method = "svd" } = options, edges = this.ranks.length;
    checkChoice(method, Object.keys(ROUNDINGS), "method");
    checkGoal(options, edges, "round");
    checkRounds(this.field, "round");
    return new TensorNetwork(ROUNDINGS[method](this.#root, cutsFor(options, edges)));
  }

  /**
   * Moves the items at some `places` of a node to a new child, which is orthonormal. It is a QR
   * factorization, or with `options` an SVD whose tolerance is relative to the norm of that node.
   *
   * @example
   * ```ts
   * import { fp64, Tensor, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const whole = TensorNetwork.from([0, 1, 2], [Tensor.zeros(fp64, [2, 3, 4])]);
   * assertEquals(whole.split(0, [1, 2]).tree, [0, [1, 2]]);
   * ```
   */
  split(node: number, places: readonly number[], options?: TensorTruncation): TensorNetwork<T> {
    const old = this.#node(node, 0);
    checkModes(places, old.edges.length, "places");
    if (places.length === 0) throw new RangeError("places must name an item to split off");
    if (options !== undefined) {
      checkOptions(options, ["rank", "tolerance"], "split");
      checkGoal(options, 1, "split");
    }
    const next = split(old, places, options && cutsFor(options, 1)[0]);
    return new TensorNetwork(replaced(this.#root, old, next));
  }

  /**
   * Contracts a node into its parent, where its items take its place.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertEquals } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [1, 3]);
   * assertEquals(TensorNetwork.from([0, [1]], [u, u]).merge(1).tree, [0, 1]);
   * ```
   */
  merge(node: number): TensorNetwork<T> {
    const child = this.#node(node, 1);
    const parent = nodesOf(this.#root).find(({ edges }) => edges.includes(child))!;
    const next = merge(parent, parent.edges.indexOf(child));
    return new TensorNetwork(replaced(this.#root, parent, next));
  }

  /**
   * The shape, the field, the tree and the ranks. `console.log` shows the same.
   *
   * @example
   * ```ts
   * import { fp64, Matrix, TensorNetwork } from "@mixfield/linalg";
   * import { assertMatch } from "@std/assert";
   *
   * const u = Matrix.vector(fp64, [1, 3]);
   * assertMatch(String(TensorNetwork.from([0, [1]], [u, u])), /^TensorNetwork 2×2 fp64/);
   * ```
   */
  override toString(): string {
    return [
      `TensorNetwork ${shapeText(this.shape)} ${this.field.name}`,
      `tree: ${treeText(this.tree)}`,
      `ranks: [${this.ranks.join(", ")}]`,
      `storedEntries: ${this.storedEntries}`,
      ...this.exponent === 0 ? [] : [`exponent: ${this.exponent}`],
    ].join("\n  ");
  }

  #node(number: number, first: number): Node<T> {
    const nodes = nodesOf(this.#root);
    if (Number.isInteger(number) && number >= first && number < nodes.length) return nodes[number];
    throw new RangeError(
      `node must be one of the ${nodes.length} nodes of ${treeText(this.tree)}, counted from 0` +
        `${first > 0 ? ", and not the root" : ""}, but it is ${number}`,
    );
  }

  #rootOf(Y: TensorNetwork<T>): Node<T> {
    if (!(Y instanceof TensorNetwork)) {
      throw new TypeError("Y must be a TensorNetwork: compress a dense tensor with lowRankTensor");
    }
    checkSameField(this.#root.core.entries, Y.#root.core.entries, "Y", "network");
    checkShapesAgree(this.shape, Y.shape);
    if (treeText(this.tree) === treeText(Y.tree)) return Y.#root;
    throw new TypeError(
      `The networks must have one tree, but they have ${treeText(this.tree)} and ${
        treeText(Y.tree)
      }`,
    );
  }
}
