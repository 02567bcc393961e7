import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertLess,
  assertStringIncludes,
  assertThrows,
} from "@std/assert";
import { describe, it } from "@std/testing/bdd";
import { DOMParser } from "npm:linkedom@0.18.15";
import { plotConvergence, plotSweep } from "../../lib/plot/mod.ts";
import {
  bf16,
  cg,
  fp16,
  fp32,
  fp64,
  gmres,
  leastSquares,
  Matrix,
  solve,
  sweep,
} from "../../mod.ts";

/** Reads a figure back as a viewer would: its texts, markers and lines, with their places. */
function read({ svg }) {
  const document = new DOMParser().parseFromString(svg, "image/svg+xml");
  const all = (selector) => [...document.querySelectorAll(selector)];
  const placeOf = (node) =>
    node.getAttribute("transform").match(/-?[\d.]+/g).slice(0, 2).map(Number);
  const ticks = (axis) =>
    new Map(
      all(`[aria-label="${axis}-axis tick label"] text`)
        .map((node) => [node.textContent, placeOf(node)[axis === "x" ? 0 : 1]]),
    );
  const [xTicks, yTicks] = [ticks("x"), ticks("y")];
  const floor = placeOf(all('[aria-label="x-axis tick label"] text')[0])[1];
  const markers = all('[aria-label="dot"] > *').map(placeOf).filter(([, y]) => y < floor);
  const paths = (selector) =>
    all(selector).map((node) => node.getAttribute("d"))
      .filter((d) => +d.match(/,([\d.]+)/)[1] < floor);
  return {
    ...{ all, xTicks, yTicks, markers, texts: all("text").map((node) => node.textContent) },
    lines: paths('[aria-label="line"]:not([stroke-dasharray]) path'),
    dashed: paths('[aria-label="line"][stroke-dasharray] path'),
  };
}

const rowsOf = (ys) => ys.map((y, k) => ({ k, y }));
const XY = { x: "k", y: "y" };

describe("plotSweep", () => {
  it("puts each value at its label on log axes", () => {
    const rows = [{ k: 1, y: 1e-2 }, { k: 10, y: 1e-8 }, { k: 1000, y: 1e-5 }];
    const { markers, xTicks, yTicks } = read(plotSweep(rows, XY));
    assertEquals(markers, [
      [xTicks.get("1"), yTicks.get("1e−2")],
      [xTicks.get("10"), yTicks.get("1e−8")],
      [xTicks.get("1000"), yTicks.get("1e−5")],
    ]);
    assertAlmostEquals(markers[2][1], (markers[0][1] + markers[1][1]) / 2, 1e-6);
  });

  it("shows what has no logarithm in rows of its own, and breaks the line there", () => {
    const rows = [...rowsOf([1, 0.1, 0, 0.1, 1, Infinity, NaN]), { k: 7, breakdown: "why" }];
    const { markers, yTicks, lines } = read(plotSweep(rows, XY));
    assertEquals(
      markers.sort((a, b) => a[0] - b[0]).map(([, y]) => y),
      ["1", "0.1", "0", "0.1", "1", "∞", "NaN", "broke down"].map((label) => yTicks.get(label)),
    );
    assertEquals(lines.map((d) => d.match(/[ML]/g).join("")), ["MLML"]);
  });

  it("draws one point, only zeros, only breakdowns, and the whole range of fp64", () => {
    for (const ys of [[1], [0, 0], [NaN], [5e-324, 1.7e308], [3, 3]]) {
      for (const yScale of ["log", "linear"]) {
        const figure = plotSweep(rowsOf(ys), { ...XY, yScale });
        assertEquals(read(figure).markers.length, ys.length, `${ys} ${yScale}`);
        assert(!/="[^"]*(NaN|Infinity)/.test(figure.svg), `${ys} ${yScale}`);
      }
    }
    assertEquals(read(plotSweep([{ k: 1, breakdown: "why" }], XY)).markers.length, 1);
  });

  it("joins seeds in a median, and keeps fields and other parameters apart", () => {
    const table = sweep((_, { seed }) => 10 ** -seed, {
      fields: [fp16, fp32],
      seeds: [1, 2, 6],
      parameters: { n: [1, 2], tau: [0.5, 1], fixed: [7] },
    });
    const { markers, yTicks, texts } = read(plotSweep(table, { x: "n", y: "value" }));
    assertEquals(markers.map(([, y]) => y), Array(8).fill(yTicks.get("1e−2")));
    assertEquals(texts.filter((text) => text.startsWith("fp")), [
      "fp16, tau = 0.5",
      "fp16, tau = 1",
      "fp32, tau = 0.5",
      "fp32, tau = 1",
    ]);
    assert(texts.some((text) => text.includes("median")));
    const byField = read(plotSweep(table, { x: "field", y: "value", by: [] }));
    assertEquals([[...byField.xTicks.keys()], byField.lines], [["fp16", "fp32"], []]);
  });

  it("draws a bound once if the series share it, and else for each", () => {
    const table = sweep(() => 1e-9, { fields: [bf16, fp16], parameters: { n: [1, 100] } });
    const drawn = (bound) => read(plotSweep(table, { x: "n", y: "value", bounds: { bound } }));
    const shared = drawn(({ n }) => 1e-6 * n), { xTicks: x, yTicks: y } = shared;
    assertEquals(shared.dashed.length, 1);
    shared.dashed[0].match(/[\d.]+/g).forEach((value, k) =>
      assertAlmostEquals(+value, [x.get("1"), y.get("1e−6"), x.get("100"), y.get("1e−4")][k], 0.01)
    );
    assertEquals(drawn("unitRoundoff").dashed.length, 2);
    const level = drawn(1e-12);
    assertEquals(
      level.all('[aria-label="rule"] line').map((node) => +node.getAttribute("y1")),
      [level.yTicks.get("1e−12")],
    );
    assert(level.texts.includes("bound"));
  });

  it("says how many rows have no place", () => {
    const { texts } = read(plotSweep([{ k: 1, y: 1 }, { k: Infinity, y: 1 }, { y: 1 }], XY));
    assert(texts.includes("Not shown: 2 of 3 rows, with no finite k."));
  });

  it("keeps a user's text as text", () => {
    const text = '<b>&"&lt;]]>';
    const figure = plotSweep([{ field: text, k: 1, y: 1 }], {
      ...{ ...XY, title: text, xLabel: text, yLabel: `${text}\x00\ud800` },
      ...{ bounds: { [text]: 2 }, thresholds: { [text]: 2 } },
    });
    assertEquals(read(figure).texts.filter((each) => each.startsWith(text)).length, 6);
    assertEquals(figure.svg.match(/<b>|\]\]>|&(?!(amp|lt|gt|quot);)|[\p{Cs}\0]/gu), null);
  });

  it("refuses what it cannot draw, and says what to do", () => {
    const rows = rowsOf([1, 2]);
    for (
      const [options, message] of [
        [{ y: "error" }, 'y must be one of "k", "y"'],
        [{ x: undefined }, "x must be one of"],
        [{ by: "colour" }, "by must be one of"],
        [{ xScale: "log" }, "no place for x = 0"],
        [{ bounds: { low: -1 } }, 'set yScale to "linear"'],
        [{ bounds: { typo: "unit" } }, "gives no number"],
        [{ bounds: [1] }, "by their labels"],
        [{ width: 10 }, "width must be"],
        [{ colour: 1 }, 'no option "colour"'],
      ]
    ) assertThrows(() => plotSweep(rows, { ...XY, ...options }), Error, message);
    const huge = rowsOf([0, 1.7e308, NaN]);
    assertThrows(
      () => plotSweep(huge, { ...XY, yScale: "linear" }),
      RangeError,
      "scale the values",
    );
    assertThrows(() => plotSweep([], XY), TypeError, "at least one row");
  });
});

describe("plotConvergence", () => {
  const A = Matrix.generate(fp64, 8, 8, (i, j) => 1 / (1 + Math.abs(i - j)));
  const B = Matrix.generate(fp64, 8, 2, (i, j) => Math.sin(i + j)), b = B.column(0);

  it("draws each step of solve", () => {
    const results = { half: solve(A, b, { factor: fp16 }), single: solve(A, b, { factor: fp32 }) };
    const { markers, texts } = read(plotConvergence(results));
    assertEquals(markers.length, results.half.history.length + results.single.history.length);
    assertLess(markers[0][1], markers[1][1]);
    for (const text of ["half", "single", "step", "backward error"]) assert(texts.includes(text));
  });

  it("draws each step of leastSquares", () => {
    const result = leastSquares(A.block(0, 0, 8, 3), b, { factor: fp16 });
    assertEquals(read(plotConvergence(result)).markers.length, result.history.length);
  });

  it("draws a Krylov history, with a line for each column of b", () => {
    const result = gmres(A, B), { markers, texts } = read(plotConvergence(result));
    assertEquals(markers.length, result.history.length);
    for (const text of ["column 1", "iteration", "residual"]) assert(texts.includes(text));
    assertThrows(() => plotConvergence([1, 2]), TypeError, "with a history");
    assertStringIncludes(plotConvergence(cg(A, Matrix.zeros(fp64, 8, 1))).svg, "</svg>");
  });

  it("shows in Jupyter as a picture, and in a console as one line", () => {
    const figure = plotConvergence(solve(A, b));
    assertEquals(figure[Symbol.for("Jupyter.display")]()["image/svg+xml"], String(figure));
    assertStringIncludes(figure.svg, 'xmlns="http://www.w3.org/2000/svg"');
    assertLess(Deno.inspect(figure).length, 80);
  });
});
