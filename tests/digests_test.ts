// Results in simulated fields keep their bits, whatever the kernels and the number of threads.
import { assert, assertEquals, assertNotEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { chooseTarget, JAVASCRIPT } from "../lib/kernels/runtime/target.ts";
import { doubleDouble, fp16, Matrix, setThreads } from "../mod.ts";
import { NATIVE } from "./kernels/targets.ts";
import { cases, differences, digest, largeCases, recorded } from "./support/digests.ts";

function assertUnchanged(threads, names) {
  setThreads(threads);
  try {
    const lines = differences(names);
    assert(lines.length === 0, `${lines.length} cases differ:\n${lines.join("\n")}`);
  } finally {
    setThreads();
  }
}

describe("digests of results in simulated fields", () => {
  it("are recorded for every case and no other", () => {
    assertEquals([...recorded().keys()], [...cases.keys()]);
  });

  it("tell apart last bits, signs of zero and shapes", () => {
    const row = Matrix.from(fp16, [[1, 2]]), { one, add, fromNumber } = doubleDouble;
    assertNotEquals(digest(1), digest(1 + 2 ** -52));
    assertNotEquals(digest(one), digest(add(one, fromNumber(2 ** -100))));
    assertNotEquals(digest(0), digest(-0));
    assertNotEquals(digest(row), digest(row.transpose()));
  });

  it("are unchanged on one thread", () => assertUnchanged(1, cases.keys()));

  it("are unchanged on two threads", () => assertUnchanged(2, largeCases));

  for (const target of NATIVE.length > 0 ? NATIVE : [JAVASCRIPT]) {
    it(`are unchanged on the target ${target.name}`, () => {
      const before = chooseTarget(target);
      try {
        assertUnchanged(1, cases.keys());
        if (target !== JAVASCRIPT) assertUnchanged(2, largeCases);
      } finally {
        chooseTarget(before);
      }
    });
  }
});
