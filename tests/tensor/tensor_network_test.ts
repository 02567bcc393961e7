import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertGreater,
  assertLess,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import {
  fp16,
  fp32,
  fp64,
  lowRankTensor,
  Matrix,
  OverflowError,
  Random,
  svd,
  Tensor,
  TensorNetwork,
} from "../../mod.ts";
import { distance } from "../support/matrices.ts";
import {
  basis,
  byDefinition,
  errorOf,
  exponentialTensor,
  FORMATS,
  gaussianTensor,
  networkOn,
} from "./support.ts";

const BINARY = [[[0], [1]], [[2], [3]]];
const TREES = [[[0], [1], [2], [3]], [0, [1, [2, [3]]]], BINARY, [2, [[3], 0], [1]]];
const U64 = fp64.unitRoundoff;

const gaussianOn = (tree, seed, n = 4, r = 3) =>
  networkOn(tree, n, r, (shape, k) => gaussianTensor(fp64, shape, 100 * seed + k));

describe("TensorNetwork", () => {
  it("gives the entries, the tensor and the norm of the definition", () => {
    for (const tree of TREES) {
      const A = gaussianOn(tree, 1), X = byDefinition(A), size = X.norm();
      assertLess(errorOf(X, A.toTensor()), 8 * U64);
      assertAlmostEquals(A.get(3, 0, 2, 1), X.get(3, 0, 2, 1), 8 * U64 * size);
      assertAlmostEquals(A.norm(), size, 16 * U64 * size);
    }
  });

  it("stores what the thesis counts for each format", () => {
    const X = gaussianTensor(fp64, [5, 5, 5, 5]), [d, n, r] = [4, 5, 3];
    assertEquals(
      FORMATS.slice(0, 3).map((format) => lowRankTensor(X, { format, rank: r }).storedEntries),
      [d * n * r + r ** d, (d - 2) * n * r * r + 2 * n * r, d * n * r + (d - 2) * r ** 3 + r * r],
    );
  });

  it("keeps its tensor through every merge and split", () => {
    for (const tree of TREES) {
      const A = gaussianOn(tree, 2, 3, 2), X = byDefinition(A);
      for (let node = 1; node < A.nodes.length; node++) {
        assertLess(errorOf(X, byDefinition(A.merge(node))), 8 * U64);
        assertLess(errorOf(X, byDefinition(A.split(node, [0]))), 16 * U64);
      }
      const B = A.split(0, [1, 0], { tolerance: 1e-12 });
      assertEquals(B.tree[0], [tree[1], tree[0]]);
      assertLess(errorOf(X, byDefinition(B)), 32 * U64);
    }
  });

  it("adds by concatenation, or in the one node that differs", () => {
    for (const tree of TREES) {
      const A = gaussianOn(tree, 3), B = gaussianOn(tree, 4, 4, 2), X = byDefinition(A);
      assertEquals(A.add(B).ranks, A.ranks.map(() => 5));
      assertLess(errorOf(X.add(byDefinition(B)), A.add(B)), 8 * U64);
      assertLess(errorOf(X.subtract(byDefinition(B).scaled(3)), A.subtract(B.scaled(3))), 8 * U64);
      const C = TensorNetwork.from(
        tree,
        A.nodes.with(2, gaussianTensor(fp64, A.nodes[2].shape)),
      );
      assertEquals(A.subtract(C).ranks, A.ranks);
      assertLess(errorOf(X.subtract(byDefinition(C)), A.subtract(C)), 8 * U64);
      assertEquals(A.add(B).subtract(B).round({ tolerance: 1e-12 }).ranks, A.ranks);
    }
  });

  it("orthogonalizes every node toward the root", () => {
    for (const tree of TREES) {
      for (const node of gaussianOn(tree, 5).orthogonalize().nodes.slice(1)) {
        const Qt = node.matricize([node.shape.length - 1]);
        assertLess(distance(Matrix.identity(fp64, Qt.rows), [Qt, Qt.transpose()]), 8 * U64);
      }
    }
  });

  it("rounds to a tolerance or to given ranks, by either method", () => {
    const X = exponentialTensor(7, 4);
    for (const format of FORMATS) {
      const A = lowRankTensor(X, { format, tolerance: 0 }),
        rank = A.ranks.map((_, k) => k % 3 ? 3 : 2);
      for (const method of ["svd", "gram"]) {
        for (const tolerance of [0.5, 0.2, 0.1]) {
          const B = A.round({ tolerance, method });
          assertLess(errorOf(X, B), tolerance);
          assertLess(B.storedEntries, A.storedEntries);
        }
        assertEquals(A.round({ rank, method }).ranks, rank);
      }
    }
  });

  it("obeys Corollaries 4.1 to 4.4, with c = 1", () => {
    for (const field of [fp32, fp16]) {
      for (const tree of TREES) {
        const [A, B] = [6, 7].map((seed) => gaussianOn(tree, seed, 6, 2).orthogonalize().to(field));
        const Z = A.add(B.scaled(A.norm() / B.norm())), X = Z.to(fp64).toTensor();
        const n = Z.nodes.length, leaves = JSON.stringify(tree).match(/\[\d\]/g).length;
        // Definition 4.2: each node's spectral norm toward the root, and the root's share of the norm.
        const product = Z.to(fp64).nodes.reduce((product, node, k) => {
          if (k === 0) return node.norm() * 2 ** Z.exponent / X.norm();
          const alpha = svd(node.matricize([node.shape.length - 1])).S.get(0, 0);
          assertLess(alpha, Math.SQRT2 * (1 + 4 * field.unitRoundoff));
          return product * alpha;
        }, 1);
        const unit = Math.max(...Z.ranks) * field.unitRoundoff, Y = X.to(field);
        assertLess(errorOf(X, Z.toTensor()), (n - 1) * product * unit);
        assertLess(errorOf(Y, lowRankTensor(Y, { format: tree, rank: 4 })), (n - 1) * unit);
        assertLess(errorOf(X, Z.orthogonalize()), 2 * (n - 1) * product * unit);
        const bound = (2 * (n - 1) * product + 4 * (n - 1) - 2 * leaves) * unit;
        // The bound is generous: in practice the error is a few u.
        assertLess(errorOf(X, Z.round({ tolerance: 0 })), Math.min(bound, 12 * field.unitRoundoff));
      }
    }
  });

  it("shares no entries with its inputs", () => {
    const u = Tensor.from(fp64, [[1], [2]]),
      A = TensorNetwork.from([0, [1]], [u, u]),
      B = A.scaled(1);
    u.set(0, 0, 9);
    B.nodes[1].set(0, 0, 5);
    assertEquals([A.get(0, 0), B.get(0, 0)], [1, 5]);
  });

  it("refuses bad input", () => {
    const A = gaussianOn(BINARY, 1), u = Matrix.vector(fp64, [1, 2]), from = TensorNetwork.from;
    for (
      const [call, kind, text] of [
        [() => from("tucker", u), TypeError, "array of tensors"],
        [() => from("hierarchical-tucker", [u, u]), TypeError, "has 3 nodes, but 2"],
        [() => from("tucker", []), TypeError, "but 0 are given"],
        [() => from([0, [2]], [u, u]), RangeError, "each mode from 0 to 1"],
        [() => from([0, [1, 2]], [u, u]), TypeError, "Node 1 must have a mode for each item"],
        [() => from([0, [1]], [u, u.transpose()]), TypeError, "must have size 1"],
        [() => from([0, [1]], [u, u.to(fp32)]), TypeError, "Node 1 is in fp32"],
        [() => from([0, [1]], [u, [[1]]]), TypeError, "Node 1 must be a Tensor"],
        [() => from([0, [1]], [u, Matrix.vector(fp64, [1, NaN])]), RangeError, "(1, 0) is NaN"],
        [() => from([0, [1]], [u, u], 0.5), RangeError, "exponent"],
        [() => A.get(0, 0, 0, 4), RangeError, "no entry"],
        [() => A.add(gaussianOn(TREES[0], 1)), TypeError, "one tree"],
        [() => A.add(gaussianOn(BINARY, 1, 5)), TypeError, "one shape"],
        [() => A.add(A.to(fp32)), TypeError, ".to(field)"],
        [() => A.add(A.toTensor()), TypeError, "must be a TensorNetwork"],
        [() => A.scaled(NaN), RangeError, "alpha must be finite"],
        [() => A.round({}), TypeError, "a rank or a tolerance"],
        [() => A.round({ rank: 2, method: "qr" }), RangeError, '"gram"'],
        [() => A.round({ tol: 1 }), TypeError, 'no option "tol"'],
        [() => A.merge(0), RangeError, "not the root"],
        [() => A.split(7, [0]), RangeError, "7 nodes"],
        [() => A.split(0, [2]), RangeError, "places"],
        [() => gaussianOn(BINARY, 1, 1e4, 1).toTensor(), RangeError, "does not fit in memory"],
      ]
    ) assertThrows(call, kind, text);
  });
});

describe("a network in fp16", () => {
  const u = fp16.unitRoundoff;

  it("holds a train of 60 modes, whose norm is 2³⁰ times its entries", () => {
    const tree = Array.from({ length: 59 }).reduce((rest, _, k) => [58 - k, rest], [59]);
    const ones = networkOn(tree, 2, 1, (shape) => Tensor.generate(fp16, shape, () => 1));
    const twice = ones.add(ones.orthogonalize()).round({ tolerance: 0.2 });
    assert(twice.ranks.every((rank) => rank === 1));
    assertAlmostEquals(twice.get(...Array(60).fill(1)), 2, 4 * 60 * u);
    assertAlmostEquals(twice.to(fp64).norm() / 2 ** 30, 2, 4 * 60 * u);
    assertEquals(twice.norm(), Infinity);
  });

  it("adds terms that keep their scales in different nodes, or are zero", () => {
    const scaledOn = (seed, leaf, root) =>
      networkOn(
        BINARY,
        4,
        2,
        (shape, k) =>
          gaussianTensor(fp16, shape, seed + k).scaled(
            k === 0 ? root : shape[0] === 4 ? leaf : 1 / leaf ** 2,
          ),
      );
    const A = scaledOn(10, 64, 1), Z = scaledOn(20, 1, 1);
    const tiny = Z.nodes.map((node, k) => node.scaled(k === 0 ? 1 : 2 ** -8));
    const B = TensorNetwork.from(BINARY, tiny, 48);
    assertLess(errorOf(byDefinition(A).add(byDefinition(B)), A.add(B).round({ rank: 4 })), 12 * u);
    const zero = TensorNetwork.from(BINARY, Z.nodes.with(2, Z.nodes[2].scaled(0)), 100);
    assertLess(errorOf(byDefinition(A), zero.add(A)), u);
  });

  it("reports an entry that does not fit", () => {
    const v = Matrix.vector(fp16, [1, 300]), A = TensorNetwork.from([0, [1]], [v, v]);
    assertEquals(A.get(0, 1), 300);
    assertThrows(() => A.toTensor(), OverflowError, "overflowed in fp16");
  });
});

describe("rounding a sum of two 100⁴ hierarchical Tucker tensors", () => {
  const RANK = 12, RATE = 3;

  /** Entries of inner nodes decay exponentially. Random bases keep the small ones from standing apart. */
  function term(seed) {
    const random = new Random(seed), turn = (node) => basis(RANK, RANK, 10 * seed + node);
    const edges = { 0: [1, 4], 1: [2, 3, 1], 4: [5, 6, 4] };
    const decaying = (...index) => random.normal() * Math.exp(-RATE * Math.max(...index));
    return networkOn(BINARY, 100, RANK, (shape, k) =>
      edges[k]?.reduce(
        (X, edge, mode) => X.modeProduct(turn(edge), mode),
        Tensor.generate(fp64, shape, decaying),
      ) ?? basis(100, RANK, 10 * seed + k));
  }

  for (
    const [field, tolerances] of [[fp64, [1e-6, 1e-12]], [fp32, [1e-3, 1e-6]], [fp16, [0.1, 0.01]]]
  ) {
    it(`errs by about max(τ, u) in ${field.name}, while Gram matrices stall near √u`, () => {
      const Z = term(1).to(field).add(term(2).to(field)), u = field.unitRoundoff;
      for (const tolerance of tolerances) {
        const rounded = Z.round({ tolerance }), error = errorOf(Z, rounded);
        assertLess(error, tolerance);
        assertGreater(error, tolerance / 30);
        assertLess(rounded.storedEntries, 1.1 * Z.to(fp64).round({ tolerance }).storedEntries);
      }
      const rounded = Z.round({ tolerance: 8 * u }), error = errorOf(Z, rounded);
      assertLess(error, 16 * u);
      const rank = Z.round({ tolerance: Math.max(8 * u, u ** 0.75 / 4) }).ranks;
      const byGram = errorOf(Z, Z.round({ rank, method: "gram" }));
      // It loses a share of the singular values below √u, and those lie a factor e^RATE apart.
      assertGreater(byGram, Math.max(Math.sqrt(u) * Math.exp(-RATE) / 4, 2 * error));
      assertLess(byGram, 4 * Math.sqrt(u));
      assertLess(errorOf(Z, Z.round({ rank })), byGram / 2);
      // Asked for less than √u, it takes its own errors for data.
      const tolerance = Math.sqrt(u) / 4, needed = Z.round({ tolerance }).ranks;
      const swollen = Z.round({ tolerance, method: "gram" }).ranks;
      for (const leaf of [2, 3, 5, 6]) assertGreater(swollen[leaf - 1], needed[leaf - 1]);
    });
  }
});
