import { assertEquals } from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { Progress } from "../../lib/cli/terminal.ts";

function watched(columns?: number) {
  const seen = { out: "", err: "", time: 0 };
  const terminal = { out: (text) => seen.out += text, err: (text) => seen.err += text, columns };
  return { seen, progress: new Progress(terminal, () => seen.time) };
}

describe("Progress", () => {
  it("writes to a log only once the work has proved long", () => {
    const { seen, progress } = watched();
    progress.show("quick");
    seen.time = 2500;
    progress.show("slow\x1b");
    progress.clear();
    assertEquals([seen.out, seen.err], ["", "[2.5 s] slow\\u001b\n"]);
  });

  it("returns to the stage after a detail of it, on a screen", () => {
    const { seen, progress } = watched(80);
    progress.show("factoring");
    assertEquals(progress.during("building", () => 7), 7);
    assertEquals(seen.err.match(/(?<=\] )[a-z: ]+/g), [
      "factoring",
      "factoring: building",
      "factoring",
    ]);
  });

  it("writes at once when long work is expected", () => {
    const { seen, progress } = watched();
    progress.expectLongWork();
    progress.show("factoring");
    assertEquals(seen.err, "[0.0 s] factoring\n");
  });

  it("logs a run of steps once a second", () => {
    const { seen, progress } = watched();
    for (let step = 1; step <= 5; step++) {
      seen.time = 1000 + 400 * step;
      progress.show(`step ${step} in fp32`);
    }
    progress.show("step 6 in fp64");
    assertEquals(
      seen.err,
      "[1.4 s] step 1 in fp32\n[2.6 s] step 4 in fp32\n[3.0 s] step 6 in fp64\n",
    );
  });

  it("keeps to one line of a screen, and erases it", () => {
    const { seen, progress } = watched(12);
    progress.show("factoring");
    progress.clear();
    assertEquals([seen.out, seen.err], ["", "\r\x1b[K[0.0 s] fac\r\x1b[K"]);
  });
});
