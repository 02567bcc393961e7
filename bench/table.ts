// Turns the output of `deno bench --json`, on standard input, into the table of docs/performance.md.
// Several runs may follow each other, and then the best time of all counts.

interface Bench {
  group: string;
  name: string;
  results: { ok?: { min: number } }[];
}

const text = await new Response(Deno.stdin.readable).text();
const best = new Map<string, Map<string, number>>();
for (const run of text.split(/(?<=^\})\s*(?=^\{)/m)) {
  for (const { group, name, results } of JSON.parse(run).benches as Bench[]) {
    const times = best.get(group) ?? new Map<string, number>(), time = results[0]?.ok?.min;
    const who = name.slice(name.lastIndexOf(": ") + 2);
    if (time !== undefined) best.set(group, times.set(who, Math.min(time, times.get(who) ?? time)));
  }
}

const batchOf = (group: string): number => Number(/\[×(\d+)\]/.exec(group)?.[1] ?? 1);
const rateOf = (group: string, ns: number): number =>
  Number(/\[(\S+) GFLOP\]/.exec(group)?.[1]) * 1e9 * batchOf(group) / ns;

function peak(type: string): number {
  const [group, times] = [...best].find(([group]) => group.startsWith(`peak, ${type}`)) ?? [];
  return group ? rateOf(group, Math.min(...times!.values())) : NaN;
}

const short = (x: number, unit = ""): string =>
  Number.isNaN(x) ? "" : `${+x.toPrecision(3)}${unit}`;
const duration = (ns: number): string => ns < 1e6 ? short(ns / 1e3, " µs") : short(ns / 1e6, " ms");

console.log("| Work | Contender | Time | ÷ first | GFLOP/s | Of peak |\n|-|-|-:|-:|-:|-:|");
for (const [group, times] of best) {
  const [first] = times.values();
  [...times].forEach(([who, ns], place) => {
    const narrow = /fp32|fp16|rounded/.test(group) && !/fp64 LU|dgesv/.test(who);
    const rate = rateOf(group, ns),
      most = /native/.test(group) ? NaN : peak(narrow ? "fp32" : "fp64"),
      share = Math.round(100 * rate / most);
    const title = place === 0 ? group.replace(/ \[.*/, "") : "";
    const cells = [
      title,
      who,
      duration(ns / batchOf(group)),
      short(ns / first),
      short(rate),
      short(share, "%"),
    ];
    console.log(`| ${cells.join(" | ")} |`);
  });
}
